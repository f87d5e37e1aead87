"""A real cluster of two worker processes."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, get_task_stream

import genum_dask
from genum_dask import histogram, histogram2d, open_table, profile, summarize
from genum_dask.cli import main

from ..api import test_tables
from ..lakes import Delta, Iceberg
from ..sources.test_logs import rows
from ..support import local_cluster

pytestmark = pytest.mark.filterwarnings("ignore:Delete operation did not match")
VALUES = np.random.default_rng(0).standard_normal(60_000)


@pytest.fixture(scope="module")
def cluster():
    """Every test that needs a cluster is in this file, as an idle one slows the other tests."""
    with dask.config.set({"distributed.worker.profile.enabled": False}), local_cluster() as running:
        yield running


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        connected.wait_for_workers(2)
        yield connected


def slowly(seconds, chunks=60):
    def wait(block):
        time.sleep(seconds)
        return block

    return da.from_array(VALUES, len(VALUES) // chunks).map_blocks(wait, meta=VALUES[:0])


def in_memory(**options):
    return histogram(VALUES, **options)


def tasks(client, *states):
    def count(dask_scheduler):
        return sum(not states or task.state in states for task in dask_scheduler.tasks.values())

    return client.run_on_scheduler(count)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("max_cells", [500, 2**18])
def test_a_cluster_gives_the_answer_in_memory(client, max_cells):
    expected = in_memory(max_cells=max_cells)
    series = dd.from_pandas(pd.Series(VALUES), npartitions=19)
    for data in (series, da.from_array(VALUES, 7000)):
        assert histogram(data, max_cells=max_cells) == expected
        assert histogram(data, max_cells=max_cells, compute=False).compute() == expected


def test_the_columns_of_a_table_are_as_in_memory(client, tmp_path):
    found = test_tables.every_call(open_table(test_tables.files(tmp_path, "parquet")))
    with dask.config.set(scheduler="sync"):
        assert found == test_tables.every_call(test_tables.ROWS)


def test_results_of_two_passes_are_as_in_memory(client):
    table = pd.DataFrame({"x": VALUES, "y": VALUES[::-1], "k": (VALUES * 99).round() % 7})
    frame = dd.from_pandas(table, npartitions=19)
    assert histogram(frame.x, by=frame.k) == histogram(table.x, by=table.k)
    assert histogram2d(frame.x, frame.y) == histogram2d(table.x, table.y)


def test_the_fits_run_on_both_workers(client):
    with get_task_stream(client) as stream:
        histogram(da.from_array(VALUES, 7000))
    assert len({task["worker"] for task in stream.data if "fit_granularity" in task["key"]}) == 2


def test_the_workers_hold_few_summaries_at_once(client):
    with ThreadPoolExecutor() as pool:
        job, most = pool.submit(histogram, slowly(0.01, chunks=300)), 0
        while not job.done():
            most = max(most, tasks(client, "memory"))
    assert job.result() == in_memory()
    assert 0 < most < 60


@pytest.mark.parametrize("source", ["array", "series", "frame"])
def test_the_scheduler_knows_how_large_waiting_rows_and_summaries_are(client, source):
    frame = dd.from_pandas(pd.DataFrame({"x": VALUES}), npartitions=40)
    with get_task_stream() as stream:
        if source == "frame":
            profile(frame)
        else:
            summarize(slowly(0, chunks=20) if source == "array" else frame.x)
    sizes = [task["nbytes"] for task in stream.data]
    # A fifth of the rows or more wait in each of three tasks, and a fourth gives the summary.
    assert sum(size >= 8 * len(VALUES) / 5 for size in sizes) >= 4
    assert max(sizes) >= 24 * len(VALUES)


def test_calls_from_several_threads(client):
    columns = [da.from_array(VALUES * factor, 9000) for factor in range(1, 7)]
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(histogram, columns))
    assert results == [histogram(VALUES * factor) for factor in range(1, 7)]


def test_calls_from_inside_tasks_that_fill_every_thread(client):
    def inside(chunks):
        return histogram(da.from_array(VALUES, chunks))

    futures = client.map(inside, [7000, 8000, 9000, 10_000])
    assert [future.result(timeout=120) for future in futures] == [in_memory()] * 4


def test_ctrl_c_cancels_the_work(client, request):
    wait_until(lambda: not tasks(client))

    def interrupt():
        wait_until(lambda: tasks(client, "memory"))
        os.kill(os.getpid(), signal.SIGINT)

    # A job in a shell's background starts with the signal ignored.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt) as kept:  # as a notebook keeps the traceback
        histogram(slowly(0.2, chunks=600))
    wait_until(lambda: not tasks(client) and not client.futures, seconds=10)
    assert kept.traceback


def test_the_bar_on_a_cluster_goes_to_stderr(client, capsys):
    histogram(slowly(0.01), progress=True)
    output = capsys.readouterr()
    assert "100% Completed" in output.err
    assert not output.out


def test_profiles_and_the_command_run_on_a_cluster(cluster, tmp_path, capsys):
    table = pd.DataFrame({"x": VALUES, "k": VALUES.round(), "text": "a"})
    dd.from_pandas(table, npartitions=5).to_parquet(tmp_path)
    expected = profile(table, by="k")
    with Client(cluster, set_as_default=False) as watcher, get_task_stream(watcher) as stream:
        address = cluster.scheduler_address
        assert main(["profile", str(tmp_path), "--by", "k", "--json", "--scheduler", address]) == 0
    assert capsys.readouterr().out.strip() == expected.to_json()
    assert any("scan" in task["key"] for task in stream.data)


@pytest.mark.parametrize("kind", [Delta, Iceberg])
def test_every_way_to_name_a_table(tmp_path, kind, client):
    lake = (
        kind(tmp_path / "my t", rows(0, 1000), "shop")
        if kind is Delta
        else kind(tmp_path / "t", rows(0, 1000), "shop")
    )
    first = lake.snapshot
    lake.delete("id >= 500")
    sources = [lake.source, Path(lake.source), lake.table, f"{lake.source}/"]
    sources += [lake.table.metadata_location] if kind is Iceberg else []
    for source in sources:
        p = profile(source, by="shop")
        assert (p.rows, p.snapshot, p.ignored) == (500, lake.snapshot, {})
        assert p == profile(lake.read(), by="shop")
        assert profile(source, snapshot=first).rows == 1000
    assert profile(tmp_path).rows == 500  # the folder above
    with pytest.raises(ValueError, match=r"has no (version|snapshot) 99"):
        profile(lake.source, snapshot=99)


def test_a_catalogs_lock_stays_out_of_the_tasks(tmp_path, s3, client):
    keys = {"s3.endpoint": s3.endpoint, "s3.access-key-id": "test", "s3.secret-access-key": "test"}
    lake = Iceberg(tmp_path, rows(0), warehouse=s3.url, **keys, **{"s3.region": "us-east-1"})
    lake.table.io.properties["auth.manager"] = threading.Lock()
    assert profile(lake.table) == profile(rows(0))


def test_a_worker_that_dies_and_one_that_joins_change_nothing(cluster, client, request):
    def back_to_two():
        cluster.scale(2)
        wait_until(lambda: len(client.nthreads()) == 2)

    request.addfinalizer(back_to_two)
    with ThreadPoolExecutor() as pool:
        first = client.run(os.getpid)
        job = pool.submit(histogram, slowly(0.06, chunks=120), max_cells=500)
        wait_until(lambda: all(client.has_what().values()))
        os.kill(min(first.values()), signal.SIGKILL)
        assert not job.done()
        cluster.scale(3)
        assert job.result(timeout=200) == in_memory(max_cells=500)
        assert set(client.nthreads()) - set(first)


@pytest.mark.parametrize("compute", [True, False])
def test_a_worker_with_another_release_is_named(client, compute):
    def call_itself(version):
        import genum_dask

        genum_dask.__version__ = version

    worker = min(client.nthreads())
    client.run(call_itself, "0.0.7", workers=[worker])
    try:
        with pytest.raises(RuntimeError, match=f"{genum_dask.__version__}.*{worker} has 0.0.7"):
            histogram(slowly(0), compute=compute)
    finally:
        client.run(call_itself, genum_dask.__version__)
    assert histogram(slowly(0)).n == len(VALUES)
