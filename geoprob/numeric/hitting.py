"""The measure of the positions at which a single probe hits the target."""

from functools import lru_cache

import numpy as np
import sympy

from geoprob.errors import InputError
from geoprob.geometry.design import Design
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, Arithmetic, multiple
from geoprob.kernels.interpret import interpret
from geoprob.kernels.quadrature import Estimate
from geoprob.numeric.effort import OutOfReach
from geoprob.numeric.minkowski import measured_hitting
from geoprob.symbolic.hitting import hitting_formula


@lru_cache(maxsize=256)
def _formula(template: Design) -> sympy.Expr | None:
    return hitting_formula(template)


def hitting_by_formula(design: Design, arithmetic: Arithmetic) -> Estimate | None:
    """For sizes that may be arrays. A thin hitting set is a small difference, so this works at a higher precision."""
    template, values = design._template()
    formula = _formula(template)
    if formula is None:
        return None
    many = any(np.size(value) > 1 for value in values.values())
    higher = EXTENDED if many else multiple(arithmetic.digits + 25)
    value = arithmetic.array(interpret(formula, {name: higher.array(v) for name, v in values.items()}, higher))[()]
    error = value * arithmetic.eps
    if many:
        reach = sum(shape._evaluate(lambda s: s._reach()) for shape in (design.target, design.probe))
        error = error + 4 * higher.eps * reach ** (design.space - getattr(design.probe, "_span", 0))
    return Estimate(value, error)


def hitting_measure(design: Design, arithmetic: Arithmetic) -> Estimate:
    """The measure of the region over which the probe is uniform: `within`, or else the hitting positions."""
    found = hitting_by_formula(design, arithmetic)
    if design.within is not None:
        return _region(design, found or measured_hitting(design, rough=True), arithmetic)
    if found is not None:
        return found
    if arithmetic is not DOUBLE:
        raise OutOfReach
    return measured_hitting(design)


def _region(design: Design, hitting: Estimate, arithmetic: Arithmetic) -> Estimate:
    region = arithmetic.array(design.within)[()]
    least = np.asarray(hitting.value - hitting.error, float)
    short = np.asarray(region, float) < least * (1 - 1e-12)
    if short.any():
        needed = np.broadcast_to(np.asarray(hitting.value, float), short.shape)[short].flat[0]
        raise InputError(f"within must hold every position that hits the target, and those have measure {needed:.6g}")
    return Estimate(region, region * 0)
