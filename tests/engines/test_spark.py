"""Real Spark, in local mode."""

import collections
import contextlib
import datetime
import importlib.util
import pickle
import shutil
import socket
import sys
from decimal import Decimal

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import genum_dask
from genum_dask import open_table
from genum_dask.alarms.sql import SPARK
from genum_dask.engines import spark_tree, table_graph
from genum_dask.sources import parts

from ..alarms.test_nights import steady
from ..alarms.test_where import WORDS, spoilt_rows, with_text_times
from ..api.test_tables import ROWS as ROWS_IN_MEMORY
from ..api.test_tables import every_call, files
from ..customers import customers, days, leaked
from ..support import ROOT, refuse_to_compute, require, run_python

RNG = np.random.default_rng(0)
ROWS = 20_000


def with_nulls(values, kind=None):
    return pa.array(values, kind, mask=RNG.random(ROWS) < 0.1)


TABLE = pa.table(
    {
        "x": with_nulls(np.append(RNG.standard_normal(ROWS - 2), [np.nan, np.inf])),
        "small": with_nulls(RNG.random(ROWS).astype(np.float32)),
        "k": RNG.poisson(2, ROWS),
        "id": with_nulls(2**60 + RNG.integers(0, 999, ROWS)),
        "price": with_nulls([Decimal(c) / 100 for c in RNG.poisson(900, ROWS).tolist()]),
        "day": with_nulls(RNG.poisson(19_000, ROWS).astype("M8[D]")),
        "at": with_nulls(RNG.poisson(1.7e9, ROWS) * 10**6, pa.timestamp("us", "UTC")),
        "local": with_nulls(RNG.poisson(1.7e9, ROWS) * 10**6, pa.timestamp("us")),
        "flag": with_nulls(RNG.random(ROWS) < 0.2),
        "a.b": RNG.integers(0, 9, ROWS),
        "point": pa.StructArray.from_arrays([RNG.random(ROWS)], ["y"]),
        "shop": with_nulls(RNG.choice(["north", "south"], ROWS)),
        "tags": [[1]] * ROWS,
    }
)


@pytest.fixture(scope="module")
def spark():
    require(importlib.util.find_spec("pyspark"), "PySpark")
    require(shutil.which("java"), "Java")
    from pyspark.sql import SparkSession

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("PYTHONPATH", str(ROOT))
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.sql.session.timeZone": "UTC",
        }
        with SparkSession.builder.master("local[2]").config(map=settings).getOrCreate() as session:
            yield session


@pytest.fixture(autouse=True)
def without_caching(spark, monkeypatch):
    """Serverless clusters refuse it."""
    for name in ("persist", "cache", "checkpoint", "localCheckpoint"):
        monkeypatch.setattr(type(spark.range(1)), name, None)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    file = tmp_path_factory.mktemp("spark") / "table.parquet"
    pq.write_table(TABLE, file)
    return str(file)


@pytest.fixture(scope="module")
def df(spark, path):
    return spark.read.parquet(path).repartition(3)


@pytest.mark.parametrize("name", ["x", "price", "day", "at", "a.b"])
def test_a_histogram_is_identical_to_dasks(df, path, name):
    column = dd.read_parquet(path, dtype_backend="pyarrow")[name]
    assert genum_dask.spark.histogram(df, name) == genum_dask.histogram(column)


@pytest.mark.parametrize("options", [{}, {"by": "shop", "max_cells": 100}, {"columns": ["point"]}])
def test_a_profile_is_identical_to_dasks(df, path, options):
    ours, theirs = genum_dask.spark.profile(df, **options), genum_dask.profile(path, **options)
    assert ours.to_json() == theirs.to_json()


def test_options_pass_through_a_tree_and_few_summaries_reach_the_driver(df, monkeypatch):
    fetched, fetch = [], type(df).toArrow
    monkeypatch.setattr(type(df), "toArrow", lambda df: fetched.append(fetch(df)) or fetched[-1])
    options = {"range": (-1, 2), "max_cells": 100, "method": "rmg", "weighting": "frequency"}
    h = genum_dask.spark.histogram(df.repartition(20), "x", weights="k", **options)
    assert h == genum_dask.histogram(TABLE["x"], weights=TABLE["k"], **options)
    (pieces,) = fetched
    assert 1 <= len(pieces) <= spark_tree.workers(df.sparkSession)
    assert max(map(len, pieces["content"].to_pylist())) < 8000


def test_groups_and_sampling_weights_are_as_in_memory(df):
    hs = genum_dask.spark.histogram(
        df, "price", by=["shop", "flag"], weights="k", weighting="frequency"
    )
    keys = [TABLE["shop"], TABLE["flag"]]
    assert hs == genum_dask.histogram(
        TABLE["price"], by=keys, weights=TABLE["k"], weighting="frequency"
    )
    hs = genum_dask.spark.histogram(df, "x", by="shop", weights="small")
    expected = genum_dask.histogram(TABLE["x"], by=TABLE["shop"], weights=TABLE["small"])
    assert (list(hs), hs.edges.tolist()) == (["north", "south", None], expected.edges.tolist())
    assert hs.variances == pytest.approx(expected.variances)
    median = genum_dask.spark.quantile(df, "x", 0.5, weights="small")
    assert median == genum_dask.quantile(TABLE["x"], 0.5, weights=TABLE["small"])
    assert len(genum_dask.spark.histogram(df.limit(0), "x", by="shop", weights="small")) == 0


def test_a_pair_is_as_in_memory(df):
    h = genum_dask.spark.histogram2d(
        df, "x", "day", weights="k", weighting="frequency", range=((-1, 2), None)
    )
    columns = TABLE["x"], TABLE["day"]
    assert h == genum_dask.histogram2d(
        *columns, weights=TABLE["k"], weighting="frequency", range=((-1, 2), None)
    )
    with pytest.raises(TypeError, match="Column 'shop' holds text"):
        genum_dask.spark.histogram2d(df, "x", "shop")


def test_every_call_is_as_in_memory(spark, tmp_path):
    expected = every_call(ROWS_IN_MEMORY)
    assert every_call(open_table(files(tmp_path, "parquet"), spark=spark)) == expected
    assert every_call(open_table(spark.read.parquet(str(tmp_path)))) == expected


@pytest.mark.parametrize("target", ["shop", "x", None])
def test_relations_are_as_in_memory(spark, df, path, target):
    expected, table = genum_dask.relate(TABLE, target), open_table(path, spark=spark)
    assert table["x"].name == "x"  # Only the names are looked up without Spark.
    with dask.config.set(scheduler=refuse_to_compute):
        assert genum_dask.relate(table, target) == expected
        assert genum_dask.relate(df.repartition(3), target) == expected


def test_files_are_read_on_the_executors_in_shards_and_parts(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_LEAST_BYTES", 1000)
    monkeypatch.setattr(parts, "TASK_BYTES", 5000)
    monkeypatch.setattr(table_graph, "_SMALL_LAKE", 0)
    monkeypatch.setattr(table_graph, "_FOOTER_SHARE", 1)
    pq.write_table(TABLE, tmp_path / "0.parquet", row_group_size=1000)
    pq.write_table(TABLE[:99], tmp_path / "1.parquet")
    note = '"' + "word,more\n" * 300 + '"'
    (tmp_path / "2.csv").write_text("k,note\n" + "".join(f"{n},{note}\n" for n in range(99)))
    expected = genum_dask.profile(tmp_path, by="shop")
    table = open_table(tmp_path, spark=spark)
    column = table["k"]
    with dask.config.set(scheduler=refuse_to_compute):
        assert genum_dask.profile(table, by="shop").to_json() == expected.to_json()
        assert genum_dask.histogram(column) == expected["k"].histogram


@pytest.mark.parametrize("sizes", [[1], [2, 1], [16, 17], [300, 1, 40]])
@pytest.mark.parametrize("is_split", [False, True])
def test_the_rounds_merge_each_tree_and_settle_each_file_once(sizes, is_split):
    def settle(state):
        return [tuple(state)]

    owners = [
        (tree, settle if is_split else None) for tree, n in enumerate(sizes) for _ in range(n)
    ]
    states = {node: [tree] for node, (tree, _) in enumerate(owners)}
    for targets, steps in spark_tree._rounds(owners, is_wide=True):
        assert max(collections.Counter(targets).values()) <= 16
        merged = collections.defaultdict(list)
        for node, state in states.items():
            merged[targets[node]] += steps.get(node, list)(state)
        states = merged
    expected = [[tree] * n for tree, n in enumerate(sizes)]
    assert list(states.values()) == (list(map(settle, expected)) if is_split else expected)


def test_a_flaw_in_a_file_comes_back_as_it_is(spark, tmp_path):
    (files(tmp_path, "parquet") / "1a.parquet").write_bytes(b"PAR1 cut short")
    with pytest.raises(ValueError, match=r"^Cannot read .*1a\.parquet"):
        genum_dask.histogram(open_table(tmp_path, spark=spark)["x"])
    with pytest.raises(TypeError, match="leave spark out"):
        open_table(TABLE, spark=spark)


def test_a_check_with_an_update_is_as_on_dask(spark, tmp_path):
    rows = days(range(9))
    (lake := tmp_path / "lake").mkdir()
    for index, (_, own) in enumerate(rows.groupby(rows["at"].dt.date)):
        own.assign(n=np.arange(len(own)) * (99 if index == 8 else 1)).to_parquet(
            lake / f"{index}.pq"
        )
        if index < 7:
            continue
        ours, theirs = (
            genum_dask.check(source, by="at", every="day", update=tmp_path / f"{name}.gdp")
            for name, source in {"spark": open_table(lake, spark=spark), "dask": lake}.items()
        )
        assert (str(ours), bool(ours)) == (str(theirs), index < 8)
    stored = (tmp_path / "spark.gdp").read_bytes()
    assert leaked(rows.drop(columns="at"), stored) == []


def test_durations_and_no_rows(spark):
    spans = [datetime.timedelta(seconds=s) for s in (1, 5, 5)]
    df = spark.createDataFrame([(span,) for span in spans], "d interval day to second")
    assert genum_dask.spark.histogram(df, "d") == genum_dask.histogram(spans)
    assert len(genum_dask.spark.histogram(df.limit(0), "d")) == 0
    assert genum_dask.spark.profile(df.limit(0))["d"].rows == 0


def test_mistakes_get_plain_errors(df):
    with pytest.raises(ValueError, match="Did you mean 'price'"):
        genum_dask.spark.histogram(df, "prize")
    with pytest.raises(TypeError, match="Column 'shop' holds text"):
        genum_dask.spark.histogram(df, "shop")
    with pytest.raises(ValueError, match="more than 1,000 groups"):
        genum_dask.spark.histogram(df, "k", by="x")
    with pytest.raises(ValueError, match="less than zero"):
        genum_dask.spark.histogram(df.selectExpr("x", "-k as k"), "x", weights="k")
    with pytest.raises(ValueError, match="limit on groups"):
        genum_dask.spark.profile(df, by="x")


def test_whole_weights_raise_the_question_unless_they_are_a_table_of_counts(df):
    with pytest.raises(ValueError, match=r'weighting="frequency"'):
        genum_dask.spark.histogram(df, "x", weights="k")
    counts = df.groupBy("k").count().repartition(3)
    assert genum_dask.spark.histogram(counts, "k", weights="count") == genum_dask.histogram(
        TABLE["k"]
    )


def test_a_name_that_two_joined_frames_share_is_refused(spark):
    left, right = (spark.range(9).selectExpr("id", f"id * {n} as x") for n in (1, 100))
    joined = left.join(right, "id")
    for call in (
        lambda: genum_dask.spark.histogram(joined, "x"),
        lambda: genum_dask.spark.histogram(joined, "id", by="x"),
        lambda: genum_dask.spark.quantile(joined, "id", 0.5, weights="x"),
        lambda: genum_dask.spark.profile(joined, columns=["x"]),
        lambda: genum_dask.spark.profile(joined, by="x"),
        lambda: genum_dask.spark.profile(joined, filters=[("x", ">", 1)]),
    ):
        with pytest.raises(ValueError, match="several columns named 'x'"):
            call()
    assert sorted(c.max for c in genum_dask.spark.profile(joined).values()) == [8, 8, 800]


def test_a_default_driver_takes_the_state_of_100_columns(spark):
    wide = spark.range(260_000).selectExpr(*(f"randn({n}) as c{n}" for n in range(100)))
    p = genum_dask.spark.profile(wide)
    assert (p.rows, len(p), {column.histogram.n for column in p.values()}) == (
        260_000,
        100,
        {260_000},
    )
    assert p["c99"].max == wide.selectExpr("max(c99)").first()[0]


@pytest.mark.parametrize("kept", [slice(0), slice(1)])
def test_a_result_that_did_not_arrive_whole_is_an_error(spark, path, monkeypatch, kept):
    df = spark.range(260_000, numPartitions=1).selectExpr("randn(0) as x")
    spark_tree.workers(spark)
    collect, fetch = type(df).collect, type(df).toArrow
    monkeypatch.setattr(type(df), "collect", lambda df: collect(df)[kept])
    monkeypatch.setattr(type(df), "toArrow", lambda df: fetch(df)[:0])
    for call in (
        lambda: genum_dask.spark.histogram(df, "x"),
        lambda: genum_dask.spark.profile(df),
        lambda: genum_dask.profile(open_table(path, spark=spark)),
    ):
        with pytest.raises(RuntimeError, match="did not deliver the whole result"):
            call()


@contextlib.contextmanager
def setting(spark, name, value):
    before = spark.conf.get(name)
    spark.conf.set(name, value)
    yield
    spark.conf.set(name, before)


def test_few_rows_start_few_tasks(spark):
    context = spark.sparkContext
    with setting(spark, "spark.sql.adaptive.enabled", "false"):
        context.setJobGroup("few", "")
        assert genum_dask.spark.histogram(spark.range(100), "id").n == 100
    tracker = context.statusTracker()
    jobs = map(tracker.getJobInfo, tracker.getJobIdsForGroup("few"))
    stages = {stage for job in jobs for stage in job.stageIds}
    assert 0 < sum(tracker.getStageInfo(stage).numCompletedTasks for stage in stages) < 12


@pytest.mark.parametrize(
    ("zone", "hours"), [("Z", 0), ("+08", 8), ("GMT+8", 8), ("UTC+08:00", 8), ("PST", -8)]
)
def test_the_sessions_zone_is_understood(spark, zone, hours):
    with setting(spark, "spark.sql.session.timeZone", zone):
        at = genum_dask.spark.profile(spark.sql("select timestamp_seconds(0) as t"))["t"].min
    assert (at.timestamp(), at.utcoffset()) == (0, datetime.timedelta(hours=hours))


def test_fields_that_differ_in_case_are_both_kept(spark):
    df = spark.sql("select named_struct('a', 1, 'A', 2) as s, 3 as x, 4 as X, map(1, 2) as m")
    p = genum_dask.spark.profile(df)
    assert {name: c.max for name, c in p.items()} == {"s.a": 1, "s.A": 2, "x": 3, "X": 4}
    assert p.missing["m"] == 0


def test_text_and_filters(df):
    options = {"filters": [("shop", "==", "north"), ("k", ">", 1)], "columns": ["shop", "x"]}
    p = genum_dask.spark.profile(df, **options)
    assert p.to_json() == genum_dask.profile(TABLE, **options).to_json()
    assert (p.text["shop"].top, genum_dask.spark.profile(df, text=False).text) == (
        [("north", p.rows)],
        {},
    )


def test_spark_connect(spark, path):
    """In a process of its own, as one cannot hold both kinds of session."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    code = f"""
import genum_dask.spark
settings = {{
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
    "spark.connect.grpc.binding.address": "127.0.0.1",
    "spark.connect.grpc.binding.port": "{port}",
}}
from pyspark import SparkConf, SparkContext
context = SparkContext("local[2]", conf=SparkConf().setAll(settings.items()))
from pyspark.sql.connect.session import SparkSession
session = SparkSession("sc://127.0.0.1:{port}")
df = session.read.parquet({path!r}).repartition(3)
print(type(df).__module__)
print(genum_dask.spark.histogram(df, "x").to_json())
print(genum_dask.spark.profile(df, by="shop").to_json())
table = genum_dask.open_table({path!r}, spark=session)
print(genum_dask.histogram(table["x"], by=table["shop"]).to_json())
print(genum_dask.relate(table, "x").to_json())
session.stop()
context.stop()
"""
    result = run_python("-c", code)
    assert result.returncode == 0, result.stderr
    kind, one, whole, grouped, relations = result.stdout.splitlines()[-5:]
    assert "connect" in kind
    assert relations == genum_dask.relate(TABLE, "x").to_json()
    assert genum_dask.Histogram.from_json(one) == genum_dask.histogram(TABLE["x"])
    expected = genum_dask.histogram(TABLE["x"], by=TABLE["shop"])
    assert genum_dask.Histograms.from_json(grouped) == expected
    assert whole == genum_dask.profile(path, by="shop").to_json()


@pytest.mark.parametrize("name", ["x", "id", "at"])
def test_quantiles_are_exact(spark, tmp_path, name):
    pq.write_table(TABLE.select([name, "k"]), tmp_path / "0.parquet", row_group_size=5000)
    df = spark.read.parquet(str(tmp_path)).repartition(3)
    found = genum_dask.spark.quantile(df, name, [0.1, 0.5], weights="k", max_cells=16)
    expected = genum_dask.summarize(
        TABLE[name], weights=TABLE["k"], weighting="frequency"
    ).quantile([0.1, 0.5])
    assert list(found) == list(expected)


def test_an_executor_with_another_release_is_named(spark, monkeypatch):
    theirs = genum_dask.__version__
    monkeypatch.setattr(genum_dask, "__version__", "9.9.9")
    with pytest.raises(Exception, match=f"9.9.9.*an executor has {theirs}"):
        genum_dask.spark.histogram(spark.range(10), "id")


@pytest.mark.parametrize("times", ["naive", "zoned", "text", "parts"])
def test_an_alarms_condition_selects_its_rows_in_spark_sql(spark, tmp_path, times):
    frame = steady(14, 600).astype({"at": "M8[us]"})
    spoilt, by = spoilt_rows(frame), "year,month,day" if times == "parts" else "sold"
    words = np.where(
        spoilt, np.resize([word for word in WORDS if "\0" not in word], len(frame)), "a"
    )
    table = {"fill": frame.amount.mask(spoilt, -9999), "gaps": frame.amount.mask(spoilt)}
    table |= {"huge": frame.amount.mask(spoilt, np.inf), "word": words, 'a `b` "c"': words}
    table |= {"order": pd.Series(["x"] * len(frame)).mask(spoilt), "row": frame.index}
    sold = {"naive": frame["at"], "text": with_text_times(frame, "%Y-%m-%dT%H:%M:%S%z")["at"]}
    sold["zoned"] = frame["at"].dt.tz_localize("UTC")
    if times == "parts":
        table |= {part: getattr(frame["at"].dt, part) for part in by.split(",")}
    else:
        table["sold"] = sold[times]
    pd.DataFrame(table).to_parquet(path := tmp_path / "t.parquet")
    alarms = genum_dask.timeline(path, by=by, every="day", exclude="row").alarms
    assert len(alarms) == 6
    session = spark.newSession()
    session.conf.set("spark.sql.session.timeZone", "Asia/Kolkata")
    rows = session.read.parquet(str(path))
    for alarm in alarms:
        change = next(each for each in alarm.changes if each.after > each.before)
        found = sorted(each.row for each in rows.filter(change.spark_where).collect())
        assert found == np.flatnonzero(spoilt).tolist()
        if alarm.column in ("order", 'a `b` "c"') or times == "text":
            with pytest.raises(Exception, match=r"PARSE_SYNTAX_ERROR|UNSUPPORTED_DATATYPE"):
                rows.filter(change.where).count()
        else:
            assert change.where == change.spark_where


def test_every_keyword_selects_its_column_in_spark_sql(spark):
    names = [row.keyword.lower() for row in spark.sql("SELECT * FROM sql_keywords()").collect()]
    rows = spark.range(1, 3).selectExpr(*(f"id AS `{name}`" for name in names))
    assert rows.filter(" AND ".join(f"{SPARK.name([name])} = 1" for name in names)).count() == 1


def test_private_columns_on_spark(spark):
    rows = days(range(2)).drop(columns="at")
    frame = spark.createDataFrame(rows).repartition(3)
    for options in ({}, {"reveal": ["name"], "omit": ["key"]}):
        found = genum_dask.spark.profile(frame, **options)
        assert found == genum_dask.profile(rows, **options)
        assert leaked(rows, pickle.dumps(found)) == options.get("reveal", [])


def test_spark_sql_selects_shapes_and_lengths(spark):
    night = customers(8)
    night["name"] = night.name.mask(night.index % 2 == 0, night.name + " d'Éon😀$\n" + night.tax)
    rows = pd.concat([days(range(8)), night])
    (alarm,) = genum_dask.timeline(rows, by="at", every="day").alarms
    frame = spark.createDataFrame(rows.astype({"at": str}))
    assert {change.kind for change in alarm.changes} == {"shapes", "lengths"}
    for change in alarm.changes:
        assert frame.filter(change.spark_where).count() == change.rows
