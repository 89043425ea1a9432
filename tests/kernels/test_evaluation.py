"""Arithmetics, special functions and the evaluation of formulas, against scipy, mpmath and closed forms."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.special
import sympy

import geoprob as gp
from geoprob.errors import UnsupportedError
from geoprob.formulas.functions import CARLSON, Sum
from geoprob.formulas.grammar import parse
from geoprob.kernels import special
from geoprob.kernels.accurate import accurate, to_bits
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, decimal, multiple
from geoprob.kernels.interpret import interpret
from geoprob.kernels.rounding import magnitude, stabilised
from geoprob.kernels.rows import in_blocks, ragged
from geoprob.kernels.source import module_source

x, y = sympy.symbols("x y", positive=True)
j = sympy.Symbol("j", integer=True)

in_each_arithmetic = pytest.mark.parametrize(
    "arithmetic", [DOUBLE, EXTENDED, multiple(30)], ids=["double", "extended", "mpmath"]
)


def error_of(value, exact):
    """Relative to a sympy number."""
    wide = multiple(60)
    with wide.active():
        return abs(wide.number(value) / wide.number(exact) - 1)


def test_a_float_is_the_decimal_that_it_prints_as():
    assert decimal(0.3) == Fraction(3, 10)
    assert error_of(multiple(40).number(0.3), sympy.Rational(3, 10)) < 1e-39
    assert error_of(EXTENDED.array([0.3])[0], sympy.Rational(3, 10)) <= EXTENDED.eps


@in_each_arithmetic
def test_functions_have_the_digits_of_their_arithmetic(arithmetic):
    with arithmetic.active():
        half = arithmetic.array([0.5])
        found = arithmetic.pi, arithmetic.call("asin", half)[0], arithmetic.call("gamma", half)[0]
        assert arithmetic.sqrt(-half * arithmetic.eps)[0] == 0
        assert arithmetic.norm(arithmetic.array([[3, 4]]))[0] == 5
    for value, exact in zip(found, (sympy.pi, sympy.pi / 6, sympy.sqrt(sympy.pi)), strict=True):
        assert error_of(value, exact) <= 2 * arithmetic.eps


def test_mpmaths_precision_is_put_back():
    before = mpmath.mp.dps
    with multiple(70).active():
        assert mpmath.mp.dps == 70
    assert mpmath.mp.dps == before


@pytest.mark.parametrize("m", [0.0, 1e-9, 0.3, 0.9, 1 - 1e-9])
def test_legendres_integrals_agree_with_scipy(m):
    found = special.elliptic_k(m), special.elliptic_e(m), special.elliptic_f(1.1, m), special.incomplete_e(1.1, m)
    complete = scipy.special.ellipk(m), scipy.special.ellipe(m)
    assert found == pytest.approx(
        (*complete, scipy.special.ellipkinc(1.1, m), scipy.special.ellipeinc(1.1, m)), rel=1e-13
    )


@pytest.mark.parametrize("squares", [(1.0, 2.0, 3.0), (3.0, 0.0, 1.0), (1e-12, 1.0, 1e12), (0.0, 1e-90, 1.0)])
@pytest.mark.parametrize("pole", [1e-9, 2.5, 1e9])
def test_carlsons_integrals_agree_with_mpmath(squares, pole):
    for name, kind in CARLSON.items():
        arguments = (*squares, pole) if name == "R_J" else squares
        with mpmath.workdps(120):
            exact = getattr(mpmath, f"ellipr{name[-1].lower()}")(*arguments)
        assert getattr(special, name)(*arguments) == pytest.approx(float(exact), rel=1e-14, abs=0)
        for arithmetic in (EXTENDED, multiple(40)):
            names = sympy.symbols("x y z p")[: len(arguments)]
            values = {x: arithmetic.array([Fraction(value)]) for x, value in zip(names, arguments, strict=True)}
            (found,) = interpret(kind(*names), values, arithmetic)
            with multiple(50).active():
                assert abs(multiple(50).number(found) / exact - 1) < 30 * arithmetic.eps


def test_the_quick_arctangent_is_within_two_ulps():
    points = [*np.random.default_rng(1).normal(size=(2000, 2)).tolist(), (0.0, 1.0), (1.0, 0.0), (1e-300, 1.0)]
    for point in points:
        assert abs(special.atan2(*point) - math.atan2(*point)) <= 2 * math.ulp(math.atan2(*point))


FORMULAS = {
    "choice": (sympy.Piecewise((sympy.acos(x), x < 1), (sympy.Max(x, 3), True)), [sympy.pi / 3, 3]),
    "integral": (sympy.Integral(sympy.sqrt(x**2 - y**2), (y, 0, x)), [sympy.pi / 16, sympy.pi]),
    "reversed limits": (sympy.Integral(y, (y, 1, x)), [sympy.Rational(-3, 8), sympy.Rational(3, 2)]),
    "sum": (1 + sympy.Sum(j**2, (j, 1, sympy.floor(2 * x) - 1)), [1, 15]),
}


@in_each_arithmetic
@pytest.mark.parametrize("name", FORMULAS)
def test_an_interpreted_formula_has_the_digits_of_its_arithmetic(name, arithmetic):
    formula, exact = FORMULAS[name]
    found = interpret(formula, {x: arithmetic.array([0.5, 2])}, arithmetic)
    assert max(map(error_of, found, map(sympy.S, exact))) < 50 * arithmetic.eps


def test_values_broadcast_and_every_symbol_needs_one():
    assert interpret(x / y, {x: np.array([[2.0], [4.0]]), y: np.array([1.0, 2.0])}, DOUBLE).tolist() == [[2, 1], [4, 2]]
    with pytest.raises(UnsupportedError, match="every symbol"):
        interpret(x / y, {x: np.ones(1)}, DOUBLE)


def test_the_magnitude_bounds_what_cancellation_costs():
    formula, near_one = ((x - 1) ** 7).expand(), np.linspace(0.99, 1.01, 41)
    value, size = (interpret(f, {x: near_one}, DOUBLE) for f in (formula, magnitude(formula)))
    assert size == pytest.approx((near_one + 1) ** 7)
    assert np.all(abs(value - (near_one - 1) ** 7) <= size * DOUBLE.eps)


def test_an_angle_is_rewritten_with_the_root_that_stands_beside_it():
    stable = stabilised(sympy.acos(x / y))
    assert stable.has(sympy.sqrt(y**2 - x**2))
    assert float(stable.subs({x: 1, y: 2})) == pytest.approx(math.pi / 3, rel=1e-15)


def test_an_integral_to_as_many_bits_as_are_asked_for():
    assert error_of(to_bits(sympy.Integral(1 / (1 + y**2), (y, 0, 1)), 100), sympy.pi / 4) < 2.0**-100


def test_a_heavy_sum_warns_if_it_may_lack_digits_that_are_asked_for():
    j = sympy.Symbol("j", integer=True, positive=True)
    total = Sum(1 / (j * (j + 1)), (j, 1, 10**6))
    exact = sympy.Rational(10**6, 10**6 + 1)
    assert float(2 * total + 1) == pytest.approx(float(2 * exact + 1), rel=1e-15)  # a warning would be an error
    for part, digits in ((total, 20), (total, 30), (total - exact + sympy.Rational(1, 10**14), 15)):
        with pytest.warns(gp.AccuracyWarning, match="too heavy"):
            part.evalf(digits)


@pytest.mark.parametrize("arithmetic", [DOUBLE, EXTENDED])
def test_legendres_integrals_on_arrays_are_those_of_mpmath(arithmetic):
    angles, parameters = np.meshgrid([0, 1e-9, -0.7, 1.2, np.pi / 2, 4], [-1e9, -2, 0, 0.3, 0.9, 1 - 2**-14])
    values = {x: arithmetic.array(angles), y: arithmetic.array(parameters)}
    precise = multiple(40)
    for call in (sympy.elliptic_f(x, y), sympy.elliptic_e(x, y), sympy.elliptic_k(y), sympy.elliptic_e(y)):
        exact = arithmetic.array(interpret(call, {name: precise.array(v) for name, v in values.items()}, precise))
        assert np.all(abs(interpret(call, values, arithmetic) - exact) <= 16 * arithmetic.eps * abs(exact))


def test_a_symbols_name_never_reaches_the_source_of_a_kernel():
    odd = sympy.Symbol("odd name")
    assert module_source(odd**2 + 1, (odd,)) == module_source(sympy.Symbol("z") ** 2 + 1, (sympy.Symbol("z"),))


@pytest.mark.parametrize(("count", "most"), [(0, 3), (7, 3), (7, 0), (2, 9)])
def test_blocks_give_every_row_once_and_in_order(count, most):
    assert in_blocks(np.negative, np.arange(count), most).tolist() == [-i for i in range(count)]


def test_ragged_pairs():
    assert np.transpose(ragged(np.array([2, 0, 1]))).tolist() == [[0, 0], [0, 1], [2, 0]]


def test_named_functions_have_one_value_by_every_route():
    """B_2(1/5) = 1/150, and R_F(0, 1/2, 1) = K(1/2)."""
    x, y = gp.symbols("x y")
    expression = parse("bernoulli(2, frac(x/y)) * R_F(0, y/2, y)", {"x": x, "y": y})
    expected = float(mpmath.ellipk(0.5)) / 150
    assert str(expression) == "R_F(0, y/2, y)*bernoulli(2, frac(x/y))"
    assert float(expression.subs({x: sympy.Rational(21, 5), y: 1})) == pytest.approx(expected, rel=1e-14)
    assert accurate(expression, (x, y))(4.2, 1) == pytest.approx(expected, rel=1e-11)
    for module in ("numpy", "mpmath"):
        assert sympy.lambdify((x, y), expression, module)(4.2, 1) == pytest.approx(expected, rel=1e-11)
