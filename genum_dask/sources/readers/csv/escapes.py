"""Backslash escapes, as Redshift and MySQL unload them.

Where the user has said that a file has them, each is hidden as a character that means nothing to a
parser, and is put back in the values. Otherwise a file that needs them is refused.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

from ...csv_options import AmbiguousError
from ..lines import MAX_LINE, last_line_end
from .quotes import SplitInQuotesError

_MEANINGS = {character: character for character in "\\\"'\r\n\t,;|\x01"}  # The backslash is first.
_MEANINGS |= {"r": "\r", "n": "\n", "t": "\t", "0": "\0"}
_FIRST_STAND_IN = 0xFDD1  # No text holds the noncharacters from here to U+FDEF.
_STAND_IN = "[\ufdd1-\ufdef]"
_QUOTED = re.compile(rb'"(?:[^"\\]|\\.)*+"', re.DOTALL)


class Escapes:
    def __init__(self, separator: str | None) -> None:
        self.meanings = _MEANINGS | ({separator: separator} if separator else {})
        meant = dict.fromkeys(self.meanings.values())
        self.stand_ins = {each: chr(_FIRST_STAND_IN + index) for index, each in enumerate(meant)}

    def hidden(self, data: bytes) -> bytes:
        return_, newline = (self.stand_ins[end].encode() for end in "\r\n")
        for escaped, meaning in self.meanings.items():
            if escaped == "\r" and re.search(rb"[^\\]\r\n", data):  # Its lines end in both.
                data = data.replace(b"\\\r\n", newline)
            data = data.replace(f"\\{escaped}".encode(), self.stand_ins[meaning].encode())
        if b"\n" in data:  # MySQL escapes only what ends its lines.
            data = re.sub(rb"\r(?!\n|\Z)", return_, data)
        return data

    def restored(self, column: pa.Array) -> pa.Array:
        if pa.types.is_dictionary(column.type):
            return pa.DictionaryArray.from_arrays(column.indices, self.restored(column.dictionary))
        if (
            column.type == pa.string()
            and pc.any(pc.match_substring_regex(column, _STAND_IN)).as_py()
        ):
            for meaning, stand_in in self.stand_ins.items():
                column = pc.replace_substring(column, stand_in, meaning)
        return column

    def check_none(self, data: bytes, separator: str, line_at: Callable[[int], int]) -> None:
        """Raises where lines become rows like the others only if their backslashes are escapes."""
        byte = separator.encode()
        if b"\\" not in data or not any(b"\\" + end in data for end in (b"\n", b"\r", byte)):
            return
        plain, doubtful = Counter[int](), []
        unquoted = _QUOTED.sub(lambda quoted: b"q" * len(quoted[0]), data)
        for found in re.finditer(rb"(?s)(?:[^\\\r\n]++|\\\r\n|\\.)+", unquoted):
            row = found[0]
            as_lines = [line.count(byte) for line in row.splitlines() if line]
            as_one = self.hidden(row).count(byte) if self._may_be_escaped(row) else None
            if as_one is None or as_lines == [as_one]:
                plain.update(as_lines)
            else:
                doubtful.append((as_one, found.start()))
        usual = plain or Counter(separators for separators, _ in doubtful)
        for separators, start in doubtful:
            if separators == usual.most_common(1)[0][0]:
                raise AmbiguousError(
                    f"a backslash in line {line_at(start)} may escape a line end "
                    "or a separator. Set escape='\\\\' (--escape backslash) if it does, and "
                    "escape=None (--escape none) if it is a plain character."
                )

    def with_whole_rows(self, blocks: Iterable[bytes], split: bool) -> Iterator[bytes]:
        """No block but the last ends in what may be an escaped line end."""
        rest = b""
        for block in blocks:
            data = rest + block
            end = len(data)
            while end and len(data) - end < MAX_LINE and (line := self._open_line(data, end)):
                end -= len(line)
            if end:
                yield data[:end]
            rest = data[end:]
        if rest and split:
            raise SplitInQuotesError
        if rest:
            yield rest

    def _open_line(self, data: bytes, end: int) -> bytes:
        """The line that ends here, if its end may be escaped."""
        if not data.endswith((b"\\\n", b"\\\r", b"\\\r\n"), 0, end):
            return b""
        backslash = data.rindex(b"\\", 0, end)
        line = data[last_line_end(data, backslash) : end]
        is_escape = line.replace(b"\\\\", b"").rstrip(b"\r\n").endswith(b"\\")
        return line if is_escape and self._may_be_escaped(line) else b""

    def _may_be_escaped(self, text: bytes) -> bool:
        """Whether it has backslashes, and each can be an escape. Those of a path seldom can."""
        escaped = b"".join(re.findall(rb"(?s)\\(.)", text)).decode("latin-1")
        return bool(escaped) and set(escaped) <= {*self.meanings, "N"}
