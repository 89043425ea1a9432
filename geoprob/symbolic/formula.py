"""What `derive` returns."""

import dataclasses
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from types import LambdaType
from typing import Any

import numpy as np
import sympy

from geoprob.errors import InputError, UnsupportedError, unknown_name
from geoprob.formulas.entry import covariogram_of
from geoprob.formulas.latex import Row, aligned
from geoprob.formulas.plain import laid_out, laid_out_together, one_line
from geoprob.formulas.ratios import scaled
from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.model import Model
from geoprob.geometry.sweeps import free_symbols
from geoprob.progress import Progress, metered
from geoprob.results import FIELDS
from geoprob.symbolic.asymptotics.expand import expand
from geoprob.symbolic.asymptotics.result import Expansion
from geoprob.symbolic.cases import flattened
from geoprob.symbolic.compiling import Guard, by_name
from geoprob.symbolic.tidying import tidied

Lazy = Callable[[], sympy.Expr]

_FORMS = (r"\mathrm{E}\,%s", r"\mathrm{E}\,%s^2", r"\operatorname{Var} %s", r"\operatorname{CE} %s")
# Every field by its name, with the left side of its equation in LaTeX.
LEFT = {name: form % "X" for name, form in zip(FIELDS, _FORMS, strict=True)}
LEFT |= {f"estimator.{name}": form % r"\hat{X}" for name, form in zip(FIELDS, _FORMS, strict=True)}
LEFT |= {"hitting_measure": r"\mathcal{H}"}
# A formula of more operations in LaTeX, or of more characters in text, is given by its definition.
_BRIEF_OPERATIONS, _BRIEF_CHARACTERS = 25, 200


class _LazyMoments:
    """Four expressions, each derived when it is first asked for."""

    mean: sympy.Expr
    second_moment: sympy.Expr
    variance: sympy.Expr
    ce: sympy.Expr
    _symbols: frozenset[sympy.Symbol]  # of the design; no bound variable is printed by one of their names
    _progress: Progress

    def _finished(self, derivation: Lazy) -> sympy.Expr:
        """What it derives, case by case and tidy."""
        with metered(self._progress, "deriving") if self._progress else nullcontext():
            return tidied(flattened(sympy.S(derivation())))

    def _known(self) -> dict[str, sympy.Expr | UnsupportedError]:
        """Each field, or the error that says why it has no formula."""
        known = {}
        for name in FIELDS:
            try:
                known[name] = getattr(self, name)
            except UnsupportedError as error:
                known[name] = error
        return known

    def to_dict(self) -> dict[str, Any]:
        """The fields as text.

        Returns
        -------
        dict
            By their names, with None for one that has no formula.

        Examples
        --------
        >>> gp.derive(gp.Disk(diameter=2), gp.Line()).estimator.to_dict()["mean"]
        'pi'
        """
        known = self._known().items()
        return {name: None if isinstance(x, Exception) else one_line(x, self._symbols) for name, x in known}

    def _lines(self, known: dict[str, sympy.Expr | UnsupportedError], width: int | None = None) -> list[str]:
        """A line for each field, or the fields laid out for a terminal of this width."""
        found = {name: x for name, x in known.items() if not isinstance(x, Exception)}
        if width is None:
            equations, meanings = [f"{name} = {one_line(x, self._symbols)}" for name, x in found.items()], list[str]()
        else:
            equations, meanings = laid_out_together(found, width, self._symbols)
        texts = dict(zip(found, equations, strict=True))
        return [*(texts.get(name) or f"{name}: {x}" for name, x in known.items()), *meanings]

    def __str__(self) -> str:
        return "\n".join(self._lines(self._known()))

    def __getstate__(self) -> dict[str, Any]:
        state = {name: x for name, x in vars(self).items() if name != "_progress"}
        lazy = [name for name, x in state.items() if isinstance(x, LambdaType) or hasattr(x, "cache_info")]
        return state | {name: _Settled(state[name]) for name in lazy}


class _Settled:
    """A lazy field once it has been asked for: unlike a closure, it can be pickled."""

    def __init__(self, lazy: Lazy) -> None:
        try:
            self.outcome = lazy()
        except UnsupportedError as error:
            self.outcome = error

    def __call__(self) -> sympy.Expr:
        if isinstance(self.outcome, Exception):
            raise self.outcome
        return self.outcome


@dataclass(frozen=True, eq=False, repr=False)
class Estimator(_LazyMoments):
    """The moments of the unbiased estimator, which is the intersection's content times a constant.

    Attributes
    ----------
    mean
        What is estimated: the target's content, or a model's intensity or volume fraction.
    second_moment, variance
        Of the estimator, as exact sympy expressions.
    ce
        The coefficient of error, sqrt(variance) / mean. It is that of the intersection's content.

    Examples
    --------
    >>> gp.derive(gp.Disk(diameter=gp.symbols("d")), gp.Line()).estimator.second_moment
    2*d**4/3
    """

    _of: "Formula"
    _derived: Callable[[str], sympy.Expr]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from 0.1.0 lacks `_derived`, so it takes that of a new estimator of its formula."""
        vars(self).update(vars(Formula.estimator.func(state["_of"])) | state)  # type: ignore[attr-defined]

    @property
    def _symbols(self) -> frozenset[sympy.Symbol]:  # type: ignore[override]
        return self._of._symbols  # noqa: SLF001  (the two classes are one result)

    @property
    def _progress(self) -> Progress:  # type: ignore[override]
        return self._of._progress  # noqa: SLF001

    @cached_property
    def mean(self) -> sympy.Expr:
        """What is estimated."""
        return self._finished(lambda: self._derived("mean"))

    @cached_property
    def second_moment(self) -> sympy.Expr:
        """The mean square of the estimator."""
        return self._finished(lambda: self._derived("second_moment"))

    @cached_property
    def variance(self) -> sympy.Expr:
        """The variance of the estimator."""
        return self._finished(lambda: self._derived("variance"))

    @cached_property
    def ce(self) -> sympy.Expr:
        """The coefficient of error."""
        return self._of.ce

    def __repr__(self) -> str:
        return f"{self._of!r}.estimator"

    def _repr_latex_(self) -> str:
        return f"$${self._of.latex('estimator.variance')}$$"


@dataclass(frozen=True, eq=False, repr=False)
class Formula(_LazyMoments):
    """The moments of the intersection's content as sympy expressions, each derived when it is first asked for.

    All are exact. A field that has no formula raises UnsupportedError when it is read, and the others still work.

    Attributes
    ----------
    title
        The design, in words.
    mean, second_moment, variance
        Of the content X of the intersection.
    ce
        The coefficient of error, sqrt(variance) / mean.
    estimator
        The same four, of the unbiased estimator that is built on X.
    hitting_measure
        The measure of the positions over which a single probe is uniform. None for a grid or a model.

    Examples
    --------
    >>> d = gp.symbols("d")
    >>> chord = gp.derive(gp.Disk(diameter=d), gp.Line())
    >>> chord.mean, chord.second_moment, chord.hitting_measure
    (pi*d/4, 2*d**2/3, d)
    """

    title: str
    _mean: Lazy
    _estimand: Lazy
    _second_moment: Lazy | None = None
    _variance: Lazy | None = None
    _hitting_measure: Lazy | None = None
    _squares: Lazy | None = None  # the second moment times the hitting measure
    _guard: Guard | None = None
    _symbols: frozenset[sympy.Symbol] = frozenset()
    _arguments: dict[str, Any] | None = dataclasses.field(default=None, kw_only=True)  # those that `derive` was given
    _progress: Progress = dataclasses.field(default=None, kw_only=True)

    @property
    def _design(self) -> Design | None:
        """A model has none, and nor has a pickle of 0.3.0 or earlier."""
        if self._arguments is None or isinstance(self._arguments["target"], Model):
            return None
        return facts.exact(Design.of(**self._arguments))

    @cached_property
    def _raw_mean(self) -> sympy.Expr:
        return sympy.S(self._mean())

    @cached_property
    def _raw_second(self) -> sympy.Expr:
        if self._second_moment is not None:
            return sympy.S(self._second_moment())
        return self._raw_variance + self._raw_mean**2

    @cached_property
    def _raw_variance(self) -> sympy.Expr:
        return self._raw_second - self._raw_mean**2 if self._variance is None else sympy.S(self._variance())

    def _of_estimator(self, name: str) -> sympy.Expr:
        """The estimator is X times what is estimated, over the mean of X."""
        if name == "mean":
            return self._estimand()
        scale = self._estimand() / self._raw_mean
        if name == "second_moment":
            return scale**2 * self._raw_second
        if self._variance is None:
            return scale**2 * self._raw_second - self._estimand() ** 2
        return scale**2 * self._raw_variance

    @cached_property
    def mean(self) -> sympy.Expr:
        """E X."""
        return self._finished(lambda: self._raw_mean)

    @cached_property
    def second_moment(self) -> sympy.Expr:
        """E X²."""
        return self._finished(lambda: self._raw_second)

    @cached_property
    def variance(self) -> sympy.Expr:
        """E X² - (E X)²."""
        return self._finished(lambda: self._raw_variance)

    @cached_property
    def ce(self) -> sympy.Expr:
        """The coefficient of error."""
        if self._variance is None:
            return self._finished(lambda: sympy.sqrt(self._raw_second / self._raw_mean**2 - 1))
        return self._finished(lambda: sympy.sqrt(self._raw_variance) / self._raw_mean)

    @cached_property
    def hitting_measure(self) -> sympy.Expr | None:
        """The measure of the positions over which a single probe is uniform."""
        return None if self._hitting_measure is None else self._finished(self._hitting_measure)

    @cached_property
    def estimator(self) -> Estimator:
        """The moments of the unbiased estimator."""
        return Estimator(self, self._of_estimator)

    def compile(self, field: str = "variance") -> Callable[..., Any]:
        """A numba-compiled function that takes each symbol by name, and broadcasts over arrays.

        Where the formula cancels in doubles, those elements are evaluated again with more digits. A value has ten
        good digits, or six where more would take long. With fewer it comes with an AccuracyWarning.

        Parameters
        ----------
        field
            The name of a field, such as "variance" or "estimator.ce".

        Returns
        -------
        callable
            It gives a float for numbers, and an array for arrays.

        Examples
        --------
        >>> d = gp.symbols("d")
        >>> gp.derive(gp.Disk(diameter=d), gp.Line()).compile("second_moment")(d=[3, 6])
        array([ 6., 24.])
        """
        expression = field_of(self, field)
        if field.rpartition(".")[2] == "ce":
            variance, mean = self.compile("variance"), self.compile("mean")
            return lambda *stray, **values: np.sqrt(variance(*stray, **values)) / mean(*stray, **values)
        return by_name(expression, self._symbols, self._guard)

    def expansion(
        self, field: str = "estimator.variance", *, small: sympy.Symbol | str | None = None, order: int | None = None
    ) -> Expansion:
        """A field for a fine grid or a small probe: its trend, and the Zitterbewegung about that.

        On an isotropic grid of spacing T, any solid with boundary content B in n dimensions has the extension term

            c B Σ |k|^-(n+1) = C B T^(n+1),    c = 1/(4π³) in the plane and 1/(8π³) in space,

        summed over the dual lattice. For a single probe the expansion is a power series in its size. Neither needs
        the exact formula, so both work where that has none.

        Parameters
        ----------
        field
            The name of a field, such as "variance" or "ce".
        small
            By default the grid or the probe, which shrinks as a whole. "target" makes the target small in a solid
            probe. A symbol that only one of the two has, or its name, chooses that one.
        order
            How many powers of the small size to keep beyond the first, from 0 to 6. By default 2 for a single probe;
            for a grid, the first terms, or all of an expansion that ends. Where fewer are known, `remainder` says so.

        Returns
        -------
        Expansion

        References
        ----------
        Matheron (1971), for the transitive theory.
        Kiêu and Mora (2006), for the trend.

        Examples
        --------
        >>> a, b, T = gp.symbols("a b T")
        >>> gp.derive(gp.Rectangle(width=a, height=b), gp.LineGrid(spacing=T)).expansion().extension
        T**3*(a + b)*zeta(3)/pi**3
        """
        if field not in LEFT:
            raise unknown_name("field", field, LEFT)
        return expand(self._design, field, small, order, title=self.title, left=LEFT[field], guard=self._guard)

    def in_ratios(
        self, field: str = "variance", *, unit: sympy.Symbol | str | None = None
    ) -> tuple[sympy.Expr, sympy.Expr, dict[sympy.Symbol, sympy.Expr]]:
        """A field as a power of one size, times a function of the ratios of the others to it.

        Parameters
        ----------
        field
            The name of a field, such as "variance" or "estimator.ce".
        unit
            That size, or its name. By default the one that gives the shortest function.

        Returns
        -------
        scale : sympy expression
            A power of the unit. It is 1 for a CE.
        function : sympy expression
            It holds a letter for each ratio, and no size.
        ratios : dict
            What each letter stands for, so that the field is ``scale * function.subs(ratios)``.

        Raises
        ------
        UnsupportedError
            If the field does not scale, as when some size is a number, with `within`, or for a model.

        Examples
        --------
        >>> d, l = gp.symbols("d l")
        >>> gp.derive(gp.Disk(diameter=d), gp.Segment(length=l)).in_ratios("mean", unit=d)
        (d, pi*x/(4*x + pi), {x: l/d})
        """
        design = self._design
        lengths = set() if design is None else {*free_symbols(design.target), *free_symbols(design.probe)}
        angles = set() if design is None else sympy.Tuple(*design.orientation).free_symbols
        return scaled(field_of(self, field), unit, lengths, angles)

    def latex(self, field: str | None = None) -> str:
        r"""The moments, or one field, as LaTeX for a displayed equation.

        Parameters
        ----------
        field
            The name of a field, such as "variance" or "estimator.ce". By default the mean and the variance, with
            the second moment if the variance follows from it.

        Returns
        -------
        str
            An `aligned` environment, which needs amsmath and fits the text width of the article class.

        Examples
        --------
        >>> print(gp.derive(gp.Disk(diameter=gp.symbols("d")), gp.Line()).latex("second_moment"))
        \begin{aligned}
        \mathrm{E}\,X^2 &= \frac{2 d^{2}}{3}
        \end{aligned}
        """
        if field is not None:
            expression = field_of(self, field)
            return aligned([(LEFT[field], expression)], covariogram_of)
        rows: list[Row] = [(LEFT["mean"], self.mean)]
        with suppress(UnsupportedError):
            if self._variance is not None:
                rows.append((LEFT["variance"], self.variance))
            else:
                rows += self._second_rows()
                brief = sympy.count_ops(self.variance) < max(_BRIEF_OPERATIONS, sympy.count_ops(self.second_moment))
                rows.append((LEFT["variance"], self.variance if brief else r"\mathrm{E}\,X^2 - (\mathrm{E}\,X)^2"))
        return aligned(rows, covariogram_of)

    def _second_rows(self) -> list[Row]:
        """As the paper writes it: the hitting measure is a factor on the left, unless the whole is short."""
        is_brief = sympy.count_ops(self.second_moment) < _BRIEF_OPERATIONS
        if is_brief or self.hitting_measure is None or self._squares is None:
            return [(LEFT["second_moment"], self.second_moment)]
        hitting = LEFT["hitting_measure"]
        product = self._finished(self._squares)
        return [(hitting, self.hitting_measure), (rf"{hitting}\,{LEFT['second_moment']}", product)]

    def _repr_latex_(self) -> str | None:
        try:
            return f"$${self.latex()}$$"
        except UnsupportedError:
            return None

    def to_dict(self) -> dict[str, Any]:
        """The fields as text.

        Returns
        -------
        dict
            By their names, with None for one that has no formula, and under `estimator` a dict of its own.

        Examples
        --------
        >>> gp.derive(gp.Disk(diameter=2), gp.Line()).to_dict()["second_moment"]
        '8/3'
        """
        hitting = None
        with suppress(UnsupportedError):
            hitting = None if self.hitting_measure is None else one_line(self.hitting_measure, self._symbols)
        return {**super().to_dict(), "estimator": self.estimator.to_dict(), "hitting_measure": hitting}

    def __str__(self) -> str:
        return self._text()

    def _text(self, width: int | None = None) -> str:
        """The first two moments. A long variance and CE are given by their definitions."""
        known = self._known()
        variance = known["variance"]
        is_derived = self._variance is None and not isinstance(variance, Exception)
        defined = []
        if is_derived and len(self._lines({"variance": variance})[0]) > _BRIEF_CHARACTERS:
            defined = ["variance = second_moment - mean**2", "ce = sqrt(variance)/mean"]
            del known["variance"], known["ce"]
        return "\n".join([self.title, *self._lines(known, width), *defined])

    def __repr__(self) -> str:
        return f"<Formula: {self.title}>"


def lazy_formula(
    title: str,
    *,
    mean: Lazy,
    estimand: Lazy,
    symbols: Iterable[sympy.Symbol],
    second_moment: Lazy | None = None,
    variance: Lazy | None = None,
    hitting_measure: Lazy | None = None,
    squares: Lazy | None = None,
    guard: Guard | None = None,
) -> Formula:
    """From functions without arguments. Give `second_moment` or `variance`. `symbols` are those of the design."""
    return Formula(title, mean, estimand, second_moment, variance, hitting_measure, squares, guard, frozenset(symbols))


def arguments_of(formula: Formula) -> dict[str, Any]:
    """Those that `derive` was given, by name. A formula that an earlier release pickled has none."""
    return dict(formula._arguments or {})  # noqa: SLF001  (of this file's own class)


def field_of(formula: Formula, name: str) -> sympy.Expr:
    """The field that a user names, such as "variance" or "estimator.ce"."""
    if name not in LEFT:
        raise unknown_name("field", name, LEFT)
    value = attrgetter(name)(formula)
    if value is None:
        raise InputError("only a single probe has a hitting measure")
    return value


def text_of(formula: Formula, field: str | None = None, width: int | None = None) -> str:
    """The moments or one field: a line for each, or laid out for a terminal that is `width` characters wide."""
    symbols = formula._symbols  # noqa: SLF001  (of this file's own class)
    if field is not None:
        expression = field_of(formula, field)
        return one_line(expression, symbols) if width is None else laid_out(field, expression, width, symbols)
    return formula._text(width)  # noqa: SLF001
