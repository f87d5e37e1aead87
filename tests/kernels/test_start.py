"""New processes: numba's cache, forks, and what appears on stderr."""

import io
import shutil
import sys
import time
import zipfile

import dask.array as da
import numpy as np
import pytest
from numba.core import event

from genum_dask import histogram
from genum_dask.kernels.jit import compile_all
from genum_dask.kernels.sorting import sort_order

from ..support import ROOT, run_python

CALL = "import genum_dask; print(genum_dask.histogram([1, 2, 3] * 50).counts)"
# These kernels compile in a second. One is called by another, and one calls helpers.
SMALL = """
import numpy as np
from genum_dask.kernels.dispersion import usual_value
from genum_dask.kernels.jit import Ints, kernel
from genum_dask.kernels.sorting import sort_order
@kernel
def least(keys: Ints) -> int:
    return keys[sort_order(keys)[0]]
def work(_):
    return least(np.array([5, 1])) + int(usual_value(np.ones(3), 0.0)[0])
"""


def test_compiling_is_announced_once_and_then_cached_even_with_the_jit_disabled(tmp_path):
    """This is the one test that compiles all the kernels of a histogram."""
    cold = run_python("-c", CALL, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DISABLE_JIT="1")
    warm = run_python("-c", CALL, NUMBA_CACHE_DIR=str(tmp_path))
    assert cold.stdout == warm.stdout == "[150]\n", cold.stderr
    assert cold.stderr.count("compiling") == 1
    assert warm.stderr == ""


def test_it_works_without_a_writable_cache(tmp_path):
    # Permissions do not stop root, so every attempt to make a folder is refused instead.
    refuse = (
        "import os, numba\n"
        "def refuse(*args, **kwargs): raise PermissionError(13, 'read-only')\n"
        "os.makedirs = refuse\n"
    )
    result = run_python("-c", refuse + SMALL + "print(work(0))", NUMBA_CACHE_DIR=str(tmp_path))
    assert result.stdout == "2\n", result.stderr
    assert "compiling" in result.stderr
    assert not list(tmp_path.iterdir())


def test_several_processes_start_on_a_cold_cache(tmp_path):
    code = SMALL + (
        "from concurrent.futures import ProcessPoolExecutor\n"
        "with ProcessPoolExecutor(3) as pool:\n"
        "    print(set(pool.map(work, range(3))))"
    )
    cold = run_python("-c", code, NUMBA_CACHE_DIR=str(tmp_path))
    assert cold.stdout == "{2}\n", cold.stderr
    after = run_python("-c", SMALL + "print(work(0))", NUMBA_CACHE_DIR=str(tmp_path))
    assert (after.stdout, after.stderr) == ("2\n", "")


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


def test_a_cut_file_in_the_cache_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setattr("genum_dask.kernels.cache.cache_folder", lambda: tmp_path)

    def run():
        monkeypatch.setattr(sort_order, "dispatcher", None)  # A new process starts without one.
        with event.install_recorder("numba:compile") as compiles:
            return sort_order(np.array([2, 1])).tolist(), bool(compiles.buffer)

    run()
    for pattern, kept in (("*.nbi", 0), ("*.nbi", 60), ("*.nbc", 0), ("*.nbc", 900)):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:kept])
        assert (run(), run()) == (([1, 0], True), ([1, 0], False))


def test_a_change_in_one_file_of_kernels_compiles_the_others_again(tmp_path):
    package = shutil.copytree(
        ROOT / "genum_dask", tmp_path / "genum_dask", ignore=shutil.ignore_patterns("__pycache__")
    )
    code = (
        "import numpy as np; from genum_dask.kernels.sorting import sort_order\n"
        "print(sort_order(np.array([2, -1])))"
    )

    def run():
        settings = {"PYTHONPATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
        return run_python("-c", code, cwd=tmp_path, NUMBA_CACHE_DIR="", **settings).stdout

    assert run() == "[1 0]\n"
    cells = package / "kernels/cells.py"
    cells.write_text(cells.read_text().replace("SIGN = -(2**63)", "SIGN = 0"))
    assert run() == "[0 1]\n"
    assert not list(package.rglob("*.nb[ic]"))  # so that uninstalling leaves nothing behind


def test_after_compile_nothing_compiles_even_if_the_cache_is_read_only():
    assert "kernels are compiled" in run_python("-m", "genum_dask", "compile").stdout
    code = (
        "import os, tempfile, numpy as np, pandas as pd, genum_dask\n"
        "from numba.core import event\n"
        "def refuse(*args, **kwargs): raise PermissionError(13, 'read-only')\n"
        "os.makedirs = tempfile.TemporaryFile = refuse\n"
        "x = np.random.default_rng(0).normal(size=400_000)\n"
        "with event.install_recorder('numba:compile') as compiles:\n"
        "    genum_dask.profile(pd.DataFrame({'x': x, 'i': range(len(x)), 's': x.astype(str)}))\n"
        "    genum_dask.density(x), genum_dask.quantile(x, 0.3)\n"
        "    genum_dask.histogram(x[:99], method='taut_string')\n"
        "    genum_dask.histogram(x[:99], search='optimal')\n"
        "print(len(compiles.buffer))"
    )
    result = run_python("-c", code)
    assert result.stdout == "0\n", result.stderr


def test_compile_fails_where_it_cannot_write(monkeypatch, tmp_path):
    monkeypatch.setattr("genum_dask.kernels.jit.cache_folder", lambda: tmp_path)
    with pytest.raises(OSError, match="NUMBA_CACHE_DIR"):
        compile_all()


def test_a_zipped_package_that_is_upgraded_has_fresh_kernels(tmp_path):
    code = "from genum_dask.kernels import hops, cache; print(hops.hop(1), cache.__file__)"
    kernel = "from .jit import kernel\n@kernel\ndef hop(x: int) -> int:\n    return x + {}\n"
    archive = tmp_path / "package.zip"
    for step in (1, 2):
        with zipfile.ZipFile(archive, "w") as zipped:
            for path in (ROOT / "genum_dask").rglob("*.py"):
                zipped.write(path, path.relative_to(ROOT))
            zipped.writestr("genum_dask/kernels/hops.py", kernel.format(step))
        places = {"PYTHONPATH": str(archive), "NUMBA_CACHE_DIR": str(tmp_path)}
        result = run_python("-c", code, cwd=tmp_path, **places)
        assert result.stdout.startswith(f"{1 + step} {archive}"), result.stderr


def test_the_users_garbage_collection_is_as_before_once_the_kernels_are_loaded():
    code = """import gc, genum_dask
gc.set_threshold(123, 4, 5)
genum_dask.histogram([1, 2, 4])
print(gc.get_threshold())"""
    assert run_python("-c", code).stdout == "(123, 4, 5)\n"
