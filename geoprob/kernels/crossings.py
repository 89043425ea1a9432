"""The number of times a curve crosses a grid of parallel lines or planes."""

import math

import numpy as np

from geoprob.kernels.jit import jit, threaded


@jit
def step_variance(places: np.ndarray, steps: np.ndarray) -> float:
    """The variance of a periodic function on [0, 1] that jumps by `steps` at `places`."""
    level = at = first = second = 0.0
    for i in np.argsort(places):
        first, second = first + level * (places[i] - at), second + level * level * (places[i] - at)
        level, at = level + steps[i], places[i]
    return second + level * level * (1 - at) - (first + level * (1 - at)) ** 2


@jit
def _moments(edges: np.ndarray, normals: np.ndarray) -> np.ndarray:
    out = np.zeros((len(normals), 2))
    places, steps = np.empty(2 * len(edges)), np.empty(2 * len(edges))
    for row in range(len(normals)):
        count, before = 0, np.nan
        for edge in edges:
            start = end = 0.0
            for axis in range(edges.shape[2]):
                start, end = start + edge[0, axis] * normals[row, axis], end + edge[1, axis] * normals[row, axis]
            out[row, 0] += abs(end - start)
            sign = 1.0 if end > start else -1.0
            if start == before and steps[count - 1] == -sign:  # the curve runs on, so the two jumps cancel
                count -= 1
            else:
                places[count], steps[count], count = start - math.floor(start), sign, count + 1
            places[count], steps[count], count, before = end - math.floor(end), -sign, count + 1, end
        out[row, 1] = step_variance(places[:count], steps[:count])
    return out


def crossing_moments(edges: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Rows (mean, variance) for grids with these normals, whose length is one over the spacing."""
    edges, step = np.ascontiguousarray(edges), max(1, 200_000 // len(edges))
    starts = range(0, len(normals), step)
    return np.concatenate(
        list(threaded(lambda i: _moments(edges, np.ascontiguousarray(normals[i : i + step])), starts))
    )
