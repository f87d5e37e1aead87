"""The findings in a private column: its shapes, its lengths, and its commonest value's share."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..changes.cells import Cells, cells_at, own_precision
from ..changes.change import Change, Kind
from ..changes.private import as_kind, commonest_change
from ..tables.text import TextStats
from . import sql
from .calendar import Calendar
from .findings import Finding, Findings, Sitting
from .numbers import number_findings
from .reach import reach_findings
from .surprise import Layout, layout_of, surprises
from .text import TextWatch


class PrivateWatch:
    """`text_at` gives a period's text, or None if it has no value."""

    def __init__(self, calendar: Calendar, text_at: Callable[[int], TextStats | None]) -> None:
        self.calendar, self.text_at = calendar, text_at
        self._shapes = TextWatch(calendar, self._shapes_at)
        self._lengths = functools.lru_cache(3 * calendar.history)(self._lengths_at)

    def findings(self, sitting: Sitting) -> Findings:
        layout = layout_of(self.calendar, sitting, lambda at: self.text_at(at) is not None)
        if layout is None:
            return {}
        texts = list(filter(None, map(self.text_at, layout.periods)))
        periods, length_type = (
            list(map(self._lengths, layout.periods)),
            texts[-1].length_counts.type,
        )
        lengths = number_findings(periods, layout, length_type)
        lengths |= reach_findings(periods, layout, length_type)
        return (
            _of_kind("shapes", self._shapes.findings(sitting))
            | _of_kind("lengths", lengths)
            | {"commonest": _commonest(texts, layout)}
        )

    def _shapes_at(self, place: int) -> TextStats | None:
        text = self.text_at(place)
        return text.shapes if text and text.has_all_shapes else None

    def _lengths_at(self, place: int) -> Cells:
        text = self.text_at(place)
        assert text is not None
        return cells_at(text.length_counts, own_precision(text.length_counts))


def _of_kind(kind: Kind, findings: Findings) -> Findings:
    def changes(finding: Finding) -> list[Change]:
        return as_kind(kind, finding.changes())

    return {
        f"{kind}: {sort}": finding._replace(changes=functools.partial(changes, finding))
        for sort, finding in findings.items()
    }


def _commonest(texts: list[TextStats], layout: Layout) -> Finding:
    """A stuck value may look like all the others. Earlier periods count with their upper bound."""
    counts = [[text.bounds.commonest[text is not texts[-1]]] for text in texts]
    found = surprises(np.array(counts), np.array([[text.present] for text in texts]), layout)
    score = float(found.scores[0] * found.gains[0])
    return Finding(score, score, functools.partial(_described, texts[-1], found.usual[0], score))


def _described(text: TextStats, usual: float, score: float) -> list[Change]:
    change = commonest_change(text, float(usual), score)
    return [replace(change, literals=tuple(map(sql.text, change.values)))]
