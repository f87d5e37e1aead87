"""Rows in memory, as every source gives them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pyarrow as pa

_PANDAS_INDEX = re.compile(r"__(index_level_\d+|null_dask_index)__")


class Batch(NamedTuple):
    """Rows in memory. A string in place of a column says why it cannot be binned."""

    rows: int
    columns: Mapping[str, Any]
    keys: Any = None  # the `by` column, if these rows have it
    keys_are_text: bool = False  # spelt in a CSV file or a folder's name, and so of no type yet


def flatten(names: Iterable[Any], columns: Iterable[Any]) -> dict[str, Any]:
    """Columns by name, with each field of an Arrow struct as `parent.child`.

    An unnamed index that pandas or Dask stored is no column.
    """

    def leaves(name: str, column: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(getattr(column, "type", None), pa.StructType):
            for child, values in zip(column.type, column.flatten(), strict=True):
                yield from leaves(f"{name}.{child.name}", values)
        else:
            yield name, column

    pairs = [
        pair
        for name, column in zip(names, columns, strict=True)
        if not _PANDAS_INDEX.fullmatch(str(name))
        for pair in leaves(str(name), column)
    ]
    return dict(zip(unique_names([name for name, _ in pairs]), (c for _, c in pairs), strict=True))


def unique_names(names: list[str]) -> list[str]:
    """A repeated name gets a number: x, x_2, x_3."""
    given, seen = set(names), dict[str, None]()
    for name in names:
        copy, free = 1, name
        while free in seen or (copy > 1 and free in given):
            copy += 1
            free = f"{name}_{copy}"
        seen[free] = None
    return list(seen)
