"""Makes the README's pictures. Run `make pictures`; the screenshot needs Chromium."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import genum_dask
from tests.browser import chromium

IMAGES = Path(__file__).parent.parent / "docs/images"
BUILD = Path("build")


def beside_fixed_bins() -> None:
    delays = pd.read_parquet(BUILD / "flights").dep_delay.rename("departure delay in minutes")
    h = genum_dask.histogram(delays)
    figure = Figure((10, 3.4), dpi=110, layout="constrained")
    fixed, ours = figure.subplots(1, 2)
    fixed.hist(delays.dropna(), bins=len(h), density=True, color="0.55")
    fixed.set(title=f"{len(h)} bins of fixed width", xlabel=delays.name, ylabel="density")
    h.plot(ax=ours).set_title(f"histogram(delays).plot(): {len(h)} bins")
    for ax in (fixed, ours):
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGES / "delays.png")


def report() -> None:
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 560})
        page.goto((BUILD / "flights.html").absolute().as_uri())
        page.fill("#search", "delay")
        page.locator(".card:visible .chart").nth(1).hover()
        page.screenshot(path=IMAGES / "report.png")


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    beside_fixed_bins()
    report()
