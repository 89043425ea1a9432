"""Formulas as plain text: on one line that sympy and the grammar read, or laid out for a terminal."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count

import sympy
from sympy.printing.str import StrPrinter

from geoprob.formulas.inert import inert, substituted
from geoprob.formulas.ordered import ordered_in
from geoprob.formulas.ratios import for_print
from geoprob.formulas.roots import with_one_root
from geoprob.progress import REWRITING_STEP, worked

_INDENT = "  "
_MIN_WIDTH = 40  # columns; in fewer, the indents would leave no room
_CHOICE = "cases("
# Where a line may be broken, the loosest bond first.
_BREAKS = (", ",), (" if ", " otherwise"), (" & ", " | "), (" <= ", " < "), (" + ", " - "), ("/",), ("*",)


class _Printer(StrPrinter):
    """A bound variable has a plain name that no other symbol has, and a sum begins with a positive term."""

    def __init__(self, expression: sympy.Basic, taken: Iterable[sympy.Symbol]) -> None:
        super().__init__()
        bound = expression.atoms(sympy.Dummy)
        bound -= expression.free_symbols if bound else set()
        used = {x.name for x in (*taken, *(expression.atoms(sympy.Symbol) - bound))}
        self.sums: dict[sympy.Expr, str] = {}  # they recur, and ordering their terms is most of the work
        self.names: dict[sympy.Dummy, str] = {}
        for x in sorted(bound, key=lambda x: (x.name, x.dummy_index)):
            self.names[x] = next(name for i in count() if (name := f"{x.name}{i or ''}") not in used)
            used.add(self.names[x])

    def _print_Dummy(self, x: sympy.Dummy) -> str:
        return self.names.get(x) or super()._print_Dummy(x)

    def _print_Add(self, total: sympy.Expr, order: str | None = None) -> str:
        if total not in self.sums:
            worked(REWRITING_STEP)
            self.sums[total] = super()._print_Add(total, order)
        return self.sums[total]

    def _as_ordered_terms(self, total: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        listed = total.as_ordered_terms()
        first = next((i for i, term in enumerate(listed) if not term.as_coeff_Mul()[0].is_negative), 0)
        return [listed[first], *listed[:first], *listed[first + 1 :]]


class _ForReading(_Printer):
    def _print_Root(self, root: sympy.Expr) -> str:
        return f"sqrt({self._print(root.args[0])})"

    def _print_Piecewise(self, choice: sympy.Piecewise) -> str:
        cases = (
            self._print(value) + (" otherwise" if condition is sympy.true else f" if {self._print(condition)}")
            for value, condition in choice.args
        )
        return f"{_CHOICE}{', '.join(cases)})"

    def _print_Or(self, either: sympy.Or) -> str:
        return " | ".join(f"({self._print(part)})" for part in sympy.ordered(either.args))

    def _print_Relational(self, relation: sympy.Rel) -> str:
        if isinstance(relation, sympy.Eq | sympy.Ne):
            return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"
        return f"{self._print(relation.lts)} {relation.rel_op.replace('>', '<')} {self._print(relation.gts)}"


def one_line(expression: sympy.Expr, taken: Iterable[sympy.Symbol] = ()) -> str:
    """As sympy and the grammar read it. No bound variable gets the name of a symbol that is `taken`."""
    return _Printer(expression, taken).doprint(inert(expression))


def laid_out(name: str, expression: sympy.Expr, width: int, taken: Iterable[sympy.Symbol] = ()) -> str:
    """The equation in lines of at most `width` characters, each case under its condition. The first that holds applies.

    Examples
    --------
    >>> print(laid_out("k", gp.catalogue.show("segment-covariogram").expression, 80))
    k =
      if r <= l:  l - r
      otherwise:  0
    """
    (equation,), meanings = laid_out_together({name: expression}, width, taken)
    return "\n".join([equation, *meanings])


def laid_out_together(
    equations: Mapping[str, sympy.Expr], width: int, taken: Iterable[sympy.Symbol] = ()
) -> tuple[list[str], list[str]]:
    """Each equation as `laid_out`, and the lines that explain the letters which they share."""
    expressions, meanings = list(map(inert, equations.values())), []
    taken = {*taken, *sympy.Tuple(*expressions).free_symbols}
    if (ratios := for_print(expressions, {x.name for x in taken})) is not None:
        expressions, taken = list(map(ratios.printed, expressions)), taken | set(ratios.meanings)
        meanings.append(", ".join(f"{letter} = {ratio}" for letter, ratio in ratios.meanings.items()))
    if (ordered := ordered_in(sympy.Tuple(*expressions), {x.name for x in taken})) is not None:
        expressions = [substituted(x, ordered.names) for x in expressions]
        names, sizes = " >= ".join(map(str, ordered.names.values())), ", ".join(map(str, ordered.sizes))
        meanings.append(f"{names} are {sizes} in falling order")
    texts = [_equation(name, x, width, taken) for name, x in zip(equations, expressions, strict=True)]
    return texts, [f"{_INDENT}where {meaning}" for meaning in meanings]


def _equation(name: str, expression: sympy.Expr, width: int, taken: Iterable[sympy.Symbol]) -> str:
    printer, width = _ForReading(expression, taken), max(width, _MIN_WIDTH)
    expression = with_one_root(expression)
    if isinstance(expression, sympy.Piecewise):
        return "\n".join([f"{name} =", *_cases(expression, printer, _INDENT, width)])
    text = printer.doprint(expression)
    if _fits(f"{name} = {text}", width):
        return f"{name} = {text}"
    return "\n".join([f"{name} =", *_wrapped(text, _INDENT, width)])


def _cases(choice: sympy.Piecewise, printer: _Printer, indent: str, width: int) -> Iterator[str]:
    """Beside their conditions if all fit there, or else below them."""
    heads = [
        "otherwise:" if condition is sympy.true else f"{'else if' if i else 'if'} {printer.doprint(condition)}:"
        for i, (_, condition) in enumerate(choice.args)
    ]
    texts = [printer.doprint(value) for value, _ in choice.args]
    beside = [f"{indent}{head:{max(map(len, heads))}}  {text}" for head, text in zip(heads, texts, strict=True)]
    if all(_fits(line, width) for line in beside):
        yield from beside
        return
    for head, text, (value, _) in zip(heads, texts, choice.args, strict=True):
        yield from _wrapped(head, indent, width)
        if isinstance(value, sympy.Piecewise):
            yield from _cases(value, printer, indent + _INDENT, width)
        else:
            yield from _wrapped(text, indent + _INDENT, width)


def _fits(line: str, width: int) -> bool:
    return len(line) <= width and _CHOICE not in line


def _brackets(text: str) -> list[tuple[int, int]]:
    """Where each outermost bracket opens and closes."""
    found, opened = [], []
    for i, character in enumerate(text):
        if character == "(":
            opened.append(i)
        elif character == ")" and opened:
            start = opened.pop()
            found += [] if opened else [(start, i)]
    return found


def _holds_choice(text: str, start: int, end: int) -> bool:
    return text[: start + 1].endswith(_CHOICE) or _CHOICE in text[start:end]


def _pieces(text: str, signs: Iterable[str]) -> list[str]:
    """Cut outside all brackets, after a comma and before another sign."""
    outside = list(text.replace("**", "^^"))
    for start, end in _brackets(text):
        outside[start:end] = "(" * (end - start)
    masked = "".join(outside)
    cuts = sorted(i + (sign == ", ") for sign in signs for i in range(1, len(text)) if masked.startswith(sign, i))
    return [text[start:end] for start, end in zip([0, *cuts], [*cuts, len(text)], strict=True)]


def _wrapped(text: str, indent: str, width: int, *, is_choice: bool = False) -> list[str]:
    """Broken at its loosest bonds. A bracket that fits no line is opened, and a choice has a line for each case."""
    if (_fits(indent + text, width) and not is_choice) or len(indent) > width // 2:
        return [indent + text]
    for signs in _BREAKS:
        pieces = _pieces(text, signs)
        if len(pieces) > 1 and signs[0] not in "*/":
            return _filled(pieces, indent, width, is_choice)
        if len(pieces) > 1 and all(_fits(indent + _INDENT + piece, width) for piece in pieces):
            first, *later = _filled(pieces, indent, width - len(_INDENT), is_choice)
            return [first, *(_INDENT + line for line in later)]
    if not (brackets := _brackets(text)):
        return [indent + text]
    start, end = max(brackets, key=lambda span: (_holds_choice(text, *span), span[1] - span[0]))
    head, tail = text[: start + 1], text[end:]
    inside = _wrapped(text[start + 1 : end], indent + _INDENT, width, is_choice=head.endswith(_CHOICE))
    before = _wrapped(head[:-1], indent, width - 1)
    after = _wrapped(tail, indent, width)
    return [*before[:-1], before[-1] + "(", *inside, *after]


def _filled(pieces: list[str], indent: str, width: int, is_choice: bool) -> list[str]:
    """As many whole pieces on a line as fit."""
    lines: list[str] = []
    has_room = False
    for piece in pieces:
        if has_room and _fits(lines[-1] + piece, width):
            lines[-1] += piece
        else:
            own = _wrapped(piece.strip(), indent, width)
            lines += own
            has_room = len(own) == 1 and not is_choice
    return lines
