"""Elliptic integrals on arrays of any arithmetic, where mpmath would take them one by one.

They take lengths, or their squares, and not a parameter, so none loses digits next to its logarithm.
"""

import numpy as np

from geoprob.kernels import carlson
from geoprob.kernels.arithmetic import EXTENDED, Arithmetic, Numbers


def _is_open(a: Numbers, b: Numbers, arithmetic: Arithmetic) -> np.ndarray:
    """Where the arithmetic mean is not yet their common limit. Its error is the square of their gap."""
    return abs(a - b) > a * np.sqrt(arithmetic.eps)


def first_kind(a: Numbers, b: Numbers, arithmetic: Arithmetic, start: Numbers = None) -> Numbers:
    """The integral of 1 / sqrt((z² + a²) (z² + b²)) over z from `start` on, or from 0. All have one shape.

    Landen's step z → (z - a b / z) / 2 halves it, and takes a and b to their two means. A negative z adds a half turn.
    """
    mean, angle, rows = np.ravel(a).copy(), np.full(np.size(a), arithmetic.pi / 2), np.arange(np.size(a))
    x, y, z = np.ravel(a), np.ravel(b), None if start is None else np.ravel(start)
    half_turns, scale = np.zeros(len(rows), int), 1
    while len(rows):
        product = x * y
        if z is not None:
            half_turns, scale = 2 * half_turns + (z < 0), 2 * scale
            z = np.where(z == 0, x * arithmetic.eps, z)
            z = (z - product / z) / 2
        x, y = (x + y) / 2, np.sqrt(product)
        is_open = _is_open(x, y, arithmetic)
        if is_open.all():
            continue
        done, left = np.flatnonzero(~is_open), np.flatnonzero(is_open)
        mean[rows[done]] = limit = (x[done] + y[done]) / 2
        if z is not None:
            angle[rows[done]] = (arithmetic.call("atan2", limit, z[done]) + half_turns[done] * arithmetic.pi) / scale
            z, half_turns = z[left], half_turns[left]
        rows, x, y = rows[left], x[left], y[left]
    return (angle / mean).reshape(np.shape(a))


def complete_first(y: Numbers, z: Numbers, arithmetic: Arithmetic) -> Numbers:
    """R_F(0, y, z), by the arithmetic-geometric mean, which takes far fewer steps than duplication."""
    _, y, z = carlson.off_zero(0 * y, y, z, arithmetic.eps)
    return first_kind(np.sqrt(y), np.sqrt(z), arithmetic)


def complete_integrals(b: Numbers, arithmetic: Arithmetic) -> tuple[Numbers, Numbers]:
    """K and E at the parameter 1 - b²."""
    a, lost, weight = 1 + 0 * b, (1 - b) * (1 + b) / 2, 1
    while True:
        lost, is_open = lost + (a - b) ** 2 * weight / 4, _is_open(a, b, arithmetic).any()
        a, b, weight = (a + b) / 2, np.sqrt(a * b), 2 * weight
        if not is_open:
            first = arithmetic.pi / 2 / a
            return first, first * (1 - lost)


def legendre(sine: np.ndarray, cosine: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """F and E in extended doubles, at an amplitude within a right angle of 0 and a parameter below 1.

    E is (19.25.10) of the DLMF for m > 0 and (19.25.9) otherwise, so that no term cancels.
    """
    x, y, is_positive = cosine**2, cosine**2 + (1 - m) * sine**2, m > 0
    first, second = carlson.first_and_second(x, np.where(is_positive, 1, y), np.where(is_positive, y, 1), EXTENDED.eps)
    rest = m * sine**2 * second / 3
    return sine * first, sine * np.where(is_positive, (1 - m) * (first + rest) + m * np.sqrt(x / y), first - rest)
