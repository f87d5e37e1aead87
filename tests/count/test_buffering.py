"""Rows of small partitions wait, and the answer is that of counting them all at once."""

import functools
import gc
import weakref

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from dask.sizeof import sizeof
from hypothesis import given, settings
from hypothesis import strategies as st

from examples.flights import package_file, partitions_by_day
from genum_dask import density, histogram, profile, quantile, summarize
from genum_dask.count import buffering
from genum_dask.count.aligned import ColumnSpec
from genum_dask.count.column_reduction import summarizing
from genum_dask.count.scan_options import ScanOptions
from genum_dask.count.summary import MAX_CELLS
from genum_dask.sources.frames import read_table
from genum_dask.sources.read_request import ReadRequest
from genum_dask.tables.scan import ScanRequest
from genum_dask.tables.scan_reduction import profiling

from ..support import in_pieces

RNG = np.random.default_rng(0)
SUMMARIZING = summarizing("x", ScanOptions(None, MAX_CELLS))
TABLE = pd.DataFrame(
    {
        "normal": np.where(RNG.random(9000) < 0.1, np.nan, RNG.standard_normal(9000)),
        "small": RNG.poisson(3, 9000),
        "time": pd.to_datetime(RNG.integers(0, 10**9, 9000), unit="s", utc=True),
        "token": [f"t{number}" for number in RNG.integers(0, 10**6, 9000)],
        "word": RNG.choice(["a", "b", None], 9000),
    }
)


def started(data, weights=None):
    reading = ColumnSpec(("x",), None if weights is None else "frequency")
    return buffering.start(SUMMARIZING, reading.read(data, weights))


def enough(monkeypatch, rows):
    monkeypatch.setattr(buffering, "_ENOUGH_ROWS", rows)
    monkeypatch.setattr(buffering, "_ENOUGH_BYTES", 8 * rows)


def test_rows_of_many_values_are_buffered_until_they_are_enough():
    parts = [started(RNG.standard_normal(250_000)) for _ in range(8)]
    few, all_of_them = (buffering.advance(SUMMARIZING, some) for some in (parts[:2], parts))
    assert (len(few.states), len(few.buffers)) == (0, 2)
    assert ([state.n for state in all_of_them.states], all_of_them.buffers) == ([2_000_000], [])


@pytest.mark.parametrize(
    "values", [RNG.poisson(20, 250_000), RNG.standard_normal(2_000_000)], ids=["few", "large"]
)
def test_few_values_and_large_partitions_are_counted_at_once(values):
    partial = started(values)
    assert ([state.n for state in partial.states], partial.buffers) == ([len(values)], [])


@settings(max_examples=20)
@given(
    st.lists(st.integers(0, 9000), max_size=20),
    st.sampled_from([1, 700, 4000, 10**6]),
    st.sampled_from(["normal", "small", "time"]),
    st.sampled_from([50, MAX_CELLS]),
)
def test_a_column_has_one_answer_however_its_rows_wait(cuts, rows, name, max_cells):
    frame = in_pieces(TABLE[["normal", "small", "time"]], cuts)
    with pytest.MonkeyPatch.context() as monkeypatch:
        enough(monkeypatch, rows)
        for call in (summarize, histogram):
            lazy = call(
                frame[name], weights=frame.small, weighting="frequency", max_cells=max_cells
            )
            assert lazy == call(
                TABLE[name], weights=TABLE.small, weighting="frequency", max_cells=max_cells
            )
        middle = quantile(frame[name], 0.3, "lower", max_cells=max_cells)
    assert middle == TABLE[name].quantile(0.3, "lower")


def test_a_density_is_the_same_from_waiting_rows():
    lazy = density(dd.from_pandas(TABLE.normal, npartitions=30))
    assert lazy.pdf([-1, 0, 2]).tolist() == density(TABLE.normal).pdf([-1, 0, 2]).tolist()


@pytest.mark.parametrize("by", [None, "word"])
@pytest.mark.parametrize("rows", [1, 3000, 10**6])
def test_a_table_has_one_profile_however_its_rows_wait(monkeypatch, by, rows):
    enough(monkeypatch, rows)
    lazy = profile(in_pieces(TABLE, [0, 5, 1200, 2500, 4000, 4000, 7000]), by=by)
    expected = profile(TABLE, by=by)
    assert lazy == expected
    pd.testing.assert_frame_equal(lazy.to_pandas(), expected.to_pandas())


def test_buffered_rows_may_differ_in_type():
    parts = [np.arange(5), np.array([0.5, np.nan]), pa.nulls(3), np.array([7], np.uint8)]
    total = buffering.finish(SUMMARIZING, [started(part) for part in parts])
    assert total.cells()[0].tolist() == [0, 0.5, 1, 2, 3, 4, 7]
    assert (total.n, total.n_missing) == (7, 4)


def test_waiting_weights_do_not_overflow_in_silence():
    parts = [started(np.array([1.0]), np.array([2**61])) for _ in range(5)]
    with pytest.raises(OverflowError, match=r"2\*\*63"):
        buffering.finish(SUMMARIZING, parts)


def test_buffered_rows_do_not_keep_the_other_columns_alive():
    block = RNG.standard_normal((20, 50_000))
    alive = weakref.ref(block)
    partial = started(pd.DataFrame(block.T, copy=False)[3])
    del block
    gc.collect()
    assert [buffer.length for buffer in partial.buffers] == [50_000]
    assert alive() is None


def test_a_table_keeps_only_the_columns_that_are_buffered():
    block = np.vstack([RNG.standard_normal(50_000), RNG.poisson(3, (19, 50_000))])
    alive = weakref.ref(block)
    frame = pd.DataFrame(block.T, copy=False).add_prefix("c")
    partial = buffering.start(
        profiling(ScanRequest(None, MAX_CELLS, 1)).reduction, read_table(frame, ReadRequest())
    )
    del block, frame
    gc.collect()
    assert [buffer.nbytes for buffer in partial.buffers] == [8 * 50_000]
    assert alive() is None


def test_the_flights_by_day_have_the_bins_of_the_whole_table():
    flights = pd.read_csv(package_file("flights.csv.zip"))
    days = partitions_by_day(flights)
    assert days.npartitions == 365
    assert histogram(days.dep_delay).to_json() == histogram(flights.dep_delay).to_json()


def test_buffered_rows_do_not_keep_a_larger_arrow_buffer_alive():
    before = pa.total_allocated_bytes()
    partial = started(pa.compute.add(pa.array(RNG.standard_normal(10**6)), 1).slice(0, 50_000))
    assert [buffer.length for buffer in partial.buffers] == [50_000]
    assert pa.total_allocated_bytes() - before < 10**6


def test_the_size_of_a_partial_result_is_that_of_its_rows_and_cells():
    advance = functools.partial(buffering.advance, SUMMARIZING)
    rows = started(RNG.standard_normal(50_000), np.ones(50_000, int))
    cells = started(np.arange(200_000) % 1000)
    assert sizeof(rows) == 16 * 50_000
    assert sizeof(advance([rows, rows, cells])) == pytest.approx(32 * 50_000 + 24_000, abs=1000)


@pytest.mark.parametrize(
    ("width", "second", "is_kept"), [(2, 1, True), (2, 0, False), (3, 1, False)]
)
def test_two_columns_wait_without_a_copy_only_if_they_fill_their_block(width, second, is_kept):
    block = RNG.standard_normal((width, 1000))
    columns = [block[0], block[second]]
    own = [buffering.compact_copy(column, columns) for column in columns]
    assert np.array_equal(own, columns)
    assert [np.shares_memory(column, block) for column in own] == [is_kept, is_kept]
