"""The degree of a formula in its sizes. One in a single size is a power of that size times what it is at size 1."""

from collections.abc import Iterable
from functools import lru_cache

import sympy
from sympy import Max, Min, Piecewise, S

from geoprob.formulas.functions import Carlson

Degrees = frozenset[tuple[sympy.Symbol, sympy.Rational]]  # of the sizes, and of variables that range between them

_CACHED = 8192  # expressions; the fields of one formula share most of their parts


class _NotHomogeneous(Exception):
    """Not on the face of it."""


def with_size_outside(expression: sympy.Expr) -> sympy.Expr:
    """If it holds one positive symbol and is homogeneous in it, that symbol stands in no sum, integral or case."""
    if len(expression.free_symbols) != 1:
        return expression
    (size,) = expression.free_symbols
    degree = degree_in(expression, [size]) if size.is_positive else None
    return expression if degree is None else size**degree * expression.xreplace({size: S.One})


def degree_in(expression: sympy.Expr, sizes: Iterable[sympy.Symbol]) -> sympy.Rational | None:
    """The power of a factor on all the sizes that comes out of it, or None if none is seen to."""
    try:
        return _degree(expression, frozenset((size, S.One) for size in sizes))
    except _NotHomogeneous:
        return None


def _shared(parts: tuple[sympy.Basic, ...], degrees: Degrees) -> sympy.Rational:
    """The degree that all have. Zero has any."""
    found = {_degree(part, degrees) for part in parts if part is not S.Zero}
    if len(found) > 1:
        raise _NotHomogeneous
    return found.pop() if found else S.Zero


@lru_cache(_CACHED)
def _degree(node: sympy.Basic, degrees: Degrees) -> sympy.Rational:
    if node.is_Atom:
        return dict(degrees).get(node, S.Zero)
    if node.is_Mul:
        return sum(_degree(part, degrees) for part in node.args)
    if node.is_Pow and node.exp.is_Rational:
        return node.exp * _degree(node.base, degrees)
    if node.is_Add or isinstance(node, Min | Max | sympy.Abs):
        return _shared(node.args, degrees)
    if isinstance(node, Piecewise):
        _shared(tuple(case.cond for case in node.args), degrees)
        return _shared(tuple(case.expr for case in node.args), degrees)
    if isinstance(node, sympy.Integral):
        return _of_integral(node, degrees)
    if isinstance(node, sympy.Sum):
        _require_numbers(tuple(node.limits), degrees)
        return _degree(node.function, degrees)
    if isinstance(node, Carlson):
        return node.degree * _shared(node.args, degrees)
    if node.is_Relational or isinstance(node, sympy.atan2 | sympy.sign):
        _shared(node.args, degrees)
    else:
        _require_numbers(node.args, degrees)
    return S.Zero


def _require_numbers(parts: tuple[sympy.Basic, ...], degrees: Degrees) -> None:
    if _shared(parts, degrees) != 0:
        raise _NotHomogeneous


def _of_integral(node: sympy.Integral, degrees: Degrees) -> sympy.Rational:
    """A variable has the degree of its limits."""
    total = S.Zero
    for variable, *ends in reversed(node.limits):
        own = _shared(tuple(ends), degrees)
        degrees, total = frozenset((dict(degrees) | {variable: own}).items()), total + own
    return total + _degree(node.function, degrees)
