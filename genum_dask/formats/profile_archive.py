"""A profile as bytes. See docs/formats.md."""

import dataclasses
from collections.abc import Callable
from typing import Any

from ..count.packing import Packed
from ..sources.csv.dialect import CsvOptions
from ..sources.csv.spellings import Conventions
from ..tables.column import ColumnStats
from ..tables.drift import Drift, compare
from ..tables.scan import Request
from ..tables.table import Origin, TableStats
from .archive import build_archive, open_archive
from .histogram_json import decode_histogram, encode_histogram

_FORMAT, _VERSION = "genum_dask.profile", 1


def to_bytes(profile: TableStats) -> bytes:
    members: dict[str, bytes] = {}

    def encode_column(column: ColumnStats) -> dict[str, Any]:
        member = f"cells/{len(members)}.zst"
        members[member] = column.packed.cells
        return {
            "member": member,
            "summary": column.packed.record,
            "quantiles": column.marks,
            "histogram": encode_histogram(column.histogram),
        }

    def encode(part: TableStats) -> dict[str, Any]:
        return {
            "rows": part.rows,
            "columns": {name: encode_column(column) for name, column in part.columns.items()},
            "skipped": part.skipped,
            "groups": [{"key": key} | encode(group) for key, group in part.groups.items()],
        }

    origin = profile.origin
    record = encode(profile) | {
        "bad_files": profile.bad_files,
        "request": origin.request._asdict(),
        "selection": origin.columns,
        "files": origin.files,
        "csv": dataclasses.asdict(origin.csv),
        "conventions": origin.conventions._asdict(),
    }
    return build_archive(_FORMAT, _VERSION, record, members)


def from_bytes(content: bytes, subject: str = "This profile") -> TableStats:
    return open_archive(content, subject, _FORMAT, _VERSION, _decode_whole)


def _decode_whole(record: dict[str, Any], read: Callable[[str], bytes]) -> TableStats:
    files = record["files"]
    origin = Origin(
        Request(**record["request"]),
        record["selection"],
        None if files is None else {url: (size, stamp) for url, (size, stamp) in files.items()},
        CsvOptions(**record["csv"]),
        Conventions(**record["conventions"]),
    )
    return dataclasses.replace(_decode(record, read), bad_files=record["bad_files"], origin=origin)


def _decode(record: dict[str, Any], read: Callable[[str], bytes]) -> TableStats:
    columns = {
        name: ColumnStats(
            decode_histogram(column["histogram"]),
            Packed(column["summary"], read(column["member"])),
            tuple(column["quantiles"]),
        )
        for name, column in record["columns"].items()
    }
    groups = {group["key"]: _decode(group, read) for group in record["groups"]}
    return TableStats(record["rows"], columns, record["skipped"], groups)


def column_to_bytes(column: ColumnStats) -> bytes:
    return to_bytes(TableStats(column.rows, {"": column}))


def column_from_bytes(content: bytes) -> ColumnStats:
    return from_bytes(content).columns[""]


def drift_to_state(drift: Drift) -> tuple[bytes, bytes]:
    return to_bytes(drift.before), to_bytes(drift.after)


def drift_from_state(state: tuple[bytes, bytes]) -> Drift:
    return compare(from_bytes(state[0]), from_bytes(state[1]))
