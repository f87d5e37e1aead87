import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from genum_dask import timeline
from genum_dask.cli import main

from ..alarms.test_timeline import START, days, key, some
from .test_report import HOSTILE

LONG = "a_name_of_sixty_characters_" + "x" * 33


def test_the_plot_shows_each_periods_rows_and_frames_the_alarm():
    frame = days(d30=some("price", -9999, 50), d33=lambda frame: frame[:0])
    ax = timeline(frame, by="at", every="day").plot("price", Figure().subplots())
    ink = ax.collections[0].get_array()
    assert ink.mask.all(axis=0).nonzero()[0].tolist() == [33]
    absent, frame, _ = ax.patches
    assert (absent.get_x(), absent.get_width()) == (33, 1)
    assert (round(frame.get_x()), frame.get_y(), frame.get_height()) == (30, 1, 1)
    assert ink[1].argmax() == 30
    assert ax.lines[0].get_xdata().tolist() == [30.5]


def test_the_page_opens_with_the_alarms_and_explains_them_on_hover(show):
    frame = days(d30=some("price", -9999, 50), d35=some("shop", HOSTILE, 10))
    page = show(timeline(frame.rename(columns={"shop": HOSTILE}), by="at", every="day"))
    assert page.inner_text("h1") == f"2 alarms in {key(7)} to {key(39)}."
    assert page.locator("#alarms .name").all_inner_texts() == [HOSTILE, "price"]
    page.click("#alarms .name >> text=price")
    chart = page.locator(".card:has(:target) .over-time .chart")
    chart.hover(position={"x": x_of(chart, 30), "y": 99})
    assert "price: -9999 went from no rows to 2.0%" in page.inner_text("#tooltip")
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("document.documentElement.scrollWidth <= 360")


def test_a_year_of_100_columns_is_a_small_page_that_draws_what_is_in_view(
    show, tmp_path, monkeypatch
):
    # Judging these 36,500 sound column-days would take far longer than drawing them.
    monkeypatch.setattr("genum_dask.alarms.column_detector.ColumnDetector.graded", lambda *_: [])
    values = np.random.default_rng(0).integers(0, 3, (365 * 20, 100))
    frame = pd.DataFrame(values).add_prefix("c").assign(day=np.arange(365).repeat(20))
    page = show(timeline(frame, by="day"))
    assert (tmp_path / "report.html").stat().st_size < 3e6
    last = page.locator(".chart").last
    assert last.locator("*").count() == 0
    page.fill("#search", "c99")
    assert page.locator(".card:visible h2").all_inner_texts() == ["c99"]
    last.locator(".mesh").wait_for()
    pixels = imread(io.BytesIO(last.screenshot()))
    assert (pixels[..., 2] - pixels[..., 0] > 0.2).mean() > 0.2


def figures(element):
    return dict(zip(*(element.locator(tag).all_inner_texts() for tag in ("dt", "dd")), strict=True))


def x_of(chart, period, periods=40):
    left, width = chart.locator(".axis").evaluate("e => [e.getBBox().x, e.getBBox().width]")
    return left + width * (period + 0.5) / periods


def is_marked(card, period):
    chart = card.locator(".over-time .chart")
    frame = chart.locator(".marked").bounding_box()
    middle = frame["x"] + frame["width"] / 2 - chart.bounding_box()["x"]
    return abs(middle - x_of(chart, period)) < 1


@pytest.mark.parametrize("device", ["desktop", "phone"])
@pytest.mark.parametrize("search", ["", key(30)])
def test_an_alarms_link_leads_to_its_period_beside_a_usual_one(show, device, search):
    frame = days(d25=some("price", np.nan, 2), d30=some("price", -9999, 50))
    page = show(timeline(frame.rename(columns={"price": LONG}), by="at", every="day"))
    page.fill("#search", search)
    link = page.locator("#alarms .name:visible").first
    for cell in page.locator("#alarms .words:visible").all():
        assert (
            cell.bounding_box()["x"] + cell.bounding_box()["width"] <= page.viewport_size["width"]
        )
    link.tap() if device == "phone" else link.click()
    card = page.locator(".card:has(:target)")
    finding = card.locator(".finding:visible")
    finding.locator(".chart .steps").first.wait_for()
    assert f"Alarm in {key(30)}: -9999 went from no rows to 2.0%" in finding.inner_text()
    assert is_marked(card, 30)
    number = (frame["at"] - START).dt.days
    (day,) = (n for n in (9, 16, 23) if f"a usual period, {key(n)}" in finding.inner_text())
    usual, own = frame.price[number == day], frame.price[number == 30]
    assert figures(finding)["rows"] == "500"
    shown = map(float, figures(finding)["max"].split(" → "))
    assert list(shown) == pytest.approx([usual.max(), own.max()], rel=1e-5)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    page.go_back()
    page.locator(".marked").first.wait_for(state="hidden")
    assert page.locator(".finding:visible").count() == 0


def test_the_keyboard_follows_an_alarm_and_walks_the_periods(show):
    frame = days(d30=some("shop", "west", 10), d31=lambda frame: frame[:480])
    page = show(timeline(frame, by="at", every="day"))
    for pressed in ("Tab", "Tab", "Enter"):
        page.keyboard.press(pressed)
    page.locator(".finding:visible .top").wait_for()
    assert "10% (50)" in page.inner_text(".finding:visible .top")
    readings = []
    for pressed in ("ArrowRight", "ArrowLeft", "Home"):
        page.keyboard.press(pressed)
        readings.append(page.inner_text("#tooltip"))
    assert readings[0] == f"{key(31)}\n480 rows"
    assert "'west' went from no rows to 10.0%" in readings[1]
    assert readings[2] == f"{key(0)}\n500 rows"


def test_one_event_is_listed_once_and_notices_apart(show):
    def gaps(frame):
        return some("shop", None, 4)(some("price", np.nan, 4)(frame))

    lasting = {f"d{n}": some("price", -1, 5) for n in range(30, 40)}
    page = show(timeline(days(d20=gaps, **lasting), by="at", every="day"))
    assert page.locator("#alarms .period").all_inner_texts() == [key(n) for n in (32, 31, 30, 20)]
    assert page.inner_text("#alarms .with-it summary").startswith("with it: ")
    assert page.text_content("#notices tbody").count("SQL") < 4
    assert f"since {key(30)}" in page.text_content("#notices")
    page.fill("#search", key(39))
    assert page.is_visible("#notices .name >> text=price")


def test_the_page_of_a_check_leads_with_what_the_terminal_says(show, tmp_path, capsys):
    days(d20=some("price", -9999, 50), d39=lambda frame: frame[:100]).to_parquet(
        tmp_path / "t.parquet"
    )
    flags = ["--by", "at", "--every", "day", "--html", str(tmp_path / "report.html")]
    assert main(["check", str(tmp_path / "t.parquet"), *flags]) == 0
    verdict, *lines = capsys.readouterr().out.splitlines()
    page = show()
    assert page.inner_text("h1") == verdict
    notes = [f"N{line[1:]}." for line in lines if line.startswith("note: ")]
    assert page.locator(".remark").all_inner_texts() == notes != []
    assert page.locator("#alarms").count() == 0
    assert key(20) in page.text_content("#earlier")


@pytest.mark.parametrize("device", ["desktop", "phone"])
def test_a_triangle_leads_to_its_finding(show, device):
    page = show(timeline(days(d30=some("price", -9999, 50)), by="at", every="day"))
    chart = page.locator("#column-0 .over-time .chart")
    chart.scroll_into_view_if_needed()
    point = {"x": x_of(chart, 30) + 5, "y": 6}
    chart.tap(position=point) if device == "phone" else chart.click(position=point)
    assert f"Alarm in {key(30)}" in page.inner_text(".finding:visible")
    assert is_marked(page.locator("#column-0"), 30)


def test_a_search_for_a_period_with_no_finding_leads_to_it(show):
    frame = days(d12=lambda frame: frame[:490], d30=some("price", -9999, 50))
    page = show(timeline(frame, by="at", every="day"))
    page.fill("#search", key(12))
    assert page.inner_text("#period").startswith(f"{key(12)}: 490 rows; no alarm or notice")
    assert not page.is_visible("#no-match")
    assert all(is_marked(card, 12) for card in page.locator(".card").all())
    page.fill("#search", key(1))
    assert "too little history" in page.inner_text("#period")
    page.fill("#search", "")
    assert not page.is_visible("#period")
    page.locator(".marked").first.wait_for(state="detached")
