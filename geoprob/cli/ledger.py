"""The CSV of a batch. Each row names its design and its input, so the file itself tells what is left to do."""

import csv
import hashlib
import io
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from geoprob.cli.output import printable
from geoprob.errors import InputError
from geoprob.io.csv_out import csv_text, unescaped, write_csv
from geoprob.io.source import checked_file, parsing, read_text

FORMAT = "1"

_NUMBERS = "estimator.mean estimator.variance estimator.ce mean second_moment variance ce error approximate method"
_CHECK = "check.estimator.variance check.estimator.standard_error.variance check.n check.distance check.agrees"

Key = tuple[str, str]


def fingerprint(path: Path) -> str:
    """The start of a file's SHA-256, or nothing if it cannot be read."""
    try:
        with checked_file(path).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
    except (InputError, OSError):
        return ""


def _field(record: Any, column: str) -> Any:
    for name in column.split("."):
        record = (record or {}).get(name)
    if isinstance(record, list):
        record = " | ".join(record)
    return printable(record) if isinstance(record, str) else record


class Ledger:
    """Rows for the file at `path`, or with no path for standard output."""

    def __init__(
        self, path: Path | None, design: str, check: bool, digests: dict[Key, str], inputs: list[Path]
    ) -> None:
        self.path, self.design, self.inputs = path, printable(design), inputs
        self.fields = ["target", "label", "unit", *_NUMBERS.split(), *_CHECK.split() * check, "warnings", "failure"]
        self.header = [*(field.replace(".", "_") for field in self.fields), "design", "sha256", "format"]
        self.stream = sys.stdout  # as it is before a progress bar takes it over
        self.rows: dict[Key, Sequence[Any]] = {}
        self.next_save = 0.0
        if path is None:
            self._print(self.header)
            return
        if path.is_file() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input and is not overwritten: choose another name")
        if path.is_file() and path.stat().st_size:
            self._load(path)
        # Rows of other targets stay. Those of a file that has changed go, since its labels may have changed too.
        now = {target: digest for (target, _), digest in digests.items()}
        self.rows = {key: row for key, row in self.rows.items() if now.get(key[0]) in (None, "", row[-2])}
        self.rows |= {key: () for key in digests if key not in self.rows}
        self.save()

    def _load(self, path: Path) -> None:
        with parsing(path, "the CSV of a batch"):
            header, *rows = ([*map(unescaped, row)] for row in csv.reader(io.StringIO(read_text(path))) if row)
        if header[-3:] != self.header[-3:] or any(len(row) != len(header) or row[-1] != FORMAT for row in rows):
            raise InputError(f"{path} exists and is not a batch that can be resumed: remove it, or choose another name")
        for row in rows:
            if row[-3] != self.design or header != self.header:
                raise InputError(f"{path} holds rows of another design ({row[-3]}): remove it, or choose another name")
            self.rows[row[0], row[1]] = row

    def has(self, key: Key, digest: str) -> bool:
        """Whether that row was finished, with no failure or disagreement, from the file as it is now."""
        row = dict(zip(self.header, self.rows.get(key, ()), strict=False))
        return row.get("sha256") == digest and not row["failure"] and row.get("check_agrees") != "False"

    def add(self, key: Key, digest: str, record: dict[str, Any]) -> None:
        row = [*(_field(record, field) for field in self.fields), self.design, digest, FORMAT]
        if self.path is None:
            self._print(row)
            return
        if "failure" in record and self.rows.get(key) and not digest:
            return  # a finished row outlives its file
        self.rows[key] = row
        if time.monotonic() >= self.next_save:
            self.save()

    def save(self) -> None:
        """Rewrite the file atomically. The next rewrite waits, so that a long table takes a tenth of the time."""
        if self.path is not None:
            start = time.monotonic()
            write_csv(self.path, [self.header, *filter(None, self.rows.values())], inputs=self.inputs)
            self.next_save = start + 10 * (time.monotonic() - start) * (len(self.rows) > 200)

    def _print(self, row: Sequence[Any]) -> None:
        encoding = self.stream.encoding or "utf-8"
        self.stream.write(csv_text([row]).encode(encoding, "backslashreplace").decode(encoding))
        self.stream.flush()
