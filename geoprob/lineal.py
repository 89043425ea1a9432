"""Lineal analysis: the volume fraction of a phase from intercepts on parallel lines, and its variance.

`analyse` does a whole analysis of a binary image or a table. The methods are those of Downie (1991), chapter 3.
"""

from geoprob.methods.lineal.analysis import Analysis, analyse
from geoprob.methods.lineal.blocks import random_effects
from geoprob.methods.lineal.crossings import length_density
from geoprob.methods.lineal.fits import fit_distributions, fit_gamma, fit_spheres, gap_rate
from geoprob.methods.lineal.intercepts import Intercepts
from geoprob.methods.lineal.renewal import GammaModel
from geoprob.methods.lineal.simulated import sample, simulate, simulated_likelihood
from geoprob.methods.lineal.sources import intercepts

__all__ = [
    "Analysis",
    "GammaModel",
    "Intercepts",
    "analyse",
    "fit_distributions",
    "fit_gamma",
    "fit_spheres",
    "gap_rate",
    "intercepts",
    "length_density",
    "random_effects",
    "sample",
    "simulate",
    "simulated_likelihood",
]
