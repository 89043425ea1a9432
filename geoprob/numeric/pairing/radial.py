"""Pairing a function of distance with a pair measure: one integral for each piece, over many sizes at once."""

from functools import cache, lru_cache
from typing import Protocol

import numpy as np
import sympy

from geoprob.formulas.functions import sphere_area
from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.pairs import Atoms, Piece, Plate, Span, Spheres, Spline
from geoprob.geometry.shape import Solid
from geoprob.kernels.arithmetic import Arithmetic, Numbers
from geoprob.kernels.lambdified import panel_formula
from geoprob.kernels.panels import Factor, PanelFormula
from geoprob.kernels.quadrature import Inexact, Integrand, integrate, panel_edges
from geoprob.numeric.effort import Effort, OutOfReach
from geoprob.numeric.first_moments import cell_content, span
from geoprob.numeric.pairing.covariograms import IsotropicCovariogram, Sized, compiled_product

_PERIOD_PRICE = 40  # of making a row for one period; it keeps the rows within memory


class Radial(Protocol):
    """A function of distance, for each row: zero from `reach` on, and analytic between `kinks`."""

    @property
    def kinks(self) -> Numbers: ...

    @property
    def reach(self) -> Numbers: ...

    def of(self, r: Numbers, rows: np.ndarray | None = None) -> Inexact: ...


@lru_cache(maxsize=256)
def _sphere_area(dim: int, arithmetic: Arithmetic) -> Numbers:
    return arithmetic.number(sphere_area(dim))


def _integral(integrand: Integrand, edges: Numbers, effort: Effort, *functions: Radial) -> Inexact:
    untabulated = [f.solid for f in functions if isinstance(f, IsotropicCovariogram) and f.table is None]
    depth = max(map(_least_depth, untabulated), default=0)
    return integrate(integrand, edges, effort.arithmetic, rtol=effort.rtol, least_depth=depth)


def _compiled(function: Radial) -> Factor | None:
    return function.compiled() if isinstance(function, IsotropicCovariogram) else None


def _least_depth(solid: Solid) -> int:
    """A solid from data is integrated to a loose tolerance, at which two rules can agree by chance."""
    if facts.is_rough(solid):
        return 4
    return 1 if facts.is_outline(solid) else 0


def pair_radially(function: Radial, piece: Piece, probe: Sized, effort: Effort) -> Inexact:
    """The integral of the function against one piece of the probe's pair measure, for each row.

    A piece whose distances have no density in closed form raises OutOfReach.
    """
    arithmetic = effort.arithmetic
    if isinstance(piece, Atoms):
        distances = arithmetic.norm(np.moveaxis(probe(piece.offsets), 1, -1)).T
        count = max(len(distances), len(function.reach))
        found = function.of(np.broadcast_to(distances, (count, distances.shape[1])), np.arange(count))
        weights = arithmetic.array(piece.weights)
        return Inexact(found.value @ weights, found.error @ weights)
    if isinstance(piece, Spheres):
        return _spheres(function, piece, probe, effort)
    if isinstance(piece, Span):
        if factor := _compiled(function):
            return compiled_product(factor, None, piece.dim - 1, effort).times(_sphere_area(piece.dim - 1, arithmetic))
        return along_flats(function, piece.dim, arithmetic.zeros(1), effort)
    if isinstance(piece, Spline):
        return _edge_pair(function, piece, probe, effort)
    if not isinstance(piece, Plate):
        raise OutOfReach("has no formula for the distances within this probe")
    own = IsotropicCovariogram(probe.with_its_sizes(piece.solid), effort)
    power = own.solid.dim - 1
    sphere = _sphere_area(power, arithmetic)
    if own.price == 1 and (outer := _compiled(function)) and (inner := own.compiled()):
        return compiled_product(outer, inner, power, effort).times(sphere)

    def integrand(rows: np.ndarray, r: Numbers) -> Inexact:
        first, second, weight = function.of(r, rows), own.of(r, rows), r**power
        error = first.error * abs(second.value) + abs(first.value) * second.error
        return Inexact(first.value * second.value * weight, error * weight)

    edges = panel_edges(0, np.minimum(function.reach, own.reach), *function.kinks, *own.kinks)
    return _integral(integrand, edges, effort, function, own).times(sphere)


def along_flats(function: Radial, dim: int, distances: Numbers, effort: Effort) -> Inexact:
    """The integral over flats of this dimension that pass the origin at these distances: (2.4), (4.15)."""
    arithmetic = effort.arithmetic
    sphere = _sphere_area(dim - 1, arithmetic)
    if factor := _compiled(function):
        return compiled_product(factor, None, dim - 1, effort, gap=distances).times(sphere)

    def leg(radius: Numbers) -> Numbers:
        return arithmetic.sqrt((radius - distances) * (radius + distances))

    def integrand(rows: np.ndarray, t: Numbers) -> Inexact:
        gap = distances[0] if len(distances) == 1 else distances[rows, None]
        found = function.of(arithmetic.call("sqrt", t * t + gap * gap), rows)
        return found if dim == 1 else found.times(t ** (dim - 1))

    edges = panel_edges(0, leg(function.reach), *map(leg, function.kinks))
    return _integral(integrand, edges, effort, function).times(sphere)


@cache
def _sawtooth() -> PanelFormula:
    """(start + x) (1 - 2 x / period), from 0 to the period."""
    x, start, period = sympy.symbols("x start period", positive=True)
    return panel_formula((start + x) * (1 - 2 * x / period), (x, start, period), [0, period])


def on_planes(design: Design, effort: Effort) -> Inexact | None:
    """The variance under isotropic planes T apart, if the target's covariogram k can be compiled.

    It is 2π/T ∫ k(r) r (1 - 2 frac(r/T)) dr, taken period by period so that the sawtooth is free of the rounding of r.
    """
    if not (facts.has_formulas(design.target) and facts.is_full(design.target, 3) and facts.is_flat(design.unit_probe)):
        return None
    factor = IsotropicCovariogram(design.target, effort).compiled()
    if factor is None:
        return None
    period = cell_content(design, effort.arithmetic)
    count = int(span(design) / period) + 1
    effort.spend(_PERIOD_PRICE * count)
    starts = np.arange(count) * period
    found = compiled_product(factor, Factor(_sawtooth(), (starts, period)), 0, effort, start=starts)
    return found.total().times(2 * np.pi / period)


def sphere_mean(function: Radial, near: Numbers, far: Numbers, dim: int, effort: Effort) -> Inexact:
    """The mean over a sphere that spans `dim` dimensions and lies between two distances from the origin.

    At twice the angle ψ from its nearest point, r² = near² cos²ψ + far² sin²ψ.
    """
    arithmetic = effort.arithmetic
    share = 2 * _sphere_area(dim - 2, arithmetic) / _sphere_area(dim - 1, arithmetic)
    if (factor := _compiled(function)) and (bow := arithmetic.sqrt((far - near) * (far + near))).all():
        return compiled_product(factor, None, dim - 2, effort, gap=near, bow=bow).times(share)

    def angle(radius: Numbers) -> Numbers:
        legs = (radius - near) * (radius + near), (far - radius) * (far + radius)
        return arithmetic.call("atan2", *map(arithmetic.sqrt, legs))

    def integrand(rows: np.ndarray, psi: Numbers) -> Inexact:
        low, high = (x[0] if len(x) == 1 else x[rows, None] for x in (near, far))
        sine = arithmetic.call("sin", psi)
        found = function.of(arithmetic.sqrt(low * low + (high - low) * (high + low) * sine * sine), rows)
        return found if dim == 2 else found.times(arithmetic.call("sin", 2 * psi) ** (dim - 2))

    last = np.where(function.reach >= far, arithmetic.pi / 2, angle(function.reach))
    edges = panel_edges(0, last, *map(angle, function.kinks))
    return _integral(integrand, edges, effort, function).times(share)


def _spheres(function: Radial, piece: Spheres, probe: Sized, effort: Effort) -> Inexact:
    first, second = probe(piece.radius), probe(piece.other_radius)
    mass = piece.weight * _sphere_area(piece.dim - 1, effort.arithmetic) ** 2 * (first * second) ** (piece.dim - 1)
    return sphere_mean(function, abs(first - second), first + second, piece.dim, effort).times(mass)


def _edge_pair(function: Radial, piece: Spline, probe: Sized, effort: Effort) -> Inexact:
    """Two edges in one plane. Their differences fill a parallelogram, or for two equal edges a segment."""
    if len(piece.offset) != 2 or piece.tents not in ((True,), (False, False)):
        raise OutOfReach("has no formula for the distances within this probe")
    arithmetic = effort.arithmetic
    offset, *axes = probe([piece.offset, *piece.axes])

    def cross(u: Numbers, v: Numbers) -> Numbers:
        return u[0] * v[1] - u[1] * v[0]

    def pick(values: Numbers, rows: np.ndarray) -> Numbers:
        return values[0] if len(values) == 1 else values[rows, None]

    def line(middle: Numbers, half: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """The signed distance of a segment's line from the origin, and its middle and half-length along it."""
        length = arithmetic.norm(half.T)
        return cross(middle, half) / length, (middle * half).sum(axis=0) / length, length

    if len(axes) == 1:
        gap, centre, length = line(offset, axes[0])

        def along(rows: np.ndarray, t: Numbers) -> Inexact:
            x = pick(centre, rows) + t * pick(length, rows)
            return function.of(arithmetic.sqrt(x * x + pick(gap, rows) ** 2), rows).times(1 - abs(t))

        legs = [arithmetic.sqrt(kink * kink - gap * gap) for kink in function.kinks]
        kinks = [(side * leg - centre) / length for leg in legs for side in (-1, 1)]
        return _integral(along, panel_edges(-1, 1, 0, -centre / length, *kinks), effort, function).times(
            probe(piece.mass)
        )
    u, v = axes
    if np.any(abs(cross(u, v)) < 1e-2 * abs((u * v).sum(axis=0))):  # the angles below would nearly cancel
        raise OutOfReach("has no formula for the distances within this probe")
    sides = [line(offset - v, u), line(offset + u, v), line(offset + v, -u), line(offset - u, -v)]

    def across(rows: np.ndarray, r: Numbers) -> Inexact:
        """The circle's angle inside the parallelogram is what its sides subtend outside the circle."""
        angle = 0
        for gap, centre, length in ([pick(x, rows) for x in side] for side in sides):
            leg = arithmetic.sqrt((r - gap) * (r + gap))
            for sign in (-1, 1):
                end = centre + sign * length
                met = np.minimum(np.maximum(end, -leg), leg)
                angle = angle + sign * arithmetic.call("atan2", (end - met) * gap, gap * gap + end * met + (end == met))
        return function.of(r, rows).times(angle * r)

    corners = [arithmetic.sqrt(gap * gap + (centre + length) ** 2) for gap, centre, length in sides]
    top = np.minimum(function.reach, np.max(corners, axis=0))
    edges = panel_edges(0, top, *corners, *(abs(side[0]) for side in sides), *function.kinks)
    return _integral(across, edges, effort, function).times(probe(piece.mass) / (4 * cross(u, v)))
