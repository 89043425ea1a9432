"""Figures of shapes and designs. Each function returns a matplotlib Figure, and draws into `ax` if one is given."""

from geoprob.plot.covariograms import covariogram
from geoprob.plot.placements import placement
from geoprob.plot.precision import ce_against_orientation, ce_against_spacing

__all__ = ["ce_against_orientation", "ce_against_spacing", "covariogram", "placement"]
