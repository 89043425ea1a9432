"""A curve of second moments against scipy's quad on an integrand written by hand, and warm calls against a release."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from math import acos, pi, sqrt
from pathlib import Path

import numpy as np
from ratios import Ratio, threads, timed
from scipy.integrate import quad

import geoprob as gp

SETS_THREADS = True
RELEASE = "e31b90f"
_CHECKOUT = Path(__file__).resolve().parents[2]

_SOLIDS = {"disk": "Disk(diameter=4.2 * x)", "ball": "Ball(diameter=4.2 * x)", "cube": "Cube(side=4.2 * x)"}
_PLANAR = {
    "one probe": ["Line()", "Segment(length=1.5)", "Square(side=1.5)", "Disk(diameter=1.5)"],
    "a grid": ["PointGrid(spacing=1)", "LineGrid(spacing=1)", "SegmentGrid(length=0.5, spacing=1)"],
}
_SPATIAL = {"one probe": ["Plane()", "Ball(diameter=1.5)"], "a grid": ["PlaneGrid(spacing=1)"]}
_ELLIPSOID = "Ellipsoid(semi_axes=(3 * x, 2, 1))"
_CYLINDER = "Cylinder(diameter=4.2 * x, height=6)"
_FINE_LINES = "LineGrid(spacing=0.3)"  # 14 spacings across, where doubles fall short of ten digits
_HEXAGONAL = "Grid(gp.Point(), gp.Lattice.hexagonal(spacing=x))"

# Each row is a goal and some designs, and shows the one of them that gains least.
_ROWS = {
    f"one warm call, {name} x {family}": (
        5,
        [(solid, probe) for probe in _PLANAR[family] + (_SPATIAL[family] if name != "disk" else [])],
    )
    for name, solid in _SOLIDS.items()
    for family in _PLANAR
} | {
    "one warm call, disk x circle": (5, [(_SOLIDS["disk"], "Circle(diameter=1.5)")]),
    "one warm call, disk x vertices": (5, [(_SOLIDS["disk"], "Square(side=1.5).vertices")]),
    "one warm call, disk x hexagonal grid": (5, [(_SOLIDS["disk"], _HEXAGONAL)]),
    "one warm call, disk x fine grid of lines": (5, [(_SOLIDS["disk"], _FINE_LINES)]),
    "one warm call, ball x fine grid of lines": (5, [(_SOLIDS["ball"], _FINE_LINES)]),
    "one warm call, cube x fine grid of lines": (5, [(_SOLIDS["cube"], _FINE_LINES)]),
    "one warm call, cube x a grid along its axes": (
        5,
        [(_SOLIDS["cube"], f"{kind}Grid(spacing=1), orientation=0") for kind in ("Point", "Line", "Plane")],
    ),
    "ellipse x lines at a fixed angle": (
        5,
        [("Ellipse(semi_axes=(5 * x, 3))", "LineGrid(spacing=1), orientation=0.3")],
    ),
    "ellipsoid x plane": (20, [(_ELLIPSOID, "Plane()")]),
    "ellipsoid x grid of planes": (20, [(_ELLIPSOID, "PlaneGrid(spacing=1)")]),
    "cylinder x line": (20, [(_CYLINDER, "Line()")]),
    "cylinder x grid of lines, in doubles": (20, [(_CYLINDER, "LineGrid(spacing=1)")]),
    "cylinder x grid of lines, in extended doubles": (20, [(_CYLINDER, "LineGrid(spacing=0.5)")]),
}

# For each design on its input, this answers with the time of a call, shapes included, and the variance at x = 1.
_TIMER = """
import json, sys, time
import geoprob as gp
calls = 0
for line in sys.stdin:
    call = eval("lambda x: gp.moments(gp.%s, gp.%s)" % tuple(json.loads(line)))
    found, times, deadline = call(1.0), [], time.perf_counter() + 0.05
    while not times or time.perf_counter() < deadline:
        calls += 1
        start = time.perf_counter()
        call(1 + 1e-9 * calls)  # new sizes, so that no result can be remembered
        times.append(time.perf_counter() - start)
    print(json.dumps([min(times), found.variance, found.error]), flush=True)
"""
_TURNS = 4  # that the two sides take, so that both meet the machine in the same moods


def _near(r, side):
    """2πr times the covariograms of the unit disk and of the square, for r up to the side."""
    return r * (acos(r) - r * sqrt(1 - r * r)) * (pi * side * side + r * (r - 4 * side))


def _far(r, side):
    """The same from the side to the diagonal."""
    square = side * (side * (pi - 2 - 4 * acos(side / r)) + 4 * sqrt(r * r - side * side)) - r * r
    return r * (acos(r) - r * sqrt(1 - r * r)) * square


def _by_quad(side):
    """Split at the kinks, to the ten digits that `moments` promises for the variance."""
    total = quad(_near, 0, min(side, 1), (side,), epsabs=0, epsrel=1e-11)[0]
    if side < 1:
        total += quad(_far, side, min(side * sqrt(2), 1), (side,), epsabs=0, epsrel=1e-11)[0]
    return total / (pi / 4 + side * side + 2 * side)


def _curve():
    sides = np.linspace(0.01, 3, 1000)
    ours, found = timed(lambda: gp.moments(gp.Disk(diameter=1), gp.Square(side=sides)).second_moment)
    peer, values = timed(lambda: np.array([_by_quad(side) for side in sides.tolist()]))
    exact = gp.moments(gp.Disk(diameter=1), gp.Square(side=sides[::50]), digits=20).second_moment.astype(float)
    own, other = (abs(x[::50] / exact - 1).max() for x in (found, values))
    return Ratio("1,000-point curve, disk x square", "scipy quad", ours, peer, 100, f"{own:.0e} and {other:.0e}")


def _long_curve():
    """Two threads share a curve from some thousands of points on. A shorter one takes less than starting them."""
    disk, squares = gp.Disk(diameter=1), gp.Square(side=np.linspace(0.01, 3, 100_000))
    with threads(1):
        one, alone = timed(lambda: gp.moments(disk, squares).variance)
    with threads(2):
        two, shared = timed(lambda: gp.moments(disk, squares).variance)
    same = "the same bits" if np.array_equal(alone, shared) else "THEY DIFFER"
    return Ratio("100,000-point curve on two threads", "one thread", two, one, 1.3, same)


def _unpack_release(folder):
    """Whether the history holds it."""
    try:
        archive = subprocess.run(["git", "-C", _CHECKOUT, "archive", RELEASE], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return True


def _timer(tree):
    """A process that has imported geoprob from that tree."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-c", _TIMER], cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, **pipes
    )


def _ask(timer, design):
    print(json.dumps(design), file=timer.stdin, flush=True)
    return json.loads(timer.stdout.readline())


def _compared(work, goal, design, timers):
    turns = [[_ask(timer, design) for timer in timers] for _ in range(_TURNS)]
    (ours, variance, error), (peer, old_variance, old_error) = map(min, zip(*turns, strict=True))
    gap = abs(variance / old_variance - 1)
    accuracy = f"{error / variance:.0e} and {old_error / variance:.0e} stated; they differ by {gap:.0e}"
    return Ratio(work, f"release {RELEASE}", ours, peer, goal, accuracy)


def run(files):
    for count in (1, 2):
        with threads(count):
            row = _curve()
        yield row._replace(work=f"{row.work}, {count} thread{'s' * (count > 1)}")
    yield _long_curve()
    with tempfile.TemporaryDirectory() as folder:
        if not _unpack_release(folder):
            print(f"The rows against the release are skipped: git has no commit {RELEASE} here.", file=sys.stderr)
            return
        with threads(1), _timer(Path(gp.__file__).parents[1]) as ours, _timer(folder) as theirs:
            for work, (goal, designs) in _ROWS.items():
                rows = []
                for design in designs:
                    least = f" (least: {design[1].partition('(')[0]})" if len(designs) > 1 else ""
                    rows.append(_compared(work + least, goal, design, (ours, theirs)))
                yield min(rows, key=lambda row: row.ratio)
