"""The time of each row, from times, text, numbers such as 20250120, or the parts of a date."""

from typing import Any

import numpy as np
import pyarrow as pa

from ..kernels.jit import Ints, Mask
from ..sources.csv_options import Conventions
from ..sources.readers.csv import parsing
from ..values.arrow_text import as_text, decoded
from ..values.columns import Column, UnbinnableError, missing, read_column
from ..values.reasons import Reason, RefusedError
from ..values.types import INSTANTS, ColumnType

# A number that spells a date is known by its digits: yyyy, yyyymm, yyyymmdd or yyyymmddhh.
FIELDS = ("year", "month", "day", "hour")
_YEARS = 1900, 2199  # Other numbers of as many digits, such as Unix times, are seldom dates.


def as_instants(times: Any, by: str, every: str) -> tuple[Column, str | None]:
    """Also the finest of `FIELDS` that they have, if they are made of numbers or of parts."""
    if isinstance(getattr(times, "type", None), pa.StructType):
        first, *others = (_parsed(part, by, every) for part in times.flatten())
    else:
        first, others = _parsed(times, by, every), []
    is_instant = first.type.kind in INSTANTS
    if not others and (is_instant or missing(first).all()):
        return first, None
    digits, valid = _digits_of_days(first) if is_instant else _whole_numbers(first, by, every)
    for part in others:
        numbers, present = _whole_numbers(part, by, every)
        digits, valid = 100 * digits + numbers, valid & present & (numbers < 100)
    return from_digits(digits, valid)


def from_digits(digits: Ints, valid: Mask) -> tuple[Column, str]:
    """A number that spells no date is missing."""
    # an index into `FIELDS`
    fields = np.searchsorted([10**4, 10**6, 10**8], digits, "right")
    digits = digits * 100 ** (3 - fields) + np.array([10100, 100, 0, 0])[fields]
    year, month, day, hour = (
        digits // 10**6,
        digits // 10**4 % 100,
        digits // 100 % 100,
        digits % 100,
    )
    valid = valid & (fields > 0) & (_YEARS[0] <= year) & (year <= _YEARS[1])
    valid &= (month >= 1) & (month <= 12) & (hour < 24)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).view("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    valid &= days.astype("M8[M]") == months
    seconds = days.view(np.int64) * 86_400 + hour * 3600
    return Column(seconds, ColumnType("timestamp", "s"), valid), FIELDS[
        fields[valid].max(initial=1)
    ]


def _parsed(times: Any, by: str, every: str) -> Column:
    """Text is read as dates or numbers, as some writers store their partition columns so."""
    if (text := as_text(times)) is not None:
        encoded = decoded(text).combine_chunks().cast(pa.string()).dictionary_encode()
        words = parsing.clean(encoded.dictionary)
        parsed = parsing.cast(words, pa.int64())
        if parsed is None:
            parsed = parsing.parse(words, Conventions())
        if isinstance(parsed, Reason):
            raise not_dates(
                by, every, "text that is no date in some rows" if parsed.details else "text"
            )
        times = parsed.take(encoded.indices)
    try:
        return read_column(times)
    except UnbinnableError as error:
        raise not_dates(by, every, error.holds) from None


def _digits_of_days(column: Column) -> tuple[Ints, Mask]:
    days = column.values.view(f"M8[{column.type.unit}]").astype("M8[D]")
    months = days.astype("M8[M]")
    year, month = np.divmod(months.view(np.int64), 12)
    day = (days - months).view(np.int64)
    return 10**4 * (year + 1970) + 100 * (month + 1) + day + 1, ~missing(column)


def _whole_numbers(column: Column, by: str, every: str) -> tuple[Ints, Mask]:
    """pandas holds integers that have gaps as floats."""
    present = ~missing(column)
    values = np.where(present, column.values, 0)
    if present.any() and (column.type.family != "float" or (values != np.floor(values)).any()):
        raise not_dates(by, every, f"{column.type} values")
    present &= (values >= 0) & (values < 10**10)
    return np.where(present, values, 0).astype(np.int64), present


def not_dates(by: str, every: str, held: str) -> RefusedError:
    return RefusedError(
        f"every={every!r} needs dates or times, but column {by!r} holds {held}. Name another "
        "column, or leave every (--every) out to take each value as a period."
    )
