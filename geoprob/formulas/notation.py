"""The handbook's page of notation. It lists what its formulas use, and no more."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import sympy


class _Sign(NamedTuple):
    used: str  # a pattern that finds it, in the LaTeX of the chapters or among the names of sympy's functions
    written: str
    meaning: str


# fmt: off
_SIGNS = [
    _Sign(r"(\\,|Var} |CE} )X", "$X$",
          "The content of the intersection of target and probe: a number of points, a length, an area or a volume."),
    _Sign(r"\\hat{X}", r"$\hat{X}$",
          "The multiple of $X$ that estimates the target's content, or a model's intensity, without bias."),
    _Sign(r"\\mathrm{E}\\,|\\operatorname{Var}", r"$\mathrm{E}$, $\operatorname{Var}$", "Mean and variance."),
    _Sign(r"\\operatorname{CE}", r"$\operatorname{CE}$", "The coefficient of error: standard deviation over mean."),
    _Sign(r"\\mathcal{H}", r"$\mathcal{H}$",
          "The hitting measure: the measure of the positions at which the probe hits the target, averaged over its "
          "orientations."),
    _Sign(r"\bk(_\S+)?\(r", "$k(r)$",
          "The isotropic covariogram: the mean content that a set shares with its translate by a distance $r$."),
    _Sign(r"k_{\\mathrm{disk}}", r"$k_{\mathrm{disk}}(r, d)$", "That of a disk of diameter $d$."),
    _Sign(r"k_{\\mathrm{square}}", r"$k_{\mathrm{square}}(r, s)$", "That of a square of side $s$."),
    _Sign(r"\b[fF]_{\d", r"$f_1$, $F_1$, \dots",
          "Parts of a long formula. Each is defined below it, and means nothing outside that entry."),
    _Sign(r"\\begin{cases}", "cases", "Of several cases, the first that holds applies."),
    _Sign("<floor>", r"$\lfloor x \rfloor$", "The greatest integer that is not above $x$."),
    _Sign("<ceiling>", r"$\lceil x \rceil$", "The least integer that is not below $x$."),
    _Sign("<frac>", r"$\{x\}$", r"The fractional part, $x - \lfloor x \rfloor$."),
    _Sign("<bernoulli>", "$B_n(x)$",
          r"The Bernoulli polynomials: $B_2(x) = x^2 - x + \frac16$, $B_n' = n B_{n-1}$, and $\int_0^1 B_n = 0$ for "
          r"$n \ge 1$."),
    _Sign("<log>", r"$\log$", "The natural logarithm."),
    _Sign("<atan2>", r"$\operatorname{atan2}(y, x)$", "The polar angle of the point $(x, y)$."),
    _Sign("<sign>", r"$\operatorname{sgn} x$", "The sign of $x$: $-1$, $0$ or $1$."),
    _Sign("<gamma>", r"$\Gamma(x)$", "The gamma function."),
    _Sign("<beta>", r"$\operatorname{B}(x, y)$", "The beta function."),
    _Sign("<erf>", r"$\operatorname{erf} x$", "The error function."),
    _Sign("<hyper>", "${}_2F_1$", "Gauss's hypergeometric function."),
    _Sign("<besselj>", r"$J_\nu(x)$", "The Bessel function of the first kind."),
    _Sign("<polylog>", r"$\operatorname{Li}_s(x)$", r"The polylogarithm, $\sum_{j \ge 1} x^j/j^s$."),
    _Sign("<elliptic_[ek]>", "$K(m)$, $E(m)$",
          r"The complete elliptic integrals, of $(1 - m \sin^2 t)^{-1/2}$ and of $(1 - m \sin^2 t)^{1/2}$ over "
          r"$0 < t < \pi/2$. The parameter $m$ is the square of the modulus."),
    _Sign("<elliptic_f>|<elliptic_e of 2>", r"$F(\varphi \mid m)$, $E(\varphi \mid m)$",
          r"The incomplete elliptic integrals, of $(1 - m \sin^2 t)^{\mp 1/2}$ over $0 < t < \varphi$."),
    _Sign("<R_F>", "$R_F(x, y, z)$",
          "The symmetric elliptic integral of the first kind (Carlson (1995)): the mean of "
          "$(x u^2 + y v^2 + z w^2)^{-1/2}$ over the points $(u, v, w)$ of the unit sphere."),
    _Sign("<R_G>", "$R_G(x, y, z)$",
          "The symmetric elliptic integral of the second kind (Carlson (1995)): the mean of "
          "$(x u^2 + y v^2 + z w^2)^{1/2}$ over the unit sphere."),
    _Sign("<R_[JD]>", "$R_J(x, y, z, p)$, $R_D(x, y, z)$",
          r"The symmetric elliptic integral of the third kind (Carlson (1995)): $\frac32$ of the integral of "
          "$(t + p)^{-1} [(t + x)(t + y)(t + z)]^{-1/2}$ over $t > 0$. $R_D$ is its value at $p = z$."),
    _Sign("<zeta>", r"$\zeta(s)$", r"Riemann's zeta function, $\sum_{j \ge 1} j^{-s}$."),
    _Sign("<zeta of 2>", r"$\zeta(s, a)$", r"Hurwitz's zeta function, $\sum_{j \ge 0} (j + a)^{-s}$."),
    _Sign("<epstein_zeta>", "$Z(s; Q)$",
          r"Epstein's zeta function of a quadratic form: the sum of $Q(m)^{-s}$ over the integer vectors $m \ne 0$."),
    _Sign("<Catalan>", "$G$", r"Catalan's constant, $\sum_{j \ge 0} (-1)^j/(2j + 1)^2 = 0.9159655\dots$"),
]
# fmt: on


def notation(latex: str, expression: sympy.Basic) -> Iterator[tuple[str, str]]:
    """Each sign that this text or these formulas use, and its meaning, both in LaTeX."""
    kinds = {(type(node).__name__, len(node.args)) for node in sympy.preorder_traversal(expression)}
    used = " ".join([latex, *(f"<{name}> <{name} of {count}>" for name, count in kinds)])
    return ((sign.written, sign.meaning) for sign in _SIGNS if re.search(sign.used, used))
