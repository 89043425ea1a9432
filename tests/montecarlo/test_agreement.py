"""`moments` against `simulate`, which share no formula, over targets, probes and orientations."""

import itertools
import zlib

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import geoprob as gp
from geoprob.results import FIELDS

pytestmark = pytest.mark.filterwarnings("ignore::geoprob.errors.AccuracyWarning")

STANDARD_ERRORS = 4.5
TURNS = {2: 0.5, 3: Rotation.from_rotvec([0.3, 0.5, 0.8])}
OCTAHEDRON = [(1.5, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0.2, 0.1, -0.5)]
SKEW = gp.Lattice([(1.1, 0), (0.4, 1)])

SHAPES = {
    "disk": gp.Disk(diameter=2.1),
    "rectangle": gp.Rectangle(width=2, height=1.3),
    "ellipse": gp.Ellipse(semi_axes=(1.3, 0.7)),
    "annulus": gp.Annulus(inner_diameter=1.2, outer_diameter=2.2),
    "pentagon": gp.RegularPolygon(sides=5, side=1.2),
    "outline": gp.Polygon(
        [(0, 0), (2, 0), (2, 1), (1, 1.2), (1, 2), (0, 2)], holes=[[(0.2, 0.2), (0.8, 0.2), (0.5, 0.9)]]
    ),
    "image": gp.Mask([[1, 1, 0, 1], [0, 1, 0, 1], [1, 0, 1, 1]], (0.6, 0.5)),
    "ball": gp.Ball(diameter=2.1),
    "4-ball": gp.Ball(diameter=2.1, dim=4),
    "6-ball": gp.Ball(diameter=2.1, dim=6),
    "box": gp.Box(sides=(2, 1.3, 1)),
    "ellipsoid": gp.Ellipsoid(semi_axes=(1.3, 0.7, 1)),
    "cylinder": gp.Cylinder(diameter=1.5, height=2),
    "stack": gp.Mask(np.arange(24).reshape(2, 3, 4) % 5 < 3, (0.7, 0.6, 0.5)),
    "mesh": gp.Mesh(OCTAHEDRON, list(itertools.product((0, 1), (2, 3), (4, 5)))),
    "pattern": gp.Points([(0, 0), (0.3, 0.1), (1, 0.8), (0.4, 1.5), (0.4, 1.5)]),
    "curve": gp.Polyline([(0, 0), (0.5, 0.1), (0.3, 0.6), (0.7, 0.7)]),
    "helix": gp.Polyline([(0, 0, 0), (0.5, 0.1, 0.3), (0.3, 0.6, 0.1), (0.7, 0.7, 0.6)]),
    "line": gp.Line(),
    "plane": gp.Plane(),
    "3-flat": gp.Flat(dim=3),
    "segment": gp.Segment(length=0.8),
    "ends": gp.Segment(length=0.8).vertices,
    "corners": gp.Square(side=0.6).vertices,
    "circle": gp.Circle(diameter=0.7),
    "hoop": gp.Circle(diameter=3),
    "frame": gp.Rectangle(width=0.7, height=0.4).boundary,
    "dot": gp.Disk(diameter=0.7),
    "quadrat": gp.Rectangle(width=0.7, height=0.4),
    "bead": gp.Ball(diameter=0.7),
    "sphere": gp.Ball(diameter=3.5).boundary,
    "block": gp.Cube(side=0.5),
    "points": gp.PointGrid(spacing=0.7),
    "skew-points": gp.Grid(gp.Point(), SKEW),
    "bcc-points": gp.Grid(gp.Point(), gp.Lattice.bcc(0.9)),
    "lines": gp.LineGrid(spacing=0.7),
    "square-lines": gp.SquareLineGrid(spacing=(0.7, 0.9)),
    "planes": gp.PlaneGrid(spacing=0.7),
    "slabs": gp.SlabGrid(thickness=0.2, spacing=0.7),
    "segments": gp.SegmentGrid(length=0.4, spacing=0.8),
    "quadrats": gp.QuadratGrid(side=0.4, spacing=0.9),
    "circles": gp.Grid(gp.Circle(diameter=0.7), gp.Lattice.hexagonal(1.1)),
}

# Targets, probes and orientations.
MATRIX = [
    ("disk", "line segment corners circle hoop frame dot quadrat", "IUR"),
    ("disk", "points skew-points lines square-lines slabs segments quadrats circles", "IUR"),
    ("rectangle outline", "line segment corners circle dot quadrat", "IUR FUR"),
    ("annulus", "line segment circle dot points lines", "IUR"),
    ("rectangle ellipse outline image", "skew-points lines slabs segments quadrats", "IUR FUR"),
    ("pentagon", "points square-lines", "IUR FUR"),
    ("pattern curve", "disk quadrats slabs", "IUR FUR"),
    ("segment circle curve frame", "line lines square-lines", "IUR FUR"),
    ("ball", "line plane segment ends circle dot quadrat bead block sphere", "IUR"),
    ("ball", "points bcc-points lines planes slabs segments quadrats", "IUR"),
    ("box cylinder", "line plane segment bead planes", "IUR FUR"),
    ("box ellipsoid cylinder stack", "bcc-points lines slabs", "FUR"),
    ("ellipsoid stack mesh", "planes", "FUR"),
    ("mesh", "points lines slabs", "FUR"),
    ("helix", "planes slabs ball", "IUR FUR"),
    ("4-ball 6-ball", "line plane 3-flat segment dot bead slabs", "IUR"),
]
CASES = [case for row in MATRIX for case in itertools.product(*map(str.split, row))]


def assert_agree(target, probe, seed, **options):
    exact, found = gp.moments(target, probe, **options), gp.simulate(target, probe, n=8000, seed=seed, **options)
    assert exact.error < 0.1 * found.standard_error.variance + 1e-12
    for known, sampled in ((exact, found), (exact.estimator, found.estimator)):
        for name in FIELDS:
            allowed = STANDARD_ERRORS * getattr(sampled.standard_error, name)
            assert getattr(sampled, name) == pytest.approx(getattr(known, name), rel=0, abs=allowed), name
    assert found.standard_error.variance <= 0.1 * exact.variance + 1e-12  # so that agreement means something


@pytest.mark.parametrize(("target", "probe", "orientation"), CASES)
def test_exact_and_simulated_moments_agree(target, probe, orientation):
    turn = "isotropic" if orientation == "IUR" else TURNS[max(2, SHAPES[target]._space)]
    assert_agree(SHAPES[target], SHAPES[probe], zlib.crc32(f"{target} {probe}".encode()), orientation=turn)


@pytest.mark.parametrize(("target", "probe"), [("disk", "line"), ("outline", "segment"), ("box", "bead")])
def test_they_agree_within_a_region(target, probe):
    assert_agree(SHAPES[target], SHAPES[probe], 1, within=30)
