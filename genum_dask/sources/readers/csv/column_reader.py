"""From the text of a CSV block's columns to their values."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....kernels.scanning import has_padded_field
from ....values.codes import Spelling, spelling_of_digits, spelling_of_integers, spells_phones
from ....values.reasons import HOLDS_TEXT, Cause, Reason
from ...batch import Batch, Unbinnable
from ...csv_options import AmbiguousError, Conventions, agreed
from ...filters import find
from ...read_request import ReadRequest
from ...storage.files import DeferredError
from . import missing_words, parsing
from .dialect import Dialect

_PLAIN = pa.int64(), pa.float64()  # Arrow's parser reads these types just as `parsing.parse` does.


class _Parsed(NamedTuple):
    values: Any
    spelling: Spelling = Spelling()
    words: pa.Array | None = None  # Each row has the word that was taken for missing text.


class ColumnReader:
    """Holds what a file has shown of how it spells its values."""

    def __init__(self, dialect: Dialect, read_request: ReadRequest) -> None:
        self.dialect, self.read_request = dialect, read_request
        # These are the conventions that each column proves.
        self.hints = dict.fromkeys(dialect.names, Conventions())
        self.shown = Conventions()  # These serve the columns that prove nothing.
        # Arrow's parser gets these types, after a block has shown them.
        self.types: list[pa.DataType] = []
        self.filtered_by_text = {  # These are read as text in every block.
            column.casefold()
            for column, _, value in itertools.chain(*read_request.filters)
            for item in (value if isinstance(value, tuple) else [value])
            if _is_a_word(item)
        }

    def learn(self, columns: list[pa.Array]) -> None:
        cleaned = [self._clean(missing_words.unmarked(text)) for text in columns]
        named = list(zip(self.dialect.names, cleaned, strict=False))
        for name, text in named:
            if self.hints[name] == Conventions():
                self.hints[name] = parsing.evidence(text)
        self.shown = agreed(self.hints.values())
        self.types = [self._plain_type(name, text) for name, text in named]

    def types_for(self, data: bytes) -> list[pa.DataType]:
        """Empty if Arrow is to convert nothing. It would drop leading zeros without a trace."""
        types = self.types
        if pa.int64() in types and has_padded_field(
            np.frombuffer(data, np.uint8), ord(self.dialect.separator)
        ):
            types = [pa.string() if kind == pa.int64() else kind for kind in types]
        return types if set(self.types) & set(_PLAIN) else []

    def words_in(self, columns: list[pa.Array]) -> list[str]:
        """The words for a missing value that the wanted columns hold."""
        found = set()
        for name, data in zip(self.dialect.names, columns, strict=True):
            text = getattr(data, "dictionary", data)
            if text.type == pa.string() and self.read_request.needs(name):
                found.update(
                    missing_words.words_in(text, self.dialect.missing).unique().to_pylist()
                )
        return sorted(found - {None})

    def batch(self, columns: list[pa.Array]) -> Batch:
        found = dict(zip(self.dialect.names, columns, strict=True))
        parsed = {
            name: self._parse(name, data)
            for name, data in found.items()
            if self.read_request.needs(name)
        }
        keys = None if self.read_request.by is None else find(found, self.read_request.by)
        if keys is not None:
            keys = self._as_text(pc.cast(keys, pa.string()))
        return Batch(
            len(columns[0]),
            {name: column.values for name, column in parsed.items()},
            self.dialect.names,
            keys,
            keys is not None,
            spellings={name: column.spelling for name, column in parsed.items()},
            words={name: c.words for name, c in parsed.items() if c.words is not None},
        )

    def _clean(self, text: pa.Array) -> pa.Array:
        return parsing.clean(text, self.dialect.missing)

    def _as_text(self, text: pa.Array) -> pa.Array:
        cleaned = self._clean(text)
        return missing_words.unmarked(cleaned) if missing_words.has_quoted_words(text) else cleaned

    def _conventions(self, name: str) -> Conventions:
        forced = Conventions(self.read_request.csv.decimal, self.read_request.csv.dayfirst)
        return forced.over(self.hints[name]).over(self.shown).over(self.read_request.conventions)

    def _plain_type(self, name: str, text: pa.Array) -> pa.DataType:
        if (
            self.read_request.steers(name)
            or self.read_request.is_code(name)
            or text.null_count == len(text)
            or spells_phones(text)
        ):
            return pa.string()
        if parsing.cast(text, pa.int64()) is not None:
            return pa.int64()
        if self._conventions(name).decimal == "." and parsing.cast(text, pa.float64()) is not None:
            return pa.float64()
        return pa.string()

    def _parse(self, name: str, data: pa.Array) -> _Parsed:
        if pa.types.is_dictionary(data.type):
            return _expanded(self._parse_text(name, data.dictionary), data.indices)
        if data.type == pa.string():
            return self._parse_text(name, data)
        if data.type == pa.int64():
            return _Parsed(data, spelling_of_integers(data))
        return _Parsed(data)

    def _parse_text(self, name: str, raw: pa.Array) -> _Parsed:
        """A word such as NA in quotes is missing among numbers, and a value among text."""
        quoted = missing_words.has_quoted_words(raw)
        text = self._clean(missing_words.unmarked(raw) if quoted else raw)
        is_code = self.read_request.is_code(name)
        values: pa.Array | Reason = HOLDS_TEXT
        if not is_code and name.casefold() not in self.filtered_by_text:
            values = self._typed(name, text)
        if isinstance(values, Reason):
            reason = values if self.read_request.text else HOLDS_TEXT  # A reason may quote a value.
            if is_code and self.read_request.text:
                reason = parsing.why_text(text)
            column = Unbinnable(reason, self._as_text(raw) if quoted else text, recast=is_code)
            if values.cause == Cause.STRAY_TEXT:
                column = column._replace(spelt_as=self._spelt_as(name))
            return _Parsed(column, Spelling(kept=quoted), self._words(raw, text))
        if pa.types.is_integer(values.type):
            return _Parsed(
                values, spelling_of_digits(text)._replace(quoted=quoted, phones=spells_phones(text))
            )
        found = self._words(raw, text) if pa.types.is_null(values.type) else None
        return _Parsed(values, Spelling(quoted=quoted, phones=spells_phones(text)), found)

    def _words(self, raw: pa.Array, cleaned: pa.Array) -> pa.Array | None:
        return missing_words.words_in(raw, self.dialect.missing) if cleaned.null_count else None

    def _spelt_as(self, name: str) -> tuple[Conventions, bool]:
        return self._conventions(name), self.dialect.separator != ";"

    def _typed(self, name: str, text: pa.Array) -> pa.Array | Reason:
        try:
            return parsing.parse(text, *self._spelt_as(name))
        except AmbiguousError as error:
            if not self.read_request.reads_twice:
                raise DeferredError(str(error)) from None
            raise AmbiguousError(f"in column {name!r}, {error}") from None


def _is_a_word(item: Any) -> bool:
    if not isinstance(item, str) or item.lower() in ("true", "false"):
        return False
    return parsing.shape(item) in ("word", "missing")


def _expanded(parsed: _Parsed, codes: pa.Array) -> _Parsed:
    """From a dictionary's values to the rows. Text stays a dictionary."""
    values, found = parsed.values, parsed.words
    if found is not None:
        found = found.take(codes) if found.null_count < len(found) else None
    if not isinstance(values, Unbinnable):
        return _Parsed(values.take(codes), parsed.spelling, found)
    assert values.text is not None
    if values.text.null_count:
        kept = pc.if_else(values.text.is_valid(), np.arange(len(values.text), dtype=np.int32), None)
        codes = kept.take(codes)
    text = pa.DictionaryArray.from_arrays(codes, values.text.fill_null(""), safe=False)
    return _Parsed(values._replace(text=text), parsed.spelling, found)
