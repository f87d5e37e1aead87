import pytest

from .. import browser as browsers
from ..support import require


@pytest.fixture(scope="module")
def browser():
    require(browsers.PATH, "Chromium")
    with browsers.chromium() as running:
        yield running


@pytest.fixture
def device():
    """A test that has the parameter "phone" gets touch, and a screen of 390 pixels."""
    return "desktop"


@pytest.fixture
def show(browser, tmp_path, device):
    """Opens a page, and afterwards checks that it raised no error and fetched nothing."""
    phone = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
    page = browser.new_page(**phone if device == "phone" else {})
    page.set_default_timeout(10_000)
    path, errors, requests = tmp_path / "report.html", [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def show(report=None):
        if report is not None:
            report.to_html(path)
        page.goto(path.as_uri())
        page.wait_for_selector(".chart .axis", state="attached")
        return page

    yield show
    page.close()
    assert (errors, set(requests)) == ([], {path.as_uri()})
