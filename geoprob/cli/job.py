"""The question that `geoprob variance` puts to each target, and its answer."""

import math
from dataclasses import dataclass, replace
from typing import Any

import geoprob as gp
from geoprob.errors import InputError

AGREE_WITHIN = 4.0  # standard errors
APPROXIMATE_ABOVE = 1e-6  # relative error of the variance


@dataclass(frozen=True)
class Answer:
    """The moments, and perhaps a simulation of them."""

    moments: Any
    simulation: Any = None

    @property
    def is_approximate(self) -> bool:
        found = self.moments
        return bool(found.error > APPROXIMATE_ABOVE * (found.variance or APPROXIMATE_ABOVE * found.mean**2))

    @property
    def distance(self) -> float:
        """How many standard errors the simulated mean or variance is off, whichever is more."""
        found, drawn = self.moments, self.simulation
        spreads = drawn.standard_error.mean, math.hypot(drawn.standard_error.variance, found.error)
        gaps = abs(drawn.mean - float(found.mean)), abs(drawn.variance - float(found.variance))
        return max(gap and (gap / spread if spread else math.inf) for gap, spread in zip(gaps, spreads, strict=True))

    @property
    def agrees(self) -> bool | None:
        """None if the sample cannot tell."""
        if self.distance <= AGREE_WITHIN:
            return True
        return None if self.simulation._may_have_missed(float(self.moments.variance), self.simulation.n) else False

    def to_dict(self) -> dict[str, Any]:
        fields = {**self.moments.to_dict(), "approximate": self.is_approximate}
        if self.simulation is not None:
            fields["check"] = {**self.simulation.to_dict(), "distance": self.distance, "agrees": self.agrees}
        return fields


@dataclass(frozen=True)
class Job:
    """`options` holds the arguments that the verbs share: orientation, within and measure."""

    probe: Any
    options: dict[str, Any]
    digits: int | None
    check: bool
    n: int | None
    seed: int

    def exact(self, target: Any) -> Answer:
        units = getattr(target, "unit", None), getattr(self.probe, "unit", None)
        if all(units) and units[0] != units[1]:
            raise InputError(f"the target is in {units[0]} but the probe is in {units[1]}: give both in one unit")
        return Answer(gp.moments(target, self.probe, digits=self.digits, **self.options))

    def checked(self, target: Any, answer: Answer, **running: Any) -> Answer:
        """With its simulation, if one was asked for."""
        if not self.check:
            return answer
        drawn = gp.simulate(target, self.probe, n=self.n, seed=self.seed, **self.options, **running)
        return replace(answer, simulation=drawn)
