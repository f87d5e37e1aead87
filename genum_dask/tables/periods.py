"""The hour, day, week or month of each row. A period's key is its start, as ISO text."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..kernels.jit import Ints, Mask
from ..values.columns import Column, missing
from ..values.zones import wall_clock, zone_info
from .instants import as_instants

LENGTHS = ("hour", "day", "week", "month")
EACH_VALUE = "value"  # This stands in place of a length where each value of the column is a period.
MAX_PERIODS = 200_000  # over twenty years of hours
NO_ZONE = ""  # This stands for the zone of times that have none.

_HOUR, _DAY = 3600, 86_400
_EPOCH = datetime.datetime(1970, 1, 1)
_THURSDAY = 3  # the weekday of the epoch. Weeks start on Monday
# In seconds, a month within the years 1 to 9999: an instant beyond stands for "never".
_EARLIEST, _LATEST = -62_135_596_800 + 31 * _DAY, 253_402_300_800 - 31 * _DAY


class Periods(NamedTuple):
    keys: list[str | None]  # None is no period.
    indices: Ints  # Each row has its index among the keys.
    # Times were cut in this zone. It is None for dates and the parts of dates.
    zone: str | None = None


def periods_of(times: Any, by: str, every: str, zone: str | None) -> Periods:
    """With a `zone`, times that have none are taken as UTC."""
    column, finest = as_instants(times, by, every)
    every = (finest or "day") if every == EACH_VALUE else every
    seconds, has_date = seconds_of(column)
    if not has_date.any():
        return Periods([None], np.zeros(len(has_date), np.int64))
    is_time = column.type.kind == "timestamp" and finest is None
    zone = (zone or column.type.zone) if is_time else None
    clock = seconds if zone is None else wall_clock(seconds, zone)
    starts = _period_starts(clock, every)
    if every == "hour":  # An hour that the clocks repeat is two periods.
        starts += seconds - clock
    encoded = pa.array(starts, mask=~has_date).dictionary_encode(null_encoding="encode")
    keys = [
        None if start is None else key_of(_moment(start, every, zone), every)
        for start in encoded.dictionary.to_pylist()
    ]
    return Periods(keys, encoded.indices.to_numpy(), (zone or NO_ZONE) if is_time else None)


def key_of(start: datetime.datetime, every: str) -> str:
    if every == "hour":
        return start.isoformat(" ", "minutes")
    return start.date().isoformat()


def seconds_of(column: Column) -> tuple[Ints, Mask]:
    """Since 1970, and whether each row has a usable time. Those that have none get 0."""
    has_date = ~missing(column)
    if not has_date.any():
        return np.zeros(len(has_date), np.int64), has_date
    if column.type.unit == "D":
        seconds = np.clip(column.values, -(2**40), 2**40) * _DAY
    else:
        seconds = column.values // (10**9 // column.type.tick)
    has_date &= (seconds >= _EARLIEST) & (seconds < _LATEST)
    return np.where(has_date, seconds, 0), has_date


def _period_starts(clock: Ints, every: str) -> Ints:
    if every == "hour":
        return clock - clock % _HOUR
    days = clock // _DAY
    if every == "week":
        days = days - (days + _THURSDAY) % 7
    elif every == "month":
        days = days.view("M8[D]").astype("M8[M]").astype("M8[D]").view(np.int64)
    return days * _DAY


def _moment(start: int, every: str, zone: str | None) -> datetime.datetime:
    moment = _EPOCH + datetime.timedelta(seconds=start)
    if every == "hour" and zone is not None:
        return moment.replace(tzinfo=datetime.UTC).astimezone(zone_info(zone))
    return moment
