"""The cheapest curves of variance against spacing that can be trusted, for designs with no known envelope."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.lattice import reduced_lengths
from geoprob.geometry.outline import straight_edges
from geoprob.geometry.thin import Points, sample_edges
from geoprob.geometry.value import padded
from geoprob.kernels.quadrature import Inexact
from geoprob.numeric.routes.pair_sum import counts_points
from geoprob.planning import point_patterns
from geoprob.planning.crossings import CrossingVariance
from geoprob.planning.family import GridFamily
from geoprob.planning.forecast import DirectedForecast
from geoprob.planning.outline_scan import OutlineScan, ellipse_edges, outline_edges
from geoprob.planning.sampled_curve import SampledVariance
from geoprob.planning.search import DEPTH, PER_E_FOLD, Curve, Ladder
from geoprob.planning.weights import radius_holding

# Rungs to the narrowest wave. They are not whole, so that a scan does not keep landing on the curve's kinks.
_PER_WAVE, _PER_SMOOTHED_WAVE = 5 * np.pi, 2 * np.pi
_PER_PROBE, _PER_SMOOTHED_PROBE = 2 * np.pi, np.pi
_PER_NARROW_PEAK = 3  # from its top to its first zero: some rung then has over 0.9 of its height
_MOST_PER_E_FOLD = 50_000  # for such peaks: a scan then takes some seconds
# The rungs that one scan can afford: by exact calls, on a spectrum, by counting, and in a compiled kernel.
_EXACT_RUNGS, _SPECTRUM_RUNGS, _COUNT_RUNGS, _KERNEL_RUNGS = 1500, 8000, 20_000, 100_000
_LEAST_CE = 1e-3  # for which a polygon stands for an ellipse under lines: it moves that CE by under 1%
_OUTLINE_BATCH = 4096  # rungs: those past the first miss cost next to nothing
_DEPTH_ON_SOLID = 1.25  # for exact calls past the end of its table, where each sums a great many lattice points
_TERMS_IN_SPACE = 2000  # from a table in space, where each is dear: the doubt shows what is left out
_PIECES = 1e8  # edges or points, summed over the rungs of a scan: some seconds
_ON_CURVE = 4096  # points that stand for a curve under quadrats
_PER_SIDE = 8  # of those along a quadrat's side, at the least
_ROW_DOUBT = 0.02  # what so few add to the variance
_MAX_PAIRED = 30_000  # points whose distances are gathered


def ladder_for(design: Design, family: GridFamily) -> Ladder:
    """One that resolves the narrowest peak of the variance.

    The far ends of the target drift by one cell as 1/spacing changes by one over its width. A thin target falls in
    and out of a small probe sooner, when they have drifted by the probe's own width. Turning smooths both.
    """
    span = family.span(facts.diameter(design.target))
    waves = span * reduced_lengths(np.linalg.inv(family.basis).T).max()
    per_wave, per_probe = (_PER_SMOOTHED_WAVE, _PER_SMOOTHED_PROBE) if design.is_isotropic else (_PER_WAVE, _PER_PROBE)
    if facts.is_full(design.target, design.space) or not (width := _probe_width(family)):
        return Ladder(per_wave * waves)
    if family.similar:
        return Ladder(max(per_wave * waves, per_probe * span / width))
    return Ladder(per_wave * waves, max(PER_E_FOLD, per_probe * span / width))


def _probe_width(family: GridFamily) -> float:
    """About the least width of a solid probe or a slab, at spacing 1 if it grows with the spacing; else 0."""
    probe = family.probe
    if probe.dim < family.space:
        return 0.0
    if not facts.is_solid(probe):  # a slab
        return float(facts.diameter(probe))
    return float(2 * probe.dim * probe.content / probe.boundary.content) if probe.dim > 1 else float(probe.content)


def exact_curve(design: Design, family: GridFamily, variance: Callable[[float], Inexact], quick: Curve | None) -> Curve:
    """The curve that calls `variance` at every spacing. It resolves the narrow peaks that a `quick` one knows of."""

    def at(spacings: np.ndarray) -> Inexact:
        return Inexact(*np.array([variance(spacing) for spacing in spacings.tolist()]).T)

    depth = _DEPTH_ON_SOLID if facts.is_full(design.target, design.space) else DEPTH
    ladder = ladder_for(design, family)
    if quick is not None:
        ladder = ladder._replace(per_e_fold=max(ladder.per_e_fold, quick.ladder.per_e_fold))
    return Curve(at, ladder, _EXACT_RUNGS, batch=1, depth=depth, is_exact=True)


def quick_curve(design: Design, family: GridFamily, goal: float) -> Curve | None:
    """The one that suits a design whose sizes are floats, if any does. It may be rough far from the variance `goal`."""
    ladder, target = ladder_for(design, family), design.target
    if facts.is_full(target, design.space):
        has_points = facts.is_point(family.probe)
        edges = outline_edges(target) if has_points or facts.is_flat(family.probe) else None
        if edges is None and (has_points or (facts.is_flat(family.probe) and goal > (_LEAST_CE * target.content) ** 2)):
            edges = ellipse_edges(target)
        if edges is None:
            return spectrum_curve(design, family, ladder)
        return _rows(OutlineScan(target, edges, family.basis, design.rotation(), goal), ladder)
    if (crossings := CrossingVariance.of(design, family)) is not None:
        return Curve(crossings, ladder, _budget(crossings.pieces))
    return SampledVariance.curve(design, family, ladder) or _counts(design, family, ladder)


def _budget(pieces: float) -> int:
    return int(np.clip(_PIECES / pieces, 2 * _EXACT_RUNGS, _KERNEL_RUNGS))


def _rows(scan: OutlineScan, ladder: Ladder) -> Curve:
    """An outline at a fixed angle. If its peaks are narrow the scan may take more rungs, so as to go as deep."""
    per_e_fold = float(np.clip(_PER_NARROW_PEAK * scan.narrow_peaks(), ladder.per_e_fold, _MOST_PER_E_FOLD))
    ladder = Ladder(ladder.density, per_e_fold, spare=int(np.log(DEPTH) * per_e_fold))
    budget = _SPECTRUM_RUNGS if scan.has_points else _budget(len(scan.edges))
    return Curve(scan, ladder, budget, batch=_OUTLINE_BATCH, finest=scan.finest, is_noisy=True)


def spectrum_curve(design: Design, family: GridFamily, ladder: Ladder) -> Curve:
    """Any solid at a fixed angle. The table of a polygon, mask or mesh grows to serve the finest spacing asked for."""
    assert facts.is_solid(design.target)
    forecast = DirectedForecast(design.target, family, design.rotation())
    if forecast.finest and len(family.basis) == 3 and not _probe_width(family):
        forecast.radius = radius_holding(family.basis, _TERMS_IN_SPACE)
    # Small batches, since a rung past the first miss is wasted, and the coarse ones sum the most terms.
    ladder = Ladder(max(4 * forecast.waves, ladder.density), ladder.per_e_fold, min(ladder.spare, _SPECTRUM_RUNGS))
    return Curve(forecast, ladder, _SPECTRUM_RUNGS, batch=8, finest=forecast.finest)


def _counts(design: Design, family: GridFamily, ladder: Ladder) -> Curve | None:
    """A point pattern under boxes, or a curve of straight edges as a row of points."""
    target, least_side, doubt = design.target, 0.0, 0.0
    if target.dim == 1 and (edges := straight_edges(target)) is not None:
        along = (np.arange(_ON_CURVE)[:, None] + 0.5) / _ON_CURVE
        design = replace(design, target=Points(sample_edges(padded(edges, design.space), along)[0]))
        least_side, doubt = _PER_SIDE * target.content / _ON_CURVE, _ROW_DOUBT
    if not counts_points(design) or len(family.basis) > 2:
        return None
    resonances: tuple[float, ...] = ()
    if not design.is_isotropic:
        squared_ce = point_patterns.counted_at_angle(design, family)
        budget = min(_budget(design.target.content), _COUNT_RUNGS)
        resonances = () if target.dim else point_patterns.rounding_resonances(design, family)
    elif design.space == 2 and design.target.content <= _MAX_PAIRED:
        squared_ce, budget = point_patterns.counted_isotropically(design, family), _SPECTRUM_RUNGS
        least_side = max(least_side, point_patterns.finest_side(target))
    else:
        return None
    finest = least_side / _probe_width(family)
    if finest > 1 and not family.similar:
        return None

    def at(spacings: np.ndarray) -> Inexact:
        value, error = np.array([squared_ce(spacing) for spacing in spacings.tolist()]).T
        return Inexact(value, error + doubt * value).times(target.content**2)

    return Curve(at, ladder, budget, batch=8, finest=finest if family.similar else 0.0, resonances=resonances)
