"""Disector designs for the number of particles, and intercepts for their volume (Downie 1991, section 2.5)."""

from geoprob.methods.disector.allocation import allocate
from geoprob.methods.disector.counting import count
from geoprob.methods.disector.estimators import estimate
from geoprob.methods.disector.intercepts import mean_volume, simulate_intercepts
from geoprob.methods.disector.models import between_variances, compare, within_variances
from geoprob.methods.disector.particles import Particles
from geoprob.methods.disector.population import Frame, Population
from geoprob.methods.disector.sampling import draw
from geoprob.methods.disector.tiles import ball_frame, expected_tiles
from geoprob.methods.disector.variances import moments

__all__ = [
    "Frame",
    "Particles",
    "Population",
    "allocate",
    "ball_frame",
    "between_variances",
    "compare",
    "count",
    "draw",
    "estimate",
    "expected_tiles",
    "mean_volume",
    "moments",
    "simulate_intercepts",
    "within_variances",
]
