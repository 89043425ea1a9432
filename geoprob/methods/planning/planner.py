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
from geoprob.geometry.model import Model
from geoprob.geometry.shape import Shape, Solid
from geoprob.geometry.value import common_shape
from geoprob.kernels.arithmetic import DOUBLE
from geoprob.kernels.quadrature import Estimate
from geoprob.methods.lengths import number
from geoprob.methods.planning.approximate import RoughShape, large_shape
from geoprob.methods.planning.family import Family
from geoprob.methods.planning.forecast import DirectedForecast, IsotropicForecast, Trend
from geoprob.methods.planning.search import Ladder, Search
from geoprob.methods.sweeps import reach
from geoprob.methods.tabulated import Tabulated
from geoprob.numeric.direct import is_blind, is_full
from geoprob.numeric.hitting import hitting_measure
from geoprob.numeric.moments import moments

SMALLEST_CE = 1e-9
MAX_SCANNED_SPACINGS = 200  # across the target, where no envelope is known
_PER_CYCLE = 16
_MEASURES = ("count", "length", "area", "volume")
_COVERED = "the probes cover the whole space, so the variance is zero at every spacing"
_ON_SPECTRUM = "checked on an approximate spectrum, and exactly wherever that left doubt,"
_ENVELOPE = "The spacing comes from an approximate envelope of the oscillation: a somewhat coarser one may also do."


@dataclass(frozen=True)
class Plan(Tabulated):
    """The coarsest `spacing` from which on all finer ones meet `goal`, and the `design` and its `ce` there.

    `workload` is the expected total of what is measured: a `measured` count, length, area or volume. `probes` is the
    expected number of lines or sections that hit the target, or of bounded probes whose centres do. `exact` says
    whether `ce` is exact, and `note` how the finer spacings were checked.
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

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"design": repr(self.design)}

    def _rows(self) -> list[list[Any]]:
        rows = [
            ["spacing", f"{self.spacing:.6g} {self.unit or ''}".strip()],
            ["design", self.design._map(lambda size: float(f"{size:.6g}"))],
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
    return InputError(f"no spacing gives a CE of {goal:g}: it is still {ce:.3g} at {spacing:.4g}, {why}")


def _workload(target: Any, family: Family, spacing: float) -> tuple[float, str, float | None]:
    grid = family.grid(spacing)
    cells, flat = target.content / grid.lattice.cell_content, isinstance(grid.probe, Unbounded)
    meeting = float(crofton_constant(target.dim, grid.dim, family.space)) * float(grid.probe._floats()._content())
    order = target.dim + grid.dim - family.space
    measured = _MEASURES[order] if order < len(_MEASURES) else "content"
    return cells * meeting, measured, None if flat or target.dim < family.space else cells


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
        self.rtol = 1e-4 if isinstance(self.target, Solid) and not self.target._has_formulas else 1e-9
        self.moments = cache(lambda spacing: moments(self.target, family.at(spacing), orientation=orientation))

    def variance(self, spacing: float) -> Estimate:
        found = self.moments(float(spacing))
        return Estimate(found.estimator.variance, found.error * (found.estimator.mean / found.mean) ** 2)

    def ce(self, spacing: float) -> float:
        return self.moments(float(spacing)).estimator.ce

    def plan(self) -> Plan:
        if self.family.similar and self.design.probe.dim == self.design.space:
            covered = float(self.family.probe._content()) / abs(np.linalg.det(self.family.basis))
            if covered > 1 - 1e-12:
                raise InputError(_COVERED)
        if not (is_full(self.target, self.design.space) and is_blind(self.design)):
            return self._finished(*self._by_octaves())
        forecast = IsotropicForecast(self.target, self.family, self.allowed)
        try:
            return self._finished(*self._by_forecast(forecast))
        except InputError as refusal:
            if "too fine" not in str(refusal):
                raise
        spacing, note = forecast.safe, "The grid is too fine to sum, so the CE is the large-shape trend. " + _ENVELOPE
        trend = large_shape(self.target, self.family.at(spacing)).ce
        work = _workload(self.target, self.family, spacing)
        return Plan(spacing, self.family.at(spacing), self.goal, trend, *work, False, self.target.unit, note)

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
            forecast = DirectedForecast(self.target, family, self.design._floats().rotation().astype(float))
            start = max(forecast.spacing_for(self.allowed, 2 * forecast.level) / 2, limit)
        else:
            start = max(2 * waves, limit)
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
                why = "where the probes touch" if limit == family.finest else "where the search ends for this design"
                raise _unreachable(self.goal, limit, self.ce(limit), why)
            start = max((start if spacing is None else 0.95 * spacing) / 2, limit)

    def _checked(self, how: str, start: float, beyond: str) -> str:
        end = "where the probes touch" if start <= self.family.finest else beyond
        return f"Finer spacings were {how} down to {start:.3g}, {end}."

    def _finished(self, spacing: float, note: str) -> Plan:
        found, (workload, measured, probes) = self.moments(spacing), _workload(self.target, self.family, spacing)
        exact = found.error <= 1e-6 * max(found.variance, 1e-6 * found.mean**2)
        if not exact:
            note = f"The CE is good to {found.error / found.variance / 2:.1e} of itself ({found.method}). {note}"
        grid = self.family.grid(spacing)
        if isinstance(grid.probe, Unbounded):
            try:
                one = replace(self.design, probe=Flat(dim=grid.probe._span))
                probes = float(hitting_measure(one, DOUBLE).value) / grid.lattice.cell_content
            except UnsupportedError:
                probes = None
        design, ce = self.family.at(spacing), found.estimator.ce
        return Plan(spacing, design, self.goal, ce, found.mean, measured, probes, bool(exact), self.target.unit, note)
