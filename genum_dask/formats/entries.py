"""The entries of a scan, as records and the pieces of bytes to which those refer."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import msgspec
import pyarrow as pa

from ..count.packing import Packed, check_record, pack
from ..count.sketch import Sketch, pack_registers, unpack_registers
from ..count.text_counts import Rest, TextCounts, Withheld
from ..tables.column_stats import ColumnStats
from ..tables.entries import Numbers, Other
from ..values.reasons import Cause, Reason
from .archive import Member
from .histogram_json import decode_histogram

AddPiece = Callable[[bytes], int]  # This keeps some bytes, and gives their number.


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


def encode_other(entry: Other, add: AddPiece) -> dict[str, Any]:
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


def decode_other(record: dict[str, Any], read: Member) -> Other:
    cause, *details = record["reason"]
    other = Other(**record)._replace(reason=Reason(Cause[cause], tuple(details)))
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
