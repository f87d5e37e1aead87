"""The file formats, and how a file's name or first bytes tell which it has."""

import posixpath
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ..batch import Batch
from ..read_request import ReadRequest
from ..storage.files import Opened
from . import ipc, json_lines, lines, orc
from .csv import reader as csv
from .parquet import reader

# Files are read by rank. One that shares no column with the ranks above is taken for a note.
COLUMNAR, RECORDS, TEXT, NOTE = range(4)


class Format(NamedTuple):
    name: str
    extensions: tuple[str, ...]
    magic: bytes | None  # a pattern of its first bytes
    rank: int
    read: Callable[[Opened, ReadRequest], Iterator[Batch]]
    # This reads what every part of a split file needs.
    prefetch_head: Callable[[Any], None] | None = None


PARQUET = Format(
    "Parquet", ("parquet", "parq", "pq"), rb"PAR1", COLUMNAR, reader.read, reader.prefetch_head
)
PLAIN_TEXT = Format("CSV", ("txt", "dat", "tbl"), None, TEXT, csv.read, lines.prefetch_head)
JSON = Format(
    "JSON",
    ("json", "jsonl", "ndjson"),
    rb'\s*\[?\s*\{\s*"',
    RECORDS,
    json_lines.read,
    lines.prefetch_head,
)
FORMATS = [
    PARQUET,
    Format("ORC", ("orc",), rb"ORC.{0,4}[\0-\x08\x11]", COLUMNAR, orc.read),
    Format("Arrow", ("arrow", "arrows", "feather", "ipc"), rb"ARROW1|\xff{4}", COLUMNAR, ipc.read),
    Format("CSV", ("csv", "tsv", "psv"), None, RECORDS, csv.read, lines.prefetch_head),
    JSON,
    PLAIN_TEXT,
]

LOG = "log"  # This stands for the logs of Delta and Iceberg, with their deletes and name mappings.
# Raise a version when a fix makes that reader count some file otherwise. Each stored segment
# records the versions that read it, and an update reads those of a lower one again.
READER_VERSIONS = {"Parquet": 3, "ORC": 3, "Arrow": 3, "CSV": 4, "JSON": 4, LOG: 3}

KNOWN = "The formats that are read are Parquet, ORC, Arrow IPC, CSV and JSON Lines."
_COMPRESSED = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd|lz4)$")
_NOTES = re.compile(r"(readme|licen[cs]e|notice|changelog|manifest|metadata|schema|notes?)(\b|_)")
# An export puts these after the prefix that its data files have too, as in `sales_manifest`.
_DESCRIPTIONS = re.compile(r".(manifest|metadata|schema)(\.\w+)*$")
STORED, _NO_DATA = "a stored profile or summary", "not a data file"
_UNREAD = {
    "an Avro file, which is not read": "avro",
    "a spreadsheet, which is not read": "xls xlsx xlsm xlsb ods",
    STORED: "gdp gds",
    _NO_DATA: "md rst pdf html htm png jpg jpeg gif docx py ipynb sql sh yaml yml toml",
}
_REASONS = {end: f"is {reason}" for reason, ends in _UNREAD.items() for end in ends.split()}


def extension(path: str) -> str:
    """Less that of its compression. A number, as in `dump.20240131`, is none."""
    end = posixpath.splitext(_COMPRESSED.sub("", _base(path)))[1][1:]
    return end if end[:1].isalpha() and end != "c000" else ""


def by_name(path: str) -> Format | None:
    end = extension(path)
    return next((format for format in FORMATS if end in format.extensions), None)


def by_magic(head: bytes) -> Format | None:
    return next((f for f in FORMATS if f.magic and re.match(f.magic, head, re.DOTALL)), None)


def why_unread(path: str) -> str | None:
    """The reason to pass a file over without opening it."""
    return _REASONS.get(extension(path))


def may_hold_rows(path: str) -> bool:
    """Whether its name leaves open that a file which was ignored is part of the table."""
    return rank(path) != NOTE and why_unread(path) not in (f"is {STORED}", f"is {_NO_DATA}")


def may_be_csv(path: str) -> bool:
    format = by_name(path)
    return rank(path) != NOTE and (format is None or format.read is csv.read)


def is_compressed(path: str) -> bool:
    return bool(_COMPRESSED.search(_base(path))) or extension(path) == "zip"


def rank(path: str) -> int:
    """A file whose name does not tell its format ranks first, and is deferred if it is text."""
    format = by_name(path)
    if format and format.rank == COLUMNAR:
        return COLUMNAR
    if _NOTES.match(_base(path)) or _DESCRIPTIONS.search(_base(path)):
        return NOTE
    if extension(path) == "json":  # Such a file is as often a description of the data as the data.
        return TEXT
    if format:
        return format.rank
    return RECORDS if extension(path) == "zip" else COLUMNAR


def is_data_name(path: str) -> bool:
    """Whether the name is surely that of data. Results are written as JSON too."""
    named = by_name(path.removesuffix(".zip"))
    return named not in (None, PLAIN_TEXT) and extension(path) != "json"


def _base(path: str) -> str:
    return posixpath.basename(path.partition("?")[0] if "://" in path else path).lower()
