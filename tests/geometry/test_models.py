import pickle

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import geoprob as gp

DISK, LINES = gp.Disk(diameter=1), gp.PoissonLines(intensity=1)


def boolean(grain=DISK, **given):
    return gp.BooleanModel(grain, **{"germ_intensity": 0.5} | given)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gp.PoissonLines(intensity=0), "positive"),
        (lambda: gp.PoissonFlats(dim=1.5, intensity=1), "whole number"),
        (lambda: gp.PoissonGrains(DISK), "one of intensity"),
        (lambda: gp.PoissonGrains(DISK, intensity=1, germ_intensity=1), "one of intensity"),
        (lambda: gp.PoissonGrains(gp.Line(), intensity=1), "bounded"),
        (lambda: gp.PoissonLines(intensity=1, weights=[1]), "list of directions"),
        (lambda: gp.PoissonLines(intensity=1, directions=[]), "from 1 to"),
        (lambda: gp.PoissonLines(intensity=1, directions=[0, 1], weights=[1, -1]), "not negative"),
        (lambda: gp.PoissonLines(intensity=1, directions=[(0, 0, 0)]), "zeros"),
        (lambda: gp.PoissonLines(intensity=1, directions=[(0, 1), (1,)]), "numbers"),
        (lambda: gp.PoissonLines(intensity=1, directions="up"), "numbers"),
        (lambda: boolean(gp.Segment(length=1)), "solid"),
        (lambda: boolean(scale=(2, 1)), "low < high"),
        (lambda: boolean(scale=2), "distribution"),
        (lambda: boolean(scale=stats.norm(5)), "negative"),
        (lambda: boolean(scale=stats.gamma), "parameters"),
        (lambda: boolean(scale=stats.gamma(-1)), "valid"),
        (lambda: boolean(scale=stats.pareto(2)), "too heavy"),
        (lambda: boolean().covariance(-1), "negative"),
    ],
)
def test_a_bad_model_is_refused_where_it_is_made(make, cause):
    with pytest.raises(gp.InputError, match=cause):
        make()


@pytest.mark.parametrize("verb", [gp.moments, gp.derive, gp.simulate])
@pytest.mark.parametrize(
    ("model", "window", "options", "cause"),
    [
        (LINES, gp.Line(), {}, "bounded window"),
        (boolean(), gp.PointGrid(spacing=1), {}, "bounded window"),
        (LINES, DISK, {"within": 10}, "stationary"),
        (LINES, DISK, {"measure": "cuont"}, "count"),
        (LINES, gp.Point(), {}, "almost never"),
        (gp.PoissonFlats(dim=2, intensity=1), DISK, {}, "3 dimensions"),
        (gp.PoissonLines(intensity=1, directions=[0]), gp.Square(side=1), {}, "orientation=0"),
        (gp.PoissonLines(intensity=1, directions=[0]), gp.Cube(side=1), {"orientation": 0}, "2D"),
        (boolean(), gp.Cube(side=1), {}, "3 dimensions"),
        (boolean(), DISK, {"measure": "count"}, "cannot be counted"),
    ],
)
def test_every_verb_refuses_a_bad_window(verb, model, window, options, cause):
    with pytest.raises(gp.InputError, match=cause):
        verb(model, window, **options)


def test_models_are_values():
    tilted = gp.PoissonGrains(gp.Segment(length=1), intensity=2, directions=[(1, 2, 3)])
    for model in (LINES, tilted, boolean(), boolean(scale=(1, 2))):
        twin = pickle.loads(pickle.dumps(model))  # noqa: S301
        assert twin == model and hash(twin) == hash(model)
    assert boolean(scale=stats.uniform(1, 1)) == boolean(scale=(1.0, 2.0))


def test_the_two_intensities_differ_by_the_content_of_a_grain():
    d, rate = gp.symbols("d rate")
    assert gp.PoissonGrains(gp.Circle(diameter=d), germ_intensity=rate).intensity == sympy.pi * d * rate
    assert gp.PoissonGrains(gp.Square(side=2), intensity=6).germ_intensity == 1.5


@pytest.mark.parametrize("scale", [None, (1, 2), stats.lognorm(0.4), stats.binom(3, 0.5)])
@pytest.mark.parametrize("grain", [gp.Rectangle(width=1, height=2), gp.Ball(diameter=1)])
def test_the_covariance_leaves_the_fraction_at_the_gap_rate_and_ends_at_its_square(grain, scale):
    model = boolean(grain, scale=scale)
    p, (start, next_to_it, far) = model.volume_fraction, model.covariance([0, 1e-6, 1e3])
    assert (start, far) == pytest.approx((p, p * p), rel=1e-12)
    assert (start - next_to_it) / 1e-6 == pytest.approx((1 - p) * model.gap_rate, rel=1e-4)


def test_the_covariance_of_gamma_spheres_by_direct_integration():
    sizes = stats.gamma(3, scale=0.4)
    shared = integrate.quad(lambda d: np.pi / 12 * (2 * d + 0.7) * (d - 0.7) ** 2 * sizes.pdf(d), 0.7, np.inf)[0]
    empty = np.exp(-0.5 * np.pi / 6 * sizes.moment(3))
    model = boolean(gp.Ball(diameter=1), scale=sizes)
    assert model.covariance(0.7) == pytest.approx(1 - 2 * empty + empty**2 * np.exp(0.5 * shared), rel=1e-9)


def test_the_covariance_broadcasts_over_sizes_and_distances():
    table = boolean(germ_intensity=np.array([[0.5], [2.0]])).covariance([0.1, 0.2, 0.3])
    assert table[1] == pytest.approx(boolean(germ_intensity=2).covariance([0.1, 0.2, 0.3]))
