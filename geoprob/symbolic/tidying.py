"""The form in which one would print a formula: common factors out, one fraction bar, like terms gathered.

Each sum is written in a few ways, and the shortest is kept. No rule searches, each is an identity wherever the
formula has a value, and a part that is too long to be read is left as it is. Functions keep their names.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

import sympy
from sympy import Max, Min, Piecewise, S, pi

from geoprob.formulas.functions import evaluable
from geoprob.formulas.homogeneous import with_size_outside
from geoprob.formulas.inert import active, inert
from geoprob.progress import REWRITING_STEP, worked
from geoprob.symbolic.products import CACHED, Product, TooLong, common_factor, length, multiplied, multiplied_out

_MAX_LENGTH = 1200  # operations, beyond which nobody reads a formula, and tidying it would be felt
_MAX_SWAPPED = 300  # operations in a sum that is tried for symmetry, which builds it twice over
_MAX_FACTORED, _MAX_DEGREE = 7, 12  # terms and degree of a polynomial in two symbols that factors in milliseconds
_MAX_REGROUPED = 8  # terms that are also gathered by their symbols first; more read best by their functions
_MAX_PRIME = 1000  # that is looked for under a root
_NEVER_NEGATIVE = (sympy.Abs, sympy.exp, sympy.acos, sympy.elliptic_k)

Kind = Callable[[sympy.Expr], bool]  # of a factor, by which terms are gathered


def tidied(expression: sympy.Expr) -> sympy.Expr:
    """The same value in its shortest form, with cases outermost if they were.

    Examples
    --------
    >>> d, l = gp.symbols("d l")
    >>> tidied(sympy.pi * d * l / (sympy.pi * d / 4 + l) / 4)
    pi*d*l/(pi*d + 4*l)
    """
    expression = S(expression)
    if expression.has(sympy.Float, sympy.nan, sympy.zoo):  # rounded numbers would be rounded again
        return evaluable(expression)
    expression = with_size_outside(inert(expression))
    if length(expression) <= _MAX_LENGTH:
        return active(_shortest(expression))
    names: dict[sympy.Expr, sympy.Dummy] = defaultdict(sympy.Dummy)
    outline = _outline(expression, names)
    if length(outline) > _MAX_LENGTH:
        return active(expression)
    return active(_shortest(outline).xreplace({name: part for part, name in names.items()}))


def _outline(node: sympy.Expr, names: dict[sympy.Expr, sympy.Dummy], *, is_outermost: bool = True) -> sympy.Expr:
    """With a name for each sum, integral and inner choice."""
    if isinstance(node, Piecewise) and is_outermost:
        return Piecewise(*((_outline(value, names, is_outermost=False), condition) for value, condition in node.args))
    if isinstance(node, sympy.Sum | sympy.Integral | Piecewise):
        return names[node]
    if node.is_Add or node.is_Mul or node.is_Pow:
        return node.func(*(_outline(part, names, is_outermost=False) for part in node.args))
    return node


@lru_cache(CACHED)
def _shortest(node: sympy.Expr) -> sympy.Expr:
    if node.is_Atom:
        return node
    worked(REWRITING_STEP)
    if isinstance(node, Piecewise):
        return _cases(node)
    best = min(_spellings(node), key=length)
    if length(best) <= length(node):
        return best
    # The whole gains nothing from one fraction bar, but a term or a factor may.
    return min(node.func(*map(_shortest, node.args)), node, key=length) if node.is_Add or node.is_Mul else node


def _spellings(node: sympy.Expr) -> Iterator[sympy.Expr]:
    """As one fraction; and a sum, also under a root, as fractions of its own."""
    yield _product(node).written()
    if node.is_Add:
        terms = _terms(node)
        yield _factors_out(terms, clearing=False).written() if terms else S.Zero
        yield _added(terms)
    elif node.is_Pow and node.exp is S.Half:
        yield sympy.sqrt(_shortest(node.base))
    elif node.is_Mul and node.is_number:
        with suppress(TooLong):
            yield _added(multiplied_out([_product(node)], _parts))


def _added(terms: Sequence[Product]) -> sympy.Expr:
    return sympy.Add(*(term.written() for term in terms))


def _terms(total: sympy.Expr) -> list[Product]:
    return [term for term in map(_product, total.args) if term.number is not S.Zero]


@lru_cache(CACHED)
def _product(node: sympy.Expr) -> Product:
    """As factors, of which no sum has a denominator or a factor that its terms share."""
    if node.is_Rational:
        return Product(node)
    if node.is_Atom:
        return Product.of(node)
    if node.is_Add:
        plain = _with_fewer_angles(_without_order(node))
        return _sum(_terms(node)) if plain == node else _shorter(_product(plain), _sum(_terms(node)))
    if node.is_Mul:
        return _with_fewer_extremes(multiplied(map(_product, node.args)))
    if node.is_Pow:
        return _power(node.base, node.exp)
    if isinstance(node, Piecewise):
        return _shared_by_cases(_cases(node))
    if isinstance(node, sympy.Sum | sympy.Integral):
        scaled = with_size_outside(node) if isinstance(node, sympy.Integral) else node
        return _constants_out(node) if scaled == node else _product(scaled)
    if isinstance(node, sympy.log) and node.args[0].is_Pow and _is_nonnegative(node.args[0].base):
        return _product(node.args[0].exp * sympy.log(node.args[0].base))
    call = _call(node)
    return Product.of(call) if call.func == node.func else _product(call)


def _shorter(*products: Product) -> Product:
    return min(products, key=lambda product: length(product.written()))


def _call(node: sympy.Expr) -> sympy.Expr:
    arguments = tuple(_shortest(x) if isinstance(x, sympy.Expr) else x for x in node.args)
    if arguments == node.args:
        return node
    return node.func(*arguments, evaluate=False) if isinstance(node, Min | Max) else node.func(*arguments)


@lru_cache(CACHED)
def _is_nonnegative(node: sympy.Expr) -> bool:
    """On the face of it. sympy's own answer for a sum may take seconds."""
    if node.is_Add or node.is_Mul or isinstance(node, Min | Max):
        return all(map(_is_nonnegative, node.args))
    if node.is_Pow:
        return bool(_is_nonnegative(node.base) or node.exp is S.Half or (node.exp.is_even and node.base.is_real))
    if isinstance(node, sympy.elliptic_e):
        return len(node.args) == 1
    is_cheap = node.is_Atom or (node.is_Function and not isinstance(node, Piecewise))
    return isinstance(node, _NEVER_NEGATIVE) or bool(is_cheap and node.is_nonnegative)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> Product:
    if not exponent.is_Rational:
        return Product.of(_shortest(base), exponent.expand())
    if exponent.is_even and isinstance(base, sympy.sin | sympy.cos) and base.is_real:
        return Product.of(abs(base), exponent)  # so that it cancels against the absolute value
    inner = _product(base)
    if inner.number is S.Zero:
        return inner if exponent > 0 else Product.of(base, exponent)
    if exponent.is_Integer:
        return inner.raised(exponent)
    outside, inside = inner.split(_is_nonnegative)
    factors = [Product.of(x, own * exponent) for x, own in outside.powers]
    primes = sympy.factorrat(abs(inside.number), limit=_MAX_PRIME)
    factors += [Product.of(S(prime), count * exponent) for prime, count in primes.items()]
    radicand = Product(sympy.sign(inside.number), inside.powers).written()
    return multiplied([*factors, Product.of(radicand, exponent)])


def _sum(terms: Sequence[Product]) -> Product:
    """With its terms as they are, or multiplied out and gathered again."""
    if not terms:
        return Product(S.Zero)
    shared = common_factor(terms)
    with suppress(TooLong):
        expanded = multiplied_out([term.over(shared) for term in terms], _parts)
        orders = _ORDERS if len(expanded) <= _MAX_REGROUPED else _ORDERS[:1]
        return _shorter(*(multiplied([shared, _gathered(expanded, kinds)]) for kinds in orders), _factors_out(terms))
    return _factors_out(terms)


def _parts(total: sympy.Expr) -> list[Product]:
    """The terms of a sum that is tidy already."""
    return [multiplied(map(_factor, sympy.Mul.make_args(term))) for term in total.args]


def _factor(node: sympy.Expr) -> Product:
    base, exponent = node.args if node.is_Pow else (node, S.One)
    return _product(node) if base.is_Rational or isinstance(base, sympy.sin | sympy.cos) else Product.of(base, exponent)


def _is_function(base: sympy.Expr) -> bool:
    return not base.is_Atom and not base.is_number


def _is_symbol(base: sympy.Expr) -> bool:
    return base.is_Symbol


def _is_constant(base: sympy.Expr) -> bool:
    """Such as log 2, whose own coefficient is made of π and roots."""
    return not base.is_Atom and base.is_number


_ORDERS = (_is_function, _is_symbol, _is_constant), (_is_symbol, _is_function, _is_constant)


def _gathered(terms: Sequence[Product], kinds: Sequence[Kind]) -> Product:
    """Grouped by the factors of the first kind, and each group by those of the next."""
    if len(terms) < 2:
        return terms[0] if terms else Product(S.Zero)
    shared = common_factor(terms)
    terms = [term.over(shared) for term in terms]
    groups: dict[Product, list[Product]] = defaultdict(list)
    for term in terms if kinds else ():
        key, coefficient = term.split(kinds[0])
        groups[key].append(coefficient)
    if len(groups) == 1:
        return multiplied([shared, _gathered(terms, kinds[1:])])
    joined = [] if groups else terms
    for key, coefficients in groups.items():
        together = multiplied([key, _gathered(coefficients, kinds[1:])])
        apart = [multiplied([key, coefficient]) for coefficient in coefficients]
        joined += [together] if length(together.written()) <= length(_added(apart)) else apart
    return multiplied([shared, _shorter(_factors_out(joined), *_factored(terms))])


def _factors_out(terms: Sequence[Product], *, clearing: bool = True) -> Product:
    shared = common_factor(terms, clearing=clearing)
    total = _added([term.over(shared) for term in terms])
    return multiplied([shared, Product.of(total) if total.is_Add else _product(total)])


def _factored(terms: Sequence[Product]) -> Iterator[Product]:
    """The factors of a short polynomial in one or two symbols."""
    powers = {power for term in terms for power in term.powers}
    symbols = sorted({base for base, _ in powers}, key=sympy.default_sort_key) if len(terms) <= _MAX_FACTORED else []
    if len(terms) < 3 or len(symbols) not in (1, 2):
        return
    if not all(base.is_Symbol and exponent.is_Integer and 0 < exponent <= _MAX_DEGREE for base, exponent in powers):
        return
    ring = sympy.ring(symbols, sympy.QQ)[0]
    polynomial = ring({tuple(int(dict(term.powers).get(x, 0)) for x in symbols): term.number for term in terms})
    number, factors = polynomial.factor_list()
    number, found = sympy.QQ.to_sympy(number), []
    for factor, count in factors:
        sign = -1 if number < 0 and count % 2 and min(factor.coeffs()) < 0 else 1
        number *= sign
        found.append(Product.of((sign * factor).as_expr(), S(count)))
    yield multiplied([Product(number), *found])


def _without_order(total: sympy.Expr) -> sympy.Expr:
    """What is symmetric in the lesser and the greater of two sizes is a function of those two."""
    if length(total) > _MAX_SWAPPED:
        return total
    greatest = {frozenset(x.args): x for x in total.atoms(Max) if len(x.args) == 2}
    for low in sorted(total.atoms(Min) if greatest else (), key=sympy.default_sort_key):
        high = greatest.get(frozenset(low.args))
        if high is not None and not total.has(Piecewise, sympy.Integral, sympy.Sum):
            one, other = (total.xreplace(dict(zip(pair, low.args, strict=True))) for pair in ((low, high), (high, low)))
            if one == other:
                return one
    return total


def _with_fewer_extremes(product: Product) -> Product:
    """The lesser times the greater of two sizes is their product."""
    extremes = [power for power in product.powers if isinstance(power[0], Min | Max) and len(power[0].args) == 2]
    spellings = [product]
    for extreme, exponent in sorted(extremes, key=sympy.default_sort_key):
        if exponent.is_Integer and all(size.is_Symbol and size.is_positive for size in extreme.args):
            other = (Min if isinstance(extreme, Max) else Max)(*extreme.args)
            one = multiplied(map(Product.of, extreme.args)).over(multiplied(map(Product.of, (extreme, other))))
            spellings.append(multiplied([product, one.raised(exponent)]))
    return _shorter(*spellings) if extremes else product


def _with_fewer_angles(total: sympy.Expr) -> sympy.Expr:
    """Of acute angles that are equal or complementary, one stands for all."""
    factors = {x for term in total.args for x in sympy.Mul.make_args(term)}
    angles = [x for x in factors if isinstance(x, sympy.acos | sympy.atan) and _is_nonnegative(x.args[0])]
    known: dict[Product, sympy.Expr] = {}  # by the square of the cosine
    same = {}
    for angle in sorted(angles, key=lambda x: (length(x), x.sort_key())) if len(angles) > 1 else ():
        square = angle.args[0] ** 2 if isinstance(angle, sympy.acos) else 1 / (1 + angle.args[0] ** 2)
        if _product(square) in known:
            same[angle] = known[_product(square)]
        else:
            known |= {_product(1 - square): pi / 2 - angle, _product(square): angle}
    return total.xreplace(same)


def _constants_out(node: sympy.Expr) -> Product:
    """A sum or integral with its positive factors before the sign. Another might have no value where it is empty."""
    limits = [tuple(map(_shortest, limit)) for limit in node.limits]
    body = _product(node.function)
    if body.number is S.Zero:
        return body
    inside, outside = body.split(lambda x: x.has(*node.variables) or not _is_positive(x))
    forms = [(outside, inside.written()), (Product(), _shortest(node.function))]
    return _shorter(*(multiplied([factor, Product.of(node.func(rest, *limits))]) for factor, rest in forms))


def _cases(choice: Piecewise) -> sympy.Expr:
    """Each case tidied, with those of a last case that is itself a choice in its place. sympy joins equal ones."""
    cases = [(_shortest(value), _condition(condition)) for value, condition in choice.args]
    if isinstance(cases[-1][0], Piecewise) and cases[-1][1] is S.true:
        cases[-1:] = [tuple(case) for case in cases[-1][0].args]
    return choice if cases == [tuple(case) for case in choice.args] else Piecewise(*cases)


def _shared_by_cases(choice: sympy.Expr) -> Product:
    """A choice among other factors, with the positive factors that its cases share before it."""
    if not isinstance(choice, Piecewise):
        return _product(choice)
    values = [_product(value) for value, _ in choice.args]
    shared = common_factor([value for value in values if value.number is not S.Zero] or [Product()])
    shared = Product(abs(shared.number), shared.split(_is_positive)[0].powers)
    if shared == Product():
        return Product.of(choice)
    rest = Piecewise(
        *((value.over(shared).written(), case.cond) for value, case in zip(values, choice.args, strict=True))
    )
    return _shorter(multiplied([shared, Product.of(rest)]), Product.of(choice))


def _is_positive(base: sympy.Expr) -> bool:
    return bool((base.is_Atom or isinstance(base, sympy.exp)) and base.is_positive)


def _condition(condition: sympy.Basic) -> sympy.Basic:
    """l/T <= 1 as l <= T."""
    if not condition.is_Relational or isinstance(condition, sympy.Eq | sympy.Ne) or not condition.rhs.is_Rational:
        return condition
    top, bottom = sympy.fraction(condition.lhs)
    return condition.func(top, condition.rhs * bottom) if bottom.is_Symbol and bottom.is_positive else condition
