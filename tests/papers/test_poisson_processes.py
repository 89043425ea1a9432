"""Voss and Cruz-Orive, sections 7 and 8."""

import numpy as np
import pytest
import sympy
from sympy import pi

import geoprob as gp

d, l, rate = gp.symbols("d l rate")
PLANES = gp.PoissonFlats(dim=2, intensity=2)


def variances(model, window):
    return [gp.derive(model, window, measure=measure).estimator.variance for measure in ("count", "content")]


def test_7_13_lines_in_a_disk():
    assert variances(gp.PoissonLines(intensity=rate), gp.Disk(diameter=d)) == [rate / d, 32 * rate / (3 * pi**2 * d)]


def test_7_16_long_segments_in_a_disk():
    long = d + l
    counting, direct = variances(gp.PoissonGrains(gp.Segment(length=long), intensity=rate), gp.Disk(diameter=d))
    assert sympy.simplify(counting - long * rate / (pi * d**2 / 4 + long * d)) == 0
    assert sympy.simplify(direct - (8 * long * d / (3 * pi) - d**2 / 4) * rate / (pi * d**2 * long / 4)) == 0


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("directions", [None, [(1, 2, 3), (0, 0, 1)]])
def test_8_4_counting_flats_beats_measuring_them(dim, directions):
    design = gp.PoissonFlats(dim=dim, intensity=2, directions=directions), gp.Box(sides=(1, 2, 3))
    counting, direct = (gp.moments(*design, orientation=0, measure=x).estimator.variance for x in ("count", "content"))
    assert counting < direct


@pytest.mark.parametrize(
    ("model", "window", "dim", "intensity"),
    [
        (gp.PoissonLines(intensity=2), gp.Disk(diameter=50), 0, 4 / np.pi),
        (gp.PoissonLines(intensity=2), gp.Disk(diameter=50), 1, 2),
        (PLANES, gp.Ball(diameter=40), 0, np.pi / 6),
        (PLANES, gp.Ball(diameter=50), 1, np.pi / 2),
        (PLANES, gp.Ball(diameter=50), 2, 2),
    ],
)
def test_8_10_both_estimators_are_unbiased_and_the_interval_covers(model, window, dim, intensity):
    found = gp.hyperplane_intersections(model, window, dim=dim, n=4000, seed=2)
    assert found.intensity == pytest.approx(intensity)
    for estimator in (found.counting, found.direct):
        assert abs(estimator.mean - intensity) < 4 * estimator.standard_error
        # Four standard errors are 9%, and the next term of the expansion adds about 3%.
        assert estimator.variance == pytest.approx(estimator.asymptotic_variance, rel=0.12)
    assert abs(found.coverage - 0.95) < 4 * (0.95 * 0.05 / found.n) ** 0.5
    assert found.counting.variance < found.direct.variance if dim else found.counting == found.direct


def test_the_hyperplanes_themselves_have_their_exact_variance_as_the_asymptotic_one():
    found, ball = gp.hyperplane_intersections(PLANES, gp.Ball(diameter=3), dim=2, n=2), gp.Ball(diameter=3)
    for estimator, measure in ((found.counting, "count"), (found.direct, "content")):
        exact = gp.moments(PLANES, ball, measure=measure).estimator.variance
        assert estimator.asymptotic_variance == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(
    ("window", "options", "error"),
    [
        (gp.Cube(side=1), {}, gp.UnsupportedError),
        (gp.Disk(diameter=1), {}, gp.InputError),
        (gp.Ball(diameter=1e5), {}, gp.InputError),
        (gp.Ball(diameter=1), {"dim": 3}, gp.InputError),
        (gp.Ball(diameter=1), {"level": 95}, gp.InputError),
    ],
)
def test_bad_intersections_are_refused(window, options, error):
    with pytest.raises(error):
        gp.hyperplane_intersections(PLANES, window, **options)
