"""Whatever state the caches of compiled code are in, a run gives its answer."""

import os
import subprocess
import sys

_RUN = """
import sympy
from geoprob.kernels.lambdified import lambdified
x = sympy.Symbol("x")
kernel = lambdified(x * x + 1, (x,))
print(kernel(3.0))
"""


def started(cache):
    """A formula's kernel has its source and its machine code in `cache`, and numba keeps all else beside that."""
    places = {"GEOPROB_CACHE_DIR": str(cache), "NUMBA_CACHE_DIR": str(cache / "numba")}
    command = [sys.executable, "-c", _RUN]
    return subprocess.Popen(
        command, env=os.environ | places, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def answers(*processes):
    return [process.communicate(timeout=300)[0] for process in processes]


def test_a_race_a_damaged_cache_and_an_unwritable_one_do_no_harm(tmp_path):
    cache = tmp_path / "cache"
    assert answers(started(cache), started(cache)) == ["10.0\n"] * 2

    files = [file for file in cache.rglob("*") if file.suffix in (".py", ".nbi", ".nbc")]
    assert {file.suffix for file in files} == {".py", ".nbi", ".nbc"}
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    (tmp_path / "file").touch()  # no folder can be made in it, even by root
    assert answers(started(cache), started(tmp_path / "file" / "cache")) == ["10.0\n"] * 2
    assert all(file.stat().st_size > 40 for file in files)
