"""A box along the axes of a rectangular grid of points, lines or planes. It is exact, however fine the grid.

The content is a product of independent factors, one for each axis. Along the flats that is the side. Across them it is
the number of steps in the side, rounded up or down: with the mean m, its variance is frac(m) (1 - frac(m)).
"""

from fractions import Fraction

from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.lattice import axis_steps
from geoprob.geometry.value import is_plain
from geoprob.kernels.arithmetic import decimal
from geoprob.kernels.quadrature import Inexact
from geoprob.numeric.effort import Effort
from geoprob.numeric.pairing.flat_sums import is_flat_or_points
from geoprob.numeric.routes.route import Route


def _applies(design: Design) -> bool:
    target = design.target
    if design.is_isotropic or not (design.is_grid and facts.is_box(target) and target.dim == design.space):
        return False
    if not is_flat_or_points(design) or axis_steps(design.probe.lattice) is None:
        return False
    is_upright = not any(design.orientation[:3])  # the angle, or the axis of the quaternion
    return is_upright and all(map(is_plain, facts.sizes(target)))


def by_axes(design: Design, effort: Effort) -> Inexact:
    """In fractions, so that a side of 4.2 is 14 steps of 0.3 and nothing cancels."""
    halves = facts.semi_axes(facts.with_sizes(design.target, decimal))
    steps, along = axis_steps(design.probe.lattice) or [], design.probe.dim
    squared_mean, second = Fraction(1), Fraction(1)
    for axis, half in enumerate(halves):
        mean, variance = 2 * Fraction(half), Fraction(0)
        if axis >= along:
            mean /= decimal(steps[axis - along])
            variance = mean % 1 * (1 - mean % 1)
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
