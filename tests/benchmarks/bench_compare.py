"""A comparison at 1,000 sizes, crossings and verdicts included, against its two calls of `moments`."""

import numpy as np
from ratios import Ratio, timed

import geoprob as gp


def _cases(x):
    segment, square = gp.Segment(length=x), gp.Square(side=1)
    yield "a segment and its ends", gp.Disk(diameter=1), segment, segment.vertices
    yield "a square and its vertices", gp.Disk(diameter=x), square, square.vertices
    yield "two grids", gp.Disk(diameter=x), gp.PointGrid(spacing=1), gp.SegmentGrid(length=1, spacing=(2, 1))


def run(files):
    sizes = np.linspace(0.5, 5, 1000)
    for (name, *symbolic), (_, target, *probes) in zip(_cases(gp.symbols("x")), _cases(sizes), strict=True):
        ours, found = timed(lambda given=symbolic: gp.compare(*given, over=(0.5, 5), points=len(sizes)))
        peer, curves = timed(lambda t=target, p=probes, w=found.within: [gp.moments(t, x, within=w) for x in p])
        gap = abs(found.variances / [curve.estimator.variance for curve in curves] - 1).max()
        worst = max(crossing.error / crossing.size for crossing in found.crossings)
        accuracy = f"curves agree to {gap:.0e}; {len(found.crossings)} crossing(s), to {worst:.0e}"
        yield Ratio(f"compare {name}, 1,000 sizes", "two calls of moments", ours, peer, 2, accuracy, at_most=True)
