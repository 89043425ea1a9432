"""Compiled formulas keep their digits where a closed form cancels."""

import numpy as np
import pytest
import sympy

import geoprob as gp

d, s = gp.symbols("d s")
SIZES = [1e-6, 1e-3, 0.3, 0.5**0.5, 1 - 1e-13, 1, 2**0.5, 1e6]


@pytest.mark.parametrize(
    "design",
    [
        (gp.Disk(diameter=d), gp.Segment(length=s)),
        (gp.Disk(diameter=d), gp.Square(side=s)),
        (gp.Square(side=d), gp.Square(side=s).boundary),
    ],
)
def test_ten_digits_at_the_ends_and_on_the_kinks(design):
    formula = gp.derive(*design)
    exact = [float(formula.variance.subs({d: 1, s: sympy.Rational(repr(x))}).evalf(20)) for x in SIZES]
    assert formula.compile("variance")(d=1.0, s=SIZES) == pytest.approx(exact, rel=1e-10, abs=0)


def test_a_tiny_probe_is_a_point():
    """Inside the disk it has all its length, and the rim's share of the variance is 4 l / (3 π d) of its square."""
    ce = gp.derive(gp.Disk(diameter=d), gp.Segment(length=s)).compile("estimator.ce")(d=1, s=1e-12)
    assert ce**2 == pytest.approx(1e-12 * 8 / (3 * np.pi), rel=1e-9, abs=0)


def test_a_ball_on_5000_planes_keeps_its_digits():
    ce = gp.derive(gp.Ball(diameter=d), gp.PlaneGrid(spacing=s)).compile("ce")
    assert ce(d=5000, s=1) == pytest.approx(1 / (5**0.5 * 5000**2), rel=1e-10, abs=0)


def test_a_variance_of_zero_is_zero():
    variance = gp.derive(gp.Circle(diameter=d), gp.LineGrid(spacing=s)).compile("variance")
    assert list(variance(d=[3, 3.5], s=1)) == [0, 1]


def test_arrays_broadcast_and_a_fine_grid_is_summed_or_refused():
    variance = gp.derive(gp.Disk(diameter=d), gp.PointGrid(spacing=s)).compile("estimator.variance")
    scale = np.array([[1], [10]])
    expected = np.array([0.5271303697460727, 83.58067313775732]) * scale**4
    assert variance(d=np.array([4.2, 400.5]) * scale, s=scale) == pytest.approx(expected, rel=1e-8)
    with pytest.raises(gp.InputError, match="limit"):
        variance(d=1e6, s=1)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"d": 1}, "by name"),
        ({"d": 1, "s": -1}, "positive"),
        ({"d": 1, "s": np.nan}, "finite"),
        ({"d": 1, "s": 1, "x": 1}, "unknown symbol"),
        ({"d": [1, 2], "s": [1, 2, 3]}, "broadcast"),
    ],
)
def test_bad_values_name_their_cause(values, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.derive(gp.Disk(diameter=d), gp.Segment(length=s)).compile("variance")(**values)


def test_a_mistyped_field_gets_a_suggestion():
    with pytest.raises(gp.InputError, match="did you mean 'variance'"):
        gp.derive(gp.Disk(diameter=d), gp.Line()).compile("varience")


@pytest.mark.parametrize(
    ("target", "probe", "options", "cause"),
    [
        (gp.Annulus(inner_diameter=s, outer_diameter=d), gp.Line(), {}, "smaller"),
        (gp.Disk(diameter=1), gp.SegmentGrid(length=s, spacing=d), {}, "overlap"),
        (gp.Disk(diameter=s), gp.Line(), {"within": d}, "every hit"),
    ],
)
def test_numbers_that_make_no_design_are_refused(target, probe, options, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.derive(target, probe, **options).compile("mean")(d=1, s=[0.5, 2])


def test_an_angle_may_lie_along_either_axis_or_be_negative():
    target, probe, angles = gp.Rectangle(width=1.3, height=2.3), gp.LineGrid(spacing=1), [0, 1e-9, -0.4, np.pi / 2]
    exact = [gp.moments(target, probe, orientation=angle).variance for angle in angles]
    assert gp.derive(target, probe, orientation=s).compile("variance")(s=angles) == pytest.approx(exact, rel=1e-9)
