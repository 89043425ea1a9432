"""The CSV of a long run. Each row names its design and its input, so the file itself tells what is left to do."""

import csv
import hashlib
import io
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from geoprob.atomic import PathLike
from geoprob.errors import InputError
from geoprob.io.csv_out import unescaped, write_csv
from geoprob.io.source import checked_file, parsing, read_text

FORMAT = "1"
PROVENANCE = ("design", "sha256", "format")

_DIGITS = 16  # of a SHA-256
_SHORT = 200  # rows, up to which each one is saved at once

Key = tuple[str, str]
Row = dict[str, Any]


def fingerprint(source: Path | bytes) -> str:
    """The start of the SHA-256 of some data or of a file; or nothing if the file cannot be read."""
    if isinstance(source, bytes):
        return hashlib.sha256(source).hexdigest()[:_DIGITS]
    try:
        with checked_file(source).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:_DIGITS]
    except (InputError, OSError):
        return ""


class Ledger:
    """The rows of the file at `path`, which may not exist yet. Those that were read from it hold text.

    The first two `columns` are a row's key: its input, and which part or setting of that it answers for.
    """

    def __init__(self, path: PathLike, columns: Sequence[str], inputs: Iterable[PathLike]) -> None:
        self.path, self.header, self.inputs = Path(path), [*columns, *PROVENANCE], list(map(Path, inputs))
        self.rows: dict[Key, Row] = {}
        self._design, self._next_save = "", 0.0
        if not self.path.is_file():
            return
        if any(source.exists() and self.path.samefile(source) for source in self.inputs):
            raise InputError(f"{path} is an input and is not overwritten: choose another name")
        if self.path.stat().st_size:
            self._load()

    def _load(self) -> None:
        with parsing(self.path, "the CSV of a batch"):
            lines = csv.reader(io.StringIO(read_text(self.path)))
            header, *rows = ([*map(unescaped, row)] for row in lines if row)
        if header[-3:] != self.header[-3:] or any(len(row) != len(header) or row[-1] != FORMAT for row in rows):
            raise self.refusal("exists and is not a batch that can be resumed")
        if rows and header != self.header:
            raise self.refusal(f"holds rows of another design ({rows[0][-3]})")
        self.rows = {(row[0], row[1]): dict(zip(header, row, strict=True)) for row in rows}

    def refusal(self, why: str) -> InputError:
        return InputError(f"{self.path} {why}: remove it, or choose another name")

    def begin(self, design: str, digests: Mapping[Key, str]) -> None:
        """Start on these rows, each with the fingerprint of its input. `design` is all else that decides them."""
        for row in self.rows.values():
            if row["design"] != design:
                raise self.refusal(f"holds rows of another design ({row['design']})")
        self._design = design
        # Rows of other inputs stay. Those of one that has changed go, since its parts may have changed too.
        now = {name: digest for (name, _), digest in digests.items()}
        self.rows = {key: row for key, row in self.rows.items() if now.get(key[0]) in (None, "", row["sha256"])}
        self.rows |= {key: {} for key in digests if key not in self.rows}
        self.save()

    def kept(self, key: Key, digest: str) -> Row | None:
        """The row, if it was made from the input as that is now."""
        row = self.rows.get(key)
        return row if row and row["sha256"] == digest else None

    def add(self, key: Key, digest: str, values: Sequence[Any]) -> None:
        self.rows[key] = dict(zip(self.header, [*values, self._design, digest, FORMAT], strict=True))
        if time.monotonic() >= self._next_save:
            self.save()

    def save(self) -> None:
        """Rewrite the file atomically. The next rewrite waits, so that a long table takes a tenth of the time."""
        start = time.monotonic()
        rows = [list(row.values()) for row in self.rows.values() if row]
        write_csv(self.path, [self.header, *rows], inputs=self.inputs)
        self._next_save = start + 10 * (time.monotonic() - start) * (len(self.rows) > _SHORT)
