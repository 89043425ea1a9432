"""Covariograms in closed form, derived from the definition k(h) = content of Y ∩ (Y + h).

Shapes read these from the catalogue, so the derivations run only when it is built or tested.
"""

from collections.abc import Iterator

import sympy
from sympy import Piecewise, acos, asin, atan, cos, elliptic_e, elliptic_k, pi, sin, sqrt

from geoprob.formulas.entry import Entry
from geoprob.formulas.functions import R_D, R_F, ball_volume
from geoprob.symbolic.checks import covariogram_checks
from geoprob.symbolic.primitives import R, definite
from geoprob.symbolic.tidying import tidied

r = sympy.Symbol("r", nonnegative=True)
a, b, c, d, h, l, s, t, x = sympy.symbols("a b c d h l s t x", positive=True)
n = sympy.Symbol("n", positive=True, integer=True)

_DISTANCE = {r: "length of the shift"}


def _tidy(expression: sympy.Expr) -> sympy.Expr:
    """Radicands over a common denominator, and terms gathered by the root or angle that they hold."""
    roots = [p for p in expression.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q == 2]
    split = {p: sympy.factor(p.base.together()).as_numer_denom() for p in roots}
    whole = {p: top.expand() ** p.exp / bottom**p.exp for p, (top, bottom) in split.items()}
    return sympy.factor_terms(expression.xreplace(whole).expand())


def cap(dim: int | sympy.Symbol, height: sympy.Expr) -> sympy.Expr:
    """The volume of the unit ball beyond `height`: the integral of its sections."""
    section = ball_volume(dim - 1) * (1 - t**2) ** (sympy.S.Half * (dim - 1))
    if isinstance(dim, int):
        primitive = sympy.integrate(section, t).replace(asin, lambda z: pi / 2 - acos(z))
        return primitive.subs(t, 1) - primitive.subs(t, height)
    inside = sympy.integrate(section, (t, 0, x), meijerg=True).replace(sympy.exp_polar, sympy.exp)
    return ball_volume(dim) / 2 - inside.subs(x, height)


def ball(dim: int | sympy.Symbol) -> sympy.Expr:
    """Two balls a distance r apart share two caps."""
    lens = 2 * (d / 2) ** dim * cap(dim, r / d)
    return Piecewise((_tidy(lens) if isinstance(dim, int) else lens, r <= d), (0, True))


def lens() -> sympy.Expr:
    """Two disks of diameters a <= b share the caps on either side of their common chord."""
    chord = sqrt((4 * r**2 - (b - a) ** 2) * ((a + b) ** 2 - 4 * r**2))
    sectors = triangles = sympy.S.Zero
    for own, other in ((a, b), (b, a)):
        height = (4 * r**2 + own**2 - other**2) / (4 * r * own)
        triangle, sector = (own**2 / 4 * cap(2, x)).expand().as_independent(acos, as_Add=True)
        # Both angles are written with the one chord, so that their rounding errors cancel.
        sectors += sector.subs(acos(x), sympy.atan2(chord, 4 * r**2 + own**2 - other**2))
        triangles += triangle.subs(sqrt(1 - x**2), chord / (4 * r * own)).subs(x, height)
    middle = sectors + sympy.cancel(triangles / chord) * chord
    return Piecewise((pi * a**2 / 4, r <= (b - a) / 2), (middle, r <= (a + b) / 2), (0, True))


def rectangle() -> sympy.Expr:
    """The mean over directions of (a - r cos t)(b - r sin t) where both are positive, for a <= b."""
    primitive = sympy.integrate(((a - r * cos(t)) * (b - r * sin(t))).expand(), t) * 2 / pi
    ranges = [(0, pi / 2, a), (acos(a / r), pi / 2, b), (acos(a / r), asin(b / r), sqrt(a**2 + b**2))]
    cases = [(_tidy(primitive.subs(t, end) - primitive.subs(t, start)), r <= top) for start, end, top in ranges]
    return Piecewise(*cases, (0, True))


def _box_parts() -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """The mean over the sphere of the product of three overlaps, by inclusion and exclusion.

    Over an octant the product is a polynomial. Take away the caps where one factor is negative, and put back the
    corners where two are. These are the whole, the cap beyond the side a, and the corner beyond a and b.
    """
    z, w = sympy.symbols("z w", positive=True)
    ring = ((b - w * cos(t)) * (c - w * sin(t))).expand()
    quarter = sympy.integrate(ring, (t, 0, pi / 2))

    def band(integrand: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> sympy.Expr:
        """Integrate a polynomial in z and w = sqrt(r² - z²) over heights z."""
        circle = integrand.subs({w: r * sin(t), z: r * cos(t)}) * r * sin(t)
        primitive = sympy.integrate(circle.expand(), t)
        return primitive.subs(t, acos(lower / r)) - primitive.subs(t, acos(upper / r))

    whole, beyond = (band((a - z) * quarter, lower, r) for lower in (sympy.S.Zero, a))
    # A corner has z > a and, at each height, the azimuths up to acos(b/w).
    primitive, top = sympy.integrate(ring, t), sqrt(r**2 - b**2)
    corner = _corner((a - z) * _tidy(primitive.subs(t, acos(b / w))), z, w)
    corner -= band((a - z) * primitive.subs(t, 0), a, top).subs(acos(top / r), pi / 2 - acos(b / r))
    return 2 * whole / (pi * r), 2 * beyond / (pi * r), 2 * corner / (pi * r)


def _corner(integrand: sympy.Expr, z: sympy.Symbol, w: sympy.Symbol) -> sympy.Expr:
    """Integrate over a < z < sqrt(r² - b²), where w² = r² - z², taking the term in acos(b/w) by parts."""
    angle, leg, m, q = sympy.symbols("angle leg m q", positive=True)  # leg² = w² - b², q² = r² - a² - b²
    plain = integrand.subs({acos(b / w): angle, sqrt(w**2 - b**2): leg}).subs(w, sqrt(r**2 - z**2)).expand()
    factor = sympy.integrate(plain.coeff(angle), z)
    # d(angle)/dz = -b z / (w² leg). With z = m sin(t), m² = r² - b², the leg is m cos(t).
    quotient, remainder = sympy.div((factor * b * z).expand(), r**2 - z**2, z)
    smooth = (plain.coeff(angle, 0) * leg + quotient).expand().subs({leg: m * cos(t), z: m * sin(t)})
    primitive = sympy.integrate(smooth.expand(), t)
    start = primitive.subs({sin(t): a / m, cos(t): q / m}).subs(t, pi / 2 - atan(q / a))
    # What is left is (c0 + c1 z) / (w² leg), whose two primitives are arctangents.
    poles = remainder.coeff(z, 0) * atan(r * q / (a * b)) / (r * b) + remainder.coeff(z, 1) * atan(q / b) / b
    total = primitive.subs(t, pi / 2) - start + poles - factor.subs(z, a) * atan(q / b)
    return total.expand().subs({m: sqrt(r**2 - b**2), q: sqrt(r**2 - a**2 - b**2)})


def cube(whole: sympy.Expr, beyond: sympy.Expr, corner: sympy.Expr) -> sympy.Expr:
    """Its three caps begin at one distance, and so do its three corners."""
    parts = [whole, whole - 3 * beyond, whole - 3 * beyond + 3 * corner]
    tops = [s, sqrt(2) * s, sqrt(3) * s]
    cases = [(_tidy(part.subs({a: s, b: s, c: s})), r <= top) for part, top in zip(parts, tops, strict=True)]
    return Piecewise(*cases, (0, True))


def box(whole: sympy.Expr, beyond: sympy.Expr, corner: sympy.Expr) -> sympy.Expr:
    """A term for each part, so that the order of the sides makes no cases."""
    within = r <= sqrt(a**2 + b**2 + c**2)
    terms = [Piecewise((tidied(_tidy(whole)), within), (0, True))]
    for part, start in ((-beyond, a), (corner, sqrt(a**2 + b**2))):
        term = Piecewise((0, r <= start), (tidied(_tidy(part)), within), (0, True))
        terms += [term.xreplace(turn) for turn in ({}, {a: b, b: c, c: a}, {a: c, b: a, c: b})]
    return sympy.Add(*terms)


def cylinder() -> sympy.Expr:
    """An isotropic shift has a uniform height z, and the disk's covariogram g applies at x = sqrt(r² - z²).

    By parts, the integral of g over z is one of sqrt((r² - x²) (d² - x²)) over x, which is elliptic.
    """
    disk = ball(2).args[0].expr
    moment = definite((r * disk).xreplace({r: R}), sympy.S.Zero, x)

    def primitive(across: sympy.Expr, z: sympy.Expr, elliptic: sympy.Expr) -> sympy.Expr:
        elementary = (h * z * disk.xreplace({r: x}) + moment).xreplace({x: across})
        return tidied(-(elementary + h * elliptic) / r)

    def complete(low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
        m = low**2 / high**2
        return high * ((high**2 + low**2) * elliptic_e(m) - (high**2 - low**2) * elliptic_k(m)) / 3

    across, rest = sqrt(r**2 - h**2), d**2 + h**2 - r**2
    three = h**2 * d**2, r**2 * rest, r**2 * d**2
    carlson = 2 * R_F(*three) - (r**2 + d**2) * across**2 * R_D(*three) / 3
    incomplete = across * (h * sqrt(rest) + r**2 * d**2 * carlson) / 3
    within, zero = r <= sqrt(d**2 + h**2), sympy.S.Zero
    widest = Piecewise(
        (primitive(r, zero, complete(r, d)), r < d),
        (primitive(d, zero, 2 * d**3 / 3), r <= d),
        (primitive(d, zero, complete(d, r)), within),
        (0, True),
    )
    narrowest = Piecewise((-primitive(zero, r, zero), r <= h), (-primitive(across, h, incomplete), within), (0, True))
    return widest + narrowest


def entries() -> Iterator[Entry]:
    """Every stored covariogram."""
    segment, diameter, side = _DISTANCE | {l: "length"}, _DISTANCE | {d: "diameter"}, _DISTANCE | {s: "side"}
    sides = _DISTANCE | {a: "shorter side", b: "longer side"}
    two_disks = {r: "distance of the centres", a: "smaller diameter", b: "larger diameter"}
    overlap = "Area shared by two disks, from which the covariogram of an annulus follows"
    general, parts = rectangle(), _box_parts()
    equal_sides = general.subs({a: s, b: s}).replace(asin, lambda y: pi / 2 - acos(y))
    square = Piecewise(*((_tidy(value), condition) for value, condition in equal_sides.args))
    rows = [
        ("segment-covariogram", "Covariogram of a segment along its own line", "A.39", segment, ball(1).subs(d, l)),
        ("disk-covariogram", "Covariogram of a disk", "A.37", diameter, ball(2)),
        ("ball-covariogram", "Covariogram of a ball in space", "A.33", diameter, ball(3)),
        ("n-ball-covariogram", "Covariogram of a ball in any dimension", "A.33", diameter | {n: "dimension"}, ball(n)),
        ("two-disks-overlap", overlap, "A.33", two_disks, lens()),
        ("rectangle-covariogram", "Isotropic covariogram of a rectangle", "A.36", sides, general),
        ("square-covariogram", "Isotropic covariogram of a square", "A.38", side, square),
        ("cube-covariogram", "Isotropic covariogram of a cube", "A.36", side, cube(*parts)),
    ]
    for name, meaning, equation, symbols, expression in rows:
        yield Entry(name, meaning, f"Voss and Cruz-Orive ({equation})", symbols, tidied(expression))
    # These stay sums of choices, which is how a pairing reads their ranges.
    three = _DISTANCE | {a: "first side", b: "second side", c: "third side"}
    for name, symbols, expression in (("box", three, box(*parts)), ("cylinder", diameter | {h: "height"}, cylinder())):
        meaning = f"Isotropic covariogram of a {name}"
        yield Entry(f"{name}-covariogram", meaning, "Voss and Cruz-Orive (A.36)", symbols, expression)


checks = covariogram_checks
