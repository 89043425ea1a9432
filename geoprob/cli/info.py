"""`geoprob info`: what was understood of a file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from geoprob.cli import options
from geoprob.cli.output import cell, print_json, table, working

_SHOWN_LABELS = 20


def _facts(shape: Any) -> dict[str, Any]:
    import numpy as np
    import shapely

    import geoprob as gp

    facts = {"shape": type(shape).__name__, "dim": shape.dim, "space": shape._space, "content": shape.content}
    facts["kind"] = {0: "points", 1: "curve", 2: "area", 3: "volume"}[shape.dim]
    facts |= {"boundary": shape.boundary.content if shape.dim > 1 else None, "unit": shape.unit}
    if isinstance(shape, gp.Mask):
        return facts | {"extent": shape._extent, "size": shape.array.shape, "spacing": shape.spacing}
    if isinstance(shape, gp.Polygon):
        parts = shapely.get_parts(shape.geometry)
        facts |= {"parts": len(parts), "holes": int(shapely.get_num_interior_rings(parts).sum())}
    elif isinstance(shape, gp.Polyline):
        facts["parts"] = len(shape.parts)
    elif isinstance(shape, gp.Mesh):
        facts["faces"] = len(shape.faces)
    if isinstance(shape, gp.Polygon | gp.Polyline):
        return facts | {"edges": len(edges := shape._edges()), "extent": np.ptp(edges, axis=(0, 1))}
    if isinstance(shape, gp.Points | gp.Mesh):
        return facts | {"extent": np.ptp(shape.coordinates, axis=0)}
    return facts | {"extent": 2 * np.array(shape._semi_axes(), float)}


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    from geoprob.cli.wording import content_name, unit_power

    def measure(value: Any, power: int) -> str:
        return f"{cell(value)} {unit_power(facts['unit'], power)}".rstrip()

    def axes(values: Any) -> str:
        return " x ".join(f"{value:.6g}" for value in values)

    dim, order = facts["dim"], "zyx"[-facts["space"] :]
    counts = "".join(
        f", {facts[name]} {name[:-1] if facts[name] == 1 else name}"
        for name in ("parts", "holes", "edges", "faces")
        if name in facts
    )
    rows = [("kind", f"{facts['kind']} in {facts['space']}D ({facts['shape']}{counts})")]
    rows.append(("content", f"{content_name(dim)} {measure(facts['content'], dim)}"))
    if facts["boundary"] is not None:
        remark = ", of the pixels' staircase" * ("size" in facts)
        rows.append(("boundary", f"{content_name(dim - 1)} {measure(facts['boundary'], dim - 1)}{remark}"))
    rows.append(("extent", f"{measure(axes(facts['extent']), 1)} ({', '.join(order[::-1])})"))
    if "size" in facts:
        rows.append(("pixels", f"{axes(facts['size'])} of {measure(axes(facts['spacing']), 1)} ({', '.join(order)})"))
    return [*rows, ("unit", facts["unit"] or "none stated")]


def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An outline, table, mask or mesh.", readable=False)],
    label: options.Label = None,
    kind: options.Kind = None,
    pixel_size: options.PixelSize = None,
    invert: options.Invert = False,
    as_json: options.Json = False,
) -> None:
    """What a file holds, as geoprob reads it: kind, content, boundary, unit and labels."""
    from geoprob.cli import spelling
    from geoprob.io.contents import Choice
    from geoprob.io.read import contents_of

    choice = Choice.of(**spelling.reading(label, kind, pixel_size, invert))
    with working("reading"):
        contents = contents_of(file, kind)
        choices = contents.readings(choice)
        shapes = [_facts(contents.shape(one)) | {"label": one.label} for one in choices]
        labels = contents.labels(kind)
    if as_json:
        found = shapes[0] if len(shapes) == 1 else {"kind": "mixed", "shapes": shapes}
        print_json({"file": str(file), "file_format": contents.form, **found, "labels": labels})
        return
    rows = [("file", f"{file} ({contents.form})")]
    for one, facts in zip(choices, shapes, strict=True):
        if len(shapes) > 1:
            rows += [("", ""), ("with", f"--kind {one.kind}" if one.label == label else f"--label {one.label}")]
        rows += _rows(facts)
    named = [f"{name} ({count})" for name, count in list(labels.items())[:_SHOWN_LABELS]]
    more = [f"and {len(labels) - len(named)} more"] * (len(labels) > len(named))
    table([*rows, *[("", "")] * (len(shapes) > 1), ("labels", ", ".join(named + more) or "none")])
