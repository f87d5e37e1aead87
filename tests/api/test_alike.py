"""What one result has, its like has too, and a call names only its own options."""

import inspect
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from genum_dask import Histogram, Histograms, density, histogram, histogram2d, quantile, summarize

from .test_groups import AIR, FRAME

HS = histogram(FRAME.x, by=FRAME.key)


def axes():
    return Figure().subplots()


def test_groups_have_what_a_histogram_has():
    assert HS.n.tolist() == [h.n for h in HS.values()]
    assert HS.density.tolist() == [h.density.tolist() for h in HS.values()]
    assert HS.density @ HS.widths == pytest.approx(np.ones(4))
    assert [each.tolist() for each in HS.to_numpy()] == [HS.counts.tolist(), HS.edges.tolist()]
    ours, theirs = (inspect.signature(kind.plot).parameters for kind in (Histograms, Histogram))
    assert ours.keys() - {"kind"} == theirs.keys()


@pytest.mark.parametrize("result", [HS, HS.total], ids=["groups", "one"])
@pytest.mark.parametrize("as_shares", [True, False])
@pytest.mark.parametrize("cumulative", [True, -1])
def test_a_cumulative_line_is_the_cdf_or_the_tail(result, as_shares, cumulative):
    ax = result.plot(axes(), cumulative=cumulative, density=as_shares)
    for line, h in zip(ax.lines, HS.values() if result is HS else [result], strict=True):
        x, y = line.get_data()
        below = np.interp(x, h.edges, np.append(0, h.counts.cumsum()))
        rows = below if cumulative is True else h.n - below
        assert y == pytest.approx(rows / h.n if as_shares else rows)
    assert ("from here on" in ax.get_ylabel()) == (cumulative == -1)


def test_groups_in_rows_and_on_a_log_axis():
    ax = HS.plot(axes(), density=False, linewidth=3)
    width = float(ax.get_ylabel().removeprefix("rows per "))
    for patch, rows in zip(ax.patches, HS.n, strict=True):
        heights, edges, _ = patch.get_data()
        assert (heights @ np.diff(edges) / width, patch.get_lw()) == (pytest.approx(rows, 0.02), 3)
    ax = histogram(np.exp(FRAME.x), by=FRAME.key).plot(axes(), xscale="log", yscale="log")
    heights, edges, _ = ax.patches[0].get_data()
    assert (ax.get_yscale(), heights @ np.diff(edges)) == ("log", pytest.approx(1, 0.02))


@pytest.mark.parametrize("kind", ["lines", "rows", "heatmap"])
@pytest.mark.parametrize("yscale", [None, "log"])
def test_every_kind_takes_every_option(kind, yscale):
    values = FRAME.x.where(FRAME.key != "a")
    hs = histogram(values, by=FRAME.key, weights=FRAME.w)
    plots = [density(values, by=FRAME.key).plot(axes(), kind=kind, yscale=yscale, alpha=0.5)]
    for cumulative in (False, True, -1):
        for as_shares in (True, False):
            options = {"cumulative": cumulative, "density": as_shares, "alpha": 0.5}
            plots.append(hs.plot(axes(), kind=kind, yscale=yscale, **options))
    for ax in plots:
        ax.figure.draw_without_rendering()
        assert 0.5 in {artist.get_alpha() for artist in ax.get_children()}


def test_the_lines_of_densities_are_their_pdfs():
    found = density(FRAME.x, by=FRAME.key)
    for line, own in zip(found.plot(axes()).lines, found.values(), strict=True):
        x, y = line.get_data()
        assert y == pytest.approx(own.pdf(x), abs=0.01)


def test_a_heat_map_of_densities_is_blank_beyond_a_groups_rows():
    values = np.append(FRAME.w, 60)
    (mesh,) = density(values, by=values < 60).plot(axes(), kind="heatmap").collections
    lefts = mesh.get_coordinates()[0, :-1, 0]
    assert mesh.get_array()[0, lefts > FRAME.w.max() + 1].mask.all()
    assert not mesh.get_array()[0].mask.all()


def test_a_pair_has_a_density_and_a_data_array():
    h = histogram2d(FRAME.x, FRAME.w)
    rows = FRAME.dropna(subset="x")
    expected = np.histogram2d(rows.x, rows.w, (h.xedges, h.yedges), density=True)[0]
    array = h.to_xarray("density")
    assert h.density == pytest.approx(expected)
    assert (array.dims, array.values.tolist()) == (("x_bin", "w_bin"), h.density.tolist())
    assert array.y_right.values.tolist() == h.yedges[1:].tolist()
    assert histogram2d(FRAME.x, FRAME.x).to_xarray().dims == ("x_bin", "x_y_bin")


def test_a_stacked_dimension_can_be_unstacked():
    field = AIR.assign_coords(lon=np.arange(12.0))
    stacked = histogram(field.stack(cell=("lat", "lon")), by="cell", bins=[200, 282, 400])
    apart = histogram(field, by=["lat", "lon"], bins=stacked).to_xarray()
    for hs in (stacked, Histograms.from_json(stacked.to_json())):
        found = hs.to_xarray().unstack("cell").sel(lat=field.lat).transpose(*apart.dims)
        assert found.equals(apart)


@pytest.mark.parametrize("chunks", [None, {"time": 2}])
def test_coordinates_broadcast_to_the_weights(chunks):
    rain = AIR.assign_coords(lon=np.arange(12.0))
    h = histogram2d(rain.lon, rain.lat, weights=rain.chunk(chunks) if chunks else rain)
    x, y = (side.broadcast_like(rain).values.ravel() for side in (rain.lon, rain.lat))
    expected = np.histogram2d(x, y, (h.xedges, h.yedges), weights=rain.values.ravel())[0]
    assert (h.n, h.counts) == (rain.size, pytest.approx(expected))
    plain = histogram2d(rain.lon.values, rain.lat.values[:, None], weights=rain.values)
    assert plain.counts == pytest.approx(expected)
    assert histogram2d(rain.lon, rain.lat).n == 9 * 12


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (summarize, {"weights": FRAME.w}),
        (summarize, {"weights": FRAME.w, "weighting": "sampling"}),
        (density, {"weights": FRAME.w, "weighting": "frequency"}),
        (density, {"weights": FRAME.w, "weighting": "sampling", "compute": False}),
        (density, {"by": FRAME.key, "compute": False}),
        (density, {"by": FRAME.w}),
        (quantile, {"q": 0.5, "weights": FRAME.w, "weighting": "frequency"}),
        (histogram2d, {"y": FRAME.k, "weights": FRAME.w, "weighting": "frequency"}),
        (histogram, {"weights": FRAME.w, "method": "rmg"}),
    ],
)
def test_a_refusal_names_only_options_that_the_function_has(function, options):
    with pytest.raises(ValueError, match=r"weights|by") as raised:
        function(FRAME.x, **options)
    others = (
        inspect.signature(histogram).parameters.keys()
        - inspect.signature(function).parameters.keys()
    )
    assert not (others - {"data"}) & set(re.findall(r"\w+", str(raised.value)))
