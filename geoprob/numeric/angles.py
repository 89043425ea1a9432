"""The mean over the angle of a planar probe."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geoprob.kernels.arithmetic import DOUBLE
from geoprob.kernels.quadrature import Estimate, integrate


def mean_between_kinks(
    function: Callable[[np.ndarray], Any], period: float, kinks: Any = (), rtol: float = 1e-13
) -> Estimate:
    """For a function with few kinks. Those that are not listed are found by bisection."""
    edges = np.unique(np.r_[np.linspace(0, period, 9), np.mod(kinks, period)])
    found = integrate(
        lambda _, angles: np.reshape(function(angles.ravel()), angles.shape),
        edges[None],
        DOUBLE,
        rtol=rtol,
        max_panels=600,
    )
    return found.total().times(1 / period)


def mean_by_doubling(
    function: Callable[[np.ndarray], Any], period: float, rtol: float, most: float, least: int = 32
) -> Estimate:
    """The trapezoid rule, for a function with very many weak kinks, on at most about `most` angles.

    The error is the spread of the four rules that each take every fourth angle.
    """
    count, start = least, 0.1234567 * period  # off the axes, where edges drawn on pixels all have their kink
    values = np.asarray(function(start + period * np.arange(count) / count))
    while True:
        mean, quarters = values.mean(), values.reshape(-1, 4).mean(axis=0)
        error = abs(quarters - mean).max()
        if error <= rtol * abs(mean) or 2 * count > most:
            return Estimate(mean, error + 8 * DOUBLE.eps * abs(mean))
        values = np.column_stack([values, function(start + period * (np.arange(count) + 0.5) / count)]).ravel()
        count *= 2
