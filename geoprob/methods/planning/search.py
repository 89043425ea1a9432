"""The first spacing, going from fine to coarse, at which an oscillating variance passes its goal."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from geoprob.kernels.quadrature import Estimate

Curve = Callable[[np.ndarray], Estimate]

_PER_E_FOLD = 24
_MAX_CALLS = 200


class Ladder:
    """The spacings to scan, by whole numbers: `density` to a unit of 1/spacing, and no fewer than a geometric scan."""

    def __init__(self, density: float) -> None:
        self.density = density

    def spacings(self, rungs: np.ndarray) -> np.ndarray:
        bent = _PER_E_FOLD * np.exp(np.minimum(rungs / _PER_E_FOLD - 1, 0))
        return self.density / np.where(rungs > _PER_E_FOLD, rungs, bent)

    def rung(self, spacing: float) -> int:
        """The first that is no finer."""
        place = self.density / spacing
        return math.floor(place if place > _PER_E_FOLD else _PER_E_FOLD * (1 + math.log(place / _PER_E_FOLD)))


class Search:
    """A cheap curve with its doubt shows where to look, and `exact` settles every peak that is in doubt.

    `known` holds the exact values so far. Their ratios to the cheap curve correct it.
    """

    def __init__(self, cheap: Curve, exact: Callable[[float], Estimate], goal: float, rtol: float) -> None:
        self.cheap, self.exact, self.goal, self.rtol = cheap, exact, goal, rtol
        self.known: dict[float, Estimate] = {}
        self.ratios: dict[float, float] = {}
        self.nodes: dict[float, tuple[float, float]] = {}

    def _sample(self, spacings: np.ndarray) -> Estimate:
        found = self.cheap(spacings)
        self.nodes.update(zip(spacings.tolist(), zip(*found, strict=True), strict=True))
        return found

    def _scan(self, ladder: Ladder, start: float, batch: int) -> None:
        """From `start` until the goal is surely passed, with the top of every peak on the way that comes near it."""
        from scipy.optimize import minimize_scalar

        rung, (value, doubt) = ladder.rung(start * (1 + 1e-9)), self._sample(np.array([start]))
        while not (value - doubt > self.goal).any():
            value, doubt = self._sample(ladder.spacings(rung - np.arange(batch)))
            rung -= batch
        u, value, doubt = self._table()
        last = int(np.argmax(value - doubt > self.goal))
        bend = 2 * value[1:-1] - value[2:] - value[:-2]
        near = (value[1:-1] >= np.maximum(value[2:], value[:-2])) & ((value + doubt)[1:-1] + bend > self.goal)
        for i in np.flatnonzero(near[: max(last - 1, 0)]):
            options = {"xatol": 1e-3 * (u[i + 2] - u[i])}
            top = minimize_scalar(
                lambda x: -self.cheap(np.array([x])).value[0], bounds=u[[i, i + 2]], method="bounded", options=options
            )
            self._sample(np.array([top.x]))

    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u = sorted(self.nodes)
        value, doubt = np.array([self.nodes[x] for x in u]).T
        return np.array(u), value, doubt

    def _correction(self, spacings: np.ndarray | float) -> Any:
        places = sorted(self.ratios) or [1.0]
        return np.interp(spacings, places, [self.ratios.get(x, 1.0) for x in places])

    def _settle(self, spacing: float) -> Estimate:
        if spacing not in self.known:
            self.known[spacing] = self.exact(spacing)
            cheap = self._sample(np.array([spacing])).value[0]
            self.ratios[spacing] = self.known[spacing].value / cheap if cheap > 0 else 1.0
        return self.known[spacing]

    def coarsest(self, ladder: Ladder, start: float, batch: int) -> float | None:
        """The spacing up to which all from `start` meet the goal, or None if `start` does not."""
        from scipy.optimize import brentq

        self._scan(ladder, start, batch)
        slack = self.rtol
        for _ in range(_MAX_CALLS):
            (u, value, doubt), aim = self._table(), self.goal * (1 - slack / 2)
            corrected = value * self._correction(u)
            if not (corrected > self.goal).any():
                self._sample(ladder.spacings(ladder.rung(u[-1] * (1 + 1e-9)) - np.arange(batch)))
                continue
            first = int(np.argmax(corrected > self.goal))
            if first == 0:
                if self._settle(u[0]).value > self.goal:
                    return None
                continue
            peaks = (value >= np.r_[0, value[:-1]]) & (value >= np.r_[value[1:], np.inf])
            doubtful = [x for x in u[:first][(peaks & (value + doubt > self.goal))[:first]] if x not in self.known]
            if doubtful:
                self._settle(doubtful[0])
                continue
            root = u[first - 1]
            if corrected[first - 1] < aim:

                def excess(x: float, aim: float = aim) -> float:
                    return self.cheap(np.array([x])).value[0] * float(self._correction(x)) - aim

                root = brentq(excess, u[first - 1], u[first], xtol=1e-3 * slack * root)
            found = self._settle(root)
            slack = max(self.rtol, 4 * found.error / self.goal)
            if self.goal * (1 - slack) <= found.value <= self.goal:
                return float(root)
        return float(max(x for x, found in self.known.items() if found.value <= self.goal and x < u[first]))
