"""Options that several commands share, so that each has one name and one meaning."""

from pathlib import Path
from typing import Annotated

from typer import Option

from geoprob.errors import InputError


def _figure_path(path: Path | None) -> Path | None:
    """A name that cannot be written is refused before the work is done."""
    if path is not None:
        from geoprob.plot.figure import check_figure_path

        check_figure_path(path)
    return path


def refuse_one_file(output: Path | None, plot: Path | None) -> None:
    if output is not None and plot is not None and output.resolve() == plot.resolve():
        raise InputError("--output and --plot name the same file")


def refuse_n_without_check(n: int | None, check: bool) -> None:
    if n and not check:
        raise InputError("-n sets the size of --check: give that too")


Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Latex = Annotated[bool, Option("--latex", help="Print formulas in LaTeX.")]
Plot = Annotated[
    Path | None,
    Option("--plot", metavar="FILE", callback=_figure_path, help="Write a figure to this PNG, PDF or SVG file."),
]
Angle = Annotated[
    str | None,
    Option(
        "--angle",
        metavar="DEGREES",
        help="Fix the probe's orientation: one angle in 2D, turns about x,y,z in 3D. By default it is isotropic.",
    ),
]
Within = Annotated[
    str | None, Option("--within", metavar="SIZE", help="Measure of a region of positions that holds every hit.")
]
Measure = Annotated[
    str, Option("--measure", metavar="NAME", help="What is measured: content, or for a Poisson model count.")
]

# A check is repeatable, so its seed has a default. A sample that will be counted must be random, so its seed is fresh.
Check = Annotated[bool, Option("--check", help="Check the result by Monte Carlo.")]
Placements = Annotated[
    int | None,
    Option("-n", "--n", min=2, metavar="N", help="Placements for --check: 100,000, or fewer where each is slow."),
]
Seed = Annotated[int, Option("--seed", min=0, metavar="N", help="Seed of the random numbers.")]
FreshSeed = Annotated[
    int | None, Option("--seed", min=0, metavar="N", help="Seed of the random numbers. By default a fresh one.")
]

_READING = "Reading a file"
Label = Annotated[
    str | None,
    Option("--label", metavar="NAME", help="The class, name or label value to read.", rich_help_panel=_READING),
]
Kind = Annotated[
    str | None, Option("--kind", metavar="NAME", help="What to read: area, curve or points.", rich_help_panel=_READING)
]
PixelSize = Annotated[
    str | None,
    Option(
        "--pixel-size",
        metavar="SIZE",
        help="Size of a pixel: one number, or one for each axis as 2x0.5x0.5 (z, y, x).",
        rich_help_panel=_READING,
    ),
]
Invert = Annotated[bool, Option("--invert", help="Take a mask's zeros as the object.", rich_help_panel=_READING)]

_SCALING = "Scaling out"
Workers = Annotated[
    int | None, Option("--workers", min=1, metavar="N", help="Run on this many processes.", rich_help_panel=_SCALING)
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on the Dask scheduler there.", rich_help_panel=_SCALING),
]


def output(what: str, metavar: str = "FILE") -> object:
    """-o, with the words that say what this command writes."""
    return Option("--output", "-o", metavar=metavar, help=what)
