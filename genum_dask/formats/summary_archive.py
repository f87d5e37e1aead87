"""A summary as bytes. See docs/formats.md."""

from ..count.counts import Counts
from ..count.packing import Packed, pack, unpack
from .archive import build_archive, open_archive

_FORMAT, _VERSION = "genum_dask.summary", 1
_CELLS = "cells.zst"


def to_bytes(counts: Counts) -> bytes:
    record, cells = pack(counts)
    return build_archive(_FORMAT, _VERSION, record, {_CELLS: cells})


def from_bytes(content: bytes, subject: str = "This summary") -> Counts:
    return open_archive(
        content,
        subject,
        _FORMAT,
        _VERSION,
        lambda record, read: unpack(Packed(record, read(_CELLS))),
    )
