"""`histogram(x, by=...)`: every group's counts equal a recount, on edges that suit them all."""

import datetime
import decimal
import json
import pickle

import cftime
import dask.array as da
import dask.dataframe as dd
import hist
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.columns import table
from genum_dask import Histogram, Histograms, histogram
from genum_dask.count import second_pass

from ..support import ROOT, assert_recounts, in_pieces, weighted_by, write_parquet

RNG = np.random.default_rng(0)
KEYS = RNG.choice(np.array(["a", "b", "c", None]), 4000)
FRAME = pd.DataFrame(
    {
        "x": np.where(RNG.random(4000) < 0.05, np.nan, RNG.normal(2.0 * (KEYS == "b"), 1)),
        "key": pd.array(KEYS, "string"),
        "k": RNG.poisson(2, 4000),
        "w": RNG.lognormal(size=4000),
        "many": RNG.integers(0, 300, 4000),
    }
)
AIR = xr.DataArray(
    RNG.normal(280 + np.arange(5)[:, None, None], 2, (5, 9, 12)),
    {"time": pd.date_range("2020-01-01", periods=5), "lat": np.linspace(80, -80, 9)},
    ("time", "lat", "lon"),
    name="air",
    attrs={"units": "K"},
).assign_coords(season=("time", ["dry", "dry", "wet", "wet", "dry"]))
AREA = np.cos(np.radians(AIR.lat))
COLUMNS = {
    "cents": RNG.lognormal(3, 1, 4000).round(2),
    "Cauchy": RNG.standard_cauchy(4000),
    "zeros": np.where(RNG.random(4000) < 0.5, 0, RNG.exponential(size=4000)),
    "fill": np.where(RNG.random(4000) < 0.1, -9.99e30, RNG.normal(size=4000)),
    "float32": RNG.normal(size=4000).astype("f4"),
    "vast": RNG.uniform(-1, 1, 4000) * 1.7e308,
    "tiny": RNG.integers(0, 50, 4000) * 5e-324,
    "flag": RNG.random(4000) < 0.5,
    "constant": np.full(4000, 7),
    "int64": RNG.integers(-(2**63), 2**63 - 1, 4000, endpoint=True),
    "ids": 2**62 + RNG.integers(0, 500, 4000),
    "uint64": np.uint64(2**64 - 1) - RNG.integers(0, 99, 4000).astype("u8"),
    "days": np.datetime64("2020-01-01") + RNG.poisson(30, 4000),
    "nanoseconds": np.datetime64("2020-01-01", "ns") + RNG.integers(0, 10**15, 4000),
}


def assert_all_recount(hs, values, keys, weights=None):
    keys = pd.Series(keys, dtype=object)
    weights = np.ones(len(values), int) if weights is None else np.asarray(weights)
    for place, key in enumerate(hs):
        rows = (keys.isna() if key is None else keys == key).to_numpy() & (values == values)
        counts = np.histogram(values[rows], hs.edges, weights=weights[rows])[0]
        squares = np.histogram(values[rows], hs.edges, weights=weights[rows] ** 2)[0]
        assert hs.counts[place] == pytest.approx(counts) == hs[key].counts
        expected = squares if hs.weighting == "sampling" else counts
        assert hs.variances[place] == pytest.approx(expected) == hs[key].variances
    assert hs.total.counts == pytest.approx(hs.counts.sum(axis=0))


@settings(max_examples=20)
@given(
    st.lists(st.integers(0, 4000), max_size=12),
    st.sampled_from([None, "k", "w"]),
    st.sampled_from(["key", "many"]),
    st.sampled_from([40, 2**18]),
    st.integers(0, 99),
)
def test_any_order_and_partitioning_gives_one_recount(cuts, weights, key, max_cells, seed):
    lazy = in_pieces(FRAME.sample(frac=1, random_state=seed).reset_index(drop=True), cuts)
    with pytest.MonkeyPatch.context() as monkeypatch:
        # Partitions then differ in their depth, and are counted at once.
        monkeypatch.setattr(second_pass, "_ROOMY_SLOTS", 2000)
        monkeypatch.setattr(second_pass, "_LEAST_CELLS", 8)
        hs, expected = (
            histogram(f.x, by=f[key], **weighted_by(f, weights), max_cells=max_cells)
            for f in (lazy, FRAME)
        )
    assert (list(hs), hs.edges.tolist()) == (list(expected), expected.edges.tolist())
    assert weights == "w" or hs == expected
    assert_all_recount(hs, FRAME.x.to_numpy(), FRAME[key], weights and FRAME[weights])


@pytest.mark.parametrize("name", COLUMNS)
def test_every_kind_of_column_has_exact_counts_and_pictures(name):
    values = COLUMNS[name]
    hs = histogram(values, by=FRAME.k)
    assert hs == histogram(da.from_array(values, 700), by=FRAME.k.to_numpy())
    for key, h in hs.items():
        assert_recounts(values[FRAME.k == key], h)
        assert h.n == (FRAME.k == key).sum()
        assert Histogram.from_json(h.to_json()) == h
        assert str(h)
    assert Histograms.from_json(hs.to_json()) == hs
    assert str(hs)
    assert hs._repr_svg_()
    assert name != "flag" or len(hs.total) == 2


def test_it_is_a_mapping_with_none_last():
    hs = histogram(FRAME.x, by=FRAME.key)
    assert list(hs) == ["a", "b", "c", None]
    assert ("a" in hs, "z" in hs, [1] in hs, len(hs)) == (True, False, False, 4)
    assert hs[np.nan] == hs[None]
    assert hs[None].n_missing == (FRAME.key.isna() & FRAME.x.isna()).sum()
    with pytest.raises(KeyError, match=r"no group 'z'. The keys are: a; b; c; "):
        hs["z"]
    assert repr(hs).startswith("<Histograms: x by key: 4 groups, ")


def test_each_group_tallies_what_is_not_binned():
    values = [1, 2, np.nan, np.inf, -np.inf, 50, -50, np.nan]
    hs = histogram(
        values,
        by=list("aabbbccc"),
        range=(0, 10),
        weights=[1, 2, 3, 4, 5, 6, 7, None],
        weighting="frequency",
    )
    found = [(h.n, h.n_missing, h.n_infinite, h.n_outside) for h in (*hs.values(), hs.total)]
    assert found == [(3, 0, 0, 0), (0, 3, 9, 0), (0, 1, 0, 13), (3, 4, 9, 13)]
    with pytest.raises(ValueError, match="no rows"):
        hs["b"].cdf(1)
    assert "0 rows" in str(hs["b"])


@pytest.mark.parametrize("values", [[], [None, None]])
def test_no_values_give_groups_without_bins(values):
    hs = histogram(values, by=np.array(["a", "b"])[: len(values)])
    assert (len(hs), hs.counts.shape, hs.total.n_missing) == (
        len(values),
        (len(values), 0),
        len(values),
    )
    assert Histograms.from_json(hs.to_json()) == hs
    assert hs.to_pandas().empty
    assert "0 bins" in str(hs)


@pytest.mark.parametrize(
    "make",
    [
        list,
        np.array,
        pa.array,
        pl.Series,
        pd.Categorical,
        pd.Index,
        lambda keys: pa.chunked_array([keys[:9], keys[9:]]).dictionary_encode(),
        lambda keys: pl.Series(keys, dtype=pl.Categorical),
        lambda keys: np.ma.array([key or "z" for key in keys], mask=[k is None for k in keys]),
    ],
)
def test_keys_of_any_library_give_the_same_groups(make):
    assert histogram(FRAME.x.to_numpy(), by=make(KEYS.tolist())) == histogram(FRAME.x, by=FRAME.key)


@pytest.mark.parametrize(
    "keys",
    [
        [False, True],
        [-1.5, np.inf],
        [2**63, 2**63 + 1],
        [1, "one"],
        [b"\x00", b"\xff"],
        [decimal.Decimal("1.10"), decimal.Decimal("2")],
        [datetime.date(2020, 1, 1), datetime.date(2020, 1, 2)],
        [datetime.time(9), datetime.time(10)],
        list(pd.to_datetime([0, 1], unit="ns")),
        list(pd.date_range("2020-10-25", periods=2, tz="Europe/Paris")),
        list(pd.to_timedelta([1, 2], unit="D")),
        list(pd.interval_range(0, 2)),
        list(pd.period_range("2020-01", periods=2, freq="M")),
        [cftime.Datetime360Day(2000, 2, 29), cftime.Datetime360Day(2000, 2, 30)],
    ],
    ids=lambda keys: repr(keys[1])[:30],
)
def test_keys_keep_their_own_type_through_json_and_pickles(keys):
    hs = histogram([1, 2, 3, 4], by=pd.Series([keys[1], None, keys[0], keys[1]], dtype=object))
    assert (list(hs), hs[keys[1]].n) == ([*keys, None], 2)
    for copy in (Histograms.from_json(hs.to_json()), pickle.loads(pickle.dumps(hs))):
        assert copy == hs
        assert list(map(str, copy)) == list(map(str, hs))
    assert hist.Hist(hs.to_uhi()).values().tolist() == hs.counts.tolist()
    assert hs.to_xarray().values.tolist() == hs.counts.tolist()


def test_keys_that_are_int_here_and_float_there_are_one_group():
    parts = [pd.DataFrame({"x": [1, 2], "k": k}) for k in ([1, 2], [1.0, np.nan])]
    frame = dd.from_map(lambda at: parts[at], [0, 1], meta=parts[0], enforce_metadata=False)
    hs = histogram(frame.x, by=frame.k)
    assert {key: h.n for key, h in hs.items()} == {1: 2, 2: 1, None: 1}


def test_a_list_gives_tuples_as_keys():
    lazy = dd.from_pandas(FRAME, npartitions=5)
    hs = histogram(lazy.x, by=[lazy.key, lazy.k > 1])
    assert hs == histogram(FRAME.x, by=[FRAME.key, FRAME.k > 1])
    assert list(hs)[:3] == [("a", False), ("a", True), ("b", False)]
    assert hs["b", True].n == FRAME.x[(FRAME.key == "b") & (FRAME.k > 1)].count()
    assert hs.to_xarray().dims == ("key", "k", "x_bin")
    assert list(hs.to_pandas()) == ["key", "k", "left", "right", "count", "density"]
    assert hs.to_pandas().groupby("k")["count"].sum()[True] == FRAME.x[FRAME.k > 1].count()
    assert list(histogram(FRAME.x, by=[FRAME.k > 1])) == [(False,), (True,)]


def test_the_index_and_a_category_of_stored_files_are_keys(tmp_path):
    stored = FRAME.assign(key=FRAME.key.astype("category")).set_index("k")
    dd.from_pandas(stored, npartitions=3).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    assert histogram(lazy.x, by=[lazy.index, lazy.key]) == histogram(
        FRAME.x, by=[FRAME.k, FRAME.key]
    )


def test_pandas_keys_are_paired_by_their_labels():
    expected = histogram(FRAME.x, by=FRAME.key)
    assert histogram(FRAME.x, by=FRAME.key[::-1]) == expected
    assert histogram(FRAME.x.dropna(), by=FRAME.key).counts.tolist() == expected.counts.tolist()
    with pytest.raises(ValueError, match="do not align with the data: they lack the label 0"):
        histogram(FRAME.x, by=FRAME.key.set_axis(FRAME.index + 1))


@pytest.mark.parametrize("chunked", [False, True])
def test_an_array_of_keys_broadcasts(chunked):
    values = AIR.values
    data = da.from_array(values, (2, 4, 5)) if chunked else values
    keys = np.array(list("nnnnessss"))[:, None]
    hs = histogram(data, by=keys, weights=AREA.values[:, None])
    spread = (np.broadcast_to(a, values.shape).ravel() for a in (keys, AREA.values[:, None]))
    assert_all_recount(hs, values.ravel(), *spread)


@pytest.mark.parametrize("chunks", [None, {"time": 2, "lat": 4}])
@pytest.mark.parametrize(
    "area",
    [
        AREA * (AIR.lat + 100),
        (AREA * (AIR.lat + 100))[::-1],
        (AREA * (AIR.lat + 100)).broadcast_like(AIR).transpose("lon", "lat", "time")[:, ::-1],
        (AREA * (AIR.lat + 100))[::-1].chunk(2),
        (AREA * (AIR.lat + 100)).reindex(lat=np.linspace(-80, 80, 17), fill_value=9.5),
    ],
)
def test_xarray_weights_align_by_name_and_label(area, chunks):
    air = AIR.chunk(chunks) if chunks else AIR
    hs = histogram(air, by="time", weights=area)
    weights = (AREA * (AIR.lat + 100)).broadcast_like(AIR).values.ravel()
    assert_all_recount(hs, AIR.values.ravel(), AIR.time.to_index().repeat(9 * 12), weights)


def test_whole_xarray_weights_in_memory_align_too():
    square = xr.DataArray([[1, 2], [3, 4]], {"a": [0, 1], "b": [0, 1]})
    weights = xr.DataArray([[10, 200], [3000, 0]], square.coords)
    expected = histogram([1, 2, 3], weights=[10, 200, 3000])
    assert histogram(square, weights=weights.T[::-1]) == expected


def test_to_xarray_gives_back_the_kept_dimensions():
    hs = histogram(AIR.chunk(time=2), by=["time", "lat"])
    for found in (hs.to_xarray(), Histograms.from_json(hs.to_json()).to_xarray()):
        assert found.dims == ("time", "lat", "air_bin")
        assert found.sum("air_bin").equals(AIR.count("lon"))
        assert found.air_bin.attrs == found.left.attrs == {"units": "K"}
        recount = np.histogram(AIR[3, 1], hs.edges)[0]
        assert found[3, 1].values.tolist() == recount.tolist()
    assert (hs.to_xarray("density") * hs.total.widths).sum("air_bin").values == pytest.approx(1)
    assert hs["2020-01-04", 60] == hs[AIR.time.values[3], 60.0]


def test_a_coordinate_a_bare_dimension_and_a_part_of_the_time_are_keys_too():
    assert histogram(AIR, by="season")["wet"].n == 2 * 9 * 12
    assert list(histogram(AIR, by="lon")) == list(range(12))
    assert list(histogram(AIR, by="time.day")) == list(histogram(AIR, by=AIR.time.dt.day))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"by": "tiem"}, ValueError, "dimensions and coordinates are 'time', 'lat'"),
        ({"by": []}, ValueError, "empty list"),
        ({"weights": AREA[1:]}, ValueError, "lack the label 80.0 along 'lat'"),
        ({"weights": AREA.expand_dims(run=2)}, ValueError, "dimension 'run', which the data lack"),
        ({"weights": xr.DataArray([0.5, 1], dims="lon")}, ValueError, "2 values along 'lon'"),
        ({"by": AIR.values.T}, ValueError, r"shape \(12, 9, 5\), which does not align"),
        ({"by": "lon", "max_groups": 11}, ValueError, "by 'lon' gives more than 11 groups"),
        ({"by": ["lon", "lat"], "max_groups": 50}, ValueError, "raise max_groups"),
        ({"by": "lon", "max_groups": 0}, ValueError, "max_groups must be"),
        ({"by": "lon", "compute": False}, ValueError, "two passes, but compute=False"),
        ({"by": "lon", "method": "nml"}, ValueError, "Use method='genum'"),
        ({"by": "lon", "search": "optimal"}, ValueError, "Leave search out"),
    ],
)
@pytest.mark.parametrize("chunked", [False, True])
def test_bad_input_gets_a_clear_error(options, error, message, chunked):
    with pytest.raises(error, match=message):
        histogram(AIR.chunk(time=1, lon=3) if chunked else AIR, **options)


@pytest.mark.parametrize(
    ("by", "error", "message"),
    [
        ("key", TypeError, r"by=frame\['key'\]"),
        ([1, 2], ValueError, "2 keys, for 3 rows"),
        (pd.Series([[1], [2], [3]]), TypeError, "by must hold text"),
        (pd.Series([1j, 2j, 3j]), TypeError, "complex values"),
        (FRAME.head(3), TypeError, "Expected one column"),
        (7, TypeError, "by must hold"),
    ],
)
def test_what_is_no_column_of_keys_is_refused(by, error, message):
    with pytest.raises(error, match=message):
        histogram([1, 2, 3], by=by)


@pytest.mark.parametrize("changing", ["x", "w"])
def test_data_that_changes_between_the_passes_is_an_error(changing):
    reads = iter(range(99))

    def read(_):
        frame = FRAME.copy()
        frame.loc[7, changing] += next(reads) * 1e-9
        return frame

    frame = dd.from_map(read, [0], meta=FRAME.head(0))
    with pytest.raises(ValueError, match="changed between two passes"):
        histogram(frame.x, by=frame.key, weights=frame.w)


def test_files_that_dask_joins_in_one_pass_only_have_not_changed(tmp_path):
    """Integers become floats when their file is joined to one that has a null."""
    for part in range(12):
        values = pa.array([part, 1, None if part % 4 == 3 else 2])
        write_parquet(
            tmp_path / f"{part:02}.parquet", x=values, k=["a" * 99, "b", "b"], y=[1.5] * 3
        )
    frame = dd.read_parquet(tmp_path)
    assert frame.x.optimize().npartitions != frame[["x", "k"]].optimize().npartitions
    hs = histogram(frame.x, by=frame.k)
    assert (hs.total.n, hs["b"].n_missing) == (33, 3)


def test_the_edges_show_what_the_pooled_rows_hide():
    values = RNG.random(20_000)
    hs = histogram(values, by=values > 0.3)
    assert len(histogram(values)) == 1
    assert hs[False].cdf(0.3) > 0.99
    assert hs[True].cdf(0.3) < 0.01
    assert len(histogram(values, by=RNG.integers(0, 20, 20_000)).total) == 1


@pytest.mark.parametrize(("centre", "width"), [(0, 0.001), (2, 0.01), (2, 0.001)])
def test_a_group_far_narrower_than_the_rest_gets_cuts_of_its_own(centre, width):
    rng, is_narrow, gaps = np.random.default_rng(7), np.arange(10**6) < 1500, []
    for _ in range(5):
        values = np.where(is_narrow, rng.normal(centre, width, 10**6), rng.standard_normal(10**6))
        shares = histogram(values, by=is_narrow)[True].cdf(np.sort(values[is_narrow]))
        gaps.append(np.abs(shares - np.arange(1500) / 1500).max())
    assert np.mean(gaps) < 0.039


def test_the_options_of_the_fit_apply():
    assert len(histogram(FRAME.x, by=FRAME.key, max_bins=4).total) == 4
    edges = histogram(FRAME.x, by=FRAME.key, epsilon=0.5).edges
    assert np.diff(edges) / 0.5 == pytest.approx(np.round(np.diff(edges) / 0.5))
    assert (histogram(FRAME.k, by=FRAME.key).edges % 1 == 0.5).all()


def test_heaped_values_give_no_comb():
    wages = table("AER/CPS1988")
    assert len(histogram(wages.wage, by=wages.region).total) <= 1.5 * len(histogram(wages.wage))
    assert len(histogram(wages.wage, by=wages.region, max_bins=None).total) > 120


def test_stored_histograms_open():
    hs = Histograms.from_json((ROOT / "tests/fixtures/v1/histograms.json").read_text())
    assert list(hs) == [pd.Timestamp("2020-01-01"), pd.Timestamp("2020-01-02")]
    assert (hs.counts.tolist(), hs.variances.tolist()) == ([[15, 0], [0, 30]], [[7.5, 0], [0, 45]])
    assert hs.to_xarray().air_bin.attrs == {"units": "K"}


@pytest.mark.parametrize("key", ["keys", "counts", "n", "total", "by"])
def test_damaged_json_is_an_error(key):
    record = json.loads(histogram(FRAME.x, by=FRAME.key).to_json())
    with pytest.raises(ValueError, match=r"damaged|is not a"):
        Histograms.from_json(json.dumps(record | {key: [[-1]]}))
