"""The stored first and second moments: the examples of Voss and Cruz-Orive, and their kin in space.

Each is what the engine derives for a design whose sizes are symbols, and `derive` looks it up for any other sizes.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import mpmath
import sympy
from mpmath import mpf

from geoprob.formulas.entry import Entry, stored
from geoprob.formulas.functions import ball_volume
from geoprob.geometry import facts
from geoprob.geometry.design import ISOTROPIC, Design
from geoprob.geometry.flats import Flat, Line, Plane
from geoprob.geometry.grids import LineGrid, PlaneGrid, PointGrid, SegmentGrid, TestSystem
from geoprob.geometry.planar import Disk, Ellipse, Square
from geoprob.geometry.shape import Shape
from geoprob.geometry.spatial import Ball, Cube, Ellipsoid
from geoprob.geometry.thin import Circle, Segment
from geoprob.symbolic import engine, sections
from geoprob.symbolic.cases import flattened
from geoprob.symbolic.checks import Witness
from geoprob.symbolic.tidying import tidied

a, b, c, d, h, l, s = sympy.symbols("a b c d h l s", positive=True)
n, q = sympy.symbols("n q", positive=True, integer=True)

_PAPER = "Voss and Cruz-Orive "
_BOUND = {"r": "distance", "t": "distance along a line", "theta": "angle", "j": "index", "k": "index", "p": "index"}


class Example(NamedTuple):
    """A design in symbols, what they mean, and their values (in that order) at a point of each range."""

    name: str
    what: str
    source: str
    target: Shape
    probe: Shape | TestSystem
    symbols: dict[sympy.Symbol, str]
    points: list[tuple[float, ...]]

    @property
    def design(self) -> Design:
        return facts.exact(Design.of(self.target, self.probe, "isotropic", None, "content"))


@cache
def examples() -> list[Example]:
    disk, square, ball = Disk(diameter=d), Square(side=s), Ball(diameter=d)
    of_disk, of_square, of_ball = {d: "diameter of the disk"}, {s: "side of the square"}, {d: "diameter of the ball"}
    target, sides = Square(side=d), {d: "side of the target", s: "side of the probe"}
    ellipse, ellipsoid = Ellipse(semi_axes=(a, b)), Ellipsoid(semi_axes=(a, b, c))
    two_axes = {a: "first semi-axis", b: "second semi-axis"}
    three_axes = two_axes | {c: "third semi-axis"}
    length, spacing = {l: "length of the segment"}, {h: "spacing"}
    one, two, three = [(2,)], [(1, 0.3), (1, 1.3)], [(1, 0.3), (1, 0.75), (1, 1.3)]
    five, fine = [*three, (1, 1.7), (1, 2.2)], [(4.2, 1), (1, 1.5)]
    # fmt: off
    rows: list[tuple[Any, ...]] = [
        ("disk-by-line", "chord that a line cuts from a disk", "(2.9)", disk, Line(), of_disk, one),
        ("square-by-line", "chord that a line cuts from a square", "(2.10)", square, Line(), of_square, one),
        ("ellipse-by-line", "chord that a line cuts from an ellipse", "(2.4)", ellipse, Line(), two_axes,
         [(3, 2), (1, 4)]),
        ("ellipsoid-by-line", "chord that a line cuts from an ellipsoid", "(2.4)", ellipsoid, Line(), three_axes,
         [(3, 2, 1)]),
        ("ellipsoid-by-plane", "area that a plane cuts from an ellipsoid", "(2.4)", ellipsoid, Plane(), three_axes,
         [(1, 3, 2)]),
        ("ball-by-line", "chord that a line cuts from a ball", "(2.4)", ball, Line(), of_ball, one),
        ("ball-by-plane", "area that a plane cuts from a ball", "(2.4)", ball, Plane(), of_ball, one),
        ("disk-by-square", "area that a square cuts from a disk", "(3.10)", disk, square, of_disk | of_square, three),
        ("disk-by-segment", "length that a segment has in a disk", "(3.11)", disk, Segment(length=l),
         of_disk | length, two),
        ("square-by-segment", "length that a segment has in a square", "(3.7)", square, Segment(length=l),
         of_square | length, [*two, (1, 2)]),
        ("square-by-circle", "length that a circle has in a square", "(3.15), corrected", square, Circle(diameter=d),
         of_square | {d: "diameter of the circle"}, [*two, (1, 2)]),
        ("square-by-square", "area that a square cuts from another", "(3.7)", target, square, sides, five),
        ("square-by-boundary", "length that the boundary of a square has in another square", "(3.18), (C.1)",
         target, square.boundary, sides, [*five, (1, 1)]),
        ("disk-by-vertices", "number of vertices of a square that lie in a disk", "(3.20)", disk, square.vertices,
         of_disk | of_square, three),
        ("square-by-vertices", "number of vertices of a square that lie in another square", "(C.2)",
         target, square.vertices, sides, [*three, (1, 1.7)]),
        ("ball-by-segment", "length that a segment has in a ball", "(3.7)", ball, Segment(length=l),
         of_ball | length, two),
        ("ball-by-ball", "volume that a ball cuts from another", "(3.7)", ball, Ball(diameter=s),
         {d: "diameter of the target", s: "diameter of the probe"}, two),
        ("cube-by-line", "chord that a line cuts from a cube", "(2.4)", Cube(side=s), Line(), {s: "side"}, one),
        ("disk-by-point-grid", "number of points of a square grid in a disk", "(4.13)", disk, PointGrid(spacing=h),
         of_disk | spacing, fine),
        ("disk-by-line-grid", "length that parallel lines have in a disk", "(4.15)", disk, LineGrid(spacing=h),
         of_disk | spacing, fine),
        ("disk-by-segment-grid", "length that a grid of segments has in a disk", "(4.16)",
         disk, SegmentGrid(length=l, spacing=(a, b)),
         of_disk | length | {a: "spacing along the segments, at least their length", b: "spacing across them"},
         [(2.2, 0.5, 1.5, 1)]),
        ("ball-by-plane-grid", "area that parallel planes cut from a ball", "(4.4)", ball, PlaneGrid(spacing=h),
         of_ball | spacing, fine),
        ("buffon-needle", "number of times that a needle, short or long, crosses parallel lines",
         "section 9, where it is left open", Segment(length=l), LineGrid(spacing=h), length | spacing, fine),
    ]
    # fmt: on
    return [Example(*row) for row in rows]


def _match(pattern: Design, design: Design) -> dict[str, sympy.Expr] | None:
    """The value of each symbol at which the pattern is this design."""
    if len(facts.sizes(pattern)) != len(facts.sizes(design)):
        return None
    values = {x: y for x, y in zip(facts.sizes(pattern), facts.sizes(design), strict=True) if x.is_Symbol}
    if facts.with_sizes(pattern, lambda x: x.xreplace(values)) != design:
        return None
    return {x.name: y for x, y in values.items()}


def second_integral(design: Design) -> sympy.Expr:
    """The integral of the squared content over all positions: from the catalogue, or else derived."""
    if design.is_sectioned:
        return sections.second_integral(design, second_integral(design.sections))
    known = _looked_up(design)
    return engine.second_integral(design) if known is None else known


def _looked_up(design: Design) -> sympy.Expr | None:
    target, probe = design.target, design.probe
    if not design.acts_isotropic:
        return None
    if engine.has_any_dimension(design) and facts.is_flat(probe) and engine.is_full_ball(target, design.space):
        entry = stored("n-ball-by-flat-second-moment").at(d=facts.reach(target), n=target.dim, q=probe.dim)
        return entry * engine.hitting_measure(design)
    if facts.is_ellipsoidal(target) and not facts.is_round_in(target, design.space) and target.dim > 1:
        return None  # it is derived at once, and with the longer axis first
    plain = Design(target, probe, design.space, ISOTROPIC, ())
    for example in examples():
        values = _match(example.design, plain) if type(example.target) is type(target) else None
        if values is not None:
            return _unconditioned(example.name).at(**values)
    return None


@cache
def _unconditioned(name: str) -> Entry:
    entry, design = stored(f"{name}-second-moment"), next(x.design for x in examples() if x.name == name)
    product = flattened(entry.expression * engine.positions(design))
    return replace(entry, expression=product if design.is_grid else tidied(product))  # a hitting measure has to cancel


def _ball_by_flat() -> sympy.Expr:
    """A flat at distance d sqrt(t) / 2 from the centre cuts a ball, and t has a density in t^((n-q)/2 - 1)."""
    t, across = sympy.Symbol("t", positive=True), sympy.Symbol("m", positive=True)
    mean = sympy.integrate(t ** (across - 1) * (1 - t) ** c, (t, 0, 1), meijerg=True) * across
    mean = sympy.gammasimp(sympy.hyperexpand(mean.replace(sympy.exp_polar, sympy.exp)))
    return (ball_volume(q) * (d / 2) ** q) ** 2 * mean.subs({across: (n - q) / 2, c: q})


def symbols_for_dummies(expression: sympy.Expr) -> dict[sympy.Dummy, sympy.Symbol]:
    """A plain symbol for each bound variable, as an entry's file needs."""
    return {x: sympy.Symbol(x.name, **x.assumptions0) for x in sorted(expression.atoms(sympy.Dummy), key=str)}


def entries() -> Iterator[Entry]:
    """Every stored second moment."""
    for example in examples():
        expression = tidied(flattened(engine.second_integral(example.design) / engine.positions(example.design)))
        bound = symbols_for_dummies(expression)
        grid = example.design.is_grid
        yield Entry(
            f"{example.name}-second-moment",
            f"Second moment of the {example.what}; the probe is isotropic and uniform{'' if grid else ', given a hit'}",
            _PAPER + example.source,
            example.symbols | {x: _BOUND.get(x.name, "variable of integration") for x in bound.values()},
            expression.xreplace(bound),
        )
    what = "Second moment of the content that a flat cuts from a ball; the flat is isotropic and uniform, given a hit"
    symbols = {d: "diameter of the ball", n: "dimension of the ball", q: "dimension of the flat, less than n"}
    yield Entry("n-ball-by-flat-second-moment", what, _PAPER + "(2.4)", symbols, tidied(_ball_by_flat()))


def _boundary_quadrature(d: mpf, s: mpf) -> mpf:
    """(3.18), as single integrals over the distance on one side, on adjacent sides and on opposite ones."""
    entry, root = stored("square-covariogram"), mpmath.sqrt
    k = partial(sympy.lambdify(list(entry.symbols), entry.expression, "mpmath"), s=d)

    def over(function: Callable[[mpf], mpf], end: mpf, height: mpf = 0) -> mpf:
        kinks = [root(max(x * x - height**2, 0)) for x in (d, root(2) * d, s)]
        return mpmath.quad(function, sorted({0, end, *(min(x, end) for x in kinks)})).real

    same = over(lambda t: 2 * (s - t) * k(t), s)
    opposite = over(lambda t: 2 * (s - t) * k(mpmath.hypot(t, s)), s, s)
    adjacent = over(lambda r: r * k(r) * (mpmath.pi / 2 - 2 * mpmath.acos(min(s / r, 1))), root(2) * s)
    hole = stored("square-in-square").at(d=d, s=s).evalf(mpmath.mp.dps)
    return 4 * (same + 2 * adjacent + opposite) / (d * d + s * s + 8 * d * s / mpmath.pi - mpf(hole))


def checks() -> Iterator[Witness]:
    """`moments` integrates the covariogram numerically, and `simulate` uses none."""
    for example in examples():
        for point in example.points:
            values = {x: sympy.Rational(str(value)) for x, value in zip(example.symbols, point, strict=True)}
            number = partial(_number_at, values)
            design = facts.with_sizes(example.target, number), facts.with_sizes(example.probe, number)
            at = {x.name: value for x, value in values.items()}
            own = _boundary_quadrature if example.name == "square-by-boundary" else None
            yield Witness(f"{example.name}-second-moment", at, design, quadrature=own)
    for dim, flat in ((4, 2), (5, 1)):
        design = Ball(diameter=2, dim=dim), Flat(dim=flat)
        yield Witness("n-ball-by-flat-second-moment", {"d": 2, "n": dim, "q": flat}, design)


def _number_at(values: dict[sympy.Symbol, sympy.Expr], size: sympy.Expr) -> float:
    return float(size.xreplace(values))
