"""New processes: numba's cache, forks, and what appears on stderr."""

import io
import sys
import time

import dask.array as da
import numpy as np
import pytest

from genum_dask import histogram

from ..support import run_python

CALL = "import genum_dask; print(genum_dask.histogram([1, 2, 3] * 50).counts)"


def test_compiling_is_announced_once_and_then_cached(tmp_path):
    cold, warm = (run_python("-c", CALL, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert cold.stdout == warm.stdout == "[150]\n"
    assert cold.stderr.count("compiling") == 1
    assert warm.stderr == ""


def test_it_works_without_a_writable_cache():
    # Permissions do not stop root, so every attempt to make a folder is refused instead.
    refuse = (
        "import os, numba, pandas\n"
        "def refuse(*args, **kwargs): raise PermissionError(13, 'read-only')\n"
        "os.makedirs = refuse\n"
    )
    result = run_python("-c", refuse + CALL)
    assert result.stdout == "[150]\n", result.stderr
    assert "compiling" in result.stderr


def test_several_processes_start_on_a_cold_cache(tmp_path):
    code = (
        "from concurrent.futures import ProcessPoolExecutor\n"
        "from genum_dask import histogram\n"
        "with ProcessPoolExecutor(3) as pool:\n"
        "    print(set(map(len, pool.map(histogram, [[1, 2, 3] * 50] * 3))))"
    )
    assert run_python("-c", code, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "{1}\n"
    after = run_python("-c", CALL, NUMBA_CACHE_DIR=str(tmp_path))
    assert (after.stdout, after.stderr) == ("[150]\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
@pytest.mark.parametrize("data", ["x", "da.from_array(x, 500_000)"])
def test_a_fork_after_first_use(data):
    code = (
        "import multiprocessing, dask.array as da, numpy as np, genum_dask\n"
        "x = np.random.default_rng(0).standard_normal(2_200_000)\n"
        f"def work(_): return genum_dask.histogram({data})\n"
        "first = work(0)\n"
        "with multiprocessing.get_context('fork').Pool(2) as pool:\n"
        "    print(pool.map_async(work, [0, 1]).get(60) == [first, first])"
    )
    assert run_python("-c", code).stdout == "True\n"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "seconds", "progress", "shown"),
    [
        (Terminal, 1.3, None, True),
        (Terminal, 0, None, False),
        (Terminal, 1.3, False, False),
        (io.StringIO, 1.3, None, False),
        (io.StringIO, 0, True, True),
    ],
)
def test_the_bar_appears_on_long_work_in_a_terminal(monkeypatch, stream, seconds, progress, shown):
    histogram([1, 2, 3] * 50)
    monkeypatch.setattr(sys, "stderr", stream())
    data = da.arange(9).map_blocks(lambda x: time.sleep(seconds) or x, meta=np.empty(0, int))
    histogram(data, progress=progress)
    assert ("100% Completed" in sys.stderr.getvalue()) == shown


def test_a_cut_file_in_the_cache_is_compiled_again(tmp_path):
    code = (
        "import numpy as np; from genum_dask.kernels.sorting import sort_order\n"
        "print(sort_order(np.array([2, 1])))"
    )

    def run():
        result = run_python("-c", code, NUMBA_CACHE_DIR=str(tmp_path))
        return result.stdout, "compiling" in result.stderr

    run()
    for pattern, kept in (("*.nbi", 0), ("*.nbi", 60), ("*.nbc", 0), ("*.nbc", 900)):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:kept])
        assert (run(), run()) == (("[1 0]\n", True), ("[1 0]\n", False))
