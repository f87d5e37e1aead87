"""The keys of `by` for one column's histograms. They are the user's own values, or tuples."""

import datetime
import decimal
import sys
import uuid
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..kernels.jit import Ints
from .columns import polars_to_arrow
from .quantities import with_numpy_mask
from .text import decoded

MAX_GROUPS = 1000
NO_CODES = np.empty(0, np.int64)
_PLAIN = {str, int, bool, bytes, type(None)}


class Groups(NamedTuple):
    keys: list[Any]  # Each occurs once.
    codes: Ints  # Each row's place among the keys.


class By(NamedTuple):
    """One thing that rows are grouped by."""

    name: str | None
    # For a dimension of an xarray object: its keys in their own order, and its other coordinates.
    order: tuple[Any, ...] = ()
    coordinates: tuple[tuple[str, tuple[Any, ...]], ...] = ()


class Grouping(NamedTuple):
    by: tuple[By, ...]
    tuples: bool  # whether `by` was a list, which gives tuples as keys
    max_groups: int

    def check(self, groups: int) -> None:
        if groups > self.max_groups:
            names = ", ".join(repr(by.name) for by in self.by if by.name is not None)
            raise ValueError(
                f"Grouping {f'by {names} ' if names else ''}gives more than {self.max_groups:,} "
                "groups. Group by something coarser, or raise max_groups."
            )


def read_groups(columns: Sequence[Any], rows: int, grouping: Grouping) -> Groups:
    """A column that is broadcast is read once, and only its codes are repeated."""
    keys: list[Any] = [()]
    codes, shape = np.zeros((), np.int64), (0,)
    for column in columns:
        own_keys, own_codes = _factorize(column, grouping)
        shape = column.shape if isinstance(column, np.ndarray) else own_codes.shape
        if (size := int(np.prod(shape))) != rows:
            raise ValueError(f"by has {size} keys, for {rows} rows. Give one for each row.")
        if not grouping.tuples:
            keys, codes = own_keys, own_codes
            continue
        pairs, codes = _codes(codes * len(own_keys) + own_codes)
        grouping.check(len(pairs))
        places = (divmod(pair, len(own_keys)) for pair in pairs.tolist())
        keys = [(*keys[earlier], own_keys[own]) for earlier, own in places]
    return Groups(keys, np.broadcast_to(codes, shape).ravel())


def _factorize(column: Any, grouping: Grouping) -> tuple[list[Any], Ints]:
    try:
        values, codes = _distinct(column)
    except (TypeError, pa.ArrowException) as error:
        raise TypeError(f"by must hold text, numbers, dates or times: {error}") from None
    grouping.check(len(values) - 2)  # Two kinds of missing value may yet join a third.
    found = values if set(map(type, values)) <= _PLAIN else [plain_key(value) for value in values]
    places = {key: place for place, key in enumerate(dict.fromkeys(found))}
    if len(places) < len(found):
        codes = np.array([places[key] for key in found])[codes]
    grouping.check(len(places))
    return list(places), codes


def _distinct(column: Any) -> tuple[list[Any], Ints]:
    """The distinct values, a missing one too, and each row's place among them."""
    import pandas as pd

    column = with_numpy_mask(column)
    if type(column).__module__.startswith("polars"):
        column = polars_to_arrow(column)
    if isinstance(getattr(column, "dtype", None), pd.ArrowDtype):
        column = pa.array(column)
    if isinstance(column, pa.Array | pa.ChunkedArray):
        codes, distinct = pd.arrays.ArrowExtensionArray(_without_codes(column)).factorize(False)
        return exact_items(pa.array(distinct)), np.asarray(codes, np.int64)
    if isinstance(column, np.ma.MaskedArray):
        values, codes = _distinct(column.data)
        gaps = np.ma.getmaskarray(column)
        used, codes = _codes(np.where(gaps, len(values), codes))
        return [[*values, None][place] for place in used.tolist()], codes
    elif isinstance(column, np.ndarray):
        once = column[tuple(slice(None if step else 1) for step in column.strides)]
        distinct, codes = _codes(np.asarray(once))
        return list(distinct) if distinct.dtype.kind in "Mm" else distinct.tolist(), codes
    elif not hasattr(column, "factorize"):
        column = pd.Index(list(column), object, tupleize_cols=False)
    codes, values = column.factorize(use_na_sentinel=False)
    return list(values.tolist()), np.asarray(codes, np.int64)


def exact_items(values: pa.Array) -> list[Any]:
    """Python's times of day have no nanoseconds, so one that needs them is given as text."""
    if values.type != pa.time64("ns"):
        return list(values.to_pylist())
    ticks, spelt = values.cast(pa.int64()).to_pylist(), values.cast(pa.string()).to_pylist()
    times = values.cast(pa.time64("us"), safe=False).to_pylist()
    return [
        text if n and n % 1000 else time for n, text, time in zip(ticks, spelt, times, strict=True)
    ]


def _without_codes(column: pa.Array | pa.ChunkedArray) -> pa.ChunkedArray:
    column = decoded(column)
    return column.cast(pa.bool_()) if pa.types.is_null(column.type) else column


def _codes(values: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """The distinct values, and the places among them in the shape of `values`."""
    import pandas as pd

    flat = values.ravel().astype(values.dtype.newbyteorder("="), copy=False)
    if flat.dtype.kind in "Mm" or flat.dtype == np.float16:  # pandas lacks some of their types.
        codes, distinct = pd.factorize(flat.view(f"i{flat.itemsize}"))
        distinct = distinct.view(flat.dtype)
    else:
        codes, distinct = pd.factorize(flat, use_na_sentinel=False)
    return distinct, codes.astype(np.int64, copy=False).reshape(values.shape)


def plain_key(value: Any) -> Any:
    """One form for a value, whichever library gave it. Every missing value is None."""
    import pandas as pd

    if type(value) in _PLAIN:
        return value
    if isinstance(value, tuple):
        return tuple(map(plain_key, value))
    if pd.isna(value) is True or pd.isna(value) is np.True_:
        return None
    if isinstance(value, np.datetime64 | np.timedelta64) and _is_below_nanoseconds(value):
        raise TypeError("by holds times that are finer than nanoseconds. Cast it to integers.")
    if isinstance(value, datetime.datetime | np.datetime64):
        return pd.Timestamp(value)
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(value)
    if isinstance(value, np.generic | float):
        value = value.item() if isinstance(value, np.generic) else value
        return float(value) + 0.0 if isinstance(value, float | np.floating) else value
    if isinstance(value, uuid.UUID):
        return str(value)
    kept = (str, int, decimal.Decimal, datetime.date, datetime.time, pd.Interval, pd.Period)
    if isinstance(value, kept) or is_model_time(value):
        return value
    raise TypeError(f"by holds {type(value).__name__} values. Cast it to text, numbers or dates.")


def _is_below_nanoseconds(value: Any) -> bool:
    is_fine = np.datetime_data(value.dtype)[0] in ("ps", "fs", "as")
    return is_fine and bool(value != value.astype(f"{value.dtype.kind}8[ns]"))


def find_key(key: Any, places: dict[Any, int]) -> int | None:
    """The place of a user's key. A date or a time may be given as its label, such as 2013-01-05."""
    try:
        key = plain_key(key)
    except TypeError:
        return None
    if key in places:
        return places[key]
    parts = key if isinstance(key, tuple) else (key,)
    for other, place in places.items():
        others = other if isinstance(other, tuple) else (other,)
        if len(parts) == len(others) and all(map(_names_time, parts, others)):
            return place
    return None


def _names_time(given: Any, key: Any) -> bool:
    if isinstance(given, str) and (isinstance(key, datetime.date) or is_model_time(key)):
        return given.replace("T", " ") in (str(key), key_label(key))
    return hash(given) == hash(key) and bool(given == key)


def is_model_time(value: Any) -> bool:
    """Whether it is a time in the calendar of a climate model."""
    cftime = sys.modules.get("cftime")
    return cftime is not None and isinstance(value, cftime.datetime)


def in_order(keys: Sequence[Any]) -> list[int]:
    """The places of the keys from the least on. None is last, and unlike types stay apart."""
    return sorted(range(len(keys)), key=lambda place: _rank(keys[place]))


def _rank(key: Any) -> tuple[Any, ...]:
    if isinstance(key, tuple):
        return False, "tuple", tuple(map(_rank, key))
    if isinstance(key, int | float | decimal.Decimal):
        return False, "", key
    zoned = getattr(key, "tzinfo", None) is not None
    return key is None, f"{type(key).__name__} {zoned}", key


def key_label(key: Any) -> str:
    if isinstance(key, tuple):
        return ", ".join(map(key_label, key))
    if key is None:
        return "(missing)"
    if isinstance(key, float):
        return repr(key).removesuffix(".0")
    if isinstance(key, datetime.datetime) or is_model_time(key):
        return str(key).removesuffix(" 00:00:00")
    return str(key) or '""'
