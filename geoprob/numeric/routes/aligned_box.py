"""A box along the axes of a rectangular grid of points, lines or planes. It is exact, however fine the grid.

The content is a product of independent factors, one for each axis. Along the flats that is the side. Across them it is
the number of steps in the side, rounded up or down: with the mean m, its variance is frac(m) (1 - frac(m)).
"""

import math
from fractions import Fraction
from numbers import Rational

from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.lattice import axis_steps
from geoprob.geometry.value import is_plain
from geoprob.kernels.arithmetic import DOUBLE, decimal
from geoprob.kernels.quadrature import Inexact
from geoprob.numeric.effort import Effort
from geoprob.numeric.pairing.flat_sums import is_flat_or_points
from geoprob.numeric.routes.route import Route

_MAX_MEAN = 1e100  # whose square is still a double
_ROUNDINGS = 2  # of a side and a step


def _applies(design: Design) -> bool:
    target = design.target
    if design.is_isotropic or not (design.is_grid and facts.is_box(target) and target.dim == design.space):
        return False
    if not is_flat_or_points(design) or axis_steps(design.probe.lattice) is None:
        return False
    is_upright = not any(design.orientation[:3])  # the angle, or the axis of the quaternion
    return is_upright and all(map(is_plain, facts.sizes(target)))


def _means(design: Design) -> list[Fraction] | None:
    """Of each factor, as fractions, so that a side of 4.2 is 14 steps of 0.3. None if a side is no fraction."""
    halves = facts.semi_axes(facts.with_sizes(design.target, decimal))
    if not all(isinstance(half, Rational) for half in halves):  # a user's box may derive them from its sizes
        return None
    steps = [1] * design.probe.dim + (axis_steps(design.probe.lattice) or [])
    return [2 * Fraction(half) / decimal(step) for half, step in zip(halves, steps, strict=True)]


def is_clear(design: Design) -> bool:
    """Whether the fractions say what was meant. A side of 1 is not quite 3 steps of 1/3, which is a rounded decimal."""
    if (means := _means(design)) is None or math.prod(means) > _MAX_MEAN:
        return False
    counts = means[design.probe.dim :]
    return not any(0 < abs(count - round(count)) < _ROUNDINGS * DOUBLE.eps * count for count in counts)


def by_axes(design: Design, effort: Effort) -> Inexact:
    squared_mean, second = Fraction(1), Fraction(1)
    for axis, mean in enumerate(_means(design) or []):
        variance = mean % 1 * (1 - mean % 1) if axis >= design.probe.dim else 0
        squared_mean, second = squared_mean * mean**2, second * (mean**2 + variance)
    value = effort.arithmetic.number(second - squared_mean)
    return Inexact(value, value * effort.arithmetic.eps)


ROUTE = Route(
    "product over the axes",
    "a box along the axes of a grid of points, lines or planes",
    _applies,
    by_axes,
    any_precision=True,
)
