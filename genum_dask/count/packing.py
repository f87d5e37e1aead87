"""Counts in the compact form in which they are stored. See docs/formats.md."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..kernels.cells import COUNT, EXACT, HIGH, LOW
from ..kernels.jit import Bytes, Ints
from ..values.types import INT_MAX, decode_type, encode_type
from .summary import SummaryRecord
from .tally import Tally

_FEW_CELLS = 2000  # With more cells, a copy plane by plane is quicker than NumPy's transposition.


class Packed(NamedTuple):
    """A summary as it is stored, in about half of the memory."""

    record: dict[str, Any]
    cells: bytes


def pack(summary: SummaryRecord) -> Packed:
    table = summary.tally.table
    fields = np.empty((3, len(table)), "<i8")
    fields[LOW] = table[:, LOW]
    fields[LOW, 1:] -= table[:-1, HIGH]
    fields[HIGH] = table[:, HIGH] - table[:, LOW]
    fields[COUNT] = table[:, COUNT]
    planes = fields.view(np.uint8).reshape(3, len(table), 8).transpose(0, 2, 1).copy()
    record = {
        "name": summary.name,
        "type": encode_type(summary.type),
        "cells": len(table),
        "shift": summary.tally.shift,
        "max_cells": summary.max_cells,
        "n": summary.n,
        "n_missing": summary.n_missing,
        "n_infinite": summary.n_infinite,
        "n_outside": summary.n_outside,
        "range": list(summary.limits),
        "fences": list(summary.fences),
    }
    return Packed(record, pa.compress(planes.reshape(-1), "zstd", asbytes=True))


def unpack(packed: Packed) -> SummaryRecord:
    """A profile's cells stay packed until they are used, so damage may show only here."""
    try:
        return _unpack(packed)
    except (OSError, pa.ArrowException, LookupError, TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"a stored summary is damaged: {error}") from None


def check_record(record: dict[str, Any]) -> None:
    """Raises if the record cannot be that of a summary."""
    decode_type(record["type"])
    for field in ("cells", "n", "n_missing", "n_infinite", "n_outside"):
        if type(record[field]) is not int or not 0 <= record[field] <= INT_MAX:
            raise ValueError(f"{field} is no count")
    if type(record["shift"]) is not int or not EXACT <= record["shift"] < 64:
        raise ValueError("its shift is out of range")
    max_cells = record["max_cells"]
    if max_cells is not None and (type(max_cells) is not int or max_cells < record["cells"]):
        raise ValueError("it has more cells than it may have")
    for low, high in (record["range"], record["fences"]):
        if not (isinstance(low, int | float | None) and isinstance(high, int | float | None)):
            raise ValueError("its range is not of numbers")


def _unpack(packed: Packed) -> SummaryRecord:
    record, size = packed.record, packed.record["cells"]
    planes = np.frombuffer(pa.decompress(packed.cells, 24 * size, "zstd"), np.uint8)
    fields = _from_planes(planes.reshape(3, 8, size))
    table = np.empty((size, 3), np.int64)
    table[:, HIGH] = np.cumsum(fields[LOW] + fields[HIGH])
    table[:, LOW] = table[:, HIGH] - fields[HIGH]
    table[:, COUNT] = fields[COUNT]
    ordered = (table[1:, LOW] > table[:-1, HIGH]).all() and (table[:, LOW] <= table[:, HIGH]).all()
    counted = (fields[COUNT] > 0).all() and fields[COUNT].sum() == record["n"]
    if not (ordered and counted):
        raise ValueError("its cells do not match its manifest")
    return SummaryRecord(
        decode_type(record["type"]),
        Tally(table, record["shift"]),
        n=int(record["n"]),
        n_missing=int(record["n_missing"]),
        n_infinite=int(record["n_infinite"]),
        n_outside=int(record["n_outside"]),
        max_cells=record["max_cells"],
        name=record["name"],
        limits=tuple(record["range"]),
        fences=tuple(record["fences"]),
    )


def _from_planes(planes: Bytes) -> Ints:
    size = planes.shape[-1]
    if size < _FEW_CELLS:
        return planes.transpose(0, 2, 1).copy().view("<i8").reshape(3, size)
    digits = np.zeros((3, size, 8), np.uint8)
    for at, plane in enumerate(planes.reshape(24, size)):
        if plane.max(initial=0):  # Half of them are zero.
            digits[at // 8, :, at % 8] = plane
    return digits.view("<i8").reshape(3, size)
