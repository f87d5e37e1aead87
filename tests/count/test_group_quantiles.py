"""`quantile(x, q, by=...)`: each group gets what NumPy gives of its rows."""

import itertools

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import quantile

from ..api.test_groups import AIR, AREA, COLUMNS, FRAME
from ..support import in_pieces, refuse_to_compute
from .test_quantiles import METHODS, SHARES, columns, shares

RNG = np.random.default_rng(0)


@given(columns, shares, st.sampled_from(METHODS), st.sampled_from([2, 5, 2**18]), st.data())
def test_each_group_gets_numpys_quantiles(values, q, method, max_cells, data):
    rows = {"min_size": len(values), "max_size": len(values)}
    frame = pd.DataFrame({"x": values, "key": data.draw(st.lists(st.integers(0, 3), **rows))})
    frame["k"] = data.draw(st.lists(st.integers(1, 3), **rows))
    lazy = in_pieces(frame, data.draw(st.lists(st.integers(0, len(values)), max_size=2)))
    with dask.config.set(scheduler="sync"):
        found = quantile(lazy.x, q, method, lazy.k, by=lazy.key, max_cells=max_cells)
    assert (list(found.index), list(found.columns)) == (sorted(set(frame.key)), q)
    for key, group in frame.groupby("key"):
        expected = np.quantile(group.x.repeat(group.k).to_numpy(), q, method=method)
        assert found.loc[key].to_numpy().tolist() == expected.tolist()


@pytest.mark.parametrize("name", COLUMNS)
def test_a_group_gets_what_it_gets_alone(name):
    values, keys = pd.Series(COLUMNS[name]), FRAME.many % 3
    found = quantile(values, SHARES, "lower", by=keys, max_cells=16)
    for key in range(3):
        alone = quantile(values[keys == key], SHARES, "lower")
        assert found.loc[key].tolist() == pd.Series(alone).tolist()


def test_the_result_is_that_of_pandas():
    lazy = dd.from_pandas(FRAME, npartitions=3)
    grouped = FRAME.groupby("many").x
    pd.testing.assert_series_equal(quantile(lazy.x, 0.5, by=lazy.many), grouped.median())
    pd.testing.assert_frame_equal(
        quantile(lazy.x, [0.1, 0.9], by=lazy.many), grouped.quantile([0.1, 0.9]).unstack()
    )
    both = quantile(lazy.x, 0.5, by=[lazy.key, lazy.k])
    expected = FRAME.groupby(["key", "k"], dropna=False).x.median()
    assert (both.index.names, both["b", 2]) == (["key", "k"], pytest.approx(expected["b", 2]))
    assert both.tolist() == pytest.approx(expected.tolist(), nan_ok=True)


@pytest.mark.parametrize(
    "make",
    [
        lambda keys: RNG.normal(size=len(keys)),
        lambda keys: keys * 1e6 + RNG.random(len(keys)) * 1e-3,
        lambda keys: np.where(RNG.random(len(keys)) < 0.6, keys, RNG.standard_cauchy(len(keys))),
    ],
    ids=["alike", "each in one cell", "a heap in each"],
)
@pytest.mark.parametrize("max_cells", [64, 2**18])
def test_many_rows(make, max_cells):
    keys = RNG.integers(0, 40, 600_000)
    values = make(keys)
    lazy = [da.from_array(column, 70_000) for column in (values, keys)]
    found = quantile(lazy[0], SHARES, by=lazy[1], max_cells=max_cells)
    expected = [np.quantile(values[keys == key], SHARES).tolist() for key in range(40)]
    assert found.to_numpy().tolist() == expected


def test_sampling_weights_of_any_scale_are_numpys():
    keys = FRAME.many % 4
    weights = FRAME.w * 10.0 ** (40 * keys - 60)
    found = quantile(FRAME.x, SHARES, weights=weights, by=keys, max_cells=32)
    for key in range(4):
        rows = (keys == key) & FRAME.x.notna()
        expected = np.quantile(FRAME.x[rows], SHARES, method="inverted_cdf", weights=weights[rows])
        assert found.loc[key].tolist() == expected.tolist()


def test_a_dimension_of_a_field_with_area_weights():
    found = quantile(AIR.chunk(time=2), 0.5, weights=AREA, by="time")
    assert found.index.equals(AIR.indexes["time"])
    assert found.tolist() == [quantile(day, 0.5, weights=AREA) for day in AIR]


def test_a_group_with_no_value_is_a_gap_that_costs_no_digit():
    found = quantile([2**62 + 1, None, 5], 0.5, "lower", by=["a", "b", None])
    assert found.tolist() == [2**62 + 1, pd.NA, 5]
    assert found.index.isna().tolist() == [False, False, True]
    assert quantile([1, 2], 0.5, weights=[0.0, 0.5], by=["a", "b"]).isna().tolist() == [True, False]
    assert quantile([1, 9], 0.5, by=["a", "b"], range=(0, 5)).isna().tolist() == [False, True]
    assert quantile([np.nan, np.inf], [0.5], by=["a", "b"]).isna().to_numpy().all()
    assert quantile([], 0.5, by=np.array([])).empty


def test_times_keep_their_zone_and_categories_their_order():
    times = pd.Series(pd.date_range("2024-03-30", periods=6, freq="h", tz="Europe/Paris"))
    keys = pd.Series(pd.Categorical(["low", "high"] * 3, ["low", "high"], ordered=True))
    found = quantile(times, 0.5, by=keys)
    assert (found.to_dict(), found.dtype) == ({"low": times[2], "high": times[3]}, times.dtype)
    assert list(found.index) == ["low", "high"]


def test_keys_that_change_between_passes_are_an_error():
    seeds = itertools.count()
    keys = dask.delayed(lambda: np.random.default_rng(next(seeds)).integers(0, 3, 50_000))()
    values = da.from_array(RNG.normal(size=50_000))
    with pytest.raises(ValueError, match="changed between two passes"):
        quantile(values, SHARES, by=da.from_delayed(keys, (50_000,), int))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": [[0.5]]}, "a number or a list"),
        ({"q": 0.5, "max_groups": 0}, "max_groups must"),
        (
            {"q": 0.5, "method": "linear", "weights": da.ones(9), "weighting": "sampling"},
            "no meaning",
        ),
    ],
)
def test_a_mistake_is_named_before_any_data_is_read(options, message):
    with dask.config.set(scheduler=refuse_to_compute), pytest.raises(ValueError, match=message):
        quantile(da.arange(9), by=da.arange(9), **options)
