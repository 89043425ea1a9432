"""Formulas in several sizes, as a power of one of them times a function of the ratios to it.

sympy would multiply (l/d)² out at once, so each ratio gets a letter.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain, count
from typing import NamedTuple

import sympy
from sympy import Piecewise, S

from geoprob.errors import UnsupportedError, unknown_name
from geoprob.formulas.homogeneous import degree_in
from geoprob.formulas.inert import active, inert, substituted
from geoprob.formulas.ordered import ordered_in

_DEFINITION = 4  # the operations that a letter has to save
_MAX_NODES = 3000  # beyond which nobody reads a formula, and trying each unit would be felt


class Ratios(NamedTuple):
    """`letters` has a symbol for each size but the `unit`. It stands for that size over the unit."""

    unit: sympy.Symbol
    letters: dict[sympy.Symbol, sympy.Symbol]

    @classmethod
    def to(cls, unit: sympy.Symbol, sizes: Iterable[sympy.Symbol], taken: Collection[str]) -> "Ratios":
        """With letters whose names are not taken."""
        names = (name for name in chain("xyzw", (f"x{i}" for i in count(1))) if name not in taken)
        return cls(unit, {size: sympy.Symbol(next(names), positive=True) for size in sizes if size != unit})

    @property
    def meanings(self) -> dict[sympy.Symbol, sympy.Expr]:
        return {letter: size / self.unit for size, letter in self.letters.items()}

    @property
    def at_unit_size(self) -> dict[sympy.Symbol, sympy.Expr]:
        """What takes a formula to its function of the ratios."""
        return {**self.letters, self.unit: S.One}

    def scale(self, expression: sympy.Expr) -> sympy.Expr:
        return self.unit ** degree_in(expression, self.at_unit_size)

    def printed(self, expression: sympy.Expr) -> sympy.Expr:
        """The scale times the function, case by case."""
        scale = self.scale(expression)

        def scaled_case(value: sympy.Expr) -> sympy.Expr:  # by factors, or a number would be multiplied into a sum
            return sympy.Mul(scale, *(substituted(factor, self.at_unit_size) for factor in sympy.Mul.make_args(value)))

        if not isinstance(expression, Piecewise):
            return scaled_case(expression)
        cases = ((scaled_case(value), substituted(holds, self.at_unit_size)) for value, holds in expression.args)
        return Piecewise(*cases, evaluate=False)


def _likely_sizes(expressions: Sequence[sympy.Expr]) -> list[sympy.Symbol]:
    """Their symbols but for angles, whole numbers and mere factors. A factor may be no length, as an intensity is."""
    cases = [x for whole in expressions for x in (sympy.flatten(whole.args, 1) if whole.is_Piecewise else [whole])]
    factors = (factor for case in cases for factor in sympy.Mul.make_args(case))
    within = sympy.Tuple(*(x for x in factors if not (x.is_Symbol or (x.is_Pow and x.base.is_Symbol))))
    angles = set().union(*(x.free_symbols for x in within.atoms(sympy.sin, sympy.cos, sympy.tan)))
    return sorted((x for x in within.free_symbols - angles if x.is_nonnegative and not x.is_integer), key=str)


def _nodes(expressions: Iterable[sympy.Basic]) -> list[sympy.Basic]:
    return [node for expression in expressions for node in sympy.preorder_traversal(expression) if node.args]


def _operations(expressions: Iterable[sympy.Basic]) -> int:
    """About their number, with one more for each divisor."""
    nodes = _nodes(expressions)
    divisors = [node for node in nodes if node.is_Pow and node.exp.is_negative]
    return sum(max(len(node.args) - 1, 1) for node in nodes) + len(divisors)


def _merit(functions: Sequence[sympy.Expr]) -> tuple[int, int]:
    """The less the better. A range such as 1 < 2 x reads worse than a longer formula with 2 x < 1."""
    return sum(node.lts.is_number for node in _nodes(functions) if hasattr(node, "lts")), _operations(functions)


def _best(expressions: Sequence[sympy.Expr], sizes: Sequence[sympy.Symbol], taken: Collection[str]) -> Ratios:
    """To the unit in which they are shortest. Sizes whose order matters keep their symmetry, if another can be it."""
    ordered = ordered_in(sympy.Tuple(*expressions), taken)
    units = [x for x in sizes if x.is_positive] or sizes
    units = [x for x in units if ordered is None or x not in ordered.sizes] or units
    choices = [Ratios.to(unit, sizes, taken) for unit in units]
    return min(choices, key=lambda ratios: _merit([substituted(x, ratios.at_unit_size) for x in expressions]))


def scaled(
    expression: sympy.Expr,
    unit: sympy.Symbol | str | None,
    lengths: Collection[sympy.Symbol],
    angles: Collection[sympy.Symbol],
) -> tuple[sympy.Expr, sympy.Expr, dict[sympy.Symbol, sympy.Expr]]:
    """The scale, the function and its letters, for a formula of a design that has these symbols."""
    sizes = sorted(expression.free_symbols - set(angles), key=str)
    if not set(sizes) <= set(lengths) or degree_in(expression, sizes) is None:
        raise UnsupportedError(
            "this formula is no power of a size times a function of ratios. It is one for two shapes, without "
            "within=, whose every size is a symbol or a multiple of one"
        )
    by_name, taken = {x.name: x for x in lengths}, {x.name for x in (*lengths, *angles)}
    if unit is not None and str(unit) not in by_name:
        raise unknown_name("size", str(unit), by_name)
    if not sizes:
        return S.One, expression, {}
    plain = inert(expression)
    ratios = _best([plain], sizes, taken) if unit is None else Ratios.to(by_name[str(unit)], sizes, taken)
    return ratios.scale(plain), active(plain.xreplace(ratios.at_unit_size)), ratios.meanings


def for_print(expressions: Sequence[sympy.Expr], taken: Collection[str]) -> Ratios | None:
    """The ratios in which to print them together, or None if they are as short without."""
    whole = sympy.Tuple(*expressions)
    if len(whole.free_symbols) < 2 or len(_nodes(expressions)) > _MAX_NODES:
        return None
    sizes, ordered = _likely_sizes(expressions), ordered_in(whole, taken)
    if len(sizes) < 2 or any(degree_in(x, sizes) is None for x in expressions):
        return None
    ratios = _best(expressions, sizes, taken)
    if not ratios.unit.is_positive or (ordered is not None and ratios.unit in ordered.sizes):
        return None
    saved = _operations(expressions) - _operations(map(ratios.printed, expressions))
    return ratios if saved > _DEFINITION * len(ratios.letters) else None
