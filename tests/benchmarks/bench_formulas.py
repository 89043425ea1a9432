"""A curve of second moments against scipy's quad on the lambdified integrand."""

import math
from itertools import pairwise

import numpy as np
import sympy
from ratios import Ratio, timed
from scipy.integrate import quad

import geoprob as gp


def run(files):
    r, s = gp.symbols("r s")
    product = (
        2 * sympy.pi * r * gp.Disk(diameter=1).isotropic_covariogram(r) * gp.Square(side=s).isotropic_covariogram(r)
    )
    integrand, sides = sympy.lambdify((r, s), product, "math"), np.linspace(0.01, 3, 1000)

    def by_quad(side):
        """Split at the kinks, to the ten digits that `moments` promises for the variance."""
        edges = np.minimum([0, side, side * math.sqrt(2)], 1).tolist()
        total = sum(quad(integrand, a, b, (side,), epsabs=0, epsrel=1e-11)[0] for a, b in pairwise(edges) if b > a)
        return total / (math.pi / 4 + side * side + 2 * side)

    ours, found = timed(lambda: gp.moments(gp.Disk(diameter=1), gp.Square(side=sides)).second_moment)
    peer, values = timed(lambda: np.array([by_quad(side) for side in sides.tolist()]))
    exact = gp.moments(gp.Disk(diameter=1), gp.Square(side=sides[::50]), digits=20).second_moment.astype(float)
    own, other = (abs(x[::50] / exact - 1).max() for x in (found, values))
    yield Ratio("1,000-point curve, disk x square", "scipy quad", ours, peer, 100, f"{own:.0e} and {other:.0e}")
