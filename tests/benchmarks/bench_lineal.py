"""Simulating the lineal analysis of Downie's Table 3.3, against numpy."""

import numpy as np
from ratios import Ratio, timed

import geoprob as gp

COUNT, LENGTH, SPACING, INTENSITY = 20, 200, 10, 0.001
RADII, RUNS = (6, 8, 10, 12), 5000


def numpy_fractions(largest, runs):
    """A realisation at a time: the section's circles, their chords on all lines at once, and a running maximum."""
    rng, heights, fractions = np.random.default_rng(1), SPACING * np.arange(COUNT)[:, None], np.empty(runs)
    width, height = LENGTH + 2 * largest, heights.max() + 2 * largest
    for run in range(runs):
        x, y, size, depth = rng.random((4, rng.poisson(INTENSITY * largest * width * height)))
        x, y = x * width - largest, y * height - largest
        squares = largest**2 * size * (1 - depth**2) - (y - heights) ** 2
        line, circle = np.nonzero(squares > 0)
        half = np.sqrt(squares[line, circle])
        starts, ends = (np.clip(x[circle] + side * half, 0, LENGTH) + LENGTH * line for side in (-1, 1))
        order = np.argsort(starts)
        reached = np.maximum.accumulate(ends[order])
        fractions[run] = np.sum(reached - np.maximum(starts[order], np.r_[0, reached[:-1]])) / (COUNT * LENGTH)
    return fractions


def run(files):
    lines = gp.ParallelLines(count=COUNT, length=LENGTH, spacing=SPACING)
    models = [gp.BooleanModel(gp.Ball(diameter=2), germ_intensity=INTENSITY, scale=(0, b)) for b in RADII]
    ours, found = timed(lambda: [gp.lineal.simulate(model, lines, n=RUNS, seed=1).fractions for model in models])
    peer, theirs = timed(lambda: [numpy_fractions(b, RUNS) for b in RADII])
    exact = np.array([gp.moments(model, lines).estimator.variance for model in models])
    errors = [abs(np.var(side, axis=1, ddof=1) / exact - 1).max() for side in (found, theirs)]
    accuracy = f"variances within {errors[0]:.1%} and {errors[1]:.1%} of the exact ones"
    yield Ratio(f"Table 3.3, {RUNS:,} realisations of each model", "numpy", ours, peer, 20, accuracy)
