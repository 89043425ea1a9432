"""Arrays of doubles, extended doubles or mpmath numbers behind one small interface.

The engine is written once against this, so raising the precision changes no formula.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np

from geoprob.kernels.carlson import mean_root
from geoprob.kernels.epstein import epstein_zeta
from geoprob.kernels.kept import kept

Numbers = Any  # a number of one of the arithmetics, or an array of them: doubles, extended doubles or mpmath's

_FEW = 16  # floats that are worth reading as decimals, one by one
_TURN = threading.RLock()
_AS_IT_IS = nullcontext()
_WHOLE = 2**53  # whole numbers below this are exact in every machine type


def decimal(value: float | np.floating | Fraction) -> Fraction:
    """A float as the shortest decimal that prints it, so that 0.3 is three tenths at any precision."""
    return Fraction(repr(float(value))) if isinstance(value, float | np.floating) else Fraction(value)


def broadcast(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    """The shape that these broadcast to. numpy takes microseconds to tell, even if they are all alike."""
    if len(set(shapes)) > 1:
        return np.broadcast_shapes(*shapes)
    return shapes[0] if shapes else ()


@dataclass(frozen=True)
class Arithmetic:
    """A number type. `digits` is what it holds; mpmath numbers live in arrays of objects."""

    dtype: type
    digits: int

    def __hash__(self) -> int:
        return self.digits

    @kept
    def eps(self) -> Numbers:
        """The relative spacing of its numbers."""
        if self.dtype is object:
            with self._in_mpmath():
                return mpmath.mpf(10) ** -self.digits
        return float(np.finfo(self.dtype).eps)

    @kept
    def pi(self) -> Numbers:
        return self.number(mpmath.pi)

    def active(self) -> AbstractContextManager[None]:
        """The context in which to compute."""
        return self._in_mpmath() if self.dtype is object else _AS_IT_IS

    @contextmanager
    def _in_mpmath(self) -> Iterator[None]:
        """With guard digits for a machine's type. mpmath has one precision for all threads, so they take turns."""
        with _TURN, mpmath.workdps(self.digits if self.dtype is object else 30):
            yield

    def number(self, value: Numbers) -> Numbers:
        """One Python, numpy, mpmath or sympy number, rounded to this type."""
        is_machine = self.dtype is not object
        if hasattr(value, "evalf"):
            if is_machine and value.is_Rational and max(abs(value.p), value.q) < _WHOLE:
                return self.dtype(value.p) / self.dtype(value.q)
            factor, rest = value.as_coeff_Mul(rational=True)
            if self is DOUBLE and factor != 1 and rest != 1:  # such as a multiple of √3, which is then rounded once
                return np.float64(EXTENDED.number(factor) * EXTENDED.number(rest))
            return _rounded_formula(value, self)
        is_exact = type(value) is self.dtype or (type(value) is int and abs(value) < _WHOLE)
        if self.dtype is np.float64 or (is_machine and is_exact):
            return self.dtype(value)
        if is_machine and isinstance(value, float):
            return self.dtype(repr(float(value)))
        return self.rounded(value)

    def rounded(self, value: Numbers) -> Numbers:
        """The same, by way of mpmath."""
        with self._in_mpmath():
            if isinstance(value, np.longdouble) and not isinstance(value, float):
                value = Fraction(*value.as_integer_ratio())
            elif isinstance(value, float | np.floating):
                value = decimal(value)
            if isinstance(value, Fraction):
                exact = mpmath.mpf(value.numerator) / value.denominator
            elif hasattr(value, "evalf"):
                exact = mpmath.mpf(value.evalf(mpmath.mp.dps + 5))
            else:
                exact = mpmath.mpf(int(value) if isinstance(value, np.integer) else value)
            if self.dtype is object:
                return exact
            return self.dtype(float(exact)) + self.dtype(float(exact - float(exact)))

    def array(self, values: Numbers) -> Numbers:
        """Numbers in any nesting as an array of this type. A large array of floats is taken as it is."""
        if type(values) is float and self.dtype is not object:
            return np.asarray(values if self.dtype is np.float64 else self.number(values))
        source = np.asarray(values)
        as_it_is = self.dtype is np.float64 or source.dtype != np.float64 or source.size > _FEW
        if as_it_is and source.dtype != object and self.dtype is not object:
            return source.astype(self.dtype, copy=False)
        return np.array([self.number(value) for value in source.flat], self.dtype).reshape(source.shape)

    def zeros(self, shape: int | tuple[int, ...]) -> Numbers:
        return np.full(shape, self.number(0), self.dtype)

    def call(self, name: str, *arguments: Numbers) -> Numbers:
        """Apply the function that mpmath knows by `name`, or Epstein's zeta function, element by element."""
        if self.dtype is not object and hasattr(np, name):
            return getattr(np, name)(*arguments)
        if self.dtype is not object and name == "elliprg":
            x, y, z = (np.asarray(part, np.longdouble) for part in arguments)
            return self.array(mean_root(x, y, z, EXTENDED.eps))
        with self._in_mpmath():
            exact = Arithmetic(object, mpmath.mp.dps)
            columns = arguments if self.dtype is object else [exact.array(a) for a in arguments]
            function = epstein_zeta if name == "epstein_zeta" else getattr(mpmath, name)
            values = np.frompyfunc(lambda *row: mpmath.re(function(*row)), len(columns), 1)(*columns)
        return values if self.dtype is object else self.array(values)

    def sqrt(self, values: Numbers) -> Numbers:
        """The square root, with a radicand that rounding has pushed below zero taken as zero."""
        return self.call("sqrt", np.maximum(values, 0))

    def norm(self, vectors: Numbers) -> Numbers:
        return self.sqrt((vectors * vectors).sum(axis=-1))


@lru_cache(maxsize=1024)
def _rounded_formula(value: Numbers, arithmetic: Arithmetic) -> Numbers:
    """Constants such as 4π recur in every call, and sympy is slow to evaluate them."""
    return np.float64(value) if arithmetic.dtype is np.float64 else arithmetic.rounded(value)


DOUBLE = Arithmetic(np.float64, 16)
EXTENDED = Arithmetic(np.longdouble, int(np.finfo(np.longdouble).precision) + 1)


def multiple(digits: int) -> Arithmetic:
    """mpmath arithmetic with this many digits."""
    return Arithmetic(object, digits)
