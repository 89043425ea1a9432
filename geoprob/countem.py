"""CountEm: the size of a population from a grid of quadrats (Cruz and González-Villa 2018; Gómez et al. 2019)."""

from geoprob.methods.countem.advice import Advice, advice
from geoprob.methods.countem.estimation import PopulationEstimate, estimate
from geoprob.methods.countem.exact import CountDistribution, distribution, mean_non_empty
from geoprob.methods.countem.grid import PlacedGrid, lay_grid
from geoprob.methods.countem.overlay import Overlay, overlay
from geoprob.methods.countem.sheet import CountSheet, read_sheet, write_sheet
from geoprob.methods.countem.study import Study, study

__all__ = [
    "Advice",
    "CountDistribution",
    "CountSheet",
    "Overlay",
    "PlacedGrid",
    "PopulationEstimate",
    "Study",
    "advice",
    "distribution",
    "estimate",
    "lay_grid",
    "mean_non_empty",
    "overlay",
    "read_sheet",
    "study",
    "write_sheet",
]
