"""How a period's times are spelt, where their column is text."""

import datetime

from ..tables.table import TableStats
from ..values.text import to_strings


def has_offsets(period: TableStats, name: str) -> bool:
    """Earlier releases did not count the offsets, but a value shows them too."""
    return bool(period.offsets) or any(time and time.tzinfo for time in _example(period, name))


def is_iso(period: TableStats, name: str) -> bool:
    """It is taken to be, if no value was kept."""
    return all(_example(period, name))


def _example(period: TableStats, name: str) -> list[datetime.datetime | None]:
    """One value at most. It is None if it has another form."""
    values = to_strings(period.text[name].counts.values[:1]) if name in period.text else []
    try:
        return list(map(datetime.datetime.fromisoformat, values))
    except ValueError:
        return [None]
