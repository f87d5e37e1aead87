"""Histograms as bars on shared axes. The share of the ink is the share of the rows."""

import itertools
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...fit.axis import FAR, Axis
from ...fit.float_bins import (
    FloatBins,
    can_bend,
    offset_of,
    on_shared_axis,
    to_axis,
    with_room_for_spikes,
)
from ...fit.histogram import HistogramRecord
from ...kernels.jit import Floats, Mask
from ...values.labels import counted, percent, whole_label
from ...values.types import ColumnType, Number
from ..drawing import PlotAxis, Steps
from .bars import (
    FLATTENED,
    NARROWEST,
    Bars,
    bin_bars,
    even_bars_for,
    value_axis,
    value_bars,
    widened,
    with_even_bars,
)

LOG_Y_DETAIL = 4  # On a log y axis, bars may be this many times narrower.
FULL_VOTE = 30  # A group with fewer rows has less say in the axes, as it may be one outlier.
# The y axis is so many times as high as the bars, which leaves room for their labels.
_HEADROOM = 1.14
_UPRIGHT = 0.1  # A bar on less than this share of the axis likely has its label turned on end.


class Picture(NamedTuple):
    histograms: Sequence[HistogramRecord]
    bars: list[Bars]  # of each histogram
    x: Axis
    y: Axis
    type: ColumnType
    offset: int  # It is taken from all values, where a float cannot hold them.

    def x_of(self, value: Number, column_type: ColumnType) -> float:
        return to_axis(value, column_type, self.type, self.offset)

    def edges_of(self, bins: HistogramRecord) -> Floats:
        return np.array([self.x_of(edge, bins.type) for edge in bins.edges.tolist()])

    def x_axis(self) -> PlotAxis:
        """Where the bars are values, those are its ticks."""
        named = {
            bar.x: whole_label(bar.value, bins.type)
            for bins, bars in zip(self.histograms, self.bars, strict=True)
            for bar in bars.labelled
        }
        ticks = sorted(named.items()) if self.bars[0].are_values else None
        return PlotAxis(self.x, self.histograms[0].title, self.type, self.offset, ticks)


class Rebinning(NamedTuple):
    """Bars that are wide enough to draw, and how much of each bin lies in each."""

    cuts: Floats  # as shares of the axis
    parts: Floats  # the share of each bin in each bar
    widths: Floats  # in units of the axis

    @staticmethod
    def of(bins: HistogramRecord, picture: Picture, narrowest: float) -> "Rebinning":
        edges = picture.edges_of(bins)
        if picture.x.scale == "log" and bins.extremes and edges[0] <= 0:
            edges[0] = picture.x_of(bins.extremes[0], bins.type)
        shares = picture.x.share(edges)
        cuts = np.unique(widened(shares.clip(0, 1), narrowest).clip(0, 1))
        left, width = shares[:-1, None], np.diff(shares)[:, None]
        with np.errstate(all="ignore"):
            passed = np.where(width > 0, ((cuts - left) / width).clip(0, 1), cuts > left)
        passed[shares[1:] <= cuts[-1], -1] = 1
        return Rebinning(cuts, np.diff(passed, axis=1), np.diff(cuts) * picture.x.length)

    def heights(self, shares: Floats) -> Floats:
        return shares @ self.parts / self.widths

    def errors(self, variances: Floats) -> Floats:
        """The standard error of each height, from the variances of the bins' shares."""
        return np.sqrt(variances @ self.parts**2) / self.widths

    def middles(self) -> Floats:
        return (self.cuts[:-1] + self.cuts[1:]) / 2


def picture_of(
    histograms: Sequence[HistogramRecord],
    xscale: str | None = None,
    yscale: str = "linear",
    narrowest: float = NARROWEST,
    axis: Axis | None = None,
    even_bars: bool = True,
) -> Picture:
    """Histograms that have bins, on shared axes, in the units of the first. `axis` fixes x."""
    return pictures_of([histograms], xscale, [yscale], narrowest, axis, even_bars=even_bars)[0]


def pictures_of(
    panels: Sequence[Sequence[HistogramRecord]],
    xscale: str | None,
    yscales: Sequence[str],
    narrowest: float = NARROWEST,
    axis: Axis | None = None,
    knee: float | None = None,
    even_bars: bool = True,
    voters: Sequence[bool] | None = None,
) -> list[Picture]:
    """A picture of each panel's histograms. They all have the x axis that the `voters` choose."""
    histograms = [bins for panel in panels for bins in panel]
    lead, offset = histograms[0], offset_of(histograms[0])
    xscale = xscale if can_bend(lead) else "linear"
    cut = "log" not in yscales  # A log y axis is asked for to see the tails.
    floats, x = on_shared_axis(histograms, xscale, cut, knee, axis, voters)
    x, width = value_axis(floats, x, xscale, axis, knee) or (x, None)
    if width is None and axis is None:
        x = with_room_for_spikes([*itertools.compress(floats, voters)] if voters else floats, x)

    def bars_of(panel: list[FloatBins], log_y: bool) -> list[Bars]:
        if width is not None:
            return [value_bars(own, x, width) for own in panel]
        has_room = even_bars and not log_y and not offset
        evens = [even for own in panel if has_room and (even := even_bars_for(own.bins, x))]
        least = narrowest / (LOG_Y_DETAIL if log_y else 1)
        if len(evens) < len(panel):  # Histograms that lie over each other must look alike.
            return [bin_bars(own, x, least, log_y, subdivide=True) for own in panel]
        return [
            with_even_bars(bin_bars(own, x, least, log_y, subdivide=False), own, even, x, lead.type)
            for own, even in zip(panel, evens, strict=True)
        ]

    pictures, remaining = [], iter(floats)
    for panel, yscale in zip(panels, yscales, strict=True):
        drawn = bars_of([next(remaining) for _ in panel], yscale == "log")
        for bars, bins in zip(drawn, panel, strict=True):
            bars.notes.extend(_negative_notes(bins))
        if offset:
            drawn[0].notes.append(f"values less {offset:,}")
        if yscale == "log":
            drawn = [_as_densities(bars, x) for bars in drawn]
        pictures.append(Picture(panel, drawn, x, _y_axis(drawn, x, yscale), lead.type, offset))
    return pictures


def pictures_in_turn(
    groups: Sequence[HistogramRecord], xscale: str | None, yscale: str
) -> list[Picture]:
    """A picture of each, all on the same axes, so that they can be compared in turn.

    Only one that is small, or that would flatten the others, may get a higher y axis.
    """
    least = min(FULL_VOTE, max(bins.n for bins in groups))
    voters = [bins.n >= least for bins in groups]
    panels = [[bins] for bins in groups]
    pictures = pictures_of(panels, xscale, [yscale] * len(groups), voters=voters)
    axes = [picture.y for picture in itertools.compress(pictures, voters)]
    ceiling = FLATTENED * statistics.median(y.high for y in axes) if yscale == "linear" else FAR
    low, high = min(y.low for y in axes), max(y.high for y in axes if y.high <= ceiling)
    return [
        picture._replace(y=Axis(yscale, min(low, picture.y.low), max(high, picture.y.high)))
        for picture in pictures
    ]


def visible(steps: Bars | Steps, x: Axis) -> Mask:
    return (steps.edges[1:] > x.low) & (steps.edges[:-1] < x.high) & (steps.heights > 0)


def peak(bars: Bars, x: Axis) -> float:
    drawn: list[Bars | Steps] = [bars] if bars.even is None else [bars, bars.even]
    return max(float(steps.heights[visible(steps, x)].max(initial=0)) for steps in drawn)


def _y_axis(drawn: list[Bars], x: Axis, scale: str) -> Axis:
    if scale == "log":
        seen = np.concatenate([bars.heights[visible(bars, x)] for bars in drawn])
        low, high = (float(seen.min()), float(seen.max())) if len(seen) else (1.0, 1.0)
        return Axis("log", max(low / 3, 1e-305), min(high * 3, FAR))
    top = max(peak(bars, x) for bars in drawn) or 1.0
    upright = drawn[0].are_values and np.diff(x.share(drawn[0].edges[:2]))[0] < _UPRIGHT
    top *= _HEADROOM ** (1 + upright) if any(bars.labelled for bars in drawn) else 1.05
    return Axis("linear", 0.0, top)


def _as_densities(bars: Bars, x: Axis) -> Bars:
    """True densities, on which a power law is a line. The ink then no longer tells the rows."""
    with np.errstate(all="ignore"):
        heights = bars.heights * np.diff(x.warp(bars.edges)) / np.diff(bars.edges)
    labelled = [bar._replace(height=float(bar.height / x.stretch(bar.x))) for bar in bars.labelled]
    return bars._replace(heights=np.nan_to_num(heights, posinf=FAR), labelled=labelled)


def _negative_notes(bins: HistogramRecord) -> list[str]:
    negative = bins.counts[bins.counts < 0]
    if not len(negative):
        return []
    share = percent(-negative.sum() / bins.weight)
    return [f"left out: {counted(len(negative), 'bin')} of negative weight, {share} of the sum"]
