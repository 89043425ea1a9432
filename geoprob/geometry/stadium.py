"""The stadium."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from sympy import Max, Min, Piecewise, atan2, cos, pi, sin, sqrt

from geoprob.annotations import Quantity, Size
from geoprob.formulas.functions import Integral
from geoprob.geometry import ellipsoidal, slopes
from geoprob.geometry.shape import Crease, Solid, choose
from geoprob.kernels.arithmetic import Numbers

_ARC_EDGES = 256  # at each end of the polygon that is simulated: its area is right to 1e-7, its perimeter to 1e-5
_angle = sympy.Dummy("theta", positive=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stadium(Solid):
    """A disk swept along a segment, which runs along x and is centred on the origin.

    Its covariogram is a closed form, and the isotropic one an integral that is taken to rounding. `simulate` uses a
    polygon of 514 edges, whose area is right to 1e-7 and whose perimeter to 1e-5.

    Parameters
    ----------
    length : float, array or expression
        The length of the straight sides. From end to end it is ``length + diameter``.
    diameter : float, array or expression
        The diameter of the disk, which is its width along y.

    Examples
    --------
    >>> stadium = gp.Stadium(length=2, diameter=1)
    >>> round(stadium.content, 6), round(stadium.covariogram((1, 0)), 6)
    (2.785398, 1.785398)
    """

    length: Size
    diameter: Size
    _SIZES = ("length", "diameter")
    dim = 2

    def _content(self) -> Quantity:
        return self.diameter * (self.length + pi * self.diameter / 4)

    def _intrinsic_volumes(self) -> list[Quantity]:
        return [sympy.S.One, self.length + pi * self.diameter / 2, self._content()]

    def _reach(self) -> Quantity:
        return self.length + self.diameter

    def _support(self, direction: Sequence[Quantity]) -> Quantity:
        return (self.length * abs(direction[0]) + self.diameter) / 2

    def _lens(self, x: Quantity, y: Quantity) -> sympy.Expr:
        """The overlap of two of its disks that are less than a diameter apart."""
        return ellipsoidal.inside(2 * sqrt(x**2 + y**2) / self.diameter, (self.diameter / 2,) * 2)

    def _band(self, x: Quantity, y: Quantity) -> sympy.Expr:
        """The overlap where each arc ends on a side of the other stadium: a rectangle, and two halves of a cap."""
        l, d = self.length, self.diameter
        half_chord = sqrt(y * (d - y))
        return (l - x) * (d - y) + d**2 / 4 * atan2(half_chord, y - d / 2) + (d / 2 - y) * half_chord

    def _covariogram(self, h: Sequence[sympy.Expr]) -> sympy.Expr:
        """Each chord along x is the disk's, made longer by `length`. The cases are where the two outlines cross."""
        l, d, x, y = self.length, self.diameter, abs(h[0]), abs(h[1])
        return Piecewise(
            (0, y >= d),
            (l * (d - y) + self._lens(x, y), x**2 <= y * (d - y)),
            (self._band(x, y), Max(x - l, 0) ** 2 <= y * (d - y)),
            (self._lens(x - l, y), (x - l) ** 2 + y**2 < d**2),
            (0, True),
        )

    def _isotropic(self, r: sympy.Expr) -> sympy.Expr:
        """The mean over a quarter turn, split at the angles where the case changes."""
        if r == 0:
            return self._content()
        (l, d), x, y = self._leaves(), r * cos(_angle), r * sin(_angle)
        *_, corner, bulge, reach = self._kinks()
        side = atan2(Min(r, d), sqrt(abs((d - r) * (d + r))))
        spread = atan2(sqrt((r * d) ** 2 - ((r - l) * (r + l)) ** 2), r**2 + l**2)
        enters, leaves = (atan2(d, 2 * l) + sign * spread for sign in (-1, 1))
        last = atan2(sqrt((reach - r) * (reach + r) * (r - l + d) * (r + l - d)), r**2 + (l - d) * (l + d))

        def over(body: sympy.Expr, lower: Quantity, upper: Quantity) -> sympy.Expr:
            return 2 / pi * Integral(body, (_angle, lower, upper))

        band, tips = self._band(x, y), self._lens(x - l, y)
        steep = (1 - 2 * side / pi) * (l * d + self._lens(r, 0)) - 2 * l * r * sqrt(d**2 - r**2) / (pi * d)
        return Piecewise((steep, r < d), (0, True)) + Piecewise(
            (over(band, 0, side), r <= l),
            (over(tips, 0, enters) + over(band, enters, side), r <= corner),
            (over(tips, 0, enters) + over(band, enters, leaves) + over(tips, leaves, last), r < bulge),
            (over(tips, 0, last), r < reach),
            (0, True),
        )

    def _isotropic_slope(self, r: sympy.Expr) -> sympy.Expr:
        return slopes.of_stadium(r, *self._leaves())

    def _squared_chords(self) -> sympy.Expr:
        """-∮∮ |x - x'| n·n' round its outline, in which n·n' is minus the cosine of twice the angle."""
        l, d, sine, cosine = self.length, self.diameter, sin(_angle), cos(_angle)

        def along(x: Quantity, height: Quantity, distance: Quantity) -> sympy.Expr:
            """The integral of the distance from a point at this height over a line, from its foot to x."""
            return (x * distance + height**2 * sympy.asinh(x / height)) / 2

        diagonal = sqrt(l**2 + d**2)
        sides = 4 * l * along(l, d, diagonal) - 4 * ((l**2 + d**2) * diagonal - d**3) / 3 - 2 * l**3 / 3
        each_end = 2 * (3 * pi - 10) * d**3 / 9
        own_corners = (sympy.Rational(11, 9) - 2 * sympy.Catalan) * d**3  # the lower limit of `side_to_end`
        x, height = d * sine * cosine, d * cosine**2
        side_to_end = along(l + x, height, sqrt(l**2 + 2 * l * x + d * height))
        farthest = l + d * sine
        end_to_end = d * farthest * sympy.elliptic_e(_angle / 2, 4 * l * d * sine / farthest**2)
        rest = Integral((side_to_end - end_to_end) * cos(2 * _angle), (_angle, 0, pi / 2))
        return sides + each_end + own_corners + 8 * d * rest

    def _kinks(self) -> list[Quantity]:
        l, d = self.length, self.diameter
        return [Min(l, d), Max(l, d), sqrt(l**2 + d**2), d / 2 + sqrt(l**2 + d**2 / 4), l + d]

    def _creases(self) -> list[Crease]:
        l, d, plane = self.length, self.diameter, np.eye(2)
        sides = [(plane[1:], np.zeros(2), level) for level in (0.0, d)]
        ends = [(plane, np.array([x, 0 * d]), level) for x in (-l, l) for level in (0.0, d)]
        return sides + ends + [(plane, np.array([x, y]), d / 2) for x in (-l, 0 * l, l) for y in (-d / 2, d / 2)]

    def _parted(self, points: np.ndarray) -> np.ndarray:
        """Points of the disk, moved to the end on their side."""
        return points + np.outer(np.copysign(float(self.length) / 2, points[:, 0]), (1, 0))

    def _sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
        l, d = self._leaves()
        in_disk, rest = choose(uniform[:, 0], [l, np.pi * d / 4])
        numbers = np.column_stack([rest.clip(0, 1), uniform[:, 1]])
        ends = self._parted(ellipsoidal.sample(numbers, (d / 2, d / 2)))
        return np.where(in_disk[:, None], ends, (numbers - 0.5) * (l, d)), self.content

    def _boundary_sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
        l, d = self._leaves()
        part, rest = choose(uniform[:, 0], [l, l, np.pi * d])
        ends = self._parted(d / 2 * ellipsoidal.directions(rest[:, None], 2))
        sides = np.column_stack([rest - 0.5, part - 0.5]) * (l, d)
        return np.where(part[:, None] == 2, ends, sides), 2 * l + np.pi * d

    def _edges(self) -> np.ndarray:
        """The inner corners of each arc stand out a little, so that its edges cut off as much as they add."""
        angles = np.linspace(-np.pi / 2, np.pi / 2, _ARC_EDGES + 1)
        radii = self.diameter / 2 * np.r_[1, np.full(_ARC_EDGES - 1, np.sinc(1 / _ARC_EDGES) ** -0.5), 1]
        end = np.column_stack([self.length / 2 + radii * np.cos(angles), radii * np.sin(angles)])
        ring = np.vstack([end, -end])
        return np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)

    def _triangles(self) -> np.ndarray:
        return np.pad(self._edges(), ((0, 0), (1, 0), (0, 0)))
