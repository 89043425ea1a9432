"""A cube's isotropic covariogram as polynomials, for the compiled quadrature.

Beyond the side its closed form is a small difference of terms that are several times the volume. Their rounding would
send all but the coarsest grids to extended doubles. Each range is analytic in the root that begins there.
"""

import mpmath
import numpy as np
import sympy
from sympy import Piecewise, sqrt

from geoprob.formulas.entry import stored
from geoprob.kernels.arithmetic import multiple

_TERMS = 26  # of a series, each 4.6 times smaller than the last: the nearest singularity is where the root is ±i
_DIGITS = 30


def cube_series(r: sympy.Symbol, side: sympy.Expr) -> sympy.Expr:
    """Within a rounding error of the volume."""
    within, *beyond, _ = stored("cube-covariogram").at(r=r, s=1).args
    cases = [(sympy.horner(within.expr.expand().evalf(17), r).xreplace({r: r / side}), r <= side)]
    for start, case in enumerate(beyond, 1):
        root = sqrt(r**2 - start * side**2) / side
        cases.append((_in_root(case.expr, r, start, 2 * root - 1), r <= sqrt(start + 1) * side))
    return Piecewise(*((side**3 * value, condition) for value, condition in cases), (0, True))


def _in_root(branch: sympy.Expr, r: sympy.Symbol, start: int, z: sympy.Expr) -> sympy.Expr:
    """The polynomial in z = 2 sqrt(r² - start) - 1 that meets the unit cube's formula at Chebyshev's nodes."""
    function = sympy.lambdify(r, branch, "mpmath")
    with multiple(_DIGITS).active():
        nodes = np.array([mpmath.cos(mpmath.pi * (2 * i + 1) / (2 * _TERMS)) for i in range(_TERMS)])
        values = np.array([function(mpmath.sqrt(start + (node + 1) ** 2 / 4)) for node in nodes])
        series = values @ np.polynomial.chebyshev.chebvander(nodes, _TERMS - 1) * 2 / _TERMS
        series[0] /= 2
        powers = np.polynomial.chebyshev.cheb2poly(series)
    total = sympy.S.Zero
    for coefficient in powers[::-1]:
        total = total * z + sympy.Rational(float(coefficient))
    return total
