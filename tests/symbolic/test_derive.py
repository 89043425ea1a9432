"""`derive` against `moments`, which integrates numerically, and against `simulate`, which uses no formula."""

import pickle

import numpy as np
import pytest
import sympy
from scipy.spatial.transform import Rotation
from sympy import Rational, pi

import geoprob as gp
from geoprob.kernels.arithmetic import EXTENDED
from geoprob.kernels.interpret import interpret

SYMBOLS = a, b, c, d = gp.symbols("a b c d")
NUMBERS = 1.3, 0.8, 0.55, 2.3
TURN = Rotation.from_quat([1, 2, 2, 4])

DESIGNS = {
    "rectangle, segment": lambda a, b, c, d: (gp.Rectangle(width=a, height=b), gp.Segment(length=1), {}),
    "segment as target": lambda a, b, c, d: (gp.Segment(length=d), gp.Square(side=a), {}),
    "rectangle's boundary": lambda a, b, c, d: (gp.Disk(diameter=a), gp.Rectangle(width=b, height=1).boundary, {}),
    "triangle's boundary": lambda a, b, c, d: (
        gp.Disk(diameter=a),
        gp.RegularPolygon(sides=3, side=b).boundary,
        {"within": 9},
    ),
    "hexagon, line": lambda a, b, c, d: (gp.RegularPolygon(sides=6, side=a), gp.Line(), {}),
    "annulus, line": lambda a, b, c, d: (gp.Annulus(inner_diameter=b, outer_diameter=d), gp.Line(), {}),
    "ellipse, segment": lambda a, b, c, d: (gp.Ellipse(semi_axes=(a, b)), gp.Segment(length=d), {}),
    "cylinder, plane": lambda a, b, c, d: (gp.Cylinder(diameter=a, height=b), gp.Plane(), {}),
    "ball, sphere": lambda a, b, c, d: (gp.Ball(diameter=a), gp.Ball(diameter=b).boundary, {}),
    "ball, disk": lambda a, b, c, d: (gp.Ball(diameter=a), gp.Disk(diameter=b), {"within": 9}),
    "hexagonal grid": lambda a, b, c, d: (gp.Square(side=d), gp.Grid(gp.Point(), gp.Lattice.hexagonal(spacing=c)), {}),
    "quadrats": lambda a, b, c, d: (gp.Disk(diameter=d), gp.QuadratGrid(side=c, spacing=a), {}),
    "strips": lambda a, b, c, d: (gp.Disk(diameter=d), gp.SlabGrid(thickness=c, spacing=a), {}),
    "square grid of lines": lambda a, b, c, d: (gp.Disk(diameter=d), gp.SquareLineGrid(spacing=a), {}),
    "slabs": lambda a, b, c, d: (gp.Ball(diameter=d), gp.SlabGrid(thickness=c, spacing=a), {}),
    "lines in space": lambda a, b, c, d: (gp.Ball(diameter=d), gp.LineGrid(spacing=b), {}),
    "long needle": lambda a, b, c, d: (gp.Segment(length=d), gp.SquareLineGrid(spacing=(a, b)), {}),
    "circle, lines": lambda a, b, c, d: (gp.Circle(diameter=d), gp.LineGrid(spacing=b), {}),
    "fixed needle": lambda a, b, c, d: (gp.Segment(length=d), gp.LineGrid(spacing=b), {"orientation": c}),
    "fixed outline": lambda a, b, c, d: (
        gp.Polygon([(0, 0), (d, 0), (1, a)]).boundary,
        gp.LineGrid(spacing=b),
        {"orientation": c},
    ),
    "right triangle, line": lambda a, b, c, d: (gp.Polygon([(0, 0), (a, 0), (0, 2 * a)]), gp.Line(), {}),
    "fixed segment": lambda a, b, c, d: (gp.Rectangle(width=a, height=b), gp.Segment(length=1), {"orientation": c}),
    "fixed lines": lambda a, b, c, d: (gp.Rectangle(width=a, height=d), gp.LineGrid(spacing=b), {"orientation": c}),
    "fixed points": lambda a, b, c, d: (gp.Ellipse(semi_axes=(a, d)), gp.PointGrid(spacing=b), {"orientation": c}),
    "fixed quadrats": lambda a, b, c, d: (gp.Square(side=d), gp.QuadratGrid(side=c, spacing=b), {"orientation": 0}),
    "fixed planes": lambda a, b, c, d: (
        gp.Ellipsoid(semi_axes=(a, b, d)),
        gp.PlaneGrid(spacing=c),
        {"orientation": TURN},
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_formulas_agree_with_quadrature_and_monte_carlo(name):
    *shapes, options = DESIGNS[name](*SYMBOLS)
    formula = gp.derive(*shapes, **options)
    values = {x: EXTENDED.array(value) for x, value in zip(SYMBOLS, NUMBERS, strict=True)}
    mean, variance = (float(interpret(x, values, EXTENDED, 1e-15)) for x in (formula.mean, formula.variance))
    *shapes, options = DESIGNS[name](*NUMBERS)
    exact, sampled = gp.moments(*shapes, **options), gp.simulate(*shapes, **options, n=20_000, seed=1)
    assert (mean, variance) == pytest.approx((exact.mean, exact.variance), rel=1e-9)
    assert abs(variance - sampled.variance) < 4.5 * sampled.standard_error.variance


def test_buffons_needle_short_and_long():
    needle = gp.derive(gp.Segment(length=a), gp.LineGrid(spacing=1))
    assert needle.mean == 2 * a / pi
    assert needle.variance.subs(a, Rational(1, 2)).expand() == 1 / pi - 1 / pi**2
    # A needle of two spacings crosses twice with probability (2/π)(√3 - π/3).
    twice = 2 * (sympy.sqrt(3) - pi / 3) / pi
    assert float(needle.second_moment.subs(a, 2)) == pytest.approx(float(4 / pi + 2 * twice), rel=1e-14)


def test_a_ball_on_n_planes_has_a_squared_ce_of_one_in_5_n_to_the_fourth():
    assert gp.derive(gp.Ball(diameter=7), gp.PlaneGrid(spacing=1)).ce ** 2 == Rational(1, 5 * 7**4)


def test_dimensions_may_be_symbols():
    n, q = gp.symbols("n q")
    section = gp.derive(gp.Ball(diameter=2, dim=n), gp.Flat(dim=q))
    assert section.mean.subs({n: 3, q: 1}) == Rational(4, 3)
    assert section.second_moment.subs({n: 4, q: 2}) == pi**2 / 3
    sphere = gp.derive(gp.Ball(diameter=2, dim=n).boundary, gp.Flat(dim=q))
    assert sphere.mean.subs({n: 3, q: 2}) == pi**2 / 2  # the mean of 2π sqrt(1 - z²)
    with pytest.raises(gp.UnsupportedError, match="its mean works"):
        sphere.variance  # noqa: B018


def test_a_disk_is_a_ball_of_two_dimensions_to_a_flat_of_any():
    flat = gp.Flat(dim=gp.symbols("q"))
    assert gp.derive(gp.Disk(diameter=a), flat).variance == gp.derive(gp.Ball(diameter=a, dim=2), flat).variance


def test_the_mean_of_a_surface_works_where_its_second_moment_does_not():
    formula = gp.derive(gp.Cube(side=a).boundary, gp.PlaneGrid(spacing=b))
    assert formula.mean == pi / 4 * 6 * a**2 / b
    assert formula.to_dict()["variance"] is None
    assert "its mean works" in str(formula)


def test_a_missing_hitting_measure_names_within():
    design = gp.Ellipse(semi_axes=(a, b)), gp.Rectangle(width=1, height=2).vertices
    with pytest.raises(gp.UnsupportedError, match="within="):
        gp.derive(*design).mean  # noqa: B018
    assert gp.derive(*design, within=c).mean == 4 * pi * a * b / c


@pytest.mark.parametrize("names", ["r theta", "j k", "t p", "s d"])
def test_no_name_is_captured_by_a_bound_variable(names):
    x, y = gp.symbols(names)
    points = gp.derive(gp.Disk(diameter=x), gp.PointGrid(spacing=y)).variance
    assert float(points.subs({x: Rational(21, 5), y: 1})) == pytest.approx(0.5271303697460727, rel=1e-12)
    arcs = gp.derive(gp.Square(side=x), gp.Circle(diameter=y)).second_moment
    assert float(arcs.subs({x: Rational(3, 4), y: 1})) == pytest.approx(0.46882604404088946, rel=1e-10)


def test_numbers_expressions_and_symbols_mix():
    general = gp.derive(gp.Disk(diameter=a), gp.Segment(length=b)).variance
    tied = gp.derive(gp.Disk(diameter=c + 1), gp.Segment(length=(c + 1) / 2)).variance
    plain = gp.derive(gp.Disk(diameter=3), gp.Segment(length=1.5)).variance
    values = [general.subs({a: 3, b: Rational(3, 2)}), tied.subs(c, 2), plain]
    assert [float(x) for x in values] == pytest.approx([float(plain)] * 3, rel=1e-14)


def test_a_stored_formula_is_not_derived_again(monkeypatch):
    monkeypatch.setattr("geoprob.symbolic.engine.second_integral", None)
    assert gp.derive(gp.Square(side=2), gp.Square(side=c).boundary).second_moment.has(c)


def test_equal_sides_give_the_limit_of_unequal_ones():
    second = gp.derive(gp.Square(side=a), gp.Square(side=b).boundary).second_moment
    below, equal, above = (second.subs({a: 1, b: 1 + Rational(i, 10**20)}).evalf(30) for i in (-1, 0, 1))
    assert abs(below - equal) + abs(above - equal) < 1e-18


def test_a_result_survives_pickling():
    formula = gp.derive(gp.Disk(diameter=a), gp.PointGrid(spacing=b))
    assert pickle.loads(pickle.dumps(formula)).estimator.variance == formula.estimator.variance  # noqa: S301


def test_an_estimator_that_was_pickled_with_its_formula_alone_still_derives():
    estimator = gp.derive(gp.Disk(diameter=a), gp.Line()).estimator
    del vars(estimator)["_derived"]  # as 0.1.0 wrote it
    assert pickle.loads(pickle.dumps(estimator)).second_moment == 2 * a**4 / 3  # noqa: S301


@pytest.mark.parametrize(
    ("probe", "options", "cause"),
    [
        (gp.Segment(length=1), {"within": 1}, "every hit"),
        (gp.Segment(length=np.ones(2)), {}, "array"),
        (gp.Plane(), {}, "dimensions"),
    ],
)
def test_bad_input_names_its_cause(probe, options, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.derive(gp.Disk(diameter=1), probe, **options)


def test_the_origin_of_a_lattice_is_no_division_by_zero():
    design = gp.Cylinder(diameter=1, height=0.8), gp.PointGrid(spacing=1)
    assert float(gp.derive(*design).variance.evalf(15)) == pytest.approx(gp.moments(*design).variance, rel=1e-10)


def test_a_derivation_reports_its_progress_and_can_be_stopped():
    side, reports = gp.symbols("side"), []

    def stop_once(done, total):
        reports.append((done, total))
        if len(reports) == 2:
            raise KeyboardInterrupt

    design = gp.RegularPolygon(sides=3, side=side), gp.Segment(length=1)
    formula = gp.derive(*design, progress=stop_once)
    with pytest.raises(KeyboardInterrupt):
        formula.second_moment  # noqa: B018
    assert 0 < reports[0][0] < reports[1][0] < reports[1][1]
    assert formula.second_moment == gp.derive(*design).second_moment
    assert reports[-1][0] == reports[-1][1]
    assert pickle.loads(pickle.dumps(formula)).mean == formula.mean  # noqa: S301
