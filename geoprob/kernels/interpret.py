"""Evaluating a sympy expression on arrays in any arithmetic, without compiling it."""

from contextlib import suppress
from functools import reduce

import numpy as np
import sympy

from geoprob.errors import UnsupportedError
from geoprob.kernels import carlson
from geoprob.kernels.arithmetic import EXTENDED, Arithmetic, Numbers, broadcast
from geoprob.kernels.direct import FOLDS, Values, constant, on_arrays, whole_power
from geoprob.kernels.elliptic import complete_first, legendre
from geoprob.kernels.quadrature import integrate, panel_edges
from geoprob.kernels.rounding import magnitude, stabilised
from geoprob.kernels.rows import ragged

_MPMATH_NAMES = {"Abs": "fabs", "ceiling": "ceil", "elliptic_e": "ellipe", "elliptic_k": "ellipk"}
_MPMATH_NAMES |= {"elliptic_f": "ellipf", "R_G": "elliprg"}
_ROUGH = 1e-2  # a tolerance for what is wanted as an order of magnitude
_MANY = 32  # elliptic integrals, of which mpmath is slower than numpy
_TERMS = 1 << 15  # of a sum, evaluated together


def outermost(node: sympy.Sum | sympy.Integral) -> tuple[sympy.Expr, sympy.Symbol, sympy.Expr, sympy.Expr]:
    """What the outermost sum or integral is of, its variable and its limits."""
    *inner, (variable, lower, upper) = node.limits
    return node.func(node.function, *inner) if inner else node.function, variable, lower, upper


class _Scope:
    """Symbols bound to flat arrays of one length (or of length 1), and what has been computed from them."""

    def __init__(self, values: Values, arithmetic: Arithmetic, rtol: Numbers) -> None:
        self.values, self.arithmetic, self.rtol = values, arithmetic, rtol
        self.known = dict(values)
        self.size = max((len(value) for value in values.values()), default=1)

    def __call__(self, node: sympy.Expr) -> Numbers:
        found = self.known.get(node)
        if found is None:
            found = self.known[node] = self._compute(node)
        return found

    def broadcast(self, node: sympy.Expr) -> Numbers:
        return np.broadcast_to(self(node), self.size)

    def _at(self, rows: np.ndarray, bound: Values | None = None) -> "_Scope":
        chosen = {name: value if len(value) == 1 else value[rows] for name, value in self.values.items()}
        return _Scope({**chosen, **(bound or {})}, self.arithmetic, self.rtol)

    def _compute(self, node: sympy.Expr) -> Numbers:
        if node is sympy.true or node is sympy.false:
            return np.array([bool(node)])
        if node.is_Number or node.is_NumberSymbol:
            return constant(node, self.arithmetic)
        if node.is_Add or node.is_Mul:  # what is the same for all rows comes first, and so is worked out once
            return reduce(FOLDS[node.func], sorted(map(self, node.args), key=len))
        if node.func in FOLDS:
            return reduce(FOLDS[node.func], map(self, node.args))
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sympy.Piecewise):
            return self._piecewise(node)
        if isinstance(node, sympy.Integral | sympy.Sum):
            return (self._sum if isinstance(node, sympy.Sum) else self._integral)(*outermost(node))
        if isinstance(node, sympy.hyper) and (len(node.ap), len(node.bq)) == (2, 1):
            return self.arithmetic.call("hyp2f1", *map(self, (*node.ap, *node.bq, node.argument)))
        if type(node).__name__ == "R_F":
            if node.args[0] == 0:
                return complete_first(self.broadcast(node.args[1]), self.broadcast(node.args[2]), self.arithmetic)
            return self._first_and_second(*node.args)[0]
        if type(node).__name__ == "R_D":
            return self._first_and_second(*node.args)[1]
        if type(node).__name__ == "R_J":
            x, y, z, p = map(self, node.args)
            return carlson.third(x, y, z, p, self.arithmetic.eps)
        if isinstance(node, sympy.elliptic_k | sympy.elliptic_f | sympy.elliptic_e):
            return self._legendre(node)
        if isinstance(node, sympy.Function):
            return self._call(node)
        raise UnsupportedError(f"cannot evaluate {node}: give a number for every symbol")

    def _first_and_second(self, *arguments: sympy.Expr) -> tuple[Numbers, Numbers]:
        """R_F and R_D come from one loop, and a formula often holds both."""
        if (key := sympy.Tuple(*arguments)) not in self.known:
            x, y, z = map(self, arguments)
            self.known[key] = carlson.first_and_second(x, y, z, self.arithmetic.eps)
        return self.known[key]

    def _call(self, node: sympy.Function) -> Numbers:
        name = type(node).__name__
        return self.arithmetic.call(_MPMATH_NAMES.get(name, name), *map(self, node.args))

    def _legendre(self, node: sympy.Function) -> Numbers:
        """Many machine numbers are taken together, but for those beyond the range of `legendre`."""
        if self.arithmetic.dtype is object or max(len(self(part)) for part in node.args) < _MANY:
            return self._call(node)
        *amplitude, m = (self.broadcast(part).astype(np.longdouble) for part in node.args)
        angle = amplitude[0] if amplitude else np.full_like(m, EXTENDED.pi / 2)
        usual = (abs(angle) <= EXTENDED.pi / 2) & (m < 1) & np.isfinite(m)
        first, second = legendre(np.sin(angle[usual]), np.cos(angle[usual]) if amplitude else 0 * m[usual], m[usual])
        result = self.arithmetic.zeros(self.size)
        result[usual] = second if isinstance(node, sympy.elliptic_e) else first
        if not usual.all():
            result[~usual] = self._at(~usual)._call(node)  # noqa: SLF001  (of this same class)
        return result

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> Numbers:
        if exponent.is_Integer:
            return whole_power(self(base), exponent.p, self.arithmetic)
        if exponent is sympy.S.Half:
            return self.arithmetic.sqrt(self(base))
        if exponent.is_Rational and exponent.q == 2:
            return self(sympy.Pow(base, sympy.S.Half, evaluate=False)) ** int(exponent.p)
        return self(base) ** self(exponent)

    def _piecewise(self, node: sympy.Piecewise) -> Numbers:
        result, open_rows = self.arithmetic.zeros(self.size), np.ones(self.size, bool)
        for branch, condition in node.args:
            taken = open_rows & self(condition)
            if taken.any():
                result[taken] = (self if taken.all() else self._at(taken))(branch)
            open_rows &= ~taken
        result[open_rows] = np.nan
        return result

    def _integral(self, body: sympy.Expr, variable: sympy.Symbol, lower: sympy.Expr, upper: sympy.Expr) -> Numbers:
        def integrand(rows: np.ndarray, x: Numbers) -> Numbers:
            scope = self._at(np.repeat(rows, x.shape[1]), {variable: x.ravel()})
            return scope.broadcast(body).reshape(x.shape)

        a, b = self.broadcast(lower), self.broadcast(upper)
        edges = panel_edges(np.minimum(a, b), np.maximum(a, b))
        aims = {"rtol": self.rtol, "max_panels": 800} if self.rtol else {}
        rows = np.flatnonzero(a != b)  # between equal limits the integrand may have no value
        if 0 < self.rtol < _ROUGH and len(rows):  # no rule gets below the rounding error of the integrand
            middle, noise = self._at(rows, {variable: (a + b)[rows] / 2}), self.arithmetic.zeros(self.size)
            middle.rtol = _ROUGH
            noise[rows] = middle(magnitude(body, True)) * abs(b - a)[rows] * self.arithmetic.eps
            aims["atol"] = np.where(noise < np.inf, noise, 0)
        value = integrate(integrand, edges, self.arithmetic, **aims).value
        return np.where(a <= b, value, -value)

    def _sum(self, body: sympy.Expr, index: sympy.Symbol, lower: sympy.Expr, upper: sympy.Expr) -> Numbers:
        first, last = (np.rint(self.broadcast(limit).astype(float)).astype(int) for limit in (lower, upper))
        rows, steps = ragged(np.maximum(last - first + 1, 0))
        indices = first[rows] + steps
        result = self.arithmetic.zeros(self.size)
        for start in range(0, len(rows), _TERMS):
            part = slice(start, start + _TERMS)
            scope = self._at(rows[part], {index: self.arithmetic.array(indices[part])})
            np.add.at(result, rows[part], scope.broadcast(body))
        return result


def interpret(expression: sympy.Expr, values: Values, arithmetic: Arithmetic, rtol: Numbers = 0) -> Numbers:
    """The expression at `values`, which are arrays of the arithmetic's type that broadcast together.

    Integrals aim at the arithmetic's precision, or at `rtol`, for which they may work longer.
    """
    shapes = [value.shape for value in values.values() if getattr(value, "ndim", 0)]
    shape = broadcast(shapes)
    if 0 in shape:
        return arithmetic.zeros(shape)
    if short := on_arrays(expression, arithmetic):
        with suppress(KeyError):  # a symbol has no value, which is told below
            found = np.asarray(short(values))
            return found if found.shape == shape else np.full(shape, found)
    flat = {name: np.ravel(x if np.size(x) == 1 else np.broadcast_to(x, shape)) for name, x in values.items()}
    with arithmetic.active():
        found = _Scope(flat, arithmetic, rtol)(stabilised(sympy.S(expression)))
    return found.reshape(shape) if found.size == np.prod(shape) else np.full(shape, found[0], found.dtype)
