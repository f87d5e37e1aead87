"""What the log of a Delta or Iceberg table says: the part that both formats share."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyarrow as pa

from ..storage.files import DataFile, Leaf

LOGGED = "log:"  # This starts the stamp of a file that a log lists.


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
