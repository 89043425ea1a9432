"""Every example of Tinajero-Bravo, Eslava-Gómez and Cruz-Orive (2014), by the numbers of its equations."""

import math

import numpy as np
import pytest
import sympy
from sympy import Piecewise, Rational

from geoprob.cavalieri import MeasurementFunction, Population

x = sympy.Symbol("x", real=True)
QUARTER, HALF = Rational(1, 4), Rational(1, 2)


def evens(up_to, step=2):
    return list(range(step, up_to + 1, step))


def test_a_constant_is_exact_for_every_whole_number_of_sections():
    f = MeasurementFunction(3, support=(0, 2))
    assert f.exact_sizes(9) == list(range(1, 10))
    assert f.variance(sections=2.5).variance == pytest.approx((3 * 0.8) ** 2 / 4)


def test_an_isosceles_triangle_is_exact_for_even_numbers():
    f = MeasurementFunction("Max(0, 1 - Abs(x))")
    assert f.exact_sizes(15) == evens(15)
    assert f.pairing().holds and f.pairing().proved


@pytest.mark.parametrize(
    "source",
    [
        Piecewise(
            (2 * x, ((x >= 0) & (x < QUARTER)) | ((x >= HALF) & (x < 3 * QUARTER))),
            (3 - 2 * x, (x >= QUARTER) & (x < HALF)),
            (2 - 2 * x, (x >= 3 * QUARTER) & (x < 1)),
        ),
        lambda x: 2 * x if x < 0.25 or 0.5 <= x < 0.75 else 3 - 2 * x if x < 0.5 else 2 - 2 * x,
    ],
    ids=["formula", "callable"],
)
def test_12_is_exact_for_even_m_although_c2_fails(source):
    f = MeasurementFunction(source, support=(0, 1))
    assert f.total == pytest.approx(1, rel=1e-14)
    assert f.exact_sizes(30) == evens(30, 4)
    verdict = f.pairing()
    z = verdict.witness
    assert not verdict and verdict.right == pytest.approx(2)
    assert verdict.left == pytest.approx(4 * z + 1 if z < 0.25 else 4 - 4 * z)  # (13)
    assert abs(verdict.left - 2) > 0.01


@pytest.mark.parametrize("phi", [x**3, 1 + sympy.sin(5 * x), np.sqrt, lambda x: math.floor(3 * x) / 2])
def test_14_gives_an_exact_function_from_any_phi(phi):
    half = MeasurementFunction(phi, support=(0, 1.3))
    f = half.completed(total=4)
    assert f.support == pytest.approx((0, 2.6)) and f.total == pytest.approx(4, rel=1e-13)
    assert (f(0.5), f(1.8)) == pytest.approx((half(0.5), 4 / 1.3 - half(0.5)))
    assert f.pairing() and f.exact_sizes(11) == evens(11)


def test_14_is_continuous_if_the_ends_of_phi_add_up_to_the_height():
    f = MeasurementFunction(x**2, support=(0, 2)).completed(total=8)
    assert f(2 - 1e-9) == pytest.approx(f(2 + 1e-9))
    assert f.variance(sections=3).smoothness == 1


def test_17_is_symmetric_and_yet_not_exact():
    f = MeasurementFunction(Piecewise((x**2, x < 1), ((2 - x) ** 2, True)), support=(0, 2))
    mirror, point = f.symmetries()
    assert mirror and not point and not f.pairing()
    z = point.witness
    assert (point.left, point.right) == pytest.approx((z**2 + (1 - z) ** 2, 0.5))
    assert f.exact_sizes(20) == []


def test_18_has_both_symmetries_and_is_exact():
    f = MeasurementFunction(Piecewise((1 + (x - 1) ** 3, x <= 2), (1 - (x - 3) ** 3, True)), support=(0, 4))
    assert f.total == pytest.approx(4)
    assert all(verdict.holds and verdict.proved for verdict in (*f.symmetries(), f.pairing()))
    assert f.exact_sizes(21) == evens(21)
    m = sympy.Symbol("m", positive=True, integer=True)
    assert f.variance(sections=2 * m).variance == 0  # Proposition 1, for every m at once


def test_22_is_exact_for_m_2_and_3_although_d4_fails():
    population = Population([6, 6, 3, 12, 8, 4, 1, 3, 11, 5, 7, 6])
    assert population.total == 72 and population.exact_sizes() == [4, 6, 12]
    assert all(population.sample(6, start=z).estimate != 72 for z in range(1, 7))
    verdict = population.pairing()
    assert (verdict.holds, verdict.witness, verdict.left, verdict.right) == (False, 1, 7, 12)


def test_32_to_34():
    population = Population([3, 1, 4, 2, 7, 9, 6, 8])
    assert population.total == 40 and population.pairing()
    assert population.variance(4) == population.variance(2) == 0 and population.exact_sizes() == [2, 4, 8]
    pairs = [(population.values[i], population.values[j]) for i, j in population.matched_pairs()]
    assert pairs == [(1, 9), (2, 8), (3, 7), (4, 6)]  # (33) and (25)
    arrangements = [population.arranged(reverse=way) for way in (False, True)]
    assert [own.values for own in arrangements] == [(1, 3, 6, 8, 9, 7, 4, 2), (2, 4, 7, 9, 8, 6, 3, 1)]
    assert all(own.pairing() for own in arrangements)  # Corollary 2


def test_remark_4_a_sample_consists_of_matched_pairs():
    population = Population([3, 1, 4, 2, 7, 9, 6, 8])
    for start in (1, 2):
        units = set(population.sample(2, start=start).units)
        assert all((i in units) == (j in units) for i, j in population.matched_pairs())


def test_murthy_a_balanced_linear_trend_is_exact():
    trend = Population([5 + 0.3 * k for k in (0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110)])
    assert trend.exact_sizes() == [12]
    assert trend.arranged(seed=1).exact_sizes() == [2, 4, 6, 12]
