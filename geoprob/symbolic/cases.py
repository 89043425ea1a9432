"""Formulas that depend on the order of some sizes: listing the cases, and writing them as one Piecewise."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy import Piecewise, oo

from geoprob.annotations import Quantity
from geoprob.progress import REWRITING_STEP, worked

Less = Callable[[sympy.Expr, sympy.Expr], bool]
Ranges = dict[sympy.Expr, tuple[sympy.Expr, sympy.Expr]]

_MAX_INTEGRALS = 40  # more are best left with the choices in their limits: each range would repeat most of them
_TIE = sympy.Float("1e-40")  # of numbers that are evaluated to 50 digits


class _Split(NamedTuple):
    """A comparison as `ratio <= bound`, or as its opposite."""

    ratio: sympy.Expr
    bound: sympy.Expr
    below: bool


class _Entangled(Exception):
    """The cases do not all depend on one ratio."""


@sympy.cacheit
def same(a: Quantity, b: Quantity) -> bool:
    """Whether two sizes are equal, however their radicals are written."""
    if a == b or 0 in (a, b) or oo in (a, b):
        return bool(a == b)
    if sympy.S(a).atoms(sympy.Min, sympy.Max) != sympy.S(b).atoms(sympy.Min, sympy.Max):
        return False
    ratio = sympy.factor_terms(a / b)
    return bool(ratio.is_number and abs(ratio.evalf(50) - 1) < _TIE)


def decided(a: Quantity, b: Quantity) -> bool | None:
    """Whether a <= b, if that is so or not so for all values of the symbols."""
    answer = _compared(sympy.S(a), sympy.S(b))
    return answer if isinstance(answer, bool) else None


@sympy.cacheit
def _compared(a: sympy.Expr, b: sympy.Expr) -> bool | _Split | None:
    if oo in (a, b) or a == b:
        return bool(b == oo or a == b)
    if a.is_number and b.is_number:
        return same(a, b) or bool(a.evalf(50) < b.evalf(50))
    (first, unit), (second, other) = (x.as_independent(sympy.Symbol, as_Add=False) for x in (a, b))
    if unit == other and unit.is_Symbol and unit.is_positive:  # sympy takes seconds over a difference of radicals
        return _compared(first, second)
    worked(REWRITING_STEP)
    terms = sympy.Add.make_args(sympy.collect(b - a, sorted((b - a).free_symbols, key=str)))
    high = sympy.Add(*(term for term in terms if term.is_nonnegative))
    low = -sympy.Add(*(term for term in terms if not term.is_nonnegative))
    if not low.is_nonnegative:
        return None
    if 0 in (low, high):
        return bool(low == 0)
    squares = (high**2 - low**2).expand()
    if squares.is_nonnegative or squares.is_nonpositive:
        return bool(squares.is_nonnegative)
    quotient = sympy.factor_terms(low / high)
    factor, ratio = quotient.as_independent(*quotient.free_symbols, as_Add=False)
    if quotient.is_number:
        return _compared(quotient, sympy.S.One)
    top, bottom = ratio.as_numer_denom()
    if top.is_number or (not bottom.is_number and _rank(top) < _rank(bottom)):
        return _Split(1 / ratio, factor, False)
    return _Split(ratio, 1 / factor, True)


def _rank(size: sympy.Expr) -> tuple[bool, str]:
    """Ranges are written as those of the size that ranks higher, in units of the other."""
    return size.has(sympy.Dummy), str(size)


def _explored(compute: Callable[[Less], sympy.Expr], single: bool) -> list[tuple[Ranges, sympy.Expr]]:
    """Run `compute` once for each way in which its comparisons can turn out, lower ratios first."""
    pending: list[Ranges] = [{}]
    leaves: list[tuple[Ranges, sympy.Expr]] = []
    ratios: set[sympy.Expr] = set()

    def less(a: sympy.Expr, b: sympy.Expr) -> bool:
        split = _compared(sympy.S(a), sympy.S(b))
        if isinstance(split, bool):
            return split
        if split is None:
            if single:
                raise _Entangled
            split = _Split(a - b, sympy.S.Zero, True)
        ratios.add(split.ratio)
        if single and len(ratios) > 1:
            raise _Entangled
        lower, upper = ranges.get(split.ratio, (-oo, oo))
        if lower != -oo and _compared(split.bound, lower):
            return not split.below
        if not _compared(upper, split.bound):
            pending.append(ranges | {split.ratio: (split.bound, upper)})
            ranges[split.ratio] = lower, split.bound
        return split.below

    while pending:
        ranges = pending.pop()
        leaves.append((ranges, compute(less)))
    return leaves


def _sides(ratio: sympy.Expr, bound: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    top, bottom = ratio.as_numer_denom() if bound != 0 else (ratio, 1)
    return top, bound * bottom


def by_cases(compute: Callable[[Less], sympy.Expr]) -> sympy.Expr:
    """The Piecewise of what `compute(less)` gives, where `less(a, b)` says whether a <= b in the case at hand."""
    # An earlier case holds all that lies below a lower limit, so only upper limits need be written.
    cases = [
        (value, sympy.And(*(sympy.Le(*_sides(ratio, upper)) for ratio, (_, upper) in ranges.items() if upper != oo)))
        for ranges, value in _explored(compute, single=False)
    ]
    return Piecewise(*cases)


def _holds(condition: sympy.Basic, less: Less, ties: list[_Split]) -> bool:
    if condition in (sympy.true, sympy.false):
        return bool(condition)
    if isinstance(condition, sympy.And | sympy.Or):
        return (all if isinstance(condition, sympy.And) else any)(_holds(x, less, ties) for x in condition.args)
    if not condition.is_Relational:
        raise _Entangled
    left, right = (_chosen(side, less, ties) for side in condition.args)
    if isinstance(condition, sympy.Eq | sympy.Ne):
        less(left, right)
        split = _compared(left, right)
        ties += [split] if isinstance(split, _Split) else []
        return same(left, right) == isinstance(condition, sympy.Eq)
    return less(left, right) if isinstance(condition, sympy.Le | sympy.Lt) else less(right, left)


def _chosen(node: sympy.Expr, less: Less, ties: list[_Split]) -> sympy.Expr:
    """The expression with every choice made, except those under an integral sign."""
    if isinstance(node, sympy.Integral) or not node.has(Piecewise, sympy.Min, sympy.Max):
        return node
    worked(REWRITING_STEP)
    if isinstance(node, Piecewise):
        taken = (branch for branch, condition in node.args if _holds(condition, less, ties))
        return _chosen(next(taken, sympy.nan), less, ties)
    parts = [_chosen(part, less, ties) for part in node.args]
    if not isinstance(node, sympy.Min | sympy.Max):
        return node.func(*parts)
    best = parts[0]
    for part in parts[1:]:
        best = part if less(part, best) == isinstance(node, sympy.Min) else best
    return best


def flattened(expression: sympy.Expr, tidy: Callable[[sympy.Expr], sympy.Expr] = lambda branch: branch) -> sympy.Expr:
    """One Piecewise over rising ranges, if every choice in the expression depends on one ratio of sizes."""
    integrals = expression.atoms(sympy.Integral)
    if expression.has(sympy.Sum) or len(integrals) > _MAX_INTEGRALS:
        return expression
    if any(sympy.Tuple(*part.limits).has(sympy.Min) for part in integrals):
        return expression  # their limits make the choices, and each case would repeat them
    ties: list[_Split] = []
    try:
        leaves = _explored(lambda less: tidy(_chosen(expression, less, ties)), single=True)
    except _Entangled:
        return expression
    cases: list[tuple[sympy.Expr, sympy.Expr]] = []
    for (ranges, value), (_, following) in pairwise(leaves):
        ((ratio, (_, upper)),) = ranges.items()
        top, limit = _sides(ratio, upper)
        tied = any(same(tie.bound, upper) for tie in ties)
        if tied and not top.is_Symbol:
            return expression
        if tied:
            cases += [(value, top < limit), (flattened(expression.xreplace({top: limit}), tidy), sympy.Eq(top, limit))]
        elif value != following:
            singular = top.is_Symbol and value.xreplace({top: limit}).has(sympy.nan, sympy.zoo, oo, -oo)
            cases.append((value, top < limit if singular else top <= limit))
    return Piecewise(*cases, (leaves[-1][1], True))
