"""The exact variance of a count and the CountEm study, against the papers' 1,024 replications."""

import math
import tracemalloc

import numpy as np
from ratios import Ratio, timed

import geoprob as gp

ANGLE, SHIFTS = math.radians(30), 32


def forest(size):
    rng = np.random.default_rng(0)
    parents = rng.random((size // 30, 2)) * [1000, 500]
    return gp.Points((parents[rng.integers(len(parents), size=size)] + rng.normal(0, 15, (size, 2))) % [1000, 500])


def replicated(points, side, spacing):
    """The variance of the estimator over 32 x 32 shifts, each of which tests every point."""
    u, v = np.array([[math.cos(ANGLE), math.sin(ANGLE)], [-math.sin(ANGLE), math.cos(ANGLE)]]) @ points.T
    x, y = (np.mgrid[:SHIFTS, :SHIFTS].reshape(2, -1, 1) + 0.37) * spacing / SHIFTS
    caught = ((u - x) % spacing < side) & ((v - y) % spacing < side)
    return caught.sum(axis=1).var() * (spacing / side) ** 4


def against_numpy(name, points):
    grid = gp.countem.lay_grid(np.ptp(points.coordinates, axis=0), seed=0)
    probe, peer_name = grid.probe, "1,024 numpy replications"
    peer, rough = timed(lambda: replicated(points.coordinates, grid.side, grid.spacing))
    ours, exact = timed(lambda: gp.moments(points, probe, orientation=ANGLE))
    theirs = f"{abs(rough / exact.estimator.variance - 1):.1e}"
    accuracy = f"{exact.error / exact.variance:.0e} against {theirs}"
    yield Ratio(f"exact count variance, {name}", peer_name, ours, peer, 50, accuracy)
    ours, study = timed(lambda: gp.countem.study(points, fraction=0.04, quadrats=100, seed=0))
    accuracy = f"{abs(study.runs[0].empirical_variance / exact.estimator.variance - 1):.1e} against {theirs}"
    yield Ratio(
        f"CountEm study with four predictors, {name}", f"{peer_name}, without predictors", ours, peer, 10, accuracy
    )


def cost(size):
    points, probe = forest(size), gp.QuadratGrid(side=14.14, spacing=70.7)
    calls = 1_000_000 // size  # timings of like length meet like noise
    seconds, (result, *_) = timed(lambda: [gp.moments(points, probe, orientation=ANGLE) for _ in range(calls)], 3)
    tracemalloc.start()
    gp.moments(points, probe, orientation=ANGLE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds / calls, peak, f"{result.error / result.variance:.0e}"


def run(files):
    yield from against_numpy("3,604 points", forest(3604))
    for file in files:
        shape = gp.read(file)
        if isinstance(shape, gp.Points) and shape.coordinates.shape[1] == 2 and 1000 < shape.content < 50_000:
            yield from against_numpy(f"{shape.content:,} points from a file", shape)
    small, large = cost(100_000), cost(1_000_000)
    for i, (what, goal) in enumerate((("time", 20), ("memory", 10.5))):
        work = f"{what} of the exact count variance, a million points"
        yield Ratio(work, "100,000 points", large[i], small[i], goal, f"{large[2]} and {small[2]}", at_most=True)
