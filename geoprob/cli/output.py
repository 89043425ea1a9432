"""How every command prints. Text from users and files is shown as text, never as markup or control codes."""

import json
import math
import numbers
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import typer

JSON_FORMAT = 1


def printable(text: object) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def cell(value: object) -> str:
    """A value as a table shows it: nine digits of a float, and a dash for nothing."""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
        return f"{float(value):.9g}"
    return "-" if value is None else printable(value)


def say(text: object = "") -> None:
    """Print text that may have several lines."""
    encoding = sys.stdout.encoding or "utf-8"
    lines = "\n".join(map(printable, str(text).split("\n")))
    typer.echo(lines.encode(encoding, "backslashreplace").decode(encoding))


def complain(kind: str, message: str) -> None:
    typer.echo(f"geoprob: {kind}: {printable(' '.join(message.split()))}", err=True)


def table(rows: Iterable[Sequence[object]]) -> None:
    """Print rows in columns. A short row's last cell may run on."""
    cells = [[cell(value) for value in row] for row in rows]
    count = max(map(len, cells), default=0)
    widths = [max((len(row[i]) for row in cells if i < len(row) - 1), default=0) for i in range(count)]
    for row in cells:
        say("  ".join(map(str.ljust, row, widths)).rstrip())


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return _plain(value.to_dict())
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def print_json(fields: Mapping[str, Any]) -> None:
    """Print one object, with the version of the format. What is not finite becomes null."""
    typer.echo(json.dumps({"format": JSON_FORMAT, **_plain(fields)}, indent=2, allow_nan=False))


@contextmanager
def working(label: str) -> Iterator[None]:
    """On a terminal, show that work of unknown length is going on, and for how long it has."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        bars.add_task(printable(label), total=None)
        yield
