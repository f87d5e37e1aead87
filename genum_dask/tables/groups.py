"""The keys of `by`: one key for a value, whatever type each file gave it."""

import datetime
import decimal
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..sources.batch import Batch
from ..sources.files import RefusedError
from ..values.columns import Column
from ..values.text import decoded

Key = str | int | float | bool | None  # what JSON can hold
MAX_GROUPS = 1000
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?")


def group_rows(batch: Batch, by: str, max_groups: int) -> dict[Key, Any]:
    keys = batch.keys
    if not batch.rows:
        return {}
    try:
        if isinstance(keys, Column):
            keys = keys.type.present(keys.values)
        if keys is not None:
            keys = decoded(keys if isinstance(keys, pa.Array | pa.ChunkedArray) else pa.array(keys))
        if keys is None or pa.types.is_null(keys.type):
            return {None: np.arange(batch.rows)}
        distinct = pc.unique(keys)
    except pa.ArrowException:
        raise TypeError(
            f"Cannot group by {by!r}: its values are not plain text, numbers or dates."
        ) from None
    check_groups(len(distinct) - 3, by, max_groups)  # null, NaN and blank may yet become one
    labels = [_key(value, batch.keys_are_text) for value in distinct.to_pylist()]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(labels))}
    narrow = np.min_scalar_type(len(numbers))  # NumPy sorts narrow integers by radix
    codes = np.array([numbers[key] for key in labels], narrow)[
        np.asarray(pc.index_in(keys, distinct))
    ]
    order = np.argsort(codes, kind="stable")
    return dict(zip(numbers, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True))


def one_type(keys: Iterable[Key], spelt: bool) -> dict[Key, Key]:
    """The final key of each. Text becomes numbers or booleans only if all of it spells them.

    `spelt` tells that some keys come from CSV or folders. A column of strings stays as it is.
    """
    keys = list(keys)
    words = [key for key in keys if isinstance(key, str) and key not in ("inf", "-inf")]
    typed = [key for key in keys if not isinstance(key, str | None)]
    if not words or not (spelt or typed):
        return {key: key for key in keys}
    if all(map(_NUMBER.fullmatch, words)):
        numbers = {word: _key(decimal.Decimal(word), False) for word in words}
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


def _key(value: Any, spelt: bool) -> Key:
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if spelt and value in ("", "NULL", "null", "\\N"):
        return None
    if isinstance(value, float | decimal.Decimal):
        if not np.isfinite(float(value)):
            return None if value != value else str(value)
        return int(value) if value == int(value) else float(value)
    if isinstance(value, datetime.datetime):
        if value.tzinfo is None and value.time() == datetime.time():
            return value.date().isoformat()
        return value.isoformat(" ")
    return value if value is None or isinstance(value, str | int) else str(value)
