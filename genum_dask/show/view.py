"""What every picture draws. The share of the ink is the share of the rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..fit.bins import Bins, EvenBars
from ..kernels.jit import Floats
from ..values.labels import counted, label, percent
from ..values.types import INSTANTS, ColumnType, Number
from .axis import FAR, Axis, Mass, choose_axis, is_crowded, knee_near

NARROWEST = 0.01  # No bar is narrower than this share of the axis, which is about five pixels.
LOG_Y_DETAIL = 4  # On a log y axis, bars may be this many times narrower.
SPIKE_SHARE, _MOST_SPIKES = 0.04, 2
# A spike's bar takes between these shares of the axis. A tall one widens, to leave the rest some
# height.
_SPIKE_WIDTHS = 0.015, 0.03
FLATTENED = 6  # A spike of half the rows is cut if it is so many times as high as the rest.
CUT_AT = 1.3  # It is cut at so many times the height of the rest.
# The y axis is so many times as high as the bars, which leaves room for their labels.
_HEADROOM = 1.14
UPRIGHT = 0.1  # A bar on less than this share of the axis has its label turned on end.
# A bar below this share of the picture's height gets a line beneath it, so that it shows.
_FAINT = 0.012
_REMOTE = 20  # A repeated value is a fill value if it lies so many widths of the bulk away.
_BEYOND = 20  # So many lengths of the axis are drawn past its ends, for those who zoom out.
_WIDE = 0.08  # A bin on more than this share of a bent axis is far from evenly spread.


class Mark(NamedTuple):
    """The label of a bar that is one value."""

    x: float
    height: float
    value: str
    share: str
    rows: int
    cut: bool = False
    width: float = 0.0  # A spike's bar takes this share of the axis.


class Steps(NamedTuple):
    edges: Floats
    heights: Floats


class View(NamedTuple):
    edges: Floats  # These are the edges of the bars.
    heights: Floats  # shares of the rows for a unit of the axis; on a log y axis, densities
    marks: list[Mark]
    bars_are_values: bool
    faint: list[tuple[float, float]]  # occupied stretches that are too low to see
    notes: list[str]  # The notes tell what lies beyond the axis.
    rows: int
    even: Steps | None = None  # the true counts, to draw faintly beneath few bins


class Picture(NamedTuple):
    views: list[View]
    x: Axis
    y: Axis
    type: ColumnType
    offset: int  # This is taken from all values, where a float cannot hold them.

    def place(self, value: Number, column_type: ColumnType) -> float:
        return _place(value, column_type, self.type, self.offset)


class _Rows(NamedTuple):
    """A histogram as floats."""

    bins: Bins
    mass: Mass
    # Each is a place, a value, its rows, and the ends of its step if it has one.
    spikes: list[tuple[float, Number, int, tuple[float, float] | None]]
    asides: list[tuple[Number, int]]  # fill values that are named, not drawn
    values: Floats


def picture_of(
    histograms: Sequence[Bins],
    xscale: str | None = None,
    yscale: str = "linear",
    narrowest: float = NARROWEST,
    axis: Axis | None = None,
    knee: float | None = None,
    even_bars: bool = True,
) -> Picture:
    """Histograms that have bins, on shared axes, in the units of the first. `axis` fixes x."""
    negative = [_negative_notes(bins) for bins in histograms]
    histograms = [_as_rows(bins) for bins in histograms]
    lead = histograms[0]
    offset = _offset(lead)
    if not can_bend(lead):
        xscale = "linear"
    whole = yscale == "log"  # A log y axis is asked for to see the tails.

    def laid_out(aside_below: float) -> tuple[list[_Rows], Axis]:
        rows = [_as_floats(bins, lead.type, offset, aside_below) for bins in histograms]
        return rows, axis or choose_axis([r.mass for r in rows], xscale, not whole, knee)

    rows, x = laid_out(SPIKE_SHARE)
    if any(r.bins.dominant for r in rows) and is_crowded([r.mass for r in rows], x):
        rows, x = laid_out(1)
    spaced = _value_axis(rows, x, xscale, axis, knee)
    if spaced:
        x, width = spaced
        views = [_value_bars(r, x, width) for r in rows]
    else:
        x = axis or _with_room(rows, x)
        views = []
        for own in rows:
            even = _even_bars(own.bins, x) if even_bars and not whole and not offset else None
            view = _bars(
                own, x, narrowest / (LOG_Y_DETAIL if whole else 1), whole, subdivide=even is None
            )
            views.append(_with_even_bars(view, own, even, x, lead.type) if even else view)
    for view, notes in zip(views, negative, strict=True):
        view.notes.extend(notes)
    if offset:
        views[0].notes.append(f"values less {offset:,}")
    views, y = (_on_log_y if whole else _on_linear_y)(views, x)
    return Picture(views, x, y, lead.type, offset)


def can_bend(histogram: Bins) -> bool:
    return not _offset(histogram) and histogram.type.kind not in (*INSTANTS, "time", "bool")


def _offset(histogram: Bins) -> int:
    if histogram.edges.dtype.kind == "f" or histogram.type.unit:
        return 0
    counts = histogram.counts.copy()
    for value, count in histogram.dominant:
        counts[histogram.bin_of(value)] -= count
    middle = histogram.edges[np.argmax(counts if counts.any() else histogram.counts)].item()
    return int(middle) if abs(middle) > 2**50 else 0


def _as_rows(bins: Bins) -> Bins:
    """Sums of sampling weights, scaled to add up to the rows. None is left below zero."""
    if bins.variances is None:
        return bins
    factor = bins.n / bins.weight
    dominant = tuple((value, count * factor) for value, count in bins.dominant)
    return replace(bins, counts=bins.counts.clip(0) * factor, dominant=dominant)


def _place(value: Number, own: ColumnType, shown: ColumnType, offset: int) -> float:
    return min(max((value - offset) * (own.tick / shown.tick), -FAR), FAR)


def _as_floats(bins: Bins, shown: ColumnType, offset: int, aside_below: float) -> _Rows:
    def place(value: Number) -> float:
        return _place(value, bins.type, shown, offset)

    edges, counts = np.array(list(map(place, bins.edges.tolist()))), bins.counts.astype(float)
    if bins.extremes and edges[0] <= 0 < place(bins.extremes[0]) < edges[1]:
        edges[0] = place(bins.extremes[0])  # A log axis can then show it.
    rest = counts.copy()
    for value, count in bins.dominant:
        rest[bins.bin_of(value)] -= count
    bulk = Mass(edges, rest.clip(0) if rest.max() > 0 else counts)
    low, high = bulk.quantile(0.05), bulk.quantile(0.95)
    if (
        len(others := [place(v) for v, n in bins.values if low <= place(v) <= high]) < 2
        and bins.values
    ):
        others = sorted(place(v) for v, _ in bins.values)
        low, high = (others[1], others[-2]) if len(others) > 3 else (others[0], others[-1])
    spikes, asides = list[Any](), []
    for value, count in bins.dominant:
        index, at = bins.bin_of(value), place(value)
        if max(at - high, low - at) / _REMOTE > high - low and count < aside_below * bins.n:
            asides.append((value, count))
        elif count >= SPIKE_SHARE * bins.n and len(spikes) < _MOST_SPIKES:
            reach = bins.recording_step * bins.type.tick / shown.tick / 2
            own = max(edges[index], at - reach), min(edges[index + 1], at + reach)
            spikes.append((at, value, count, own if own[0] < own[1] else None))
        else:
            continue
        counts[index] = max(counts[index] - count, 0)
    points = tuple(end for at, _, _, own in spikes for end in own or (at,))
    values = np.array(
        [place(value) for value, count in bins.values if (value, count) not in asides]
    )
    mass = Mass(edges, counts, points if counts.any() or points else (float(edges[0]),), bins.n)
    return _Rows(bins, mass, spikes, asides, values)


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
        smallest = knee_near(np.abs(values[values != 0]).min() / 2, np.abs(values).max())
        scale = "log" if values[0] > 0 and xscale != "asinh" else "asinh"
        yield Axis(scale, 0, 1, knee or smallest), values


def _bar_width(places: Floats) -> float | None:
    """The least gap between places on an axis, if it is wide enough to see and to compute with."""
    if len(places) < 2:
        return None
    width = float(np.diff(places).min())
    least = max(NARROWEST * np.ptp(places), 1e-290, np.abs(places).max() * 1e-12)
    return width if width > least else None


def _value_axis(
    rows: list[_Rows], x: Axis, xscale: str | None, fixed: Axis | None, knee: float | None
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


def _value_bars(rows: _Rows, x: Axis, width: float) -> View:
    bins = rows.bins
    pairs = [pair for pair in bins.values if pair not in rows.asides]
    shown = [
        (at, *pair) for at, pair in zip(rows.values, pairs, strict=True) if x.low <= at <= x.high
    ]
    marks = [
        Mark(at, count / bins.n / width, label(value, bins.type), percent(count / bins.n), count)
        for at, value, count in shown
    ]
    sides = [x.warp(mark.x) + side * width / 2 for mark in marks for side in (-1, 1)]
    heights = [height for mark in marks for height in (mark.height, 0.0)][:-1]
    notes = _aside_notes(rows)
    for words, beyond, end in (
        ("down to", rows.values < x.low, 0),
        ("up to", rows.values > x.high, -1),
    ):
        if count := sum(pair[1] for pair, out in zip(pairs, beyond, strict=True) if out):
            notes.append(f"{_amount(count, bins)} {words} {label(pairs[end][0], bins.type)}")
    edges = x.unwarp(np.maximum.accumulate(sides)) if marks else np.array([x.low, x.high])
    return View(edges, np.array(heights or [0.0]), marks, True, [], notes, bins.n)


def _with_room(rows: list[_Rows], x: Axis) -> Axis:
    """Longer, where a spike's bar would reach past an end."""
    places = [float(x.share(at)) for r in rows for at, *_ in r.spikes]
    reach = _SPIKE_WIDTHS[1] / 2 * 1.04
    low, high = min([0, *(p - reach for p in places)]), max([1, *(p + reach for p in places)])
    return x._replace(
        low=float(x.at(low)) if low else x.low, high=float(x.at(high)) if high > 1 else x.high
    )


def _bars(rows: _Rows, x: Axis, narrowest: float, log_y: bool, subdivide: bool) -> View:
    bins, edges = rows.bins, rows.mass.edges
    below = rows.mass.below() / bins.n
    notes = _aside_notes(rows) + _tail_notes(rows, x)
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


def _even_bars(bins: Bins, x: Axis) -> EvenBars | None:
    return next((bars for bars in bins.even_bars if bars.bent == (x.scale != "linear")), None)


def _with_even_bars(view: View, rows: _Rows, bars: EvenBars, x: Axis, shown: ColumnType) -> View:
    """Values that are drawn apart are taken out of their even bar, and keep the bar they have."""
    bins, counts = rows.bins, np.array(bars.counts, float)
    spikes = [spike[1:3] for spike in rows.spikes if _has_mark(view, spike[2])]
    for value, count in [*rows.asides, *spikes]:
        if bars.edges[0] <= value <= bars.edges[-1]:
            counts[np.searchsorted(bars.edges[1:-1], value, "right")] -= count
    edges = np.array([_place(edge, bins.type, shown, 0) for edge in bars.edges])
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


def _negative_notes(bins: Bins) -> list[str]:
    negative = bins.counts[bins.counts < 0]
    if not len(negative):
        return []
    share = percent(-negative.sum() / bins.weight)
    return [f"left out: {counted(len(negative), 'bin')} of negative weight, {share} of the sum"]


def _amount(count: float, bins: Bins) -> str:
    rows = bins.n
    if bins.variances is not None:
        return f"{percent(count / rows)} of the weight"
    count = max(count, 1)
    return counted(round(count), "row") if count < max(0.001 * rows, 10) else percent(count / rows)


def _aside_notes(rows: _Rows) -> list[str]:
    bins = rows.bins
    return [f"{label(v, bins.type)}: {percent(n / bins.n)}, off the axis" for v, n in rows.asides]


def _tail_notes(rows: _Rows, x: Axis) -> list[str]:
    bins, mass, notes = rows.bins, rows.mass, []
    below, filled = mass.below(), np.flatnonzero(mass.counts)
    for side, (words, end) in enumerate((("down to", x.low), ("up to", x.high))):
        count = float(np.interp(end, mass.edges, below))
        count = below[-1] - count if side else count
        if count > 1e-6 * below[-1] or count >= 0.5:
            edge = bins.edges[filled[-1] + 1 if side else filled[0]].item()
            ends = bins.extremes or (edge, edge)
            far = edge if ends[side] in dict(rows.asides) else ends[side]
            is_exact = abs(count - round(count)) < 1e-6 or end in mass.edges
            about = "" if is_exact else "about "
            notes.append(f"{about}{_amount(count, bins)} {words} {label(far, bins.type)}")
    return notes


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
