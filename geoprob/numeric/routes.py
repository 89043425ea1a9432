"""Which routes suit a design, and in what order.

A route takes a design and an effort. For a single probe it gives the integral of the squared content over all
positions, (2.1) and (3.1). For a grid it gives the variance. It raises OutOfReach if it cannot.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoprob.errors import UnsupportedError
from geoprob.geometry.annulus import Annulus
from geoprob.geometry.design import Design
from geoprob.geometry.flats import Flat, Slab
from geoprob.geometry.mask import Mask
from geoprob.geometry.mesh import Mesh
from geoprob.geometry.planar import Ellipse
from geoprob.geometry.polygon import Polygonal
from geoprob.geometry.product import Product
from geoprob.geometry.shape import is_full
from geoprob.geometry.thin import Point
from geoprob.kernels.quadrature import Estimate
from geoprob.numeric import shifts
from geoprob.numeric.aligned import along_rows
from geoprob.numeric.angles import mean_between_kinks
from geoprob.numeric.crossings import counts_crossings, crossings
from geoprob.numeric.direct import real_space, span
from geoprob.numeric.effort import Effort, OutOfReach
from geoprob.numeric.fields import is_rough
from geoprob.numeric.fourier import fourier
from geoprob.numeric.layers import cuts_flat_faces, sections
from geoprob.numeric.meshes import mesh_rays
from geoprob.numeric.planes import has_layers, sawtooth
from geoprob.numeric.rings import has_upright_quadrats, rings
from geoprob.numeric.sampled import placed, sampled
from geoprob.numeric.stretched import mean_over_disks


class Route(NamedTuple):
    """`name` becomes a result's `method`. A route that is `scalable` runs in every arithmetic.

    One that samples is `worth` trying only while the relative error is above that.
    """

    name: str
    run: Callable[[Design, Effort], Estimate]
    scalable: bool = False
    worth: float = 0.0


def _tiling(design: Design, effort: Effort) -> Estimate:
    return Estimate(effort.arithmetic.number(0), effort.arithmetic.number(0))


def _turning(design: Design, effort: Effort) -> Estimate:
    """A thin target under an isotropic grid in the plane, as the mean of the fixed results."""
    effort.need_doubles()
    if design.space != 2 or len(design.target._template()[0]._pairs() or (None, None)) > 1:
        raise OutOfReach

    def fixed(angle: float) -> float:
        effort.spend(5e4)
        return float(real_space(replace(design, turn=(angle,)), effort).value)

    found = mean_between_kinks(np.vectorize(fixed), np.pi, rtol=1e-11)
    return Estimate(found.value, found.error + real_space(replace(design, turn=(1.0,)), effort).error)


FOURIER = Route("Fourier sum", fourier)
_SAMPLED = Route("quasi-Monte Carlo over pairs", sampled, worth=1e-5), Route("quasi-Monte Carlo", placed, worth=2e-3)
_SAWTOOTH = Route("quadrature", sawtooth, scalable=True)


def _covers_space(design: Design) -> bool:
    """Whether the probes tile the space, so that every placement sees the whole target."""
    probe = design.unit_probe
    if not design.is_grid or not (isinstance(probe, Slab) or is_full(probe, design.space)):
        return False
    return bool(probe._exact()._content() == design.probe.lattice._cell())


def routes_for(design: Design, *, costly: bool = False) -> list[Route]:
    """The routes that may apply, the most promising first. A grid that is too fine is refused here.

    `costly` says that each value of a covariogram will be dear, as it is in mpmath.
    """
    target, probe, space = design.target, design.unit_probe, design.space
    if _covers_space(design):
        return [Route("the probes cover the space", _tiling, scalable=True)]
    if counts_crossings(design):
        return [Route("crossings", crossings)]
    if not (is_full(target, space) or is_full(probe, space) or isinstance(probe, Slab)):
        raise UnsupportedError(
            "this variance is not known: one side must be a solid, or a curve must cross lines in the plane or "
            "planes in space. derive(target, probe).mean gives the first moment"
        )
    by_sections = [Route("section function", sections)] if cuts_flat_faces(design) else []
    if isinstance(target, Mesh) or isinstance(probe, Mesh):
        if not by_sections and not (design.is_grid and isinstance(probe, Point | Flat)):
            raise UnsupportedError("a Mesh works as the target of planes, and of plane, slab, line and point grids")
        return by_sections or [Route("quasi-Monte Carlo on exact chords", mesh_rays)]
    direct = Route("lattice sum" if design.is_grid else "quadrature", real_space, scalable=True)
    if design.is_grid:
        by_shells = design.is_blind and isinstance(probe, Point | Flat)
        shifts.refuse_too_fine(design.probe.lattice, span(design), by_shells=by_shells)
    # Under points or lines a Fourier sum settles only after very many terms, so each must be cheap.
    cheap_terms = isinstance(target, Product | Annulus) and (not design.is_isotropic or target._is_round_in(space))
    found = [
        direct,
        *by_sections,
        *[FOURIER] * (cheap_terms or probe.dim >= space - (not design.is_isotropic)),
        *_SAMPLED,
    ]
    if has_layers(design) and space == 3 and design.is_blind and is_full(target, 3):
        found[0] = _SAWTOOTH
    elif design.is_grid and not design.is_blind and isinstance(target, Mask):
        found.insert(0, Route("sum over the autocorrelation", along_rows))
    elif design.is_grid and design.is_isotropic and not is_full(target, space):
        found.insert(1, Route("mean over angles", _turning))
    if by_sections and not design.is_isotropic:
        found = by_sections + found
    elif _favours_fourier(design):
        found.insert(found[0].run is along_rows, FOURIER)
    if has_upright_quadrats(design):  # it needs few values of the covariogram, but loses digits on tiny quadrats
        found.insert(0 if costly or is_rough(target) else 1, Route("quadrature", rings, scalable=True))
    if costly and isinstance(target, Ellipse) and design.is_blind and not design.is_grid:
        found.insert(0, Route("quadrature", mean_over_disks, scalable=True))
    return list(dict.fromkeys(found))


def _favours_fourier(design: Design) -> bool:
    """Many layers cancel badly in real space, where polygons and two solids in space are also slow."""
    if has_layers(design):
        many = span(design) > 50 * design.probe.lattice.cell_content
        return design.target._is_round_in(design.space) if design.is_isotropic and many else not design.is_blind
    of_solids = design.is_grid and design.unit_probe.dim == design.space
    if of_solids and (
        is_rough(design.target) or shifts.count_within(design.probe.lattice._matrix(), span(design)) > 3000
    ):
        return True
    if isinstance(design.unit_probe, Polygonal) and (design.is_grid or not design.is_blind):
        return not isinstance(design.target, Product) or design.is_grid or not design.target._is_box
    both_solid = is_full(design.target, 3) and is_full(design.unit_probe, 3)
    return design.space == 3 and both_solid and (design.is_grid or not design.is_blind)
