"""The `plan` verb."""

import warnings
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from geoprob.errors import AccuracyWarning, InputError, UnsupportedError
from geoprob.geometry.design import Design, crofton_constant
from geoprob.geometry.flats import Flat, Unbounded
from geoprob.geometry.grids import TestSystem
from geoprob.geometry.lattice import reduction
from geoprob.geometry.mask import Mask
from geoprob.geometry.mesh import Mesh
from geoprob.geometry.model import Model
from geoprob.geometry.shape import Shape, Solid, is_full
from geoprob.geometry.value import common_shape
from geoprob.kernels.arithmetic import DOUBLE
from geoprob.kernels.quadrature import Estimate
from geoprob.methods.arguments import number
from geoprob.methods.planning.approximate import RoughShape, large_shape
from geoprob.methods.planning.crofton import even_directions
from geoprob.methods.planning.dipoles import patches
from geoprob.methods.planning.family import Family
from geoprob.methods.planning.forecast import DirectedForecast, IsotropicForecast, Trend
from geoprob.methods.planning.search import Ladder, Search
from geoprob.methods.sweeps import reach
from geoprob.numeric.hitting import hitting_by_formula
from geoprob.numeric.moments import moments
from geoprob.results import Tabulated

SMALLEST_CE = 1e-9
MAX_SCANNED_SPACINGS = 200  # across the target, where no envelope is known
_PER_CYCLE = 5 * np.pi  # not whole, so that the scan does not keep landing on the curve's kinks
_MEASURES = ("count", "length", "area", "volume")
_COVERED = "the probes cover the whole space, so the variance is zero at every spacing"
_ON_SPECTRUM = "checked on an approximate spectrum, and exactly wherever that left doubt,"
_ENVELOPE = "The spacing comes from an approximate envelope of the oscillation: a somewhat coarser one may also do."


@dataclass(frozen=True)
class Plan(Tabulated):
    """The coarsest `spacing` from which on all finer ones meet `goal`, and the `design` and its `ce` there.

    `workload` is the expected total of what is measured: a `measured` count, length, area or volume. `probes` is the
    expected number of lines or sections across the target's hull, or of bounded probes centred in the target.
    `exact` says whether `ce` is exact, and `note` how the finer spacings were checked.
    """

    spacing: float
    design: Any
    goal: float
    ce: float
    workload: float
    measured: str
    probes: float | None
    exact: bool
    unit: str | None
    note: str

    def _rows(self) -> list[list[Any]]:
        rows = [
            ["spacing", f"{self.spacing:.6g} {self.unit or ''}".strip()],
            ["design", self.design._map(lambda size: float(f"{float(size):.6g}"))],
            ["ce", f"{self.ce:.4g} ({'exact' if self.exact else 'approximate'})"],
            [f"expected {self.measured}", f"{self.workload:.4g}"],
        ]
        if self.probes is None or (self.measured == "count" and np.isclose(self.probes, self.workload)):
            return rows
        return [*rows, ["expected probes", f"{self.probes:.4g}"]]


def plan(target: Any, design: Any, *, ce: float, orientation: Any = "isotropic") -> Plan:
    """The coarsest spacing of a test system from which on all finer ones give a CE of at most `ce`.

    Leave the spacing as a symbol, and the probe keeps the sizes given to it. Give every size as a number, and the
    whole system is scaled. A class such as `PointGrid` stands for its one spacing. With no outline, the target
    may be a `planning.RoughShape`.

    >>> import geoprob as gp
    >>> result = gp.plan(gp.Disk(diameter=10), gp.PointGrid, ce=0.05)
    >>> round(result.spacing, 4), round(result.workload, 1), result.exact
    (1.7262, 26.4, True)
    """
    goal = number("ce", ce)
    if not SMALLEST_CE <= goal < 1:
        raise InputError(f"ce is a fraction from {SMALLEST_CE:g} to below 1, such as 0.05 for 5%, not {goal:g}")
    if isinstance(target, RoughShape):
        if not isinstance(orientation, str) or orientation != "isotropic":
            raise InputError("a rough shape has no directions, so its plan is for an isotropic grid")
        return _rough_plan(target, Family.of(design, target.dim), goal)
    if isinstance(target, Model):
        raise UnsupportedError("plan works on a bounded shape or a RoughShape; for a model use moments or compare")
    if not isinstance(target, Shape) or isinstance(target, Unbounded):
        raise InputError(f"the target must be a bounded shape or a RoughShape, not {repr(target)[:60]}")
    space = target._space
    if target._takes_any_space:
        space = max(2, space, design._space if isinstance(design, TestSystem) else getattr(design, "_least_space", 2))
    family = Family.of(design, space)
    checked = Design.of(target, family.at(family.loose), orientation, None, "content")
    if checked._is_symbolic or common_shape(checked):
        raise InputError("plan needs single numbers for the target's sizes and for the orientation")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the plan states the error of its own figure
        return _Planner(checked, family, orientation, goal).plan()


def _unreachable(goal: float, spacing: float, ce: float, why: str) -> InputError:
    return InputError(f"no plan for a CE of {goal:g} was found: at a spacing of {spacing:.4g}, {why}, it is {ce:.3g}")


def _workload(target: Any, family: Family, spacing: float) -> tuple[float, str, float | None]:
    grid = family.grid(spacing)
    cells, flat = target.content / grid.lattice.cell_content, isinstance(grid.probe, Unbounded)
    meeting = float(crofton_constant(target.dim, grid.dim, family.space)) * float(grid.probe._floats()._content())
    order = target.dim + grid.dim - family.space
    measured = _MEASURES[order] if order < len(_MEASURES) else "content"
    return cells * meeting, measured, None if flat or target.dim < family.space else cells


def _is_traced(target: Shape) -> bool:
    """Whether it is a polygon, a mask or a mesh."""
    return isinstance(target, Solid) and not target._has_formulas


def _projection(design: Design) -> float | None:
    """The mean content of the projection of the target's hull across a flat."""
    if (found := hitting_by_formula(design, DOUBLE)) is not None:
        return float(found.value)
    target, space = design.target, design.space
    if design.probe.dim != space - 1 or not _is_traced(target) or target.dim != space:
        return None
    corners, sides, _ = patches(target)
    far = [corners + sides.sum(axis=1)] if isinstance(target, Mask) else []  # a voxel's face has a fourth corner
    points = np.vstack([corners, corners + sides[:, 0], corners + sides[:, -1], *far])
    normals = even_directions(space, 200) if design.is_isotropic else design.rotation().T[-1:]
    return float(np.mean([np.ptp(points @ normal) for normal in normals]))


def _rough_plan(target: RoughShape, family: Family, goal: float) -> Plan:
    def trend(spacing: float) -> Estimate:
        found = large_shape(target, family.at(spacing))
        return Estimate(found.variance, found.error)

    allowed = (goal * target.content) ** 2
    if family.similar:
        if not (unit := trend(1.0).value):
            raise InputError(_COVERED)
        spacing, ce = (allowed / unit) ** (1 / (family.space + 1)), goal
    else:
        cheap = Trend(target, family)
        search, start = Search(cheap, trend, allowed, 1e-8), cheap.spacing_for(allowed, 1.1 * cheap.level)
        found = search.coarsest(Ladder(8 * cheap.waves), start, 16)
        ce = search.known[found or start].value ** 0.5 / target.content
        if found is None:
            raise _unreachable(goal, start, ce, "where the probes touch")
        spacing = found
    note = (
        "This is the large-shape trend of Kiêu and Mora. The exact CE oscillates about it: for a smooth round shape "
        "it is up to 1.4 times as large. An outline gives an exact plan."
    )
    return Plan(spacing, family.at(spacing), goal, ce, *_workload(target, family, spacing), False, None, note)


class _Planner:
    def __init__(self, design: Design, family: Family, orientation: Any, goal: float) -> None:
        self.design, self.target, self.family, self.goal = design, design.target, family, goal
        self.allowed = (goal * self.target.content) ** 2
        self.rtol = 1e-4 if _is_traced(self.target) else 1e-9
        # Here `moments` itself has to sample, and is no better than the spectrum.
        self.unconfirmed = isinstance(self.target, Mesh) and (design.probe.dim < 2 or design.is_isotropic)
        self.forecast: Trend | None = None
        self.moments = cache(lambda spacing: moments(self.target, family.at(spacing), orientation=orientation))

    def variance(self, spacing: float) -> Estimate:
        if self.unconfirmed and self.forecast is not None:
            return Estimate(float(self.forecast(np.array([spacing])).value[0]), 0.0)
        found = self.moments(float(spacing))
        return Estimate(found.estimator.variance, found.error * (found.estimator.mean / found.mean) ** 2)

    def ce(self, spacing: float) -> float:
        return self.variance(spacing).value ** 0.5 / self.target.content

    def plan(self) -> Plan:
        if self.family.similar and self.design.probe.dim == self.design.space:
            covered = float(self.family.probe._content()) / abs(np.linalg.det(self.family.basis))
            if covered > 1 - 1e-12:
                raise InputError(_COVERED)
        if not (is_full(self.target, self.design.space) and self.design.is_blind):
            return self._finished(*self._by_octaves())
        forecast = self.forecast = IsotropicForecast(self.target, self.family, self.allowed)
        try:
            return self._finished(*self._by_forecast(forecast))
        except InputError as refusal:
            if "too fine" not in str(refusal):
                raise
        note = f"The grid is too fine to sum, so the CE is the large-shape trend. {_ENVELOPE}"
        return self._plan(forecast.safe, large_shape(self.target, self.family.at(forecast.safe)).ce, False, note)

    def _by_forecast(self, forecast: IsotropicForecast) -> tuple[float, str]:
        start = forecast.safe
        if not forecast.sees_oscillation and self.ce(start) <= self.goal:
            return start, _ENVELOPE
        search = Search(forecast, self.variance, self.allowed, self.rtol)
        while (spacing := search.coarsest(Ladder(6 * forecast.waves), start, 64)) is None:
            if start <= self.family.finest:
                raise _unreachable(self.goal, start, self.ce(start), "where the probes touch")
            start = max(start / 1.2, self.family.finest)
        return spacing, self._checked(_ON_SPECTRUM, start, "and below that by an approximate envelope")

    def _by_octaves(self) -> tuple[float, str]:
        """No envelope is known, so go on until a whole octave of finer spacings meets the goal."""
        family, dual = self.family, np.linalg.inv(self.family.basis).T
        span = reach(self.target) + (0 if family.similar else reach(family.probe))
        if not span:
            raise InputError("a single point gives the same CE at every spacing")
        waves = span * np.linalg.norm(reduction(dual) @ dual, axis=1).max()
        limit = max(waves / MAX_SCANNED_SPACINGS, family.finest)

        def exactly(spacings: np.ndarray) -> Estimate:
            return Estimate(np.array([self.variance(u).value for u in spacings]), np.zeros(len(spacings)))

        forecast = None
        if is_full(self.target, family.space):
            rotation = self.design.rotation()
            forecast = self.forecast = DirectedForecast(self.target, family, rotation)
            limit = max(limit, forecast.finest) if self.unconfirmed else limit
            start = max(forecast.spacing_for(self.allowed, 2 * forecast.level) / 2, limit)
        else:
            start = max(np.e * waves, limit)
            while start > limit and self.ce(start) > self.goal:
                start = max(start / 2, limit)
            start = max(start / 2, limit)
        while True:
            if forecast is not None and forecast.reaches(start):
                search, how = Search(forecast, self.variance, self.allowed, self.rtol), _ON_SPECTRUM
                spacing = search.coarsest(Ladder(max(4 * forecast.waves, _PER_CYCLE * waves)), start, 64)
            else:
                search, how = Search(exactly, self.variance, self.allowed, self.rtol), "scanned exactly"
                spacing = search.coarsest(Ladder(_PER_CYCLE * waves), start, 1)
            if spacing is not None and (spacing >= 2 * start or start == limit):
                return spacing, self._checked(how, start, "and no further")
            if start == limit:
                why = "where the probes touch" if limit == family.finest else "the finest that is searched"
                raise _unreachable(self.goal, limit, self.ce(limit), why)
            start = max((start if spacing is None else 0.95 * spacing) / 2, limit)

    def _checked(self, how: str, start: float, beyond: str) -> str:
        end = "where the probes touch" if start <= self.family.finest else beyond
        how = "checked on it" if self.unconfirmed else how
        return f"Finer spacings were {how} down to {start:.3g}, {end}."

    def _finished(self, spacing: float, note: str) -> Plan:
        if self.unconfirmed and self.forecast is not None:
            (variance,), (error,) = self.forecast(np.array([spacing]))
            exact, method = False, "an approximate spectrum of the target"
        else:
            (variance, error), method = self.variance(spacing), self.moments(float(spacing)).method
            exact = error <= 1e-6 * max(variance, 1e-6 * self.target.content**2)
        if not exact:
            note = f"The CE is good to about {error / max(variance, error) / 2:.1g} of itself, from {method}. {note}"
        return self._plan(spacing, self.ce(spacing), bool(exact), note)

    def _plan(self, spacing: float, ce: float, exact: bool, note: str) -> Plan:
        (workload, measured, probes), grid = _workload(self.target, self.family, spacing), self.family.grid(spacing)
        if isinstance(grid.probe, Unbounded):
            shadow = _projection(replace(self.design, probe=Flat(dim=grid.probe._span)))
            probes = None if shadow is None else shadow / grid.lattice.cell_content
        if exact:  # at a fixed angle, the mean number of crossings depends on the target's directions too
            workload = self.moments(float(spacing)).mean
        design, unit = self.family.at(spacing), self.target.unit
        return Plan(float(spacing), design, self.goal, float(ce), workload, measured, probes, exact, unit, note)
