"""Values that repeat more than usual, and a period that is a copy of another."""

import functools
import statistics
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..changes.change import Change, CopiedPeriod, FewerDistinct, NewRepeats
from ..changes.repeat_changes import UNIQUE, distinct_of
from ..kernels.jit import Ints
from ..kernels.sketches import hash_text
from ..tables.table_stats import TableStats
from ..values.arrow_text import text_buffers, to_strings
from ..values.types import INSTANTS
from . import sql
from .calendar import Calendar
from .findings import MOSTLY, OVER_USUAL, Evaluation, Finding, Findings, certain
from .surprise import PeriodLayout, layout_of, surprises

_FAR_FEWER = 0.5  # Rounding leaves less than this share of the distinct values, and seasons do not.


class RepeatDetector:
    def __init__(self, name: str, calendar: Calendar) -> None:
        self.name, self.calendar = name, calendar
        self._counts = functools.cache(lambda index: distinct_of(calendar.tables[index], name))

    def findings(self, evaluation: Evaluation) -> Findings:
        """Repeats in a unique column, or far fewer distinct values than usual in any other."""
        layout = layout_of(self.calendar, evaluation, lambda at: self._counts(at)[0] > 0)
        if layout is None:
            return {}
        counts = np.array(list(map(self._counts, layout.periods)))
        rows, distinct = counts[:, :1], counts[:, 1:]
        present, own = self._counts(evaluation.period)
        repeated = (1 - distinct / rows)[: layout.window, 0]
        if own < present and statistics.median(repeated.tolist()) <= UNIQUE:
            return self._repeats(rows, distinct, layout)
        # A period of this one's size would have had at least so many.
        least = distinct * np.minimum(present, rows) // rows
        if own >= _FAR_FEWER * statistics.median(least[: layout.window, 0].tolist()):
            return {}
        found = surprises(least, np.full_like(rows, present), layout)
        usual, score = round(found.usual[0] * present), float(found.scores[0])
        return {"distinct": certain(FewerDistinct(usual, own, score, rows=present))}

    def _repeats(self, rows: Ints, distinct: Ints, layout: PeriodLayout) -> Findings:
        present, own = self._counts(layout.evaluation.period)
        found = surprises(rows - distinct, rows, layout)
        usual, score = round(found.usual[0] * present), float(found.scores[0])
        if present - own < OVER_USUAL * usual:  # Repeats by chance grow with the rows.
            return {}
        change = NewRepeats(usual, present - own, score, rows=present)
        table = self.calendar.tables[layout.evaluation.period]
        locate = functools.partial(_located, change, table, self.name)
        return {"repeats": Finding(score, np.inf, locate)}


def copy_findings(calendar: Calendar, names: list[str], evaluation: Evaluation) -> Findings:
    """Only a column that differs from period to period can show a copy."""
    index, window = evaluation.period, calendar.past(evaluation.period).window
    alike = [at for at in window if calendar.rows[at] == calendar.rows[index]]
    equal: dict[int, list[int]] = {at: [] for at in alike}
    varying = 0
    for name in names if alike else ():
        distinct, own = _content(calendar.tables[index], name)
        if own is None:
            continue
        contents = {at: _content(calendar.tables[at], name)[1] for at in window}
        if len(set(contents.values())) < MOSTLY * len(window):
            continue
        matches = [at for at in alike if contents[at] == own]
        varying += bool(matches) or not _may_be_made_anew(calendar.tables[index], name)
        for at in matches:
            equal[at].append(distinct)
    copied = [at for at in alike if equal[at] and len(equal[at]) >= MOSTLY * varying]
    if not copied:
        return {}
    evidence = float(sum(equal[copied[-1]]))  # An equal count of each value is worth about a nat.
    return {
        "copy": certain(
            CopiedPeriod(calendar.keys[copied[-1]], None, evidence, rows=calendar.rows[index])
        )
    }


def _located(change: Change, table: TableStats | None, name: str) -> list[Change]:
    """Where the values that repeat are unknown or private, the rows are all that have a value."""
    assert table is not None
    if name in table.text and table.text[name].exact and not table.text[name].private:
        values, counts, _ = table.text[name].counts
        literals = list(map(sql.text, to_strings(values.filter(counts > 1))))
    elif name in table.columns and table.columns[name].exact:
        column = table.columns[name]
        low, _, counts = column.summary.cells()
        literals = [sql.literal(value, column.type) for value in low[counts > 1].tolist()]
    else:
        return [change]
    return [replace(change, literals=tuple(literals), rows=int(counts[counts > 1].sum()))]


def _content(table: TableStats | None, name: str) -> tuple[int, Hashable]:
    """Its distinct values, and what equal counts share. That is None for two values or fewer."""
    if table and name in table.text and table.text[name].distinct > 2:
        if (text := table.text[name]).private:
            return text.distinct, (text.present, hash(text.registers.tobytes()))
        values, counts, _ = text.counts
        return len(values), int(hash_text(*text_buffers(values)) @ counts)
    if table and name in table.columns and table.columns[name].packed.record["cells"] > 2:
        packed = table.columns[name].packed
        return packed.record["cells"], packed.cells
    return 0, None


def _may_be_made_anew(table: TableStats | None, name: str) -> bool:
    """Whether it is a key or a time."""
    kind = table.columns[name].type.kind if table and name in table.columns else "text"
    present, distinct = distinct_of(table, name)
    return kind in INSTANTS or (kind != "float" and distinct == present)
