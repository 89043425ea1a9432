"""Lattices of any basis."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import sympy

from geoprob.annotations import Quantity, Size
from geoprob.errors import InputError
from geoprob.formulas.functions import ball_volume
from geoprob.geometry.value import Value, exact, is_plain, real, size, sizes
from geoprob.kernels.arithmetic import DOUBLE, decimal

ExactBasis = tuple[tuple[sympy.Expr, ...], ...]

_HALF = sympy.S.Half
_SINGULAR = 1e-12  # a smaller determinant of the basis's unit vectors is the rounding of a zero
# A step of the reduction must shorten a vector by more than rounding can, or two steps might undo each other for ever.
_OVER_HALF, _SHORTER = 0.500001, 0.999


@dataclass(frozen=True, eq=False)
class Lattice(Value):
    """All whole-number combinations of some vectors: where a `Grid` repeats its probe.

    Parameters
    ----------
    basis : square table of floats, arrays or expressions
        One vector in each row. They must be linearly independent.

    Examples
    --------
    >>> gp.Lattice([(2, 0), (1, 3)]).cell_content
    6.0
    """

    basis: "Sequence[Sequence[Size]] | np.ndarray | sympy.MatrixBase"
    _SIZES = ("basis",)

    def __post_init__(self) -> None:
        rows = self.basis.tolist() if isinstance(self.basis, np.ndarray | sympy.MatrixBase) else self.basis
        count = len(rows) if isinstance(rows, tuple | list) else 0
        if not count or any(not isinstance(row, tuple | list | np.ndarray) or len(row) != count for row in rows):
            raise InputError("a lattice basis is a square table, with one vector a row")
        self._set("basis", tuple(tuple(real("basis", x) for x in row) for row in rows))
        if self._steps is not None:
            sizes("the length of a basis vector", self._steps, count)
            return
        if self._is_symbolic:
            singular = sympy.Matrix(self._exact().basis).det().equals(0)
        else:
            matrix = self._matrix()
            lengths = np.linalg.norm(matrix, axis=-1, keepdims=True)
            singular = (lengths == 0).any() or (abs(np.linalg.det(matrix / lengths)) < _SINGULAR).any()
            if not singular:
                size("the length of a basis vector", lengths)
        if singular:
            raise InputError("the lattice is singular: its basis vectors must be linearly independent")

    @classmethod
    def rectangular(cls, *axes: "Size | Sequence[Size]", spacing: "Size | Sequence[Size] | None" = None) -> "Lattice":
        """Square or rectangular cells, with sides along the axes.

        Parameters
        ----------
        *axes : float, array or expression
            The spacings along x, y, ..., if `spacing` is not given.
        spacing : float, array or expression, or tuple of them
            The spacing along each axis. One alone gives the square lattice of the plane.

        Returns
        -------
        Lattice
            With a diagonal basis.

        Examples
        --------
        >>> gp.Lattice.rectangular(spacing=(2, 1)) == gp.Lattice.rectangular(2, 1)
        True
        """
        if (spacing is None) == (not axes):
            raise InputError("give the spacings once, as in Lattice.rectangular(spacing=(2, 1))")
        given: object = spacing
        if axes:
            given = axes[0] if len(axes) == 1 else axes
        steps = given if isinstance(given, tuple | list) else (given, given)
        steps = sizes("spacing", steps, max(len(steps), 1))
        return cls([[step if i == j else 0 for j in range(len(steps))] for i, step in enumerate(steps)])

    @classmethod
    def hexagonal(cls, spacing: Size) -> "Lattice":
        """The planar lattice whose points have six nearest neighbours, two of them along x.

        Parameters
        ----------
        spacing : float, array or expression
            The distance to those neighbours.

        Returns
        -------
        Lattice
            With cells of area √3 spacing² / 2.

        Examples
        --------
        >>> round(gp.Lattice.hexagonal(spacing=1).cell_content, 6)
        0.866025
        """
        return cls._scaled([(1, 0), (_HALF, sympy.sqrt(3) / 2)], spacing)

    @classmethod
    def bcc(cls, spacing: Size) -> "Lattice":
        """Body-centred cubic: the corners and the centres of cubes whose edges run along the axes.

        Parameters
        ----------
        spacing : float, array or expression
            The side of a cube, not the distance between neighbours.

        Returns
        -------
        Lattice
            With cells of volume spacing³ / 2.

        Examples
        --------
        >>> gp.Lattice.bcc(spacing=2).cell_content
        4.0
        """
        return cls._scaled([(1, 0, 0), (0, 1, 0), (_HALF, _HALF, _HALF)], spacing)

    @classmethod
    def fcc(cls, spacing: Size) -> "Lattice":
        """Face-centred cubic: the corners and the face centres of cubes whose edges run along the axes.

        Parameters
        ----------
        spacing : float, array or expression
            The side of a cube, not the distance between neighbours.

        Returns
        -------
        Lattice
            With cells of volume spacing³ / 4.

        Examples
        --------
        >>> gp.Lattice.fcc(spacing=2).cell_content
        2.0
        """
        return cls._scaled([(_HALF, _HALF, 0), (_HALF, 0, _HALF), (0, _HALF, _HALF)], spacing)

    @classmethod
    def _scaled(cls, unit: Sequence[Sequence[Quantity]], spacing: Size) -> "Lattice":
        step = size("spacing", spacing)
        if isinstance(step, np.ndarray):
            return cls([[float(x) * step for x in row] for row in unit])
        step = exact(step)
        if cls is not Lattice or not step.is_Rational:
            return cls([[x * step for x in row] for row in unit])
        # The checks and the algebra of a new lattice would take longer than a variance on it, and hold at any scale.
        model, (scale, basis) = _unit_lattice(tuple(unit))
        lattice = model._map(lambda x: x * step)
        vars(lattice).update(_scale_and_unit=(scale * step, basis), _numbers=model._matrix() * float(step))
        return lattice

    @property
    def dim(self) -> int:
        """The number of basis vectors."""
        return len(self.basis)

    @property
    def cell_content(self) -> float | Quantity:
        """The length, area or volume of one cell."""
        if self._is_symbolic:
            return self._cell()
        if self._steps is not None:
            return float(DOUBLE.number(self._cell()))
        content = abs(np.linalg.det(self._matrix()))
        return content if np.ndim(content) else float(self._exact()._cell())

    @cached_property
    def _steps(self) -> list[float] | None:
        """The lengths of its vectors, if they are single numbers and each lies along its own axis."""
        rows: Any = self.basis
        entries = [(x, i == j) for i, row in enumerate(rows) for j, x in enumerate(row)]
        if not all(is_plain(x) and (x != 0) == is_diagonal for x, is_diagonal in entries):
            return None
        return [abs(x) for x, is_diagonal in entries if is_diagonal]

    def _cell(self) -> sympy.Expr:
        """The content of a cell, exactly."""
        return self._exact_cell

    @cached_property
    def _exact_cell(self) -> sympy.Expr:
        if self._steps is None:
            scale, unit = scale_and_unit(self)
            return sympy.Rational(scale.p**self.dim, scale.q**self.dim) * _unit_cell(unit)
        tops, bottoms = zip(*(decimal(step).as_integer_ratio() for step in self._steps), strict=True)
        return sympy.Rational(math.prod(tops), math.prod(bottoms))

    def _matrix(self) -> np.ndarray:
        """The basis in floats; with arrays for entries, a stack of bases."""
        return self._numbers.copy()

    @cached_property
    def _numbers(self) -> np.ndarray:
        if self._steps is not None:
            return np.array(self.basis, float)
        entries = np.broadcast_arrays(*(DOUBLE.number(x) for x in self._leaves()))
        return np.stack(entries, axis=-1).reshape(*entries[0].shape, self.dim, self.dim)

    @cached_property
    def _scale_and_unit(self) -> tuple[sympy.Rational, ExactBasis]:
        rows: Any = self.basis
        parts = [[exact(x).as_coeff_Mul(rational=True) for x in row] for row in rows]
        scale = next(abs(factor) for factor, _ in parts[0] if factor)
        return scale, tuple(tuple(factor / scale * rest for factor, rest in row) for row in parts)


@cache
def _unit_lattice(basis: tuple[Sequence[Quantity], ...]) -> tuple[Lattice, tuple[sympy.Rational, ExactBasis]]:
    lattice = Lattice([[sympy.S(x) for x in row] for row in basis])
    return lattice, scale_and_unit(lattice)


def scale_and_unit(lattice: Lattice) -> tuple[sympy.Rational, ExactBasis]:
    """A fraction, and the exact basis that it scales. That is one for all spacings, so work on it can be kept."""
    return lattice._scale_and_unit


@lru_cache(maxsize=256)
def _unit_cell(unit: ExactBasis) -> sympy.Expr:
    return abs(sympy.Matrix(unit).det())


def axis_steps(lattice: Lattice) -> list[float] | None:
    """The spacing along each axis, if the cell is a box along the axes and its sides are single numbers."""
    return lattice._steps


def cubic_step(lattice: Lattice) -> float | None:
    """The spacing, if it is one number for all axes, as in a square or cubic lattice, or in a row of layers."""
    steps = lattice._steps
    return steps[0] if steps is not None and min(steps) == max(steps) else None


def _is_diagonal(basis: np.ndarray) -> bool:
    return bool(np.count_nonzero(basis) == np.count_nonzero(basis.diagonal()))


@cache
def _unit_ball(dim: int) -> float:
    return float(ball_volume(dim))


def reduction(basis: np.ndarray) -> np.ndarray:
    """A unimodular matrix U such that the rows of U @ basis are short and nearly orthogonal."""
    if _is_diagonal(basis):
        return np.eye(len(basis), dtype=np.int64)
    change = np.eye(len(basis))
    while True:
        before = change.copy()
        for i, j in itertools.permutations(range(len(basis)), 2):
            rows = change @ basis
            ratio = rows[i] @ rows[j] / (rows[j] @ rows[j])
            if abs(ratio) > _OVER_HALF:
                change[i] -= round(ratio) * change[j]
        if len(basis) == 3:  # three vectors near one plane can be reduced in pairs and still be long
            for signs in itertools.product((1, -1), repeat=2):
                lengths, mixed = np.linalg.norm(change @ basis, axis=1), np.array([1, *signs]) @ change
                if np.linalg.norm(mixed @ basis) < _SHORTER * lengths.max():
                    change[lengths.argmax()] = mixed
        if (change == before).all():
            return change.astype(np.int64)


def reduced_lengths(basis: np.ndarray) -> np.ndarray:
    """The lengths of the vectors of a short basis of the same lattice."""
    return np.linalg.norm(reduction(basis) @ basis, axis=1)


def longest_wave(basis: np.ndarray) -> float:
    """The distance between the widest rows or planes of the lattice. Their wave weighs most in a variance."""
    return float(1 / reduced_lengths(np.linalg.inv(basis).T).min())


def count_within(basis: np.ndarray, radius: float) -> float:
    """About how many lattice points lie within `radius`, thin lattices included."""
    if _is_diagonal(basis):
        steps, most = map(abs, basis.diagonal().tolist()), 1.0
    else:
        volume = _unit_ball(len(basis)) * radius ** len(basis) / abs(np.linalg.det(basis))
        steps, most = reduced_lengths(basis).tolist(), max(volume, 1.0)
    across = 1.0
    for dim, step in enumerate(sorted(steps), 1):
        across *= radius / step
        most = max(most, _unit_ball(dim) * across)
    return most


def indices_within(basis: np.ndarray, radius: float, *, half: bool = False) -> np.ndarray:
    """The whole-number coordinates of the lattice points within `radius`.

    With `half`, the origin is left out and so is one of each opposite pair.
    """
    change = reduction(basis)
    triangle = np.asarray(np.linalg.qr((change @ basis).T, mode="r"))
    found, room = np.zeros((1, 0), np.int64), np.array([(radius * (1 + 1e-12)) ** 2])
    for axis in reversed(range(len(basis))):
        step = triangle[axis, axis]
        centre, width = -(found @ triangle[axis, axis + 1 :]) / step, np.sqrt(np.maximum(room, 0)) / abs(step)
        low, high = np.ceil(centre - width).astype(np.int64), np.floor(centre + width).astype(np.int64)
        if half:
            low[~found.any(axis=1)] = 0 if axis else 1
        counts = np.maximum(high - low + 1, 0)
        parent = np.repeat(np.arange(len(found)), counts)
        column = np.arange(len(parent)) + (low - np.cumsum(counts) + counts)[parent]
        found = np.column_stack([column, found[parent]])
        if axis:
            room = room[parent] - (step * (column - centre[parent])) ** 2
    return found if (change == np.eye(len(basis))).all() else found @ change
