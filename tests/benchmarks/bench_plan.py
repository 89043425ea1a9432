"""A plan on an outline against one call of `moments` at the spacing that it finds.

Each timed call gets a copy of the shape without its tables, as a user's first call does. The tables make a later call
of `moments` quicker, so the note gives the ratio to that too.
"""

import itertools
import warnings
from copy import deepcopy
from pathlib import Path

import numpy as np
from outlines import coast
from ratios import Ratio, timed
from scipy import ndimage

import geoprob as gp

GRIDS = {"points": gp.PointGrid, "lines": gp.LineGrid, "quadrats": gp.QuadratGrid(side=1, spacing=4)}
ANGLE = 0.3


def patches(side):
    """A square mask, half covered by patches about a twentieth as wide."""
    return gp.Mask(ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(side, side)), side / 80) > 0)


def against_one_call(name, outline, grid, goal, turn):
    ours, found = timed(lambda: gp.plan(deepcopy(outline), GRIDS[grid], ce=goal, orientation=turn))
    peer, exact = timed(lambda: gp.moments(deepcopy(outline), found.design, orientation=turn))
    later, _ = timed(lambda: gp.moments(outline, found.design, orientation=turn), seconds=0.2)
    work = f"{'IUR' if turn == 'isotropic' else 'FUR'} plan of {grid} for a CE of {goal}, {name}"
    note = f"the exact CE there is {exact.ce:.6f}; {ours / later:.1f} times a later call"
    return Ratio(work, "one call of moments", ours, peer, 10, note, at_most=True)


def run(files):
    warnings.simplefilter("ignore", gp.DesignWarning)
    outline = coast(2325)
    for turn, goal in itertools.product(("isotropic", ANGLE), (0.1, 0.05, 0.01)):
        yield against_one_call("2,325 edges", outline, "points", goal, turn)
    for grid in ("lines", "quadrats"):
        yield against_one_call("2,325 edges", outline, grid, 0.05, ANGLE)
    shapes = {"131 edges": coast(131), "a mask of 1024 x 1024": patches(1024)}
    shapes |= {"an ellipse": gp.Ellipse(semi_axes=(5, 3)), "a disk": gp.Disk(diameter=10)}
    for path in files:
        if isinstance(shape := gp.read(path), gp.Polygon | gp.Mask) and shape.dim == 2:
            shapes[Path(path).name] = shape
    for (name, shape), grid, goal in itertools.product(shapes.items(), ("points", "lines"), (0.05, 0.01)):
        yield against_one_call(name, shape, grid, goal, ANGLE)
