"""Text and categorical columns as Arrow strings."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Bytes, Ints
from .codes import needs_all_digits

_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_WEEKDAY = r"(?i:mon|tue|wed|thu|fri|sat|sun)[a-zA-Z]*"
_SPELLINGS = {
    "numbers": r"^\s*[-+]?(\d+|\d{1,3}(,\d\d\d)+|\.\d+)([.,]\d*)?([eE][-+]?\d+)?\s*$",
    "dates": r"^\s*(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d"
    rf"|({_WEEKDAY},? )?(\d\d?(st|nd|rd|th)?[-. ]+{_MONTH}[-, ]+(\d\d)?\d\d"
    rf"|{_MONTH} \d\d?,? \d{{4}}))"
    r"(,?[ T]\d\d?:\d\d[\d:.]*\s?([AP]M|Z|UTC|GMT|[-+][\d:]+)?)?\s*$",
}
_INTEGER_DIGITS = 18  # So many digits always fit 64 bits.
_PROBE = 32  # So many values rule most text out.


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
        except OverflowError:
            data = _python_integers(data)
        except (pa.ArrowException, UnicodeError):
            return None
    if not is_text((data := plain_text(data)).type):
        return None
    data = pa.chunked_array([data]) if isinstance(data, pa.Array) else data
    return data.cast(pa.large_string()) if data.type == pa.string_view() else data


def plain_text(data: Any) -> Any:
    """UUIDs, JSON, pandas' intervals and identifiers too long for numbers, as Arrow strings.

    Any other column is given back as it is.
    """
    if not isinstance(data, pa.Array | pa.ChunkedArray):
        return data
    kind = data.type.value_type if pa.types.is_dictionary(data.type) else data.type
    extension = getattr(kind, "extension_name", None)
    if pa.types.is_decimal(kind) and kind.scale == 0 and kind.precision > _INTEGER_DIGITS:
        return _long_identifiers(data)
    if extension not in ("arrow.uuid", "arrow.json", "pandas.interval"):
        return data
    storage = decoded(data).combine_chunks().storage
    if extension == "pandas.interval":
        return interval_text(storage, kind.__arrow_ext_serialize__())
    return uuid_text(storage) if extension == "arrow.uuid" else storage


def uuid_text(raw: pa.Array) -> pa.Array:
    """From values of 16 bytes to their usual spelling."""
    if not len(raw):
        return pa.array([], pa.large_string())
    octets = np.frombuffer(raw.buffers()[1], np.uint8)[16 * raw.offset :][: 16 * len(raw)]
    digits = np.frombuffer(octets.tobytes().hex().encode(), np.uint8).reshape(-1, 32)
    spelt = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1)
    offsets = pa.py_buffer(36 * np.arange(len(raw) + 1))
    text = pa.LargeStringArray.from_buffers(len(raw), offsets, pa.py_buffer(spelt.tobytes()))
    return pc.if_else(raw.is_valid(), text, None) if raw.null_count else text


def interval_text(ends: pa.Array | pa.ChunkedArray, description: bytes) -> pa.Array:
    """As pandas spells them, from a struct of their ends and Arrow's description of their type."""
    closed = json.loads(description)["closed"]
    opening = "[" if closed in ("left", "both") else "("
    closing = "]" if closed in ("right", "both") else ")"
    pairs = zip(*(side.to_pylist() for side in ends.flatten()), strict=True)
    spelt = (None if a is None else f"{opening}{a}, {b}{closing}" for a, b in pairs)
    return pa.array(spelt, pa.string())


def recast_as_text(data: Any) -> pa.Array | pa.ChunkedArray | None:
    """Numbers, dates or booleans in Arrow's spelling. None for text, and for what has none."""
    if as_text(data) is not None:
        return None
    try:
        if not isinstance(data, pa.Array | pa.ChunkedArray):
            data = pa.array(data, from_pandas=True)
        return data.cast(pa.large_string())
    except (pa.ArrowException, OverflowError):
        return None


def _python_integers(items: Any) -> pa.Array:
    """Those past 64 bits as decimals, so that they are judged as such. Else no text."""
    try:
        return pa.array(items, pa.decimal256(76), from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.nulls(0)


def _long_identifiers(decimals: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    least, greatest = (end.as_py() or 0 for end in pc.min_max(decoded(decimals)).values())
    if (least >= -(2**63) and greatest < 2**63) or (least >= 0 and greatest < 2**64):
        return decimals
    text = decoded(decimals).cast(pa.string())
    return text if needs_all_digits(text) else decimals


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
    first = to_strings(values[:1])  # Python keeps its patterns compiled, and Arrow does not.
    return frozenset(
        kind
        for kind, pattern in _SPELLINGS.items()
        if all(re.match(pattern, value) for value in first)
        and all(
            pc.all(pc.match_substring_regex(part, pattern), min_count=0).as_py()
            for part in (values[:_PROBE], values)
        )
    )


def to_array(values: Iterable[object]) -> pa.Array:
    """As large strings. Python's text may hold half a character, which Arrow's cannot."""
    return pa.array([str(value).encode(errors="replace") for value in values], pa.large_string())


def to_strings(values: pa.Array) -> list[str]:
    """Parquet's strings need not be valid UTF-8."""
    return [raw.decode(errors="replace") for raw in values.cast(pa.large_binary()).to_pylist()]


def to_escaped(values: pa.Array) -> list[str]:
    """As `to_strings`, but `from_escaped` gives back the same bytes."""
    raws = values.cast(pa.large_binary()).to_pylist()
    return [raw.decode(errors="surrogateescape") for raw in raws]


def from_escaped(values: Iterable[str]) -> pa.Array:
    raws = [value.encode(errors="surrogateescape") for value in values]
    return pa.array(raws, pa.large_binary()).view(pa.large_string())


def text_buffers(values: pa.Array) -> tuple[Ints, Bytes]:
    """The offsets and the bytes of an array of large strings, without a copy."""
    if not len(values):
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    _, offsets, data = values.buffers()
    ends = np.frombuffer(offsets, np.int64, values.offset + len(values) + 1)[values.offset :]
    return ends, np.frombuffer(data or b"", np.uint8)
