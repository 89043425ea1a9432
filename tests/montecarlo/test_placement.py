"""Intersections and hit tests, placement by placement, against shapely, convex hulls and linear programming."""

import itertools

import numpy as np
import pytest
import shapely
from scipy.optimize import linprog
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import geoprob as gp
from geoprob.geometry.design import Design
from geoprob.placement.hits import hit_indicator, hit_test
from geoprob.placement.intersection import intersection
from geoprob.placement.periodic import periodic
from geoprob.placement.positions import isotropic, turn_count

CIRCLE = np.exp(2j * np.pi * np.arange(2000) / 2000)
CELLS = np.array([[1, 1, 0, 1], [0, 1, 0, 1], [1, 0, 1, 1]])
HOLED = shapely.MultiPolygon(
    [
        shapely.Polygon([(-1, -1), (1, -1), (1, 0), (0, 0.2), (0, 1), (-1, 1)], [[(-0.8, -0.8), (0, -0.8), (-0.5, 0)]]),
        shapely.Polygon([(0.4, 0.5), (1, 0.6), (0.7, 1)]),
    ]
)
ZIGZAG = [(-0.5, -0.4), (0.5, -0.1), (-0.2, 0.1), (0.3, 0.4)]


def oval(a, b):
    return shapely.Polygon(np.column_stack([a * CIRCLE.real, b * CIRCLE.imag]))


PIXELS = [shapely.box(x / 2 - 1, y - 1.5, x / 2 - 0.5, y - 0.5) for y, x in np.argwhere(CELLS)]
SOLIDS = {
    "disk": (gp.Disk(diameter=1.5), oval(0.75, 0.75)),
    "ellipse": (gp.Ellipse(semi_axes=(1.1, 0.4)), oval(1.1, 0.4)),
    "annulus": (gp.Annulus(inner_diameter=2, outer_diameter=2.6), oval(1.3, 1.3) - oval(1, 1)),
    "rectangle": (gp.Rectangle(width=1, height=0.6), shapely.box(-0.5, -0.3, 0.5, 0.3)),
    "polygon": (gp.Polygon(HOLED), HOLED),
    "mask": (gp.Mask(CELLS, (1, 0.5)), shapely.union_all(PIXELS)),
}
THIN = {
    "segment": (gp.Segment(length=1.2), shapely.LineString([(-0.6, 0), (0.6, 0)])),
    "polyline": (gp.Polyline(ZIGZAG), shapely.LineString(ZIGZAG)),
    "circle": (gp.Circle(diameter=0.9), oval(0.45, 0.45).boundary),
    "oval": (gp.Ellipse(semi_axes=(0.9, 0.3)).boundary, oval(0.9, 0.3).boundary),
    "outline": (gp.Polygon(HOLED).boundary, HOLED.boundary),
    "points": (gp.Points(ZIGZAG), shapely.MultiPoint(ZIGZAG)),
}
PLANAR = SOLIDS | THIN
PAIRS = [pair for pair in itertools.product(PLANAR, repeat=2) if sum(PLANAR[name][0].dim for name in pair) >= 2]


def placements(space, count, spread):
    rng = np.random.default_rng(1)
    return isotropic(rng.random((turn_count(space), count)), space), rng.uniform(-spread, spread, (count, space))


def placed(geometry, rotation, shift):
    return shapely.transform(geometry, lambda points: points @ rotation.T + shift)


def content(geometry, dim):
    return [lambda g: len(shapely.get_coordinates(g)), shapely.length, shapely.area][dim](geometry)


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_planar_intersections_are_those_of_shapely(first, second):
    (target, fixed), (probe, moving) = PLANAR[first], PLANAR[second]
    poses = placements(2, 20, 1.5)
    dim = target.dim + probe.dim - 2
    expected = np.array([content(fixed & placed(moving, *pose), dim) for pose in zip(*poses, strict=True)])
    shapes = target._floats(), probe._floats(), 2
    assert intersection(*shapes)(*poses)[0] == pytest.approx(expected, abs=2e-4)  # ovals are 2000-gons there
    assert (hit_test(*shapes)(*poses) == (expected > 0)).all()


@pytest.mark.parametrize("name", ["polygon", "mask", "rectangle", "annulus"])
@pytest.mark.parametrize(
    ("grid", "unit"),
    [
        (gp.Grid(gp.Point(), gp.Lattice([(0.3, 0.05), (-0.1, 0.4)])), shapely.Point(0, 0)),
        (gp.LineGrid(spacing=0.35), shapely.LineString([(-9, 0), (9, 0)])),
        (gp.SlabGrid(thickness=0.2, spacing=0.7), shapely.box(-9, 0, 9, 0.2)),
        (gp.QuadratGrid(side=(0.2, 0.45), spacing=(0.5, 0.6)), shapely.box(0, 0, 0.2, 0.45)),
        (gp.Grid(gp.Square(side=0.3), gp.Lattice([(0.5, 0), (0.2, 0.6)])), shapely.box(0, 0, 0.3, 0.3)),
    ],
)
def test_a_grid_cuts_what_its_copies_cut(name, grid, unit):
    target, fixed = SOLIDS[name]
    design = Design.of(target, grid, 0.4, None, "content")._floats()
    cells, rotation = design.probe.lattice._matrix(), design.rotation()
    basis = np.hstack([np.zeros((len(cells), 2 - len(cells))), cells])
    lattice = np.array(list(itertools.product(range(-7, 8), repeat=len(basis)))) @ basis
    cut = periodic(design)
    centre = np.reshape(unit.bounds, (2, 2)).mean(axis=0)
    # The loops for straight outlines put a corner of the probe at phase 0; the general route, its centre at 1/2.
    origin = -centre - basis.sum(axis=0) / 2 if hasattr(cut, "cut") else 0
    for phase in np.random.default_rng(2).random((3, len(basis))):
        offsets = lattice + phase @ basis + origin
        copies = [placed(unit, rotation, rotation @ offset) for offset in offsets[np.hypot(*offsets.T) < 2.6]]
        expected = sum(content(part, design.probe.dim) for part in shapely.intersection(fixed, copies))
        assert cut(rotation[None], phase[:, None], None)[0, 0] == pytest.approx(expected, abs=2e-4)


def box_mesh(sides):
    corners = np.array(gp.Box(sides=sides)._corners())
    return gp.Mesh(corners, ConvexHull(corners).simplices)


@pytest.mark.parametrize(
    "probe",
    [gp.Cube(side=0.7).vertices, gp.Segment(length=1.5), gp.Circle(diameter=1.2), gp.Line(), gp.Plane()],
    ids=repr,
)
def test_a_box_is_the_same_as_a_mesh_and_as_a_mask(probe):
    rotations, shifts = placements(3, 300, 1.0)
    if isinstance(probe, gp.Flat):
        shifts = np.einsum("ijk,ik->ij", rotations[:, :, probe.dim :], shifts[:, probe.dim :])
    forms = gp.Box(sides=(2, 1, 1.5)), box_mesh((2, 1, 1.5)), gp.Mask(np.ones((3, 2, 4)), 0.5)
    box, mesh, mask = (intersection(form._floats(), probe._floats(), 3)(rotations, shifts)[0] for form in forms)
    assert 50 < np.count_nonzero(box) < 300
    for other in (mesh, mask):
        assert other == pytest.approx(box, abs=1e-12)
        assert ((other > 0) == (box > 0)).all()


RING = np.column_stack([CIRCLE.real[::4], CIRCLE.imag[::4]])
PRISM = np.vstack([np.column_stack([RING, np.full(len(RING), z)]) for z in (-0.7, 0.7)])


@pytest.mark.parametrize("probe", [gp.PlaneGrid(spacing=0.6), gp.SlabGrid(thickness=0.25, spacing=0.6)], ids=repr)
@pytest.mark.parametrize("turn", [(0, 0, 0), (np.pi / 2, 0, 0), (0.3, 0.5, 0.8)])
def test_a_cylinder_has_the_sections_of_a_fine_prism(probe, turn):
    rotation, phases = Rotation.from_rotvec(turn), np.random.default_rng(3).random((1, 20))
    forms = gp.Cylinder(diameter=2, height=1.4), gp.Mesh(PRISM, ConvexHull(PRISM).simplices)
    cuts = (periodic(Design.of(form, probe, rotation, None, "content")._floats()) for form in forms)
    round_, faceted = (cut(rotation.as_matrix()[None], phases, None)[0] for cut in cuts)
    assert round_ == pytest.approx(faceted, rel=5e-4)


def test_boxes_meet_where_a_linear_programme_is_feasible():
    own, other = np.array([1.0, 0.5, 0.2]), np.array([0.9, 0.1, 0.4])
    rotations, shifts = placements(3, 120, 1.1)

    def feasible(rotation, shift):
        walls = np.vstack([rotation.T, -rotation.T])
        return linprog(
            np.zeros(3), walls, np.tile(other, 2) + walls @ shift, bounds=list(zip(-own, own, strict=True))
        ).success

    expected = np.array(list(map(feasible, rotations, shifts)))
    assert 30 < expected.sum() < 90
    forms = [[gp.Box(sides=tuple(2 * half))._floats(), box_mesh(tuple(2 * half))] for half in (own, other)]
    for target, probe in itertools.product(*forms):
        assert (hit_test(target, probe, 3)(rotations, shifts) == expected).all()


@pytest.mark.parametrize(
    "probe",
    [
        gp.Ellipsoid(semi_axes=(1, 1.5, 0.8)),
        gp.Ellipsoid(semi_axes=(1, 1.5, 0.8)).boundary,
        gp.Cylinder(diameter=2, height=1.8).boundary,
        gp.Cube(side=1.8).boundary,
        gp.Annulus(inner_diameter=1.5, outer_diameter=3),
        gp.Polygon(HOLED),
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    "target",
    [gp.Ellipsoid(semi_axes=(0.5, 0.3, 0.4)), gp.Cylinder(diameter=0.7, height=0.6), box_mesh((0.8, 0.5, 0.6))],
)
def test_a_probe_hits_just_where_points_of_it_fall_in_the_target(target, probe):
    shapes, (rotations, shifts) = (target._floats(), probe._floats(), 3), placements(3, 100, 1.1)
    hit, cut, rng = hit_test(*shapes)(rotations, shifts), intersection(*shapes), np.random.default_rng(4)
    seen = np.zeros(len(hit), bool)
    for _ in range(25):
        seen[~seen] = cut(rotations[~seen], shifts[~seen], rng).any(axis=0)
    assert not (seen & ~hit).any()
    assert (hit & ~seen).sum() <= 3  # the slightest touches escape the points
    assert 10 < hit.sum() < 98


@pytest.mark.parametrize("orientation", ["isotropic", Rotation.from_rotvec([0.3, 0.5, 0.8])])
def test_the_hit_indicator_measures_steiners_parallel_body(orientation):
    design = Design.of(gp.Box(sides=(1, 2, 3)), gp.Ball(diameter=1), orientation, None, "content")
    hits, dim, volume = hit_indicator(design)
    found = volume * hits(np.random.default_rng(5).random((40_000, dim)))
    assert found.mean() == pytest.approx(6 + 11 + 6 * np.pi / 4 + np.pi / 6, abs=4.5 * found.std() / 200)


@pytest.mark.parametrize("space", [2, 3, 5])
def test_rotations_are_isotropic(space):
    rotations = placements(space, 20_000, 1)[0]
    assert np.allclose(rotations @ rotations.transpose(0, 2, 1), np.eye(space))
    assert space > 3 or np.allclose(np.linalg.det(rotations), 1)
    for power, expected in ((1, 0), (2, 1 / space), (4, 3 / (space * (space + 2)))):
        values = rotations**power
        assert (abs(values.mean(axis=0) - expected) < 4.5 * values.std(axis=0) / np.sqrt(len(values))).all()
