"""Makes the README's pictures. Run `make pictures`; the screenshot needs Chromium."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import genum_dask
from tests.browser import chromium

from .flights import PLANTED, flights_timeline

IMAGES = Path(__file__).parent.parent / "docs/images"
BUILD = Path("build")


def beside_fixed_bins() -> None:
    """The same rows, range and axes on both sides."""
    delays = pd.read_parquet(BUILD / "flights").dep_delay.rename("departure delay in minutes")
    figure = Figure((10, 3.4), dpi=110, layout="constrained")
    fixed, ours = figure.subplots(1, 2, sharex=True, sharey=True)
    genum_dask.histogram(delays).plot(ax=ours).set_title("histogram(delays).plot()")
    counts, edges = np.histogram(delays.dropna(), 50, ours.get_xlim())
    fixed.stairs(counts / delays.count() / np.diff(edges), edges, fill=True, color="0.55")
    fixed.set(title="50 fixed bins, given the same range", xlabel=delays.name, ylabel="density")
    for ax in (fixed, ours):
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGES / "delays.png")


def over_time() -> None:
    days = flights_timeline(pd.read_parquet(BUILD / "flights"))
    figure = Figure((10, 4.2), dpi=110, layout="constrained")
    ax = days.plot("distance", figure.subplots())
    ax.set_title(f"The flights' distances by day, with a fault planted on {PLANTED}", pad=14)
    figure.savefig(IMAGES / "timeline.png")


def report() -> None:
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 600})
        page.set_content((BUILD / "flights.html").read_text().replace(f"{Path.cwd()}/", ""))
        page.fill("#search", "delay")
        page.locator(".card:visible .chart").nth(1).hover()
        page.screenshot(path=IMAGES / "report.png")


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    beside_fixed_bins()
    over_time()
    report()
