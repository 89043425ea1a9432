"""Kiêu and Mora's approximation for shapes that are large beside the grid's cell, and its use on counts."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoprob.errors import InputError
from geoprob.formulas.functions import ball_volume, sphere_area
from geoprob.geometry.grids import Grid, TestSystem
from geoprob.geometry.mask import Mask
from geoprob.geometry.shape import Solid
from geoprob.geometry.thin import PointSet
from geoprob.geometry.value import common_shape, padded, real_array
from geoprob.methods.arguments import positive_number
from geoprob.methods.planning.crofton import crofton_boundary
from geoprob.methods.planning.epstein import epstein_sum
from geoprob.methods.planning.family import checked_grid
from geoprob.results import Tabulated

_ROUGHLY = 0.95  # of the least possible boundary, which a rounded figure may fall to
_FEW_CELLS = 10


@dataclass(frozen=True, init=False)
class RoughShape:
    """A shape known only by its `area` and `perimeter`, or by its `volume` and `surface`.

    >>> RoughShape(area=100, perimeter=50)
    RoughShape(area=100, perimeter=50)
    """

    dim: int
    content: float
    boundary: float

    def __init__(self, *, area: Any = None, perimeter: Any = None, volume: Any = None, surface: Any = None) -> None:
        sizes = {"area": area, "perimeter": perimeter, "volume": volume, "surface": surface}
        names = [name for name, value in sizes.items() if value is not None]
        if names not in (["area", "perimeter"], ["volume", "surface"]):
            raise InputError("a rough shape takes an area and a perimeter, or a volume and a surface")
        dim, (content, boundary) = 2 if area is not None else 3, (positive_number(name, sizes[name]) for name in names)
        least = dim * content / (content / float(ball_volume(dim))) ** (1 / dim)
        if boundary < _ROUGHLY * least:
            raise InputError(f"no shape of {names[0]} {content:g} has a {names[1]} below {least:.4g}: check the units")
        for name, value in (("dim", dim), ("content", content), ("boundary", boundary)):
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        names = ("area", "perimeter") if self.dim == 2 else ("volume", "surface")
        return f"RoughShape({names[0]}={self.content:g}, {names[1]}={self.boundary:g})"


@dataclass(frozen=True)
class Approximation(Tabulated):
    """The approximate variance of an estimate of area or volume, `content`, for a shape with this `boundary`.

    `error` is that of summing the series. It says nothing of how well the approximation fits the shape.
    """

    content: float
    boundary: float
    variance: float
    ce: float
    error: float
    exact: bool
    note: str


def trend_factor(space: int) -> float:
    """On average, a shape's power spectrum tends to its boundary times this, over |k|^(n+1)."""
    return 1 / (2 * math.pi**2 * float(sphere_area(space - 1)))


def _approximation(content: float, boundary: float, grid: Grid, note: str) -> Approximation:
    variance, error = epstein_sum(grid).times(boundary * trend_factor(grid._space))
    return Approximation(content, boundary, variance, math.sqrt(variance) / content, error, False, note)


def _numeric_grid(design: Any, space: int) -> Grid:
    grid = checked_grid(design, space)
    if grid._is_symbolic:
        raise InputError("this needs a number for every size of the design; to find a spacing use plan")
    return grid


def large_shape(target: Any, design: Any) -> Approximation:
    """The trend about which the variance of an isotropic grid oscillates, for any lattice and probe.

    The target is a `RoughShape` or a solid. A mask's boundary is Crofton's estimate, not its staircase.

    >>> import geoprob as gp
    >>> result = large_shape(RoughShape(area=700, perimeter=100), gp.PointGrid(spacing=1))
    >>> round(result.variance, 5), result.exact
    (7.2837, False)
    """
    if isinstance(target, RoughShape):
        boundary = target.boundary
    elif not isinstance(target, Solid) or target.dim < 2 or target._is_symbolic or common_shape(target):
        raise InputError("the target must be a RoughShape, or a solid with single numbers for its sizes")
    elif isinstance(target, Mask):
        boundary = crofton_boundary(target._cells, np.diag(target._steps))
    else:
        boundary = target.boundary.content
    note = "approximate: the large-shape trend of Kiêu and Mora, about which the exact variance oscillates"
    return _approximation(target.content, boundary, _numeric_grid(design, target.dim), note)


def _read(path: Any) -> np.ndarray:
    """Headings and a first column of names are passed over. A blank is not taken for a miss."""
    from geoprob.io.table import read_table

    table = read_table(path)
    named = table.width > 1 and (table.header[:1] == ("",) or 0 not in table.numeric_columns())
    named = named and (bool(table.header) or any(table.texts(0)))
    counts = np.column_stack([table.numbers(column) for column in range(named, table.width)])
    blanks = [*table.empty_lines, *np.array(table.lines)[np.isnan(counts).any(axis=1)]]
    if blanks:
        raise InputError(f"{path}: line {min(blanks)} has a blank cell: write 0 where no point hit")
    numbered = [heading.isdigit() for heading in table.header if heading]
    if any(numbered) and not (all(numbered) and named):  # a row of counts with a slip in it is no row of headings
        raise InputError(f"{path}: the first row mixes counts and text")
    return counts


def point_count_error(counts: Any, design: Any) -> Approximation:
    """The estimate of area or volume from one table of point counts, with its approximate error.

    `counts[row, column]` is the number of points of one copy of the probe that hit. A row runs along the first
    vector of the lattice, x. In space the table is indexed [z, y, x]. It must cover the whole shape.
    `counts` may also name a CSV, TSV or xlsx file.

    >>> import geoprob as gp
    >>> hits = [[0, 1, 1, 0], [1, 1, 1, 1], [1, 1, 1, 1], [0, 1, 1, 0]]
    >>> result = point_count_error(hits, gp.PointGrid(spacing=10))
    >>> result.content, round(result.ce, 3)
    (1200.0, 0.077)
    """
    if isinstance(counts, str | os.PathLike):
        counts = _read(counts)
    if isinstance(counts, np.ndarray) and counts.dtype == bool:
        counts = counts.astype(np.uint8)
    table = real_array("counts", counts)
    if table.ndim not in (2, 3) or (table < 0).any() or (table % 1).any():
        raise InputError("counts must be a 2D or 3D table of whole numbers, none of them negative")
    if not table.any():
        raise InputError("no point hit the shape, so the table says nothing of its error")
    grid = _numeric_grid(design, table.ndim) if isinstance(design, TestSystem) else None
    if grid is None or not isinstance(grid.probe, PointSet):
        raise InputError("the design must be a PointGrid, or a Grid of Points")
    points = padded(np.array(grid.probe._floats()._points(), float), table.ndim)
    if table.max() > len(points):
        raise InputError(
            f"a count of {table.max():g} exceeds the {len(points)} point(s) of the probe: give one cell for each "
            "point, or the design as a Grid of Points"
        )
    pairs = points[:, None] - points

    def separation(step: np.ndarray) -> float:
        return float(np.linalg.norm(pairs + step, axis=-1).sum() - np.linalg.norm(pairs, axis=-1).sum())

    boundary = crofton_boundary(table.T, grid.lattice._matrix(), separation)
    content = float(table.sum()) * grid.lattice.cell_content / len(points)
    note = "approximate: the large-shape trend, with the boundary estimated from neighbouring counts"
    if np.count_nonzero(table) < _FEW_CELLS:
        note += f"; with fewer than {_FEW_CELLS} cells hit it is only a rough guide"
    return _approximation(content, boundary, grid, note)
