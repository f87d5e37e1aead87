"""matplotlib, the terminal and the notebook."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.figure import Figure

from genum_dask import histogram

RNG = np.random.default_rng(0)
ZEROS = np.append(np.zeros(9000), RNG.gamma(4, size=1000))
YEAR = np.datetime64("2024-01-01") + RNG.triangular(0, 1e7, 3e7, 5000).astype("m8[s]")


def drawn(values):
    ax = Figure().subplots()
    assert histogram(values).plot(ax=ax) is ax
    ax.figure.draw_without_rendering()
    return ax


@pytest.mark.parametrize(
    ("values", "scales"),
    [
        (RNG.standard_normal(5000), ("linear", "linear")),
        (RNG.pareto(1, 5000) + 1, ("log", "log")),
        (RNG.standard_cauchy(5000), ("symlog", "log")),
    ],
)
def test_the_axes_suit_the_data(values, scales):
    ax = drawn(values)
    assert (ax.get_xscale(), ax.get_yscale()) == scales
    assert ax.patches[0].get_data().values == pytest.approx(histogram(values).density)


def test_a_power_law_over_a_short_range_gets_log_axes():
    shares = np.linspace(0, 1, 20_000)
    diameters = 5 / (1 - 0.75 * shares)  # density 1 / x^2 from 5 to 20
    ax = drawn(diameters[(diameters < 17) | (np.arange(20_000) % 3 > 0)])
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_a_peak_too_narrow_to_see_is_cut_off_with_a_note():
    ax = drawn(np.append(np.linspace(0, 1, 10_000), np.linspace(0.5, 0.50001, 100)))
    assert ax.patches[0].get_data().values.max() > ax.get_ylim()[1]
    assert "cut off" in ax.texts[-1].get_text()


def test_notes_keep_clear_of_the_title_and_of_each_other():
    ax = Figure().subplots()
    ax.set_title("a title that is long enough to reach from one side to the other")
    for _ in range(2):
        histogram(np.append(YEAR, np.datetime64("9999-12-31"))).plot(ax=ax)
    ax.figure.draw_without_rendering()
    title, first, second = (text.get_window_extent() for text in (ax.title, *ax.texts))
    assert title.y0 > first.y1 > first.y0 >= second.y1


def test_a_bulk_squeezed_into_a_corner_gets_a_log_axis():
    ax = drawn(np.append(np.linspace(1, 100, 5000), np.linspace(100, 10_000, 2000)))
    assert ax.get_xscale() == "log"


def test_a_dominant_value_is_a_stem_that_leaves_the_rest_its_height():
    ax = drawn(ZEROS)
    assert [text.get_text() for text in ax.texts] == ["0: 90%"]
    assert 0.5 < ax.patches[0].get_data().values.max() / ax.get_ylim()[1] <= 1


def test_dates_get_a_date_axis_that_a_far_date_does_not_stretch():
    ax = drawn(np.append(YEAR, np.datetime64("9999-12-31")))
    assert isinstance(ax.xaxis.get_major_locator(), dates.AutoDateLocator)
    assert dates.num2date(ax.get_xlim()[1]).year <= 2025
    assert "1 far row not shown" in ax.texts[-1].get_text()


@pytest.mark.parametrize("rows", [300, 10_000])
@pytest.mark.parametrize(
    ("bulk", "fill", "named"),
    [
        (np.linspace(0, 1, 5000), 9.97e36, "9.97e+36"),
        (np.linspace(0, 1, 5000), -1.797e308, "-1.797e+308"),
        (np.arange(5000) % 5, -(2**63), "-9,223,372,036,854,775,808"),
        (YEAR, np.datetime64("9999-12-31"), "9999-12-31"),
    ],
)
def test_a_common_far_fill_value_is_named_and_leaves_the_axis_to_the_rest(bulk, fill, named, rows):
    values = np.append(bulk, [fill] * rows)
    ax, alone = drawn(values), drawn(bulk)
    assert np.ptp(ax.get_xlim()) < 2 * np.ptp(alone.get_xlim())
    note = f"{named}: {100 * rows / len(values):.1f}%, off the axis"
    assert [text.get_text() for text in ax.texts] == [note]
    assert note in str(histogram(values))


def test_booleans_are_named():
    labels = drawn([True] + [False] * 9).get_xticklabels()
    assert [label.get_text().lower() for label in labels] == ["false", "true"]


@pytest.mark.parametrize(
    "values",
    [
        [],
        [7] * 5,
        [-1.7e308, 0, 1.7e308],
        [0, 5e-324],
        2**60 + np.arange(1000),
        pd.Series(YEAR).dt.time,
        pd.Series(YEAR).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        YEAR - YEAR[0],
        pd.Series([pd.Timestamp.max]),
        pd.Series([pd.Timestamp.min]),
        pd.Series([pd.Timedelta.max]),
        [0, 2e-179, 1, 4e129],
        np.append(np.geomspace(1e-3, 1e3, 5000), 1.797e308),
        np.append(np.geomspace(1e-3, 1e3, 5000), [1.797e308] * 300),
    ],
)
def test_awkward_columns_are_drawn_within_finite_limits(values):
    ax = drawn(values)
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
    assert "nan" not in str(histogram(values))


@pytest.mark.parametrize("name", ["<script>", "$x_$", "[bold]", "=1+1"])
def test_a_name_stays_text(name):
    column = pd.Series(ZEROS, name=name)
    h = histogram(column)
    assert drawn(column).get_xlabel() == name
    assert name in str(h)
    assert name in "".join(ElementTree.fromstring(h._repr_svg_()).itertext())


def test_the_terminal_picture_peaks_where_the_data_do():
    lines = str(histogram(RNG.triangular(0, 0, 1, 5000))).splitlines()
    bars = [line for line in lines if "█" in line]
    assert len(bars) > 4
    assert bars[0].index("█") == bars[-1].index("█")
    assert bars[0].count("█") < bars[-1].count("█") / 3
    assert max(map(len, lines)) <= 100
