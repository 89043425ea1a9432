"""Carlson's symmetric elliptic integrals by duplication: Carlson (1995).

The same code runs on arrays of any arithmetic, whose spacing is `eps`, and is compiled for single doubles.
"""

from typing import Any

import numpy as np

ULPS = 64  # a bound on the rounding error of R_G: two for each duplication, and no term cancels
_ORDER = 6  # of the first term that the series leave out

_Numbers = Any


def is_any(flags: np.ndarray) -> bool:
    """It has a name so that the compiled code, which has one flag, can do without numpy's."""
    return bool(np.any(flags))


def in_order(x: _Numbers, y: _Numbers, z: _Numbers) -> tuple[_Numbers, _Numbers, _Numbers]:
    lesser, greater = np.minimum(x, y), np.maximum(x, y)
    return np.minimum(lesser, z), np.maximum(lesser, np.minimum(greater, z)), np.maximum(greater, z)


def off_zero(x: _Numbers, y: _Numbers, z: _Numbers, eps: _Numbers) -> tuple[_Numbers, _Numbers, _Numbers]:
    """An argument that rounding has taken to zero or below is taken as tiny beside the others."""
    low, middle, high = in_order(x, y, z)
    if not is_any(low <= 0):
        return x, y, z
    tiny = (np.maximum(middle, high * (middle <= 0)) + (high <= 0)) * eps**4
    return np.maximum(x, tiny * (x <= 0)), np.maximum(y, tiny * (y <= 0)), np.maximum(z, tiny * (z <= 0))


def are_apart(x: _Numbers, y: _Numbers, z: _Numbers, p: _Numbers, eps: _Numbers) -> bool:
    """Whether the series would leave more than a rounding error."""
    return is_any(abs(x - p) + abs(y - p) + abs(z - p) > p * eps ** (1 / _ORDER))


def first_series(x: _Numbers, y: _Numbers, z: _Numbers) -> _Numbers:
    """R_F of close arguments."""
    mean = (x + y + z) / 3
    u, v = 1 - x / mean, 1 - y / mean
    second, third = u * v - (u + v) * (u + v), -u * v * (u + v)
    return (1 + (third / 14 + second * (second / 24 - 3 * third / 44) - second / 10)) / np.sqrt(mean)


def third_series(x: _Numbers, y: _Numbers, z: _Numbers, p: _Numbers) -> _Numbers:
    """R_J of close arguments."""
    mean = (x + y + z + 2 * p) / 5
    u, v, w = 1 - x / mean, 1 - y / mean, 1 - z / mean
    q, product = -(u + v + w) / 2, u * v * w
    second = u * v + w * (u + v) - 3 * q * q
    third = product + q * (2 * second + 4 * q * q)
    fourth = q * (2 * product + q * (second + 3 * q * q))
    higher = 3 * product * q * q / 26 - 3 * fourth / 22 + 9 * second * (second / 88 - third / 52)
    return (1 + (higher + third / 6 - 3 * second / 14)) / (mean * np.sqrt(mean))


def first_and_second(x: _Numbers, y: _Numbers, z: _Numbers, eps: _Numbers) -> tuple[_Numbers, _Numbers]:
    """R_F(x, y, z) and R_D(x, y, z)."""
    x, y, z = off_zero(x, y, z, eps)
    tail, scale = 0 * z, 1.0
    while are_apart(x, y, z, z, eps):
        a, b, c = np.sqrt(x), np.sqrt(y), np.sqrt(z)
        step = a * b + c * (a + b)
        tail = tail + 3 * scale / (c * (z + step))
        x, y, z, scale = (x + step) / 4, (y + step) / 4, (z + step) / 4, scale / 4
    return first_series(x, y, z), tail + scale * third_series(x, y, z, z)


def degenerate(x: _Numbers, y: _Numbers, eps: _Numbers) -> _Numbers:
    """R_C(x, y), which is R_F(x, y, y), for a positive y."""
    while is_any(abs(y - x) > 3 * y * eps ** (1 / _ORDER)):
        step = 2 * np.sqrt(x * y) + y
        x, y = (x + step) / 4, (y + step) / 4
    s = (y - x) / (x + 2 * y)
    return (1 + s * s * (924 + s * (440 + s * (1155 + 1260 * s))) / 3080) * np.sqrt(3 / (x + 2 * y))


def third(x: _Numbers, y: _Numbers, z: _Numbers, p: _Numbers, eps: _Numbers) -> _Numbers:
    """R_J(x, y, z, p), for a positive p."""
    x, y, z = off_zero(x, y, z, eps)
    p = off_zero(p, x + y, z, eps)[0]
    tail, scale = 0 * p, 1.0
    while are_apart(x, y, z, p, eps):
        a, b, c, d = np.sqrt(x), np.sqrt(y), np.sqrt(z), np.sqrt(p)
        step, product = a * b + c * (a + b), (d + a) * (d + b) * (d + c)
        ratio = 2 * d * (p + step) / product
        tail = tail + 6 * scale * degenerate(1 + 0 * ratio, ratio, eps) / product
        x, y, z, p, scale = (x + step) / 4, (y + step) / 4, (z + step) / 4, (p + step) / 4, scale / 4
    return tail + scale * third_series(x, y, z, p)


def mean_root(x: _Numbers, y: _Numbers, z: _Numbers, eps: _Numbers) -> _Numbers:
    """R_G(x, y, z), taken about the middle argument so that no term cancels."""
    x, y, z = off_zero(x, y, z, eps)
    low, middle, high = in_order(x, y, z)
    first, second = first_and_second(low, high, middle, eps)
    return (middle * first + (middle - low) * (high - middle) * second / 3 + np.sqrt(low * high / middle)) / 2


# All that compiled code may call.
SHARED = in_order, off_zero, are_apart, first_series, third_series, first_and_second, degenerate, third, mean_root
