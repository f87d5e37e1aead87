"""The keys of `by`: one key for a value, whatever type each file gave it."""

import datetime
import decimal
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Ints
from ..sources.batch import Batch
from ..sources.files import RefusedError
from ..values.columns import Column
from ..values.text import decoded, plain_text
from .periods import LENGTHS, periods_of

Key = str | int | float | bool | None  # what JSON can hold
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?")


def group_rows(
    batch: Batch, by: str, every: str | None, max_groups: int
) -> tuple[Ints, dict[Key, slice]]:
    """An order of the rows in which each group is one run, and each group's run."""
    if not batch.rows:
        return np.empty(0, np.int64), {}
    labels: Sequence[Key]
    if batch.keys is None:
        labels, places = [None], np.zeros(batch.rows, np.int64)
    elif every in LENGTHS:
        labels, places = periods_of(batch.keys, by, every)
    else:
        labels, places = _distinct_keys(batch, by, max_groups)
    numbers = {key: number for number, key in enumerate(dict.fromkeys(labels))}
    narrow = np.min_scalar_type(len(numbers))  # NumPy sorts narrow integers by radix
    codes = np.array([numbers[key] for key in labels], narrow)[places]
    sizes = np.bincount(codes, minlength=len(numbers)).tolist()
    stops = itertools.accumulate(sizes)
    runs = zip(numbers, sizes, stops, strict=True)
    members = {key: slice(stop - size, stop) for key, size, stop in runs if size}
    return np.argsort(codes, kind="stable"), members


def _distinct_keys(batch: Batch, by: str, max_groups: int) -> tuple[list[Key], Ints]:
    """The key of each distinct value, and each row's place among them."""
    keys = batch.keys
    try:
        if isinstance(keys, Column):
            keys = keys.type.present(keys.values)
        keys = keys if isinstance(keys, pa.Array | pa.ChunkedArray) else pa.array(keys)
        keys = decoded(plain_text(keys))
        if pa.types.is_null(keys.type):
            return [None], np.zeros(batch.rows, np.int64)
        distinct = pc.unique(keys)
    except pa.ArrowException:
        raise TypeError(
            f"Cannot group by {by!r}: its values are not plain text, numbers or dates."
        ) from None
    check_groups(len(distinct) - 3, by, max_groups)  # null, NaN and blank may yet become one
    labels = [_key(value) for value in distinct.to_pylist()]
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
        if value.tzinfo is None and value.time() == datetime.time():
            return value.date().isoformat()
        return value.isoformat(" ")
    return value if value is None or isinstance(value, str | int) else str(value)
