"""The findings in a private column: its shapes, its lengths, and its commonest value's share."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..changes.change import Change, LengthShift, ShapeShift, Shift, ValueShift
from ..changes.common_cells import Cells, cells_at, own_precision
from ..changes.private_changes import as_kind, commonest_change, named
from ..tables.text_stats import TextStats
from ..values.private import CODE
from . import sql
from .calendar import Calendar
from .findings import Evaluation, Finding, Findings
from .number_findings import number_findings
from .reach import reach_findings
from .surprise import PeriodLayout, layout_of, surprises
from .text_findings import TextDetector

_ONE_MORE = 1.5  # This is one character, and the noise in the mean of a few dozen lengths.


class PrivateDetector:
    """`text_at` gives a period's text, or None if it has no value."""

    def __init__(self, calendar: Calendar, text_at: Callable[[int], TextStats | None]) -> None:
        self.calendar, self.text_at = calendar, text_at
        self._shapes = TextDetector(calendar, self._shapes_at)
        self._lengths = functools.lru_cache(3 * calendar.history)(self._lengths_at)

    def findings(self, evaluation: Evaluation) -> Findings:
        layout = layout_of(self.calendar, evaluation, lambda at: self.text_at(at) is not None)
        if layout is None:
            return {}
        texts = list(filter(None, map(self.text_at, layout.periods)))
        periods, length_type = (
            list(map(self._lengths, layout.periods)),
            texts[-1].length_counts.type,
        )
        lengths: Findings = {}
        if texts[-1].private == CODE or not _has_gained_a_digit(periods, layout):
            lengths = number_findings(periods, layout, length_type)
            lengths |= reach_findings(periods, layout, length_type)
        return (
            _of_kind(ShapeShift, self._shapes.findings(evaluation), texts[-1])
            | _of_kind(LengthShift, lengths, texts[-1])
            | {"commonest": _commonest(texts, layout)}
        )

    def _shapes_at(self, index: int) -> TextStats | None:
        text = self.text_at(index)
        return text.shapes if text and text.has_all_shapes else None

    def _lengths_at(self, index: int) -> Cells:
        text = self.text_at(index)
        assert text is not None
        return cells_at(text.length_counts, own_precision(text.length_counts))


def _has_gained_a_digit(periods: list[Cells], layout: PeriodLayout) -> bool:
    """Whether the values are up to one character longer, as when a counter in them passes 9999."""
    own, window = periods[-1], periods[: layout.window]
    least, most = min(each.low[0] for each in window), max(each.high[-1] for each in window)
    *past, mean = (each.low @ np.diff(each.below) / each.rows for each in (*window, own))
    is_within = least <= own.low[0] and own.high[-1] <= most + 1
    return bool(is_within and 0 < mean - np.median(past) <= _ONE_MORE)


def _of_kind(kind: type[Shift], findings: Findings, text: TextStats) -> Findings:
    def changes(finding: Finding) -> list[Change]:
        found = [named(change, text) for change in as_kind(kind, finding.changes())]
        return [_with_literals(each) if isinstance(each, ValueShift) else each for each in found]

    return {
        f"{kind.__name__}: {signal}": finding._replace(changes=functools.partial(changes, finding))
        for signal, finding in findings.items()
    }


def _commonest(texts: list[TextStats], layout: PeriodLayout) -> Finding:
    """A stuck value may look like all the others. Earlier periods count with their upper bound."""
    counts = [[text.bounds.commonest[text is not texts[-1]]] for text in texts]
    found = surprises(np.array(counts), np.array([[text.present] for text in texts]), layout)
    score = float(found.scores[0] * found.gains[0])
    return Finding(score, score, functools.partial(_described, texts[-1], found.usual[0], score))


def _described(text: TextStats, usual: float, score: float) -> list[Change]:
    return [_with_literals(commonest_change(text, float(usual), score))]


def _with_literals(change: Change) -> Change:
    return replace(change, literals=tuple(map(sql.text, change.values)))
