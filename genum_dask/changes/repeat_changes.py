"""Rows that one table has twice and the other has once, and rows that a table has lost."""

import math

import numpy as np

from ..kernels.jit import Ints
from ..tables.table_stats import TableStats
from .change import Change, NewRepeats, Shift

UNIQUE = 0.002  # A column with a smaller share of repeats is unique but for chance.
_SKETCH_ERROR = 0.03  # A sketch may count fewer distinct values than there are, by this share.
_UNSEEN = 9  # Where a sample shows no repeat, its law expects so many once in 10,000 times.
_MARGIN = 4  # Repeats that were seen may be so many times fewer than their law expects.
_MANY_VALUES = 20  # The counts of so many values are all even once in a million times.


def distinct_of(table: TableStats | None, name: str) -> tuple[int, int]:
    """The rows with a value, and the distinct values. A sketch's error is no repeat."""
    if table and name in table.text:
        text = table.text[name]
        present, distinct, is_exact = text.present, text.distinct, text.exact
        most = text.bounds.distinct[1]  # The parts of a private column each know their own repeats.
    elif table and name in table.columns:
        column = table.columns[name]
        present, distinct, is_exact = column.n, column.distinct or column.n, column.exact
        most = present
    else:
        return 0, 0
    is_sure = is_exact or present - distinct > _SKETCH_ERROR * present
    return present, distinct if is_sure else most


def new_repeats(
    before: TableStats, after: TableStats, name: str, found: list[Change]
) -> list[Change]:
    """In a column that was unique. By chance, repeats grow with the square of the rows.

    Those of a fill value are left to the change that was `found` of it.
    """
    (rows, distinct), (present, own) = distinct_of(before, name), distinct_of(after, name)
    if not rows or rows - distinct > UNIQUE * rows:
        return []
    column = before.text[name] if name in before.text else before.columns[name]
    seen = rows - distinct if column.exact else _SKETCH_ERROR * rows / _MARGIN
    growth, repeats = max(present / rows, 1) ** 2, present - own
    chance = (_MARGIN * seen + _UNSEEN) * growth
    spikes = sum(each.after for each in found if isinstance(each, Shift) and each.is_of_one_value)
    if repeats - present * spikes <= chance:
        return []
    evidence = repeats * math.log(repeats / chance) - repeats + chance
    return [NewRepeats(round((rows - distinct) * growth), repeats, evidence, rows=present)]


def copies(before: TableStats, after: TableStats) -> int:
    """How many times more often the second table has each of its rows than the first has its own.

    Only counts that are many and uneven can show it, as chance alone would not make them multiples.
    """
    counts = list(map(_exact_counts, (before, after)))
    if not all(any(len(own) >= _MANY_VALUES and np.ptp(own) for own in side) for side in counts):
        return 1
    first, second = (
        math.gcd(table.rows, *(int(np.gcd.reduce(own)) for own in side))
        for table, side in zip((before, after), counts, strict=True)
    )
    return second // first if second % first == 0 else 1


def lost_share(before: TableStats, after: TableStats) -> float:
    """Of the rows, where both profiles are of one source. Two tables may differ in size."""
    first, second = before.origin, after.origin
    is_one = first.files is not None and first.sources == second.sources
    is_earlier = any(
        old.format == "Delta" and (new.id or 0) < (old.id or 0)
        for old, new in zip(first.snapshots, second.snapshots, strict=False)
    )
    if not is_one or is_earlier or (first.filters, first.keep) != (second.filters, second.keep):
        return 0.0
    return max(before.rows - after.rows, 0) / max(before.rows, 1)


def _exact_counts(table: TableStats) -> list[Ints]:
    """A cell's count is a sum of its values' counts, and so keeps their common factor."""
    numbers = [column.summary.cells()[2] for column in table.columns.values() if column.n]
    texts = [text.shapes if text.private else text for text in table.text.values()]
    return numbers + [text.counts.counts for text in texts if text.exact and text.present]
