"""What every shape has, and what every solid has."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import sympy

from geoprob.errors import InputError, UnsupportedError
from geoprob.geometry.pairs import Piece, Plate
from geoprob.geometry.value import Value, exact, has_symbols, real, real_array
from geoprob.kernels.arithmetic import DOUBLE, Arithmetic
from geoprob.kernels.interpret import interpret
from geoprob.kernels.lambdified import lambdified

DISTANCE = sympy.Symbol("distance", nonnegative=True)


class Shape(Value):
    """A set that can be a target or a probe.

    `dim` is its own dimension, and `content` its number, length, area or volume. `unit` names the unit of
    length, where a file gave one.

    A subclass states its facts in private methods. Those that return sympy expressions are asked of
    `_exact()` or of the template, and those that return arrays of `_floats()`.
    """

    unit: str | None = None
    _takes_any_space: ClassVar[bool] = False  # as a target, it follows the probe into a larger space

    if TYPE_CHECKING:

        @property
        def dim(self) -> int: ...

    @property
    def _space(self) -> int:
        """The dimension of the smallest space that holds it."""
        return self.dim

    @property
    def _is_box(self) -> bool:
        return False

    @property
    def content(self) -> Any:
        """Number, length, area or volume."""
        return self._evaluate("_content")

    def _evaluate(self, fact: str) -> Any:
        """The method of this name, as an expression if a size has symbols, and else as a float or an array."""
        if self._is_symbolic:
            return getattr(self._exact(), fact)()
        value = self._numbers(fact, DOUBLE)
        return value if value.ndim else float(value)

    def _numbers(self, fact: str, arithmetic: Arithmetic) -> Any:
        template, values = self._template()
        expression = _fact(template, fact) if values else getattr(self, fact)()
        return interpret(expression, {name: arithmetic.array(v) for name, v in values.items()}, arithmetic)

    def _content(self) -> Any:
        raise NotImplementedError

    def _reach(self) -> Any:
        """The largest distance between two of its points, or a bound a little above it."""
        raise NotImplementedError

    def _pairs(self) -> list[Piece] | None:
        """Its pair measure, or None if that can only be sampled."""
        return None

    def _is_round_in(self, space: int) -> bool:
        """Whether every rotation of that space leaves it as it is."""
        return False

    def _sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Any]:
        """Points of it for rows of `max(dim, 1)` uniform numbers, and weights whose mean is its content."""
        raise NotImplementedError

    def _fourier(self, k: np.ndarray) -> np.ndarray | None:
        """The squared modulus of its Fourier transform, if known, at k in cycles per unit length of its span."""
        return None


class Solid(Shape):
    """A shape that fills a part of its own span. In a larger space it is a flat plate."""

    _has_formulas: ClassVar[bool] = True  # False where covariograms come from data, by a kernel

    @property
    def boundary(self) -> Shape:
        """Its boundary, as a thin shape."""
        from geoprob.geometry.thin import Boundary

        return self.vertices if self.dim == 1 else Boundary(self)

    @property
    def vertices(self) -> Any:
        """Its corners, as a set of points."""
        from geoprob.geometry.thin import Vertices

        return Vertices(self)

    def covariogram(self, h: Any) -> Any:
        """The content that it shares with its translate by `h`, whose last axis holds the coordinates."""
        listed = isinstance(h, tuple | list | sympy.MatrixBase)
        symbolic = listed and any(map(has_symbols, h))
        shifts: Any = [real("h", x) for x in h] if symbolic else real_array("h", h)
        if np.shape(shifts)[-1:] != (self.dim,):
            raise InputError(f"h needs {self.dim} coordinates; for a distance use isotropic_covariogram")
        if symbolic or self._is_symbolic:
            return _over(lambda *row: self._exact()._covariogram([exact(x) for x in row]), np.array(shifts))
        return _plain(self._covariogram_at(shifts, DOUBLE))

    def isotropic_covariogram(self, r: Any) -> Any:
        """The mean of the covariogram over all shifts of length `r`."""
        r = real("r", r)
        if r.is_negative if has_symbols(r) else np.any(np.asarray(r, float) < 0):
            raise InputError("r is a distance, and cannot be negative")
        if has_symbols(r) or self._is_symbolic:
            return _over(lambda x: self._exact()._isotropic(exact(x)), np.array(r)[..., None])
        return _plain(self._isotropic_at(np.asarray(r, float), DOUBLE))

    def _covariogram(self, h: Sequence[sympy.Expr]) -> sympy.Expr:
        raise UnsupportedError(f"the covariogram of a {type(self).__name__} has no formula: numbers work")

    def _isotropic(self, r: sympy.Expr) -> sympy.Expr:
        raise UnsupportedError(f"the covariogram of a {type(self).__name__} has no formula: numbers work")

    def _covariogram_at(self, h: Any, arithmetic: Arithmetic) -> Any:
        return self._formula_at(False, list(np.moveaxis(h, -1, 0)), arithmetic)

    def _isotropic_at(self, r: Any, arithmetic: Arithmetic) -> Any:
        return self._formula_at(True, [r], arithmetic)

    def _formula_at(self, isotropic: bool, coordinates: list[Any], arithmetic: Arithmetic, sizes: Any = None) -> Any:
        """`sizes`, in the arithmetic's type and the template's order, stand in for its own."""
        template, values = self._template()
        expression, names = _formula(template, isotropic)
        given = (*coordinates, *(map(arithmetic.array, values.values()) if sizes is None else sizes))
        if arithmetic is DOUBLE:
            return lambdified(expression, (*names, *values))(*given)
        return interpret(expression, dict(zip((*names, *values), given, strict=True)), arithmetic)

    def _kinks(self) -> list[Any]:
        """The positive distances at which the isotropic covariogram is not analytic."""
        return [self._reach()]

    def _reach(self) -> Any:
        return sympy.Max(*self._kinks())

    def _pairs(self) -> list[Piece] | None:
        return [Plate(self)]

    def _intrinsic_volumes(self) -> list[Any] | None:
        """V_0 to V_dim if it is convex."""
        return None

    def _support(self, direction: Sequence[Any]) -> Any:
        """Half its width along a unit vector, if it is convex and symmetric about the origin; else None."""
        return None

    def _creases(self) -> list[tuple[Any, Any, Any]]:
        """Sets |A (h - c)| = level, as (A, c, level), off which the covariogram is analytic."""
        return []

    def _line_mean(self, origins: np.ndarray, axis: np.ndarray, tent: bool) -> np.ndarray | None:
        """The covariogram's mean over origin ± axis under a tent or uniform density, if a kernel gives that."""
        return None

    def _corners(self) -> list[tuple[Any, ...]]:
        raise InputError(f"a {type(self).__name__} has no vertices; its boundary is a probe")

    def _boundary_content(self) -> Any:
        volumes = self._intrinsic_volumes()
        assert volumes is not None
        return 2 * volumes[-2]

    def _boundary_pairs(self) -> list[Piece] | None:
        return None

    def _boundary_sample(self, uniform: np.ndarray) -> tuple[np.ndarray, Any]:
        raise UnsupportedError(f"the boundary of a {type(self).__name__} gives its content, and is no target or probe")


def is_full(shape: Shape, space: Any) -> bool:
    """Whether it is a solid that fills a part of the space, and so has a covariogram there."""
    return isinstance(shape, Solid) and shape.dim == space


@lru_cache(maxsize=1024)
def _fact(template: Shape, name: str) -> Any:
    return getattr(template, name)()


@lru_cache(maxsize=256)
def _formula(template: Solid, isotropic: bool) -> tuple[sympy.Expr, tuple[sympy.Symbol, ...]]:
    if isotropic:
        return template._isotropic(DISTANCE), (DISTANCE,)
    shift = sympy.symbols(f"shift:{template.dim}", real=True)
    return template._covariogram(shift), shift


def _over(formula: Callable[..., sympy.Expr], rows: np.ndarray) -> Any:
    values = np.empty(rows.shape[:-1], object)
    for index in np.ndindex(values.shape):
        values[index] = formula(*rows[index])
    return values[()]


def _plain(values: Any) -> Any:
    """Within rounding of the end of its support a closed form can dip below zero; a covariogram cannot."""
    values = np.maximum(values, 0.0)
    return values if np.ndim(values) else float(values)


def choose(uniform: np.ndarray, weights: Any) -> tuple[np.ndarray, np.ndarray]:
    """Pick parts in proportion to `weights`, and stretch what is left of each number back to [0, 1]."""
    ends = np.cumsum(weights)
    index = np.minimum(np.searchsorted(ends, uniform * ends[-1], side="right"), len(ends) - 1)
    return index, 1 - (ends[index] - uniform * ends[-1]) / np.asarray(weights)[index]
