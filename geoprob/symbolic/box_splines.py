"""A rectangle's covariogram, averaged over a parallelogram that is oblique to it: a box spline, in closed form.

The covariogram is a second difference, in each side, of |x| |y| / 4. The mean along an axis is a difference of
integrals along it. By the formula of Hermite and Genocchi, all those integrals together are one divided difference,
over the slopes of the axes, of a power of |x - slope y|.
"""

import math
from collections.abc import Sequence

import sympy
from sympy import S

from geoprob.formulas.functions import Sum
from geoprob.symbolic.pairing import STEPS


def box_spline(
    sides: Sequence[sympy.Expr], centre: sympy.Matrix, axes: Sequence[tuple[sympy.Matrix, bool | None]]
) -> sympy.Expr:
    """The mean over centre + Σ t axis. Each t has the density 1 - |t| if its flag is set, and else is uniform."""
    corner = centre + sympy.Matrix([step * side for step, side in zip(STEPS, sides, strict=False)])
    weight, ranges = (3 * STEPS[0] ** 2 - 2) * (3 * STEPS[1] ** 2 - 2) / 4, [(step, -1, 1) for step in STEPS[:2]]
    counts = {S.Zero: 2}  # how often each slope is a node
    for step, (axis, is_tent) in zip(STEPS[2:], axes, strict=True):
        count = counts[sympy.cancel(axis[0] / axis[1])] = 2 if is_tent else 1
        corner += axis * (step if is_tent else 2 * step - 1)
        weight *= (3 * step**2 - 2 if is_tent else step - S.Half) / axis[1] ** count
        ranges.append((step, 1 - count, 1))
    x, y = corner
    degree = sum(counts.values()) - 1
    difference = sympy.Add(*(_residue(node, counts, x - node * y, y, degree) for node in counts))
    total = Sum(weight * sympy.sign(y) * difference, *ranges) * (-1) ** degree / math.factorial(degree + 1)
    meets = (abs(centre[i]) < side + sum(abs(axis[i]) for axis, _ in axes) for i, side in enumerate(sides))
    return sympy.Piecewise((total, sympy.And(*meets)), (0, True))  # beyond, its terms would only cancel


def _residue(
    node: sympy.Expr, counts: dict[sympy.Expr, int], gap: sympy.Expr, y: sympy.Expr, degree: int
) -> sympy.Expr:
    """What one slope adds to the divided difference of |gap| gap^degree, where the gap falls by y with the slope."""
    others = {other: count for other, count in counts.items() if other != node}
    divisor = math.prod((node - other) ** count for other, count in others.items())
    if counts[node] == 1:
        return abs(gap) * gap**degree / divisor
    growth = sum(count / (node - other) for other, count in others.items())  # the logarithmic derivative of the divisor
    return -abs(gap) * gap ** (degree - 1) * ((degree + 1) * y + growth * gap) / divisor
