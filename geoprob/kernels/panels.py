"""Adaptive quadrature of a product of two compiled formulas, in doubles, with no Python between its panels.

A formula is compiled by itself and called by its address, so the quadrature is compiled once for all pairs. It takes
a whole panel in one call: it picks its case at the middle, and runs through the nodes in the processor's vector lanes.
As in `quadrature.integrate`, a panel is mapped by 3t² - 2t³, which takes out square roots at its ends, and is bisected
until it is good enough. That function serves every other integrand and arithmetic.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from geoprob.kernels.arithmetic import DOUBLE, Numbers
from geoprob.kernels.gauss import polished_gauss
from geoprob.kernels.jit import inlined, jit, threaded
from geoprob.kernels.lanes import LANES
from geoprob.kernels.quadrature import MAX_DEPTH, MAX_PANELS, Inexact

_EPS, _BYTES = DOUBLE.eps, 8  # of a double
_ROWS_A_TASK = 4096  # about a millisecond, beside which starting a thread is cheap
_FIRST_SIZE = 3  # the column of a row at which its sizes begin, after its gap, its start and its bow
_NOISE, _REACH, _KINKS = 0, 1, 2  # where these stand among a formula's marks

# Where the parts of the one scratch array begin. Had each an array of its own, they might overlap for all that the
# compiler knows, and it would not use the lanes.
_NODES, _WEIGHTS, _EVEN, _ODD, _R, _FIRST, _X, _SECOND, _SLOPE, _MARKS = range(0, 10 * LANES, LANES)


class PanelFormula(NamedTuple):
    """A compiled function of one variable and some sizes, by the addresses of two functions.

    Both take (middle, count, sizes, out). `values` reads `count` nodes from `out`, and writes its values `LANES`
    further on. The count is an argument because a short loop of known length would be unrolled, and not run in lanes.
    `marks` writes `mark_count` numbers: the rounding error of a value, the end of its support, and its kinks.
    """

    values: int
    marks: int
    mark_count: int


class Factor(NamedTuple):
    """A formula with its sizes, each one number or a flat array."""

    formula: PanelFormula
    sizes: Sequence[Numbers]


_ONE = Factor(PanelFormula(0, 0, 0), ())


def _typed_call(context: Any, function: Any, middle: Any, count: Any, sizes: Any, out: Any) -> Any:
    """Call one of a `PanelFormula`'s functions. `function`, `sizes` and `out` are addresses."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, number, whole, *arrays = arguments
        pointer = context.get_value_type(types.CPointer(types.float64))
        kind = ir.FunctionType(whole.type, [number.type, whole.type, pointer, pointer])
        pointers = [builder.inttoptr(array, pointer) for array in arrays]
        return builder.call(builder.inttoptr(address, kind.as_pointer()), [number, whole, *pointers])

    return types.intp(types.intp, types.float64, types.intp, types.intp, types.intp), build


_call: Any = intrinsic(_typed_call)


@cache
def _scratch(mark_count: int) -> np.ndarray:
    """To be copied. It holds Gauss's rule, and two null rules that give the last two Legendre coefficients.

    Scaled to the norm of the weights, those are about the error of a rule of half the degree, at no further nodes.
    """
    nodes, weights = polished_gauss(LANES)
    legendre = np.polynomial.legendre.legvander(2 * nodes - 1, LANES - 1)
    null = legendre[:, -2:].T * weights
    null /= abs(null).sum(axis=1, keepdims=True)
    null -= (null @ legendre[:, :-2] * (2 * np.arange(LANES - 2) + 1)) @ legendre[:, :-2].T * weights  # its rounding
    scratch = np.ones(_MARKS + mark_count)
    scratch[:_R] = np.concatenate([nodes, weights, *null])
    return scratch


def _sums_in_lanes(function: Any) -> Any:
    """The terms of a sum may be added in any order."""
    return jit(
        function, fastmath={"reassoc", "contract"}, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )


@_sums_in_lanes
def _panel_sums(scratch: np.ndarray, noise: float, other_noise: float) -> tuple[float, float, float, float]:
    """A panel's value and its doubt, the sum of its terms' magnitudes, and what it inherits from rounding."""
    value = even = odd = size = inherited = 0.0
    for i in range(LANES):
        first, second, slope = scratch[_FIRST + i], scratch[_SECOND + i], scratch[_SLOPE + i]
        term, weight = first * second * slope, scratch[_WEIGHTS + i]
        value += weight * term
        even += scratch[_EVEN + i] * term
        odd += scratch[_ODD + i] * term
        size += weight * abs(term)
        inherited += weight * slope * (noise * abs(second) + other_noise * abs(first))
    return value, abs(even) + abs(odd), size, inherited


@inlined
def _bend(scratch: np.ndarray, gap: float, bow: float) -> None:
    """Take each node x for tan(ψ/2), which needs no sine. The distance, the slope and the base of the power follow."""
    for i in range(LANES):
        x = scratch[_X + i]
        share = 1 / (1 + x * x)
        sine, cosine = 2 * x * share, (1 - x) * (1 + x) * share
        scratch[_R + i], scratch[_X + i] = math.sqrt(bow * sine * bow * sine + gap * gap), 2 * sine * cosine
        scratch[_SLOPE + i] *= 2 * share


@jit
def _integrate_rows(
    formulas: tuple[int, ...], table: np.ndarray, power: int, rtol: float, scratch: np.ndarray, out: np.ndarray
) -> int:
    """Write each row's value and error into `out`, and return the number of panels. See `integrate_product`."""
    values, marks, mark_count, size_count, other_values, other_marks, other_count = formulas
    address, panels = scratch.ctypes.data, 0
    others = _MARKS + mark_count
    for row in range(table.shape[0]):
        gap, start, bow = table[row, 0], table[row, 1], table[row, 2]
        sizes = table.ctypes.data + _BYTES * (row * table.shape[1] + _FIRST_SIZE)
        other_sizes = sizes + _BYTES * size_count
        _call(marks, 0.0, 0, sizes, address + _BYTES * _MARKS)
        for k in range(_MARKS + _REACH, others):  # from distances to values of x
            r = scratch[k]
            leg = (0.0 if r <= gap else math.sqrt((r - gap) * (r + gap)) if gap else r) - start
            scratch[k] = leg if not bow else 1.0 if leg >= bow else leg / (bow + math.sqrt((bow - leg) * (bow + leg)))
        top, noise, other_noise = scratch[_MARKS + _REACH], scratch[_MARKS + _NOISE], 0.0
        if other_count:
            _call(other_marks, 0.0, 0, other_sizes, address + _BYTES * others)
            top = top if top < scratch[others + _REACH] else scratch[others + _REACH]
            other_noise, scratch[others + _NOISE] = scratch[others + _NOISE], 0.0  # so that it passes for no kink
        low = total = error = scale = 0.0
        last_panel = panels + MAX_PANELS
        while low < top:
            high = top
            for k in range(_MARKS + _KINKS, others + other_count):
                high = scratch[k] if low < scratch[k] < high else high
            length, middle = high - low, (low + high) / 2
            leg = bow * 2 * middle / (1 + middle * middle) if bow else start + middle
            distance = math.sqrt(leg * leg + gap * gap) if gap else leg
            depth, place, width = 0, 0, 1.0  # of the part in hand, among those that bisection makes
            while depth or not place:
                for i in range(LANES):
                    t = (place + scratch[_NODES + i]) * width
                    x = low + length * (t * t * (3 - 2 * t))
                    leg = start + x
                    scratch[_X + i], scratch[_R + i] = x, math.sqrt(leg * leg + gap * gap) if gap else leg
                    scratch[_SLOPE + i] = t * (1 - t) * (6 * length * width)
                if bow:
                    _bend(scratch, gap, bow)
                for _ in range(power):
                    for i in range(LANES):
                        scratch[_SLOPE + i] *= scratch[_X + i]
                _call(values, distance, LANES, sizes, address + _BYTES * _R)
                if other_count:
                    _call(other_values, middle, LANES, other_sizes, address + _BYTES * _X)
                value, doubt, size, inherited = _panel_sums(scratch, noise, other_noise)
                panels += 1
                if not depth:
                    scale += size
                if doubt > rtol * scale + 2 * inherited and depth < MAX_DEPTH and panels < last_panel:
                    depth, place, width = depth + 1, 2 * place, width / 2
                    continue
                total += value
                # Deep bisection is the sign of a cusp, at which the null rules can fall short a few times.
                error += (1 + depth) * doubt + inherited + 2 * _EPS * size
                place += 1
                while depth and not place & 1:
                    depth, place, width = depth - 1, place >> 1, 2 * width
            low = high
        out[0, row], out[1, row] = total, error
    return panels


def integrate_product(
    first: Factor,
    second: Factor | None,
    power: int,
    rtol: float,
    *,
    gap: Numbers = 0.0,
    start: Numbers = 0.0,
    bow: Numbers = 0.0,
) -> tuple[Inexact, int]:
    """The integrals of first(√((start + x)² + gap²)) second(x) x^power, from x = 0 to where either factor ends.

    With a `bow` they are of first(√(bow² sin²ψ + gap²)) sin(2ψ)^power, up to ψ = π/2: a mean over a sphere.
    There is one for each element of the sizes and the offsets, which are numbers or flat arrays. The errors hold
    the rounding of both formulas. With them comes the number of nodes that they took.
    """
    second = second or _ONE
    columns = (gap, start, bow, *first.sizes, *second.sizes)
    lengths = [len(column) for column in columns if type(column) is np.ndarray and column.ndim]
    if lengths:
        table = np.empty((max(lengths), len(columns)))
        for i, column in enumerate(columns):
            table[:, i] = column
    else:
        table = np.array([columns], float)
    formulas = (*first.formula, len(first.sizes), *second.formula)
    scratch = _scratch(first.formula.mark_count + second.formula.mark_count)
    rtol = max(float(rtol), 8 * _EPS)

    def integrated(rows: np.ndarray) -> tuple[np.ndarray, int]:
        out = np.empty((2, len(rows)))
        return out, _integrate_rows(formulas, rows, power, rtol, scratch.copy(), out)

    if len(table) < 2 * _ROWS_A_TASK:
        out, panels = integrated(table)
    else:
        parts, counts = zip(*threaded(integrated, np.array_split(table, len(table) // _ROWS_A_TASK)), strict=True)
        out, panels = np.concatenate(parts, axis=1), sum(counts)
    return Inexact(out[0], out[1]) if lengths else Inexact(out[0, 0], out[1, 0]), panels * LANES
