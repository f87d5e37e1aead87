"""Works out from the head of a CSV file how it was saved: separator, header and names."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...csv_options import AmbiguousError, CsvOptions, Heading
from ...fields import unique_names
from ..lines import ENCODING_ADVICE, Text, count_lines
from .escapes import Escapes
from .header import Row, find_header, typed_columns
from .missing_words import missing_words
from .parsing import looks_typed, shape
from .quotes import Quoting, quoting_for, requoted, unescape

# Of two separators that fit, the earlier is less likely to occur inside a value.
_SEPARATORS = "\x01\t;|,"
_NO_SEPARATOR = "\x1f"
_LINES = 300  # So many lines reach past titles and notes.
_FIELDS = 20_000  # The first lines of a wide file are enough once they have so many fields.
_QUOTED = re.compile(rf'(?<![^\r\n {_SEPARATORS}])"(?:[^"]|"")*+"(?![^\r\n {_SEPARATORS}])')


class Dialect(NamedTuple):
    separator: str
    skip: int  # the lines before the first row of data
    names: list[str]
    fields: int
    header: list[str]  # The header is kept as it is spelt, to know it if it comes again.
    typed: list[int]  # the columns of numbers or dates, as far as the head shows
    quoting: Quoting
    missing: tuple[str, ...]  # the words for a missing value
    heading: Heading | None = None
    notes: tuple[str, ...] = ()  # The notes tell what was guessed and is easily wrong.


def find_dialect(source: Text, options: CsvOptions, first_names: Sequence[str] = ()) -> Dialect:
    """`first_names` are those of the first file, where it alone has a header."""
    lines = _first_lines(source, options)
    separator = options.separator
    if lines and (declared := re.fullmatch(r'"?sep=([ -~\t])"?\s*', lines[0])):
        separator, lines[0] = separator or declared[1], "\n"
    if separator is None:
        separator = _find_separator(lines[max((options.header_line or 1) - 1, 0) :], options.quote)
    if options.escape is None:
        data = "".join(lines).encode()
        Escapes(options.separator).check_none(
            data, separator, lambda at: count_lines(data[:at]) + 1
        )
    quoting, missing = quoting_for(separator, options.quote), missing_words(options)
    lines = _lines(requoted("".join(lines).encode(), quoting).decode())
    rows = [row for row in _rows(lines, separator) if any(row.fields)]
    if options.missing:  # Those words must not be taken for a header's.
        rows = [
            _with_gaps(row, options.missing) if index else row for index, row in enumerate(rows)
        ]
    if not rows:
        return Dialect(separator, len(lines), [], 0, [], [], quoting, missing)
    header, first = _header_of(rows, options, first_names)
    spelt = header.fields if header else []
    skip = rows[first - 1].last_line if header else rows[first].first_line - 1
    notes = []
    if header and header is not rows[first - 1]:
        notes.append(f"took line {skip} for units")
    names, fields = _names(spelt, rows[first:])
    if _has_row_names(spelt, rows[first:]):
        notes.append(
            "its header is one field shorter than its rows, so their first field was taken for "
            f"row names, as {names[0]!r}. If the last heading is the one that is missing, add it"
        )
    if first_names and not header:
        names = _under(first_names, len(names), fields)
    typed = list(typed_columns([row.fields for row in rows[first : first + 30]], len(names)))
    is_sure = options.header is not None or bool(header and typed)
    heading = Heading(tuple(names), fields, is_sure)
    return Dialect(
        separator, skip, names, fields, spelt, typed, quoting, missing, heading, tuple(notes)
    )


def _first_lines(source: Text, options: CsvOptions) -> list[str]:
    start = source.head[:2000] if source.bytewise else b""
    if len(re.findall(rb"[\x00\x02-\x08]", start)) > 2 + len(start) / 200:
        raise ValueError(f"it is neither Parquet nor UTF-8 text. {ENCODING_ADVICE}")
    data = source.decoded_head().encode()
    if options.escape:
        data = Escapes(options.separator).hidden(data)
    text = (data if options.quote == "" else unescape(data)).decode()
    lines = _lines(text.rstrip("\x1a"))
    if not source.whole and len(lines) > 1:
        lines.pop()  # The head may end within it.
    return lines[: _LINES + (options.header_line or 0)]


def _header_of(
    rows: list[Row], options: CsvOptions, first_names: Sequence[str]
) -> tuple[Row | None, int]:
    """The header, if there is one, and the index of the first row of data."""
    line = options.header
    if line == "first":
        return _header_of_a_part(rows, first_names)
    if line is None:
        return find_header(rows)
    if line == 0:
        return None, 0
    for index, row in enumerate(rows):
        if row.first_line == line:
            return row, index + 1
    raise AmbiguousError(f"line {line} is empty, so it cannot be the header.")


def _header_of_a_part(rows: list[Row], first_names: Sequence[str]) -> tuple[Row | None, int]:
    """The first file has a header. Any other has one only if it is that very header."""
    try:
        header, first = find_header(rows)
    except AmbiguousError:
        header, first = rows[0], 1
    if not first_names and header is None:
        raise AmbiguousError("header is 'first', but this first file starts with a row of data.")
    if header and (not first_names or _names(header.fields, rows[first:])[0] == list(first_names)):
        return header, first
    return None, 0


def _under(names: Sequence[str], filled: int, fields: int) -> list[str]:
    """The names of the first file, for one whose rows have so many fields, and so many filled."""
    if not filled <= len(names) <= fields:
        raise ValueError(f"its rows have {fields} fields, but the first file names {len(names)}")
    return list(names)


def _lines(text: str) -> list[str]:
    return io.StringIO(text, newline="").readlines()


def _with_gaps(row: Row, missing: Sequence[str]) -> Row:
    return row._replace(fields=["NA" if field in missing else field for field in row.fields])


def _rows(lines: list[str], separator: str) -> list[Row]:
    # The module refuses fields of over 128 kB, and the shape of one shows in its start.
    long = re.compile(rf'([^"\r\n{re.escape(separator)}]{{200}})[^"\r\n{re.escape(separator)}]+')
    short = (long.sub(r"\1", line) if len(line) > 10_000 else line for line in lines)
    short = (line.strip(" \r\n") + "\n" if separator == " " else line for line in short)
    reader = csv.reader(short, delimiter=separator, skipinitialspace=True)
    rows, done, seen = list[Row](), 0, 0
    try:
        for fields in reader:
            rows.append(Row([field.strip() for field in fields], done + 1, reader.line_num))
            done, seen = reader.line_num, seen + len(fields)
            if seen > _FIELDS and len(rows) > 20:
                break
    except csv.Error:  # A field is past that limit even so, and the rows so far must do.
        if not rows:
            raise ValueError("its first line cannot be split into fields") from None
    return rows


def _find_separator(lines: list[str], quote: str | None) -> str:
    """The one that gives the most rows one and the same number of fields, outside quotes."""
    text = "".join(lines) if quote == "" else _QUOTED.sub("q", "".join(lines))
    bare = [line for line in re.split(r"[\r\n]+", text) if line.strip()]
    best, most = _NO_SEPARATOR, 0
    for separator in _SEPARATORS:
        rows = [line for line in bare if line.strip(separator + " ")]
        counts = [line.count(separator) for line in rows]
        sizes = Counter(filter(None, counts))
        if not sizes:
            continue
        size, agreeing = sizes.most_common(1)[0]
        first = counts.index(size)
        # One column of numbers, split at their commas, has a header of one field.
        if (
            separator == ","
            and not counts[0]
            and all(
                looks_typed(line.strip()) and "." not in line.rpartition(",")[0]
                for line in rows[first:]
            )
        ):
            continue
        common = 2 * sizes.total() > len(rows) - first and (sizes.total() > 1 or len(rows) < 3)
        if agreeing > most and common:
            best, most = separator, agreeing
    return " " if not most and _is_spaced(bare) else best


def _is_spaced(lines: list[str]) -> bool:
    """Whether every line has the same number of words, and some column always holds a number."""
    rows = [line.split() for line in lines if not line.startswith("#")]
    if len(rows) < 2 or len({len(row) for row in rows}) > 1 or len(rows[0]) < 2:
        return False
    whole = " ".join(rows[-1])
    if (shape(whole) != "word" and "word" in map(shape, rows[-1])) or (
        re.search(r"\d[-/:]\d", whole) and shape(whole) == "date"
    ):
        return False  # It is one value, such as "12 %" or "3 May 2024".
    return any(all(shape(row[i]) != "word" for row in rows[1:]) for i in range(len(rows[0])))


def _usual_size(header: list[str], rows: list[Row]) -> int:
    return Counter(len(row.fields) for row in rows).most_common(1)[0][0] if rows else len(header)


def _has_row_names(header: list[str], rows: list[Row]) -> bool:
    """R writes them without a heading."""
    size = _usual_size(header, rows)
    filled = any(row.fields[-1] for row in rows if len(row.fields) == size)
    return bool(header) and len(header) == size - 1 and filled


def _names(header: list[str], rows: list[Row]) -> tuple[list[str], int]:
    """The columns' names, and the fields in a row, which a closing separator makes one more."""
    size, names = _usual_size(header, rows), list(header)
    if _has_row_names(header, rows):
        names.insert(0, "")
    names += [""] * (size - len(names))
    while (
        len(names) > 1
        and not names[-1]
        and not any(any(row.fields[len(names) - 1 :]) for row in rows)
    ):
        names.pop()
    named = unique_names([name or f"column_{index}" for index, name in enumerate(names, 1)])
    return named, max(size, len(named))
