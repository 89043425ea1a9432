"""Area estimators from quadrats and lines on a two-phase specimen (Downie 1991, sections 2.4 and 2.6)."""

from geoprob.methods.quadrats.boundary import boundary_probability
from geoprob.methods.quadrats.design import Design
from geoprob.methods.quadrats.estimators import draw, estimate
from geoprob.methods.quadrats.hard_core import hard_core
from geoprob.methods.quadrats.lines import compare_lines
from geoprob.methods.quadrats.ratios import product_of_ratios
from geoprob.methods.quadrats.regions import Disks
from geoprob.methods.quadrats.simulation import simulate

__all__ = [
    "Design",
    "Disks",
    "boundary_probability",
    "compare_lines",
    "draw",
    "estimate",
    "hard_core",
    "product_of_ratios",
    "simulate",
]
