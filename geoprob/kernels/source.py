"""Writing a sympy expression as the source of a module that numba can compile and cache."""

from collections.abc import Sequence

import sympy
from sympy.printing.pycode import PythonCodePrinter

from geoprob.errors import UnsupportedError
from geoprob.kernels.interpret import outermost
from geoprob.kernels.rounding import stabilised

Names = dict[sympy.Symbol, sympy.Symbol]  # what each symbol is called in the source

_HEADER = """import math
from geoprob.kernels.jit import jit
from geoprob.kernels.special import *
"""

_INTEGRAL = """
@jit
def {name}(lower, upper, {free}):
    total = size = before = 0.0
    if lower == upper:
        return 0.0
    for level in range(len(LEVELS) - 1):
        for i in range(LEVELS[level], LEVELS[level + 1]):
            step = (upper - lower) * NODES[i]
            term = WEIGHTS[i] * ({body}(lower + step, {free}) + {body}(upper - step, {free}))
            total += term
            size += abs(term)
        if level > 1 and abs(total - 2 * before) <= 1e-12 * size:
            return (upper - lower) * total / 2**level
        before = total
    return {unsettled}
"""

_LAST_LEVEL = "(upper - lower) * total / 2 ** (len(LEVELS) - 2)"

_SUM = """
@jit
def {name}(lower, upper, {free}):
    total = lost = 0.0
    for i in range(round(lower), round(upper) + 1):
        term = {body}(float(i), {free}) - lost
        lost = ((total + term) - total) - term
        total += term
    return total
"""

_LOOP = """
@jit
def loop(out, {names}):
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = {entry}({items})
"""

_PANEL = """
from geoprob.kernels.lanes import LANES, atan2, in_lanes, root

@in_lanes
def marks(middle, count, sizes, out):
{sizes}
{marks}
    return 0

@in_lanes
def values(middle, count, sizes, out):
{sizes}
    for i in range(LANES):
        out[LANES + i] = 0.0
{terms}
    return 0
"""


class _SourcePrinter(PythonCodePrinter):
    """Scalar code in doubles. Only names made here reach the source, never a user's."""

    def _print_Rational(self, number: sympy.Rational) -> str:
        return repr(float(number))

    _print_Integer = _print_Zero = _print_One = _print_NegativeOne = _print_Half = _print_Rational

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        base, exponent = self._print(power.base), power.exp
        if exponent.is_Rational and exponent.q == 2:
            return f"root({base})" if exponent.p == 1 else f"root({base})**{exponent.p}"
        return f"({base})**({int(exponent) if exponent.is_Integer else self._print(exponent)})"

    def _print_floor(self, call: sympy.Expr) -> str:
        return f"float(math.floor({self._print(call.args[0])}))"

    def _print_ceiling(self, call: sympy.Expr) -> str:
        return f"float(math.ceil({self._print(call.args[0])}))"

    def _print_special(self, call: sympy.Expr) -> str:
        return f"{type(call).__name__}({', '.join(map(self._print, call.args))})"

    _print_elliptic_f = _print_elliptic_k = _print_atan2 = _print_special
    _print_R_F = _print_R_D = _print_R_J = _print_R_G = _print_special

    def _print_elliptic_e(self, call: sympy.Expr) -> str:
        return f"{'incomplete_e' if len(call.args) == 2 else 'elliptic_e'}({', '.join(map(self._print, call.args))})"

    def _print_fabs(self, call: sympy.Expr) -> str:
        return f"abs({self._print(call.args[0])})"


class _Module:
    def __init__(self, strict: bool) -> None:
        self.parts, self.strict = [_HEADER], strict
        self.written: dict[tuple[object, ...], str] = {}
        self.printer = _SourcePrinter({"strict": True})

    def function(self, expression: sympy.Expr, arguments: Sequence[sympy.Symbol]) -> str:
        """Add a function of `arguments`, and return its name."""
        key = expression, tuple(arguments), self.strict
        if key in self.written:
            return self.written[key]
        cases = expression.args if isinstance(expression, sympy.Piecewise) else [(expression, sympy.true)]
        names = {symbol: sympy.Symbol(f"a{i}") for i, symbol in enumerate(arguments)}
        lines = []
        for branch, condition in cases:
            lines.append(f"    if {self.code(condition, names)}:")
            lines += [f"        {line}" for line in self.statements(branch, names, "return")]
        name = self.written[key] = f"f{len(self.parts)}"
        head = f"\n@jit\ndef {name}({', '.join(map(str, names.values()))}):\n"
        self.parts.append(head + "\n".join(lines) + "\n    return math.nan\n")
        return name

    def statements(self, expression: sympy.Expr, names: Names, last: str) -> list[str]:
        """Lines that compute what it holds twice, and one that gives its value to the words `last`."""
        calls: dict[str, sympy.Symbol] = {}
        plain = self._lift(expression, names, calls)
        shared, (result,) = sympy.cse(plain, sympy.numbered_symbols("x"), order="none")
        lines = [f"{name} = {call}" for call, name in calls.items()]
        lines += [f"{name} = {self.printer.doprint(value)}" for name, value in shared]
        return [*lines, f"{last} {self.printer.doprint(result)}"]

    def code(self, expression: sympy.Expr, names: Names) -> str:
        return str(self.printer.doprint(self._lift(expression, names, None)))

    def _lift(self, node: sympy.Expr, names: Names, calls: dict[str, sympy.Symbol] | None) -> sympy.Expr:
        """Rename symbols, and turn each integral, sum and choice into a call of a function of its own."""
        if node.is_Symbol:
            return names[node]
        if not isinstance(node, sympy.Piecewise | sympy.Integral | sympy.Sum):
            if not node.args:
                return node
            parts = [self._lift(part, names, calls) for part in node.args]
            kept = isinstance(node, sympy.atan2 | sympy.Min | sympy.Max | sympy.Abs)
            return node.func(*parts, evaluate=False) if kept else node.func(*parts)
        used = node.free_symbols
        free = [symbol for symbol in names if symbol in used]
        passed = [str(names[symbol]) for symbol in free]
        if isinstance(node, sympy.Piecewise):
            name = self.function(node, free)
        else:
            body, variable, lower, upper = outermost(node)
            free = [symbol for symbol in free if symbol != variable]
            passed = [self.code(lower, names), self.code(upper, names), *(str(names[s]) for s in free)]
            strict, self.strict = self.strict, self.strict and isinstance(node, sympy.Sum)
            inside, name = self.function(body, [variable, *free]), f"f{len(self.parts)}"
            self.strict = strict
            template = _SUM if isinstance(node, sympy.Sum) else _INTEGRAL
            listed = ", ".join(f"a{i}" for i in range(len(free)))
            unsettled = "math.nan" if strict else _LAST_LEVEL
            self.parts.append(template.format(name=name, body=inside, free=listed, unsettled=unsettled))
        call = f"{name}({', '.join(passed)})"
        return sympy.Symbol(call) if calls is None else calls.setdefault(call, sympy.Symbol(f"c{len(calls)}"))


def module_source(expression: sympy.Expr, arguments: Sequence[sympy.Symbol], *, strict: bool = False) -> str:
    """A module whose `loop(out, *arrays)` fills a 2D array with the expression's values.

    With `strict`, an outermost integral that has not settled at the last level is NaN.
    """
    module = _Module(strict)
    try:
        entry = module.function(stabilised(expression), arguments)
    except NotImplementedError as error:
        raise UnsupportedError("this formula holds a function that cannot be compiled; evalf works") from error
    names = [f"a{i}" for i in range(len(arguments))]
    items = ", ".join(f"{name}[i, j]" for name in names)
    return "".join(module.parts) + _LOOP.format(names=", ".join(names), entry=entry, items=items)


def _cases(term: sympy.Expr, variable: sympy.Symbol) -> tuple[list[tuple[sympy.Expr, sympy.Expr]], list[sympy.Expr]]:
    """A term's cases and their bounds, if each holds up to a bound on the variable; or else the term as one case."""
    choices, others = sympy.sift(sympy.Mul.make_args(term), lambda part: isinstance(part, sympy.Piecewise), binary=True)
    if len(choices) == 1:
        conditions = [when for _, when in choices[0].args if when.has(variable)]
        if all(when.is_Relational and variable in when.args for when in conditions):
            bounds = [when.rhs if when.lhs == variable else when.lhs for when in conditions]
            if not any(bound.has(variable) for bound in bounds):
                return [(sympy.Mul(value, *others), when) for value, when in choices[0].args], bounds
    return [(term, sympy.true)], []


def panel_source(
    expression: sympy.Expr, arguments: Sequence[sympy.Symbol], marks: Sequence[sympy.Expr]
) -> tuple[str, int]:
    """A module with the two functions of a `panels.PanelFormula`, and its number of marks.

    The first argument is the variable. The bounds of the cases are added to the marks, so that a case which is right
    at the middle of a panel is right on all of it.
    """
    module, variable = _Module(False), arguments[0]
    names = {symbol: sympy.Symbol(f"a{i}") for i, symbol in enumerate(arguments)}
    at_middle = names | {variable: sympy.Symbol("middle")}
    stable = stabilised(expression).replace(sympy.atan, lambda x: sympy.atan2(x, 1, evaluate=False))
    marks, lines = list(marks), []
    try:
        for term in sympy.Add.make_args(stable) if stable.has(sympy.Piecewise) else [stable]:
            cases, bounds = _cases(term, variable)
            marks += [bound for bound in dict.fromkeys(bounds) if bound not in marks[1:]]
            for i, (branch, condition) in enumerate([*cases, (sympy.nan, sympy.true)]):
                lines.append(f"    {'elif' if i else 'if'} {module.code(condition, at_middle)}:")
                body = ["a0 = out[i]", *module.statements(branch, names, "out[LANES + i] +=")]
                loop = ["for i in range(count):", *(f"    {line}" for line in body)]
                lines += [f"        {line}" for line in (["pass"] if branch == 0 else loop)]
                if condition is sympy.true:
                    break
        written = [f"    out[{i}] = {module.code(sympy.S(mark), names)}" for i, mark in enumerate(marks)]
    except NotImplementedError as error:
        raise UnsupportedError("this formula holds a function that cannot be compiled") from error
    sizes = "\n".join(f"    a{i + 1} = sizes[{i}]" for i in range(len(arguments) - 1))
    own = _PANEL.format(sizes=sizes, marks="\n".join(written), terms="\n".join(lines))
    return "".join(module.parts) + own, len(marks)
