"""A plan on an outline of 2,325 edges against one call of `moments` at the spacing that it finds."""

import itertools
from functools import partial

from outlines import coast
from ratios import Ratio, timed

import geoprob as gp


def run(files):
    outline = coast(2325)
    for (name, turn), goal in itertools.product({"IUR": "isotropic", "FUR": 0.3}.items(), (0.1, 0.05, 0.01)):
        ours, found = timed(partial(gp.plan, outline, gp.PointGrid, ce=goal, orientation=turn))
        peer, exact = timed(partial(gp.moments, outline, found.design, orientation=turn))
        work, accuracy = f"{name} plan for a CE of {goal}, 2,325 edges", f"the exact CE there is {exact.ce:.6f}"
        yield Ratio(work, "one call of moments", ours, peer, 10, accuracy, at_most=True)
