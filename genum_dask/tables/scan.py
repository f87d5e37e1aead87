"""The summaries of all the columns of some rows. Like a `Summary`, a `Scan` merges exactly."""

import datetime
import decimal
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..count.counts import Counts, merge, summarize_column
from ..sources.batch import Batch
from ..values.columns import Column, UnbinnableError, read_column

Key = str | int | float | bool | None
MAX_GROUPS = 1000


class Request(NamedTuple):
    """What a scan is asked for, besides its columns."""

    by: str | None
    max_cells: int | None
    max_groups: int


@dataclass
class Scan:
    rows: int = 0
    columns: dict[str, Counts | str] = field(default_factory=dict)
    groups: dict[Key, "Scan"] = field(default_factory=dict)
    failures: list[Exception] = field(default_factory=list)  # that call for another plan

    def select(self, name: str | None) -> "Scan":
        columns = {name: self.columns[name]} if name in self.columns else {}
        groups = {key: group.select(name) for key, group in self.groups.items()}
        return Scan(self.rows, columns, groups, self.failures)


def scan_batches(batches: Iterable[Batch], request: Request) -> Scan:
    total = Scan()
    for batch in batches:
        total = merge_scans([total, _scan_batch(batch, request)], request)
    return total


def merge_scans(scans: list[Scan], request: Request) -> Scan:
    total = Scan(sum(scan.rows for scan in scans))
    total.failures = [failure for scan in scans for failure in scan.failures]
    for name, parts in _collect(scan.columns for scan in scans).items():
        if reasons := [part for part in parts if isinstance(part, str)]:
            total.columns[name] = max(reasons)
        elif len(kinds := {part.type.family for part in parts if part.n}) > 1:
            total.columns[name] = f"mixes {' and '.join(sorted(kinds))} values".replace(
                "float", "numeric"
            )
        else:
            total.columns[name] = merge(parts)
    groups = _collect(scan.groups for scan in scans)
    _check_groups(len(groups), request)
    total.groups = {key: merge_scans(parts, request) for key, parts in groups.items()}
    return total


def _collect(mappings: Iterable[Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    parts: dict[Any, list[Any]] = {}
    for mapping in mappings:
        for key, part in mapping.items():
            parts.setdefault(key, []).append(part)
    return parts


def _scan_batch(batch: Batch, request: Request) -> Scan:
    members = _group_rows(batch, request) if request.by is not None else {}
    scan = Scan(batch.rows, groups={key: Scan(len(rows)) for key, rows in members.items()})
    for name, data in batch.columns.items():
        column = _read(data)
        if isinstance(column, str):
            scan.columns[name] = column
            continue
        scan.columns[name] = summarize_column(column, None, None, request.max_cells, name)
        for key, rows in members.items():
            part = column.take(rows) if len(members) > 1 else None
            scan.groups[key].columns[name] = (
                summarize_column(part, None, None, request.max_cells, name)
                if part
                else scan.columns[name]
            )
    return scan


def _read(data: Any) -> Column | str:
    if isinstance(data, str):
        return data
    try:
        return read_column(data)
    except UnbinnableError as error:
        nulls = data.null_count if hasattr(data, "null_count") else data.isna().sum()
        # Writers give a column with no values any type, often text.
        return read_column(pa.nulls(len(data))) if nulls == len(data) else f"holds {error.holds}"


def _group_rows(batch: Batch, request: Request) -> dict[Key, Any]:
    if not batch.rows:
        return {}
    if batch.keys is None:
        return {None: np.arange(batch.rows)}
    try:
        keys = (
            batch.keys
            if isinstance(batch.keys, pa.Array | pa.ChunkedArray)
            else pa.array(batch.keys)
        )
        if pa.types.is_dictionary(keys.type):
            keys = keys.cast(keys.type.value_type)
        if pa.types.is_null(keys.type):
            return {None: np.arange(batch.rows)}
        distinct = pc.unique(keys)
    except pa.ArrowException:
        raise TypeError(
            f"Cannot group by {request.by!r}: its values are not plain text, numbers or dates."
        ) from None
    _check_groups(len(distinct) - 3, request)  # null, NaN and blank may yet become one
    labels = [_key(value, batch.keys_are_text) for value in distinct.to_pylist()]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(labels))}
    narrow = np.min_scalar_type(len(numbers))  # NumPy sorts narrow integers by radix
    codes = np.array([numbers[key] for key in labels], narrow)[
        np.asarray(pc.index_in(keys, distinct))
    ]
    order = np.argsort(codes, kind="stable")
    return dict(zip(numbers, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True))


def _key(value: Any, text: bool) -> Key:
    """One key for a value, whatever type each file gave it, that JSON can hold."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if text and value is not None:
        value = {"": None, "true": True, "false": False}.get(value.lower(), value)
        for number in (int, float):
            try:
                if isinstance(value, str) and str(number(value)) == value:
                    value = number(value)
            except ValueError:
                continue
    if isinstance(value, float | decimal.Decimal):
        if not np.isfinite(float(value)):
            return None if value != value else str(value)
        return int(value) if value == int(value) else float(value)
    if isinstance(value, datetime.datetime):
        if value.tzinfo is None and value.time() == datetime.time():
            return value.date().isoformat()
        return value.isoformat(" ")
    return value if value is None or isinstance(value, str | int) else str(value)


def _check_groups(groups: int, request: Request) -> None:
    if groups > request.max_groups:
        raise ValueError(
            f"Column {request.by!r} has more than {request.max_groups:,} distinct values, the "
            "limit on groups. Group by a coarser column, or raise max_groups (--max-groups)."
        )
