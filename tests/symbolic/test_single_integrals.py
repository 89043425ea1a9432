"""Formulas with at most one integral, where the covariogram is an integral itself, or the target is tilted."""

from itertools import pairwise

import numpy as np
import pytest
import sympy
from scipy.spatial.transform import Rotation

import geoprob as gp
from geoprob.geometry import facts
from geoprob.kernels.accurate import accurate
from geoprob.kernels.arithmetic import EXTENDED
from geoprob.kernels.interpret import interpret
from geoprob.symbolic.primitives import NoClosedForm, R, definite

SYMBOLS = a, b, c = gp.symbols("a b c")
TURN = Rotation.from_quat([1, 2, 2, 4])
# Either order of the two sizes, equal ones, and a probe that is longer than the target.
NUMBERS = (1.3, 0.8, 0.9), (0.6, 1.4, 1.7), (1, 1, 1), (0.5, 0.4, 2.3)


def ellipse(a, b):
    return gp.Ellipse(semi_axes=(a, b))


def stadium(a, b):
    return gp.Stadium(length=a, diameter=b)


def cylinder(a, b):
    return gp.Cylinder(diameter=a, height=b)


def box(a, b):
    return gp.Box(sides=(a, b, 1))


def rectangle(a, b):
    return gp.Rectangle(width=a, height=b)


# Each with the number of integrals that lie within one another.
DESIGNS = {
    "ellipse, disk": (1, lambda a, b, c: (ellipse(a, b), gp.Disk(diameter=c), {})),
    "square, ellipse": (1, lambda a, b, c: (gp.Square(side=c), ellipse(a, b), {})),
    "ellipse, circle": (1, lambda a, b, c: (ellipse(a, b), gp.Circle(diameter=c), {"within": 40})),
    "stadium, segment": (1, lambda a, b, c: (stadium(a, b), gp.Segment(length=c), {})),
    "stadium, lines": (1, lambda a, b, c: (stadium(a, b), gp.LineGrid(spacing=2 * c), {})),
    "cylinder, disk": (1, lambda a, b, c: (cylinder(a, b), gp.Disk(diameter=c), {})),
    "cylinder, segments": (1, lambda a, b, c: (cylinder(a, b), gp.SegmentGrid(length=c / 2, spacing=c), {})),
    "cylinder, points": (0, lambda a, b, c: (cylinder(a, b), gp.PointGrid(spacing=c), {})),
    "box, square": (1, lambda a, b, c: (box(a, b), gp.Square(side=c), {})),
    "box, points": (0, lambda a, b, c: (box(a, b), gp.PointGrid(spacing=c), {})),
    "cube, ball": (0, lambda a, b, c: (gp.Cube(side=a), gp.Ball(diameter=c), {})),
    "cube, planes": (0, lambda a, b, c: (gp.Cube(side=a), gp.PlaneGrid(spacing=c), {})),
    "spheroid, cube": (1, lambda a, b, c: (gp.Ellipsoid(semi_axes=(a, a, b)), gp.Cube(side=c), {})),
    "tilted cylinder": (1, lambda a, b, c: (cylinder(a, b), gp.PlaneGrid(spacing=c), {"orientation": TURN})),
}


def depth(node):
    if isinstance(node, sympy.Integral):
        return len(node.limits) + depth(node.function)
    return max(map(depth, node.args), default=0)


def at(expression, numbers):
    values = {x: EXTENDED.array(value) for x, value in zip(SYMBOLS, numbers, strict=True)}
    return float(interpret(expression, values, EXTENDED, 1e-13))


@pytest.mark.parametrize("name", DESIGNS)
def test_no_nest_is_left_and_quadrature_and_monte_carlo_agree(name):
    integrals, design = DESIGNS[name]
    *shapes, options = design(*SYMBOLS)
    second = gp.derive(*shapes, **options).second_moment
    assert depth(second) == integrals
    for numbers in NUMBERS:
        *shapes, options = design(*numbers)
        assert at(second, numbers) == pytest.approx(gp.moments(*shapes, **options).second_moment, rel=1e-10)
    sampled = gp.simulate(*shapes, **options, n=20_000, seed=1)
    assert abs(at(second, numbers) - sampled.second_moment) < 4.5 * sampled.standard_error.second_moment


@pytest.mark.parametrize("shape", [ellipse(2, 1), ellipse(0.01, 1), stadium(2, 1), stadium(1, 2), stadium(1, 0.02)])
def test_the_slope_adds_up_to_the_covariogram(shape):
    solid = facts.exact(shape)
    edges = sorted({0, *facts.kinks(solid)})
    slope = facts.isotropic_slope(solid, R)
    for start, end in pairwise(edges):
        fall = shape.isotropic_covariogram(float(end)) - shape.isotropic_covariogram(float(start))
        found = at(sympy.Integral(slope, (R, start, end)), NUMBERS[0])
        assert found == pytest.approx(fall, abs=1e-12 * shape.content)


@pytest.mark.parametrize("power", range(4))
@pytest.mark.parametrize("factor", [1 / a, R / (a * b)])
def test_the_angles_at_a_corner_of_a_box_have_primitives(power, factor):
    integrand = R**power * sympy.atan(factor * sympy.sqrt(R**2 - a**2 - b**2))
    limits = sympy.sqrt(a**2 + b**2), sympy.sqrt(a**2 + b**2 + c**2)
    exact, by_rule = definite(integrand, *limits), sympy.Integral(integrand, (R, *limits))
    assert at(exact, NUMBERS[0]) == pytest.approx(at(by_rule, NUMBERS[0]), rel=1e-13)


@pytest.mark.parametrize("divisor", [a, 2 * a])
def test_an_arctangent_without_a_real_pole_is_left_to_quadrature(divisor):
    with pytest.raises(NoClosedForm):
        definite(R * sympy.atan(sympy.sqrt(R**2 - a**2) / divisor), a, 2 * a)


def test_a_turned_square_is_right_at_every_angle_and_on_a_speck():
    variance = gp.derive(rectangle(a, 2 * a), gp.Square(side=1), orientation=b, within=40).compile()
    for width, angle in [(1, 0), (1, 1e-9), (1, np.pi / 2), (1, -2), (1e-5, 0.4)]:
        exact = gp.moments(rectangle(width, 2 * width), gp.Square(side=1), orientation=angle, within=40)
        assert variance(a=width, b=angle) == pytest.approx(exact.variance, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("target", "probe", "options"),
    [
        (cylinder(1e-4, 3), gp.PlaneGrid(spacing=1.1), {"orientation": TURN}),
        (cylinder(3, 1e-4), gp.PlaneGrid(spacing=1.1), {"orientation": TURN}),
        (gp.Box(sides=(1e-5, 2e-5, 1e-5)), gp.Square(side=2), {"orientation": TURN, "within": 40}),
        (ellipse(1e-5, 2e-5), gp.Square(side=2), {"orientation": 0.4, "within": 40}),
    ],
)
def test_no_integral_misses_a_thin_target(target, probe, options):
    second = gp.derive(target, probe, **options).second_moment
    exact = gp.moments(target, probe, **options).second_moment
    assert at(second, NUMBERS[0]) == pytest.approx(exact, rel=1e-8, abs=0)


def test_a_value_is_not_taken_for_zero_because_its_bound_is_far_too_high():
    """Each reciprocal of the rounded cosine raises the bound by 16 digits, and the integral ends mpmath at 128."""
    steep = sympy.Mul(*(1 / (sympy.cos(a) + k * sympy.cos(a) ** 2) for k in range(1, 10)))
    one = sympy.Integral(2 * b, (b, 0, 1)) * steep * sympy.cos(a) ** 9
    assert accurate(one, (a,))(np.pi / 2) == pytest.approx(1, rel=1e-10)


def test_an_ellipse_with_equal_axes_is_a_disk():
    second = gp.derive(ellipse(a, b), gp.Disk(diameter=3)).compile("second_moment")
    assert second(a=1, b=1) == pytest.approx(
        gp.moments(gp.Disk(diameter=2), gp.Disk(diameter=3)).second_moment, rel=1e-10
    )
