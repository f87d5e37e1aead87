"""The hour, day, week or month of each row. A period's key is its start, as ISO text."""

import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Ints
from ..sources.csv import spellings
from ..sources.csv_options import Conventions
from ..sources.files import RefusedError
from ..values.columns import Column, UnbinnableError, missing, read_column
from ..values.reasons import Reason
from ..values.text import as_text, decoded
from ..values.types import INSTANTS

LENGTHS = ("hour", "day", "week", "month")
EACH_VALUE = "value"  # in place of a length: each value of the column is a period
MAX_PERIODS = 200_000  # over twenty years of hours

_HOUR, _DAY = 3600, 86_400
_EPOCH = datetime.datetime(1970, 1, 1)
_THURSDAY = 3  # the weekday of the epoch; weeks start on Monday
# In seconds, a month within the years 1 to 9999: an instant beyond stands for "never".
_EARLIEST, _LATEST = -62_135_596_800 + 31 * _DAY, 253_402_300_800 - 31 * _DAY


def periods_of(times: Any, by: str, every: str) -> tuple[list[str | None], Ints]:
    """The keys of the periods, and each row's place among them. The key None is no period."""
    column = _as_instants(times, by, every)
    dated = ~missing(column)
    if not dated.any():
        return [None], np.zeros(len(dated), np.int64)
    seconds = _seconds(column)
    dated &= (seconds >= _EARLIEST) & (seconds < _LATEST)
    seconds = np.where(dated, seconds, 0)
    clock = _wall_clock(seconds, column.type.zone)
    starts = _period_starts(clock, every)
    if every == "hour":  # an hour that the clocks repeat is two periods
        starts += seconds - clock
    encoded = pa.array(starts, mask=~dated).dictionary_encode(null_encoding="encode")
    keys = [
        None if start is None else key_of(_moment(start, every, column.type.zone), every)
        for start in encoded.dictionary.to_pylist()
    ]
    return keys, encoded.indices.to_numpy()


def key_of(start: datetime.datetime, every: str) -> str:
    if every == "hour":
        return start.isoformat(" ", "minutes")
    return start.date().isoformat()


def _as_instants(times: Any, by: str, every: str) -> Column:
    """Text is read as dates, as some writers store their partition columns so."""
    if (text := as_text(times)) is not None:
        encoded = decoded(text).combine_chunks().cast(pa.string()).dictionary_encode()
        parsed = spellings.parse(spellings.clean(encoded.dictionary), Conventions())
        if isinstance(parsed, Reason):
            example = "".join(f", such as {value!r}" for value in parsed.details)
            raise _not_dates(by, every, f"text{example}")
        times = parsed.take(encoded.indices)
    try:
        column = read_column(times)
    except UnbinnableError as error:
        raise _not_dates(by, every, error.holds) from None
    if column.type.kind not in INSTANTS and not missing(column).all():
        raise _not_dates(by, every, f"{column.type} values")
    return column


def _not_dates(by: str, every: str, held: str) -> RefusedError:
    return RefusedError(
        f"every={every!r} needs dates or times, but column {by!r} holds {held}. Name another "
        "column, or leave every (--every) out to take each value as a period."
    )


def _seconds(column: Column) -> Ints:
    if column.type.unit == "D":
        return np.clip(column.values, -(2**40), 2**40) * _DAY
    return column.values // (10**9 // column.type.tick)


def _wall_clock(seconds: Ints, zone: str | None) -> Ints:
    if zone is None:
        return seconds
    local = pc.local_timestamp(pa.array(seconds, pa.timestamp("s", zone)))
    return local.cast(pa.int64()).to_numpy()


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
    if every == "hour" and zone is not None:
        return pa.scalar(start, pa.timestamp("s", zone)).as_py()
    return _EPOCH + datetime.timedelta(seconds=start)
