"""The words that stand for a missing value, and the same words in quotes, which may be text."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ...csv_options import CsvOptions
from .parsing import MISSING

_QUOTED = (
    # No text holds this noncharacter, so it can stand for the quotes that Arrow drops.
    "\ufdd0"
)


def missing_words(options: CsvOptions) -> tuple[str, ...]:
    """An empty field is always missing."""
    return MISSING if options.missing is None else ("", *options.missing)


def with_quoted_words(data: bytes, separator: str, words: Sequence[str]) -> bytes:
    """Marks each field that is one of the words in quotes."""
    found = [word.encode() for word in words if word and f'"{word}"'.encode() in data]
    if not found:
        return data
    inside = rb"[^\r\n " + re.escape(separator.encode()) + b"]"
    field = b'"(?<!%b")(%b)"(?!%b)' % (inside, b"|".join(map(re.escape, found)), inside)
    return re.sub(field, b'"' + _QUOTED.encode() + rb'\1"', data)


def words_in(text: pa.Array, words: Sequence[str]) -> pa.Array:
    """The values that are one of the words, but not empty, and null elsewhere."""
    listed = pa.array([word for word in words if word], pa.string())
    return listed.take(pc.index_in(text, listed))


def has_quoted_words(text: pa.Array) -> bool:
    return bool(pc.any(pc.starts_with(text, _QUOTED)).as_py())


def unmarked(text: pa.Array) -> pa.Array:
    return pc.replace_substring(text, _QUOTED, "")
