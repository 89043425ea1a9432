"""The moments of a Poisson model, from those of one object: Voss and Cruz-Orive (7.4) and (7.7)."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from geoprob.errors import AccuracyWarning, InputError, UnsupportedError
from geoprob.geometry.design import Design
from geoprob.geometry.poisson import PoissonView
from geoprob.geometry.shape import Shape
from geoprob.geometry.value import LARGEST, SMALLEST, common_shape, elements
from geoprob.kernels.arithmetic import DOUBLE, Arithmetic
from geoprob.kernels.quadrature import Estimate, integrate
from geoprob.numeric.direct import contents
from geoprob.numeric.effort import OutOfReach
from geoprob.numeric.engine import Outcome
from geoprob.numeric.hitting import hitting_by_formula, hitting_measure
from geoprob.numeric.moments import moments
from geoprob.numeric.sampled import quasi_mean
from geoprob.placement.intersection import intersection
from geoprob.placement.positions import Positions

_FEW_CORNERS = 8
_SAMPLING_COST = 2e9  # about nanoseconds

Fact = Callable[[Shape, Shape, Any], Estimate]  # of a target, a probe and its orientation


def poisson_outcome(view: PoissonView, measure: str, arithmetic: Arithmetic, digits: int | None) -> Outcome:
    """With the intensity in place of the target's content."""
    window, one = (_content(shape, arithmetic) for shape in (view.window, view.model._object))
    rate, of_germs = view.model._rate()
    intensity = arithmetic.array(rate)[()] * (one if of_germs else 1)
    mean = intensity * window * arithmetic.number(view.crofton())
    if view.meets_once:
        hitting = mean * one / intensity if measure == "count" else None
        return Outcome(mean, Estimate(mean, 0 * mean), intensity, hitting, "Poisson count")
    if measure == "count":
        hits = _over_directions(view, partial(_hitting, arithmetic), arithmetic)
        count = hits.times(intensity / one)
        return Outcome(count.value, count, intensity, hits.value, "Poisson count")
    methods: dict[str, None] = {}

    def weighted(target: Shape, probe: Shape, orientation: Any) -> Estimate:
        """E X² / E X for the content X of one object, which no choice of its region of positions changes."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AccuracyWarning)  # the caller judges the error of the whole
                found = moments(
                    target, probe, orientation=orientation, within=_region(view, target, probe), digits=digits
                )
        except UnsupportedError:
            if digits is not None:
                raise
            methods["quasi-Monte Carlo"] = None
            return _each(Design.of(target, probe, orientation, None, "content"), _sampled)
        methods[found.method] = None
        return Estimate(found.second_moment / found.mean, found.error / found.mean)

    return Outcome(mean, _over_directions(view, weighted, arithmetic).times(mean), intensity, None, "; ".join(methods))


def _sampled(design: Design) -> Estimate:
    """E X² / E X from placements of the object, for the pairs of shapes that the engine has no route for."""
    floats, rng = design._floats(), np.random.default_rng(0)
    positions, cut = Positions(floats), intersection(floats.target, floats.probe, design.space)

    def squared(uniform: np.ndarray) -> np.ndarray:
        estimates = cut(*positions(np.ascontiguousarray(uniform.T)), rng)
        return estimates[0] * estimates[-1]

    squares = quasi_mean(squared, positions.dim, _SAMPLING_COST / (cut.cost + 1000))
    if not squares.error < 0.1 * squares.value:
        raise OutOfReach
    return squares.times(positions.volume / float(contents(design, DOUBLE)[1]))


def _content(shape: Shape, arithmetic: Arithmetic) -> Any:
    return shape._numbers("_content", arithmetic)[()]


def _region(view: PoissonView, target: Shape, probe: Shape) -> Any:
    """The measure of a cube that holds every hit. It spares the engine the hitting measure, and a cancellation."""
    side = 2.5 * sum(shape._evaluate("_reach") for shape in (target, probe))
    with np.errstate(over="ignore"):
        region = np.power(side, view.space - getattr(probe, "_span", 0))
    return region if np.all((region > SMALLEST) & (region < LARGEST)) else None


def _hitting(arithmetic: Arithmetic, target: Shape, probe: Shape, orientation: Any) -> Estimate:
    design = Design.of(target, probe, orientation, None, "content")
    found = hitting_by_formula(design, arithmetic)
    return found or _each(design, lambda one: hitting_measure(one, arithmetic))


def _each(value: Any, fact: Callable[[Any], Estimate]) -> Estimate:
    found = [fact(one) for (one,) in elements(value)]
    return Estimate(*(np.reshape(column, common_shape(value)) for column in zip(*found, strict=True)))


def _over_directions(view: PoissonView, fact: Fact, arithmetic: Arithmetic) -> Estimate:
    """The mean of a fact over the directions of the objects."""
    if view.directions is not None and view.directions.is_continuous:
        if arithmetic is not DOUBLE:
            raise OutOfReach
        return _each(view, lambda one: _over_angles(one, fact))
    total = Estimate(0, 0)
    for weight, orientation in view.orientations():
        total = total.plus(fact(*view.roles, orientation).times(arithmetic.number(weight)))
    return total


def _over_angles(view: PoissonView, fact: Fact) -> Estimate:
    """Directions a whole turn apart are the same, so the density is wrapped round the circle first."""
    assert view.directions is not None
    distribution, turn = view.directions.turns, float(view.turn[0])
    period = np.pi if hasattr(view.model._object, "_span") else 2 * np.pi
    ends = distribution.edges()
    first, last = ends[0], ends[-1]
    if last - first > 1000 * period:
        raise InputError(f"directions = {distribution!r} spreads over too many turns: angles are in radians")
    laps = period * np.arange(np.floor(first / period), np.floor(last / period) + 1)

    def integrand(_: Any, angles: np.ndarray) -> Estimate:
        unwrapped = angles[..., None] + laps
        density = (distribution.density(unwrapped) * ((unwrapped > first) & (unwrapped < last))).sum(axis=-1)
        found = np.zeros((2, *angles.shape))
        if density.any():
            found[:, density > 0] = np.broadcast_arrays(*fact(*view.roles, angles[density > 0] - turn))
        return Estimate(*found).times(density)

    # The bulk's quantiles matter only to a density that is narrow enough to be missed.
    marks = ends if last - first < period / 2 else ends[[0, -1]]
    kinks = np.r_[marks, np.add.outer(_corner_angles(view.window) + turn, [0, np.pi]).ravel()] % period
    edges = np.unique(np.r_[0, kinks.round(13), period])
    found = integrate(integrand, edges[None], DOUBLE, rtol=1e-9, max_panels=24).total()
    return Estimate(found.value, found.error + 2e-12 * found.value)


def _corner_angles(window: Any) -> np.ndarray:
    """The directions in which a line can pass through two corners of the window, where chords have kinks."""
    try:
        corners = np.array(window._floats()._corners(), float)
    except InputError:
        return np.zeros(0)
    steps = (corners[:, None] - corners).reshape(-1, 2) if len(corners) <= _FEW_CORNERS else np.zeros((0, 2))
    return np.arctan2(steps[:, 1], steps[:, 0]) % np.pi
