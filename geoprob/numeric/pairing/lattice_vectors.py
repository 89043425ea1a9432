"""The lattice vectors that a sum over a grid needs, with those that must give equal terms merged."""

import math
from functools import cache, lru_cache

import numpy as np
import sympy

from geoprob.errors import TooFineError
from geoprob.geometry import facts
from geoprob.geometry.lattice import ExactBasis, Lattice, count_within, cubic_step, indices_within, scale_and_unit
from geoprob.kernels.arithmetic import Arithmetic, Numbers

MAX_LATTICE_POINTS = 30_000_000
MAX_SPACINGS = {1: 1e12, 2: 5000, 3: 1000}  # across the target, where a square or cubic lattice is summed by shells
_KEPT_SQUARES = 128**2  # the squared length, in spacings, up to which those shells are listed once for all
_KEPT_NORM = 400  # the same for another lattice of up to three dimensions, in the unit of its Gram matrix
_SLACK = 1e-12  # so that rounding drops no vector whose length is the radius


def _whole_gram(lattice: Lattice) -> tuple[np.ndarray, Numbers] | None:
    """The Gram matrix as small whole numbers and one factor, if it has that form."""
    scale, unit = scale_and_unit(lattice)
    gram = _unit_gram(unit)
    return gram and (gram[0], gram[1] * scale * scale)


@lru_cache(maxsize=256)
def _unit_gram(unit: ExactBasis) -> tuple[np.ndarray, Numbers] | None:
    basis = sympy.Matrix(unit)
    gram = (basis * basis.T).expand()
    ratios = [entry / gram[0] for entry in gram]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    scale = math.lcm(*(ratio.q for ratio in ratios))
    whole = [int(ratio * scale) for ratio in ratios]
    return (np.reshape(whole, gram.shape), gram[0] / scale) if max(whole) < 10_000 else None


def _is_cubic(gram: tuple[np.ndarray, Numbers] | None) -> bool:
    return gram is not None and len(gram[0]) in (2, 3) and bool((gram[0] == np.eye(len(gram[0]))).all())


def refuse_too_fine(lattice: Lattice, radius: float, *, by_shells: bool) -> None:
    """Raise TooFineError if the sum is beyond the stated limits."""
    basis = facts.basis(lattice)
    count = count_within(basis, radius)
    if count <= MAX_LATTICE_POINTS:
        return
    limit = f"{MAX_LATTICE_POINTS:,}"
    if lattice.dim == 1 or (by_shells and _is_cubic(_whole_gram(lattice))):
        if radius <= MAX_SPACINGS[lattice.dim] * np.linalg.norm(basis[0]):
            return
        limit = f"{MAX_SPACINGS[lattice.dim]:,.0f} spacings across the target"
    raise TooFineError(
        f"the grid is too fine to sum: {count:.2g} lattice points lie within the target's diameter, and the limit "
        f"is {limit}. Use a larger spacing, or check the units"
    )


def shells(lattice: Lattice, radius: float, arithmetic: Arithmetic) -> tuple[Numbers, np.ndarray]:
    """The distinct lengths of the lattice vectors within `radius`, and how many vectors have each."""
    step = cubic_step(lattice)
    if step is not None and lattice.dim <= 3:
        top = (radius * (1 + _SLACK) / step) ** 2
        if lattice.dim == 1 or top < _KEPT_SQUARES:
            lengths, counts = _unit_shells(lattice.dim, int(top), arithmetic)
            return lengths * arithmetic.number(step), counts
    gram = _whole_gram(lattice)
    if gram is None or lattice.dim == 1:
        vectors, counts = vectors_within(lattice, radius, arithmetic, mirrored=True)
        return arithmetic.norm(vectors), counts
    whole, factor = gram[0], arithmetic.number(gram[1])
    top = int((radius * (1 + _SLACK)) ** 2 / float(factor))
    if _is_cubic(gram):
        every = _cubic_counts(lattice.dim, top + 1)
        norms = np.flatnonzero(every)
        counts = every[norms]
    else:
        form = tuple(map(tuple, whole.tolist()))
        norms, counts = _kept_norms(form, _KEPT_NORM) if top <= _KEPT_NORM and lattice.dim <= 3 else _norms(form, top)
        norms, counts = norms[norms <= top], counts[norms <= top]
    return arithmetic.sqrt(arithmetic.array(norms) * factor), counts


def _norms(gram: tuple[tuple[int, ...], ...], top: int) -> tuple[np.ndarray, np.ndarray]:
    """The values up to `top` of a quadratic form in whole numbers, and how often it takes each."""
    indices = indices_within(np.linalg.cholesky(gram), (top + 0.5) ** 0.5, half=True)
    norms, counts = np.unique(np.einsum("ij,jk,ik->i", indices, gram, indices), return_counts=True)
    return np.r_[0, norms], np.r_[1, 2 * counts]


_kept_norms = lru_cache(maxsize=16)(_norms)


def _unit_shells(dim: int, top: int, arithmetic: Arithmetic) -> tuple[Numbers, np.ndarray]:
    """The shells of the vectors of whole numbers whose squared length is at most `top`."""
    if dim == 1:
        lengths = np.arange(math.isqrt(top) + 1)
        return arithmetic.array(lengths), 1 + (lengths > 0)
    norms, counts = _sums_of_squares(dim)
    end = norms.searchsorted(top, "right")
    return arithmetic.sqrt(arithmetic.array(norms[:end])), counts[:end]


@cache
def _sums_of_squares(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The small numbers that are sums of `dim` squares, and in how many ways."""
    every = _cubic_counts(dim, _KEPT_SQUARES)
    counts = every[every > 0]
    counts.flags.writeable = False
    return np.flatnonzero(every), counts


def _cubic_counts(dim: int, top: int) -> np.ndarray:
    """The number of ways to write each number up to `top` as a sum of `dim` squares."""
    squares = np.arange(math.isqrt(top) + 1) ** 2
    ways = np.where(squares > 0, 2, 1).astype(np.int32)
    counts = np.zeros(top + 1, np.int32)
    for square, way in zip(squares, ways, strict=True):
        fits = square + squares <= top
        counts[square + squares[fits]] += way * ways[fits]
    if dim == 3:
        flat, doubled = counts.copy(), 2 * counts
        for square in squares[1:]:
            flat[square:] += doubled[: top + 1 - square]
        return flat
    return counts


def vectors_within(
    lattice: Lattice, radius: float, arithmetic: Arithmetic, *, mirrored: bool = False
) -> tuple[Numbers, np.ndarray]:
    """The lattice vectors within `radius`, one of each opposite pair, and how many each stands for.

    `mirrored` says that a term does not change when any one coordinate changes sign.
    """
    basis = facts.basis(lattice)
    indices = indices_within(basis, radius, half=True)
    counts = np.full(len(indices), 2)
    if mirrored and np.count_nonzero(basis) == np.count_nonzero(basis.diagonal()):
        indices = abs(indices[(indices >= 0).all(axis=1) | (indices <= 0).all(axis=1)])
        counts = 2 ** np.count_nonzero(indices, axis=1)
    indices = np.vstack([np.zeros(lattice.dim, int), indices])
    exact = arithmetic.array(np.array(lattice.basis, object))
    return arithmetic.array(indices) @ exact, np.r_[1, counts]
