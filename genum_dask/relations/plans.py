"""From the first pass to what the second counts: each column's cells, and the target's classes."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..count.exact_sums import layout_for
from ..count.sketch import count_distinct
from ..count.summary import SummaryRecord
from ..kernels.exact_sums import Layout
from ..kernels.jit import Ints
from ..tables.entries import Entry, Numbers, Unbinned
from ..tables.names import cases_of, choose_columns
from ..tables.origin import Origin, Segment
from ..tables.privacy import choose_private
from ..tables.privacy_rule import mostly_differ
from ..tables.scan import Scan
from ..tables.table_stats import TableStats
from ..tables.withholding import merged_entry
from ..values.arrow_text import from_escaped, to_escaped
from ..values.group_keys import KeyType, in_order
from ..values.private import DISTINCT, has_identifier_name
from ..values.reasons import Cause
from .cells import NO_VALUES, Intervals, NumberCells, Values, number_cells
from .first_pass import LABELLED
from .records import RelationsRecord

MOST_CLASSES = 64
_CLASS_DEPTH = 3  # A number has 2^3 classes. With four, its bins were worse.
_DISTINCT_SHARE = 0.97  # The sketch's count of unique values is hardly ever lower than this share.
_LEAST_KEYS = 20  # Fewer whole numbers can all differ by chance.
_LEAST_ROWS = 2  # A text value of one row tells nothing of other rows.
# A sketch lists every value with this share of the rows, and others only in some orders of them.
_SURE_SHARE = 2**-13
_NO_ENTRY = Numbers(SummaryRecord())
_NO_ROWS = np.empty(0, np.int64)
Explain = Callable[[Unbinned], str]  # It tells why a column holds no numbers.


class Plan(NamedTuple):
    """How the second pass counts one column."""

    name: str
    cells: Intervals | Values
    present: int  # the rows that have a value
    numbers: NumberCells | None = None
    least_rows: int = 0  # Rarer text values are pooled.
    value_rows: Ints | None = _NO_ROWS  # those of each text value; None if a sketch has estimates


class Target(NamedTuple):
    plan: Plan  # Its cells are the classes.
    classes: tuple[bool | int | float | str, ...] = ()  # A number has none.
    layout: Layout | None = None  # of a number's sums

    @property
    def size(self) -> int:
        return len(self.classes) or self.plan.cells.size


class Survey(NamedTuple):
    """What the first pass shows. The entries of private columns have lost their values."""

    record: RelationsRecord  # It has no names yet.
    entries: dict[str, Entry]
    target: Target | None


def survey(scan: Scan, origin: Origin, target: str | None, explain: Explain) -> Survey:
    explain = functools.partial(_why, explain, origin.request.text)
    labelled = scan.groups.get(LABELLED, Scan())
    if not scan.rows:
        raise ValueError("The table has no rows to relate. Check its path and its filters.")
    parts = replace(scan, rows=0, groups={}), *scan.groups.values()
    origin = choose_private([Segment({}, part) for part in parts], origin)
    origin = origin._replace(names=tuple(scan.names))
    entries = {}
    for name, alike in choose_columns(origin.names, origin).items():
        own = [labelled.columns[spelt] for spelt in alike if spelt in labelled.columns]
        entries[name] = merged_entry(origin, name, own or [_NO_ENTRY])
    found = None
    if target is not None:
        alike = cases_of([*origin.names, target], origin)[target]
        entry = entries.pop(next((name for name in alike if name in entries), target), _NO_ENTRY)
        found = _target(target, entry, scan.key_type, explain)
    others = {name: entry for name, entry in entries.items() if isinstance(entry, Unbinned)}
    skipped = {name: explain(other) for name, other in others.items() if other.text is None}
    notes = TableStats(origin=origin, known_traits=scan.traits()).column_notes | {
        name: f"is taken as text, as it {explain(other)}"
        for name, other in others.items()
        if other.text and other.reason.cause != Cause.TEXT
    }
    private = {name: other.private for name, other in others.items() if other.private}
    record = RelationsRecord(labelled.rows, scan.rows - labelled.rows, (), private, skipped, notes)
    return Survey(record, {n: e for n, e in entries.items() if n not in skipped}, found)


def _why(explain: Explain, reads_text: bool, other: Unbinned) -> str:
    """That a column holds text does not tell why its values are not counted."""
    if other.text or other.mixed or other.reason.cause != Cause.TEXT:
        return explain(other)
    return (
        "mixes text with other values" if reads_text else "holds text, which --no-text leaves out"
    )


def plan_of(name: str, entry: Entry, depth: int, with_tails: bool = False) -> Plan:
    """Numbers get up to 2^`depth` cells, and text one for each value that may be common."""
    present = entry.present or 0
    if isinstance(entry, Numbers) and (summary := entry.counts).n:
        numbers = number_cells(summary, depth, with_tails)
        return Plan(name, numbers.cells, present, numbers)
    if isinstance(entry, Numbers) or entry.text is None or entry.were_numbers:
        return Plan(name, NO_VALUES, present)
    values, counts, rest = entry.text
    error = rest.error if rest else 0
    least = _LEAST_ROWS if rest is None else max(int(_SURE_SHARE * present), _LEAST_ROWS)
    order = pc.sort_indices(values).to_numpy()
    order = order[counts[order] + error >= least]
    rows = counts[order] if rest is None or not len(order) else None
    return Plan(name, Values(values.take(order)), present, None, least, rows)


def _target(name: str, entry: Entry, key_type: KeyType, explain: Explain) -> Target:
    if entry.present == 0:
        raise ValueError(f"No row has a finite value of the target {name!r}. Choose another.")
    if isinstance(entry, Numbers):
        return _number_target(name, entry, is_categorical=bool(key_type.orders))
    if entry.text is None:
        raise TypeError(f"The target {name!r} {explain(entry)}. It must be classes or a number.")
    size = MOST_CLASSES + 1 if entry.text.rest else len(entry.text.values)
    if size > MOST_CLASSES and entry.reason.cause != Cause.TEXT:
        raise ValueError(
            f"The target {name!r} {explain(entry)}, so it is not a number. If words in a CSV file "
            "stand for missing values, list them in open_table's missing= (--missing)."
        )
    is_key = size > MOST_CLASSES and mostly_differ(len(entry.text.values), entry.present or 0)
    if entry.private == DISTINCT or is_key:
        raise _identifier(name, "")
    if entry.private:
        raise ValueError(
            f"The target {name!r} is private, and its values would name the classes. To allow "
            f"that, pass reveal=[{name!r}] (--reveal)."
        )
    _check_classes(name, size)
    classes = tuple(in_order(to_escaped(entry.text.values), key_type))
    plan = Plan(name, Values(from_escaped(classes)), entry.present or 0)
    return Target(plan, classes)


def _number_target(name: str, entry: Numbers, is_categorical: bool) -> Target:
    summary = entry.counts
    if summary.type.unit:
        raise TypeError(
            f"The target {name!r} holds {summary.type} values. Convert it to a number, such as "
            "seconds or days, or to classes."
        )
    size = len(summary.tally.table)
    if size <= 2 or is_categorical:
        _check_classes(name, size)
        plan = plan_of(name, entry, MOST_CLASSES.bit_length() - 1)
        classes = tuple(map(summary.type.scalar, summary.cells()[0].tolist()))
        return Target(plan, classes)
    if _is_a_key(name, entry):
        raise _identifier(name, " If it is a measure, cast it to floats.")
    return Target(plan_of(name, entry, _CLASS_DEPTH), layout=layout_for(summary))


def _is_a_key(name: str, entry: Numbers) -> bool:
    """Whole numbers that all differ, and that fill their range or are named like a key."""
    summary = entry.counts
    if summary.type.kind == "float" or summary.n < _LEAST_KEYS:
        return False
    all_differ = len(summary.tally.table) == summary.n
    if entry.sketch is not None and not summary.exact:
        all_differ = count_distinct(entry.sketch.registers) >= _DISTINCT_SHARE * summary.n
    least, greatest = summary.extremes()
    return all_differ and (greatest - least < 2 * summary.n or has_identifier_name(name))


def _identifier(name: str, advice: str) -> ValueError:
    return ValueError(
        f"The target {name!r} is an identifier: its values mostly differ, so no column can tell "
        f"them. Choose a column of classes or a number.{advice}"
    )


def _check_classes(name: str, size: int) -> None:
    if size < 2:
        raise ValueError(
            f"The target {name!r} is constant: it has only one class, so there is nothing to "
            "tell. Choose another, or check the filters."
        )
    if size > MOST_CLASSES:
        raise ValueError(
            f"The target {name!r} has more than {MOST_CLASSES} classes. Join the rare ones, or "
            "make it a number."
        )
