"""What `catalogue verify` holds an entry against, and those checks for the stored covariograms and erosions.

They come from the definitions, and use no formula of the catalogue.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import mpmath
import numpy as np
import sympy
from mpmath import cos, mpc, mpf, pi, quad, sin, sqrt
from numpy.random import Generator

from geoprob.annotations import Quantity

Inside = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Witness:
    """The entry `name` at the numbers `at`, with two witnesses that do not use it.

    With a `design`, which is a target and a probe, the witnesses are this `quantity` of `moments` (in mpmath) and
    of `simulate`, both called with `options`. Either can be replaced. `quadrature(**at)` gets mpmath numbers and
    returns the value. `draws(rng, count, **at)` gets floats and returns an array whose expectation is the value.
    """

    name: str
    at: Mapping[str, Quantity]
    design: tuple[Any, Any] | None = None
    quantity: str = "second_moment"
    options: Mapping[str, Any] = field(default_factory=dict)
    quadrature: Callable[..., mpf] | None = None
    draws: Callable[..., np.ndarray] | None = None


def _shared(inside: Inside, other: Inside, dim: int, half: float, rng: Generator, count: int, r: float) -> np.ndarray:
    """Whether a point of a cube about the origin is in one shape, and after an isotropic step in the other."""
    points, steps = rng.uniform(-half, half, (count, dim)), rng.normal(size=(count, dim))
    steps *= r / np.linalg.norm(steps, axis=1, keepdims=True)
    return (2 * half) ** dim * (inside(points) & other(points + steps))


def _ball(diameter: float) -> Inside:
    return lambda points: np.linalg.norm(points, axis=1) <= diameter / 2


def _box(*sides: float) -> Inside:
    return lambda points: (abs(points) <= np.array(sides) / 2).all(axis=1)


def _balls_quadrature(r: mpf, a: mpf, b: mpf, dim: int) -> mpf:
    """Slice across the line of centres: each slice of the overlap is the smaller of two balls."""
    unit = pi ** ((dim - 1) / mpf(2)) / mpmath.gamma((dim + 1) / mpf(2))
    lower, upper, chord = max(-a / 2, r - b / 2), min(a / 2, r + b / 2), (r * r + (a * a - b * b) / 4) / (2 * r)

    def section(z: mpf) -> mpf:
        return unit * sqrt(max(min(a * a / 4 - z * z, b * b / 4 - (z - r) ** 2), 0)) ** (dim - 1)

    return quad(section, [lower, min(max(chord, lower), upper), upper])


def _between(lower: mpf, upper: mpf, *angles: mpf) -> list[mpf]:
    return sorted({lower, upper, *(x for x in angles if mpmath.im(x) == 0 and lower < x < upper)})


def _rectangle_quadrature(r: mpf, a: mpf, b: mpf) -> mpf:
    ends = _between(0, pi / 2, mpmath.acos(a / r), mpmath.asin(b / r))
    return quad(lambda t: max(a - r * cos(t), 0) * max(b - r * sin(t), 0), ends) * 2 / pi


def _box_quadrature(r: mpf, a: mpf, b: mpf, c: mpf) -> mpf:
    def circle(z: mpf) -> mpf:
        w = sqrt(r * r - z * z)
        lower, upper = mpmath.acos(a / w) if w > a else 0, mpmath.asin(b / w) if w > b else pi / 2
        mean = quad(lambda t: (a - w * cos(t)) * (b - w * sin(t)), [lower, upper], method="gauss-legendre")
        return (c - z) * mean * 2 / (pi * r) if lower < upper else 0

    return quad(circle, _between(0, min(r, c), *(sqrt(r * r - square) for square in (a * a, b * b, a * a + b * b))))


def _cylinder_quadrature(r: mpf, d: mpf, h: mpf) -> mpf:
    def circle(z: mpf) -> mpf:
        angle = 2 * mpmath.acos(min(sqrt(r * r - z * z) / d, 1))  # that the common chord of two disks subtends
        return (h - z) * d * d * (angle - sin(angle)) / (4 * r)

    return quad(circle, _between(0, min(r, h), sqrt(r * r - d * d)))


def _cylinder_draws(rng: Generator, count: int, r: float, d: float, h: float) -> np.ndarray:
    def inside(points: np.ndarray) -> np.ndarray:
        return _ball(d)(points[:, :2]) & _box(h)(points[:, 2:])

    return _shared(inside, inside, 3, max(d, h) / 2, rng, count, r)


def covariogram_checks() -> Iterator[Witness]:
    def balls(name: str, at: dict[str, float], a: float, b: float, dim: int) -> Witness:
        return Witness(
            name,
            at,
            quadrature=lambda r, **_: _balls_quadrature(r, mpf(a), mpf(b), dim),
            draws=lambda rng, count, r, **_: _shared(_ball(a), _ball(b), dim, a / 2, rng, count, r),
        )

    def box(name: str, at: dict[str, float], quadrature: Callable[..., mpf], *sides: float) -> Witness:
        draws = partial(_shared, _box(*sides), _box(*sides), len(sides), max(sides) / 2)
        return Witness(name, at, quadrature=quadrature, draws=lambda rng, count, r, **_: draws(rng, count, r))

    yield balls("segment-covariogram", {"r": 0.7, "l": 2}, 2, 2, 1)
    yield balls("disk-covariogram", {"r": 0.7, "d": 2}, 2, 2, 2)
    yield balls("ball-covariogram", {"r": 0.7, "d": 2}, 2, 2, 3)
    yield from (balls("n-ball-covariogram", {"r": 0.7, "d": 2, "n": n}, 2, 2, n) for n in (4, 5))
    yield from (balls("two-disks-overlap", {"r": r, "a": 2, "b": 3}, 2, 3, 2) for r in (0.25, 0.75, 2))
    for r in (1, 2.5, 3.1):
        yield box("rectangle-covariogram", {"r": r, "a": 2, "b": 3}, _rectangle_quadrature, 2, 3)
    for r in (1, 2.2):
        yield box("square-covariogram", {"r": r, "s": 2}, lambda r, s: _rectangle_quadrature(r, s, s), 2, 2)
    for r in (1, 2.2, 2.85):
        yield box("cube-covariogram", {"r": r, "s": 2}, lambda r, s: _box_quadrature(r, s, s, s), 2, 2, 2)
    yield from (box("box-covariogram", {"r": r, "a": 1, "b": 3, "c": 2}, _box_quadrature, 1, 3, 2) for r in (1.5, 3.2))
    for r, h in ((1, 3), (2, 1.5), (2.2, 1.5)):
        at = {"r": r, "d": 2, "h": h}
        yield Witness("cylinder-covariogram", at, quadrature=_cylinder_quadrature, draws=_cylinder_draws)


def _clipped_area(corners: list[mpc], shift: mpc) -> mpf:
    """The area that a convex polygon, given by complex corners, shares with its translate."""
    kept = [corner + shift for corner in corners]
    for start, end in pairwise([*corners, corners[0]]):
        sides = [((z - start) / (end - start)).imag for z in kept]
        ring, kept = list(zip(kept, sides, strict=True)), []
        for (z, side), (w, other) in pairwise(ring + ring[:1]):
            if side >= 0:
                kept.append(z)
            if side * other < 0:
                kept.append(z + (w - z) * side / (side - other))
    return sum((z.conjugate() * w).imag for z, w in pairwise(kept + kept[:1])) / 2


def polygon_checks(
    name: str, corners: Sequence[Sequence[sympy.Expr]], at: dict[str, float], shifts: Sequence[float]
) -> Iterator[Witness]:
    """For a regular polygon of unit side about the origin, with its corners anticlockwise."""

    def quadrature(r: mpf, **_: object) -> mpf:
        ring = [mpc(*(x.evalf(40) for x in corner)) for corner in corners]
        # The overlap changes its form where a moved corner crosses the line of an edge.
        edges = [(start, end - start) for start, end in pairwise([*ring, ring[0]])]
        sines = [(mpmath.arg(step), mpmath.asin(((start - z) / step).imag / r)) for start, step in edges for z in ring]
        kinks = [(turn + x) % pi for turn, angle in sines if angle.imag == 0 for x in (angle, -angle)]
        ends = _between(0, pi / len(ring), *{round(float(x), 9): x for x in kinks}.values())
        mean = quad(lambda t: _clipped_area(ring, r * mpmath.expj(t)), ends, method="gauss-legendre")
        return mean * len(ring) / pi

    def draws(rng: Generator, count: int, r: float, **_: object) -> np.ndarray:
        ring = np.array(corners, float)
        normals = (np.roll(ring, -1, axis=0) - ring) @ [[0, -1], [1, 0]]

        def inside(points: np.ndarray) -> np.ndarray:
            return (points @ normals.T <= (ring * normals).sum(axis=1)).all(axis=1)

        return _shared(inside, inside, 2, abs(ring).max(), rng, count, r)

    return (Witness(name, {"r": r, **at}, quadrature=quadrature, draws=draws) for r in shifts)


def _corners_in(inside: Inside, every: bool, a: float, b: float, half: float, rng: Generator, count: int) -> np.ndarray:
    """Whether every corner, or some corner, of an isotropic rectangle is inside."""
    centres, turns = rng.uniform(-half, half, (count, 2)), np.exp(2j * np.pi * rng.random(count))
    corners = (turns * complex(x * a, y * b) / 2 for x in (-1, 1) for y in (-1, 1))
    hits = np.array([inside(centres + np.column_stack([z.real, z.imag])) for z in corners])
    return np.where(hits.all(axis=0) if every else hits.any(axis=0), 4 * half**2, 0.0)


def _union_quadrature(d: mpf, s: mpf) -> mpf:
    """The squares' sides cut the plane into cells, each of which is covered or not."""

    def area(t: mpf) -> mpf:
        corners = [s * mpmath.expj(t) * z for z in (0, 1, 1j, 1 + 1j)]
        xs, ys = (sorted(part(z) + x for z in corners for x in (0, d)) for part in (mpmath.re, mpmath.im))
        cells = (((x + u) / 2, (y + v) / 2, (u - x) * (v - y)) for x, u in pairwise(xs) for y, v in pairwise(ys))
        return sum(size for x, y, size in cells if any(0 < x - z.real < d and 0 < y - z.imag < d for z in corners))

    ends = _between(0, pi / 4, mpmath.acos(d / s), mpmath.asin(d / s), abs(pi / 4 - mpmath.acos(d / (sqrt(2) * s))))
    return quad(area, ends, method="gauss-legendre") * 4 / pi


def _in_disk_quadrature(a: mpf, b: mpf, d: mpf) -> mpf:
    return 4 * quad(lambda x: sqrt(d * d / 4 - x * x) - b / 2, [a / 2, sqrt(d * d - b * b) / 2])


def _in_square_quadrature(d: mpf, s: mpf) -> mpf:
    ends = _between(0, pi / 4, pi / 4 - mpmath.acos(s / (sqrt(2) * d)))
    return quad(lambda t: max(s - d * (cos(t) + sin(t)), 0) ** 2, ends) * 4 / pi


def erosion_checks() -> Iterator[Witness]:
    def in_disk(rng: Generator, count: int, a: float, b: float, d: float) -> np.ndarray:
        return _corners_in(_ball(d), True, a, b, d / 2, rng, count)

    def in_square(rng: Generator, count: int, d: float, s: float) -> np.ndarray:
        return _corners_in(_box(s, s), True, d, d, (s - d) / 2, rng, count)

    def hit(rng: Generator, count: int, d: float, s: float) -> np.ndarray:
        return _corners_in(_box(d, d), False, s, s, d / 2 + s, rng, count)

    yield Witness("rectangle-in-disk", {"a": 1, "b": 2, "d": 3}, quadrature=_in_disk_quadrature, draws=in_disk)
    for side in (0.5, 0.8):
        yield Witness("square-in-square", {"d": side, "s": 1}, quadrature=_in_square_quadrature, draws=in_square)
    for side in (0.5, 0.8, 1.2, 2):
        at = {"d": 1, "s": side}
        yield Witness("square-by-vertices-hitting-measure", at, quadrature=_union_quadrature, draws=hit)
