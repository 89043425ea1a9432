"""Evaluating a formula with a bound on what cancellation has cost, and again with more digits where that is much."""

import inspect
import math
import warnings
from contextlib import suppress
from functools import lru_cache

import mpmath
import numpy as np
import sympy

from geoprob.errors import AccuracyWarning, InputError, UnsupportedError
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, Arithmetic, Numbers, multiple
from geoprob.kernels.direct import Values
from geoprob.kernels.interpret import interpret
from geoprob.kernels.lambdified import Kernel, lambdified
from geoprob.kernels.rounding import magnitude, stabilised

_GOAL = 2e-11  # the bound on the relative error at which a value is accepted
_WARN_ABOVE = 1e-6
_MAX_NODES = 1200  # of a formula that is compiled, which takes some seconds at this size
_NODES, _NODES_MULTIPLE = 100, 600  # of one integral, roughly: in machine numbers and in mpmath
# Operations for one value: each limit is some seconds of work.
_MAX_COMPILED, _MAX_EXTENDED, _MAX_MULTIPLE = 1e10, 1e9, 3e6
_SLOW_MULTIPLE = 1e5  # about a second
_LONG_MULTIPLE = 3e5  # not spent on a value that has six digits already
# Operations in one elliptic integral. That of the third kind has a loop within its loop.
_ELLIPTIC_WORK = dict.fromkeys(["elliptic_k", "elliptic_e", "elliptic_f", "R_F", "R_G"], 30) | {"R_D": 200, "R_J": 1000}
_LEGENDRE_IN_MPMATH = 100, 1000  # a complete one, and an incomplete one
_DIGITS = 32, 64, 128, 256, 512  # that mpmath tries in turn; an integral is too slow beyond the third
# Extended doubles do for fewer bits than the first. For a float sympy asks for more than the second if much cancels.
_FEW_BITS, _MANY_BITS = 40, 100
# Digits: sympy asks for the first to find a sign. A float has the last, and has to have the second good.
_SIGN_DIGITS, _GOOD_DIGITS, _FLOAT_DIGITS = 2, 10, 15
_ADVICE = "geoprob.moments has routes that cancel less"


def _work(node: sympy.Expr, values: Values, nodes: int = _NODES) -> Numbers:
    """About how many operations one value takes."""
    if isinstance(node, sympy.Piecewise):
        return 1 + np.max(np.broadcast_arrays(*(_work(branch, values, nodes) for branch, _ in node.args)), axis=0)
    if not isinstance(node, sympy.Sum | sympy.Integral):
        own = _ELLIPTIC_WORK.get(type(node).__name__, 1)
        if nodes == _NODES_MULTIPLE and type(node).__name__.startswith("elliptic"):
            own = _LEGENDRE_IN_MPMATH[len(node.args) - 1]
        return own + sum(_work(part, values, nodes) for part in node.args if part.args)
    work = _work(node.function, values, nodes)
    for _, lower, upper in node.limits:
        counted = isinstance(node, sympy.Sum) and (upper - lower).free_symbols <= set(values)
        work = work * (np.maximum(interpret(upper - lower + 1, values, DOUBLE), 0) if counted else nodes)
    return work


def _interpreted(expression: sympy.Expr, values: Values, arithmetic: Arithmetic) -> tuple[Numbers, Numbers]:
    """The values, and the error for each unit of magnitude. Integrals stop short of their integrands' noise."""
    slack = lost = 1.0
    if expression.has(sympy.Integral):
        slack, lost = (1e4, 1e4) if arithmetic.dtype is object else (16, 1)
    given = {name: arithmetic.array(value) for name, value in values.items()}
    with np.errstate(all="ignore"):
        return interpret(expression, given, arithmetic, arithmetic.eps * slack), arithmetic.eps * lost


def _kernel(expression: sympy.Expr, arguments: tuple[sympy.Symbol, ...], strict: bool) -> Kernel:
    """Compiled, unless that would take long or the formula has a special function that numba lacks."""
    nodes = sum(1 for node in sympy.preorder_traversal(expression) if node.args)
    if nodes <= (_MAX_NODES if strict else _MAX_NODES // 4):
        with suppress(UnsupportedError):
            return lambdified(expression, arguments, strict)

    def interpreted(*values: Numbers) -> Numbers:
        with np.errstate(all="ignore"):
            return interpret(expression, dict(zip(arguments, values, strict=True)), DOUBLE, 1e-14 if strict else 0.01)

    return interpreted


def _refined(expression: sympy.Expr, bound: sympy.Expr, values: Values, found: Numbers, size: Numbers) -> np.ndarray:
    """Climb through the precisions with the elements that are still in doubt."""
    lost = ~np.isfinite(size)
    work = np.broadcast_to(_work(expression, values, _NODES_MULTIPLE), size.shape)
    heavy = work > _MAX_MULTIPLE
    size = size.astype(np.longdouble)
    if lost.any():
        size[lost] = _interpreted(bound, {name: x[lost] for name, x in values.items()}, EXTENDED)[0]
    size[~np.isfinite(size)] = 0  # a removable singularity, which rounding has hit: more digits step off it
    error = np.where(lost, np.inf, size * DOUBLE.eps)
    precisions = _DIGITS[:3] if expression.has(sympy.Integral) else _DIGITS
    for arithmetic in (EXTENDED, *map(multiple, precisions)):
        affordable = _work(expression, values) <= _MAX_EXTENDED if arithmetic is EXTENDED else ~heavy
        goal = _GOAL if arithmetic is EXTENDED else np.where(work > _LONG_MULTIPLE, _WARN_ABOVE, _GOAL)
        doubtful = affordable & ~(np.isfinite(found) & (error <= goal * abs(found)))
        if arithmetic is EXTENDED:
            doubtful &= ~lost | heavy
        if doubtful.any():
            better, eps = _interpreted(expression, {name: x[doubtful] for name, x in values.items()}, arithmetic)
            before, found[doubtful] = found[doubtful], np.asarray(better).astype(float)
            error[doubtful] = size[doubtful] * np.longdouble(str(eps))
            if arithmetic.digits == precisions[-1]:  # the bound may be far too high, and would then hide a value
                error[doubtful] = np.minimum(error[doubtful], 2 * abs(found[doubtful] - before))
    if not np.isfinite(found).all():
        raise InputError("the formula has no finite value at these numbers: are they within the design's ranges?")
    zero = affordable & (abs(found) <= error)  # to more digits than sizes within the limits can hide
    found[zero] = 0
    if np.any(~zero & (error > _WARN_ABOVE * abs(found))):
        worst = np.max((error / np.maximum(abs(found), error))[~zero])
        message = f"the formula cancels here, and its relative error may be {worst:.0e}: {_ADVICE}"
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return found


def accurate(expression: sympy.Expr, arguments: tuple[sympy.Symbol, ...]) -> Kernel:
    """As `lambdified`, but a value has ten digits, or six if more would take long, or else draws a warning."""
    stable = stabilised(expression)
    bound = magnitude(stable)
    value_of, size_of = _kernel(stable, arguments, True), _kernel(bound, arguments, False)
    repeats = stable.has(sympy.Sum)

    def kernel(*numbers: Numbers) -> np.ndarray:
        arrays = np.broadcast_arrays(*(np.asarray(x, float) for x in numbers))
        values = {name: array.ravel() for name, array in zip(arguments, arrays, strict=True)}
        shape = arrays[0].shape if arrays else ()
        if repeats and np.any(_work(stable, values) > _MAX_COMPILED):
            raise InputError(f"the sum is beyond the limit of {_MAX_COMPILED:.0e} operations: use a larger spacing")
        found, size = (np.array(f(*values.values()), float).reshape(math.prod(shape)) for f in (value_of, size_of))
        bad = ~(np.isfinite(found) & (size * DOUBLE.eps <= _GOAL * abs(found)))
        if bad.any():
            left = {name: x[bad] for name, x in values.items()}
            found[bad] = _refined(stable, bound, left, found[bad], size[bad])
        return found.reshape(shape)

    return kernel


@lru_cache(maxsize=512)
def _number(expression: sympy.Expr, arithmetic: Arithmetic) -> tuple[Numbers, Numbers]:
    value, eps = _interpreted(expression, {}, arithmetic)
    size, wider = _size(expression), multiple(arithmetic.digits + 5)
    with wider.active():
        return wider.number(value[()]), eps * float(size) if np.isfinite(size) else 0


@lru_cache(maxsize=512)
def _size(expression: sympy.Expr) -> Numbers:
    with np.errstate(all="ignore"):
        return interpret(magnitude(stabilised(expression)), {}, DOUBLE, 1e-2)[()]


def _digits_asked(bits: int) -> int:
    """Those of the outermost `evalf` under way. sympy asks each part for more bits, and does not say how many more."""
    asked, frame = math.floor(bits * math.log10(2)), inspect.currentframe()
    while frame is not None:
        if frame.f_code is sympy.Expr.evalf.__code__:
            asked = frame.f_locals["n"]
        frame = frame.f_back
    return asked


def to_bits(expression: sympy.Expr, bits: int) -> mpmath.mpf:
    """A sum or integral without symbols as an mpmath number.

    A heavy one is done in extended doubles only. So is a slow one if they do for the digits of a float.
    """
    goal, asked = 2.0 ** -min(bits, 1000), _digits_asked(bits)
    if _work(expression, {}) > _MAX_EXTENDED:
        raise InputError(f"evalf is limited to {_MAX_EXTENDED:.0e} operations: use compile, or geoprob.moments")
    work = _work(expression, {}, _NODES_MULTIPLE)
    is_like_a_float = asked <= _FLOAT_DIGITS and bits <= _MANY_BITS
    if bits < _FEW_BITS or work > (_SLOW_MULTIPLE if is_like_a_float else _MAX_MULTIPLE):
        value, error = _number(expression, EXTENDED)
        is_enough = is_like_a_float and error <= abs(value) * 0.1 ** min(asked, _GOOD_DIGITS)
        if is_enough or asked <= _SIGN_DIGITS:
            return value
        if work > _MAX_MULTIPLE:
            message = f"this sum or integral is too heavy for mpmath, and its error may be {float(error):.0e}"
            warnings.warn(f"{message}: {_ADVICE}", AccuracyWarning, stacklevel=2)
            return value
    digits = 16 * math.ceil((bits * math.log10(2) + 8) / 16)
    for extra in (0, 32, 96):
        value, error = _number(expression, multiple(digits + extra))
        if error <= goal * abs(value):
            break
    return value
