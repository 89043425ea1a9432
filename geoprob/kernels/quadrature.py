"""Many one-dimensional integrals at once, split at their kinks, in any arithmetic.

Each panel is mapped by x = 3t² - 2t³, which makes half-integer powers at its ends analytic, and is then
bisected until two Gauss rules agree.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import mpmath
import numpy as np

from geoprob.kernels.arithmetic import Arithmetic

_BLOCK = 512  # panels evaluated together: keeps memory flat however deep integrals nest
_MAX_DEPTH = 40


class Estimate(NamedTuple):
    """A value, or an array of them, with its absolute error."""

    value: Any
    error: Any

    def plus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.error + other.error)

    def times(self, factor: Any) -> "Estimate":
        return Estimate(self.value * factor, self.error * abs(factor))

    def total(self, weights: Any = 1) -> "Estimate":
        return Estimate(np.sum(self.value * weights), np.sum(self.error * abs(weights)))


Integrand = Callable[[Any, Any], Any]


def _legendre_rule(order: int, digits: int) -> tuple[list[Any], list[Any]]:
    nodes, weights = [], []
    with mpmath.workdps(digits + 10):
        for start in np.polynomial.legendre.leggauss(order)[0][: order // 2]:
            x = mpmath.mpf(start)
            for _ in range(2 + int(np.log2(max(digits / 14, 1)))):
                before, value = mpmath.mpf(1), x
                for j in range(2, order + 1):
                    before, value = value, ((2 * j - 1) * x * value - (j - 1) * before) / j
                slope = order * (x * value - before) / (x * x - 1)
                x -= value / slope
            nodes += [(1 + x) / 2, (1 - x) / 2]
            weights += [1 / ((1 - x * x) * slope**2)] * 2
    return nodes, weights


@cache
def _rules(arithmetic: Arithmetic) -> tuple[Any, Any, Any]:
    """The nodes on [0, 1] of a coarse and a fine Gauss rule, side by side, and the weights of each."""
    half = arithmetic.digits // 2
    coarse, fine = (_legendre_rule(order, arithmetic.digits) for order in (2 * half, 2 * (half + half // 3)))
    return arithmetic.array(coarse[0] + fine[0]), arithmetic.array(coarse[1]), arithmetic.array(fine[1])


def integrate(
    integrand: Integrand,
    edges: Any,
    arithmetic: Arithmetic,
    *,
    rtol: Any = 0,
    atol: Any = 0,
    max_panels: int = 4000,
    least_depth: int = 0,
) -> Estimate:
    """Integrate over each row of `edges`, which lists that integral's limits and kinks in rising order.

    `integrand(rows, x)` gets one row number and one row of nodes for each panel. It returns values, or an
    Estimate whose errors are carried into the result. An integral stops at `max_panels` new panels, and its
    error then says what is left. Two rules can agree by chance on an integrand with many unlisted kinks, so for
    such a one `least_depth` asks for that many bisections in any case.
    """
    nodes, coarse, fine = _rules(arithmetic)
    count = len(edges)
    rows, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
    start, length = edges[rows, column], edges[rows, column + 1] - edges[rows, column]
    left, width = arithmetic.zeros(len(rows)), arithmetic.number(1)
    value, error, spent = arithmetic.zeros(count), arithmetic.zeros(count), np.zeros(count, int)
    tolerance = None
    for depth in range(_MAX_DEPTH + 1):
        sums = arithmetic.zeros((4, len(rows)))
        for first in range(0, len(rows), _BLOCK):
            block = slice(first, first + _BLOCK)
            t = left[block, None] + nodes * width if depth else nodes
            found = integrand(rows[block], start[block, None] + length[block, None] * (t * t * (3 - 2 * t)))
            slope = t * (1 - t)
            if isinstance(found, Estimate):
                sums[3, block] = np.broadcast_to(found.error * slope, found.value.shape)[:, len(coarse) :] @ fine
                found = found.value
            found = found * slope
            sums[0, block] = found[:, : len(coarse)] @ coarse
            sums[1, block] = found[:, len(coarse) :] @ fine
            sums[2, block] = abs(found[:, len(coarse) :]) @ fine
        rough, best, size, inherited = sums * (length * (6 * width))
        if tolerance is None:
            tolerance = arithmetic.zeros(count)
            np.add.at(tolerance, rows, size)
            tolerance = tolerance * max(rtol, 8 * arithmetic.eps) + atol
        gap = abs(best - rough)
        done = (
            (gap <= tolerance[rows] + 2 * inherited) & (depth >= least_depth)
            | (spent[rows] > max_panels)
            | (depth == _MAX_DEPTH)
        )
        np.add.at(value, rows[done], best[done])
        np.add.at(error, rows[done], (gap + inherited + size * (2 * arithmetic.eps))[done])
        if done.all():
            break
        width = width / 2
        rows, start, length = (np.tile(part[~done], 2) for part in (rows, start, length))
        left = np.concatenate([left[~done], left[~done] + width])
        spent += np.bincount(rows, minlength=count)
    return Estimate(value, error)


def panel_edges(lower: Any, upper: Any, *kinks: Any) -> Any:
    """Rows of edges for `integrate`: the limits, and those of the kinks (a column each) between them."""
    columns = np.stack(np.broadcast_arrays(*map(np.atleast_1d, (lower, upper, *kinks))), axis=-1)
    low = columns[:, :1]
    return np.sort(np.minimum(np.maximum(columns, low), np.maximum(columns[:, 1:2], low)), axis=1)
