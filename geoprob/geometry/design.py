"""The checked arguments that `derive`, `moments` and `simulate` share."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np
import sympy

from geoprob.annotations import Orientation, Quantity
from geoprob.errors import InputError, UnsupportedError, unknown_name
from geoprob.formulas.functions import sphere_area
from geoprob.geometry.anatomy import resolved
from geoprob.geometry.grids import Grid, TestSystem
from geoprob.geometry.section_grid import SectionGrid, not_one_lattice
from geoprob.geometry.shape import Shape
from geoprob.geometry.thin import Point
from geoprob.geometry.value import Value, has_symbols, holds, real, size

ISOTROPIC: tuple[()] = ()  # the orientation of a design that has no angle to hold


@dataclass(frozen=True, eq=False)
class Design(Value):
    """A bounded target and a probe in one space.

    `probe` is a bounded shape, a flat, a `Grid` or a `SectionGrid`. `orientation` is empty for an isotropic probe. For
    a fixed one it holds the angle in the plane, the quaternion (x, y, z, w) in space, and a zero elsewhere. `region`
    holds `within`, if that was given.
    """

    target: Shape
    probe: Any
    space: Quantity
    orientation: tuple[Quantity, ...]
    region: tuple[Quantity, ...]
    _SIZES = ("target", "probe", "orientation", "region")
    _RENAMED: ClassVar[dict[str, str]] = {"turn": "orientation"}

    def __post_init__(self) -> None:
        """`of` has checked the fields."""

    @classmethod
    def of(cls, target: Any, probe: Any, orientation: Orientation, within: Quantity, measure: str) -> "Design":
        """Check the arguments of a verb."""
        check_measure(measure)
        if measure == "count":
            raise InputError("measure='count' counts the objects of a Poisson model; a shape has its content")
        for role, given in (("target", target), ("probe", probe)):
            if not isinstance(given, (Shape, TestSystem)):
                raise InputError(f"the {role} must be a geoprob shape, such as Disk(diameter=1), not {given!r:.60}")
        if not target._is_bounded:
            raise InputError(f"{target!r} is unbounded, so it can only be the probe: swap the two arguments")
        if isinstance(probe, Shape) and not probe._is_bounded and probe.dim == 0:
            probe = Point()
        space = _space(target, probe)
        if isinstance(probe, TestSystem):
            if within is not None:
                raise InputError("within applies to a single probe; a grid is uniform over its cell")
            if isinstance(probe, SectionGrid):
                _check_sectioned(target, probe, space)
            else:
                probe = probe._in_space(space)
        if holds(lambda shortfall: shortfall > 0, space - target.dim - probe.dim):
            raise InputError(
                f"a target of dimension {target.dim} and a probe of dimension {probe.dim} almost never meet in "
                f"{space}D: the two dimensions must add up to {space} or more"
            )
        region = () if within is None else (size("within", within),)
        return cls(target, probe, space, checked_orientation(resolved(target, orientation), space), region)

    @property
    def _is_symbolic(self) -> bool:
        return has_symbols(self.space) or has_symbols(self.probe.dim) or super()._is_symbolic

    @property
    def is_isotropic(self) -> bool:
        """Whether the probe is turned at random."""
        return not self.orientation

    @property
    def acts_isotropic(self) -> bool:
        """Whether the result is the isotropic one, as it is for any orientation when one side is round."""
        return not self.orientation or self._has_a_round_side

    @cached_property
    def _has_a_round_side(self) -> bool:
        round_probe = not self.is_grid and self.probe._is_round_in(self.space)
        return round_probe or self.target._is_round_in(self.space)

    @property
    def is_grid(self) -> bool:
        """Whether the probe is repeated over a lattice."""
        return isinstance(self.probe, TestSystem)

    @property
    def is_sectioned(self) -> bool:
        """Whether it has two stages: `sections`, and `on_a_section`. It then has no `unit_probe` and no lattice."""
        return isinstance(self.probe, SectionGrid)

    @cached_property
    def sections(self) -> "Design":
        """The first stage of a sectioned design: its planes or slabs, measured whole."""
        return Design(self.target, self.probe._layers, self.space, self.orientation, ())

    @cached_property
    def on_a_section(self) -> "Design":
        """Its second stage: the planar grid, in the frame of a section. The target is still the one in space."""
        return Design(self.target, self.probe._planar, 2, ISOTROPIC if self.probe.turned else (0,), ())

    @property
    def disector(self) -> Shape | None:
        """For a sectioned design with rectangles or disks in slabs, the solid that each of them sweeps."""
        return self.probe._prism()

    @property
    def unit_probe(self) -> Shape:
        """The probe, or what the grid repeats."""
        if not isinstance(self.probe, TestSystem):
            return self.probe
        if not isinstance(self.probe, Grid):
            raise not_one_lattice()
        return self.probe.probe

    @cached_property
    def diameters(self) -> float:
        """The sum of those of the target and of one probe, for single sizes."""
        return float(self.target._evaluate("_reach") + self.unit_probe._evaluate("_reach"))

    @property
    def within(self) -> Quantity:
        """The size of the region in which a single probe is placed, if that was given."""
        return self.region[0] if self.region else None

    @property
    def meeting_dim(self) -> Quantity:
        """The dimension of the intersection."""
        return self.target.dim + self.probe.dim - self.space

    def rotation(self, cos: Any = None, sin: Any = None) -> np.ndarray:
        """The matrix that takes the probe's frame to the target's: in floats, or given `cos` and `sin` in theirs."""
        if cos is None:
            return rotation_matrix(tuple(map(float, self.orientation)), self.space).astype(float)
        return rotation_matrix(self.orientation, self.space, cos, sin)


def _check_sectioned(target: Shape, grid: SectionGrid, space: Quantity) -> None:
    if space != 3:
        raise InputError(f"a SectionGrid needs a 3D target, not a {space}D one; in the plane use its probe alone")
    if target.dim == 0 and grid.dim < 3:
        raise InputError(
            "points are counted in disectors: give the SectionGrid a thickness, and a probe such as QuadratGrid"
        )
    if target.dim in (1, 2) and grid._prism() is None:
        raise UnsupportedError(
            "on a curve or a surface a SectionGrid needs a thickness, and quadrats or disks for its probe. "
            "Solids work with every SectionGrid"
        )


def check_measure(measure: object) -> None:
    if not isinstance(measure, str) or measure not in ("content", "count"):
        raise unknown_name("measure", measure, ("content", "count"))


@cache
def crofton_constant(k: Quantity, q: Quantity, n: Quantity) -> sympy.Expr:
    """The mean content of an isotropic intersection, for unit contents at unit density: (A.9), (A.21), (A.28)."""
    return sphere_area(n) * sphere_area(k + q - n) / (sphere_area(k) * sphere_area(q))


def rotation_matrix(turn: tuple[Quantity, ...], space: int, cos: Any = np.cos, sin: Any = np.sin) -> np.ndarray:
    """The matrix of a `Design.orientation`, in the arithmetic of `cos` and `sin`."""
    if space == 2 and turn:
        return np.array([[cos(turn[0]), -sin(turn[0])], [sin(turn[0]), cos(turn[0])]])
    if len(turn) < 4:
        return np.eye(space, dtype=int)
    x, y, z, w = turn
    cross = np.array([[0 * w, -z, y], [z, 0 * w, -x], [-y, x, 0 * w]])
    return np.eye(3, dtype=int) + 2 * (cross * w + cross @ cross) / (x * x + y * y + z * z + w * w)


def _space(target: Shape, probe: Shape | TestSystem) -> Quantity:
    """The dimension of the space in which they meet. The target sets it, unless it takes any."""
    if target._takes_any_space:
        return probe._space if has_symbols(probe._space) else max(2, target._space, probe._space)
    if isinstance(probe, Shape) and holds(lambda excess: excess > 0, probe._space - target._space):
        raise InputError(
            f"the target is {target._space}D, but {probe!r} needs {probe._space} dimensions: "
            "choose a probe that fits the target's space"
        )
    return target._space


def checked_orientation(orientation: Any, space: Quantity) -> tuple[Quantity, ...]:
    """An `orientation` argument in the form of `Design.orientation`."""
    if isinstance(orientation, str):
        if orientation != "isotropic":
            raise unknown_name("orientation", orientation, ["isotropic"])
        return ISOTROPIC
    if hasattr(orientation, "as_quat"):
        if space != 3:
            raise InputError(f"a Rotation turns a probe in 3D, but the target is {space}D: give an angle")
        return tuple(real("orientation", part) for part in np.moveaxis(orientation.as_quat(), -1, 0))
    angle = real("orientation", orientation)
    if space == 2:
        return (angle,)
    if isinstance(angle, np.ndarray) or angle != 0:
        raise InputError("outside the plane a fixed orientation is 0, or in 3D a scipy.spatial.transform.Rotation")
    return (0, 0, 0, 1) if space == 3 else (0,)
