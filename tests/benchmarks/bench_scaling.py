"""Time and peak memory at ten times the usual size, over those at the usual size.

Each size runs in a process of its own, after a small run has loaded the kernels. Time is CPU time. Memory is the rise
of the resident peak during the call, which takes in the arrays that compiled loops make; it needs Linux.
"""

import os
import re
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from outlines import coast
from ratios import Ratio
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import geoprob as gp

SETS_THREADS = True

# What tenfold size may cost. Logarithms and caches get half as much again.
FLAT, LINEAR = 2, 15
LEAST_SECONDS, LEAST_BYTES = 0.005, 2**24  # below these, noise

TURN = Rotation.from_rotvec([0.3, 0.2, 0.1])


def blob(voxels, dim=3):
    axes = np.ogrid[(slice(-1, 1, 1j * round(voxels ** (1 / dim))),) * dim]
    return gp.Mask(sum((1 + k / 3) * x * x for k, x in enumerate(axes)) < 0.9, spacing=2 / axes[0].size)


def egg(faces):
    points = np.random.default_rng(0).normal(size=(faces // 2 + 2, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    hull = ConvexHull(points)
    inward = np.linalg.det(points[hull.simplices]) < 0
    return gp.Mesh(points * [1, 0.8, 0.6], np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices))


def crowd(size):
    return gp.Points(np.random.default_rng(0).beta(2, 2, (size, 2)))


def unit_disk_grid(points):
    return gp.PointGrid(spacing=(np.pi / points) ** 0.5)


def exact(probe, **options):
    return lambda target: gp.moments(target, probe, **options)


def simulated(probe, n):
    return lambda target: gp.simulate(target, probe, n=n, seed=1)


POINTS, LINES, PLANES = gp.PointGrid(spacing=0.3), gp.LineGrid(spacing=0.3), gp.PlaneGrid(spacing=0.3)
QUADRATS, DISK, OUTLINE = gp.QuadratGrid(side=0.02, spacing=0.1), gp.Disk(diameter=2), coast(131)

# The usual size, what makes the input, the work, and the growth of time and of memory that the job needs.
CASES = {
    "edges, FUR point grid": (2325, coast, exact(POINTS, orientation=0.3), LINEAR, LINEAR),
    "edges, IUR point grid": (2325, coast, exact(POINTS), LINEAR, LINEAR),
    "edges, IUR line grid": (735, coast, exact(LINES), LINEAR, LINEAR),
    "edges, FUR quadrat grid": (
        2325,
        coast,
        exact(gp.QuadratGrid(side=0.1, spacing=0.3), orientation=0.3),
        LINEAR,
        LINEAR,
    ),
    "edges, simulated point grid": (2325, coast, simulated(POINTS, 100_000), LINEAR, LINEAR),
    "pixels, IUR point grid": (10**6, lambda size: blob(size, 2), exact(POINTS), LINEAR, LINEAR),
    "voxels, FUR point grid": (10**6, blob, exact(POINTS, orientation=TURN), LINEAR, LINEAR),
    "voxels, tilted planes": (10**6, blob, exact(PLANES, orientation=TURN), LINEAR, LINEAR),
    "voxels, simulated point grid": (10**6, blob, simulated(POINTS, 10_000), LINEAR, LINEAR),
    "faces, building the mesh": (20_000, int, egg, LINEAR, LINEAR),
    "faces, FUR planes": (20_000, egg, exact(PLANES, orientation=TURN), LINEAR, LINEAR),
    "faces, simulated point grid": (20_000, egg, simulated(POINTS, 2000), LINEAR, LINEAR),
    "points, FUR quadrat grid": (100_000, crowd, exact(QUADRATS, orientation=0.3), LINEAR, LINEAR),
    "points, IUR quadrat grid (all pairs)": (1000, crowd, exact(QUADRATS), 10 * LINEAR, LINEAR),
    "points, CountEm study": (100_000, crowd, lambda points: gp.countem.study(points, seed=1), LINEAR, LINEAR),
    "grid points, disk": (10**5, unit_disk_grid, lambda grid: gp.moments(DISK, grid), LINEAR, LINEAR),
    "grid points, outline, FUR": (
        10**4,
        unit_disk_grid,
        lambda grid: gp.moments(OUTLINE, grid, orientation=0.3),
        LINEAR,
        LINEAR,
    ),
    "grid points, outline, IUR": (1000, unit_disk_grid, lambda grid: gp.moments(OUTLINE, grid), LINEAR, LINEAR),
    "grid points, simulated": (
        10**4,
        unit_disk_grid,
        lambda grid: gp.simulate(OUTLINE, grid, n=10_000, seed=1),
        LINEAR,
        FLAT,
    ),
    "replications": (10**6, int, lambda n: gp.simulate(DISK, POINTS, n=n, seed=1), LINEAR, FLAT),
}


def _resident(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measured(name, times):
    """Seconds, bytes, and the relative error of the variance."""
    usual, make, work, *_ = CASES[name]
    os.environ["GEOPROB_THREADS"] = "1"
    warnings.simplefilter("ignore", gp.AccuracyWarning)  # the error is reported
    work(make(usual // 10))
    given = make(usual * times)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before, start = _resident("VmRSS"), time.process_time()
    found = work(given)
    seconds, peak = time.process_time() - start, _resident("VmHWM") - before
    error = found.standard_error.variance if hasattr(found, "standard_error") else getattr(found, "error", None)
    return seconds, peak, None if error is None else float(error / found.variance)


def ratios(name):
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        (seconds, peak, error), (more_seconds, more_peak, more_error) = pool.map(measured, [name] * 2, (1, 10))
    usual, *_, slower, larger = CASES[name]
    accuracy = "exact" if error is None else f"relative error {more_error:.0e} against {error:.0e}"
    against = f"the same at {usual:,}"
    yield Ratio(f"time, 10 x {name}", against, more_seconds, max(seconds, LEAST_SECONDS), slower, accuracy, True)
    yield Ratio(
        f"memory, 10 x {name}", against, max(more_peak, LEAST_BYTES), max(peak, LEAST_BYTES), larger, accuracy, True
    )


def run(files):
    for name in CASES:
        yield from ratios(name)
