"""Profiles on disk, in the archive of `genum_dask.storage`. See docs/formats.md."""

import dataclasses
from collections.abc import Callable
from typing import Any

from ..jsonform import decode_histogram, encode_histogram
from ..storage import Options, Packed, Path, read_archive, write_archive
from .column import ColumnProfile
from .dialect import CsvOptions
from .profile import Origin, Profile
from .scan import Request
from .spellings import Conventions

_FORMAT = "genum_dask.profile"


def save_profile(profile: Profile, path: Path, storage_options: Options) -> None:
    members: dict[str, bytes] = {}

    def encode_column(column: ColumnProfile) -> dict[str, Any]:
        member = f"cells/{len(members)}.zst"
        members[member] = column._packed.cells
        return {
            "member": member,
            "summary": column._packed.record,
            "quantiles": column._marks,
            "histogram": encode_histogram(column.histogram),
        }

    def encode(part: Profile) -> dict[str, Any]:
        return {
            "rows": part.rows,
            "columns": {name: encode_column(column) for name, column in part.items()},
            "skipped": part.skipped,
            "groups": [{"key": key} | encode(group) for key, group in part.groups.items()],
        }

    origin = profile._origin
    record = encode(profile) | {
        "bad_files": profile.bad_files,
        "request": origin.request._asdict(),
        "selection": origin.columns,
        "files": origin.files,
        "csv": dataclasses.asdict(origin.csv),
        "conventions": origin.conventions._asdict(),
    }
    write_archive(path, storage_options, _FORMAT, record, members)


def load_profile(path: Path, storage_options: Options) -> Profile:
    return read_archive(path, storage_options, _FORMAT, _decode_whole)


def _decode_whole(record: dict[str, Any], read: Callable[[str], bytes]) -> Profile:
    files = record["files"]
    origin = Origin(
        Request(**record["request"]),
        record["selection"],
        None if files is None else {url: (size, stamp) for url, (size, stamp) in files.items()},
        CsvOptions(**record["csv"]),
        Conventions(**record["conventions"]),
    )
    return dataclasses.replace(_decode(record, read), bad_files=record["bad_files"], _origin=origin)


def _decode(record: dict[str, Any], read: Callable[[str], bytes]) -> Profile:
    columns = {
        name: ColumnProfile(
            decode_histogram(column["histogram"]),
            Packed(column["summary"], read(column["member"])),
            tuple(column["quantiles"]),
        )
        for name, column in record["columns"].items()
    }
    groups = {group["key"]: _decode(group, read) for group in record["groups"]}
    return Profile(record["rows"], columns, record["skipped"], groups)
