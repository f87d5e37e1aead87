"""Profiles of tables and of Parquet lakes."""

import datetime
import json
import struct
from decimal import Decimal

import dask
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from dask.callbacks import Callback

from genum_dask import histogram, profile

from ..support import write_parquet

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "x": np.where(RNG.random(3000) < 0.1, np.nan, RNG.standard_normal(3000)),
        "k": RNG.poisson(3, 3000),
        "at": pd.date_range("2024-01-01", periods=3000, freq="min", tz="Europe/Paris", unit="us"),
        "flag": RNG.random(3000) < 0.3,
        "shop": RNG.choice(["north", "south", None], 3000),
    }
)


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lake")
    dd.from_pandas(TABLE, npartitions=4).to_parquet(folder)
    return folder


@pytest.mark.parametrize(
    "source",
    [
        lambda lake: lake,
        lambda lake: f"{lake}/*.parquet",
        lambda lake: f"file://{lake}",
        lambda lake: [*lake.iterdir(), lake],
        lambda lake: TABLE,
        lambda lake: pl.from_pandas(TABLE),
        lambda lake: pa.Table.from_pandas(TABLE),
        lambda lake: dd.read_parquet(lake),
        lambda lake: ds.dataset(lake),
    ],
)
def test_every_source_gives_each_columns_own_histogram(lake, source):
    p = profile(source(lake))
    assert (list(p), p.skipped) == (["x", "k", "at", "flag"], {"shop": "holds text"})
    for name in p:
        assert p[name].histogram == histogram(TABLE[name])
    chosen = profile(source(lake), columns=["k"], by="shop")
    assert list(chosen) == ["k"]
    assert chosen.groups["north"]["k"].histogram == histogram(TABLE.k[TABLE.shop == "north"])


def test_the_statistics_agree_with_duckdb(lake):
    p = profile(lake)
    for name in ("x", "k"):
        column = p[name]
        query = f"""select count(*), count(*) - count({name}), min({name}), max({name}),
            quantile_cont({name}, {list(column.quantiles)}) from '{lake}/*.parquet'"""
        *figures, quantiles = duckdb.sql(query).fetchall()[0]
        assert [column.rows, column.n_missing, column.min, column.max] == figures
        assert list(column.quantiles.values()) == pytest.approx(quantiles, rel=1e-12)
    assert p.to_pandas().loc["k", "max"] == TABLE.k.max()
    record = json.loads(p.to_json(), parse_constant=pytest.fail)
    assert record["columns"]["at"]["min"] == "2024-01-01T00:00:00+01:00"


def test_flags_and_dominant_values():
    bulk = RNG.random(1000)
    columns = {
        "plain": bulk,
        "gaps": np.where(bulk < 0.6, np.nan, bulk),
        "same": np.ones(1000),
        "fill": np.append(bulk[300:], [0] * 300),
        "far": np.append(bulk[1:], 1e9),
    }
    p = profile(pa.table(columns))
    flags = [[], ["mostly missing"], ["constant"], ["dominant value"], ["far outliers"]]
    assert [column.flags for column in p.values()] == flags
    assert p["fill"].dominant == [(0, 300)]


def test_groups_hold_every_row_once(lake):
    p = profile(lake, by="shop")
    assert list(p.groups) == ["north", "south", None]
    assert sum(group["x"].summary for group in p.groups.values()) == p["x"].summary


def test_too_many_groups_are_refused(lake):
    with pytest.raises(ValueError, match=r"by 'x' gives more than 1,000 groups.*max_groups"):
        profile(lake, by="x")


def test_a_misspelt_column_gets_the_nearest_name(lake):
    with pytest.raises(ValueError, match=r"no column 'flg'\. Did you mean 'flag'"):
        profile(lake, columns=["flg"])
    with pytest.raises(KeyError, match="skipped: it holds text"):
        profile(lake)["shop"]


def test_profiles_add_up_but_never_count_a_file_twice(lake):
    first, *rest = sorted(lake.iterdir())
    assert profile(first, by="k") + profile(rest, by="k") == profile(lake, by="k")
    with pytest.raises(ValueError, match="counted twice"):
        profile(first) + profile(lake)


def test_one_large_file_is_split_among_tasks(tmp_path):
    values = RNG.standard_normal(600_000)
    pq.write_table(pa.table({"x": values}), tmp_path / "one.parquet", row_group_size=50_000)
    keys = []
    with Callback(pretask=lambda key, *_: keys.append(key)), dask.config.set(num_workers=4):
        assert profile(tmp_path)["x"].histogram == histogram(values)
    assert sum("scan" in key for key in keys) == 4


def test_a_column_that_differs_from_file_to_file_is_widened(tmp_path):
    day = np.array(["2024-01-01T00:00:01"], "M8[s]")
    write_parquet(tmp_path / "0.parquet", x=[1, 2], at=pa.array(day.repeat(2).astype("M8[ms]")))
    write_parquet(tmp_path / "1.parquet", x=[2.5], at=day + np.timedelta64(5, "ns"))
    write_parquet(tmp_path / "2.parquet", x=pa.nulls(3))
    write_parquet(tmp_path / "3.parquet", x=pa.nulls(1, pa.string()))
    write_parquet(tmp_path / "4.parquet", other=[1])
    write_parquet(tmp_path / "5.parquet", x=[Decimal("3.25")])
    p = profile(tmp_path)
    assert p["x"].histogram == histogram([1, 2, 2.5, 3.25, *[None] * 5])
    assert (p["at"].type, p["at"].n_missing) == ("timestamp[ns]", 6)
    assert p["at"].max - p["at"].min == np.timedelta64(5, "ns")


def test_markers_are_skipped_and_files_need_no_extension(tmp_path):
    write_parquet(tmp_path / "part-00000", x=[1, 2])
    write_parquet(tmp_path / "_temporary/0/part.parquet", x=[99])
    for name in ("_SUCCESS", ".part-00000.crc", "README.txt"):
        (tmp_path / name).write_text("not data")
    assert profile(tmp_path)["x"].histogram == histogram([1, 2])


def test_hive_keys_are_columns(tmp_path):
    for key, x in (("2023", [1]), ("2024", [2, 3]), ("__HIVE_DEFAULT_PARTITION__", [4])):
        write_parquet(tmp_path / f"year={key}/city=New%20York/0.parquet", x=x)
    p = profile(tmp_path, by="year")
    assert p["year"].histogram == histogram([2023, 2024, 2024, None])
    assert {key: group["x"].max for key, group in p.groups.items()} == {2023: 1, 2024: 3, None: 4}
    assert list(profile(tmp_path, by="city").groups) == ["New York"]


def test_int96_timestamps_reach_the_year_9999(tmp_path):
    table = pa.table({"at": [datetime.datetime(2024, 1, 1), datetime.datetime(9999, 12, 31)]})
    path = tmp_path / "old.parquet"
    pq.write_table(table, path, use_deprecated_int96_timestamps=True, store_schema=False)
    assert profile(path)["at"].max == np.datetime64("9999-12-31")


def test_struct_fields_are_columns_and_the_unbinnable_are_listed(tmp_path):
    point = [{"x": 1.5, "deep": {"n": 2}, "label": "a"}, None]
    write_parquet(tmp_path / "0.parquet", point=point, tags=[[1], []], mixed=[1, 2])
    write_parquet(tmp_path / "1.parquet", mixed=[datetime.date(2024, 1, 1)])
    p = profile(tmp_path)
    assert {name: (c.max, c.n_missing) for name, c in p.items()} == {
        "point.x": (1.5, 2),
        "point.deep.n": (2, 2),
    }
    assert p.skipped == {
        "point.label": "holds text",
        "tags": "holds lists",
        "mixed": "mixes numeric and timestamp values",
    }
    assert list(profile(tmp_path, columns=["point.deep"])) == ["point.deep.n"]


@pytest.mark.parametrize("damage", [lambda b: b[:-20], lambda b: b[:4] + b"\xff" * 30 + b[34:]])
def test_a_damaged_file_is_named_or_skipped(tmp_path, damage):
    write_parquet(tmp_path / "good.parquet", x=[1, 2])
    bad = write_parquet(tmp_path / "bad.parquet", x=np.arange(100))
    bad.write_bytes(damage(bad.read_bytes()))
    with pytest.raises(ValueError, match=r"Cannot read .*bad\.parquet.*skip_bad_files"):
        profile(tmp_path)
    p = profile(tmp_path, skip_bad_files=True)
    assert (p.rows, p["x"].max, list(p.bad_files)) == (2, 2, [bad.as_posix()])


def test_a_table_without_rows_keeps_its_columns(tmp_path):
    path = write_parquet(tmp_path / "none.parquet", x=pa.array([], pa.int64()))
    for source in (path, pq.read_table(path)):
        assert len(profile(source)["x"].histogram) == 0


def test_a_path_without_data_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="Found no Parquet or CSV file at"):
        profile(tmp_path)


@pytest.mark.parametrize("micros", [9 * 10**18, 9_100_000_000_000_000_123, 2**63 - 1])
def test_int96_timestamps_that_overflowed_in_spark(tmp_path, micros):
    day, path = 86_400 * 10**6, tmp_path / "far.parquet"
    table = pa.table({"at": pa.array([0, None, day], pa.timestamp("us"))})
    plain = {"compression": "none", "use_dictionary": False, "store_schema": False}
    pq.write_table(table, path, use_deprecated_int96_timestamps=True, **plain)
    julian = (micros + 2_440_588 * day + 2**63) % 2**64 - 2**63  # Java's long wraps round,
    days = abs(julian) // day * (1 if julian > 0 else -1)  # and its division goes towards zero
    far = struct.pack("<qi", (julian - days * day) * 1000, days)
    path.write_bytes(path.read_bytes().replace(struct.pack("<qi", 0, 2_440_589), far))
    column = profile(path)["at"]
    assert (column.min, column.max) == (np.datetime64(0, "us"), np.datetime64(micros, "us"))


@pytest.mark.parametrize(
    ("zone", "far"),
    [("UTC", "52951-07-27T10:00:00"), ("Europe/Paris", "9999-12-31T23:59:59")],
)
def test_a_zoned_time_past_the_year_9999_is_given_in_utc(tmp_path, zone, far):
    instants = np.array(["2024-01-01", far], "M8[s]")
    p = profile(pa.table({"at": pa.array(instants.view(np.int64), pa.timestamp("s", zone))}))
    assert (p["at"].min, p["at"].max) == (pd.Timestamp("2024-01-01", tz="UTC"), instants[1])
    assert json.loads(p.to_json())["columns"]["at"]["max"] == f"{far}+00:00"
    p.to_html(tmp_path / "report.html")
    for text in (str(p), repr(p["at"].summary), (tmp_path / "report.html").read_text()):
        assert far[:10] in text
