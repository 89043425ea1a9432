"""The one interface through which the rest of geoprob asks a shape for its facts.

A shape states its facts in the underscore hooks that `Shape` and `Solid` declare, and only this package calls them.
Everything else asks here, and never asks what class a shape is. These are functions and not methods so that they stay
out of a shape's public interface.

A question that begins with `is_` or `has_` can be put to any shape. It says whether the others of its section have
an answer; where they have none they raise UnsupportedError.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeGuard, TypeVar

import numpy as np
import shapely
import sympy

from geoprob.annotations import Orientation, Quantity
from geoprob.geometry.boolean import BooleanModel
from geoprob.geometry.distance_table import DistanceTable
from geoprob.geometry.grids import Grid, TestSystem
from geoprob.geometry.lattice import Lattice
from geoprob.geometry.pairs import Piece
from geoprob.geometry.poisson import PoissonModel
from geoprob.geometry.shape import Crease, Shape, Solid, Voxels, states
from geoprob.geometry.value import Value, padded
from geoprob.kernels.arithmetic import Arithmetic, Numbers
from geoprob.kernels.quadrature import Inexact

_Value = TypeVar("_Value", bound=Value)


# The sizes of a shape, a grid, a lattice, a model or a design


def sizes(value: Value) -> list[Quantity]:
    """All its sizes, in order. A shape from data has none."""
    return value._leaves()


def with_sizes(value: _Value, change: Callable[[Quantity], Quantity]) -> _Value:
    """A copy with every size changed, unchecked."""
    return value._map(change)


def floats(value: _Value) -> _Value:
    """With plain numbers for sizes. Facts that are arrays are asked of this form."""
    return value._floats()


def exact(value: _Value) -> _Value:
    """With sympy sizes. Facts that are formulas are asked of this form, or of the template."""
    return value._exact()


def template(value: _Value) -> tuple[_Value, dict[sympy.Symbol, Quantity]]:
    """With a symbol for each size, so that one compiled formula serves all sizes; and their values."""
    return value._template()


def kind(value: Value) -> Hashable:
    """What it shares with the values that differ from it in their sizes alone, or None if it holds data."""
    return value._inventory().kind


def is_symbolic(value: Value) -> bool:
    """Whether a size, or a dimension, holds symbols."""
    return value._is_symbolic


# Any shape


def space(shape: Shape | TestSystem) -> int:
    """The dimension of the smallest space that holds it."""
    return shape._space


def takes_any_space(shape: Shape) -> bool:
    """Whether, as a target, it follows the probe into a larger space."""
    return shape._takes_any_space


def content(shape: Shape) -> Quantity:
    """Its content in terms of its sizes as they are. For an unbounded shape, that for each unit of its span."""
    return shape._content()


def content_in(shape: Shape, arithmetic: Arithmetic) -> Numbers:
    """The same, as an array of numbers."""
    return shape._numbers("_content", arithmetic)


def reach(shape: Shape) -> Quantity:
    """Its diameter, or a bound a little above it, in terms of its sizes as they are."""
    return shape._reach()


def reach_in(shape: Shape, arithmetic: Arithmetic) -> Numbers:
    """The same, as an array of numbers."""
    return shape._numbers("_reach", arithmetic)


def diameter(shape: Shape) -> Quantity:
    """Its reach as a float or an array, or as an expression if a size has symbols."""
    return shape._evaluate("_reach")


def is_round_in(shape: Shape, space: int) -> bool:
    """Whether every rotation of that space leaves it as it is."""
    return shape._is_round_in(space)


def pair_measure(shape: Shape) -> list[Piece] | None:
    """The distribution of the difference of two of its points, or None if that can only be sampled."""
    return shape._pairs()


def sample(shape: Shape, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
    """Points of it for rows of `max(dim, 1)` uniform numbers, and weights whose mean is its content."""
    return shape._sample(uniform)


def power_spectrum(shape: Shape, k: np.ndarray) -> np.ndarray | None:
    """The squared modulus of its Fourier transform, if known, at k in cycles per unit length."""
    return shape._fourier(k)


def power_spectrum_price(shape: Shape) -> float:
    """What a value of that costs, in values of a closed form."""
    return shape._fourier_price()


# Solids


def is_solid(shape: object) -> TypeGuard[Solid]:
    """Whether it fills a part of its own span."""
    return isinstance(shape, Solid)


def is_full(shape: object, space: int) -> TypeGuard[Solid]:
    """Whether it fills a part of the whole space."""
    return is_solid(shape) and shape.dim == space


def has_formulas(shape: Shape) -> bool:
    """Whether it is a solid whose covariograms are formulas in its sizes, and do not come from a kernel."""
    return is_solid(shape) and shape._has_formulas


def has_isotropic_formula(solid: Solid) -> bool:
    """Whether its isotropic covariogram can be had at any precision."""
    return solid._has_isotropic_formula


def is_rough(shape: Shape) -> bool:
    """Whether it is a solid whose isotropic covariogram has too many kinks to list."""
    return is_solid(shape) and shape._is_rough


def covariogram(solid: Solid, h: Sequence[sympy.Expr]) -> sympy.Expr:
    """The formula of its covariogram."""
    return solid._covariogram(h)


def isotropic(solid: Solid, r: sympy.Expr) -> sympy.Expr:
    """The formula of its isotropic covariogram."""
    return solid._isotropic(r)


def isotropic_slope(solid: Solid, r: sympy.Expr) -> sympy.Expr | None:
    """The derivative of `isotropic`, where that is an integral and this is not."""
    return solid._isotropic_slope(r)


def covariogram_at(solid: Solid, h: Numbers, arithmetic: Arithmetic) -> Numbers:
    """Values of its covariogram, at shifts whose coordinates are on the last axis."""
    return solid._covariogram_at(h, arithmetic)


def isotropic_at(solid: Solid, r: Numbers, arithmetic: Arithmetic, sizes: list[Numbers] | None = None) -> Numbers:
    """Values of its isotropic covariogram. `sizes`, in the template's order, stand in for its own."""
    if sizes is not None and solid._has_formulas:
        return solid._formula_at(True, [r], arithmetic, sizes)
    given = iter(sizes or solid._leaves())
    return solid._map(lambda _: next(given))._isotropic_at(r, arithmetic)


def isotropic_by_rule(solid: Solid, r: np.ndarray, order: int) -> np.ndarray:
    """The same in doubles, where a mean over a sphere may take a rule of this order."""
    return solid._isotropic_by_rule(r, order)


def isotropic_price(solid: Solid, order: int) -> float | None:
    """What a value from a kernel costs, in values of a closed form. None for a solid with formulas."""
    return solid._isotropic_price(order)


def covariogram_price(solid: Solid) -> float:
    """What a value of its covariogram costs, in values of a closed form."""
    return solid._covariogram_price()


def line_mean(solid: Solid, origins: np.ndarray, axis: np.ndarray, tent: bool) -> np.ndarray | None:
    """The covariogram's mean over origin ± axis under a tent or uniform density, if a kernel gives that."""
    return solid._line_mean(origins, axis, tent)


def line_mean_price(solid: Solid, length: float) -> float:
    """What that costs along an axis this long, in values of a closed form."""
    return solid._line_mean_price(length)


def tables(solid: Solid) -> dict[Hashable, Any]:
    """Where tables of a rough covariogram are kept, by their number of nodes, for as long as the solid lives."""
    return solid._tables


def has_distance_table(shape: object) -> TypeGuard[Solid]:
    """Whether it is a solid in space whose isotropic covariogram is tabulated from distances on its boundary."""
    return is_full(shape, 3) and states(shape, Solid._distance_table)


def distance_table(solid: Solid, level: int) -> DistanceTable:
    """That table, which is kept for as long as the solid lives."""
    return solid._kept_distance_table(level)


def distance_table_price(solid: Solid, level: int) -> float:
    """What making it costs, in values of a closed form. It is infinite past the finest level."""
    return solid._distance_table_price(level)


def kinks(solid: Solid) -> list[Quantity]:
    """The positive distances at which an integral of the isotropic covariogram is to be split."""
    return solid._kinks()


def creases(solid: Solid) -> list[Crease]:
    """The sets at which an integral of the covariogram is to be split."""
    return solid._creases()


def intrinsic_volumes(solid: Solid) -> list[Quantity] | None:
    """V_0 to V_dim, or None if it is not convex."""
    return solid._intrinsic_volumes()


def squared_chords(solid: Solid) -> sympy.Expr | None:
    """The chord power integral I_2, if it states a formula for that."""
    return solid._squared_chords()


def support(solid: Solid, direction: Sequence[Quantity]) -> Quantity | None:
    """Half its width along a unit vector, or None unless it is convex and symmetric about the origin."""
    return solid._support(direction)


def girth(solid: Solid) -> float:
    """The diameter of a strip or a cylinder that holds it."""
    return float(solid._floats()._girth())


def boundary_content(solid: Solid) -> Quantity:
    """Its perimeter or its surface area."""
    return solid._evaluate("_boundary_content")


def boundary_sample(solid: Solid, uniform: np.ndarray) -> tuple[np.ndarray, Numbers]:
    """As `sample`, of its boundary."""
    return solid._boundary_sample(uniform)


def corners(shape: Shape) -> Any:
    """A row of coordinates for each corner. A shape with none raises InputError."""
    return shape._corners()


# Products of intervals and ellipsoids


def is_product(shape: object) -> TypeGuard[Solid]:
    """Whether it is a Cartesian product of intervals and ellipsoids: a segment, box, ellipsoid or cylinder."""
    return states(shape, Shape._factors)


def is_box(shape: object) -> TypeGuard[Solid]:
    """Whether it is a product of intervals alone."""
    return is_product(shape) and shape._is_box


def is_ellipsoidal(shape: object) -> bool:
    """Whether it is a product of one factor: an interval, an ellipse or an ellipsoid, round or not."""
    return is_product(shape) and len(shape._factors()) == 1


def is_cube(shape: Shape) -> bool:
    """Whether it is a box with one size for all its sides, whatever that size is."""
    return is_box(shape) and len(shape._leaves()) == 1 and len(set(semi_axes(template(shape)[0]))) == 1


def is_ball(shape: Shape) -> bool:
    """Whether it is an interval, a disk or a ball, or an ellipsoid whose axes happen to be equal."""
    return is_product(shape) and (
        shape._is_round_in(shape.dim) or (is_ellipsoidal(shape) and len(set(semi_axes(shape))) == 1)
    )


def factors(shape: Shape) -> tuple[tuple[Quantity, ...], ...]:
    """The semi-axes of each factor, in the order of the coordinates."""
    return shape._factors()


def blocks(shape: Shape) -> list[tuple[slice, tuple[Quantity, ...]]]:
    """For each factor, its coordinates and its semi-axes."""
    return list(shape._blocks())


def is_prism(shape: Shape) -> bool:
    """Whether it is a disk or a rectangle, times an interval along z."""
    if not is_product(shape) or shape.dim != 3:
        return False
    *base, last = shape._factors()
    return len(last) == 1 and all(len(set(axes)) == 1 for axes in base)


def generators(shape: Shape) -> list[np.ndarray]:
    """Matrices whose images of unit balls add up to it, as a Minkowski sum."""
    return [np.diag(np.array(semi_axes(shape), float))[:, block] for block, _ in blocks(shape)]


def semi_axes(shape: Shape) -> list[Quantity]:
    """Half its width along each axis."""
    return shape._semi_axes()


# Annuli


def is_annular(shape: object) -> bool:
    """Whether it is a disk less a concentric one."""
    return states(shape, Shape._concentric_diameters)


def concentric_diameters(shape: Shape) -> tuple[Quantity, Quantity]:
    """The inner diameter and the outer."""
    return shape._concentric_diameters()


def is_curved(shape: Shape) -> bool:
    """Whether it, or what it bounds, is an annulus or a product with a round factor."""
    solid = filled(shape)
    return is_annular(solid) or (is_product(solid) and not is_box(solid))


# Edges and faces


def has_edges(shape: object) -> bool:
    """Whether it lists straight edges: its own, or for a solid with formulas those of a polygon that stands in."""
    return states(shape, Shape._edges)


def edges(shape: Shape) -> np.ndarray:
    """Both ends of every edge. Those of a solid have its inside on the left."""
    return shape._edges()


def exact_edges(shape: Shape) -> list[tuple[Any, Any]] | None:
    """Both ends of every edge of a polygon in terms of its sizes, or None for any other shape."""
    return shape._exact_edges()


def has_triangles(shape: object) -> bool:
    """Whether it lists triangles that fill it in the plane, or bound it in space."""
    return states(shape, Shape._triangles)


def triangles(shape: Shape) -> np.ndarray:
    """The three corners of each triangle."""
    return shape._triangles()


def is_polygonal(shape: object) -> TypeGuard[Solid]:
    """Whether it is a planar solid that is known by its straight edges."""
    return states(shape, Shape._outline) and not has_voxels(shape)


def is_outline(shape: object) -> TypeGuard[Solid]:
    """Whether it is a polygon from data, with no sizes."""
    return is_polygonal(shape) and not shape._SIZES


def outline(shape: Shape) -> shapely.Geometry:
    """A polygon or a planar mask as a shapely area about the origin, with the inside on the left of every ring."""
    return shape._outline()


def is_meshed(shape: object) -> TypeGuard[Solid]:
    """Whether it is a solid in space that is known by triangles that share their corners."""
    return states(shape, Shape._faces)


def faces(shape: Shape) -> np.ndarray:
    """For each triangle, three rows of `corners`."""
    return shape._faces()


def origin(shape: Shape) -> np.ndarray:
    """The point of the user's coordinates about which these facts of an outline, a mask or a mesh are given."""
    return shape._origin()


def has_paths(shape: object) -> bool:
    """Whether it is a curve that is known by its vertices."""
    return states(shape, Shape._paths)


def paths(shape: Shape) -> tuple[np.ndarray, ...]:
    """The vertices of each connected part, in the user's coordinates."""
    return shape._paths()


# Pixels and voxels


def has_voxels(shape: object) -> TypeGuard[Solid]:
    """Whether it is a union of pixels or voxels."""
    return states(shape, Shape._voxels)


def voxels(shape: Shape) -> Voxels:
    """Which cells are filled, and their size."""
    return shape._voxels()


def autocorrelation(shape: Shape) -> np.ndarray:
    """The number of pairs of filled cells at each lag."""
    return shape._lag_counts()


def extent(shape: Shape) -> np.ndarray:
    """The sides of the bounding box of a mask or a polygon."""
    return voxels(shape).extent if has_voxels(shape) else np.ptp(edges(shape)[:, 0], axis=0)


# Points, boundaries and corners


def is_point_set(shape: object) -> bool:
    """Whether it is finitely many points."""
    return states(shape, Shape._points)


def is_point(shape: Shape) -> bool:
    """Whether it is the one point at the origin."""
    return shape._is_point


def is_pattern(shape: Shape) -> bool:
    """Whether it is points from data."""
    return is_point_set(shape) and not (is_point(shape) or is_vertices(shape))


def points(shape: Shape) -> Any:
    """A row of coordinates for each point: an array for points from data, and else tuples of sizes."""
    return shape._points()


def places(shape: Shape, space: int) -> np.ndarray:
    """The same in floats, with a coordinate for each axis of that space."""
    return padded(np.array(shape._points(), float), space)


def is_boundary(shape: object) -> bool:
    """Whether it is the boundary of a solid."""
    return states(shape, Shape._parent) and not is_point_set(shape)


def is_vertices(shape: object) -> bool:
    """Whether it is the corners of a solid."""
    return states(shape, Shape._parent) and is_point_set(shape)


def parent(shape: Shape) -> Solid:
    """The solid whose boundary or corners it is."""
    return shape._parent()


def parent_or_self(shape: Shape) -> Shape:
    """The solid whose boundary or corners it is, or else itself."""
    return parent(shape) if states(shape, Shape._parent) else shape


def filled(shape: Shape) -> Shape:
    """The solid that it bounds, or else itself."""
    return parent(shape) if is_boundary(shape) else shape


def is_parallel_lines(shape: object) -> bool:
    """Whether it is equal segments, side by side at equal steps."""
    return states(shape, Shape._parallel_lines)


def parallel_lines(shape: Shape) -> tuple[int, Quantity, Quantity]:
    """Their number, their length and the step."""
    return shape._parallel_lines()


def rotational_order(shape: Shape) -> int:
    """The number of turns of the plane that are known to leave it as it is, if it is not round."""
    return parent_or_self(shape)._rotational_order()


def is_cell_sides(shape: object) -> bool:
    """Whether it is the sides of a cell, whose copies join into a family of lines along each axis."""
    return states(shape, Shape._cell_sides)


def cell_sides(shape: Shape) -> tuple[Quantity, ...]:
    """Their lengths, along x, y and in space z."""
    return shape._cell_sides()


# Flats and slabs


def is_unbounded(shape: object) -> bool:
    """Whether it is a flat or a slab."""
    return isinstance(shape, Shape) and not shape._is_bounded


def is_flat(shape: Shape) -> bool:
    """Whether it is a line, a plane or a flat of another dimension."""
    return is_unbounded(shape) and shape._span == shape.dim


def is_slab(shape: Shape) -> bool:
    """Whether it is the space between two parallel hyperplanes. Its thickness is its reach."""
    return is_unbounded(shape) and shape._span != shape.dim


def span(probe: Shape | TestSystem) -> int:
    """The number of leading axes along which it has no end."""
    return probe._span


# Grids


def in_space(grid: TestSystem, space: int) -> Grid:
    """A short form, such as `PointGrid`, as a probe and a lattice in that space."""
    return grid._in_space(space)


def least_space(kind: type[TestSystem]) -> int:
    """The dimension of the smallest space in which a kind of grid is used."""
    return kind._least_space


# Lattices


def basis(lattice: Lattice) -> np.ndarray:
    """Its basis in floats, a vector in each row; with arrays for sizes, a stack of bases."""
    return lattice._matrix()


def cell_content(lattice: Lattice) -> sympy.Expr:
    """The content of a cell, exactly."""
    return lattice._cell()


# Models


def poisson_object(model: PoissonModel) -> Shape:
    """The shape of each of its objects."""
    return model._object


def poisson_rate(model: PoissonModel) -> tuple[Quantity, bool]:
    """The intensity as it was given, and whether that is of the germs and not of the objects' content."""
    return model._rate()


def checked_orientation(
    model: BooleanModel, probe: Shape, orientation: Orientation, within: Quantity, measure: str
) -> tuple[Quantity, ...]:
    """Check the other arguments of a verb, and give the probe's turn."""
    return model._check(probe, orientation, within, measure)


def scaled_intensity(model: BooleanModel, power: int) -> Numbers:
    """The germ intensity times a moment of the grains' scale, in doubles."""
    return model._scaled(power)


def mean_cover(model: BooleanModel) -> sympy.Expr:
    """The mean number of grains that cover a point."""
    return model._mean_cover()


def centred_covariance(model: BooleanModel, r: sympy.Expr) -> sympy.Expr:
    """The formula of its covariance, less the square of its volume fraction."""
    return model._centred_covariance(r)


def mean_covariogram(
    model: BooleanModel, covariogram: Callable[[Numbers], Inexact], kinks: Numbers, r: Numbers, arithmetic: Arithmetic
) -> Inexact:
    """The grain's isotropic covariogram, whose values and kinks are given, averaged over its scale."""
    return model._mean_covariogram(covariogram, kinks, r, arithmetic)
