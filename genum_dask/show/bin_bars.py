"""Bars that are wide enough to see, from bins and spikes of any width."""

import numpy as np

from ..fit.histogram import EvenBars, HistogramRecord
from ..kernels.jit import Floats
from ..values.labels import label, percent
from ..values.types import ColumnType
from .axis import Axis
from .axis_notes import aside_notes, tail_notes
from .picture import CUT_AT, FLATTENED, SPIKE_SHARE, Mark, Steps, View, place_of
from .placed import Placed

# A spike's bar takes between these shares of the axis. A tall one widens, to leave the rest some
# height.
_SPIKE_WIDTHS = 0.015, 0.03
_BEYOND = 20  # So many lengths of the axis are drawn past its ends, for those who zoom out.
_WIDE = 0.08  # A bin on more than this share of a bent axis is far from evenly spread.


def with_room_for_spikes(rows: list[Placed], x: Axis) -> Axis:
    """Longer, where a spike's bar would reach past an end."""
    places = [float(x.share(at)) for r in rows for at, *_ in r.spikes]
    reach = _SPIKE_WIDTHS[1] / 2 * 1.04
    low, high = min([0, *(p - reach for p in places)]), max([1, *(p + reach for p in places)])
    return x._replace(
        low=float(x.at(low)) if low else x.low, high=float(x.at(high)) if high > 1 else x.high
    )


def bin_bars(rows: Placed, x: Axis, narrowest: float, log_y: bool, subdivide: bool) -> View:
    bins, edges = rows.bins, rows.mass.edges
    below = rows.mass.below() / bins.n
    notes = aside_notes(rows) + tail_notes(rows, x)
    if x.scale != "linear" and subdivide:
        edges, below = _subdivided(edges, below, x)
    places = x.share(edges)
    cuts = widened(places, narrowest)
    if x.scale == "log":
        places = np.maximum(places, np.where(edges > 0, -np.inf, 0))
    masses = np.diff(np.interp(cuts, places, below, left=0))
    masses[0] += np.interp(cuts[0], places, below) * (cuts[0] <= places[0])
    heights = masses / np.diff(cuts)
    rest = heights[(cuts[1:] > 0) & (cuts[:-1] < 1)].max(initial=0)
    marks = []
    for at, value, count, own in rows.spikes:
        share, middle = count / bins.n, float(x.share(at))
        width = max(np.clip(share / (3 * rest or 1), *_SPIKE_WIDTHS), narrowest)
        left, right = x.share(np.array(own)) if own else (middle, middle)
        if right - left < width:
            left = min(max(middle - width / 2, 0), 1 - width)
            right = left + width
        finer = np.union1d(cuts, [left, right])
        index = np.searchsorted(cuts, finer[:-1], "right") - 1
        heights = np.where(
            (index >= 0) & (index < len(heights)), heights[index.clip(0, len(heights) - 1)], 0
        )
        cuts, inside = finer, (finer[:-1] >= left) & (finer[1:] <= right)
        under = heights[inside] @ np.diff(cuts)[inside]
        heights[inside] = (share + under) / (right - left)
        cut = not log_y and share > 0.5 and heights[inside].max() > FLATTENED * rest > 0
        if not own or right - left <= width * 1.001 or heights[inside].max() > 1.5 * rest:
            marks.append((float(x.at((left + right) / 2)), (left, right), value, count, cut))
    done = []
    for at, (left, right), value, count, cut in sorted(marks, key=lambda mark: mark[-1]):
        inside = (cuts[:-1] >= left) & (cuts[1:] <= right)
        if cut:
            seen = ~inside & (cuts[1:] > 0) & (cuts[:-1] < 1)
            ceiling = CUT_AT * heights[seen].max(initial=0)
            cut = 0 < ceiling < heights[inside].max()
            heights[inside] = ceiling if cut else heights[inside]
        height = float(heights[inside].max()) / x.length
        texts = label(value, bins.type), percent(count / bins.n)
        done.append(Mark(at, height, *texts, count, bool(cut), float(right - left)))
    # True edges stay true to the bit.
    true = np.searchsorted(places, cuts).clip(max=len(places) - 1)
    return View(
        np.where(places[true] == cuts, edges[true].clip(x.at(-_BEYOND), None), x.at(cuts)),
        heights / x.length,
        done,
        False,
        [],
        notes,
        bins.n,
    )


def even_bars_for(bins: HistogramRecord, x: Axis) -> EvenBars | None:
    return next((bars for bars in bins.even_bars if bars.bent == (x.scale != "linear")), None)


def with_even_bars(view: View, rows: Placed, bars: EvenBars, x: Axis, shown: ColumnType) -> View:
    """Values that are drawn apart are taken out of their even bar, and keep the bar they have."""
    bins, counts = rows.bins, np.array(bars.counts, float)
    spikes = [spike[1:3] for spike in rows.spikes if _has_mark(view, spike[2])]
    for value, count in [*rows.asides, *spikes]:
        if bars.edges[0] <= value <= bars.edges[-1]:
            counts[np.searchsorted(bars.edges[1:-1], value, "right")] -= count
    edges = np.array([place_of(edge, bins.type, shown, 0) for edge in bars.edges])
    if x.scale == "log":
        edges[0] = max(edges[0], min(x.low, edges[1] / 2))
    places = x.share(edges)
    heights = counts.clip(0) / bins.n / np.maximum(np.diff(places), 1e-9) / x.length
    spans = [x.share(mark.x) + np.array([-0.5, 0.5]) * mark.width for mark in view.marks]
    cuts = np.unique(np.concatenate([places, *spans]).clip(-_BEYOND, 1 + _BEYOND))
    middles = (cuts[:-1] + cuts[1:]) / 2
    heights = np.concatenate([[0], heights, [0]])[places.searchsorted(middles)]
    for mark in view.marks:
        heights[np.abs(middles - x.share(mark.x)) < mark.width / 2] = mark.height
    return view._replace(even=Steps(x.at(cuts), heights))


def _has_mark(view: View, rows: int) -> bool:
    return any(mark.rows == rows for mark in view.marks)


def _subdivided(edges: Floats, below: Floats, x: Axis) -> tuple[Floats, Floats]:
    places = x.share(edges).clip(0, 1)
    wide = np.flatnonzero((np.diff(places) > _WIDE) & (np.diff(below) > SPIKE_SHARE))
    if not len(wide):
        return edges, below
    inner = [
        np.linspace(places[i], places[i + 1], round(3 * (places[i + 1] - places[i]) / _WIDE) + 1)[
            1:-1
        ]
        for i in wide
    ]
    more = x.at(np.concatenate(inner))
    order = np.argsort(np.append(edges, more), kind="stable")
    return np.append(edges, more)[order], np.append(below, np.interp(more, edges, below))[order]


def widened(places: Floats, narrowest: float) -> Floats:
    """Edges at least so far apart. Narrow bins are pooled, or borrow from a wide neighbour."""
    ends = places.clip(-_BEYOND, 1 + _BEYOND).tolist()
    cuts = [min(ends[0], ends[-1] - narrowest)] if ends[-1] >= 1 else [ends[0]]
    pooled = False
    for end in ends[1:]:
        if pooled and end - cuts[-1] >= 2 * narrowest:
            cuts.append(cuts[-1] + narrowest)
        pooled = end - cuts[-1] < narrowest * 0.999
        if not pooled:
            cuts.append(end)
    if pooled and len(cuts) > 1:
        start = min(cuts.pop(), ends[-1] - narrowest)
        cuts += [start, ends[-1]] if start - cuts[-1] >= narrowest else [ends[-1]]
    elif pooled:
        cuts.append(cuts[0] + narrowest)
    return np.array(cuts)
