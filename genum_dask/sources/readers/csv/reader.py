"""Reads CSV files as Arrow batches, block by block."""

import functools
import itertools
import re
from collections.abc import Iterator

import pyarrow as pa

from ...batch import Batch
from ...csv_options import CsvOptions
from ...read_request import ReadRequest
from ...storage.files import Ledger, Opened
from ..lines import Text, count_lines, last_line_end
from . import missing_words, rows
from .column_reader import ColumnReader
from .dialect import Dialect, find_dialect
from .escapes import Escapes
from .quotes import SplitInQuotesError, swallowing_quote, unclosed_quote, whole_rows

_ADVICE = "If its quotes are plain characters, set quote=None (--quote none)"


def read(opened: Opened, read_request: ReadRequest) -> Iterator[Batch]:
    options = read_request.csv
    text = Text(opened, options.encoding)
    dialect = find_dialect(text, options, read_request.first_names)
    yield Batch(0, {}, dialect.names)
    if dialect.heading is None:
        return
    opened.ledger.headings.setdefault(dialect.heading, opened.file.url)
    for note in dialect.notes:
        opened.ledger.note(opened.file.url, note)
    reader = ColumnReader(dialect, read_request)
    blocks = _blocks(text, dialect, options)
    if read_request.reads_twice:  # Any line may settle a doubt.
        for block in blocks:
            reader.learn(_unescaped(rows.text_columns(block), options))
        opened.stream.seek(0)
        blocks = _blocks(Text(opened, options.encoding), dialect, options)
    elif not text.whole:
        reader.learn(_unescaped(_head_columns(text, dialect, options), options))
    for block in blocks:
        columns = _unescaped(_columns(block, reader), options)
        if text.whole and not read_request.reads_twice:
            reader.learn(columns)
        opened.ledger.conventions.add(reader.shown)
        yield reader.batch(columns)


def _unescaped(columns: list[pa.Array], options: CsvOptions) -> list[pa.Array]:
    return list(map(Escapes(options.separator).restored, columns)) if options.escape else columns


def _without_escapes(text: Text, dialect: Dialect, options: CsvOptions) -> Iterator[bytes]:
    """The blocks of the text, in which every line end and separator is one."""
    escapes = Escapes(options.separator)
    if options.escape == "":
        yield from text.blocks()
        return
    before = 0
    for data in escapes.with_whole_rows(text.blocks(), text.split):
        if options.escape is None:
            escapes.check_none(
                data, dialect.separator, functools.partial(_line, text, data, before)
            )
            before += 0 if text.split else count_lines(data)
        yield escapes.hidden(data) if options.escape else data


def _columns(block: rows.Block, reader: ColumnReader) -> list[pa.Array]:
    """Arrow drops quotes, so a block is split again if some were around a word such as NA."""
    types = reader.types_for(block.data)
    columns = rows.split_columns(block, types)
    if b'"' not in block.data:
        return columns
    if rows.spans_lines(columns) and (at := swallowing_quote(block.data)) is not None:
        raise ValueError(
            f"a quote in line {block.line(at)} is closed in the middle of a value of a later "
            f"line. {_ADVICE}"
        )
    marked = missing_words.with_quoted_words(
        block.data, block.dialect.separator, reader.words_in(columns)
    )
    if len(marked) == len(block.data):
        return columns
    return rows.split_columns(block._replace(data=marked, note=lambda _: None), types)


def _head_columns(text: Text, dialect: Dialect, options: CsvOptions) -> list[pa.Array]:
    """The rows of the head, from which every part of a file learns the same."""
    head = text.decoded_head().encode()
    if options.escape:
        head = Escapes(options.separator).hidden(head)
    blocks = whole_rows([head[: last_line_end(head)], b""], False, dialect.quoting)
    data, _ = next(blocks, (b"", False))
    block = rows.Block(_skip(data, dialect.skip), dialect, False, lambda _: 0, lambda _: None, list)
    try:
        return rows.text_columns(block)
    except ValueError:  # The part that has the flaw will report it.
        return []


def _blocks(text: Text, dialect: Dialect, options: CsvOptions) -> Iterator[rows.Block]:
    opened = text.opened
    skip, before = 0 if opened.number else dialect.skip, 0
    note = functools.partial(opened.ledger.note, opened.file.url)

    blocks = _without_escapes(text, dialect, options)
    for data, last in whole_rows(blocks, text.split, dialect.quoting):
        last = last and (not text.split or opened.number == opened.parts - 1)
        data, before, skip = _skip(data, skip), before + skip, 0
        if (data := data.rstrip(b"\x1a") if last else data) and not data.isspace():
            if last and (at := unclosed_quote(data)) is not None:
                where = _line(text, data, before, at)
                raise ValueError(f"a quote in line {where} is never closed. {_ADVICE}")
            locate = functools.partial(_line, text, data, before)
            earlier = functools.partial(_earlier_columns, text, dialect, options)
            yield rows.Block(data, dialect, last, locate, note, earlier)
        before += 0 if text.split else count_lines(data)


def _line(text: Text, data: bytes, before: int, offset: int) -> int:
    """The number of the line at an offset in a block, which has so many lines `before` it."""
    if text.split:
        raise SplitInQuotesError  # Only a read from the start can tell.
    return before + count_lines(data[:offset]) + 1


def _earlier_columns(text: Text, dialect: Dialect, options: CsvOptions) -> Iterator[list[pa.Array]]:
    """The rows before the last block, read again for the sums of a row that may be their total."""
    if text.split:
        raise SplitInQuotesError
    opened = text.opened._replace(ledger=Ledger())
    opened.stream.seek(0)
    for block in _blocks(Text(opened, text.encoding), dialect, options):
        if not block.last:
            yield rows.text_columns(block)


def _skip(data: bytes, lines: int) -> bytes:
    start = 0
    for line_end in itertools.islice(re.finditer(rb"\r\n?|\n|$", data), lines):
        start = line_end.end()
    return data[start:]
