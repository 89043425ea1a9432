"""The pairing in real space: one solid's covariogram against the other shape's pair measure, (3.1) and (4.1).

It is exact for every size and runs in every arithmetic. It costs an integral for each lattice point within the
target's diameter, and the variance is what is left of a far larger second moment.
"""

from functools import reduce

import numpy as np

from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.lattice import count_within
from geoprob.geometry.pairs import Atoms, Oval, Piece, Spline
from geoprob.geometry.shape import Shape, Solid
from geoprob.geometry.value import padded
from geoprob.kernels.arithmetic import DOUBLE, Arithmetic, Numbers
from geoprob.kernels.quadrature import Inexact
from geoprob.numeric.effort import Effort, OutOfReach
from geoprob.numeric.first_moments import grid_variance, span
from geoprob.numeric.pairing import lattice_vectors, mesh_shifts
from geoprob.numeric.pairing.covariograms import Covariogram, DirectedCovariogram, IsotropicCovariogram, Sized
from geoprob.numeric.pairing.flat_sums import BALL_PRICE, ball_along_flat
from geoprob.numeric.pairing.radial import along_flats, pair_radially
from geoprob.numeric.pairing.roles import has_a_solid, roles
from geoprob.numeric.pairing.shifted import pair_shifted
from geoprob.numeric.routes.route import Route

_MANY_SHELLS = 3000  # from which an interpolant of a dear formula pays


def rotation_in(design: Design, arithmetic: Arithmetic) -> Numbers:
    turned = Design(design.target, design.probe, design.space, tuple(map(arithmetic.number, design.orientation)), ())
    return turned.rotation(lambda x: arithmetic.call("cos", x), lambda x: arithmetic.call("sin", x))


def has_radial_terms(probe: Shape) -> bool:
    """Whether the term of a lattice vector depends on its length alone, given an isotropic covariogram."""
    return facts.is_point(probe) or facts.is_flat(probe)


def single_isotropic(design: Design, effort: Effort, *, one_size: bool = False) -> Inexact:
    """For sizes that may be flat arrays, as long as every piece of the pair measure is a function of distance."""
    solid, other, _ = roles(design)
    covariogram, sized = IsotropicCovariogram(solid, effort), Sized(other, effort.arithmetic)
    terms = []
    for piece in sized.pieces(by_distance=True):
        try:
            terms.append(pair_radially(covariogram, piece, sized, effort))
        except OutOfReach:
            if not one_size or not isinstance(piece, Spline | Oval):
                raise
            origin = effort.arithmetic.zeros((1, design.space))
            terms.append(pair_shifted(covariogram, piece, sized, origin, effort))
    return reduce(Inexact.plus, terms)


def real_space(design: Design, effort: Effort) -> Inexact:
    arithmetic = effort.arithmetic
    if design.acts_isotropic and not design.is_grid:
        return single_isotropic(design, effort, one_size=True).total()
    solid, other, swapped = roles(design)
    if swapped and design.is_isotropic and not facts.is_round_in(other, design.space):
        raise OutOfReach("cannot turn a thin target under a grid")
    if facts.is_meshed(solid) and (swapped or not design.is_isotropic):
        return _on_mesh(design, solid, facts.floats(other), swapped, effort)
    is_radial = (design.is_isotropic and not swapped) or facts.is_round_in(solid, design.space)
    if is_radial and design.is_grid and has_radial_terms(design.unit_probe):
        return grid_variance(_by_shells(IsotropicCovariogram(solid, effort), design, effort), design, arithmetic)
    rotation = rotation_in(design, arithmetic)
    if is_radial:
        covariogram: Covariogram = IsotropicCovariogram(solid, effort)
    else:
        covariogram = DirectedCovariogram(solid, effort, rotation.T if swapped else rotation)
    sized = Sized(other, arithmetic)
    if not design.is_grid:
        origins, counts = arithmetic.zeros((1, design.space)), np.ones(1, int)
    else:
        origins, counts = lattice_origins(design, effort, radial=is_radial and not swapped)
        origins = origins @ rotation.T if swapped else origins
    total = Inexact(0, 0)
    for piece in sized.pieces():
        sides = sides_of(piece) if design.is_grid else (1,)
        for side in sides:
            terms = pair_shifted(covariogram, piece, sized, side * origins, effort)
            total = total.plus(terms.total(counts / len(sides)))
    return grid_variance(total, design, arithmetic) if design.is_grid else total


def _on_mesh(design: Design, mesh: Solid, other: Shape, swapped: bool, effort: Effort) -> Inexact:
    """Its covariogram is too dear for nested quadrature."""
    effort.need_doubles()
    rotation = design.rotation().T if swapped else design.rotation()
    origins, counts = lattice_origins(design, effort) if design.is_grid else (np.zeros((1, 3)), np.ones(1, int))
    origins = origins @ rotation if swapped else origins
    if facts.is_point_set(other):
        sized = Sized(other, effort.arithmetic)
        (atoms,) = sized.pieces()
        assert isinstance(atoms, Atoms)
        offsets = padded(sized.scalar(atoms.offsets), 3)
        weights = np.outer(counts, np.array(atoms.weights, float))
        effort.spend(10 * weights.size)
        sides = (1, -1) if design.is_grid and offsets.any() else (1,)
        shifts = np.concatenate([side * origins[:, None] + offsets for side in sides]).reshape(-1, 3) @ rotation.T
        total = mesh_shifts.at_points(mesh, shifts, effort).total(np.tile(weights.ravel(), len(sides)) / len(sides))
    elif mesh_shifts.is_straight(other):
        total = mesh_shifts.along_lines(mesh, other, rotation, origins, effort).total(counts)
    elif facts.is_solid(other) and not design.is_grid:
        total = mesh_shifts.over_solid(mesh, other, rotation, effort)
    else:
        raise OutOfReach("would take too many values of a mesh's covariogram")
    return grid_variance(total, design, effort.arithmetic) if design.is_grid else total


def sides_of(piece: Piece) -> tuple[int, ...]:
    """The signs with which to take half the lattice. It stands for all only if the piece is symmetric about 0."""
    if isinstance(piece, Atoms):  # a table of data holds one of each two opposite offsets, and a list holds both
        is_lopsided = isinstance(piece.offsets, np.ndarray)
    else:
        is_lopsided = isinstance(piece, Spline) and any(x != 0 for x in piece.offset)
    return (1, -1) if is_lopsided else (1,)


def lattice_origins(design: Design, effort: Effort, *, radial: bool = False) -> tuple[Numbers, np.ndarray]:
    """Half of the lattice's vectors within reach, or fewer for a `radial` covariogram; and how many each stands for."""
    grid, arithmetic = design.probe, effort.arithmetic
    probe = design.unit_probe
    effort.spend(count_within(facts.basis(grid.lattice), span(design)) * effort.price)
    is_symmetric = facts.is_product(probe) or facts.is_unbounded(probe) or facts.is_round_in(probe, facts.space(probe))
    mirrored = radial and is_symmetric
    vectors, counts = lattice_vectors.vectors_within(grid.lattice, span(design), arithmetic, mirrored=mirrored)
    return padded(vectors[:, ::-1], design.space)[:, ::-1], counts


def _is_disk_or_ball(solid: Solid, space: int) -> bool:
    return space in (2, 3) and facts.is_ellipsoidal(solid) and facts.is_round_in(solid, space)


def _by_shells(covariogram: IsotropicCovariogram, design: Design, effort: Effort) -> Inexact:
    """Points and flats, whose terms depend on the length of the lattice vector alone: (4.13), (4.15)."""
    lattice, dim = design.probe.lattice, design.probe.dim
    effort.spend(min(count_within(facts.basis(lattice), span(design)) / 30, 3e6) * effort.price)
    if lattice.dim == 1:
        effort.spend(span(design) / lattice.cell_content * 40 * effort.price)
    lengths, counts = lattice_vectors.shells(lattice, span(design), effort.arithmetic)
    if dim == 1 and effort.arithmetic is not DOUBLE and _is_disk_or_ball(covariogram.solid, design.space):
        effort.spend(BALL_PRICE * len(lengths) * effort.price)
        terms = ball_along_flat(design.space, dim, covariogram.reach, lengths, effort.arithmetic)
        return terms.total(counts).times(covariogram.content[0])
    if (
        dim
        or (len(lengths) > _MANY_SHELLS and facts.has_formulas(covariogram.solid))
        or len(lengths) * covariogram.price > effort.budget / 2
    ):
        covariogram.tabulate()
    return (along_flats(covariogram, dim, lengths, effort) if dim else covariogram.of(lengths)).total(counts)


QUADRATURE = Route(
    "quadrature",
    "a single probe",
    lambda design: not design.is_grid and has_a_solid(design),
    real_space,
    any_precision=True,
)
LATTICE_SUM = Route(
    "lattice sum",
    "a grid with a solid on one side",
    lambda design: design.is_grid and has_a_solid(design),
    real_space,
    any_precision=True,
)
