"""Reads CSV files as Arrow batches: in byte ranges where that is safe, else from end to end."""

import codecs
import contextlib
import itertools
import lzma
import re
import zipfile
import zlib
from collections.abc import Generator, Iterator
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from fsspec.compression import compr
from fsspec.utils import infer_compression
from pyarrow import csv

from ..batch import Batch
from ..files import BadFileError, DataFile
from . import spellings
from .dialect import CsvOptions, Dialect, decode, find_dialect
from .spellings import AmbiguousError, Conventions

BLOCK_BYTES = 2**25
_HEAD_BYTES = 2**18
_MAGIC = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd"}
_LINE_END = re.compile(rb"[\r\n]")
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|somme|totale|totaal)\s*:?", re.IGNORECASE)


class CsvFile(NamedTuple):
    file: DataFile
    dialect: Dialect
    compression: str | None
    hints: dict[str, Conventions]  # what each column's own values prove
    conventions: Conventions  # for columns that prove nothing
    forced: Conventions

    @property
    def names(self) -> list[str]:
        return self.dialect.names

    def conventions_of(self, name: str) -> Conventions:
        return self.forced.over(self.hints.get(name, Conventions())).over(self.conventions)


class ByteRange(NamedTuple):
    """The lines that start in [start, stop). A `stop` of None is the whole file."""

    source: CsvFile
    start: int
    stop: int | None


class SplitInQuotesError(Exception):
    """A range may have begun inside a quoted value, so the file must be read whole."""


def inspect(file: DataFile, options: CsvOptions, wanted: list[str] | None) -> CsvFile:
    """Find the dialect, and read on for as long as a spelling in a wanted column is in doubt."""
    with _blamed(file), file.open() as raw:
        magic = raw.read(4)
        compression = _MAGIC.get(magic) or _MAGIC.get(magic[:2]) or infer_compression(file.path)
        raw.seek(0)
        head = _decompressed(raw, compression).read(_HEAD_BYTES)
        dialect = find_dialect(head, len(head) < _HEAD_BYTES, options)
    forced = Conventions(options.decimal, options.dayfirst)
    source = CsvFile(file, dialect, compression, {}, Conventions(), forced)
    with (
        _blamed(file),
        contextlib.closing(_tables(ByteRange(source, 0, None), _HEAD_BYTES)) as tables,
    ):
        for columns in tables:
            for name, text in columns.items():
                source.hints[name] = source.hints.get(name, Conventions()).over(
                    spellings.evidence(spellings.clean(text))
                )
            source = source._replace(conventions=agreed(list(source.hints.values())))
            if not _in_doubt(source, columns, wanted):
                break
    return source


def agreed(found: list[Conventions]) -> Conventions:
    """The conventions on which all that have one agree."""
    answers = [
        {answer for answer in side if answer is not None} for side in zip(*found, strict=True)
    ]
    return Conventions(*(next(iter(side)) if len(side) == 1 else None for side in answers))


def split(source: CsvFile, size: int, whole: bool) -> list[ByteRange]:
    if whole or source.compression or not _is_bytewise(source.dialect) or source.file.size <= size:
        return [ByteRange(source, 0, None)]
    starts = [0, *range(max(size, _HEAD_BYTES), source.file.size, size), source.file.size]
    return [ByteRange(source, start, stop) for start, stop in itertools.pairwise(starts)]


def read(part: ByteRange, names: list[str], by: str | None) -> Iterator[Batch]:
    with _blamed(part.source.file):
        for texts in _tables(part, BLOCK_BYTES):
            columns = {
                name: _parse(part.source, name, texts[name]) for name in names if name in texts
            }
            rows = len(next(iter(texts.values())))
            keys = None if by is None else texts.get(by)
            yield Batch(rows, columns, keys, keys_are_text=True)


def _parse(source: CsvFile, name: str, text: pa.Array) -> pa.Array | str:
    try:
        plain_points = source.dialect.separator != ";"
        return spellings.parse(spellings.clean(text), source.conventions_of(name), plain_points)
    except AmbiguousError as error:
        raise AmbiguousError(f"in column {name!r}, {error}") from None


def _in_doubt(source: CsvFile, columns: dict[str, pa.Array], wanted: list[str] | None) -> bool:
    try:
        for name, text in columns.items():
            if wanted is None or name in wanted:
                _parse(source, name, text)
    except AmbiguousError:
        return True
    return False


def _is_bytewise(dialect: Dialect) -> bool:
    """Whether a line end or a quote can be told from a single byte."""
    return (dialect.encoding or "utf-8").startswith(("utf-8", "cp125", "iso8859", "ascii"))


def _tables(part: ByteRange, block_bytes: int) -> Generator[dict[str, pa.Array], None, None]:
    """The text of each column, block by block."""
    source, dialect = part.source, part.source.dialect
    if not dialect.names:
        return
    with source.file.open() as raw:
        if part.stop is None:
            blocks = _blocks(_decompressed(raw, source.compression), dialect, block_bytes)
        else:
            data = _range(raw, part.start, part.stop)
            if data.count(b'"') % 2:
                raise SplitInQuotesError(source.file.url)
            blocks = iter([(_as_utf8(data, dialect), part.stop == source.file.size)])
        skip = dialect.skip if part.start == 0 else 0
        for data, last in blocks:
            start = 0
            for line_end in itertools.islice(re.finditer(rb"\r\n?|\n|$", data), skip):
                start = line_end.end()
            skip = 0
            if (data := (data[start:].rstrip(b"\x1a") if last else data[start:])).strip():
                yield _split_fields(data, dialect, last)


def _decompressed(raw: IO[bytes], compression: str | None) -> Any:
    if compression == "zstd":  # fsspec would need another package for it
        return pa.CompressedInputStream(raw, "zstd")
    return compr[compression](raw, mode="r") if compression else raw


def _range(raw: IO[bytes], start: int, stop: int) -> bytes:
    def next_line(offset: int) -> int:
        raw.seek(offset := max(offset - 1, 0))
        while chunk := raw.read(2**16):
            if found := _LINE_END.search(chunk):
                return offset + found.end()
            offset += len(chunk)
        return offset

    start, stop = start and next_line(start), next_line(stop)
    raw.seek(start)
    return raw.read(max(stop - start, 0))


def _blocks(stream: Any, dialect: Dialect, size: int) -> Iterator[tuple[bytes, bool]]:
    """Whole rows as UTF-8, and whether they are the last."""
    bytewise = _is_bytewise(dialect)
    chunks: Iterator[bytes] = iter(lambda: stream.read(size), b"")
    if not bytewise:
        chunks = map(str.encode, codecs.iterdecode(chunks, dialect.encoding or "utf-8"))
    data = next(chunks, b"")
    for chunk in chunks:
        end = _last_row_end(data)
        if end:
            yield _as_utf8(data[:end], dialect) if bytewise else data[:end], False
        data = data[end:] + chunk
    yield _as_utf8(data, dialect) if bytewise else data, True


def _last_row_end(data: bytes) -> int:
    """The end of the last line that is not inside quotes, or 0."""
    last = end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
    quotes = data.count(b'"', 0, end)
    while quotes % 2 and end > max(last - 2**20, 0):
        before = max(data.rfind(b"\n", max(end - 2**20, 0), end - 1), 0) or data.rfind(
            b"\r", 0, end - 1
        )
        quotes, end = quotes - data.count(b'"', before + 1, end), before + 1
    return last if quotes % 2 else end  # a quote that never closes is an inch mark


def _as_utf8(data: bytes, dialect: Dialect) -> bytes:
    return data if data.isascii() else decode(data, dialect.encoding).encode()


def _split_fields(data: bytes, dialect: Dialect, last: bool) -> dict[str, pa.Array]:
    misfits: list[str] = []

    def on_misfit(row: Any) -> str:
        misfits.append(row.text)
        return "skip"

    separator, fields = dialect.separator.encode(), list(map(str, range(dialect.fields)))
    if len(fields) == 1:  # here a blank line is no row, but "" is a missing value
        data = re.sub(rb"(?m)^[ \t]+(?=\r?$)", b"", data)
    if (
        separator != b" " and separator + b' "' in data
    ):  # Arrow takes a quote only as a field's first byte
        data = re.sub(rb'("[^"]*")|(?<=' + re.escape(separator) + rb') +(?=")', rb"\1", data)
    table = csv.read_csv(
        pa.py_buffer(data),
        csv.ReadOptions(column_names=fields, use_threads=False, block_size=len(data) + 1),
        csv.ParseOptions(
            delimiter=dialect.separator, newlines_in_values=True, invalid_row_handler=on_misfit
        ),
        csv.ConvertOptions(column_types=dict.fromkeys(fields, pa.string())),
    )
    for text in misfits:
        note = dialect.separator not in text and not spellings.looks_typed(text.strip())
        footnote = note and last and text.encode() in data[-2000:] and not text[:1].isdigit()
        if text.strip(dialect.separator + ' \t"') and not text.startswith("#") and not footnote:
            raise ValueError(
                f"the row {text[:60]!r} does not have the {len(dialect.names)} fields of the "
                "header. If the separator or the header was misjudged, set separator= "
                "(--separator) or header= (--header)"
            )
    columns = [pc.utf8_trim_whitespace(column.combine_chunks()) for column in table.columns]
    keep = _data_rows(columns, dialect, last)
    return {
        name: column if keep.all() else column.filter(keep)
        for name, column in zip(dialect.names, columns, strict=False)
    }


def _data_rows(columns: list[pa.Array], dialect: Dialect, last: bool) -> Any:
    """Leaves out empty rows, the header where it comes again, and a closing row of totals."""

    def matching(fields: list[str]) -> Any:
        rows = np.ones(len(columns[0]), bool)
        for column, field in zip(columns, fields, strict=False):
            if not (rows := rows & pc.equal(column, field).to_numpy(zero_copy_only=False)).any():
                break
        return rows

    keep = ~matching([""] * len(columns)) | (len(columns) == 1)
    if dialect.header and not all(map(spellings.looks_typed, dialect.header)):
        keep &= ~matching(dialect.header)
    if last and keep.any() and len(columns) > 1:
        row = int(np.flatnonzero(keep)[-1])
        labels = next(column for column in columns if column[row].as_py())
        if (
            _TOTAL.fullmatch(labels[row].as_py())
            and pc.sum(pc.equal(labels, labels[row])).as_py() == 1
        ):
            keep[row] = False
    return keep


@contextlib.contextmanager
def _blamed(file: DataFile) -> Iterator[None]:
    try:
        yield
    except AmbiguousError as error:
        raise AmbiguousError(f"{file.url}: {error}") from None
    except UnicodeError as error:
        raise BadFileError(file.url, f"{error}. Set encoding= (--encoding)") from None
    except (ValueError, OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise BadFileError(file.url, error) from None
