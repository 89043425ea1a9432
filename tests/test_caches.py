"""Whatever state the caches of compiled code are in, a run gives its answer."""

import os
import struct
import subprocess
import sys

import numba

from geoprob.kernels.jit import jit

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


def _scaled(x):
    return 1.2345678 * x


def test_machine_code_that_was_altered_or_swapped_is_not_run(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert jit(_scaled)(1.0) == jit(_scaled)(1) == 1.2345678
    of_float, of_int = sorted(tmp_path.rglob("*.nbc"))
    code, constant = of_float.read_bytes(), struct.pack("d", 1.2345678)
    assert constant in code
    of_float.write_bytes(code.replace(constant, bytes(8)))
    of_int.write_bytes(code)
    for x in (1.0, 1):
        remade, loaded = jit(_scaled), jit(_scaled)
        assert remade(x) == loaded(x) == 1.2345678
        assert not remade.stats.cache_hits and loaded.stats.cache_hits
