"""Trying routes and precisions for one design whose sizes are single numbers, until its variance is good enough."""

import math
from functools import partial

import mpmath

from geoprob.errors import TooFineError, TooLargeError, UnsupportedError
from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.lattice import count_within, longest_wave
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, Arithmetic, multiple
from geoprob.kernels.quadrature import Inexact
from geoprob.numeric import tolerances
from geoprob.numeric.effort import OVER_BUDGET, Effort, OutOfReach
from geoprob.numeric.first_moments import span
from geoprob.numeric.hitting.measure import NO_FORMULA, hitting_measure
from geoprob.numeric.line_families import has_line_families, summed_families
from geoprob.numeric.outcome import BySimulator, Outcome, conditioned
from geoprob.numeric.pairing.roles import has_a_solid
from geoprob.numeric.routes.route import Route
from geoprob.numeric.routes.table import routes_for, routes_on_sections, unsuited
from geoprob.numeric.table_doubling import by_doubling
from geoprob.results import Attempt

_MANY_PROBES = 2000  # within reach of the target, from which a failure is put down to the grid's fineness

# Why a route gave no outcome
_DOUBLES_ONLY = "runs in doubles only"
_NO_WAY = "has no way to pair these shapes"
_CANCELS = "lost its digits to cancellation"


def solve(design: Design, digits: int | None) -> Outcome:
    """The outcome in doubles, or with `digits` in mpmath. It lists every route, and what became of it."""
    if design.is_sectioned:
        return _in_stages(design, digits)
    if has_line_families(design):
        arithmetic = DOUBLE if digits is None else multiple(digits + tolerances.GUARD_DIGITS)
        return summed_families(design, partial(solve, digits=digits), arithmetic)
    routes = routes_for(design, in_mpmath=digits is not None)
    search = _Search(design)
    best = search.in_doubles(routes) if digits is None else search.to_digits(routes, digits)
    return best._replace(attempts=(*search.attempts(), *unsuited(routes)))


def solve_on_sections(design: Design, digits: int | None = None, budget: float = tolerances.DEAR) -> Outcome:
    """For a sectioned design, the outcome with the variance of its second stage alone."""
    search = _Search(design, budget)
    routes = routes_on_sections(design, partial(solve, digits=None))
    best = search.in_doubles(routes) if digits is None else search.to_digits(routes, digits)
    return best._replace(attempts=tuple(search.attempts()))


def _in_stages(design: Design, digits: int | None) -> Outcome:
    """The variance of the mean given the sections, plus the mean of the variance given them."""
    second, first = solve_on_sections(design, digits), solve(design.sections, digits)
    arithmetic = DOUBLE if digits is None else multiple(digits + tolerances.GUARD_DIGITS)
    with arithmetic.active():
        mean, first_mean = arithmetic.number(second.mean), arithmetic.number(first.mean)
        between = _settled(first, arithmetic).times((mean / first_mean) ** 2)
        variance = between.plus(_settled(second, arithmetic))
    attempts = [
        attempt._replace(route=f"{attempt.route} ({stage} sections)")
        for stage, outcome in (("between", first), ("on", second))
        for attempt in outcome.attempts
        if not attempt.verdict.startswith("not taken")
    ]
    method = f"between sections: {first.method}; on sections: {second.method}"
    shares_simulator = first.shares_simulator or second.shares_simulator
    return Outcome(mean, variance, second.content, None, method, shares_simulator, tuple(attempts), between.value)


def _settled(outcome: Outcome, arithmetic: Arithmetic) -> Inexact:
    """Its variance in that arithmetic, and zero if it cannot be told from zero."""
    value, error = map(arithmetic.number, outcome.variance)
    return Inexact(0 * abs(value), error + abs(value)) if outcome.is_zero else Inexact(value, error)


def better(old: Outcome, new: Outcome) -> Outcome:
    """The one with the smaller error. If the two contradict each other, an error is false, so the gap is added."""
    best = new if float(new.variance.error) <= float(old.variance.error) else old
    gap = abs(float(new.variance.value) - float(old.variance.value))
    allowed = float(new.variance.error) + float(old.variance.error) + 4 * DOUBLE.eps * abs(float(best.variance.value))
    return best if gap <= allowed else best.with_error(best.variance.error + gap)


def _aim_on_sections(design: Design) -> tolerances.Aim:
    aim = tolerances.aim_for(design.sections)
    if design.acts_isotropic or not (design.probe.turned and facts.is_solid(design.target)):
        return aim
    return tolerances.Aim(max(aim.goal, tolerances.TURNED_GOAL), tolerances.TURNED_RTOL)


class _Search:
    """The best outcome so far for one design, and what has been tried."""

    def __init__(self, design: Design, budget: float = tolerances.DEAR) -> None:
        self.design, self.budget = design, budget
        self.goal, self.rtol = _aim_on_sections(design) if design.is_sectioned else tolerances.aim_for(design)
        self.best: Outcome | None = None
        self.hittings: dict[Arithmetic, Inexact] = {}
        self.doubt = math.inf  # of the best
        self.floor = 0.0  # the doubt that comes from the hitting measure
        self.tried: list[tuple[str, Outcome | str]] = []  # each with its outcome, or with why it gave none

    def _keep(self, outcome: Outcome) -> None:
        self.best, self.doubt = outcome, outcome.doubt

    def is_zero_within(self, square_ce: float) -> bool:
        """Whether the variance is zero, to within this share of the squared mean."""
        best = self.best
        return best is not None and best.is_zero and float(best.variance.error / best.mean**2) < square_ce

    def is_done(self, goal: float) -> bool:
        reachable = max(goal, tolerances.NEAR_FLOOR * self.floor)
        return self.doubt <= reachable or self.is_zero_within(tolerances.SURELY_ZERO)

    def in_doubles(self, routes: list[Route]) -> Outcome:
        """Try each route that could still improve on the best."""
        for route in routes:
            zero = tolerances.ZERO_BY_ROUNDING if route.least_doubt else tolerances.ZERO_IN_DOUBLES
            if self.is_done(max(self.goal, route.least_doubt)) or self.is_zero_within(zero):
                self.tried.append((route.name, "not needed: an earlier route was good enough"))
                continue
            is_polish = self.doubt <= max(10 * self.goal, tolerances.ENOUGH)
            rtol = self.rtol if route.cancels else self.goal / 2
            effort = Effort(DOUBLE, rtol, min(tolerances.CHEAP, self.budget) if is_polish else self.budget)
            if (outcome := self.attempt(route, effort)) and route.any_precision and not effort.used_nodes:
                self._refine(route, effort, outcome.doubt)
        if self.best is None or not (routes[0].always_stands or self._is_worth_giving()):
            raise self._refusal()
        return self.best

    def to_digits(self, routes: list[Route], digits: int) -> Outcome:
        """Take the first route that runs in mpmath within the limit on work."""
        self.tried += [(route.name, _DOUBLES_ONLY) for route in routes if not route.any_precision]
        for route in routes:
            if route.any_precision and (outcome := self._in_mpmath(route, digits)):
                self._keep(outcome)
                return outcome
        raise self._refusal_of_digits(digits)

    def _in_mpmath(self, route: Route, digits: int) -> Outcome | None:
        """At more and more digits, until cancellation leaves enough."""
        try:
            working = self._working_digits(route, digits)
        except OutOfReach as reason:
            self.tried.append((route.name, str(reason) or _NO_WAY))
            return None
        while working < 3 * digits + 100:
            outcome = self.attempt(route, Effort(multiple(working), 0, tolerances.OVERRUN * tolerances.ASKED))
            if outcome is None:
                return None
            with multiple(working).active():
                needed = outcome.variance.error * 10 ** (digits + 1)
                is_truly_zero = outcome.is_zero and working > 2 * digits + 30
                if needed <= outcome.variance.value or is_truly_zero:
                    return outcome
                lost = int(mpmath.log10(needed / outcome.variance.value)) if outcome.doubt < 1 else digits + 30
                working += tolerances.GUARD_DIGITS + lost
        self.tried.append((route.name, _CANCELS))
        return None

    def _working_digits(self, route: Route, digits: int) -> int:
        """A rehearsal in extended doubles shows how many digits cancel, and soon raises if the work is too much."""
        working = digits + tolerances.GUARD_DIGITS
        if not self.design.is_grid:  # the hitting measure may be an integral too, and once will do
            with multiple(working).active():
                self.hittings[EXTENDED] = Inexact(*map(EXTENDED.number, self._hitting(multiple(working))))
        dearer = Effort(multiple(working)).price / Effort(EXTENDED).price
        if self.design.probe.dim:  # it takes an integral, whose rule has nodes in proportion to the digits
            dearer *= working / EXTENDED.digits
        doubt = self._run(route, Effort(EXTENDED, 0, tolerances.ASKED / dearer), route.name).doubt
        if not 0 < doubt < 1:
            return working
        return max(working, digits + math.ceil(math.log10(doubt / EXTENDED.eps)) + tolerances.SPARE_DIGITS)

    def _refusal_of_digits(self, digits: int) -> UnsupportedError:
        """It names the one thing that stood in the way."""
        reasons = {why for _, why in self.tried if isinstance(why, str)}
        is_raster_or_mesh = facts.has_voxels(self.design.target) or facts.is_meshed(self.design.target)
        if NO_FORMULA in reasons and not is_raster_or_mesh:
            cause = "its hitting measure has no formula. Give within= for a region of positions"
        elif OVER_BUDGET in reasons:
            cause = "they would take more than the limit on work. Ask for fewer"
            cause += ", use a coarser grid" if self.design.is_grid else ""
        elif _CANCELS in reasons:
            cause = "its variance cancels at every precision that was tried. Use sizes that are nearer each other"
        else:
            return UnsupportedError(
                f"{digits} digits are out of reach for this design: its routes run in doubles only. Leave out digits="
            )
        return UnsupportedError(f"{digits} digits are out of reach for this design: {cause}, or leave out digits=")

    def attempt(self, route: Route, effort: Effort, note: str = "") -> Outcome | None:
        """Run a route, and keep its outcome if it is the best so far."""
        name = route.name + note
        try:
            outcome = self._run(route, effort, name)
            if effort.used_nodes:
                outcome = by_doubling(
                    lambda finer: self._run(route, finer, name),
                    outcome,
                    effort,
                    cancels=route.cancels,
                    wavelength=self._longest_wave(),
                    is_done=self._is_table_fine_enough,
                )
        except OutOfReach as reason:
            self.tried.append((name, str(reason) or _NO_WAY))
            return None
        except TooLargeError as reason:
            if self.best is None:
                raise
            self.tried.append((name, str(reason)))
            return None
        self.tried.append((name, outcome))
        self._keep(outcome if self.best is None else better(self.best, outcome))
        return outcome

    def attempts(self) -> list[Attempt]:
        """What was tried, in order, as the user is told it."""
        assert self.best is not None
        attempts = []
        for name, result in self.tried:
            if isinstance(result, str):
                attempts.append(Attempt(name, result, None))
                continue
            verdict = "used" if result.variance.value is self.best.variance.value else "had a larger error"
            attempts.append(Attempt(name, verdict, float(result.variance.error)))
        return attempts

    def _longest_wave(self) -> float:
        design = self._lattice_stage()
        return longest_wave(facts.basis(design.probe.lattice)) if design.is_grid else math.inf

    def _lattice_stage(self) -> Design:
        """The design whose lattice is summed. The search for a sectioned one is for its second stage."""
        return self.design.on_a_section if self.design.is_sectioned else self.design

    def _is_table_fine_enough(self, outcome: Outcome, effort: Effort) -> bool:
        """While a table is cheap it is doubled until there are six digits, even if the goal asks for fewer."""
        goal = tolerances.ENOUGH if effort.spent < tolerances.CHEAP / 2 else max(self.goal, tolerances.ENOUGH)
        if effort.table is not None:
            goal = tolerances.table_goal(self.goal, effort.spent)
        return outcome.doubt <= max(goal, tolerances.NEAR_FLOOR * self.floor)

    def _refine(self, route: Route, first: Effort, first_doubt: float) -> None:
        """Tighten the tolerance, then raise the precision, while the error calls for it and the cost allows."""
        if self.is_done(self.goal):
            return
        if first.rtol > tolerances.SWEEP_RTOL and first.spent < first.budget / 8:
            rtol = max(first.rtol * self.goal / min(self.doubt, 1) / 10, tolerances.FINEST_RTOL)
            self.attempt(route, Effort(DOUBLE, rtol, first.budget))
        for arithmetic in (EXTENDED, *map(multiple, tolerances.MORE_DIGITS)):
            effort = Effort(arithmetic, 0, tolerances.DEAR if self.doubt > tolerances.ENOUGH else tolerances.CHEAP)
            effort.leeway = self.goal / max(first_doubt, self.goal) / tolerances.MARGIN
            if arithmetic is EXTENDED:
                effort.rtol = effort.leeway * tolerances.FIRST_PASS_ERROR
            foreseen = first.spent * effort.price * (arithmetic.digits / DOUBLE.digits)
            if self.is_done(self.goal) or foreseen > effort.budget:
                return
            if self.attempt(route, effort, f", at {arithmetic.digits} digits") is None:
                return

    def _run(self, route: Route, effort: Effort, name: str) -> Outcome:
        design, arithmetic = self.design, effort.arithmetic
        with arithmetic.active():
            content, total = route.first_moment(design, arithmetic)
            if design.is_grid:
                return Outcome(total, route.run(design, effort), content, None, name, route.uses_simulator)
            hitting = self._hitting(arithmetic)
            squares = route.run(design, effort)
            if hitting.error > tolerances.APPROXIMATE_HITTING * hitting.value:
                name += ", with an approximate hitting measure"
            mean, variance = conditioned(total, squares, hitting, arithmetic)
            outcome = Outcome(mean, variance, content, hitting.value, name, isinstance(hitting, BySimulator))
            if hitting.error > 4 * arithmetic.eps * hitting.value:
                from_hitting = conditioned(total, Inexact(squares.value, 0), hitting, arithmetic)[1].error
                self.floor = outcome.with_error(from_hitting).doubt if outcome.doubt < tolerances.SWAMPED else 0.0
            return outcome

    def _hitting(self, arithmetic: Arithmetic) -> Inexact:
        if arithmetic not in self.hittings:
            try:
                self.hittings[arithmetic] = hitting_measure(self.design, arithmetic)
            except OutOfReach:  # it has no formula, so the value in doubles has to serve, if there is one
                if DOUBLE not in self.hittings:
                    raise
                in_doubles = self.hittings[DOUBLE]
                self.hittings[arithmetic] = type(in_doubles)(*map(arithmetic.number, in_doubles))
        return self.hittings[arithmetic]

    def _is_worth_giving(self) -> bool:
        """Whether the variance has a digit, or is a zero that can be believed."""
        design = self.design
        if not design.is_grid:
            zero = tolerances.ZERO_FOR_ONE_PROBE
        elif design.is_isotropic and design.target.dim == design.space:
            zero = tolerances.SURELY_ZERO  # a grid that leaves gaps has a positive variance there
        else:
            zero = tolerances.ZERO_BY_ROUNDING
        return self.doubt < tolerances.REFUSE_ABOVE or self.is_zero_within(zero)

    def _refusal(self) -> Exception:
        design, hitting = self._lattice_stage(), self.hittings.get(DOUBLE)
        if not has_a_solid(design) and design.meeting_dim > 0:
            return UnsupportedError(
                f"{design.target!r} and {design.unit_probe!r} meet in a curve or a surface, whose variance is not "
                "known: one side must be a solid, or a curve must cross a hypersurface. derive gives the isotropic "
                "mean on a grid"
            )
        if self.best is not None and hitting and hitting.error > tolerances.EXACT_HITTING * hitting.value:
            return UnsupportedError(
                "the variance is smaller than what the error of the hitting measure does to it: "
                "give within= for a region of positions, or use simulate"
            )
        if design.is_grid and count_within(facts.basis(design.probe.lattice), span(design)) > _MANY_PROBES:
            return TooFineError(
                "the grid is too fine to sum on this target within the limit on work: use a larger spacing"
            )
        if self.design.is_sectioned:
            return UnsupportedError(
                f"no route gives the variance on the sections of {self.design.probe!r} through {design.target!r} "
                "within the limit on work: simulate estimates it, and points, lines, segments and quadrats work"
            )
        reasons = "; ".join(f"{name}: {why}" for name, why in self.tried if isinstance(why, str))
        return UnsupportedError(
            f"no route gives a digit of the variance of {design.unit_probe!r} on {design.target!r} within the limit "
            f"on work ({reasons or 'each had too large an error'}). Shapes nearer in size, a coarser grid or fewer "
            "faces are quicker, and simulate may estimate it"
        )
