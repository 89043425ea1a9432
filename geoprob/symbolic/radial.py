"""The integral of a product of two functions of distance, each given range by range."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import sympy
from sympy import Max, Min, Piecewise, S, oo, sqrt

from geoprob.formulas.functions import Integral
from geoprob.progress import PAIRING_STEP, worked
from geoprob.symbolic.cases import Less, by_cases, decided, same
from geoprob.symbolic.primitives import NoClosedForm, R, definite, leg, polar_angle, root_of, tidy

_MAX_WORK = 1500  # beyond this a closed form would take minutes to derive, and fill pages

# A function of R, as (top, expression) for each range from 0 upwards. It is 0 beyond the last top.
Chain = tuple[tuple[sympy.Expr, sympy.Expr], ...]


def chains(function: sympy.Expr, kinks: Sequence[sympy.Expr] | None = None) -> tuple[Chain, ...]:
    """Chains that add up to the function. Its ranges are read from its Piecewise parts, or are between `kinks`."""
    if kinks is not None:
        ranges = pairwise([S.Zero, *_rising(kinks)])
        return (tuple((top, _between(function, start, top)) for start, top in ranges),)
    choices = [part for part in function.atoms(Piecewise) if part.has(R)]
    if not choices:
        return (((oo, function),),)
    if function.is_Add:
        return tuple(chain for term in function.args for chain in chains(term))
    (choice,) = choices
    cases = [(oo if condition == sympy.true else condition.gts, branch) for branch, condition in choice.args]
    chain = tuple((top, function.xreplace({choice: branch})) for top, branch in cases)
    return (chain[:-1] if chain[-1][1] == 0 else chain,)


def _between(function: sympy.Expr, start: sympy.Expr, end: sympy.Expr) -> sympy.Expr:
    """Without the cases that cannot hold while R is strictly between these limits."""
    known = {}
    for condition in function.atoms(sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge):
        if condition.lts == R and not condition.gts.has(R):
            if _is_at_most(end, condition.gts):
                known[condition] = S.true
            elif _is_at_most(condition.gts, start):
                known[condition] = S.false
    return function.xreplace(known)


def _is_at_most(a: sympy.Expr, b: sympy.Expr) -> bool:
    """Whether that is so for all values of the symbols."""
    if a == b:
        return True
    if isinstance(a, Min | Max):
        return (any if isinstance(a, Min) else all)(_is_at_most(part, b) for part in a.args)
    if isinstance(b, Min | Max):
        return (all if isinstance(b, Min) else any)(_is_at_most(a, part) for part in b.args)
    return bool(decided(a, b))


def ranges_of(chain: Chain) -> Iterator[tuple[sympy.Expr, sympy.Expr, sympy.Expr]]:
    """The start, the end and the function of each range."""
    for (start, _), (end, function) in pairwise([(S.Zero, None), *chain]):
        yield start, end, function


def lesser(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    return _extreme(Min, a, b)


def greater(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    return _extreme(Max, a, b)


def _extreme(kind: type, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """sympy takes long over the sign of a Min or Max of nested radicals, so those are compared part by part."""
    is_slow = any(power.base.is_Add and power.is_number for power in sympy.Tuple(a, b).atoms(sympy.Pow))
    if is_slow and isinstance(a, Min | Max):
        is_less = True if _is_at_most(a, b) else False if _is_at_most(b, a) else None
    else:
        is_less = decided(a, b)
    if is_less is None:
        return kind(a, b, evaluate=not is_slow)
    return a if is_less == (kind is Min) else b


def _rising(kinks: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """Numbers and multiples of one size are sorted. Other kinks are taken to be in order."""
    tops = list(dict.fromkeys(map(S, kinks)))
    ratios = [sympy.factor_terms(top / tops[0]) for top in tops]
    return sorted(tops, key=lambda top: ratios[tops.index(top)]) if all(x.is_number for x in ratios) else tops


@cache
def _variable(name: str, depth: int) -> sympy.Dummy:
    return sympy.Dummy(name, positive=True)


def variable(name: str, *inside: sympy.Expr) -> sympy.Dummy:
    """A variable of integration that no user has, and that is not used within these expressions."""
    used = set().union(*(S(part).atoms(sympy.Dummy) for part in inside))
    return next(x for depth in range(len(used) + 1) if (x := _variable(name, depth)) not in used)


def integral(function: sympy.Expr, density: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> sympy.Expr:
    """The unevaluated integral over R, in a variable that takes away the poles at the ends of the density."""
    if function == 0 or density == 0 or same(lower, upper):
        return S.Zero
    poles = {x.base for x in density.atoms(sympy.Pow) if x.exp == -S.Half and x.free_symbols >= {R}}
    roots = {} if density.has(sympy.Integral) else {base: root_of(base)[0] for base in poles}
    sizes = {root.sign: root.size for root in roots.values()}
    near, far = sizes.get(1, S.Zero), sizes.get(-1)
    x = variable("r" if not roots else "t" if far is None else "theta", function, density)

    legs: dict[int, sympy.Expr] = {}
    if far is None:
        r, slope, legs[1] = sqrt(x**2 + near**2), x, x
        limits = [leg(end, near) if roots else end for end in (lower, upper)]
    else:
        legs = {1: leg(far, near) * sympy.sin(x), -1: leg(far, near) * sympy.cos(x)}
        r, slope = sqrt(near**2 + legs[1] ** 2) if near != 0 else legs[1], legs[1] * legs[-1]
        limits = [_phase(leg(end, near), leg(far, end), end / far if near == 0 else None) for end in (lower, upper)]
    powers = {p: legs[roots[p.base].sign] ** (2 * p.exp) for p in density.atoms(sympy.Pow) if p.base in roots}
    weight = density.xreplace(powers | {R: r}) * slope / r
    factor, body = sympy.factor_terms(weight).as_independent(x, as_Add=False)
    return factor * Integral(function.xreplace({R: r}) * body, (x, *limits))


def _phase(y: sympy.Expr, x: sympy.Expr, sine: sympy.Expr | None) -> sympy.Expr:
    """The polar angle, by its sine where that is given and the point is on no axis."""
    return polar_angle(y, x) if sine is None or y == 0 or x == 0 else sympy.asin(sine)


def _cell(function: sympy.Expr, density: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> sympy.Expr:
    if function == 0 or density == 0 or same(lower, upper):
        return S.Zero
    try:
        return definite(function * density, lower, upper)
    except NoClosedForm:
        return integral(function, density, lower, upper)


def _is_opaque(chain: Chain) -> bool:
    return any(part.has(R) for _, branch in chain for part in branch.atoms(sympy.Integral, Piecewise))


def _is_long(function: Chain, density: Chain) -> bool:
    """Whether the closed form has very many terms and cases, or kinks that are themselves long formulas."""
    terms = [sum(1 + len(f.atoms(sympy.Pow, sympy.Function)) for _, f in chain) for chain in (function, density)]
    orders = len(function) * len(density) if sympy.Tuple(*function, *density).free_symbols - {R} else 1
    tangled = any(len(top.free_symbols) > 2 and top.count_ops() > 14 for top, _ in (*function, *density))
    return tangled or math.prod(terms) * orders > _MAX_WORK


def is_elementary(function: Chain, density: Chain) -> bool:
    """Whether a closed form of their pairing is worth trying."""
    return not (_is_opaque(function) or _is_opaque(density) or _is_long(function, density))


def clamped(function: Chain, density: Chain) -> sympy.Expr:
    """Without closed forms the limits make the choices, and the integrands are written once."""
    total = S.Zero
    for start, end, weight in ranges_of(density):
        if weight != 0:
            worked(PAIRING_STEP)
            limits = [lesser(greater(x, start), end) for x in (S.Zero, *(top for top, _ in function))]
            for (_, branch), (lower, upper) in zip(function, pairwise(limits), strict=True):
                total += integral(branch, weight, lower, upper)
    return total


@sympy.cacheit
def paired(function: Chain, density: Chain) -> sympy.Expr:
    """The integral of their product over all R, for every order that their kinks can have."""
    worked(PAIRING_STEP)
    if not is_elementary(function, density):
        return clamped(function, density)
    # Which side of a rectangle is the shorter is no case of its own.
    extremes = sympy.Tuple(*function, *density).atoms(Min, Max)
    names = {x: sympy.Dummy(f"size{i}", positive=True) for i, x in enumerate(sorted(extremes, key=str)) if not x.has(R)}
    first, second = (sympy.Tuple(*chain).xreplace(names) for chain in (function, density))

    def merged(less: Less) -> sympy.Expr:
        i, j, lower, parts = 0, 0, S.Zero, []
        while i < len(first) and j < len(second):
            (a, f), (b, g) = first[i], second[j]
            if less(a, b):
                upper, i = a, i + 1
            else:
                upper, j = b, j + 1
            parts.append(_cell(f, g, lower, upper))
            lower = upper
        return tidy(sympy.Add(*parts))

    return by_cases(merged).xreplace({name: x for x, name in names.items()})
