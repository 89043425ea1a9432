"""`geoprob variance`: the precision of a design, on one target or on many."""

import os
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoprob.cli import options
from geoprob.cli.executors import executor_for
from geoprob.cli.job import Job
from geoprob.cli.output import print_json, working
from geoprob.errors import InputError, unknown_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geoprob.cli.rows import Rows


_FIGURES = ("placement", "covariogram", "spacing", "orientation")


def variance(
    shapes: Annotated[
        list[str],
        typer.Argument(
            metavar="SHAPE",
            help="One or more targets, then the probe: files, or spelled like disk:diameter=4 point-grid:spacing=1.",
        ),
    ],
    angle: options.Angle = None,
    within: options.Within = None,
    measure: options.Measure = "content",
    digits: Annotated[int | None, typer.Option("--digits", metavar="N", help="Give this many digits.")] = None,
    check: options.Check = False,
    n: options.Placements = None,
    seed: options.Seed = 1,
    as_json: options.Json = False,
    output: Annotated[Path | None, options.output("Write CSV rows to this file, or resume the batch in it.")] = None,
    each: Annotated[bool, typer.Option("--each", help="Give a row for each label of each file.")] = False,
    plot: options.Plot = None,
    figure: Annotated[
        str | None,
        typer.Option(
            "--figure", metavar="NAME", help=f"What --plot shows: {', '.join(_FIGURES)}. By default the first."
        ),
    ] = None,
    label: options.Label = None,
    kind: options.Kind = None,
    pixel_size: options.PixelSize = None,
    invert: options.Invert = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """The exact variance and CE of a sampling design. Several targets give one CSV row each."""
    from geoprob.cli import spelling

    if each and not os.path.isfile("label"):  # `--each label` reads naturally, so the word is allowed
        shapes = [text for text in shapes if text != "label"]
    *targets, probe = shapes or [""]
    is_batch = each or len(targets) > 1 or output is not None
    files = [path for text in shapes if (path := spelling.file_of(text))]
    reading = spelling.reading(label, kind, pixel_size, invert)
    given: dict[str, Any] = {"--label": label, "--kind": kind, "--pixel-size": pixel_size, "--invert": invert or None}
    options.refuse_n_without_check(n, check)
    if figure not in (None, *_FIGURES):
        raise unknown_name("figure", figure, _FIGURES)
    for wrong, message in (
        (not targets, "give a target and then a probe, as in: geoprob variance disk:diameter=4 point-grid:spacing=1"),
        (each and label is not None, "--each takes every label: leave out --label"),
        (figure and not plot, "--figure chooses what --plot FILE shows: give that too"),
        (is_batch and plot, "--plot draws one target, and does not go with several, --each or -o"),
        (as_json and output, "-o writes CSV; --json goes to standard output, which you can redirect"),
        (
            (workers or scheduler) and not (check or is_batch),
            "--workers and --scheduler run --check or several targets",
        ),
        (
            not files and (each or any(v is not None for v in given.values())),
            "--each and the reading options need a file",
        ),
    ):
        if wrong:
            raise InputError(message)
    # The reading options describe the targets' files, or the probe's if that is the only one.
    window = spelling.shape(probe, **({} if any(map(spelling.file_of, targets)) else reading))
    region = None if within is None else spelling.size(within, name="--within")
    shared = {"orientation": spelling.orientation(angle), "within": region, "measure": measure}
    job = Job(window, shared, digits, check, n, seed)
    if is_batch:
        given |= {"--angle": angle, "--within": within, "--measure": None if measure == "content" else measure}
        given |= {"--digits": digits, "--check": check or None, "-n": n, "--seed": seed if check else None}
        del given["--label"]  # it has a column of its own
        rows = _rows(as_json, _design(probe, given), check, output, files)
        raise typer.Exit(_many(targets, job, reading, each, rows, workers, scheduler))
    with working("computing the variance"):
        target = spelling.shape(targets[0], **reading)
        answer = job.exact(target)
    try:
        with executor_for(workers, scheduler) as executor:
            answer = job.checked(target, answer, executor=executor, progress=True)
    finally:  # a check that fails or is stopped does not take the result with it
        if as_json:
            print_json({"target": targets[0], "probe": probe, **answer.to_dict()})
        else:
            from geoprob.cli.wording import report

            report(target, job, answer, _heading(targets[0], target, probe, angle, answer.moments))
    if plot is not None:
        from geoprob.plot.figure import save

        save(_drawn(figure, target, job), plot, inputs=files)
    if check and answer.agrees is False:
        raise typer.Exit(1)


def _heading(text: str, target: Any, probe: str, angle: str | None, found: Any) -> list[tuple[str, str]]:
    from geoprob.cli.spelling import file_of
    from geoprob.geometry.model import Model

    turn = "isotropic (IUR)" if angle is None else f"fixed at {angle} degrees (FUR)"
    rows = [("target", f"{text}, read as {target!r}" if file_of(text) else text), ("probe", f"{probe}, {turn}")]
    if found.hitting_measure is not None and not isinstance(target, Model):
        rows.append(("positions", f"uniform over a set of measure {float(found.hitting_measure):.9g}"))
    return rows


def _design(probe: str, given: dict[str, Any]) -> str:
    """All that decides a row, apart from its target."""
    from geoprob.cli.spelling import file_of
    from geoprob.io.ledger import fingerprint

    words = [shlex.quote(probe), *([f"(sha256 {fingerprint(path)})"] if (path := file_of(probe)) else [])]
    words += [flag if value is True else f"{flag} {value}" for flag, value in given.items() if value is not None]
    return " ".join(words)


def _rows(as_json: bool, design: str, check: bool, output: Path | None, inputs: list[Path]) -> "Rows":
    from geoprob.cli.rows import JsonRows, KeptRows, PrintedRows

    if as_json:
        return JsonRows()
    return PrintedRows(design, check) if output is None else KeptRows(design, check, output, inputs)


def _many(
    targets: list[str], job: Job, reading: dict[str, Any], each: bool, rows: "Rows", workers: Any, scheduler: Any
) -> int:
    from geoprob.cli.batch import run_batch, tasks_for
    from geoprob.io.contents import Choice

    choice = Choice.of(**reading)
    with working("looking at the files"):
        tasks = tasks_for(targets, choice, each)
    if scheduler is not None:  # its workers have another working folder
        tasks = [replace(task, path=task.path and task.path.absolute()) for task in tasks]
    with executor_for(workers, scheduler) as executor:
        return run_batch(job, choice, tasks, rows, executor)


def _drawn(figure: str | None, target: Any, job: Job) -> "Figure":
    from geoprob import plot

    orientation, within, measure = (job.options[name] for name in ("orientation", "within", "measure"))
    if figure == "spacing":
        return plot.ce_against_spacing(target, job.probe, orientation=orientation, progress=True)
    if figure == "orientation":
        return plot.ce_against_orientation(target, job.probe, within=within, measure=measure, progress=True)
    with working("drawing"):
        if figure == "covariogram":
            return plot.covariogram(target)
        return plot.placement(target, job.probe, orientation=orientation, seed=job.seed)
