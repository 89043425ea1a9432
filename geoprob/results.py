"""What the numeric verbs return."""

from dataclasses import dataclass, fields
from html import escape
from typing import Any

import mpmath
import numpy as np

FIELDS = ("mean", "second_moment", "variance", "ce")


@dataclass(frozen=True)
class Statistics:
    """The first two moments of a random quantity. `ce` is its standard deviation over its mean."""

    mean: Any
    second_moment: Any
    variance: Any
    ce: Any

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them. An mpmath number becomes a string, which keeps all its digits."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}

    def _columns(self) -> dict[str, "Statistics"]:
        """What a table shows, a column each."""
        return {"value": self}

    def _note(self) -> str:
        return ""

    def _rows(self) -> list[list[str]]:
        columns = self._columns()
        body = [[name, *(_short(getattr(column, name)) for column in columns.values())] for name in FIELDS]
        return [["", *columns], *body]

    def __str__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, self._note()]).rstrip()

    def _repr_html_(self) -> str:
        rows = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in self._rows())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table><p>{escape(self._note())}</p>"


@dataclass(frozen=True)
class Moments(Statistics):
    """The moments of the intersection's content, and in `estimator` those of the unbiased estimator built on it.

    `method` names the route taken, and `error` estimates the absolute error of `variance`. `hitting_measure`
    is the measure of the positions over which a single probe is uniform, and None for a grid.
    """

    estimator: Statistics
    method: str
    error: Any
    hitting_measure: Any = None
    unit: str | None = None

    def _columns(self) -> dict[str, Statistics]:
        return {"intersection": self, "estimator": self.estimator}

    def _note(self) -> str:
        return f"method: {self.method}; error of the variance: {float(np.max(self.error)):.1e}"


def statistics(mean: Any, variance: Any) -> Statistics:
    """The four fields from two."""
    return Statistics(mean, variance + mean * mean, variance, variance**0.5 / mean)


def _plain(value: Any) -> Any:
    if isinstance(value, Statistics):
        return value.to_dict()
    if isinstance(value, np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, mpmath.mpf):
        return mpmath.nstr(value, max(17, mpmath.libmp.prec_to_dps(value.bc)))
    return value.item() if isinstance(value, np.generic) else value


def _short(value: Any) -> str:
    if np.ndim(value):
        return np.array2string(np.asarray(value, float).ravel(), precision=6, threshold=4, edgeitems=2)
    return f"{float(value):.10g}"
