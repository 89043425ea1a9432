"""Stationary Poisson processes of points, flats and grains (Voss and Cruz-Orive, section 7 and appendix B)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy

from geoprob.errors import InputError, UnsupportedError
from geoprob.geometry.design import Design, checked_turn, crofton_constant
from geoprob.geometry.directions import Directions, checked_directions
from geoprob.geometry.flats import Flat
from geoprob.geometry.model import Model, check_window, is_bounded
from geoprob.geometry.shape import Shape, Solid
from geoprob.geometry.spatial import dimension
from geoprob.geometry.thin import Point
from geoprob.geometry.value import Size, Value, exact, has_symbols, size


class PoissonModel(Model):
    """Copies of one object at Poisson positions. `intensity` is their content per unit volume."""

    intensity: Size
    directions: Any = None

    @property
    def _object(self) -> Shape:
        raise NotImplementedError

    def _rate(self) -> tuple[Size, bool]:
        """The rate that was given, and whether it is one of germs."""
        return self.intensity, False


@dataclass(frozen=True, eq=False, kw_only=True)
class PoissonPoints(PoissonModel):
    """Poisson points, `intensity` to a unit of volume, in the space of the window.

    >>> gp.moments(PoissonPoints(intensity=3), gp.Square(side=2)).variance
    12.0
    """

    intensity: Size
    _SIZES = ("intensity",)

    @property
    def _object(self) -> Shape:
        return Point()


@dataclass(frozen=True, eq=False, kw_only=True)
class PoissonFlats(PoissonModel):
    """Poisson flats of dimension `dim`, in the space of the window. `intensity` is their content per unit volume.

    They are isotropic, unless `directions` lists the directions that occur, with relative `weights`. A direction is
    an angle in the plane, a vector along a line, the normal of a hyperplane, or `dim` spanning vectors. In the plane
    `directions` may also be the scipy.stats distribution of the angle.

    >>> planes = PoissonFlats(dim=2, intensity=3, directions=[(0, 0, 1), (1, 0, 0)], weights=[2, 1])
    >>> round(gp.moments(planes, gp.Box(sides=(1, 2, 3)), orientation=0, measure="count").mean, 9)
    7.0
    """

    dim: int
    intensity: Size
    directions: Any = None
    weights: Any = field(default=None, repr=False)
    _SIZES = ("intensity",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("dim", dimension(self.dim, 0))
        self._set("directions", checked_directions(self.directions, self.weights, self.dim))
        self._set("weights", None)  # they are held in `directions`

    @property
    def _object(self) -> Shape:
        return Flat(dim=self.dim) if self.dim != 0 else Point()


@dataclass(frozen=True, eq=False, kw_only=True)
class PoissonLines(PoissonFlats):
    """Poisson lines, in the space of the window. `intensity` is their length per unit area or volume.

    >>> round(gp.moments(PoissonLines(intensity=3), gp.Disk(diameter=2), measure="count").estimator.variance, 9)
    1.5
    """

    dim: int = field(default=1, init=False, repr=False)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class PoissonGrains(PoissonModel):
    """Copies of any bounded shape at Poisson germs. Where they overlap, each counts.

    Give `intensity`, their content per unit volume, or `germ_intensity`, their number. They are isotropic, unless
    `directions` and `weights` are given as for `PoissonFlats`, or as a scipy Rotation that holds several turns.

    >>> PoissonGrains(gp.Segment(length=0.5), germ_intensity=6).intensity
    3.0
    """

    grain: Shape
    _given: Size
    _of_germs: bool
    directions: Any
    _SIZES = ("grain", "_given")

    def __init__(
        self,
        grain: Shape,
        *,
        intensity: Size = None,
        germ_intensity: Size = None,
        directions: Any = None,
        weights: Any = None,
    ) -> None:
        if not is_bounded(grain):
            raise InputError(f"the grain must be a bounded shape, such as Segment(length=1), not {repr(grain)[:60]}")
        if (intensity is None) == (germ_intensity is None):
            raise InputError("give one of intensity (content per unit volume) and germ_intensity (number)")
        self._set("grain", grain)
        self._set("_of_germs", intensity is None)
        self._set("_given", size(self._name, germ_intensity if intensity is None else intensity))
        self._set("directions", checked_directions(directions, weights, grain._space))

    def __repr__(self) -> str:
        directions = "" if self.directions is None else f", directions={self.directions!r}"
        return f"PoissonGrains(grain={self.grain!r}, {self._name}={self._given!r}{directions})"

    @property
    def _name(self) -> str:
        return "germ_intensity" if self._of_germs else "intensity"

    @property
    def _object(self) -> Shape:
        return self.grain

    def _rate(self) -> tuple[Size, bool]:
        return self._given, self._of_germs

    def _given_times_content(self, power: int) -> Any:
        if self._is_symbolic:
            return exact(self._given) * exact(self.grain._exact()._content()) ** power
        given = self._given if isinstance(self._given, np.ndarray) else float(self._given)
        return given * (1.0 * self.grain.content) ** power

    @property
    def intensity(self) -> Size:
        """Content per unit volume, (7.2)."""
        return self._given_times_content(1) if self._of_germs else self._given

    @property
    def germ_intensity(self) -> Size:
        """Number per unit volume."""
        return self._given if self._of_germs else self._given_times_content(-1)


@dataclass(frozen=True, eq=False)
class PoissonView(Value):
    """A Poisson model and the window that sees it: the checked arguments of a verb.

    `directions` is None where they make no difference, and `turn` is the window's, as in `Design`.
    """

    model: PoissonModel
    window: Shape
    space: Any
    directions: Directions | None
    turn: tuple[Any, ...]
    _SIZES = ("model", "window", "turn")

    def __post_init__(self) -> None:
        pass

    @classmethod
    def of(cls, model: PoissonModel, window: Any, orientation: Any, within: Any, measure: str) -> "PoissonView":
        check_window(window, within, measure)
        one, directions = model._object, model.directions
        if isinstance(one, Point) and isinstance(window, Solid):
            return cls(model, window, window.dim, None, ())
        space = Design.of(*_roles(window, one), "isotropic", None, "content").space
        turn = checked_turn(orientation, space)
        if directions is not None and directions.space != space:
            raise InputError(f"the directions are in {directions.space}D, but the window is in {space}D")
        if directions is None or window._is_round_in(space) or one._is_round_in(space):
            return cls(model, window, space, None, tuple(0 * part for part in turn if isinstance(part, np.ndarray)))
        if not (isinstance(window, Solid) and window.dim == space):
            raise UnsupportedError(f"a model with directions needs a solid {space}D window; an isotropic one takes any")
        if not turn:
            raise InputError(
                "a model with directions needs a window of fixed orientation: "
                "give orientation=0 (--angle 0) to leave it unturned"
            )
        return cls(model, window, space, directions, turn)

    @property
    def _is_symbolic(self) -> bool:
        return has_symbols(self.space) or has_symbols(self.model._object.dim) or super()._is_symbolic

    @property
    def roles(self) -> tuple[Shape, Shape]:
        """The window and one object, as the target and the probe of a design."""
        return _roles(self.window, self.model._object)

    @property
    def meets_once(self) -> bool:
        """Whether an object that hits the window meets it in one point, so that its content is a count."""
        one, window = self.model._object, self.window
        straight = all(isinstance(shape, Solid | Flat | Point) for shape in (one, window))
        return straight and one.dim + window.dim - self.space == 0

    def crofton(self) -> sympy.Expr:
        """The mean content of the intersection, for a unit intensity and a window of unit content: (B.5)."""
        if self.window.dim == self.space:
            return sympy.S.One
        return crofton_constant(self.window.dim, self.model._object.dim, self.space)

    def turned(self, turn: Any) -> Any:
        """One of `directions.turns` as the `orientation` of the object in the window's own frame."""
        if self.space == 2:
            return turn - self.turn[0]
        from scipy.spatial.transform import Rotation

        return Rotation.from_quat(np.array(self.turn, float).T).inv() * Rotation.from_matrix(turn)

    def orientations(self) -> list[tuple[sympy.Rational, Any]]:
        """The probability of each `orientation` that an object has in the window's own frame."""
        if self.directions is None:
            return [(sympy.S.One, "isotropic")]
        weights = [exact(weight) for weight in self.directions.weights]
        total = sympy.Add(*weights)
        return [(w / total, self.turned(turn)) for w, turn in zip(weights, self.directions.turns, strict=True) if w]


def _roles(window: Shape, one: Shape) -> tuple[Shape, Shape]:
    """A target sets the space, so a grain that needs more dimensions than the window has takes that part."""
    larger = is_bounded(one) and not has_symbols(one._space - window._space) and one._space > window._space
    return (one, window) if larger else (window, one)
