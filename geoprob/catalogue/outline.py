"""The order and the words of the handbook: its chapters, and the place of each entry that geoprob ships.

"The sources" are Voss and Cruz-Orive (2009) and Downie (1991). An entry *corrects* them where docs/errata.md does. It
goes *beyond* them where they do not treat its shape or design. To evaluate an integral that they state is neither.

Settings and left sides are LaTeX. Titles, citations and notes are plain text, which the terminal shows too.
"""

from typing import NamedTuple

from geoprob.formulas.document import Chapter


class Place(NamedTuple):
    name: str
    title: str
    left_side: str
    cites: str  # if not as the file does; a work is named as geoprob/report/sources.py has it
    mark: str = ""
    note: str = ""


OTHER = Chapter("other", "Other formulas")  # for an entry that has no place yet
OWN = Chapter("own", "Further formulas")  # for the user's, unless they name a chapter

_VOSS, _DOWNIE = "Voss and Cruz-Orive (2009)", "Downie (1991)"
_CORRECTS, _BEYOND = "corrects", "beyond"
_MEAN, _SECOND = r"\mathrm{E}\,X", r"\mathrm{E}\,X^2"
_COUNTING, _DIRECT = r"\operatorname{Var} \hat{\lambda}", r"\operatorname{Var} \tilde{\lambda}"
_VOLUME, _DISTANCE = r"\operatorname{Var} \hat{V}", r"\mathrm{E}\,R"
_AS_INTEGRALS = "The paper leaves it as integrals of the covariogram."
_SIGNED = "It holds for a set that is not convex, if a line counts with the signed sum over all pairs of its crossings."


def _k(shape: str, sizes: str) -> str:
    return rf"k_{{\mathrm{{{shape}}}}}(r, {sizes})"


def _cites(equations: str) -> str:
    """Of the paper. "from (2.4)" says that the entry is not there, but follows from that equation."""
    return ("derived from " if equations.startswith("from ") else "") + f"{_VOSS}, {equations.removeprefix('from ')}"


def _moment(design: str, title: str, equations: str, mark: str = "", note: str = "") -> Place:
    return Place(f"{design}-second-moment", title, _SECOND, _cites(equations), mark, note)


def _poisson(design: str, title: str, equation: str, mark: str = "", note: str = "") -> Place:
    counted = design.endswith("counting")
    title, left_side = f"{title}, {'counted' if counted else 'measured'}", _COUNTING if counted else _DIRECT
    return Place(f"poisson-{design}-variance", title, left_side, _cites(equation), mark, note)


def _constant(grid: str, title: str, index: str) -> Place:
    return Place(f"grid-constant-{grid}", title, rf"C_{{\mathrm{{{index}}}}}", "", _BEYOND)


def _power(name: str, title: str, left_side: str, mark: str = _BEYOND, note: str = "") -> Place:
    return Place(name, title, left_side, "", mark, note)


# fmt: off
_OUTLINE: dict[Chapter, list[Place]] = {
    Chapter("means", "Mean contents", r"""
        A probe of dimension $q$ meets a target of dimension $k$, in a space of dimension $n$, in a set of dimension
        $k + q - n$. When the probe is isotropic and uniform, the mean content of that set is the content of the target
        times a factor, so $X$ over that factor is an unbiased estimator. For a single probe the factor depends on the
        target, through the measure of the positions that hit it. For a grid it does not, whatever the shape.
    """): [
        Place("crofton-mean", "Crofton's formula, for a flat", _MEAN, f"{_VOSS}, (A.9)"),
        Place("santalo-mean", "Santaló's formula, for a bounded probe", _MEAN, f"{_VOSS}, (A.21)"),
        Place("santalo-grid-mean", "Santaló's formula, for a grid", _MEAN, f"{_VOSS}, (A.28) and (A.32)"),
    ],
    Chapter("covariograms", "Covariograms", r"""
        The covariogram of a set is the content that it shares with a translate of itself (Matheron (1971)). Averaged
        over the directions of the shift, it is a function $k(r)$ of the shift's length alone. It starts at the
        content of the set, falls with a slope that is proportional to the content of the boundary, and vanishes
        beyond the diameter. Second moments are integrals of it against the pairs of points of the probe.
    """): [
        Place("segment-covariogram", "Segment", _k("segment", "l"), f"{_VOSS}, (A.39)"),
        Place("disk-covariogram", "Disk", _k("disk", "d"), f"{_VOSS}, (A.37), after Borel and Lagrange (1925)"),
        Place("ball-covariogram", "Ball", _k("ball", "d"), f"{_DOWNIE}, section 3.5"),
        Place("n-ball-covariogram", "Ball in n dimensions", "k_n(r, d)", _cites("from (A.33)"), _BEYOND),
        Place("square-covariogram", "Square", _k("square", "s"), f"{_VOSS}, (A.38), after Ghosh (1943)"),
        Place("rectangle-covariogram", "Rectangle", _k("rect", "a, b"), _cites("from (A.36)"), _BEYOND),
        Place("regular-triangle-covariogram", "Equilateral triangle", _k("tri", "s"),
              _cites("from (A.36) by Green's formula"), _BEYOND),
        Place("regular-hexagon-covariogram", "Regular hexagon", _k("hex", "s"),
              _cites("from (A.36) by Green's formula"), _BEYOND),
        Place("cube-covariogram", "Cube", _k("cube", "s"), _cites("from (A.36)"), _BEYOND),
        Place("box-covariogram", "Box", _k("box", "a, b, c"), _cites("from (A.36)"), _BEYOND),
        Place("cylinder-covariogram", "Cylinder", _k("cyl", "d, h"), _cites("from (A.36)"), _BEYOND),
        Place("uniform-disks-covariogram", "Disks of uniform random diameter", r"\mathrm{E}\,k(r)",
              f"derived from {_DOWNIE}, section 3.5", _BEYOND),
        Place("uniform-balls-covariogram", "Balls of uniform random diameter", r"\mathrm{E}\,k(r)",
              f"{_DOWNIE}, sections 3.5 and 3.6.5", note="The thesis leaves it as an integral over the radius."),
    ],
    Chapter("flats", "Lines and planes", r"""
        An isotropic flat of dimension $q$ is placed uniformly among those that hit a solid, and $X$ is the length of
        the chord or the area of the section. With $k$ the covariogram of the solid, $\mathcal{H}$ the mean content of
        its projection across the flat, and $b_q$ the volume of the unit ball in $q$ dimensions,
        \[ \mathrm{E}\,X^2 = \frac{q\,b_q}{\mathcal{H}} \int_0^\infty r^{q-1} k(r)\,\mathrm{d}r. \]
        It is a constant of the shape times the size to the power $2q$.
    """): [
        _moment("disk-by-line", "Chord of a disk", "(2.9)"),
        _moment("square-by-line", "Chord of a square", "(2.10)"),
        _moment("ellipse-by-line", "Chord of an ellipse", "from (2.4)", _BEYOND),
        _moment("ball-by-line", "Chord of a ball", "from (2.4)", _BEYOND),
        _moment("cube-by-line", "Chord of a cube", "from (2.4)", _BEYOND),
        _moment("ellipsoid-by-line", "Chord of an ellipsoid", "from (2.4); Carlson (1995) for the integrals", _BEYOND),
        _moment("ball-by-plane", "Section of a ball", "from (2.4)", _BEYOND),
        _moment("ellipsoid-by-plane", "Section of an ellipsoid", "from (2.4); Carlson (1995) for the integrals",
                _BEYOND),
        _moment("n-ball-by-flat", "Section of a ball in n dimensions", "from (2.4)", _BEYOND),
    ],
    Chapter("probes", "Bounded probes", r"""
        A bounded probe $T$ is turned at random and placed uniformly among the positions at which it hits a solid
        with the covariogram $k$. With $\mathcal{H}$ the mean measure of those positions,
        \[ \mathrm{E}\,X^2 = \frac{1}{\mathcal{H}} \int_T \int_T k(|y - x|)\,\mathrm{d}x\,\mathrm{d}y. \]
        A formula changes its case where a distance within the probe passes one at which $k$ is not smooth. A part of a
        probe can estimate better than the whole: the vertices of a square may beat the square itself (Jensen and
        Gundersen (1982)).
    """): [
        _moment("disk-by-segment", "Disk and segment", "(3.11) and (3.12)", note=_AS_INTEGRALS),
        _moment("disk-by-square", "Disk and square", "(3.9) and (3.10)", note=_AS_INTEGRALS),
        _moment("disk-by-vertices", "Disk and the vertices of a square", "(3.20) and (3.21)"),
        _moment("square-by-segment", "Square and segment", "from (3.7)", _BEYOND),
        _moment("square-by-square", "Square and square", "from (3.7)", _BEYOND),
        _moment("square-by-circle", "Square and circle", "(3.15) and (3.16)", _CORRECTS,
                "The first two cases of (3.15) cover the arc on one side of the fixed point only, and so must be "
                "doubled. The second also lacks the term for distances greater than the side."),
        _moment("square-by-boundary", "Square and the boundary of a square", "(3.18), (3.19) and (C.1)", _CORRECTS,
                "In the hitting measure (3.19), s and d have changed places. For s = 0.3 and d = 1 it is 1.853944, "
                "not 1.470592."),
        _moment("square-by-vertices", "Square and the vertices of a square", "(C.2)", _BEYOND,
                "The paper gives only its product with the hitting measure."),
        _moment("ball-by-segment", "Ball and segment", "from (3.7)", _BEYOND),
        _moment("ball-by-ball", "Ball and ball", "from (3.7)", _BEYOND),
    ],
    Chapter("hitting", "Hitting measures", r"""
        For two convex sets, the mean measure of the positions at which one hits the other follows from their areas
        and perimeters (Santaló (1976)). A boundary misses a set that lies wholly inside it, so the measure of those
        positions is taken off. A set of points hits over a union of translates of the target.
    """): [
        Place("rectangle-in-disk", "Rectangle inside a disk", r"A_{\mathrm{in}}", _cites("from (3.16) and (3.21)"),
              _BEYOND, "The paper needs it for a square only."),
        Place("square-in-square", "Square inside a square", r"A_{\mathrm{in}}", f"{_VOSS}, (3.19)", _CORRECTS,
              "As printed, (3.19) takes this area off where the target is the larger square. A boundary can miss "
              "only a target that fits inside it: s and d have changed places."),
        Place("square-by-vertices-hitting-measure", "Square hit by the vertices of a square", r"\mathcal{H}",
              f"{_VOSS}, (C.2)", _BEYOND, "The paper needs it for (C.2), and does not give it."),
    ],
    Chapter("grids", "Grids", r"""
        A grid repeats a probe over a lattice. It is turned at random, and placed uniformly over one cell. The second
        moment is a sum over the lattice, and finite because the covariogram vanishes beyond the diameter. The variance
        $\mathrm{E}\,X^2 - (\mathrm{E}\,X)^2$ is a small difference of large terms on a fine grid, and oscillates
        with the spacing.
    """): [
        _moment("disk-by-point-grid", "Disk under a square grid of points", "(4.13), after Kellerer (1986)"),
        _moment("disk-by-line-grid", "Disk under parallel lines", "(4.15)", note=_AS_INTEGRALS),
        _moment("disk-by-segment-grid", "Disk under a grid of segments", "(4.16)", note=_AS_INTEGRALS),
        _moment("ball-by-plane-grid", "Ball under parallel planes", "from (4.4)", _BEYOND),
        _moment("buffon-needle", "Buffon's needle, short or long", "section 9", _BEYOND,
                "The paper leaves open the case in which neither target nor probe is a solid."),
    ],
    Chapter("fine-grids", "Fine grids", r"""
        Let an isotropic grid of spacing $T$ estimate the content of a solid in $n$ dimensions, whose boundary has the
        content $B$. As the grid becomes fine, the variance oscillates about its extension term
        \[ \operatorname{Var} \hat{X} \approx C\,B\,T^{n+1}. \]
        The constant $C$ belongs to the grid alone. It is the sum of $|z|^{-n-1}$ over the points $z \ne 0$ of the dual
        lattice for $T = 1$, divided by $4\pi^3$ in the plane and by $8\pi^3$ in space.
    """): [
        _constant("square-points", "Points on a square lattice", "square"),
        _constant("hexagonal-points", "Points on a hexagonal lattice", "hex"),
        _constant("cubic-points", "Points on a cubic lattice", "cubic"),
        _constant("bcc-points", "Points on a body-centred cubic lattice", "bcc"),
        _constant("fcc-points", "Points on a face-centred cubic lattice", "fcc"),
        _constant("lines", "Parallel lines in the plane", "lines"),
        _constant("square-lines", "Lines in space through a square lattice", r"lines,\,square"),
        _constant("hexagonal-lines", "Lines in space through a hexagonal lattice", r"lines,\,hex"),
        _constant("planes", "Parallel planes", "planes"),
    ],
    Chapter("sections", "Serial sections of an ellipsoid", r"""
        The volume is estimated by $\hat{V}$, the mean area of parallel sections times the length that they sample. In
        every direction the areas of an ellipsoid's sections follow a parabola, so the variances do not depend on its
        axes. They fall as $n^{-1}$ for $n$ independent sections, as $n^{-3}$ for one in each of $n$ strata, and as
        $n^{-4}$ for equally spaced ones, which is Cavalieri's design.
    """): [
        Place("ellipsoid-independent-sections", "Independent sections", _VOLUME,
              f"derived from {_DOWNIE}, section 2.3"),
        Place("ellipsoid-stratified-sections", "Stratified sections", _VOLUME, f"{_DOWNIE}, section 2.3"),
        Place("ellipsoid-systematic-sections", "Systematic sections", _VOLUME, f"{_DOWNIE}, section 2.3"),
        Place("ellipsoid-cavalieri", "Systematic sections at any period", _VOLUME,
              f"derived from {_DOWNIE}, section 2.3 by the formula of Euler and Maclaurin", _BEYOND,
              "The thesis has the case in which H/T is whole."),
    ],
    Chapter("poisson", "Poisson processes", r"""
        A stationary, isotropic Poisson process of flats or of congruent grains is seen through a window. Its intensity
        $\lambda$ is its mean content per unit area or volume. The direct estimator $\tilde{\lambda}$ measures the
        content in the window; the counting estimator $\hat{\lambda}$ uses only the number of objects that hit it. Both
        are unbiased. For flats counting is never the worse of the two: for lines, that is the paradox of Ohser (1990).
    """): [
        Place("poisson-points-direct-variance", "Points in a convex window", _DIRECT, f"{_VOSS}, (7.9)"),
        _poisson("lines-counting", "Lines in a convex window", "(7.11)"),
        _poisson("lines-in-disk-counting", "Lines in a disk", "(7.13)"),
        _poisson("lines-in-disk-direct", "Lines in a disk", "(7.13)"),
        _poisson("lines-in-square-direct", "Lines in a square", "(7.12) with (2.10)"),
        _poisson("flats-in-ball-counting", "Flats in a ball", "from (8.4)", _BEYOND),
        _poisson("flats-in-ball-direct", "Flats in a ball", "from (7.9)", _BEYOND),
        _poisson("segments-counting", "Segments in a convex window", "(7.14)"),
        _poisson("segments-in-disk-counting", "Segments in a disk", "(7.16)"),
        _poisson("segments-in-disk-direct", "Segments in a disk", "(7.16)", _BEYOND,
                 "The paper has the case l > d."),
        _poisson("segments-in-square-direct", "Segments in a square", "from (7.15)", _BEYOND),
        _poisson("circles-in-disk-direct", "Circles in a disk", "from (7.7)", _BEYOND),
        _poisson("disks-in-ball-direct", "Disks in a ball", "from (7.10)", _BEYOND),
    ],
    Chapter("powers", "Chord powers and distances", r"""
        The chord power integral $I_k$ of a convex set is the integral of the $k$th power of the chord's length over all
        lines. Each unoriented line counts once, so $I_0$ is the perimeter in the plane, and in space $\pi/2$ times the
        surface area. The mean of that power, given a hit, is $I_k/I_0$. The distance $R$ between two independent
        uniform points of the set has a density that is proportional to $r^{n-1}$ times the covariogram. So the two are
        one pairing: in $n$ dimensions, for a set of content $V$ and for $k > 1$,
        \[ I_k = \tfrac{1}{2} k (k - 1)\,V^2\,\mathrm{E}\,R^{k-n-1}. \]
    """): [
        _power("disk-chord-power", "Chord power integrals of a disk", "I_k"),
        _power("ball-chord-power", "Chord power integrals of a ball", "I_k"),
        _power("n-ball-chord-power", "Chord power integrals of a ball in n dimensions", "I_k"),
        _power("crofton-chord-identity", "Crofton's identity for cubed chords", "I_3", note=_SIGNED),
        _power("hadwiger-chord-identity", "Hadwiger's identity for fourth powers of chords", "I_4", "", _SIGNED),
        _power("disk-distance-moment", "Moments of the distance in a disk", f"{_DISTANCE}^p"),
        _power("ball-distance-moment", "Moments of the distance in a ball", f"{_DISTANCE}^p"),
        _power("n-ball-distance-moment", "Moments of the distance in a ball in n dimensions", f"{_DISTANCE}^p"),
        _power("ellipse-mean-distance", "Mean distance in an ellipse", _DISTANCE),
        _power("regular-triangle-mean-distance", "Mean distance in an equilateral triangle", _DISTANCE),
        _power("square-mean-distance", "Mean distance in a square", _DISTANCE),
        _power("rectangle-mean-distance", "Mean distance in a rectangle", _DISTANCE),
        _power("cube-mean-distance", "Mean distance in a cube: Robbins' constant", _DISTANCE),
    ],
    Chapter("auxiliary", "Auxiliary integrals", r"""
        These serve to build covariograms. That of an annulus is a signed sum of overlaps of two disks. Green's formula,
        applied twice, turns the isotropic covariogram of a polygon into a sum over pairs of its edges. Each term is
        made of the integrals $J$ of a truncated logarithm.
    """, is_appendix=True): [
        Place("two-disks-overlap", "Overlap of two disks", r"A_{\cap}", _cites("from (A.33)"), _BEYOND),
        Place("line-log-integral", "Truncated logarithm along a line", r"J_{\mathrm{line}}",
              _cites("from (A.36) by Green's formula"), _BEYOND),
        Place("right-triangle-log-integral", "Truncated logarithm over a right triangle", r"J_{\mathrm{tri}}",
              _cites("from (A.36) by Green's formula"), _BEYOND),
    ],
}
# fmt: on

CHAPTERS = tuple(_OUTLINE)
# The meaning of an entry or a symbol may end with this, which the handbook says once, in the chapter's setting.
SAID_IN_SETTING = r"(; the (probe|flat) is isotropic and uniform|; on a fine isotropic grid|: content per unit).*"
PLACES = {place.name: (chapter, place) for chapter, places in _OUTLINE.items() for place in places}
