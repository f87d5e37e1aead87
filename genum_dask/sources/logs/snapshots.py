"""What Delta's and Iceberg's logs share: a snapshot, its files, and those of one partition."""

import datetime
import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import unquote, unquote_plus

import pyarrow as pa

from ...values.reasons import RefusedError
from ..filters import Condition, may_pass
from ..storage.files import DataFile, Leaf

LOGGED = "log:"  # This starts the stamp of a file that a log lists.
NO_KEY = {"__HIVE_DEFAULT_PARTITION__", "NULL", "null", ""}
_TIME_FORMATS = {"year": "%Y", "month": "%Y-%m", "day": "%Y-%m-%d", "hour": "%Y-%m-%d-%H"}


class Snapshot(NamedTuple):
    table: str  # its URL
    format: str  # "Delta" or "Iceberg"
    id: int | None  # None for an Iceberg table that was never written to
    metadata: str | None = None  # the name of Iceberg's metadata file

    def __str__(self) -> str:
        if self.format == "Delta":
            return f"Delta version {self.id}"
        return f"Iceberg snapshot {'none' if self.id is None else self.id} ({self.metadata})"


class LogTable(NamedTuple):
    snapshot: Snapshot
    leaves: tuple[Leaf, ...]
    files: list[DataFile]  # the oldest first
    # Each file's URL has the least and greatest values of the filtered columns.
    bounds: dict[str, dict[str, pa.Array]]
    partitioning: Mapping[str, tuple[str, str]] = {}  # a folder key's column, and its transform
    # Each file's URL has the keys that are no column's value.
    transformed: Mapping[str, Mapping[str, str]] = {}
    mapped: bool = False  # whether Iceberg's name mapping is in use


def log_stamp(*facts: Any) -> str:
    return LOGGED + hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def files_of_partition(table: LogTable, folders: list[str]) -> list[DataFile]:
    """`folders` are the `key=value` parts of its path. A file with other rows too is filtered."""
    decode = unquote_plus if table.snapshot.format == "Iceberg" else unquote
    pairs = (folder.split("=", 1) for folder in folders)
    keys = {decode(key): decode(value) for key, value in pairs}
    files = []
    for file in table.files:
        spelt = table.transformed.get(file.url, {})
        if any(spelt.get(key, value) != value for key, value in keys.items()):
            continue
        unsettled = {key: value for key, value in keys.items() if key not in spelt}
        conditions = [c for item in unsettled.items() for c in _conditions(table, *item)]
        if not may_pass((tuple(conditions),), file.constants):
            continue
        if rows := tuple(c for c in conditions if c.column not in file.constants):
            file = file._replace(rows=(rows,), stamp=log_stamp(file.stamp, rows))
        files.append(file)
    return files


def _conditions(table: LogTable, key: str, value: str) -> list[Condition]:
    column, transform = table.partitioning.get(key, (key, "identity"))
    if all(leaf.name != column for leaf in table.leaves):
        raise RefusedError(f"The table {table.snapshot.table} has no partition column {key!r}.")
    nulls = {"null"} if table.snapshot.format == "Iceberg" else {"__HIVE_DEFAULT_PARTITION__", ""}
    if value in nulls:
        return [Condition(column, "is", None)]
    if transform == "identity":
        return [Condition(column, "==", value)]
    if transform not in _TIME_FORMATS:
        raise RefusedError(
            f"Some files of {table.snapshot.table} are not partitioned by {transform} of {column}, "
            "so that folder lacks some of its rows. Name the table's folder, with a filter."
        )
    start = datetime.datetime.strptime(value, _TIME_FORMATS[transform]).replace(tzinfo=datetime.UTC)
    ends = start.isoformat(), _end(start, transform).isoformat()
    return [Condition(column, ">=", ends[0]), Condition(column, "<", ends[1])]


def _end(start: datetime.datetime, transform: str) -> Any:
    import pandas as pd

    return start + pd.DateOffset(**{f"{transform}s": 1})
