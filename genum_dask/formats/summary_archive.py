"""A summary as bytes. See docs/formats.md."""

import io
import json
import zipfile

from ..count.packing import Packed, check_record, pack, unpack
from ..count.summary import SummaryRecord
from ..sources.storage.layouts import MANIFEST
from .archive import as_format_error, check_header, zipped

_FORMAT, _VERSION = "genum_dask.summary", 1
_CELLS = "cells.zst"


def to_bytes(counts: SummaryRecord) -> bytes:
    record, cells = pack(counts)
    manifest = json.dumps({"format": _FORMAT, "version": _VERSION, **record}, allow_nan=False)
    return zipped(manifest.encode(), [(_CELLS, cells)])


def from_bytes(content: bytes, subject: str = "This summary") -> SummaryRecord:
    with (
        as_format_error(subject, _FORMAT, OSError),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
    ):
        record = json.loads(archive.read(MANIFEST))
        check_header(record, _FORMAT, _VERSION, subject)
        check_record(record)
        return unpack(Packed(record, archive.read(_CELLS)))
