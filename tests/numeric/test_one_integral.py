"""Ellipses, ellipsoids, cylinders and boxes, whose mean over directions is taken last."""

import mpmath
import numpy as np
import pytest
import sympy

import geoprob as gp
from geoprob.geometry.design import Design
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, multiple
from geoprob.kernels.elliptic import complete_first, complete_integrals, first_kind
from geoprob.numeric import search
from geoprob.numeric.effort import Effort
from geoprob.numeric.routes import affine_balls, prism_base, real_space

a, b, c, l = gp.symbols("a b c l")
ELLIPSE, ELLIPSOID = gp.Ellipse(semi_axes=(3, 2)), gp.Ellipsoid(semi_axes=(3, 2, 1))
CYLINDER, BOX = gp.Cylinder(diameter=2, height=3), gp.Box(sides=(3, 2, 1))
GRIDS = gp.PointGrid(spacing=2.5), gp.LineGrid(spacing=2.5), gp.PlaneGrid(spacing=1.5)


def depth(node):
    if isinstance(node, sympy.Integral):
        return len(node.limits) + depth(node.function)
    return max(map(depth, node.args), default=0)


def own_route(target):
    return prism_base.ROUTE if isinstance(target, gp.Box | gp.Cylinder) else affine_balls.ROUTE


def run(route, target, probe, arithmetic=DOUBLE):
    return route.run(Design.of(target, probe, "isotropic", None, "content"), Effort(arithmetic))


@pytest.mark.parametrize(
    ("target", "probe", "value"),
    [
        (gp.Ellipse(semi_axes=(a, b)), gp.Line(), 15.363135701168346),
        (gp.Ellipsoid(semi_axes=(a, b, c)), gp.Line(), 5.1702096522173075),
        (gp.Ellipsoid(semi_axes=(a, b, c)), gp.Plane(), 45.871344114742605),
        (gp.Box(sides=(a, b, c)), gp.Plane(), 5.746531736845909),
    ],
)
def test_a_closed_form_has_the_thirty_digits_of_quadrature_in_any_order_of_the_axes(target, probe, value):
    formula = gp.derive(target, probe).second_moment
    assert not formula.has(sympy.Integral, sympy.Min, sympy.Max)
    numbers = {gp.Ellipse: ELLIPSE, gp.Ellipsoid: ELLIPSOID, gp.Box: BOX}[type(target)]
    found = gp.moments(numbers, probe, digits=30).second_moment
    assert float(found) == pytest.approx(value, rel=1e-14)
    with mpmath.workdps(40):
        for sizes in ({a: 3, b: 2, c: 1}, {a: 2, b: 3, c: 1}):
            assert abs(mpmath.mpf(formula.subs(sizes).evalf(40)) / found - 1) < 1e-30


def test_a_very_thin_ellipse_keeps_its_digits_in_the_compiled_formula():
    compiled = gp.derive(gp.Ellipse(semi_axes=(a, b)), gp.Line()).compile("second_moment")
    expected = 8e-14 * np.log(4e7) / 3  # K tends to log(4a/b), and E to 1
    assert compiled(a=[1, 1e-7], b=[1e-7, 1]) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("target", [gp.Stadium(length=a, diameter=b), gp.Cylinder(diameter=a, height=b), BOX])
def test_a_line_leaves_one_integral(target):
    formula = gp.derive(target, gp.Line()).second_moment
    assert len(formula.atoms(sympy.Integral)) == depth(formula) == 1
    numbers = {gp.Stadium: gp.Stadium(length=2, diameter=3), gp.Cylinder: CYLINDER, gp.Box: BOX}[type(target)]
    expected = gp.moments(numbers, gp.Line()).second_moment
    assert float(formula.subs({a: 2, b: 3})) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("target", "probe"),
    [
        (ELLIPSE, gp.Segment(length=5)),
        (ELLIPSOID, gp.Ball(diameter=3)),
        (gp.Ball(diameter=3), gp.Ellipsoid(semi_axes=(2, 1, 2))),
        (gp.Ellipsoid(semi_axes=(1, 2, 1)), gp.PlaneGrid(spacing=1.5)),
        (CYLINDER, gp.LineGrid(spacing=3.3)),
        (CYLINDER, gp.Segment(length=3.2)),
        (BOX, gp.PlaneGrid(spacing=2.1)),
    ],
)
def test_other_probes_leave_no_nest(target, probe):
    formula = gp.derive(target, probe).second_moment
    assert depth(formula) == 1
    assert float(formula.evalf(10)) == pytest.approx(gp.moments(target, probe).second_moment, rel=1e-9)


def test_an_ellipsoid_in_symbols_may_turn_out_a_ball():
    formula = gp.derive(gp.Ellipsoid(semi_axes=(a, b, c)), gp.Segment(length=l)).second_moment
    ball = gp.derive(gp.Ball(diameter=4), gp.Segment(length=3)).second_moment
    assert sympy.simplify(formula.subs({a: 2, b: 2, c: 2, l: 3}, simultaneous=True) - ball) == 0


@pytest.mark.parametrize(
    ("target", "probe"),
    [(ELLIPSE, grid) for grid in GRIDS[:2]]
    + [(ELLIPSOID, grid) for grid in GRIDS]
    + [(target, grid) for target in (CYLINDER, BOX) for grid in GRIDS[1:]],
)
def test_thirty_digits_on_a_grid_agree_with_the_lattice_sum_and_with_monte_carlo(target, probe):
    found = gp.moments(target, probe, digits=30)
    assert found.method == own_route(target).name
    assert found.error < 1e-30 * found.variance
    summed = run(real_space.LATTICE_SUM, target, probe)
    assert abs(float(found.variance) - summed.value) <= summed.error < 1e-9 * summed.value
    sampled = gp.simulate(target, probe, n=20_000, seed=1)
    assert abs(sampled.variance - float(found.variance)) < 4 * sampled.standard_error.variance


def test_an_ellipsoid_that_is_round_has_the_digits_of_a_ball():
    for probe in GRIDS:
        round_, ball = (
            gp.moments(x, probe, digits=30) for x in (gp.Ellipsoid(semi_axes=(2, 2, 2)), gp.Ball(diameter=4))
        )
        assert abs(round_.variance - ball.variance) <= round_.error + ball.error


@pytest.mark.parametrize(
    ("target", "probe"),
    [
        (gp.Ellipse(semi_axes=(0.00065, 1)), gp.LineGrid(spacing=0.7)),
        (gp.Ellipsoid(semi_axes=(1, 1.000000001, 0.055)), gp.PlaneGrid(spacing=0.483218)),
        (gp.Ellipsoid(semi_axes=(1, 0.001, 0.002)), gp.PointGrid(spacing=0.5)),
        (gp.Cylinder(diameter=0.00077, height=0.58), gp.Line()),
        (gp.Box(sides=(1, 1, 0.00063)), gp.LineGrid(spacing=0.5000000005)),
        (gp.Box(sides=(1, 1.0001, 0.028)), gp.LineGrid(spacing=0.265373)),
    ],
)
def test_thin_and_nearly_tied_sizes_hold_to_their_stated_errors(target, probe):
    rough, fine = (run(own_route(target), target, probe, arithmetic) for arithmetic in (DOUBLE, EXTENDED))
    assert abs(rough.value - fine.value) <= rough.error + fine.error < 1e-11 * fine.value


@pytest.mark.parametrize("target", [ELLIPSOID, CYLINDER, BOX])
def test_a_flat_of_no_dimension_is_a_point(target):
    lattice = gp.Lattice.bcc(spacing=2.5)
    flats, points = (gp.moments(target, gp.Grid(probe, lattice)) for probe in (gp.Flat(dim=0), gp.Point()))
    assert abs(flats.variance - points.variance) <= flats.error + points.error


@pytest.mark.parametrize(
    ("target", "probe"), [(CYLINDER, gp.LineGrid(spacing=0.7)), (gp.Box(sides=(1, 1, 1e-6)), gp.Plane())]
)
def test_doubles_at_the_light_nodes_cost_little_accuracy(target, probe, monkeypatch):
    mixed, summed_panels = run(prism_base.ROUTE, target, probe, EXTENDED), prism_base.summed_panels
    monkeypatch.setattr(prism_base, "summed_panels", lambda *arguments: summed_panels(*arguments[:-1]))
    pure = run(prism_base.ROUTE, target, probe, EXTENDED)
    assert abs(mixed.value - pure.value) <= mixed.error < 4 * pure.error


def test_a_second_pass_reaches_ten_digits_and_holds_to_its_error():
    target, probe = gp.Cylinder(diameter=4.2, height=6), gp.LineGrid(spacing=0.5)
    found, precise = gp.moments(target, probe), run(prism_base.ROUTE, target, probe, EXTENDED)
    assert found.method.startswith(prism_base.ROUTE.name)
    assert abs(found.variance - precise.value) <= found.error < 5e-11 * found.variance


def test_running_sums_over_shells_agree_with_a_term_for_each():
    target, wide = gp.Ellipsoid(semi_axes=(1, 0.7, 0.5)), multiple(24)
    probe = gp.Grid(gp.Point(), gp.Lattice([(1, 0.1, 0), (0.123457, 1.9, 0), (0, 0.2, 1.1)]))  # its shells are unsorted
    each = run(affine_balls.ROUTE, target, probe, EXTENDED)
    with wide.active():
        running = run(affine_balls.ROUTE, target, probe, wide)
        assert abs(running.value - wide.number(each.value)) <= float(each.error) < 1e-14 * running.value


@pytest.mark.parametrize(
    ("target", "probe", "cause"),
    [
        (ELLIPSOID, gp.PointGrid(spacing=0.02), "limit on work. Ask for fewer, use a coarser grid"),
        (CYLINDER, gp.SegmentGrid(length=0.5, spacing=1), "limit on work"),
        (CYLINDER, gp.Circle(diameter=1), "hitting measure has no formula. Give within="),
        (gp.Mask([[1, 1, 0], [0, 1, 1]], 0.4), gp.Segment(length=1), "doubles only"),
    ],
)
def test_a_refusal_of_digits_names_its_cause_before_any_work_in_mpmath(target, probe, cause, monkeypatch):
    monkeypatch.setattr(search._Search, "attempt", lambda *_: pytest.fail("it began to work"))
    with pytest.raises(gp.UnsupportedError, match=cause):
        gp.moments(target, probe, digits=30)


def test_digits_that_cancel_are_foreseen():
    found = gp.moments(gp.Ball(diameter=60.3), gp.PlaneGrid(spacing=1), digits=30)
    assert found.error < 1e-31 * found.variance
    assert sum(attempt.error is not None for attempt in found.attempts) == 1


@pytest.mark.parametrize("arithmetic", [DOUBLE, EXTENDED, multiple(40)])
def test_the_elliptic_integrals_are_those_of_mpmath(arithmetic):
    with arithmetic.active():
        x, y, z = arithmetic.array([[1e-9, 2, 1], [1e-6, 3, 1], [1, 0.5, 1]])
        pairs = [
            (complete_first(y, z, arithmetic), arithmetic.call("elliprf", 0 * x, y, z)),
            (first_kind(y, z, arithmetic, x), arithmetic.call("elliprf", x * x, x * x + y * y, x * x + z * z)),
            (complete_integrals(z, arithmetic)[1], arithmetic.call("ellipe", 1 - z * z)),
        ]
        for found, expected in pairs:
            assert np.max(abs(found / expected - 1)) < 8 * arithmetic.eps
