"""The findings in a period's text: common values that moved, and values that are unfamiliar."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..changes.change import Change, ValueShift
from ..changes.text_changes import commonest
from ..kernels.jit import Floats, Ints, Mask
from ..kernels.sketches import hash_text
from ..tables.text_stats import TextStats
from ..values.arrow_text import text_buffers, to_strings
from . import sql
from .calendar import Calendar
from .findings import Evaluation, Finding, Findings
from .surprise import COMMONEST, STEADY, PeriodLayout, Surprises, absences, layout_of, surprises

_TESTED_VALUES = 2000  # So many of a period's commonest stand for all, which bounds the time.
_NEARLY = 0.5  # A value with this share of the best score is named with the best.


class Vocabulary(NamedTuple):
    """A period's values, in the order of their hashes."""

    hashes: Ints
    counts: Ints
    indices: Ints  # the values' indices in `text`
    commonest: Ints  # indices of the arrays above, the commonest first
    text: TextStats

    def counts_of(self, hashes: Ints) -> Ints:
        if not len(self.hashes):
            return np.zeros(len(hashes), np.int64)
        at = np.minimum(self.hashes.searchsorted(hashes), len(self.hashes) - 1)
        return self.counts[at] * (self.hashes[at] == hashes)


class TextDetector:
    """`text_at` gives a period's counts, or None if it has none to judge."""

    def __init__(self, calendar: Calendar, text_at: Callable[[int], TextStats | None]) -> None:
        self.calendar, self.text_at = calendar, text_at
        # A verdict needs two windows, and the seasons.
        self._vocabulary = functools.lru_cache(3 * calendar.history)(self._vocabulary_at)
        self._unfamiliar = functools.cache(self._unfamiliar_at)

    def findings(self, evaluation: Evaluation) -> Findings:
        layout = layout_of(self.calendar, evaluation, self._has_text)
        if layout is None:
            return {}
        periods = [self._vocabulary(at) for at in layout.periods]
        return _findings(periods, [self._unfamiliar(at) for at in layout.periods], layout)

    def _has_text(self, index: int) -> bool:
        return self.text_at(index) is not None

    def _vocabulary_at(self, index: int) -> Vocabulary:
        text = self.text_at(index)
        assert text is not None
        return _vocabulary_of(text)

    def _unfamiliar_at(self, index: int) -> tuple[int, int]:
        window = filter(self._has_text, self.calendar.past(index).window)
        return _unfamiliar_share(self._vocabulary(index), list(map(self._vocabulary, window)))


def _vocabulary_of(text: TextStats) -> Vocabulary:
    hashes = hash_text(*text_buffers(text.counts.values))
    order = np.argsort(hashes)
    counts = text.counts.counts[order]
    common = np.argsort(-counts, kind="stable")[:_TESTED_VALUES]
    return Vocabulary(hashes[order], counts, order, common, text)


def _unfamiliar_share(period: Vocabulary, window: list[Vocabulary]) -> tuple[int, int]:
    """The rows with an unfamiliar value, and the rows that were tested."""
    tested = np.sort(period.commonest)
    if not window or not len(tested):
        return 0, 0
    counts = period.counts[tested]
    return int(counts[_is_unfamiliar(period.hashes[tested], window)].sum()), int(counts.sum())


def _findings(
    periods: list[Vocabulary], unfamiliar: list[tuple[int, int]], layout: PeriodLayout
) -> Findings:
    models = periods[-1], periods[layout.window // 2], periods[layout.window - 1]
    hashes = np.unique(np.concatenate([m.hashes[m.commonest[:COMMONEST]] for m in models]))
    if not len(hashes):  # Each period is a sketch of values that all differ.
        return {}
    counts = np.array([period.counts_of(hashes) for period in periods])
    rows = np.repeat([[period.text.present] for period in periods], len(hashes), axis=1)
    found = surprises(counts, rows, layout)
    error = max(period.text.error / period.text.present for period in periods)
    sure = np.abs(counts[-1] / periods[-1].text.present - found.usual) > 2 * error
    found = found._replace(scores=found.scores * sure, own_scores=found.own_scores * sure)
    new_rows, tested_rows = np.hsplit(np.array(unfamiliar), 2)
    new = surprises(new_rows, tested_rows, layout)
    score = float(new.scores[0] * new.gains[0])
    return _absent_values(periods, layout) | {
        "value": Finding(
            float(found.scores.max(initial=0)),
            float(found.own_scores.max(initial=0)),
            functools.partial(_describe_values, models, hashes, found),
        ),
        "unfamiliar": Finding(
            score, score, functools.partial(_describe_unfamiliar, periods, layout, score)
        ),
    }


def _absent_values(periods: list[Vocabulary], layout: PeriodLayout) -> Findings:
    """A sketch lists every value that is so common, so one that it lacks is all but gone."""
    period, model = periods[-1], periods[layout.window // 2]
    common = model.hashes[model.counts >= STEADY / 2 * model.text.present]
    hashes = common[period.counts_of(common) == 0]
    if not len(hashes) or layout.evaluation.filled < 1:
        return {}
    counts = np.array([each.counts_of(hashes) for each in periods])
    rows = np.repeat([[each.text.present] for each in periods], len(hashes), axis=1)
    found = absences(counts, rows, layout, len(common))
    score = float(found.scores.max())
    changes = functools.partial(_describe_values, (period, model), hashes, found)
    return {"absent": Finding(score, score, changes)}


def _is_unfamiliar(hashes: Ints, window: list[Vocabulary]) -> Mask:
    seen = np.zeros(len(hashes), np.int64)
    for period in window:
        seen += period.counts_of(hashes) > 0
    return seen == 0


def _describe_values(
    models: tuple[Vocabulary, ...], hashes: Ints, found: Surprises
) -> list[Change]:
    """The values that gained most clearly, and those that lost."""
    period, scores = models[0], found.scores
    changes = []
    for gains in (True, False):
        moved = (scores >= _NEARLY * scores.max()) & (found.gains == gains)
        if not moved.any():
            continue
        before = found.usual[moved]
        counts, values = period.counts_of(hashes[moved]), _values_of(hashes[moved], models)
        after = counts / period.text.present
        shares = min(float(before.sum()), 1.0), min(float(after.sum()), 1.0)
        change = ValueShift(*shares, float(scores[moved].max()), rows=int(counts.sum()))
        changes.append(_naming(change, values, before + after))
    return changes


def _values_of(hashes: Ints, models: tuple[Vocabulary, ...]) -> pa.Array:
    values = pa.concat_arrays([model.text.counts.values.take(model.indices) for model in models])
    known = np.concatenate([model.hashes for model in models])
    return values.take(pc.index_in(hashes, pa.array(known)))


def _describe_unfamiliar(
    periods: list[Vocabulary], layout: PeriodLayout, score: float
) -> list[Change]:
    period, window = periods[-1], periods[: layout.window]
    new = _is_unfamiliar(period.hashes, window)
    hashes, counts = period.hashes[new], period.counts[new]
    before = np.median([past.counts_of(hashes).sum() / past.text.present for past in window])
    after = counts.sum() / period.text.present
    change = ValueShift(float(before), float(after), score, rows=int(counts.sum()))
    return [_naming(change, period.text.counts.values.take(period.indices[new]), counts)]


def _naming(change: Change, values: pa.Array, weights: Floats | Ints) -> Change:
    literals = sorted(map(sql.text, to_strings(values)))
    return replace(change, text=commonest(values, weights), literals=tuple(literals))
