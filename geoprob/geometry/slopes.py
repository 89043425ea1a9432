"""The slope k'(r) of an isotropic covariogram that has no closed form itself, in Carlson's elliptic integrals.

The overlap of a convex figure with its translate shrinks at the rate of their common chord, which is algebraic. Each
mean over directions below is an integral of a polynomial over the root of a quartic, reduced to R_F, R_D and R_J.
"""

import sympy
from sympy import Max, Min, Piecewise, acos, pi, sqrt

from geoprob.formulas.functions import R_D, R_F, R_J


def of_ellipse(r: sympy.Expr, axes: tuple[sympy.Expr, ...]) -> sympy.Expr:
    """The mean of -4 a b u sqrt(1 - u²) / r, where u < 1 is r over the diameter along the direction."""
    a, b = Max(*axes), Min(*axes)
    product, total, focal = a**2 * b**2, a**2 + b**2, a**2 - b**2

    def complete(y: sympy.Expr, z: sympy.Expr, p: sympy.Expr) -> sympy.Expr:
        third = focal * (total * r**2 - 4 * product) * R_J(0, y, z, p / a**2) / a**4
        room = Max(4 * a**2 - r**2, 0)  # as a Max its rounding is not charged to a circle's pole, where it vanishes
        return room * (third + 4 * focal * R_D(0, y, z) - 3 * total * R_F(0, y, z) / a**2) / (3 * pi)

    within = complete(4 * b**2 - r**2, 4 * a**2 - r**2, b**2 * (4 * a**2 - r**2))
    return Piecewise((within, r <= 2 * b), (complete(r**2 - 4 * b**2, 4 * focal, focal * r**2), r <= 2 * a), (0, True))


def of_stadium(r: sympy.Expr, length: sympy.Expr, diameter: sympy.Expr) -> sympy.Expr:
    """A term for each direction at which its covariogram changes its case, over the distances that have one."""
    l, d, least = length, diameter, (r - length) ** 2
    corner, bulge = sqrt(l**2 + d**2), d / 2 + sqrt(l**2 + d**2 / 4)
    spread = d * (r**2 + l**2) + 2 * l * sqrt(r**2 * d**2 - (r**2 - l**2) ** 2)
    enters, leaves = least * (r + l) ** 2 / spread, spread / (4 * l**2 + d**2)  # heights of the shift

    def crossing(y: sympy.Expr) -> sympy.Expr:
        """Where the tips overlap on one side of this height, and the bands on the other."""
        return _tips(r, l, d, d * y, d * y / least - 1) - _band(r, l, d, (r**2 + l**2 - d * y) / (2 * l), y)

    half_chord = sqrt(d**2 - r**2)
    steep = -r * half_chord * (l / d + acos(r / d))
    terms = [
        [(steep + _band(r, l, d, r * half_chord / d, r**2 / d), d), (_band(r, l, d, sqrt(r**2 - d**2), d), corner)],
        [(0, l), (crossing(enters), bulge)],
        [(0, corner), (-crossing(leaves), bulge)],
        [(0, corner), (_tips(r, l, d, d**2, (d**2 - least) / least), l + d)],
    ]
    return sympy.Add(*(Piecewise(*((2 * f / (pi * r), r <= top) for f, top in term), (0, True)) for term in terms))


def _band(r: sympy.Expr, l: sympy.Expr, d: sympy.Expr, x: sympy.Expr, y: sympy.Expr) -> sympy.Expr:
    """The integral of r ∂k/∂r over the directions up to the shift (x, y), where each arc ends on a straight side."""
    three = d * (r - y), r * (d - y), d * (r + y)
    higher = 2 * d * (d + r) * R_D(*three) + (d**2 - 4 * r**2) * R_J(*three, d * r)
    elliptic = d * sqrt(r) * (3 * (2 * r - d) * R_F(*three) + y * higher) / 6
    algebraic = (2 * y + 2 * r - d) * sqrt(r - y) * sqrt(d - y) / (2 * sqrt(r + y))
    return y * (y - d) + l * (x - r) + sqrt(y) * (algebraic - elliptic)


def _tips(r: sympy.Expr, l: sympy.Expr, d: sympy.Expr, square: sympy.Expr, excess: sympy.Expr) -> sympy.Expr:
    """The same where only two end disks overlap, up to this squared distance of their centres.

    It is 1 + `excess` times the least one, (r - l)². Both are given so that no 0/0 is left at the end of a range.
    """
    least, most = (r - l) ** 2, (r + l) ** 2
    room = d**2 - least
    three = (most - square) / (4 * l * r), (d**2 - square) / room, square / least
    higher = (d**2 - 4 * r**2) * least * R_J(*three, 1) - d**2 * most * R_D(*three)
    elliptic = sqrt(room) * (12 * r**2 * R_F(*three) + excess / room * higher) / (12 * sqrt(l * r))
    return sqrt(excess) * (sqrt(most - square) * sqrt(d**2 - square) / (2 * sqrt(square / least)) - elliptic)
