"""The order in which routes are tried. docs/theory.md has the same table in words, and a test keeps the two alike."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.numeric.first_moments import span
from geoprob.numeric.outcome import Outcome
from geoprob.numeric.pairing.flat_sums import has_few_terms
from geoprob.numeric.pairing.lattice_vectors import refuse_too_fine
from geoprob.numeric.routes import (
    affine_balls,
    aligned_box,
    autocorrelation,
    boolean_covariance,
    boundary_distances,
    chords,
    crossings,
    distance_weight,
    folded_sections,
    fourier_sum,
    lone_section,
    mesh_rays,
    pair_sum,
    poisson_object,
    prism_base,
    real_space,
    sampled_pairs,
    sampled_placements,
    section_function,
    section_pairs,
    section_stages,
    sphere_crossings,
    stretched_ball,
    surface_crossings,
    tiling,
)
from geoprob.numeric.routes.route import Route
from geoprob.results import Attempt


class Row(NamedTuple):
    """A route's place, for the designs that it applies to and that meet `condition`.

    Each value of a covariogram is dear in mpmath, which changes the order, so a row may hold `in_mpmath` only, or
    not there.
    """

    route: Route
    condition: Callable[[Design], bool] | None = None
    in_mpmath: bool | None = None

    def admits(self, design: Design, in_mpmath: bool) -> bool:
        if self.in_mpmath not in (None, in_mpmath) or not self.route.applies(design):
            return False
        return self.condition is None or self.condition(design)


def _is_fixed(design: Design) -> bool:
    return not design.is_isotropic


def _has_rough_target(design: Design) -> bool:
    return facts.is_rough(design.target)


def _has_meshed_target(design: Design) -> bool:
    return facts.is_meshed(design.target)


def _has_no_better_form(design: Design) -> bool:
    """In space the integral over distances is the sum over the lattice in a form that cancels less."""
    return not (design.space == 3 and distance_weight.ROUTE.applies(design))


# The first of these that admits a design is its only route.
SOLE = (
    Row(pair_sum.ROUTE, in_mpmath=False),
    Row(tiling.ROUTE),
    Row(crossings.ROUTE),
    Row(surface_crossings.ROUTE),
    Row(sphere_crossings.ROUTE),
    Row(chords.ROUTE, _has_rough_target),
    Row(aligned_box.ROUTE, aligned_box.is_clear),
)

# Any other design takes these in turn, until its variance is good enough. A route counts at its first place.
IN_TURN = (
    Row(autocorrelation.ROUTE),
    Row(section_function.ROUTE, _is_fixed),
    Row(boundary_distances.ROUTE),
    Row(section_function.ROUTE, _has_meshed_target),
    Row(mesh_rays.ROUTE),
    Row(stretched_ball.ROUTE, stretched_ball.cancels_little),
    Row(affine_balls.ROUTE, has_few_terms),
    Row(prism_base.ROUTE, has_few_terms),
    Row(stretched_ball.ROUTE, in_mpmath=True),
    Row(affine_balls.ROUTE, in_mpmath=True),
    Row(prism_base.ROUTE, in_mpmath=True),
    Row(distance_weight.ROUTE, _has_rough_target),
    Row(fourier_sum.ROUTE, fourier_sum.beats_real_space),
    Row(distance_weight.ROUTE, distance_weight.has_layers),
    Row(distance_weight.ROUTE, in_mpmath=True),
    Row(real_space.QUADRATURE),
    Row(real_space.LATTICE_SUM, _has_no_better_form),
    Row(distance_weight.ROUTE),
    Row(chords.ROUTE),
    Row(section_function.ROUTE),
    Row(fourier_sum.ROUTE),
    Row(sampled_pairs.ROUTE),
    Row(sampled_placements.ROUTE),
)

# The grids of a `SectionGrid` take these in turn, and last, or first where it is best, the route of a lone section.
ON_SECTIONS = (section_pairs.ROUTE, section_stages.ROUTE, folded_sections.ROUTE)

# A model takes the route for its kind.
FOR_MODELS = (poisson_object.ROUTE, boolean_covariance.ROUTE)

ROUTES = tuple(dict.fromkeys(row.route for row in SOLE + IN_TURN))
_NOT_TAKEN = [Attempt(route.name, f"not taken: it is for {route.scope}", None) for route in ROUTES]

_Rows = tuple[Sequence[Row], Sequence[Row]]
_BY_KIND: dict[Hashable, _Rows] = {}


def routes_for(design: Design, *, in_mpmath: bool) -> list[Route]:
    """The routes to try, in order. A grid that is too fine to sum is refused here."""
    sole, in_turn = _rows_to_ask(design)
    for row in sole:
        if row.admits(design, in_mpmath):
            return [row.route]
    _refuse_too_fine(design)
    return list(dict.fromkeys(row.route for row in in_turn if row.admits(design, in_mpmath)))


def _rows_to_ask(design: Design) -> _Rows:
    """`SOLE` and `IN_TURN`, less any rows that are known not to apply. Asking all takes a third of a quick call.

    Which routes apply depends on the sizes only by their types and by which are zero or equal, unless the probes tile.
    """
    if (kind := facts.kind(design)) is None:
        return SOLE, IN_TURN
    sizes = facts.sizes(design)
    hashes = [0, *map(hash, sizes)]  # sympy's numbers are slow to compare
    key = kind, *map(hashes.index, hashes), *map(type, sizes)
    if key not in _BY_KIND:
        may_tile = design.is_grid and design.probe.dim == design.space
        sole = [row for row in SOLE if row.route.applies(design) or (may_tile and row.route is tiling.ROUTE)]
        _BY_KIND[key] = sole, [row for row in IN_TURN if row.route.applies(design)]
    return _BY_KIND[key]


def routes_on_sections(design: Design, solve: Callable[[Design], Outcome]) -> list[Route]:
    """The routes for the second stage of a `SectionGrid`, in order. `solve` takes an ordinary design."""
    if tiling.ROUTE.applies(design.on_a_section):
        return [tiling.ROUTE]
    lone = lone_section.route_by(solve)
    own = [route for route in ON_SECTIONS if route.applies(design)]
    return [lone, *own] if lone_section.is_best(design) else [*own, lone]


def unsuited(chosen: list[Route]) -> list[Attempt]:
    """The other routes, each with what it is for."""
    names = {route.name for route in chosen}
    return [attempt for attempt in _NOT_TAKEN if attempt.route not in names]


def _refuse_too_fine(design: Design) -> None:
    if design.is_grid:
        by_shells = design.acts_isotropic and real_space.has_radial_terms(design.unit_probe)
        refuse_too_fine(design.probe.lattice, span(design), by_shells=by_shells)
