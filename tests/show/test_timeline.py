import io

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.image import imread

from genum_dask import timeline

from ..alarms.test_timeline import days, key, some
from .test_report import HOSTILE


def test_the_plot_shows_each_periods_rows_and_frames_the_alarm():
    frame = days(d30=some("price", -9999, 50), d33=lambda frame: frame[:0])
    ax = timeline(frame, by="at", every="day").plot("price", Figure().subplots())
    ink = ax.collections[0].get_array()
    assert ink.mask.all(axis=0).nonzero()[0].tolist() == [33]
    (frame,) = ax.patches
    assert (round(frame.get_x()), frame.get_y(), frame.get_height()) == (30, 1, 1)
    assert ink[1].argmax() == 30
    assert ax.lines[0].get_xdata().tolist() == [30.5]


def test_the_page_opens_with_the_alarms_and_explains_them_on_hover(show):
    frame = days(d30=some("price", -9999, 50), d35=some("shop", HOSTILE, 10))
    page = show(timeline(frame.rename(columns={"shop": HOSTILE}), by="at", every="day"))
    assert page.inner_text("h1") == f"2 alarms in {key(7)} to {key(39)}."
    assert page.locator("#alarms .name").all_inner_texts() == [HOSTILE, "price"]
    page.click("#alarms .name >> text=price")
    canvas = page.locator(".card:target canvas")
    canvas.hover(position={"x": 84 + (canvas.bounding_box()["width"] - 92) * 30.5 / 40, "y": 99})
    assert "price: -9999 went from no rows to 2.0%" in page.inner_text("#tooltip")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_year_of_100_columns_is_a_small_page_that_draws_what_is_in_view(show, tmp_path):
    values = np.random.default_rng(0).integers(0, 3, (365 * 20, 100))
    frame = pd.DataFrame(values).add_prefix("c").assign(day=np.arange(365).repeat(20))
    page = show(timeline(frame, by="day"))
    assert (tmp_path / "report.html").stat().st_size < 3e6
    last = page.locator("canvas").last
    assert last.evaluate("canvas => canvas.width") == 300  # as it is before any drawing
    page.fill("#search", "c99")
    assert page.locator(".card:visible h2").all_inner_texts() == ["c99"]
    page.wait_for_function("[...document.querySelectorAll('canvas')].at(-1).width > 300")
    pixels = imread(io.BytesIO(last.screenshot()))
    assert (pixels[..., 2] - pixels[..., 0] > 0.2).mean() > 0.2
