"""Isotropic plane and slab grids in space, with the mean subtracted before the integral is taken.

By Archimedes, a sphere of radius r has the same area between any two planes a given distance apart. So

    Var = 2π ∫ r k(r) w(r) dr,   w(r) = ∫ from -r to r of (c(z) - mean of c) dz,

where c is the grid's periodic covariogram across its planes. w is periodic: a sawtooth, for planes.
"""

from typing import Any

import numpy as np

from geoprob.geometry.design import Design
from geoprob.geometry.flats import Slab, Unbounded
from geoprob.geometry.shape import is_full
from geoprob.kernels.quadrature import Estimate, integrate, panel_edges
from geoprob.numeric.direct import span
from geoprob.numeric.effort import Effort, OutOfReach
from geoprob.numeric.fields import RadialField


def has_layers(design: Design) -> bool:
    """Whether the probe is a grid of hyperplanes or slabs, on a lattice of one dimension."""
    return design.is_grid and isinstance(design.unit_probe, Unbounded) and design.probe.lattice.dim == 1


def sawtooth(design: Design, effort: Effort) -> Estimate:
    """The variance for an isotropic plane or slab grid on a solid."""
    if not (design.space == 3 and has_layers(design) and design.is_blind and is_full(design.target, 3)):
        raise OutOfReach
    arithmetic, slab = effort.arithmetic, design.unit_probe
    period = arithmetic.number(design.probe.lattice._cell())
    thickness = arithmetic.number(slab.thickness) if isinstance(slab, Slab) else None
    count = int(span(design) / float(period)) + 1
    effort.spend(40 * count * effort.price)
    field = RadialField(design.target, effort)  # type: ignore[arg-type]
    if count > 100 or not field.solid._has_formulas:
        field.tabulate()
    starts = arithmetic.array(np.arange(count)) * period

    def integrand(rows: Any, x: Any) -> Estimate:
        r, weight = starts[rows, None] + x, 1 - x * (2 / period)
        if thickness is not None:  # the tents of the slabs on either side, less what is left of them
            left, right = np.maximum(thickness - x, 0), np.maximum(x + (thickness - period), 0)
            weight = weight * thickness**2 - left * left + right * right
        return field.of(r).times(r * weight)

    knots = [] if thickness is None else [thickness, period - thickness]
    edges = panel_edges(0, np.minimum(field.reach - starts, period), *(kink - starts for kink in field.kinks), *knots)
    found = integrate(integrand, edges, arithmetic, rtol=effort.rtol).total()
    return found.times(2 * arithmetic.pi / period)
