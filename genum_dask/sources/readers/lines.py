"""The bytes of a text file: decompressed, cut to one part's lines, and in UTF-8."""

import codecs
import contextlib
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa
from fsspec.compression import compr

from ..storage.files import Opened

MAX_LINE = 2**26
# So many bytes are parsed at a time. They hide a block's fixed cost, and still fit the cache.
BLOCK_BYTES = 2**23
HEAD_BYTES = 2**17
_HEAD_LINES = 12
_MAGIC = {
    b"\x1f\x8b": "gzip",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\xfd7zXZ": "xz",
    b"\x04\x22\x4d\x18": "lz4",
}
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
ENCODING_ADVICE = "Name its encoding with encoding= (--encoding), such as 'cp1252' or 'utf-16-le'"


class EncodingError(ValueError):
    """A text file is not in the encoding that it was taken to have."""


class Text:
    """A text file, with its head in hand. It is UTF-8, or what a BOM or `encoding` says."""

    def __init__(self, opened: Opened, encoding: str | None = None) -> None:
        self.opened, self.stream = opened, opened.stream
        self.head = self.stream.read(HEAD_BYTES)
        compression = _compression(self.head, opened.file.path)
        if compression:
            self.stream = _decompressed(_Chunks(self._rest()), compression)
            self.head = self.stream.read(HEAD_BYTES)
        self.whole = len(self.head) < HEAD_BYTES
        if not self.whole and max(map(self.head.count, (b"\n", b"\r"))) < _HEAD_LINES:
            self._lengthen_head()
        declared = (name for bom, name in _BOMS.items() if self.head.startswith(bom))
        self.encoding = next(declared, codecs.lookup(encoding or "utf-8").name)
        # Whether a line end or a quote is always a single byte.
        self.bytewise = self.encoding.startswith(("utf-8", "cp125", "iso8859", "ascii"))
        self.split = opened.parts > 1 and self.bytewise and not compression and not self.whole

    def blocks(self) -> Iterator[bytes]:
        """The whole lines of this part, in UTF-8. If the file cannot be split, part 0 has all."""
        if self.opened.number and not self.split:
            return
        chunks = self._range() if self.split else self._rest()
        with self._decoding():
            if not self.bytewise:
                chunks = map(str.encode, codecs.iterdecode(chunks, self.encoding))
            for block in _whole_lines(chunks):
                is_ready = not self.bytewise or block.isascii()
                yield block if is_ready else block.decode(self.encoding).encode()

    def decoded_head(self) -> str:
        """Without a character that is cut off at its end."""
        with self._decoding():
            return codecs.getincrementaldecoder(self.encoding)().decode(self.head)

    @contextlib.contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except UnicodeError:  # Its own message would quote the file.
            name = self.encoding.removesuffix("-sig").upper()
            raise EncodingError(f"its text is not {name}. {ENCODING_ADVICE}") from None

    def _lengthen_head(self) -> None:
        """Until it has lines enough to show how the file is saved, or a block's worth of them."""
        chunks, lines, line, size = [self.head], 0, 0, 0
        while True:
            line, size = _line_so_far(line, chunks[-1]), size + len(chunks[-1])
            lines += max(map(chunks[-1].count, (b"\n", b"\r")))
            if self.whole or lines >= _HEAD_LINES or (lines > 1 and size - line > BLOCK_BYTES):
                break
            wanted = min(size, BLOCK_BYTES)
            chunks.append(self.stream.read(wanted))
            self.whole = len(chunks[-1]) < wanted
        self.head = b"".join(chunks)

    def _rest(self) -> Iterator[bytes]:
        stream = self.stream
        more = iter(lambda: stream.read(BLOCK_BYTES), b"")
        return itertools.chain([self.head + next(more, b"")], more)

    def _range(self) -> Iterator[bytes]:
        """The lines that start in this part. The first part has all of the head."""
        stream, file = self.stream, self.opened.file
        index, parts = self.opened.number, self.opened.parts
        head = len(self.head)
        start, stop = (head + (file.size - head) * i // parts for i in (index, index + 1))
        stream.seek(start := start - 1 if index else 0)
        if index:
            start += sum(map(len, _to_line_end(stream)))
            stream.seek(start)
        if start < stop:
            for offset in range(start, stop - 1, BLOCK_BYTES):
                yield stream.read(min(BLOCK_BYTES, stop - 1 - offset))
            yield from _to_line_end(stream)


def prefetch_head(stream: Any) -> None:
    stream.read(HEAD_BYTES)


def check_line(size: int) -> None:
    if size >= MAX_LINE:
        raise ValueError(f"it has a line longer than the limit of {MAX_LINE // 2**20} MiB")


def count_lines(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")


def last_line_end(data: bytes, stop: int | None = None) -> int:
    newline = data.rfind(b"\n", 0, stop)
    return max(newline, data.rfind(b"\r", newline + 1, stop)) + 1


def _compression(head: bytes, path: str) -> str | None:
    if re.match(rb"BZh\d(1AY|\x17rE)", head):
        return "bz2"
    # This is a skippable frame, which both formats have.
    if re.match(rb"[\x50-\x5f]\x2a\x4d\x18", head):
        return "lz4" if path.endswith(".lz4") else "zstd"
    return next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)


def _first_line_end(data: bytes) -> int:
    """The offset just after it, or 0."""
    newline = data.find(b"\n") + 1
    return data.find(b"\r", 0, newline or None) + 1 or newline


def _line_so_far(earlier: int, chunk: bytes) -> int:
    """The bytes of the line that is open after this chunk. Raises if a line is too long."""
    first = _first_line_end(chunk)
    check_line(earlier + (first or len(chunk)))
    return len(chunk) - last_line_end(chunk) if first else earlier + len(chunk)


def _to_line_end(stream: Any) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(min(max(size, 2**13), BLOCK_BYTES)):
        if end := _first_line_end(chunk):
            yield chunk[:end]
            return
        size = _line_so_far(size, chunk)
        yield chunk


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Each block is a chunk, and the rest of its last line."""
    held: list[bytes | memoryview] = []
    line = 0
    for chunk in chunks:
        line, end = _line_so_far(line, chunk), _first_line_end(chunk)
        end += chunk[end - 1 : end + 1] == b"\r\n"
        if held and 0 < end < len(chunk):
            yield b"".join([*held, chunk[:end]])
            held = [memoryview(chunk)[end:]]
        else:
            held.append(chunk)
    if block := b"".join(held):
        yield block


class _Chunks(io.RawIOBase):
    """Serves a decompressor's small reads from large ones."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.chunks, self.rest = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self.rest = self.rest or memoryview(next(self.chunks, b""))
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size


def _decompressed(raw: _Chunks, compression: str) -> Any:
    if compression in ("zstd", "lz4"):  # fsspec would need other packages for them.
        return pa.CompressedInputStream(raw, compression)
    return compr[compression](io.BufferedReader(raw), mode="rb")
