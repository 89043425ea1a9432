"""What every shape has, and what every solid has.

A solid makes its own `Boundary` and `Vertices`, and they pass every question back to it, so they are here too.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, NoReturn

import numpy as np
import shapely
import sympy
from numpy.typing import ArrayLike

from geoprob.annotations import Quantity, Size
from geoprob.errors import InputError, UnsupportedError
from geoprob.geometry.distance_table import DistanceTable
from geoprob.geometry.pairs import MAX_PAIRED_EDGES, Piece, Plate, Rows, Vector, point_pairs
from geoprob.geometry.value import Value, exact, has_symbols, plain, real, real_array
from geoprob.kernels.arithmetic import DOUBLE, Arithmetic, Numbers
from geoprob.kernels.interpret import interpret
from geoprob.kernels.lambdified import lambdified

DISTANCE = sympy.Symbol("distance", nonnegative=True)

# Prices are in values of a closed form. They only choose between routes, so a factor of two does no harm.
CALL_PRICE = 8  # of entering a kernel, whatever it then does
_LINE_VALUES = 20  # a line's mean by quadrature takes about this many values of the covariogram

Crease = tuple[np.ndarray, np.ndarray, Quantity]  # (A, c, level), for the set of shifts with |A (h - c)| = level


class Voxels(NamedTuple):
    """A mask's `cells`, cropped and indexed [x, y] or [x, y, z], and their `steps` along those axes.

    The solid is centred on the box of these cells.
    """

    cells: np.ndarray
    steps: np.ndarray

    @property
    def extent(self) -> np.ndarray:
        """The sides of that box."""
        return self.steps * self.cells.shape

    def faces(self, axis: int) -> np.ndarray:
        """The boundary's faces that are normal to `axis`, as an int8 array one longer than `cells` along it.

        An entry is the sign of the face's inward normal along the axis, and 0 where there is no face. Its index
        times `steps` is the face's lowest corner, measured from the lowest corner of the box.
        """
        outside = np.int8(0)
        return np.diff(self.cells.view(np.int8), axis=axis, prepend=outside, append=outside)


class Shape(Value):
    """A set that can be a target or a probe.

    Shapes are immutable, and compare by value. A size is a positive number; an array, for many designs at once; or, for
    `derive`, an expression in `symbols`. Where a shape lies makes no difference, but in `fraction`, since the probe is
    placed at random. Its axes matter only at a fixed `orientation`.

    Attributes
    ----------
    dim : int
        Its own dimension: 0 for points, 1 for a curve, 2 for an area or a surface, 3 for a volume.
    content : float, array or expression
        Its number, length, area or volume.
    unit : str or None
        The name of the unit of length, where a file gave one.

    Notes
    -----
    A subclass states its facts in the underscore hooks, and the rest of geoprob asks for them through
    `geometry/facts.py`. Those that return sympy expressions are asked of its exact form or of its template, and
    those that return arrays of its form in floats.

    Examples
    --------
    >>> outline = gp.Square(side=2).boundary
    >>> outline.dim, outline.content
    (1, 8.0)
    """

    unit: str | None = None
    _takes_any_space: ClassVar[bool] = False  # as a target, it follows the probe into a larger space
    _is_bounded: ClassVar[bool] = True  # False for a flat or a slab
    _is_point: ClassVar[bool] = False  # it is the one point at the origin

    if TYPE_CHECKING:

        @property
        def dim(self) -> int: ...

    @property
    def _space(self) -> int:
        """The dimension of the smallest space that holds it."""
        return self.dim

    @property
    def _span(self) -> int:
        """The number of leading axes along which it has no end."""
        return 0

    @property
    def _is_box(self) -> bool:
        """Whether it is a product of intervals."""
        return False

    @property
    def content(self) -> float | Quantity:
        """Number, length, area or volume: a float, or an array or an expression if a size is one."""
        return self._evaluate("_content")

    def _evaluate(self, fact: str) -> Quantity:
        """The method of this name, as an expression if a size has symbols, and else as a float or an array."""
        if self._is_symbolic:
            return getattr(self._exact(), fact)()
        return plain(self._numbers(fact, DOUBLE))

    def _numbers(self, fact: str, arithmetic: Arithmetic) -> Numbers:
        """The method of this name in an arithmetic, by a formula that all shapes of its template share."""
        template, values = self._template()
        expression = _fact(template, fact) if values else getattr(self, fact)()
        return interpret(expression, {name: arithmetic.array(v) for name, v in values.items()}, arithmetic)

    def _content(self) -> Quantity:
        """Its number, length, area or volume, in terms of its sizes."""
        raise NotImplementedError

    def _reach(self) -> Quantity:
        """The largest distance between two of its points, or a bound a little above it."""
        raise NotImplementedError

    def _pairs(self) -> list[Piece] | None:
        """Its pair measure, or None if that can only be sampled."""
        return None

    def _is_round_in(self, space: int) -> bool:
        """Whether every rotation of that space leaves it as it is."""
        return False

    def _sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
        """Points of it for rows of `max(dim, 1)` uniform numbers, and weights whose mean is its content."""
        raise NotImplementedError

    def _fourier(self, k: np.ndarray) -> np.ndarray | None:
        """The squared modulus of its Fourier transform, if known, at k in cycles per unit length of its span."""
        return None

    def _fourier_price(self) -> float:
        """What a value of that costs, in values of a closed form."""
        return 1

    def _corners(self) -> Rows:
        """A row of coordinates for each corner."""
        raise InputError(f"a {type(self).__name__} has no vertices; its boundary is a probe")

    def _rotational_order(self) -> int:
        """The number of turns of the plane that are known to leave it as it is."""
        return 1

    def _exact_edges(self) -> list[tuple[Vector, Vector]] | None:
        """For a polygon, both ends of every edge in terms of its sizes."""
        return None

    # What it is made of. A shape states those of these that it has, and stating one is what brings the routes for it.

    def _factors(self) -> tuple[tuple[Quantity, ...], ...]:
        """For a product of intervals and ellipsoids: the semi-axes of each factor, in the order of the coordinates."""
        self._lacks("factors")

    def _blocks(self) -> Iterator[tuple[slice, tuple[Quantity, ...]]]:
        """For each factor, its coordinates and its semi-axes. This follows from `_factors`."""
        first = 0
        for axes in self._factors():
            yield slice(first, first + len(axes)), axes
            first += len(axes)

    def _semi_axes(self) -> list[Quantity]:
        """Half its width along each axis. This follows from `_factors`."""
        return [axis for axes in self._factors() for axis in axes]

    def _concentric_diameters(self) -> tuple[Quantity, Quantity]:
        """For an annulus: the inner diameter and the outer."""
        self._lacks("concentric circles")

    def _edges(self) -> np.ndarray:
        """Both ends of every straight edge, about its centre. A curved solid may give a polygon that stands in."""
        self._lacks("edges")

    def _triangles(self) -> np.ndarray:
        """The corners of triangles that fill it in the plane, or that bound it in space, anticlockwise from outside."""
        self._lacks("triangles")

    def _outline(self) -> shapely.Geometry:
        """For a planar solid with straight edges: a shapely area about the origin, with the inside on the left."""
        self._lacks("outline")

    def _faces(self) -> np.ndarray:
        """For a mesh: three rows of `_corners` for each triangle."""
        self._lacks("faces")

    def _origin(self) -> np.ndarray:
        """The point of the user's coordinates about which its corners, edges and triangles are given."""
        return np.zeros(self._space)

    def _paths(self) -> tuple[np.ndarray, ...]:
        """For a curve from data: the vertices of each connected part, in the user's coordinates."""
        self._lacks("paths")

    def _voxels(self) -> Voxels:
        """For a union of pixels or voxels: which are filled, and their size."""
        self._lacks("voxels")

    def _lag_counts(self) -> np.ndarray:
        """With `_voxels`: the number of pairs of filled cells at each lag."""
        self._lacks("voxels")

    def _points(self) -> Rows:
        """For finitely many points: a row of coordinates for each."""
        self._lacks("points")

    def _parent(self) -> "Solid":
        """For the boundary or the corners of a solid: that solid."""
        self._lacks("solid that it belongs to")

    def _parallel_lines(self) -> tuple[int, Quantity, Quantity]:
        """For equal segments side by side: their number, their length, and the step between them."""
        self._lacks("parallel lines")

    def _cell_sides(self) -> tuple[Quantity, ...]:
        """For the sides of a cell, whose copies join into lines: their lengths."""
        self._lacks("cell")

    def _lacks(self, fact: str) -> NoReturn:
        """Refuse a question about something that it is not made of."""
        raise UnsupportedError(
            f"this needs the {fact} of a {type(self).__name__}, which states none: a Polygon, Mask or Mesh of it works"
        )


class Solid(Shape):
    """A shape that fills a part of its own span. In a larger space it is a flat plate."""

    _has_formulas: ClassVar[bool] = True  # False where covariograms come from data, by a kernel

    @property
    def _has_isotropic_formula(self) -> bool:
        """Whether its isotropic covariogram can be had at any precision."""
        return self._has_formulas

    @property
    def _is_rough(self) -> bool:
        """Whether its isotropic covariogram has too many kinks to list."""
        return False

    @cached_property
    def _tables(self) -> dict[Hashable, Any]:
        """Tables of a rough covariogram, kept since a search for a spacing asks for the same ones again and again."""
        return {}

    @property
    def boundary(self) -> Shape:
        """Its boundary, as a shape of one dimension less, whose `content` is the perimeter or the surface area."""
        return self.vertices if self.dim == 1 else Boundary(self)

    @property
    def vertices(self) -> Shape:
        """Its corners, as a set of points. A solid that has none raises InputError."""
        return Vertices(self)

    def covariogram(self, h: "ArrayLike | Sequence[Size]") -> "float | np.ndarray | sympy.Expr":
        """The content that it shares with its translate: k(h) = |Y ∩ (Y + h)|.

        It is exact to rounding: a closed form, or for a polygon, a mask or a mesh a finite sum.

        Parameters
        ----------
        h : array_like or sequence of expressions
            The shift, with the coordinates x, y, ... on the last axis.

        Returns
        -------
        float, array or expression
            A value for each shift, broadcast against any array sizes. With symbols it is a formula, which a polygon or
            a mask does not have.

        References
        ----------
        Voss and Cruz-Orive (2009), equation (A.33).

        Examples
        --------
        >>> gp.Square(side=2).covariogram([(0, 0), (0.5, 1)])
        array([4. , 1.5])
        """
        listed = h if isinstance(h, tuple | list | sympy.MatrixBase) else ()
        symbolic = any(map(has_symbols, listed))
        shifts: Numbers = [real("h", x) for x in listed] if symbolic else real_array("h", h)
        if np.shape(shifts)[-1:] != (self.dim,):
            raise InputError(f"h needs {self.dim} coordinates; for a distance use isotropic_covariogram")
        if symbolic or self._is_symbolic:
            return _over(lambda *row: self._exact()._covariogram([exact(x) for x in row]), np.array(shifts))
        return _not_negative(self._covariogram_at(shifts, DOUBLE))

    def isotropic_covariogram(self, r: "Size | ArrayLike") -> "float | np.ndarray | sympy.Expr":
        """The mean of the covariogram over all shifts of length `r`.

        It is a closed form for a ball, an annulus, a rectangle and a cube, and an exact sum for a polygon and a planar
        mask. For the other solids with sizes it is an integral, taken to rounding. For a mask in space it is good to
        about 1e-9 of the volume. For a mesh it is good to 1e-4 of the volume, and to 1e-3 at distances below 3% of
        its diameter, or else there is an `AccuracyWarning`.

        Parameters
        ----------
        r : float, array or expression
            The distance, which is not negative.

        Returns
        -------
        float, array or expression
            A value for each distance, broadcast against any array sizes; with symbols, a formula.

        References
        ----------
        Voss and Cruz-Orive (2009), equation (A.36).

        Examples
        --------
        >>> round(gp.Disk(diameter=2).isotropic_covariogram(1), 6)
        1.22837
        """
        distance = real("r", r)
        if distance.is_negative if has_symbols(distance) else np.any(np.asarray(distance, float) < 0):
            raise InputError("r is a distance, and cannot be negative")
        if has_symbols(distance) or self._is_symbolic:
            return _over(lambda x: self._exact()._isotropic(exact(x)), np.array(distance)[..., None])
        return _not_negative(self._isotropic_at(np.asarray(distance, float), DOUBLE))

    def _covariogram(self, h: Sequence[sympy.Expr]) -> sympy.Expr:
        """The formula of its covariogram."""
        raise UnsupportedError(f"the covariogram of a {type(self).__name__} has no formula: numbers work")

    def _isotropic(self, r: sympy.Expr) -> sympy.Expr:
        """The formula of its isotropic covariogram."""
        raise UnsupportedError(f"the covariogram of a {type(self).__name__} has no formula: numbers work")

    def _covariogram_at(self, h: Numbers, arithmetic: Arithmetic) -> Numbers:
        """Values of its covariogram. A solid with no formula gives them by a kernel."""
        return self._formula_at(False, list(np.moveaxis(h, -1, 0)), arithmetic)

    def _isotropic_at(self, r: Numbers, arithmetic: Arithmetic) -> Numbers:
        """Values of its isotropic covariogram. A solid with no formula gives them by a kernel."""
        return self._formula_at(True, [r], arithmetic)

    def _isotropic_by_rule(self, r: np.ndarray, order: int) -> np.ndarray:
        """The same in doubles. Where the mean over a sphere is not exact, it takes a rule of this order."""
        return self._isotropic_at(r, DOUBLE)

    def _distance_table(self, level: int) -> DistanceTable:
        """For a solid in space with very many faces: its isotropic covariogram, the finer the higher the level."""
        self._lacks("table of distances")

    def _distance_table_price(self, level: int) -> float:
        """What making that costs, in values of a closed form. It is infinite past the finest level."""
        self._lacks("table of distances")

    def _kept_distance_table(self, level: int) -> DistanceTable:
        if ("distances", level) not in self._tables:
            self._tables["distances", level] = self._distance_table(level)
        return self._tables["distances", level]

    def _isotropic_price(self, order: int) -> float | None:
        """What a value of that kernel costs, in values of a closed form."""
        return None

    def _covariogram_price(self) -> float:
        """What a value of its covariogram costs, in values of a closed form."""
        return 2

    def _line_mean_price(self, length: float) -> float:
        """What a value of `_line_mean` costs along an axis this long."""
        return CALL_PRICE + _LINE_VALUES * self._covariogram_price()

    def _formula_at(self, isotropic: bool, at: list[Numbers], arithmetic: Arithmetic, sizes: Numbers = None) -> Numbers:
        """Values of either formula at coordinates or a distance. `sizes`, in the template's order, replace its own."""
        template, values = self._template()
        expression, names = _formula(template, isotropic)
        given = (*at, *(map(arithmetic.array, values.values()) if sizes is None else sizes))
        if arithmetic is DOUBLE:
            return lambdified(expression, (*names, *values))(*given)
        return interpret(expression, dict(zip((*names, *values), given, strict=True)), arithmetic)

    def _kinks(self) -> list[Quantity]:
        """The positive distances at which the isotropic covariogram is not analytic."""
        return [self._reach()]

    def _reach(self) -> Quantity:
        """Its last kink, unless it states its reach. It must state one of the two."""
        return sympy.Max(*self._kinks())

    def _pairs(self) -> list[Piece] | None:
        """Its covariogram is the density of its pair measure."""
        return [Plate(self)]

    def _intrinsic_volumes(self) -> list[Quantity] | None:
        """V_0 to V_dim if it is convex."""
        return None

    def _isotropic_slope(self, r: sympy.Expr) -> sympy.Expr | None:
        """The derivative of an isotropic covariogram that is an integral, if it has a closed form."""
        return None

    def _squared_chords(self) -> sympy.Expr | None:
        """The integral of the squared chord over all lines, if that has a shorter formula than its covariogram's."""
        return None

    def _support(self, direction: Sequence[Quantity]) -> Quantity:
        """Half its width along a unit vector, if it is convex and symmetric about the origin; else None."""
        return None

    def _girth(self) -> float:
        """The diameter of a strip or a cylinder that holds it."""
        return float(self._evaluate("_reach"))

    def _creases(self) -> list[Crease]:
        """The sets off which the covariogram is analytic; for a solid from data, those round its narrow peaks."""
        return []

    def _line_mean(self, origins: np.ndarray, axis: np.ndarray, tent: bool) -> np.ndarray | None:
        """The covariogram's mean over origin ± axis under a tent or uniform density, if a kernel gives that."""
        return None

    def _boundary_content(self) -> Quantity:
        """Its perimeter or its surface area."""
        volumes = self._intrinsic_volumes()
        assert volumes is not None
        return 2 * volumes[-2]

    def _boundary_pairs(self) -> list[Piece] | None:
        """The pair measure of its boundary, or None if that can only be sampled."""
        return None

    def _boundary_sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
        """As `_sample`, of its boundary."""
        raise UnsupportedError(f"the boundary of a {type(self).__name__} gives its content, and is no target or probe")

    def _boundary_fourier(self, k: np.ndarray) -> np.ndarray | None:
        """As `_fourier`, of its boundary."""
        return None


class PointSet(Shape):
    """Finitely many points. A subclass states `_points` and `_reach`."""

    dim = 0

    @property
    def content(self) -> int:
        """The number of points."""
        return len(self._points())

    def _content(self) -> int:
        return self.content

    def _pairs(self) -> list[Piece] | None:
        return point_pairs(self._points())

    def _sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
        points = np.array(self._points(), float)
        index, _ = choose(uniform[:, 0], np.ones(len(points)))
        return points[index], len(points)

    def _fourier(self, k: np.ndarray) -> np.ndarray | None:
        points = np.array(self._points(), float)
        if len(points) > MAX_PAIRED_EDGES:
            return None
        return np.square(abs(sum(np.exp(2j * np.pi * (k[..., : len(point)] @ point)) for point in points)))


@dataclass(frozen=True, eq=False, repr=False)
class _OfSolid(Shape):
    """A thin part of a solid, with that solid's unit, space and diameter."""

    solid: Solid
    _SIZES = ("solid",)

    def __post_init__(self) -> None:
        """The solid has checked its own sizes."""

    @property
    def unit(self) -> str | None:  # type: ignore[override]
        """The solid's unit of length, where a file gave one."""
        return self.solid.unit

    @property
    def _space(self) -> int:
        return self.solid.dim

    def _parent(self) -> Solid:
        return self.solid

    def _reach(self) -> Quantity:
        return self.solid._reach()


@dataclass(frozen=True, eq=False, repr=False)
class Vertices(_OfSolid, PointSet):
    """The corners of a solid: `solid.vertices`."""

    def __post_init__(self) -> None:
        self.solid._corners()  # which refuses a solid that has none

    def __repr__(self) -> str:
        return f"{self.solid!r}.vertices"

    @property
    def _takes_any_space(self) -> bool:  # type: ignore[override]
        return self.solid._takes_any_space

    def _points(self) -> Rows:
        return self.solid._corners()


@dataclass(frozen=True, eq=False, repr=False)
class Boundary(_OfSolid):
    """The boundary of a solid: `solid.boundary`."""

    def __repr__(self) -> str:
        return f"{self.solid!r}.boundary"

    @property
    def dim(self) -> int:
        """One less than the solid's dimension."""
        return self.solid.dim - 1

    def _is_round_in(self, space: int) -> bool:
        return self.solid._is_round_in(space)

    def _content(self) -> Quantity:
        return self.solid._boundary_content()

    def _pairs(self) -> list[Piece] | None:
        return self.solid._boundary_pairs()

    def _sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
        return self.solid._boundary_sample(uniform)

    def _fourier(self, k: np.ndarray) -> np.ndarray | None:
        return self.solid._boundary_fourier(k)


def states(shape: object, hook: Callable[..., object]) -> bool:
    """Whether it is a shape with its own version of this hook of `Shape`, such as `Shape._edges`."""
    return isinstance(shape, Shape) and getattr(type(shape), hook.__name__) is not hook


@lru_cache(maxsize=1024)
def _fact(template: Shape, name: str) -> Quantity:
    return getattr(template, name)()


@lru_cache(maxsize=256)
def _formula(template: Solid, isotropic: bool) -> tuple[sympy.Expr, tuple[sympy.Symbol, ...]]:
    if isotropic:
        return template._isotropic(DISTANCE), (DISTANCE,)
    shift = sympy.symbols(f"shift:{template.dim}", real=True)
    return template._covariogram(shift), shift


def _over(formula: Callable[..., sympy.Expr], rows: np.ndarray) -> Quantity:
    """A formula of the numbers on the last axis, for each index of the others."""
    values = np.empty(rows.shape[:-1], object)
    for index in np.ndindex(values.shape):
        values[index] = formula(*rows[index])
    return values[()]


def _not_negative(values: Numbers) -> Numbers:
    """Within rounding of the end of its support a closed form can dip below zero; a covariogram cannot."""
    return plain(np.maximum(values, 0.0))


def choose(uniform: np.ndarray, weights: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Pick parts in proportion to `weights`, and stretch what is left of each number back to [0, 1]."""
    ends = np.cumsum(weights)
    index = np.minimum(np.searchsorted(ends, uniform * ends[-1], side="right"), len(ends) - 1)
    return index, 1 - (ends[index] - uniform * ends[-1]) / np.asarray(weights)[index]
