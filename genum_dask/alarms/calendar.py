"""The periods of a grouped profile in order, with the absent ones, and each one's past."""

import datetime
import functools
import itertools
import statistics
from calendar import monthrange
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from ..sources.fields import Paths
from ..tables.groups import Key
from ..tables.instants import not_dates
from ..tables.names import by_columns
from ..tables.periods import EACH_VALUE, LENGTHS, key_of
from ..tables.table_stats import TableStats
from ..tables.traits import Trait
from ..values.types import INSTANTS
from ..values.zones import zone_info
from .order import (
    LONG_GAP,
    SHORTEST,
    Period,
    before_thin_end,
    natural_order,
    with_starts,
    without_strays,
)
from .text_times import has_offsets, summer_hours

LASTING = 3  # After so many periods in a row, a change is no longer an alarm.
_SEASONS = {"hour": (24, 168), "day": (7,), "week": (52,), "month": (12,), EACH_VALUE: (7,)}
_SAME_SEASON = 3  # So many periods of a season give a median that one fault cannot move.


class Past(NamedTuple):
    """The periods that one period is judged by, as indices in the calendar, the oldest first."""

    window: list[int]
    seasons: list[list[int]]  # the same weekday, the same hour of the day, and so on


@dataclass(frozen=True)
class Calendar:
    keys: list[Key]
    tables: list[TableStats | None]  # None for a period that is absent
    starts: list[datetime.datetime] | None  # None if the keys are not dates
    length: str  # The length is as it was given, or as the keys suggest.
    history: int
    by: list[str]  # the columns that give the periods
    nested: Paths  # the columns that are fields of a struct
    is_cut: bool = False  # whether the periods are spans of time, and not the values of one column
    zone: str | None = None  # The periods were cut in this zone.
    strays: list[Key] = field(default_factory=list)  # the periods of wrong dates
    future: list[Key] = field(default_factory=list)  # those that start after the time of judging
    twins: frozenset[str] = frozenset()  # folded names that one file has in two cases

    @functools.cached_property
    def rows(self) -> list[int]:
        return [table.rows if table else 0 for table in self.tables]

    @functools.cached_property
    def index_of(self) -> dict[Key, int]:
        return {key: index for index, key in enumerate(self.keys)}

    @functools.cached_property
    def filled(self) -> list[int]:
        """The indices of the periods that have rows."""
        return [index for index, rows in enumerate(self.rows) if rows]

    @functools.cached_property
    def misdated(self) -> list[Key]:
        """The strays, but for those just after the last rows: a clock may be a day fast."""
        if self.starts is None:
            return []
        last, strays = self.starts[self.filled[-1]], with_starts(self.strays) or ()
        return [key for start, key in strays if not last < start <= last + 1.5 * SHORTEST["day"]]

    @property
    def has_clock(self) -> bool:
        return self.starts is not None and self.length != EACH_VALUE

    @property
    def least_history(self) -> int:
        """Fewer periods show neither a day's or a week's rhythm, nor how much a column moves."""
        return min(24 if self.length == "hour" else 7, self.history)

    @property
    def lags(self) -> tuple[int, ...]:
        """The lengths of the seasons, in periods."""
        return _SEASONS[self.length]

    def past(self, index: int) -> Past:
        """Of the periods that have rows."""
        earlier = self.filled_before[index]
        window = self.filled[max(earlier - self.history, 0) : earlier]
        seasons = self.seasons(index)
        return Past(window, [[at for at in season if self.rows[at]] for season in seasons])

    def seasons(self, index: int) -> list[list[int]]:
        """For each season, the latest periods that fell at the same point of it.

        After the last rows, those are periods from before the rows stopped.
        """
        slot, seasons = self._slots[index], []
        silence = max(slot - self._slots[self.filled[-1]] - 1, 0) if self.filled else 0
        for lag in self.lags:
            stop = slot - silence // lag * lag
            slots = range(stop - _SAME_SEASON * lag, stop, lag)
            seasons.append([self._slot_indices[at] for at in slots if at in self._slot_indices])
        return seasons

    def same_dates(self, index: int) -> list[list[int]]:
        """The same day of the last months and of the last years, once there are two of them."""
        if self.starts is None or self.length != "day":
            return []
        day, seasons = self.starts[index].date(), []
        for months in (1, 12):
            slots = (_months_before(day, months * back) for back in range(_SAME_SEASON, 0, -1))
            indices = [self._slot_indices[at] for at in slots if at in self._slot_indices]
            seasons.append([at for at in indices if at <= self.filled[-1]])
        return [season for season in seasons if len(season) > 1]

    def end(self, index: int) -> datetime.datetime:
        assert self.starts is not None
        return _next_start(self.starts[index], self.length)

    def local(self, moment: datetime.datetime) -> datetime.datetime:
        """A time as the starts have it. One without a zone is in that of the periods."""
        assert self.starts is not None
        zone = zone_info(self.zone) if self.zone else self.starts[0].tzinfo
        if zone is not None:
            moment = moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
        return moment if self.starts[0].tzinfo else moment.replace(tzinfo=None)

    @functools.cached_property
    def filled_before(self) -> list[int]:
        return list(itertools.accumulate(map(bool, self.rows), initial=0))

    @functools.cached_property
    def _slots(self) -> list[int]:
        """Each period's number by the wall clock, which people's habits follow."""
        if self.starts is None or self.length == EACH_VALUE:
            return list(range(len(self.keys)))
        if self.length == "month":
            return [12 * start.year + start.month for start in self.starts]
        walls = (start.replace(tzinfo=None) - datetime.datetime.min for start in self.starts)
        slots = [wall // SHORTEST[self.length] for wall in walls]
        if self.length != "hour" or self.zone != "UTC":
            return slots
        return [slot + ahead for slot, ahead in zip(slots, summer_hours(self.tables), strict=True)]

    @functools.cached_property
    def _slot_indices(self) -> dict[int, int]:
        return {slot: index for index, slot in enumerate(self._slots)}


def calendar_of(table: TableStats, history: int, earlier_rows: Mapping[Key, int]) -> Calendar:
    """A period that had `earlier_rows` keeps its index although it has none now."""
    by = [table.held_name(name) for name in by_columns(table.origin.names, table.origin)]
    every = table.origin.request.every or EACH_VALUE
    sizes = {**earlier_rows, **{key: group.rows for key, group in table.groups.items()}}
    sizes.pop(None, None)
    origin = table.origin
    blank = Calendar([], [], None, EACH_VALUE, history, by, origin.nested, twins=origin.twins)
    periods = with_starts(sizes)
    if periods is None:
        _check_has_dates(table, by, every)
        keys = sorted(sizes, key=natural_order)
        tables = list(map(table.groups.get, keys))
        return replace(blank, keys=keys, tables=tables)
    full = before_thin_end([sizes[key] for _, key in periods])  # Early rows may have been mended.
    periods[full:] = [period for period in periods[full:] if period[1] in table.groups]
    length, strays = _likely_length(periods), list[Period]()
    if every != EACH_VALUE:
        length = every
        periods, strays = without_strays(periods, sizes, every)
    zone = table.origin.request.zone or _zone(table, periods, by[0])
    is_cut = length != EACH_VALUE and (every != EACH_VALUE or len(by) > 1)
    stray_keys = [key for _, key in strays]
    calendar = replace(blank, length=length, is_cut=is_cut, zone=zone, strays=stray_keys)
    return _with_periods(calendar, table, periods)


def without_early_rows(
    calendar: Calendar, table: TableStats, earlier_rows: Mapping[Key, int], now: datetime.datetime
) -> Calendar:
    """Without the periods that have yet to start, unless they are full, as a forecast's are."""
    assert calendar.starts is not None
    now, starts = calendar.local(now), calendar.starts
    past = [index for index in calendar.filled if starts[index] <= now]
    periods = list(zip(starts, calendar.keys, strict=True))
    early = {
        key: rows
        for (start, key), own in zip(periods, calendar.rows, strict=True)
        if start > now and (rows := own or earlier_rows.get(key, 0))
    }
    usual = [calendar.rows[index] for index in past[-calendar.history :]]
    if not past or not early or 2 * statistics.median(early.values()) >= statistics.median(usual):
        return calendar
    periods = [(start, key) for start, key in periods if start <= now]
    while periods[-1][1] not in table.groups and periods[-1][1] not in earlier_rows:
        del periods[-1]
    future = [key for key in early if key in table.groups]
    return _with_periods(replace(calendar, future=future), table, periods)


def up_to(calendar: Calendar, table: TableStats, due: datetime.datetime, hides: bool) -> Calendar:
    """With the absent periods that ended by `due`. With `hides`, without those that start later.

    A handful of rows in the last days before that time has no wrong date.
    """
    assert calendar.starts is not None
    due, periods = calendar.local(due), list(zip(calendar.starts, calendar.keys, strict=True))
    recent = due - 2 * max(SHORTEST[calendar.length], SHORTEST["day"])
    late = [
        each
        for each in with_starts(calendar.strays) or ()
        if max(recent, periods[-1][0]) < each[0] <= due
    ]
    periods += late
    future = [key for start, key in periods if hides and start > due]
    if len(future) == len(periods):
        raise ValueError(f"as_of is {due}, but the first period is {future[0]}. Give a later time.")
    periods = periods[: len(periods) - len(future)]
    start, key = periods[-1]
    if (
        hides
        and len(periods) > 1
        and key not in table.groups
        and _next_start(start, calendar.length) > due
    ):
        del periods[-1]  # It is not absent before it is due.
    for start in _following(periods[-1][0], calendar):
        if _next_start(start, calendar.length) > due:
            break
        periods.append((start, key_of(start, calendar.length)))
    strays = [key for key in calendar.strays if key not in dict(late).values()]
    future = [key for key in future if key in table.groups] + calendar.future
    return _with_periods(replace(calendar, strays=strays, future=future), table, periods)


def skips_periods(calendar: Calendar) -> bool:
    """Whether some dates are not among its keys, as each value is a period."""
    if calendar.starts is None or not calendar.has_clock:
        return False
    gaps = (later - earlier for earlier, later in itertools.pairwise(calendar.starts))
    return any(gap > 1.5 * SHORTEST[calendar.length] for gap in gaps)


def _with_periods(calendar: Calendar, table: TableStats, periods: list[Period]) -> Calendar:
    if table.origin.request.every not in (None, EACH_VALUE):
        periods = _with_absent(periods, calendar)
    starts, keys = [start for start, _ in periods], [key for _, key in periods]
    return replace(calendar, keys=keys, tables=list(map(table.groups.get, keys)), starts=starts)


def _with_absent(periods: list[Period], calendar: Calendar) -> list[Period]:
    complete = periods[:1]
    for (earlier, _), (later, key) in itertools.pairwise(periods):
        for start in _following(earlier, calendar):
            # Less than half a period is left where the clocks moved.
            if later - start < SHORTEST[calendar.length] / 2:
                break
            complete.append((start, key_of(start, calendar.length)))
        complete.append((later, key))
    return complete


def _following(first: datetime.datetime, calendar: Calendar) -> Iterator[datetime.datetime]:
    """The starts of the periods after this one."""
    start = first
    while (start := _next_start(start, calendar.length)) - first <= LONG_GAP:
        if start.tzinfo and calendar.zone:
            local = start.astimezone(zone_info(calendar.zone))
            yield datetime.datetime.fromisoformat(local.isoformat())
        else:
            yield start


def _next_start(start: datetime.datetime, length: str) -> datetime.datetime:
    if length == "month":
        return (pd.Timestamp(start) + pd.DateOffset(months=1)).to_pydatetime()
    return start + SHORTEST[length]


def _months_before(day: datetime.date, months: int) -> int:
    """The slot of that day. The last day of a month stands for the last of any."""
    year, month = divmod(12 * day.year + day.month - 1 - months, 12)
    if year < datetime.MINYEAR:
        return -1
    days = monthrange(year, month + 1)[1]
    is_last = day.day == monthrange(day.year, day.month)[1]
    return datetime.date(year, month + 1, days if is_last else min(day.day, days)).toordinal() - 1


def _likely_length(periods: list[Period]) -> str:
    gaps = [later - earlier for (earlier, _), (later, _) in itertools.pairwise(periods)]
    shortest = min(gaps, default=datetime.timedelta())
    if SHORTEST["month"] <= shortest <= datetime.timedelta(days=31):
        return "month"
    return next((name for name, size in SHORTEST.items() if size == shortest), EACH_VALUE)


def _zone(table: TableStats, periods: list[Period], by: str) -> str | None:
    """That of the latest rows."""
    latest = next((table.groups[key] for _, key in reversed(periods) if key in table.groups), None)
    column = latest.columns.get(by) if latest else None
    if latest and column is None and table.origin.request.every in LENGTHS:
        return "UTC" if has_offsets(latest, by) else None
    return column.type.zone if column else None


def _check_has_dates(table: TableStats, by: list[str], every: str) -> None:
    undated = table.groups.get(None)
    if every == EACH_VALUE or undated is None or table.traits.get(by[0]) != Trait.NUMBERS:
        return
    if undated.columns[by[0]].type.kind not in INSTANTS:
        raise not_dates(",".join(by), every, "numbers that spell no date, as 20250120 does")
