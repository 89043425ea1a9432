"""Shapes as the command line spells them: `segment-grid:length=20,spacing=50x40`.

    shape := name [":" key "=" value {"," key "=" value}] [".boundary" | ".vertices"]
    value := size {"x" size} | "[" shape "]" | "[" size "," size ... "]" | word

A name is that of a public class, in lower case with hyphens. A size is arithmetic on numbers, pi and sqrt, and
where a formula is wanted, on symbols too. Nothing is evaluated as Python.
"""

import inspect
import math
import os
import re
import warnings
from itertools import accumulate
from pathlib import Path
from typing import Any

import sympy

import geoprob as gp
from geoprob.errors import InputError, unknown_name
from geoprob.formulas.grammar import parse

MAX_LENGTH = 500
_LARGEST = 1e100  # beyond any size, and its cube is still a double

_CLASSES = (
    "Disk Square Rectangle Ellipse Annulus Stadium RegularPolygon Ball Cube Box Ellipsoid Cylinder Point Segment "
    "Circle Line Plane Flat Grid PointGrid LineGrid SquareLineGrid SegmentGrid QuadratGrid PlaneGrid SlabGrid "
    "Lattice Polygon ParallelLines Polyline Points PoissonPoints PoissonLines PoissonFlats PoissonGrains BooleanModel"
)
_LATTICES = ("rectangular", "hexagonal", "bcc", "fcc")
_NAMES = {re.sub(r"(?<=.)(?=[A-Z])", "-", name).lower(): name for name in _CLASSES.split()}
_NESTED = ("probe", "lattice", "grain")
_TABLES = ("basis", "vertices", "coordinates")
_PARTS = (".boundary", ".vertices")


def _split(text: str, separator: str) -> list[str]:
    """Split where the separator stands outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "[(") - (character in "])")
        if character == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _bare(text: str) -> str:
    return text[1:-1] if text.startswith("[") and text.endswith("]") else text


def size(text: str, *, symbolic: bool = False, name: str = "a size") -> Any:
    """One number, or with `symbolic` an expression in positive symbols."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{name} is too long: the limit is {MAX_LENGTH} characters")
    if re.fullmatch(r"\d{1,15}", text, re.ASCII):
        return int(text)
    try:
        number = float(text)
    except ValueError:
        pass
    else:
        if not math.isfinite(number):
            raise InputError(f"{name} must be finite, not {text}")
        return _bounded(number, name)
    words = set(re.findall(r"(?<![\w.])[A-Za-z]\w*\b(?!\()", text, re.ASCII)) - {"pi", "oo"}
    if not text or (words and not symbolic):
        raise InputError(f"{name} must be a number, not {text!r}; symbols go with `geoprob formula`")
    value = _arithmetic(text, words)
    if not isinstance(value, sympy.Expr) or value.has(sympy.Integral, sympy.Sum):
        raise InputError(f"{name} must be plain arithmetic, not {text!r}")
    if value.is_number and not value.is_extended_real:
        raise InputError(f"{name} must be a finite real number, not {text!r}")
    return _bounded(value, name) if value.is_number and value.is_finite else value


def _bounded(number: Any, name: str) -> Any:
    if abs(number) > _LARGEST:
        raise InputError(f"{name} is too large: choose another unit")
    return number


def _arithmetic(text: str, words: set[str]) -> Any:
    """The expression, or None if a bracket closes too soon or Python's parser or sympy has doubts about it."""
    if min(accumulate((c == "(") - (c == ")") for c in text)) < 0:
        return None
    # lambda is the usual name of an intensity, and a keyword of the syntax that is borrowed here.
    symbols = {f"{word}_" if word == "lambda" else word: sympy.Symbol(word, positive=True) for word in words}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return parse(re.sub(r"\blambda\b", "lambda_", text).replace("^", "**"), symbols)
        except Warning:
            return None


def sizes(text: str, *, symbolic: bool = False, name: str = "a size") -> Any:
    """One size, or a tuple of them written as 50x40 or [a,b]."""
    parts = _split(_bare(text), ",") if text.startswith("[") else _split(text, "x")
    if not all(parts):  # the x was a symbol
        parts = [text]
    values = tuple(size(part, symbolic=symbolic, name=name) for part in parts)
    return values if len(values) > 1 else values[0]


def numbers(text: str, *, name: str) -> list[Any]:
    """Sizes with commas between them."""
    return [size(part.strip(), name=name) for part in _split(text, ",")]


def share(text: str, *, name: str) -> float:
    """A fraction, a CE or a level: 0.05, or 5%."""
    if text.endswith("%"):
        return float(size(text[:-1].strip(), name=name)) / 100
    return float(size(text, name=name))


def _value(key: str, text: str, symbolic: bool) -> Any:
    if key in _NESTED:
        return _spelled(_bare(text), symbolic)
    if key in _TABLES:
        return [sizes(row, symbolic=symbolic, name=key) for row in _split(_bare(text), ",")]
    if key == "directions":
        return [orientation(angle) for angle in _split(_bare(text), "," if text.startswith("[") else "x")]
    return sizes(text, symbolic=symbolic, name=key)


def without_part(text: str) -> tuple[str, str | None]:
    """The text before any .boundary or .vertices, and which it is."""
    stem, ending = os.path.splitext(text)
    return (stem, ending[1:]) if ending in _PARTS else (text, None)


def part_of(whole: Any, part: str | None) -> Any:
    if part is None:
        return whole
    if not hasattr(whole, "covariogram"):
        raise InputError(f"only a solid has .{part}")
    return getattr(whole, part)


def _spelled(text: str, symbolic: bool) -> Any:
    text, part = without_part(text.strip())
    name, _, listed = text.partition(":")
    name, part = (name, part) if part else without_part(name)
    if name.lower() not in (*_NAMES, *_LATTICES):
        raise unknown_name("shape", name, [*_NAMES, *_LATTICES])
    name = name.lower()
    make = getattr(gp.Lattice, name) if name in _LATTICES else getattr(gp, _NAMES[name])
    parameters = {
        key: parameter
        for key, parameter in inspect.signature(make).parameters.items()
        if parameter.kind is not parameter.VAR_POSITIONAL and key not in ("unit", "holes")
    }
    example = f"{name}:{','.join(f'{key}=...' for key in parameters)}".replace("_", "-").rstrip(":")
    given = {}
    for item in _split(listed, ",") if listed else []:
        key, equals, value = (piece.strip() for piece in item.partition("="))
        key = key.lower().replace("-", "_")
        if not equals or not parameters:
            raise InputError(f"cannot read {item!r}: write {example}")
        if key not in parameters or key in given:
            raise InputError(f"{name} takes no {'second ' * (key in given)}{key!r}: write {example}")
        given[key] = _value(key, value, symbolic)
    missing = [
        key for key, parameter in parameters.items() if key not in given and parameter.default is parameter.empty
    ]
    if missing:
        raise InputError(f"{name} needs {' and '.join(missing)}: write {example}")
    return part_of(make(**given), part)


def file_of(text: str) -> Path | None:
    """The file that an argument names, or None if it spells a shape."""
    stem = text if os.path.isfile(text) else without_part(text)[0]
    name = without_part(stem.partition(":")[0])[0]
    if name.lower() in (*_NAMES, *_LATTICES):
        return None
    return Path(stem) if os.path.exists(stem) or ("=" not in stem and re.search(r"[./\\]", stem)) else None


def shape(text: str, *, symbolic: bool = False, **reading: Any) -> Any:
    """The shape that an argument spells, or that its file holds. `reading` goes to `geoprob.read`."""
    path = file_of(text)
    if path is None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"the shape is too long to spell: the limit is {MAX_LENGTH} characters")
        return _spelled(text, symbolic)
    return part_of(gp.read(path, **reading), None if os.path.isfile(text) else without_part(text)[1])


def reading(label: str | None, kind: str | None, pixel_size: str | None, invert: bool) -> dict[str, Any]:
    """The arguments of `geoprob.read` for the options that go with a file."""
    spacing = None if pixel_size is None else sizes(pixel_size, name="--pixel-size")
    return {"label": label, "kind": kind, "spacing": spacing, "invert": invert}


def orientation(angle: str | None, *, symbolic: bool = False) -> Any:
    """The `orientation` for --angle: degrees in the plane, or in space turns about the fixed x, y and z in order."""
    if angle is None:
        return "isotropic"
    turns = [size(part.strip(), symbolic=symbolic, name="--angle") for part in _split(angle, ",")]
    if any(getattr(turn, "is_infinite", False) for turn in turns):
        raise InputError(f"--angle must be finite, not {angle!r}")
    if len(turns) == 1:
        turn = turns[0]
        return turn if getattr(turn, "free_symbols", None) else sympy.pi * sympy.Rational(str(float(turn))) / 180
    if len(turns) != 3 or any(getattr(turn, "free_symbols", None) for turn in turns):
        raise InputError("--angle is one angle in the plane, or three numbers x,y,z in space")
    from scipy.spatial.transform import Rotation

    return Rotation.from_euler("xyz", [float(turn) for turn in turns], degrees=True)
