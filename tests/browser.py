"""The machine's own Chromium, headless and off the network."""

import contextlib
import shutil

from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ("background-networking", "component-update", "sync", "quic")
PATH = next(filter(None, map(shutil.which, _NAMES)), None)


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in _QUIET]
        with playwright.chromium.launch(executable_path=PATH, args=flags) as browser:
            yield browser
