"""Using the bins: their centers, and the bin of each row."""

import datetime

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from genum_dask import histogram

from ..support import refuse_to_compute
from .test_groups import AIR, COLUMNS, FRAME


def counts_of(labels):
    return pd.Series(labels).value_counts(sort=False).tolist()


@pytest.mark.parametrize("name", COLUMNS)
def test_the_categories_hold_exactly_the_counts(name):
    h = histogram(COLUMNS[name])
    labels = h.cut(COLUMNS[name])
    assert labels.ordered
    assert counts_of(labels) == h.counts.tolist()
    assert ((h.edges[:-1] <= h.centers) & (h.centers <= h.edges[1:])).all()


def test_centers_are_half_way():
    assert histogram([0] * 90 + [1, 2, 3, 4, 5] * 2).centers.tolist() == [0, 3]
    days = histogram(np.arange("2020-01-01", "2020-01-11", dtype="M8[D]"))
    assert days.centers.tolist() == [datetime.date(2020, 1, 6)]


def test_a_series_keeps_its_index_and_rows_outside_are_missing():
    values = FRAME.x[::-1]
    h = histogram(values, range=(-1, 1))
    labels = h.cut(values)
    assert labels.index.equals(values.index)
    assert (labels.name, labels.isna().sum()) == ("x", h.n_missing + h.n_outside)
    assert all(
        value in label for value, label in zip(values, labels, strict=True) if label == label
    )


@pytest.mark.parametrize("kind", ["series", "index", "array"])
def test_dask_data_is_cut_lazily(kind):
    values = FRAME.x.dropna()
    h, series = histogram(values), dd.from_pandas(values, npartitions=4)
    column = {
        "series": series,
        "index": dd.from_pandas(values.to_frame().set_index("x"), npartitions=4).index,
        "array": da.from_array(values.to_numpy()[None, :], 900),
    }[kind]
    with dask.config.set(scheduler=refuse_to_compute):
        labels = h.cut(column)
    assert labels.cat.known
    assert counts_of(labels.compute()) == h.counts.tolist()


def test_a_column_of_another_type_is_compared_exactly():
    instants = pd.Series(pd.date_range("2020", periods=999, freq="h", tz="Asia/Tokyo", unit="s"))
    h = histogram(pd.concat([instants, instants[:300]] * 3))
    assert len(h) == 2
    around = pd.Series(h.edges[[1, 1]].as_unit("ns") - pd.to_timedelta([1, 0])).dt.tz_convert("UTC")
    assert h.cut(around).cat.codes.tolist() == [0, 1]
    assert histogram([0.2, 0.4, 2.9]).cut(pa.array([-5, 1, None])).isna().tolist() == [1, 0, 1]
    with pytest.raises(TypeError, match="but the bins are of timestamp"):
        h.cut([1.5])


def test_times_of_day_and_no_bins():
    times = [datetime.time(hour) for hour in range(24)]
    assert counts_of(histogram(times).cut(times)) == [24]
    assert histogram([]).cut([1, 2]).isna().all()


def test_codes_can_be_stored_in_parquet(tmp_path):
    h, lazy = histogram(FRAME.x, range=(-1, 1)), dd.from_pandas(FRAME, npartitions=3)
    lazy.assign(bin=h.cut(lazy.x, codes=True)).to_parquet(tmp_path)
    assert pd.read_parquet(tmp_path).bin.tolist() == h.cut(FRAME.x).cat.codes.tolist()


@pytest.mark.parametrize("name", COLUMNS)
def test_values_beyond_the_edges_go_to_the_outer_bins(name):
    values = pd.Series(COLUMNS[name])
    h = histogram(values.dropna().sort_values()[1000:3000])
    codes = h.cut(values, codes=True, clip=True)
    inner = [
        sum(value >= edge for edge in pd.Series(h.edges[1:-1])) for value in values.dropna()[:99]
    ]
    assert (codes[values.notna()].tolist()[:99], (codes < 0).sum()) == (inner, values.isna().sum())


def test_infinite_values_are_clipped_too():
    h = histogram([0], bins=[0, 1, 2])
    assert h.cut([-np.inf, -1e308, np.nan, np.inf], clip=True).codes.tolist() == [0, 0, -1, 1]


def test_codes_keep_the_shape_and_the_labels():
    h = histogram(AIR)
    expected = h.cut(AIR).codes.reshape(AIR.shape)
    for field in (AIR, AIR.chunk(time=2)):
        with dask.config.set(scheduler=refuse_to_compute):
            codes = h.cut(field, codes=True)
        assert (codes.chunks, codes.attrs, AIR.attrs) == (field.chunks, {}, {"units": "K"})
        assert codes.equals(AIR.copy(data=expected))
    assert h.cut(AIR.values.T, codes=True).tolist() == expected.T.tolist()


def test_an_array_with_unknown_chunks():
    h, array = histogram(AIR), da.from_array(AIR.values, 2)
    warm = array[array[:, 0, 0] > 280]
    expected = h.cut(warm.compute(), codes=True)
    assert h.cut(warm, codes=True).compute().tolist() == expected.tolist()
    assert counts_of(h.cut(warm).compute()) == np.bincount(expected.flat, minlength=len(h)).tolist()


def test_times_without_a_zone_are_not_cut_by_bins_that_have_one():
    times = pd.Series(pd.date_range("2024-01-01", periods=100, freq="h"))
    zoned = histogram(times.dt.tz_localize("Asia/Tokyo"))
    with pytest.raises(TypeError, match="with a time zone only if it has one"):
        zoned.cut(times)
    assert zoned.cut(times.dt.tz_localize("Asia/Tokyo").dt.tz_convert("UTC")).notna().all()
