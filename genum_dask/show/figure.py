"""Histograms drawn with matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..fit.bins import Bins
from ..values.labels import compact, percent
from ..values.types import INSTANTS
from .svg import STEM_COLOUR
from .ticks import ticks
from .view import View, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_DATE_LIMITS = -719_162.0, 2_932_896.0  # matplotlib knows the years 1 to 9999, in days from 1970
_BACKING = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1}
_NOTE = "_note"  # the underscore keeps it out of a legend
_PER = {"D": "day", "s": "second", "ms": "millisecond", "us": "microsecond", "ns": "nanosecond"}


def plot(histogram: Bins, ax: Axes | None, style: dict[str, Any]) -> Axes:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("Plots need matplotlib: pip install matplotlib") from error
        ax = pyplot.gca()
    ax.set_xlabel(histogram.name or "", parse_math=False)
    if not len(histogram):
        ax.text(0.5, 0.5, "no values to bin", ha="center", transform=ax.transAxes)
        return ax
    view, shared = view_of(histogram), ax.has_data()
    before = ax.get_ylim()
    place, stretch = _set_axes(ax, histogram, view, shared)
    low, high = view.y.low * stretch, view.y.high * stretch
    if shared:
        low, high = min(low, before[0]) or before[0], max(high, before[1])
    ax.set_ylim(low, high)  # before drawing: autoscaling fails on a far outlier's tiny density
    edges, heights = place(view.edges.clip(view.x.low, view.x.high)), view.heights * stretch
    ax.stairs(heights, edges, **{"fill": True, "alpha": 0.6 if shared else 0.85, **style})
    for stem in view.stems:
        x, along = place(stem.x), ax.get_xaxis_transform()
        ax.vlines(x, 0, stem.height, colors=STEM_COLOUR, linewidth=2, transform=along)
        ax.plot(x, stem.height, "o", color=STEM_COLOUR, transform=along, scaley=False)
        right = view.x.share(stem.x) > 0.7
        ax.annotate(
            stem.label,
            (x, stem.height),
            (-7 if right else 7, 0),
            xycoords=along,
            textcoords="offset points",
            ha="right" if right else "left",
            va="center",
            bbox=_BACKING,
        )
    if histogram.type.kind == "bool":
        for left, height, count in zip(edges, heights, histogram.counts, strict=False):
            ax.text(left + 0.5, height, percent(count / histogram.n), ha="center", va="bottom")
        ax.vlines(0.5, 0, heights.min(), colors="white", linewidth=3)
    if view.note:  # inside the axes, below any earlier note: the title is the user's
        earlier = [text.get_text() for text in ax.texts if text.get_label() == _NOTE]
        ax.annotate(
            view.note.replace("; ", "\n"),
            (1, 1),
            (-4, -4 - 11 * sum(len(note.splitlines()) for note in earlier)),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right",
            va="top",
            fontsize="small",
            color="0.35",
            bbox=_BACKING,
            label=_NOTE,
        )
    if not view.heights.any() and not shared:
        ax.set_yticks([])
        ax.set_ylabel("")
    return ax


def _set_axes(ax: Axes, histogram: Bins, view: View, shared: bool) -> tuple[Any, float]:
    """Returns the map from the view's x to matplotlib's, and the factor for the density.

    Axes that already show something keep their scales.
    """
    from matplotlib import dates

    column_type = histogram.type
    if not shared:
        ax.set_xscale(
            view.x.scale, **({"linthresh": view.x.threshold} if view.x.scale == "symlog" else {})
        )
        ax.set_yscale(view.y.scale)
    ax.margins(x=0.03 * (max(-view.x.low, view.x.high) < 1e280))  # a log margin could overflow
    days = column_type.tick / 86_400e9
    on_calendar = _DATE_LIMITS[0] <= view.x.low * days and view.x.high * days <= _DATE_LIMITS[1] + 1
    if column_type.kind in INSTANTS and on_calendar:
        zone = column_type.scalar(0).tzinfo if column_type.zone else None
        ax.xaxis_date(zone)
        locator = dates.AutoDateLocator(tz=zone)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
        ax.margins(x=0.03 * (abs(view.x.high * days) < 1e6 and abs(view.x.low * days) < 5e5))
        ax.set_ylabel("density (per day)")
        epoch = float(dates.date2num(np.datetime64(0, "s")))
        return lambda x: np.clip(x * days, *_DATE_LIMITS) + epoch, 1 / days
    if column_type.unit or view.offset or column_type.kind == "bool" or view.x.scale != "linear":
        places, names = zip(*ticks(histogram, view, 5 if column_type.unit else 6), strict=True)
        if not shared:
            ax.set_xticks(places, names)
            ax.xaxis.set_minor_formatter("")
    else:
        ax.xaxis.set_major_formatter(lambda at, _: compact(at, 12))
    ax.set_ylabel(f"density (per {_PER[column_type.unit]})" if column_type.unit else "density")
    return lambda x: x, 1.0
