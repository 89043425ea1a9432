"""Downie, chapter 3."""

import numpy as np
import pytest

import geoprob as gp

LINES = gp.ParallelLines(count=20, length=200, spacing=10)
TABLE_3_3 = [(6, 0.202437, 27.76301), (8, 0.415013, 59.43960), (10, 0.649080, 71.36760), (12, 0.836273, 46.52501)]


def spheres(largest_radius):
    return gp.BooleanModel(gp.Ball(diameter=2), germ_intensity=0.001, scale=(0, largest_radius))


@pytest.mark.parametrize(
    ("fraction", "index", "printed_10", "corrected_20", "printed_50"),
    [
        (0.2, 1, 148, 522.70, 2296),
        (0.2, 3, 58, 208.93, 1119),
        (0.2, 5, 44, 158.63, 881.89),  # printed as 841
        (0.5, 1, 99, 349.27, 1751),
        (0.5, 3, 38, 118.33, 689),
        (0.5, 5, 28, 83.24, 495),
        (0.8, 1, 16, 43.47, 224),
        (0.8, 3, 9, 9.62, 37),
        (0.8, 5, 9, 4.83, 8),
    ],
)
def test_table_3_2(fraction, index, printed_10, corrected_20, printed_50):
    models = (gp.lineal.GammaModel(gap_rate=fraction / (1 - fraction) / m, mean=m, index=index) for m in (10, 20, 50))
    short, middle, long = (1e5 * model.variance(LINES) for model in models)
    assert middle == pytest.approx(corrected_20, abs=0.005)
    assert (short, long) == pytest.approx((printed_10, printed_50), abs=1.3)  # the thesis's own quadrature


@pytest.mark.parametrize(("radius", "fraction", "variance"), TABLE_3_3)
def test_table_3_3(radius, fraction, variance):
    exact, sampled = gp.moments(spheres(radius), LINES).estimator, gp.simulate(spheres(radius), LINES, n=20_000, seed=1)
    assert exact.mean == pytest.approx(fraction, abs=5e-7)
    assert 1e5 * exact.variance == pytest.approx(variance, abs=5e-6)
    assert abs(sampled.estimator.mean - exact.mean) < 4 * sampled.estimator.standard_error.mean
    assert abs(sampled.estimator.variance - exact.variance) < 4 * sampled.estimator.standard_error.variance


@pytest.mark.parametrize(("radius", "printed"), [(6, 0.0328), (8, 0.0620), (10, 0.1003)])
def test_table_3_5_loses_its_bias_when_every_entry_counts(radius, printed):
    model, rates = spheres(radius), []
    for seed in range(200):
        data = gp.lineal.sample(model, LINES, seed=seed)
        complete_gaps = np.sum(~data.in_grain & ~data.censored)
        rates.append((gp.lineal.gap_rate(data), complete_gaps / data.lengths[~data.in_grain].sum()))
    (corrected, as_printed), error = np.mean(rates, axis=0), np.std(rates, axis=0).max() / 200**0.5
    assert abs(corrected - model.gap_rate) < 4 * error < model.gap_rate - as_printed
    assert abs(as_printed - printed) < 4 * error


@pytest.mark.parametrize("radius", [6, 12])
def test_what_is_left_of_the_bias_is_that_of_a_ratio(radius):
    runs = gp.lineal.simulate(spheres(radius), LINES, n=10_000, seed=1)
    gaps = 1 - runs.fractions
    assert runs.gap_rates.mean() == pytest.approx(spheres(radius).gap_rate, rel=0.015)
    excess = (runs.gap_rates - spheres(radius).gap_rate) * gaps
    assert abs(excess.mean()) < 4 * excess.std() / 100


def test_table_3_1_finds_the_gamma_best():
    data = gp.lineal.sample(spheres(10), gp.ParallelLines(count=100, length=1000, spacing=20), seed=1)
    fits = gp.lineal.fit_distributions(data)
    assert fits["gamma"].parameters == pytest.approx({"index": 1.94, "rate": 0.11}, rel=0.1)
    assert min(fits.fits, key=lambda fit: fit.chi_square).name == "gamma"


def test_figure_3_11_finds_the_intensity():
    data = gp.lineal.sample(spheres(10), gp.ParallelLines(count=50, length=1000, spacing=20), seed=3)
    found = gp.lineal.simulated_likelihood(data, spheres(10), np.linspace(6e-4, 14e-4, 9), n=10, seed=1)
    assert found.converged and found.estimate == pytest.approx(0.001, rel=0.15)
    assert gp.lineal.simulated_likelihood(data, spheres, [9, 10, 11], n=10, seed=1).estimate == pytest.approx(
        10, rel=0.05
    )
    with pytest.warns(gp.AccuracyWarning, match="did not converge"):
        assert not gp.lineal.simulated_likelihood(data, spheres(10), [2e-4, 3e-4, 4e-4], n=10, seed=1).converged


def test_example_2_one_over_sine_is_unbiased_for_anisotropic_segments():
    rng, count, height, length = np.random.default_rng(1), 400_000, 4, 50_000
    angles = rng.uniform(0.2, 0.8, count)
    lengths = 4 * angles * rng.random(count)  # the steeper are the longer
    crosses = abs(rng.uniform(-height / 2, height / 2, count)) < lengths * np.sin(angles) / 2
    found = gp.lineal.length_density(angles[crosses], probe_length=length)
    assert abs(found.estimate - count / (height * length) * 1.0) < 4 * found.standard_error < 0.05
    assert np.pi / 2 * found.crossings / length < 0.9 * found.estimate  # as if they were isotropic
