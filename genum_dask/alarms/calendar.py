"""The periods of a grouped profile in order, with the absent ones, and each one's past."""

import datetime
import functools
import itertools
import re
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from ..sources.csv import spellings
from ..sources.csv_options import AmbiguousError, Conventions
from ..tables.groups import Key, key_order
from ..tables.periods import EACH_VALUE, key_of
from ..tables.table import TableStats
from ..values.labels import counted
from ..values.reasons import Reason

LASTING = 3  # periods in a row, after which a change is the new normal
_SEASONS = {"hour": (24, 168), "day": (7,), "week": (52,), "month": (12,), EACH_VALUE: (7,)}
_SAME_SEASON = 3  # earlier periods of each season: enough for a median that one fault cannot move
_SHORTEST = {
    "hour": datetime.timedelta(hours=1),
    "day": datetime.timedelta(days=1),
    "week": datetime.timedelta(days=7),
    "month": datetime.timedelta(days=28),
}
_LONG_GAP = datetime.timedelta(days=366)  # no more of a gap is listed, period by period
_STRAY_GAP = 7  # days, or longer periods: a handful of rows beyond such a gap has a wrong date
_STRAY_SHARE = 0.05  # of a usual period's rows


class Past(NamedTuple):
    """The periods that one period is judged by, as places in the calendar, the oldest first."""

    window: list[int]
    seasons: list[list[int]]  # the same weekday, the same hour of the day, and so on


@dataclass(frozen=True)
class Calendar:
    keys: list[Key]
    tables: list[TableStats | None]  # None for a period that is absent
    starts: list[datetime.datetime] | None  # None if the keys are not dates
    length: str  # as given, or as the keys suggest
    history: int
    notes: list[str]

    @functools.cached_property
    def rows(self) -> list[int]:
        return [table.rows if table else 0 for table in self.tables]

    def past(self, place: int) -> Past:
        """Of the periods that have rows."""
        earlier = self._filled_before[place]
        window = self._filled[max(earlier - self.history, 0) : earlier]
        seasons = [[at for at in season if self.rows[at]] for season in self.seasons(place)]
        return Past(window, seasons)

    def seasons(self, place: int) -> list[list[int]]:
        """For each season, the latest periods that fell at the same point of it."""
        slot, seasons = self._slots[place], []
        for lag in _SEASONS[self.length]:
            slots = range(slot - _SAME_SEASON * lag, slot, lag)
            seasons.append([self._places[at] for at in slots if at in self._places])
        return seasons

    def end(self, place: int) -> datetime.datetime:
        assert self.starts is not None
        return _next_start(self.starts[place], self.length)

    @property
    def longest_season(self) -> int:
        return max(_SEASONS[self.length])

    @functools.cached_property
    def _filled(self) -> list[int]:
        return [place for place, rows in enumerate(self.rows) if rows]

    @functools.cached_property
    def _filled_before(self) -> list[int]:
        return list(itertools.accumulate(map(bool, self.rows), initial=0))

    @functools.cached_property
    def _slots(self) -> list[int]:
        """Each period's number by the wall clock, which people's habits follow."""
        if self.starts is None or self.length == EACH_VALUE:
            return list(range(len(self.keys)))
        if self.length == "month":
            return [12 * start.year + start.month for start in self.starts]
        walls = (start.replace(tzinfo=None) - datetime.datetime.min for start in self.starts)
        return [wall // _SHORTEST[self.length] for wall in walls]

    @functools.cached_property
    def _places(self) -> dict[int, int]:
        return {slot: place for place, slot in enumerate(self._slots)}


def calendar_of(table: TableStats, history: int) -> Calendar:
    by, every = table.origin.request.by, table.origin.request.every or EACH_VALUE
    notes = []
    if undated := table.groups.get(None):
        notes.append(f"{counted(undated.rows, 'row')} in no period, with no usable {by}")
    keys: list[Key] = [key for key in table.groups if key is not None]
    starts = _starts_of(keys)
    if starts is None:
        keys.sort(key=_natural_order)
        return Calendar(keys, [table.groups[k] for k in keys], None, EACH_VALUE, history, notes)
    periods = sorted(zip(starts, keys, strict=True), key=lambda period: period[0])
    length = _likely_length([start for start, _ in periods]) if every == EACH_VALUE else every
    if every != EACH_VALUE:
        sizes = {key: group.rows for key, group in table.groups.items()}
        periods, strays = _without_strays(periods, sizes, every)
        if strays:
            notes.append(_stray_note(strays, table))
        periods = _with_absent(periods, every, _zone(table.groups[periods[-1][1]], by or ""))
    elif length != EACH_VALUE and len(_with_absent(periods, length, None)) > len(periods):
        notes.append(f"{by} skips some {length}s; only with every={length!r} are they alarms")
    starts, keys = [start for start, _ in periods], [key for _, key in periods]
    return Calendar(keys, [table.groups.get(key) for key in keys], starts, length, history, notes)


def in_order(sizes: Mapping[Key, int], dropped: Iterable[Key], every: str) -> list[Key]:
    """The periods that have these rows and those that were dropped, the oldest first.

    Wrong dates that lie after all the others are left out, as they are not the latest periods.
    """
    keys = sorted({*sizes, *dropped} - {None}, key=key_order)
    starts = _starts_of(keys)
    if starts is None:
        return sorted(keys, key=_natural_order)
    periods = sorted(zip(starts, keys, strict=True), key=lambda period: period[0])
    held = [period for period in periods if period[1] in sizes]
    if every != EACH_VALUE and held:
        sound, strays = _without_strays(held, sizes, every)
        future = {period for period in strays if period[0] > sound[-1][0]}
        periods = [period for period in periods if period not in future]
    return [key for _, key in periods]


_Period = tuple[datetime.datetime, Key]


def _starts_of(keys: list[Key]) -> list[datetime.datetime] | None:
    """The keys as instants, if all spell one."""
    words = [key for key in keys if isinstance(key, str)]
    if not words or len(words) < len(keys):
        return None
    try:
        starts = [datetime.datetime.fromisoformat(word) for word in words]
    except ValueError:
        return _spelt_starts(words)
    return starts if len({start.tzinfo is None for start in starts}) == 1 else None


def _spelt_starts(words: list[str]) -> list[datetime.datetime] | None:
    try:
        parsed = spellings.parse(pa.array(words), Conventions())
    except AmbiguousError:
        return None
    if isinstance(parsed, Reason) or not pa.types.is_temporal(parsed.type):
        return None
    if pa.types.is_time(parsed.type):
        return None
    return list(parsed.cast(pa.timestamp("us"), safe=False).to_pylist())


def _natural_order(key: Key) -> tuple[bool, object]:
    """So that batch-9 comes before batch-10."""
    if not isinstance(key, str):
        return False, key
    parts = re.split(r"(\d+)", key)
    return True, [int(part) if place % 2 else part for place, part in enumerate(parts)]


def _likely_length(starts: list[datetime.datetime]) -> str:
    gaps = [later - earlier for earlier, later in itertools.pairwise(starts)]
    shortest = min(gaps, default=datetime.timedelta())
    if _SHORTEST["month"] <= shortest <= datetime.timedelta(days=31):
        return "month"
    return next((name for name, size in _SHORTEST.items() if size == shortest), EACH_VALUE)


def _zone(period: TableStats, by: str) -> datetime.tzinfo | None:
    column = period.columns.get(period.spelling(by))
    if column is None or column.type.zone is None:
        return None
    return column.type.scalar(0).tzinfo


def _next_start(start: datetime.datetime, length: str) -> datetime.datetime:
    if length == "month":
        return (pd.Timestamp(start) + pd.DateOffset(months=1)).to_pydatetime()
    return start + _SHORTEST[length]


def _with_absent(
    periods: list[_Period], length: str, zone: datetime.tzinfo | None
) -> list[_Period]:
    complete = periods[:1]
    for (earlier, _), (later, key) in itertools.pairwise(periods):
        start = _next_start(earlier, length)
        # Less than half a period is left where the clocks moved, or the keys are no starts.
        while later - start >= _SHORTEST[length] / 2 and start - earlier <= _LONG_GAP:
            local = start
            if start.tzinfo and zone:
                local = datetime.datetime.fromisoformat(start.astimezone(zone).isoformat())
            complete.append((local, key_of(local, length)))
            start = _next_start(start, length)
        complete.append((later, key))
    return complete


def _without_strays(
    periods: list[_Period], sizes: Mapping[Key, int], every: str
) -> tuple[list[_Period], list[_Period]]:
    """Sets apart wrong dates, such as 1970-01-01, which would be the first or the latest period."""
    gap = _STRAY_GAP * max(_SHORTEST[every], _SHORTEST["day"])
    runs = [periods[:1]]
    for earlier, later in itertools.pairwise(periods):
        if later[0] - earlier[0] > gap:
            runs.append([])
        runs[-1].append(later)

    def rows(run: list[_Period]) -> list[int]:
        return [sizes[key] for _, key in run]

    main = max(runs, key=lambda run: (len(run), sum(rows(run))))
    usual, far = statistics.median(rows(main)), max(main[-1][0] - main[0][0], _LONG_GAP)

    def is_stray(run: list[_Period], neighbour: list[_Period]) -> bool:
        apart = max(run[0][0] - neighbour[-1][0], neighbour[0][0] - run[-1][0])
        small = statistics.median(rows(run)) < _STRAY_SHARE * usual
        return run is not main and (small or (apart > far and len(run) < LASTING))

    strays = []
    while len(runs) > 1 and is_stray(runs[0], runs[1]):
        strays += runs.pop(0)
    while len(runs) > 1 and is_stray(runs[-1], runs[-2]):
        strays += runs.pop()
    return [period for run in runs for period in run], sorted(strays, key=lambda p: p[0])


def _stray_note(strays: list[_Period], table: TableStats) -> str:
    rows = sum(table.groups[key].rows for _, key in strays)
    ends = " to ".join(dict.fromkeys([str(strays[0][1]), str(strays[-1][1])]))
    return f"{counted(rows, 'row')} in no period, dated far from the others: {ends}"
