"""The columns of some rows as two members: all their counts, and an index into those."""

import functools
import itertools
from collections.abc import Callable, Mapping
from typing import TypeVar

from ..tables.column_stats import ColumnStats
from ..tables.entries import Entry, Numbers, Other
from ..tables.lazy import Deferred
from ..tables.table_stats import TableStats
from .archive import Member, blaming
from .entries import decode_column, decode_numbers, decode_other, encode_numbers, encode_other
from .histogram_json import encode_histogram
from .members import FORMAT, Draft, Manifest, Record

T = TypeVar("T")


class StoredEntries(Deferred[Entry]):
    """It is stored again by the names of its members, without being read."""

    def __init__(self, manifest: Manifest, record: Record) -> None:
        self.manifest, self.names = manifest, {part: record[part] for part in ("index", "counts")}
        super().__init__(functools.partial(_read, manifest, self.names, decode_numbers))


def members_of(records: list[Record]) -> list[str]:
    return [record[part] for record in records for part in ("index", "counts")]


def add_entries(entries: Mapping[str, Entry], draft: Draft) -> Record:
    if not isinstance(entries, StoredEntries):
        return _add(entries, {}, draft)
    for name in entries.names.values():
        draft.members.setdefault(name, functools.partial(entries.manifest.read, name))
    return entries.names


def add_columns(table: TableStats, draft: Draft) -> Record:
    """The fits are in the index, so a table and its only segment share their counts."""
    fits = {
        name: {"quantiles": column.marks, "histogram": encode_histogram(column.histogram)}
        for name, column in table.columns.items()
    }
    return _add(table.entries(), fits, draft)


def read_columns(manifest: Manifest, record: Record) -> TableStats:
    found = _read(manifest, record, decode_column)
    columns = {name: each for name, each in found.items() if isinstance(each, ColumnStats)}
    others = {name: each for name, each in found.items() if isinstance(each, Other)}
    return TableStats(record["rows"], columns, others)


def _add(entries: Mapping[str, Entry], fits: dict[str, Record], draft: Draft) -> Record:
    pieces: list[bytes] = []

    def add_piece(piece: bytes) -> int:
        pieces.append(piece)
        return len(pieces) - 1

    columns: Record = dict.fromkeys(entries)
    for name in sorted(entries):  # The order of the columns must not change the counts' name.
        entry = entries[name]
        if isinstance(entry, Numbers):
            columns[name] = encode_numbers(entry, add_piece) | fits.get(name, {})
        else:
            columns[name] = encode_other(entry, add_piece)
    index = {"columns": columns, "sizes": [len(piece) for piece in pieces]}
    return {"index": draft.add_json(index), "counts": draft.add(b"".join(pieces))}


def _read(
    manifest: Manifest, record: Record, decode: Callable[[Record, Member], T]
) -> dict[str, T | Other]:
    """`decode` takes the columns that are binned."""
    index, counts = manifest.read_json(record["index"]), manifest.read(record["counts"])
    with blaming(manifest.subject, FORMAT, OSError):
        ends = itertools.accumulate(index["sizes"], initial=0)
        piece = [counts[start:stop] for start, stop in itertools.pairwise(ends)].__getitem__
        return {
            name: decode(column, piece) if "summary" in column else decode_other(column, piece)
            for name, column in index["columns"].items()
        }
