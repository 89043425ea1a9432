"""Pairing a function of distance with a pair measure: (2.4), (3.3), (4.4).

Each piece of the measure becomes a density in the distance R. A piece that is off the origin is a finite
difference, in its sizes, of pieces that are centred, so a grid needs no densities of its own.
"""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress

import sympy
from sympy import Piecewise, S, acos, oo, pi, sqrt

from geoprob.errors import UnsupportedError
from geoprob.formulas.entry import stored
from geoprob.formulas.functions import Integral, Sum, sphere_area
from geoprob.formulas.ordered import median
from geoprob.geometry import facts
from geoprob.geometry.pairs import Atoms, Piece, Plate, Span, Spheres, Spline
from geoprob.geometry.planar import Rectangle
from geoprob.geometry.shape import Shape, Solid
from geoprob.geometry.spatial import Box
from geoprob.geometry.value import exact
from geoprob.progress import PAIRING_STEP, REWRITING_STEP, worked
from geoprob.symbolic.cases import decided, flattened
from geoprob.symbolic.mixtures import Shortcut, shortcuts_of
from geoprob.symbolic.primitives import NoClosedForm, R, tidy
from geoprob.symbolic.radial import Chain, chains, clamped, greater, integral, lesser, paired, variable
from geoprob.symbolic.vectors import length, square_root, vector

MAX_PIECES = 250  # of a pair measure: each is derived on its own, and is a term of the formula

STEPS = [sympy.Dummy(name, integer=True) for name in "pquv"]
_SIZES = [sympy.Dummy(name, positive=True) for name in "abch"]


def unreachable(what: str) -> UnsupportedError:
    return UnsupportedError(f"derive has no second moment for {what}: its mean works, and so does moments with numbers")


def pieces_of(shape: Shape, *, centred: bool = False) -> list[Piece]:
    """Its pair measure. With `centred`, a solid is one plate, whose isotropic covariogram is then all it needs."""
    pieces = [Plate(shape)] if centred and facts.is_solid(shape) else facts.pair_measure(shape)
    if pieces is None or sum(len(x.weights) if isinstance(x, Atoms) else 1 for x in pieces) > MAX_PIECES:
        raise unreachable(f"{shape!r}, whose pairs of points have no formula of up to {MAX_PIECES} terms")
    return list(pieces)


def _kinks(solid: Solid) -> list[sympy.Expr]:
    """In rising order, whatever the values of the symbols."""
    kinks = facts.kinks(solid)
    if not facts.is_product(solid) or len(set(facts.semi_axes(solid))) == 1 or not facts.is_symbolic(solid):
        return kinks
    sizes = [2 * half for half in dict.fromkeys(facts.semi_axes(solid))]
    ordered = [sympy.Min(*sizes), *([median(*sizes)] if len(sizes) == 3 else []), sympy.Max(*sizes)]
    return list(dict.fromkeys([*ordered, facts.reach(solid)]))


def _stored_covariogram(solid: Solid) -> sympy.Expr | None:
    """That of a box or a cylinder. Each states an integral itself, since in doubles that cancels less."""
    if not facts.is_prism(solid):
        return None
    a, b, c = (2 * half for half in facts.semi_axes(solid))
    if facts.is_box(solid):
        return stored("box-covariogram").at(r=R, a=a, b=b, c=c)
    return stored("cylinder-covariogram").at(r=R, d=a, h=c)


class DistanceFunction:
    """A function of the distance R, which can be paired with each kind of piece.

    It is a sum of Piecewise parts, or else is smooth between `kinks`.
    """

    def __init__(self, function: sympy.Expr, kinks: Sequence[sympy.Expr] | None = None) -> None:
        self.function, self.chains = function, chains(function, kinks)
        self.limit: sympy.Expr | None = None  # at the origin, where the formula divides by zero
        self.shortcuts: list[Shortcut] = []  # to a pairing with fewer integrals than its chains leave

    @classmethod
    def of(cls, solid: Solid) -> "DistanceFunction":
        """Its isotropic covariogram."""
        function = facts.isotropic(solid, R)
        shortcuts = list(shortcuts_of(solid)) if function.has(sympy.Integral) else []
        if shortcuts and (known := _stored_covariogram(solid)) is not None:
            function = known
        radial = cls(function, _kinks(solid) if function.has(sympy.Integral) else None)
        radial.shortcuts = shortcuts
        # The terms of a polygon with symbols cancel beyond its reach, and do not vanish there one by one.
        reach = facts.reach(solid)
        radial.chains = tuple(tuple((reach if top == oo else top, f) for top, f in chain) for chain in radial.chains)
        nearest = function.args[0].expr if isinstance(function, Piecewise) else function
        if any(power.base.has(R) and power.exp.is_negative for power in nearest.atoms(sympy.Pow)):
            radial.limit = S(facts.content(solid))
        return radial

    @property
    def difficulty(self) -> int:
        """Of two solids, the more difficult one is to be the function, since only that has its shortcuts tried."""
        return bool(self.shortcuts) + self.function.has(sympy.Integral)

    def at(self, r: sympy.Expr) -> sympy.Expr:
        if self.limit is not None and r == 0:
            return self.limit
        if self.limit is not None and not r.is_positive:
            return Piecewise((self.limit, sympy.Eq(r, 0)), (self.function.xreplace({R: r}), True))
        if r != 0:
            return self.function.xreplace({R: r})
        value = self.function.xreplace({R: S.Zero})
        if not value.has(sympy.Integral, sympy.nan):
            return value
        # At the origin a mean over directions has a constant integrand.
        return value.replace(lambda x: isinstance(x, sympy.Integral), lambda x: x.simplify().doit())

    def densities(self, dim: int) -> list[Chain]:
        """Its integral over each sphere, in a space of this dimension."""
        surface = sphere_area(dim - 1) * R ** (dim - 1)
        return [tuple((top, surface * f) for top, f in chain) for chain in self.chains]

    def against(self, density: Chain, height: sympy.Expr = S.Zero) -> sympy.Expr:
        """The integral against a radial density within a flat that passes the origin at this height."""
        if height != 0:
            leg = sqrt(R**2 - height**2)
            tops = [oo if top == oo else square_root(top**2 + height**2) for top, _ in density]
            lifted = [f.xreplace({R: leg}) * R / leg for _, f in density]
            density = ((height, S.Zero), *zip(tops, lifted, strict=True))
        worked(PAIRING_STEP)
        for shortcut in self.shortcuts:
            with suppress(NoClosedForm):
                return shortcut(density)
        pairing = clamped if self.shortcuts else paired  # where they find no closed form, there is none to look for
        return sympy.Add(*(pairing(chain, density) for chain in self.chains))

    def pair(self, piece: Piece, offset: sympy.Matrix) -> sympy.Expr:
        """The integral against a piece that has been moved by `offset`."""
        if isinstance(piece, Atoms):
            places = (length(vector(x, len(offset)) + offset) for x in piece.offsets)
            return sympy.Add(*(exact(w) * self.at(r) for w, r in zip(piece.weights, places, strict=True)))
        if isinstance(piece, Spline):
            return exact(piece.mass) * self._spline(piece, vector(piece.offset, len(offset)) + offset)
        if isinstance(piece, Span) and piece.thickness is None:
            return self._flat(piece.dim, length(offset[piece.dim :, :]) if piece.dim < len(offset) else S.Zero)
        if isinstance(piece, Span):
            slab = _for_any(lambda a: self.against(_slab(a, piece.dim + 1)))
            return piece.thickness**2 * _differences(slab, [(offset[-1], piece.thickness, True)])
        if isinstance(piece, Plate) and offset.is_zero_matrix:
            own = DistanceFunction.of(piece.solid)
            if own.difficulty > self.difficulty:  # the pairing is symmetric
                return sympy.Add(*map(own.against, self.densities(piece.solid.dim)))
        densities = _densities(piece)
        if offset.is_zero_matrix:
            return sympy.Add(*map(self.against, densities))
        dim = piece.solid.dim if isinstance(piece, Plate) else piece.dim  # type: ignore[union-attr]
        solid = piece.solid if isinstance(piece, Plate) else None
        if dim != len(offset) or (solid is not None and not facts.is_round_in(solid, dim)):
            raise unreachable("a grid of this probe")
        return self._round(densities, length(offset), dim)

    def _flat(self, dim: int, height: sympy.Expr) -> sympy.Expr:
        density = ((oo, sphere_area(dim - 1) * R ** (dim - 1)),)
        return _at_any_height(lambda h: self.against(density, h), height)

    def _round(self, densities: Sequence[Chain], distance: sympy.Expr, dim: int) -> sympy.Expr:
        """Each sphere of a round piece lies between two distances from the origin."""
        if len(self.chains) > 1 or len(self.chains[0]) > 1:
            raise unreachable("a grid of round probes on a target other than a disk or a ball")
        (((top, branch),),), (near, far, x) = self.chains, _SIZES[:3]
        mean = integral(branch, _sphere(near, far, dim)[1][1], near, sympy.Max(sympy.Min(top, far), near))
        mean = mean.xreplace({near: abs(x - R), far: x + R})
        moved = DistanceFunction(mean, [sympy.Min(x, abs(top - x)), sympy.Max(x, abs(top - x)), top + x])
        centred, apart = (sympy.Add(*map(function.against, densities)) for function in (self, moved))
        return Piecewise((centred, sympy.Eq(distance, 0)), (apart.xreplace({x: distance}), True))

    def _spline(self, piece: Spline, centre: sympy.Matrix) -> sympy.Expr:
        """The mean of the function under a spline's density."""
        axes, tents = [vector(axis, len(centre)) for axis in piece.axes], list(piece.tents)
        if not axes:
            return self.at(length(centre))
        halves = [length(axis) for axis in axes]
        units = [_unit(sympy.ImmutableMatrix(axis)) for axis in axes]
        cosines = [_settled(u.dot(v)) for u, v in itertools.combinations(units, 2)]
        if len(axes) == 3 and centre.has(sympy.Dummy):
            raise unreachable("an isotropic grid of blocks")
        if len(axes) == 3 and not all(tents):
            t = variable("w", self.function, centre)
            rest = Spline(centre * 0, piece.axes[:2], piece.tents[:2], 1)
            sides = [self._spline(rest, centre + sign * t * axes[2]) for sign in (1, -1)]
            return Integral((1 - t if tents[2] else S.Half) * sympy.Add(*sides), (t, 0, 1))
        places = [_settled(centre.dot(unit)) for unit in units]
        if any(cosine != 0 for cosine in cosines):
            return self._skew(centre, axes, places[0], cosines[0])
        height = square_root(_settled(centre.dot(centre) - sum(x**2 for x in places)))
        if len(set(tents)) > 1:
            raise unreachable("this probe in this position")

        def block(*sizes: sympy.Expr) -> sympy.Expr:
            densities = _box(sizes, tents[0])
            return _at_any_height(lambda h: sympy.Add(*(self.against(density, h) for density in densities)), height)

        return _differences(_for_any(block), list(zip(places, halves, tents, strict=True)))

    def _skew(self, centre: sympy.Matrix, axes: list[sympy.Matrix], at: sympy.Expr, cosine: sympy.Expr) -> sympy.Expr:
        """Two edges that are not at right angles. Their differences fill a trapezoid on a line, or a parallelogram."""
        halves = [length(axis) for axis in axes]
        if abs(cosine) == 1:
            height, (p, q) = square_root(_settled(centre.dot(centre) - at**2)), halves
            tent = _for_any(lambda a: _at_any_height(lambda h: self.against(_box([a], True)[0], h), height))
            return sympy.Add(*(i * j * tent(at + i * p + j * q) for i in (1, -1) for j in (1, -1))) / (8 * p * q)
        if len(centre) != 2 or centre.has(sympy.Dummy):
            raise unreachable("edges at oblique angles, on a grid or in space")
        corners = [centre + i * axes[0] + j * axes[1] for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        triangle, total = _for_any(lambda p, x: self.against(_triangle(p, x))), S.Zero
        for start, end, half in zip(corners, [*corners[1:], corners[0]], halves * 2, strict=True):
            along = (end - start) / (2 * half)
            p = _settled(start[0] * along[1] - start[1] * along[0])
            for sign, x in ((1, _settled(end.dot(along))), (-1, _settled(start.dot(along)))):
                total += sign * sympy.sign(p) * sympy.sign(x) * triangle(p, x)
        return total / (4 * _settled(axes[0][0] * axes[1][1] - axes[0][1] * axes[1][0]))


@sympy.cacheit
def _unit(axis: sympy.ImmutableMatrix) -> sympy.ImmutableMatrix:
    worked(PAIRING_STEP)
    return (axis / length(axis)).applyfunc(sympy.radsimp)


@sympy.cacheit
def _settled(x: sympy.Expr) -> sympy.Expr:
    """Multiplied out, with a coefficient that is 0 or ±1 in disguise made plain."""
    worked(REWRITING_STEP)
    factor, rest = sympy.factor_terms(x.expand()).as_independent(*x.free_symbols, as_Add=False)
    value = factor.evalf(50, maxn=80)
    return next((plain for plain in (0, 1, -1) if abs(value - plain) < 1e-40), factor) * rest


def _for_any(block: Callable[..., sympy.Expr]) -> Callable[..., sympy.Expr]:
    """Extend a function of positive sizes, which vanishes with any of them, to an even one of all real numbers."""

    def extended(*sizes: sympy.Expr) -> sympy.Expr:
        if any(size == 0 for size in sizes):
            return S.Zero
        worked(PAIRING_STEP)
        loose = {name: abs(x) for name, x in zip(_SIZES, sizes, strict=False) if not x.is_nonzero or x.has(sympy.Dummy)}
        value = block(*(name if name in loose else abs(x) for name, x in zip(_SIZES, sizes, strict=False)))
        flat = sympy.Eq(sympy.Min(*loose), 0, evaluate=False) if loose else sympy.false
        return Piecewise((0, flat.xreplace(loose)), (value.xreplace(loose), True))

    return extended


def _at_any_height(block: Callable[[sympy.Expr], sympy.Expr], height: sympy.Expr) -> sympy.Expr:
    if height == 0 or (height.is_positive and not height.has(sympy.Dummy)):
        return block(height)
    moved = block(_SIZES[3]).xreplace({_SIZES[3]: height})
    return moved if height.is_positive else Piecewise((block(0), sympy.Eq(height, 0)), (moved, True))


def _differences(block: Callable[..., sympy.Expr], axes: list[tuple[sympy.Expr, sympy.Expr, bool]]) -> sympy.Expr:
    """The mean under tent or uniform densities, each (centre, half width, is a tent), from centred `block`s.

    A tent is the second difference of centred tents (a - |t|)⁺, and a uniform density the first of centred ones.
    """
    sizes, weight, ranges = [], S.One, []
    for step, (centre, half, tent) in zip(STEPS, axes, strict=False):
        if centre == 0:
            sizes.append(half)
            weight /= half**2 if tent else 2 * half
            continue
        sizes.append(centre + (step if tent else 2 * step - 1) * half)
        weight *= (3 * step**2 - 2) / (2 * half**2) if tent else (2 * step - 1) * sympy.sign(sizes[-1]) / (4 * half)
        ranges.append((step, -1 if tent else 0, 1))
    if any(centre.has(sympy.Dummy) for centre, _, _ in axes):
        return Sum(weight * block(*sizes), *ranges)
    total = S.Zero
    for values in itertools.product(*(range(lowest, 2) for _, lowest, _ in ranges)):
        given = {step: S(value) for (step, _, _), value in zip(ranges, values, strict=True)}
        total += weight.xreplace(given) * block(*(size.xreplace(given) for size in sizes))
    return total


def _densities(piece: Piece) -> list[Chain]:
    if isinstance(piece, Plate):
        return DistanceFunction.of(piece.solid).densities(piece.solid.dim)
    if not isinstance(piece, Spheres):
        raise unreachable("the boundary of an ellipse")
    a, b = piece.radius, piece.other_radius
    mass = piece.weight * sphere_area(piece.dim - 1) ** 2 * (a * b) ** (piece.dim - 1)
    return [tuple((top, mass * f) for top, f in _sphere(b - a, a + b, piece.dim))]


def _sphere(near: sympy.Expr, far: sympy.Expr, dim: int) -> Chain:
    """The distance to a uniform point of a sphere: R² = near² cos²ψ + far² sin²ψ, and 2ψ has density sin^(dim-2)."""
    legs, span = sqrt(R**2 - near**2) * sqrt(far**2 - R**2), (far**2 - near**2).expand()
    density = 2 * sphere_area(dim - 2) / sphere_area(dim - 1) * (2 * legs / span) ** (dim - 2) * R / legs
    return (near, S.Zero), (far, density)


def _box(sizes: Sequence[sympy.Expr], tent: bool) -> list[Chain]:
    """A centred box with these half widths, under the product of the tents (a - |t|)⁺ or under Lebesgue measure."""
    if len(sizes) == 1:
        return [((sizes[0], 2 * (sizes[0] - R) if tent else S(2)),)]
    if tent:
        solid = Rectangle(width=sizes[0], height=sizes[1]) if len(sizes) == 2 else Box(sides=tuple(sizes))
        return _densities(Plate(solid))
    a, b = sizes if decided(*sizes) else (lesser(*sizes), greater(*sizes))
    arcs = itertools.accumulate([pi / 2, -acos(a / R), -acos(b / R)])
    return [tuple((top, 4 * R * arc) for top, arc in zip((a, b, square_root(a**2 + b**2)), arcs, strict=True))]


def _triangle(p: sympy.Expr, x: sympy.Expr) -> Chain:
    """Lebesgue measure on the right triangle (0, 0), (p, 0), (p, x)."""
    angle = sympy.atan(x / p)
    return (p, R * angle), (square_root(p**2 + x**2), R * (angle - acos(p / R)))


def _slab(a: sympy.Expr, space: int) -> Chain:
    """The tent (a - |z|)⁺, spread over all the other coordinates."""
    if space == 3:  # z is uniform on a sphere
        return (a, 2 * pi * R**2 * (2 * a - R)), (oo, 2 * pi * R * a**2)
    if space != 2:
        raise unreachable("slabs in more than three dimensions")
    return (a, 2 * R * (pi * a - 2 * R)), (oo, 4 * R * (a * sympy.asin(a / R) - R + sqrt(R**2 - a**2)))


def pair_centred(function: DistanceFunction, shape: Shape) -> sympy.Expr:
    """The integral of the function of |x - y| over all pairs of points of a shape with exact sizes."""
    origin = sympy.zeros(max(facts.space(shape), 1), 1)
    return flattened(sympy.Add(*(function.pair(x, origin) for x in pieces_of(shape, centred=True))), tidy)
