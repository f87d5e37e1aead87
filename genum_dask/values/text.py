"""Text and categorical columns as Arrow strings."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Bytes, Ints

_SPELLINGS = {
    "numbers": r"^\s*[-+]?(\d+|\d{1,3}(,\d\d\d)+|\.\d+)([.,]\d*)?([eE][-+]?\d+)?\s*$",
    "dates": r"^\s*(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)"
    r"([ T]\d\d?:\d\d[\d:.]*\s?([AP]M|Z|UTC|[-+][\d:]+)?)?\s*$",
}
_PROBE = 32  # values enough to rule most text out


def is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return bool(kind in (pa.string(), pa.large_string(), pa.string_view()))


def as_text(data: Any) -> pa.ChunkedArray | None:
    """Strings, or dictionaries of them. None if the column holds something else."""
    if not isinstance(data, pa.Array | pa.ChunkedArray):
        if getattr(getattr(data, "dtype", None), "kind", "") not in ("O", "U", "T"):
            return None
        try:
            data = pa.array(data, from_pandas=True)
        except (pa.ArrowException, UnicodeError, OverflowError):
            return None
    if not is_text(data.type):
        return None
    data = pa.chunked_array([data]) if isinstance(data, pa.Array) else data
    return data.cast(pa.large_string()) if data.type == pa.string_view() else data


def decoded(data: pa.Array | pa.ChunkedArray) -> pa.ChunkedArray:
    """Without dictionaries. Those of several chunks may hold more values than their codes can."""
    data = pa.chunked_array([data]) if isinstance(data, pa.Array) else data
    if not pa.types.is_dictionary(data.type):
        return data.cast(pa.large_string()) if data.type == pa.string_view() else data
    kind = pa.large_string() if is_text(data.type) else data.type.value_type
    return pa.chunked_array([c.dictionary.cast(kind).take(c.indices) for c in data.chunks], kind)


def spelt_kinds(values: pa.Array) -> frozenset[str]:
    """Which of "numbers" and "dates" every value spells, blanks aside."""
    values = values.filter(pc.not_equal(values, ""))
    return frozenset(
        kind
        for kind, pattern in _SPELLINGS.items()
        if all(
            pc.all(pc.match_substring_regex(part, pattern), min_count=0).as_py()
            for part in (values[:_PROBE], values)
        )
    )


def to_strings(values: pa.Array) -> list[str]:
    """Parquet's strings need not be valid UTF-8."""
    return [raw.decode(errors="replace") for raw in values.cast(pa.large_binary()).to_pylist()]


def text_buffers(values: pa.Array) -> tuple[Ints, Bytes]:
    """The offsets and the bytes of an array of large strings, without a copy."""
    if not len(values):
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    _, offsets, data = values.buffers()
    ends = np.frombuffer(offsets, np.int64, values.offset + len(values) + 1)[values.offset :]
    return ends, np.frombuffer(data or b"", np.uint8)
