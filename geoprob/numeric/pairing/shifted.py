"""Pairing a covariogram with a pair measure that is moved to each of many origins, by nested quadrature."""

import itertools
from collections.abc import Sequence

import numpy as np

from geoprob.geometry import facts
from geoprob.geometry.pairs import Atoms, Oval, Piece, Plate, Span, Spheres, Spline
from geoprob.geometry.value import padded
from geoprob.kernels.arithmetic import Numbers
from geoprob.kernels.quadrature import Inexact, integrate, panel_edges
from geoprob.numeric.effort import Effort, OutOfReach
from geoprob.numeric.pairing.covariograms import Covariogram, DirectedCovariogram, IsotropicCovariogram, Sized
from geoprob.numeric.pairing.polar import pair_along_rays
from geoprob.numeric.pairing.radial import along_flats, pair_radially, sphere_mean

_MAX_ROWS = 20_000  # origins whose panels are held at once


def pair_shifted(covariogram: Covariogram, piece: Piece, probe: Sized, origins: Numbers, effort: Effort) -> Inexact:
    """The integral of covariogram(origin + z) against one piece of the probe's pair measure, for each origin."""
    if len(origins) > _MAX_ROWS and not isinstance(piece, Atoms):
        parts = np.array_split(origins, len(origins) // _MAX_ROWS + 1)
        found = [pair_shifted(covariogram, piece, probe, part, effort) for part in parts]
        return Inexact(*map(np.concatenate, zip(*found, strict=True)))
    arithmetic, space = effort.arithmetic, origins.shape[1]
    if isinstance(piece, Atoms):
        offsets, weights = padded(probe.scalar(piece.offsets), space), arithmetic.array(piece.weights)
        effort.spend(len(origins) * len(offsets) / 4)
        parts = np.array_split(origins, len(origins) * len(offsets) // 1_000_000 + 1)
        found = [covariogram.at(part[:, None] + offsets) for part in parts]
        return Inexact(*(np.concatenate([x @ weights for x in column]) for column in zip(*found, strict=True)))
    if isinstance(covariogram, IsotropicCovariogram):
        covariogram.tabulate()
    if isinstance(piece, Spline):
        axes = padded(probe.scalar(piece.axes), space)
        moved = origins + padded(probe.scalar(piece.offset), space)
        return spline_mean(covariogram, moved, list(zip(axes, piece.tents, strict=True)), effort).times(
            probe.scalar(piece.mass)
        )
    if isinstance(piece, Span):
        return _span(covariogram, piece, probe, origins, effort)
    is_round = isinstance(piece, Spheres) or (
        isinstance(piece, Plate) and facts.is_round_in(piece.solid, piece.solid.dim)
    )
    if is_round and isinstance(covariogram, IsotropicCovariogram):
        dim = piece.dim if isinstance(piece, Spheres) else probe.template.dim
        return pair_radially(_SphereMeans(covariogram, origins, dim, effort), piece, probe, effort)
    assert isinstance(piece, Plate | Spheres | Oval)
    return pair_along_rays(covariogram, piece, probe, origins, effort)


def spline_mean(
    covariogram: Covariogram, origins: Numbers, axes: Sequence[tuple[Numbers, bool]], effort: Effort
) -> Inexact:
    """The mean of the covariogram over origin + sum of t_i axis_i, each t_i with a tent or a uniform density."""
    if not axes:
        return covariogram.at(origins)
    (axis, tent), *inner = axes
    if not inner and (swept := covariogram.line_mean(origins, axis, tent)) is not None:
        return swept
    breaks = [0] if tent else []
    # The inner integral has a kink wherever a face of its box, of any dimension, touches a crease.
    for face in itertools.product(*((None, -1, 0, 1) if is_tent else (None, -1, 1) for _, is_tent in inner)):
        corner = sum(t * vector for t, (vector, _) in zip(face, inner, strict=True) if t)
        free = [vector for t, (vector, _) in zip(face, inner, strict=True) if t is None]
        breaks += covariogram.breaks(origins + corner, axis, free)
    effort.spend(len(origins) * len(breaks) * effort.price / 8)

    def integrand(rows: np.ndarray, t: Numbers) -> Inexact:
        points = (origins[rows, None] + t[..., None] * axis).reshape(t.size, -1)
        found = spline_mean(covariogram, points, inner, effort)
        return Inexact(found.value.reshape(t.shape), found.error.reshape(t.shape)).times(1 - abs(t) if tent else 0.5)

    unlisted = isinstance(covariogram, DirectedCovariogram) and not facts.has_formulas(covariogram.solid)
    lower, upper = covariogram.limits(origins, axis, [vector for vector, _ in inner])
    edges = panel_edges(effort.arithmetic.zeros(len(origins)) + lower, upper, *breaks)
    return integrate(integrand, _merged(edges, effort), effort.arithmetic, rtol=effort.rtol, least_depth=int(unlisted))


def _merged(edges: Numbers, effort: Effort) -> Numbers:
    """One kink that was found twice, with different rounding, makes no panel."""
    twin = np.diff(edges, axis=1) <= (edges[:, -1:] - edges[:, :1]) * (4 * effort.arithmetic.eps)
    edges[:, 1:][twin] = -2
    return np.maximum.accumulate(edges, axis=1)


def _span(covariogram: Covariogram, piece: Span, probe: Sized, origins: Numbers, effort: Effort) -> Inexact:
    arithmetic, space = effort.arithmetic, origins.shape[1]
    if isinstance(covariogram, IsotropicCovariogram) and piece.thickness is None:
        return along_flats(covariogram, piece.dim, arithmetic.norm(origins), effort)
    units, reach = arithmetic.array(np.eye(space, dtype=int)), covariogram.reach[0]
    axes, mass = [(unit * reach, False) for unit in units[: piece.dim]], (2 * reach) ** piece.dim
    if piece.thickness is not None:
        thickness = probe.scalar(piece.thickness)
        axes, mass = [(units[-1] * thickness, True), *axes], mass * thickness**2
    if len(axes) > 3:
        raise OutOfReach("would nest more than three integrals")
    return spline_mean(covariogram, origins, axes, effort).times(mass)


class _SphereMeans:
    """The covariogram's mean over a sphere about each origin, as a function of the sphere's radius."""

    def __init__(self, covariogram: IsotropicCovariogram, origins: Numbers, dim: int, effort: Effort) -> None:
        self.covariogram, self.dim, self.effort = covariogram, dim, effort
        arithmetic = effort.arithmetic
        self.along = arithmetic.norm(origins[:, :dim])
        self.across = (origins[:, dim:] ** 2).sum(axis=1) + arithmetic.zeros(1)
        cuts = [arithmetic.sqrt(kink * kink - self.across) for kink in (0, *covariogram.kinks)]
        self.kinks = [abs(self.along + side * cut) for cut in cuts for side in (-1, 1)]
        self.reach = self.along + arithmetic.sqrt(covariogram.reach**2 - self.across)

    def of(self, r: Numbers, rows: np.ndarray | None = None) -> Inexact:
        along, across = self.along[rows, None], self.across[rows, None]
        near, far = (self.effort.arithmetic.sqrt((along + side * r) ** 2 + across).ravel() for side in (-1, 1))
        found = sphere_mean(self.covariogram, near, far, self.dim, self.effort)
        return Inexact(found.value.reshape(r.shape), found.error.reshape(r.shape))
