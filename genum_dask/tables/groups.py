"""The keys of `by`: one key for a value, whatever type each file gave it."""

import datetime
import decimal
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Ints
from ..sources.batch import Batch, as_arrow
from ..sources.files import RefusedError
from ..values.group_keys import exact_items
from ..values.text import decoded, plain_text
from .periods import LENGTHS, periods_of

Key = str | int | float | bool | None  # A key is a value that JSON can hold.
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?")


class Grouped(NamedTuple):
    order: Ints  # In this order of the rows, each group is one run.
    runs: dict[Key, slice]
    zone: str | None = None  # `Periods` explains this.


def group_rows(
    batch: Batch, by: str, every: str | None, zone: str | None, max_groups: int
) -> Grouped:
    if not batch.rows:
        return Grouped(np.empty(0, np.int64), {})
    labels: Sequence[Key]
    is_split = isinstance(getattr(batch.keys, "type", None), pa.StructType)
    if batch.keys is None:
        labels, places, zone = [None], np.zeros(batch.rows, np.int64), None
    elif every is not None and (every in LENGTHS or is_split):
        labels, places, zone = periods_of(batch.keys, by, every, zone)
    else:
        (labels, places), zone = _distinct_keys(batch, by, max_groups), None
    numbers = {key: number for number, key in enumerate(dict.fromkeys(labels))}
    narrow = np.min_scalar_type(len(numbers))  # NumPy sorts narrow integers by radix.
    codes = np.array([numbers[key] for key in labels], narrow)[places]
    sizes = np.bincount(codes, minlength=len(numbers)).tolist()
    stops = itertools.accumulate(sizes)
    runs = zip(numbers, sizes, stops, strict=True)
    members = {key: slice(stop - size, stop) for key, size, stop in runs if size}
    return Grouped(np.argsort(codes, kind="stable"), members, zone)


def _distinct_keys(batch: Batch, by: str, max_groups: int) -> tuple[list[Key], Ints]:
    """The key of each distinct value, and each row's place among them."""
    try:
        keys = decoded(plain_text(as_arrow(batch.keys)))
        if pa.types.is_null(keys.type):
            return [None], np.zeros(batch.rows, np.int64)
        distinct = pc.unique(keys)
    except pa.ArrowException:
        raise TypeError(
            f"Cannot group by {by!r}: its values are not plain text, numbers or dates."
        ) from None
    check_groups(len(distinct) - 3, by, max_groups)  # Null, NaN and blank may yet become one.
    labels = [_key(value) for value in exact_items(distinct)]
    if pa.types.is_decimal(distinct.type) and len(set(labels)) < len(labels):
        raise TypeError(
            f"Cannot group by {by!r}: its decimals differ in more digits than a float has. Cast "
            "it to text."
        )
    return labels, np.asarray(pc.index_in(keys, distinct))


def one_type(keys: Iterable[Key], spelt: bool) -> dict[Key, Key]:
    """The final key of each. Text becomes numbers or booleans only if they tell all of it apart.

    `spelt` tells that some keys come from CSV or folders. A column of strings stays as it is.
    """
    keys = list(keys)
    words = [key for key in keys if isinstance(key, str) and key not in ("inf", "-inf")]
    typed = [key for key in keys if not isinstance(key, str | None)]
    if not words or not (spelt or typed):
        return {key: key for key in keys}
    if all(map(_NUMBER.fullmatch, words)):
        numbers = {word: _key(decimal.Decimal(word)) for word in words}
        if len(set(numbers.values())) == len({word.removesuffix(".0") for word in words}):
            return {key: numbers.get(key, key) for key in keys}  # type: ignore[arg-type]
    if {word.lower() for word in words} <= {"true", "false"}:
        return {key: key.lower() == "true" if isinstance(key, str) else key for key in keys}
    return {key: None if key is None else str(key) for key in keys}


def key_order(key: Key) -> tuple[bool, bool, Any]:
    return key is None, isinstance(key, str), key


def check_groups(groups: int, by: str | None, max_groups: int) -> None:
    if groups > max_groups:
        raise RefusedError(
            f"Column {by!r} has more than {max_groups:,} distinct values, the limit on groups. "
            "Group by a coarser column, or raise max_groups (--max-groups)."
        )


def _key(value: Any) -> Key:
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, float | decimal.Decimal):
        if not np.isfinite(float(value)):
            return None if value != value else str(value)
        return int(value) if value == int(value) else float(value)
    if isinstance(value, datetime.datetime):
        is_midnight = value.time() == datetime.time() and not getattr(value, "nanosecond", 0)
        if value.tzinfo is None and is_midnight:
            return value.date().isoformat()
        return value.isoformat(" ")
    return value if value is None or isinstance(value, str | int) else str(value)
