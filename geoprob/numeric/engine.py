"""Choosing a route and a precision for one design whose sizes are single numbers."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from geoprob.errors import InputError, UnsupportedError
from geoprob.geometry.design import Design
from geoprob.geometry.flats import Flat
from geoprob.geometry.polygon import RegularPolygon
from geoprob.geometry.shape import Solid
from geoprob.geometry.thin import Point
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, Arithmetic, multiple
from geoprob.kernels.quadrature import Estimate
from geoprob.numeric import shifts
from geoprob.numeric.direct import contents, grid_mean, is_blind, real_space, span
from geoprob.numeric.effort import Effort, OutOfReach
from geoprob.numeric.fourier import fourier
from geoprob.numeric.hitting import hitting_measure
from geoprob.numeric.planes import has_layers, sawtooth
from geoprob.numeric.sampled import sampled

GOAL = 5e-11  # relative error of the variance at which no further route is tried
ENOUGH = 3e-7  # below this, a further attempt must be cheap

_CHEAP, _DEAR, _ASKED = 2e7, 3e8, 3e9  # budgets: for polish, for the first six digits, and for `digits`
_GUARD = 8

Route = Callable[[Design, Effort], Estimate]


class Outcome(NamedTuple):
    """The mean and variance of the intersection's content, the target's content, and how they were found."""

    mean: Any
    variance: Estimate
    content: Any
    hitting: Any
    method: str

    @property
    def doubt(self) -> float:
        """The relative error of the variance."""
        return float(self.variance.error / self.variance.value) if self.variance.value > 0 else np.inf


def conditioned(total: Any, squares: Estimate, hitting: Estimate, arithmetic: Arithmetic) -> tuple[Any, Estimate]:
    """The mean and variance over a region of positions, from the integrals of the content and of its square."""
    mean, second = total / hitting.value, squares.value / hitting.value
    error = (squares.error + hitting.error * abs(second - 2 * mean * mean)) / hitting.value
    return mean, Estimate(second - mean * mean, error + second * (4 * arithmetic.eps))


def _routes(design: Design) -> Iterator[tuple[str, Route]]:
    """Every route that may apply, the most promising first."""
    layered = has_layers(design)
    if layered and (not design.is_isotropic or span(design) > 50 * design.probe.lattice.cell_content):
        yield "Fourier sum", fourier
    if layered and design.space == 3 and is_blind(design):
        yield "quadrature", sawtooth
    solid_blocks = design.space == 3 and design.unit_probe.dim == 3 and not is_blind(design)
    if not layered and (solid_blocks or (design.is_grid and design.unit_probe.dim == 3)):
        yield "Fourier sum", fourier
    yield "lattice sum" if design.is_grid else "quadrature", real_space
    yield "Fourier sum", fourier
    yield "quasi-Monte Carlo", sampled


class _Search:
    """The best outcome so far for one design."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.best: Outcome | None = None
        self.hittings: dict[Arithmetic, Estimate] = {}

    @property
    def doubt(self) -> float:
        return np.inf if self.best is None else self.best.doubt

    @property
    def found_zero(self) -> bool:
        """Whether the variance is zero to more digits than any design within the limits could hide."""
        return self.best is not None and is_zero(self.best) and self.best.variance.error < 1e-55 * self.best.mean**2

    def attempt(self, name: str, route: Route, effort: Effort) -> Outcome | None:
        design, arithmetic = self.design, effort.arithmetic
        try:
            with arithmetic.active():
                if not design.is_grid and arithmetic not in self.hittings:
                    self.hittings[arithmetic] = hitting_measure(design, arithmetic)
                found, (content, total) = route(design, effort), contents(design, arithmetic)
                if design.is_grid:
                    outcome = Outcome(grid_mean(design, arithmetic), found, content, None, name)
                else:
                    hitting = self.hittings[arithmetic]
                    outcome = Outcome(*conditioned(total, found, hitting, arithmetic), content, hitting.value, name)
        except OutOfReach:
            return None
        if self.best is None or float(outcome.variance.error) <= float(self.best.variance.error):
            self.best = outcome
        return outcome


def _tolerances(design: Design) -> tuple[float, float]:
    """The goal for the variance, and the first tolerance for quadrature. Shapes from data have rough covariograms."""
    shapes = (design.target, design.unit_probe)
    rough = any(isinstance(s, Solid) and not s._has_formulas and not isinstance(s, RegularPolygon) for s in shapes)
    if not rough:
        return GOAL, 1e-15 if design.is_grid else 1e-13
    return (ENOUGH, 1e-8) if design.is_isotropic else (3e-9, 1e-9)


def solve(design: Design, digits: int | None) -> Outcome:
    """The outcome in doubles, or with `digits` in mpmath."""
    if design.is_grid:
        by_shells = is_blind(design) and isinstance(design.unit_probe, Point | Flat)
        shifts.refuse_too_fine(design.probe.lattice, span(design), by_shells=by_shells)
    search = _Search(design)
    if digits is not None:
        return _to_digits(search, digits)
    goal, rtol = _tolerances(design)
    for name, route in dict.fromkeys(_routes(design)):
        if search.doubt <= goal or search.found_zero or (route is sampled and search.doubt < 1e-5):
            break
        budget = _DEAR if search.doubt > ENOUGH else _CHEAP
        effort = Effort(DOUBLE, goal / 2 if route is fourier else rtol, budget)
        outcome = search.attempt(name, route, effort)
        if outcome is not None and route in (real_space, sawtooth):
            _refine(search, name, route, effort, goal)
    if search.best is None:
        raise _refusal(design)
    return search.best


def _refine(search: _Search, name: str, route: Route, first: Effort, goal: float) -> None:
    """Tighten the tolerance, then raise the precision, while the error calls for it and the cost allows."""
    if first.rtol > 1e-12 and search.doubt > goal:
        rtol = max(first.rtol * goal / min(search.doubt, 1) / 10, 1e-15)
        search.attempt(name, route, Effort(DOUBLE, rtol, first.budget))
    for arithmetic in (EXTENDED, multiple(32), multiple(64)):
        effort = Effort(arithmetic, 0, _DEAR if search.doubt > ENOUGH else _CHEAP)
        if search.doubt <= goal or first.spent * effort.price * (arithmetic.digits / 16) > effort.budget:
            return
        if search.attempt(f"{name}, at {arithmetic.digits} digits", route, effort) is None:
            return


def _to_digits(search: _Search, digits: int) -> Outcome:
    routes = [(name, route) for name, route in _routes(search.design) if route in (sawtooth, real_space)]
    working = digits + _GUARD
    while working < 3 * digits + 100:
        tried = (search.attempt(name, route, Effort(multiple(working), 0, _ASKED)) for name, route in routes)
        outcome = next(filter(None, tried), None)
        if outcome is None:
            break
        with multiple(working).active():
            lost = outcome.variance.error / multiple(digits + 1).eps
            if lost <= outcome.variance.value or (working > 2 * digits + 30 and is_zero(outcome)):
                return outcome
            working += _GUARD + (
                int(np.log10(float(lost / outcome.variance.value))) if outcome.doubt < 1 else digits + 30
            )
    raise UnsupportedError(
        f"{digits} digits are out of reach for this design. digits= works for shapes given by their sizes, on "
        "grids that are not too fine, where the hitting measure has a formula or within= is given; "
        "without digits= this design works in doubles"
    )


def is_zero(outcome: Outcome) -> bool:
    """Whether the variance cannot be told from zero."""
    return bool(abs(outcome.variance.value) <= outcome.variance.error)


def _refusal(design: Design) -> Exception:
    if design.is_grid and shifts.count_within(design.probe.lattice._matrix(), span(design)) > 2000:
        return InputError("the grid is too fine to sum on this target within the limit on work: use a larger spacing")
    return UnsupportedError(
        f"no route gives the variance of {design.unit_probe!r} on {design.target!r}. A solid works with every "
        "probe, a Mesh with plane, slab, line and point grids, and a planar curve with lines and line grids"
    )
