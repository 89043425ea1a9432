"""The pieces of a pair measure: the distribution of x - y for two points x, y of a probe, not normalised.

Vectors are in the probe's own frame, and are padded with zeros in a larger space. A whole pair measure is
symmetric about the origin, and so are the functions it is paired with, so a piece may stand for its mirror
image too, at twice the weight.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from geoprob.geometry.shape import Solid

Vector = Sequence[Any]


class Atoms(NamedTuple):
    """Point masses."""

    offsets: Any
    weights: Any


class Spline(NamedTuple):
    """`mass` spread as offset + sum of t_i axis_i, for independent t_i on [-1, 1].

    The density of t_i is 1 - |t_i| where `tents` says so, and 1/2 otherwise. This is the pair measure of a box,
    and of two straight edges or two faces of a box.
    """

    offset: Vector
    axes: tuple[Vector, ...]
    tents: tuple[bool, ...]
    mass: Any


class Plate(NamedTuple):
    """A solid's covariogram, as a density in the solid's own span."""

    solid: "Solid"


class Spheres(NamedTuple):
    """Pairs from two concentric spheres, which span `dim` dimensions (2 for circles), times `weight`."""

    radius: Any
    other_radius: Any
    dim: int
    weight: int = 1


class Oval(NamedTuple):
    """Pairs from the boundary of an ellipse."""

    semi_axes: tuple[Any, Any]


class Span(NamedTuple):
    """Lebesgue measure on the first `dim` axes, and for a slab its tent across them."""

    dim: int
    thickness: Any = None


Piece = Atoms | Spline | Plate | Spheres | Oval | Span


def edge_pairs(edges: Sequence[tuple[Vector, Vector]]) -> list[Piece]:
    """The pair measure of straight edges, each given by its two ends."""
    halves = [tuple((q - p) / 2 for p, q in zip(*edge, strict=True)) for edge in edges]
    centres = [tuple((q + p) / 2 for p, q in zip(*edge, strict=True)) for edge in edges]
    lengths = [_root(4 * sum(x * x for x in half)) for half in halves]
    pieces: list[Piece] = []
    for i, half in enumerate(halves):
        for j in range(i, len(edges)):
            offset = tuple(q - p for p, q in zip(centres[i], centres[j], strict=True))
            mass = lengths[i] * lengths[j] * (1 if i == j else 2)
            if halves[j] in (half, tuple(-x for x in half)):
                pieces.append(Spline(offset, (tuple(2 * x for x in half),), (True,), mass))
            else:
                pieces.append(Spline(offset, (half, halves[j]), (False, False), mass))
    return pieces


def _root(square: Any) -> Any:
    return square ** (0.5 if isinstance(square, float) else square**0 / 2)
