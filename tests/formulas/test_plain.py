"""Text that is piped can be parsed, and text for a terminal can be read."""

import re

import pytest
import sympy

import geoprob as gp
from geoprob.formulas.grammar import parse
from geoprob.formulas.plain import laid_out, one_line
from geoprob.formulas.roots import Root, with_one_root
from geoprob.symbolic.formula import field_of, text_of

a, b, d, j, l, r = gp.symbols("a b d j l r")


@pytest.mark.parametrize(
    ("target", "probe"), [(gp.Disk(diameter=r), gp.Square(side=j)), (gp.Disk(diameter=r), gp.PointGrid(spacing=j))]
)
def test_bound_variables_have_plain_names_that_capture_no_symbol(target, probe):
    formula = gp.derive(target, probe)
    text = formula.to_dict()["second_moment"]
    assert f"second_moment = {text}" in str(formula).splitlines()
    assert not re.search(r"\b_", text)
    symbols = {name: sympy.Symbol(name) for name in ("r1", "j1", "k")} | {"r": r, "j": j}
    at = {r: sympy.Rational(21, 10), j: 1}
    expected = float(formula.second_moment.subs(at))
    assert float(parse(text, symbols).subs(at)) == pytest.approx(expected, rel=1e-12)
    assert sympy.parse_expr(text, symbols).free_symbols == {r, j}


def test_each_case_has_its_own_lines():
    lines = text_of(gp.derive(gp.Ball(diameter=d), gp.Segment(length=l)), "second_moment", 100).splitlines()
    assert [line.split(":")[0] for line in lines] == [
        "second_moment =",
        "  if x <= 1",
        "  otherwise",
        "  where x = l/d",
    ]


@pytest.mark.parametrize(
    ("target", "probe"),
    [
        (gp.Disk(diameter=d), gp.Square(side=l)),
        (gp.Ball(diameter=d), gp.PlaneGrid(spacing=l)),
        (gp.Disk(diameter=d), gp.PointGrid(spacing=l)),
        (gp.Ellipse(semi_axes=(a, d)), gp.Segment(length=l)),
    ],
)
@pytest.mark.parametrize(("field", "unit"), [("second_moment", None), ("ce", "l"), ("estimator.variance", d)])
def test_a_field_is_its_scale_times_a_function_of_ratios(target, probe, field, unit):
    formula, at = (
        gp.derive(target, probe),
        {a: sympy.Rational(7, 10), d: sympy.Rational(21, 10), l: sympy.Rational(3, 2)},
    )
    scale, function, ratios = formula.in_ratios(field, unit=unit)
    assert function.free_symbols == set(ratios)
    assert scale == 1 or field != "ce"
    value = scale.subs(at) * function.subs({letter: ratio.subs(at) for letter, ratio in ratios.items()})
    assert float(value) == pytest.approx(float(field_of(formula, field).subs(at)), rel=1e-12)


def test_what_is_printed_in_ratios_has_the_value_of_the_formula():
    x = gp.symbols("x")  # which is taken, so that the ratio needs another letter
    variance = gp.derive(gp.Ball(diameter=x), gp.PlaneGrid(spacing=l)).variance
    equation, meaning = laid_out("v", variance, 1000).splitlines()
    assert meaning == "  where y = x/l"
    printed = parse(equation.removeprefix("v = "), {"l": l, "y": x / l})
    at = {x: sympy.Rational(21, 5), l: sympy.Rational(2, 3)}
    assert sympy.expand(printed.subs(at) - variance.subs(at)) == 0


def test_what_does_not_scale_is_printed_as_it_is_and_has_no_ratios():
    formula = gp.derive(gp.Disk(diameter=d), gp.Rectangle(width=l, height=1))
    assert "where x" not in text_of(formula, "mean", 100)
    with pytest.raises(gp.UnsupportedError, match="every size is a symbol"):
        formula.in_ratios("mean")
    turned = gp.derive(gp.Segment(length=l), gp.LineGrid(spacing=d), orientation=a)
    assert turned.in_ratios("mean", unit=d)[1].free_symbols > {a}
    with pytest.raises(gp.InputError, match="unknown size"):
        turned.in_ratios("mean", unit=a)


def test_an_intensity_or_a_region_is_in_no_ratio_to_a_length():
    lines = gp.derive(gp.PoissonLines(intensity=j), gp.Rectangle(width=a, height=b))
    assert text_of(lines, "variance", 200).splitlines()[-1] in ("  where x = b/a", "  where x = a/b")
    for formula in (lines, gp.derive(gp.Disk(diameter=d), gp.Segment(length=l), within=r)):
        with pytest.raises(gp.UnsupportedError, match="for two shapes, without within="):
            formula.in_ratios("mean")


@pytest.mark.parametrize("name", ["disk-by-segment-grid", "square-by-square", "cube-by-line"])
@pytest.mark.parametrize("width", [60, 80])
def test_wrapping_keeps_within_the_width_and_loses_nothing(name, width):
    expression = gp.catalogue.show(f"{name}-second-moment").expression
    narrow, wide = (laid_out("x", expression, columns) for columns in (width, 10**5))
    assert max(map(len, narrow.splitlines())) <= width
    assert "".join(narrow.split()) == "".join(wide.split())


def test_a_sum_begins_with_a_positive_term():
    assert one_line(sympy.sqrt(d**2 - a**2)) == "sqrt(d**2 - a**2)"


@pytest.mark.parametrize(
    ("product", "roots"),
    [
        (sympy.sqrt(6 * (a - b) / (d * l)) / 9, 1),
        (2 / sympy.sqrt(sympy.pi * d), 1),
        (sympy.sqrt(a - b) * sympy.sqrt(3) / 6, 1),
        (sympy.sqrt(a - b) * sympy.sqrt(a - d), 0),
    ],
)
def test_roots_are_joined_only_where_that_keeps_the_value(product, roots):
    joined, at = with_one_root(product), {a: 1, b: 2, d: 3, l: 5}
    assert len(joined.atoms(Root)) == roots
    assert complex(joined.replace(Root, sympy.sqrt).subs(at)) == pytest.approx(complex(product.subs(at)), rel=1e-14)


def test_the_commands_lay_out_for_a_terminal_only(run, monkeypatch):
    commands = "formula disk:diameter=d square:side=s", "catalogue show disk-by-square-second-moment"
    for command in (*commands, f"{commands[0]} --field variance", f"{commands[0]} --field variance --json"):
        piped = run(command).out
        assert "Piecewise(" in piped
        assert "_r" not in piped
    for module in ("output", "formula"):
        monkeypatch.setattr(f"geoprob.cli.{module}.terminal_width", lambda: 80)
    for command in commands:
        assert "  else if x <= 1:" in run(command).out.splitlines()
