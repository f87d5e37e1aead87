"""What the y axis of a plot measures, other than the density: rows, or a running total."""

from typing import NamedTuple

import numpy as np

from ..fit.histogram import HistogramRecord
from ..kernels.jit import Floats
from .axis import Axis
from .picture import Picture, Steps, View
from .ticks import unit_width

_POINTS = 300  # A line through so many points follows a bent axis smoothly.


class Measure(NamedTuple):
    cumulative: bool = False
    density: bool = True


def measured(
    picture: Picture, histograms: list[HistogramRecord], measure: Measure
) -> tuple[Picture, str]:
    """The picture in this measure, which is not the plain density, and its y axis' title."""
    sampled = any(bins.weighting.arrays() for bins in histograms)
    noun = "weight" if sampled else "rows"
    if measure.cumulative:
        top = 1 if measure.density else max(bins.weight for bins in histograms)
        least = min(
            _least_share(bins) * (1 if measure.density else bins.weight) for bins in histograms
        )
        y = Axis(picture.y.scale, least / 3 if picture.y.scale == "log" else 0, 1.03 * top)
        share = "share of the " if measure.density else ""
        return picture._replace(y=y), f"{share}{noun} up to here"
    width, per = unit_width(picture)
    factors = [bins.weight * width for bins in histograms]
    views = list(map(_scaled, picture.views, factors))
    before, after = (
        max(_peak(view, picture.x) for view in some) for some in (picture.views, views)
    )
    y = picture.y._replace(low=picture.y.low * min(factors), high=picture.y.high * after / before)
    return picture._replace(views=views, y=y), f"{noun}{per}"


def running_total(
    bins: HistogramRecord, picture: Picture, measure: Measure
) -> tuple[Floats, Floats]:
    edges = np.array([picture.place(edge, bins.type) for edge in bins.edges.tolist()])
    below = bins.below() / (bins.weight if measure.density else 1)
    more = picture.x.at(np.linspace(0, 1, _POINTS))
    shown = (edges >= more[0]) & (edges <= more[-1])
    places = np.concatenate([edges[shown], more])
    heights = np.concatenate([below[shown], np.interp(more, edges, below)])
    order = np.lexsort((heights, places))
    return places[order], heights[order]


def _least_share(bins: HistogramRecord) -> float:
    return float(bins.counts[bins.counts > 0][0] / bins.weight)


def _peak(view: View, x: Axis) -> float:
    drawn: list[View | Steps] = [view] if view.even is None else [view, view.even]
    peaks = [
        steps.heights[(steps.edges[1:] > x.low) & (steps.edges[:-1] < x.high)].max(initial=0)
        for steps in drawn
    ]
    return float(max(peaks)) or 1.0


def _scaled(view: View, factor: float) -> View:
    return view._replace(
        heights=view.heights * factor,
        marks=[mark._replace(height=mark.height * factor) for mark in view.marks],
        even=view.even and view.even._replace(heights=view.even.heights * factor),
    )
