"""The `derive` verb."""

from functools import cache
from typing import Any

import sympy

from geoprob.errors import InputError, UnsupportedError
from geoprob.geometry.design import Design
from geoprob.geometry.model import Model
from geoprob.geometry.value import holds
from geoprob.symbolic import engine
from geoprob.symbolic.formula import Formula
from geoprob.symbolic.second_moments import looked_up


def derive(
    target: Any, probe: Any, *, orientation: Any = "isotropic", within: Any = None, measure: str = "content"
) -> Formula:
    """Formulas for the mean and variance of the content that a random probe cuts from a target.

    The arguments are those of `moments`, and any size, the angle or `within` may hold symbols. A formula is
    piecewise over all ranges of the sizes. What has no closed form is an Integral or a Sum, which `evalf` and
    `compile` evaluate. A field that has no formula raises UnsupportedError when it is asked for.

    >>> import geoprob as gp
    >>> d, l = gp.symbols("d l")
    >>> formula = gp.derive(gp.Disk(diameter=d), gp.Segment(length=l))
    >>> formula.hitting_measure
    d*(pi*d/4 + l)
    >>> round(formula.compile("second_moment")(d=1.0, l=0.3), 10)
    0.056870006
    """
    if isinstance(target, Model):
        from geoprob.symbolic.models import derive_model

        return derive_model(target, probe, orientation=orientation, within=within, measure=measure)
    design = Design.of(target, probe, orientation, within, measure)._exact()
    if design.within is not None:
        _check_within(design)

    @cache
    def positions() -> sympy.Expr:
        if design.is_grid:
            return design.probe.lattice._cell()
        return engine.hitting_measure(design) if design.within is None else design.within

    @cache
    def squares() -> sympy.Expr:
        known = looked_up(design)
        return engine.second_integral(design) if known is None else known

    sizes = [*design._leaves(), design.space, design.probe.dim]
    return Formula._from(
        f"{target!r} by {probe!r}, {'isotropic' if design.is_isotropic else 'at a fixed orientation'}",
        mean=lambda: engine.first_integral(design) / positions(),
        second_moment=lambda: 1 / positions() * squares(),
        squares=squares,
        estimand=lambda: engine.content(design.target),
        hitting_measure=None if design.is_grid else positions,
        symbols=sympy.Tuple(*sizes).free_symbols,
    )


def _check_within(design: Design) -> None:
    try:
        least = engine.hitting_measure(design)
    except UnsupportedError:
        return
    shortfall = least * (1 - sympy.Rational(1, 10**12)) - design.within
    if not least.has(sympy.Integral) and holds(lambda x: x > 0, shortfall):
        raise InputError(f"within must hold every hit, and the positions that hit have measure {least.evalf(9)}")
