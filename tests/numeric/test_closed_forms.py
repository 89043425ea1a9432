"""The routes for a box or an ellipsoid at a fixed orientation, against the general pairing and Monte Carlo."""

from dataclasses import dataclass
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from scipy.spatial.transform import Rotation

import geoprob as gp
from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.product import Product
from geoprob.kernels.arithmetic import DOUBLE, EXTENDED, multiple
from geoprob.kernels.interpret import interpret
from geoprob.numeric.effort import Effort
from geoprob.numeric.hitting.measure import hitting_by_formula
from geoprob.numeric.pairing.cube_series import cube_series
from geoprob.numeric.routes import stretched_ball
from geoprob.numeric.routes.real_space import real_space

TURN = Rotation.from_quat([1, 2, 2, 4])
BOX, ELLIPSOID = gp.Box(sides=(2.3, 1.1, 3.6)), gp.Ellipsoid(semi_axes=(2, 0.7, 1.3))
AXES, BALL = "product over the axes", "sum on a ball"


def design_of(target, probe, orientation="isotropic"):
    return Design.of(target, probe, orientation, None, "content")


@pytest.mark.parametrize(
    ("target", "probe", "orientation", "method"),
    [
        (BOX, gp.PointGrid(spacing=(1, 0.5, 0.8)), 0, AXES),
        (BOX, gp.LineGrid(spacing=(0.5, 0.8)), 0, AXES),
        (BOX, gp.PlaneGrid(spacing=0.8), 0, AXES),
        (gp.Rectangle(width=0.3, height=2.5), gp.PointGrid(spacing=(1, 0.7)), 0, AXES),
        (gp.Rectangle(width=0.3, height=2.5), gp.LineGrid(spacing=0.7), 0, AXES),
        (gp.Ellipse(semi_axes=(2, 0.7)), gp.LineGrid(spacing=0.6), 0.4, BALL),
        (ELLIPSOID, gp.LineGrid(spacing=(0.9, 1.2)), TURN, BALL),
        (ELLIPSOID, gp.PlaneGrid(spacing=1.2), TURN, BALL),
    ],
)
def test_the_general_pairing_and_monte_carlo_agree(target, probe, orientation, method):
    found = gp.moments(target, probe, orientation=orientation)
    paired = real_space(design_of(target, probe, orientation), Effort(DOUBLE, 1e-13))
    assert found.method == method
    assert abs(found.variance - paired.value) <= found.error + paired.error
    sampled = gp.simulate(target, probe, orientation=orientation, n=20_000, seed=1)
    assert abs(found.variance - sampled.variance) < 4.5 * sampled.standard_error.variance


def test_a_box_is_exact_on_the_finest_grid_and_on_one_that_fits_it():
    assert gp.moments(gp.Cube(side=4.2), gp.LineGrid(spacing=0.3), orientation=0).variance == 0
    found = gp.moments(gp.Square(side=1000.00025), gp.PointGrid(spacing=0.001), orientation=0, digits=30)
    exact = 2 * Fraction(4_000_001, 4) ** 2 * Fraction(3, 16) + Fraction(3, 16) ** 2
    with mpmath.workdps(40):
        assert abs(found.variance * exact.denominator / exact.numerator - 1) < 1e-30


def test_a_spacing_that_was_meant_to_fit_gives_no_variance():
    assert gp.moments(gp.Cube(side=1), gp.PlaneGrid(spacing=1 / 3), orientation=0).variance == 0


@pytest.mark.parametrize("share", [0.5, sympy.sqrt(2) / 2])
def test_a_users_box_whose_sides_are_no_fractions_takes_another_route(share):
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Tile(Product):
        size: float
        _SIZES = ("size",)

        def _factors(self):
            return (self.size / 2,), (self.size * share,)

    grid, same = gp.PointGrid(spacing=0.3), gp.Rectangle(width=4.3, height=8.6 * float(share))
    found = gp.moments(Tile(size=4.3), grid, orientation=0)
    assert found.method != AXES
    assert found.variance == pytest.approx(gp.moments(same, grid, orientation=0).variance, rel=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_the_error_on_a_stretched_ball_holds_for_needles_and_plates(seed):
    rng = np.random.default_rng(seed)
    axes = 10 ** rng.uniform(-4, 0, 2 + seed % 2)
    solid, turn = (
        (gp.Ellipsoid, Rotation.from_quat(rng.normal(size=4))) if seed % 2 else (gp.Ellipse, rng.uniform(0, 3))
    )
    probe = [gp.LineGrid, gp.LineGrid, gp.LineGrid, gp.PlaneGrid][seed % 4](spacing=axes.max() / rng.uniform(0.5, 4))
    design = design_of(solid(semi_axes=tuple(axes)), probe, turn)
    found = stretched_ball.on_the_ball(design, Effort())
    with multiple(40).active():
        assert abs(found.value - stretched_ball.on_the_ball(design, Effort(multiple(40))).value) <= found.error


def test_the_series_of_a_cube_is_within_a_rounding_error_of_its_volume():
    r = sympy.Symbol("r", nonnegative=True)
    distances = np.random.default_rng(0).uniform(0, 1.75, 400)
    found = interpret(cube_series(r, sympy.S.One), {r: distances}, DOUBLE)
    exact = interpret(facts.isotropic(facts.exact(gp.Cube(side=1)), r), {r: EXTENDED.array(distances)}, EXTENDED)
    assert abs(found - exact).max() < DOUBLE.eps


@pytest.mark.parametrize("size", [1e-9, 0.3, 0.7071, 1, 1.000001, 1e6])
@pytest.mark.parametrize("probe", [lambda x: gp.Circle(diameter=x), lambda x: gp.Square(side=x).vertices])
def test_a_hitting_measure_that_is_a_difference_has_its_stated_error(probe, size):
    design = design_of(gp.Disk(diameter=1), probe(size))
    found = hitting_by_formula(design, DOUBLE)
    with multiple(30).active():
        assert abs(found.value - hitting_by_formula(design, multiple(30)).value) <= found.error


@pytest.mark.parametrize("kind", [gp.Lattice.hexagonal, gp.Lattice.bcc, gp.Lattice.fcc])
@pytest.mark.parametrize("spacing", [0.7, 0.13])
def test_a_named_lattice_is_the_one_with_its_basis(kind, spacing):
    named = kind(spacing=spacing)
    plain, ball = gp.Lattice(named.basis), gp.Ball(diameter=2.9, dim=named.dim)
    assert named == plain
    assert facts.cell_content(named) == facts.cell_content(plain)
    assert facts.basis(named) == pytest.approx(facts.basis(plain), rel=1e-15)
    found, rounded = (gp.moments(ball, gp.Grid(gp.Point(), x)) for x in (named, gp.Lattice(facts.basis(plain))))
    assert found.variance == pytest.approx(rounded.variance, rel=1e-8)
