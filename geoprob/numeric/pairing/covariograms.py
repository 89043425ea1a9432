"""A solid's covariogram as the engine sees it: values with their errors, and where its kinks lie."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
import sympy

from geoprob.errors import UnsupportedError
from geoprob.geometry import facts
from geoprob.geometry.distance_table import DistanceTable
from geoprob.geometry.pairs import Piece, Plate
from geoprob.geometry.shape import DISTANCE, Shape, Solid
from geoprob.kernels.arithmetic import DOUBLE, Arithmetic, Numbers
from geoprob.kernels.chebyshev import Interpolant
from geoprob.kernels.interpret import interpret
from geoprob.kernels.kept import kept
from geoprob.kernels.lambdified import panel_formula
from geoprob.kernels.lanes import LANES
from geoprob.kernels.panels import Factor, PanelFormula, integrate_product
from geoprob.kernels.quadrature import Inexact
from geoprob.numeric.effort import Effort, OutOfReach
from geoprob.numeric.pairing.cube_series import cube_series

CHEAP_VALUE = 4  # the price up to which an interpolant is no faster than the function
_TERM_ULPS = 2  # the rounding error of a closed form, in ulps of its largest term
_CHUNK = 1 << 17  # values in extended precision that are computed at once

_Creases = list[tuple[Numbers, Numbers, Sequence[Numbers]]]  # each a matrix or None, a centre, and levels


_kept_pairs = lru_cache(maxsize=256)(facts.pair_measure)  # only of shapes that hold no data, which it would keep alive


class Sized:
    """A shape's formulas, to be evaluated at its sizes. A size is one number or a flat array of `count`."""

    def __init__(self, shape: Shape, arithmetic: Arithmetic) -> None:
        self.shape, self.arithmetic = shape, arithmetic
        self.template, self._given = facts.template(shape)

    @kept
    def values(self) -> dict[sympy.Symbol, Numbers]:
        return {name: np.atleast_1d(self.arithmetic.array(value)) for name, value in self._given.items()}

    def __call__(self, expressions: Numbers) -> Numbers:
        """Expressions in any nesting as an array, with one more axis, last, for the sizes."""
        table = np.asarray(expressions)
        if table.dtype != object:
            return self.arithmetic.array(table)[..., None]
        values = [interpret(item, self.values, self.arithmetic) for item in table.flat]  # all of the sizes' shape
        return np.stack(values).reshape(*table.shape, -1)

    def with_its_sizes(self, template: Solid) -> Solid:
        """A solid in the same symbols, such as the one that it bounds, at these sizes."""
        if template is self.template and facts.is_solid(self.shape) and self.arithmetic is DOUBLE:
            return self.shape
        sizes = iter(self.values.values())
        return facts.with_sizes(template, lambda _: next(sizes))

    def scalar(self, expressions: Numbers) -> Numbers:
        return self(expressions)[..., 0][()]

    def pieces(self, *, by_distance: bool = False) -> list[Piece]:
        """Its pair measure. Against a function of distance any solid, a box too, is one piece."""
        if by_distance and facts.is_solid(self.template):
            return [Plate(self.template)]
        pieces = (_kept_pairs if facts.kind(self.shape) else facts.pair_measure)(self.template)
        if pieces is None:
            raise OutOfReach("needs a pair measure, and this shape's can only be sampled")
        return pieces


class Covariogram:
    """Base of the two covariograms. `reach` bounds the support, and `noise` the rounding error of a value."""

    price: float  # of a value, in the units of `Effort`

    def __init__(self, solid: Solid, effort: Effort) -> None:
        regular = isinstance(self, IsotropicCovariogram) and facts.has_isotropic_formula(solid)
        if not (regular or facts.has_formulas(solid)):
            effort.need_doubles()
        self.solid, self.effort, self.arithmetic = solid, effort, effort.arithmetic

    @kept
    def sized(self) -> Sized:
        return Sized(self.solid, self.arithmetic)

    @kept
    def reach(self) -> Numbers:
        return np.atleast_1d(facts.reach_in(self.solid, self.arithmetic))

    @kept
    def content(self) -> Numbers:
        return np.atleast_1d(facts.content_in(self.solid, self.arithmetic))

    def _largest_term(self) -> Numbers:
        """Of the differences that give a value. An outline's are a distance times a length along its boundary."""
        if facts.is_outline(self.solid):
            return self.reach * np.minimum(self.reach, facts.boundary_content(self.solid))
        return self.reach**self.solid.dim

    def at(self, points: Numbers) -> Inexact:
        raise NotImplementedError

    def _creases(self) -> _Creases:
        raise NotImplementedError

    def _creases_on_lines(self) -> _Creases:
        """Those that make a kink along a line."""
        return self._creases()

    def line_mean(self, origins: Numbers, axis: Numbers, tent: bool) -> Inexact | None:
        return None

    def breaks(self, origins: Numbers, axis: Numbers, free: Sequence[Numbers] = ()) -> list[Numbers]:
        """The t at which origin + t axis + span(free) touches a crease. One that it misses gives 2."""
        found = []
        for matrix, centre, levels in self._creases() if free else self._creases_on_lines():
            nearest, gap, speed = self._approach(origins - centre, axis, free, matrix)
            if speed is not None:
                for level in levels:
                    if level == 0:  # the apex of a cone matters from as far off as the range is long
                        found.append(np.where(gap < speed / 4, nearest, 2))
                    else:
                        half = self.arithmetic.sqrt((level * level - gap) / speed)
                        found += [np.where(gap <= level * level, nearest + side * half, 2) for side in (-1, 1)]
        return found

    def limits(self, origins: Numbers, axis: Numbers, free: Sequence[Numbers] = ()) -> tuple[Numbers, Numbers]:
        """The part of [-1, 1] in which origin + t axis + span(free) can meet the support."""
        nearest, gap, speed = self._approach(origins, axis, free, None)
        if speed is None:
            return -1, 1
        half = self.arithmetic.sqrt((self.reach * self.reach - gap) / speed)
        return np.maximum(nearest - half, -1), np.minimum(nearest + half, 1)

    def _approach(
        self, origins: Numbers, axis: Numbers, free: Sequence[Numbers], matrix: Numbers
    ) -> tuple[Numbers, Numbers, Numbers]:
        """Where the moving flat comes nearest to 0 under `matrix`; the squared distance there; the squared speed."""
        vectors = [origins, axis, *free] if matrix is None else [v @ matrix.T for v in (origins, axis, *free)]
        sizes = [(v * v).sum(axis=-1) for v in vectors[1:]]
        while len(vectors) > 2:
            normal, size = vectors.pop(), sizes.pop()
            if normal @ normal > 1e-24 * size:
                vectors = [v - np.multiply.outer(v @ normal / (normal @ normal), normal) for v in vectors]
        origins, axis = vectors
        speed = (axis * axis).sum(axis=-1)
        if np.all(speed <= 1e-24 * sizes[0]):
            return None, None, None
        speed = np.maximum(speed, 1e-40 * np.max(speed))
        nearest = -(origins * axis).sum(axis=-1) / speed
        closest = origins + nearest[..., None] * axis
        return nearest, (closest * closest).sum(axis=-1), speed


class IsotropicCovariogram(Covariogram):
    """The isotropic covariogram. Sizes may be arrays, and `rows` then says which each row of distances goes with."""

    def __init__(self, solid: Solid, effort: Effort) -> None:
        super().__init__(solid, effort)
        self.template = facts.template(solid)[0]
        self.price = _isotropic_price(self.template, effort)
        self.table: Interpolant | None = None
        self.distances = _distance_table(solid, effort) if facts.is_meshed(solid) else None

    @kept
    def kinks(self) -> Numbers:
        return self.sized(_kinks(self.template) if facts.has_formulas(self.solid) else facts.kinks(self.template))

    @kept
    def noise(self) -> Numbers:
        """Closed forms of thin shapes are differences of terms as large as reach^dim; integrals are not."""
        cancels = self.price == self.effort.price or facts.is_polygonal(self.solid)
        return self.arithmetic.eps * (_TERM_ULPS * self._largest_term() if cancels else 8 * self.content)

    def compiled(self) -> Factor | None:
        """As a factor for the compiled quadrature, if it is a closed form in doubles."""
        is_own = type(self).of is IsotropicCovariogram.of and self.table is None  # a subclass is another function
        if not (is_own and self.arithmetic is DOUBLE and self.price == 1 and facts.has_formulas(self.solid)):
            return None
        formula = _panel_formula(self.template)
        return formula and Factor(formula, facts.sizes(self.solid))

    def of(self, r: Numbers, rows: np.ndarray | None = None) -> Inexact:
        def pick(values: Numbers) -> Numbers:
            return values[0] if len(values) == 1 else values[rows, None]

        if self.table is not None:
            self.effort.spend(r.size)
            return self.table(r)
        self.effort.spend(r.size * self.price)
        if self.distances is not None:
            return Inexact(self.distances(r), (r < self.reach[0]) * self.noise[0])
        if facts.has_voxels(self.solid):
            self.effort.used_nodes |= self.solid.dim == 3
            return Inexact(
                facts.isotropic_by_rule(self.solid, r, _order(self.effort.nodes)), (r < self.reach[0]) * self.noise[0]
            )
        sizes = [np.asarray(pick(size)) for size in self.sized.values.values()]
        if r.ndim == 1 and len(r) > _CHUNK and self.arithmetic is not DOUBLE:
            parts = np.array_split(r, len(r) // _CHUNK + 1)
            values = np.concatenate([facts.isotropic_at(self.solid, part, self.arithmetic, sizes) for part in parts])
        else:
            values = facts.isotropic_at(self.solid, r, self.arithmetic, sizes)
        return Inexact(values, (r < pick(self.reach)) * pick(self.noise))

    def line_mean(self, origins: Numbers, axis: Numbers, tent: bool) -> Inexact | None:
        """Under a tent, if it can be compiled."""
        if not tent or (factor := self.compiled()) is None:
            return None
        half = self.arithmetic.norm(axis)
        along = origins @ (axis / half)
        across = self.arithmetic.norm(origins - np.outer(along, axis / half))
        centre = np.minimum(abs(along), half)  # from the tent's foot, so that it is free of the rounding of a distance
        tents = Factor(_tents(), (centre, half))
        return compiled_product(factor, tents, 0, self.effort, gap=across, start=abs(along) - centre)

    def tabulate(self) -> None:
        """Before very many evaluations of a costly covariogram in doubles, replace it by an interpolant."""
        if self.table is not None or self.arithmetic is not DOUBLE or self.price <= CHEAP_VALUE:
            return
        effort, knots = self.effort, np.r_[0, self.kinks[:, 0]]
        if facts.is_rough(self.solid):
            effort.spend(effort.nodes * self.price * max(1, len(self.kinks) / 16))
            self.table, effort.used_nodes = _even_table(self.solid, effort.nodes, self.noise[0]), True
        else:
            tolerance = max(min(effort.rtol, 1e-13) * self.content[0], 4 * self.noise[0])
            most = int((effort.budget - effort.spent) / (3 * self.price))
            self.table = Interpolant.adaptive(lambda r: self.of(r).value, knots, tolerance, most)

    def at(self, points: Numbers) -> Inexact:
        return self.of(self.arithmetic.norm(points))

    def _creases(self) -> _Creases:
        return [(None, 0, [0, *self.kinks[:, 0]])]


class DirectedCovariogram(Covariogram):
    """The covariogram itself, at vectors given in a frame that `rotation` takes to the solid's own."""

    def __init__(self, solid: Solid, effort: Effort, rotation: Numbers) -> None:
        super().__init__(solid, effort)
        self.rotation = rotation
        self.price = facts.covariogram_price(solid) * effort.price
        scale = self._largest_term()[0] if facts.is_polygonal(solid) else self.content[0]
        self.noise = 4 * self.arithmetic.eps * scale

    def at(self, points: Numbers) -> Inexact:
        self.effort.spend(points[..., 0].size * self.price)
        values = facts.covariogram_at(self.solid, points @ self.rotation.T, self.arithmetic)
        return Inexact(values, (values != 0) * self.noise)

    def line_mean(self, origins: Numbers, axis: Numbers, tent: bool) -> Inexact | None:
        if facts.has_formulas(self.solid):
            return None
        length = float(np.linalg.norm(axis))
        self.effort.spend(len(origins) * facts.line_mean_price(self.solid, length))
        values = facts.line_mean(self.solid, origins @ self.rotation.T, self.rotation @ axis, tent)
        return Inexact(values, np.full(len(origins), self.noise * min(1, self.reach[0] / length)))

    @kept
    def _crease_list(self) -> _Creases:
        own = facts.creases(facts.with_sizes(self.solid, self.arithmetic.number))
        return [(None, 0, [0])] + [(a @ self.rotation, c @ self.rotation, [level]) for a, c, level in own]

    def _creases(self) -> _Creases:
        return self._crease_list

    def _creases_on_lines(self) -> _Creases:
        """A box's covariogram is a polynomial between planes, and its other creases are where those meet."""
        if not facts.is_box(self.solid):
            return self._creases()
        return [crease for crease in self._creases() if crease[0] is not None and len(crease[0]) == 1]


def compiled_product(first: Factor, second: Factor | None, power: int, effort: Effort, **offsets: Numbers) -> Inexact:
    """By the compiled quadrature. Each row takes a panel at least, and that is paid for before the work begins."""
    least = LANES * max(map(len, offsets.values()), default=0)
    effort.spend(least)
    found, nodes = integrate_product(first, second, power, effort.rtol, **offsets)
    effort.spend(max(nodes * (1 if second is None else 2) - least, 0))
    return found


@cache
def _tents() -> PanelFormula:
    """The density of |centre + half t|, for t with the density 1 - |t|."""
    x, centre, half = sympy.symbols("x centre half", positive=True)
    density = (sympy.Max(half - abs(x - centre), 0) + sympy.Max(half - centre - x, 0)) / half**2
    noise = DOUBLE.eps / half
    return panel_formula(density, (x, centre, half), [noise, centre + half, centre, abs(centre - half)])


def _order(nodes: int) -> int:
    """A mask's rule over spheres rises with the table, so that the same comparison shows the error of both."""
    return 1 + 2 * (nodes // Effort.nodes).bit_length()


def _distance_table(solid: Solid, effort: Effort) -> DistanceTable:
    """It is paid for even if the solid has kept it, so that a result does not depend on earlier calls."""
    effort.spend(facts.distance_table_price(solid, effort.level))
    effort.table, effort.used_nodes = facts.distance_table(solid, effort.level), True
    return effort.table


def _even_table(solid: Solid, nodes: int, noise: float) -> Interpolant:
    """Kept with the solid, since a search for a spacing asks for the same tables again and again."""
    tables = facts.tables(solid)
    if nodes not in tables:
        knots = np.r_[0, facts.kinks(solid)]
        tables[nodes] = Interpolant.even(
            lambda r: facts.isotropic_by_rule(solid, r, _order(nodes)), knots, nodes, noise
        )
    return tables[nodes]


@lru_cache(maxsize=256)
def _kinks(template: Solid) -> tuple[sympy.Expr, ...]:
    return tuple(facts.kinks(template))


@lru_cache(maxsize=256)
def _panel_formula(template: Solid) -> PanelFormula | None:
    """Its isotropic covariogram, or None if that holds a function which cannot be compiled."""
    reach = facts.reach(template)
    noise = _TERM_ULPS * DOUBLE.eps * reach**template.dim
    kinks = [kink for kink in facts.kinks(template) if kink != reach]
    try:
        formula = facts.isotropic(template, DISTANCE)
        if facts.is_cube(template) and template.dim == 3:
            formula, noise = cube_series(DISTANCE, 2 * facts.semi_axes(template)[0]), DOUBLE.eps * template.content
        return panel_formula(formula, (DISTANCE, *facts.sizes(template)), [noise, reach, *kinks])
    except UnsupportedError:
        return None


@lru_cache(maxsize=256)
def _nesting(template: Solid) -> int:
    """How many integrals deep its isotropic covariogram is."""
    return max((len(part.limits) for part in facts.isotropic(template, DISTANCE).atoms(sympy.Integral)), default=0)


def _isotropic_price(solid: Solid, effort: Effort) -> float:
    if (by_kernel := facts.isotropic_price(solid, _order(effort.nodes))) is not None:
        return effort.price * by_kernel
    return effort.price * (40 if effort.arithmetic is DOUBLE else 15 * effort.arithmetic.digits) ** _nesting(solid)
