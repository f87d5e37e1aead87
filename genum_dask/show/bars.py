"""The bars that are wide enough to draw, and how much of each bin lies in each."""

from typing import NamedTuple

import numpy as np

from ..fit.histogram import HistogramRecord
from ..kernels.jit import Floats
from .bin_bars import widened
from .picture import LOG_Y_DETAIL, NARROWEST, Picture, View


class Bars(NamedTuple):
    cuts: Floats  # The cuts are shares of the axis.
    parts: Floats  # the share of each bin in each bar
    widths: Floats  # The widths are in units of the axis.

    def heights(self, shares: Floats) -> Floats:
        return shares @ self.parts / self.widths

    def errors(self, variances: Floats) -> Floats:
        """The standard error of each height, from the variances of the bins' shares."""
        return np.sqrt(variances @ self.parts**2) / self.widths

    def middles(self) -> Floats:
        return (self.cuts[:-1] + self.cuts[1:]) / 2


def bars_of(bins: HistogramRecord, picture: Picture, narrowest: float) -> Bars:
    places = _places(bins, picture)
    return _bars_between(widened(places.clip(0, 1), narrowest), places, picture)


def _places(bins: HistogramRecord, picture: Picture) -> Floats:
    edges = bins.edges.tolist()
    if picture.x.scale == "log" and bins.extremes and edges[0] <= 0:
        edges[0] = bins.extremes[0]
    return picture.x.share(np.array([picture.place(edge, bins.type) for edge in edges]))  # type: ignore[no-any-return]


def _bars_between(cuts: Floats, places: Floats, picture: Picture) -> Bars:
    cuts = np.unique(cuts.clip(0, 1))
    left, width = places[:-1, None], np.diff(places)[:, None]
    with np.errstate(all="ignore"):
        passed = np.where(width > 0, ((cuts - left) / width).clip(0, 1), cuts > left)
    passed[places[1:] <= cuts[-1], -1] = 1
    return Bars(cuts, np.diff(passed, axis=1), np.diff(cuts) * picture.x.length)


def error_bars(
    bins: HistogramRecord, picture: Picture, view: View
) -> tuple[Floats, Floats, Floats]:
    """The places, heights and standard errors of a view's bars. There are none without weights."""
    if not bins.weighting.arrays():
        return np.empty(0), np.empty(0), np.empty(0)
    places = _places(bins, picture)
    narrowest = NARROWEST / (LOG_Y_DETAIL if picture.y.scale == "log" else 1)
    bars = _bars_between(widened(places, narrowest), places, picture)
    at = picture.x.at(bars.middles())
    errors = bars.errors(bins.weighting.variances(bins.counts) / bins.weight / bins.weight)
    if picture.y.scale == "log":
        errors = errors / picture.x.stretch(at)
    drawn = (view.edges.searchsorted(at, "right") - 1).clip(0, len(view.heights) - 1)
    shown = (errors > 0) & (np.diff(bars.cuts) > 0.99 * narrowest)
    for mark in view.marks:
        if mark.cut:
            shown &= np.abs(bars.middles() - picture.x.share(mark.x)) > mark.width / 2
    return at[shown], view.heights[drawn][shown], errors[shown]
