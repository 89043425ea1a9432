"""The examples of Voss and Cruz-Orive, sections 2 to 4 and appendix C, as `derive` gives them."""

import mpmath
import pytest
import sympy
from sympy import Integral, log, pi, sqrt

import geoprob as gp

d, h, l, s = gp.symbols("d h l s")
DISK, SQUARE = gp.Disk(diameter=d), gp.Square(side=s)


def at(expression, **values):
    return float(expression.subs({gp.symbols(name): sympy.Rational(str(x)) for name, x in values.items()}))


def test_chords_of_the_disk_and_the_square_are_2_9_and_2_10():
    assert gp.derive(DISK, gp.Line()).second_moment == 2 * d**2 / 3
    assert (gp.derive(SQUARE, gp.Line()).second_moment - (log(1 + sqrt(2)) + (1 - sqrt(2)) / 3) * s**2).expand() == 0


# For a probe's size of 0.3, 0.75, 1.3 and 1.9, computed independently of geoprob.
BOUNDED = {
    "3.10": (DISK, SQUARE, [0.0034591094195869283, 0.045819960856976504, 0.1239985726428019, 0.1952756035454332]),
    "3.11": (DISK, gp.Segment(length=s), [0.05687000602294928, 0.19883992533043582, 0.3214336415858593]),
    "3.15": (SQUARE, gp.Circle(diameter=d), [0.06795926009340962, 0.46882604404088946, 1.5467609657211352]),
    "C.1": (
        gp.Square(side=d),
        SQUARE.boundary,
        [0.5734658319651309, 1.0819394380278389, 0.943446219797268, 0.87604148781196],
    ),
    "3.20": (DISK, SQUARE.vertices, [5.8367046593453535, 1.5058754321875427, 1.0, 1.0]),
}


@pytest.mark.parametrize("equation", BOUNDED)
def test_bounded_probes_have_the_reference_values_in_every_range(equation):
    target, probe, values = BOUNDED[equation]
    second = gp.derive(target, probe).second_moment
    for size, value in zip((0.3, 0.75, 1.3, 1.9), values, strict=False):
        assert at(second, d=1, s=size) == pytest.approx(value, rel=1e-10)


def test_what_the_paper_leaves_as_integrals_has_closed_forms():
    closed = [gp.Segment(length=l), SQUARE.vertices, gp.LineGrid(spacing=h), gp.SegmentGrid(length=l, spacing=h)]
    assert not any(gp.derive(DISK, probe).second_moment.has(Integral) for probe in closed)
    assert not any(gp.derive(gp.Square(side=d), x).variance.has(Integral) for x in (SQUARE.boundary, SQUARE.vertices))


def test_hitting_measures_are_3_9_3_12_and_the_corrected_3_19():
    assert (gp.derive(DISK, SQUARE).hitting_measure - (pi * d**2 / 4 + s**2 + 2 * s * d)).expand() == 0
    assert (gp.derive(DISK, gp.Segment(length=l)).hitting_measure - (pi * d**2 / 4 + l * d)).expand() == 0
    assert at(gp.derive(gp.Square(side=d), SQUARE.boundary).hitting_measure, d=1, s=0.3) == pytest.approx(1.853944)


def test_the_corrected_3_15_is_twice_the_printed_one():
    squares = gp.derive(SQUARE, gp.Circle(diameter=d), within=h).second_moment * h / (pi * d)
    assert [at(squares, d=1, s=x) for x in (0.3, 0.85)] == pytest.approx([0.0257611, 0.636133], rel=2e-6)


def test_the_limits_that_the_paper_states():
    assert at(gp.derive(DISK, SQUARE).second_moment, d=1, s=1e9) == pytest.approx(float(pi / 4) ** 2, rel=1e-8)
    assert at(gp.derive(DISK, gp.Segment(length=l)).second_moment, d=1, l=1e9) == pytest.approx(2 / 3, rel=1e-8)
    assert at(gp.derive(DISK, SQUARE.vertices).second_moment, d=1, s=1e-9) == pytest.approx(16, rel=1e-7)


@pytest.mark.parametrize(
    ("probe", "variance"),
    [
        (gp.PointGrid(spacing=1), 0.5271303697460727),
        (gp.LineGrid(spacing=1), 0.04198166053487332),
        (gp.SegmentGrid(length=1, spacing=(2, 1)), 0.5737206705784219),
    ],
)
def test_grids_on_a_disk_are_4_13_to_4_16(probe, variance):
    assert at(gp.derive(DISK, probe).estimator.variance, d=4.2) == pytest.approx(variance, rel=1e-10)


def test_a_segment_and_its_ends_are_equally_precise_at_the_published_length():
    segment = gp.Segment(length=l)
    whole, ends = (gp.derive(gp.Disk(diameter=1), x, within=9).estimator.variance for x in (segment, segment.vertices))
    crossing = mpmath.findroot(sympy.lambdify(l, whole - ends, "mpmath"), 1.3)
    assert float(crossing) == pytest.approx(1.318407234562, abs=1e-12)
