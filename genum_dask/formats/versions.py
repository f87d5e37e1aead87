"""The header that every format starts with."""

from typing import Any


class FormatError(ValueError):
    """Stored data that this release cannot read."""


def check_header(record: Any, expected: str, newest: int, subject: str) -> None:
    found = record.get("format") if isinstance(record, dict) else None
    if found != expected:
        what = f"a {found}" if isinstance(found, str) else "something else"
        raise FormatError(f"{subject} is not a {expected}: it holds {what}.")
    version = record.get("version")
    if not isinstance(version, int) or version < 1:
        raise FormatError(f"{subject} is damaged: it has no format version.")
    if version > newest:
        raise FormatError(
            f"{subject} has format version {version}, which is newer than version {newest}, the "
            "last that this release reads. Upgrade genum_dask."
        )
