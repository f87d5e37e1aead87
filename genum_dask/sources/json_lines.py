"""Reads JSON Lines, and JSON documents that hold records."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from .batch import Batch, Unbinnable, flatten
from .files import NotDataError, Opened
from .lines import MAX_LINE, Text, decode
from .want import Want

_MAX_DOCUMENT = 4 * MAX_LINE  # Python's objects take about ten times as much
_INSTANTS = [pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")]
_BLANKS = re.compile(r"[\s\x1e]*")


def read(opened: Opened, want: Want) -> Iterator[Batch]:
    text = Text(opened)
    first = decode(text.head, text.encoding).lstrip().partition("\n")[0].rstrip()
    if first.startswith("{") and first.endswith("}"):
        tables = map(_parse_lines, text.blocks())
    else:
        text.split, document = False, bytearray()
        for block in text.blocks():
            document += block
            if len(document) > _MAX_DOCUMENT:
                raise ValueError(
                    f"it is one JSON document above the limit of {_MAX_DOCUMENT // 2**20} MiB. "
                    "Store it as JSON Lines"
                )
        tables = map(_parse_values, [bytes(document)])
    for rows, columns in tables:
        needed = {name: _typed(data) for name, data in columns.items() if want.needs(name)}
        yield Batch(rows, needed, list(columns))


def _parse_lines(block: bytes) -> tuple[int, dict[str, Any]]:
    from pyarrow.json import ReadOptions, read_json

    try:
        table = read_json(pa.BufferReader(block), ReadOptions(False, len(block) + 1))
    except pa.ArrowInvalid:  # a field whose type changes, or a flaw that Python will name
        return _parse_values(block)
    return table.num_rows, flatten(table.schema, table.columns)


def _parse_values(block: bytes) -> tuple[int, dict[str, Any]]:
    text, decoder, records = block.decode(), json.JSONDecoder(), []
    place = 0
    while (place := _BLANKS.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        value, place = decoder.raw_decode(text, place)
        records += value if isinstance(value, list) else [value]
    if not all(isinstance(record, dict) for record in records):
        raise NotDataError("is JSON that does not hold records")
    return len(records), dict(_columns(records, ""))


def _columns(records: list[Any], above: str) -> Iterator[tuple[str, Any]]:
    for key in dict.fromkeys(key for record in records for key in record or ()):
        values = [record.get(key) if record else None for record in records]
        kinds = set(map(type, values)) - {type(None)}
        present = pa.array([value is not None for value in values])
        if kinds == {dict}:
            yield from _columns(values, f"{above}{key}.")
        elif kinds in ({str}, {bool}, set()):
            yield above + key, pa.array(values)
        elif kinds <= {int, float}:
            whole = kinds == {int} and all(abs(value or 0) < 2**63 for value in values)
            yield above + key, pa.array([v if whole or v is None else float(v) for v in values])
        else:
            reason = "holds lists" if kinds == {list} else "mixes values of several JSON types"
            yield above + key, Unbinnable(reason, present=present)


def _typed(data: Any) -> Any:
    """Arrow takes ISO text for timestamps only without fractions of a second."""
    if getattr(data, "type", None) == pa.string() and data.null_count < len(data):
        for kind in _INSTANTS:
            try:
                data.drop_null()[:1].cast(kind)
                return data.cast(kind)
            except pa.ArrowInvalid:
                continue
    return data
