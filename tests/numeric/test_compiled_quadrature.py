"""The compiled quadrature of closed forms, against exact integrals and against the general code at more digits."""

import itertools
import math

import numpy as np
import pytest
import sympy

import geoprob as gp
from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.lattice import count_within, indices_within
from geoprob.kernels import carlson, lanes, panels
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, multiple
from geoprob.kernels.jit import jit
from geoprob.kernels.lambdified import panel_formula
from geoprob.kernels.panels import Factor, integrate_product
from geoprob.numeric.effort import Effort, OutOfReach
from geoprob.numeric.hitting.measure import hitting_by_formula
from geoprob.numeric.pairing.covariograms import IsotropicCovariogram
from geoprob.numeric.pairing.lattice_vectors import shells
from geoprob.numeric.pairing.radial import on_planes
from geoprob.numeric.routes import table
from geoprob.numeric.routes.distance_weight import over_distances
from geoprob.numeric.routes.real_space import real_space, single_isotropic

x, a, p = sympy.symbols("x a p", positive=True)

# Extreme ratios, and sizes at and next to those at which a kink of one shape meets a kink of the other
KINKS = np.sqrt([1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3])
SIZES = np.r_[np.geomspace(1e-8, 1e8, 9), np.outer(KINKS, 1 + np.array([-1e-4, -1e-9, -2e-16, 0, 3e-16, 1e-7])).ravel()]


def isotropic(target, probe):
    return Design.of(target, probe, "isotropic", None, "content")


@jit
def lane_atan2(y, x):
    return lanes.atan2(y, x)


def test_the_arctangent_for_lanes_is_within_two_ulps():
    points = [*np.random.default_rng(1).normal(size=(5000, 2)).tolist(), (0.0, 1.0), (1.0, 0.0), (1e-300, 1.0)]
    for point in [*points, (0.0, 0.0), (0.0, -1.0), (1.0, 1.0), (1e200, -1e-200)]:
        assert abs(lane_atan2(*point) - math.atan2(*point)) <= 2 * math.ulp(math.atan2(*point))


@pytest.mark.parametrize("rtol", [1e-5, 1e-9, 1e-13])
def test_the_error_holds_at_singularities_that_are_not_listed(rtol):
    places, powers = (grid.ravel() for grid in np.meshgrid([0, 0.123, 0.5, 0.77, 1], [0.3, 0.5, 1, 2.5]))
    formula = panel_formula(abs(x - a) ** p, (x, a, p), [0, 1])
    found, _ = integrate_product(Factor(formula, (places, powers)), None, 0, rtol)
    exact = (places ** (powers + 1) + (1 - places) ** (powers + 1)) / (powers + 1)
    assert np.all(abs(found.value - exact) <= found.error + DOUBLE.eps)
    assert np.all(found.error < 2 * panels.MAX_DEPTH * rtol * exact)


def test_the_bound_of_a_case_is_a_kink_though_it_is_not_listed():
    steps = 3 * sympy.Piecewise((1, x <= a), (x, True)) + sympy.Piecewise((1, x > 2 * a), (0, True))
    found, nodes = integrate_product(Factor(panel_formula(steps, (x, a), [0, 1]), (0.3,)), None, 0, 1e-13)
    assert found.value == pytest.approx(3 * (0.3 + (1 - 0.09) / 2) + 0.4, rel=1e-15)
    assert nodes == 3 * lanes.LANES


@pytest.mark.parametrize(
    ("target", "probe"),
    [
        (gp.Disk(diameter=1), gp.Square(side=SIZES)),
        (gp.Disk(diameter=1), gp.Disk(diameter=SIZES)),
        (gp.Square(side=1), gp.Segment(length=SIZES)),
        (gp.Square(side=1), gp.Circle(diameter=SIZES)),
        (gp.Cube(side=1), gp.Ball(diameter=SIZES).boundary),
        (gp.Cube(side=1), gp.Square(side=SIZES)),
        (gp.Cube(side=1), gp.Ball(diameter=SIZES)),
        (gp.Cube(side=SIZES), gp.Plane()),
        (gp.Rectangle(width=1, height=SIZES), gp.Line()),
        (gp.Rectangle(width=SIZES, height=1), gp.Disk(diameter=1)),
        (gp.Annulus(inner_diameter=np.array([1e-6, 1 / 3, 0.5, 0.9, 1 - 1e-4]), outer_diameter=1), gp.Line()),
    ],
    ids=lambda shape: type(shape).__name__,
)
def test_it_agrees_with_the_general_code_within_its_error(target, probe):
    assert IsotropicCovariogram(target, Effort()).compiled() is not None
    design = isotropic(target, probe)
    compiled, general = single_isotropic(design, Effort(DOUBLE, 1e-13)), single_isotropic(design, Effort(EXTENDED))
    assert np.all(abs(compiled.value - general.value) <= compiled.error + general.error)
    if len(facts.sizes(target)) == 1:  # a thin shape's closed form cancels, and says so
        assert np.all(compiled.error < 1e-12 * compiled.value)


@pytest.mark.parametrize("size", [1e-3, 1, 2 / math.sqrt(2), 3 * (1 + 1e-9), 4.2])
def test_grids_of_lines_and_planes_agree_with_the_general_code(size):
    for target in (gp.Ball(diameter=size), gp.Cube(side=size)):
        lines, planes = (isotropic(target, grid(spacing=1)) for grid in (gp.LineGrid, gp.PlaneGrid))
        for design, quick, general in ((lines, real_space, real_space), (planes, on_planes, over_distances)):
            found, precise = quick(design, Effort(DOUBLE, 1e-15)), general(design, Effort(EXTENDED))
            assert abs(found.value - precise.value) <= found.error + precise.error
            assert found.error < 1e-9 * found.value


@pytest.mark.parametrize("length", [1e-7, 0.5, 1])
@pytest.mark.parametrize("target", [gp.Disk(diameter=3), gp.Square(side=0.01), gp.Cube(side=2 + 1e-9)], ids=repr)
def test_grids_of_segments_agree_with_the_general_code(target, length):
    design = isotropic(target, gp.SegmentGrid(length=length, spacing=1))
    found, precise = real_space(design, Effort(DOUBLE, 1e-15)), real_space(design, Effort(EXTENDED))
    assert abs(found.value - precise.value) <= found.error + precise.error < 1e-9 * found.value


@pytest.mark.parametrize("size", [1e-3, 1, 3 * (1 + 1e-9), 14])
def test_a_disk_s_lines_in_closed_form_agree_with_it(size):
    design = isotropic(gp.Disk(diameter=size), gp.LineGrid(spacing=1))
    found, closed = real_space(design, Effort(DOUBLE, 1e-15)), real_space(design, Effort(EXTENDED))
    assert abs(found.value - closed.value) <= found.error + closed.error < 1e-9 * found.value


@pytest.mark.parametrize("spacing", [0.3, 7, sympy.sqrt(2)])
def test_lattices_that_share_a_unit_basis_keep_their_own_cells_and_shells(spacing):
    lattice = gp.Lattice.hexagonal(spacing=spacing)
    assert facts.cell_content(lattice) == sympy.sqrt(3) / 2 * sympy.nsimplify(spacing) ** 2
    lengths, counts = shells(lattice, 2.1 * float(spacing), DOUBLE)
    assert lengths == pytest.approx(float(spacing) * np.sqrt([0, 1, 3, 4])) and counts.tolist() == [1, 6, 6, 6]


def test_the_routes_that_are_kept_for_a_kind_are_those_of_all_its_sizes(monkeypatch):
    def chosen():
        probes = [gp.Line(), gp.Segment(length=1), gp.Disk(diameter=1), gp.Square(side=1)]
        probes += [gp.PointGrid(spacing=1), gp.LineGrid(spacing=1), gp.QuadratGrid(side=1, spacing=1)]
        in_space = [*probes, gp.Plane(), gp.Ball(diameter=1), gp.Cube(side=1), gp.PlaneGrid(spacing=1)]
        for size in (1e-3, 1, 2, 90):
            pairs = [(target, probe) for target in (gp.Disk(diameter=size), gp.Square(side=size)) for probe in probes]
            pairs += [(target, probe) for target in (gp.Ball(diameter=size), gp.Cube(side=size)) for probe in in_space]
            pairs.append((gp.Ellipsoid(semi_axes=(2, 2, size)).boundary, gp.LineGrid(spacing=1)))
            pairs.append((gp.Disk(diameter=3), gp.QuadratGrid(side=min(size, 1), spacing=1)))
            yield [table.routes_for(isotropic(*pair), in_mpmath=False) for pair in pairs]
            for side, angle in itertools.product((sympy.sqrt(size), size), (-0.3, 0)):
                fixed = Design.of(gp.Square(side=side), gp.PointGrid(spacing=1), angle, None, "content")
                yield table.routes_for(fixed, in_mpmath=False)

    kept = list(chosen())
    monkeypatch.setattr(table, "_rows_to_ask", lambda _: (table.SOLE, table.IN_TURN))
    assert kept == list(chosen())


def test_threads_change_no_digit(monkeypatch):
    curve = gp.Disk(diameter=1), gp.Square(side=np.linspace(0.01, 3, 500))
    alone = gp.moments(*curve)
    monkeypatch.setattr(panels, "_ROWS_A_TASK", 64)
    monkeypatch.setenv("GEOPROB_THREADS", "2")
    assert np.array_equal(gp.moments(*curve).variance, alone.variance)


def test_its_work_is_counted():
    with pytest.raises(OutOfReach):
        real_space(isotropic(gp.Disk(diameter=1000), gp.LineGrid(spacing=1)), Effort(DOUBLE, 1e-15, 50_000))


@pytest.mark.parametrize("squares", [(1, 2, 3), (3, 0, 1), (0, 4, 0), (2, 2, 2), (1e-60, 1, 1e60), (1e-60, 0, 1e60)])
def test_carlsons_integral_in_extended_doubles_is_within_its_bound(squares):
    wide = multiple(40)
    found = EXTENDED.call("elliprg", *EXTENDED.array(squares)[:, None])[0]
    with wide.active():
        assert (
            abs(wide.number(found) / wide.call("elliprg", *wide.array(squares)) - 1) < carlson.ULPS / 8 * EXTENDED.eps
        )


def test_a_hitting_measure_in_machine_numbers_is_within_its_error():
    wide = multiple(30)
    for sizes in (0.7, SIZES[::6]):
        found = hitting_by_formula(isotropic(gp.Cube(side=0.3), gp.Ball(diameter=sizes)), DOUBLE)
        for value, error, size in zip(*np.atleast_1d(*found, sizes), strict=True):
            with wide.active():
                exact = hitting_by_formula(isotropic(gp.Cube(side=0.3), gp.Ball(diameter=float(size))), wide).value
                assert abs(exact - float(value)) <= error < 4e-15 * value


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_cubic_lattice_has_the_shells_and_the_cell_of_any_other_basis_of_it(dim):
    basis = 0.3 * np.eye(dim)
    upright, sheared = gp.Lattice(basis), gp.Lattice(np.tril(np.ones((dim, dim))) @ basis)
    lengths, counts = shells(upright, 1.5, DOUBLE)
    every = np.linalg.norm(indices_within(facts.basis(sheared), 1.5) @ facts.basis(sheared), axis=1)
    assert np.repeat(lengths, counts) == pytest.approx(np.sort(every))
    assert facts.cell_content(upright) == facts.cell_content(sheared) == sympy.Rational(3, 10) ** dim
    assert count_within(basis, 1.5) == pytest.approx(count_within(facts.basis(sheared), 1.5))


def test_shapes_share_a_template_only_if_they_differ_in_their_sizes_alone():
    def template(value):
        return facts.template(value)[0]

    assert template(gp.Ball(diameter=1)) is template(gp.Ball(diameter=np.array([2.0, 3.0])))
    assert template(gp.Ball(diameter=1)) != template(gp.Ball(diameter=1, dim=4))
    assert template(gp.Lattice([(1, 1), (0, 1)])) != template(gp.Lattice([(1, -1), (0, 1)]))
    assert facts.kind(isotropic(gp.Polygon([(0, 0), (1, 0), (0, 1)]), gp.Line())) is None
