"""Named functions that sympy lacks."""

from typing import Any

import mpmath
import sympy


class R_G(sympy.Function):
    """Carlson's symmetric elliptic integral: the mean of sqrt(x u² + y v² + z w²) over the unit sphere."""

    nargs = 3
    is_positive = True

    @classmethod
    def eval(cls, x: sympy.Expr, y: sympy.Expr, z: sympy.Expr) -> sympy.Expr | None:
        return sympy.sqrt(x) if x == y == z else None

    def _eval_mpmath(self) -> tuple[Any, Any]:
        return mpmath.elliprg, self.args


def ball_volume(dim: Any) -> sympy.Expr:
    """b_k, the volume of the unit ball."""
    half = sympy.S.Half * dim
    return sympy.pi**half / sympy.gamma(half + 1)


def sphere_area(dim: Any) -> sympy.Expr:
    """O_k, the area of the unit sphere of dimension k."""
    half = sympy.S.Half * (dim + 1)
    return 2 * sympy.pi**half / sympy.gamma(half)
