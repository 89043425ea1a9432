"""Downie (1991), sections 2.3 and 2.4: systematic, stratified and independent sections."""

import numpy as np
import pytest
import sympy

import geoprob as gp
from geoprob.cavalieri import MeasurementFunction
from geoprob.formulas.entry import stored

a, b, c, n = gp.symbols("a b c n")
ELLIPSOID = {"systematic": 1 / (5 * n**4), "stratified": 1 / n**3 - 4 / (5 * n**5), "independent": 1 / (5 * n)}


@pytest.mark.parametrize("design", ELLIPSOID)
def test_the_ellipsoid(design):
    found = MeasurementFunction(gp.Ellipsoid(semi_axes=(a, b, c)), axis=(1, 2, 2)).variance(sections=n, design=design)
    assert found.mean == 4 * sympy.pi * a * b * c / 3
    assert sympy.cancel(found.variance / found.mean**2 - ELLIPSOID[design]) == 0
    assert sympy.cancel(stored(f"ellipsoid-{design}-sections").at(V=1, n=n) - ELLIPSOID[design]) == 0
    counts = [1, 2, 3, 5, 5000]
    numeric = MeasurementFunction(gp.Ellipsoid(semi_axes=(1, 2.5, 3))).variance(sections=counts, design=design)
    assert numeric.ce**2 == pytest.approx([float(ELLIPSOID[design].subs(n, k)) for k in counts], rel=1e-10, abs=0)


def test_on_a_linear_function_strata_beat_systematic_sections():
    x = sympy.Symbol("x")
    f = MeasurementFunction(c * x, support=(x, a, a + b))
    assert f.variance(sections=n).variance == c**2 * b**4 / (12 * n**2)
    assert f.variance(sections=n, design="stratified").variance == c**2 * b**4 / (12 * n**3)


def test_the_variance_from_the_covariogram():
    f, period = MeasurementFunction(gp.Annulus(inner_diameter=1, outer_diameter=3)), 3 / 7
    lags = f.covariogram(period * np.arange(-6, 7))
    assert period * lags.sum() - f.total**2 == pytest.approx(f.variance(sections=7).variance, rel=1e-10)


def test_independent_sections_of_a_longer_reference():
    f = MeasurementFunction(gp.Ball(diameter=a))
    free, inside = (f.variance(sections=n, design="independent", within=length) for length in (a, a + b))
    ratio, scatter = (a + b) / a, free.variance * n / a**2
    assert sympy.cancel(inside.variance - (f.total**2 * (ratio - 1) + a * (a + b) * scatter) / n) == 0
    assert sympy.cancel(inside.variance / free.variance - ratio - f.total**2 * (ratio - 1) / (a**2 * scatter)) == 0
    assert sympy.cancel(inside.hits_variance - n / ratio * (1 - 1 / ratio)) == 0  # binomial


@pytest.mark.parametrize(("first", "last"), [(0.2, 0.5), (0.7, 0.9), (0.4, 0.6)])
def test_the_number_of_sections_that_hit(first, last):
    """The object takes up `first` and `last` of its two end strata."""
    f, both = MeasurementFunction(1, support=(2 - first, 5 + last)), first + last
    systematic, stratified = (
        f.variance(sections=8, within=(0, 8), design=design) for design in ("systematic", "stratified")
    )
    assert systematic.mean_hits == stratified.mean_hits == pytest.approx(3 + both)
    assert stratified.hits_variance == pytest.approx(both - first**2 - last**2)
    assert systematic.hits_variance == pytest.approx(both * (1 - both) if both < 1 else (both - 2) * (1 - both))
    excess = 2 * (1 - first) * (1 - last) if both > 1 else 2 * first * last
    assert stratified.hits_variance - systematic.hits_variance == pytest.approx(excess)


def test_inside_one_stratum_both_designs_hit_alike():
    f = MeasurementFunction(1, support=(2.1, 2.4))
    for design in ("systematic", "stratified"):
        assert f.variance(period=1, within=(0, 8), design=design).hits_variance == pytest.approx(0.3 * 0.7)
