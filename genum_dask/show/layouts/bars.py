"""One histogram's bars, wide enough to see, and notes on the rows that they leave out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...fit.axis import Axis, knee_near
from ...fit.float_bins import SPIKE_SHARE, SPIKE_WIDTHS, FloatBins, to_axis
from ...fit.histogram import EvenBars, HistogramRecord
from ...kernels.jit import Floats
from ...values.labels import label, percent, whole_label
from ...values.types import ColumnType, Number
from ..drawing import Steps

NARROWEST = 0.01  # No bar is narrower than this share of the axis, which is about five pixels.
FLATTENED = 6  # A spike of half the rows is cut if it is so many times as high as the rest.
CUT_AT = 1.3  # It is cut at so many times the height of the rest.
_BEYOND = 20  # So many lengths of the axis are drawn past its ends, for those who zoom out.
_WIDE = 0.08  # A bin on more than this share of a bent axis is far from evenly spread.


class ValueBar(NamedTuple):
    """A bar that is one value, and gets a label."""

    x: float
    height: float
    value: Number
    rows: int
    cut: bool = False
    width: float = 0.0  # A spike's bar takes this share of the axis.


class Bars(NamedTuple):
    edges: Floats
    heights: Floats  # shares of the rows for a unit of the axis; on a log y axis, densities
    labelled: list[ValueBar]
    are_values: bool  # If so, every second bar is the gap between two values.
    notes: list[str]  # on what lies beyond the axis
    rows: int
    even: Steps | None = None  # the true counts, to draw pale beneath few bins


def bin_bars(rows: FloatBins, x: Axis, narrowest: float, log_y: bool, subdivide: bool) -> Bars:
    bins, edges = rows.bins, rows.mass.edges
    below = rows.mass.below() / bins.n
    notes = _off_the_axis(_aside_notes(rows) + _tail_notes(rows, x))
    if x.scale != "linear" and subdivide:
        edges, below = _subdivided(edges, below, x)
    xs = x.share(edges)
    cuts = widened(xs, narrowest)
    if x.scale == "log":
        xs = np.maximum(xs, np.where(edges > 0, -np.inf, 0))
    masses = np.diff(np.interp(cuts, xs, below, left=0))
    masses[0] += np.interp(cuts[0], xs, below) * (cuts[0] <= xs[0])
    heights = masses / np.diff(cuts)
    rest = heights[(cuts[1:] > 0) & (cuts[:-1] < 1)].max(initial=0)
    labelled = []
    for at, value, count, own in rows.spikes:
        share, middle = count / bins.n, float(x.share(at))
        width = max(np.clip(share / (3 * rest or 1), *SPIKE_WIDTHS), narrowest)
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
            labelled.append((float(x.at((left + right) / 2)), (left, right), value, count, cut))
    done = []
    for at, (left, right), value, count, cut in sorted(labelled, key=lambda bar: bar[-1]):
        inside = (cuts[:-1] >= left) & (cuts[1:] <= right)
        if cut:
            seen = ~inside & (cuts[1:] > 0) & (cuts[:-1] < 1)
            ceiling = CUT_AT * heights[seen].max(initial=0)
            cut = 0 < ceiling < heights[inside].max()
            heights[inside] = ceiling if cut else heights[inside]
        height = float(heights[inside].max()) / x.length
        done.append(ValueBar(at, height, value, count, bool(cut), float(right - left)))
    # True edges stay true to the bit.
    true = np.searchsorted(xs, cuts).clip(max=len(xs) - 1)
    return Bars(
        np.where(xs[true] == cuts, edges[true].clip(x.at(-_BEYOND), None), x.at(cuts)),
        heights / x.length,
        done,
        False,
        notes,
        bins.n,
    )


def even_bars_for(bins: HistogramRecord, x: Axis) -> EvenBars | None:
    return next((bars for bars in bins.even_bars if bars.bent == (x.scale != "linear")), None)


def with_even_bars(
    drawn: Bars, rows: FloatBins, bars: EvenBars, x: Axis, shown: ColumnType
) -> Bars:
    """Values that are drawn apart are taken out of their even bar, and keep the bar they have."""
    bins, counts = rows.bins, np.array(bars.counts, float)
    spikes = [spike[1:3] for spike in rows.spikes if _is_labelled(drawn, spike[2])]
    for value, count in [*rows.asides, *spikes]:
        if bars.edges[0] <= value <= bars.edges[-1]:
            counts[np.searchsorted(bars.edges[1:-1], value, "right")] -= count
    edges = np.array([to_axis(edge, bins.type, shown, 0) for edge in bars.edges])
    if x.scale == "log":
        edges[0] = max(edges[0], min(x.low, edges[1] / 2))
    xs = x.share(edges)
    heights = counts.clip(0) / bins.n / np.maximum(np.diff(xs), 1e-9) / x.length
    spans = [x.share(bar.x) + np.array([-0.5, 0.5]) * bar.width for bar in drawn.labelled]
    cuts = np.unique(np.concatenate([xs, *spans]).clip(-_BEYOND, 1 + _BEYOND))
    middles = (cuts[:-1] + cuts[1:]) / 2
    heights = np.concatenate([[0], heights, [0]])[xs.searchsorted(middles)]
    for bar in drawn.labelled:
        heights[np.abs(middles - x.share(bar.x)) < bar.width / 2] = bar.height
    return drawn._replace(even=Steps(x.at(cuts), heights, look="pale"))


def _is_labelled(drawn: Bars, rows: int) -> bool:
    return any(bar.rows == rows for bar in drawn.labelled)


def _subdivided(edges: Floats, below: Floats, x: Axis) -> tuple[Floats, Floats]:
    xs = x.share(edges).clip(0, 1)
    wide = np.flatnonzero((np.diff(xs) > _WIDE) & (np.diff(below) > SPIKE_SHARE))
    if not len(wide):
        return edges, below
    inner = [
        np.linspace(xs[i], xs[i + 1], round(3 * (xs[i + 1] - xs[i]) / _WIDE) + 1)[1:-1]
        for i in wide
    ]
    more = x.at(np.concatenate(inner))
    order = np.argsort(np.append(edges, more), kind="stable")
    return np.append(edges, more)[order], np.append(below, np.interp(more, edges, below))[order]


def widened(xs: Floats, narrowest: float) -> Floats:
    """Edges at least so far apart. Narrow bins are pooled, or borrow from a wide neighbour."""
    ends = xs.clip(-_BEYOND, 1 + _BEYOND).tolist()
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


def _axes_to_try(
    values: Floats, x: Axis, xscale: str | None, fixed: Axis | None, knee: float | None
) -> Iterator[tuple[Axis, Floats]]:
    """Each with the values that it would show."""
    shown = values[(values >= x.low) & (values <= x.high)]
    if fixed:
        yield fixed, shown
        return
    if xscale in (None, "linear"):
        yield Axis("linear", 0, 1), values
        yield Axis("linear", 0, 1), shown
    if xscale != "linear":
        smallest = knee_near(float(np.abs(values[values != 0]).min()) / 2, np.abs(values).max())
        scale = "log" if values[0] > 0 and xscale != "asinh" else "asinh"
        yield Axis(scale, 0, 1, knee or smallest), values


def _bar_width(xs: Floats) -> float | None:
    """The least gap between points on an axis, if it is wide enough to see and to compute with."""
    if len(xs) < 2:
        return None
    width = float(np.diff(xs).min())
    least = max(NARROWEST * np.ptp(xs), 1e-290, np.abs(xs).max() * 1e-12)
    return width if width > least else None


def value_axis(
    rows: list[FloatBins], x: Axis, xscale: str | None, fixed: Axis | None, knee: float | None
) -> tuple[Axis, float] | None:
    """The axis on which each value can have a bar, and the bars' width in its units."""
    if not all(len(r.values) for r in rows):
        return None
    values = np.unique(np.concatenate([r.values for r in rows]))
    if len(values) == 1:
        reach = max(abs(values[0]) * 1e-9, 1.0)
        return fixed or Axis("linear", values[0] - 2 * reach, values[0] + 2 * reach), reach
    for axis, some in _axes_to_try(values, x, xscale, fixed, knee):
        warped = axis.warp(some)
        if (width := _bar_width(warped)) is not None:
            if axis.scale == "linear":  # Values that lie steps apart do not touch.
                width = min(width, max(rows[0].bins.recording_step, float(np.ptp(warped)) / 10))
            low, high = axis.unwarp(np.array([warped[0] - width / 2, warped[-1] + width / 2]))
            return fixed or axis._replace(low=float(low), high=float(high)), width
    return None


def value_bars(rows: FloatBins, x: Axis, width: float) -> Bars:
    bins = rows.bins
    pairs = [pair for pair in bins.values if pair not in rows.asides]
    shown = [
        (at, *pair) for at, pair in zip(rows.values, pairs, strict=True) if x.low <= at <= x.high
    ]
    labelled = [ValueBar(at, count / bins.n / width, value, count) for at, value, count in shown]
    sides = [x.warp(bar.x) + side * width / 2 for bar in labelled for side in (-1, 1)]
    heights = [height for bar in labelled for height in (bar.height, 0.0)][:-1]
    notes = _aside_notes(rows)
    for words, beyond, end in (
        ("down to", rows.values < x.low, 0),
        ("up to", rows.values > x.high, -1),
    ):
        if count := sum(pair[1] for pair, out in zip(pairs, beyond, strict=True) if out):
            amount = bins.weighting.amount(count, bins.n)
            notes.append(f"{amount} {words} {label(pairs[end][0], bins.type)}")
    edges = x.unwarp(np.maximum.accumulate(sides)) if labelled else np.array([x.low, x.high])
    return Bars(edges, np.array(heights or [0.0]), labelled, True, _off_the_axis(notes), bins.n)


def _off_the_axis(notes: list[str]) -> list[str]:
    return [f"{note}, off the axis" for note in notes]


def _aside_notes(rows: FloatBins) -> list[str]:
    bins = rows.bins
    return [f"{whole_label(v, bins.type)}: {percent(n / bins.n)}" for v, n in rows.asides]


def _tail_notes(rows: FloatBins, x: Axis) -> list[str]:
    """Where the farthest value is drawn or named apart, it is not known how far the others go."""
    bins, mass, notes = rows.bins, rows.mass, []
    below, filled = mass.below(), np.flatnonzero(mass.counts)
    apart = {*dict(rows.asides), *(value for _, value, _, _ in rows.spikes)}
    for side, (way, end) in enumerate((("down", x.low), ("up", x.high))):
        count = float(np.interp(end, mass.edges, below))
        count = below[-1] - count if side else count
        if count <= 1e-6 * below[-1] and count < 0.5:
            continue
        edge = bins.edges[filled[-1] + 1 if side else filled[0]].item()
        farthest = bins.extremes[side] if bins.extremes else edge
        is_exact = abs(count - round(count)) < 1e-6 or end in mass.edges
        if farthest not in apart:
            about = "" if is_exact else "about "
            amount = bins.weighting.amount(count, bins.n)
            notes.append(f"{about}{amount} {way} to {label(farthest, bins.type)}")
        elif end in mass.edges:
            notes.append(f"{bins.weighting.amount(count, bins.n)} further {way}")
        else:  # The rows of the bin that the axis cuts may all lie on either side.
            inner = mass.edges.searchsorted(end) - side
            most = below[-1] - below[inner] if side else below[inner]
            notes.append(f"at most {bins.weighting.amount(most, bins.n)} further {way}")
    return notes
