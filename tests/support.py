"""Helpers that several test files share."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import genum_dask

ROOT = Path(__file__).parent.parent
PAPER = {"epsilon": None, "scale": "linear", "max_bins": None}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs links, pipes or modes")


def checked(values, **options):
    """The histogram of an array, after the checks that hold on every input."""
    values = np.asarray(values)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        h = genum_dask.histogram(values, **options)
        shuffled = np.random.default_rng(0).permutation(values)
        parts = da.from_array(shuffled, chunks=max(1, len(values) // 3))
        assert genum_dask.histogram(parts, **options) == h
        assert np.isfinite(h.density).all()
        assert str(h)
        if len(h) and not options:
            assert_is_a_density(genum_dask.density(values))
    assert h.n + h.n_missing + h.n_infinite + h.n_outside == len(values)
    assert genum_dask.Histogram.from_json(h.to_json()) == h
    for fit in (h, *h.levels):
        assert_recounts(values, fit)
    return h


def assert_is_a_density(d):
    shares = np.linspace(0, 1, 41)
    at = d.quantile(shares)
    assert (at[1:] >= at[:-1]).all()
    assert (np.isfinite(d.pdf(at)) & (d.pdf(at) >= 0)).all()
    assert (np.diff(d.cdf(at)) >= 0).all()
    assert d.cdf(at[[0, -1]]) == pytest.approx([0, 1], abs=1e-6)


def assert_recounts(values, h):
    if values.dtype.kind in "fb":
        values = values.astype(np.float64)
    assert (h.edges[1:] > h.edges[:-1]).all()
    if len(h):
        assert np.histogram(values[values == values], h.edges)[0].tolist() == h.counts.tolist()


def bin_of(h, value):
    return min(np.searchsorted(h.edges, value, "right"), len(h)) - 1


def in_pieces(table, cuts):
    """A Dask frame of the table, with a partition between each two cuts."""
    ends = [0, *sorted(cuts), len(table)]
    return dd.from_map(
        lambda start, stop: table.iloc[start:stop], ends[:-1], ends[1:], meta=table.iloc[:0]
    )


def weighted_by(frame, name):
    """The options for no weights, the frequencies `k` or the sampling weights `w`."""
    return {"weights": name and frame[name], "weighting": "frequency" if name == "k" else "auto"}


def local_cluster(**options):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=2, threads_per_worker=1, **loopback, **options)


def run_python(*arguments, cwd=ROOT, timeout=300, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("data was read")


def require(present, what):
    """Skip without an optional tool, unless told that all are installed, as CI is."""
    if not present:
        stop = pytest.fail if os.environ.get("GENUM_DASK_NO_SKIPS") else pytest.skip
        stop(f"{what} is not installed")


def write_parquet(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)
    return path


def notes_on(ax):
    return " ".join(" ".join(text.get_text() for text in ax.texts).split())
