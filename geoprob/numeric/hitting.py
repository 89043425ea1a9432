"""The measure of the positions at which a single probe hits the target."""

from functools import lru_cache

import numpy as np
import sympy

from geoprob.errors import InputError, UnsupportedError
from geoprob.formulas.functions import ball_volume
from geoprob.geometry.design import Design
from geoprob.geometry.thin import Point
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, Arithmetic, multiple
from geoprob.kernels.interpret import interpret
from geoprob.kernels.quadrature import Estimate
from geoprob.numeric.effort import OutOfReach
from geoprob.symbolic.hitting import hitting_formula


@lru_cache(maxsize=256)
def _formula(template: Design) -> sympy.Expr | None:
    return hitting_formula(template)


def hitting_by_formula(design: Design, arithmetic: Arithmetic) -> Estimate | None:
    """For sizes that may be arrays. A thin hitting set is a small difference, so this works at a higher precision."""
    template, values = design._template()
    sized = design.target._leaves() or isinstance(design.target, Point)  # a cache should not keep a user's data alive
    formula = _formula(template) if sized else hitting_formula(template)
    if formula is None:
        return None
    many = any(np.size(value) > 1 for value in values.values())
    higher = EXTENDED if many else multiple(arithmetic.digits + 25)
    value = arithmetic.array(interpret(formula, {name: higher.array(v) for name, v in values.items()}, higher))[()]
    error = value * arithmetic.eps
    if many:
        reach = sum(shape._evaluate("_reach") for shape in (design.target, design.probe))
        error = error + 4 * higher.eps * reach ** (design.space - getattr(design.probe, "_span", 0))
    return Estimate(value, error)


def measured_hitting(design: Design, rtol: float = 1e-11) -> Estimate:
    """For one design that has no formula, in doubles."""
    if design.space == 2:
        from geoprob.numeric.hitting_planar import planar_hitting

        return planar_hitting(design, rtol)
    from geoprob.numeric.hitting_spatial import spatial_hitting

    return spatial_hitting(design, rtol)


def hitting_measure(design: Design, arithmetic: Arithmetic) -> Estimate:
    """The measure of the region over which the probe is uniform: `within`, or else the hitting positions."""
    if design.within is not None:
        _refuse_small_region(design)
        region = arithmetic.array(design.within)[()]
        return Estimate(region, region * 0)
    found = hitting_by_formula(design, arithmetic)
    if found is not None:
        return found
    if arithmetic is not DOUBLE:
        raise OutOfReach
    return measured_hitting(design)


def _refuse_small_region(design: Design) -> None:
    region, across = np.asarray(design.within, float), design.space - getattr(design.probe, "_span", 0)
    reach = sum(shape._evaluate("_reach") for shape in (design.target, design.probe))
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
