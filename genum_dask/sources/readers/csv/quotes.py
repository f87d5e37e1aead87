"""Quotes: Spark's way of escaping them, stray ones, and where a row ends."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..lines import MAX_LINE, last_line_end

_DELIMITERS = r"\r\n,;|\t\x01"
_LOOK_BACK = 2**20  # The start of a quoted value that is still open is sought so many bytes back.


_SELDOM_QUOTED = "\t|\x01"  # These separators are chosen so as to need no quotes.
_SWALLOWING = re.compile(
    rf'(?<![^{_DELIMITERS}])"(?:[^"]|"")*+" *(?P<more>[^{_DELIMITERS} ])?'.encode()
)


class Quoting(NamedTuple):
    separator: bytes
    plain: Literal["none", "stray", "all"]  # the quotes that are plain characters


def quoting_for(separator: str, quote: str | None) -> Quoting:
    if quote == "":
        return Quoting(separator.encode(), "all")
    lenient = quote is None and separator in _SELDOM_QUOTED
    return Quoting(separator.encode(), "stray" if lenient else "none")


class SplitInQuotesError(ValueError):
    """A part may have begun inside a quoted or escaped value, so the file must be read whole."""


def _grammar(inside: str) -> str:
    """Fields that are quoted throughout or have no quote. The last may be cut off."""
    field = rf'(?: *"{inside}*" *|[^"{_DELIMITERS}]*)'
    return rf'(?s)^(?:{field}[{_DELIMITERS}])*(?:{field}| *"{inside}*\\?)$'


_DOUBLED, _ESCAPED = _grammar('(?:[^"]|"")'), _grammar(r'(?:[^"\\]|""|\\.)')


def unescape(data: bytes) -> bytes:
    """With `""` for `\\"`, where only that escape closes the quotes. "C:\\" stays as it is."""
    if b"\\" not in data or b'\\"' not in data:
        return data
    whole = pa.array([data], pa.large_binary())
    doubled, escaped = (pc.match_substring_regex(whole, g)[0].as_py() for g in (_DOUBLED, _ESCAPED))
    rewritten = b"\\\\".join(part.replace(b'\\"', b'""') for part in data.split(b"\\\\"))
    closes = [text.count(b'"') % 2 == 0 for text in (data, rewritten)]
    if doubled and escaped:
        return rewritten if closes == [False, True] else data
    return rewritten if escaped else data


def requoted(data: bytes, quoting: Quoting) -> bytes:
    """With each field that holds plain quotes put in quotes, so that a parser keeps them."""
    if quoting.plain == "none" or b'"' not in data:
        return data
    ends = rb"\r\n" + re.escape(quoting.separator)
    plain = rb'(?<![^%b])[^"%b]*+"[^%b]*' % (ends, ends, ends)
    if quoting.plain == "all":
        return re.sub(plain, lambda field: _in_quotes(field[0]), data)
    proper = re.compile(rb' *"(?:[^"]|"")*+" *(?![^%b])' % ends)
    if _has_only_simple_quotes(data, quoting):
        return data
    parts, done, finder = [], 0, re.compile(plain)
    while field := finder.search(data, done):
        quoted = proper.match(data, field.start())
        if quoted and not _spans_whole_rows(data, quoted, quoting.separator):
            parts.append(data[done : quoted.end()])
            done = quoted.end()
        else:
            parts += [data[done : field.start()], _in_quotes(field[0])]
            done = field.end()
    return b"".join([*parts, data[done:]])


def whole_rows(
    blocks: Iterable[bytes], split: bool, quoting: Quoting
) -> Iterator[tuple[bytes, bool]]:
    """Blocks that end outside quotes, and whether each is the last."""
    blocks, rest = iter(blocks), b""
    block = next(blocks, None)
    while block is not None:
        data, block = rest + block, next(blocks, None)
        end = len(data)
        if quoting.plain != "all":
            data = unescape(data)
            end = _end_of_rows(data, split, block is None, quoting)
        if end:
            yield requoted(data[:end], quoting), block is None
        rest = data[end:]


def swallowing_quote(data: bytes) -> int | None:
    """The offset of a quote whose value runs over lines, and goes on after its closing quote."""
    for value in _SWALLOWING.finditer(data):
        if value["more"] and re.search(rb"[\r\n]", value[0]):
            return value.start()
    return None


def _end_of_rows(data: bytes, split: bool, last: bool, quoting: Quoting) -> int:
    """Where the rows end that no quote leaves open."""
    if b'"' not in data:
        return len(data)
    if quoting.plain == "stray":
        end = _before_open_quote(data, quoting.separator)
        if split and last and end < len(data):
            raise SplitInQuotesError
        return len(data) if last else end
    if data.count(b'"') % 2 == 0:
        return len(data)
    end = len(data) if last else _last_row_end(data)
    if split and end == len(data):
        raise SplitInQuotesError
    return end


def _before_open_quote(data: bytes, separator: bytes) -> int:
    """The start of the row in which a value opens that the next block may close."""
    ends = rb"\r\n" + re.escape(separator)
    values = re.compile(rb'(?<![^%b])"(?:[^"]|"")*+(?:"(?![^%b])|(?P<open>\Z))' % (ends, ends))
    row, done = 0, 0
    for value in values.finditer(data, last_line_end(data, max(len(data) - _LOOK_BACK, 0))):
        row = max(row, data.rfind(b"\n", done, value.start()) + 1)
        if value["open"] is not None:
            return row
        done = value.end()
    return len(data)


def _has_only_simple_quotes(data: bytes, quoting: Quoting) -> bool:
    """Whether each quoted field is one throughout, and on one line."""
    ends = rf"\r\n\x{quoting.separator.hex()}"
    field = rf'(?:"(?:[^"\r\n]|"")*"|[^"{ends}]*)'
    whole = pa.scalar(data, pa.large_binary())
    return bool(pc.match_substring_regex(whole, rf"^(?:{field}[{ends}])*{field}$").as_py())


def _spans_whole_rows(data: bytes, value: re.Match[bytes], separator: bytes) -> bool:
    """Whether the lines of a quoted value look like rows, each with as many fields."""
    if separator not in value[0] or not re.search(rb"[\r\n]", value[0]):
        return False
    line_end = re.compile(rb"[\r\n]|\Z").search(data, value.end())
    assert line_end is not None
    lines = data[last_line_end(data, value.start()) : line_end.start()].splitlines()
    return len({line.count(separator) for line in lines if line}) == 1


def _in_quotes(field: bytes) -> bytes:
    return b'"' + field.replace(b'"', b'""') + b'"'


def unclosed_quote(data: bytes) -> int | None:
    """The offset of a quote that opens a value and is never closed, and so would swallow rows."""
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
