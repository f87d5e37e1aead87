"""The page of relations, in a browser."""

import pytest

from genum_dask import relate

from ..relations.tables import FEATURES, LOANS


@pytest.mark.parametrize("device", ["desktop", "phone"])
def test_the_ranking_leads_to_cards_that_can_be_read(show):
    r = relate(LOANS.rename(columns={"noise": "<img src=x>"}), "bad", omit=["loss"])
    page = show(r)
    assert page.locator("#overview .name").all_inner_texts() == [*FEATURES[:3], "<img src=x>"]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    for index, name in enumerate(FEATURES[:3]):
        page.locator("#overview .name").nth(index).click()
        page.wait_for_selector(f"#column-{index} .axis", state="attached")
        page.locator(f"#column-{index} .chart").press("ArrowRight")
        first = r[name].to_pandas().iloc[0]
        lines = page.inner_text("#tooltip").splitlines()
        assert (lines[0], lines[2].split()[0]) == (first.label, f"{first.rows:,}")
    page.fill("#search", "town")
    assert page.locator(".card:visible").count() == 1


def test_the_matrix(browser, tmp_path):
    r = relate(LOANS)
    r.to_html(tmp_path / "pairs.html")
    with browser.new_page() as page:
        page.goto((tmp_path / "pairs.html").as_uri())
        cells = page.locator(".matrix tr").nth(1).locator("td").all_inner_texts()
        assert cells[-1] == f"{100 * r.matrix.loc['debt', 'loss']:.0f}"
        assert page.locator("#overview tbody tr").count() == len(r.pairs)
