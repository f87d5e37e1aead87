"""Pictures of groups and of sampling weights, and the other measures of the y axis."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot as plt
from matplotlib.collections import LineCollection, QuadMesh

from genum_dask import histogram
from genum_dask.pickling import record_of
from genum_dask.show.layouts.groups import rows_of

from ..api.test_groups import COLUMNS
from ..support import notes_on

RNG = np.random.default_rng(0)
KEYS = RNG.integers(0, 900, 30_000)
X = pd.Series(RNG.normal(KEYS % 3, 1), name="x")
WEIGHTS = RNG.lognormal(size=30_000)


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def ink(patch):
    heights, edges, baseline = patch.get_data()
    return float((heights - baseline) @ np.diff(edges))


def test_a_few_groups_are_lines_whose_area_is_their_share():
    ax = histogram(X, by=KEYS % 3).plot()
    assert [ink(patch) for patch in ax.patches] == pytest.approx([1, 1, 1])
    assert ax.get_legend().get_texts()[0].get_text() == f"0 ({(KEYS % 3 == 0).sum():,} rows)"
    assert not ax.collections


def test_tens_of_groups_are_labelled_rows():
    ax = histogram(X, by=KEYS % 30).plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == list(map(str, range(30)))
    assert "scaled to its own peak" in notes_on(ax)


@pytest.mark.parametrize(("groups", "rows"), [(300, 300), (900, 300)])
def test_hundreds_of_groups_are_a_heat_map(groups, rows):
    hs = histogram(X, by=KEYS % groups)
    ax = hs.plot()
    (mesh,) = (artist for artist in ax.collections if isinstance(artist, QuadMesh))
    widths = np.diff(np.asarray(mesh.get_coordinates())[0, :, 0])
    assert mesh.get_array().filled(0) @ widths == pytest.approx(np.ones(rows))
    assert ("mean of 3 groups" in notes_on(ax)) == (groups > rows)
    png = base64.b64decode(re.search(r'base64,([^"]+)', hs._repr_svg_())[1])
    assert len(plt.imread(io.BytesIO(png))) >= rows


def test_a_small_group_far_from_the_others_is_on_the_axis():
    values = np.append(X, RNG.normal(40, 1, 60))
    assert histogram(values, by=values > 20).plot().get_xlim()[1] > 41


def test_a_group_off_the_axis_is_named():
    values = np.append(X, [1e9])
    hs = histogram(values, by=np.append(KEYS % 40, 99))
    assert "off the axis: 100% of 99" in " ".join(str(hs).split())


def test_a_spike_is_cut_short_and_told_but_a_wide_bar_is_not():
    zeros = histogram(X.abs().where(KEYS % 10 > 7 - KEYS % 2, 0), by=KEYS % 2)
    assert re.search(r"0: [\d.]+% to [\d.]+% of a group, cut short", notes_on(zeros.plot()))
    counts = histogram(RNG.poisson(0.1, 30_000), by=KEYS % 2)
    assert not rows_of(record_of(counts)).notes


@pytest.mark.parametrize("name", COLUMNS)
@pytest.mark.parametrize("kind", ["lines", "rows", "heatmap"])
def test_every_kind_of_column_can_be_drawn(name, kind):
    hs = histogram(COLUMNS[name], by=KEYS[:4000] % 2, weights=WEIGHTS[:4000])
    ax = hs.plot(kind=kind)
    ax.figure.canvas.draw()
    assert np.isfinite(ax.get_xlim()).all()
    if kind == "lines":
        for options in ({"density": False}, {"cumulative": True}):
            assert np.isfinite(hs[0].plot(plt.figure().gca(), **options).get_ylim()).all()


def test_keys_are_never_markup():
    hs = histogram(X, by=np.where(KEYS % 2, "<b>$\\x$", "_a\x1b"))
    hs.plot().figure.canvas.draw()
    assert len(plt.gca().get_legend().get_texts()) == 2
    assert "<b>$\\x$" in "".join(ElementTree.fromstring(hs._repr_svg_()).itertext())
    assert "\x1b" not in str(hs)


def test_error_bars_are_the_root_of_the_variances():
    h = histogram(RNG.triangular(0, 1, 2, 2000), weights=WEIGHTS[:2000] * 1e-9)
    (bars,) = (c for c in h.plot().collections if len(c.get_segments()) == len(h))
    tops = np.array([segment[1, 1] for segment in bars.get_segments()])
    assert tops == pytest.approx((h.counts + np.sqrt(h.variances)) / h.counts.sum() / h.widths)
    lines = histogram(X, by=KEYS % 3, weights=WEIGHTS).plot(plt.figure().gca())
    assert sum(isinstance(c, LineCollection) for c in lines.collections) == 3


def test_units_go_on_the_axis():
    air = xr.DataArray(X.values.reshape(3, -1), dims=("a", "b"), name="air", attrs={"units": "K"})
    for result in (histogram(air), histogram(air, by="a"), histogram(air, by="a")[0]):
        assert result.plot(plt.figure().gca()).get_xlabel() == "air [K]"
        assert "air [K]" in result._repr_svg_()


def test_rows_are_drawn_for_a_stated_width():
    h = histogram(X)
    ax = h.plot(density=False)
    width = float(ax.get_ylabel().removeprefix("rows per "))
    assert ink(ax.patches[0]) == pytest.approx(30_000 * width)
    assert ax.get_ylim()[1] == pytest.approx(1.05 * h.density.max() * 30_000 * width)
    with pytest.raises(ValueError, match="density=False"):
        h.plot(ax)


def test_few_values_show_their_own_rows():
    ax = histogram([1, 1, 1, 2, 5, 5] * 10).plot(density=False)
    assert ax.get_ylabel() == "rows"
    assert ax.patches[0].get_data().values[::2] == pytest.approx([30, 10, 20])


@pytest.mark.parametrize(("density", "total"), [(True, 1), (False, 30_000)])
def test_the_cumulative_line_is_the_cdf(density, total):
    h = histogram(np.exp(3 * X))
    x, y = h.plot(cumulative=True, density=density).lines[0].get_data()
    assert y == pytest.approx(total * h.cdf(x))


def test_the_terminal_has_a_line_for_each_group(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    lines = str(histogram(X, by=pd.Series(KEYS % 3, name="k"))).splitlines()
    rows = [line for line in lines if "█" in line]
    assert lines[0].startswith("x by k: 3 groups")
    assert [row[0] for row in rows] == ["0", "1", "2"]
    assert sorted({row.index("█") for row in rows}) == [row.index("█") for row in rows]
    assert max(map(len, lines)) <= 60
