"""Options that several commands share, so that each has one name and one meaning."""

from pathlib import Path
from typing import Annotated

from typer import Option

Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Latex = Annotated[bool, Option("--latex", help="Print formulas in LaTeX.")]
Plot = Annotated[Path | None, Option("--plot", help="Write a figure to this PNG, PDF or SVG file.")]
Output = Annotated[Path | None, Option("--output", "-o", help="Write to this file.")]
Check = Annotated[bool, Option("--check", help="Check the result by Monte Carlo.")]
Seed = Annotated[int, Option("--seed", min=0, help="Seed of the random numbers.")]
Angle = Annotated[
    str | None,
    Option("--angle", help="Fix the probe's orientation, in degrees: one angle in 2D, turns about x,y,z in 3D."),
]
Within = Annotated[str | None, Option("--within", help="Measure of a region of positions that holds every hit.")]
Measure = Annotated[str, Option("--measure", help="content, or for a Poisson model count.")]

_READING = "Reading a file"
Label = Annotated[
    str | None, Option("--label", help="The class, name or label value to read.", rich_help_panel=_READING)
]
Kind = Annotated[str | None, Option("--kind", help="What to read: area, curve or points.", rich_help_panel=_READING)]
PixelSize = Annotated[
    str | None,
    Option(
        "--pixel-size",
        help="Size of a pixel: one number, or one for each axis as 2x0.5x0.5 (z, y, x).",
        rich_help_panel=_READING,
    ),
]
Invert = Annotated[bool, Option("--invert", help="Take a mask's zeros as the object.", rich_help_panel=_READING)]

_SCALING = "Scaling out"
Workers = Annotated[
    int | None, Option("--workers", min=1, help="Run on this many processes.", rich_help_panel=_SCALING)
]
Scheduler = Annotated[
    str | None, Option("--scheduler", help="Run on the Dask scheduler at this address.", rich_help_panel=_SCALING)
]
