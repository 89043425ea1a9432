"""Named functions that sympy lacks, and sums and integrals that always evaluate."""

from collections.abc import Callable, Sequence

import mpmath
import sympy
from sympy.printing.codeprinter import CodePrinter
from sympy.printing.latex import LatexPrinter

from geoprob.kernels import epstein
from geoprob.kernels.accurate import to_bits

_X = sympy.Dummy("x")


class Carlson(sympy.Function):
    """A symmetric elliptic integral, which mpmath and scipy know by one name. It is homogeneous of this `degree`."""

    nargs = 3
    is_positive = True
    degree: sympy.Rational
    _library_name: str

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Expr | None:
        return arguments[0] ** cls.degree if len(set(arguments)) == 1 else None

    def _eval_mpmath(self) -> tuple[Callable[..., mpmath.mpf], tuple[sympy.Expr, ...]]:
        return getattr(mpmath, self._library_name), self.args

    def _eval_expand_func(self, **hints: bool) -> sympy.Expr:
        """With two equal arguments, as a spheroid has, R_F and R_G are elementary."""
        if len(set(self.args)) != 2 or not isinstance(self, R_F | R_G):
            return self
        x, y = sorted(set(self.args), key=self.args.count)
        circular = sympy.acos(sympy.sqrt(x / y)) / sympy.sqrt(y - x)
        hyperbolic = sympy.acosh(sympy.sqrt(x / y)) / sympy.sqrt(x - y)
        first = sympy.Piecewise((circular, x < y), (hyperbolic, x > y), (1 / sympy.sqrt(x), True))
        return first if isinstance(self, R_F) else (y * first + sympy.sqrt(x)) / 2

    def _in_code(self, printer: CodePrinter, module: str) -> str:
        name = printer._module_format(f"{module}.{self._library_name}")  # noqa: SLF001  (it records the import)
        return f"{name}({', '.join(map(printer.doprint, self.args))})"

    def _mpmathcode(self, printer: CodePrinter) -> str:
        return self._in_code(printer, "mpmath")

    def _numpycode(self, printer: CodePrinter) -> str:
        return self._in_code(printer, "scipy.special")


class R_F(Carlson):
    """Carlson's symmetric elliptic integral: the mean of 1 / sqrt(x u² + y v² + z w²) over the unit sphere."""

    degree = -sympy.S.Half
    _library_name = "elliprf"


class R_G(Carlson):
    """Carlson's symmetric elliptic integral: the mean of sqrt(x u² + y v² + z w²) over the unit sphere."""

    degree = sympy.S.Half
    _library_name = "elliprg"


class R_J(Carlson):
    """Carlson's integral of the third kind: of 3 / (2 (t + p) sqrt((t + x) (t + y) (t + z))) over t > 0."""

    nargs = 4
    degree = -3 * sympy.S.Half
    _library_name = "elliprj"


class R_D(Carlson):
    """Carlson's integral of the second kind, R_J(x, y, z, z)."""

    degree = -3 * sympy.S.Half
    _library_name = "elliprd"


CARLSON = {kind.__name__: kind for kind in (R_F, R_G, R_J, R_D)}


class bernoulli(sympy.Function):
    """The Bernoulli polynomial B_n(x). Unlike sympy's it keeps its name, until x is a number or `doit` is called."""

    nargs = 2
    is_real = True

    @classmethod
    def eval(cls, degree: sympy.Expr, x: sympy.Expr) -> sympy.Expr | None:
        if not (degree.is_Integer and degree >= 0):
            raise ValueError("the degree of a Bernoulli polynomial is a whole number")
        return sympy.bernoulli(degree, x) if x.is_Number else None

    def doit(self, **hints: bool) -> sympy.Expr:
        degree, x = self.args
        return sympy.bernoulli(degree, _X).xreplace({_X: x.doit(**hints) if hints.get("deep", True) else x})

    def _eval_expand_func(self, **hints: bool) -> sympy.Expr:
        return self.doit(deep=False)

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return None if self.free_symbols else self.doit()._evalf(prec)  # noqa: SLF001  (only this takes bits)

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        degree, x = self.args
        return degree * bernoulli(degree - 1, x) if degree else sympy.S.Zero

    def _pythoncode(self, printer: CodePrinter) -> str:
        return f"({printer.doprint(self.doit(deep=False))})"

    _numpycode = _mpmathcode = _pythoncode


class epstein_zeta(sympy.Function):
    """Epstein's Z(s; Q), the sum of Q(m)^-s over the whole-number vectors other than 0.

    After s come the coefficients of the form Q: of x², xy, y² in the plane, and of x², xy, xz, y², yz, z² in space.
    """

    nargs = (4, 7)
    is_positive = True

    def _eval_mpmath(self) -> tuple[Callable[..., mpmath.mpf], tuple[sympy.Expr, ...]]:
        return epstein.epstein_zeta, self.args

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        s, *coefficients = self.args
        count = epstein.variables_for(len(coefficients))
        is_taken = any(x.name in ("j", "k", "m") for x in self.free_symbols)
        m = sympy.symbols(f"m_1:{count + 1}" if is_taken else "j k m")
        form = sympy.Add(*(c * m[i] * m[j] for c, (i, j) in zip(coefficients, epstein.index_pairs(count), strict=True)))
        name = "Z" if exp is None else f"Z^{{{exp}}}"
        return rf"{name}{{\left({printer.doprint(s)};\, {printer.doprint(form)}\right)}}"


class sinc(sympy.Function):
    """sin(x) / x, in the term of a `Series`. sympy's own turns sinc(πj/2) into what holds for an odd j only."""

    nargs = 1
    is_real = True

    @classmethod
    def eval(cls, x: sympy.Expr) -> sympy.Expr | None:
        return sympy.S.One if x == 0 else None

    @staticmethod
    def by_cases(x: sympy.Expr) -> sympy.Expr:
        """As the kernels need it: they would take the name for numpy's function, which has a π in it."""
        return sympy.Piecewise((1, sympy.Eq(x, 0)), (sympy.sin(x) / x, True))


class Series(sympy.Expr):
    """`Series(term, j)` is the sum of the term over j = 1, 2, ...

    It oscillates and converges slowly, so that no rule of extrapolation is safe: only `truncated` gives it a value.
    """

    is_commutative = True
    is_number = False

    def __new__(cls, term: sympy.Expr, *indices: sympy.Symbol) -> sympy.Expr:
        if not indices or not all(isinstance(index, sympy.Symbol) for index in indices):
            raise ValueError("a series takes a term and its indices")
        return sympy.Expr.__new__(cls, sympy.S(term), *indices)

    @property
    def bound_symbols(self) -> list[sympy.Symbol]:
        return list(self.args[1:])

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return self.args[0].free_symbols - set(self.bound_symbols)

    def _eval_subs(self, old: sympy.Expr, new: sympy.Expr) -> sympy.Expr | None:
        return self if old in self.bound_symbols else None

    @property
    def _term(self) -> sympy.Expr:
        return self.args[0].replace(sinc, sinc.by_cases)

    def truncated(self, terms: int) -> sympy.Expr:
        """The finite sum, with no index beyond `terms`."""
        return Sum(self._term, *((index, 1, terms) for index in self.bound_symbols))

    def _range_in_latex(self, indices: str) -> str:
        return rf"_{{{indices}=1}}^{{\infty}}"

    def _latex(self, printer: LatexPrinter) -> str:
        term, indices = printer.doprint(self.args[0]), ", ".join(map(printer.doprint, self.bound_symbols))
        return rf"\sum{self._range_in_latex(indices)} " + (rf"\left({term}\right)" if self.args[0].is_Add else term)


class LatticeSum(Series):
    """`LatticeSum(term, j, k)` is the sum of the term over all whole numbers j and k, but for j = k = 0."""

    def truncated(self, terms: int) -> sympy.Expr:
        """The finite sum, with no index beyond ±`terms`."""
        is_origin = sympy.Eq(sum(index**2 for index in self.bound_symbols), 0)
        term = sympy.Piecewise((0, is_origin), (self._term, True))
        return Sum(term, *((index, -terms, terms) for index in self.bound_symbols))

    def _range_in_latex(self, indices: str) -> str:
        return rf"_{{({indices}) \ne 0}}"


class _Evaluated:
    """sympy's `evalf` leaves a multiple integral or sum as it is, and may stop a sum at a small term."""

    def __new__(cls, function: sympy.Expr, *limits: Sequence[sympy.Expr]) -> sympy.Expr:
        # sympy would fold every Piecewise of the body into one, whose cases multiply.
        body = sympy.S(function)
        if body == 0:
            return body
        made = sympy.Expr.__new__(cls, body, *(sympy.Tuple(*limit) for limit in limits))
        made.is_commutative = True
        return made

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """sympy asks for these at every turn, and its own answer copies the whole body each time."""
        return set(_free_symbols(self))

    def _eval_evalf(self: sympy.Expr, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        if any(limit.has(sympy.oo, -sympy.oo) for limit in self.limits):
            return getattr(sympy, type(self).__name__)(*self.args)._evalf(prec)  # noqa: SLF001  (only this takes bits)
        return sympy.Float(to_bits(self, prec), precision=prec)


@sympy.cacheit
def _free_symbols(node: sympy.Expr) -> frozenset[sympy.Symbol]:
    free = set(node.function.free_symbols)
    for variable, *ends in node.limits:
        free = (free - {variable}).union(*(end.free_symbols for end in ends)) if ends else free | {variable}
    return frozenset(free)


class Integral(_Evaluated, sympy.Integral):
    """A sympy Integral that `evalf` hands to geoprob's quadrature."""

    def __new__(cls, function: sympy.Expr, *limits: Sequence[sympy.Expr]) -> sympy.Expr:
        is_empty = any(len(limit) == 3 and limit[1] == limit[2] for limit in limits)
        return sympy.S.Zero if is_empty else super().__new__(cls, function, *limits)


class Sum(_Evaluated, sympy.Sum):
    """A sympy Sum that `evalf` adds up term by term."""


def evaluable(expression: sympy.Expr) -> sympy.Expr:
    """The expression with these sums and integrals in place of sympy's own."""
    ours = {sympy.Integral: Integral, sympy.Sum: Sum}
    return expression.replace(lambda part: type(part) in ours, lambda part: ours[type(part)](*part.args))


def ball_volume(dim: int | sympy.Expr) -> sympy.Expr:
    """b_k, the volume of the unit ball."""
    half = sympy.S.Half * dim
    return sympy.pi**half / sympy.gamma(half + 1)


def sphere_area(dim: int | sympy.Expr) -> sympy.Expr:
    """O_k, the area of the unit sphere of dimension k."""
    half = sympy.S.Half * (dim + 1)
    return 2 * sympy.pi**half / sympy.gamma(half)
