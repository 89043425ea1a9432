"""The grammar of shapes on the command line."""

import random
from pathlib import Path

import pytest
import sympy

import geoprob as gp
from geoprob.cli import spelling

d, x = gp.symbols("d x")


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("disk:diameter=4", gp.Disk(diameter=4)),
        ("Disk: Diameter = 1e-3", gp.Disk(diameter=0.001)),
        ("disk:diameter=sqrt(2)/2", gp.Disk(diameter=sympy.sqrt(2) / 2)),
        ("disk:diameter=2*d^2", gp.Disk(diameter=2 * d**2)),
        ("disk:diameter=x", gp.Disk(diameter=x)),
        ("square:side=2.boundary", gp.Square(side=2).boundary),
        ("annulus:inner-diameter=1,outer_diameter=2", gp.Annulus(inner_diameter=1, outer_diameter=2)),
        ("box:sides=1x2x3", gp.Box(sides=(1, 2, 3))),
        ("box:sides=[1,x,3]", gp.Box(sides=(1, x, 3))),
        ("segment-grid:length=20,spacing=50x40", gp.SegmentGrid(length=20, spacing=(50, 40))),
        ("grid:probe=[point],lattice=[hexagonal:spacing=2]", gp.Grid(gp.Point(), gp.Lattice.hexagonal(spacing=2))),
        ("line", gp.Line()),
    ],
)
def test_a_spelling_is_the_shape_of_that_name(text, meant):
    assert spelling.shape(text, symbolic=True) == meant


def test_angles_are_degrees_and_shares_may_be_percentages():
    assert spelling.orientation("30") == sympy.pi / 6
    assert spelling.orientation("0,0,90").apply([1, 0, 0]) == pytest.approx([0, 1, 0])
    assert spelling.share("5%", name="--ce") == spelling.share("1/20", name="--ce") == 0.05


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("disc:diameter=4", "did you mean 'disk'"),
        ("disk:diamter=4", "diameter="),
        ("disk:diameter=4,diameter=5", "second"),
        ("disk", "needs diameter"),
        ("disk:4", "write disk:diameter="),
        ("disk:diameter=d", "geoprob formula"),
        ("disk:diameter=-1", "positive"),
        ("disk:diameter=1e999", "finite"),
        ("disk:diameter=1/0", "finite"),
        ("disk:diameter=sqrt(-1)", "real"),
        ("line.boundary", "only a solid"),
        ("disk:diameter=" + "1+" * 300 + "1", "limit is 500"),
    ],
)
def test_a_mistake_is_named(text, cause):
    with pytest.raises(gp.InputError, match=cause):
        spelling.shape(text)


@pytest.mark.parametrize(
    "size",
    [
        "__import__('pathlib').Path('made').touch()",
        "open('made','w')",
        'exec(\'open("made","w")\')',
        'S(\'open("made","w")\')',
        "pi.__class__",
        "(lambda:1)()",
        "(a:=1)",
        "f'{1}'",
        "1)+(2",
        "Sum(k,(k,1,oo))",
        "(" * 230 + "1" + ")" * 230,
    ],
)
def test_python_is_never_run(size):
    with pytest.raises(gp.InputError):
        spelling.shape(f"disk:diameter={size}", symbolic=True)
    assert not Path("made").exists()


@pytest.mark.parametrize(
    "size",
    [
        "9**9**9",
        "9^9^9^9",
        "2**(10**100)",
        "((9**999)**999)**999",
        "factorial(10**9)",
        "exp(exp(exp(100)))",
        "pi**pi**pi**pi**pi",
    ],
)
def test_a_huge_number_is_refused_before_it_is_worked_out(size):
    with pytest.raises(gp.InputError, match="too large"):
        spelling.shape(f"disk:diameter={size}", symbolic=True)


def test_markup_and_control_codes_are_shown_as_text(run):
    result = run("variance", "[red]\x1b[2Jdisk[/red]:diameter=1", "line")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "[red]" in result.err and "\x1b" not in result.err


_SOUND = (
    "disk:diameter=4 box:sides=1x2x3 square:side=sqrt(2).boundary regular-polygon:sides=5,side=d flat:dim=2 "
    "segment-grid:length=1,spacing=5x4 grid:probe=[disk:diameter=1],lattice=[hexagonal:spacing=2] "
    "polygon:vertices=[0x0,1x0,0x1] points:coordinates=[0x0,1x2] lattice:basis=[1x0,0x2] rectangular:spacing=1x2 "
    "boolean-model:grain=[disk:diameter=1],germ-intensity=2 poisson-lines:intensity=lambda,directions=0x90 "
    "ball:diameter=1,dim=4 "
    "parallel-lines:count=3,length=2,spacing=1 polyline:vertices=[0x0,1x1] poisson-flats:dim=1,intensity=2"
)
_WORDS = "oo pi nan 1e308 1e-320 sqrt( gamma( True .vertices point line 10**400"
_PIECES = [*"[](),:=x.-+*/^ 01d<\0é", *_WORDS.split()]


def garbled(rng):
    """A sound spelling with a few slips."""
    text = rng.choice(_SOUND.split())
    for _ in range(rng.randint(1, 3)):
        at = rng.choice([i + 1 for i, c in enumerate(text) if c in "=x[," or rng.random() < 0.05] or [0])
        text = text[:at] + rng.choice(["", *_PIECES]) + text[at + rng.choice((0, 1, 1, 2)) :]
    return text


@pytest.mark.filterwarnings("ignore::geoprob.InputWarning")
def test_garbled_text_gives_a_shape_or_a_named_error():
    rng, shapes = random.Random(0), 0
    for _ in range(1500):
        text = garbled(rng)
        try:
            shapes += bool(repr(spelling.shape(text, symbolic=rng.random() < 0.5)))
        except (gp.InputError, gp.UnsupportedError):
            pass
        except Exception as error:
            pytest.fail(f"{text!r} raised {error!r}")
    assert shapes > 50
