"""Reads JSON Lines, and JSON documents that hold records."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...kernels.scanning import nesting_depth
from ...values.codes import needs_all_digits
from ...values.reasons import HOLDS_TEXT, Cause, Reason, holding
from ..batch import Batch, Unbinnable
from ..csv_options import Conventions
from ..fields import Flattened, flatten, named, nested_in
from ..filters import find
from ..read_request import ReadRequest
from ..storage.files import FieldPath, NotDataError, Opened
from .lines import ENCODING_ADVICE, MAX_LINE, EncodingError, Text, count_lines

# This depth is far beyond real records, and far below what overflows a parser's stack.
MAX_DEPTH = 100
_MAX_DOCUMENT = 4 * MAX_LINE  # Python's objects take about ten times the bytes of a document.
_INSTANTS = [pa.timestamp(unit, zone) for unit in ("s", "us", "ns") for zone in (None, "UTC")]
_BLANKS = re.compile(r"[\s\x1e]*")
_SURROGATE = re.compile("[\ud800-\udfff]")
_OFFSET = r'[T ]\d\d(:\d\d){0,2}(Z|[-+]\d\d(:?\d\d)?)"'


def read(opened: Opened, read_request: ReadRequest) -> Iterator[Batch]:
    for rows, (columns, paths) in _tables(Text(opened, read_request.csv.encoding), read_request):
        needed = {
            name: _typed(name, data, read_request)
            for name, data in columns.items()
            if read_request.needs(name)
        }
        spelt = find(columns, read_request.by) if read_request.by and read_request.by_time else None
        yield Batch(rows, needed, list(columns), spelt, nested=nested_in(paths))


def _tables(text: Text, read_request: ReadRequest) -> Iterator[tuple[int, Flattened]]:
    """A split file that has a flaw is read again whole, so its error counts from the first line."""
    first = text.decoded_head().lstrip().partition("\n")[0].rstrip()
    if "\0" in first[:2]:
        raise EncodingError(f"it is not UTF-8 text. {ENCODING_ADVICE}")
    is_lines, before = first.startswith("{") and first.endswith("}"), 0
    for block in text.blocks() if is_lines else [_document(text)]:
        try:
            yield (_parse_lines if is_lines else _parse_values)(_checked(block), read_request)
        except json.JSONDecodeError as error:
            line = before + error.doc.count("\n", 0, min(error.pos, len(error.doc.rstrip()))) + 1
            raise ValueError(f"line {line} is not JSON ({error.msg.removesuffix(' at')})") from None
        before += count_lines(block)


def _document(text: Text) -> bytes:
    text.split, document = False, bytearray()
    for block in text.blocks():
        document += block
        if len(document) > _MAX_DOCUMENT:
            raise ValueError(
                f"it is one JSON document above the limit of {_MAX_DOCUMENT // 2**20} MiB. "
                "Store it as JSON Lines"
            )
    return bytes(document)


def _checked(block: bytes) -> bytes:
    if nesting_depth(np.frombuffer(block, np.uint8)) > MAX_DEPTH:
        raise ValueError(f"its JSON is nested deeper than the limit of {MAX_DEPTH} levels")
    return block


def _parse_lines(block: bytes, read_request: ReadRequest) -> tuple[int, Flattened]:
    """Arrow's parser is quick, and Python's takes the blocks that it would refuse or blur."""
    from pyarrow.json import ParseOptions, ReadOptions, read_json

    reading = ReadOptions(False, len(block) + 1)
    try:
        table = read_json(pa.BufferReader(block), reading)
        spelt = pa.schema(map(_with_times_as_text, table.schema))
        if spelt != table.schema and (read_request.codes or _has_offsets(block)):
            table = read_json(pa.BufferReader(block), reading, ParseOptions(spelt))
    except pa.ArrowInvalid:  # A field's type changes, or there is a flaw that Python will name.
        return _parse_values(block, read_request)
    flat = flatten(table.schema, table.columns)
    if any(_is_blurred(name, data, read_request) for name, data in flat.columns.items()):
        return _parse_values(block, read_request)
    return table.num_rows, flat


def _with_times_as_text(field: pa.Field) -> pa.Field:
    """Arrow would drop the offset of a time in whole seconds."""
    if pa.types.is_struct(field.type):
        return field.with_type(pa.struct(list(map(_with_times_as_text, field.type))))
    return field.with_type(pa.string()) if pa.types.is_timestamp(field.type) else field


def _has_offsets(block: bytes) -> bool:
    return bool(pc.match_substring_regex(pa.scalar(block, pa.large_binary()), _OFFSET).as_py())


def _is_blurred(name: str, data: pa.ChunkedArray, read_request: ReadRequest) -> bool:
    """Whether Arrow's floats may stand for whole numbers that they do not tell apart."""
    if data.type != pa.float64() or not read_request.needs(name):
        return False
    return read_request.is_code(name) or (pc.max(pc.abs(data)).as_py() or 0) >= 2**63


def _parse_values(block: bytes, read_request: ReadRequest) -> tuple[int, Flattened]:
    text, decoder, records = block.decode(), json.JSONDecoder(), []
    offset = 0
    while (offset := _BLANKS.match(text, offset).end()) < len(text):  # type: ignore[union-attr]
        value, offset = decoder.raw_decode(text, offset)
        records += value if isinstance(value, list) else [value]
    if not all(isinstance(record, dict) for record in records):
        raise NotDataError("is JSON that does not hold records")
    return len(records), named(list(_columns(records, (), read_request)))


def _columns(
    records: list[Any], above: FieldPath, read_request: ReadRequest
) -> Iterator[tuple[FieldPath, Any]]:
    for key in dict.fromkeys(key for record in records for key in record or ()):
        path = (*above, _whole_characters(key))
        values = [record.get(key) if record else None for record in records]
        kinds = set(map(type, values)) - {type(None)}
        if kinds == {dict}:
            yield from _columns(values, path, read_request)
        elif kinds & {dict, list}:
            reason = holding("lists") if kinds == {list} else Reason(Cause.JSON_TYPES)
            yield path, Unbinnable(reason, present=pa.array([v is not None for v in values]))
        elif kinds <= {bool}:
            yield path, pa.array(values)
        elif kinds <= {int, float} and not read_request.is_code(".".join(path)):
            yield path, _numbers(values, whole=kinds == {int})
        elif kinds == {str}:
            yield path, _spelt(values)
        else:
            spelt_as = Conventions("."), True
            yield path, Unbinnable(HOLDS_TEXT, _spelt(values), recast=True, spelt_as=spelt_as)


def _numbers(values: list[Any], whole: bool) -> pa.Array | Unbinnable:
    for kind in (pa.int64(), pa.uint64()) if whole else ():
        try:
            return pa.array(values, kind)
        except (OverflowError, pa.ArrowInvalid):
            continue
    text = _spelt(values)
    if whole and needs_all_digits(text):
        return Unbinnable(HOLDS_TEXT, text)
    return text.cast(pa.float64())


def _spelt(values: list[Any]) -> pa.Array:
    def spell(value: Any) -> str | None:
        if isinstance(value, str):
            return _whole_characters(value)
        return None if value is None else json.dumps(value)

    return pa.array(list(map(spell, values)), pa.string())


def _whole_characters(text: str) -> str:
    """JSON can spell half of a character, as where a string was cut inside an emoji."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def _typed(name: str, data: Any, read_request: ReadRequest) -> Any:
    """Arrow takes ISO text for timestamps only without fractions of a second."""
    if getattr(data, "type", None) != pa.string() or data.null_count == len(data):
        return data
    for kind in () if read_request.is_code(name) else _INSTANTS:
        try:
            data.drop_null()[:1].cast(kind)
            return data.cast(kind)
        except pa.ArrowInvalid:
            continue
    return data
