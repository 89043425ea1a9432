"""Short formulas as nested Python functions, which take a tenth of the time of `interpret` on single numbers."""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce

import numpy as np
import sympy

from geoprob.kernels.arithmetic import EXTENDED, Arithmetic, Numbers

Values = Mapping[sympy.Symbol, Numbers]
Direct = Callable[[Values], Numbers]

FOLDS: dict[type, Callable[..., Numbers]] = {
    sympy.Add: operator.add,
    sympy.Mul: operator.mul,
    sympy.Min: np.minimum,
    sympy.Max: np.maximum,
    sympy.And: np.logical_and,
    sympy.Or: np.logical_or,
    sympy.Lt: np.less,
    sympy.Le: np.less_equal,
    sympy.Gt: np.greater,
    sympy.Ge: np.greater_equal,
    sympy.Eq: np.equal,
    sympy.Ne: np.not_equal,
}
_FUNCTIONS: dict[str, Callable[..., Numbers]] = {
    "fabs": abs,
    "Abs": abs,
    "atan2": np.arctan2,
    "atan": np.arctan,
    "log": np.log,
}


@lru_cache(maxsize=4096)
def constant(number: sympy.Expr, arithmetic: Arithmetic) -> Numbers:
    return arithmetic.array([number])


def whole_power(base: Numbers, exponent: int, arithmetic: Arithmetic) -> Numbers:
    """The C library's power of extended doubles takes as long as fifty products."""
    if arithmetic is EXTENDED and exponent in (3, 4):
        square = base * base
        return square * (base if exponent == 3 else square)
    return base**exponent


def _value_of(symbol: sympy.Symbol, values: Values) -> Numbers:
    """One number as a scalar, with which numpy reckons ten times as fast as with an array that has no axes."""
    value = values[symbol]
    return value[()] if type(value) is np.ndarray else value


def _direct(node: sympy.Expr, arithmetic: Arithmetic) -> Direct:
    """It raises NotImplementedError for a sum, an integral or a special function."""
    if node.is_Symbol:
        return partial(_value_of, node)
    if node.is_Number or node.is_NumberSymbol or node is sympy.true:
        value = True if node is sympy.true else constant(node, arithmetic)[0]
        return lambda _: value
    if isinstance(node, sympy.Piecewise):
        cases = [(_direct(branch, arithmetic), _direct(condition, arithmetic)) for branch, condition in node.args]
        return lambda values: next((branch(values) for branch, holds in cases if holds(values)), np.nan)
    if node.is_Pow and node.exp.is_Rational and node.exp.q <= 2:
        base, power = _direct(node.base, arithmetic), int(node.exp.p)
        if node.exp.q == 1:
            return lambda values: whole_power(base(values), power, arithmetic)
        return lambda values: arithmetic.sqrt(base(values)) ** power
    if node.func in FOLDS:
        fold, parts = FOLDS[node.func], [_direct(part, arithmetic) for part in node.args]
        return reduce(lambda first, second: lambda values: fold(first(values), second(values)), parts)
    if type(node).__name__ not in _FUNCTIONS:
        raise NotImplementedError
    function, parts = _FUNCTIONS[type(node).__name__], [_direct(part, arithmetic) for part in node.args]
    return lambda values: function(*(part(values) for part in parts))


@lru_cache(maxsize=4096)
def on_numbers(expression: sympy.Expr, arithmetic: Arithmetic) -> Direct | None:
    """For single machine numbers, if the formula is elementary."""
    try:
        return None if arithmetic.dtype is object else _direct(sympy.S(expression), arithmetic)
    except NotImplementedError:
        return None


@lru_cache(maxsize=4096)
def on_arrays(expression: sympy.Expr, arithmetic: Arithmetic) -> Direct | None:
    """The same for arrays, if it is made of sums, products, powers, maxima and minima alone."""
    return None if sympy.S(expression).has(sympy.Function) else on_numbers(expression, arithmetic)
