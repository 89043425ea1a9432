"""The measure of the positions at which a single probe hits the target."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy

from geoprob.annotations import Quantity
from geoprob.errors import InputError, UnsupportedError
from geoprob.formulas.functions import R_G, ball_volume, sphere_area
from geoprob.geometry import facts
from geoprob.geometry.design import ISOTROPIC, Design
from geoprob.geometry.planar import Disk
from geoprob.geometry.shape import Shape
from geoprob.geometry.value import is_plain
from geoprob.kernels import carlson
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, Arithmetic, multiple
from geoprob.kernels.direct import on_numbers
from geoprob.kernels.interpret import interpret
from geoprob.kernels.quadrature import Inexact, integrate, panel_edges
from geoprob.kernels.rounding import magnitude, stabilised
from geoprob.numeric.effort import OutOfReach
from geoprob.numeric.space_balls import crosses_spheres, sphere_hitting
from geoprob.numeric.surface_lines import crosses_lines, line_hitting
from geoprob.symbolic.hitting import hitting_formula

NO_FORMULA = "needs a formula for the hitting measure"

_ROUNDED = 0.5  # the error of one operation, in ulps
_FEW_ULPS = 8  # that do little to the error of a variance; arrays of extended doubles take ten times as long


@lru_cache(maxsize=256)
def _formula(template: Design) -> sympy.Expr | None:
    return hitting_formula(template)


@lru_cache(maxsize=1024)
def _ulps(formula: sympy.Expr) -> float:
    """A bound on its rounding error, if it only adds and multiplies positive numbers, as that of convex bodies does."""
    if formula.is_Atom:
        return _ROUNDED if formula.is_positive else math.inf
    if formula.is_Pow and formula.exp.is_Rational:
        return abs(formula.exp.p) * (_ulps(formula.base) + _ROUNDED)
    if formula.func is R_G:
        return max(map(_ulps, formula.args)) + carlson.ULPS
    if formula.func not in (sympy.Add, sympy.Mul, sympy.Min, sympy.Max):
        return math.inf
    parts = list(map(_ulps, formula.args))
    return (sum(parts) if formula.is_Mul else max(parts)) + _ROUNDED * (len(parts) - 1)


def _if_little_cancels(formula: sympy.Expr, values: dict[sympy.Symbol, Quantity]) -> Inexact | None:
    """In extended doubles, if their spare digits cover that. mpmath would take longer than all the rest of a call."""
    value_of, size_of = (on_numbers(x, EXTENDED) for x in (stabilised(formula), magnitude(stabilised(formula))))
    if value_of is None or size_of is None or not all(map(is_plain, values.values())):
        return None
    given = {name: EXTENDED.number(value) for name, value in values.items()}
    with np.errstate(all="ignore"):
        value, error = value_of(given), size_of(given) * _FEW_ULPS * EXTENDED.eps
    if not error <= value * DOUBLE.eps / 2:
        return None
    return Inexact(np.float64(value), np.float64(value) * DOUBLE.eps)


def hitting_by_formula(design: Design, arithmetic: Arithmetic) -> Inexact | None:
    """For sizes that may be arrays. A thin hitting set is a small difference, so this works at a higher precision."""
    template, values = facts.template(design)
    # A cache should not keep a user's data alive.
    sized = facts.kind(design) is not None or facts.sizes(design.target) or facts.is_point(design.target)
    formula = _formula(template) if sized else hitting_formula(template)
    if formula is None:
        return None
    many = any(isinstance(value, np.ndarray) and value.size > 1 for value in values.values())
    if arithmetic is DOUBLE and (ulps := _ulps(formula)) < math.inf:
        working = DOUBLE if many and ulps <= _FEW_ULPS else EXTENDED
        given = {name: working.number(v) if is_plain(v) else working.array(v) for name, v in values.items()}
        value = interpret(formula, given, working).astype(float)[()]
        return Inexact(value, value * (DOUBLE.eps + ulps * working.eps))
    if arithmetic is DOUBLE and not many and (found := _if_little_cancels(formula, values)):
        return found
    higher = EXTENDED if many else multiple(arithmetic.digits + 25)
    value = arithmetic.array(interpret(formula, {name: higher.array(v) for name, v in values.items()}, higher))[()]
    error = value * arithmetic.eps
    if many:
        reach = sum(facts.diameter(shape) for shape in (design.target, design.probe))
        error = error + 4 * higher.eps * reach ** (design.space - facts.span(design.probe))
    return Inexact(value, error)


def _by_slices(ball: Shape, flat: Shape, space: int) -> Inexact | None:
    """A ball at some distance from a planar shape's plane shows it a disk, so the planar formula serves."""
    if (
        space < 3
        or not (facts.is_product(ball) and facts.is_round_in(ball, space))
        or facts.space(flat) > 2
        or facts.is_unbounded(flat)
    ):
        return None
    radius, planar = float(facts.reach(ball)) / 2, Design(Disk(diameter=1), facts.floats(flat), 2, ISOTROPIC, ())
    if hitting_by_formula(planar, DOUBLE) is None:
        return None

    def slices(_: np.ndarray, angles: np.ndarray) -> Inexact:
        disks = facts.with_sizes(Disk(diameter=1), lambda _: 2 * radius * np.cos(angles))
        found = hitting_by_formula(replace(planar, target=disks), DOUBLE)
        assert found is not None
        return found.times(radius * np.cos(angles) * (radius * np.sin(angles)) ** (space - 3))

    solid = facts.exact(facts.parent_or_self(flat))
    kinks = (
        [np.arccos(min(float(kink) / (2 * radius), 1)) for kink in facts.kinks(solid)] if facts.is_solid(solid) else []
    )
    found = integrate(slices, panel_edges(0, np.pi / 2, *kinks), DOUBLE, least_depth=1)
    return found.total().times(float(sphere_area(space - 3)))


def measured_hitting(design: Design, rtol: float = 1e-11) -> Inexact:
    """For one design that has no formula, in doubles."""
    from geoprob.numeric.hitting.points import without_triples

    for first, second in ((design.target, design.probe), (design.probe, design.target)):
        if found := without_triples(design, first, second) or _by_slices(first, second, design.space):
            return found
    if crosses_lines(design):
        return line_hitting(design)
    if crosses_spheres(design):
        return sphere_hitting(design)
    if design.space == 2:
        from geoprob.numeric.hitting.planar import planar_hitting
        from geoprob.numeric.hitting.sampled import sampled_hitting

        try:
            return planar_hitting(design, rtol)
        except UnsupportedError:  # a shape that is not made of convex pieces, or has too many
            return sampled_hitting(design, rtol)
    from geoprob.numeric.hitting.spatial import spatial_hitting

    return spatial_hitting(design, rtol)


def hitting_measure(design: Design, arithmetic: Arithmetic) -> Inexact:
    """The measure of the region over which the probe is uniform: `within`, or else the hitting positions."""
    if design.within is not None:
        _refuse_small_region(design)
        region = arithmetic.array(design.within)[()]
        return Inexact(region, region * 0)
    found = hitting_by_formula(design, arithmetic)
    if found is not None:
        return found
    if arithmetic is not DOUBLE:
        raise OutOfReach(NO_FORMULA)
    return measured_hitting(design)


def _refuse_small_region(design: Design) -> None:
    region, across = np.asarray(design.within, float), design.space - facts.span(design.probe)
    reach = sum(facts.diameter(shape) for shape in (design.target, design.probe))
    if np.all(region >= float(ball_volume(across)) * (reach / 2) ** across):  # no set that wide is larger
        return
    try:
        hitting = hitting_by_formula(design, DOUBLE) or measured_hitting(design, 1e-2)
    except UnsupportedError:
        return
    short = region < (hitting.value - hitting.error) * (1 - 1e-12)
    if short.any():
        needed = np.broadcast_to(hitting.value, short.shape)[short].flat[0]
        raise InputError(f"within must hold every position that hits the target, and those have measure {needed:.6g}")
