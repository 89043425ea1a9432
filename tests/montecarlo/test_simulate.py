"""The result, its standard errors, and what is refused. Expected values here are elementary."""

import json
import pickle
import tracemalloc

import numpy as np
import pytest

import geoprob as gp
from geoprob.montecarlo.tally import Tally
from geoprob.results import FIELDS

DISK, GRID = gp.Disk(diameter=2), gp.PointGrid(spacing=0.7)
CORNER = np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])


def scores(result, mean, second):
    """The error of each field, in standard errors."""
    exact = mean, second, second - mean**2, np.sqrt(second - mean**2) / mean
    return [(getattr(result, f) - x) / getattr(result.standard_error, f) for f, x in zip(FIELDS, exact, strict=True)]


@pytest.mark.parametrize(
    ("target", "probe", "options", "mean", "second"),
    [
        (gp.Segment(length=1), gp.LineGrid(spacing=2), {}, 1 / np.pi, 1 / np.pi),  # Buffon
        (gp.Ball(diameter=2), gp.Line(), {}, 4 / 3, 2),  # the estimator has the noise of the hitting measure too
        (gp.Ball(diameter=2), gp.Line(), {"within": 2 * np.pi}, 2 / 3, 1),
        (gp.Cube(side=1), gp.Cube(side=1), {"orientation": 0}, 1 / 8, 1 / 27),  # by paired estimates
    ],
)
def test_standard_errors_are_the_spread_over_seeds(target, probe, options, mean, second):
    runs = [gp.simulate(target, probe, n=500, seed=seed, **options) for seed in range(120)]
    factor = target.content / mean
    z = np.array([scores(r, mean, second) + scores(r.estimator, factor * mean, factor**2 * second) for r in runs])
    assert abs(z.mean(axis=0)).max() < 4.5 / np.sqrt(len(runs))
    assert abs(z.std(axis=0) - 1).max() < 4.5 / np.sqrt(2 * len(runs))


def test_two_equally_likely_counts_still_have_an_error():
    for seed in range(30):
        result = gp.simulate(gp.Segment(length=1.5), gp.LineGrid(spacing=1), orientation=np.pi / 2, n=1000, seed=seed)
        assert abs(result.variance - 0.25) < 4.5 * result.standard_error.variance < 0.01
        assert result.estimator.mean == 1.5


def test_a_tiny_ce_keeps_its_digits():
    planes = 2000
    result = gp.simulate(gp.Ball(diameter=1), gp.PlaneGrid(spacing=1 / planes), n=1000, seed=1)
    assert abs(result.ce - 1 / (np.sqrt(5) * planes**2)) < 4.5 * result.standard_error.ce < 0.1 * result.ce


@pytest.mark.parametrize(
    ("target", "probe"),
    [
        (DISK, gp.Point()),
        (gp.Polygon(CORNER), gp.QuadratGrid(side=0.7, spacing=0.7)),
        (gp.Circle(diameter=1), gp.Line()),
    ],
)
def test_a_constant_content_has_no_variance(target, probe):
    result = gp.simulate(target, probe, n=2000, seed=1)
    assert abs(result.variance) <= result.standard_error.variance < 1e-24


def test_tallies_merge_as_their_samples_do():
    values = 1e9 + np.random.default_rng(1).normal(size=1000)
    whole, merged = Tally.of(values), Tally.of(values[:3]) + Tally.of(values[3:700]) + Tally.of(values[700:])
    assert merged.about(whole.centre, whole.scale) == pytest.approx(whole.sums, rel=1e-9, abs=0)
    assert whole.about(whole.mean, 1)[0, 2] == pytest.approx(1000 * values.var(), rel=1e-9)


@pytest.mark.parametrize("unit", [2.0**-70, 2.0**70])
@pytest.mark.parametrize(
    "design",
    [
        lambda u: (gp.Polygon(CORNER * u), gp.Disk(diameter=u)),
        lambda u: (gp.Polygon((CORNER + 2**20) * u), gp.QuadratGrid(side=u / 4, spacing=u)),
        lambda u: (gp.Cylinder(diameter=u, height=u), gp.Cube(side=u).boundary),
        lambda u: (gp.Mask(np.ones((2, 1, 3)), u), gp.SlabGrid(thickness=u / 4, spacing=u)),
    ],
)
def test_the_unit_does_not_matter(design, unit):
    plain, scaled = (gp.simulate(*design(u), n=300, seed=1) for u in (1.0, unit))
    assert scaled.ce == pytest.approx(plain.ce, rel=1e-9)
    assert scaled.standard_error.ce == pytest.approx(plain.standard_error.ce, rel=1e-9)
    assert scaled.estimator.mean == pytest.approx(plain.estimator.mean * unit ** design(1.0)[0].dim, rel=1e-9, abs=0)


@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_the_smaller_shape_is_almost_always_inside(size):
    result = gp.simulate(gp.Polygon(CORNER), gp.Square(side=size), n=2000, seed=1)
    assert result.mean == pytest.approx(min(3, size**2), rel=1e-8, abs=0)


def test_memory_does_not_grow_with_n(monkeypatch):
    monkeypatch.setenv("GEOPROB_THREADS", "1")
    peaks = []
    for n in (10**6, 10**6, 10**7):
        tracemalloc.start()
        gp.simulate(DISK, GRID, n=n, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_a_result_repeats_prints_and_is_stored():
    outline = gp.Polygon(CORNER, unit="mm")
    result = gp.simulate(outline, GRID)
    assert result == gp.simulate(outline, GRID, seed=result.seed) == pickle.loads(pickle.dumps(result))  # noqa: S301
    stored = json.loads(json.dumps(result.to_dict()))
    assert (stored["n"], stored["unit"]) == (100_000, "mm")
    assert stored["estimator"]["standard_error"]["ce"] == result.estimator.standard_error.ce
    assert "n: 100,000" in str(result)
    assert "<table>" in result._repr_html_()


@pytest.mark.parametrize(
    ("target", "probe", "options", "cause"),
    [
        (DISK, GRID, {"n": 1}, "n must be"),
        (DISK, GRID, {"n": 2.5}, "n must be"),
        (DISK, GRID, {"seed": -1}, "seed must be"),
        (DISK, GRID, {"progress": "yes"}, "progress is"),
        (gp.Disk(diameter=gp.symbols("d")), GRID, {}, "use derive"),
        (gp.Disk(diameter=np.array([1.0, 2.0])), GRID, {}, "one design at a time"),
        (DISK, gp.Segment(length=1), {"within": 4}, "within must hold"),
        (DISK, gp.PointGrid(spacing=1e-12), {}, "limit on work"),
        (DISK, gp.SegmentGrid(length=1e-6, spacing=1e-5), {}, "too fine"),
        (DISK, gp.PointGrid(spacing=1e-6), {"n": 10**12}, "limit on work"),
        (DISK, gp.PointGrid(spacing=1e6), {}, "cut nothing"),
        (DISK, gp.Circle(diameter=1e8), {}, "too few to simulate"),
        (gp.Segment(length=1), gp.Line(), {"orientation": 0}, "too few to simulate"),
        (gp.Cube(side=1), gp.Square(side=1e4), {}, "sample points"),
    ],
)
def test_what_is_wrong_or_endless_is_refused(target, probe, options, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.simulate(target, probe, **options)


def test_two_surfaces_are_unsupported():
    with pytest.raises(gp.UnsupportedError, match="A solid works with every shape"):
        gp.simulate(gp.Cube(side=1).boundary, gp.Plane())
