"""The entries of a scan, as records of a manifest and members of an archive."""

from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from ..count.packing import Packed, check_record, pack
from ..count.sketch import Sketch
from ..count.text import Rest, TextCounts
from ..kernels.jit import Bytes
from ..kernels.sketches import REGISTERS
from ..tables.entries import Numbers, Other
from .archive import Member


class Members(dict[str, bytes]):
    """Equal contents are stored once, as those of a total and its only segment are."""

    def __init__(self) -> None:
        self.alike: dict[tuple[int, bytes], str] = {}  # hashing them whole would slow an update

    def add(self, folder: str, content: bytes) -> str:
        outline = len(content), content[:: len(content) // 256 + 1]
        if self.get(self.alike.get(outline, "")) != content:
            self.alike[outline] = f"{folder}/{len(self)}"
            self[self.alike[outline]] = content
        return self.alike[outline]


def encode_numbers(entry: Numbers, members: Members) -> dict[str, Any]:
    cells, sketch = entry.packed()
    assert isinstance(cells, Packed)
    record = {"member": members.add("cells", cells.cells), "summary": cells.record}
    if sketch:
        sums = [f"{part.numerator:x}/{part.denominator:x}" for part in sketch[:2]]
        record["sketch"] = {"sums": sums, "registers": _encode_registers(sketch.registers, members)}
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
        cells, Sketch(total, squares, _decode_registers(record["sketch"]["registers"], read))
    )


def encode_other(entry: Other, members: Members) -> dict[str, Any]:
    record = entry._asdict()
    if entry.text is not None:
        values, counts, rest = entry.text
        batch, sink = pa.record_batch({"value": values, "count": counts}), pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
            writer.write_batch(batch)
        record["text"] = {"member": members.add("text", sink.getvalue().to_pybytes())}
        if rest:
            record["text"]["rest"] = {
                "error": rest.error,
                "registers": _encode_registers(rest.registers, members),
                "lengths": encode_numbers(Numbers(pack(rest.lengths)), members),
                "kinds": sorted(rest.kinds),
            }
    return record


def decode_other(record: dict[str, Any], read: Member) -> Other:
    if (text := record["text"]) is None:
        return Other(**record)
    values, counts = pa.ipc.open_stream(read(text["member"])).read_next_batch().columns
    values.cast(pa.large_binary()).validate(full=True)
    rest = None
    if found := text.get("rest"):
        lengths = decode_numbers(found["lengths"], read).counts
        registers = _decode_registers(found["registers"], read)
        rest = Rest(found["error"], registers, lengths, frozenset(found["kinds"]))
    return Other(**record)._replace(text=TextCounts(values, counts.to_numpy(), rest))


def _encode_registers(registers: Bytes, members: Members) -> str:
    return members.add("registers", pa.compress(registers, "zstd", asbytes=True))


def _decode_registers(member: str, read: Member) -> Bytes:
    return np.frombuffer(pa.decompress(read(member), REGISTERS, "zstd"), np.uint8)
