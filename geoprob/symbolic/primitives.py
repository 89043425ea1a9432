"""Integration by rule, for what covariograms and pair densities are made of.

An integrand is a sum of terms c r^m W A. W is a product of at most two roots sqrt(±(r² - a²)), or of their
reciprocals, and A is a product of angles: arccos(r/a), arccos(a/r), and the like. Every angle is the primitive of
some r^m / W, so integrating by parts lowers their number, and a recurrence reduces what is left to an algebraic
term and new angles. The rules end at once, with a primitive or with `NoClosedForm`.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple, TypeVar

import sympy
from sympy import S, acos, atan, atan2, log, pi, sqrt

from geoprob.progress import REWRITING_STEP, worked
from geoprob.symbolic.cases import same

R = sympy.Dummy("r", positive=True)

_MAX_FACTORED = 12  # terms, beyond which factoring is slow and seldom succeeds


class NoClosedForm(Exception):
    """The rules do not reach this integral."""


def leg(hypotenuse: sympy.Expr, other: sympy.Expr) -> sympy.Expr:
    """The remaining side of a right triangle."""
    return S.Zero if same(hypotenuse, other) else sqrt(sympy.factor_terms((hypotenuse**2 - other**2).expand()))


class Root(NamedTuple):
    """sqrt(sign (r² - size²))."""

    sign: int
    size: sympy.Expr

    def at(self, r: sympy.Expr) -> sympy.Expr:
        return leg(r, self.size) if self.sign > 0 else leg(self.size, r)


Roots = tuple[Root, ...]


class Angle(NamedTuple):
    """A primitive of r^power / W that is not algebraic. With a `pole` p, it is one of r^power / ((r² - p²) W)."""

    power: int
    roots: Roots
    pole: sympy.Expr = S.Zero


_Part = TypeVar("_Part", Root, Angle)

# The coefficient of r^m W A, for (m, W, A). In a primitive W multiplies, and in an integrand it divides.
Terms = dict[tuple[int, Roots, tuple[Angle, ...]], sympy.Expr]


def _sorted(items: Iterable[_Part]) -> tuple[_Part, ...]:
    return tuple(sorted(items, key=lambda item: sympy.default_sort_key(tuple(item))))


def root_of(radicand: sympy.Expr) -> tuple[Root, sympy.Expr]:
    """The root of a radicand α r² + β, and the factor sqrt|α| that goes with it."""
    constant, rest = radicand.expand().as_independent(R, as_Add=True)
    lead = sympy.factor_terms(rest / R**2)
    size = sqrt(sympy.factor(-constant / lead))
    if lead.has(R) or constant == 0 or not (lead.is_positive or lead.is_negative) or (constant / lead).is_positive:
        raise NoClosedForm
    return Root(1 if lead.is_positive else -1, size), sqrt(abs(lead))


def _add(terms: Terms, factor: sympy.Expr, power: int, roots: dict[Root, int], angles: Collection[Angle]) -> None:
    """Add a term whose roots have any powers to an integrand, where each has the power 0 or -1."""
    polynomial = {power: factor}
    for root, exponent in roots.items():
        if exponent < -1:
            raise NoClosedForm
        for _ in range((exponent + 1) // 2):
            raised: dict[int, sympy.Expr] = defaultdict(int)
            for m, c in polynomial.items():
                raised[m + 2] += root.sign * c
                raised[m] -= root.sign * root.size**2 * c
            polynomial = raised
    odd = _sorted(root for root, exponent in roots.items() if exponent % 2)
    for m, c in polynomial.items():
        terms[m, odd, _sorted(angles)] += c


def _corner_angles(tangent: sympy.Expr, known: Callable[[int, sympy.Expr], Root]) -> list[tuple[sympy.Expr, Angle]]:
    """arctan(q/a) or arctan(r q/(a b)), with q² = r² - a² - b², as a sum of angles with poles. A box has them."""
    factor, rest = tangent.as_independent(R, as_Add=False)
    is_solid_angle = R in sympy.Mul.make_args(rest)
    q = rest / R if is_solid_angle else rest
    if not (q.is_Pow and q.exp == S.Half and factor.is_positive):
        raise NoClosedForm
    (sign, size), scale = root_of(q.base)
    divisor = 1 / (factor * scale)
    if is_solid_angle:
        spread = sqrt(sympy.factor(size**4 - 4 * divisor**2)).replace(sympy.Abs, lambda x: x)  # ±(a² - b²)
        squared_poles = [sympy.expand((size**2 + side * spread) / 2) for side in (1, -1)]
    else:
        squared_poles = [sympy.expand(size**2 - divisor**2)]
    if sign < 0 or not all(square.is_positive for square in squared_poles):
        raise NoClosedForm
    return [(divisor, Angle(0 if is_solid_angle else 1, (known(sign, size),), sqrt(x))) for x in squared_poles]


def _parsed(integrand: sympy.Expr) -> Terms:
    names: dict[Root | Angle, sympy.Dummy] = defaultdict(sympy.Dummy)
    sizes: list[sympy.Expr] = []

    def known(sign: int, size: sympy.Expr) -> Root:
        sizes.append(size)
        return Root(sign, next(other for other in sizes if same(other, size)))

    def rewritten(node: sympy.Expr) -> sympy.Expr:
        if node == R or not node.has(R):
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(rewritten, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return rewritten(node.base) ** node.exp
        if node.is_Pow and (2 * node.exp).is_Integer:
            root, factor = root_of(node.base)
            return (factor * names[known(*root)]) ** (2 * node.exp)
        if isinstance(node, sympy.asin):
            return pi / 2 - rewritten(acos(*node.args))
        if isinstance(node, acos) and not (size := R / node.args[0]).has(R):
            return -names[Angle(0, (known(-1, size),))]
        if isinstance(node, acos) and not (size := R * node.args[0]).has(R):
            return size * names[Angle(-1, (known(1, size),))]
        if isinstance(node, atan):
            return sympy.Add(*(c * names[angle] for c, angle in _corner_angles(node.args[0], known)))
        raise NoClosedForm

    expanded = rewritten(integrand).expand()
    meanings = {name: meaning for meaning, name in names.items()}
    terms: Terms = defaultdict(int)
    for term in sympy.Add.make_args(expanded):
        factor, rest = term.as_independent(R, *meanings, as_Add=False)
        powers = {} if rest == 1 else dict(rest.as_powers_dict())
        power = powers.pop(R, 0)
        if not set(powers) <= set(meanings):
            raise NoClosedForm
        parts = {meanings[name]: int(exponent) for name, exponent in powers.items()}
        angles = {part: count for part, count in parts.items() if isinstance(part, Angle)}
        if min(angles.values(), default=0) < 0:
            raise NoClosedForm
        roots = {part: exponent for part, exponent in parts.items() if isinstance(part, Root)}
        _add(terms, factor, int(power), roots, [angle for angle, count in angles.items() for _ in range(count)])
    return terms


def _reduced(powers: dict[int, sympy.Expr], roots: Roots) -> tuple[dict[int, sympy.Expr], dict[int, sympy.Expr]]:
    """Write the sum of c r^m / W as the derivative of a sum of b r^p W, and what is left: the b and the c."""
    if len(roots) > 2:
        raise NoClosedForm
    square = [S.One]  # W², by rising powers of r²
    for sign, size in roots:
        square = [sign * (low - size**2 * high) for low, high in zip([0, *square], [*square, 0], strict=True)]
    top, primitive = len(roots), dict[int, sympy.Expr]()
    while True:
        powers = {m: value for m, c in powers.items() if (value := sympy.expand(c)) != 0}
        m = max((m for m in powers if m < -1 or m > max(2 * top - 2, -1)), key=abs, default=None)
        if m is None:
            return primitive, powers
        # The derivative of r^p W is the sum over i of (p + i) square[i] r^(p + 2i - 1) / W.
        lead = 0 if m < -1 else top
        p = m + 1 - 2 * lead
        b = powers.pop(m) / ((p + lead) * square[lead])
        primitive[p] = primitive.get(p, 0) + b
        for i in range(top + 1):
            if i != lead:
                powers[p + 2 * i - 1] = powers.get(p + 2 * i - 1, 0) - b * (p + i) * square[i]


def _primitive(terms: Terms) -> Terms:
    found: Terms = defaultdict(int)
    crossed: dict[tuple[Angle, ...], sympy.Expr] = {}  # for (α, β), the coefficient of α dβ
    while terms:
        _, roots, angles = max(terms, key=lambda key: len(key[2]))
        powers = {key[0]: terms.pop(key) for key in list(terms) if key[1:] == (roots, angles)}
        algebraic, left = _reduced(powers, roots)
        for p, b in algebraic.items():
            found[p, roots, angles] += b
            for i, angle in enumerate(angles):
                exponents = {root: (root in roots) - (root in angle.roots) for root in (*roots, *angle.roots)}
                if angle.pole == 0:
                    _add(terms, -b, p + angle.power, exponents, angles[:i] + angles[i + 1 :])
                    continue
                if roots or len(angles) > 1 or p < 0:
                    raise NoClosedForm
                steps, left_over = divmod(p + angle.power, 2)  # of the division by r² - pole²
                for k in range(steps):
                    _add(terms, -b * angle.pole ** (2 * k), p + angle.power - 2 * k - 2, exponents, ())
                found[0, (), (angle._replace(power=left_over),)] -= b * angle.pole ** (2 * steps)
        for m, c in left.items():
            new = Angle(m, roots)
            if set(angles) <= {new}:
                found[0, (), (*angles, new)] += c / (len(angles) + 1)
            else:
                crossed[*angles, new] = c
    for pair, c in crossed.items():
        if len(pair) > 2 or sympy.expand(c - crossed.get(pair[::-1], 0)) != 0:
            raise NoClosedForm
        found[0, (), _sorted(pair)] += c / 2
    return found


def _angle_at(angle: Angle, r: sympy.Expr) -> sympy.Expr:
    power, roots, pole = angle
    if pole != 0:
        w, other = roots[0].at(r), leg(roots[0].size, pole)
        return atan(w / other) / other if power else atan(pole * w / (other * r)) / (pole * other)
    if not roots:
        return sympy.expand_log(log(r))
    if len(roots) == 1:
        ((sign, a),), w = roots, roots[0].at(r)
        if w == 0:
            return S.Zero
        if power == 0:
            return log(sympy.factor_terms((r + w) / a)) if sign > 0 else -acos(r / a)
        return acos(a / r) / a if sign > 0 else -log(sympy.factor_terms((a + w) / r)) / a
    first, second = sorted(roots, key=lambda root: -root.sign)
    a, b, v, w = first.size, second.size, first.at(r), second.at(r)
    if first.sign == second.sign:
        if power in (0, 2):
            raise NoClosedForm
        value = log(sympy.factor_terms((v + w) / a if power == 1 else (b * v + a * w) / (a * r)))
        if v * w == 0 and not (a / b).is_number:  # infinite at a = b, where its factor vanishes
            value = sympy.Piecewise((0, sympy.Eq(a, b)), (value, True))
        return first.sign * value / (1 if power == 1 else a * b)
    if power in (1, -1):
        return polar_angle(v, w) if power == 1 else polar_angle(b * v, a * w) / (a * b)
    amplitude, parameter = polar_angle(w, v), 1 - a**2 / b**2
    return -sympy.elliptic_f(amplitude, parameter) / b if power == 0 else -b * sympy.elliptic_e(amplitude, parameter)


def polar_angle(y: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    """Of a point in the first quadrant."""
    return S.Zero if y == 0 else pi / 2 if x == 0 else atan2(y, x)


def _values(primitive: Terms, r: sympy.Expr) -> Iterator[sympy.Expr]:
    for (power, roots, angles), c in primitive.items():
        algebraic = c * r**power * sympy.Mul(*(root.at(r) for root in roots))
        if algebraic != 0:
            yield algebraic * sympy.Mul(*(_angle_at(angle, r) for angle in angles))


@sympy.cacheit
def _solved(integrand: sympy.Expr) -> Terms | None:
    try:
        return _primitive(_parsed(integrand))
    except NoClosedForm:
        return None


@sympy.cacheit
def definite(integrand: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> sympy.Expr:
    """The integral over R between limits within which every root is real."""
    primitive = _solved(integrand)
    if primitive is None or upper == sympy.oo:
        raise NoClosedForm
    value = sympy.Add(*_values(primitive, upper)) - sympy.Add(*_values(primitive, lower))
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise NoClosedForm
    return value


def tidy(expression: sympy.Expr) -> sympy.Expr:
    """Terms gathered by the roots, angles and integrals that they hold, with their coefficients factored."""
    names: dict[sympy.Expr, sympy.Expr] = defaultdict(sympy.Dummy)

    def frozen(node: sympy.Expr) -> sympy.Expr:
        if node.is_Add or node.is_Mul:
            return node.func(*map(frozen, node.args))
        if node.is_Pow and node.exp.is_Integer and (node.exp > 0 or node.base.is_Atom):
            return frozen(node.base) ** node.exp
        if node.is_Atom or (node.is_Pow and node.base.is_Rational and node.exp.is_Rational):
            return node
        return names[node]

    def thawed(node: sympy.Expr) -> sympy.Expr:
        return node.xreplace({name: meaning for meaning, name in names.items()})

    # The second pass sees the products of roots that the first has multiplied out.
    expanded = frozen(thawed(frozen(sympy.S(expression)).expand())).expand()
    groups: dict[sympy.Expr, list[sympy.Expr]] = defaultdict(list)
    varying = [name for meaning, name in names.items() if meaning.free_symbols or expression.is_number]
    for term in sympy.Add.make_args(expanded):
        factor, rest = term.as_independent(*varying, as_Add=False) if varying else (term, S.One)
        groups[rest].append(factor)
    coefficients = {rest: _factored(sympy.Add(*factors)) for rest, factors in groups.items()}
    return thawed(sympy.Add(*(sympy.Mul(*sympy.Mul.make_args(c), rest) for rest, c in coefficients.items())))


def _factored(polynomial: sympy.Expr) -> sympy.Expr:
    worked(REWRITING_STEP)
    plain = sympy.factor_terms(polynomial)
    if len(polynomial.args) > _MAX_FACTORED or polynomial.has(sympy.Dummy, sympy.Float):
        return plain
    return min(plain, sympy.factor(polynomial), key=sympy.count_ops)
