"""Compiled loops for Boolean realisations."""

import math

import numpy as np

from geoprob.kernels.jit import jit


@jit
def near_pairs(
    centres: np.ndarray, axes: np.ndarray, sweep: int, owners: np.ndarray, germs: np.ndarray, radii: np.ndarray
) -> np.ndarray:
    """Rows (grain, piece) for the segments centre ± axis that the ball about each germ meets. A point has a zero axis.

    `centres` has a table for each realisation, or one for all, sorted by the coordinate `sweep`.
    """
    pairs, count = np.empty((4 * len(germs) + 16, 2), np.int64), 0
    extent = np.abs(axes[:, sweep]).max()
    for g in range(len(germs)):
        row, reach = owners[g] % len(centres), radii[g] + extent
        first, last = 0, centres.shape[1]
        while first < last:
            middle = (first + last) // 2
            if centres[row, middle, sweep] < germs[g, sweep] - reach:
                first = middle + 1
            else:
                last = middle
        if count + centres.shape[1] > len(pairs):
            pairs = np.concatenate((pairs, np.empty((len(pairs) + centres.shape[1], 2), np.int64)))
        count = _meeting(centres[row], axes, first, sweep, reach, germs[g], radii[g], g, pairs, count)
    return pairs[:count]


@jit
def _meeting(
    centres: np.ndarray,
    axes: np.ndarray,
    first: int,
    sweep: int,
    reach: float,
    germ: np.ndarray,
    radius: float,
    g: int,
    pairs: np.ndarray,
    count: int,
) -> int:
    for i in range(first, len(centres)):
        if centres[i, sweep] > germ[sweep] + reach:
            break
        along = length = square = 0.0
        for j in range(len(germ)):
            along, length = along + (germ[j] - centres[i, j]) * axes[i, j], length + axes[i, j] ** 2
        t = min(max(along / length, -1.0), 1.0) if length else 0.0
        for j in range(len(germ)):
            square += (germ[j] - centres[i, j] - t * axes[i, j]) ** 2
        pairs[count, 0], pairs[count, 1] = g, i
        count += square <= radius * radius
    return count


@jit
def round_grains_on_lines(
    rng: np.random.Generator, runs: int, density: float, low: float, high: float, solid: bool, lines: int, length: float
) -> np.ndarray:
    """Rows (covered length, entries into a grain) for disks, or `solid` spheres, on parallel lines a unit apart.

    Radii are uniform from `low` to `high`. The circles in the plane of the lines come from left to right, so each
    line's union is a stack, and nothing is sorted.
    """
    height, out = lines - 1 + 2 * high, np.zeros((runs, 2))
    step = 1 / (density * height * (low + high if solid else 1.0))
    room = int(min((length + 2 * high) / step, 1e9) * min(1.0, 4 * high / height) * 2) + 200
    starts, ends, tops = np.empty((lines, room)), np.empty((lines, room)), np.empty(lines, np.int64)
    starts[:, 0] = ends[:, 0] = -np.inf
    for run in range(runs):
        tops[:] = 0
        x = step * rng.standard_exponential() - high
        while x < length + high:
            y = height * rng.random() - high
            if solid:  # a plane meets a sphere in proportion to its radius, at a uniform height
                square = (low * low + (high * high - low * low) * rng.random()) * (1 - rng.random() ** 2)
            else:
                square = (low + (high - low) * rng.random()) ** 2
            radius = math.sqrt(square)
            for line in range(max(math.ceil(y - radius), 0), min(math.floor(y + radius) + 1, lines)):
                half, top = math.sqrt(max(square - (line - y) ** 2, 0.0)), tops[line]
                start, end = x - half, x + half
                while ends[line, top] >= start:
                    start, end, top = min(start, starts[line, top]), max(end, ends[line, top]), top - 1
                top = min(top + 1, room - 1)
                starts[line, top], ends[line, top], tops[line] = start, end, top
            x += step * rng.standard_exponential()
        covered, entries = 0.0, 0
        for line in range(lines):
            for k in range(1, tops[line] + 1):
                covered += max(min(ends[line, k], length) - max(starts[line, k], 0.0), 0.0)
                entries += (starts[line, k] > 0) & (starts[line, k] < length)
        out[run, 0], out[run, 1] = covered, entries
    return out
