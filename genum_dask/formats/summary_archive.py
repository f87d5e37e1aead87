"""A summary as bytes. See docs/formats.md."""

from typing import Any

from ..count.counts import Counts
from ..count.packing import Packed, check_record, pack, unpack
from .archive import Member, build_archive, open_archive

_FORMAT, _VERSION = "genum_dask.summary", 1
_CELLS = "cells.zst"


def to_bytes(counts: Counts) -> bytes:
    record, cells = pack(counts)
    return build_archive(_FORMAT, _VERSION, record, {_CELLS: cells})


def from_bytes(content: bytes, subject: str = "This summary") -> Counts:
    return open_archive(content, subject, _FORMAT, _VERSION, _decode)


def _decode(record: dict[str, Any], read: Member) -> Counts:
    check_record(record)
    return unpack(Packed(record, read(_CELLS)))
