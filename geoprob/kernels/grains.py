"""Compiled loops for Boolean realisations."""

import math

import numpy as np

from geoprob.kernels.jit import inlined, jit

_BLOCK = 256  # circles drawn at a time
_MIDDLE = 0.5 + 2.0**-33
_LOG_2, _ROOT_HALF_BITS = math.log(2), int(np.float64(0.5**0.5).view(np.int64))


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


@inlined
def _uniform_pair(counter: np.uint64) -> tuple[float, float]:
    """Two numbers in (0, 1) by SplitMix64. A call into numpy's generator would cost more than all the geometry."""
    z = counter * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return np.int32(z >> np.uint64(32)) * 2.0**-32 + _MIDDLE, np.int32(z) * 2.0**-32 + _MIDDLE


@jit
def _circles(counter: np.uint64, low: float, high: float, solid: bool, table: np.ndarray) -> None:
    """Fill three rows: exponential numbers, uniform numbers, and squared radii. The loops run on vector units."""
    steps, heights, squares = table[0], table[1], table[2]
    for i in range(len(steps)):
        steps[i], heights[i] = _uniform_pair(counter + np.uint64(2 * i))
        size, depth = _uniform_pair(counter + np.uint64(2 * i + 1))
        # A plane meets a sphere in proportion to its radius, at a uniform depth.
        section = (low * low + (high * high - low * low) * size) * (1 - depth * depth)
        squares[i] = section if solid else (low + (high - low) * size) ** 2
    bits = steps.view(np.int64)
    for i in range(len(steps)):  # minus the logarithm, to 1e-12: libm's is not vectorised
        power = (bits[i] - _ROOT_HALF_BITS) >> 52
        mantissa = np.int64(bits[i] - (power << 52)).view(np.float64)
        t = (mantissa - 1) / (mantissa + 1)
        q = t * t
        series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q / 13)))))
        bits[i] = np.float64(-2 * t * series - np.int32(power) * _LOG_2).view(np.int64)


@jit
def round_grains_on_lines(
    counter: np.uint64, runs: int, density: float, low: float, high: float, solid: bool, lines: int, length: float
) -> np.ndarray:
    """Rows (covered length, entries into a grain) for disks, or `solid` spheres, on parallel lines a unit apart.

    Radii are uniform from `low` to `high`, and `counter` starts the random numbers. The circles in the plane of the
    lines come from left to right. A gap then lies between the last end of the chords so far and the first start of
    the rest, so nothing is sorted and no branch depends on chance.
    """
    height, tried, out = lines - 1 + 2 * high, math.ceil(2 * high), np.zeros((runs, 2))
    step = 1 / (density * height * (low + high if solid else 1.0))
    most = (length + 2 * high) / step * 2 * high / height  # chords on a line; the room is ten deviations more
    room, rows = int(most + 10 * math.sqrt(most)) + 30, lines + 2 * tried + 1
    # Each line has a row of `room` chords, as (centre, squared half length), and `tops` points past the last.
    chords, bottoms = np.empty(2 * rows * room), np.arange(rows).astype(np.uint64) * np.uint64(2 * room)
    table, used, tops = np.empty((3, _BLOCK)), _BLOCK, bottoms.copy()
    steps, heights, squares, one = table[0], table[1], table[2], np.uint64(1)
    for run in range(runs):
        tops[:], x = bottoms, -high
        while x <= length + high:
            if used == _BLOCK:
                _circles(counter, low, high, solid, table)
                counter, used = counter + np.uint64(2 * _BLOCK), 0
            for i in range(np.uint64(used), np.uint64(_BLOCK)):
                x, used = x + step * steps[i], used + 1
                if x > length + high:
                    break
                y = height * heights[i] + (tried - high)  # line 0 is row `tried`
                first = np.floor(y - high + 1)
                row, across, square = np.uint64(np.int32(first)), first - y, squares[i]
                for _ in range(tried):
                    top, rest = tops[row], square - across * across
                    chords[top], chords[top + one] = x, rest
                    tops[row] = top + np.uint64(2 * (rest > 0))
                    row, across = row + one, across + 1
        covered, entries = 0.0, 0
        for line in range(tried, tried + lines):
            own = chords[bottoms[line] : tops[line]]
            n, first_start, last_end, gaps = len(own) // 2, length, 0.0, 0.0
            for j in range(n):
                at = np.uint64(2 * (n - 1 - j))
                half = math.sqrt(own[at + one])
                first_start = min(first_start, own[at] - half)
                own[at], own[at + one] = first_start, own[at] + half
            for j in range(n):
                at = np.uint64(2 * j)
                gap = own[at] - last_end
                gaps, entries = gaps + max(gap, 0.0), entries + ((gap > 0) & (own[at] < length))
                last_end = max(last_end, own[at + one])
            covered += max(min(last_end, length) - gaps, 0.0)
        out[run, 0], out[run, 1] = covered, entries
    return out
