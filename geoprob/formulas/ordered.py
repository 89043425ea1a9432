"""For print only: two or three sizes in falling order, by names, in place of nests of Min and Max."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import count, permutations
from typing import NamedTuple

import sympy
from sympy import Max, Min

RECURRING = 4  # uses, beyond which a letter and its definition are the shorter


class Ordered(NamedTuple):
    """`names` has a symbol for the greatest, any middle one and the least of the `sizes`, in that order."""

    sizes: tuple[sympy.Expr, ...]
    names: dict[sympy.Expr, sympy.Symbol]


def median(a: sympy.Expr, b: sympy.Expr, c: sympy.Expr) -> sympy.Expr:
    """The middle one of three."""
    return Max(Min(a, b), Min(Max(a, b), c))


def ordered_in(expression: sympy.Basic, taken: Collection[str]) -> Ordered | None:
    """The three symbols whose median it holds, or two whose Min and Max recur. The names are not among those taken."""
    for ranks in _ranks(expression):
        if not ranks[0].has(sympy.Dummy):
            letters, places = ("a" * length for length in count(1)), range(1, len(ranks) + 1)
            letter = next(x for x in letters if not any(f"{x}{_}{i}" in taken for _ in ("", "_") for i in places))
            names = (sympy.Symbol(f"{letter}{i}", positive=True) for i in places)
            return Ordered(tuple(sorted(ranks[0].args, key=str)), dict(zip(ranks, names, strict=True)))
    return None


def _ranks(expression: sympy.Basic) -> Iterator[tuple[sympy.Expr, ...]]:
    """The greatest, any middle, and the least of some symbols."""
    greatest = sorted(expression.atoms(Max), key=sympy.default_sort_key)
    for nest in (x for x in greatest if x.has(Min) and len(x.free_symbols) == 3):
        if any(nest == median(*order) for order in permutations(nest.free_symbols)):
            yield Max(*nest.free_symbols), nest, Min(*nest.free_symbols)
    for high in (x for x in greatest if len(x.args) == 2 and all(size.is_Symbol for size in x.args)):
        ranks = high, Min(*high.args)
        uses = Counter(x for x in sympy.preorder_traversal(expression) if x in ranks)
        if len(uses) == 2 and uses.total() > RECURRING:
            yield ranks
