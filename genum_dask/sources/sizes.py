"""The bytes that a column takes once it is decoded, which may be far more than it takes now."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Ints

# So many rows are decoded at a time where their size is not known. They hide the cost of a call,
# and take 100 MB if each has 100 kB.
STEP_ROWS = 2**10
_SHORT = 16  # If no value has more bytes, the longest stands for all, and no row is looked at.
_SAMPLE = 256  # So many of a column of Python objects stand for all.
_STRINGS = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
_VIEWS = (pa.string_view(), pa.binary_view())


def has_width(kind: pa.DataType) -> bool:
    """Whether each row takes a few bytes, whatever its value."""
    return bool(pa.types.is_primitive(kind) or pa.types.is_decimal(kind))


def joined(steps: Iterator[pa.RecordBatch], rows: int, size: int) -> Iterator[pa.RecordBatch]:
    """In batches that end as soon as they have so many rows, or bytes."""
    held, held_rows, held_bytes = [], 0, 0
    for step in steps:
        held.append(step)
        held_rows += step.num_rows
        held_bytes += step.get_total_buffer_size()
        if held_rows >= rows or held_bytes >= size:
            batch, held, held_rows, held_bytes = pa.concat_batches(held), [], 0, 0
            yield batch
    if held:
        yield pa.concat_batches(held)


def decoded_bytes(data: Any) -> int:
    """Codes, views and Python objects can all stand for one long value many times over."""
    if isinstance(data, pa.ChunkedArray):
        return sum(map(_array_bytes, data.chunks))
    if isinstance(data, pa.Array):
        return _array_bytes(data)
    kind = str(getattr(data, "dtype", ""))
    if kind == "category":
        codes = data.cat.codes.to_numpy()
        return len(codes) * _mean_length(data.cat.categories, _sample(codes[codes >= 0]))
    if kind == "object" or getattr(getattr(data, "dtype", None), "storage", "") == "python":
        return len(data) * _mean_length(data, _sample(range(len(data))))
    return int(getattr(data, "nbytes", 0))


def _array_bytes(array: pa.Array) -> int:
    if isinstance(array, pa.ExtensionArray):
        return _array_bytes(array.storage)
    if array.type in _VIEWS:
        return int(_lengths(array).sum())
    if not pa.types.is_dictionary(array.type) or not len(array.dictionary):
        return int(array.nbytes)
    lengths = _lengths(array.dictionary)
    if (longest := int(lengths.max())) <= _SHORT:
        return len(array) * longest
    return int(lengths[array.indices.drop_null().to_numpy()].sum())


def _lengths(values: pa.Array) -> Ints:
    if values.type in _STRINGS:
        return pc.binary_length(values).fill_null(0).to_numpy()  # type: ignore[no-any-return]
    if values.type in _VIEWS and len(values):  # A view is four numbers, and starts with its length.
        views = np.frombuffer(values.buffers()[1], np.int32).reshape(-1, 4)
        lengths = views[values.offset : values.offset + len(values), 0]
        return np.where(values.is_valid(), lengths, 0).astype(np.int64)
    return np.full(len(values), values.nbytes // max(len(values), 1))


def _sample(indices: Any) -> Ints:
    return np.array(indices[:: len(indices) // _SAMPLE + 1], np.int64)


def _mean_length(objects: Any, indices: Ints) -> int:
    sample = objects.take(indices).tolist()
    return sum(len(each) for each in sample if isinstance(each, str | bytes)) // max(len(sample), 1)
