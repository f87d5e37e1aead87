"""An alarm's SQL condition selects, in DuckDB, exactly the rows that its sentence counts."""

import json

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from genum_dask import timeline
from genum_dask.alarms.sql import DUCKDB

from ..lakes import Delta
from .test_nights import DAY, START, key, steady
from .test_periods import with_parts

NAME = 'a "b"; DROP TABLE t; --'
WORDS = ["it's", "x') OR (1=1", "back\\", "nul\0\n", "é", "--", "${env:HOME}"]


def rows_of(frame, condition):
    """The table comes from Parquet, and the session's zone is none of the table's."""
    sink = pa.BufferOutputStream()
    table = pa.table({name: pa.array(frame[name], from_pandas=name != NAME) for name in frame})
    pq.write_table(table.append_column("row", [np.arange(len(frame))]), sink)
    with duckdb.connect() as connection:
        connection.register("t", pq.read_table(pa.BufferReader(sink.getvalue())))
        connection.execute("SET TimeZone = 'Asia/Kolkata'")
        found = connection.execute(f"SELECT row FROM t WHERE {condition} ORDER BY row").fetchall()
    return [row for (row,) in found]


def spoilt_rows(frame):
    return frame["at"].dt.strftime("%F").eq(key(12)) & (frame.index % 10 == 0)


def lognormal(size):
    return pd.Series(np.random.default_rng(0).lognormal(size=size))


@pytest.mark.parametrize(
    ("draw", "odd"),
    [
        (lognormal, lambda x: -x / 3 - 50),
        (lambda n: lognormal(n).astype("float32"), lambda x: x * 0 - np.float32(0.1)),
        (lognormal, lambda x: x * np.nan),
        (lognormal, lambda x: x * np.inf),
        (lambda n: 2**62 + (100 * lognormal(n)).astype(int), lambda x: x - 10**6),
        (lambda n: pd.Series(np.zeros(n, bool)), lambda x: ~x),
        (lambda n: START + lognormal(n) * DAY, lambda x: x - 9000 * DAY),
        (
            lambda n: START.tz_localize("Asia/Tokyo") + lognormal(n).round() * DAY,
            lambda x: x - 9000 * DAY,
        ),
        (lambda n: (START + lognormal(n) * DAY).dt.date, lambda x: x - 9000 * DAY),
        (
            lambda n: (START + (lognormal(n) % 1) * DAY / 4).dt.time,
            lambda x: (START - DAY / 8).time(),
        ),
        (lambda n: pd.to_timedelta(lognormal(n).round(), "s"), lambda x: -x - DAY),
        (lambda n: pd.Series(["a", "b"] * (n // 2)), lambda x: np.resize(WORDS, len(x))),
        (lambda n: pd.Series(["a", "b"] * (n // 2)), lambda x: "new " + x.index.astype(str)),
    ],
)
def test_the_rows_of_a_fault_in_any_type(draw, odd):
    frame = steady(14, 1500)[["at"]]
    values, spoilt = draw(len(frame)), spoilt_rows(frame)
    frame[NAME] = values.mask(spoilt, odd(values))
    (alarm,) = timeline(frame, by="at", every="day").alarms
    assert rows_of(frame, alarm.where) == np.flatnonzero(spoilt).tolist()
    assert alarm.changes[0].rows == 150


@pytest.mark.parametrize(
    ("by", "options"),
    [
        ("at", {"every": "day", "zone": "-08:00"}),
        ("at", {"every": "week", "history": 3}),
        ("local", {"every": "day"}),
        ("local", {"every": "hour"}),
        ("local", {"every": "day", "zone": "Asia/Kathmandu"}),
        ("dt", {"every": "week", "history": 3}),
        ("dt", {}),
        ("date", {"every": "day"}),
        ("date", {}),
        ("year,month,day", {}),
        ("date,hour", {"every": "hour"}),
        ("dt,hour", {"every": "day"}),
    ],
)
def test_the_rows_of_any_kind_of_period(by, options):
    frame = with_parts(steady(40, 600))
    frame["local"] = (
        (frame["at"] + 40 * DAY).dt.tz_localize("UTC").dt.tz_convert("America/New_York")
    )
    frame["x"] = np.where(
        frame["at"].between(f"{key(28)} 14:00", key(31)), -1.0, lognormal(len(frame))
    )
    found = timeline(frame[[*by.split(","), "x"]], by=by, **options)
    changes = [(a.period, c) for a in found.alarms for c in a.changes if c.low == c.high == -1]
    assert changes
    for period, change in changes:
        counted = change.after * found.profiles[period].rows
        assert len(rows_of(frame, change.where)) == change.rows == pytest.approx(counted)


def test_every_kind_of_finding_counts_its_rows():
    def shift(frame):
        return frame.assign(at=frame["at"].dt.normalize() + (frame["at"] - START + DAY / 3) % DAY)

    faults = {
        "d10": lambda frame: pd.concat([frame, frame[:150]]),
        "d13": shift,
        "d16": lambda frame: frame[frame.amount < 20],
        "d19": lambda frame: frame.assign(amount=frame.amount.round(-1)),
        "d22": lambda frame: frame[:0],
        "d25": lambda _: steady(25)[-1000:].assign(at=lambda f: f["at"] + DAY),
    }
    frame = steady(**faults).assign(at=lambda f: f["at"].dt.tz_localize("Europe/Paris"))
    found = timeline(frame, by="at", every="day")
    changes = [change for alarm in found.alarms + found.notices for change in alarm.changes]
    kinds = {"values", "rows", "repeats", "distinct", "hours", "copy", "stale"}
    assert {change.kind for change in changes} == kinds
    assert any(change.kind == "values" and change.after < change.before for change in changes)
    assert [len(rows_of(frame, change.where)) for change in changes] == [c.rows for c in changes]


def test_the_rows_with_no_period(tmp_path):
    frame = steady(12)
    frame.loc[len(frame) - 200 :: 2, "at"] = pd.NaT
    frame.loc[len(frame) - 199 :: 2, "at"] = pd.Timestamp("1970-01-01")
    frame[:-1000].to_parquet(tmp_path / "old.parquet")
    frame[-1000:].to_parquet(tmp_path / "new.parquet")
    found = timeline(tmp_path, by="at", every="day")
    (change,) = [c for alarm in found.alarms for c in alarm.changes if c.kind == "undated"]
    assert rows_of(frame, change.where) == list(range(len(frame) - 200, len(frame)))


@pytest.mark.parametrize("form", ["frame", "parquet", "jsonl", "delta", "stored"])
def test_a_dot_leads_into_a_struct_only_where_the_source_has_one(tmp_path, form):
    frame = steady(14, 600)
    spoilt = spoilt_rows(frame)
    amount, shop = frame.amount.mask(spoilt, -9999), np.where(spoilt, "N/A", "north")
    order = pa.StructArray.from_arrays([pa.array(amount), pa.array(shop)], ["amount", "the.shop"])
    meta = pa.StructArray.from_arrays([pa.array(frame["at"].astype("M8[us]"))], ["at"])
    table = pa.table({"meta": meta, "order": order, "order.tax": amount / 5})
    source, options = tmp_path / f"t.{form}", {"by": "meta.at", "every": "day"}
    if form == "frame":
        source = table
    elif form == "jsonl":
        source.write_text("".join(json.dumps(row, default=str) + "\n" for row in table.to_pylist()))
    elif form == "delta":
        Delta(source, table)
    else:
        pq.write_table(table, source)
    if form == "stored":
        options["update"] = tmp_path / "state.gdp"
        timeline(source, **options)
    alarms = timeline(source, **options).alarms
    assert {alarm.column for alarm in alarms} == {"order.amount", "order.the.shop", "order.tax"}
    for alarm in alarms:
        found = duckdb.from_arrow(table).filter(alarm.changes[0].where).fetchall()
        gained = alarm.changes[0].after > alarm.changes[0].before
        assert len(found) == alarm.changes[0].rows == (60 if gained else 540)


def with_text_times(frame, form="%Y-%m-%dT%H:%M:%S%z"):
    local = frame["at"].dt.tz_localize("UTC").dt.tz_convert("America/Los_Angeles")
    return frame.assign(at=local.dt.strftime(form))


@pytest.mark.parametrize(
    "options",
    [{"every": "day"}, {"every": "day", "zone": "Asia/Tokyo"}, {"every": "day", "text": False}],
)
def test_the_rows_of_text_times_with_offsets(options):
    frame = steady(14, 1500)[["at", "amount"]]
    spoilt = spoilt_rows(frame) & (frame["at"].dt.hour < 15)
    frame = with_text_times(frame.assign(amount=frame.amount.mask(spoilt, -9999)))
    (alarm,) = [each for each in timeline(frame, by="at", **options).alarms if each.column]
    assert rows_of(frame, alarm.where) == np.flatnonzero(spoilt).tolist()


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_the_rows_of_a_time_with_nanoseconds(zone):
    frame = steady(14, 1500)[["at"]]
    sent = (START + lognormal(len(frame)) * DAY).astype("M8[ns]").dt.tz_localize(zone)
    frame["sent"] = sent.mask(
        spoilt_rows(frame), pd.Timestamp("2001-02-03 04:05:06.123456789", tz=zone)
    )
    (alarm,) = timeline(frame, by="at", every="day").alarms
    assert rows_of(frame, alarm.where) == np.flatnonzero(spoilt_rows(frame)).tolist()


@pytest.mark.parametrize("cause", ["case", "spelling"])
def test_where_sql_cannot_name_the_rows_there_is_a_note_and_no_condition(cause, tmp_path):
    frame = steady(14, 600)
    frame["AMOUNT" if cause == "case" else "tax"] = frame.amount.mask(spoilt_rows(frame), -9999)
    if cause == "spelling":
        frame["at"] = frame["at"].dt.strftime("%d %b %Y %H:%M")
    found = timeline(frame, by="at", every="day")
    (alarm,) = found.alarms
    assert (
        alarm.where
        is alarm.spark_where
        is json.loads(found.to_json())["alarms"][0]["where"]
        is None
    )
    assert "there is no SQL condition for" in str(found)
    found.to_html(tmp_path / "page.html")
    assert "<summary>SQL" not in (tmp_path / "page.html").read_text().partition('id="notices"')[0]


def test_a_plain_name_needs_no_quotes_and_every_keyword_selects_its_column():
    frame = steady(d34=lambda frame: frame.assign(amount=0.0)).rename(columns={"at": "sold"})
    assert '"' not in timeline(frame, by="sold", every="day").alarms[0].where
    names = [
        name for (name,) in duckdb.sql("SELECT keyword_name FROM duckdb_keywords()").fetchall()
    ]
    table = duckdb.from_arrow(pa.table({name: [1, 2] for name in names}))
    condition = " AND ".join(f"{DUCKDB.name([name])} = 1" for name in names)
    assert len(table.filter(condition).fetchall()) == 1
