"""LaTeX that a mathematician would write, and that stays within the margins."""

import shutil
import subprocess

import pytest
import sympy

import geoprob as gp
from geoprob.formulas.document import document
from geoprob.formulas.entry import Entry, covariogram_of
from geoprob.formulas.latex import aligned
from geoprob.formulas.ordered import median
from geoprob.formulas.plain import laid_out
from geoprob.formulas.tex import Printer, symbol, text

a, b, d, s = gp.symbols("a b d s")
HOSTILE = r"\input{x} 50% $a_b^c$ & #~<é>λ漢"


def test_cases_named_covariograms_and_broken_lines():
    latex = gp.derive(gp.Disk(diameter=d), gp.Square(side=s)).latex()
    for part in (r"\begin{cases}", r"k_{\mathrm{disk}}(r, d)", r"k_{\mathrm{square}}(r, s)", r"\arccos", r"&\quad"):
        assert part in latex


def test_a_long_sum_is_broken_within_its_brackets_and_gets_no_name():
    latex = aligned([("x", sympy.Add(*(sympy.log(a + i) * b**i for i in range(1, 9))) / a)], covariogram_of)
    assert r"\frac{1}{a} \biggl[" in latex
    assert r"&\quad" in latex
    assert "f_" not in latex


def test_three_sizes_are_named_in_their_order():
    c, clash = gp.symbols("c a_2")
    nest = sympy.Max(a, b, c) * median(a, b, c) ** 2 / sympy.Min(a, b, c)
    latex = aligned([("x", nest)], covariogram_of)
    assert r"\frac{a_{1} a_{2}^{2}}{a_{3}}" in latex
    assert r"a_{1} \ge a_{2} \ge a_{3} &= a, b, c" in latex
    assert laid_out("x", nest, 80) == "x = a1*a2**2/a3\n  where a1 >= a2 >= a3 are a, b, c in falling order"
    assert "where aa1 >= aa2" in laid_out("x", nest * clash, 80)


def test_a_bound_variable_gives_way_to_a_users_symbol():
    j, k = gp.symbols("j k")
    assert r"\sqrt{j_{1}^{2} + k_{1}^{2}}" in gp.derive(gp.Disk(diameter=j), gp.PointGrid(spacing=k)).latex()


@pytest.mark.parametrize(
    ("expression", "latex"),
    [
        (d**2 * sympy.acos(a / d) / 2, r"\frac{d^{2}}{2} \arccos{\left(a/d \right)}"),
        (sympy.log(a / (b * d)), r"\log{\left(a/\left(b d\right) \right)}"),
        (sympy.sqrt(d**2 - a**2), r"\sqrt{d^{2} - a^{2}}"),
        (1 / (a / b + d), r"\frac{1}{a/b + d}"),
        (sympy.sin((a + b) / d), r"\sin{\left(\left(a + b\right)/d \right)}"),
    ],
)
def test_fractions_are_never_nested_or_ambiguous(expression, latex):
    assert Printer({}).doprint(expression) == latex


def test_names_and_text_stay_text():
    assert [symbol(x) for x in ("lambda", "d_inner", "r1", "μ")] == [r"\lambda", r"d_{\mathrm{inner}}", "r_{1}", r"\mu"]
    assert r"\input" not in text(HOSTILE) + symbol(HOSTILE)
    assert text(HOSTILE).isascii()


def overfull(source, folder):
    (folder / "page.tex").write_text(source)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200, check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    return [line for line in done.stdout.splitlines() if line.startswith("Overfull")]


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_nothing_runs_off_the_margin(tmp_path):
    assert overfull(gp.catalogue.export(), tmp_path) == []
    odd = sympy.Symbol(HOSTILE, positive=True)
    assert overfull(document([Entry(HOSTILE, HOSTILE, HOSTILE, {odd: HOSTILE}, odd**2)]), tmp_path) == []
    probes = [
        gp.Segment(length=s),
        gp.Square(side=s),
        gp.SegmentGrid(length=s, spacing=(a, b)),
        gp.QuadratGrid(side=s, spacing=a),
    ]
    pages = [rf"\[{gp.derive(gp.Disk(diameter=d), probe).latex()}\]\newpage" for probe in probes]
    head = r"\documentclass{article}\usepackage{amsmath}\textheight=100cm\begin{document}"
    assert overfull("\n".join([head, *pages, r"\end{document}"]), tmp_path) == []


def test_fractional_parts_and_bernoulli_polynomials_are_explained():
    latex = gp.derive(gp.Ball(diameter=d), gp.PlaneGrid(spacing=s)).latex("variance")
    for part in (r"B_{4}(\lbrace x \rbrace)", "x &= d/s", r"x - \lfloor x \rfloor", "Bernoulli"):
        assert part in latex


def test_a_function_that_is_nearly_a_covariogram_is_not_called_one():
    def named(weight):
        integral = sympy.Integral(3 * d**2 * sympy.acos(a / d) - weight * a * sympy.sqrt(d**2 - a**2), (a, 0, s))
        return aligned([("x", integral)], covariogram_of)

    assert r"6 \int_{0}^{s} k_{\mathrm{disk}}(a, d)" in named(3)
    assert "disk" not in named(sympy.Rational(3000001, 1000000))
