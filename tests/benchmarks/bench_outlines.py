"""The two covariograms of an outline against shapely and spatstat, and its exact variance against Monte Carlo."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely
from outlines import coast
from ratios import Ratio, timed

import geoprob as gp

POINTS = 200  # in the outline, on average

# Times setcov and rotmean at 512 x 512, and prints the time and then the covariogram at the radii.
SPATSTAT = """
suppressMessages({library(spatstat.geom); library(spatstat.explore)})
given <- commandArgs(TRUE)
xy <- read.table(given[1], col.names = c("ring", "x", "y")); radii <- scan(given[2], quiet = TRUE)
window <- owin(poly = unname(lapply(split(xy[-1], xy$ring), as.list)), check = FALSE)
seconds <- min(replicate(3, system.time(k <<- rotmean(setcov(window, dimyx = 512), origin = c(0, 0)))["elapsed"]))
cat(seconds, approx(k$r, k$f, radii, rule = 2)$y)
"""


def covariogram(name, outline):
    """Shifts are uniform over the half of the support in which the overlap is largest."""
    low, high = np.reshape(outline.geometry.bounds, (2, 2))
    shifts = np.random.default_rng(1).uniform(-0.5, 0.5, (20_000, 2)) * (high - low)

    def clipped():
        moved = [shapely.transform(outline.geometry, lambda points, h=h: points + h) for h in shifts[:100]]
        return shapely.area(shapely.intersection(outline.geometry, moved))

    (ours, found), (peer, areas) = timed(lambda: outline.covariogram(shifts)), timed(clipped)
    apart = f"{abs(found[:100] - areas).max() / outline.content:.0e} of the area apart"
    goal = 50 if len(outline.geometry.wkb) > 16_000 else 100
    return Ratio(f"covariogram, {name}", "shapely intersection", ours / len(shifts), peer / 100, goal, apart)


def isotropic(name, outline):
    radii = np.linspace(0, outline._reach(), 256)
    ours, found = timed(lambda: outline.isotropic_covariogram(radii))
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, file) for file in ("peer.R", "rings", "radii")]
        files[0].write_text(SPATSTAT)
        np.savetxt(files[1], [(i, x, y) for i, ring in enumerate(outline._rings) for x, y in ring[:-1]])
        np.savetxt(files[2], radii)
        peer, *values = map(float, subprocess.run(["Rscript", *files], capture_output=True, check=True).stdout.split())
    turns = np.exp(1j * np.pi * np.arange(100_000) / 100_000)
    means = [outline.covariogram(r * np.column_stack([turns.real, turns.imag])).mean() for r in radii[8::32]]
    own, other = (abs(np.array(k)[8::32] - means).max() / outline.content for k in (found, values))
    accuracy = f"{own:.0e} and {other:.0e} of the area from the mean over 100,000 directions"
    return Ratio(f"isotropic covariogram, 256 radii, {name}", "spatstat at 512²", ours, peer, 20, accuracy)


def variance(name, outline, goal):
    """Monte Carlo's time is that of a pilot, scaled to the n at which its standard error is 0.1%."""
    grid, pilot = gp.PointGrid(spacing=np.sqrt(outline.content / POINTS)), 100_000
    ours, exact = timed(lambda: gp.moments(gp.Polygon(outline.geometry), grid))
    peer, found = timed(lambda: gp.simulate(outline, grid, n=pilot, seed=1))
    more = (found.standard_error.variance / found.variance / 1e-3) ** 2
    accuracy = f"{exact.error / exact.variance:.0e}, and 1e-03 at n = {more * pilot:.2g}"
    return Ratio(f"isotropic point-grid variance, {name}", "our Monte Carlo to 0.1%", ours, peer * more, goal, accuracy)


def run(files):
    outlines = {f"{edges} edges": coast(edges) for edges in (131, 2325, 22825)}
    outlines |= {Path(path).name: shape for path in files if isinstance(shape := gp.read(path), gp.Polygon)}
    if not shutil.which("Rscript"):
        print("spatstat is left out: it needs R with the package spatstat", file=sys.stderr)
    for name, outline in outlines.items():
        edges = len(outline._edges())
        if 100 < edges < 5000:
            yield covariogram(name, outline)
        if 1000 < edges < 5000 and shutil.which("Rscript"):
            yield isotropic(name, outline)
        if edges > 1000:
            yield variance(name, outline, 5 if edges < 5000 else 1)
