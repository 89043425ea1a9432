"""The command's start, warm and with nothing compiled, and the memory of a large mask."""

import os
import subprocess
import sys
import tempfile

from ratios import Ratio, timed

SETS_THREADS = True
COMMAND = ["-m", "geoprob", "variance", "disk:diameter=4", "point-grid:spacing=1"]

MASK = """
import resource, warnings, numpy as np, geoprob as gp
def variance(n):
    z, y, x = np.ogrid[-1 : 1 : n * 1j, -1 : 1 : n * 1j, -1 : 1 : n * 1j]
    return gp.moments(gp.Mask(x * x + y * y <= 1 - z**4), gp.PointGrid(spacing=n / 6.3), orientation=0)
variance(8)
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
variance(256)
print(1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before))
"""


def python(*arguments, **environment):
    done = subprocess.run([sys.executable, *arguments], env=os.environ | environment, capture_output=True, check=True)
    return done.stdout + done.stderr


def first_run():
    with tempfile.TemporaryDirectory() as empty:
        return python(*COMMAND, GEOPROB_CACHE_DIR=empty, NUMBA_CACHE_DIR=empty)


def run(files):
    peer, _ = timed(lambda: python("-c", "import sympy, numba"), 4)
    warm, _ = timed(lambda: python(*COMMAND), 4)
    cold, said = timed(first_run)
    yield Ratio("a warm `geoprob variance`", "importing sympy and numba", warm, peer, 2, "", at_most=True)
    notice = "says that it is compiling" if b"compiling" in said else "SILENT"
    yield Ratio("the same on first run", "importing sympy and numba", cold, peer, 15, notice, at_most=True)
    padded = 512 * 512 * 257 * 16
    yield Ratio("peak memory, 256³ mask", "its padded real FFT", int(python("-c", MASK)), padded, 3, "", at_most=True)
