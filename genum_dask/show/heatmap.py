"""A column over time, as a grid: periods across, values upwards, and ink for the share of rows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..alarms.verdicts import Verdicts
from ..changes.change import (
    Change,
    ColumnRemoved,
    InfiniteChange,
    MissingChange,
    ShapeShift,
    Shift,
    TypeChange,
    ValueShift,
)
from ..changes.column_state import TEXT, state_of
from ..count.summary import merge
from ..fit.options import FitOptions
from ..fit.strategy import fit_bins
from ..kernels.jit import Floats
from ..tables.table_stats import TableStats
from ..tables.text_stats import TextStats
from ..values.labels import printable, value_labels
from .picture import Picture
from .ticks import ticks
from .view import picture_of

_BANDS = 40  # The axis has so many bands. Finer ones are mostly noise on a thousand rows.
_MOST_STRIPES = 730  # With more periods than this, neighbours share a stripe.
_MODEL_PERIODS = 12  # So many sound periods choose the axis, or the text values to show.
_TEXT_VALUES = 12
_ALARMED_VALUES = 4  # So many text values get a row because an alarm names them.
_FAINTEST = 0.12  # A single row has this share of the full ink, so that it shows.
_PERIOD_TICKS = 5


class Box(NamedTuple):
    """The cells that an alarm is about."""

    stripe: int
    low: int
    high: int  # the last row of the grid, included


class Heatmap(NamedTuple):
    """Row 0 is the lowest. `shares` are of all the rows of a stripe's periods."""

    shares: Floats  # NaN where a stripe has no rows
    ticks: list[tuple[float, str]]  # Their heights are in rows of the grid.
    lowest: list[str]  # the names of the rows below the axis, from the bottom up
    highest: list[str]  # These name the rows above the axis, from the top down.
    rules: list[int]  # heights of the lines that set the axis apart from the other rows
    boxes: list[Box]
    scale: str
    has_shapes: bool  # whether its rows are the shapes of a private column

    def labels(self, gap: float) -> list[tuple[float, str]]:
        """At heights from 0 to 1, at least `gap` apart. The rows at the ends are always named."""
        row = 1 / len(self.shares)
        step = max(row, gap)
        start = row / 2 if row >= gap else 1.5 * row - gap
        kept = [(start + at * step, text) for at, text in enumerate(self.lowest)]
        kept += [(1 - row / 2 - at * step, text) for at, text in enumerate(self.highest)]
        for height, text in self.ticks:
            if all(abs(height * row - other) >= min(gap, 0.99 * step) for other, _ in kept):
                kept.append((height * row, text))
        return sorted(kept)

    def ink(self) -> Floats:
        """From 0 to 1, by the square root of the share, which shows the tails too."""
        shares = np.nan_to_num(self.shares)
        full = np.quantile(shares[shares > 0], 0.99) if shares.any() else 1.0
        ink = _FAINTEST + (1 - _FAINTEST) * np.sqrt(np.minimum(shares / full, 1))
        return np.where(shares > 0, ink, 0.0)


def periods_per_stripe(verdicts: Verdicts) -> int:
    return max(math.ceil(len(verdicts.calendar.keys) / _MOST_STRIPES), 1)


def period_ticks(verdicts: Verdicts) -> list[tuple[float, str]]:
    """At indices in stripes."""
    keys, width = verdicts.calendar.keys, periods_per_stripe(verdicts)
    places = np.unique(np.linspace(0, len(keys) - 1, _PERIOD_TICKS).round().astype(int))
    return [((at + 0.5) / width, printable(str(keys[at]))[:16]) for at in places.tolist() if keys]


def heatmap_of(verdicts: Verdicts, name: str) -> Heatmap:
    """The lowest row is the missing values, and the highest any infinite or of another type."""
    calendar = verdicts.calendar
    places = {key: place for place, key in enumerate(calendar.keys)}
    alarms = {places[a.period]: a.changes for a in verdicts.alarms if a.column == name}
    rows = _rows_for(verdicts, name, alarms)
    counts = np.zeros((rows.size + 2, len(calendar.keys)))
    for place, table in enumerate(calendar.tables):
        if table is not None:
            counts[:, place] = _period_counts(table, name, rows)
    width = periods_per_stripe(verdicts)
    if len(calendar.keys):
        counts = np.add.reduceat(counts, np.arange(0, len(calendar.keys), width), axis=1)
    totals = counts.sum(axis=0)
    named = [(at + 1, text) for at, text in rows.ticks]
    lowest, highest = ["missing", *rows.ends[:1]], list(rows.ends[1:])
    rules = [1, *(at + 1 for at in rows.rules)]
    if counts[-1].any():
        highest.insert(0, "inf, other type" if rows.size else "present")
        rules.append(rows.size + 1)
    else:
        counts = counts[:-1]
    boxes = [
        Box(place // width, *_marked_rows(change, rows, len(counts)))
        for place, changes in alarms.items()
        for change in changes
    ]
    shares = counts / np.where(totals > 0, totals, np.nan)
    return Heatmap(
        shares, named, lowest, highest, rules, boxes, rows.scale, rows.kind is ShapeShift
    )


class _Rows:
    """The rows of the grid that show values. A column with none to show has none."""

    size, scale = 0, "linear"
    family: str | None = None
    kind: type[Shift] = ValueShift  # The rows show what changes of this kind are about.
    ticks: Sequence[tuple[float, str]] = ()
    ends: Sequence[str] = ()
    rules: Sequence[int] = ()

    def counts(self, table: TableStats, name: str) -> Floats:
        return np.zeros(self.size)

    def span(self, change: Change) -> tuple[int, int]:
        return 0, self.size - 1


class _Bands(_Rows):
    """Even bands of an axis, with one row for all values below it and one for all above."""

    def __init__(self, picture: Picture, step: float) -> None:
        self.picture, axis = picture, picture.x
        self.edges = axis.at(np.linspace(0, 1, _BANDS + 1))
        if axis.scale == "linear" and step > axis.length / 20 / _BANDS:
            # Bands of a whole number of steps, or they would hold more and fewer values in turn.
            width = math.ceil(axis.length / _BANDS / step) * step
            self.edges = axis.low + width * np.arange(math.ceil(axis.length / width - 1e-9) + 1)
        self.edges[-1] = np.nextafter(self.edges[-1], np.inf)
        self.size, self.scale, self.family = len(self.edges) + 1, axis.scale, picture.type.family
        self.rules = [1, self.size - 1]
        heights = np.arange(1, self.size)
        self.ticks = [
            (float(np.interp(axis.warp(at), axis.warp(self.edges), heights)), text)
            for at, text in ticks(picture, 6)
        ]
        self.ends = "lower", "higher"

    def counts(self, table: TableStats, name: str) -> Floats:
        summary = table.columns[name].summary
        low, _, counts = summary.cells()
        if self.picture.offset:
            low = low.astype(object) - self.picture.offset
        places = low.astype(float) * (summary.type.tick / self.picture.type.tick)
        return np.bincount(self.edges.searchsorted(places, "right"), counts, self.size).astype(
            float
        )

    def span(self, change: Change) -> tuple[int, int]:
        assert change.interval is not None
        ends = [self.picture.place(end, change.interval.type) for end in change.interval[:2]]
        low, high = self.edges.searchsorted(ends, "right").tolist()
        return low, high


class _TextRows(_Rows):
    """A row for all other values, and above it one for each value, the commonest on top."""

    def __init__(self, values: list[str], kind: type[Shift]) -> None:
        self.values, self.size, self.family = values[::-1], len(values) + 1, TEXT
        self.kind, names = kind, value_labels(self.values, 16 if kind is ValueShift else 24)
        self.ticks = [(at + 0.5, text) for at, text in enumerate(["all others", *names])]
        self.rules = [1]

    def counts(self, table: TableStats, name: str) -> Floats:
        text = table.text[name]
        counts = np.array(_listed(text, self.kind).counts_of(self.values), float)
        return np.append(max(round(text.present - counts.sum()), 0), counts)

    def span(self, change: Change) -> tuple[int, int]:
        first = change.values[0] if change.values else None
        row = self.values.index(first) + 1 if first in self.values else 0
        return row, row


def _rows_for(verdicts: Verdicts, name: str, alarms: dict[int, list[Change]]) -> _Rows:
    """Periods without an alarm choose what is shown, so that a fault does not squeeze the rest."""
    tables = dict(enumerate(verdicts.calendar.tables))
    drawable = {at: table for at, table in tables.items() if table and _family(table, name)}
    sound = [table for at, table in drawable.items() if at not in alarms] or [*drawable.values()]
    if not sound:
        return _Rows()
    families = [_family(table, name) for table in sound]
    family = max(dict.fromkeys(families), key=families.count)
    sound = [table for table, own in zip(sound, families, strict=True) if own == family]
    chosen = np.unique(np.linspace(0, len(sound) - 1, _MODEL_PERIODS).round().astype(int))
    models = [sound[at] for at in chosen]
    if family == TEXT:
        kind = ShapeShift if any(t.text[name].private for t in sound) else ValueShift
        return _TextRows(_shown_values([t.text[name] for t in models], kind, alarms), kind)
    bins = fit_bins(merge(table.columns[name].summary for table in models), FitOptions())
    return _Bands(picture_of([bins]), bins.recording_step)


def _family(table: TableStats, name: str) -> str | None:
    if name in table.text and table.text[name].present:
        return TEXT
    if name in table.columns and table.columns[name].quantiles:
        return table.columns[name].type.family
    return None


def _listed(text: TextStats, kind: type[Shift]) -> TextStats:
    return text.shapes if kind is ShapeShift else text


def _shown_values(
    models: list[TextStats], kind: type[Shift], alarms: dict[int, list[Change]]
) -> list[str]:
    rows: dict[str, int] = {}
    for text in models:
        for value, count in _listed(text, kind).top(_TEXT_VALUES):
            rows[value] = rows.get(value, 0) + count
    common = sorted(rows, key=lambda value: -rows[value])[:_TEXT_VALUES]
    named = [
        v
        for own in alarms.values()
        for c in own
        if isinstance(c, kind | TypeChange)
        for v in c.values[:1]
    ]
    others = [value for value in dict.fromkeys(reversed(named)) if value not in common]
    return common + others[:_ALARMED_VALUES]


def _period_counts(table: TableStats, name: str, rows: _Rows) -> Floats:
    counts = np.zeros(rows.size + 2)
    counts[0] = (state_of(table, name).missing or 0) if table.holds(name) else table.rows
    if rows.size and _family(table, name) == rows.family:
        counts[1:-1] = rows.counts(table, name)
    counts[-1] = max(round(table.rows - counts.sum()), 0)
    return counts


def _marked_rows(change: Change, rows: _Rows, height: int) -> tuple[int, int]:
    if isinstance(change, MissingChange | ColumnRemoved):
        return 0, 0
    if isinstance(change, InfiniteChange):
        return height - 1, height - 1
    if rows.size and isinstance(change, rows.kind) and _family_of(change) == rows.family:
        low, high = rows.span(change)
        return low + 1, high + 1
    return 0, height - 1


def _family_of(change: Change) -> str:
    return TEXT if change.interval is None else change.interval.type.family
