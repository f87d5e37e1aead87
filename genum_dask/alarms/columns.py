"""One column over time: its findings in each period, and which of them are alarms."""

import functools
import statistics
from collections.abc import Callable

import numpy as np

from ..changes.cells import Cells, Precision, cells_at, coarsest, common_type, own_precision
from ..changes.change import Change, Kind, strongest_first
from ..changes.columns import ColumnState, state_of
from ..count.counts import Counts
from ..kernels.cells import EXACT
from ..values.types import ColumnType
from .calendar import LASTING, Calendar, Past
from .findings import Finding, Findings
from .growth import follows_the_date, is_growing
from .numbers import number_findings
from .reach import reach_findings
from .surprise import Layout, surprises
from .text import Vocabulary, text_findings, unfamiliar_share, vocabulary_of

LEAST_HISTORY = 7  # periods: fewer do not show how much a column moves, nor a week's rhythm
_LEAST_SCORE = 15.0  # nats: sampling alone gets there less than once in 10,000 periods
_OVER_RECENT = 5.0  # times the upper quartile of the sort's recent scores
_FLICKER = 0.25  # of the window: a type or an absence that comes so often is usual
_SEASON_PERIODS = 12  # that are kept unpacked, besides two windows


class ColumnWatch:
    """A verdict rests on two windows of history at most, so the latest needs no replay of all."""

    def __init__(self, name: str, calendar: Calendar) -> None:
        self.name, self.calendar = name, calendar
        self.least_history = min(LEAST_HISTORY, calendar.history)
        held = functools.lru_cache(2 * calendar.history + _SEASON_PERIODS)
        self._summary = functools.lru_cache(2)(self._unpack)
        self._cells = held(self._cells_of)
        self._vocabulary = held(self._vocabulary_of)
        self._state = functools.cache(self._state_of)
        self._precision = functools.cache(self._precision_of)
        self._unfamiliar = functools.cache(self._unfamiliar_of)
        self._scores: dict[int, dict[str, float]] = {}

    def changes(self, place: int, filled: float = 1.0) -> list[Change]:
        """What alarms in a period that has rows, and enough history."""
        past = self.calendar.past(place)
        changes = self._shape_changes(place, past, filled)
        findings = self._findings(place, filled)
        self._scores[place] = _scores_of(findings)
        alarming = [
            finding
            for sort, finding in findings.items()
            if finding.score > _LEAST_SCORE
            and finding.own_score > self._usual_score(sort, place, past)
        ]
        found = [change for finding in alarming for change in finding.changes()]
        if found and follows_the_date(self.calendar, self.name, [past.window[-1], place]):
            found = [change for change in found if change.kind != "values"]
        return strongest_first(changes + _distinct(found))

    def is_new(self, place: int) -> bool:
        """Whether the period has values, but too few earlier ones have any of that type."""
        state = self._state(place)
        if state is None or state.family is None:
            return False
        return self._layout(place, self._has_family(state.family)).window < self.least_history

    def _usual_score(self, sort: str, place: int, past: Past) -> float:
        rows, recent = self.calendar.rows, []
        for earlier in past.window:
            if earlier not in self._scores:
                self._scores[earlier] = _scores_of(self._findings(earlier, 1.0))
            if self._scores[earlier]:
                larger = max(rows[place] / rows[earlier], 1)  # a steady creep scores by the row
                recent.append(self._scores[earlier].get(sort, 0.0) * larger)
        return _OVER_RECENT * float(np.quantile(recent or [0.0], 0.75, method="higher"))

    def _shape_changes(self, place: int, past: Past, filled: float) -> list[Change]:
        """A column that came or went, or has another type."""
        state = self._state(place)
        if not self._is_usual(place, past, lambda other: other is None):
            if state is None:
                return [Change("removed")] if filled == 1 else []
            return [Change("added")]
        if state is None or state.family is None:
            return []
        typed = _only(past, lambda at: bool((other := self._state(at)) and other.family))
        if not typed.window or self._is_usual(place, typed, lambda other: other and other.family):
            return []
        others = [self._state(at) for at in typed.window]
        names = [other.type_name for other in others if other and other.family != state.family]
        return [Change("type", statistics.mode(reversed(names)), state.type_name)]

    def _is_usual(
        self, place: int, past: Past, trait: Callable[[ColumnState | None], object]
    ) -> bool:
        def alike(places: list[int]) -> list[bool]:
            return [trait(self._state(at)) == trait(self._state(place)) for at in places]

        window = alike(past.window)
        often = sum(window) >= _FLICKER * len(window) and any(window[-LEAST_HISTORY:])
        seasonal = any(2 * sum(alike(season)) > len(season) > 1 for season in past.seasons)
        return all(window[-LASTING:]) or often or (seasonal and any(window[-LEAST_HISTORY:]))

    def _findings(self, place: int, filled: float) -> Findings:
        state, table = self._state(place), self.calendar.tables[place]
        if state is None or table is None:
            return {}
        findings = self._gap_findings(place, filled)
        if self.name in table.text and state.family:
            findings |= self._text_findings(place, filled)
        elif self.name in table.columns and table.columns[self.name].n and state.family:
            findings |= self._number_findings(place, state.family, filled)
        return findings

    def _gap_findings(self, place: int, filled: float) -> Findings:
        def was_read(at: int) -> bool:
            state = self._state(at)
            return state is not None and state.missing is not None

        layout = self._layout(place, was_read)
        if not was_read(place) or layout.window < self._enough(place):
            return {}
        states = list(filter(None, map(self._state, layout.periods)))
        counts = np.array([(state.missing, state.infinite) for state in states])
        if not counts.any():
            return {"missing": Finding(0.0, 0.0, list)}
        rows = np.array([(state.rows, state.rows) for state in states])
        found = surprises(counts, rows, layout, filled)
        kinds: tuple[Kind, ...] = ("missing", "infinite")
        findings: Findings = {}
        for at, kind in enumerate(kinds):
            shares = float(found.usual[at]), float(counts[-1, at] / rows[-1, at])
            change = Change(kind, *shares, float(found.own_scores[at]))
            findings[kind] = Finding(
                change.evidence, change.evidence, functools.partial(list, [change])
            )
        return findings

    def _number_findings(self, place: int, family: str, filled: float) -> Findings:
        def has_numbers(at: int) -> bool:
            table = self.calendar.tables[at]
            column = table.columns.get(self.name) if table else None
            return bool(column and column.n and column.type.family == family)

        layout = self._layout(place, has_numbers)
        if layout.window < self._enough(place):
            return {}
        column_type = self._common_type(layout.periods)
        precision = coarsest([self._precision(at) for at in layout.periods], column_type)
        periods = [self._cells(at, precision) for at in layout.periods]
        growing = is_growing(periods[: layout.window])
        findings = number_findings(periods, layout, column_type, filled, growing)
        return findings | reach_findings(periods, layout, column_type, growing)

    def _text_findings(self, place: int, filled: float) -> Findings:
        layout = self._layout(place, self._has_text)
        if layout.window < self._enough(place):
            return {}
        periods = [self._vocabulary(at) for at in layout.periods]
        unfamiliar = [self._unfamiliar(at) for at in layout.periods]
        return text_findings(periods, unfamiliar, layout, filled)

    def _enough(self, place: int) -> int:
        """The first periods get no verdict, but their scores tell what is usual."""
        if len(self.calendar.past(place).window) < self.least_history:
            return 2
        return self.least_history

    def _layout(self, place: int, usable: Callable[[int], bool]) -> Layout:
        past = _only(self.calendar.past(place), usable)
        periods = list(
            dict.fromkeys([*past.window, *(at for s in past.seasons for at in s), place])
        )
        seasons = [[periods.index(at) for at in season] for season in past.seasons]
        return Layout(periods, len(past.window), seasons)

    def _has_family(self, family: str) -> Callable[[int], bool]:
        return lambda at: bool((state := self._state(at)) and state.family == family)

    def _has_text(self, place: int) -> bool:
        table = self.calendar.tables[place]
        return bool(table and self.name in table.text and table.text[self.name].present)

    def _state_of(self, place: int) -> ColumnState | None:
        table = self.calendar.tables[place]
        if table is None or (self.name not in table.columns and self.name not in table.others):
            return None
        return state_of(table, self.name)

    def _unpack(self, place: int) -> Counts:
        table = self.calendar.tables[place]
        assert table is not None
        return table.columns[self.name].column_counts

    def _precision_of(self, place: int) -> Precision:
        precision = own_precision(self._summary(place))
        if precision.shift == EXACT:  # These cells will likely be wanted, and it is unpacked now.
            self._cells(place, coarsest([precision], precision.type))
        return precision

    def _cells_of(self, place: int, precision: Precision) -> Cells:
        return cells_at(self._summary(place), precision)

    def _vocabulary_of(self, place: int) -> Vocabulary:
        table = self.calendar.tables[place]
        assert table is not None
        return vocabulary_of(table.text[self.name])

    def _unfamiliar_of(self, place: int) -> tuple[int, int]:
        window = filter(self._has_text, self.calendar.past(place).window)
        return unfamiliar_share(self._vocabulary(place), list(map(self._vocabulary, window)))

    def _common_type(self, places: list[int]) -> ColumnType:
        """The type that holds the values of these periods."""
        tables = [self.calendar.tables[place] for place in places]
        columns = [table.columns[self.name] for table in tables if table]
        types = {column.type for column in columns}
        if len(types) == 1:
            return columns[0].type
        extremes = [column.marks[end] * column.type.tick for column in columns for end in (0, -1)]
        return common_type(types, extremes)


def _scores_of(findings: Findings) -> dict[str, float]:
    return {sort: finding.own_score for sort, finding in findings.items()}


def _only(past: Past, usable: Callable[[int], bool]) -> Past:
    seasons = [list(filter(usable, season)) for season in past.seasons]
    return Past(list(filter(usable, past.window)), seasons)


def _distinct(changes: list[Change]) -> list[Change]:
    """Several sorts may find the same rows. Of those, the one that says it most sharply stays."""
    kept: list[Change] = []
    for change in sorted(changes, key=lambda change: (change.before, -change.evidence)):
        if not any(_overlap(change, other) for other in kept):
            kept.append(change)
    return kept


def _overlap(first: Change, second: Change) -> bool:
    if (first.after > first.before) != (second.after > second.before):
        return False
    if first.interval and second.interval:
        return max(first.interval.low, second.interval.low) <= min(
            first.interval.high, second.interval.high
        )
    return bool(set(first.values) & set(second.values))
