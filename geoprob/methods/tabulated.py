"""A base for results that print as a small table."""

from dataclasses import fields
from fractions import Fraction
from html import escape
from typing import Any, ClassVar

import numpy as np


class Tabulated:
    """Gives a dataclass `to_dict`, a printed summary and a notebook's table. By default a row is a field."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them. A fraction becomes a string, such as "147/4"."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self) if field.name[0] != "_"}

    def _rows(self) -> list[list[Any]]:
        named = ((field.name, getattr(self, field.name)) for field in fields(self) if field.name != "note")
        return [[name, value] for name, value in named if value is not None]

    def _note(self) -> str:
        return getattr(self, "note", None) or ""

    def __str__(self) -> str:
        rows = [list(map(_short, row)) for row in self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, self._note()]).rstrip()

    def _repr_html_(self) -> str:
        rows = ("".join(f"<td>{escape(_short(cell))}</td>" for cell in row) for row in self._rows())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table><p>{escape(self._note())}</p>"


def _plain(value: Any) -> Any:
    if isinstance(value, Tabulated):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    return str(value) if isinstance(value, Fraction) else value


def _short(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_short, value))
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
