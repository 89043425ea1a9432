"""`geoprob countem`: from a photograph to a population size, and studies on known patterns."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from geoprob.cli import options
from geoprob.cli.output import print_json, say
from geoprob.errors import InputError

Tilt = Annotated[float, Option("--angle", help="Tilt of the grid in degrees, from the x axis towards the y axis.")]
Seed = Annotated[int | None, Option("--seed", min=0, help="Seed of the random numbers. By default a fresh one.")]


def _numbers(option: str, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, not {text!r:.60}") from None


def _show(result: Any, as_json: bool, *more: str) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        say("\n".join([str(result), *more]))


def overlay(
    image: Annotated[Path, Argument(help="A photograph: JPEG, PNG or TIFF.")],
    output: Annotated[Path | None, Option("--output", "-o", help="Folder to write. By default IMAGE-countem.")] = None,
    fraction: Annotated[float | None, Option(help="Sampling fraction f. By default 0.04.")] = None,
    quadrats: Annotated[float | None, Option(help="Initial number of quadrats n0. By default 100.")] = None,
    side: Annotated[float | None, Option(help="Side t of a quadrat in pixels, in place of --fraction.")] = None,
    spacing: Annotated[float | None, Option(help="Spacing T in pixels, in place of --quadrats.")] = None,
    angle: Tilt = 30,
    crop: Annotated[str | None, Option(help="Sample only LEFT,TOP,RIGHT,BOTTOM, in pixels.")] = None,
    margin: Annotated[
        float | None, Option(help="Pixels shown round each quadrat: more than a particle's size.")
    ] = None,
    seed: Seed = None,
    as_json: options.Json = False,
) -> None:
    """Lay a random grid on a photograph, and write the pictures to count on and a count sheet."""
    from geoprob.methods.countem.overlay import overlay

    laid = overlay(
        image,
        output,
        fraction=fraction,
        quadrats=quadrats,
        side=side,
        spacing=spacing,
        angle=math.radians(angle),
        crop=_numbers("--crop", crop),
        margin=margin,
        seed=seed,
        progress=True,
    )
    _show(
        laid,
        as_json,
        "In each crop, count the particles that touch the square but not the red line.",
        "Write each count in the sheet, 0 for an empty quadrat, and give the sheet to: geoprob countem estimate",
    )


def estimate(
    sheet: Annotated[Path, Argument(help="A count sheet that has been filled in: CSV or xlsx.")],
    predictor: Annotated[str, Option(help="The predictor of the variance: C2, S2, C1 or S1.")] = "C2",
    level: Annotated[float, Option(help="Confidence level of the interval.")] = 0.95,
    target_ce: Annotated[float, Option(help="The CE at which the advice aims: 0.05, 0.1 or 0.15.")] = 0.1,
    as_json: options.Json = False,
) -> None:
    """Estimate the population size from a count sheet, with its CE, an interval and advice."""
    from geoprob.methods.countem.sheet import read_sheet

    _show(read_sheet(sheet).estimate(predictor=predictor, level=level, target_ce=target_ce), as_json)


def study(
    points: Annotated[list[Path], Argument(help="Point files, or folders of them.")],
    output: Annotated[Path | None, Option("--output", "-o", help="Write tables and figures to this folder.")] = None,
    sample_size: Annotated[str | None, Option(help="Mean counts Q, such as 50,100,200. By default 100.")] = None,
    fraction: Annotated[str | None, Option(help="Sampling fractions f, in place of --sample-size.")] = None,
    side: Annotated[str | None, Option(help="Sides t, in place of --sample-size.")] = None,
    quadrats: Annotated[str | None, Option(help="Initial numbers of quadrats n0. By default 50,100.")] = None,
    spacing: Annotated[str | None, Option(help="Spacings T, in place of --quadrats.")] = None,
    angle: Tilt = 30,
    frame: Annotated[str | None, Option(help="WIDTH,HEIGHT of the frame. By default each bounding box.")] = None,
    shifts: Annotated[int, Option(help="K: each grid is laid K x K times.")] = 32,
    seed: Seed = None,
    label: options.Label = None,
    figure_format: Annotated[str, Option(help="png, pdf or svg.")] = "png",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Resample known patterns, and judge the variance predictors by the exact variance."""
    from geoprob.cli.executors import executor_for
    from geoprob.methods.countem.study import study

    if figure_format not in ("png", "pdf", "svg"):
        raise InputError("--figure-format is png, pdf or svg")
    with executor_for(workers, scheduler) as executor:
        found = study(
            points,
            sample_size=_numbers("--sample-size", sample_size),
            fraction=_numbers("--fraction", fraction),
            side=_numbers("--side", side),
            quadrats=_numbers("--quadrats", quadrats),
            spacing=_numbers("--spacing", spacing),
            angle=math.radians(angle),
            frame=_numbers("--frame", frame),
            shifts=shifts,
            label=label,
            seed=seed,
            executor=executor,
            progress=True,
        )
    _show(found, as_json, f"seed {found.seed}")
    if output is not None:
        _write_study(found, output, figure_format)


def _write_study(found: Any, folder: Path, ending: str) -> None:
    from geoprob.methods.countem.study import FIGURES
    from geoprob.plot.figure import save

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    for table in ("runs", "accuracy"):
        found.to_csv(folder / f"{table}.csv", table)
    for figure in FIGURES:
        save(found.plot(figure), folder / f"{figure}.{ending}", inputs=found._sources)


def register(app: Typer) -> None:
    group = Typer(no_args_is_help=True, help="Estimate the size of a population from a picture.")
    for command in (overlay, estimate, study):
        group.command()(command)
    app.add_typer(group, name="countem")
