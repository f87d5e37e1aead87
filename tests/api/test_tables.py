"""`open_table`: every call gives the same on every source as on the columns in memory."""

import logging
import os
import pickle
import tempfile
from pathlib import Path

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
from deltalake import DeltaTable, write_deltalake
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import csv, feather, orc

import genum_dask
from genum_dask import density, histogram, histogram2d, open_table, profile, quantile, summarize
from genum_dask.engines import table_passes
from genum_dask.sources import parts
from genum_dask.sources.readers.parquet import reader

from ..alarms.test_nights import steady
from ..customers import days, leaked
from ..support import write_parquet
from .test_groups import FRAME

ROWS = FRAME.assign(x=FRAME.x.round(6), w=np.ceil(8 * FRAME.w) / 8)  # Such weights sum exactly.
ARROW = pa.Table.from_pandas(ROWS, preserve_index=False).replace_schema_metadata()
WRITERS = {
    "parquet": pq.write_table,
    "csv": csv.write_csv,
    "orc": orc.write_table,
    "arrow": feather.write_feather,
    "jsonl": lambda table, path: pl.from_arrow(table).write_ndjson(path),
}


def files(folder, extension, table=ARROW, cuts=(1000, 2500)):
    ends = [0, *sorted(cuts), len(table)]
    for index in range(len(ends) - 1):
        WRITERS[extension](table[ends[index] : ends[index + 1]], f"{folder}/{index}.{extension}")
    return folder


def delta(folder):
    write_deltalake(folder, ARROW, partition_by="k")
    return folder


def hive(folder):
    pq.write_to_dataset(ARROW, folder, partition_cols=["key"])
    return folder


SOURCES = {
    **{name: lambda folder, name=name: files(folder, name) for name in WRITERS},
    "Delta": delta,
    "Hive": hive,
    "pandas": lambda _: ROWS,
    "Dask": lambda _: dd.from_pandas(ROWS, npartitions=3),
    "Polars": lambda _: pl.from_arrow(ARROW).lazy(),
    "DuckDB": lambda _: duckdb.from_arrow(ARROW),
    "dataset": lambda folder: ds.dataset(files(folder, "parquet")),
}


def every_call(t):
    return [
        histogram(t["x"]),
        histogram(t["x"], by=[t["key"], t["k"]], weights=t["w"]),
        histogram(t["x"], by=t["key"], bins=[-1, 0, 5], compute=False).compute(),
        histogram2d(t["x"], t["many"], weights=t["k"], weighting="frequency"),
        summarize(t["x"], range=(0, 1)),
        dict(density(t["x"], by=t["key"])),
        quantile(t["x"], [0.1, 0.5], max_cells=16).tolist(),
        quantile(t["x"], 0.9, weights=t["w"], by=t["key"]).tolist(),
    ]


@pytest.fixture(scope="module")
def in_memory():
    return every_call(ROWS)


@pytest.mark.parametrize("kind", SOURCES)
def test_every_call_on_every_source(kind, tmp_path, in_memory):
    source = SOURCES[kind](tmp_path)
    table = open_table(source)
    assert sorted(table.columns) == sorted(ROWS)
    assert every_call(table) == in_memory
    assert profile(table, by="key").to_json() == profile(source, by="key").to_json()
    assert "many" in repr(table)
    assert "many" in table._repr_html_()


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.none() | st.integers(-50, 50), st.sampled_from("abc")), min_size=1),
    st.sampled_from(sorted(WRITERS)),
    st.integers(-50, 50),
    st.data(),
)
def test_any_files_and_filters_give_what_pandas_gives(rows, extension, least, data):
    values, keys = zip(*rows, strict=True)
    table = pa.table({"x": pa.array(values, pa.int64()), "key": keys, "row": range(len(rows))})
    cuts = data.draw(st.sets(st.integers(0, len(rows) - 1), max_size=3)) - {0}
    frame = table.to_pandas()
    kept = frame[frame.x >= least]
    with tempfile.TemporaryDirectory() as folder:
        t = open_table(files(folder, extension, table, cuts), filters=[("x", ">=", least)])
        medians, h = quantile(t.x, 0.5, by=t.key), histogram(t.x, bins=[-50, 0, 50])
    assert medians.to_dict() == kept.groupby("key").x.median().to_dict()
    assert h.counts.tolist() == np.histogram(kept.x, [-50, 0, 50])[0].tolist()


def test_only_the_named_columns_are_read(tmp_path, monkeypatch):
    seen, decode = set(), reader.decode

    def spy(stream, parquet, schema, stored, *others):
        seen.update(column.name for column in stored)
        return decode(stream, parquet, schema, stored, *others)

    monkeypatch.setattr(reader, "decode", spy)
    t = open_table(files(tmp_path, "parquet"), filters=[("k", ">", 1)])
    histogram(t["x"], by=t["key"])
    assert seen == {"x", "key", "k"}


def test_one_column_of_a_wide_file_takes_few_tasks(tmp_path, monkeypatch):
    columns = {f"c{n}": np.random.default_rng(n).random(10_000) for n in range(100)}
    column = open_table(write_parquet(tmp_path / "t.parquet", **columns))["c7"]
    opened, open_file = [], parts.open_file
    monkeypatch.setattr(parts, "TASK_BYTES", 2**20)
    monkeypatch.setattr(parts, "open_file", lambda *args: opened.append(1) or open_file(*args))
    with dask.config.set(scheduler="sync"):
        assert histogram(column) == histogram(columns["c7"])
    assert len(opened) == 2  # for the footer, and for one task


def test_a_column_has_the_type_that_a_profile_gives_it(tmp_path):
    (tmp_path / "a.csv").write_text("zip;day;amount\n2134;01/02/2024;1,5\n")
    (tmp_path / "b.csv").write_text("zip;Day;amount;late\n02134;13/02/2024;2;7\n")
    (tmp_path / "README.txt").write_text("Sales, by day.\n")
    t, p = open_table(tmp_path), profile(tmp_path)
    assert sorted(t.columns) == sorted([*p, *p.text])
    for name in p:
        assert histogram(t[name]) == p[name].histogram
    assert histogram(t["day"]) == histogram(t["Day"])
    assert quantile(t["amount"], 0.5, by=t["zip"]).to_dict() == {"02134": 2, "2134": 1.5}
    with pytest.raises(TypeError, match="Column 'zip' holds text"):
        histogram(t["zip"])


def test_keys_of_several_types_and_names_that_differ_in_case(tmp_path):
    day = np.array(["2024-01-01"], "M8[D]")
    write_parquet(tmp_path / "a.parquet", x=[1], X=[100], day=day, n=[1], odd=[1])
    write_parquet(tmp_path / "b.parquet", X=[200], day=day.astype("M8[ms]"), n=[1.0], odd=day)
    t = open_table(tmp_path)
    assert (histogram(t["x"]).n, histogram(t["x"]).n_missing) == (1, 1)
    found = quantile(t["X"], 0.5, by=[t["day"], t["n"]])
    assert found.to_dict() == {(pd.Timestamp("2024-01-01"), 1.0): 150}
    with pytest.raises(TypeError, match="'odd' cannot give groups"):
        histogram(t["X"], by=t["odd"])


def test_a_column_of_one_file_among_many_is_found(tmp_path):
    for index in range(5):
        write_parquet(
            tmp_path / f"{index}.parquet", x=[index], **{"rare": [7]} if index == 2 else {}
        )
    t = open_table(tmp_path, filters=[("rare", "is not", None)])
    assert (quantile(t["x"], 0.5), t.columns) == (2, ["x", "rare"])
    with pytest.raises(ValueError, match="Did you mean 'rare'"):
        t["rar"]
    with pytest.raises(ValueError, match="Did you mean 'rare'"):
        open_table(tmp_path, filters=[("rar", ">", 0)])


def test_a_stray_word_is_refused_without_being_quoted(tmp_path):
    (path := tmp_path / "t.csv").write_text("x\n" + "1\n" * 99 + "secret\n")
    with pytest.raises(TypeError, match=r"holds text in .*t\.csv") as raised:
        histogram(open_table(path)["x"])
    assert "secret" not in str(raised.value)
    assert histogram(open_table(path, missing=["secret"])["x"]).n_missing == 1


def test_a_file_that_is_split_inside_quotes(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_LEAST_BYTES", 1000)
    monkeypatch.setattr(parts, "TASK_BYTES", 20_000)
    note = '"' + "word,more\n" * 300 + '"'
    (path := tmp_path / "t.csv").write_text(
        "x,note\n" + "".join(f"{n},{note}\n" for n in range(99))
    )
    assert histogram(open_table(path)["x"]) == histogram(range(99))


@pytest.mark.parametrize("change", [lambda path: write_parquet(path, x=[1.5]), os.remove])
def test_a_file_that_changes_is_an_error_and_a_new_one_is_left_out(tmp_path, change):
    t = open_table(files(tmp_path, "parquet"))
    write_parquet(tmp_path / "new.parquet", x=[1.5])
    assert histogram(t["x"]) == histogram(ROWS.x)
    change(tmp_path / "1.parquet")
    for call in (lambda: histogram(t["x"]), lambda: profile(t)):
        with pytest.raises(ValueError, match=r"1\.parquet has (changed|vanished) since the table"):
            call()


def test_keys_that_are_rewritten_between_passes_are_an_error(tmp_path, monkeypatch):
    path, run = (
        write_parquet(tmp_path / "t.parquet", x=[1, 2], k=[1, 2]),
        table_passes.TablePasses.run,
    )

    def rewriting(self, spec, *others):
        if spec.grouping and not spec.peek:
            write_parquet(path, x=[1, 2], k=[2, 1])
        return run(self, spec, *others)

    monkeypatch.setattr(table_passes.TablePasses, "run", rewriting)
    t = open_table(path)
    with pytest.raises(ValueError, match="has changed since the table was opened"):
        histogram(t.x, by=t.k)


def test_the_snapshot_is_pinned(tmp_path):
    t = open_table(delta(tmp_path))
    DeltaTable(tmp_path).delete("k > 1")
    for table in (t, open_table(tmp_path, snapshot=0)):
        assert histogram(table["k"]).n == len(ROWS)
    assert histogram(open_table(tmp_path)["k"]).n == (ROWS.k <= 1).sum()


def test_bad_files_are_an_error_or_are_named(tmp_path, caplog):
    (files(tmp_path, "parquet") / "1a.parquet").write_bytes(b"PAR1 cut short")
    with pytest.raises(ValueError, match=r"(?s)1a\.parquet.*open_table"):
        histogram(open_table(tmp_path)["x"])
    t = open_table(tmp_path, skip_bad_files=True)
    with caplog.at_level(logging.WARNING):
        assert histogram(t["x"], by=t["key"]) == histogram(ROWS.x, by=ROWS.key)
    assert caplog.text.count("1a.parquet") == 1
    assert [Path(url).name for url in profile(t).bad_files] == ["1a.parquet"]


def test_a_profile_narrows_a_table(tmp_path):
    t = open_table(files(tmp_path, "csv"), columns=["x", "k"], filters=[("k", ">", 0)])
    both = [("k", ">", 0), ("many", "<", 99)]
    assert profile(t, filters=both[1:]) == profile(tmp_path, columns=["x", "k"], filters=both)
    for call in (lambda: t["w"], lambda: profile(t, columns=["w"])):
        with pytest.raises(ValueError, match="no column 'w'"):
            call()
    with pytest.raises(TypeError, match="Give them to open_table"):
        profile(t, separator=";")


def test_a_timeline_updates_a_profile_inside_the_lake(tmp_path):
    frame = steady(15, 300)
    for day, rows in frame.groupby(frame["at"].dt.day):
        (rows[:30] if day == 12 else rows).to_parquet(tmp_path / f"{day:02}.parquet")
    options = {"by": "at", "every": "day"}
    expected = genum_dask.timeline(tmp_path, **options).alarms
    for _ in range(2):
        t = open_table(tmp_path, columns=["amount"])
        found = genum_dask.timeline(t, update=tmp_path / "state", **options)
        assert list(map(str, found.alarms)) == list(map(str, expected)) != []


def test_a_timeline_of_a_table_withholds_private_values(tmp_path):
    rows = days(range(3))
    rows.to_parquet(tmp_path / "t.parquet")
    for source in (tmp_path, rows):
        found = genum_dask.timeline(open_table(source), by="at", every="day")
        assert leaked(rows.drop(columns="at"), pickle.dumps(found)) == []


def test_a_lake_in_a_store(s3):
    s3.put({"t/0.parquet": ROWS[:999].to_parquet(), "t/1.parquet": ROWS[999:].to_parquet()})
    t = open_table(f"{s3.url}/t", storage_options=s3.options)
    assert histogram(t["x"], by=t["key"]) == histogram(ROWS.x, by=ROWS.key)
    assert profile(t, update=f"{s3.url}/t.gdp").rows == len(ROWS)
    s3.put({"t/1.parquet": ROWS[:9].to_parquet()})
    with pytest.raises(ValueError, match="has changed since"):
        histogram(t["x"])


def test_a_stream_is_read_once():
    t = open_table(ARROW.to_reader())
    assert histogram(t["x"]) == histogram(ROWS.x)
    with pytest.raises(ValueError, match="cannot be read again"):
        histogram(t["x"])


def test_mistakes_get_plain_errors(tmp_path):
    t = open_table(files(tmp_path, "parquet"))
    mistakes = {
        "the same Table": lambda: histogram(t["x"], by=open_table(tmp_path)["key"]),
        "same Table, such": lambda: histogram(ROWS.x, weights=t["w"]),
        "Expected one column": lambda: histogram(t),
        "takes a table": lambda: profile(t["x"]),
        "name of one column": lambda: t[["x", "w"]],
        "Did you mean 'many'": lambda: t.mny,
        "must be a SparkSession": lambda: open_table(tmp_path, spark=True),
        "open already": lambda: open_table(t),
        "as a table": lambda: open_table(7),
        "bins=h": lambda: histogram(ROWS.x).cut(t["x"]),
        "cannot be pickled": lambda: pickle.dumps(t),
        "limit on groups": lambda: histogram(t["k"], by=t["x"]),
    }
    for message, call in mistakes.items():
        with pytest.raises((TypeError, ValueError, AttributeError), match=message):
            call()


def test_names_stay_text_in_a_notebook_and_a_terminal(tmp_path):
    t = open_table(write_parquet(tmp_path / "t.parquet", **{"<b>\x1b": [1.5], "town": ["Ely"]}))
    assert "<td>&lt;b&gt;" in t._repr_html_()
    assert "<td>town</td><td>text</td>" in t._repr_html_()
    assert "\x1b" not in repr(t)


@pytest.mark.parametrize("call", [open_table, profile])
@pytest.mark.parametrize("option", ["quote", "escape"])
def test_false_is_no_character(call, option):
    with pytest.raises(ValueError, match=f"{option} must be 'auto'"):
        call(ROWS, **{option: False})
