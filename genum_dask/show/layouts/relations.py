"""The drawings of relations: the target in each of a column's bins, the ranking, and all pairs."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ...fit.axis import FAR, Axis
from ...kernels.jit import Floats, Ints, Sums
from ...relations.estimates import estimates_of
from ...relations.records import ColumnRecord, NumberBins, RelationsRecord, TargetRecord
from ...values.labels import disambiguate, figure_label, percent, printable
from ..drawing import Drawing, Label, Mark, Mesh, Note, PlotAxis, Steps, levels, uprights
from ..prose import relation_text
from ..ticks import ticks as round_ticks

_LEAST_WIDTH = 0.3  # A bar is at least this share as wide as the mean one, however few its rows.
_GAP, _MISSING_WIDTH = 0.05, 0.1  # These shares of the axis keep the missing rows' label apart.
_ROW_FILL = 0.76  # The rest of a row parts it from the next.
_AXIS_CHARACTERS = 60  # So many fit along the axis of a usual figure.
_MARGIN, _LEGEND_ROOM = 0.06, 0.3  # These shares of the axis are left free beyond the bars.
_LEAST_SPREAD = 0.2  # Means that differ by less than this share of their size get no axis from 0.
_MOST_RANKED, _NAME_WIDTH = 30, 28


class _Figures(NamedTuple):
    """The arrays have a row for each bin that has rows, and a column for each series."""

    filled: Ints
    values: Sums
    errors: Sums
    overall: Floats
    axis: PlotAxis


def of_column(column: ColumnRecord, target: TargetRecord) -> Drawing:
    shown = relation_text.shown_classes(column, target)
    figures = _figures(column, target, shown)
    drawing = (_along if isinstance(column.bins, NumberBins) else _in_rows)(column, figures)
    notes = ["whiskers: one standard error", *["grey line: all rows"] * (len(shown) == 1)]
    if len(shown) < len(target.classes) > 2:
        notes.append(f"the commonest {len(shown)} of {len(target.classes)} classes")
    return drawing._replace(
        notes=[*map(Note, notes)],
        title=printable(relation_text.column_title(column, target)),
        legend=relation_text.class_labels(target, shown) if len(shown) > 1 else (),
    )


def spans(column: ColumnRecord) -> tuple[Floats, Floats]:
    """Where the bar of each bin of numbers that has rows starts and ends."""
    rows = column.rows
    shares = rows[:-1] / rows.sum()
    widths = np.maximum(shares, _LEAST_WIDTH * shares.mean())
    edges = np.append(0, widths.cumsum())
    if not rows[-1]:
        return edges[:-1] / edges[-1], edges[1:] / edges[-1]
    missing = np.clip(rows[-1] / rows.sum(), _MISSING_WIDTH, 0.5 - _GAP)
    edges *= (1 - _GAP - missing) / edges[-1]
    return np.append(edges[:-1], 1 - missing), np.append(edges[1:], 1)


def of_ranking(record: RelationsRecord) -> Drawing:
    assert record.target is not None
    ranked = record.ranked()[:_MOST_RANKED]
    scores = [100 * column.score for column in ranked]
    marks: list[Mark] = [
        Steps(np.array([0, score]), np.array([_ROW_FILL]), base=-row - _ROW_FILL / 2)
        for row, score in enumerate(scores)
    ]
    title = printable(f"% of the description of {record.target.name} that is saved")
    x = PlotAxis(Axis("linear", 0, (1 + _MARGIN) * (scores[0] or 1)), title)
    ends = [", ".join([percent(own.score), *relation_text.flags(record, own)]) for own in ranked]
    names = disambiguate([column.name for column in ranked], _NAME_WIDTH)
    more = len(record.columns) - len(ranked)
    notes = [Note(f"and {more:,} weaker columns")] * bool(more)
    return Drawing(x, _rows(names), marks, notes, relation_text.title(record), right=_rows(ends))


def of_pairs(record: RelationsRecord) -> Drawing:
    """The columns are numbered, as their names would not fit along x."""
    size, matrix = len(record.names), np.array(record.matrix)
    np.fill_diagonal(matrix, 0)
    names = disambiguate(record.names, _NAME_WIDTH)
    y = _rows([f"{name}  {row}" for row, name in enumerate(names, 1)])
    ticks = [(float(at), str(at + 1)) for at in range(size)]
    x = PlotAxis(Axis("linear", -0.5, size - 0.5), "the column that is described", ticks=ticks)
    edges, values = np.arange(-0.5, size), np.where(matrix > 0, 100 * matrix, np.nan)[::-1]
    mesh = Mesh(edges, edges - (size - 1), values, "sqrt", 0, 100, "Blues", "% saved")
    return Drawing(x, y, [mesh], title=relation_text.title(record))


def _figures(column: ColumnRecord, target: TargetRecord, shown: Ints) -> _Figures:
    filled, scale = np.flatnonzero(column.rows), 100 if target.classes else 1
    values, errors, overall = (
        scale * np.nan_to_num(own[..., shown]).clip(-FAR, FAR)
        for own in estimates_of(column, target)
    )
    values, errors = values[filled], errors[filled]
    low, high = float((values - errors).min()), float((values + errors).max())
    margin = _MARGIN * (high - low) or _MARGIN * abs(high) or 1
    title = printable(relation_text.measure(target))
    if target.classes:
        high *= 1 + (_MARGIN if len(shown) == 1 else _LEGEND_ROOM)
        shares = PlotAxis(Axis("linear", 0, min(high, 100)))
        ticks = [(at, f"{text}%") for at, text in round_ticks(shares, 6)]
        axis = PlotAxis(Axis("linear", 0, high), title, ticks=ticks)
    elif values.min() >= 0 and high - low > _LEAST_SPREAD * high:
        axis = PlotAxis(Axis("linear", 0, high + margin), title)
    else:
        axis = PlotAxis(Axis("linear", low - margin, high + margin), title)
    return _Figures(filled, values, errors, overall, axis)


def _along(column: ColumnRecord, figures: _Figures) -> Drawing:
    """The bins are side by side, and wider as they have more rows."""
    bins = column.bins
    assert isinstance(bins, NumberBins)
    (left, right), y = spans(column), figures.axis
    edges, series = np.column_stack([left, right]).ravel(), figures.values.shape[1]
    is_bar = np.append(np.tile([True, False], len(left) - 1), True)
    is_kept = is_bar | (np.diff(edges) > 0)
    look: Literal["solid", "outline"] = "outline" if y.axis.low or series > 1 else "solid"
    marks: list[Mark] = []
    for index, (values, errors) in enumerate(zip(figures.values.T, figures.errors.T, strict=True)):
        heights = np.where(is_bar, (values - y.axis.low).repeat(2)[:-1], 0)[is_kept]
        marks.append(Steps(edges[np.append(True, is_kept)], heights, index, look, y.axis.low))
        at = left + (right - left) * (index + 1) / (series + 1)
        ends = (values - errors).clip(y.axis.low), values + errors
        marks.append(uprights(at, *ends, "error" if series == 1 else "stroke", index))
    if series == 1:
        marks.append(levels([0.0], 1.0, figures.overall, "rule"))
    if column.rows[-1]:
        top = (figures.values + figures.errors)[-1].max()
        marks.append(Label((left[-1] + right[-1]) / 2, top, "missing", "missing"))
    named = zip((left + right) / 2, relation_text.bin_labels(column)[:-1], strict=False)
    if len(bins) > 1 and not all(relation_text.are_single_values(bins)):
        named = zip(right, [figure_label(cut, bins.type) for cut in bins.cuts], strict=False)
    ticks = _apart([(float(at), text) for at, text in named])
    title = printable(f"{column.name} (wider bins have more rows)")
    return Drawing(PlotAxis(Axis("linear", 0, 1), title, ticks=ticks), y, marks)


def _apart(ticks: list[tuple[float, str]]) -> list[tuple[float, str]]:
    """Those with room for their labels. A painter would drop as many where the bins are wide."""
    kept, taken = [], -1.0
    for at, text in ticks:
        if at - (half := (len(text) + 1) / 2 / _AXIS_CHARACTERS) >= taken:
            kept.append((at, text))
            taken = at + half
    return kept


def _in_rows(column: ColumnRecord, figures: _Figures) -> Drawing:
    """Each group has a row, with a bar for each series.

    On an axis that does not start at 0, a bar goes from the overall mean to the group's.
    """
    x, (size, series) = figures.axis, figures.values.shape
    height = _ROW_FILL / series
    bases = _ROW_FILL / 2 - np.arange(size)[:, None] - height * np.arange(1, series + 1)
    start = figures.overall[0] if x.axis.low else 0.0
    marks: list[Mark] = [
        Steps(np.sort([start, value]), np.array([height]), index, base=bases[row, index])
        for (row, index), value in np.ndenumerate(figures.values)
    ]
    values, errors = figures.values.ravel(), figures.errors.ravel()
    middles = bases.ravel() + height / 2
    marks.append(levels((values - errors).clip(x.axis.low), values + errors, middles, "error"))
    if series == 1:
        marks.append(uprights(figures.overall, 0.5 - size, 0.5, "rule"))
    labels = relation_text.bin_labels(column)
    y = _rows([labels[index] for index in figures.filled], column.name)
    right = _rows([f"{rows:,}" for rows in column.rows[figures.filled]], "rows")
    return Drawing(x, y, marks, right=right)


def _rows(labels: Sequence[str], title: str = "") -> PlotAxis:
    """From the top down."""
    ticks = [(-float(row), printable(label)) for row, label in enumerate(labels)]
    return PlotAxis(Axis("linear", 0.5 - len(labels), 0.5), printable(title), ticks=ticks)
