"""What every picture of groups draws: the same bars for each group, on one x axis."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..fit.grouped import HistogramsRecord
from ..fit.histogram import HistogramRecord
from ..fit.weighting import SamplingWeights
from ..kernels.jit import Floats, Ints
from ..values.key_names import key_labels
from ..values.labels import counted, disambiguate, label, percent, printable, value_labels
from .bars import Bars, bars_of
from .picture import CUT_AT, FLATTENED, NARROWEST, SPIKE_SHARE, Picture
from .view import picture_of

KINDS = "lines", "rows", "heatmap"
_MOST_LINES = 6  # More lines over each other cannot be told apart.
MOST_ROWS = 60  # This many labelled rows fill a screen.
_MOST_STRIPES = 400  # A heat map has about this many pixels from top to bottom.
_FULL_SAY = 30  # A group with fewer rows has less say in the axis, as it may be one outlier.
_HIDDEN = 0.05  # A group with this share of its rows off the axis is named.
_SPIKE_WIDTH = 0.055  # A value on more of the axis is an ordinary bar, which is never cut.
_NAMED = 3  # Of such groups, this many are named.
_LABEL_WIDTH = 24
ROW_FILL = 0.9  # A row's peak takes this share of its height, which leaves a gap to the next.
HEATMAP_LABELS = 12  # This many labels down a heat map do not touch.
# This quantile of a heat map's cells has the full colour, so that one spike does not dim all.
_BRIGHTEST = 0.995


class GroupPicture(NamedTuple):
    """A stripe is one group, or several neighbours where there are too many to draw."""

    kind: str
    picture: Picture  # The picture of all the rows gives the axis and its ticks.
    bars: Bars
    heights: Floats  # Each stripe has, for each bar, the share of its rows for a unit of the axis.
    errors: Floats | None
    tops: Floats  # the height at which each stripe's bars end
    starts: Ints  # Each stripe starts with the group at this place.
    labels: list[str]
    rows: list[int]
    notes: list[str]


def by_name(grouped: HistogramsRecord) -> str:
    return printable(", ".join(by.name for by in grouped.by if by.name))


def picture_of_groups(
    grouped: HistogramsRecord,
    kind: str | None = None,
    xscale: str | None = None,
    narrowest: float = NARROWEST,
    most_stripes: int = _MOST_STRIPES,
) -> GroupPicture:
    """`grouped` has bins."""
    kind = kind or _kind_for(len(grouped.keys))
    weights = grouped.counts.sum(axis=1, keepdims=True).astype(float)
    weights[weights <= 0] = np.inf
    shares, total = (grouped.counts / weights).clip(0), grouped.total
    axis = _picture_of_mixture(grouped, shares, xscale).x
    picture = picture_of([total], axis=axis)
    bars = bars_of(total, picture, narrowest)
    names = key_labels(grouped.keys)
    notes = picture.views[0].notes + _hidden_notes(names, shares, bars)
    if (grouped.counts < 0).any() and not (total.counts < 0).any():
        notes.append("bins of negative weight are left out")

    size = math.ceil(len(shares) / most_stripes)
    starts = np.arange(0, len(shares), size)
    filled = np.maximum(np.add.reduceat(np.isfinite(weights).astype(int), starts), 1)
    heights, errors = bars.heights(np.add.reduceat(shares, starts) / filled), None
    if size > 1:
        notes.append(f"each stripe is the mean of {size} groups")
    elif grouped.weighting.arrays() and kind != "heatmap":
        errors = bars.errors(grouped.weighting.variances(grouped.counts) / weights / weights)
    tops, spike_notes = _tops(total, shares, bars, heights, kind)
    rows = np.add.reduceat(grouped.tallies[:, 0], starts).tolist()
    labels = value_labels(names[::size], _LABEL_WIDTH)
    return GroupPicture(
        kind, picture, bars, heights, errors, tops, starts, labels, rows, spike_notes + notes
    )


def _kind_for(groups: int) -> str:
    if groups <= _MOST_LINES:
        return "lines"
    return "rows" if groups <= MOST_ROWS else "heatmap"


def _picture_of_mixture(grouped: HistogramsRecord, shares: Floats, xscale: str | None) -> Picture:
    """Each group has the same say in the axis, so that a small one is not cut off as a tail."""
    total, says = grouped.total, np.minimum(grouped.tallies[:, 0], _FULL_SAY)
    counts = says @ shares
    dominant = tuple((value, float(counts[total.bin_of(value)])) for value, _ in total.dominant)
    mixture = replace(
        total, counts=counts, weighting=SamplingWeights(counts, total.n), dominant=dominant
    )
    return picture_of([mixture], xscale)


def _hidden_notes(labels: list[str], shares: Floats, bars: Bars) -> list[str]:
    hidden = shares @ (1 - bars.parts.sum(axis=1))
    worst = [place for place in np.argsort(-hidden, kind="stable") if hidden[place] >= _HIDDEN]
    names = disambiguate([printable(labels[at]) for at in worst[:_NAMED]], 16)
    parts = [
        f"{percent(min(hidden[at], 1))} of {name}" for at, name in zip(worst, names, strict=False)
    ]
    if len(worst) > _NAMED:
        parts.append(f"over {percent(_HIDDEN)} of {counted(len(worst) - _NAMED, 'more group')}")
    return [f"off the axis: {', '.join(parts)}"] if parts else []


def _tops(
    total: HistogramRecord, shares: Floats, bars: Bars, heights: Floats, kind: str
) -> tuple[Floats, list[str]]:
    """A spike that would flatten the rest is cut short. The notes name the spikes."""
    spikes = [pair for pair in total.dominant if pair[1] >= SPIKE_SHARE * total.weight]
    spans = [(bars.parts[total.bin_of(value)] > 0) @ np.diff(bars.cuts) for value, _ in spikes]
    spikes = [pair for pair, span in zip(spikes, spans, strict=True) if 0 < span <= _SPIKE_WIDTH]
    is_spike = bars.parts[[total.bin_of(value) for value, _ in spikes]].any(axis=0)
    peaks, rest = heights.max(axis=1), heights[:, ~is_spike].max(axis=1, initial=0)
    if kind != "rows":
        peaks, rest = np.full(len(peaks), peaks.max()), np.full(len(peaks), rest.max())
    is_cut = (peaks > FLATTENED * rest) & (rest > 0)
    tops = np.where(is_cut, CUT_AT * rest, peaks)
    if kind == "heatmap" and heights.any():
        tops = np.minimum(tops, np.quantile(heights[heights > 0], _BRIGHTEST))
    notes = []
    for value, _ in spikes:
        own = heights[:, bars.parts[total.bin_of(value)] > 0].max(axis=1)
        ending = ", cut short" if (own > tops).any() and kind != "heatmap" else ""
        parts = shares[shares.any(axis=1), total.bin_of(value)]
        amounts = " to ".join(dict.fromkeys(map(percent, (parts.min(), parts.max()))))
        notes.append(f"{label(value, total.type)}: {amounts} of a group{ending}")
    return np.where(tops > 0, tops, 1.0), notes
