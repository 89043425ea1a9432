"""Laying out formulas as displayed equations: cases, long sums broken into lines, and long parts given names."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

import sympy
from sympy import Piecewise, acos

from geoprob.formulas.functions import bernoulli
from geoprob.formulas.inert import inert, substituted
from geoprob.formulas.ordered import RECURRING, ordered_in
from geoprob.formulas.ratios import for_print
from geoprob.formulas.roots import Root, with_one_root
from geoprob.formulas.tex import Printer, sign_of, symbol, terms, width

ARTICLE = 34.0  # ems: the text width of LaTeX's article class

_LEFT = 7.0  # for a name, its arguments and the equals sign
_BRACKET = 0.6  # that closes a sum of several lines
_SHORT = 5.0  # a part of this width gains nothing from a name
_LETTERS = {sympy.floor: "N", sympy.frac: "u", sympy.Min: "m", sympy.Max: "M"}

_DIGITS = 30  # to which a part must agree with a covariogram, less ten for rounding
_ANGLE = sympy.Dummy()

Row = tuple[str, sympy.Expr | str]  # a left side in LaTeX, and a right side as an expression or in LaTeX
# For "disk" or "square": the symbols of the distance and the size, and the covariogram in them.
Covariograms = Callable[[str], tuple[list[sympy.Symbol], sympy.Expr]]


class _Covariogram(NamedTuple):
    """factor * k(distance, size) of the disk or the square."""

    shape: str
    factor: sympy.Expr
    distance: sympy.Expr
    size: sympy.Expr


class _Equations:
    def __init__(self, rows: Sequence[Row], covariograms: Covariograms, room: float, taken: set[str]) -> None:
        self.covariograms, self.room = covariograms, room - _LEFT
        self.labels: dict[type, str] = {}
        self.names: dict[sympy.Expr | str, sympy.Expr] = {}
        self.printer = Printer(self.labels)
        whole = sympy.Tuple(*(right for _, right in rows if not isinstance(right, str)))
        self.free, self.taken = whole.free_symbols, taken | {x.name for x in whole.free_symbols}
        bound = sorted(whole.atoms(sympy.Symbol) - self.free, key=lambda x: (x.name, getattr(x, "dummy_index", 0)))
        renamed = {x: sympy.Symbol(self._unused(x.name), **x.assumptions0) for x in bound}
        self.pending = [
            (left, x if isinstance(x, str) else with_one_root(self._known(substituted(inert(x), renamed))))
            for left, x in rows
        ]
        self._name_ordered(whole)
        self._name_recurring()
        self.pending += [self._covariogram(name) for name in ("disk", "square") if name in self.names]

    def _name_ordered(self, whole: sympy.Basic) -> None:
        """Sizes whose order matters get names in that order."""
        if (ordered := ordered_in(whole, self.taken)) is None:
            return
        self._substitute(ordered.names)
        names, sizes = ([symbol(x.name) for x in listed] for listed in (ordered.names.values(), ordered.sizes))
        self.pending.append((r" \ge ".join(names), rf"{', '.join(sizes)} \text{{ in falling order}}"))

    def _substitute(self, names: dict[sympy.Expr, sympy.Symbol]) -> None:
        self.free, self.taken = self.free | {*names.values()}, self.taken | {x.name for x in names.values()}
        self.pending = [(left, x if isinstance(x, str) else substituted(x, names)) for left, x in self.pending]

    def _name_recurring(self) -> None:
        """A whole part, a least and a greatest size get letters if they recur."""
        nodes = [x for _, right in self.pending if not isinstance(right, str) for x in sympy.preorder_traversal(right)]
        found = Counter(x for x in nodes if type(x) in _LETTERS and x.free_symbols <= self.free)
        recurring = [x for x, uses in found.items() if uses > RECURRING]
        names = {x: sympy.Symbol(self._unused(_LETTERS[type(x)]), nonnegative=True) for x in recurring}
        self._substitute(names)
        self.pending += [(symbol(name.name), x) for x, name in names.items()]

    def _unused(self, wish: str) -> str:
        name = next(x for i in count() if (x := f"{wish}_{i}" if i else wish) not in self.taken)
        self.taken.add(name)
        return name

    def _function(self, label: str) -> type:
        function = sympy.Function(f"f{len(self.labels):04}", real=True)
        self.labels[function] = label
        return function

    def _covariogram(self, name: str) -> Row:
        size = {"disk": "d", "square": "s"}[name]
        symbols, formula = self.covariograms(name)
        own = {x: sympy.Dummy(x.name, **x.assumptions0) for x in symbols}  # not the design's, whatever their names
        return f"{self.labels[self.names[name]]}(r, {size})", formula.xreplace(own)

    def _known(self, node: sympy.Expr, inside: bool = False) -> sympy.Expr:
        """Within sums and integrals, the covariograms of the disk and the square go by their names."""
        if not node.has(acos):
            return node
        if inside and (node.is_Add or isinstance(node, Piecewise)) and len(node.atoms(acos)) == 1:
            for name, factor, *arguments in _as_covariogram(node, self.covariograms):
                if name not in self.names:
                    self.names[name] = self._function(rf"k_{{\mathrm{{{name}}}}}")
                return factor * self.names[name](*arguments)
        if isinstance(node, sympy.Sum | sympy.Integral):
            body = self._known(node.function, inside=True)
            factor, rest = body.as_independent(*body.free_symbols, as_Add=False)
            return factor * node.func(rest, *node.limits)
        return node.func(*(self._known(part, inside) for part in node.args))

    def _named(self, part: sympy.Expr) -> sympy.Expr:
        """A function that stands for this part, and is defined in a later row."""
        if part not in self.names:
            letter = "F" if isinstance(part, Piecewise) else "f"
            name = next(x for i in count(1) if (x := f"{letter}_{i}") not in self.taken)
            function, (body, arguments) = self._function(symbol(self._unused(name))), self._parametrised(part)
            self.names[part] = function(*arguments)
            self.pending.append((self.printer.doprint(function(*arguments.values())), body))
        return self.names[part]

    def _parametrised(self, part: sympy.Expr) -> tuple[sympy.Expr, dict[sympy.Expr, sympy.Expr]]:
        """The part in terms of its parameters, by what is passed for each. A distance on a lattice is one."""
        arguments: dict[sympy.Expr, sympy.Expr] = {}
        for kind in (sympy.Min, sympy.Max, sympy.Abs) if isinstance(part, Piecewise) else ():
            for size in sorted(part.atoms(kind), key=str):
                inside, outer = size.args[0], part.free_symbols - {*arguments.values()}
                if size.free_symbols <= outer and size.free_symbols - self.free and _recurs(size, part):
                    letter = _LETTERS.get(kind) or next((x for x in "xyz" if x not in self.taken), "x")
                    arguments[size] = x = sympy.Symbol(self._unused(letter), nonnegative=True)
                    squares = [p for p in part.atoms(sympy.Pow) if p.base == inside and p.exp.is_even]
                    part = substituted(part, {size: x} | {p: x**p.exp for p in squares if kind is sympy.Abs})
        rest = part.free_symbols - self.free - {*arguments.values()}
        return part, arguments | {x: x for x in sorted(rest, key=str)}

    def _width(self, node: sympy.Expr) -> float:
        return width(self.printer.doprint(node))

    def _without_cases(self, node: sympy.Expr) -> sympy.Expr:
        if isinstance(node, Piecewise):
            return self._named(node)
        return node.func(*map(self._without_cases, node.args)) if node.has(Piecewise) else node

    def _shorter(self, node: sympy.Expr) -> sympy.Expr | None:
        """With its widest sum or product named, or else its widest part; None if all its parts are short."""
        parts = [x for x in node.args if x.args and not (x.func in self.labels and all(y.is_Atom for y in x.args))]
        wide = [x for x in parts if self._width(x) > (3 * _SHORT if isinstance(x, sympy.Tuple) else _SHORT)]
        for part in sorted(wide, key=lambda x: (isinstance(x, sympy.Tuple), -self._width(x))):
            holder = isinstance(part, sympy.Tuple | sympy.Sum | sympy.Integral | sympy.Pow | Root | sympy.Rel)
            holder = holder or part.func in self.labels or (part.is_Mul and part.has(sympy.Sum))
            changed = self._shorter(part) if holder else None
            if changed is None and isinstance(part, sympy.Expr) and part.func not in self.labels:
                changed = self._named(part)
            if changed is not None:
                return node.func(*(changed if x is part else x for x in node.args))
        return None

    def _fitted(self, node: sympy.Expr, room: float) -> sympy.Expr:
        while self._width(node) > room and (shorter := self._shorter(node)) is not None:
            node = shorter
        return node

    def _lines(self, expression: sympy.Expr) -> list[str]:
        """A sum over as many lines as it needs, in brackets if a short factor stands before it."""
        expression = self._without_cases(expression)
        sums = [x for x in sympy.Mul.make_args(expression) if x.is_Add]
        if expression.is_Mul and sums and self._width(expression) > self.room - 3:
            total = max(sums, key=self._width)
            factor = sympy.Mul(*(x for x in expression.args if x is not total))
            if self._width(factor) < self.room / 3 and not factor.has(sympy.Sum, sympy.Integral):
                opening = rf"{self.printer.as_factor(factor)} \biggl["
                *lines, last = self._terms_in_lines(total, self.room - _BRACKET, opening)
                return [*lines, rf"{last} \biggr]"]
        return self._terms_in_lines(expression, self.room)

    def _terms_in_lines(self, total: sympy.Expr, room: float, opening: str = "") -> list[str]:
        lines = [opening]
        for i, term in enumerate(terms(total)):
            negative = term.could_extract_minus_sign()
            body = self._fitted(-term if negative else term, room - 3 - (0 if i else width(opening)))
            piece = ("- " if negative else "+ " if i else "") + self.printer.as_factor(body)
            if i and width(lines[-1] + piece) > room - 1:
                lines.append("")
            lines[-1] = f"{lines[-1]} {piece}".lstrip()
        return lines

    def _conditions(self, conditions: list[sympy.Expr]) -> Iterator[str]:
        """A run of upper limits on one size is written as its ranges."""
        tex = self.printer.inline
        last = None  # the upper limit of the case before, if it had one
        for condition in conditions:
            before, last = last, condition if hasattr(condition, "gts") else None
            low = "" if before is None else f"{tex(before.gts)} " + ("<" if sign_of(before) != "<" else r"\le")
            if isinstance(condition, sympy.Eq) and before is not None and {*condition.args} == {*before.args}:
                last = sympy.Le(before.lts, before.gts, evaluate=False)
                yield f"{tex(before.lts)} = {tex(before.gts)}"
            elif condition == sympy.true:
                if before is not None and all(before.lts in x.args for x in conditions[:-1]):
                    yield f"{low} {tex(before.lts)}"
                else:
                    yield r"\text{otherwise}"
            elif before is not None and last is not None and last.lts == before.lts:
                yield f"{low} {tex(condition)}" if width(low + tex(condition)) < self.room / 2 else tex(condition)
            elif self._width(condition) < 0.7 * self.room:
                yield tex(condition)
            else:
                parts = (tex(self._fitted(x, 0.7 * self.room)) for x in sympy.And.make_args(condition))
                yield r"\begin{gathered} " + r", \\ ".join(parts) + r" \end{gathered}"

    def _cases(self, choice: Piecewise) -> str:
        branches, conditions = zip(*_unnested(choice), strict=True)
        written = list(self._conditions([self._without_cases(x) for x in conditions]))
        room = self.room - 3.5 - max(width(line) for x in written for line in x.split(r"\\"))
        lines = []
        for branch, condition in zip(branches, written, strict=True):
            plain = self._without_cases(branch)
            if self._width(plain) > room:
                plain = self._fitted(plain, room) if plain.is_Mul or plain.is_Pow else plain
            if self._width(plain) > room:
                plain = self._named(plain)
            lines.append(rf"  \displaystyle {self.printer.doprint(plain)}, & {condition}")
        return "\\begin{cases}\n" + " \\\\[2.5ex]\n".join(lines) + "\n\\end{cases}"

    def rows(self) -> Iterator[str]:
        for left, right in self.pending:  # which grows as parts are named
            if isinstance(right, str):
                yield f"{left} &= {right}"
            elif isinstance(right, Piecewise):
                yield f"{left} &= {self._cases(right)}"
            else:
                yield f"{left} &= " + " \\\\\n  &\\quad ".join(self._lines(right))


def _recurs(part: sympy.Expr, whole: sympy.Expr) -> bool:
    return len(list(islice((x for x in sympy.preorder_traversal(whole) if x == part), 2))) == 2


def _notation(rows: Sequence[Row]) -> list[str]:
    """Rows that explain the signs which not every reader knows."""
    whole = sympy.Tuple(*(right for _, right in rows if not isinstance(right, str)))
    meanings = {
        sympy.frac: r"\lbrace x \rbrace &= x - \lfloor x \rfloor",
        bernoulli: r"B_n &= \text{the Bernoulli polynomial of degree } n",
        sympy.Catalan: r"G &= \text{Catalan's constant}",
    }
    return [row for function, row in meanings.items() if whole.has(function)]


def _unnested(choice: sympy.Expr, given: sympy.Expr = sympy.true) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
    """The cases in order, with those of a branch that is itself a choice in its place."""
    for branch, condition in choice.args:
        both = sympy.And(given, condition)
        yield from _unnested(branch, both) if isinstance(branch, Piecewise) else [(branch, both)]


def _as_covariogram(node: sympy.Expr, covariograms: Covariograms) -> Iterator[_Covariogram]:
    """The ways, if any, to write this as a multiple of the disk's or the square's covariogram."""
    (angle,) = node.atoms(acos)
    branch = next((x for x, _ in node.args if x.has(angle)), sympy.S.Zero) if isinstance(node, Piecewise) else node
    weight = branch.xreplace({angle: _ANGLE}).diff(_ANGLE)
    for name, index, ratio in (("disk", 0, angle.args[0]), ("square", 1, 1 / angle.args[0])):
        top, bottom = sympy.fraction(ratio)
        size = bottom / top.as_coeff_Mul()[0] if bottom.is_number else bottom.as_coeff_Mul()[1]
        if not size.is_positive or weight == 0 or weight.has(_ANGLE):
            continue
        symbols, formula = covariograms(name)
        values = dict(zip(symbols, (ratio * size, size), strict=True))
        inside = formula.args[index].expr
        factor = weight / inside.xreplace(dict.fromkeys(inside.atoms(acos), _ANGLE)).diff(_ANGLE).xreplace(values)
        known = formula.xreplace(values) if isinstance(node, Piecewise) else inside.xreplace(values)
        if not factor.has(sympy.Add) and _is_multiple(node, factor, known):
            yield _Covariogram(name, factor, ratio * size, size)


def _is_multiple(node: sympy.Expr, factor: sympy.Expr, known: sympy.Expr) -> bool:
    if not isinstance(node, Piecewise):
        return _are_equal(node, factor * known)
    if not isinstance(known, Piecewise) or len(node.args) != len(known.args):
        return False
    for (value, condition), (other, limit) in zip(node.args, known.args, strict=True):
        are_limits = hasattr(condition, "gts") and hasattr(limit, "gts")
        same_range = (
            _are_equal(condition.lts * limit.gts, condition.gts * limit.lts) if are_limits else condition == limit
        )
        if not same_range or not _are_equal(value, factor * other):
            return False
    return True


def _are_equal(first: sympy.Expr, second: sympy.Expr) -> bool:
    """However their roots are written: two short analytic functions that agree at a point of no special kind."""
    if first == second or (first - second).has(sympy.Sum, sympy.Integral, Piecewise):
        return bool(first == second)
    symbols = sorted(first.free_symbols | second.free_symbols, key=sympy.default_sort_key)
    point = {x: sympy.log(i + 3).evalf(_DIGITS) / 2 for i, x in enumerate(symbols)}
    one, other = (x.xreplace(point).evalf(_DIGITS) for x in (first, second))
    gap = abs(one - other) / abs(one)
    return bool(gap.is_Number and gap.is_finite and gap < 10.0 ** (10 - _DIGITS))


def _in_ratios(rows: Sequence[Row]) -> tuple[Sequence[Row], set[str]]:
    """Each as its scale times a function of ratios, and what those mean, if that is shorter; and the sizes' names."""
    expressions = [inert(right) for _, right in rows if not isinstance(right, str)]
    written = " ".join(part for row in rows for part in row if isinstance(part, str))
    names = {x.name for x in sympy.Tuple(*expressions).free_symbols}
    letters = re.findall(r"(?<![a-zA-Z])[a-z](?![a-z])", written)
    if (ratios := for_print(expressions, {*names, *letters})) is None:
        return rows, names
    scaled = [(left, right if isinstance(right, str) else ratios.printed(inert(right))) for left, right in rows]
    meanings = r", \quad ".join(f"{symbol(x.name)} = {Printer({}).inline(y)}" for x, y in ratios.meanings.items())
    first, _, rest = meanings.partition(" = ")
    return [*scaled, (first, rest)], names


def equations(rows: Sequence[Row], covariograms: Covariograms, room: float = ARTICLE) -> str:
    """The body of an align environment that is `room` ems wide."""
    rows, taken = _in_ratios(rows)
    layout = _Equations(rows, covariograms, room, taken)
    written = list(layout.rows())
    if (excess := max(width(f"{left} =") for left, _ in layout.pending) - _LEFT) > 0:
        written = list(_Equations(rows, covariograms, room - excess - 1, taken).rows())
    return " \\\\[1ex]\n".join(written)


def aligned(rows: Sequence[Row], covariograms: Covariograms) -> str:
    """The rows, and the definitions that they need, for use in a displayed equation."""
    body = " \\\\[1ex]\n".join([equations(rows, covariograms), *_notation(rows)])
    return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"
