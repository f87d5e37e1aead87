"""The drawings of a timeline: periods across, and upwards their rows or a column's values."""

import math
from collections.abc import Sequence

import numpy as np

from ...alarms.alarm import Alarm
from ...alarms.verdicts import Verdicts
from ...changes.change import (
    Change,
    ColumnRemoved,
    InfiniteChange,
    MissingChange,
    ShapeShift,
    Shift,
    TypeChange,
    ValueShift,
)
from ...changes.column_state import TEXT, state_of
from ...count.summary import merge
from ...fit.axis import Axis
from ...fit.options import FitOptions
from ...fit.strategy import fit_bins
from ...kernels.jit import Floats
from ...tables.table_stats import TableStats
from ...tables.text_stats import TextStats
from ...values.labels import counted, printable, value_labels
from ..drawing import Box, Drawing, Mark, Mesh, Note, Pins, PlotAxis, Steps, Ticks, levels
from ..ticks import ticks
from .picture import Picture, picture_of

_BANDS = 40  # The axis has so many bands. Finer ones are mostly noise on a thousand rows.
_MOST_COLUMNS = 730  # With more periods than this, neighbours share a column of the grid.
_MODEL_PERIODS = 12  # So many sound periods choose the axis, or the text values to show.
_TEXT_VALUES = 12
_ALARMED_VALUES = 4  # So many text values get a row because an alarm names them.
_FAINTEST = 0.12  # A single row has this share of the full ink, so that it shows.
_PERIOD_TICKS = 5
_TICK_GAP = 0.06  # Labels overprint if they are nearer than this share of the height.
_FRAME_ROOM = 1 / 250  # This share of the axis keeps a frame from covering a thin period.


def periods_per_column(verdicts: Verdicts) -> int:
    return max(math.ceil(len(verdicts.calendar.keys) / _MOST_COLUMNS), 1)


def column_of(verdicts: Verdicts, finding: Alarm) -> int:
    return verdicts.calendar.index_of[finding.period] // periods_per_column(verdicts)


def rows_by_column(verdicts: Verdicts) -> list[int]:
    rows, width = verdicts.calendar.rows, periods_per_column(verdicts)
    return [sum(rows[at : at + width]) for at in range(0, len(rows), width)]


def guide(verdicts: Verdicts) -> list[str]:
    notes = ["a stronger colour is a greater share of the period's rows"]
    if not all(verdicts.calendar.rows):
        notes.append("grey: no rows")
    if periods_per_column(verdicts) > 1:
        notes.append(f"each column has {periods_per_column(verdicts)} periods")
    return notes


def alone(verdicts: Verdicts, name: str) -> Drawing:
    """`of_column`, with its alarms and all that a reader must know."""
    alarms = [alarm for alarm in verdicts.alarms if alarm.column == name]
    drawing = of_column(verdicts, name, alarms, [])
    is_judged = name in verdicts.columns and verdicts.judged
    tally = f"red: {counted(len(alarms), 'alarm')}" if is_judged else "not judged"
    notes = [*map(Note, [*guide(verdicts), tally]), *drawing.notes]
    return drawing._replace(y=drawing.y._replace(title=name), notes=notes)


def of_rows(verdicts: Verdicts, alarms: Sequence[Alarm], notices: Sequence[Alarm]) -> Drawing:
    rows = np.array(rows_by_column(verdicts) or [0], float)
    most = int(rows.max(initial=1))
    y = PlotAxis(Axis("linear", 0, most), ticks=[(0, "0"), (most, f"{most:,}")])
    steps = Steps(np.arange(len(rows) + 1.0), rows)
    return _over_time(verdicts, y, [steps], alarms, notices)


def of_column(
    verdicts: Verdicts, name: str, alarms: Sequence[Alarm], notices: Sequence[Alarm]
) -> Drawing:
    """The lowest row is the missing values, and the highest any infinite or of another type."""
    calendar, width = verdicts.calendar, periods_per_column(verdicts)
    own = {calendar.index_of[a.period]: a.changes for a in verdicts.alarms if a.column == name}
    rows = _rows_for(verdicts, name, own)
    counts = np.zeros((rows.size + 2, max(len(calendar.keys), 1)))
    for index, table in enumerate(calendar.tables):
        if table is not None:
            counts[:, index] = _period_counts(table, name, rows)
    counts = np.add.reduceat(counts, np.arange(0, counts.shape[1], width), axis=1)
    highest, rules = list(rows.ends[1:]), [1, *(at + 1 for at in rows.rules)]
    if counts[-1].any():
        highest.insert(0, "inf, other type" if rows.size else "present")
        rules.append(rows.size + 1)
    else:
        counts = counts[:-1]
    height, columns = counts.shape
    x, y = np.arange(columns + 1.0), np.arange(height + 1.0)
    marks: list[Mark] = [
        Mesh(x, y, _ink(counts), "linear", 0, 1, "Blues"),
        levels(0, columns, rules, "rule"),
    ]
    for index, changes in own.items():
        left, room = index // width, columns * _FRAME_ROOM
        spans = (_marked_rows(change, rows, height) for change in changes)
        marks += [Box(left - room, low, left + 1 + room, high + 1, "alarm") for low, high in spans]
    named = _named_rows(rows, highest, height)
    axis = Axis("linear", min(named[0][0], 0), height)
    drawing = _over_time(verdicts, PlotAxis(axis, ticks=named), marks, alarms, notices)
    notes = [f"{rows.scale} scale on y"] * (rows.scale != "linear")
    notes += ["private, so these are its shapes"] * (rows.kind is ShapeShift)
    return drawing._replace(notes=[*map(Note, notes)])


def _over_time(
    verdicts: Verdicts,
    y: PlotAxis,
    marks: list[Mark],
    alarms: Sequence[Alarm],
    notices: Sequence[Alarm],
) -> Drawing:
    keys, rows = verdicts.calendar.keys, rows_by_column(verdicts)
    width = periods_per_column(verdicts)
    indices = np.unique(np.linspace(0, len(keys) - 1, _PERIOD_TICKS).round().astype(int)).tolist()
    named = [((at + 0.5) / width, printable(str(keys[at]))[:16]) for at in indices if keys]
    gaps = np.flatnonzero(np.diff(np.equal(rows, 0), prepend=False, append=False)).reshape(-1, 2)
    absent = [Box(start, y.axis.low, stop, y.axis.high, "absent") for start, stop in gaps.tolist()]

    def middles(findings: Sequence[Alarm]) -> Floats:
        return np.unique([column_of(verdicts, each) + 0.5 for each in findings])

    pins = [Pins(middles(notices), "notice"), Pins(middles(alarms), "alarm")]
    x = PlotAxis(Axis("linear", 0, max(len(rows), 1)), ticks=named)
    return Drawing(x, y, [*absent, *marks, *(each for each in pins if len(each.x))])


def _ink(counts: Floats) -> Floats:
    """From 0 to 1, by the square root of the share of a period, which shows the tails too."""
    shares = counts / np.maximum(counts.sum(axis=0), 1)
    full = np.quantile(shares[shares > 0], 0.99) if shares.any() else 1.0
    ink = _FAINTEST + (1 - _FAINTEST) * np.sqrt(np.minimum(shares / full, 1))
    return np.where(shares > 0, ink, np.nan)


def _named_rows(rows: "_Rows", highest: list[str], height: int) -> Ticks:
    """Far enough apart to be read. The rows at the ends are always named."""
    gap = _TICK_GAP * height
    step, start = max(1, gap), 0.5 if gap <= 1 else 1.5 - gap
    kept = [(start + at * step, text) for at, text in enumerate(["missing", *rows.ends[:1]])]
    kept += [(height - 0.5 - at * step, text) for at, text in enumerate(highest)]
    for at, text in rows.ticks:
        if all(abs(at + 1 - other) >= min(gap, 0.99 * step) for other, _ in kept):
            kept.append((at + 1, text))
    return sorted(kept)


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
            for at, text in ticks(picture.x_axis(), 8)
        ]
        self.ends = "lower", "higher"

    def counts(self, table: TableStats, name: str) -> Floats:
        summary = table.columns[name].summary
        low, _, counts = summary.cells()
        if self.picture.offset:
            low = low.astype(object) - self.picture.offset
        xs = low.astype(float) * (summary.type.tick / self.picture.type.tick)
        return np.bincount(self.edges.searchsorted(xs, "right"), counts, self.size).astype(float)

    def span(self, change: Change) -> tuple[int, int]:
        assert change.interval is not None
        ends = [self.picture.x_of(end, change.interval.type) for end in change.interval[:2]]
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
    if name in table.columns and table.columns[name].order_statistics:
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
