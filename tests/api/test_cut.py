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
from .test_groups import COLUMNS, FRAME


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
