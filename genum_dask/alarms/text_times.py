"""How a period's times are spelt, where their column is text."""

import datetime
import itertools
from collections.abc import Sequence

import numpy as np

from ..tables.table_stats import TableStats
from ..values.arrow_text import to_strings

_HOURS_PER_CHANGE = 2000  # Clocks change twice a year, which is half as often as this allows.


def has_offsets(period: TableStats, name: str) -> bool:
    """Earlier releases did not count the offsets, but a value shows them too."""
    return bool(period.offsets) or any(time and time.tzinfo for time in _example(period, name))


def is_iso(period: TableStats, name: str) -> bool:
    """It is taken to be, if no value was kept."""
    return all(_example(period, name))


def summer_hours(hours: Sequence[TableStats | None]) -> list[int]:
    """1 for each hour in which the clocks were forward, by the offsets of the nearest rows.

    Offsets that change more often than clocks do are those of several places, and tell nothing.
    """
    offsets = {
        index: hour.offsets.most_common(1)[0][0]
        for index, hour in enumerate(hours)
        if hour and hour.offsets
    }
    changes = sum(before != after for before, after in itertools.pairwise(offsets.values()))
    winter, summer = min(offsets.values(), default=0), max(offsets.values(), default=0)
    if summer - winter != 60 or changes > 2 + len(hours) // _HOURS_PER_CHANGE:
        return [0] * len(hours)
    is_summer = [offset == summer for offset in offsets.values()]
    return list(map(int, np.interp(range(len(hours)), list(offsets), is_summer).round()))


def _example(period: TableStats, name: str) -> list[datetime.datetime | None]:
    """One value at most. It is None if it has another form."""
    values = to_strings(period.text[name].counts.values[:1]) if name in period.text else []
    try:
        return list(map(datetime.datetime.fromisoformat, values))
    except ValueError:
        return [None]
