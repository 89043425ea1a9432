"""The probability that an isotropic grid of boxes catches both of two points, and its sum over pairs.

It is the mean, over a circle or a sphere, of a product of periodic tents.
"""

import math

import numpy as np

from geoprob.kernels.jit import inlined, jit

TERMS = 8  # of the polynomial in each cell of a table

_SINE_TAIL = tuple((-1) ** k / math.factorial(2 * k + 5) for k in reversed(range(9)))


@inlined
def _kink(index: int, side: float, spacing: float) -> float:
    """The kinks of a tent, in rising order from 0: three a period."""
    narrow = min(side, spacing - side)
    part = index % 3
    return index // 3 * spacing + (0.0 if part == 0 else narrow if part == 1 else spacing - narrow)


@inlined
def _tent(x: float, piece: int, side: float, spacing: float) -> tuple[float, float]:
    """The value and the slope at x, which lies after kink number `piece`."""
    floor, part = max(2 * side - spacing, 0.0) / spacing, piece % 3
    if part == 1:
        return floor, 0.0
    slope = (part - 1) / spacing
    return floor + slope * (x - _kink(piece + (part == 0), side, spacing)), slope


@inlined
def _last_kink(r: float, side: float, spacing: float) -> int:
    index = 3 * int(r / spacing) + 3
    while index > 0 and _kink(index, side, spacing) >= r:
        index -= 1
    return index


@inlined
def _leg(r: float, x: float) -> float:
    return math.sqrt(max((r - x) * (r + x), 0.0))


@inlined
def _sine_tail(x: float) -> float:
    """(sin x - x + x³/6) / x⁵, up to pi/2."""
    total = 0.0
    for term in _SINE_TAIL:
        total = total * x * x + term
    return total


@jit
def circle_means(radii: np.ndarray, sides: np.ndarray, spacings: np.ndarray) -> np.ndarray:
    """In closed form, arc by arc. Each arc is expanded about its middle, so a large radius cancels nothing."""
    means = np.empty(len(radii))
    a, b, period_a, period_b = sides[0], sides[1], spacings[0], spacings[1]
    for n, r in enumerate(radii):
        i, j, x, y, total = _last_kink(r, a, period_a), 0, r, 0.0, 0.0
        while i >= 0 and r > 0:
            column, row = i, j
            next_x, next_y = _kink(i, a, period_a), _kink(j + 1, b, period_b)
            if next_y < r and next_x * next_x < (r - next_y) * (r + next_y):
                next_x, j = _leg(r, next_y), j + 1
            else:
                next_y, i = _leg(r, next_x), i - 1
            if (column % 3 != 1 or 2 * a > period_a) and (row % 3 != 1 or 2 * b > period_b):
                half = math.asin(math.sqrt((next_x - x) ** 2 + (next_y - y) ** 2) / (2 * r))
                stretch = r / math.sqrt((x + next_x) ** 2 + (y + next_y) ** 2)
                mid_x, mid_y = (x + next_x) * stretch, (y + next_y) * stretch
                f, f_slope = _tent(mid_x, column, a, period_a)
                g, g_slope = _tent(mid_y, row, b, period_b)
                single, double = half**5 * _sine_tail(half), 16 * half**5 * _sine_tail(2 * half)
                total += (
                    2 * half * f * g
                    + (f * g_slope * mid_y + g * f_slope * mid_x) * (2 * single - half**3 / 3)
                    + f_slope * g_slope * mid_x * mid_y * (2 * double - 4 * single - 2 * half**3 / 3)
                )
            x, y = next_x, next_y
        means[n] = total * 2 / math.pi if r > 0 else a * b / (period_a * period_b)
    return means


@inlined
def _look_up(table: np.ndarray, place: float) -> tuple[float, int]:
    cell = min(int(place), len(table) - 1)
    row, x = np.uint64(cell), 2 * (place - cell) - 1
    square = x * x
    low = table[row, 0] + x * table[row, 1] + square * (table[row, 2] + x * table[row, 3])
    high = table[row, 4] + x * table[row, 5] + square * (table[row, 6] + x * table[row, 7])
    return low + square * square * high, cell


@jit
def sphere_means(
    radii: np.ndarray, sides: np.ndarray, spacings: np.ndarray, table: np.ndarray, step: float, rule: np.ndarray
) -> np.ndarray:
    """The height on a sphere is uniform, and at each height the mean over a circle is read from `table`.

    `rule` has rows (node, weight) on (0, 1). Panels end at the kinks in height, and where the circle touches a kink.
    """
    means = np.empty(len(radii))
    a, b, c, period_a, period_b, period_c = sides[0], sides[1], sides[2], spacings[0], spacings[1], spacings[2]
    for n, r in enumerate(radii):
        i, j, k, z, total = _last_kink(r, a, period_a), _last_kink(r, b, period_b), 0, 0.0, 0.0
        while z < r:
            ends = _leg(r, _kink(i, a, period_a)), _leg(r, _kink(j, b, period_b)), _kink(k + 1, c, period_c)
            end = min(ends[0] if i else r, ends[1] if j else r, ends[2])
            if end > z and (k % 3 != 1 or 2 * c > period_c):
                for m in range(len(rule)):
                    height = z + (end - z) * rule[m, 0]
                    circle = _look_up(table, _leg(r, height) / step)[0]
                    total += (end - z) * rule[m, 1] * circle * _tent(height, k, c, period_c)[0]
            i, j, k = i - (i > 0 and ends[0] <= end), j - (j > 0 and ends[1] <= end), k + (ends[2] <= end)
            z = max(z, end)
        means[n] = total / r if r > 0 else a * b * c / (period_a * period_b * period_c)
    return means


@jit
def tabulated_pairs(
    points: np.ndarray, first: int, stop: int, table: np.ndarray, errors: np.ndarray, step: float, skipped: np.ndarray
) -> tuple[float, float, int]:
    """Sum a table of the distance, and its errors, from points first <= i < stop to all later ones.

    `points` has three rows. The distances in cells whose error is negative go to `skipped`, and are counted.
    """
    total, error, count = 0.0, 0.0, 0
    distances = np.empty(points.shape[1])
    for i in range(first, stop):
        x, y, z = points[0, i], points[1, i], points[2, i]
        xs, ys, zs = points[0, i + 1 :], points[1, i + 1 :], points[2, i + 1 :]
        for j in range(len(xs)):
            distances[j] = math.sqrt((xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2)
        own = 0.0
        for j in range(len(xs)):
            value, cell = _look_up(table, distances[j] * (1 / step))
            if errors[cell] < 0:
                skipped[count], count = distances[j], count + 1
            else:
                own, error = own + value, error + errors[cell]
        total += own
    return total, error, count
