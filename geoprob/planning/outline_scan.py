"""An outline under lines or points at a fixed angle: its variance at many spacings, from one table of its rows.

A scan needs to know only on which side of the goal each spacing lies. So each gets a rough value first, then better
ones while the goal is within twice its doubt, and at last the exact one. Most lie far below the goal, and cost little.
"""

from functools import cached_property

import numpy as np

from geoprob.geometry import facts
from geoprob.geometry.lattice import reduction
from geoprob.geometry.outline import ring_edges, straight_area
from geoprob.geometry.shape import Solid
from geoprob.kernels import polygon_rows
from geoprob.kernels.arithmetic import DOUBLE
from geoprob.kernels.crossings import chord_variances
from geoprob.kernels.jit import thread_count, threaded
from geoprob.kernels.quadrature import Inexact
from geoprob.kernels.rows import ragged

# The fewest rows across the outline. Thin ones leave fewer spacings to the exact sum, so under points there are so many
# for each unit of its covariogram's price, within these limits.
_ROWS_UNDER_LINES, _ROWS_A_PRICE, _ROWS_UNDER_POINTS = 4096, 64, (8192, 32_768)
_ROWS_A_SPACING = 24  # at the least. A new table has twice that, so that a scan can go on to finer spacings.
_MAX_CROSSINGS = 1e7  # in a table, which takes 14 bytes for each
_MAX_SHIFTS = 2e6  # in one sum of a covariogram that has no formula: some seconds
_MAX_SHIFTS_IN_ALL = 3e7  # in the sums of one scan: with a very small goal, the rows settle next to nothing
_ELLIPSE_EDGES = 2048  # they stray by under 1e-6 of the radius: a few thousandths of the finest spacing that is scanned
_ELLIPSE_STRAY = 4e-6  # of the area: by Cauchy's inequality, the most that this adds to a standard deviation of chords
_BLOCK = 250_000  # shifts held at once
_LINES_AN_EDGE = 8  # that are looked up in the table, in the time that the exact chords take for one edge
_CHORD_DOUBT = 1e-6  # relative: the kernel is good to about eight digits
_SUM_ROUNDING = 1e-14  # of the squared area, which a sum over the lattice cancels
_BESIDE = 0.01  # cells across the outline: the rows will not settle a spacing so near to one that they did not settle
_STRANDS, _SHARED_ROWS = 2, 20_000  # a batch that crosses so many rows is dealt out, in the same way on any machine
_FEW_PEAKS = 700  # to an e-fold of the spacing: it costs less to scan for them than to ask whether they exist
_RASTER_CELLS, _RASTER_POINTS = 2**19, 4e6  # the most that tell whether a boundary is periodic
_RASTER_LOSS = 2  # of a wave's amplitude: its frequency may lie between the raster's, and its points are rounded


class TooManySumsError(Exception):
    """The rows have left more spacings to the exact sum than a scan can afford."""


def outline_edges(solid: Solid) -> np.ndarray | None:
    """Both ends of each edge, with the inside on the left. None for a solid that is curved, or not planar."""
    if facts.is_polygonal(solid):
        return facts.edges(solid)
    if solid.dim == 2 and facts.has_voxels(solid):
        tables = facts.tables(solid)
        if "pixel edges" not in tables:
            tables["pixel edges"] = _pixel_edges(solid)
        return np.asarray(tables["pixel edges"])
    area = straight_area(solid)
    return None if area is None else ring_edges(area)


def ellipse_edges(solid: Solid) -> np.ndarray | None:
    """A polygon of the same area that stands for an ellipse. Under points, exact sums ask the solid itself."""
    if solid.dim != 2 or not facts.is_ellipsoidal(solid):
        return None
    turn = 2 * np.pi / _ELLIPSE_EDGES
    angles, stretch = turn * np.arange(_ELLIPSE_EDGES), (turn / np.sin(turn)) ** 0.5
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) * np.array(facts.semi_axes(solid), float) * stretch
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


def _pixel_edges(mask: Solid) -> np.ndarray:
    """A run of pixels' sides is one edge. Joining the edges into rings would take far longer than a plan."""
    voxels, parts = facts.voxels(mask), []
    for axis in (0, 1):
        faces = np.moveaxis(voxels.faces(axis), axis, 0)
        for sign in (1, -1):
            ends = np.argwhere(np.diff(faces == sign, prepend=False, append=False)).reshape(-1, 2, 2)
            parts.append(ends[:, ::sign, ::-1] if axis else ends[:, ::-sign])
    return np.asarray(np.concatenate(parts) * voxels.steps)


def _boundary_in_phase(edges: np.ndarray) -> float:
    """About the most that a plane wave takes from the boundary's normals: the greatest 2π|f||F(f)|."""
    from scipy import fft

    points = edges.reshape(-1, 2) @ (1, 1j)
    starts, sides = points[::2] - complex(points.real.min(), points.imag.min()), points[1::2] - points[::2]
    width, height = np.ptp(points.real), np.ptp(points.imag)
    step = max((width * height / _RASTER_CELLS) ** 0.5, abs(sides).sum() / _RASTER_POINTS)
    counts = np.ceil(abs(sides) / step).astype(int)
    edge, rank = ragged(counts)
    pieces = sides[edge] / counts[edge]
    middles = (starts[edge] + (rank + 0.5) * pieces) / step
    raster = np.zeros([fft.next_fast_len(int(side / step) + 2) for side in (width, height)], np.complex64)
    cells = middles.real.astype(int) * raster.shape[1] + middles.imag.astype(int)
    np.add.at(raster.ravel(), cells, (pieces / step).astype(np.complex64))
    return _RASTER_LOSS * step * float(abs(fft.fft2(raster, overwrite_x=True, workers=thread_count())).max())


def _doubt_from(hidden: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Of a variance whose standard deviation may be out by `hidden`."""
    return hidden * (2 * np.sqrt(abs(variance)) + hidden)


class _RowTable:
    """An outline in `count` rows. Variances are of the estimated area, and all lengths are in the outline's units."""

    def __init__(self, edges: np.ndarray, height: float, count: int) -> None:
        self.count, self.pitch = count, height / count
        self.edges = edges / self.pitch
        areas = polygon_rows.row_areas(self.edges, count)
        self.area = areas.sum()
        transform = np.fft.rfft(areas, 2 * count)
        self.power = transform.real**2 + transform.imag**2
        self.autocorrelation = np.fft.irfft(self.power)[: count + 1]
        # One line at a time gives the integral of the squared chord. What the rows' means leave of it is their detail.
        period = count + 1.0
        squares = chord_variances(self.edges, np.array([[0, 1 / period]]))[0] * period + self.area**2 / period
        self.detail = max(squares - self.autocorrelation[0], 0) + 1e-8 * squares

    @cached_property
    def rows(self) -> polygon_rows.Rows:
        return polygon_rows.row_crossings(self.edges, self.count)

    def waves_reaching(self, goal: float) -> float:
        """The most cycles across the rows of a wave that adds the variance `goal`, or of a harmonic that could.

        The harmonics of the table's shorter waves are taken to fall as those of a step do.
        """
        cycles, shares = np.arange(self.count + 1) / 2, 2 * self.power * self.pitch**4 / goal
        short = slice(self.count // 4, None)
        return float(max(cycles[shares >= 1].max(initial=0), (cycles[short] * np.sqrt(shares[short])).max()))

    def _between_rows(self, periods: np.ndarray) -> np.ndarray:
        """Exact for lines on a shape whose chord is constant within each row."""
        return np.maximum(periods * polygon_rows.sums_at_multiples(self.autocorrelation, periods) - self.area**2, 0)

    def under_lines(self, spacings: np.ndarray) -> Inexact:
        """The doubt is a bound: by Cauchy's inequality, the detail adds at most `hidden` to the standard deviation."""
        periods = spacings / self.pitch
        value, hidden = self._between_rows(periods), np.sqrt((self.count + periods) * self.detail)
        return Inexact(value, _doubt_from(hidden, value)).times(self.pitch**4)

    def under_points(self, spacings: np.ndarray, goal: float) -> Inexact:
        """On a square lattice. The doubt is smallest near the variance `goal`."""
        periods, unit = spacings / self.pitch, self.pitch**4
        rows, found = self.rows, np.empty((2, len(periods)))
        strands = _STRANDS if (self.count / periods).sum() > _SHARED_ROWS else 1

        def strand(first: int) -> tuple[np.ndarray, np.ndarray]:
            own = periods[first::strands].copy()
            hidden = polygon_rows.ROW_DOUBT * own * self.detail
            return polygon_rows.point_variances(rows, own, self._between_rows(own), hidden, goal / unit)

        for first, part in enumerate(threaded(strand, range(strands))):
            found[:, first::strands] = part
        return Inexact(*found).times(unit)


class OutlineScan:
    """The estimator's variance at rising spacings: exact near `goal`, and elsewhere good enough to tell the side.

    `basis` is the lattice at spacing 1: of points if it has two vectors, and of lines if one.
    """

    def __init__(self, solid: Solid, edges: np.ndarray, basis: np.ndarray, rotation: np.ndarray, goal: float) -> None:
        self.solid, self.outline, self.has_points = solid, edges, len(basis) == 2
        own = reduction(basis) @ basis if self.has_points else np.diag([1, abs(basis[0, 0])])
        self.basis, self.cell = own @ rotation.T, abs(np.linalg.det(own))
        # From here on all is in the lattice's coordinates, where the cell is a unit square and the rows run along x.
        x, y = np.linalg.inv(self.basis).T @ edges.reshape(-1, 2).T
        self.edges = np.stack([x - x.min(), y - y.min()], axis=-1).reshape(-1, 2, 2)
        # Its box may lean, so that it fits a thin shape that lies across the rows.
        leaning = (x - x.mean()) @ (y - y.mean()) / (len(y) * y.var())
        self.width, self.shear = min((np.ptp(x - shear * y), shear) for shear in (0.0, leaning))
        self.height = np.ptp(y)
        self.area, self.goal = solid.content / self.cell, goal / self.cell**2
        self.table: _RowTable | None = None
        self.sums: dict[float, Inexact] = {}
        self.shifts = 0.0  # that those have taken
        self.beside = _BESIDE / max(self.width, self.height)

    @property
    def finest(self) -> float:
        """The least spacing that it serves, within the limits on memory and work."""
        if not self.has_points:
            return 0.0
        by_table = 2 * _ROWS_A_SPACING * abs(np.diff(self.edges[..., 1])).sum() / _MAX_CROSSINGS
        by_sum = 0.0 if facts.has_formulas(self.solid) else (2 * self.width * self.height / _MAX_SHIFTS) ** 0.5
        return float(max(by_table, by_sum))

    @property
    def is_spent(self) -> bool:
        return self.shifts > _MAX_SHIFTS_IN_ALL

    def narrow_peaks(self) -> float:
        """How many of the narrowest peaks that could reach the goal fit into an e-fold of the spacing.

        A wave of frequency f adds 2|F(f)|² to the variance while it is one of the lattice's, which it stays while the
        spacing changes by one part in f times the width. And 2πf|F(f)| is the length of boundary that is in phase with
        it. That is little on most shapes, but on a grating it is all, and then a very short wave can pass the goal.
        """
        if not self.has_points:
            return self._table_for(self.height).waves_reaching(self.goal)
        angles, sides = np.linspace(0, np.pi, 8, endpoint=False), self.outline[:, 1] - self.outline[:, 0]
        in_phase = abs(np.column_stack([np.cos(angles), np.sin(angles)]) @ sides.T).sum(axis=1).max()  # at the most
        peaks_a_length = facts.diameter(self.solid) / (np.pi * self.cell * (2 * self.goal) ** 0.5)
        if peaks_a_length * in_phase > _FEW_PEAKS:
            in_phase = min(in_phase, _boundary_in_phase(self.outline))
        return float(peaks_a_length * in_phase)

    def __call__(self, spacings: np.ndarray) -> Inexact:
        value, doubt = self._points(spacings) if self.has_points else self._lines(spacings)
        if facts.is_ellipsoidal(self.solid) and not self.has_points:
            hidden = _ELLIPSE_STRAY * self.area * np.sqrt(1 + spacings / self.height)
            doubt = doubt + _doubt_from(hidden, value)
        return Inexact(value, doubt).times(self.cell**2)

    def _lines(self, spacings: np.ndarray) -> Inexact:
        if self.height / spacings[0] > _LINES_AN_EDGE * len(self.edges):
            return self._chords(spacings)
        found = self._table_for(spacings[0]).under_lines(spacings)
        if len(unclear := self._unclear(found)):
            found.value[unclear], found.error[unclear] = self._chords(spacings[unclear])
        return found

    def _points(self, spacings: np.ndarray) -> Inexact:
        if len(spacings) == 1 and any(abs(1 / spacings[0] - 1 / other) < self.beside for other in self.sums):
            return Inexact(*np.array(self._kept_sum(spacings[0]))[:, None])
        found = self._table_for(spacings[0]).under_points(spacings, self.goal)
        for i in self._unclear(found):
            found.value[i], found.error[i] = self._kept_sum(spacings[i])
            if found.value[i] - found.error[i] > self.goal:
                break
        return found

    def _unclear(self, found: Inexact) -> np.ndarray:
        """The places of the values that are too near the goal for their doubt, up to the first that surely misses."""
        value, doubt = found
        misses = value - doubt > self.goal
        stop = misses.argmax() + 1 if misses.any() else len(value)
        return np.flatnonzero(abs(value[:stop] - self.goal) < polygon_rows.CLEAR * doubt[:stop])

    def _table_for(self, spacing: float) -> _RowTable:
        from scipy.fft import next_fast_len

        wanted = _ROWS_A_SPACING * self.height / spacing
        if self.table is None or self.table.count < wanted:
            least = _ROWS_UNDER_LINES
            if self.has_points:
                least = np.clip(_ROWS_A_PRICE * facts.covariogram_price(self.solid), *_ROWS_UNDER_POINTS)
            count = next_fast_len(int(max(2 * wanted, least)), real=True)
            self.table = _RowTable(self.edges, self.height, count)
        return self.table

    def _chords(self, spacings: np.ndarray) -> Inexact:
        value = chord_variances(self.edges, np.outer(1 / spacings, (0, 1))) * spacings**2
        return Inexact(value, _CHORD_DOUBT * abs(value))

    def _kept_sum(self, spacing: float) -> Inexact:
        if spacing not in self.sums:
            self.shifts += 2 * self.width * self.height / spacing**2
            if self.is_spent:
                raise TooManySumsError
            self.sums[spacing] = self._lattice_sum(spacing)
        return self.sums[spacing]

    def _lattice_sum(self, spacing: float) -> Inexact:
        """The covariogram, summed over one of each opposite pair of the lattice vectors within the outline's box."""
        reach, rows = self.width / spacing, int(self.height / spacing)
        total, row_length = 0.0, int(2 * reach) + 1
        end = (rows + 1) * row_length
        for first in range(int(reach) + 1, end, _BLOCK):
            row, column = np.divmod(np.arange(first, min(first + _BLOCK, end)), row_length)
            shifts = np.column_stack([column + np.ceil(self.shear * row - reach), row]) @ (spacing * self.basis)
            total += facts.covariogram_at(self.solid, shifts, DOUBLE).sum() / self.cell
        return Inexact(spacing**2 * (self.area + 2 * total) - self.area**2, _SUM_ROUNDING * self.area**2)
