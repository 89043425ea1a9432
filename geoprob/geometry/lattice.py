"""Lattices of any basis."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from geoprob.errors import InputError
from geoprob.formulas.functions import ball_volume
from geoprob.geometry.value import Size, Value, exact, real, size, sizes

_HALF = sympy.S.Half


@dataclass(frozen=True, eq=False)
class Lattice(Value):
    """All whole-number combinations of the rows of `basis`.

    >>> round(Lattice.hexagonal(spacing=1).cell_content, 6)
    0.866025
    >>> Lattice([(2, 0), (1, 3)]).cell_content
    6.0
    """

    basis: Any
    _SIZES = ("basis",)

    def __post_init__(self) -> None:
        rows = self.basis.tolist() if isinstance(self.basis, np.ndarray | sympy.MatrixBase) else self.basis
        if (
            not isinstance(rows, tuple | list)
            or not rows
            or any(not isinstance(row, tuple | list | np.ndarray) or len(row) != len(rows) for row in rows)
        ):
            raise InputError("a lattice basis is a square table, with one vector a row")
        self._set("basis", tuple(tuple(real("basis", x) for x in row) for row in rows))
        if self._is_symbolic:
            singular = sympy.Matrix(self._exact().basis).det().equals(0)
        else:
            matrix = self._matrix()
            lengths = np.linalg.norm(matrix, axis=-1, keepdims=True)
            singular = (lengths == 0).any() or (abs(np.linalg.det(matrix / lengths)) < 1e-12).any()
            if not singular:
                size("the length of a basis vector", lengths)
        if singular:
            raise InputError("the lattice is singular: its basis vectors must be linearly independent")

    @classmethod
    def rectangular(cls, *axes: Any, spacing: Any = None) -> "Lattice":
        """Square or rectangular cells: `rectangular(spacing=(2, 1))`, or `rectangular(2, 1)`.

        One number gives the square lattice of the plane.
        """
        if (spacing is None) == (not axes):
            raise InputError("give the spacings once, as in Lattice.rectangular(spacing=(2, 1))")
        given = spacing if not axes else axes[0] if len(axes) == 1 else axes
        steps = given if isinstance(given, tuple | list) else (given, given)
        steps = sizes("spacing", steps, max(len(steps), 1))
        return cls([[step if i == j else 0 for j in range(len(steps))] for i, step in enumerate(steps)])

    @classmethod
    def hexagonal(cls, spacing: Size) -> "Lattice":
        """The planar lattice whose points have six neighbours at distance `spacing`, one of them along x."""
        return cls._scaled([(1, 0), (_HALF, sympy.sqrt(3) / 2)], spacing)

    @classmethod
    def bcc(cls, spacing: Size) -> "Lattice":
        """Body-centred cubic: the corners and the centres of cubes of side `spacing`."""
        return cls._scaled([(1, 0, 0), (0, 1, 0), (_HALF, _HALF, _HALF)], spacing)

    @classmethod
    def fcc(cls, spacing: Size) -> "Lattice":
        """Face-centred cubic: the corners and the face centres of cubes of side `spacing`."""
        return cls._scaled([(_HALF, _HALF, 0), (_HALF, 0, _HALF), (0, _HALF, _HALF)], spacing)

    @classmethod
    def _scaled(cls, unit: Any, spacing: Size) -> "Lattice":
        step = size("spacing", spacing)
        if isinstance(step, np.ndarray):
            return cls([[float(x) * step for x in row] for row in unit])
        return cls([[x * exact(step) for x in row] for row in unit])

    @property
    def dim(self) -> int:
        return len(self.basis)

    @property
    def cell_content(self) -> Any:
        """The length, area or volume of one cell."""
        if self._is_symbolic:
            return self._cell()
        content = abs(np.linalg.det(self._matrix()))
        return content if np.ndim(content) else float(self._exact()._cell())

    def _cell(self) -> sympy.Expr:
        return abs(sympy.Matrix(self._exact().basis).det())

    def _matrix(self) -> np.ndarray:
        """The basis in floats; with arrays for entries, a stack of bases."""
        entries = np.broadcast_arrays(*(np.asarray(x, float) for x in self._leaves()))
        return np.stack(entries, axis=-1).reshape(*entries[0].shape, self.dim, self.dim)


def reduction(basis: np.ndarray) -> np.ndarray:
    """A unimodular matrix U such that the rows of U @ basis are short and nearly orthogonal."""
    change = np.eye(len(basis))
    while True:
        before = change.copy()
        for i, j in itertools.permutations(range(len(basis)), 2):
            rows = change @ basis
            ratio = rows[i] @ rows[j] / (rows[j] @ rows[j])
            if abs(ratio) > 0.500001:
                change[i] -= round(ratio) * change[j]
        if len(basis) == 3:  # three vectors near one plane can be reduced in pairs and still be long
            for signs in itertools.product((1, -1), repeat=2):
                lengths, mixed = np.linalg.norm(change @ basis, axis=1), np.array([1, *signs]) @ change
                if np.linalg.norm(mixed @ basis) < 0.999 * lengths.max():
                    change[lengths.argmax()] = mixed
        if (change == before).all():
            return change.astype(np.int64)


def count_within(basis: np.ndarray, radius: float) -> float:
    """About how many lattice points lie within `radius`, thin lattices included."""
    steps = np.sort(np.linalg.norm(reduction(basis) @ basis, axis=1))
    volume = float(ball_volume(len(basis))) * radius ** len(basis) / abs(np.linalg.det(basis))
    return max(volume, *(float(ball_volume(m)) * np.prod(radius / steps[:m]) for m in range(len(basis) + 1)))


def indices_within(basis: np.ndarray, radius: float, *, half: bool = False) -> np.ndarray:
    """The whole-number coordinates of the lattice points within `radius`.

    With `half`, the origin is left out and so is one of each opposite pair.
    """
    change = reduction(basis)
    triangle: Any = np.linalg.qr((change @ basis).T, mode="r")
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
