"""A row gets its own key and weight, or the call is refused. There is no third outcome."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genum_dask import histogram, histogram2d, quantile

from ..support import refuse_to_compute

FILES, ROWS = 6, 40
RNG = np.random.default_rng(0)
# `id` tells a row, and `k` follows from `x`, so any wrong pairing changes the counts.
FRAME = pd.DataFrame({"id": np.arange(FILES * ROWS), "x": RNG.integers(0, 40, FILES * ROWS)})
FRAME = FRAME.assign(k=FRAME.x // 10, w=FRAME.x % 3, note="some text", noise=0.5)
REFUSAL = r"do not align.*one Dask DataFrame"
pytestmark = pytest.mark.filterwarnings("ignore:`meta` is not specified")


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    """By the kind of their labels: each frame in Dask, and in pandas."""
    folder = tmp_path_factory.mktemp("files")
    for part in range(FILES):
        FRAME[part * ROWS :][:ROWS].to_parquet(folder / f"{part}.parquet", index=False)
    days = FRAME.set_axis(FRAME.id.to_numpy() // 8)
    return {
        "files": (dd.read_parquet(folder), FRAME.set_axis(FRAME.id.to_numpy() % ROWS)),
        "repeating": (dd.from_pandas(days, npartitions=FILES), days),
        "unique": (dd.from_pandas(FRAME, npartitions=FILES), FRAME),
    }


def lazily(step):
    return lambda rows, *args: step(rows, *args) if hasattr(rows, "dask") else rows


FRAME_STEPS = {
    "persist": lazily(lambda frame: frame.persist()),
    "filter": lambda frame: frame[frame.x != 7],
    "empty a partition": lambda frame: frame[frame.id >= ROWS],
    "fewer partitions": lazily(lambda frame: frame.repartition(npartitions=2)),
    "more partitions": lazily(lambda frame: frame.repartition(npartitions=9)),
    "shuffle": lazily(lambda frame: frame.shuffle("w")),
}
COLUMN_STEPS = {
    "nothing": lambda column, frame: column,
    "persist": lazily(lambda column, frame: column.persist()),
    "filter": lambda column, frame: column[frame.x != 11],
    "empty a partition": lambda column, frame: column[frame.id >= 2 * ROWS],
    "repartition": lazily(lambda column, frame: column.repartition(npartitions=3)),
    "one partition": lazily(lambda column, frame: column.repartition(npartitions=1)),
    "reverse": lazily(lambda column, frame: column.partitions[::-1].clear_divisions()),
    "transform": lambda column, frame: frame.groupby("x")[column.name].transform("max"),
}


def recount(hs, values, keys):
    return {key: np.histogram(values[keys == key], hs.edges)[0].tolist() for key in set(keys)}


def counts(hs):
    return {key: h.counts.tolist() for key, h in hs.items()}


@settings(max_examples=120)
@given(
    st.sampled_from(["files", "repeating", "unique"]),
    st.lists(st.sampled_from(list(FRAME_STEPS)), max_size=2),
    st.sampled_from(list(COLUMN_STEPS)),
    st.sampled_from([*COLUMN_STEPS, "index"]),
)
def test_any_columns_give_pandas_answer_or_our_refusal(frames, labels, steps, of_data, of_keys):
    lazy, eager = frames[labels]
    for step in steps:
        lazy, eager = FRAME_STEPS[step](lazy), FRAME_STEPS[step](eager)
    data = COLUMN_STEPS[of_data](lazy.x, lazy)
    keys = lazy.index % 3 if of_keys == "index" else COLUMN_STEPS[of_keys](lazy.k, lazy)
    try:
        hs = histogram(data, by=keys)
    except ValueError as error:
        assert "do not align" in str(error) and "one Dask DataFrame" in str(error)
        assert of_data != "nothing" or of_keys not in ("nothing", "index")
        return
    rows = eager[eager.id.isin(COLUMN_STEPS[of_data](eager.id, eager))]
    rows = eager if of_data == "transform" else rows
    expected = rows.index % 3 if of_keys == "index" else rows.k
    assert counts(hs) == recount(hs, rows.x.to_numpy(), expected.to_numpy())
    assert hs.total.n_missing == 0


@pytest.mark.parametrize("step", ["persist", "repartition", "reverse", "transform", "cumcount"])
def test_a_column_of_another_frame_is_refused_before_any_read(frames, step):
    frame, _ = frames["files"]
    other = (
        frame.groupby("k").cumcount() if step == "cumcount" else COLUMN_STEPS[step](frame.k, frame)
    )
    with dask.config.set(scheduler=refuse_to_compute):
        for call in (
            lambda: histogram(frame.x, by=other),
            lambda: histogram(other, weights=frame.w, compute=False),
            lambda: quantile(frame.x, 0.5, weights=other),
            lambda: histogram2d(frame.x, other),
        ):
            with pytest.raises(ValueError, match=REFUSAL):
                call()


@pytest.mark.parametrize("step", ["persist", "repartition", "one partition"])
def test_unique_labels_in_known_divisions_prove_the_pairing(frames, step):
    frame, _ = frames["unique"]
    keys, kept = COLUMN_STEPS[step](frame.k, frame), FRAME[FRAME.id >= 100]
    assert histogram(frame.x, by=keys) == histogram(FRAME.x, by=FRAME.k)
    assert histogram(frame.x[frame.id >= 100], by=keys) == histogram(kept.x, by=kept.k)


def test_a_filter_that_empties_a_partition_invents_no_rows(frames):
    frame, _ = frames["unique"]
    ids, kept = frame.id + 2**60, FRAME[FRAME.id >= 100]
    h = histogram(ids[frame.id >= 100], weights=frame.w, weighting="frequency")
    assert h == histogram((kept.id + 2**60).repeat(kept.w))
    with pytest.raises(ValueError, match=REFUSAL):
        histogram(frame.x, by=frame.k[frame.id >= 100])


@pytest.mark.parametrize("labels", ["files", "repeating", "unique"])
def test_arithmetic_on_the_index_keeps_its_rows(frames, labels):
    frame, eager = frames[labels]
    h = histogram(frame.index % 10, weights=frame.w, weighting="frequency")
    assert h == histogram(np.repeat(eager.index % 10, eager.w))
    assert histogram2d(frame.index % 10, frame.x) == histogram2d(eager.index % 10, eager.x)


def test_a_part_of_an_index_of_times_is_a_key():
    eager = FRAME.set_axis(pd.date_range("2020", periods=len(FRAME)))
    frame = dd.from_pandas(eager, npartitions=4)
    assert histogram(frame.x, by=frame.index.month) == histogram(eager.x, by=eager.index.month)


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_key_that_needs_the_whole_frame_keeps_its_rows(frames, shuffled):
    """Dask would read `x` apart from it, in other partitions or through a shuffle of its own."""
    frame, _ = frames["files"]
    frame = frame.set_index("w") if shuffled else frame
    keys = frame.apply(lambda row: row.x // 10, axis=1, meta=("key", int))
    assert histogram(frame.x, by=keys) == histogram(FRAME.x, by=FRAME.k)
    lazy = histogram(frame.x, weights=keys, weighting="frequency", compute=False)
    assert lazy.compute() == histogram(FRAME.x.repeat(FRAME.k))


@pytest.mark.parametrize("labels", ["files", "repeating"])
def test_large_partitions_give_the_same_groups(frames, labels, monkeypatch):
    frame, eager = frames[labels]
    monkeypatch.setattr("genum_dask.engines.passes._LARGE_PARTITION", 1)
    assert histogram(frame.x, by=frame.k) == histogram(eager.x, by=eager.k)
    assert histogram(frame.index, by=frame.k) == histogram(eager.index, by=eager.k)


@pytest.mark.parametrize("large", [1, 10**6])
def test_only_the_columns_of_a_call_are_read_from_parquet(tmp_path, monkeypatch, large):
    monkeypatch.setattr("genum_dask.engines.passes._LARGE_PARTITION", large)
    for part in range(3):
        pq.write_table(pa.Table.from_pandas(FRAME), path := tmp_path / f"{part}.parquet")
        with path.open("r+b") as file:
            file.seek(4)  # the first page of id
            file.write(b"\xff" * 200)
    frame = dd.read_parquet(tmp_path)
    kept = frame[frame.w > 0]
    assert histogram(kept.x.cumsum(), by=kept.k + 1).total.n == 3 * (FRAME.w > 0).sum()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_masked_weight_or_key_that_broadcasts_is_missing(lazy):
    data = da.from_array(RNG.normal(size=(6, 4)), (2, 3))
    masked = np.ma.array([1.5, 1e20, 2.5, 1.5], mask=[0, 1, 0, 0])
    masked = da.from_array(masked, 2) if lazy else masked
    h = histogram(data, weights=masked)
    assert (h.n, h.n_missing, h.counts.sum()) == (18, 6, 33)
    assert {key: h.n for key, h in histogram(data, by=masked).items()} == {1.5: 12, 2.5: 6, None: 6}
