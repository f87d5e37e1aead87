"""The columns of some rows as two members: all their counts, and an index into those."""

import functools
import itertools
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

import msgspec
import pyarrow as pa

from ...count.packing import Packed, check_record, pack
from ...count.sketch import Sketch, pack_registers, unpack_registers
from ...count.text_counts import Rest, TextCounts, Withheld
from ...tables.column_stats import ColumnStats
from ...tables.entries import Entry, Numbers, Unbinned
from ...tables.lazy import LazyMapping
from ...tables.table_stats import TableStats
from ...values.reasons import Cause, Reason
from ..archive import Member, as_format_error
from ..histogram_json import decode_histogram, encode_histogram
from .manifest import FORMAT, Manifest, PendingWrite, Record

T = TypeVar("T")
AddPiece = Callable[[bytes], int]  # This keeps some bytes, and gives their number.


class StoredEntries(LazyMapping[Entry]):
    """It is stored again by the names of its members, without being read."""

    def __init__(self, manifest: Manifest, record: Record) -> None:
        self.manifest, self.names = manifest, {part: record[part] for part in ("index", "counts")}
        super().__init__(functools.partial(_read, manifest, self.names, decode_numbers))


def members_of(records: list[Record]) -> list[str]:
    return [record[part] for record in records for part in ("index", "counts")]


def add_entries(entries: Mapping[str, Entry], pending: PendingWrite) -> Record:
    if not isinstance(entries, StoredEntries):
        return _add(entries, {}, pending)
    for name in entries.names.values():
        pending.members.setdefault(name, functools.partial(entries.manifest.read, name))
    return entries.names


def add_columns(table: TableStats, pending: PendingWrite) -> Record:
    """The fits are in the index, so a table and its only segment share their counts."""
    fits = {
        name: {
            "quantiles": column.order_statistics,
            "histogram": encode_histogram(column.histogram),
        }
        for name, column in table.columns.items()
    }
    return _add(table.entries(), fits, pending)


def read_columns(manifest: Manifest, record: Record) -> TableStats:
    found = _read(manifest, record, decode_column)
    columns = {name: each for name, each in found.items() if isinstance(each, ColumnStats)}
    others = {name: each for name, each in found.items() if isinstance(each, Unbinned)}
    return TableStats(record["rows"], columns, others)


def _add(entries: Mapping[str, Entry], fits: dict[str, Record], pending: PendingWrite) -> Record:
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
    return {"index": pending.add_json(index), "counts": pending.add(b"".join(pieces))}


def _read(
    manifest: Manifest, record: Record, decode: Callable[[Record, Member], T]
) -> dict[str, T | Unbinned]:
    """`decode` takes the columns that are binned."""
    index, counts = manifest.read_json(record["index"]), manifest.read(record["counts"])
    with as_format_error(manifest.subject, FORMAT, OSError):
        ends = itertools.accumulate(index["sizes"], initial=0)
        piece = [counts[start:stop] for start, stop in itertools.pairwise(ends)].__getitem__
        return {
            name: decode(column, piece) if "summary" in column else decode_other(column, piece)
            for name, column in index["columns"].items()
        }


def encode_numbers(entry: Numbers, add: AddPiece) -> dict[str, Any]:
    cells, sketch = entry.packed()
    assert isinstance(cells, Packed)
    record = {"member": add(cells.cells), "summary": cells.record}
    if sketch:
        sums = [f"{part.numerator:x}/{part.denominator:x}" for part in sketch[:2]]
        record["sketch"] = {"sums": sums, "registers": add(pack_registers(sketch.registers))}
    return record


def decode_numbers(record: dict[str, Any], read: Member) -> Numbers:
    check_record(record["summary"])
    cells = Packed(record["summary"], read(record["member"]))
    if "sketch" not in record:
        return Numbers(cells)
    total, squares = (
        Fraction(*(int(x, 16) for x in part.split("/"))) for part in record["sketch"]["sums"]
    )
    return Numbers(
        cells, Sketch(total, squares, unpack_registers(read(record["sketch"]["registers"])))
    )


def decode_column(record: dict[str, Any], read: Member) -> ColumnStats:
    cells, sketch = decode_numbers(record, read)
    assert isinstance(cells, Packed)
    fit = decode_histogram(record["histogram"])
    return ColumnStats(cells, tuple(record["quantiles"]), sketch, fit)


def encode_reason(reason: Reason) -> list[str]:
    return [reason.cause.name, *reason.details]


def encode_other(entry: Unbinned, add: AddPiece) -> dict[str, Any]:
    record: dict[str, Any] = entry._asdict() | {"reason": encode_reason(entry.reason)}
    if entry.text is not None:
        values, counts, rest = entry.text
        batch, sink = pa.record_batch({"value": values, "count": counts}), pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
            writer.write_batch(batch)
        record["text"] = {"member": add(sink.getvalue().to_pybytes())}
        if rest:
            record["text"]["rest"] = {
                "error": rest.error,
                "registers": add(rest.registers),
                "lengths": encode_numbers(Numbers(pack(rest.lengths)), add),
                "kinds": sorted(rest.kinds),
                "shapes": encode_numbers(Numbers(pack(rest.shapes)), add),
                "withheld": rest.withheld,
            }
    return record


def decode_other(record: dict[str, Any], read: Member) -> Unbinned:
    cause, *details = record["reason"]
    other = Unbinned(**record)._replace(reason=Reason(Cause[cause], tuple(details)))
    if (text := record["text"]) is None:
        return other
    values, counts = pa.ipc.open_stream(read(text["member"])).read_next_batch().columns
    values.cast(pa.large_binary()).validate(full=True)
    rest = None
    if found := text.get("rest"):
        lengths = decode_numbers(found["lengths"], read).counts
        unpack_registers(registers := read(found["registers"]))  # Damage must show now.
        rest = Rest(found["error"], registers, lengths, frozenset(found["kinds"]))
        if "shapes" in found:  # Versions before 5 have none.
            withheld = msgspec.convert(found["withheld"], Withheld | None)
            rest = rest._replace(
                shapes=decode_numbers(found["shapes"], read).counts, withheld=withheld
            )
    return other._replace(text=TextCounts(values, counts.to_numpy(), rest))
