"""Lays out histograms on shared axes. The share of the ink is the share of the rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..fit.histogram import HistogramRecord
from .axis import FAR, Axis, choose_axis, is_crowded
from .axis_notes import negative_notes
from .bin_bars import bin_bars, even_bars_for, with_even_bars, with_room_for_spikes
from .picture import LOG_Y_DETAIL, NARROWEST, SPIKE_SHARE, UPRIGHT, Picture, Steps, View
from .placed import Placed, as_floats, can_bend, offset_of, scaled_to_rows
from .value_bars import value_axis, value_bars

# The y axis is so many times as high as the bars, which leaves room for their labels.
_HEADROOM = 1.14
# A bar below this share of the picture's height gets a line beneath it, so that it shows.
_FAINT = 0.012


def picture_of(
    histograms: Sequence[HistogramRecord],
    xscale: str | None = None,
    yscale: str = "linear",
    narrowest: float = NARROWEST,
    axis: Axis | None = None,
    knee: float | None = None,
    even_bars: bool = True,
) -> Picture:
    """Histograms that have bins, on shared axes, in the units of the first. `axis` fixes x."""
    return pictures_of([histograms], xscale, [yscale], narrowest, axis, knee, even_bars)[0]


def pictures_of(
    panels: Sequence[Sequence[HistogramRecord]],
    xscale: str | None,
    yscales: Sequence[str],
    narrowest: float = NARROWEST,
    axis: Axis | None = None,
    knee: float | None = None,
    even_bars: bool = True,
) -> list[Picture]:
    """A picture of each panel's histograms. They all have the same x axis."""
    histograms = [scaled_to_rows(bins) for panel in panels for bins in panel]
    lead = histograms[0]
    offset = offset_of(lead)
    if not can_bend(lead):
        xscale = "linear"
    has_tails = "log" in yscales  # A log y axis is asked for to see the tails.

    def laid_out(aside_below: float) -> tuple[list[Placed], Axis]:
        placed = [as_floats(bins, lead.type, offset, aside_below) for bins in histograms]
        return placed, axis or choose_axis([p.mass for p in placed], xscale, not has_tails, knee)

    placed, x = laid_out(SPIKE_SHARE)
    if any(p.bins.dominant for p in placed) and is_crowded([p.mass for p in placed], x):
        placed, x = laid_out(1)
    x, width = value_axis(placed, x, xscale, axis, knee) or (
        axis or with_room_for_spikes(placed, x),
        None,
    )

    def view_of(own: Placed, log_y: bool) -> View:
        if width is not None:
            return value_bars(own, x, width)
        even = even_bars_for(own.bins, x) if even_bars and not log_y and not offset else None
        least = narrowest / (LOG_Y_DETAIL if log_y else 1)
        view = bin_bars(own, x, least, log_y, subdivide=even is None)
        return with_even_bars(view, own, even, x, lead.type) if even else view

    pictures, remaining = [], iter(placed)
    for panel, yscale in zip(panels, yscales, strict=True):
        views = [view_of(next(remaining), yscale == "log") for _ in panel]
        for view, bins in zip(views, panel, strict=True):
            view.notes.extend(negative_notes(bins))
        if offset:
            views[0].notes.append(f"values less {offset:,}")
        views, y = (_on_log_y if yscale == "log" else _on_linear_y)(views, x)
        pictures.append(Picture(views, x, y, lead.type, offset))
    return pictures


def _visible(view: View | Steps, x: Axis) -> Any:
    return (view.edges[1:] > x.low) & (view.edges[:-1] < x.high) & (view.heights > 0)


def _on_linear_y(views: list[View], x: Axis) -> tuple[list[View], Axis]:
    drawn: list[View | Steps] = [*views, *(view.even for view in views if view.even)]
    top = max(float(steps.heights[_visible(steps, x)].max(initial=0)) for steps in drawn) or 1.0
    upright = views[0].bars_are_values and np.diff(x.share(views[0].edges[:2]))[0] < UPRIGHT
    top *= _HEADROOM ** (1 + upright) if any(view.marks for view in views) else 1.05
    for view in views:
        low = np.flatnonzero(_visible(view, x) & (view.heights < _FAINT * top))
        for run in np.split(low, np.flatnonzero(np.diff(low) > 1) + 1) if len(low) else ():
            view.faint.append(
                (max(view.edges[run[0]], x.low), min(view.edges[run[-1] + 1], x.high))
            )
    return views, Axis("linear", 0.0, top)


def _on_log_y(views: list[View], x: Axis) -> tuple[list[View], Axis]:
    """True densities, on which a power law is a line. The ink then no longer tells the rows."""
    dense = []
    for view in views:
        with np.errstate(all="ignore"):
            heights = np.nan_to_num(
                view.heights * np.diff(x.warp(view.edges)) / np.diff(view.edges), posinf=FAR
            )
        marks = [m._replace(height=float(m.height / x.stretch(m.x))) for m in view.marks]
        dense.append(view._replace(heights=heights, marks=marks))
    seen = np.concatenate([view.heights[_visible(view, x)] for view in dense])
    low, high = (float(seen.min()), float(seen.max())) if len(seen) else (1.0, 1.0)
    return dense, Axis("log", max(low / 3, 1e-305), min(high * 3, FAR))
