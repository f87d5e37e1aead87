"""The keys of `by`, for histograms and profiles alike: how they are read, limited and ordered.

A key is the user's own value in one form, whichever library gave it, or a tuple of such values.
"""

import datetime
import decimal
import graphlib
import itertools
import sys
import uuid
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..kernels.jit import Ints
from ..kernels.weights_and_keys import dense_codes
from .arrow_text import decoded
from .columns import polars_to_arrow
from .quantities import with_numpy_mask
from .reasons import RefusedError

MAX_GROUPS = 1000
NO_CODES = np.empty(0, np.int64)
_PLAIN = {str, int, bool, bytes, type(None)}
# A longer column is first tried on one row in 64, as a hash table of unique keys dwarfs the rows.
_LONG_COLUMN, _SAMPLE_STEP = 2**22, 64
_DENSE_SPAN = 2**16  # Integers within this span index a table, which is quicker than a hash.
_ALIKE_VALUES = 3  # So many distinct values may yet join others, as NaN, NaT and -0.0 do.
_FINER_THAN_NANOSECONDS = [f"{kind}8[{unit}]" for kind in "Mm" for unit in ("ps", "fs", "as")]
_NARROW_FLOATS = {"float32": pa.float32(), "float16": pa.float16()}


class KeyType(NamedTuple):
    """What a column's type says of its keys, beyond their values."""

    # The categories of an ordered categorical. Each partition or file may have a list of its own.
    orders: frozenset[tuple[Any, ...]] = frozenset()
    floats: str | None = None  # "float32" or "float16", if the keys are such

    def mapped(self, convert: Callable[[Any], Any]) -> "KeyType":
        return self._replace(orders=frozenset(tuple(map(convert, own)) for own in self.orders))


PLAIN_KEYS = KeyType()


def united_type(types: Iterable[KeyType]) -> KeyType:
    types = set(types)
    orders = frozenset().union(*(each.orders for each in types))
    return KeyType(orders, max((each.floats for each in types if each.floats), default=None))


class Groups(NamedTuple):
    keys: list[Any]  # Each occurs once.
    codes: NDArray[Any]  # Each row's index among the keys, in 32 or 64 bits.
    types: tuple[KeyType, ...]  # Each column of `by` has one.


class By(NamedTuple):
    """One thing that rows are grouped by."""

    name: str | None
    # The keys in their own order, for an ordered categorical or a dimension of an xarray object.
    order: tuple[Any, ...] = ()
    coordinates: tuple[tuple[str, tuple[Any, ...]], ...] = ()  # the dimension's other coordinates
    type: KeyType = PLAIN_KEYS


class Grouping(NamedTuple):
    by: tuple[By, ...]
    tuples: bool  # whether `by` was a list, which gives tuples as keys
    max_groups: int

    @property
    def names(self) -> str:
        return ", ".join(repr(by.name) for by in self.by if by.name is not None)

    def check(self, groups: int) -> None:
        if groups > self.max_groups:
            raise RefusedError(
                f"Grouping {f'by {self.names} ' if self.names else ''}gives more than "
                f"{self.max_groups:,} groups, the limit on groups. Group by something coarser, or "
                "raise max_groups (--max-groups)."
            )


def read_groups(columns: Sequence[Any], rows: int, grouping: Grouping) -> Groups:
    """A column that is broadcast is read once, and only its codes are repeated."""
    keys: list[Any] = [()]
    codes, shape, types = np.zeros((), np.int64), (0,), list[KeyType]()
    for column in columns:
        own_keys, own_codes, own_types = _factorize(column, grouping)
        types += own_types
        shape = column.shape if isinstance(column, np.ndarray) else own_codes.shape
        if (size := int(np.prod(shape))) != rows:
            raise ValueError(f"by has {size} keys, for {rows} rows. Give one for each row.")
        if not grouping.tuples:
            keys, codes = own_keys, own_codes
            continue
        combined = codes.astype(np.int64, copy=False) * len(own_keys) + own_codes
        pairs, codes = _limited(combined.ravel(), grouping)
        codes = codes.reshape(combined.shape)
        grouping.check(len(pairs))
        indices = (divmod(pair, len(own_keys)) for pair in pairs.tolist())
        keys = [(*keys[earlier], own_keys[own]) for earlier, own in indices]
    return Groups(keys, np.broadcast_to(codes, shape).ravel(), tuple(types))


def key_array(column: Any) -> NDArray[Any]:
    """Keys of any library as a NumPy array, where `np.asarray` would round or reject them."""
    if isinstance(column, np.ndarray):
        return column
    if isinstance(column, list | tuple) and any(isinstance(item, list) for item in column[:1]):
        return np.array(column, object)
    if isinstance(dtype := getattr(column, "dtype", None), np.dtype) and dtype.kind != "O":
        return np.asanyarray(column)
    keys, codes, _ = _factorize(column, Grouping((), False, sys.maxsize))
    return np.fromiter(keys, object, len(keys))[codes]


def key_type(column: Any) -> KeyType:
    """Of a column in memory. It reads no row."""
    column = _in_arrow_if_foreign(column)
    orders: list[list[Any]] = []
    if isinstance(column, pa.Array | pa.ChunkedArray):
        kind = getattr(column.type, "value_type", column.type)
        floats = next((name for name, narrow in _NARROW_FLOATS.items() if kind == narrow), None)
        if getattr(column.type, "ordered", False):
            chunks = getattr(column, "chunks", [column])
            orders = [_items(chunk.dictionary) for chunk in chunks]
    else:
        dtype = getattr(column, "dtype", None)
        if (categories := getattr(dtype, "categories", None)) is not None:
            orders = [categories.tolist()] if getattr(dtype, "ordered", False) else []
            dtype = categories.dtype
        name = getattr(getattr(dtype, "type", None), "__name__", None)
        floats = name if name in _NARROW_FLOATS else None
    return KeyType(frozenset(tuple(_plain_keys(own, floats)) for own in orders), floats)


def _factorize(column: Any, grouping: Grouping) -> Groups:
    try:
        column = _in_arrow_if_foreign(with_numpy_mask(column))
        own_type = key_type(column)
        values, codes = _distinct(column, grouping)
        found = _plain_keys(values, own_type.floats)
    except (TypeError, OverflowError, pa.ArrowException) as error:
        names = f" ({grouping.names})" if grouping.names else ""
        raise TypeError(f"by must hold text, numbers, dates or times{names}: {error}") from None
    keys = list(dict.fromkeys(found))
    grouping.check(len(keys))
    if len(keys) < len(found):
        indices = {key: index for index, key in enumerate(keys)}
        codes = np.array([indices[key] for key in found])[codes]
    return Groups(keys, codes, (own_type,))


def _in_arrow_if_foreign(column: Any) -> Any:
    """Polars' columns, and those of pandas that hold Arrow's. Others are NumPy's or pandas' own."""
    if type(column).__module__.startswith("polars"):
        return column.to_list() if str(column.dtype) == "Object" else polars_to_arrow(column)
    dtype = getattr(column, "dtype", None)
    if getattr(dtype, "storage", None) == "pyarrow":
        return pa.array(column)
    return column


def _distinct(column: Any, grouping: Grouping) -> tuple[list[Any], Ints]:
    """The distinct values, a missing one too, and each row's index among them."""
    import pandas as pd

    if isinstance(column, pa.Array | pa.ChunkedArray):
        return _distinct_in_arrow(column, grouping)
    if isinstance(column, np.ma.MaskedArray):
        shown = ~np.ma.getmaskarray(column)
        values, own_codes = _distinct(column.data[shown], grouping)
        codes = np.full(column.shape, len(values))
        codes[shown] = own_codes
        return values if shown.all() else [*values, None], codes
    if isinstance(column, np.ndarray):
        once = np.asarray(column[tuple(slice(None if step else 1) for step in column.strides)])
        flat, shape = once.ravel(), once.shape
    else:
        if not hasattr(column, "factorize"):
            column = pd.Index(list(column), object, tupleize_cols=False)
        flat = (
            np.asarray(column)
            if isinstance(column.dtype, np.dtype)
            else pd.array(column, copy=False)
        )
        shape = flat.shape
    distinct, codes = _limited(flat, grouping)
    values = list(distinct) if distinct.dtype.kind in "Mm" else distinct.tolist()
    if flat.dtype == object and any(map(_is_in_a_repeated_hour, values)):
        plain = np.fromiter(map(plain_key, flat), object, len(flat))
        distinct, codes = _limited(plain, grouping)
        values = distinct.tolist()
    return values, codes.reshape(shape)


def _is_in_a_repeated_hour(value: Any) -> bool:
    """Python takes both of its instants for equal, where pandas' Timestamps tell them apart."""
    if not isinstance(value, datetime.datetime) or value.tzinfo is None:
        return False
    return value.replace(fold=0).utcoffset() != value.replace(fold=1).utcoffset()


def _distinct_in_arrow(column: Any, grouping: Grouping) -> tuple[list[Any], Ints]:
    if pa.types.is_run_end_encoded(column.type):
        column = pc.run_end_decode(column)
    if pa.types.is_dictionary(column.type):
        return _distinct_in_dictionaries(column, grouping)
    column = decoded(column)
    kind = column.type
    if getattr(kind, "extension_name", "").startswith("pandas."):
        return _distinct(column.to_pandas(), grouping)
    hashable = _hashable_type(getattr(kind, "storage_type", kind))
    values, codes = _limited(column.cast(hashable), grouping)
    return _items(values.cast(kind) if hasattr(kind, "storage_type") else values), codes


def _distinct_in_dictionaries(column: Any, grouping: Grouping) -> tuple[list[Any], Ints]:
    """Only the entries that rows use are decoded, which is far quicker than hashing each row."""
    entries, codes, size = [], [NO_CODES], 0
    for chunk in getattr(column, "chunks", [column]):
        own, used = _numpy_codes(chunk.indices.cast(pa.int64()).fill_null(-1).to_numpy())
        entries.append(chunk.dictionary.take(pa.array(used, mask=used < 0)))
        codes.append(own + size)
        size += len(used)
    values, indices = _distinct_in_arrow(
        pa.chunked_array(entries, column.type.value_type), grouping
    )
    return values, indices[np.concatenate(codes)]


def _hashable_type(kind: pa.DataType) -> pa.DataType:
    """One of the same values that Arrow can encode as a dictionary."""
    if pa.types.is_decimal(kind) and kind.bit_width < 128:
        return pa.decimal128(kind.precision, kind.scale)
    others = {pa.null(): pa.bool_(), pa.float16(): pa.float32()}
    return (others | {pa.binary_view(): pa.large_binary()}).get(kind, kind)


def _items(values: pa.Array) -> list[Any]:
    """Python's times of day have no nanoseconds, so one that needs them is given as text."""
    if getattr(values.type, "extension_name", "").startswith("pandas."):
        return list(values.to_pandas())
    if values.type != pa.time64("ns"):
        return list(values.to_pylist())
    ticks, spelt = values.cast(pa.int64()).to_pylist(), values.cast(pa.string()).to_pylist()
    times = values.cast(pa.time64("us"), safe=False).to_pylist()
    return [
        text if n and n % 1000 else time for n, text, time in zip(ticks, spelt, times, strict=True)
    ]


def _limited(flat: Any, grouping: Grouping) -> tuple[Any, Ints]:
    """The distinct values and the codes of a flat array, unless the values are too many."""
    if len(flat) > _LONG_COLUMN:
        _limited(flat[::_SAMPLE_STEP], grouping)
    if isinstance(flat, pa.ChunkedArray):
        chunks = flat.dictionary_encode("encode").chunks  # They share one dictionary.
        distinct = chunks[0].dictionary if chunks else pa.nulls(0, flat.type)
        codes = np.concatenate(
            [np.empty(0, np.int32), *(chunk.indices.to_numpy() for chunk in chunks)]
        )
    elif isinstance(flat, np.ndarray):
        codes, distinct = _numpy_codes(flat)
    else:
        codes, distinct = flat.factorize(use_na_sentinel=False)
    grouping.check(len(distinct) - _ALIKE_VALUES)
    return distinct, codes


def _numpy_codes(flat: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    import pandas as pd

    dtype = flat.dtype
    if dtype == np.int64 and len(flat) and int(flat.max()) - int(low := flat.min()) < _DENSE_SPAN:
        distinct, codes = dense_codes(np.ascontiguousarray(flat), int(low), _DENSE_SPAN)
    elif dtype.kind in "Mm" or dtype.type is np.float16:  # pandas lacks some of their types.
        codes, distinct = pd.factorize(flat.view(f"i{flat.itemsize}"))
        distinct = distinct.view(dtype)
    else:
        native = flat.astype(object if dtype.kind == "T" else dtype.newbyteorder("="), copy=False)
        codes, distinct = pd.factorize(native, use_na_sentinel=False)
    return codes, distinct


def _plain_keys(values: list[Any], floats: str | None) -> list[Any]:
    if set(map(type, values)) <= _PLAIN:
        return values
    return [shortest(plain_key(value), floats) for value in values]


def shortest(key: Any, floats: str | None) -> Any:
    """A float that was widened from that type, with the digits that it was written in."""
    if floats is None or not isinstance(key, float) or key.is_integer():
        return key
    with np.errstate(over="ignore"):
        narrow = np.dtype(floats).type(key)
    return float(str(narrow)) if float(narrow) == key else key


def plain_key(value: Any) -> Any:
    """One form for a value, whichever library gave it. Every missing value is None."""
    import pandas as pd

    if type(value) in _PLAIN:
        return value
    if isinstance(value, tuple):
        return tuple(map(plain_key, value))
    if pd.isna(value) is True or pd.isna(value) is np.True_:
        return None
    if isinstance(value, datetime.datetime | datetime.timedelta | np.datetime64 | np.timedelta64):
        return _plain_time(value)
    if isinstance(value, float | np.floating):
        narrow = type(value).__name__
        return shortest(float(value) + 0.0, narrow if narrow in _NARROW_FLOATS else None)
    if isinstance(value, np.generic):
        return plain_key(value.item())
    if isinstance(value, uuid.UUID):
        return str(value)
    kept = (str, int, decimal.Decimal, datetime.date, datetime.time, pd.Interval, pd.Period)
    if isinstance(value, kept) or is_model_time(value):
        return value
    raise TypeError(f"it holds {type(value).__name__} values. Cast it to one of those.")


def _plain_time(value: Any) -> Any:
    import pandas as pd

    is_fine = getattr(value, "dtype", "") in _FINER_THAN_NANOSECONDS
    if is_fine and value != value.astype(f"{value.dtype.kind}8[ns]"):
        raise TypeError("it holds times that are finer than nanoseconds. Cast it to integers.")
    if isinstance(value, datetime.datetime | np.datetime64):
        return pd.Timestamp(value)
    return pd.Timedelta(np.timedelta64(value) if type(value) is datetime.timedelta else value)


def is_model_time(value: Any) -> bool:
    """Whether it is a time in the calendar of a climate model."""
    cftime = sys.modules.get("cftime")
    return cftime is not None and isinstance(value, cftime.datetime)


def in_order(keys: Iterable[Any], own_type: KeyType = PLAIN_KEYS) -> list[Any]:
    """Categories in their own order, and other keys from the least on. None is last.

    Lists of categories that contradict each other give no order.
    """
    ordered = sorted(keys, key=_rank)
    if not own_type.orders:
        return ordered
    graph: graphlib.TopologicalSorter[Any] = graphlib.TopologicalSorter()
    for order in own_type.orders:
        for lower, higher in itertools.pairwise(key for key in order if key is not None):
            graph.add(higher, lower)
    try:
        graph.prepare()
    except graphlib.CycleError:
        return ordered
    categories: dict[Any, int] = {}
    while ready := graph.get_ready():
        categories |= dict.fromkeys(ready, len(categories))
        graph.done(*ready)
    return sorted(ordered, key=lambda key: categories.get(key, len(categories)))


def _rank(key: Any) -> tuple[Any, ...]:
    """Keys of unlike types stay apart."""
    if isinstance(key, tuple):
        return False, "tuple", tuple(map(_rank, key))
    if isinstance(key, int | float | decimal.Decimal):
        return False, "", key
    zoned = getattr(key, "tzinfo", None) is not None
    return key is None, f"{type(key).__name__} {zoned}", key


def arranged(
    keys: Sequence[Any], types: Sequence[KeyType], grouping: Grouping
) -> tuple[list[int], tuple[By, ...]]:
    """The indices of the keys in their order, and `by` with what its columns' `types` say."""
    rows = [key if grouping.tuples else (key,) for key in keys]
    ranks, described = [], []
    for position, (by, found) in enumerate(zip(grouping.by, types, strict=True)):
        own_type = united_type([by.type, found])
        order = in_order({row[position] for row in rows}, own_type)
        ranks.append({key: rank for rank, key in enumerate(order)})
        own_order = by.order or (tuple(order) if own_type.orders else ())
        described.append(by._replace(order=own_order, type=KeyType(floats=own_type.floats)))
    ranked = [[own[part] for own, part in zip(ranks, row, strict=True)] for row in rows]
    return sorted(range(len(keys)), key=ranked.__getitem__), tuple(described)
