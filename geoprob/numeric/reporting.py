"""From an outcome to the result that the user gets."""

import warnings
from typing import Any

import numpy as np

from geoprob.errors import AccuracyWarning
from geoprob.numeric.engine import Outcome
from geoprob.results import Moments, statistics

_WARN_ABOVE = 1e-6


def reported(outcome: Outcome, shaped: Any, unit: str | None, stacklevel: int) -> Moments:
    """`shaped` gives each field its final form. A variance with fewer than six digits draws a warning."""
    mean, variance, error, content = map(shaped, (outcome.mean, *outcome.variance, outcome.content))
    # A variance of zero is in doubt only if its error is more than rounding of the second moment can explain.
    if np.any(error > _WARN_ABOVE * np.where(variance > 0, variance, 1e-6 * mean * mean)):
        worst = float(np.max(error / np.where(variance > 0, variance, mean * mean)))
        message = f"the variance is approximate, with a relative error of up to {worst:.1e} ({outcome.method})"
        warnings.warn(message, AccuracyWarning, stacklevel=stacklevel)
    return Moments(
        **vars(statistics(mean, variance)),
        estimator=statistics(content, variance * (content / mean) ** 2),
        method=outcome.method,
        error=error,
        hitting_measure=None if outcome.hitting is None else shaped(outcome.hitting),
        unit=unit,
    )
