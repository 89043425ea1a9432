"""Isotropic flats and grids of flats or points, whose terms depend on one distance each: (2.4), (4.13), (4.15)."""

from collections.abc import Callable

import numpy as np

from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.lattice import count_within
from geoprob.kernels.arithmetic import Arithmetic, Numbers
from geoprob.kernels.elliptic import complete_integrals
from geoprob.kernels.quadrature import Inexact
from geoprob.numeric.effort import Effort
from geoprob.numeric.first_moments import grid_variance, span
from geoprob.numeric.pairing.lattice_vectors import shells

BALL_PRICE = 3  # of one value of `ball_along_flat`, in the units of `Effort`
_MANY_POINTS = 30_000  # of a lattice, within reach: beyond that an interpolant of the covariogram is quicker
_NOISE = 6  # roundings of the largest term, in what a ball gives


def is_flat_or_points(design: Design) -> bool:
    """Whether the probe is a flat, or a grid of flats or of points."""
    return facts.is_flat(design.unit_probe) or (design.is_grid and facts.is_point(design.unit_probe))


def has_few_terms(design: Design) -> bool:
    """Whether it is such a design, and an integral for each of its distances is quick in doubles."""
    if not is_flat_or_points(design):
        return False
    return not design.is_grid or count_within(facts.basis(design.probe.lattice), span(design)) < _MANY_POINTS


def ball_along_flat(space: int, dim: int, diameter: Numbers, distance: Numbers, arithmetic: Arithmetic) -> Inexact:
    """A ball's covariogram over its content, integrated over a flat that passes the origin at this distance."""
    y = np.minimum(distance / diameter, arithmetic.number(1))
    gap, square = 1 - y, y * y
    if space == 3 and dim != 1:
        value = gap * gap * (y + 2) / 2 if dim == 0 else gap * gap * gap * (square + 3 * y + 1) * (arithmetic.pi / 5)
        size = gap + value
    elif dim == 0:
        root = np.sqrt(gap * (y + 1))
        value, size = (arithmetic.call("atan2", root, y) - y * root) * (2 / arithmetic.pi), root
    elif space == 3:
        root = np.sqrt(gap * (y + 1))
        logarithm = arithmetic.call("log", (root + 1) / np.maximum(y, arithmetic.eps))
        value, size = (root * (square + 2) - square * (4 - square) * logarithm) * 3 / 8, root + y / 4
    else:
        first, second = complete_integrals(np.where(distance > 0, y, y + 1), arithmetic)
        value = np.where(distance > 0, (square + 1) * second - 2 * square * first, 1) * (8 / (3 * arithmetic.pi))
        size = first
    return Inexact(value, size * (_NOISE * arithmetic.eps)).times(diameter**dim)


def summed_over_flats(design: Design, summed: Callable[[Numbers, Numbers], Inexact], effort: Effort) -> Inexact:
    """A route's result, from the weighted sum of the covariogram's integrals over flats at given distances."""
    arithmetic = effort.arithmetic
    if not design.is_grid:
        return summed(arithmetic.zeros(1), arithmetic.zeros(1) + 1)
    effort.spend(count_within(facts.basis(design.probe.lattice), span(design)) / 10 * effort.price)
    distances, counts = shells(design.probe.lattice, span(design), arithmetic)
    return grid_variance(summed(distances, arithmetic.array(counts)), design, arithmetic)
