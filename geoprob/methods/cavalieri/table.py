"""A table of sections, a row each, with a column that may say which specimen a row belongs to."""

import re
import warnings
from bisect import bisect
from collections.abc import Iterator
from typing import Any

import numpy as np

from geoprob.atomic import PathLike
from geoprob.errors import InputError, InputWarning
from geoprob.io.table import Table, read_table
from geoprob.methods.cavalieri.sample import Estimate, Procedure

_AREAS = ("area", "areas", "section area")
_COUNTS = ("points", "point count", "point counts", "count", "counts", "hits", "p")
_CONTENTS = ("count", "counts", "particles", "q", "volume")
_POSITIONS = ("section", "section number", "slice", "slab", "level", "position", "z")
_SPECIMENS = ("specimen", "animal", "subject", "case", "patient", "mouse", "rat", "sample", "id", "group")


def _value_column(table: Table, names: tuple[str, ...], others: set[int | None]) -> int:
    numeric = [i for i in table.numeric_columns() if i not in others]
    found = table.find(*names)
    if found is None and len(numeric) != 1:
        raise InputError(f"{table.path}: say which column holds the sections' values with --column; {table.listing()}")
    return numeric[0] if found is None else found


def _specimens(table: Table, column: int | None) -> dict[str, list[int]]:
    """The rows of each specimen. A name holds until the next, as it does in merged cells."""
    if column is None:
        return {"": list(range(len(table.rows)))}
    rows: dict[str, list[int]] = {}
    names, name = table.texts(column), ""
    for row, own in enumerate(names):
        if own in rows and own == name and not names[row - 1]:
            raise InputError(f"{table.path}: line {table.lines[row - 1]} names no specimen")
        if not (name := own or name):
            raise InputError(f"{table.path}: line {table.lines[row]} names no specimen")
        rows.setdefault(name, []).append(row)
    return rows


def _steps(table: Table, column: int | None, rows: list[int]) -> np.ndarray | None:
    """How the number or position of the sections changes from row to row, if the table has one for each."""
    if column is None:
        return None
    cells = [re.fullmatch(r"[^\d-]*(-?\d{1,15}(?:[.,]\d+)?)", table.rows[row][column], re.ASCII) for row in rows]
    return np.diff([float(cell[1].replace(",", ".")) for cell in cells if cell]) if all(cells) else None


def _check_order(table: Table, column: int | None, rows: list[int], steps: np.ndarray | None) -> None:
    if column is None or steps is None or not len(steps):
        return
    usual = np.sort(steps)[np.argmin(abs(np.sort(steps)))] if steps.all() else 0
    backwards = steps * np.median(steps) <= 0
    if backwards.any():
        raise InputError(
            f"{table.path}: line {table.lines[rows[np.argmax(backwards) + 1]]}: column {table.name(column)} repeats or "
            "turns back: give one row for each section, in order, and name the column of specimens with --group"
        )
    if (skipped := abs(steps) > 1.6 * abs(usual)).any():
        line = table.lines[rows[np.argmax(skipped) + 1]]
        message = f"column {table.name(column)} skips a step, but the rows are taken as one period apart"
        warnings.warn(f"{table.path}: line {line}: {message}; a lost section needs a row", InputWarning, stacklevel=4)


def _with_empty_rows(table: Table, rows: list[int], values: np.ndarray) -> Iterator[tuple[int, float]]:
    """Lines and values. An empty row between two of a specimen is a lost section: in one column it looks so."""
    for before, row in zip([None, *rows], rows, strict=False):
        if before == row - 1:
            first, last = (bisect(table.empty_lines, table.lines[i]) for i in (row - 1, row))
            yield from ((line, np.nan) for line in table.empty_lines[first:last])
        yield table.lines[row], values[row]


def estimate_table(
    path: PathLike, *, column: str | int | None = None, group: str | int | None = None, **options: Any
) -> dict[str, Estimate]:
    """`estimate` for each specimen of a CSV, TSV or xlsx file, by name. `options` are those of `estimate`.

    `column` holds the areas or counts, and `group` the specimens. Each is found by its heading if it is not given.
    Without specimens the one name is "". A blank cell is a lost section.

    >>> from pathlib import Path
    >>> _ = Path("areas.csv").write_text("specimen,area\\nA,1\\nA,3\\nA,2\\nB,2\\nB,5\\nB,4\\n")
    >>> {name: found.volume for name, found in estimate_table("areas.csv", period=2).items()}
    {'A': 12.0, 'B': 22.0}
    """
    procedure = Procedure.of(**options)
    counted = procedure.shape_factor is not None
    names = _CONTENTS if options.get("contents") else _COUNTS if counted else _AREAS
    table = read_table(path, expect=[*names, *(name for name in (column, group) if isinstance(name, str))])
    position = table.find(*_POSITIONS)
    specimen = table.find(*_SPECIMENS) if group is None else table.index(group)
    unnamed = 0 if table.header and not table.header[0] else None  # row numbers, from ImageJ, R or pandas
    chosen = _value_column(table, names, {position, specimen, unnamed}) if column is None else table.index(column)
    if group is None and specimen is not None and len(set(table.texts(specimen))) == len(table.rows):
        specimen = None  # it names the rows
    if chosen == specimen:
        raise InputError(f"{path}: column {table.name(chosen)} cannot hold both the values and the specimens")
    if names is _AREAS and chosen == table.find(*_COUNTS):
        message = f"column {table.name(chosen)} is read as areas; for point counts give the area per point"
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)
    if counted and chosen == table.find(*_AREAS):
        warnings.warn(f"{path}: column {table.name(chosen)} is read as point counts", InputWarning, stacklevel=2)
    values, results = table.numbers(chosen), {}
    for name, rows in _specimens(table, specimen).items():
        steps = None if position in (chosen, specimen) else _steps(table, position, rows)
        _check_order(table, position, rows, steps)
        if steps is not None and len(set(steps.round(9))) == 1:  # even numbering shows that an empty row is only that
            lines, series = [table.lines[row] for row in rows], values[rows]
        else:
            lines, listed = map(list, zip(*_with_empty_rows(table, rows, values), strict=True))
            series = np.array(listed)
        prefix = f"{path}: " + f"specimen {name[:40]!r}: " * bool(name)
        results[name] = procedure.applied(series, prefix, lambda i, lines=lines: f"line {lines[i]}")
    return results
