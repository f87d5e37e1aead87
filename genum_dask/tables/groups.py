"""The groups of a batch of rows, under keys that are the same whatever type each file gave them."""

import decimal
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..kernels.jit import Ints
from ..sources.batch import Batch, as_arrow
from ..values.arrow_text import plain_text
from ..values.group_keys import Grouping, read_groups
from ..values.key_names import StoredKey, stored_key
from .periods import LENGTHS, periods_of

Key = StoredKey
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?")


class Grouped(NamedTuple):
    order: Ints  # In this order of the rows, each group is one run.
    runs: dict[Key, slice]
    zone: str | None = None  # `Periods` explains this.


def group_rows(batch: Batch, grouping: Grouping, every: str | None, zone: str | None) -> Grouped:
    if not batch.rows:
        return Grouped(np.empty(0, np.int64), {})
    labels: Sequence[Key]
    is_split = isinstance(getattr(batch.keys, "type", None), pa.StructType)
    if batch.keys is None:
        labels, indices, zone = [None], np.zeros(batch.rows, np.int64), None
    elif every is not None and (every in LENGTHS or is_split):
        labels, indices, zone = periods_of(batch.keys, str(grouping.by[0].name), every, zone)
    else:
        (labels, indices), zone = _stored_keys(batch, grouping), None
    numbers = {key: number for number, key in enumerate(dict.fromkeys(labels))}
    narrow = np.min_scalar_type(len(numbers))  # NumPy sorts narrow integers by radix.
    codes = np.array([numbers[key] for key in labels], narrow)[indices]
    sizes = np.bincount(codes, minlength=len(numbers)).tolist()
    stops = itertools.accumulate(sizes)
    runs = zip(numbers, sizes, stops, strict=True)
    members = {key: slice(stop - size, stop) for key, size, stop in runs if size}
    return Grouped(np.argsort(codes, kind="stable"), members, zone)


def _stored_keys(batch: Batch, grouping: Grouping) -> tuple[list[Key], Ints]:
    """The key of each distinct value, and each row's index among them."""
    try:
        column = plain_text(as_arrow(batch.keys))
    except (pa.ArrowException, OverflowError):
        raise TypeError(
            f"Cannot group by {grouping.names}: its values are not plain text, numbers or dates."
        ) from None
    keys, codes, _ = read_groups([column], batch.rows, grouping)
    stored = list(map(stored_key, keys))
    if len(set(stored)) < len(stored):
        raise TypeError(
            f"Cannot group by {grouping.names}: a profile cannot tell its keys apart, as with "
            "decimals that differ in more digits than a float has. Cast it to text."
        )
    return stored, codes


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
        numbers = {word: stored_key(decimal.Decimal(word)) for word in words}
        if len(set(numbers.values())) == len({word.removesuffix(".0") for word in words}):
            return {key: numbers.get(key, key) for key in keys}  # type: ignore[arg-type]
    if {word.lower() for word in words} <= {"true", "false"}:
        return {key: key.lower() == "true" if isinstance(key, str) else key for key in keys}
    return {key: None if key is None else str(key) for key in keys}
