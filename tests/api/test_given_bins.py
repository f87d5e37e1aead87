"""`bins=` counts as NumPy does, in one pass, and results on the same edges add."""

import pickle

import astropy.units as u
import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import Histogram, Histogram2D, Histograms, histogram, histogram2d

from ..support import in_pieces, refuse_to_compute, weighted_by
from .test_groups import AIR, AREA, COLUMNS, FRAME

EDGES = np.array([-1, -0.5, 0, 2, 3])
halves = st.integers(-8, 8).map(lambda n: n / 2)
rows = st.lists(
    st.tuples(
        halves | st.sampled_from([np.nan, np.inf]),
        halves,
        st.sampled_from("ab"),
        st.integers(0, 3),
        st.sampled_from([0, 1, 2, 0.25, -0.5]),
    ),
    min_size=1,
    max_size=30,
)
edges = st.lists(halves, min_size=2, max_size=6, unique=True).map(sorted)


def frames(rows, data):
    frame = pd.DataFrame(rows, columns=["x", "y", "key", "k", "w"]).astype({"w": float})
    frame.loc[0, "w"] = 0.75  # So the weights are sampling weights, though most are whole.
    return frame, in_pieces(frame, data.draw(st.lists(st.integers(0, len(frame)), max_size=3)))


@given(rows, edges, st.sampled_from([None, "k", "w"]), st.data())
def test_groups_are_counted_as_numpy_counts_them(rows, edges, weights, data):
    frame, lazy = frames(rows, data)
    with dask.config.set(scheduler="sync"):
        hs = histogram(lazy.x, by=lazy.key, bins=edges, **weighted_by(lazy, weights))
    assert hs.total == histogram(frame.x, bins=edges, **weighted_by(frame, weights))
    for key, group in frame.groupby("key"):
        finite = group[np.isfinite(group.x)]
        own = finite[weights] if weights else np.ones(len(finite))
        squares, rows = (own**2, np.ones(len(finite))) if weights == "w" else (own, own)
        assert hs[key].counts.tolist() == np.histogram(finite.x, edges, weights=own)[0].tolist()
        assert (
            hs[key].variances.tolist() == np.histogram(finite.x, edges, weights=squares)[0].tolist()
        )
        assert hs[key].n_outside == rows[~finite.x.between(edges[0], edges[-1])].sum()
    assert str(hs)


@given(rows, edges, edges, st.sampled_from([None, "k", "w"]), st.data())
def test_pairs_are_counted_as_numpy_counts_them(rows, xedges, yedges, weights, data):
    frame, lazy = frames(rows, data)
    with dask.config.set(scheduler="sync"):
        h = histogram2d(lazy.x, lazy.y, bins=(xedges, yedges), **weighted_by(lazy, weights))
    finite = frame[np.isfinite(frame.x)]
    own = weights and finite[weights]
    expected = np.histogram2d(finite.x, finite.y, (xedges, yedges), weights=own)[0]
    assert h.counts.tolist() == expected.tolist()
    assert str(h)


@given(rows, edges, st.sampled_from([None, "k", "w"]), st.integers(0, 30))
def test_the_sum_of_parts_is_the_whole(rows, edges, weights, cut):
    frame = pd.DataFrame(rows, columns=["x", "y", "key", "k", "w"])

    def results(part):
        options = weighted_by(part, weights) | ({"weighting": "sampling"} if weights == "w" else {})
        return [
            histogram(part.x, bins=edges, **options),
            histogram(part.x, by=part.key, bins=edges, **options),
            histogram2d(part.x, part.y, bins=(edges, edges), **options),
        ]

    for whole, *parts in zip(
        results(frame), results(frame[:cut]), results(frame[cut:]), strict=True
    ):
        assert sum(parts) == whole
        assert type(whole).from_json(sum(parts).to_json()) == whole


@pytest.mark.parametrize("name", COLUMNS)
def test_a_result_gives_its_own_counts_again(name):
    h = histogram(COLUMNS[name])
    for bins in (h, h.edges):
        again = histogram(COLUMNS[name], bins=bins)
        assert (again, again.method) == (h, "given")
    doubled = pickle.loads(pickle.dumps(h + again))
    assert (doubled.counts.tolist(), doubled.levels) == ((2 * h.counts).tolist(), ())
    assert str(doubled)


def test_a_pair_keeps_the_cells_of_its_picture():
    old, new = FRAME[:2000], FRAME[2000:]
    h = histogram2d(old.x, old.w)
    assert str(histogram2d(old.x, old.w, bins=h)).splitlines()[1:9] == str(h).splitlines()[1:9]
    total = h + histogram2d(new.x, new.w, bins=h)
    assert total == histogram2d(FRAME.x, FRAME.w, bins=(h.xedges, h.yedges))
    assert total.plot().collections[0].get_array().size > h.counts.size


def test_it_is_one_pass_and_may_be_lazy():
    reads = []
    lazy = dd.from_map(lambda at: reads.append(at) or FRAME[at::4], range(4), meta=FRAME[:0])
    with dask.config.set(scheduler=refuse_to_compute):
        results = [
            histogram(lazy.x, bins=EDGES, weights=lazy.w, compute=False),
            histogram(lazy.x, bins=EDGES, by=lazy.key, weights=lazy.w, compute=False),
            histogram2d(lazy.x, lazy.w, bins=(EDGES, EDGES), compute=False),
        ]
    for result, kind in zip(results, (Histogram, Histograms, Histogram2D), strict=True):
        reads.clear()
        assert (type(result.compute()), sorted(reads)) == (kind, [0, 1, 2, 3])
    field = histogram(
        AIR.chunk(time=2), by="time", weights=AREA, bins=[200, 280, 300], compute=False
    )
    assert field.compute().counts.sum(axis=1) == pytest.approx(np.full(5, 12 * float(AREA.sum())))


def test_whole_weights_raise_the_question_unless_they_are_a_table_of_counts():
    with pytest.raises(ValueError, match='weighting="frequency"'):
        histogram(FRAME.x, weights=FRAME.k, bins=EDGES)
    assert histogram([0, 1, 2], weights=[5, 7, 9], bins=EDGES).n == 21


def test_rows_weigh_1_beside_sampling_weights():
    total = histogram([0, 0], bins=[0, 1]) + histogram([1], weights=[0.5], bins=[0, 1])
    assert (total.weighting, total.n, *total.counts, *total.variances) == ("sampling", 3, 2.5, 2.25)


def test_a_sum_of_groups_keeps_the_order_of_categories_and_the_extremes():
    def grouped(values, keys):
        keys = pd.Categorical(keys, ["low", "mid", "high"], ordered=True)
        return histogram(values, by=keys, bins=[0, 10])

    total = grouped([1, 2], ["low", "high"]) + grouped([3, 4, 5], ["low", "mid", "high"])
    assert (list(total), total["high"].quantile([0, 1]).tolist()) == (
        ["low", "mid", "high"],
        [2, 5],
    )


def test_edges_with_units_and_zones():
    lengths = [500, 1500] * u.m
    assert histogram(lengths, bins=[0, 1, 3] * u.km).counts.tolist() == [1, 1]
    times = pd.Series(pd.date_range("2024-01-01", periods=48, freq="h", tz="Asia/Tokyo"))
    days = pd.date_range("2024-01-01", periods=3, tz="UTC")
    assert histogram(times, bins=days).counts.tolist() == [24, 15]
    with pytest.raises(TypeError, match="time zone"):
        histogram(times, bins=days.tz_localize(None))
    with pytest.raises(ValueError, match="data are in degC, but the bins are in K"):
        histogram(AIR.assign_attrs(units="degC"), bins=histogram(AIR))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": 10}, "np.linspace"),
        ({"bins": "auto"}, "np.linspace"),
        ({"bins": [1, 1]}, "increase"),
        ({"bins": [0, np.inf]}, "n_outside"),
        ({"bins": ["a", "b"]}, "holds text"),
        ({"bins": histogram([])}, "no bins"),
        ({"bins": pd.date_range("2024", periods=2)}, "bins are of timestamp"),
        ({"bins": EDGES, "max_bins": 5}, "max_bins has no meaning with bins"),
        ({"bins": EDGES, "range": (0, 1)}, "range has no meaning with bins"),
    ],
)
def test_a_mistake_is_named_before_any_data_is_read(options, message):
    refused = pytest.raises((TypeError, ValueError), match=message)
    with dask.config.set(scheduler=refuse_to_compute), refused:
        histogram(da.arange(9), **options)


def test_what_cannot_be_added_is_refused():
    with pytest.raises(ValueError, match="same edges"):
        histogram([1], bins=[0, 1]) + histogram([1], bins=[0, 2])
    one, two = (histogram([1], by=by, bins=[0, 1]) for by in (["a"], [["a"], ["b"]]))
    with pytest.raises(ValueError, match="grouped in the same way"):
        one + two
    with pytest.raises(TypeError, match="unsupported"):
        one + one.total
    with pytest.raises(TypeError, match="a pair of the edges"):
        histogram2d([1], [1], bins=EDGES)
    with pytest.raises(ValueError, match="Give bins, or leave compute out"):
        histogram2d([1], [1], compute=False)
