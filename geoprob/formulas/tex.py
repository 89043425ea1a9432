"""One line of LaTeX: text and symbols escaped, functions by their usual names, and about how wide it will be."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from geoprob.formulas.functions import CARLSON
from geoprob.formulas.roots import Root
from geoprob.progress import REWRITING_STEP, worked

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi rho sigma tau upsilon phi chi psi omega"
)
_GREEK = {*_SMALL.split(), "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"}
_TEXT = {c: "\\" + c for c in "#$%&_{}"} | {"\\": r"\textbackslash{}", "~": r"\~{}", "^": r"\^{}", "π": r"$\pi$"}
_TEXT |= {c: f"${c}$" for c in "<>|"} | {"²": "$^2$", "³": "$^3$", "≤": r"$\le$", "≥": r"$\ge$", "–": "--"}
_LETTERS = {"ß": "ss", "ø": "o", "Ø": "O", "å": "aa", "Å": "AA", "æ": "ae", "Æ": "AE", "œ": "oe", "ł": "l", "Ł": "L"}
_TEXT |= {c: f"\\{name}{{}}" for c, name in _LETTERS.items()} | {"ç": r"\c{c}", "’": "'", "“": "``", "”": "''"}
_TEXT |= {"µ": r"$\mu$", "°": r"$^\circ$", "×": r"$\times$", "±": r"$\pm$", "−": "$-$", "—": "---"}
_OPERATORS = {name: name for name in CARLSON} | {"atan2": r"\operatorname{atan2}", "sign": r"\operatorname{sgn}"}
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"'}


def _greek(character: str) -> str | None:
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    name = words[-1].title() if "CAPITAL" in words else words[-1].lower() if words else ""
    return name if words[:1] == ["GREEK"] and name in _GREEK else None


def text(words: str) -> str:
    """Any text, as ASCII that LaTeX prints and does not obey."""

    def one(character: str) -> str:
        if character in _TEXT or (character.isascii() and character.isprintable()):
            return _TEXT.get(character, character)
        letter, *marks = list(unicodedata.normalize("NFD", character))
        if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
        return f"$\\{name}$" if (name := _greek(character)) else f"[U+{ord(character):04X}]"

    return "".join(map(one, words))


def symbol(name: str) -> str:
    """d, lambda, r1 and d_inner as mathematics has them, and any other name as text."""

    def word(part: str, style: str) -> str:
        part = "lambda" if part == "lamda" else part  # sympy's spelling, which is no keyword
        return f"\\{part}" if part in _GREEK else part if len(part) == 1 or part.isdigit() else f"\\{style}{{{part}}}"

    plain = (_greek(name[0]) or name[0]) + name[1:] if name else name
    parts = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z]+|\d+)|(\d+))?", plain, re.ASCII)
    if parts is None:
        return f"\\textit{{{text(name)}}}"
    index = parts[2] or parts[3]
    return word(parts[1], "mathit") + (f"_{{{word(index, 'mathrm')}}}" if index else "")


class Printer(LatexPrinter):
    """`labels` gives the LaTeX of the functions that the layout has made."""

    def __init__(self, labels: dict[type, str]) -> None:
        super().__init__({"inv_trig_style": "full"})
        self.labels, self.nested = labels, False
        self.printed: dict[tuple[sympy.Basic, bool], str] = {}  # the layout measures each part many times

    def _print(self, node: sympy.Basic, **options: object) -> str:
        if options or not isinstance(node, sympy.Basic) or node.is_Atom:
            return self._written(node, **options)
        if (key := (node, self.nested)) not in self.printed:
            self.printed[key] = self._written(node)
        return self.printed[key]

    def _written(self, node: sympy.Basic, **options: object) -> str:
        """Within a fraction, a small root or a function's argument, a fraction is written with a stroke."""
        outer = self.nested
        is_raised = isinstance(node, sympy.Pow) and not node.exp.is_negative
        is_call = isinstance(node, sympy.Function | sympy.Rel)
        self.nested = outer or ((is_raised or is_call) and not _is_root_of_fraction(node))
        try:
            return super()._print(node, **options)
        finally:
            self.nested = outer

    def inline(self, node: sympy.Basic) -> str:
        """With its fractions written with a stroke."""
        outer, self.nested = self.nested, True
        written, self.nested = self._print(node), outer
        return written

    def _print_Pow(self, power: sympy.Expr) -> str:
        return self._print_Mul(power) if power.exp.is_Rational and power.exp < 0 else super()._print_Pow(power)

    def _print_Symbol(self, x: sympy.Symbol, style: str = "plain") -> str:
        return symbol(x.name)

    _print_Dummy = _print_Symbol

    def _print_Function(self, call: sympy.Expr, exp: str | None = None) -> str:
        if isinstance(call, AppliedUndef):
            name = self.labels.get(call.func) or symbol(call.func.__name__)
        elif type(call).__name__ in _OPERATORS:
            name = _OPERATORS[type(call).__name__]
        else:
            return super()._print_Function(call, exp)
        listed = ", ".join(map(self._print, call.args))
        brackets = "" if not listed else f"({listed})" if len(listed) < 14 else f"{{\\left({listed}\\right)}}"
        return (name if exp is None else f"{{{name}}}^{{{exp}}}") + brackets

    def _print_bernoulli(self, call: sympy.Expr, exp: str | None = None) -> str:
        degree, x = call.args
        return f"B_{{{degree}}}{'' if exp is None else f'^{{{exp}}}'}({self._print(x)})"

    def _print_Root(self, root: sympy.Expr) -> str:
        return rf"\sqrt{{{self._print(root.args[0])}}}"

    def _print_frac(self, call: sympy.Expr, exp: str | None = None) -> str:
        return rf"\lbrace {self._print(call.args[0])} \rbrace" + ("" if exp is None else f"^{{{exp}}}")

    def _as_ordered_terms(self, total: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        return list(terms(total))

    def _print_Relational(self, relation: sympy.Rel) -> str:
        if isinstance(relation, sympy.Eq | sympy.Ne):
            return super()._print_Relational(relation)
        return f"{self._print(relation.lts)} {sign_of(relation)} {self._print(relation.gts)}"

    def _print_And(self, condition: sympy.Basic) -> str:
        parts = (f"({self._print(x)})" if isinstance(x, sympy.Or) else self._print(x) for x in condition.args)
        return r",\ ".join(parts)

    def _print_Or(self, condition: sympy.Basic) -> str:
        return r"\text{ or }".join(map(self._print, condition.args))

    def _print_Integral(self, node: sympy.Basic) -> str:
        signs = "".join(rf"\int_{{{self.inline(a)}}}^{{{self.inline(b)}}} " for _, a, b in reversed(node.limits))
        differentials = "".join(rf"\,\mathrm{{d}}{self._print(x)}" for x in node.variables)
        return signs + self.as_factor(node.function) + differentials

    def _print_Sum(self, node: sympy.Basic) -> str:
        def sign(index: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> str:
            if lower == -upper and not upper.is_Number:
                return rf"\sum_{{|{self._print(index)}| \le {self.inline(upper)}}} "
            return rf"\sum_{{{self._print(index)}={self.inline(lower)}}}^{{{self.inline(upper)}}} "

        return r"\,".join(sign(*limit) for limit in reversed(node.limits)) + self.as_factor(node.function)

    def _print_Rational(self, number: sympy.Expr) -> str:
        return f"{number.p}/{number.q}" if self.nested and number.q > 1 else super()._print_Rational(number)

    def _print_Mul(self, product: sympy.Expr) -> str:
        """Sums, roots and functions stand beside a fraction that is a monomial, and integrals stand last."""
        if product.could_extract_minus_sign() and product.is_Mul and product.args[0].is_Number:
            return "- " + self.as_factor(-product)
        top, bottom = sympy.fraction(product, exact=True)
        factors = sorted(top.as_ordered_factors(), key=lambda x: (_rank(x), not x.is_Add))
        if bottom == 1:
            return self._joined(factors)
        if self.nested:
            below = self._print(bottom)
            return f"{self._joined(factors)}/{self._add_parens(below) if bottom.is_Add or bottom.is_Mul else below}"
        limit = 1 if all(_rank(x) == 0 for x in sympy.Mul.make_args(bottom)) else 3
        above = sympy.Mul(*(x for x in factors if _rank(x) < limit))
        beside = self._joined([x for x in factors if _rank(x) >= limit])
        return rf"\frac{{{self.inline(above)}}}{{{self.inline(bottom)}}} {beside}".rstrip()

    def as_factor(self, node: sympy.Basic) -> str:
        """In brackets if it is a sum."""
        return self._add_parens(self._print(node)) if node.is_Add else self._print(node)

    def _joined(self, factors: list[sympy.Expr]) -> str:
        written = [self.as_factor(x) for x in factors]
        for i, part in enumerate(written[:-1]):
            if isinstance(factors[i], sympy.Sum | sympy.Integral):
                written[i] = self._add_parens(part)
            elif written[i + 1][0].isdigit():
                written[i] += r" \cdot"
            elif part.startswith((r"\sqrt", r"\mathit", r"\textit")) or written[i + 1].startswith((r"\mathit", "{{}")):
                written[i] += r"\,"
        return " ".join(written)


def _is_root_of_fraction(node: sympy.Basic) -> bool:
    """Such as a coefficient of error, whose fraction is too large for a stroke."""
    if not (isinstance(node, Root) or (isinstance(node, sympy.Pow) and node.exp is sympy.S.Half)):
        return False
    terms = sympy.Add.make_args(node.args[0])
    return any(len(sympy.Mul.make_args(sympy.denom(term))) > 1 or sympy.denom(term).is_Add for term in terms)


def _rank(factor: sympy.Expr) -> int:
    """Powers of numbers and symbols come first in a product, then sums and roots, functions, and integrals."""
    base = factor.base if factor.is_Pow else factor
    if base.is_Atom or (isinstance(base, AppliedUndef) and not base.args):
        return 0
    return (
        3
        if isinstance(base, sympy.Sum | sympy.Integral)
        else 2
        if base.is_Function and not isinstance(base, Root)
        else 1
    )


def sign_of(relation: sympy.Rel) -> str:
    return r"\le" if isinstance(relation, sympy.Le | sympy.Ge) else "<"


@lru_cache(maxsize=4096)
def terms(total: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """The terms of a sum, a positive one first, and sums and integrals last."""
    worked(REWRITING_STEP)
    listed = sorted(total.as_ordered_terms(), key=lambda term: term.has(sympy.Sum, sympy.Integral))
    first = next((i for i, term in enumerate(listed) if not term.could_extract_minus_sign()), 0)
    return listed[first], *listed[:first], *listed[first + 1 :]


# In ems of Computer Modern, and on the wide side.
_WIDTHS = {"+": 1.23, "-": 1.23, "=": 1.34, "<": 1.34, ">": 1.34, r"\le": 1.34, ",": 0.45, " ": 0.0, r"\,": 0.17}
_WIDTHS |= {r"\left": 0.35, r"\right": 0.3, r"\sqrt": 1.0, r"\int": 1.0, r"\sum": 0.4, r"\mathrm": 0.0, r"\mathit": 0.0}
_WIDTHS |= {f"\\{name}": 0.5 * len(name) + 0.2 for name in ("arccos", "arcsin", "arctan", "log", "sin", "cos", "tan")}
_WIDTHS |= {r"\min": 1.9, r"\max": 2.1, r"\operatorname": 0.2, r"\text": 0.3, "(": 0.4, ")": 0.4, "m": 0.88}


def width(latex: str) -> float:
    """About how many ems a line of mathematics takes."""

    def item(token: str, tokens: Iterator[str]) -> float:
        if token == "{":
            return sum(item(inner, tokens) for inner in iter(tokens.__next__, "}"))
        if token in ("^", "_"):
            return 0.75 * item(next(tokens), tokens)
        if token == r"\frac":
            return 0.3 + max(item(next(tokens), tokens), item(next(tokens), tokens))
        return _WIDTHS.get(token, 0.8 if token.isupper() else 0.55)

    return item("{", iter([*re.findall(r"\\[A-Za-z]+|\\.|.", latex), "}"]))
