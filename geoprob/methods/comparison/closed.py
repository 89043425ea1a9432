"""A crossing in closed form, where the two variances differ by a rational function about it."""

from typing import Any

import sympy

_MAX_DEGREE = 4


def _branch(expression: sympy.Expr, symbol: sympy.Symbol, size: sympy.Rational) -> sympy.Expr:
    """The expression as it is near one size, with every choice made."""

    def chosen(part: Any) -> Any:
        if not part.args or not part.has(symbol):
            return part
        if isinstance(part, sympy.Piecewise):
            holding = (piece for piece, condition in part.args if condition.subs(symbol, size) == sympy.true)
            return chosen(next(holding, sympy.nan))
        if isinstance(part, sympy.Min | sympy.Max):
            pick = min if isinstance(part, sympy.Min) else max
            return chosen(pick(part.args, key=lambda choice: float(choice.subs(symbol, size))))
        if isinstance(part, sympy.Integral | sympy.Sum):
            return sympy.nan
        return part.func(*map(chosen, part.args))

    return chosen(expression)


def closed_crossing(first: Any, second: Any, size: float, error: float) -> sympy.Expr | None:
    """The root of the difference of two contenders' formulas that agrees with the crossing found."""
    if first.is_grid or second.is_grid or first.formula is None or second.formula is None:
        return None  # a lattice sum changes its terms at every shell
    symbol, place = first.symbol, sympy.Rational(size)
    difference = _branch(first.formula, symbol, place) - _branch(second.formula, symbol, place)
    if difference.has(sympy.nan):
        return None
    difference = sympy.expand(difference)
    if not difference.is_rational_function(symbol):
        return None
    polynomial = sympy.Poly(sympy.together(difference).as_numer_denom()[0], symbol).terms_gcd()[1]
    if polynomial.degree() > _MAX_DEGREE:
        return None
    for root in sympy.roots(polynomial, cubics=False, quartics=False):
        if abs(complex(root) - size) <= 4 * error + 1e-10 * abs(size):
            return sympy.simplify(root)
    return None
