"""How much of the plane is covered once, twice and so on by equal rectangles."""

import numpy as np

from geoprob.kernels.jit import jit


@jit
def _sweep(x: np.ndarray, lows: np.ndarray, highs: np.ndarray, steps: np.ndarray, y: np.ndarray) -> np.ndarray:
    """At each x the depth changes by a step between two ranks of y."""
    areas, depth, since = np.zeros(len(x) // 2 + 1), np.zeros(len(y), np.int64), np.zeros(len(y))
    for event in range(len(x)):
        for slab in range(lows[event], highs[event]):
            areas[depth[slab]] += (x[event] - since[slab]) * (y[slab + 1] - y[slab])
            depth[slab], since[slab] = depth[slab] + steps[event], x[event]
    return areas


def covered_areas(low: np.ndarray, high: np.ndarray, width: float, most_work: float) -> np.ndarray | None:
    """Entry k is the area under exactly k rectangles, from k = 1; or None if that takes more than `most_work` steps.

    `low` and `high` have a row for x and one for y, and no rectangle is wider than `width`. The plane is cut into
    bands of that width, so that a rectangle is swept with its neighbours only.
    """
    band = np.floor(low[0] / width)
    cut = np.clip((band + 1) * width, low[0], high[0])
    bands = np.r_[band, band + 1, band, band + 1]
    x, y = np.r_[low[0], cut, cut, high[0]], np.r_[low[1], low[1], high[1], high[1]]
    by_y, by_x, pieces = np.lexsort((y, bands)), np.lexsort((x, bands)), 2 * len(band)
    ranks = np.empty(len(y), np.int64)
    ranks[by_y] = np.arange(len(y))
    lows, highs = ranks[by_x % pieces], ranks[by_x % pieces + pieces]
    if (highs - lows).sum() > most_work:
        return None
    areas = _sweep(x[by_x], lows, highs, np.where(by_x < pieces, 1, -1), y[by_y])
    areas[0] = 0
    return areas[: len(band) + 1]
