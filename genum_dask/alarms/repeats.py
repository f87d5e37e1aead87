"""Rows that were loaded twice: repeats in a column that was unique, and a copy of a period."""

import functools
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..changes.change import Change
from ..kernels.sketches import hash_text
from ..tables.table import TableStats
from ..values.text import text_buffers, to_strings
from ..values.types import INSTANTS
from . import conditions
from .calendar import Calendar
from .findings import Finding, Findings, Sitting, certain
from .surprise import layout_of, surprises

_UNIQUE = 0.002  # A column with a smaller share of repeats is unique but for chance.
_OVER_CHANCE = 10  # Chance repeats grow with the rows, so a fault must bring this many times more.
_SKETCH_ERROR = 0.03  # A sketch may count fewer distinct values than there are, by this share.
# In a copy, this share of the columns that vary is equal. Keys and dates may have been made anew.
_COPIED = 0.75


def repeat_findings(calendar: Calendar, name: str, sitting: Sitting) -> Findings:
    present, repeats = _repeats(calendar.tables[sitting.place], name)
    if not repeats:
        return {}
    layout = layout_of(calendar, sitting, lambda at: _repeats(calendar.tables[at], name)[0] > 0)
    if layout is None:
        return {}
    rows, counts = np.hsplit(
        np.array([_repeats(calendar.tables[at], name) for at in layout.periods]), 2
    )
    found = surprises(counts, rows, layout)
    usual, score = float(found.usual[0]), float(found.scores[0])
    if usual > _UNIQUE or repeats < _OVER_CHANCE * usual * present:
        return {}
    change = Change("repeats", round(usual * present), repeats, score)
    return {
        "repeats": Finding(
            score, np.inf, functools.partial(_located, change, calendar.tables[sitting.place], name)
        )
    }


def copy_findings(calendar: Calendar, names: list[str], sitting: Sitting) -> Findings:
    """Only a column that differs from period to period can show a copy."""
    place, window = sitting.place, calendar.past(sitting.place).window
    alike = [at for at in window if calendar.rows[at] == calendar.rows[place]]
    equal: dict[int, list[int]] = {at: [] for at in alike}
    varying = 0
    for name in names if alike else ():
        distinct, own = _content(calendar.tables[place], name)
        if own is None:
            continue
        contents = {at: _content(calendar.tables[at], name)[1] for at in window}
        if len(set(contents.values())) < _COPIED * len(window):
            continue
        matches = [at for at in alike if contents[at] == own]
        varying += bool(matches) or not _may_be_made_anew(calendar.tables[place], name)
        for at in matches:
            equal[at].append(distinct)
    copied = [at for at in alike if equal[at] and len(equal[at]) >= _COPIED * varying]
    if not copied:
        return {}
    evidence = float(sum(equal[copied[-1]]))  # An equal count of each value is worth about a nat.
    return {
        "copy": certain(
            Change("copy", calendar.keys[copied[-1]], None, evidence, rows=calendar.rows[place])
        )
    }


def _repeats(table: TableStats | None, name: str) -> tuple[int, int]:
    """The rows with a value, and those of them that repeat another's."""
    if table and name in table.text:
        text = table.text[name]
        present, distinct, is_exact = text.present, text.distinct, text.exact
    elif table and name in table.columns:
        column = table.columns[name]
        present, distinct, is_exact = column.n, column.distinct or column.n, column.exact
    else:
        return 0, 0
    is_sure = is_exact or present - distinct > _SKETCH_ERROR * present
    return present, (present - distinct) * is_sure


def _located(change: Change, table: TableStats | None, name: str) -> list[Change]:
    """Where a sketch cannot tell which values repeat, the rows are all that have a value."""
    assert table is not None
    if name in table.text and table.text[name].exact:
        values, counts, _ = table.text[name].counts
        literals = list(map(conditions.text, to_strings(values.filter(counts > 1))))
    elif name in table.columns and table.columns[name].exact:
        column = table.columns[name]
        low, _, counts = column.column_counts.cells()
        literals = [conditions.literal(value, column.type) for value in low[counts > 1].tolist()]
    else:
        where = f"NOT {conditions.missing(table, name)}"
        return [replace(change, where=where, rows=_repeats(table, name)[0])]
    return [
        replace(change, where=conditions.among(name, literals), rows=int(counts[counts > 1].sum()))
    ]


def _content(table: TableStats | None, name: str) -> tuple[int, Hashable]:
    """Its distinct values, and what equal counts share. That is None for two values or fewer."""
    if table and name in table.text and table.text[name].distinct > 2:
        values, counts, _ = table.text[name].counts
        return len(values), int(hash_text(*text_buffers(values)) @ counts)
    if table and name in table.columns and table.columns[name].packed.record["cells"] > 2:
        packed = table.columns[name].packed
        return packed.record["cells"], packed.cells
    return 0, None


def _may_be_made_anew(table: TableStats | None, name: str) -> bool:
    """Whether it is a key or a time."""
    kind = table.columns[name].type.kind if table and name in table.columns else "text"
    return kind in INSTANTS or (kind != "float" and not _repeats(table, name)[1])
