"""A formula's rounding error: a formula for its size, and a rewriting that keeps it small next to a kink."""

from functools import lru_cache

import sympy

from geoprob.kernels.arithmetic import DOUBLE

_TINY = sympy.Float(1e-300)  # keeps a divisor off zero


class fabs(sympy.Function):
    """The absolute value, which sympy is not to think about."""


@lru_cache(maxsize=4096)
def magnitude(node: sympy.Expr, smooth: bool = False) -> sympy.Expr:
    """What the value would be if nothing cancelled: its rounding error is about this times eps.

    Within an integral it is kept `smooth`, and so leaves out what a function gains from being steep.
    """
    if node.is_Atom:
        return node if node.is_nonnegative else fabs(node) if node.is_Symbol else -node
    if isinstance(node, sympy.Piecewise):
        return sympy.Piecewise(*((magnitude(x, smooth), when) for x, when in node.args), evaluate=False)
    if isinstance(node, sympy.Sum | sympy.Integral):
        return fabs(node.func(magnitude(node.function, smooth or isinstance(node, sympy.Integral)), *node.limits))
    if isinstance(node, sympy.floor | sympy.ceiling | sympy.sign | sympy.Min | sympy.Max | sympy.hyper):
        return fabs(node)
    sizes = [magnitude(part, smooth) for part in node.args]
    if node.is_Add or node.is_Mul:
        return node.func(*sizes)
    if isinstance(node, sympy.Abs):
        return sizes[0]
    if node.is_Pow:
        return _power(node, sizes[0], smooth)
    if isinstance(node, sympy.atan2):
        y, x = node.args
        steep = (sizes[0] * fabs(x) + sizes[1] * fabs(y)) / (x**2 + y**2 + _TINY)
        return fabs(node) + (1 if smooth else steep)
    if isinstance(node, sympy.elliptic_k) and not smooth:  # it has a logarithm at 1
        return fabs(node) + sizes[0] / (fabs(1 - node.args[0]) + _TINY)
    if type(node).__name__.startswith("R_"):
        return node
    if isinstance(node, sympy.log):
        return fabs(node) + (1 if smooth else sizes[0] / fabs(node.args[0]))
    return fabs(node) * (1 + sizes[0]) if isinstance(node, sympy.exp) else fabs(node) + 1


def _power(node: sympy.Expr, size: sympy.Expr, smooth: bool) -> sympy.Expr:
    base, exponent = node.args
    if size == base or (exponent.is_positive and (smooth or exponent.is_Integer or (exponent - 1).is_positive)):
        return size**exponent
    if exponent.is_positive:  # a root of what may be all rounding error
        return size * (fabs(base) + size * sympy.Float(DOUBLE.eps) + _TINY) ** (exponent - 1)
    return fabs(node) * size / fabs(base)


class R_F(sympy.Function):
    """The kernels know Carlson's integral by its name. The class of that name in `formulas` lies a layer above."""


def _off_its_pole(integral: sympy.Integral) -> sympy.Expr:
    """With R_F for K(m). It stays finite where rounding takes m to 1, next to an end at which K has a zero factor."""
    return integral.func(integral.function.replace(sympy.elliptic_k, lambda m: R_F(0, 1 - m, 1)), *integral.limits)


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
    errors cancel only if all are computed from it. Fractional parts and Bernoulli polynomials are written out, so
    that `magnitude` sees what cancels in them.
    """
    plain = expression.replace(lambda part: type(part).__name__ == "bernoulli", lambda part: part.doit(deep=False))
    plain = plain.replace(lambda part: isinstance(part, sympy.Integral) and part.has(sympy.elliptic_k), _off_its_pole)
    plain = plain.replace(sympy.frac, lambda x: x - sympy.floor(x))
    return plain.replace(lambda part: isinstance(part, sympy.acos | sympy.asin), _by_tangent)
