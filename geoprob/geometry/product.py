"""Solids that are Cartesian products of ellipsoids and intervals. All their facts follow from the factors."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy
from sympy import Max, Min, Piecewise, sqrt

from geoprob.annotations import Quantity
from geoprob.formulas.entry import stored
from geoprob.formulas.functions import ball_volume
from geoprob.geometry import ellipsoidal, slopes
from geoprob.geometry.pairs import Oval, Piece, Rows, Spheres, Spline
from geoprob.geometry.shape import DISTANCE, Crease, Solid, choose
from geoprob.kernels.arithmetic import Numbers

_height = sympy.Dummy("z", positive=True)


class Product(Solid):
    """A convex solid, centred on the origin. A subclass states `_factors`, and nothing else is required."""

    @property
    def dim(self) -> int:
        """Its own dimension: 1 for a segment, 2 for an area, 3 for a volume."""
        return len(self._semi_axes())

    @property
    def _is_box(self) -> bool:
        return len(self._factors()) == self.dim

    def _is_round_in(self, space: int) -> bool:
        return self.dim == space and _is_always_round(self._template()[0])

    def _content(self) -> Quantity:
        return math.prod(ball_volume(len(axes)) * math.prod(axes) for axes in self._factors())

    def _covariogram(self, h: Sequence[sympy.Expr]) -> sympy.Expr:
        return sympy.Mul(*(ellipsoidal.covariogram(h[block], axes) for block, axes in self._blocks()))

    def _isotropic(self, r: sympy.Expr) -> sympy.Expr:
        return isotropic_product(r, self._factors())

    def _isotropic_slope(self, r: sympy.Expr) -> sympy.Expr | None:
        axes, *others = self._factors()
        return slopes.of_ellipse(r, axes) if len(set(axes)) == len(axes) == 2 and not others else None

    def _kinks(self) -> list[Quantity]:
        choices = itertools.product(*([0, *dict.fromkeys(axes)] for axes in self._factors()))
        return list(dict.fromkeys(2 * sqrt(sum(x**2 for x in pick)) for pick in choices))[1:]

    def _reach(self) -> Quantity:
        return 2 * sqrt(sum(Max(*axes) ** 2 for axes in self._factors()))

    def _intrinsic_volumes(self) -> list[Quantity]:
        volumes = [sympy.S.One]
        for own in map(ellipsoidal.intrinsic_volumes, self._factors()):
            terms = [(i + j, v * w) for i, v in enumerate(volumes) for j, w in enumerate(own)]
            volumes = [sum(v for order, v in terms if order == j) for j in range(len(volumes) + len(own) - 1)]
        return volumes

    def _support(self, direction: Sequence[Quantity]) -> Quantity:
        pairs = (zip(axes, direction[block], strict=True) for block, axes in self._blocks())
        return sum(sqrt(sum((a * u) ** 2 for a, u in pair)) for pair in pairs)

    def _girth(self) -> float:
        return 2 * float(np.linalg.norm(np.sort(self._semi_axes())[:-1]))

    def _along(self, axis: int, length: Quantity) -> tuple[Quantity, ...]:
        """A vector of this length along one axis."""
        return tuple(length * (1 if i == axis else 0) for i in range(self.dim))

    def _pairs(self) -> list[Piece] | None:
        if not self._is_box:
            return super()._pairs()
        axes = tuple(self._along(i, 2 * half) for i, half in enumerate(self._semi_axes()))
        return [Spline(self._along(0, sympy.S.Zero), axes, (True,) * self.dim, self._content() ** 2)]

    def _boundary_pairs(self) -> list[Piece] | None:
        half = self._semi_axes()
        if len(self._factors()) == 1:
            if ellipsoidal.is_ball(half):
                return [Spheres(half[0], half[0], self.dim)]
            return [Oval((half[0], half[1]))] if self.dim == 2 else None
        if not self._is_box:
            return None
        faces, pieces = [self._content() / (2 * x) for x in half], list[Piece]()
        for i, j in itertools.combinations_with_replacement(range(self.dim), 2):
            shared = tuple(self._along(m, 2 * half[m]) for m in range(self.dim) if m not in (i, j))
            tents, across = (True,) * len(shared), (self._along(i, half[i]), self._along(j, half[j]))
            if i == j:  # a face with itself, and with the opposite one
                pieces += [Spline(self._along(i, gap), shared, tents, 2 * faces[i] ** 2) for gap in (0, 2 * half[i])]
                continue
            for sign in (1, -1):
                offset = tuple(x + sign * y for x, y in zip(*across, strict=True))
                pieces.append(Spline(offset, across + shared, (False, False, *tents), 4 * faces[i] * faces[j]))
        return pieces

    def _corners(self) -> Rows:
        if not self._is_box:
            return super()._corners()
        return list(itertools.product(*((-half, half) for half in self._semi_axes())))

    def _creases(self) -> list[Crease]:
        origin = np.zeros(self.dim)
        scaled = np.diag(1 / (2 * np.array(self._semi_axes())))
        creases = [(scaled[block], origin, level) for block, _ in self._blocks() for level in (0.0, 1.0)]
        if self._is_box and self.dim > 1:
            steps = itertools.product((-1, 0, 1), repeat=self.dim)
            creases += [(scaled, np.array(step) / scaled.diagonal(), 0.0) for step in steps]
        return creases

    def _rotational_order(self) -> int:
        return 4 if self.dim == 2 and len(set(self._template()[0]._semi_axes())) == 1 else 2

    def _fourier(self, k: np.ndarray) -> np.ndarray:
        factors = (ellipsoidal.fourier(k[..., block], axes) for block, axes in self._blocks())
        return np.square(self.content * math.prod(factors))

    def _boundary_fourier(self, k: np.ndarray) -> np.ndarray | None:
        if not self._is_round_in(self.dim):
            return None
        from scipy.special import hyp0f1

        square = np.square(np.pi * self._semi_axes()[0] * k[..., : self.dim]).sum(axis=-1)
        return np.square(self._evaluate("_boundary_content") * hyp0f1(self.dim / 2, -square))

    def _sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
        return np.hstack([ellipsoidal.sample(uniform[:, block], axes) for block, axes in self._blocks()]), self.content

    def _boundary_sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
        """The boundary is the union, over factors, of one factor's boundary times all the others."""
        blocks = list(self._blocks())
        shares = np.array([len(axes) / math.prod(axes) ** (1 / len(axes)) for _, axes in blocks])
        part, rest = choose(uniform[:, 0], shares)
        points, weights = np.empty((len(uniform), self.dim)), np.empty(len(uniform))
        for i, (block, axes) in enumerate(blocks):
            chosen = part == i
            numbers = np.column_stack([rest[chosen], uniform[chosen, 1:]])
            if len(axes) == 1:
                end, numbers[:, 0] = choose(numbers[:, 0], [1.0, 1.0])
                normal = 2.0 * end[:, None] - 1
            else:
                normal = ellipsoidal.directions(numbers, len(axes))
            padded = np.insert(numbers[:, len(axes) - 1 :], [block.start] * len(axes), 0.5, axis=1)
            points[chosen] = self._sample(padded)[0]
            points[chosen, block] = normal * axes
            weights[chosen] = len(axes) * np.linalg.norm(normal / axes, axis=1) * shares.sum() / shares[i]
        return points, weights * self.content


@lru_cache(maxsize=256)
def _is_always_round(template: Product) -> bool:
    factors = template._factors()
    return len(factors) == 1 and ellipsoidal.is_ball(factors[0])


def isotropic_product(r: sympy.Expr, factors: Sequence[tuple[Quantity, ...]]) -> sympy.Expr:
    """The isotropic covariogram of the product of ellipsoids with these semi-axes."""
    if len(factors) == 1:
        return ellipsoidal.isotropic(r, factors[0])
    sides = [2 * axis for axes in factors for axis in axes]
    if len(sides) == len(factors) and ellipsoidal.is_ball(sides):
        return stored("square-covariogram" if len(sides) == 2 else "cube-covariogram").at(r=r, s=sides[0])
    if len(sides) == 2:
        return stored("rectangle-covariogram").at(r=r, a=Min(*sides), b=Max(*sides))
    return _prism(r, isotropic_product(DISTANCE, factors[:-1]), sides[-1])


def _prism(r: sympy.Expr, base: Piecewise, height: sympy.Expr) -> sympy.Expr:
    """An isotropic direction has a uniform height z, and at each z the base's own mean applies."""
    at_zero = base.args[0][0].subs(DISTANCE, 0) * height
    if r == 0:
        return at_zero
    total, upper = sympy.S.Zero, Min(1, height / r)
    for branch, condition in base.args[:-1]:
        lower = Min(sqrt(Max(1 - condition.gts**2 / r**2, 0)), height / r)
        body = (height - r * _height) * branch.xreplace({DISTANCE: r * sqrt(1 - _height**2)})
        total, upper = total + sympy.Integral(body, (_height, lower, upper)), lower
    reach = sqrt(base.args[-2][1].gts ** 2 + height**2)
    return Piecewise((at_zero, sympy.Eq(r, 0)), (total, r < reach), (0, True))
