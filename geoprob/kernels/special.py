"""What generated kernels call: special functions that numba lacks, and the tanh-sinh rule."""

import math

import numpy as np
from numba.extending import overload, register_jitable

from geoprob.kernels import carlson
from geoprob.kernels.jit import jit

__all__ = [
    "LEVELS",
    "NODES",
    "R_D",
    "R_F",
    "R_G",
    "R_J",
    "WEIGHTS",
    "atan2",
    "elliptic_e",
    "elliptic_f",
    "elliptic_k",
    "incomplete_e",
    "root",
]

# Level j adds the odd multiples of 2^-(j+1). NODES are distances from the nearer end of [0, 1].
_steps = [np.arange(0, 3.3, 0.5)] + [np.arange(0.5 ** (j + 1), 3.3, 0.5**j) for j in range(1, 8)]
_t = np.concatenate(_steps)
LEVELS = np.cumsum([0, *map(len, _steps)])
NODES = 1 / (1 + np.exp(np.pi * np.sinh(_t)))
WEIGHTS = np.pi * np.cosh(_t) * NODES * (1 - NODES) * np.where(_t == 0, 0.25, 0.5)
_ANGLES = np.arctan(np.arange(33) / 32)
_EPS = float(np.finfo(float).eps)

for _shared in carlson.SHARED:
    register_jitable(error_model="numpy")(_shared)


@jit
def root(x: float) -> float:
    """The square root, with a radicand that rounding has pushed below zero taken as zero."""
    return math.sqrt(max(x, 0.0))


@jit
def atan2(y: float, x: float) -> float:
    """Within two ulps, in a third of the C library's time: the nearest tabulated angle, and a series for the rest."""
    if not (y >= 0 and 0 < x < math.inf > y):
        return math.atan2(y, x)
    low, high = min(x, y), max(x, y)
    step = int(32 * low / high + 0.5)
    t = (low - step / 32 * high) / (high + step / 32 * low)
    square = t * t
    angle = _ANGLES[step] + (t - t * square * (1 / 3 - square * (1 / 5 - square * (1 / 7 - square * (1 / 9)))))
    return angle if y <= x else math.pi / 2 - angle


@overload(carlson.is_any)
def _is_any(flags):  # type: ignore[no-untyped-def]  # numba wants the annotations of the lambda, which has none
    return lambda flags: flags


@jit
def R_F(x: float, y: float, z: float) -> float:
    return carlson.first_and_second(x, y, z, _EPS)[0]


@jit
def R_D(x: float, y: float, z: float) -> float:
    return carlson.first_and_second(x, y, z, _EPS)[1]


@jit
def R_J(x: float, y: float, z: float, p: float) -> float:
    return carlson.third(x, y, z, p, _EPS)


@jit
def R_G(x: float, y: float, z: float) -> float:
    return carlson.mean_root(x, y, z, _EPS)


@jit
def elliptic_e(m: float) -> float:
    return 2 * R_G(0.0, max(1 - m, 0.0), 1.0)


@jit
def elliptic_k(m: float) -> float:
    return R_F(0.0, 1 - m, 1.0)


@jit
def _legendre(amplitude: float, m: float) -> tuple[float, float]:
    """Legendre's F and E, for an amplitude of up to a right angle."""
    sine, square = math.sin(amplitude), math.cos(amplitude) ** 2
    first, second = carlson.first_and_second(square, square + (1 - m) * sine**2, 1.0, _EPS)
    return sine * first, sine * first - m * sine**3 * second / 3


@jit
def elliptic_f(amplitude: float, m: float) -> float:
    return _legendre(amplitude, m)[0]


@jit
def incomplete_e(amplitude: float, m: float) -> float:
    return _legendre(amplitude, m)[1]
