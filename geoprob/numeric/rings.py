"""Isotropic quadrat grids on a rectangular lattice, as one integral with the mean already subtracted.

    Var = 4 ∫ r k(r) w(r) dr / cell,   w(r) = ∫ over a quarter circle of radius r of (c - mean of c) dθ,

where c is the grid's periodic covariogram. It is bilinear between the knots of its two tents, so w is elementary.
"""

from typing import Any

import numpy as np

from geoprob.geometry.design import Design
from geoprob.geometry.product import Product
from geoprob.geometry.shape import is_full
from geoprob.kernels.arithmetic import Arithmetic
from geoprob.kernels.quadrature import Estimate, integrate, panel_edges
from geoprob.numeric.effort import Effort
from geoprob.numeric.fields import RadialField


def has_upright_quadrats(design: Design) -> bool:
    """Whether this route applies."""
    probe = design.unit_probe
    if not (design.is_grid and design.space == 2 and design.is_blind and is_full(design.target, 2)):
        return False
    basis = design.probe.lattice.basis
    return isinstance(probe, Product) and probe._is_box and probe.dim == 2 and basis[0][1] == basis[1][0] == 0


class _Tent:
    """The periodic covariogram along one axis, up to `reach`."""

    def __init__(self, side: Any, period: Any, reach: Any, arithmetic: Arithmetic) -> None:
        self.side, self.period, self.arithmetic = side, period, arithmetic
        centres = arithmetic.array(np.arange(int(float(reach / period)) + 2)) * period
        knots = np.unique(np.r_[centres, centres + side, centres - side])
        self.knots = knots[(knots >= 0) & (knots < reach)]

    def __call__(self, x: Any) -> tuple[Any, Any]:
        """Its value and its slope."""
        past = x - self.arithmetic.call("floor", x / self.period) * self.period
        falling, rising = self.side - past, past + (self.side - self.period)
        return np.maximum(falling, 0) + np.maximum(rising, 0), (rising > 0).astype(int) - (falling > 0)


def rings(design: Design, effort: Effort) -> Estimate:
    """The variance for an isotropic grid of quadrats on a solid."""
    arithmetic, call = effort.arithmetic, effort.arithmetic.call
    field = RadialField(design.target, effort)  # type: ignore[arg-type]
    reach, basis = field.reach[0], design.probe.lattice.basis
    sides = [2 * half for half in design.unit_probe._map(arithmetic.number)._semi_axes()]  # type: ignore[attr-defined]
    periods = [abs(arithmetic.number(basis[axis][axis])) for axis in (0, 1)]
    effort.spend(float(27 * reach**3 / (periods[0] * periods[1] * min(periods))) * 8 * effort.price)
    field.tabulate()
    along, across = (_Tent(side, period, reach, arithmetic) for side, period in zip(sides, periods, strict=True))
    cell = periods[0] * periods[1]
    mean = (sides[0] * sides[1]) ** 2 / cell

    def integrand(_: Any, radii: Any) -> Estimate:
        r, top = radii[..., None], radii.max()
        x, y = along.knots[along.knots < top], across.knots[across.knots < top]
        effort.spend(radii.size * (len(x) + len(y)) * effort.price)
        legs = [arithmetic.sqrt((r - knots) * (r + knots)) for knots in (x, y)]
        cuts = np.sort(np.concatenate([call("atan2", legs[0], x), call("atan2", y, legs[1])], axis=-1), axis=-1)
        half, middle = np.diff(cuts, axis=-1) / 2, (cuts[..., 1:] + cuts[..., :-1]) / 2
        u, v, sine = r * call("cos", middle), r * call("sin", middle), call("sin", half)
        (c, p), (d, q) = along(u), across(v)
        # About the middle of an arc, the terms that are odd in the angle vanish.
        bend, twist = 2 * (sine - half), 2 * (sine * (call("cos", half) - 2) + half)
        total = (2 * half * (c * d - mean) + (p * d * u + q * c * v) * bend + p * q * u * v * twist).sum(axis=-1)
        noise = (2 * half * (abs(p) * r + c) * (abs(q) * r + d)).sum(axis=-1) + mean
        k = field.of(radii)
        error = k.error * abs(total) + abs(k.value) * noise * arithmetic.eps
        return Estimate(k.value * total * radii, error * radii)

    corners = np.unique(arithmetic.sqrt(np.add.outer(along.knots**2, across.knots**2)))
    edges = np.unique(panel_edges(0, reach, *field.kinks, *corners[corners < reach]))
    parts = np.column_stack([edges[:-1], edges[1:]])
    atol = effort.rtol * field.content[0] ** 2 * mean / len(parts)
    groups = np.array_split(parts, len(parts) // 32 + 1)
    found = [integrate(integrand, group, arithmetic, atol=atol / 4).total() for group in groups]
    return Estimate(*map(sum, zip(*found, strict=True))).times(4 / cell)
