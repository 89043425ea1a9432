"""Pairing a covariogram with a pair measure of fixed orientation: (2.1), (3.1), (4.1)."""

import itertools
import math
from collections.abc import Callable

import sympy
from sympy import Max, Min, Piecewise, S, oo, sqrt

from geoprob.formulas.functions import Integral, Sum
from geoprob.geometry import ellipsoidal, facts
from geoprob.geometry.pairs import Atoms, Piece, Span, Spline
from geoprob.geometry.shape import Solid
from geoprob.geometry.value import exact
from geoprob.symbolic.pairing import STEPS, DistanceFunction, unreachable
from geoprob.symbolic.primitives import R
from geoprob.symbolic.radial import paired, variable
from geoprob.symbolic.vectors import length, vector

# A half axis, and the density along it: a tent (True), uniform (False), or without end (None).
Axis = tuple[sympy.Matrix, bool | None]

_ALONG = sympy.Dummy("t", real=True)


class Directed:
    """The covariogram of a solid, seen from a frame that `rotation` takes to the solid's own."""

    def __init__(self, solid: Solid, rotation: sympy.Matrix) -> None:
        if not facts.is_product(solid):
            raise unreachable(f"a {type(solid).__name__} at a fixed orientation")
        self.solid, self.rotation = solid, rotation

    def pair(self, piece: Piece, offset: sympy.Matrix) -> sympy.Expr:
        """The integral against a piece that has been moved by `offset`."""
        space = len(offset)
        axes: list[Axis]
        if isinstance(piece, Atoms):
            shifts = (self.rotation * (vector(x, space) + offset) for x in piece.offsets)
            return sympy.Add(*(exact(w) * self._at(h) for w, h in zip(piece.weights, shifts, strict=True)))
        if isinstance(piece, Spline):
            centre = self.rotation * (vector(piece.offset, space) + offset)
            axes = [(self.rotation * vector(x, space), tent) for x, tent in zip(piece.axes, piece.tents, strict=True)]
            return exact(piece.mass) * self._mean(centre, axes)
        if not isinstance(piece, Span):
            raise unreachable("two curved shapes at a fixed orientation")
        centre, axes = self.rotation * offset, [(self.rotation[:, i], None) for i in range(piece.dim)]
        normal = self.rotation[:, -1]
        on_ray = space == 2 and offset.is_zero_matrix and piece.thickness is None
        if facts.is_box(self.solid) and piece.dim == space - 1 and not on_ray:
            # Across parallel sections a box is a sum of uniform variables, so its covariogram is a sum of tents.
            widths = [2 * half * abs(part) for half, part in zip(facts.semi_axes(self.solid), normal, strict=True)]
            widths += [] if piece.thickness is None else [piece.thickness]
            return (facts.content(self.solid) * (piece.thickness or 1)) ** 2 * _tents(widths, offset[-1])
        is_section = facts.is_prism(self.solid) and piece.dim == 2 and piece.thickness is None
        if is_section and (slope := length(normal[:2, :])) != 0:
            level = sympy.Matrix([-normal[1], normal[0], 0]) / slope  # along it the base has a closed form
            return self._line(centre, normal.cross(level), None, lambda h: self._mean(h, [(level, None)]))
        if piece.thickness is None:
            return self._mean(centre, axes)
        return piece.thickness**2 * self._mean(centre, [*axes, (piece.thickness * normal, True)])

    def _at(self, h: sympy.Matrix) -> sympy.Expr:
        return facts.covariogram(self.solid, list(h))

    def _mean(self, centre: sympy.Matrix, axes: list[Axis]) -> sympy.Expr:
        """Over centre + sum of t axis, where each t has the density of its axis."""
        blocks = facts.blocks(self.solid)
        owners = [[i for i, (block, _) in enumerate(blocks) if not axis[block, :].is_zero_matrix] for axis, _ in axes]
        if all(len(owner) == 1 for owner in owners):
            own = [[axis for axis, owner in zip(axes, owners, strict=True) if owner == [i]] for i in range(len(blocks))]
            parts = [
                _factor_mean(semi_axes, centre[block, :], [(axis[block, :], tent) for axis, tent in mine])
                for (block, semi_axes), mine in zip(blocks, own, strict=True)
            ]
            if None not in parts:
                return sympy.Mul(*parts)
        (axis, tent), rest = axes[-1], axes[:-1]
        if not rest:
            return self._ray(axis, tent) if centre.is_zero_matrix else self._line(centre, axis, tent, self._at)
        if len(rest) > 1:
            raise unreachable("a solid probe that is turned in space")
        # On a rectangle this is a box spline. Its closed form divides by (sin cos)³, and is useless near the axes.
        t = variable("u", centre)
        weight = {None: 1, True: 1 - t, False: S.Half}[tent]
        sides = [
            Integral(weight * self._mean(centre + t * side, rest), (t, *self._range(centre, (side, tent), rest[0])))
            for side in ([axis] if centre.is_zero_matrix else [axis, -axis])
        ]
        return S(2) / len(sides) * sympy.Add(*sides)

    def _range(self, centre: sympy.Matrix, outer: Axis, inner: Axis) -> tuple[sympy.Expr, sympy.Expr]:
        """The t > 0 at which the inner axis can meet the support. A quadrature would miss a thin one in a long range.

        It is seen across the inner axis, and in space along each of the solid's own axes too.
        """
        (axis, tent), (other, is_bounded) = outer, (inner[0], inner[1] is not None)
        across = (axis - other * axis.dot(other) / other.dot(other)).applyfunc(sympy.trigsimp)
        end = facts.reach(self.solid) if tent is None else S.One
        views = [(across, S.Zero, sympy.trigsimp(across.dot(axis)))]
        if len(centre) == 3 and is_bounded:
            views += [(sympy.eye(3)[:, i], abs(other[i]), axis[i]) for i in range(3)]
        starts, ends = [S.Zero], [end]
        for direction, spread, speed in (view for view in views if view[2] != 0):
            middle = -centre.dot(direction) / speed
            half = (2 * S(facts.support(self.solid, list(direction))) + spread) / abs(speed)
            starts, ends = [*starts, middle - half], [*ends, middle + half]
        if centre.is_zero_matrix:
            return S.Zero, Min(*ends, evaluate=False)
        lower = Min(Max(*starts, evaluate=False), end, evaluate=False)
        return lower, Max(lower, Min(*ends, evaluate=False), evaluate=False)

    def _ray(self, axis: sympy.Matrix, tent: bool | None) -> sympy.Expr:
        """Along a ray each factor's covariogram is that of a ball, until the first of them ends."""
        rates = [(length(_unstretched(axis[block, :], axes)), axes) for block, axes in facts.blocks(self.solid)]
        inside = math.prod(_within_support(R * rate, axes) for rate, axes in rates)
        density = {None: (oo, S(2)), True: (S.One, 2 * (1 - R)), False: (S.One, S.One)}[tent]
        return paired(((2 / Max(*(rate for rate, _ in rates)), inside),), (density,))

    def _line(
        self,
        centre: sympy.Matrix,
        axis: sympy.Matrix,
        tent: bool | None,
        function: Callable[[sympy.Matrix], sympy.Expr],
    ) -> sympy.Expr:
        """Split where the line enters and leaves the support, and where it is nearest the axis of each factor."""
        far = facts.reach(self.solid) if tent is None else S.One
        starts, ends = [-far], [far]
        middles = [S.Zero] if tent else []
        for block, axes in facts.blocks(self.solid):
            o, u = (_unstretched(x[block, :], axes) for x in (centre, axis))
            speed = u.dot(u)
            if speed == 0:
                continue
            middle = -o.dot(u) / speed
            half = 2 / abs(u[0]) if len(u) == 1 else sqrt(Max(middle**2 + (4 - o.dot(o)) / speed, 0))
            parallel = sympy.Eq(speed, 0)
            starts.append(Piecewise((-far, parallel), (middle - half, True)))
            ends.append(Piecewise((far, parallel), (middle + half, True)))
            middles.append(Piecewise((0, parallel), (middle, True)))
        lower = Max(*starts, evaluate=False)
        upper = Max(lower, Min(*ends, evaluate=False), evaluate=False)
        inner = [Min(Max(x, lower, evaluate=False), upper, evaluate=False) for x in _in_order(middles)]
        weight = {None: 1, True: 1 - abs(_ALONG), False: S.Half}[tent]
        body = weight * function(centre + _ALONG * axis)
        return sympy.Add(*(Integral(body, (_ALONG, a, b)) for a, b in itertools.pairwise([lower, *inner, upper])))


def _tents(widths: list[sympy.Expr], x: sympy.Expr, sure: int = 0) -> sympy.Expr:
    """The density at x of a sum of tents: a second difference, in each half width, of a power of |x|."""
    for i, width in list(enumerate(widths))[sure:]:
        if not width.is_positive and len(widths) > 1:
            without = _tents(widths[:i] + widths[i + 1 :], x, i)
            return without if width == 0 else Piecewise((without, sympy.Eq(width, 0)), (_tents(widths, x, i + 1), True))
    if len(widths) == 1 and widths[0].is_positive:
        return Piecewise(((widths[0] - abs(x)) / widths[0] ** 2, abs(x) <= widths[0]), (0, True))
    steps, power = STEPS[: len(widths)], 2 * len(widths) - 1
    weight = sympy.Mul(*(3 * step**2 - 2 for step in steps))
    body = weight * abs(x + sum(step * width for step, width in zip(steps, widths, strict=True))) ** power
    return Sum(body, *((step, -1, 1) for step in steps)) / (2 * math.factorial(power) * sympy.Mul(*widths) ** 2)


def _in_order(values: list[sympy.Expr]) -> list[sympy.Expr]:
    """The least of the largest members of its subsets of size k is the k-th smallest value."""
    subsets = (itertools.combinations(values, k + 1) for k in range(len(values)))
    return [Min(*(Max(*subset, evaluate=False) for subset in own), evaluate=False) for own in subsets]


def _within_support(scaled: sympy.Expr, semi_axes: tuple[sympy.Expr, ...]) -> sympy.Expr:
    """An ellipsoid's covariogram where it is positive, at a shift that is `scaled` once it is a unit ball."""
    unit_ball = ellipsoidal.ball_covariogram(R, 2, len(semi_axes)).args[0].expr
    return math.prod(semi_axes) * unit_ball.xreplace({R: scaled})


def _unstretched(x: sympy.Matrix, semi_axes: tuple[sympy.Expr, ...]) -> sympy.Matrix:
    return sympy.Matrix([part / axis for part, axis in zip(x, semi_axes, strict=True)])


def _factor_mean(semi_axes: tuple[sympy.Expr, ...], centre: sympy.Matrix, axes: list[Axis]) -> sympy.Expr | None:
    """The mean for one ellipsoid, which is a stretched ball; None if the stretch skews two bounded axes."""
    if not axes:
        return ellipsoidal.covariogram(list(centre), semi_axes)
    radius = semi_axes[0] if ellipsoidal.is_ball(semi_axes) else S.One
    ball = DistanceFunction(ellipsoidal.ball_covariogram(R, 2 * radius, len(semi_axes)))
    stretch = tuple(axis / radius for axis in semi_axes)
    centre, axes = _unstretched(centre, stretch), [(_unstretched(axis, stretch), tent) for axis, tent in axes]
    endless = [axis for axis, tent in axes if tent is None]
    bounded = [(axis, tent) for axis, tent in axes if tent is not None]
    if not endless:
        if len(axes) > 1 and set(stretch) != {1}:
            return None
        spline = Spline(centre * 0, tuple(axis for axis, _ in axes), tuple(tent for _, tent in bounded), 1)
        return math.prod(stretch) * ball.pair(spline, centre)
    area = _volume(endless)
    height = _volume([*endless, centre]) / area if len(endless) < len(centre) else S.Zero
    place = vector([*[0] * len(endless), height])
    if not bounded:
        return math.prod(stretch) * ball.pair(Span(len(endless)), place) / area
    thickness = _volume([*endless, bounded[0][0]]) / area
    if len(endless) != len(centre) - 1:
        return None
    return math.prod(stretch) * ball.pair(Span(len(endless), thickness), place) / (area * thickness**2)


def _volume(vectors: list[sympy.Matrix]) -> sympy.Expr:
    """The content of the parallelotope that they span, by the Cauchy-Binet formula."""
    table = sympy.Matrix.hstack(*vectors)
    minors = [table[list(rows), :].det() for rows in itertools.combinations(range(table.rows), table.cols)]
    return abs(sympy.trigsimp(minors[0])) if len(minors) == 1 else length(sympy.Matrix(minors))
