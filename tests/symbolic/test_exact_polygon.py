"""Closed forms for polygons, against the compiled sweep over their edges."""

import numpy as np
import pytest
import sympy

import geoprob as gp
from geoprob.geometry.exact_polygon import isotropic_covariogram, regular_covariogram
from geoprob.kernels.arithmetic import DOUBLE
from geoprob.kernels.interpret import interpret

r, s = gp.symbols("r s")
RADII = np.linspace(0.01, 6, 150)


def values(formula, size=1.0):
    return interpret(formula, {r: RADII, s: np.array(size)}, DOUBLE)


@pytest.mark.parametrize(
    "rings",
    [
        [[(0, 0), (3, 0), (1, 2)]],
        [[(0, 0), (1, 3), (5, 1)]],
        [[(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]],
        [[(0, 0), (4, 0), (4, 3), (0, 3)], [(1, 1), (1, 2), (3, 1)]],
    ],
)
def test_triangles_and_outlines_with_notches_and_holes(rings):
    expected = gp.Polygon(rings[0], holes=rings[1:]).isotropic_covariogram(RADII)
    assert values(isotropic_covariogram(r, *rings)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("sides", [3, 5, 7, 8])
def test_regular_polygons(sides):
    expected = gp.RegularPolygon(sides=sides, side=1.5).isotropic_covariogram(RADII)
    assert values(regular_covariogram(r, sides, s), 1.5) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("corners", [[(0, 0), (3, 0), (s, 2)], [(0, 0), (2 * s, 0), (0, s)]])
def test_corners_may_hold_symbols(corners):
    shape = gp.Polygon(np.array(sympy.Matrix(corners).subs(s, 2), float))
    assert values(isotropic_covariogram(r, corners), 2.0) == pytest.approx(
        shape.isotropic_covariogram(RADII), abs=1e-12
    )


def test_the_square_is_ghoshs():
    ours, stored = regular_covariogram(r, 4, s), gp.Square(side=s).isotropic_covariogram(r)
    assert [((x - y).expand(), a) for (x, a), (y, _) in zip(ours.args, stored.args, strict=True)] == [
        (0, condition) for _, condition in stored.args
    ]


def test_too_many_sides_are_refused():
    with pytest.raises(gp.UnsupportedError, match="up to 20 sides"):
        regular_covariogram(r, 21, s)
