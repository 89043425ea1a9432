"""Replicates of one design: random placements, and the contents that they cut."""

import operator
from functools import reduce

import numpy as np

from geoprob.errors import InputError
from geoprob.geometry.design import Design
from geoprob.montecarlo.chunks import refuse_slow
from geoprob.montecarlo.tally import Tally
from geoprob.parallel import chunk_rng
from geoprob.placement.cuts import chosen
from geoprob.placement.hits import hit_test
from geoprob.placement.intersection import intersection
from geoprob.placement.periodic import periodic
from geoprob.placement.positions import Orientations, Positions

MAX_PIECES = 3_000_000
LEAST_ACCEPTANCE = 1e-4
_NUMBERS = 2**16  # uniform numbers drawn at a time
_PILOT_HITS, _PILOT_WORK = 32, 3e9


def _refuse_crowded(load: float) -> None:
    if not load <= MAX_PIECES:
        raise InputError(
            f"the grid is too fine to simulate: a placement has {load:.2g} pieces near the target, "
            f"and the limit is {MAX_PIECES:,}. Use a larger spacing"
        )


class GridTrials:
    """The grid is uniform over a cell, of measure `volume`."""

    def __init__(self, design: Design) -> None:
        self.orientations, self.cut = Orientations(design), periodic(design)
        _refuse_crowded(self.cut.load)
        self.dim = self.orientations.dim + design.probe.lattice.dim
        self.volume, self.cost = design.probe.lattice.cell_content, self.cut.cost + 40 * self.orientations.dim

    def __call__(self, rng: np.random.Generator, count: int) -> Tally:
        size = max(1, min(count, _NUMBERS // self.dim))
        room = np.empty(size * self.dim)  # used again for each batch, since fresh pages cost more than the numbers
        parts = (room[: (count - done) * self.dim] for done in range(0, count, size))
        return reduce(operator.add, (self._batch(rng.random(out=part).reshape(self.dim, -1), rng) for part in parts))

    def _batch(self, uniform: np.ndarray, rng: np.random.Generator) -> Tally:
        return Tally.of(self.cut(self.orientations(uniform), uniform[self.orientations.dim :], rng))


class SingleTrials:
    """The probe is uniform over a region of measure `volume`, and placements that miss are counted and dropped."""

    def __init__(self, design: Design) -> None:
        shapes = design.target, design.probe, design.space
        self.positions, self.cut = Positions(design), intersection(*shapes)
        self.test = None if self.cut.exact else hit_test(*shapes)
        self.volume = self.positions.volume
        attempt = 30 * self.positions.dim + (self.test or self.cut).cost
        refuse_slow(attempt)
        self.acceptance = self._pilot(attempt)
        self.cost = attempt / self.acceptance + (0 if self.cut.exact else self.cut.cost)

    def _pilot(self, attempt: float) -> float:
        """The rate of acceptance, roughly. It only sizes the batches, so one seed serves every run."""
        rng, hits, tries = chunk_rng(0), 0, 0
        while hits < _PILOT_HITS and not (hits and tries * attempt > _PILOT_WORK):
            if tries * LEAST_ACCEPTANCE > _PILOT_HITS or tries * attempt > _PILOT_WORK:
                raise InputError(
                    f"the probe hit the target in only {hits} of {tries:,} nearby positions, too few to simulate: "
                    "the shapes are too thin, too unlike in size, or parallel"
                )
            count = self._batch(tries + min(64, _PILOT_WORK / 8 / attempt))
            placed = self.positions(rng.random((self.positions.dim, count)))
            hits += int(np.count_nonzero(self.test(*placed) if self.test else self.cut(*placed) > 0))
            tries += count
        return hits / tries

    def _batch(self, wanted: float) -> int:
        return max(1, int(min(wanted, _NUMBERS / self.positions.dim)))

    def __call__(self, rng: np.random.Generator, count: int) -> Tally:
        total, missed = None, 0
        while count:
            placed = self.positions(rng.random((self.positions.dim, self._batch(count / self.acceptance + 2))))
            values = None if self.test else self.cut(*placed)
            hits = np.flatnonzero(self.test(*placed) if self.test else values[0] > 0)[:count]  # type: ignore[index]
            tries, count = len(placed[1]), count - len(hits)
            if len(hits):
                values = self.cut(*chosen(*placed, hits), rng) if values is None else values[:, hits]
                tally = Tally.of(values, missed + int(hits[-1]) + 1)
                total, missed = total + tally if total else tally, -int(hits[-1]) - 1
            missed += tries
        assert total is not None
        return total
