"""One answer, from one pass, whatever the collection and the scheduler."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from genum_dask import histogram, summarize

from ..support import refuse_to_compute

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {"x": RNG.standard_normal(6000), "k": RNG.poisson(3, 6000), "label": ["a", "b"] * 3000}
)


@pytest.fixture
def frame():
    return dd.from_pandas(FRAME, npartitions=11)


@pytest.fixture
def no_compute():
    with dask.config.set(scheduler=refuse_to_compute):
        yield


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("scheduler", ["sync", "threads", "processes"])
@pytest.mark.parametrize("max_cells", [64, 2**18])
def test_every_scheduler_gives_the_answer_in_memory(frame, processes, scheduler, max_cells):
    expected = histogram(FRAME.x, max_cells=max_cells)
    with dask.config.set(scheduler=scheduler, pool=processes if scheduler == "processes" else None):
        assert histogram(frame.x, max_cells=max_cells) == expected
        assert histogram(frame.x.values, max_cells=max_cells, compute=False).compute() == expected


@settings(max_examples=25)
@given(
    st.lists(st.integers(0, 6000), max_size=12), st.sampled_from([8, 200, None]), st.integers(0, 99)
)
def test_any_order_and_chunking_gives_one_answer(cuts, max_cells, seed):
    values = FRAME.x.round(2).to_numpy()
    expected = histogram(values, max_cells=max_cells)
    values = np.random.default_rng(seed).permutation(values)
    chunks = tuple(np.diff([0, *sorted(cuts), 6000]).tolist())
    assert histogram(da.from_array(values, (chunks,)), max_cells=max_cells) == expected


def test_an_index_is_a_column(frame):
    assert histogram(frame.set_index("x").index) == histogram(FRAME.x)


@pytest.mark.parametrize("shape", [(20, 300), (10, 20, 30)])
def test_arrays_of_any_shape_are_flattened(shape):
    array = da.from_array(FRAME.x.to_numpy().reshape(shape), chunks=7)
    assert histogram(array) == histogram(xr.DataArray(array)) == histogram(FRAME.x)
    assert histogram(array.sum()).n == 1


def test_large_chunks_merge_in_pairs_to_the_same_summary():
    grid = np.random.default_rng(0).standard_normal((3000, 2000))
    assert summarize(da.from_array(grid, chunks=1000)) == summarize(grid)


def test_empty_chunks_of_unknown_size():
    x = da.arange(1000, chunks=100)
    assert histogram(x[x > 850]) == histogram(np.arange(851, 1000))
    assert len(histogram(x[x > 5000])) == 0


def test_masked_chunks_are_missing():
    h = histogram(da.ma.masked_less(da.arange(100, chunks=30), 40))
    assert (h.n, h.n_missing) == (60, 40)


def test_a_column_that_is_int_here_and_float_there():
    parts = [pd.Series([1, 2, 2, 3] * 50), pd.Series([1.5, np.nan] * 50), pd.Series([], dtype=int)]
    column = dd.from_map(lambda part: part, parts, meta=parts[0][:0], enforce_metadata=False)
    assert histogram(column) == histogram(pd.concat(parts))


@pytest.mark.parametrize(
    "dtype", ["Int32", "float32", "category", "int64[pyarrow]", "M8[s]", "m8[ms]", "boolean"]
)
def test_typed_partitions_are_as_in_memory(frame, dtype):
    cast = (lambda k: k > 2) if dtype == "boolean" else (lambda k: k)
    assert histogram(cast(frame.k).astype(dtype)) == histogram(cast(FRAME.k).astype(dtype))


def test_two_thousand_tiny_partitions():
    assert histogram(dd.from_pandas(FRAME.x, npartitions=2000)) == histogram(FRAME.x)


def test_weights_stay_with_their_rows(frame, tmp_path):
    expected = histogram(np.repeat(FRAME.x, FRAME.k))
    frame.to_parquet(tmp_path)
    stored = dd.read_parquet(tmp_path)
    assert histogram(stored.x, weights=stored.k, weighting="frequency") == expected
    assert (
        histogram(frame.set_index("x").index, weights=frame.set_index("x").k, weighting="frequency")
        == expected
    )
    x, k = FRAME.x.to_numpy(), FRAME.k.to_numpy()
    assert (
        histogram(da.from_array(x, 700), weights=da.from_array(k, 1100), weighting="frequency")
        == expected
    )
    assert histogram(da.from_array(x, 700), weights=k, weighting="frequency") == expected


def test_each_partition_is_read_once_even_for_two_histograms():
    reads = []

    def read(part):
        reads.append(part)
        return FRAME[["x", "k"]][part::5]

    frame = dd.from_map(read, range(5), meta=FRAME[["x", "k"]][:0])
    histogram(frame.x)
    assert sorted(reads) == [0, 1, 2, 3, 4]
    reads.clear()
    lazy = histogram(frame.x, compute=False), histogram(frame.k, compute=False)
    assert not reads
    assert dask.compute(*lazy) == (histogram(FRAME.x), histogram(FRAME.k))
    assert sorted(reads) == [0, 1, 2, 3, 4]


def test_two_lazy_results_share_the_chunks_of_an_array():
    reads = []

    def read(block):
        reads.append(int(block[0]))
        return block

    x = da.arange(300, chunks=100).map_blocks(read, meta=np.empty(0, int))
    h, summary = dask.compute(histogram(x, compute=False), summarize(x % 7, compute=False))
    assert (h.n, summary.max, sorted(reads)) == (300, 6, [0, 100, 200])


def test_only_the_column_asked_for_is_read_from_parquet(tmp_path):
    path = tmp_path / "data.parquet"
    pq.write_table(pa.Table.from_pandas(FRAME[["k", "x"]]), path)
    with path.open("r+b") as file:
        file.seek(4)  # the first page of k
        file.write(b"\xff" * 200)
    frame = dd.read_parquet(path)
    assert histogram(frame.x) == histogram(frame.x, compute=False).compute() == histogram(FRAME.x)
    with pytest.raises(OSError):
        histogram(frame.k)


def test_data_in_memory_can_be_lazy_too():
    assert summarize([1, 2, 2], compute=False).compute() == summarize([2, 1, 2])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "sturges"}, ValueError, "Unknown method 'sturges'. Use one of 'genum'"),
        ({"scale": "sqrt"}, ValueError, "Unknown scale"),
        ({"search": "best"}, ValueError, "Unknown search"),
        ({"max_bins": 0}, ValueError, "max_bins must be"),
        ({"max_bins": 2.5}, TypeError, "max_bins must be"),
        ({"max_cells": 1}, ValueError, "max_cells must be"),
        ({"range": (2, 1)}, ValueError, "low <= high"),
        ({"range": 3}, TypeError, "range must be a pair"),
        ({"epsilon": pd.Timedelta("1s")}, TypeError, "epsilon is a duration"),
        ({"epsilon": True}, TypeError, "epsilon must be"),
        *(
            ({"epsilon": epsilon}, ValueError, "epsilon must be a positive, finite number")
            for epsilon in (0, -1, np.inf, np.nan, "fine")
        ),
    ],
)
def test_a_bad_option_is_refused_before_any_read(frame, no_compute, options, error, message):
    with pytest.raises(error, match=message):
        histogram(frame.x, **options)


def test_a_bad_type_is_refused_before_any_read(frame, no_compute):
    with pytest.raises(TypeError, match=r"Column 'label' holds text.*to_numeric"):
        histogram(frame.label)
    with pytest.raises(TypeError, match=r"whole DataFrame.*profile"):
        histogram(frame)
    with pytest.raises(TypeError, match="complex numbers"):
        histogram(da.ones(4, dtype=complex))
    with pytest.raises(TypeError, match="weights of column 'x' hold text"):
        histogram(frame.x, weights=frame.label)
    with pytest.raises(TypeError, match="must be a Dask Series"):
        histogram(frame.x, weights=FRAME.k)


@pytest.mark.parametrize(("weight", "flaw"), [(-1, "negative"), (0.5, "fractional")])
def test_bad_weights_name_the_column(frame, weight, flaw):
    with pytest.raises(ValueError, match=f"column 'x' hold the {flaw} value"):
        histogram(frame.x, weights=frame.k * weight, weighting="frequency")


def test_lists_name_the_column():
    with pytest.raises(TypeError, match="Column 'tags' holds lists"):
        histogram(pd.Series([[1], [2, 3]], name="tags"))
