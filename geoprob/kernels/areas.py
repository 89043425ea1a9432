"""Areas bounded by circles or by straight lines, and lengths of unions of intervals, exactly."""

import math

import numpy as np

from geoprob.kernels.jit import jit


@jit
def covered_area(circles: np.ndarray, least: int) -> float:
    """The area where the weights of the disks (x, y, radius, ±1) add up to `least` or more, by Green's theorem."""
    total, angles, steps = 0.0, np.empty(2 * len(circles) + 1), np.empty(2 * len(circles) + 1)
    for i, (x, y, radius, weight) in enumerate(circles):
        depth, count = 0.0, 1
        angles[0], steps[0] = math.pi, 0.0
        for j, (u, v, other, step) in enumerate(circles):
            gap = math.hypot(u - x, v - y)
            if j == i or gap >= radius + other:
                continue
            if gap <= abs(radius - other):
                depth += step * (other > radius or (other == radius and j < i))
                continue
            chord = math.sqrt((radius + other - gap) * (radius + other + gap) * (gap * gap - (radius - other) ** 2))
            half, towards = math.atan2(chord, gap * gap + (radius - other) * (radius + other)), math.atan2(v - y, u - x)
            for side in (-1, 1):
                angle = towards + side * half
                if abs(angle) > math.pi:  # the covered arc holds the start of the walk
                    angle, depth = angle - side * 2 * math.pi, depth + step
                angles[count], steps[count], count = angle, -side * step, count + 1
        at = -math.pi
        for k in np.argsort(angles[:count]):
            to = angles[k]
            if (depth + weight >= least) != (depth >= least):
                swept = x * (math.sin(to) - math.sin(at)) - y * (math.cos(to) - math.cos(at)) + radius * (to - at)
                total += weight * radius * swept / 2
            at, depth = to, depth + steps[k]
    return total


@jit
def clipped_area(normals: np.ndarray, limits: np.ndarray, size: float) -> float:
    """The area of the points x with normal·x <= limit for every row, within `size` of the origin."""
    corners, spare, count = np.empty((len(normals) + 8, 2)), np.empty((len(normals) + 8, 2)), 4
    for i in range(4):
        corners[i, 0], corners[i, 1] = size * (1 if i in (1, 2) else -1), size * (1 if i > 1 else -1)
    for row in range(len(normals)):
        kept = 0
        for i in range(count):
            p, q = corners[i], corners[(i + 1) % count]
            here = limits[row] - normals[row, 0] * p[0] - normals[row, 1] * p[1]
            there = limits[row] - normals[row, 0] * q[0] - normals[row, 1] * q[1]
            for crossing in range(2):
                if (here * there < 0 if crossing else here >= 0) and kept < len(spare):
                    t = here / (here - there) if crossing else 0.0
                    spare[kept, 0], spare[kept, 1], kept = p[0] + t * (q[0] - p[0]), p[1] + t * (q[1] - p[1]), kept + 1
        corners, spare, count = spare, corners, kept
    total = 0.0
    for i in range(count):
        total += corners[i, 0] * corners[(i + 1) % count, 1] - corners[i, 1] * corners[(i + 1) % count, 0]
    return total / 2


def covered_length(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The length of the union of the intervals in each column. Their ends can be sorted apart."""
    low, high = np.sort(low, axis=0), np.sort(high, axis=0)
    return high[-1] - low[0] - np.maximum(low[1:] - high[:-1], 0).sum(axis=0)
