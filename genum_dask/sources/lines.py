"""The bytes of a text file: decompressed, cut to one part's lines, and in UTF-8."""

import codecs
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa
from fsspec.compression import compr

from .files import Opened

MAX_LINE = 2**26
BLOCK_BYTES = 2**23  # parsed at a time: large beside a block's fixed cost, and still in the cache
HEAD_BYTES = 2**17
_HEAD_LINES = 12
_MAGIC = {
    b"\x1f\x8b": "gzip",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\xfd7zXZ": "xz",
    b"\x04\x22\x4d\x18": "lz4",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Western text seldom has three accented letters in a row; other code pages read so.
FOREIGN = re.compile(r"[^\x00-\x7f]{3}|[\xa1-\xbf]{2}|\ufffd")
_LINE_END = re.compile(rb"[\r\n]")
_STRAY = re.compile("[\udc80-\udcff]")


class Text:
    """A text file, with its head in hand."""

    def __init__(self, opened: Opened, encoding: str | None = None) -> None:
        self.opened, self.stream = opened, opened.stream
        self.head = self.stream.read(HEAD_BYTES)
        compression = next((c for magic, c in _MAGIC.items() if self.head.startswith(magic)), None)
        compression = "bz2" if re.match(rb"BZh\d(1AY|\x17rE)", self.head) else compression
        if compression:
            self.stream = _decompressed(_Chunks(self._rest()), compression)
            self.head = self.stream.read(HEAD_BYTES)
        self.whole = len(self.head) < HEAD_BYTES
        while not self.whole and max(map(self.head.count, (b"\n", b"\r"))) < _HEAD_LINES:
            check_line(len(self.head) - last_line_end(self.head))
            if len(self.head) > MAX_LINE:
                break
            more = self.stream.read(len(self.head))
            self.head, self.whole = self.head + more, len(more) < len(self.head)
        self.encoding = _find_encoding(self.head, encoding)
        # Whether a line end or a quote can be told from a single byte.
        self.bytewise = (self.encoding or "utf-8").startswith(
            ("utf-8", "cp125", "iso8859", "ascii")
        )
        self.split = opened.parts > 1 and self.bytewise and not compression and not self.whole

    def blocks(self) -> Iterator[bytes]:
        """The whole lines of this part, in UTF-8. If the file cannot be split, part 0 has all."""
        if self.opened.place and not self.split:
            return iter(())
        chunks = self._range() if self.split else self._rest()
        if not self.bytewise:
            chunks = map(str.encode, codecs.iterdecode(chunks, self.encoding or "utf-8"))
        blocks = _whole_lines(chunks)
        return map(self.utf8, blocks) if self.bytewise else blocks

    def utf8(self, data: bytes) -> bytes:
        if self.bytewise and data.isascii():
            return data
        text = decode(data, self.encoding)
        converted = text.encode()
        if not self.encoding and len(converted) > len(data) and FOREIGN.search(text):
            note = (
                "its text is not UTF-8 and reads oddly as Windows-1252: set encoding= (--encoding)"
            )
            self.opened.ledger.note(self.opened.file.url, note)
        return converted

    def _rest(self) -> Iterator[bytes]:
        stream = self.stream
        more = iter(lambda: stream.read(BLOCK_BYTES), b"")
        return itertools.chain([self.head + next(more, b"")], more)

    def _range(self) -> Iterator[bytes]:
        """The lines that start in this part. The first part has all of the head."""
        stream, (_, file, _, index, parts) = self.stream, self.opened
        head = len(self.head)
        start, stop = (head + (file.size - head) * i // parts for i in (index, index + 1))
        stream.seek(start := start - 1 if index else 0)
        if index:
            start += len(_to_line_end(stream))
            stream.seek(start)
        if start < stop:
            for offset in range(start, stop - 1, BLOCK_BYTES):
                yield stream.read(min(BLOCK_BYTES, stop - 1 - offset))
            yield _to_line_end(stream)


def preface(stream: Any) -> None:
    stream.read(HEAD_BYTES)


def check_line(size: int) -> None:
    if size >= MAX_LINE:
        raise ValueError(f"it has a line longer than the limit of {MAX_LINE // 2**20} MiB")


def last_line_end(data: bytes, stop: int | None = None) -> int:
    newline = data.rfind(b"\n", 0, stop)
    return max(newline, data.rfind(b"\r", newline + 1, stop)) + 1


def decode(data: bytes, encoding: str | None) -> str:
    """Decodes all but a character cut off at the end. None is UTF-8, or else Windows-1252."""
    try:
        return codecs.getincrementaldecoder(encoding or "utf-8")().decode(data)
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"{error}. Set encoding= (--encoding)") from None
    text = data.decode("utf-8", "surrogateescape")
    if len(data) - len(text) < len(_STRAY.findall(text, 0, 2**18)):
        return data.decode("cp1252", "replace")
    # UTF-8, but for a few bytes pasted in.
    return _STRAY.sub(
        lambda match: bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace"), text
    )


def _find_encoding(head: bytes, given: str | None) -> str | None:
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if marked or given:
        return marked or codecs.lookup(given or "").name
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 5 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _to_line_end(stream: Any) -> bytes:
    data = b""
    while chunk := stream.read(max(len(data), 2**13)):
        if found := _LINE_END.search(chunk):
            return data + chunk[: found.end()]  # type: ignore[no-any-return]
        data += chunk
        check_line(len(data))
    return data


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    chunks = iter(chunks)
    data = next(chunks, b"")
    for chunk in chunks:
        found = re.search(rb"\r\n|\n|\r(?!$)", chunk)
        if found and found.end() < len(chunk):
            yield b"".join([data, chunk[: found.end()]])
            data = memoryview(chunk)[found.end() :]  # type: ignore[assignment]
        else:
            data = b"".join([data, chunk])
            check_line(len(data) - last_line_end(data))
    if data:
        yield bytes(data)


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
    if compression in ("zstd", "lz4"):  # fsspec would need other packages for them
        return pa.CompressedInputStream(raw, compression)
    return compr[compression](io.BufferedReader(raw), mode="rb")
