import datetime

import dask.dataframe as dd
import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import csv, orc

from genum_dask import Profile, profile
from genum_dask.cli import main
from genum_dask.sources.filters import parse_where

from ..support import write_parquet

ROWS = np.arange(200)
START = datetime.date(2026, 1, 1)
TABLE = pa.table(
    {
        "k": pa.array(ROWS // 10, mask=ROWS % 17 == 0),
        "x": pa.array(ROWS % 23 / 2, mask=ROWS % 19 == 0),
        "shop": pa.array(np.array(list("abc"))[ROWS % 3], mask=ROWS % 11 == 0),
        "day": [START + datetime.timedelta(int(row) // 50) for row in ROWS],
    }
)
VALUES = {
    "k": st.integers(-1, 21),
    "x": st.integers(-1, 24).map(lambda n: n / 2),
    "shop": st.sampled_from("abcd"),
    "day": st.integers(-1, 4).map(lambda n: START + datetime.timedelta(n)),
}
CONDITIONS = st.one_of(
    st.tuples(st.just(name), st.sampled_from(signs), values)
    for name, value in VALUES.items()
    for signs, values in (
        (["==", "!=", "<", "<=", ">", ">="], value),
        (["in", "not in"], st.lists(value, min_size=1, max_size=3)),
    )
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filters")
    pq.write_table(TABLE, folder / "t.parquet", row_group_size=15)
    pq.write_to_dataset(TABLE, folder / "hive", partition_cols=["day", "shop"])
    csv.write_csv(TABLE, folder / "t.csv")
    orc.write_table(TABLE, folder / "t.orc")
    return folder


@settings(max_examples=40)
@given(st.lists(st.lists(CONDITIONS, min_size=1, max_size=2), min_size=1, max_size=2))
def test_filters_keep_the_rows_that_pyarrow_keeps(files, filters):
    kept = TABLE.filter(pq.filters_to_expression(filters))
    for source in (TABLE, *(files / name for name in ("t.parquet", "hive", "t.csv", "t.orc"))):
        p = profile(source, columns=["x"], filters=filters)
        assert p.rows == len(kept)
        assert not len(kept) or p == profile(kept, columns=["x"])


@pytest.mark.parametrize(
    "source",
    [
        lambda path: TABLE.to_pandas(),
        lambda path: dd.read_parquet(path),
        lambda path: pl.scan_parquet(path),
        lambda path: pl.read_parquet(path),
        lambda path: duckdb.read_parquet(str(path)),
        lambda path: ds.dataset(path),
        lambda path: TABLE.to_reader(),
    ],
)
def test_filters_work_on_every_source(files, source):
    filters = [("day", ">=", "2026-01-03"), ("shop", "is not", None)]
    p = profile(source(files / "t.parquet"), columns=["x"], by="shop", filters=filters)
    assert p == profile(
        TABLE[100:].filter(TABLE["shop"][100:].is_valid()), columns=["x"], by="shop"
    )


def test_what_cannot_match_is_not_read(tmp_path):
    path = tmp_path / "day=2/0.parquet"
    path.parent.mkdir()
    pq.write_table(pa.table({"x": np.arange(200)}), path, row_group_size=100)
    content = path.read_bytes()
    path.write_bytes(content[:4] + b"\xff" * 30 + content[34:])  # spoils the first row group
    write_parquet(tmp_path / "day=1/0.parquet", x=[1]).write_bytes(b"never opened")
    assert profile(tmp_path, filters=[("day", "=", 2), ("x", ">", 149.5)]).rows == 50


def test_times_compare_exactly_in_the_columns_zone():
    at = pa.array([0, 1, 2], pa.timestamp("s", "+01:00"))
    table = pa.table({"at": at, "big": [2**60, 2**60 + 1, 2**60 + 2]})
    assert profile(table, filters=[("at", ">", "1970-01-01 01:00:00.5")]).rows == 2
    assert profile(table, filters=[("at", "==", "1970-01-01 01:00:00.5")]).rows == 0
    assert profile(table, filters=[("big", "==", str(2**60 + 1))]).rows == 1


@pytest.mark.parametrize(
    ("text", "condition"),
    [
        ("day >= 2026-01-01", ("day", ">=", "2026-01-01")),
        ("x<-1.5", ("x", "<", "-1.5")),
        ("unit price <> 3", ("unit price", "!=", "3")),
        ("\"a=b\" = 'x and y'", ("a=b", "=", "x and y")),
        ("at > 2026-01-01 10:00", ("at", ">", "2026-01-01 10:00")),
        ("shop NOT IN (a, 'b, c')", ("shop", "not in", ["a", "b, c"])),
        ("origin is not null", ("origin", "is not", None)),
    ],
)
def test_where_is_parsed(text, condition):
    assert parse_where(text) == condition


@pytest.mark.parametrize("text", ["x", "x >", "x > 1 and y < 2", "x = a or b", "x == print(1)"])
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match="Cannot read --where"):
        parse_where(text)


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ([("kk", "==", 1)], "no column 'kk'"),
        ([("k", "~", 1)], "operator '~'"),
        ([("k", ">", "soon")], "'k' holds 'soon'"),
        ([("shop", ">", 1)], "holds text"),
        ([("k", "in", 1)], "list of values"),
        ("k > 1", "list of"),
    ],
)
def test_a_wrong_filter_is_no_bad_file(files, filters, message):
    with pytest.raises((TypeError, ValueError), match=message):
        profile(files / "t.parquet", filters=filters, skip_bad_files=True)


def test_a_stored_profile_keeps_its_filters(tmp_path, capsys):
    lake, stored = tmp_path / "lake", tmp_path / "p.gdp"
    write_parquet(lake / "0.parquet", x=[1, 5, 9])
    assert (
        main(["profile", str(lake), "--where", "x > 2", "--where", "x<8", "--update", str(stored)])
        == 0
    )
    assert "x > 2 and x < 8" in capsys.readouterr().out
    write_parquet(lake / "1.parquet", x=[2, 6])
    assert profile(lake, update=stored).rows == Profile.load(stored).rows == 2
    assert profile(lake, update=stored, filters=[("x", "<", 8), ("x", ">", 2)]).rows == 2
    with pytest.raises(ValueError, match="made with filters="):
        profile(lake, update=stored, filters=[("x", ">", 0)])
