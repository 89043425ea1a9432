"""Rewriting a formula so that it keeps its digits next to a kink."""

from functools import lru_cache

import sympy


def _by_tangent(angle: sympy.Expr) -> sympy.Expr:
    top, bottom = angle.args[0].as_numer_denom()
    if not bottom.is_nonnegative:
        top, bottom = angle.args[0], sympy.S.One
    other = sympy.sqrt(bottom**2 - top**2)
    sides = (other, top) if isinstance(angle, sympy.acos) else (top, other)
    return sympy.atan2(*sides, evaluate=False)


@lru_cache(maxsize=4096)
def stabilised(expression: sympy.Expr) -> sympy.Expr:
    """Write acos(r/d) and asin(r/d) with sqrt(d² - r²).

    Near r = d each has a rounding error of sqrt(eps). Covariograms hold them beside that same root, and the
    errors cancel only if all are computed from it.
    """
    return expression.replace(lambda part: isinstance(part, sympy.acos | sympy.asin), _by_tangent)
