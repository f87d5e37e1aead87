"""Quotes: Spark's way of escaping them, and where a row ends."""

import re
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

from ..lines import MAX_LINE, last_line_end

_MARKS = r"\r\n,;|\t\x01"
_LOOK_BACK = 2**20  # for the start of a quoted value that is still open


class SplitInQuotesError(ValueError):
    """A part may have begun inside a quoted value, so the file must be read whole."""


def _grammar(inside: str) -> str:
    """Fields that are quoted throughout or have no quote. The last may be cut off."""
    field = rf'(?: *"{inside}*" *|[^"{_MARKS}]*)'
    return rf'(?s)^(?:{field}[{_MARKS}])*(?:{field}| *"{inside}*\\?)$'


_DOUBLED, _ESCAPED = _grammar('(?:[^"]|"")'), _grammar(r'(?:[^"\\]|""|\\.)')


def unescape(data: bytes) -> bytes:
    """With `""` for `\\"`, where only that reading closes the quotes. "C:\\" stays as it is."""
    if b"\\" not in data or b'\\"' not in data:
        return data
    whole = pa.array([data], pa.large_binary())
    doubled, escaped = (pc.match_substring_regex(whole, g)[0].as_py() for g in (_DOUBLED, _ESCAPED))
    rewritten = b"\\\\".join(part.replace(b'\\"', b'""') for part in data.split(b"\\\\"))
    closes = [text.count(b'"') % 2 == 0 for text in (data, rewritten)]
    if doubled and escaped:
        return rewritten if closes == [False, True] else data
    return rewritten if escaped else data


def whole_rows(blocks: Iterable[bytes], split: bool) -> Iterator[tuple[bytes, bool]]:
    """Blocks that end outside quotes, and whether each is the last."""
    blocks, rest = iter(blocks), b""
    block = next(blocks, None)
    while block is not None:
        data, block = unescape(rest + block), next(blocks, None)
        odd = b'"' in data and data.count(b'"') % 2 == 1
        if odd and split and block is None:
            raise SplitInQuotesError
        end = _last_row_end(data) if odd and block is not None else len(data)
        if odd and split and end == len(data):
            raise SplitInQuotesError
        if end:
            yield data[:end], block is None
        rest = data[end:]


def unclosed_quote(data: bytes) -> int | None:
    """The place of a quote that opens a value and is never closed, and so would swallow rows."""
    if b'"' not in data or data.count(b'"') % 2 == 0:
        return None
    at = data.replace(b'""', b"  ").rfind(b'"')
    opens = not at or data[at - 1] in b"\r\n,;|\t\x01"
    return at if opens and re.search(rb"[\r\n]\S", data[at:]) else None


def _last_row_end(data: bytes) -> int:
    """The start of the row whose quotes are still open. An odd quote may be an inch mark."""
    end, quotes = len(data), 1
    while quotes % 2 and end > max(len(data) - _LOOK_BACK, 0):
        start = last_line_end(data, end - 1)
        quotes, end = quotes + data.count(b'"', start, end), start
    if quotes % 2 == 0:
        opens = re.search(rb'(?:^|[,;|\t\x01] *)"', data[end:])
        return end if opens else len(data)
    opened = data.rfind(b'"', 0, len(data))
    long_value = re.search(rb'(?:^|[\r\n,;|\t\x01])"$', data[max(opened - 1, 0) : opened + 1])
    return 0 if long_value and len(data) < MAX_LINE else len(data)
