"""The report's cards read by mouse, touch and keyboard, against pandas."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

from genum_dask import histogram, profile
from genum_dask.fit.grouped import fit_summaries
from genum_dask.pickling import record_of

from .test_timeline import LONG, figures

RNG = np.random.default_rng(1)
ROWS = 6000
TABLE = pd.DataFrame({"few": RNG.choice(["a", "b", ""], ROWS), "some": RNG.integers(0, 12, ROWS)})
TABLE["many"] = RNG.integers(0, 70, ROWS)
TABLE["price"] = (RNG.gamma(4, 10, ROWS) + 5 * TABLE.some).round().mask(RNG.random(ROWS) < 0.1)
TABLE["shop"] = RNG.choice(["north", "south", None], ROWS)


def reading(page):
    """The bounds of the bin that is shown, and the rows of each line."""
    text = page.inner_text("#tooltip")
    assert page.is_visible("#tooltip")
    name = text.partition("\n")[0].strip("[]()").split(", ")
    bounds = float(name[0]), float(name[-1])
    return *bounds, [int(rows.replace(",", "")) for rows in re.findall(r"([\d,]+) rows?,", text)]


def card_of(page, name, group=None):
    card = page.locator(".card").filter(has=page.get_by_role("heading", name=name, exact=True))
    if group:
        card.locator(".group").select_option(label=group)
    return card


@pytest.mark.parametrize("device", ["phone"])
def test_a_tapped_bin_stays_shown(show, device):
    page = show(profile(TABLE.rename(columns={"price": LONG})))
    card_of(page, LONG).locator(".chart").tap()
    page.wait_for_timeout(100)
    low, high, rows = reading(page)
    assert rows == [TABLE.price.between(low, high).sum()]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    card_of(page, "shop").locator("h2").tap()
    page.locator("#tooltip").wait_for(state="hidden")


def test_the_arrow_keys_walk_every_bin(show):
    p = profile(TABLE[["price"]])
    page, h = show(p), p["price"].histogram
    while page.evaluate("document.activeElement.tagName") != "svg":
        page.keyboard.press("Tab")
    for edges, count in zip(itertools.pairwise(h.edges), h.counts, strict=True):
        page.keyboard.press("ArrowRight")
        low, high, rows = reading(page)
        assert (low, high) == edges or edges[0] < low == high < edges[1]
        assert rows == [count]
        assert count == TABLE.price.between(*edges).sum()
    page.keyboard.press("Escape")
    assert not page.is_visible("#tooltip")


def test_a_group_has_its_own_figures(show):
    page, own = show(profile(TABLE, by="few")), TABLE[TABLE.few == ""]
    shown, gaps = figures(card_of(page, "price", 'few = ""')), own.price.isna().sum()
    assert (shown["rows"], shown["max"]) == (f"{len(own):,}", f"{own.price.max():g}")
    assert shown["missing"].endswith(f"% ({gaps})")
    assert float(shown["mean"]) == pytest.approx(own.price.mean(), rel=1e-5)
    assert f"({(own.shop == 'north').sum()})" in card_of(page, "shop", 'few = ""').inner_text()
    assert figures(card_of(page, "price", "all rows"))["rows"] == f"{ROWS:,}"


@pytest.mark.parametrize("by", ["few", "some", "many"])
def test_the_summaries_of_groups_give_what_two_passes_give(by):
    p = record_of(profile(TABLE, by=by))
    groups = {key: group.columns["price"].summary for key, group in p.groups.items()}
    found = fit_summaries(p.columns["price"].summary, groups)
    assert found == record_of(histogram(TABLE.price, by=TABLE[by]))


@pytest.mark.parametrize(
    ("by", "device"), [("few", "desktop"), ("some", "phone"), ("many", "desktop")]
)
def test_groups_are_seen_together(show, by, device):
    page = show(profile(TABLE[[by, "price", "shop"]], by=by))
    card = card_of(page, "price", "all groups together")
    card.locator(".chart").focus()
    for pressed in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowDown"):
        page.keyboard.press(pressed)
    low, high, rows = reading(page)
    counts = TABLE.price.between(low, high).groupby(TABLE[by]).sum().tolist()
    assert rows == (counts if by == "few" else counts[1:2])
    if by != "many":
        assert all(
            f"{n:,}" in card.locator(".together").text_content() for n in TABLE.groupby(by).size()
        )
    lines = card_of(page, "shop", "all groups together").locator("tr").all_inner_texts()[1:]
    for line, (_, own) in zip(lines, TABLE.groupby(by), strict=True):
        expected = [
            *own.shop.value_counts()[TABLE.shop.value_counts().index],
            own.shop.isna().sum(),
        ]
        assert re.findall(r"\((\d+)\)", line) == list(map(str, expected))
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_after_back_the_controls_and_the_pictures_agree(show):
    page = show(profile(TABLE, by="few"))
    card_of(page, "price", "few = a").locator(".log-x").check()
    page.fill("#search", "price")
    page.goto("about:blank")
    page.go_back()
    card = card_of(page, "price")
    is_whole = card.locator(".group").input_value() == "whole"
    assert (figures(card)["rows"] == f"{ROWS:,}") == is_whole
    assert card.locator(".log-x").is_checked() == ("scale" in card.locator(".note").inner_text())
    assert page.is_visible("h2:text-is('shop')") == (page.input_value("#search") == "")


def test_every_kind_of_change_has_a_card(show):
    before = pd.DataFrame(dict.fromkeys(["gone", "null", "text", "time"], TABLE.price))
    after = pd.DataFrame({"null": np.nan, "text": TABLE.shop, "new": TABLE.price})
    after["time"] = pd.date_range("2024-01-01", periods=ROWS, freq="h")
    towns = {"town": ["Paris", "Paris"] * 3000}, {"town": ["Paris", "Paris "] * 3000}
    page = show(profile(before.assign(**towns[0])).compare(profile(after.assign(**towns[1]))))
    for name, sides in {"gone": "0", "null": "0", "text": "0", "time": "01", "new": "1"}.items():
        bars = card_of(page, name).locator(".chart .solid, .chart .outline").all()
        assert [each.get_attribute("class").split()[1] for each in bars] == [
            f"side-{s}" for s in sides
        ]
    assert figures(card_of(page, "null"))["missing"].endswith("→ 100% (6,000)")
    assert "north" in card_of(page, "text").inner_text()
    assert set(card_of(page, "town").locator(".value").all_inner_texts()) == {"Paris", '"Paris "'}


@pytest.mark.parametrize("device", ["phone"])
def test_no_labels_overlap_on_a_phone(show, device):
    spikes = 12_345_678 + np.concatenate([1000 * RNG.random(3000), [400.5] * 1500, [700.5] * 1500])
    page = show(profile(pd.DataFrame({"x": spikes})))
    boxes = [text.bounding_box() for text in page.locator(".chart text").all()]
    assert page.locator(".chart .label").count() == 2
    for a, b in itertools.combinations(boxes, 2):
        apart = [
            a[at] + a[size] <= b[at] + 1 or b[at] + b[size] <= a[at] + 1
            for at, size in (("x", "width"), ("y", "height"))
        ]
        assert any(apart), (a, b)


@pytest.mark.parametrize("device", ["phone"])
def test_a_tapped_bin_is_forgotten_when_the_phone_is_turned(show, device):
    page = show(profile(TABLE[["price"]]))
    page.locator(".chart").first.tap()
    assert page.is_visible("#tooltip")
    page.set_viewport_size({"width": 800, "height": 390})
    page.wait_for_selector("#tooltip", state="hidden")
