"""Integration by rule, against mpmath."""

import itertools

import mpmath
import pytest
import sympy
from sympy import S, acos, sqrt

from geoprob.symbolic.primitives import NoClosedForm, R, definite

# All are real for 2 < R < 3.
FACTORS = [1, sqrt(R**2 - 1), 1 / sqrt(R**2 - 4), sqrt(9 - R**2), 1 / sqrt(16 - R**2), acos(R / 3), acos(2 / R)]


def test_every_closed_form_is_right_and_most_products_have_one():
    solved = 0
    for (f, g), power in itertools.product(itertools.combinations_with_replacement(FACTORS, 2), (-3, 0, 1, 4)):
        integrand = f * g * R**power
        try:
            value = definite(integrand, S(21) / 10, S(3))
        except NoClosedForm:
            continue
        solved += 1
        assert float(value) == pytest.approx(mpmath.quad(sympy.lambdify(R, integrand, "mpmath"), [2.1, 3]), rel=1e-12)
    assert solved > 56


def test_a_dilogarithm_is_not_forced():
    with pytest.raises(NoClosedForm):
        definite(acos(R / 3) / sqrt(16 - R**2), S(0), S(3))
