from concurrent.futures import Executor, Future
from pickle import dumps, loads

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import geoprob as gp

CORNER = gp.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
DISK, BALL, BOX = gp.Disk(diameter=1), gp.Ball(diameter=1), gp.Box(sides=(1, 2, 3))
LINES = gp.ParallelLines(count=3, length=4, spacing=0.4)


def agree(model, window, n=20_000, **options):
    exact, sampled = gp.moments(model, window, **options), gp.simulate(model, window, n=n, seed=5, **options)
    for want, got in ((exact, sampled), (exact.estimator, sampled.estimator)):
        assert abs(got.mean - want.mean) < 4 * got.standard_error.mean
        assert abs(got.variance - want.variance) < 4 * got.standard_error.variance < 0.12 * want.variance


@pytest.mark.parametrize("measure", ["content", "count"])
@pytest.mark.parametrize(
    ("model", "window", "orientation"),
    [
        (gp.PoissonPoints(intensity=2), CORNER, "isotropic"),
        (gp.PoissonLines(intensity=2), CORNER, "isotropic"),
        (gp.PoissonLines(intensity=2), gp.Segment(length=2), "isotropic"),
        (gp.PoissonLines(intensity=2, directions=[0, 1], weights=[1, 3]), CORNER, 0.4),
        (gp.PoissonLines(intensity=2, directions=stats.vonmises(4, 1)), gp.Rectangle(width=3, height=1), 0.4),
        (gp.PoissonFlats(dim=2, intensity=1, directions=[(0, 0, 1), (1, 1, 1)]), BOX, Rotation.from_rotvec([1, 0, 1])),
        (gp.PoissonLines(intensity=1), BOX, "isotropic"),
        (gp.PoissonFlats(dim=2, intensity=1), gp.Ball(diameter=2, dim=4), "isotropic"),
        (gp.PoissonGrains(gp.Segment(length=1), intensity=1, directions=[1]), gp.Rectangle(width=3, height=1), 0),
        (gp.PoissonGrains(gp.Circle(diameter=3), intensity=2), DISK, "isotropic"),
        (gp.PoissonGrains(DISK, germ_intensity=0.5), gp.Cube(side=1), "isotropic"),
        (gp.PoissonGrains(BALL, germ_intensity=1), gp.Segment(length=2), "isotropic"),
    ],
)
def test_poisson_moments_agree_with_realisations(model, window, orientation, measure):
    agree(model, window, orientation=orientation, measure=measure)


@pytest.mark.parametrize(
    ("grain", "scale", "probe"),
    [
        (DISK, None, gp.Square(side=2)),
        (DISK, (0.5, 1.5), LINES),
        (BALL, None, LINES),
        (DISK, None, gp.ParallelLines(count=2, length=4, spacing=1e-9)),
        (BALL, stats.gamma(4, scale=0.25), LINES),
        (DISK, stats.pareto(2.5, scale=0.5), gp.Segment(length=3)),
        (DISK, stats.poisson(1), CORNER),
        (DISK, stats.truncate(stats.Normal(mu=1, sigma=0.3), 0), gp.Circle(diameter=2)),
        (CORNER, (0, 1), CORNER.boundary),
        (gp.Annulus(inner_diameter=1, outer_diameter=1.5), None, LINES),
        (gp.Square(side=1), None, gp.Square(side=0.5).vertices),
        (gp.Cylinder(diameter=1, height=2), None, gp.Segment(length=2)),
        (gp.Cube(side=1), (0, 1.5), gp.Ball(diameter=1)),
        (BALL, None, gp.Square(side=1)),
    ],
)
def test_boolean_moments_agree_with_realisations(grain, scale, probe):
    agree(gp.BooleanModel(grain, germ_intensity=0.7, scale=scale), probe, n=10_000)


class Pickling(Executor):
    """Sends each task through pickle, as processes do."""

    def submit(self, work, *arguments):
        future = Future()
        future.set_result(loads(dumps(work))(*arguments))  # noqa: S301
        return future


@pytest.mark.parametrize(
    "model",
    [
        gp.PoissonLines(intensity=2, directions=stats.vonmises(2)),
        gp.BooleanModel(DISK, germ_intensity=1, scale=stats.gamma(2, scale=0.3)),
    ],
)
def test_a_seed_gives_the_same_result_on_any_executor(model):
    options = {"orientation": 0, "n": 3000, "seed": 3}
    assert gp.simulate(model, CORNER, **options) == gp.simulate(model, CORNER, executor=Pickling(), **options)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (gp.PoissonPoints(intensity=1e12), "limit"),
        (gp.BooleanModel(DISK, germ_intensity=1e12), "limit"),
        (gp.PoissonLines(intensity=1e-12), "empty"),
        (gp.BooleanModel(DISK, germ_intensity=1e-12), "empty"),
        (gp.PoissonPoints(intensity=np.array([1, 2])), "one design"),
    ],
)
def test_what_cannot_be_simulated_is_refused(model, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.simulate(model, DISK, n=100, seed=1)
