"""A plan on an outline of 2,325 edges against one call of `moments` at the spacing that it finds."""

from outlines import coast
from ratios import Ratio, timed

import geoprob as gp


def run(files):
    outline = coast(2325)
    for goal in (0.1, 0.05, 0.01):
        ours, found = timed(lambda goal=goal: gp.plan(outline, gp.PointGrid, ce=goal))
        peer, exact = timed(lambda design=found.design: gp.moments(outline, design))
        accuracy = f"the exact CE there is {exact.ce:.6f}"
        yield Ratio(
            f"plan for a CE of {goal}, 2,325 edges", "one call of moments", ours, peer, 10, accuracy, at_most=True
        )
