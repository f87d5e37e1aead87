"""Keys, names and types that differ from source to source."""

import dask.array as da
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from genum_dask import histogram, profile

from ..support import write_parquet


def test_a_list_of_files_or_folders_keeps_the_keys_above(tmp_path):
    files = [write_parquet(tmp_path / f"day={day}/0.parquet", x=[day]) for day in (1, 2)]
    for source in (files, [file.parent for file in files]):
        assert profile(source, by="day") == profile(tmp_path, by="day")
    assert list(profile(files[0].parent)) == ["x"]
    assert list(profile(files[0].parent, by="day").groups) == [1]


def test_group_keys_have_one_type(tmp_path):
    for number, month in enumerate(["01", "10", "NULL", "null"]):
        write_parquet(tmp_path / f"month={month}/{number}.parquet", x=[1])
    write_parquet(tmp_path / "own.parquet", x=[1, 2], month=[1, 12])
    p = profile(tmp_path, by="month")
    assert {key: group.rows for key, group in p.groups.items()} == {1: 2, 10: 1, 12: 1, None: 2}
    assert (p["month"].max, p["month"].n_missing) == (12, 2)
    write_parquet(tmp_path / "month=all/0.parquet", x=[1])
    assert list(profile(tmp_path, by="month").groups) == ["01", "1", "10", "12", "all", None]


def test_names_that_differ_in_case_are_one_column_unless_a_file_has_both(tmp_path):
    lake, stored = tmp_path / "lake", tmp_path / "p.gdp"
    write_parquet(lake / "0.parquet", amount=[1])
    profile(lake, update=stored)
    write_parquet(lake / "1.parquet", Amount=[2.5])
    for p in (profile(lake), profile(lake, update=stored), profile(lake, columns=["amount"])):
        assert (len(p), p["amount"].histogram.n, p["Amount"].max) == (1, 2, 2.5)
    write_parquet(lake / "2.parquet", amount=[3], Amount=[4])
    for p in (profile(lake), profile(lake, update=stored)):
        assert {name: column.max for name, column in p.items()} == {"amount": 3, "Amount": 4}


def test_repeated_names_are_both_kept(tmp_path):
    frame = dd.from_pandas(pd.DataFrame([[1, 2.5]], columns=["x", "x"]), npartitions=1)
    assert [column.max for column in profile(frame).values()] == [1, 2.5]
    path = write_parquet(tmp_path / "0.parquet", **{"s.a": [1], "s": [{"a": 2}], "z": [0]})
    assert [column.max for column in profile(path).values()] == [1, 2, 0]
    assert profile(path, columns=["s.a_2"])["s.a_2"].max == 2


def test_a_named_index_is_a_column(tmp_path):
    frame = dd.from_pandas(pd.DataFrame({"x": [1, 2, 3]}, pd.Index([7, 8, 9], name="id")), 2)
    frame.to_parquet(tmp_path)
    assert profile(frame) == profile(tmp_path)
    assert profile(frame, columns=["id"])["id"].max == 9


def test_an_array_has_no_name():
    assert histogram(da.arange(10, chunks=5)).name is None


@pytest.mark.parametrize("unit", ["M", "D", "Q"])
def test_periods_are_their_dates(tmp_path, unit):
    frame = pd.DataFrame({"p": pd.period_range("2010-01", periods=24, freq=unit)})
    frame.to_parquet(tmp_path / "0.parquet")
    assert profile(tmp_path) == profile(frame) == profile(pa.table(frame))
    assert profile(tmp_path, filters=[("p", ">", "2010-01-01")])["p"].histogram.n == 23


@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz", "timestamp_ns"])
def test_infinite_dates_are_counted_apart(tmp_path, kind):
    spelt = "unnest(['2024-01-01', 'infinity', '-infinity', null, '2024-01-03'])"
    relation = duckdb.sql(f"select {spelt}::{kind} as t, 1 as k")
    relation.to_parquet(str(tmp_path / "t.parquet"))
    relation.to_csv(str(tmp_path / "t.csv"))
    for source in (relation, tmp_path / "t.parquet", tmp_path / "t.csv"):
        column = profile(source)["t"]
        assert (column.histogram.n, column.n_infinite, column.n_missing) == (2, 2, 1)
        assert str(column.max).startswith("2024-01-03")


def test_integers_of_128_bits():
    frame = pl.DataFrame({"a": [1, None], "b": [2**100, 1]}, dict.fromkeys("ab", pl.Int128))
    frame = frame.with_columns(s=pl.struct("a"))
    for p in (profile(frame), profile(frame.lazy())):
        assert (p["a"].type, p["b"].max, p["s.a"].n_missing) == ("int", 2.0**100, 1)
    assert histogram(frame["a"]) == histogram([1, None])


def test_a_stream_is_counted_as_it_comes():
    def batches():
        for start in range(40):
            held.append(pa.total_allocated_bytes())
            yield pa.record_batch({"x": pa.repeat(start, 10**6)})

    held = []
    p = profile(pa.RecordBatchReader.from_batches(pa.schema({"x": pa.int64()}), batches()))
    assert (p.rows, p["x"].max) == (4 * 10**7, 39)
    assert max(held) - held[0] < 8 * p.rows / 2


def test_dictionaries_may_hold_more_values_than_their_codes():
    codes = pa.array(range(100), pa.int8())
    chunks = [pa.DictionaryArray.from_arrays(codes, np.arange(100) + at) for at in (0, 100)]
    column = pa.chunked_array(chunks)
    assert histogram(column) == histogram(np.arange(200))
    assert len(profile(pa.table({"x": column}), by="x").groups) == 200


def test_weights_pair_by_index_and_may_be_missing_with_their_value():
    values, weights = pd.Series([1.0, 5.0, None]), pd.Series([None, 2, 7], [2, 1, 0])
    assert histogram(values, weights=weights, weighting="frequency") == histogram(
        [1.0] * 7 + [5.0] * 2 + [None]
    )
    assert histogram([1, 2], weights=[1, None]) == histogram([1, None])


def test_the_reason_names_the_file_in_which_numbers_are_text(tmp_path):
    for name, x in (("a", [1]), ("b", ["1"]), ("c", [2])):
        write_parquet(tmp_path / f"{name}.parquet", x=x)
    assert (tmp_path / "b.parquet").as_posix() in profile(tmp_path, text=False).skipped["x"]
    assert profile(tmp_path).text["x"].top == [("1", 2), ("2", 1)]
