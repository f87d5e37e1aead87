"""The columns of a table, among which each field of a struct is one, and their names."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from ..values.arrow_text import interval_text, plain_text
from ..values.columns import period_starts
from ..values.reasons import RefusedError
from .read_request import ReadRequest
from .storage.files import FieldPath

MAX_COLUMNS = 100_000
_PANDAS_INDEX = re.compile(r"__(index_level_\d+|null_dask_index)__")

Paths = Mapping[str, FieldPath]  # This maps the name of a column to its path.


class Flattened(NamedTuple):
    columns: dict[str, Any]
    paths: Paths


def flatten(fields: Iterable[Any], columns: Iterable[Any]) -> Flattened:
    """Columns by name, with each field of an Arrow struct as `parent.child`.

    `fields` are names, or Arrow's fields. An unnamed index that pandas or Dask stored is no column.
    """
    leaves = [leaf for top in zip(fields, columns, strict=True) for leaf in _leaves(*top, ())]
    return named(leaves)


def named(leaves: Sequence[tuple[FieldPath, Any]]) -> Flattened:
    names = unique_names([".".join(path) for path, _ in leaves])
    return Flattened(
        {name: column for name, (_, column) in zip(names, leaves, strict=True)},
        {name: path for name, (path, _) in zip(names, leaves, strict=True)},
    )


def nested_in(paths: Paths) -> Paths:
    return {name: path for name, path in paths.items() if len(path) > 1}


def blank_columns(schema: pa.Schema) -> Flattened:
    return flatten(schema, (pa.nulls(0, field.type) for field in schema))


def leaf_names(schema: pa.Schema) -> list[str]:
    return list(blank_columns(schema).columns)


def holders(
    tops: Sequence[Any], names: Sequence[str], read_request: ReadRequest
) -> list[Any] | None:
    """The top-level columns in which the needed names lie. None if names cannot select them."""
    needed = [name for name in names if read_request.needs(name)]
    prefixes = {name.rsplit(".", cut)[0] for name in needed for cut in range(name.count(".") + 1)}
    spelt = set(map(str, tops))
    dotted = any(
        top.rsplit(".", cut)[0] in spelt for top in spelt for cut in range(1, top.count(".") + 1)
    )
    if dotted or len(spelt) < len(tops) or len(needed) == len(names):
        return None
    return [top for top in tops if str(top) in prefixes] or list(tops[:1])


def unique_names(names: list[str]) -> list[str]:
    """A repeated name gets a number: x, x_2, x_3."""
    check_width(len(names))
    given, seen, copies = set(names), dict[str, None](), dict[str, int]()
    for name in names:
        free = name
        while free in seen or (free != name and free in given):
            copies[name] = copies.get(name, 1) + 1
            free = f"{name}_{copies[name]}"
        seen[free] = None
    return list(seen)


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise RefusedError(
            f"The table has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. If its rows are "
            "stored as columns, transpose it; otherwise split it."
        )


def _leaves(field: Any, column: Any, above: FieldPath) -> Iterator[tuple[FieldPath, Any]]:
    is_described = isinstance(field, pa.Field)
    path = (*above, field.name if is_described else str(field))
    metadata = (is_described and field.metadata) or {}
    kind, extension = getattr(column, "type", None), metadata.get(b"ARROW:extension:name")
    if extension == b"pandas.interval":
        yield path, interval_text(column, metadata[b"ARROW:extension:metadata"])
    elif isinstance(kind, pa.StructType):
        for child, values in zip(kind, column.flatten(), strict=True):
            yield from _leaves(child, values, path)
    elif extension == b"pandas.period" and kind == pa.int64():
        yield path, period_starts(column, metadata[b"ARROW:extension:metadata"])
    elif not _PANDAS_INDEX.fullmatch(path[0]):
        yield path, plain_text(column)
