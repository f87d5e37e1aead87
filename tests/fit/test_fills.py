"""A far fill value, however many rows it has, leaves the rest of the column its shape."""

import numpy as np
import pytest

from genum_dask import histogram

from .. import oracles
from ..support import checked

RNG = np.random.default_rng(1)
BULKS = {
    "uniform": RNG.random(5000),
    "lognormal": RNG.lognormal(0, 2, 5000),
    "scores": RNG.integers(1, 6, 5000),
    "three values": RNG.integers(0, 3, 5000),
    "tenths": RNG.integers(1, 6, 5000) / 10,
    "ages": RNG.normal(40, 10, 5000).round(),
}


def check_fill(bulk, fill, rows, **options):
    values = np.append(bulk, np.repeat(fill, rows))
    h = checked(values, **options)
    if values.dtype.kind == "M":
        bulk, values, edges = (
            x.astype(values.dtype).view(np.int64) for x in (bulk, values, h.edges)
        )
    else:
        edges = h.edges
    end = 0 if values[-1] < bulk[0] else -1
    counts = h.counts.copy()
    counts[end] -= rows
    assert oracles.kolmogorov(bulk, counts, edges.astype(float)) < 0.03
    if rows > 1:
        assert counts[end] == 0
        assert np.diff(edges.astype(float))[end] <= 1e-3 * abs(float(values[-1]))
    return h


@pytest.mark.parametrize("rows", [1, 200, 20_000])
@pytest.mark.parametrize("fill", [-(2**31), 2**63 - 1, 1e15, 9.97e36, 1.797e308])
@pytest.mark.parametrize("name", BULKS)
def test_the_bulk_keeps_its_shape_and_its_step(name, fill, rows):
    h = check_fill(BULKS[name], fill, rows)
    if name not in ("uniform", "lognormal"):
        assert h.epsilon == histogram(BULKS[name]).epsilon


def test_a_rounded_summary_of_mostly_fill():
    check_fill(RNG.normal(15, 8, 50_000), 9.97e36, 200_000, max_cells=4096)


@pytest.mark.parametrize("unit", ["s", "us"])
def test_an_hour_of_timestamps_and_mostly_open_ends(unit):
    hour = np.datetime64("2024-01-01") + RNG.triangular(0, 1e9, 3.6e9, 5000).astype("m8[us]")
    check_fill(hour.astype(f"M8[{unit}]"), np.datetime64("9999-12-31"), 20_000)


@pytest.mark.parametrize("cap", [20.1, 30.3, 50.7, 70.9])
def test_a_log_grid_can_cut_off_a_top_coded_value(cap):
    h = checked(np.minimum(BULKS["lognormal"], cap), scale="log", max_bins=None)
    assert h.widths[-1] < 1e-5


def test_the_exact_search_agrees_on_a_column_with_a_fill():
    values = np.append(BULKS["lognormal"][:200], [1e20] * 300)
    exact = checked(values, search="optimal")
    assert exact.counts[-2:].tolist() == [0, 300]
    assert exact.cost <= histogram(values).cost < exact.cost + 1
