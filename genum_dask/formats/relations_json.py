"""What `relate` finds as strict JSON. docs/formats.md describes the format."""

from typing import Any

import msgspec

from ..relations.records import RelationsRecord
from .archive import FormatError, check_header

_FORMAT, _VERSION = "genum_dask.relations", 1


def encode_relations(record: RelationsRecord) -> dict[str, Any]:
    return {"format": _FORMAT, "version": _VERSION, **msgspec.to_builtins(record)}


def decode_relations(record: Any) -> RelationsRecord:
    check_header(record, _FORMAT, _VERSION, "This JSON")
    try:
        return msgspec.convert(record, RelationsRecord)
    except msgspec.ValidationError as error:
        raise FormatError(f"The JSON of these relations is damaged: {error}") from None
