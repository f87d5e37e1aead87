import datetime
import itertools

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.columns import table
from genum_dask import quantile, summarize

from ..support import refuse_to_compute

METHODS = ["linear", "lower", "higher", "nearest", "midpoint", "inverted_cdf"]
SHARES = np.array([0, 0.001, 0.1, 0.25, 1 / 3, 0.5, 0.7, 0.99, 1])
RNG = np.random.default_rng(0)

columns = st.one_of(
    st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=60),
    st.lists(st.integers(-20, 20), min_size=1, max_size=60),
    st.lists(st.integers(-(10**17), 10**17), min_size=1, max_size=60).map(
        lambda ticks: np.array(ticks, "M8[ns]")
    ),
).map(np.array)
shares = st.lists(st.one_of(st.floats(0, 1), st.sampled_from(SHARES)), min_size=1, max_size=5)


@given(
    columns, shares, st.sampled_from(METHODS), st.sampled_from([2, 5, 2**18]), st.integers(1, 60)
)
def test_quantiles_are_numpys_or_within_their_bounds(values, q, method, max_cells, chunk):
    truth = np.quantile(values, q, method=method)
    with dask.config.set(scheduler="sync"):
        found = quantile(da.from_array(values, max(chunk, 15)), q, method, max_cells=max_cells)
    assert (found.tolist(), found.dtype) == (truth.tolist(), truth.dtype)
    summary = summarize(values, max_cells=max_cells)
    estimate = summary.quantile(q, method)
    for low, high in (summary.quantile_bounds(q), summary.quantile_bounds(q, method)):
        assert ((low <= truth) & (truth <= high) & (low <= estimate) & (estimate <= high)).all()
    if len(set(values)) <= max_cells:
        assert estimate.tolist() == truth.tolist() == low.tolist() == high.tolist()


@given(columns, st.data(), st.sampled_from([4, 2**18]))
def test_shares_and_counts_are_numpys_or_within_a_cell(values, data, max_cells):
    picked = np.array(data.draw(st.lists(st.sampled_from(values), min_size=1, max_size=5)))
    edges = np.sort(
        np.concatenate([picked, picked[:2] + np.array(1).astype((picked - picked).dtype)])
    )
    summary = summarize(values, max_cells=max_cells)
    truth = np.array([(values <= edge).mean() for edge in edges])
    if len(set(values)) <= max_cells:
        assert summary.cdf(edges).tolist() == truth.tolist()
        assert summary.counts(edges).tolist() == np.histogram(values, edges)[0].tolist()
    assert (summary.counts(edges) >= 0).all()
    assert summary.counts([values.min(), values.max()]).tolist() == [len(values)]


def test_a_rounded_summary_is_close():
    values, edges = RNG.normal(size=100_000), np.linspace(-3, 3, 13)
    summary = summarize(values, max_cells=4096)
    assert summary.quantile(SHARES) == pytest.approx(np.quantile(values, SHARES), abs=1e-3)
    assert abs(summary.counts(edges + 0.01) - np.histogram(values, edges + 0.01)[0]).max() < 15
    assert np.isnan(summary.cdf([np.nan, None])).all()
    assert summary.cdf([-np.inf, np.inf]).tolist() == [0, 1]


def test_the_flights_99th_percentile():
    distance = table("flights").distance
    assert summarize(distance).quantile(0.99) == quantile(distance, 0.99) == 2586


@pytest.mark.parametrize(
    "values",
    [
        np.sort(RNG.normal(size=700_000)),
        np.append(1 + RNG.random(400_000) * 1e-9, RNG.standard_cauchy(400_000)),
        np.append(np.zeros(400_000), RNG.normal(size=400_000)),
        np.append(RNG.normal(size=600_000), [np.nan, np.inf, -np.inf] * 1000),
    ],
    ids=["sorted", "half in one cell", "half one value", "not finite"],
)
def test_many_distinct_values_on_dask(values):
    series = dd.from_pandas(pd.Series(values), npartitions=7)
    q = np.append(SHARES, RNG.random(300))
    assert quantile(series, q).tolist() == np.quantile(values[np.isfinite(values)], q).tolist()


@pytest.mark.parametrize("start", [-(2**63), 2**62, 2**64 - 9001])
def test_huge_integers_lose_no_digit(start):
    values = np.array([start + 3 * step for step in range(3001)], "u8" if start > 2**63 else "i8")
    found = quantile(RNG.permutation(values), [0.5, 0.1001], max_cells=4)
    assert found.tolist() == [start + 4500, start + 901]
    assert summarize(values).cdf([start + 2, start + 3]).tolist() == [1 / 3001, 2 / 3001]


def test_the_type_and_the_shape_are_kept():
    times = pd.Series(pd.date_range("2024-03-30", periods=101, freq="h", tz="Europe/Paris"))
    median = quantile(dd.from_pandas(times, npartitions=3), 0.5, max_cells=4)
    assert (median, str(median.tz)) == (times[50], "Europe/Paris")
    assert summarize(times).cdf("2024-03-30 09:00") == 10 / 101
    assert quantile([True, False, True], 0.5, "lower") is np.True_
    assert quantile([datetime.time(1), datetime.time(3)], 0.5) == datetime.time(2)
    assert quantile(iter(range(100)), [[0, 1]], max_cells=2).tolist() == [[0, 99]]
    assert quantile([-1.7e308, 1.7e308], 0.5) == 0


def test_partitions_of_several_types():
    parts = [pd.Series(np.arange(1000)), pd.Series(np.arange(1000) + 0.5), pd.Series([None])]
    series = dd.from_delayed(list(map(dask.delayed, parts)), meta=(None, "f8"), verify_meta=False)
    assert quantile(series, SHARES, max_cells=8).tolist() == (
        np.quantile(np.arange(2000) / 2, SHARES).tolist()
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_weight_is_so_many_rows(method):
    frame = pd.DataFrame({"x": RNG.normal(size=5000), "rows": RNG.integers(0, 5, 5000)})
    lazy = dd.from_pandas(frame, npartitions=3)
    expected = np.quantile(frame.x.repeat(frame.rows), SHARES, method=method)
    assert quantile(lazy.x, SHARES, method, lazy.rows, max_cells=64).tolist() == expected.tolist()


def test_data_that_changes_between_passes_is_an_error():
    calls, values = itertools.count(), RNG.normal(size=1000)

    def read():
        return np.append(values, 100.0 + next(calls))

    data = da.from_delayed(dask.delayed(read)(), (1001,), float)
    with pytest.raises(ValueError, match="changed between two passes"):
        quantile(data, [0.3, 0.7], max_cells=16)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((99,), "between 0 and 1"), ((np.nan,), "between 0 and 1"), ((0.5, "mean"), "Unknown method")],
)
def test_a_mistake_is_named_before_any_data_is_read(arguments, message):
    with dask.config.set(scheduler=refuse_to_compute), pytest.raises(ValueError, match=message):
        quantile(da.arange(10), *arguments)


def test_no_rows_and_bad_edges_are_named():
    with pytest.raises(ValueError, match="no finite value"):
        quantile([None, np.inf], 0.5)
    for edges in (10, [2, 1], [0, np.nan]):
        with pytest.raises(ValueError, match="edges must"):
            summarize([1]).counts(edges)
