"""Splits a block of CSV into columns, and tells rows from the other lines that people leave in."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ....values.labels import counted
from ....values.reasons import Reason
from ...csv_options import AmbiguousError, Conventions
from . import parsing
from .dialect import Dialect
from .parsing import clean, shape

_TOTAL = r"(?i)^((grand |sub-? ?)?totals?|sum|summe|gesamt|somme|totale|totaal)\s*:?$"
# A name is unlike a code for no result, such as ND or LOD.
_NAME = r"^(\p{Lu}?\p{Ll}|\p{Lu}[\p{Lu}_ ]{3})"
_SURE_TOTAL = re.compile("(?i)grand|sub")
_AFTER_BLANK = re.compile(rb"(?:\n\r?\n|\r\r|\n[,;|\t ]+\r?\n)(?=[^\r\n])")
# With this type, each distinct text is parsed once.
_CODED = pa.dictionary(pa.int32(), pa.string())
_MOST_FOOTNOTES = 2000  # Footnotes take at most this many bytes.
_TOLERANCE = 1e-3  # A total may differ by this share from the sum, as it is often rounded.


class Block(NamedTuple):
    data: bytes
    dialect: Dialect
    last: bool  # whether the file ends with it
    line: Callable[[int], int]  # the number of the line at an offset
    note: Callable[[str], None]
    # For the last block, this gives the rows of the others.
    earlier: Callable[[], Iterable[list[pa.Array]]]


def split_columns(block: Block, types: list[pa.DataType]) -> list[pa.Array]:
    columns = _typed_columns(block, types) if types else None
    return text_columns(block) if columns is None else columns


def spans_lines(columns: list[pa.Array]) -> bool:
    """Whether some value has a line end in it."""
    for column in columns:
        text = getattr(column, "dictionary", column)
        buffer = text.buffers()[2] if text.type == pa.string() else None
        content = buffer.to_pybytes() if buffer else b""
        if b"\n" in content or b"\r" in content:
            return True
    return False


def _typed_columns(block: Block, types: list[pa.DataType]) -> list[pa.Array] | None:
    """The quick way, for a block of plain rows: Arrow converts them. None for any other block."""
    dialect = block.dialect
    if dialect.separator == " " or dialect.fields == 1 or _has_padded_quotes(block):
        return None
    types = [_CODED if kind == pa.string() else kind for kind in types]
    kinds = dict(enumerate(types + [_CODED] * (dialect.fields - len(types))))
    try:
        columns = _split(block.data, dialect, kinds, None)
    except pa.ArrowInvalid:
        return None
    texts = {
        at: pc.utf8_trim_whitespace(columns[at].dictionary) for at in kinds if kinds[at] == _CODED
    }
    for at, values in texts.items():
        columns[at] = pa.DictionaryArray.from_arrays(columns[at].indices, values, safe=False)
    typed = [column for at, column in enumerate(columns) if at not in texts]
    if all(column.null_count for column in typed) or any(map(_has_total, texts.values())):
        return None  # It may have empty rows.
    return columns[: len(dialect.names)]


def text_columns(block: Block) -> list[pa.Array]:
    """The text of each column, without the lines that are no rows."""
    data, dialect = block.data, block.dialect
    if dialect.fields == 1:  # Here a blank line is no row, but "" is a missing value.
        data = re.sub(rb"(?m)^[ \t]+(?=\r?$)", b"", data)
    if dialect.separator == " ":
        data = re.sub(rb'(?m)("[^"]*")|^ +| +(?= |\r?$)', rb"\1", data)
    elif _has_padded_quotes(block):
        separator = re.escape(dialect.separator.encode())
        data = re.sub(rb'("[^"]*")|(?<=' + separator + rb') +(?=")', rb"\1", data)
    _check_for_second_table(block)
    kinds, misfits = dict.fromkeys(range(dialect.fields), pa.string()), list[Any]()
    columns = _split(data, dialect, kinds, lambda row: misfits.append(row) or "skip")  # type: ignore[func-returns-value]
    if misfits and (rejoined := _with_inner_newlines(data, dialect, kinds)):
        columns, misfits = rejoined, []
    closing = len(misfits) - _closing_lines(block, misfits)
    if short := [row for at, row in enumerate(misfits) if _is_short_row(row, block, at >= closing)]:
        more = _filled_up(short, block, kinds)
        columns = [pa.concat_arrays(pair) for pair in zip(more, columns, strict=True)]
        if (
            block.last
            and not data.endswith((b"\n", b"\r"))
            and data.endswith(short[-1].text.encode())
        ):
            block.note("its last line is short and has no line end, as if it was cut off")
    columns = [pc.utf8_trim_whitespace(column) for column in columns]
    keep = _data_rows(columns, block)
    _check_for_second_header(columns, keep, block)
    return [c if keep.all() else c.filter(keep) for c in columns[: len(dialect.names)]]


def _filled_up(short: list[Any], block: Block, kinds: dict[int, Any]) -> list[pa.Array]:
    """The columns of rows that leave out their last fields."""
    dialect = block.dialect
    gaps = (dialect.separator * (dialect.fields - row.actual_columns) for row in short)
    padded = "".join(f"{row.text}{gap}\n" for row, gap in zip(short, gaps, strict=True))
    try:
        return _split(padded.encode(), dialect, kinds, None)
    except pa.ArrowInvalid:  # The last ends inside quotes, and Arrow's error would quote it.
        raise ValueError(f"a quote in {_line_of(short[-1], block)} is never closed") from None


def _line_of(row: Any, block: Block) -> str:
    found = re.search(rb"(?<![^\r\n])" + re.escape(row.text.encode()) + rb"(?![^\r\n])", block.data)
    return f"line {block.line(found.start())}" if found else "a row"


def _split(data: bytes, dialect: Dialect, kinds: dict[int, Any], on_misfit: Any) -> list[pa.Array]:
    types = {str(at): kind for at, kind in kinds.items()}
    table = csv.read_csv(
        pa.py_buffer(data),
        csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(data) + 1),
        csv.ParseOptions(
            delimiter=dialect.separator, newlines_in_values=True, invalid_row_handler=on_misfit
        ),
        csv.ConvertOptions(column_types=types, null_values=dialect.missing),
    )
    return [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]


def _has_padded_quotes(block: Block) -> bool:
    """Arrow takes a quote only as a field's first byte."""
    return b'"' in block.data and block.dialect.separator.encode() + b' "' in block.data


def _has_total(text: pa.Array) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, _TOTAL)).as_py())


def _check_for_second_table(block: Block) -> None:
    """After a blank line, words where numbers belong, and more rows below them."""
    data, dialect = block.data, block.dialect
    for gap in _AFTER_BLANK.finditer(data) if dialect.fields > 1 else ():
        lines = data[gap.end() : gap.end() + 2**14].decode(errors="replace").splitlines()
        rows = [
            [field.strip(' "') for field in line.split(dialect.separator)] for line in lines[:4]
        ]
        if len(rows[0]) == 1 and len(rows) > 2:  # It is a title.
            rows = rows[1:]
        words = all(shape(field) == "word" for field in rows[0]) and rows[0] != dialect.header
        unlike = len(rows[0]) != dialect.fields or bool(dialect.typed)
        more = len(rows) > 1 and len(rows[1]) == len(rows[0]) > 1 and not lines[0].startswith("#")
        if words and unlike and more and data.count(b'"', 0, gap.end()) % 2 == 0:
            raise _second_table(block, gap.end())


def _check_for_second_header(columns: list[pa.Array], keep: Any, block: Block) -> None:
    """With no blank line before it: distinct words, each the only one in its column of numbers."""
    typed = [columns[at] for at in block.dialect.typed]
    if len(typed) < 2:
        return
    lone = set()
    for column in typed:
        rows = np.flatnonzero(keep & np.asarray(pc.match_substring_regex(column, _NAME)))
        rows = rows[np.asarray(clean(column.take(rows)).is_valid())]
        if len(rows) != 1:
            return
        lone.add(int(rows[0]))
    fields = [column[min(lone)].as_py() for column in columns]
    if len(lone) > 1 or min(lone) + 1 == len(keep) or len(set(fields)) < len(fields):
        return
    pattern = rb"(?<![^\r\n])" + rb"\W*".join(re.escape(f.encode()) for f in ["", *fields])
    if set(map(shape, fields)) == {"word"} and (found := re.search(pattern, block.data)):
        raise _second_table(block, found.start())


def _second_table(block: Block, offset: int) -> ValueError:
    return ValueError(
        f"a second table seems to start at line {block.line(offset)}. "
        "Give each table a file of its own"
    )


def _with_inner_newlines(data: bytes, dialect: Dialect, kinds: dict[int, Any]) -> list[pa.Array]:
    """Where rows end in a bare CR, writers leave a newline in a value unquoted. Empty if not so."""
    if b"\r" not in data or b"\r\n" in data:
        return []
    try:
        columns = _split(data.replace(b"\n", b"\0"), dialect, kinds, None)
    except pa.ArrowInvalid:
        return []
    return [pc.replace_substring(column, "\0", "\n") for column in columns]


def _closing_lines(block: Block, misfits: list[Any]) -> int:
    """How many of the misfits come after the file's last row."""
    lines = filter(None, block.data[-_MOST_FOOTNOTES:].splitlines()[::-1] if block.last else [])
    pairs = zip(lines, reversed(misfits), strict=False)
    return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1].text.encode(), pairs)))


def _is_short_row(row: Any, block: Block, closing: bool) -> bool:
    """Whether a line of the wrong length leaves out its last fields. Raises if it has too many."""
    text, dialect = row.text, block.dialect
    if not text.strip(dialect.separator + ' \t"'):
        return False
    lone = row.actual_columns == 1 and shape(text.strip()) == "word"
    prose = lone and (0 in dialect.typed or bool(re.search(r"[ :]", text.strip())))
    if text.startswith("#") or (prose and closing):
        block.note(
            "took lines that start with # for comments"
            if text[0] == "#"
            else "took its last lines for footnotes"
        )
        return False
    if row.actual_columns < dialect.fields and not (lone and 0 in dialect.typed):
        fields = [field.strip(' "') for field in text.split(dialect.separator)]
        typed = [shape(fields[at]) for at in dialect.typed if at < len(fields)]
        # Otherwise it is another header.
        if set(typed) != {"word"} or set(map(shape, fields)) != {"word"}:
            return True
    raise ValueError(
        f"{_line_of(row, block)} has {counted(row.actual_columns, 'field')}, and not the "
        f"{len(dialect.names)} fields of the header. If the separator or the header was misjudged, "
        "set separator= (--separator) or header= (--header)"
    )


def _data_rows(columns: list[pa.Array], block: Block) -> Any:
    """Leaves out empty rows, the header where it comes again, and rows of totals."""

    def matching(fields: list[str]) -> Any:
        rows = np.ones(len(columns[0]), bool)
        for column, field in zip(columns, fields, strict=False):
            if not (rows := rows & np.asarray(pc.equal(column, field))).any():
                break
        return rows

    header = block.dialect.header
    keep = ~matching([""] * len(columns)) | (len(columns) == 1)
    if "word" in map(shape, header):
        keep &= ~matching(header)
    unlabelled = keep & (len(columns) > 1)  # A row's label is its first field that is filled.
    for at, column in enumerate(columns):
        if not unlabelled.any():
            break
        labelled = np.flatnonzero(unlabelled & np.asarray(pc.match_substring_regex(column, _TOTAL)))
        for row in labelled.tolist():
            label = column[row].as_py()
            alone = len(labelled) == 1 and _sums_up(columns, row, keep, block)
            total = alone or at in block.dialect.typed or bool(_SURE_TOTAL.match(label))
            keep[row] = not total
            block.note(f"{'left out' if total else 'counted'} what is labelled {label!r}")
        unlabelled &= np.asarray(pc.equal(column, ""))
    return keep


def _sums_up(columns: list[pa.Array], row: int, keep: Any, block: Block) -> bool:
    """Whether a row labelled Total holds the sums of the rows above it."""
    closing = block.last and not keep[row + 1 :].any()
    if not closing and np.count_nonzero(keep[:row]) < 2:
        return False
    above = [[column[:row].filter(keep[:row]) for column in columns]]
    blocks = itertools.chain(above, block.earlier()) if closing else above
    return sums_up([column[row : row + 1] for column in columns], blocks, block.dialect.typed)


def sums_up(row: list[pa.Array], above: Iterable[list[pa.Array]], typed: Sequence[int]) -> bool:
    """Whether the row has no number, or some number that is the sum of the rows above."""
    if all(not parsing.clean(row[at]).drop_null() for at in typed):
        return True
    blocks = [[_sums(columns[at]) for at in typed] for columns in above]
    for index, at in enumerate(typed):
        for decimal, total in _sums(row[at]).items():
            parts = [block[index].get(decimal) for block in blocks]
            if None not in parts and total and abs(total - sum(parts)) <= _TOLERANCE * abs(total):  # type: ignore[arg-type]
                return True
    return False


def _sums(text: pa.Array) -> dict[str, float]:
    """The sum under each decimal mark with which the text is numbers."""
    sums = {}
    for decimal in ".,":
        try:
            values = parsing.parse(parsing.clean(text), Conventions(decimal))
        except AmbiguousError:
            continue
        if not isinstance(values, Reason) and not pa.types.is_temporal(values.type):
            sums[decimal] = pc.sum(values.cast(pa.float64(), safe=False), min_count=0).as_py()
    return sums
