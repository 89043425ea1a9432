import json

import pytest

import geoprob as gp
from geoprob.planning import point_count_error

SEGMENTS = "compare disk:diameter=1 segment:length=l segment:length=l.vertices"


def test_compare_gives_crossings_formulas_a_check_and_a_figure(run, tmp_path):
    done = run(f"{SEGMENTS} --over 1:2 --points 3 --json --latex --check -n 5000 --plot", tmp_path / "curves.pdf")
    found = json.loads(done.out)
    assert found["crossings"][0]["size"] == pytest.approx(1.318407234562, rel=1e-11)
    assert (done.status, found["sizes"], found["check"]["agrees"]) == (0, [1, 1.5, 2], True)
    assert found["latex"].startswith(r"\begin{aligned}") and (tmp_path / "curves.pdf").read_bytes()[:4] == b"%PDF"


def test_a_design_carries_its_own_measure(run):
    done = run("compare poisson-lines:intensity=1 disk:diameter=d disk:diameter=d@count --over 1:2")
    assert "no crossing" in done.out and "disk:diameter=d@count' is never worse" in done.out


def test_a_symbol_for_the_angle_is_in_degrees(run):
    done = run("compare square:side=1 segment:length=1@a segment:length=1@20 --over 5:85 --points 2")
    assert "cross at a = 20.00000000, 70.00000000" in done.out


def test_paradoxes_are_listed_and_their_sizes_change(run):
    assert [line.split()[0] for line in run("paradox").out.splitlines()] == list(gp.paradoxes.names())
    found = json.loads(run("paradox ratio side=2 --points 2 --json").out)
    assert found["crossings"][0]["size"] == pytest.approx(2 * gp.paradoxes.ratio().crossings[0].size)


def test_every_spelling_of_a_design_gives_one_plan(run):
    expected = gp.plan(gp.Disk(diameter=10), gp.PointGrid, ce=0.05).spacing
    for design in ("point-grid --ce 5%", "point-grid:spacing=7 --ce 0.05", "point-grid:spacing=[s,s] --ce 0.05"):
        found = json.loads(run(f"plan disk:diameter=10 {design} --json").out)
        assert (found["spacing"], found["exact"]) == (pytest.approx(expected, rel=1e-8), True)


@pytest.mark.parametrize(
    "text", ["0,1,1\n1,1,0\n", "a;b;c\n0;1;1\n1;1;0\n", ",a,b,c\n1,0,1,1\n2,1,1,0\n", "top\t0\t1\t1\nlow\t1\t1\t0\n"]
)
def test_a_table_of_counts_may_have_headings(run, tmp_path, text):
    (path := tmp_path / "hits.csv").write_text(text)
    found = json.loads(run("point-count --json", path, "point-grid:spacing=2x3").out)
    assert found["ce"] == point_count_error([[0, 1, 1], [1, 1, 0]], gp.PointGrid(spacing=(2, 3))).ce


@pytest.mark.parametrize(
    "text", ["0,1,1\n1,,0\n", "0,#REF!,1\n1,1,0\n1,1,0\n", "0,1,1\n,,\n1,1,0\n", "0,x,1\n1,1,0\n1,1,0\n"]
)
def test_a_blank_or_a_word_is_not_taken_for_a_miss(run, tmp_path, text):
    (path := tmp_path / "hits.csv").write_text(text)
    done = run("point-count", path, "point-grid:spacing=1")
    assert (done.status, done.out) == (2, "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (SEGMENTS, "--over"),
        (f"{SEGMENTS} --over 2:1", "empty"),
        (f"{SEGMENTS} --over 2", "two ends"),
        (f"{SEGMENTS} segment:length=m --over 1:2", "l, m"),
        (f"{SEGMENTS} --over 1:2 --plot curves.bmp", ".png"),
        ("paradox segmnt", "did you mean 'segment'"),
        ("paradox segment radius=2", "diameter"),
        ("paradox segment diameter=-2", "positive"),
        ("paradox ball-flats --over 0.5:2", "within must hold"),
        ("plan disk:diameter=1 point-grid --ce 5", "fraction"),
        ("plan disk:diameter=1 segment-grid --ce 0.1", "needs length"),
        ("plan rough:area=1 point-grid --ce 0.1", "perimeter"),
    ],
)
def test_bad_input_is_one_line(run, line, message):
    done = run(line)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1) and message in done.err


def test_a_plan_on_any_lattice_prints_its_design(run):
    done = run("plan disk:diameter=10 grid:probe=point,lattice=[hexagonal:spacing=T] --ce 0.05")
    assert "Lattice(basis=" in done.out and "0.05 (exact)" in done.out
