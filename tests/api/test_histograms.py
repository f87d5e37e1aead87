import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import uhi.io.json
import uhi.schema
from scipy import integrate, stats

from genum_dask import Histogram, hellinger, histogram
from genum_dask.fit.histogram import HistogramRecord
from genum_dask.pickling import hold

VALUES = np.random.default_rng(0).standard_normal(5000)


@pytest.fixture(scope="module")
def h():
    return histogram(pd.Series(VALUES, name="x"))


def test_the_views_agree(h):
    counts, edges = h.to_numpy()
    assert h.density == pytest.approx(np.histogram(VALUES, edges, density=True)[0])
    assert h.widths == pytest.approx(np.diff(edges))
    table = h.to_pandas()
    assert table["count"].tolist() == counts.tolist()
    assert [*table.left, table.right.iloc[-1]] == edges.tolist()
    assert repr(h).startswith(f"<Histogram of 'x': {len(h)} bins")


def test_pdf_cdf_and_quantile_are_scipys(h):
    x, q = np.linspace(-5, 5, 101), np.linspace(0, 1, 41)
    expected = stats.rv_histogram(h.to_numpy(), density=False)
    assert h.pdf(x) == pytest.approx(expected.pdf(x))
    assert h.cdf(x) == pytest.approx(expected.cdf(x))
    assert h.quantile(q) == pytest.approx(expected.ppf(q))
    assert h.to_scipy().cdf(x) == pytest.approx(h.cdf(x))
    assert np.isnan([h.pdf(np.nan), h.cdf(np.nan)]).all()
    with pytest.raises(ValueError, match="between 0 and 1"):
        h.quantile(50)


def test_quantiles_of_timestamps_are_timestamps():
    h = histogram(pd.date_range("2024-01-01", periods=1001, freq="h", tz="Asia/Tokyo"))
    middle = pd.Timestamp("2024-01-21 20:00", tz="Asia/Tokyo")
    assert h.quantile(0.5) == middle
    assert h.cdf(middle) == pytest.approx(0.5)


def test_levels_run_from_coarse_to_fine(h):
    fits = [*h.levels, h]
    assert len(fits[0]) == 1
    for measure in (len, lambda fit: fit.granularity):
        assert (np.diff([measure(fit) for fit in fits]) > 0).all()
    assert all(level.cost > h.cost for level in h.levels)


def test_uhi_accepts_the_histogram(h):
    text = json.dumps({"x": h.to_uhi()}, default=uhi.io.json.default)
    uhi.schema.validate(json.loads(text))
    back = json.loads(text, object_hook=uhi.io.json.object_hook)["x"]
    assert list(back["axes"][0]["edges"]) == h.edges.tolist()
    assert list(back["storage"]["values"]) == h.counts.tolist()


def test_a_histogram_is_immutable_also_after_pickling(h):
    back = pickle.loads(pickle.dumps(h))
    assert (back, back.cost, back.levels, hash(back)) == (h, h.cost, h.levels, hash(h))
    assert h != histogram(VALUES[1:])
    with pytest.raises(dataclasses.FrozenInstanceError):
        back.cost = 0
    for array in (back.counts, back.edges):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_json_is_strict_and_whole(h):
    json.loads(h.to_json(), parse_constant=pytest.fail)
    back = Histogram.from_json(h.to_json())
    for member in ("cost", "granularity", "scale", "epsilon", "levels", "name"):
        assert getattr(back, member) == getattr(h, member)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "newer.*Upgrade"),
        ({"format": "other"}, "is not a genum_dask.histogram"),
        ({"counts": [1]}, "damaged"),
        ({"edges": [1, 0], "counts": [1]}, "damaged.*increasing"),
    ],
)
def test_bad_json_is_refused(h, change, message):
    with pytest.raises(ValueError, match=message):
        Histogram.from_json(json.dumps(json.loads(h.to_json()) | change))


def test_no_bins_give_no_distribution():
    with pytest.raises(ValueError, match="no bins"):
        histogram([]).cdf(0)


def plain_hellinger(first, second, edges):
    pieces = zip([-np.inf, *edges], [*edges, np.inf], strict=True)
    squares = (
        integrate.quad(lambda x: (first(x) ** 0.5 - second(x) ** 0.5) ** 2, a, b)[0]
        for a, b in pieces
    )
    return (sum(squares) / 2) ** 0.5


def test_the_hellinger_distance_is_its_integral(h):
    expected = plain_hellinger(h.pdf, stats.norm.pdf, h.edges)
    assert hellinger(h, stats.norm) == hellinger(stats.norm.pdf, h) == pytest.approx(expected)
    other = histogram(VALUES[:900] + 1)
    expected = plain_hellinger(h.pdf, other.pdf, np.union1d(h.edges, other.edges))
    assert hellinger(h, other) == pytest.approx(expected)
    assert hellinger(h, histogram(VALUES + 100)) == pytest.approx(1)
    with pytest.raises(TypeError, match="two histograms"):
        hellinger(VALUES, stats.norm.pdf)


def test_the_hellinger_distance_takes_every_one_of_many_bins():
    flat = hold(Histogram, HistogramRecord(np.linspace(0, 1, 10_001), np.ones(10_000, np.int64)))
    assert hellinger(flat, stats.uniform(0, 4)) == pytest.approx(np.sqrt(0.5))
