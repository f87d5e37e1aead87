"""One kind of key: any library's column gives the same groups, in a histogram and in a profile."""

import datetime
import decimal
import json
import pickle
import tracemalloc
import uuid
import zoneinfo

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import xarray as xr
from matplotlib.figure import Figure

from genum_dask import Histograms, Profile, histogram, profile, timeline
from genum_dask.tables import groups
from genum_dask.values import key_names

from ..support import write_parquet

LEVELS = ["low", "medium", "high"]
WORDS = ["high", None, "low", "medium", "high", "low"]
ORDERED = pd.Categorical(WORDS, [*LEVELS, "unused"], ordered=True)
X = np.arange(6.0)
DAY = datetime.date(2013, 1, 5)


def sizes(hs):
    return {key: h.n for key, h in hs.items()}


@pytest.mark.parametrize(
    "keys",
    [ORDERED, pd.Series(ORDERED), pa.array(ORDERED), pl.Series(WORDS, dtype=pl.Enum(LEVELS))],
)
@pytest.mark.parametrize("data", [X, da.from_array(X, 2)])
def test_ordered_categories_keep_their_order(data, keys):
    hs = histogram(data, by=keys)
    for copy in (hs, Histograms.from_json(hs.to_json())):
        assert list(copy) == [*LEVELS, None]
        assert copy.to_uhi()["axes"][0]["categories"] == [*LEVELS, "(missing)"]
        assert copy.to_xarray().key.values[:3].tolist() == LEVELS
    pairs = list(histogram(data, by=[X > 3, keys]))
    assert pairs[:3] == [(False, level) for level in LEVELS]


def test_they_keep_it_through_files_updates_and_sums(tmp_path):
    frame, lake, stored = (
        pd.DataFrame({"x": X, "k": ORDERED}),
        tmp_path / "lake",
        tmp_path / "p.gdp",
    )
    lake.mkdir()
    for row in range(6):
        frame[row : row + 1].to_parquet(lake / f"{row}.parquet")
        profile(lake, by="k", update=stored)
    lazy = dd.read_parquet(lake)
    first, rest = (pickle.loads(pickle.dumps(profile(f, by="k"))) for f in (frame[:1], frame[1:]))
    enum = pl.DataFrame({"x": X, "k": pl.Series(WORDS, dtype=pl.Enum(LEVELS))})
    profiles = [profile(source, by="k", filters=[("x", "<", 5)]) for source in (lake, lazy, enum)]
    for p in (*profiles, Profile.load(stored), first + rest):
        assert list(p.groups) == list(histogram(lazy.x, by=lazy.k)) == [*LEVELS, None]


@pytest.mark.parametrize(
    ("orders", "expected"), [(["cb", "ba"], "cba"), (["ba", "cb"], "cba"), (["ab", "ba"], "ab")]
)
def test_the_categories_of_partitions_join_in_one_order(orders, expected):
    parts = [pd.DataFrame({"x": 1, "k": pd.Categorical([*o], [*o], ordered=True)}) for o in orders]
    frame = dd.from_map(lambda at: parts[at], [0, 1], meta=parts[0][:0], enforce_metadata=False)
    assert "".join(histogram(frame.x, by=frame.k)) == expected


@pytest.mark.parametrize("data", [X[:3], da.from_array(X[:3], 2)])
def test_large_integers_stay_apart_beside_a_gap(data):
    large = [2**60 + 1, 2**60 + 2]
    hs = histogram(data, by=pd.array([*large, None], "Int64"))
    assert hs.to_pandas().key.dropna().unique().tolist() == large
    assert hs.to_xarray().key.values[:2].tolist() == large
    assert hs.to_xarray().sel(key=large[1]).sum() == 1


@pytest.mark.parametrize("make", [np.array, pd.Series, pa.array, pl.Series, pd.Categorical])
def test_a_float32_key_is_found_and_shown_as_it_was_written(make):
    keys = make(np.float32([0.1, 0.1, 0.7]))
    hs = histogram(X[:3], by=keys)
    assert sizes(hs) == {0.1: 2, 0.7: 1}
    assert hs[np.float32(0.1)] == hs[float(np.float32(0.1))] == hs[0.1]
    assert hs.to_uhi()["axes"][0]["categories"] == ["0.1", "0.7"]
    frame = pl.DataFrame if make is pl.Series else pa.table
    p = profile(frame({"x": X[:3], "k": keys}), by="k")
    assert (list(p.groups), p.groups[np.float32(0.1)].rows) == ([0.1, 0.7], 2)


def test_a_float32_dimension_still_aligns_with_the_data():
    field = xr.DataArray(X.reshape(2, 3), {"depth": np.float32([0.1, 0.7])}, ("depth", "lon"))
    hs = histogram(field, by="depth")
    for found in (hs.to_xarray(), Histograms.from_json(hs.to_json()).to_xarray()):
        assert found.sel(depth=0.1).sum() == 3
        assert (found.sum("bin") / field.count("lon")).values.tolist() == [1, 1]


def test_an_update_joins_a_float32_key_that_was_stored_widened(tmp_path, monkeypatch):
    lake, stored, rows = tmp_path / "lake", tmp_path / "p.gdp", {"x": [1], "k": np.float32([0.1])}
    write_parquet(lake / "0.parquet", **rows)
    with monkeypatch.context() as patch:
        patch.setattr(groups, "stored_key", lambda key: float(np.float32(key)))
        profile(lake, by="k", update=stored)
    write_parquet(lake / "1.parquet", **rows)
    assert {key: p.rows for key, p in profile(lake, update=stored).groups.items()} == {0.1: 2}


@pytest.mark.parametrize(
    "keys",
    [
        [2, "2"],
        [None, "(missing)"],
        [2, "2", "'2'"],
        ["", '""'],
        [DAY, pd.Timestamp(DAY)],
        [("a, b", "c"), ("a", "b, c")],
    ],
)
def test_keys_that_differ_have_labels_that_differ(keys):
    hs = histogram(X[: len(keys)], by=pd.Series(keys, dtype=object))
    labels = hs.to_uhi()["axes"][0]["categories"]
    legend = {text.get_text() for text in hs.plot(Figure().subplots()).get_legend().get_texts()}
    assert len(set(labels)) == len(legend) == len(keys)


def test_a_profile_tells_missing_from_its_label():
    shown = str(profile(pd.DataFrame({"x": [1, 2], "k": [None, "(missing)"]}), by="k"))
    assert shown.count("k = (missing)") == shown.count("k = '(missing)'") == 1


IDS = [uuid.UUID(int=1), uuid.UUID(int=2), uuid.UUID(int=1)]
PRICES = [decimal.Decimal(text) for text in ("1.10", "2.25", "1.10")]


@pytest.mark.parametrize(
    ("keys", "first"),
    [
        (np.array(["a", "b", "a"], np.dtypes.StringDType()), "a"),
        (np.array(["a", None, "a"], np.dtypes.StringDType(na_object=None)), "a"),
        (pa.array([each.bytes for each in IDS], pa.uuid()), IDS[0]),
        (
            pd.Series(pd.arrays.ArrowExtensionArray(pa.array([i.bytes for i in IDS], pa.uuid()))),
            IDS[0],
        ),
        (pl.Series(IDS, dtype=pl.Object), IDS[0]),
        (IDS, IDS[0]),
        *(
            (pa.array(PRICES, kind(5, 2)), PRICES[0])
            for kind in (pa.decimal32, pa.decimal64, pa.decimal256)
        ),
        (pl.Series(PRICES), 1.1),
        (pc.run_end_encode(pa.array(["a", "b", "a"])), "a"),
        (pa.chunked_array([pc.run_end_encode(pa.array(part)) for part in ([7, 8], [7])]), 7),
        (pa.array(np.float16([0.1, 1, 0.1])), 0.1),
        (pa.array([b"a", b"b", b"a"], pa.binary_view()), b"a"),
        (
            pa.array(pd.PeriodIndex(["2020-01", "2020-02", "2020-01"], freq="M")),
            pd.Period("2020-01"),
        ),
        (pa.array(pd.cut([1, 5, 1], [0, 2, 9])), pd.Interval(0, 2)),
    ],
    ids=lambda value: str(getattr(value, "type", getattr(value, "dtype", "")))[:20],
)
def test_a_column_of_any_type_gives_groups(keys, first):
    for data in (X[:3], da.from_array(X[:3], 2)):
        hs = histogram(data, by=keys)
        assert (len(hs), hs[first].n) == (2, 2)
    if isinstance(keys, pa.Array | pa.ChunkedArray):
        assert profile(pa.table({"x": X[:3], "k": keys}), by="k").groups[first].rows == 2


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-10-25", periods=3, tz="Europe/Paris")[::-1],
        pd.interval_range(0, 3),
        pd.CategoricalIndex(LEVELS, LEVELS, ordered=True),
        pd.period_range("2020-01", periods=3, freq="M"),
        np.array(LEVELS, np.dtypes.StringDType()),
    ],
    ids=lambda index: str(index.dtype),
)
@pytest.mark.parametrize("chunked", [False, True])
def test_a_dimension_of_any_type_gives_groups(index, chunked):
    field = xr.DataArray(X.reshape(2, 3), {"k": index}, ("lon", "k"))
    field = field.chunk(k=2) if chunked else field
    field = field.assign_coords(other=("k", field.k.data))
    for by in ("k", "other", field.k):
        hs = histogram(field, by=by)
        assert [hs[key].quantile(1) for key in index] == [3, 4, 5]
    assert list(histogram(field, by="k").to_xarray().indexes["k"]) == list(index)


@pytest.mark.parametrize(
    "make", [list, np.array, lambda keys: pd.Series(keys, dtype=object), pa.array]
)
def test_the_hour_that_autumn_repeats_is_two_groups(make):
    first = datetime.datetime(2020, 10, 25, 2, 30, tzinfo=zoneinfo.ZoneInfo("Europe/Paris"))
    second = first.replace(fold=1)
    hs = histogram(X[:3], by=make([second, first, second]))
    for copy in (hs, Histograms.from_json(hs.to_json())):
        assert (len(copy), copy[first].n, copy[second].n) == (2, 1, 2)
        assert copy["2020-10-25 01:30+00:00"].n == 2
        assert "2020-10-25 02:30" not in copy


@pytest.mark.parametrize("dtype", ["date32[pyarrow]", "M8[s]", "M8[ns]", "str"])
def test_a_day_is_found_by_the_same_keys_everywhere(dtype):
    days = pd.Series([DAY, DAY, DAY + datetime.timedelta(1)]).astype(dtype)
    frame = pd.DataFrame({"x": X[:3], "day": days})
    hs, p = histogram(frame.x, by=frame.day), profile(frame, by="day")
    periods = timeline(frame, by="day", every="day").profiles
    names = DAY, "2013-01-05", "2013-01-05T00:00", pd.Timestamp(DAY), np.datetime64(DAY)
    for key in (*names, next(iter(hs)), next(iter(p.groups))):
        assert hs[key].n == p.groups[key].rows == periods.get(key).rows == 2
        assert key in hs and key in p.groups
    assert "2013-01-04" not in hs and "2013-01-04" not in p.groups
    assert json.dumps(list(p.groups)) == '["2013-01-05", "2013-01-06"]'


def test_a_loop_over_labels_names_each_key_a_few_times(monkeypatch):
    days = pd.date_range("2000", periods=300)
    hs, calls, name = histogram(np.ones(300), by=days), [], key_names.stored_key
    monkeypatch.setattr(key_names, "stored_key", lambda key: calls.append(key) or name(key))
    assert sum(hs[label].n for label in days.strftime("%Y-%m-%d")) == 300
    assert len(calls) <= 3 * 300


def test_unique_keys_are_refused_after_one_partition():
    reads, part = [], pd.DataFrame({"x": 1.0, "id": np.arange(2000.0)})
    frame = dd.from_map(lambda at: reads.append(at) or part, range(20), meta=part[:0])
    with dask.config.set(scheduler="sync"), pytest.raises(ValueError, match="limit on groups"):
        histogram(frame.x, by=frame.id)
    assert reads == [0]


def test_unique_keys_are_refused_in_little_memory():
    values, keys = np.zeros(5 * 10**6), np.arange(5e6)
    histogram(values[:9], by=keys[:9])
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit on groups"):
            histogram(values, by=keys)
        assert tracemalloc.get_traced_memory()[1] < 2 * keys.nbytes
    finally:
        tracemalloc.stop()
