"""Flats at a fixed orientation on an ellipse or an ellipsoid. The stretch that makes it a ball leaves them flats."""

from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.kernels.quadrature import Inexact
from geoprob.numeric.effort import Effort
from geoprob.numeric.first_moments import grid_variance, span
from geoprob.numeric.pairing.flat_sums import BALL_PRICE, ball_along_flat, has_few_terms
from geoprob.numeric.routes.distance_weight import has_layers
from geoprob.numeric.routes.real_space import lattice_origins, rotation_in
from geoprob.numeric.routes.route import Route

_MANY_LAYERS = 100
_STRETCH_ULPS = 4  # what rounding the frame and the distances does to a term, of the largest one


def _applies(design: Design) -> bool:
    target = design.target
    if design.acts_isotropic or not (facts.is_ellipsoidal(target) and target.dim == design.space in (2, 3)):
        return False
    return facts.is_flat(design.unit_probe) and 0 < design.probe.dim < design.space


def cancels_little(design: Design) -> bool:
    """Whether extended doubles leave about ten digits. On a finer grid the Fourier sum is quicker than mpmath."""
    if has_layers(design):
        return bool(span(design) < _MANY_LAYERS * design.probe.lattice.cell_content)
    return has_few_terms(design)


def on_the_ball(design: Design, effort: Effort) -> Inexact:
    """Gram and Schmidt's steps give the content of the stretched flat's unit cube, and what lies across the flat."""
    arithmetic, dim = effort.arithmetic, design.probe.dim
    axes = arithmetic.array(facts.semi_axes(facts.with_sizes(design.target, arithmetic.number)))
    frame, cube = rotation_in(design, arithmetic).T / axes, 1
    for i in range(dim):
        square = frame[i] @ frame[i]
        frame[i + 1 :] -= (frame[i + 1 :] @ frame[i])[:, None] * frame[i] / square
        cube = cube * arithmetic.sqrt(square)
    origins, counts = lattice_origins(design, effort) if design.is_grid else (arithmetic.zeros((1, design.space)), 1)
    effort.spend(BALL_PRICE * len(origins) * effort.price)
    distances = arithmetic.norm(origins @ frame)
    value, error = ball_along_flat(design.space, dim, arithmetic.number(2), distances, arithmetic)
    eccentricity = axes.max() / axes.min()  # the steps cancel by as much
    turn = max(1, abs(float(design.orientation[0]))) if design.space == 2 else 1  # a large angle is rounded coarsely
    error = error + (distances < 2) * value[0] * _STRETCH_ULPS * eccentricity * turn * arithmetic.eps
    total = Inexact(value, error).total(counts).times(facts.content_in(design.target, arithmetic)[()] / cube)
    return grid_variance(total, design, arithmetic) if design.is_grid else total


ROUTE = Route(
    "sum on a ball",
    "lines or planes at a fixed orientation on an ellipse or an ellipsoid",
    _applies,
    on_the_ball,
    any_precision=True,
)
