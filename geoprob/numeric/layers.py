"""Hyperplanes and slabs on a solid with flat faces, exactly, from its piecewise polynomial section function."""

import numpy as np

from geoprob.geometry.design import Design
from geoprob.geometry.flats import Slab, Unbounded
from geoprob.geometry.polygon import Polygonal
from geoprob.geometry.sections import has_flat_faces, section_function
from geoprob.geometry.shape import Solid, is_full
from geoprob.kernels.arithmetic import DOUBLE
from geoprob.kernels.folding import systematic_variance
from geoprob.kernels.quadrature import Estimate
from geoprob.numeric.angles import mean_by_doubling
from geoprob.numeric.effort import Effort, OutOfReach
from geoprob.numeric.sampled import quasi_mean


def cuts_flat_faces(design: Design) -> bool:
    probe = design.unit_probe
    is_layer = isinstance(probe, Unbounded) and probe._span == design.space - 1
    return is_layer and is_full(design.target, design.space) and has_flat_faces(design.target)


def _along(solid: Solid, design: Design, normal: np.ndarray) -> Estimate:
    pieces = section_function(solid, normal).pieces
    assert pieces is not None
    if not design.is_grid:
        squares = pieces.integral(2)
        return Estimate(squares, 64 * DOUBLE.eps * squares)
    thickness = float(design.unit_probe.thickness) if isinstance(design.unit_probe, Slab) else 0.0
    return systematic_variance(pieces, design.probe.lattice.cell_content, thickness).times(thickness**2 or 1.0)


def sections(design: Design, effort: Effort) -> Estimate:
    """Exact for a fixed orientation, and averaged over directions for an isotropic one."""
    effort.need_doubles()
    solid = design.target._floats()
    assert isinstance(solid, Solid)
    if not design.is_isotropic:
        return _along(solid, design, design.rotation()[:, -1])
    sample = section_function(solid, np.sqrt(np.arange(2, 2 + design.space))).knots
    cuts = np.ptp(sample) / design.probe.lattice.cell_content if design.is_grid else 0
    most = effort.budget / (4 * (3000 + 10 * len(sample) * (design.space - 1) + cuts))
    if most < 100:
        raise OutOfReach

    def variances(normals: np.ndarray) -> np.ndarray:
        return np.array([_along(solid, design, normal).value for normal in normals])

    if design.space == 2:
        rtol = effort.rtol * (30 if isinstance(solid, Polygonal) else 100)
        return mean_by_doubling(lambda t: variances(np.column_stack([np.cos(t), np.sin(t)])), np.pi, rtol, most, 256)

    def on_hemisphere(uniform: np.ndarray) -> np.ndarray:
        ring, turn = np.sqrt(1 - uniform[:, 0] ** 2), 2 * np.pi * uniform[:, 1]
        return variances(np.column_stack([ring * np.cos(turn), ring * np.sin(turn), uniform[:, 0]]))

    return quasi_mean(on_hemisphere, 2, most)
