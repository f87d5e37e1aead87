"""The drawing of groups: the same bars or points for each, as lines, as rows or as a heat map."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...fit.axis import FAR, Axis
from ...fit.curve import Curve
from ...fit.float_bins import SPIKE_SHARE
from ...fit.grouped import HistogramsRecord
from ...fit.histogram import HistogramRecord
from ...fit.weighting import SamplingWeights
from ...kernels.jit import Floats, Ints
from ...values.key_names import key_labels
from ...values.labels import counted, disambiguate, percent, printable, value_labels, whole_label
from ..drawing import Drawing, Line, Mark, Mesh, Note, PlotAxis, Steps, levels, uprights
from ..prose.titles import by_name, densities_title, groups_title
from .bars import CUT_AT, FLATTENED, NARROWEST
from .curves import masses
from .histogram import Measure, y_axis
from .picture import FULL_VOTE, Picture, Rebinning, picture_of

KINDS = "lines", "rows", "heatmap"
_MOST_LINES = 6  # More lines over each other are hard to distinguish.
MOST_ROWS = 60  # This many labelled rows fill a screen.
_MOST_HEATMAP_ROWS = 400  # A heat map has about this many pixels from top to bottom.
_HIDDEN = 0.05  # A group with this share of its rows off the axis is named.
_SPIKE_WIDTH = 0.055  # A value on more of the axis is an ordinary bar, which is never cut.
_NAMED = 3  # Of such groups, this many are named.
_LABEL_WIDTH = 24
_ROW_FILL = 0.9  # A row's peak takes this share of its height, which leaves a gap to the next.
_HEATMAP_LABELS = 12  # This many labels down a heat map do not touch.
# This quantile of a heat map's cells has the full colour, so that one spike does not dim all.
_BRIGHTEST = 0.995
_POINTS = 300  # So many points of a smooth line lie about two pixels apart.


class View(NamedTuple):
    """What to draw of the groups, and how."""

    kind: str | None = None
    xscale: str | None = None
    yscale: str | None = None
    measure: Measure = Measure.DENSITY
    curves: Sequence[Curve] = ()  # If given, these stand for the bins.

    @property
    def is_smooth(self) -> bool:
        return bool(self.curves or self.measure.direction)


_PLAIN = View(measure=Measure.SHARES)


class GroupRows(NamedTuple):
    """A row is one group, or several neighbours where there are too many to draw."""

    view: View  # Its kind is settled.
    picture: Picture  # The picture of all the rows gives the x axis.
    cuts: Floats  # the ends of the bars, as shares of the axis
    # By row and bar: the share of its rows for a unit of the axis, unless the view is cumulative.
    # For a measure in rows, it is a share of the rows of all the groups.
    heights: Floats
    errors: Floats | None
    tops: Floats  # the height at which each row's bars are cut
    starts: Ints  # the index of each row's first group
    labels: list[str]
    sizes: list[int]  # the rows of its groups, with a value or not
    notes: list[str]


def drawing_of(grouped: HistogramsRecord, rows: GroupRows) -> Drawing:
    view, picture, top = rows.view, rows.picture, float(rows.tops.max())
    axis = Axis("linear", 0, 1.08 * top)
    if view.yscale == "log":
        axis = Axis(
            "log", max(rows.heights[rows.heights > 0].min(initial=top) / 3, 1e-305), 3 * top
        )
    if view.measure.direction:
        y, factor = PlotAxis(axis, view.measure.summed_title(grouped.weighting.noun)), 1.0
    else:
        y, (factor,) = y_axis(picture._replace(y=axis), view.measure)
    title = densities_title(grouped) if view.curves else groups_title(grouped)
    base = Drawing(picture.x_axis(), y, [], [*map(Note, rows.notes)], title)
    if view.kind == "lines":
        return _lines(base._replace(legend_title=by_name(grouped)), rows, factor)
    groups = PlotAxis(Axis("linear", 0, len(rows.labels)), by_name(grouped))
    if view.kind == "rows":
        return _rows(base._replace(y=groups), rows, axis, y.title)
    key = "" if view.measure is Measure.SHARES else f"{y.title} in each group"
    return _heatmap(base._replace(y=groups), rows, axis, factor, key)


def alone(grouped: HistogramsRecord, curves: Sequence[Curve] = ()) -> Drawing:
    return drawing_of(grouped, rows_of(grouped, _PLAIN._replace(curves=curves)))


def coarse(grouped: HistogramsRecord, narrowest: float, curves: Sequence[Curve] = ()) -> Drawing:
    """For a medium with few columns, and a line for each row."""
    view = _PLAIN._replace(kind="rows", curves=curves)
    return drawing_of(grouped, rows_of(grouped, view, narrowest, MOST_ROWS))


def rows_of(
    grouped: HistogramsRecord,
    view: View = _PLAIN,
    narrowest: float = NARROWEST,
    most_rows: int = _MOST_HEATMAP_ROWS,
) -> GroupRows:
    """`grouped` has rows in its bins."""
    view = view._replace(kind=view.kind or _kind_for(len(grouped.keys)))
    weights = grouped.counts.sum(axis=1, keepdims=True).astype(float)
    weights[weights <= 0] = np.inf
    shares, total = (grouped.counts / weights).clip(0), grouped.total
    yscale = view.yscale or "linear"
    x = _picture_of_mixture(grouped, shares, view.xscale, yscale).x
    picture, names = picture_of([total], yscale=yscale, axis=x), key_labels(grouped.keys)
    rebinning = Rebinning.of(total, picture, narrowest)
    notes = picture.bars[0].notes + _hidden_notes(names, shares, rebinning)
    if (grouped.counts < 0).any() and not (total.counts < 0).any():
        notes.append("bins of negative weight are left out")

    cuts, heights, errors = _heights(grouped, view, picture, rebinning, weights)
    size = math.ceil(len(shares) / most_rows)
    starts = np.arange(0, len(shares), size)
    if size > 1:
        filled = np.maximum(np.add.reduceat(np.isfinite(weights).astype(int), starts), 1)
        heights, errors = np.add.reduceat(heights, starts) / filled, None
        notes.append(f"each line is the mean of {size} groups")
    tops, spike_notes = _tops(total, shares, rebinning, cuts, heights, view)
    sizes = np.add.reduceat(grouped.tallies.sum(axis=1), starts).tolist()
    labels, notes = value_labels(names[::size], _LABEL_WIDTH), spike_notes + notes
    return GroupRows(view, picture, cuts, heights, errors, tops, starts, labels, sizes, notes)


def _heights(
    grouped: HistogramsRecord, view: View, picture: Picture, rebinning: Rebinning, weights: Floats
) -> tuple[Floats, Floats, Floats | None]:
    """The cuts, and each group's heights and errors. One that has no shares has infinite weight."""
    x, measure, errors = picture.x, view.measure, None
    cuts = np.linspace(0, 1, _POINTS + 1) if view.is_smooth else rebinning.cuts
    middles, edges = x.at((cuts[:-1] + cuts[1:]) / 2), picture.edges_of(grouped.total)
    if measure.direction:
        below = np.cumsum(np.pad(grouped.counts, ((0, 0), (1, 0))), axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            sums = np.where(np.isfinite(weights), measure.summed(below, below[:, -1:]), 0.0)
        return cuts, np.array([np.interp(middles, edges, own) for own in sums]).clip(0), None
    if view.curves:
        # Elsewhere, the least density shows, and would suggest rows where there are none.
        has_tails = view.kind == "lines" and view.yscale != "log"
        heights = np.array([masses(curve, picture, x.at(cuts), has_tails) for curve in view.curves])
        heights *= _POINTS / x.length
    else:
        heights = rebinning.heights((grouped.counts / weights).clip(0))
        if (variances := grouped.weighting.arrays().get("variances")) is not None:
            errors = rebinning.errors(variances / weights / weights)
    factor = np.nan_to_num(weights / grouped.total.weight, posinf=0) if measure.is_in_rows else 1.0
    if view.yscale == "log":  # These are true densities, as for one histogram.
        factor = factor * np.diff(cuts) * x.length / np.maximum(np.diff(x.at(cuts)), 1 / FAR)
    return cuts, heights * factor, None if errors is None else errors * factor


def _edges_and_middles(rows: GroupRows) -> tuple[Floats, Floats]:
    return rows.picture.x.at(rows.cuts), rows.picture.x.at((rows.cuts[:-1] + rows.cuts[1:]) / 2)


def _lines(base: Drawing, rows: GroupRows, factor: float) -> Drawing:
    edges, middles = _edges_and_middles(rows)
    marks: list[Mark] = []
    for row, heights in enumerate(rows.heights * factor):
        is_smooth = rows.view.is_smooth
        marks.append(
            Line(middles, heights, row) if is_smooth else Steps(edges, heights, row, "outline")
        )
        if rows.errors is not None:
            errors = rows.errors[row] * factor
            marks.append(uprights(middles, heights - errors, heights + errors, "stroke", row))
    named = zip(rows.labels, rows.sizes, strict=True)
    legend = [f"{name} ({counted(size, 'row')})" for name, size in named]
    return base._replace(marks=marks, legend=legend)


def _rows(base: Drawing, rows: GroupRows, heights_axis: Axis, measure: str) -> Drawing:
    edges, middles = _edges_and_middles(rows)
    floors, marks = np.arange(len(rows.labels), dtype=float)[::-1], list[Mark]()
    for row, floor in enumerate(floors):
        own = heights_axis._replace(high=rows.tops[row])
        heights = _ROW_FILL * own.share(rows.heights[row]).clip(0, 1)
        marks.append(Steps(edges, heights, base=floor))
        marks.append(levels(edges[:-1][heights > 0], edges[1:][heights > 0], floor, "stroke"))
        if rows.errors is not None:
            ends = np.minimum(rows.heights[row], own.high) + np.outer([-1, 1], rows.errors[row])
            low, high = floor + (_ROW_FILL * own.share(ends)).clip(0, 1)
            marks.append(uprights(middles, low, high, "error"))
    at, axis = (floors + 0.35).tolist(), base.y.axis._replace(low=-0.1)
    sizes = [(y, f"{size:,}") for y, size in zip(at, rows.sizes, strict=True)]
    guide = "each group is scaled to its own peak"
    if _share_a_top(rows.view):
        guide = f"each group shows the {measure}, on one {heights_axis.scale} scale"
    return base._replace(
        y=base.y._replace(axis=axis, ticks=list(zip(at, rows.labels, strict=True))),
        right=PlotAxis(axis, "rows", ticks=sizes),
        marks=marks,
        notes=[Note(f"{guide}, with its rows on the right"), *base.notes],
    )


def _heatmap(base: Drawing, rows: GroupRows, heights: Axis, factor: float, key: str) -> Drawing:
    size, edges = len(rows.labels), rows.picture.x.at(rows.cuts)
    values = np.where(rows.heights > 0, rows.heights * factor, np.nan)[::-1]
    scale: Any = (
        "log" if heights.scale == "log" else "linear" if rows.view.measure.direction else "sqrt"
    )
    limits = heights.low * factor, rows.tops[0] * factor
    mesh = Mesh(edges, np.arange(size + 1.0), values, scale, *limits, "viridis_r", key)
    named = range(0, size, math.ceil(size / _HEATMAP_LABELS))
    guide = [] if key else [Note("a stronger colour is a greater share of the group's rows")]
    return base._replace(
        y=base.y._replace(ticks=[(size - row - 0.5, rows.labels[row]) for row in named]),
        marks=[mesh],
        notes=[*guide, *base.notes],
    )


def _share_a_top(view: View) -> bool:
    is_plain = view.measure in (Measure.SHARES, Measure.DENSITY) and view.yscale != "log"
    return view.kind != "rows" or not is_plain


def _kind_for(groups: int) -> str:
    if groups <= _MOST_LINES:
        return "lines"
    return "rows" if groups <= MOST_ROWS else "heatmap"


def _picture_of_mixture(
    grouped: HistogramsRecord, shares: Floats, xscale: str | None, yscale: str
) -> Picture:
    """Each group has the same say in the axis, so that a small one is not cut off as a tail."""
    total, says = grouped.total, np.minimum(grouped.tallies[:, 0], FULL_VOTE)
    counts = says @ shares
    dominant = tuple((value, float(counts[total.bin_of(value)])) for value, _ in total.dominant)
    mixture = replace(
        total, counts=counts, weighting=SamplingWeights(counts, total.n), dominant=dominant
    )
    return picture_of([mixture], xscale, yscale)


def _hidden_notes(labels: list[str], shares: Floats, rebinning: Rebinning) -> list[str]:
    hidden = shares @ (1 - rebinning.parts.sum(axis=1))
    worst = [index for index in np.argsort(-hidden, kind="stable") if hidden[index] >= _HIDDEN]
    names = disambiguate([printable(labels[at]) for at in worst[:_NAMED]], 16)
    parts = [
        f"{percent(min(hidden[at], 1))} of {name}" for at, name in zip(worst, names, strict=False)
    ]
    if len(worst) > _NAMED:
        parts.append(f"over {percent(_HIDDEN)} of {counted(len(worst) - _NAMED, 'more group')}")
    return [f"off the axis: {', '.join(parts)}"] if parts else []


def _tops(
    total: HistogramRecord,
    shares: Floats,
    rebinning: Rebinning,
    cuts: Floats,
    heights: Floats,
    view: View,
) -> tuple[Floats, list[str]]:
    """A spike that would flatten the rest is cut short. The notes name the spikes."""
    if view.measure.direction or view.yscale == "log":
        return np.full(len(heights), heights.max() or 1.0), []
    # The bars of a smooth view are finer, and each lies in one of the bins' own.
    owners = rebinning.cuts.searchsorted((cuts[:-1] + cuts[1:]) / 2) - 1
    parts_of = rebinning.parts[:, owners.clip(0, len(rebinning.cuts) - 2)]
    spikes = [pair for pair in total.dominant if pair[1] >= SPIKE_SHARE * total.weight]
    spans = [
        (rebinning.parts[total.bin_of(value)] > 0) @ np.diff(rebinning.cuts) for value, _ in spikes
    ]
    spikes = [pair for pair, span in zip(spikes, spans, strict=True) if 0 < span <= _SPIKE_WIDTH]
    is_spike = parts_of[[total.bin_of(value) for value, _ in spikes]].any(axis=0)
    peaks, rest = heights.max(axis=1), heights[:, ~is_spike].max(axis=1, initial=0)
    if _share_a_top(view):
        peaks, rest = np.full(len(peaks), peaks.max()), np.full(len(peaks), rest.max())
    is_cut = (peaks > FLATTENED * rest) & (rest > 0)
    tops = np.where(is_cut, CUT_AT * rest, peaks)
    if view.kind == "heatmap" and heights.any():
        tops = np.minimum(tops, np.quantile(heights[heights > 0], _BRIGHTEST))
    notes = []
    for value, _ in spikes:
        own = heights[:, parts_of[total.bin_of(value)] > 0].max(axis=1, initial=0)
        ending = ", cut short" if (own > tops).any() and view.kind != "heatmap" else ""
        parts = shares[shares.any(axis=1), total.bin_of(value)]
        amounts = " to ".join(dict.fromkeys(map(percent, (parts.min(), parts.max()))))
        notes.append(f"{whole_label(value, total.type)}: {amounts} of a group{ending}")
    return np.where(tops > 0, tops, 1.0), notes
