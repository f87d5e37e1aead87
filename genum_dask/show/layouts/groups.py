"""The drawing of groups: the same bars for each, as lines, as rows or as a heat map."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...fit.axis import Axis
from ...fit.float_bins import SPIKE_SHARE
from ...fit.grouped import HistogramsRecord
from ...fit.histogram import HistogramRecord
from ...fit.weighting import SamplingWeights
from ...kernels.jit import Floats, Ints
from ...values.key_names import key_labels
from ...values.labels import counted, disambiguate, percent, printable, value_labels, whole_label
from ..drawing import Drawing, Mark, Mesh, Note, PlotAxis, Steps, levels, uprights
from ..prose.titles import by_name, groups_title
from .bars import CUT_AT, FLATTENED, NARROWEST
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


class GroupRows(NamedTuple):
    """A row is one group, or several neighbours where there are too many to draw."""

    kind: str
    picture: Picture  # The picture of all the rows gives the x axis.
    rebinning: Rebinning
    heights: Floats  # by row and bar: the share of its rows for a unit of the axis
    errors: Floats | None
    tops: Floats  # the height at which each row's bars are cut
    starts: Ints  # the index of each row's first group
    labels: list[str]
    sizes: list[int]  # the rows of its groups, with a value or not
    notes: list[str]


def drawing_of(
    grouped: HistogramsRecord, rows: GroupRows, measure: Measure = Measure.SHARES
) -> Drawing:
    x = rows.picture.x_axis()
    y, (factor,) = y_axis(rows.picture._replace(y=Axis("linear", 0, 1.08 * rows.tops[0])), measure)
    base = Drawing(x, y, [], [*map(Note, rows.notes)], groups_title(grouped))
    if rows.kind == "lines":
        return _lines(base._replace(legend_title=by_name(grouped)), rows, factor)
    groups = PlotAxis(Axis("linear", 0, len(rows.labels)), by_name(grouped))
    if rows.kind == "rows":
        return _rows(base._replace(y=groups), rows)
    key = f"{y.title} in each group" if measure is Measure.DENSITY else ""
    return _heatmap(base._replace(y=groups), rows, factor, key)


def alone(grouped: HistogramsRecord) -> Drawing:
    return drawing_of(grouped, rows_of(grouped))


def coarse(grouped: HistogramsRecord, narrowest: float) -> Drawing:
    """For a medium with few columns, and a line for each row."""
    return drawing_of(grouped, rows_of(grouped, "rows", None, narrowest, MOST_ROWS))


def rows_of(
    grouped: HistogramsRecord,
    kind: str | None = None,
    xscale: str | None = None,
    narrowest: float = NARROWEST,
    most_rows: int = _MOST_HEATMAP_ROWS,
) -> GroupRows:
    """`grouped` has bins."""
    kind = kind or _kind_for(len(grouped.keys))
    weights = grouped.counts.sum(axis=1, keepdims=True).astype(float)
    weights[weights <= 0] = np.inf
    shares, total = (grouped.counts / weights).clip(0), grouped.total
    picture = picture_of([total], axis=_picture_of_mixture(grouped, shares, xscale).x)
    rebinning, names = Rebinning.of(total, picture, narrowest), key_labels(grouped.keys)
    notes = picture.bars[0].notes + _hidden_notes(names, shares, rebinning)
    if (grouped.counts < 0).any() and not (total.counts < 0).any():
        notes.append("bins of negative weight are left out")

    size = math.ceil(len(shares) / most_rows)
    starts = np.arange(0, len(shares), size)
    filled = np.maximum(np.add.reduceat(np.isfinite(weights).astype(int), starts), 1)
    heights, errors = rebinning.heights(np.add.reduceat(shares, starts) / filled), None
    if size > 1:
        notes.append(f"each line is the mean of {size} groups")
    elif (variances := grouped.weighting.arrays().get("variances")) is not None:
        errors = rebinning.errors(variances / weights / weights)
    tops, spike_notes = _tops(total, shares, rebinning, heights, kind)
    sizes = np.add.reduceat(grouped.tallies.sum(axis=1), starts).tolist()
    labels, notes = value_labels(names[::size], _LABEL_WIDTH), spike_notes + notes
    return GroupRows(kind, picture, rebinning, heights, errors, tops, starts, labels, sizes, notes)


def _lines(base: Drawing, rows: GroupRows, factor: float) -> Drawing:
    edges, middles = map(rows.picture.x.at, (rows.rebinning.cuts, rows.rebinning.middles()))
    marks: list[Mark] = []
    for row, heights in enumerate(rows.heights * factor):
        marks.append(Steps(edges, heights, row, "outline"))
        if rows.errors is not None:
            errors = rows.errors[row] * factor
            marks.append(uprights(middles, heights - errors, heights + errors, "stroke", row))
    named = zip(rows.labels, rows.sizes, strict=True)
    legend = [f"{name} ({counted(size, 'row')})" for name, size in named]
    return base._replace(marks=marks, legend=legend)


def _rows(base: Drawing, rows: GroupRows) -> Drawing:
    edges, middles = map(rows.picture.x.at, (rows.rebinning.cuts, rows.rebinning.middles()))
    floors, marks = np.arange(len(rows.labels), dtype=float)[::-1], list[Mark]()
    for row, floor in enumerate(floors):
        scale = _ROW_FILL / rows.tops[row]
        heights = np.minimum(rows.heights[row] * scale, _ROW_FILL)
        marks.append(Steps(edges, heights, base=floor))
        marks.append(levels(edges[:-1][heights > 0], edges[1:][heights > 0], floor, "stroke"))
        if rows.errors is not None:
            errors = rows.errors[row] * scale
            low, high = (floor + (heights + side * errors).clip(0, 1) for side in (-1, 1))
            marks.append(uprights(middles, low, high, "error"))
    at, axis = (floors + 0.35).tolist(), base.y.axis._replace(low=-0.1)
    sizes = [(y, f"{size:,}") for y, size in zip(at, rows.sizes, strict=True)]
    return base._replace(
        y=base.y._replace(axis=axis, ticks=list(zip(at, rows.labels, strict=True))),
        right=PlotAxis(axis, "rows", ticks=sizes),
        marks=marks,
        notes=[
            Note("each group is scaled to its own peak, with its rows on the right"),
            *base.notes,
        ],
    )


def _heatmap(base: Drawing, rows: GroupRows, factor: float, key: str) -> Drawing:
    size, edges = len(rows.labels), rows.picture.x.at(rows.rebinning.cuts)
    values = np.where(rows.heights > 0, rows.heights * factor, np.nan)[::-1]
    top = rows.tops[0] * factor
    mesh = Mesh(edges, np.arange(size + 1.0), values, "sqrt", 0, top, "viridis_r", key)
    named = range(0, size, math.ceil(size / _HEATMAP_LABELS))
    guide = [] if key else [Note("a stronger colour is a greater share of the group's rows")]
    return base._replace(
        y=base.y._replace(ticks=[(size - row - 0.5, rows.labels[row]) for row in named]),
        marks=[mesh],
        notes=[*guide, *base.notes],
    )


def _kind_for(groups: int) -> str:
    if groups <= _MOST_LINES:
        return "lines"
    return "rows" if groups <= MOST_ROWS else "heatmap"


def _picture_of_mixture(grouped: HistogramsRecord, shares: Floats, xscale: str | None) -> Picture:
    """Each group has the same say in the axis, so that a small one is not cut off as a tail."""
    total, says = grouped.total, np.minimum(grouped.tallies[:, 0], FULL_VOTE)
    counts = says @ shares
    dominant = tuple((value, float(counts[total.bin_of(value)])) for value, _ in total.dominant)
    mixture = replace(
        total, counts=counts, weighting=SamplingWeights(counts, total.n), dominant=dominant
    )
    return picture_of([mixture], xscale)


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
    total: HistogramRecord, shares: Floats, rebinning: Rebinning, heights: Floats, kind: str
) -> tuple[Floats, list[str]]:
    """A spike that would flatten the rest is cut short. The notes name the spikes."""
    spikes = [pair for pair in total.dominant if pair[1] >= SPIKE_SHARE * total.weight]
    spans = [
        (rebinning.parts[total.bin_of(value)] > 0) @ np.diff(rebinning.cuts) for value, _ in spikes
    ]
    spikes = [pair for pair, span in zip(spikes, spans, strict=True) if 0 < span <= _SPIKE_WIDTH]
    is_spike = rebinning.parts[[total.bin_of(value) for value, _ in spikes]].any(axis=0)
    peaks, rest = heights.max(axis=1), heights[:, ~is_spike].max(axis=1, initial=0)
    if kind != "rows":
        peaks, rest = np.full(len(peaks), peaks.max()), np.full(len(peaks), rest.max())
    is_cut = (peaks > FLATTENED * rest) & (rest > 0)
    tops = np.where(is_cut, CUT_AT * rest, peaks)
    if kind == "heatmap" and heights.any():
        tops = np.minimum(tops, np.quantile(heights[heights > 0], _BRIGHTEST))
    notes = []
    for value, _ in spikes:
        own = heights[:, rebinning.parts[total.bin_of(value)] > 0].max(axis=1)
        ending = ", cut short" if (own > tops).any() and kind != "heatmap" else ""
        parts = shares[shares.any(axis=1), total.bin_of(value)]
        amounts = " to ".join(dict.fromkeys(map(percent, (parts.min(), parts.max()))))
        notes.append(f"{whole_label(value, total.type)}: {amounts} of a group{ending}")
    return np.where(tops > 0, tops, 1.0), notes
