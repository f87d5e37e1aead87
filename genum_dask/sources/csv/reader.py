"""Reads CSV files as Arrow batches, block by block."""

import functools
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..batch import Batch, Unbinnable
from ..csv_options import AmbiguousError, Conventions, agreed
from ..files import DeferredError, Opened
from ..filters import find
from ..lines import Text, last_line_end
from ..want import Want
from . import rows, spellings
from .dialect import Dialect, find_dialect
from .quotes import SplitInQuotesError, unclosed_quote, whole_rows

_PLAIN = pa.int64(), pa.float64()  # Arrow's parser reads these just as `spellings.parse` does


def read(opened: Opened, want: Want) -> Iterator[Batch]:
    text = Text(opened, want.csv.encoding)
    dialect = find_dialect(text, want.csv)
    yield Batch(0, {}, dialect.names)
    if not dialect.names:
        return
    if dialect.note:
        opened.ledger.note(opened.file.url, dialect.note)
    reading = _Reading(dialect, want)
    blocks = _blocks(text, dialect)
    if want.patient:  # any line may settle a doubt
        for block in blocks:
            reading.learn(rows.text_columns(block))
        opened.stream.seek(0)
        blocks = _blocks(Text(opened, want.csv.encoding), dialect)
    elif not text.whole:
        reading.learn(_head_columns(text, dialect))
    for block in blocks:
        columns = rows.typed_columns(block, reading.types) if reading.types else None
        if columns is None:
            columns = rows.text_columns(block)
            if text.whole and not want.patient:
                reading.learn(columns)
        opened.ledger.conventions.add(reading.shown)
        yield reading.batch(columns)


class _Reading:
    """What a file has shown of how it spells its values."""

    def __init__(self, dialect: Dialect, want: Want) -> None:
        self.dialect, self.want = dialect, want
        self.hints = dict.fromkeys(dialect.names, Conventions())  # what each column proves
        self.shown = Conventions()  # for the columns that prove nothing
        self.types: list[pa.DataType] = []  # for Arrow's parser, after a block has shown them
        self.words = {  # filtered by text, and so text in every block
            column.casefold()
            for column, _, value in itertools.chain(*want.filters)
            for item in (value if isinstance(value, tuple) else [value])
            if isinstance(item, str)
            and spellings.shape(item) == "word"
            and item.lower() not in ("true", "false")
        }

    def learn(self, columns: list[pa.Array]) -> None:
        for name, text in zip(self.dialect.names, columns, strict=False):
            if self.hints[name] == Conventions():
                self.hints[name] = spellings.evidence(spellings.clean(text))
        self.shown = agreed(self.hints.values())
        types = [self._plain_type(*pair) for pair in zip(self.dialect.names, columns, strict=False)]
        self.types = types if set(types) & set(_PLAIN) else []

    def batch(self, columns: list[pa.Array]) -> Batch:
        found = dict(zip(self.dialect.names, columns, strict=True))
        parsed = {
            name: self._parse(name, data) for name, data in found.items() if self.want.needs(name)
        }
        keys = None if self.want.by is None else find(found, self.want.by)
        return Batch(len(columns[0]), parsed, self.dialect.names, keys, keys is not None)

    def _conventions(self, name: str) -> Conventions:
        forced = Conventions(self.want.csv.decimal, self.want.csv.dayfirst)
        return forced.over(self.hints[name]).over(self.shown).over(self.want.conventions)

    def _plain_type(self, name: str, text: pa.Array) -> pa.DataType:
        points = self._conventions(name).decimal == "."
        text = spellings.clean(text)
        if not self.want.steers(name) and text.null_count < len(text):
            if spellings.cast(text, pa.int64()) is not None:
                return pa.int64()
            if points and spellings.cast(text, pa.float64()) is not None:
                return pa.float64()
        return pa.string()

    def _parse(self, name: str, data: pa.Array) -> Any:
        if pa.types.is_dictionary(data.type):
            values = self._parse(name, data.dictionary)
            if not isinstance(values, Unbinnable) or values.text is None:
                return values.take(data.indices)
            codes = pc.if_else(
                values.text.is_valid(), np.arange(len(values.text), dtype=np.int32), None
            )
            codes = codes.take(data.indices) if codes.null_count else data.indices
            return values._replace(
                text=pa.DictionaryArray.from_arrays(codes, data.dictionary, safe=False)
            )
        if data.type != pa.string():
            return data
        text = spellings.clean(data)
        if name.casefold() in self.words:
            return text
        try:
            values = spellings.parse(text, self._conventions(name), self.dialect.separator != ";")
        except AmbiguousError as error:
            if not self.want.patient:
                raise DeferredError(str(error)) from None
            raise AmbiguousError(f"in column {name!r}, {error}") from None
        if not isinstance(values, str):
            return values
        return Unbinnable(values if self.want.text else "holds text", text)  # a reason may quote


def _head_columns(text: Text, dialect: Dialect) -> list[pa.Array]:
    """The rows of the head, from which every part of a file learns the same."""
    head = text.utf8(text.head)
    data, _ = next(whole_rows([head[: last_line_end(head)], b""], False), (b"", False))
    block = rows.Block(_skip(data, dialect.skip), dialect, False, lambda _: 0, lambda _: None)
    try:
        return rows.text_columns(block)
    except ValueError:  # the part that has the flaw will report it
        return []


def _blocks(text: Text, dialect: Dialect) -> Iterator[rows.Block]:
    _, file, ledger, index, parts = text.opened
    skip, before = 0 if index else dialect.skip, 0

    def line(data: bytes, lines: int, offset: int) -> int:
        if text.split:
            raise SplitInQuotesError  # only a reading from the start can tell
        return lines + _count_lines(data[:offset]) + 1

    for data, last in whole_rows(text.blocks(), text.split):
        last = last and (not text.split or index == parts - 1)
        data, before, skip = _skip(data, skip), before + skip, 0
        if (data := data.rstrip(b"\x1a") if last else data) and not data.isspace():
            if last and (at := unclosed_quote(data)) is not None:
                raise ValueError(f"a quote in line {line(data, before, at)} is never closed")
            note = functools.partial(ledger.note, file.url)
            yield rows.Block(data, dialect, last, functools.partial(line, data, before), note)
        before += 0 if text.split else _count_lines(data)


def _skip(data: bytes, lines: int) -> bytes:
    start = 0
    for line_end in itertools.islice(re.finditer(rb"\r\n?|\n|$", data), lines):
        start = line_end.end()
    return data[start:]


def _count_lines(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")
