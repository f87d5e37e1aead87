"""One column over time: its findings in each period."""

import functools
import statistics
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..changes.change import (
    Change,
    ColumnAdded,
    ColumnRemoved,
    InfiniteChange,
    MissingChange,
    Shift,
    TypeChange,
    ValueSet,
    ValueShift,
)
from ..changes.column_state import ColumnState, state_of
from ..changes.common_cells import Cells, Precision, cells_at, coarsest, common_type, own_precision
from ..count.summary import SummaryRecord
from ..kernels.cells import EXACT
from ..tables.text_stats import TextStats
from ..values.types import ColumnType
from .calendar import LASTING, Calendar
from .findings import ALARM, MOSTLY, Evaluation, Finding, Findings, Graded, Grader, certain
from .growth import follows_the_date, is_growing
from .number_findings import number_findings
from .private_findings import PrivateDetector
from .reach import reach_findings
from .repeat_findings import RepeatDetector
from .surprise import layout_of, surprises
from .text_findings import TextDetector

# Gaps come in bursts, as on a day of storms, so for an alarm their swings count so many times.
_GAP_BURST = 2.0


class ColumnDetector:
    def __init__(self, name: str, calendar: Calendar) -> None:
        self.name, self.calendar = name, calendar
        # A verdict needs two windows, and the seasons.
        held = functools.lru_cache(3 * calendar.history)
        self._summary = functools.lru_cache(2)(self._unpack)
        self._cells = held(self._cells_of)
        self._state = functools.cache(self._state_of)
        self._precision = functools.cache(self._precision_of)
        self._has_numbers = functools.cache(self._has_numbers_of)
        self._values = TextDetector(calendar, self._public_text)
        self._private = PrivateDetector(calendar, self._text)
        self._repeats = RepeatDetector(name, calendar)
        self._grader = Grader(calendar, self._findings)

    def graded(self, index: int, filled: float = 1.0) -> list[Graded]:
        """What is reported of a period that has rows, and enough history."""
        graded = self._grader.graded(index, filled)
        if graded and follows_the_date(self.calendar, self.name, index):
            graded = [each for each in graded if not isinstance(each.change, ValueShift)]
        return _distinct(graded)

    def is_new(self, index: int) -> bool:
        """Whether the period has values, but too few earlier ones have any of that type."""
        state = self._state(index)
        if state is None or state.family is None:
            return False
        return layout_of(self.calendar, Evaluation(index), self._has_family(state.family)) is None

    def _findings(self, evaluation: Evaluation) -> Findings:
        findings: Findings = {
            change.kind: certain(change) for change in self._shape_changes(evaluation)
        }
        state, table = self._state(evaluation.period), self.calendar.tables[evaluation.period]
        if state is None or table is None:
            return findings
        findings |= self._gap_findings(evaluation)
        if self.name in table.text and state.family:
            findings |= self._text_findings(evaluation)
        elif self.name in table.columns and table.columns[self.name].n and state.family:
            findings |= self._number_findings(evaluation, state.family)
        return findings | self._repeats.findings(evaluation)

    def _shape_changes(self, evaluation: Evaluation) -> list[Change]:
        """A column that came or went, or has another type."""
        state, table = self._state(evaluation.period), self.calendar.tables[evaluation.period]
        assert table is not None
        if not self._is_usual(evaluation, lambda _: True, lambda other: other is None):
            if state is None:
                return [ColumnRemoved(rows=table.rows)] if evaluation.filled == 1 else []
            return [ColumnAdded(rows=table.rows)]
        if state is None or state.family is None:
            return []
        if self._is_usual(evaluation, _has_type, lambda other: other and other.family):
            return []
        others = map(self._state, self.calendar.past(evaluation.period).window)
        names = [o.type_name for o in others if o and o.family not in (None, state.family)]
        change = TypeChange(statistics.mode(reversed(names)), state.type_name, rows=table.rows)
        other = table.others.get(self.name)
        if other and other.reason.is_text and other.reason.details:
            change = replace(change, text=ValueSet(other.reason.details, 1))
        return [change]

    def _is_usual(
        self,
        evaluation: Evaluation,
        counts: Callable[[ColumnState | None], bool],
        trait: Callable[[ColumnState | None], object],
    ) -> bool:
        """Whether the period's trait is usual, among the periods that count."""
        own, past = trait(self._state(evaluation.period)), self.calendar.past(evaluation.period)

        def alike(indices: list[int]) -> list[bool]:
            return [trait(state) == own for state in map(self._state, indices) if counts(state)]

        window = alike(past.window)
        if all(window[:LASTING]) or 2 * sum(window) > len(window):
            return True
        if all(window[-LASTING:]):  # It has lasted.
            return evaluation.is_lenient
        is_seasonal = any(2 * sum(alike(season)) > len(season) > 1 for season in past.seasons)
        return is_seasonal or sum(window) >= (1 - MOSTLY) * len(window)

    def _gap_findings(self, evaluation: Evaluation) -> Findings:
        def was_read(at: int) -> bool:
            state = self._state(at)
            return state is not None and state.missing is not None

        layout = layout_of(self.calendar, evaluation, was_read)
        if layout is None:
            return {}
        states = list(filter(None, map(self._state, layout.periods)))
        counts = np.array([(state.missing, state.infinite) for state in states])
        if not counts.any():
            return {"missing": Finding(0.0, 0.0, list)}
        rows = np.array([(state.rows, state.rows) for state in states])
        found, in_bursts = (surprises(counts, rows, layout, burst) for burst in (1, _GAP_BURST))
        findings: Findings = {}
        for at, kind in enumerate((MissingChange, InfiniteChange)):
            shares = float(found.usual[at]), float(counts[-1, at] / rows[-1, at])
            score = float(max(in_bursts.own_scores[at], min(found.own_scores[at], ALARM)))
            change = kind(*shares, score, rows=int(counts[-1, at]))
            findings[change.kind] = Finding(
                score, float(found.own_scores[at]), functools.partial(list, [change])
            )
        return findings

    def _number_findings(self, evaluation: Evaluation, family: str) -> Findings:
        layout = layout_of(self.calendar, evaluation, functools.partial(self._has_numbers, family))
        if layout is None:
            return {}
        column_type = self._common_type(layout.periods)
        precision = coarsest([self._precision(at) for at in layout.periods], column_type)
        periods = [self._cells(at, precision) for at in layout.periods]
        findings = reach_findings(periods, layout, column_type)
        if is_growing(periods[: layout.window]):
            return findings
        return number_findings(periods, layout, column_type) | findings

    def _text_findings(self, evaluation: Evaluation) -> Findings:
        """A column that was revealed may have a past whose values are gone. It has its shapes."""
        window = self.calendar.past(evaluation.period).window
        if any((text := self._text(at)) and text.private for at in (evaluation.period, *window)):
            return self._private.findings(evaluation)
        return self._values.findings(evaluation)

    def _has_family(self, family: str) -> Callable[[int], bool]:
        return lambda at: bool((state := self._state(at)) and state.family == family)

    def _has_numbers_of(self, family: str, index: int) -> bool:
        table = self.calendar.tables[index]
        column = table.columns.get(self.name) if table else None
        return bool(column and column.n and column.type.family == family)

    def _text(self, index: int) -> TextStats | None:
        table = self.calendar.tables[index]
        text = table.text.get(self.name) if table else None
        return text if text and text.present else None

    def _public_text(self, index: int) -> TextStats | None:
        text = self._text(index)
        return text if text and not text.private else None

    def _state_of(self, index: int) -> ColumnState | None:
        table = self.calendar.tables[index]
        if table is None or not table.holds(self.name):
            return None
        return state_of(table, self.name)

    def _unpack(self, index: int) -> SummaryRecord:
        table = self.calendar.tables[index]
        assert table is not None
        return table.columns[self.name].summary

    def _precision_of(self, index: int) -> Precision:
        precision = own_precision(self._summary(index))
        if precision.shift == EXACT:  # These cells will likely be wanted, and it is unpacked now.
            self._cells(index, coarsest([precision], precision.type))
        return precision

    def _cells_of(self, index: int, precision: Precision) -> Cells:
        return cells_at(self._summary(index), precision)

    def _common_type(self, indices: list[int]) -> ColumnType:
        """The type that holds the values of these periods."""
        tables = [self.calendar.tables[index] for index in indices]
        columns = [table.columns[self.name] for table in tables if table]
        types = {column.type for column in columns}
        if len(types) == 1:
            return columns[0].type
        extremes = [
            column.order_statistics[end] * column.type.tick for column in columns for end in (0, -1)
        ]
        return common_type(types, extremes)


def _has_type(state: ColumnState | None) -> bool:
    return state is not None and state.family is not None


def _distinct(graded: list[Graded]) -> list[Graded]:
    """Several signals may find the same rows. Of those, the one that says it most sharply stays."""
    kept: list[Graded] = []
    for each in sorted(graded, key=_sharpness):
        if not isinstance(each.change, Shift) or not any(each.change.is_like(c) for c, _ in kept):
            kept.append(each)
    return kept


def _sharpness(graded: Graded) -> tuple[bool, float, float]:
    change = graded.change
    return not graded.is_alarm, change.before if isinstance(change, Shift) else 0, -change.evidence
