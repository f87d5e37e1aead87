"""`histogram2d`: counts that equal NumPy's recount, and pictures of the true counts."""

import io
import itertools
import json
import pickle

import dask.array as da
import dask.dataframe as dd
import hist
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from benchmarks.columns import table
from benchmarks.pairs import LAWS, distance
from genum_dask import Histogram2D, histogram2d
from genum_dask.pickling import record_of

from ..support import ROOT, in_pieces, notes_on, weighted_by
from .test_groups import AIR, AREA, COLUMNS, FRAME

RNG = np.random.default_rng(1)
PAIRS = FRAME.assign(y=(FRAME.x + RNG.normal(size=4000)).round(1).mask(RNG.random(4000) < 0.1))


def recount(x, y, xedges, yedges, weights=None):
    """As `np.histogram2d`, but in the columns' own types."""
    places = []
    for values, edges in ((x, xedges), (y, yedges)):
        places.append(np.searchsorted(edges, values, "right") - (values == edges[-1]))
    counts = np.zeros((len(xedges) + 1, len(yedges) + 1))
    np.add.at(counts, tuple(places), 1 if weights is None else weights)
    return counts[1:-1, 1:-1]


def axes():
    return Figure().subplots()


@settings(max_examples=15)
@given(
    st.lists(st.integers(0, 4000), max_size=9),
    st.sampled_from([None, "k", "w"]),
    st.sampled_from([None, ((-1, 2), None), ((None, 0.5), (-0.95, 1))]),
    st.integers(0, 99),
)
def test_any_order_and_partitioning_gives_numpys_counts(cuts, weights, ranges, seed):
    lazy = in_pieces(PAIRS.sample(frac=1, random_state=seed).reset_index(drop=True), cuts)
    h, expected = (
        histogram2d(f.x, f.y, **weighted_by(f, weights), range=ranges) for f in (lazy, PAIRS)
    )
    assert weights == "w" or h.to_json() == expected.to_json()
    assert [*h.xedges, *h.yedges] == [*expected.xedges, *expected.yedges]
    each = np.ones(4000) if weights is None else PAIRS[weights]
    for found, power in ((h.counts, 1), (h.variances, 1 + (weights == "w"))):
        by_numpy = np.histogram2d(PAIRS.x, PAIRS.y, (h.xedges, h.yedges), weights=each**power)[0]
        assert found == pytest.approx(by_numpy)
    assert h.n + h.n_missing + h.n_outside == (PAIRS.k.sum() if weights == "k" else 4000)


@pytest.mark.parametrize(("first", "second"), list(itertools.pairwise([*COLUMNS, "cents"])))
def test_every_kind_of_column_serves_on_either_axis(first, second):
    x, y = COLUMNS[first], COLUMNS[second]
    h = histogram2d(x, y)
    assert h == histogram2d(da.from_array(x, 700), y)
    assert h.counts.tolist() == recount(x, y, h.xedges, h.yedges).tolist()
    assert h.n == h.counts.sum() == 4000
    record = record_of(h)
    edges = (
        b.type.present(c.edges) for b, c in zip((record.x, record.y), record.cells, strict=True)
    )
    assert record.cell_counts.tolist() == recount(x, y, *edges).tolist()
    # No picture reaches past 1e300, and its note says so.
    assert record.cell_counts.sum() > 0.85 * 4000 or "(100%)" in str(h)
    for copy in (Histogram2D.from_json(h.to_json()), pickle.loads(pickle.dumps(h))):
        assert (copy, str(copy), copy._repr_svg_()) == (h, str(h), h._repr_svg_())
    h.plot(axes()).figure.savefig(io.BytesIO())
    assert h.to_pandas()["count"].sum() == 4000


@pytest.mark.parametrize("make", [list, pa.array, pl.Series, pd.Series])
def test_columns_of_any_library(make):
    x, y = PAIRS.x.to_numpy(), PAIRS.y.to_numpy()
    assert histogram2d(make(x), make(y)) == histogram2d(x, y)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_takes_turns_until_no_more_would_change_the_bins(monkeypatch, seed):
    x, y = LAWS["normal, correlation 0.8"].draw(np.random.default_rng(seed), 10_000)
    h = histogram2d(x, y)
    monkeypatch.setattr("genum_dask.fit.pairs._MOST_TURNS", 1000)
    assert histogram2d(x, y) == h


def test_zones_are_kept():
    times = pd.Series(pd.date_range("2020", periods=4000, freq="h", tz="Asia/Tokyo"))
    h = histogram2d(PAIRS.k, times)
    assert str(h.yedges.tz) == str(h.to_pandas().y_left.dt.tz) == "Asia/Tokyo"


@pytest.mark.parametrize("chunked", [False, True])
def test_a_coordinate_broadcasts_against_its_field(chunked):
    air = AIR.chunk(time=2) if chunked else AIR
    h = histogram2d(air.lat[::-1], air, weights=AREA)
    lat, area = (part.broadcast_like(AIR).values.ravel() for part in (AIR.lat, AREA))
    assert h.counts == pytest.approx(recount(lat, AIR.values.ravel(), h.xedges, h.yedges, area))
    assert h.plot(axes()).get_ylabel() == "air [K]"


def test_each_row_that_is_not_binned_is_tallied_once():
    x = [1, np.nan, np.inf, np.inf, 50, 50, 2, 1]
    y = [1, np.inf, np.nan, 50, 1, 50, 50, -np.inf]
    h = histogram2d(x, y, range=((0, 9), (0, 9)))
    assert (h.n, h.n_missing, h.n_infinite, h.n_outside) == (1, 2, 2, 3)
    assert h.xedges.tolist() == [0.5, 1.5]


def test_no_edge_reaches_a_row_that_is_outside_both_ranges():
    x = y = np.append(np.tile(np.arange(10.0), 50), 9.2)
    h = histogram2d(x, y, range=((0, 9), (0, 9)))
    assert np.histogram2d(x, y, (h.xedges, h.yedges))[0].sum() == h.n == 500


@pytest.mark.parametrize(("x", "y"), [([], []), ([1, None], [None, 2])])
def test_no_rows_give_a_result(x, y):
    h = histogram2d(x, y)
    assert (h.counts.shape, h.n, h.n_missing) == ((0, 0), 0, len(x))
    assert Histogram2D.from_json(h.to_json()) == h
    assert h.to_pandas().empty
    assert "0 x 0 bins" in str(h)
    assert h.plot(axes()).texts[0].get_text() == "no values to bin"


@pytest.mark.parametrize(
    ("x", "y", "options", "error", "message"),
    [
        ([1, 2], [1], {}, ValueError, "x has 2 values and y has 1"),
        (PAIRS.x, PAIRS.y[1:], {}, ValueError, "do not align"),
        (PAIRS.x, PAIRS.key, {}, TypeError, "Column 'key' holds text"),
        (PAIRS, PAIRS.y, {}, TypeError, "Expected one column"),
        (da.ones(4), da.ones(5), {}, ValueError, "does not align"),
        (dd.from_pandas(PAIRS, 2).x, PAIRS.y, {}, TypeError, "same frame"),
        (dd.from_pandas(PAIRS, 2).x, dd.from_pandas(PAIRS[9:], 2).y, {}, ValueError, "not align"),
        ([1], [1], {"range": (0, 1)}, TypeError, r"\(\(low, high\), \(low, high\)\)"),
        ([1, 2], [1, 2], {"weights": [1, -1]}, ValueError, "sum to zero"),
    ],
)
def test_bad_input_gets_a_clear_error(x, y, options, error, message):
    with pytest.raises(error, match=message):
        histogram2d(x, y, **options)


def test_a_change_in_the_pairing_between_the_passes_is_an_error():
    reads, whole = itertools.count(), PAIRS[["x", "y"]].dropna()

    def read(_):
        return whole.assign(y=np.roll(whole.y, next(reads)))

    frame = dd.from_map(read, [0], meta=whole.head(0))
    with pytest.raises(ValueError, match="'x' or 'y' changed between two passes"):
        histogram2d(frame.x, frame.y)


def test_the_bins_follow_a_dependence_that_the_margins_hide():
    x = RNG.random(20_000)
    assert histogram2d(x, RNG.random(20_000)).counts.shape == (1, 1)
    assert histogram2d(x, (RNG.random(20_000) + (x > 0.5)) / 2).counts.shape == (2, 2)
    law = LAWS["independent Cauchy"]
    assert distance(histogram2d(*law.draw(RNG, 10_000)), law) < 0.156


def test_heaps_give_no_comb():
    wages = table("AER/CPS1988")
    assert len(histogram2d(wages.wage, wages.experience).xedges) < 45


@pytest.mark.parametrize("centre", [(-73.97, 40.75), (-0.1, 51.5), (151.2, -33.9)])
@pytest.mark.parametrize(("rows", "junk"), [(2000, 0.01), (100_000, 0.01), (100_000, 0.03)])
def test_a_city_with_junk_gives_a_picture_of_the_city(centre, rows, junk):
    points = RNG.normal(centre, 0.05, (rows, 2)).round(5)
    points[: int(junk * rows)] = RNG.uniform((-180, -90), (180, 90), (int(junk * rows), 2))
    ax = histogram2d(*points.T).plot(axes())
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "linear")
    for middle, (low, high) in zip(centre, (ax.get_xlim(), ax.get_ylim()), strict=True):
        assert middle - 0.5 < low < middle - 0.1 < middle + 0.1 < high < middle + 0.5
    left_out = rows - ax.collections[0].get_array().sum()
    assert notes_on(ax).startswith(f"{left_out:,.0f} rows")


def test_cells_are_whole_steps_and_one_row_is_visible():
    x, y = RNG.integers(0, 130, 9999), np.append(RNG.normal(size=9998), 5.5)
    (mesh,) = histogram2d(x, y).plot(axes()).collections
    assert set(np.diff(mesh.get_coordinates()[0, :, 0]).tolist()) == {3}
    assert mesh.get_array()[-1].compressed().tolist() == [1]
    assert mesh.norm.vmin == 1
    assert str(histogram2d(x, y)).splitlines()[1].count("·") > 0


def test_few_values_keep_a_linear_axis_and_a_peak_at_zero_stays_one():
    few = RNG.choice([0, 0.01, 0.06, 0.15, 0.25, 0.35, 0.55, 0.9, 1.5], 20_000)
    ax = histogram2d(few, RNG.standard_cauchy(20_000)).plot(axes())
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "asinh")
    (mesh,) = ax.collections
    rows, edges = mesh.get_array().sum(axis=1), np.asarray(mesh.get_coordinates())[:, 0, 1]
    assert rows[edges.searchsorted(0) - 1] > 0.85 * rows.max()


def test_uhi_holds_the_variances():
    h = histogram2d(PAIRS.x, PAIRS.x, weights=PAIRS.w)
    copy = hist.Hist(h.to_uhi())
    assert copy.values().tolist() == h.counts.tolist()
    assert copy.variances().tolist() == h.variances.tolist()
    assert copy.axes[1].edges.tolist() == h.yedges.tolist()


def test_a_stored_histogram_opens():
    text = (ROOT / "tests/fixtures/v1/histogram2d.json").read_text()
    h = Histogram2D.from_json(text)
    assert (h.xedges.tolist(), h.counts.tolist()) == ([-0.5, 1.5, 3.5], [[100, 0], [0, 100]])
    assert "█" in str(h)
    with pytest.raises(ValueError, match="damaged"):
        Histogram2D.from_json(json.dumps(json.loads(text) | {"counts": [[1]]}))
