"""Convex solids of the plane. Each is centred on the origin, with its axes along x and y."""

from dataclasses import dataclass
from typing import Any

from geoprob.geometry.product import Product
from geoprob.geometry.value import Size, sizes


@dataclass(frozen=True, eq=False, kw_only=True)
class Disk(Product):
    """A disk.

    >>> round(Disk(diameter=2).isotropic_covariogram(1), 6)
    1.22837
    """

    diameter: Size
    _SIZES = ("diameter",)

    def _factors(self) -> tuple[tuple[Any, ...], ...]:
        return ((self.diameter / 2,) * 2,)


@dataclass(frozen=True, eq=False, kw_only=True)
class Square(Product):
    """A square.

    >>> Square(side=2).covariogram((0.5, 1))
    1.5
    """

    side: Size
    _SIZES = ("side",)

    def _factors(self) -> tuple[tuple[Any, ...], ...]:
        return ((self.side / 2,),) * 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Rectangle(Product):
    """A rectangle, `width` along x.

    >>> Rectangle(width=3, height=2).boundary.content
    10.0
    """

    width: Size
    height: Size
    _SIZES = ("width", "height")

    def _factors(self) -> tuple[tuple[Any, ...], ...]:
        return (self.width / 2,), (self.height / 2,)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ellipse(Product):
    """An ellipse, with semi-axes along x and y.

    >>> round(Ellipse(semi_axes=(2, 1)).boundary.content, 6)
    9.688448
    """

    semi_axes: tuple[Size, ...]
    _SIZES = ("semi_axes",)

    def __post_init__(self) -> None:
        self._set("semi_axes", sizes("semi_axes", self.semi_axes, 2))

    def _factors(self) -> tuple[tuple[Any, ...], ...]:
        return (self.semi_axes,)
