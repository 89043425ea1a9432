"""Section 2.5 of Downie (1991): its tables, and exact fractions from complete enumeration."""

from fractions import Fraction as F

import numpy as np
import pytest
from downie_tables import MODELS, ONE_SECTION, ROUNDED, WITHIN

from geoprob import disector

A = disector.Population([[0, 1, 2], [1, 0, 3, 2], [2, 2, 0, 1, 4]], expected_tiles=[4, 3, 6])
B = disector.Population([[1, 0, 0, 2], [3, 1, 2], [0, 0, 1, 0, 5], [2, 4, 1, 1]], expected_tiles=[3.5, 2.5, 6, 3])
ON_A, ON_B = {"sections": 2, "per_section": [2, 2, 3]}, {"sections": 3, "per_section": [2, 1, 3, 2]}
UNWEIGHTED = {"census": "unweighted"}


def rows(table):
    return [[float(cell) for cell in line.split()] for line in table.strip().splitlines()]


def ball(N, a, b):
    return disector.ball_frame(diameter=2, sections=N, tile=(a, b))


def printed(value, decimals):
    return pytest.approx(value, abs=0.5001 * 10.0**-decimals)


@pytest.mark.parametrize(
    ("population", "estimator", "design", "mean", "variance", "mse"),
    [
        (A, "Q1", ON_A, "18", "147/4", "147/4"),
        (A, "Q2", ON_A, "2431/126", "47261695/1524096", "49812319/1524096"),
        (A, "Q3", ON_A, "18", "6221/144", "6221/144"),
        (A, "Q4", {"disectors": 3}, "18", "2363/36", "2363/36"),
        (A, "Q4", {"disectors": 6}, "18", "47233859/2056392", "47233859/2056392"),
        (
            A,
            "Q4",
            {"disectors": 6, **UNWEIGHTED},
            "6612024/371293",
            "243830616939275/9925811413128",
            "657691175/26733096",
        ),
        (B, "Q1", ON_B, "23", "451/9", "451/9"),
        (B, "Q2", ON_B, "49505/2288", "237270175/5234944", "296873/6292"),
        (B, "Q3", ON_B, "23", "11191/126", "11191/126"),
        (B, "Q4", {"disectors": 2}, "23", "22493/84", "22493/84"),
        (B, "Q4", {"disectors": 3}, "23", "10445/63", "10445/63"),
        (B, "Q4", {"disectors": 5}, "23", "238969949/2835000", "238969949/2835000"),
        (
            B,
            "Q4",
            {"disectors": 5, **UNWEIGHTED},
            "31010393/1350000",
            "1071040091298857/12757500000000",
            "1190056747/14175000",
        ),
    ],
)
def test_moments_equal_the_enumeration(population, estimator, design, mean, variance, mse):
    exact, near = (disector.moments(population, estimator, **design, exact=way) for way in (True, False))
    assert (exact.mean, exact.variance, exact.mse) == (F(mean), F(variance), F(mse))
    assert (near.mean, near.variance, near.mse) == pytest.approx((F(mean), F(variance), F(mse)), rel=1e-12)


def test_section_variances_linearised_errors_and_overflows():
    assert A.variances == (1, F(5, 3), F(11, 5))
    assert B.variances == (F(11, 12), 1, F(47, 10), 2)
    assert disector.moments(A, "Q2", **ON_A, exact=True).mse_linearised == F(19659, 676)
    assert disector.moments(B, "Q2", **ON_B, exact=True).mse_linearised == F(110468, 2025)
    for population, m, chance in ((A, 3, 0), (A, 6, F(432397, 4826809)), (B, 5, F(105833, 24300000))):
        assert disector.moments(population, "Q4", disectors=m, exact=True).overflow_probability == chance
        assert disector.moments(population, "Q4", disectors=m).overflow_probability == pytest.approx(chance, rel=1e-12)


def test_tables_2_1_to_2_3():
    for N, n, m, a, b, mu, *columns in rows(WITHIN):
        frame = ball(N, a, b)
        assert sum(frame.expected_tiles) == printed(mu, 0)
        for power, (w1, third, fourth) in zip((0, 1, -1), np.reshape(columns, (3, 3)), strict=True):
            w = disector.within_variances(frame, sections=n, disectors=m, power=power, as_printed=True)
            assert w["Q1"] == w["Q2"] == printed(w1, 0)
            assert (w["Q3"] / w["Q1"], w["Q4"] / w["Q1"]) == printed((third, fourth), 4)


@pytest.mark.parametrize(
    ("N", "n", "m", "a", "b", "expected"),
    [
        (10, 2, 25, 0.2, 0.4, (4188.08711957, 1.002457, 1.34320704)),
        (10, 2, 50, 0.25, 0.25, (2118.75144184, 1.00212966, 1.85611114)),
        (10, 5, 12, 0.4, 0.8, (1253.91857794, 1.01074441, 1.03771025)),
        (40, 20, 100, 0.5, 0.5, (2675.6289677, 1.00866007, 1.15156997)),
    ],
)
def test_table_2_1_to_more_digits(N, n, m, a, b, expected):
    w = disector.within_variances(ball(N, a, b), sections=n, disectors=m, as_printed=True)
    assert (w["Q1"], w["Q3"] / w["Q1"], w["Q4"] / w["Q1"]) == printed(expected, 8)


def test_table_2_4():
    for N, n, share, a, b, _, b1, second, third in rows(ONE_SECTION):
        frame = ball(N, a, b)
        shares = np.array(frame.expected_tiles) / np.mean(frame.expected_tiles)
        k = abs(shares - share).argmin()
        assert shares[k] == printed(share, 2)
        found = disector.between_variances(frame, np.eye(int(N))[k], sections=n, disectors=2 * n)
        assert (found["Q1"], found["Q2"] / b1, found["Q3"] / b1) == printed((b1, second, third), 4)
        assert found["Q4"] == pytest.approx(found["Q3"] / 2)


def test_tables_2_5_and_2_6():
    for N, n, Q, a, b, _, b1, second, third, b3, *ratios in rows(ROUNDED):
        design = {"particles": Q, "sections": n, "disectors": n, "as_printed": True}
        even, sized = (disector.compare(ball(N, a, b), model, **design).between for model in (3, 1))
        assert even["Q1"] == printed(b1, 2)
        third = {151.3078: 151.3079}.get(third, third)  # 151.307851, on a rounding boundary
        assert (even["Q2"] / even["Q1"], even["Q3"] / even["Q1"]) == printed((second, third), 4)
        assert sized["Q3"] == printed(b3, 2)
        if Q != 380:  # those eight rows are wrong in print
            assert [sized["Q1"] / sized["Q3"], sized["Q2"] / sized["Q3"]] == printed(ratios, 4)


def test_table_2_6_as_corrected():
    found = disector.compare(ball(40, 0.25, 0.25), particles=380, sections=8, disectors=200, as_printed=True).between
    assert (found["Q1"], found["Q2"]) == printed((2574.46, 65.19), 2)


def test_table_2_5_with_errors_of_mean_zero():
    found = disector.compare(ball(10, 0.2, 0.4), "even", particles=15, sections=2, disectors=25).between
    assert (found["Q2"] / found["Q1"], found["Q3"] / found["Q1"]) == printed((2.24, 3.90), 2)


def test_within_variances_of_tables_2_7a_and_2_7c():
    for N, Q, a, b, n, m, *columns in rows(MODELS):
        for model, expected in ((1, columns[:3]), (3, columns[3:])):
            w = disector.compare(ball(N, a, b), model, particles=Q, sections=n, disectors=m, as_printed=True).within
            assert [w["Q1"], w["Q3"], w["Q4"]] == printed(expected, 2)
