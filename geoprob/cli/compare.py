"""`geoprob compare` and `geoprob paradox`: which design is better, and where."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from geoprob.cli import options
from geoprob.cli.output import print_json, say, table, working
from geoprob.errors import InputError, unknown_name

Over = Annotated[str | None, typer.Option("--over", metavar="LOW:HIGH", help="The range of the symbol, as 0.1:3.")]
Points = Annotated[int, typer.Option("--points", metavar="N", help="How many sizes the curves report.")]


def compare(
    target: Annotated[str, typer.Argument(help="A file, or a shape or model spelled like disk:diameter=1.")],
    designs: Annotated[
        list[str],
        typer.Argument(
            help="Two or more probes, with one size a symbol: segment:length=l segment:length=l.vertices. "
            "End one with @30 to fix its angle, or for a Poisson model with @count."
        ),
    ],
    over: Over = None,
    points: Points = 200,
    angle: options.Angle = None,
    within: options.Within = None,
    latex: options.Latex = False,
    check: options.Check = False,
    n: options.Placements = None,
    seed: options.Seed = 1,
    plot: options.Plot = None,
    as_json: options.Json = False,
    label: options.Label = None,
    kind: options.Kind = None,
    pixel_size: options.PixelSize = None,
    invert: options.Invert = False,
) -> None:
    """Compare the variances of designs over a range of one size, and find where they cross."""
    import geoprob as gp
    from geoprob.cli import spelling

    if over is None:
        raise InputError("give the range of the symbol, as in --over 0.1:3")
    ends = _range(over)
    options.refuse_n_without_check(n, check)
    shape = spelling.shape(target, symbolic=True, **spelling.reading(label, kind, pixel_size, invert))
    given = [_design(text) for text in designs]
    files = [path for text in (target, *(text for text, _ in given)) if (path := spelling.file_of(text))]
    region = None if within is None else spelling.size(within, symbolic=True, name="--within")
    with working("comparing"):
        found = gp.compare(
            shape,
            *({"probe": spelling.shape(text, symbolic=True), **extras} for text, extras in given),
            over=ends,
            points=points,
            orientation=_orientation(angle),
            within=region,
            labels=designs,
        )
    _report(found, latex, {"n": n, "seed": seed} if check else None, plot, as_json, files)


def paradox(
    name: Annotated[str | None, typer.Argument(help="The case. With no name, they are listed.")] = None,
    sizes: Annotated[list[str] | None, typer.Argument(help="Sizes to change, as diameter=2.")] = None,
    over: Over = None,
    points: Points = 200,
    latex: options.Latex = False,
    check: options.Check = False,
    n: options.Placements = None,
    seed: options.Seed = 1,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """The variance paradoxes of Jensen and Gundersen and of Ohser, computed afresh."""
    from geoprob import paradoxes
    from geoprob.cli import spelling

    if name is None:
        if over or latex or check or plot:
            raise InputError("name a case; `geoprob paradox` alone lists them")
        listing = {key: (inspect.getdoc(paradoxes.named(key)) or "").split("\n")[0] for key in paradoxes.names()}
        return print_json({"paradoxes": listing}) if as_json else table(listing.items())
    case = paradoxes.named(name)
    options.refuse_n_without_check(n, check)
    known = [key for key in inspect.signature(case).parameters if key not in ("over", "points")]
    given, files = {}, []
    for item in sizes or []:
        key, _, text = item.partition("=")
        if key not in known:
            raise unknown_name("size", key, known)
        given[key] = spelling.shape(text) if key == "window" else spelling.sizes(text, name=key)
        files += [path] if key == "window" and (path := spelling.file_of(text)) else []
    with working("comparing"):
        found = case(**given, over=None if over is None else _range(over), points=points)
    _report(found, latex, {"n": n, "seed": seed} if check else None, plot, as_json, files)


def _range(text: str) -> tuple[Any, Any]:
    from geoprob.cli import spelling

    ends = text.replace("..", ":").replace(",", ":").split(":")
    if len(ends) != 2:
        raise InputError(f"cannot read --over {text[:40]!r}: write its two ends, as in --over 0.1:3")
    return spelling.size(ends[0].strip(), name="--over"), spelling.size(ends[1].strip(), name="--over")


def _design(text: str) -> tuple[str, dict[str, Any]]:
    """The probe's text, and the options that follow it after @."""
    if "@" not in text or Path(text).is_file():
        return text, {}
    probe, _, option = text.rpartition("@")
    if option in ("count", "content"):
        return probe, {"measure": option}
    return probe, {"orientation": _orientation(None if option == "isotropic" else option)}


def _orientation(angle: str | None) -> Any:
    """A symbol takes its values from --over, so here it too is in degrees."""
    import sympy

    from geoprob.cli import spelling

    turn = spelling.orientation(angle, symbolic=True)
    return turn * sympy.pi / 180 if getattr(turn, "free_symbols", None) else turn


def _report(found: Any, latex: bool, checking: Any, plot: Path | None, as_json: bool, files: list[Path]) -> None:
    with working("deriving"):
        fields, formulas = found.to_dict(), found.latex() if latex else None
    if not as_json:
        say(found if formulas is None else f"{found}\n\n{formulas}")
    checked = None if checking is None else found.check(**checking)
    if as_json:
        print_json(fields | {key: value for key, value in (("latex", formulas), ("check", checked)) if value})
    elif checked:
        say(f"\n{checked}")
    if plot is not None:
        from geoprob.plot.figure import save

        save(found.plot(), plot, inputs=files)
    if checked and checked.agrees is False:
        raise typer.Exit(1)
