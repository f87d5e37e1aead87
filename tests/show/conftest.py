import pytest

from .. import browser as browsers
from ..support import require


@pytest.fixture(scope="module")
def browser():
    require(browsers.PATH, "Chromium")
    with browsers.chromium() as running:
        yield running


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and afterwards checks that it raised no error and fetched nothing."""
    path, page, errors, requests = tmp_path / "report.html", browser.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def show(report):
        report.to_html(path)
        page.goto(path.as_uri())
        page.wait_for_selector(".chart .bars, canvas")
        return page

    yield show
    page.close()
    assert (errors, set(requests)) == ([], {path.as_uri()})
