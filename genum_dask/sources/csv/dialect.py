"""Works out from the head of a CSV file how it was saved: encoding, separator and header."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ..batch import unique_names
from .spellings import MISSING, AmbiguousError, looks_typed

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = "\t;|,"  # of two that fit, the one less likely to occur inside a value
NO_SEPARATOR = "\x1f"
_LINES = 300
_STRAY = re.compile("[\udc80-\udcff]")
_BLANK = {*MISSING, "inf", "-inf", "Infinity", "-Infinity"}


@dataclass(frozen=True)
class CsvOptions:
    """What the user says of the CSV files. Whatever is None is worked out from each file."""

    encoding: str | None = None
    separator: str | None = None
    header: int | None = None
    decimal: str | None = None
    dayfirst: bool | None = None

    def __post_init__(self) -> None:
        if self.separator in ("\\t", "tab"):
            object.__setattr__(self, "separator", "\t")
        if self.separator is not None and not (
            len(self.separator) == 1 and self.separator.isascii()
        ):
            raise ValueError(f"separator must be one ASCII character, but is {self.separator!r}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', but is {self.decimal!r}.")
        if self.header is not None and (type(self.header) is not int or self.header < 0):
            raise ValueError(
                f"header must be a line number, or 0 for none, but is {self.header!r}."
            )
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"Unknown encoding {self.encoding!r}. Try utf-8 or cp1252.") from None


class Dialect(NamedTuple):
    encoding: str | None  # None is UTF-8, or else Windows-1252
    separator: str
    skip: int  # the lines before the first row of data
    names: list[str]
    fields: int
    header: list[str]  # as spelt, to know it if it comes again


class _Row(NamedTuple):
    fields: list[str]
    first_line: int
    last_line: int


def find_encoding(head: bytes, given: str | None) -> str | None:
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if marked or given:
        return marked or codecs.lookup(given or "").name
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 5 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, encoding: str | None) -> str:
    """Decodes all but a character cut off at the end."""
    try:
        return codecs.getincrementaldecoder(encoding or "utf-8")().decode(data)
    except UnicodeDecodeError:
        if encoding:
            raise
    text = data.decode("utf-8", "surrogateescape")
    if len(data) - len(text) < len(_STRAY.findall(text, 0, 2**18)):
        return data.decode("cp1252", "replace")
    # UTF-8, but for a few bytes pasted in.
    return _STRAY.sub(
        lambda match: bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace"), text
    )


def find_dialect(head: bytes, whole: bool, options: CsvOptions) -> Dialect:
    encoding = find_encoding(head, options.encoding)
    text = decode(head, encoding)
    if len(re.findall(r"[\x00-\x08]", text[:2000])) > 2 + len(text[:2000]) / 200:
        raise ValueError("it is neither Parquet nor text")
    lines = io.StringIO(text.rstrip("\x1a"), newline="").readlines()
    lines = (lines if whole or len(lines) < 2 else lines[:-1])[: _LINES + (options.header or 0)]
    separator = options.separator
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        separator, lines[0] = separator or declared[1], "\n"
    separator = separator or _find_separator(lines[max((options.header or 1) - 1, 0) :])
    rows = [row for row in _rows(lines, separator) if any(row.fields)]
    if not rows:
        return Dialect(encoding, separator, len(lines), [], 0, [])
    if options.header is None:
        header, first = _find_header(rows)
    else:
        header = next((row for row in rows if row.first_line == options.header), None)
        if options.header and header is None:
            raise AmbiguousError(f"line {options.header} is empty, so it cannot be the header.")
        first = rows.index(header) + 1 if header else 0
    spelt = header.fields if header else []
    if encoding is None and not head.isascii():
        _check_code_page(head, spelt)
    skip = rows[first - 1].last_line if header else rows[first].first_line - 1
    return Dialect(encoding, separator, skip, *_names(spelt, rows[first:]), spelt)


def _rows(lines: list[str], separator: str) -> list[_Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    rows, done = [], 0
    try:
        for fields in reader:
            rows.append(_Row([field.strip() for field in fields], done + 1, reader.line_num))
            done = reader.line_num
    except csv.Error:  # a field past the module's size limit: the rows so far must do
        pass
    return rows


def _find_separator(lines: list[str]) -> str:
    """The one that gives the most rows one and the same number of fields."""
    best, most = NO_SEPARATOR, 0
    for separator in _SEPARATORS:
        rows = [row.fields for row in _rows(lines, separator) if any(row.fields)]
        sizes = Counter(len(row) for row in rows if len(row) > 1)
        if not sizes:
            continue
        size, agreeing = sizes.most_common(1)[0]
        first = next(place for place, row in enumerate(rows) if len(row) == size)
        # One column of numbers, split at their commas, has a header of one field.
        numbers = all(
            looks_typed(",".join(row)) and not any("." in f for f in row[:-1])
            for row in rows[first:]
        )
        if separator == "," and first > 0 and numbers:
            continue
        if (
            agreeing > most
            and 2 * sizes.total() > len(rows) - first
            and (agreeing > 1 or len(rows) < 3)
        ):
            best, most = separator, agreeing
    return best


def _find_header(rows: list[_Row]) -> tuple[_Row | None, int]:
    """The header, if there is one, and the index of the first row of data."""
    size = Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0]
    body = [row.fields for row in rows[len(rows) // 2 :] if len(row.fields) == size]
    typed = [
        column
        for column in range(size)
        if 2 * sum(looks_typed(row[column]) for row in body)
        > sum(row[column] not in MISSING for row in body)
    ]

    def is_data(fields: list[str]) -> bool:
        given = [
            fields[column]
            for column in typed
            if column < len(fields) and fields[column] not in MISSING
        ]
        return len(fields) >= size and bool(given) and all(map(looks_typed, given))

    def fitness(row: _Row) -> tuple[bool, bool, int]:
        filled = [field for field in row.fields if field]
        return size - 1 <= len(row.fields), not any(map(looks_typed, filled)), len(filled)

    def names_all(row: _Row) -> bool:
        return fitness(row) == (True, True, size)

    # Notes above the header can look like data, as "Exported,2024-01-31" does.
    start = next((i for i, row in enumerate(rows[:10]) if names_all(row) and size > 1), 0)
    if sum(is_data(row.fields) for row in rows[:start]) > 2:
        start = 0
    first = next((i for i in range(start, len(rows)) if is_data(rows[i].fields)), len(rows))
    above = rows[:first]
    if not above or (size > 2 and max(map(fitness, above))[2] == 1 and first < len(rows)):
        _check_headless(rows[first], typed)
        return None, first
    # Of equally fit rows, the first after the last blank line. One column has only that to go by.
    gaps = [i for i in range(1, len(above)) if above[i].first_line > above[i - 1].last_line + 1]
    fittest = max(map(fitness, above))
    equals = [i for i, row in enumerate(above) if fitness(row) == fittest]
    after_gap = [i for i in equals if typed and gaps and i >= gaps[-1]]
    place = (after_gap or equals)[0]
    if size == 1 and typed:
        place = max(i for i in equals if i == equals[0] or not _is_spoilt_value(above[i].fields[0]))
    units = size > 1 and place + 2 == first < len(rows) and _is_units(rows[place + 1].fields, typed)
    return rows[place], place + 1 + units


def _is_spoilt_value(field: str) -> bool:
    return field in _BLANK or bool(re.search(r"\d[.,\uff0e]\d|\s\d+$", field))


def _is_units(fields: list[str], typed: list[int]) -> bool:
    """Whether a row under the header holds words, and no numbers, where numbers belong."""
    given = [fields[column] for column in typed if column < len(fields)]
    return not any(map(looks_typed, given)) and not _BLANK.issuperset(given)


def _check_headless(row: _Row, typed: list[int]) -> None:
    """Years, or pandas' 0, 1, 2, make a header that looks like data."""
    fields = [row.fields[column] for column in typed if row.fields[column]]
    if all(field.isdigit() for field in fields):
        numbers = [int(field) for field in fields]
        counted = len(numbers) > 1 and numbers == list(range(len(numbers)))
        if (
            counted
            or all(1800 <= number <= 2100 for number in numbers)
            or len(typed) < len(row.fields)
        ):
            raise AmbiguousError(
                f"line {row.first_line} may be the header or a row of data. Say which with "
                f"header={row.first_line} or header=0 (--header)."
            )


def _check_code_page(head: bytes, names: list[str]) -> None:
    """Western text seldom has three accented letters in a row; other code pages read so."""
    try:
        decode(head, "utf-8")
    except UnicodeDecodeError:
        if odd := next(
            (name for name in names if re.search(r"[^\x00-\x7f]{3}|[\xa1-\xbf]{2}|\ufffd", name)),
            None,
        ):
            raise AmbiguousError(
                f"it is not UTF-8, and read as Windows-1252 it names a column {odd!r}. Name its "
                "code page with encoding= (--encoding)."
            ) from None


def _names(header: list[str], rows: list[_Row]) -> tuple[list[str], int]:
    """The columns' names, and the fields in a row, which a closing separator makes one more."""
    size = Counter(len(row.fields) for row in rows).most_common(1)[0][0] if rows else len(header)
    names = list(header)
    if (
        names
        and len(names) == size - 1
        and any(row.fields[-1] for row in rows if len(row.fields) == size)
    ):
        names.insert(0, "")  # R writes row names without a heading
    names += [""] * (size - len(names))
    while (
        len(names) > 1
        and not names[-1]
        and not any(any(row.fields[len(names) - 1 :]) for row in rows)
    ):
        names.pop()
    named = unique_names([name or f"column_{place}" for place, name in enumerate(names, 1)])
    return named, max(size, len(named))
