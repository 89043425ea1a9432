"""Pairings that leave one integral in place of a nest, for a solid whose isotropic covariogram is not elementary.

Where it is a mean of elementary ones, that mean is taken last. Where its slope has a closed form, go by parts.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import sympy
from sympy import Max, S, acos, asinh, atan, log, oo, sqrt

from geoprob.formulas.functions import R_F, Integral
from geoprob.geometry import ellipsoidal, facts
from geoprob.geometry.product import isotropic_product
from geoprob.geometry.shape import Solid
from geoprob.symbolic.cases import decided, same
from geoprob.symbolic.primitives import NoClosedForm, R, definite, leg, root_of, tidy
from geoprob.symbolic.radial import Chain, chains, clamped, greater, is_elementary, lesser, paired, ranges_of, variable

Shortcut = Callable[[Chain], sympy.Expr]  # the pairing with a density; it raises NoClosedForm if that leaves a nest

_DIAMETER = sympy.Dummy("D", positive=True)


def shortcuts_of(solid: Solid) -> Iterator[Shortcut]:
    """For a solid that states its isotropic covariogram as an integral. Those with shorter results come first."""
    if facts.is_ellipsoidal(solid):
        yield partial(_over_balls, facts.semi_axes(solid))
    if facts.is_prism(solid):
        *base, (half,) = facts.factors(solid)
        yield partial(_over_base, chains(isotropic_product(R, base))[0], 2 * half)
    if (slope := facts.isotropic_slope(solid, R)) is not None:
        yield partial(_by_parts, facts.isotropic(solid, R), chains(slope))


def _by_parts(covariogram: sympy.Expr, slopes: Sequence[Chain], density: Chain) -> sympy.Expr:
    """The covariogram times a primitive of the density where that ends, less the slope against the primitive."""
    primitives, mass = [], S.Zero
    for start, end, weight in ranges_of(density):
        if not same(start, end):
            primitives.append((end, _gathered(mass + _definite(weight, start, R))))
            mass = S.Zero if end == oo else _gathered(mass + _definite(weight, start, end))
    at_end = S.Zero if mass == 0 else mass * covariogram.xreplace({R: density[-1][0]})
    return at_end - sympy.Add(*(clamped(slope, tuple(primitives)) for slope in slopes))


def _over_balls(axes: ellipsoidal.Axes, density: Chain) -> sympy.Expr:
    """Along each direction an ellipsoid has a multiple of the covariogram of the ball that is as wide there."""
    ((_, ball),) = chain = _ball(_DIAMETER, axes)
    if not is_elementary(chain, density):
        raise NoClosedForm
    widest, before, total = 2 * Max(*axes), S.Zero, S.Zero
    beyond = () if density[-1][0] == oo else ((oo, S.Zero),)
    for start, end, weight in ranges_of((*density, *beyond)):
        if same(start, end) or decided(widest, start):
            continue
        whole = _gathered(before + _definite(ball * weight, start, _DIAMETER))
        for arc in ellipsoidal.arcs(axes):
            function = whole.xreplace({_DIAMETER: 2 * arc.radius})
            total += ellipsoidal.arc_integral(arc, function, arc.angle_at(end), arc.angle_at(start))
        if not decided(widest, end):
            before += _definite(ball * weight, start, end)
    return ellipsoidal.unless_round(total, axes, lambda diameter: paired(_ball(diameter, axes), density))


def _ball(diameter: sympy.Expr, axes: ellipsoidal.Axes) -> Chain:
    return ((diameter, ellipsoidal.inside(2 * R / diameter, axes)),)


def _over_base(base: Chain, height: sympy.Expr, density: Chain) -> sympy.Expr:
    """Two points of a prism that are ρ apart along its base are between ρ and sqrt(ρ² + height²) apart."""
    if not is_elementary(base, density):
        raise NoClosedForm
    rho, total = variable("rho", *(part for row in density for part in row)), S.Zero
    farthest = sqrt(rho**2 + height**2)

    def reaching(distance: sympy.Expr) -> sympy.Expr:
        """The ρ from which points can be this far apart."""
        return oo if distance == oo else sqrt(greater(sympy.expand(distance**2 - height**2), S.Zero))

    for start, end, weight in ranges_of(density):
        if weight == 0 or same(start, end):
            continue
        first, last = lesser(start, reaching(end)), greater(start, reaching(end))
        limits = pairwise([reaching(start), first, start, last, end])
        distances = (start, farthest), (start, end), (rho, farthest), (rho, end)
        for (low, high), (nearest, top) in zip(limits, distances, strict=True):
            for lower, upper, overlap in _within(base, low, high):
                heights = _over_heights(weight / R, height, rho, nearest, top)
                factor, body = (rho * overlap.xreplace({R: rho}) * heights).as_independent(rho, as_Add=False)
                total += factor * Integral(body, (rho, lower, upper))
    return total


def _within(chain: Chain, low: sympy.Expr, high: sympy.Expr) -> Iterator[tuple[sympy.Expr, sympy.Expr, sympy.Expr]]:
    """What its ranges have between these limits, unless that is surely nothing."""
    for start, end, function in ranges_of(chain):
        lower, upper = (lesser(greater(limit, start), end) for limit in (low, high))
        if not decided(upper, lower):
            yield lower, upper, sympy.factor_terms(function)


def _over_heights(
    weight: sympy.Expr, height: sympy.Expr, rho: sympy.Expr, nearest: sympy.Expr, farthest: sympy.Expr
) -> sympy.Expr:
    """The integral of the weight times height / sqrt(R² - ρ²) - 1, which is (height - z) dz / dR."""
    try:
        steep = definite(weight / sqrt(R**2 - rho**2), nearest, farthest)
    except NoClosedForm:
        plain, rooted = sympy.expand(weight).as_independent(*_roots(weight), as_Add=True)
        steep = _definite(plain / sqrt(R**2 - rho**2), nearest, farthest) + _first_kind(rooted, rho, nearest, farthest)
    pole, _ = sympy.expand(weight * R).as_independent(R, as_Add=True)
    level = _definite(sympy.expand(weight - pole / R), nearest, farthest)
    level += pole * log(sympy.expand(farthest**2 / nearest**2)) / 2 if pole != 0 else 0
    diagonal = sqrt(rho**2 + height**2)
    by_slope = {acos(rho / diagonal): atan(height / rho), log((height + diagonal) / rho): asinh(height / rho)}
    return _gathered(height * steep.xreplace(by_slope) - level)


def _roots(weight: sympy.Expr) -> list[sympy.Expr]:
    return [power for power in weight.atoms(sympy.Pow) if not power.exp.is_Integer and power.has(R)]


def _first_kind(weight: sympy.Expr, rho: sympy.Expr, nearest: sympy.Expr, farthest: sympy.Expr) -> sympy.Expr:
    """For a line at the distance s: the integral of c / sqrt((R² - s²) (R² - ρ²)), from the larger root."""
    factor, root = weight.as_independent(R, as_Add=False)
    if not (root.is_Pow and root.exp == -S.Half):
        raise NoClosedForm
    (sign, distance), scale = root_of(root.base)
    if sign < 0 or not (nearest == rho or same(nearest, distance)):
        raise NoClosedForm
    other = distance if nearest == rho else rho
    gap, reach = leg(nearest, other) ** 2, leg(farthest, other) ** 2
    return factor / scale * leg(farthest, nearest) * R_F(nearest**2 * gap, nearest**2 * reach, farthest**2 * gap)


def _definite(integrand: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> sympy.Expr:
    return S.Zero if integrand == 0 else definite(integrand, lower, upper)


def _gathered(expression: sympy.Expr) -> sympy.Expr:
    return sympy.factor_terms(tidy(expression))
