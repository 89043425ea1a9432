"""A catalogue entry, and its TOML file."""

import json
import tomllib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import sympy

from geoprob.errors import InputError, unknown_name
from geoprob.formulas.grammar import parse

FORMAT = 1

RANGES: dict[str, dict[str, bool]] = {
    "positive": {"positive": True},
    "nonnegative": {"nonnegative": True},
    "real": {"real": True},
    "positive integer": {"positive": True, "integer": True},
    "nonnegative integer": {"nonnegative": True, "integer": True},
    "integer": {"integer": True},
}

# The left side of an entry's equation, by how its meaning begins.
_QUANTITIES = {"second moment": r"\mathrm{E}\,X^2", "variance": r"\operatorname{Var} X", "covariogram": "k(r)"}
_QUANTITIES |= {"area": "A", "mean": r"\mathrm{E}\,X", "": r"\text{value}"}


@dataclass(frozen=True)
class Entry:
    """One stored formula. `symbols` gives the meaning of each, those bound by an integral or sum too.

    >>> stored("segment-covariogram").at(r=1, l=3)
    2
    """

    name: str
    meaning: str
    source: str
    symbols: dict[sympy.Symbol, str]
    expression: sympy.Expr

    def at(self, **values: Any) -> sympy.Expr:
        """The expression with these symbols, by name, replaced all at once."""
        named = {symbol.name: symbol for symbol in self.symbols}
        for name in values.keys() - named.keys():
            raise unknown_name("symbol", name, named)
        try:
            given = {named[name]: sympy.sympify(value, strict=True) for name, value in values.items()}
        except sympy.SympifyError:
            raise InputError("the values must be numbers or sympy expressions") from None
        return self._hygienic.xreplace(given)

    def latex(self) -> str:
        """The formula for a displayed equation. It needs amsmath."""
        from geoprob.formulas.latex import aligned

        return aligned([self._equation()])

    def _equation(self) -> tuple[str, sympy.Expr]:
        left = next(left for word, left in _QUANTITIES.items() if word in self.meaning.lower()[:26])
        return left, self.expression

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def to_dict(self) -> dict[str, Any]:
        """What its file holds."""
        symbols = {x.name: {"meaning": meaning, "range": _range(x)} for x, meaning in self.symbols.items()}
        texts = {key: str(getattr(self, key)) for key in ("name", "meaning", "source", "expression")}
        return {**texts, "symbols": symbols}

    def __str__(self) -> str:
        symbols = [f"  {x}: {meaning} ({_range(x)})" for x, meaning in self.symbols.items()]
        return "\n".join(
            [f"{self.name}: {self.meaning}", f"source: {self.source}", *symbols, _written(self.expression)]
        )

    @cached_property
    def _hygienic(self) -> sympy.Expr:
        """With dummies for its bound variables, so that they capture no symbol of the same name."""
        bound = {x for part in self.expression.atoms(sympy.Integral, sympy.Sum) for x in part.variables}
        bound -= self.expression.free_symbols
        return self.expression.xreplace({x: sympy.Dummy(x.name, **x.assumptions0) for x in bound})


def _range(symbol: sympy.Symbol) -> str:
    return next(name for name, facts in RANGES.items() if sympy.Symbol(symbol.name, **facts) == symbol)


def _written(expression: sympy.Expr) -> str:
    """As the grammar reads it, with a line for each case."""
    if isinstance(expression, sympy.Piecewise):
        return "Piecewise(\n" + "".join(f"    {case},\n" for case in expression.args) + ")"
    return str(expression)


def dumps(entry: Entry) -> str:
    """The text of the entry's file."""
    text = _written(entry.expression)
    lines = [f"format = {FORMAT}"]
    lines += [f"{key} = {json.dumps(getattr(entry, key))}" for key in ("name", "meaning", "source")]
    lines += [f'expression = """\n{text}\n"""', "", "[symbols]"]
    for symbol, meaning in entry.symbols.items():
        lines.append(f'{symbol} = {{ meaning = {json.dumps(meaning)}, range = "{_range(symbol)}" }}')
    return "\n".join(lines) + "\n"


def load(path: Path) -> Entry:
    """Read an entry's file."""
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8"))
        if table["format"] != FORMAT:
            raise InputError(f"it has format {table['format']!r}, and this geoprob reads format {FORMAT}")
        symbols = {
            sympy.Symbol(name, **RANGES[facts["range"]]): facts["meaning"] for name, facts in table["symbols"].items()
        }
        expression = parse(table["expression"], {symbol.name: symbol for symbol in symbols})
        return Entry(table["name"], table["meaning"], table["source"], symbols, expression)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path.name} is not a catalogue entry: {error}") from error


def folder() -> Path:
    """The catalogue that came with this geoprob: inside an installed package, beside a checked-out one."""
    installed = Path(__file__).with_name("catalogue")
    return installed if installed.is_dir() else Path(__file__).parents[2] / "catalogue"


def names() -> list[str]:
    return sorted(path.stem for path in folder().glob("*.toml"))


@cache
def stored(name: str) -> Entry:
    """The entry of this name."""
    if name not in names():
        raise unknown_name("formula", name, names())
    return load(folder() / f"{name}.toml")
