"""`geoprob variance` on many targets: a row for each, kept as it is finished."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from geoprob.cli import spelling
from geoprob.cli.job import Job
from geoprob.cli.output import complain
from geoprob.cli.rows import Rows
from geoprob.errors import InputError, UnsupportedError
from geoprob.io.contents import Choice, Contents
from geoprob.io.ledger import fingerprint
from geoprob.io.read import contents_of
from geoprob.parallel import mapped
from geoprob.progress import reporter
from geoprob.text import printable

_ONE_ROW = threading.Lock()  # the warning filters belong to the whole process, and a Dask worker has threads


@dataclass(frozen=True)
class Task:
    """One row's target. `path` is its file, if it has one, and `digest` that file's fingerprint."""

    target: str
    label: str | None
    path: Path | None
    digest: str

    @property
    def key(self) -> tuple[str, str]:
        return printable(self.target), printable(self.label or "")


@lru_cache(maxsize=1)
def _parsed(path: Path, digest: str, kind: str | None) -> tuple[Contents, list[str]]:
    """A file is parsed once for all its labels, and its warnings go to each."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        return contents_of(path, kind), [str(warning.message) for warning in caught]


def tasks_for(targets: Sequence[str], choice: Choice, each: bool) -> list[Task]:
    tasks = []
    for target in dict.fromkeys(targets):
        path = spelling.file_of(target)
        task = Task(target, choice.label if path else None, path, fingerprint(path) if path else "")
        labels: list[str] = []
        if each and path:
            with suppress(InputError, MemoryError):  # its row will say why
                labels = list(_parsed(path, task.digest, choice.kind)[0].labels(choice.kind))
        tasks += [replace(task, label=label) for label in labels] or [task]
    return tasks


def _target(task: Task, choice: Choice, notes: list[str]) -> Any:
    if task.path is None:
        return spelling.shape(task.target)
    contents, said = _parsed(task.path, task.digest, choice.kind)
    notes += said
    part = None if task.target.endswith(task.path.name) else spelling.without_part(task.target)[1]
    return spelling.part_of(contents.shape(replace(choice, label=task.label)), part)


def _record(job: Job, choice: Choice, task: Task) -> dict[str, Any]:
    """The answer for one target, or why there is none."""
    record: dict[str, Any] = {"target": task.target, "label": task.label}
    notes: list[str] = []
    with _ONE_ROW, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            target = _target(task, choice, notes)
            record |= (answer := job.exact(target)).to_dict()
            record |= job.checked(target, answer).to_dict()
        except (InputError, UnsupportedError) as error:
            record["failure"] = str(error)
        except Exception as error:  # whatever goes wrong with one file, the others are still wanted
            record["failure"] = f"{type(error).__name__}: {error}"
    return record | {"warnings": list(dict.fromkeys([*notes, *(str(warning.message) for warning in caught)]))}


def _records(work: Any, tasks: list[Task], executor: Any, progress: bool) -> Any:
    if executor is not None:
        yield from mapped(work, tasks, executor=executor, progress=progress, label="targets")
        return
    # One after another in this thread, where Ctrl-C is heard; the kernels have threads of their own.
    with reporter(progress, "targets") as report:
        for done, task in enumerate(tasks):
            report(done, len(tasks))
            yield work(task)


def _announced(records: Iterator[dict[str, Any]], tasks: list[Task]) -> Iterator[tuple[Task, dict[str, Any]]]:
    said = set()
    for record, task in zip(records, tasks, strict=True):
        failure = [("error", record["failure"])] if "failure" in record else []
        for kind, message in [*(("warning", warning) for warning in record["warnings"]), *failure]:
            place = task.target + (f" [{task.label}]" if task.label else "")
            line = message if task.path and f"{task.path}:" in message else f"{place}: {message}"
            if line not in said:
                complain(kind, line)
            said.add(line)
        yield task, record


def run_batch(job: Job, choice: Choice, tasks: list[Task], rows: Rows, executor: Any) -> int:
    """Give `rows` each record that it lacks. Returns the exit status."""
    rows.begin({task.key: task.digest for task in tasks})
    left = [task for task in tasks if not rows.has(task.key, task.digest)]
    if len(left) < len(tasks):
        complain("note", f"resuming: {len(tasks) - len(left)} of {len(tasks)} rows are already done")
    failed, disagreed = 0, 0
    try:
        with closing(_records(partial(_record, job, choice), left, executor, not rows.on_screen)) as records:
            for task, record in _announced(records, left):
                failed += "failure" in record
                disagreed += record.get("check", {}).get("agrees") is False
                rows.add(task.key, task.digest, record)
    finally:
        _parsed.cache_clear()
        rows.end()
    if disagreed:
        complain("error", f"Monte Carlo disagrees for {disagreed} of {len(tasks)} targets")
    if failed:
        complain("error", f"{failed} of {len(tasks)} targets failed")
    return 2 if failed else int(disagreed > 0)
