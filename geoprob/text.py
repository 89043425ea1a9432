"""Plain text as results, tables and the command line all show it."""

from collections.abc import Sequence


def printable(text: object) -> str:
    """With line breaks and control codes spelled out, so that a name from a file cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def in_columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """A line for each row. A short row's last cell may run on."""
    count = max(map(len, rows), default=0)
    widths = [max((len(row[i]) for row in rows if i < len(row) - 1), default=0) for i in range(count)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
