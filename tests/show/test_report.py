"""The HTML report, in real Chromium."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from genum_dask import profile
from genum_dask.pickling import record_of
from genum_dask.show.layouts.picture import picture_of

from .test_pictures import REAL, assert_ink_is_rows

RNG = np.random.default_rng(0)
HOSTILE = "</script><script>document.title='ran'</script><img src=x>"
TABLE = pd.DataFrame(
    {
        "price": RNG.gamma(4, 10, 5000).round(),
        "refund": np.where(RNG.random(5000) < 0.8, 0, RNG.random(5000)),
        "at": pd.date_range("2024-01-01", periods=5000, freq="h"),
        "unused": np.nan,
        HOSTILE: 1,
        "shop": RNG.choice(["north", HOSTILE], 5000),
    }
)


def test_names_stay_text_and_flags_are_shown(show):
    page = show(profile(TABLE, by="shop"))
    assert page.locator(".card h2").all_inner_texts() == list(TABLE)
    assert page.title().startswith("Profile")
    flags = page.locator(".card .flag").all_inner_texts()
    assert flags == ["dominant value", "mostly missing", "constant"]
    assert page.locator("#column-5 .value").all_inner_texts().count(HOSTILE) == 1


def test_search_narrows_the_overview_and_the_cards(show):
    page = show(profile(TABLE))
    page.fill("#search", "REF")
    assert page.locator(".card:visible h2, .name:visible").all_inner_texts() == ["refund"] * 2
    page.fill("#search", "zzz")
    assert page.is_visible("#no-match")


def test_hover_gives_a_bins_bounds_and_count(show):
    page = show(profile(TABLE))
    page.locator("#column-0 .chart").hover()
    low, high, rows = re.match(r"\[(.+), (.+)\)\n(.+) rows", page.inner_text("#tooltip")).groups()
    assert TABLE.price.between(float(low), float(high)).sum() == int(rows.replace(",", ""))


def outline(card):
    return card.locator(".chart .steps").first.get_attribute("d")


def test_the_controls_redraw_the_chart(show):
    p = profile(TABLE, by="shop")
    card, h = show(p).locator("#column-0"), p["price"].histogram
    assert card.locator("output").inner_text() == f"{len(h)} bins"
    outlines = {outline(card)}
    for switch in (".log-x", ".log-y"):
        card.locator(switch).click()
        outlines.add(outline(card))
    assert len(outlines) == 3
    for switch in (".log-x", ".log-y", ".smooth"):
        card.locator(switch).click()
    assert card.locator(".line").count() == 1
    card.locator(".level").fill("2")
    assert card.locator("output").inner_text() == f"{len(h.levels[2])} bins"
    card.locator(".group").select_option(label="shop = north")
    assert (
        card.locator("output").inner_text() == f"{len(p.groups['north']['price'].histogram)} bins"
    )


def test_a_comparison_draws_both_sides(show):
    after = TABLE.assign(refund=TABLE.refund + 1).drop(columns="at")
    page = show(profile(TABLE).compare(profile(after)))
    first, second, *_ = page.locator("#overview tbody tr").all_inner_texts()
    assert re.match(r"at\s+the column was removed", first)
    assert second.strip().startswith("refund")
    card = page.locator(".card").nth(1)
    assert card.locator("h2").inner_text() == "refund"
    assert card.locator(".chart .solid, .chart .outline").count() == 2
    assert card.locator(".key").all_inner_texts() == ["before", "after"]
    assert re.search(r"\b1 went from no rows to [78]\d\.\d%", card.inner_text())
    lost, gained = (
        card.locator(f".box.{look}").first.bounding_box() for look in ("lost", "gained")
    )
    assert lost["x"] < gained["x"]


def test_nothing_overflows_a_phone(show):
    page = show(profile(TABLE, by="shop"))
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("width", [360, 830, 1300])
def test_long_figures_stay_within_the_page(show, width):
    ids = TABLE.assign(id=2**62 + np.arange(5000), at=TABLE["at"].dt.tz_localize("UTC"))
    page = show(profile(ids).compare(profile(ids.assign(id=ids.id + 9000))))
    page.set_viewport_size({"width": width, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("values", [[1, 3, 3, 5] * 50, [3] * 5000 + [*range(-20, 27)] * 40])
def test_hover_over_one_value_names_it(show, values):
    page = show(profile(pd.DataFrame({"k": values})))
    chart = page.locator(".chart")
    chart.hover(position={"x": 24 + chart.bounding_box()["width"] / 2, "y": 150})
    assert page.inner_text("#tooltip").startswith(f"3\n{values.count(3):,} rows")
    assert chart.locator(".title").all_text_contents()[0] == "k"


def test_the_overview_holds_every_column_and_sorts(show):
    page = show(profile(TABLE.assign(tags=[[1], None] * 2500)))
    names = page.locator("#overview .name")
    assert names.all_inner_texts() == [*TABLE, "tags"]
    page.click("th button:text('missing')")
    assert names.all_inner_texts()[:2] == ["unused", "tags"]
    page.click("th button:text('missing')")
    assert names.all_inner_texts()[-2:] == ["tags", "unused"]


def test_a_phone_shows_the_flags_and_the_change(show):
    for report, words in (
        (profile(TABLE), "mostly missing"),
        (profile(TABLE).compare(profile(TABLE.assign(price=1))), "went from"),
    ):
        page = show(report)
        page.set_viewport_size({"width": 360, "height": 700})
        assert words in page.inner_text("#overview")


@pytest.mark.parametrize("name", ["flights distance", "movies votes", "Affairs rating"])
def test_the_ink_of_a_chart_is_the_share_of_the_rows(show, name):
    values = REAL[name]
    p = profile(pd.DataFrame({"x": values}))
    pixels = imread(io.BytesIO(show(p).locator(".chart").screenshot()))[:202]
    ink = (pixels[..., 2] - pixels[..., 0] > 0.3).sum(axis=0)
    axis = picture_of([record_of(p["x"].histogram)]).x
    assert_ink_is_rows(
        values, np.cumsum(ink) / ink.sum(), lambda x: 58 + (len(ink) - 68) * axis.share(x), 2
    )


def test_few_bins_are_drawn_over_even_bars(show):
    page = show(profile(pd.DataFrame({"x": REAL["faithful waiting"]})))
    line, bars = (
        page.locator(f".chart {look}").get_attribute("d") for look in (".outline", ".pale")
    )
    assert bars.count("H") > 4 * line.count("H")
