"""Convex solids of space, and the ball in any dimension. Each is centred on the origin."""

from dataclasses import dataclass, field
from typing import Any

import sympy

from geoprob.errors import InputError
from geoprob.formulas.functions import ball_volume
from geoprob.geometry import ellipsoidal
from geoprob.geometry.product import Product
from geoprob.geometry.value import Size, has_symbols, size, sizes, whole

MAX_DIM = 100


def dimension(value: Any, least: int) -> Any:
    """Check a dimension, which may be a symbol."""
    if has_symbols(value):
        return size("dim", value) if least else value
    return whole("dim", value, least, MAX_DIM)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ball(Product):
    """A ball in any dimension. For `derive` the dimension may be a symbol.

    >>> round(Ball(diameter=2, dim=4).content, 6)
    4.934802
    """

    diameter: Size
    dim: int = field(default=3)
    _SIZES = ("diameter",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("dim", dimension(self.dim, 1))

    @property
    def _is_symbolic(self) -> bool:
        return has_symbols(self.dim) or super()._is_symbolic

    def _factors(self) -> tuple[tuple[Any, ...], ...]:
        if has_symbols(self.dim):
            raise InputError(f"this needs a number for the ball's dimension, not {self.dim}")
        return ((self.diameter / 2,) * self.dim,)

    def _is_round_in(self, space: int) -> bool:
        return self.dim == space

    def _content(self) -> Any:
        return ball_volume(self.dim) * (self.diameter / 2) ** self.dim

    def _isotropic(self, r: sympy.Expr) -> sympy.Expr:
        return ellipsoidal.ball_covariogram(r, self.diameter, self.dim)

    def _kinks(self) -> list[Any]:
        return [self.diameter]

    def _reach(self) -> Any:
        return self.diameter


@dataclass(frozen=True, eq=False, kw_only=True)
class Cube(Product):
    """A cube.

    >>> Cube(side=2).vertices.content
    8
    """

    side: Size
    _SIZES = ("side",)

    def _factors(self) -> tuple[tuple[Any, ...], ...]:
        return ((self.side / 2,),) * 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Box(Product):
    """A box, with sides along x, y and z.

    >>> Box(sides=(1, 2, 3)).boundary.content
    22.0
    """

    sides: tuple[Size, ...]
    _SIZES = ("sides",)

    def __post_init__(self) -> None:
        self._set("sides", sizes("sides", self.sides, 2, 3))

    def _factors(self) -> tuple[tuple[Any, ...], ...]:
        return tuple((side / 2,) for side in self.sides)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ellipsoid(Product):
    """An ellipsoid, with semi-axes along x, y and z.

    >>> round(Ellipsoid(semi_axes=(3, 2, 1)).boundary.content, 5)
    48.88215
    """

    semi_axes: tuple[Size, ...]
    _SIZES = ("semi_axes",)

    def __post_init__(self) -> None:
        self._set("semi_axes", sizes("semi_axes", self.semi_axes, 3))

    def _factors(self) -> tuple[tuple[Any, ...], ...]:
        return (self.semi_axes,)


@dataclass(frozen=True, eq=False, kw_only=True)
class Cylinder(Product):
    """A circular cylinder, with its axis along z.

    >>> round(Cylinder(diameter=2, height=3).content, 6)
    9.424778
    """

    diameter: Size
    height: Size
    _SIZES = ("diameter", "height")

    def _factors(self) -> tuple[tuple[Any, ...], ...]:
        return (self.diameter / 2,) * 2, (self.height / 2,)
