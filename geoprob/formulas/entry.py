"""A catalogue entry, and its TOML file."""

import json
import tomllib
from dataclasses import dataclass
from functools import cache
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


@dataclass(frozen=True)
class Entry:
    """One stored formula. `symbols` gives the meaning of each, those bound by an integral or sum too."""

    name: str
    meaning: str
    source: str
    symbols: dict[sympy.Symbol, str]
    expression: sympy.Expr

    def at(self, **values: Any) -> sympy.Expr:
        """The expression with these symbols, by name, replaced all at once."""
        named = {symbol.name: symbol for symbol in self.symbols}
        return self.expression.xreplace({named[name]: sympy.S(value) for name, value in values.items()})


def _range(symbol: sympy.Symbol) -> str:
    return next(name for name, facts in RANGES.items() if sympy.Symbol(symbol.name, **facts) == symbol)


def dumps(entry: Entry) -> str:
    """The text of the entry's file."""
    text = str(entry.expression)
    if isinstance(entry.expression, sympy.Piecewise):
        text = "Piecewise(\n" + "".join(f"    {case},\n" for case in entry.expression.args) + ")"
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
