"""Sections 5 to 8 of Voss and Cruz-Orive: each crossing and inequality, and the same cases in space."""

from functools import cache

import numpy as np
import pytest
import sympy

import geoprob as gp
from geoprob import paradoxes

RANGES = {"segment-grids": (0.5, 2.5), "ball-grids": (0.5, 2.5), "dashed-grid": (0.5, 4.5)}


@cache
def case(name):
    return paradoxes.named(name)(points=20, over=RANGES.get(name))


def sizes(crossings):
    return [crossing.size for crossing in crossings]


def never_worse(found, better, worse):
    pair = found.pair(better, worse)
    in_order = found.variances[found.labels.index(better)] <= found.variances[found.labels.index(worse)]
    return in_order.all() and [stretch.best for stretch in pair.ranges] == [better]


def is_forced(found, better, worse):
    return never_worse(found, better, worse) and found.pair(better, worse).rao_blackwell.best == better


def test_end_points_beat_their_segment_but_never_the_double_one():
    """(5.11), (5.15) and Fig. 7."""
    found = case("segment").comparison
    (crossing,) = found.crossings
    assert crossing.size == pytest.approx(1.318407234562, abs=2e-12)
    assert sympy.simplify(crossing.exact - (16 + sympy.sqrt(256 - 18 * sympy.pi**2)) / (6 * sympy.pi)) == 0
    (paradox,) = found.pair("segment", "end points").paradoxes
    assert (paradox.low, paradox.high, paradox.best) == (0.05, crossing.size, "end points")
    assert is_forced(found, "double segment", "end points")
    assert not found.pair("segment", "end points").rao_blackwell.forced


def test_the_variances_of_a_long_segment_and_its_ends():
    """(5.8) and (5.10)."""
    found = paradoxes.segment(diameter=2, over=(2.5, 6), points=5).comparison
    l, region, d = found.sizes, found.within, 2
    assert found.variances[0] == pytest.approx(region / l**2 * (2 * l * d**3 / 3 - np.pi * d**4 / 16) - np.pi**2)
    assert found.variances[1] == pytest.approx(region * np.pi * d**2 / 8 - np.pi**2)
    assert sizes(found.crossings) == pytest.approx([2 * 1.318407234562], rel=1e-11)


def test_vertices_beat_their_square_but_never_the_double_one():
    """Remark 5.1."""
    found = case("square").comparison
    (crossing,) = found.crossings
    assert crossing.size == pytest.approx(0.710437287546, abs=2e-12)
    assert float(sympy.nsolve(crossing.equation, 0.7)) == pytest.approx(0.710437287546, abs=2e-12)
    assert found.pair("square", "vertices").paradoxes[0].low == crossing.size
    assert is_forced(found, "double square", "vertices")


def test_four_probes_on_a_square():
    """Fig. 9 and the conclusions drawn from it."""
    found = case("four-probes").comparison
    expected = {
        ("vertices", "square boundary"): 1.5342795519,
        ("vertices", "disk"): 1.8055612484,
        ("square boundary", "disk"): 2.5579199259,
        ("circle", "disk"): 3.3736873739,
    }
    assert len(found.crossings) == 4
    for (small, large), size in expected.items():
        (paradox,) = found.pair(small, large).paradoxes
        assert (paradox.best, paradox.high) == (small, pytest.approx(size, abs=1e-10))
    assert is_forced(found, "circle", "vertices")
    assert never_worse(found, "circle", "square boundary")
    assert not found.pair("circle", "square boundary").rao_blackwell.forced


def test_a_point_grid_never_beats_the_segment_grids_that_it_sweeps():
    """(6.2) and Fig. 11."""
    found = case("segment-grids").comparison
    assert all(is_forced(found, label, "point grid") for label in found.labels[1:])
    assert case("segment-grids").verdict.startswith("No paradox")


def test_a_point_grid_beats_the_dashes_that_it_ends():
    """(6.7) and Fig. 13, against a plain fine scan of (4.13) and of the same sum for dashes."""
    pair = case("dashed-grid").comparison.pairs[0]
    d = np.linspace(0.5, 4.5, 801)[:, None, None]
    i, j = (x.ravel()[:, None] for x in np.mgrid[-5:6, 0:5])
    t = (np.arange(100) + 0.5) / 100

    def summed(x, y):
        r = np.minimum(np.hypot(x, y) / d, 1)
        return (np.where(j, 2, 1) * d * d / 2 * (np.arccos(r) - r * np.sqrt(1 - r * r))).sum(axis=1)

    wins = summed(i, j)[:, 0] < 4 * (summed(2 * i + t, j) * (1 - t)).mean(axis=1)
    assert sizes(pair.crossings) == pytest.approx(d.ravel()[1:][np.diff(wins)] - 0.0025, abs=0.003)
    assert len(pair.crossings) == 8
    assert [x for stretch in pair.paradoxes for x in (stretch.low, stretch.high)] == sizes(pair.crossings)
    assert not pair.rao_blackwell.forced


def test_counting_beats_measuring_a_ratio_on_a_large_disk_only():
    """(5.4) and (5.5), for ratios of sums. The reference values were simulated, to about 1%."""
    found = paradoxes.ratio(over=(1, 4), points=2).comparison
    assert found.variances == pytest.approx(np.array([[3.3, 1.49], [5.8, 1.13]]), rel=0.015)
    assert [stretch.best for stretch in found.pairs[0].ranges] == ["measured ratio", "counted ratio"]
    larger = paradoxes.ratio(side=3, over=(3, 12), points=2).comparison
    assert larger.ce == pytest.approx(found.ce, rel=1e-10)
    formula = larger.formulas["measured ratio"].subs(gp.symbols("d"), 3)
    assert float(formula.evalf(8)) == pytest.approx(larger.variances[0, 0], rel=1e-6)
    assert larger.check(2, seed=1).agrees


def test_ohser_lines():
    """(7.13)."""
    found = case("ohser-lines").comparison
    assert found.variances[1] == pytest.approx(1 / found.sizes)
    assert found.relative_efficiency[1] == pytest.approx(32 / (3 * np.pi**2))
    assert is_forced(found, "counting estimator", "direct estimator")
    assert r"\frac{32}{3 \pi^{2}}" in found.latex()


def test_ohser_segments():
    """(7.16), whose second formula holds for l > d."""
    found = case("ohser-segments").comparison
    l, long = found.sizes, found.sizes > 1
    assert found.variances[1] == pytest.approx(l / (np.pi / 4 + l))
    assert found.variances[0][long] == pytest.approx(((8 * l / (3 * np.pi) - 1 / 4) / (np.pi * l / 4))[long])
    assert is_forced(found, "counting estimator", "direct estimator")


@pytest.mark.parametrize(
    ("window", "dim"),
    [(gp.Cube(side=1), 1), (gp.Ball(diameter=2, dim=4), 2), (gp.Polygon([(0, 0), (3, 0), (1, 1)]), 1)],
)
def test_ohser_flats_in_any_convex_window(window, dim):
    """(8.4)."""
    found = paradoxes.ohser_flats(window=window, dim=dim, over=(1, 2), points=2).comparison
    assert is_forced(found, "counting estimator", "direct estimator")


def test_vertices_beat_their_cube():
    """While d < 1 no two vertices hit, and the cube's covariogram is the polynomial 1 - 3r/2 + 2r²/π - r³/4π."""
    r, d = sympy.symbols("r d", positive=True)
    own, ball = 1 - 3 * r / 2 + 2 * r**2 / sympy.pi - r**3 / (4 * sympy.pi), 1 - 3 * r / (2 * d) + r**3 / (2 * d**3)
    root = sympy.nsolve(sympy.integrate((4 * sympy.pi * r**2 * own * ball).expand(), (r, 0, d)) - sympy.S(1) / 8, 0.8)
    found = case("cube").comparison
    assert sizes(found.crossings) == pytest.approx([float(root)], rel=1e-11)
    assert is_forced(found, "double cube", "vertices")


def test_a_point_beats_a_line_and_a_line_a_plane_on_a_ball_that_nearly_fills_its_reference():
    """1 + CE² is (D/d)³ for a point, 9/8 (D/d)² for a line and 6/5 D/d for a plane."""
    found = case("ball-flats").comparison
    assert sizes(found.crossings) == pytest.approx([8 / 9, (5 / 6) ** 0.5, 15 / 16], rel=1e-10)
    assert all(pair.paradoxes and not pair.rao_blackwell.forced for pair in found.pairs)


def test_grids_in_space_keep_their_order():
    found = case("ball-grids").comparison
    assert is_forced(found, "line grid", "point grid") and is_forced(found, "plane grid", "line grid")


@pytest.mark.parametrize("name", paradoxes.names())
def test_each_case_agrees_with_monte_carlo(name):
    check = case(name).check(n=10_000, seed=1)
    assert np.all(abs(np.subtract(check.simulated, check.exact)) < 4 * np.array(check.standard_errors))
    assert np.all(np.array(check.standard_errors) < 0.1 * np.array(check.exact))


@pytest.mark.parametrize(
    ("probe", "points", "subprobe"),
    [
        (gp.Segment(length=1.6), 2, gp.Segment(length=0.8).vertices),  # (5.14)
        (gp.Square(side=1.6), 2, gp.Square(side=0.8).vertices),
        (gp.Circle(diameter=2**0.5), 4, gp.Square(side=1).vertices),
        (gp.SegmentGrid(length=0.4, spacing=0.8), 1, gp.PointGrid(spacing=0.8)),  # (6.4)
    ],
)
def test_subsampling_adds_its_own_variance_and_equals_sampling_with_the_subprobe(probe, points, subprobe):
    """Theorem 5.1."""
    target = gp.Rectangle(width=2, height=1)
    found = paradoxes.two_stage(target, probe, points=points, n=30_000, seed=2)
    exact = [gp.moments(target, x, within=found.within).estimator.variance for x in (probe, subprobe)]
    for stage, variance in zip((found.one_stage, found.two_stage), exact, strict=True):
        assert stage.variance == pytest.approx(variance, abs=4 * stage.standard_error.variance)
    assert found.added_variance == pytest.approx(exact[1] - exact[0], abs=4 * found.added_error)
    assert found.added_variance > 20 * found.added_error
