"""Reading an expression from text without running it: the syntax tree is walked against a fixed list."""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import reduce

import sympy

from geoprob.errors import InputError, unknown_name
from geoprob.formulas.functions import CARLSON, Integral, LatticeSum, Series, Sum, bernoulli, epstein_zeta, sinc

MAX_LENGTH = 200_000
# Beyond these limits sympy would take minutes, or all memory, to build a number.
_MAX_EXPONENT = 1000
_MAX_SUM_EXPONENT = 24  # a power of a sum gets multiplied out
_MAX_BITS = 100_000
_MAX_DEGREE = 40  # of a Bernoulli polynomial, and of the power in Epstein's sum

_NAMES = (
    "sqrt exp log sin cos tan asin acos atan atan2 sinh cosh asinh acosh atanh Abs Min Max floor ceiling frac "
    "sign gamma beta factorial binomial erf zeta polylog besselj hyper elliptic_e elliptic_f elliptic_k Piecewise Eq Ne"
)
_FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {name: getattr(sympy, name) for name in _NAMES.split()}
_FUNCTIONS |= CARLSON | {"bernoulli": bernoulli, "Integral": Integral, "Sum": Sum}
_FUNCTIONS |= {"epstein_zeta": epstein_zeta, "Series": Series, "LatticeSum": LatticeSum}
_FUNCTIONS["sinc"] = sinc.by_cases
_GROWING = ("exp", "sinh", "cosh", "gamma", "beta", "factorial", "binomial", "zeta", "polylog", "besselj", "hyper")
_CONSTANTS = {"pi": sympy.pi, "oo": sympy.oo, "Catalan": sympy.Catalan}


def _is_large(x: object, limit: float) -> bool:
    """Its own parts have been bounded, so a few digits of it are cheap."""
    if not isinstance(x, sympy.Expr) or not x.is_number or x.has(sympy.oo, sympy.Integral, sympy.Sum):
        return False
    size = abs(x.evalf(5))
    return bool(size.is_Float and size > limit)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    bits = max((abs(n.p).bit_length() + n.q.bit_length() for n in base.atoms(sympy.Rational)), default=1)
    if _is_large(exponent, min(_MAX_EXPONENT, _MAX_BITS / bits)):
        raise InputError(f"a power is too large: the limit on an exponent is {_MAX_EXPONENT}")
    power = base**exponent
    for factor in sympy.Mul.make_args(power):
        root, order = factor.as_base_exp()
        if _is_large(order, _MAX_SUM_EXPONENT if root.is_Add else _MAX_EXPONENT):
            raise InputError(f"a power is too large: the limit is {_MAX_EXPONENT}, and {_MAX_SUM_EXPONENT} for a sum")
    return power


def _call(name: str, arguments: list[sympy.Expr]) -> sympy.Expr:
    if name not in _FUNCTIONS:
        raise unknown_name("function", name, _FUNCTIONS)
    if name in _GROWING and any(_is_large(x, _MAX_EXPONENT) for x in sympy.flatten(arguments)):
        raise InputError(f"the argument of {name} is too large: the limit is {_MAX_EXPONENT}")
    if name == "epstein_zeta" and any(_is_large(s, _MAX_DEGREE) for s in arguments[:1]):
        raise InputError(f"the first argument of epstein_zeta is too large: the limit is {_MAX_DEGREE}")
    if name == "bernoulli" and any(_is_large(degree, _MAX_DEGREE) for degree in arguments[:1]):
        raise InputError(f"the degree of a Bernoulli polynomial is too large: the limit is {_MAX_DEGREE}")
    return _FUNCTIONS[name](*arguments)


_OPERATORS: dict[type, Callable[..., sympy.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Pow: _power,
    ast.BitAnd: sympy.And,
    ast.BitOr: sympy.Or,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: sympy.Lt,
    ast.LtE: sympy.Le,
    ast.Gt: sympy.Gt,
    ast.GtE: sympy.Ge,
}


def _product(node: ast.expr, symbols: Mapping[str, sympy.Expr]) -> list[sympy.Expr]:
    """The factors of a chain of * and /, kept apart so that a number is not multiplied into a sum."""
    match node:
        case ast.BinOp(left, ast.Mult(), right):
            return _product(left, symbols) + _product(right, symbols)
        case ast.BinOp(left, ast.Div(), right):
            return _product(left, symbols) + [1 / factor for factor in _product(right, symbols)]
        case ast.UnaryOp(ast.USub(), operand):
            return [sympy.S.NegativeOne, *_product(operand, symbols)]
    return [_build(node, symbols)]


def _build(node: ast.expr, symbols: Mapping[str, sympy.Expr]) -> sympy.Expr:
    match node:
        case ast.Constant(bool() as truth):
            return sympy.true if truth else sympy.false
        case ast.Constant(int() | float() as number):
            return sympy.Rational(repr(number))
        case ast.Name(name):
            if name not in symbols:
                raise unknown_name("symbol", name, symbols)
            return symbols[name]
        case ast.Tuple(items):
            return tuple(_build(item, symbols) for item in items)
        case ast.BinOp(_, ast.Mult() | ast.Div(), _):
            return sympy.Mul(*_product(node, symbols))
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_build(left, symbols), _build(right, symbols))
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_build(operand, symbols))
        case ast.Compare(left, signs, rest) if all(type(sign) in _OPERATORS for sign in signs):
            terms = [_build(term, symbols) for term in (left, *rest)]
            steps = zip(signs, terms, terms[1:], strict=False)
            return reduce(sympy.And, (_OPERATORS[type(sign)](a, b) for sign, a, b in steps))
        case ast.Call(ast.Name(name), arguments, []):
            return _call(name, [_build(argument, symbols) for argument in arguments])
    raise InputError(f"{ast.unparse(node)[:40]!r} is not part of a formula")


def parse(text: str, symbols: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """The sympy expression that `text` spells, in the given symbols. Decimals are read exactly."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is too long: the limit is {MAX_LENGTH} characters")
    try:
        return _build(ast.parse(f"({text}\n)", mode="eval").body, {**_CONSTANTS, **symbols})
    except InputError:
        raise
    except (SyntaxError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError, MemoryError) as error:
        raise InputError(f"cannot read the formula {text.strip()[:60]!r}") from error
