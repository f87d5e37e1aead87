"""A PySpark DataFrame as a table: the columns that must leave the JVM, and their batches."""

import collections
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from ..values.reasons import HOLDS_TEXT, Reason, holding
from ..values.zones import arrow_zone
from .batch import Batch, Unbinnable, selected
from .fields import unique_names
from .filters import filter_columns
from .read_request import ReadRequest


class SparkRows(NamedTuple):
    names: list[str]
    df: Any  # It has only the columns that are needed.
    read: Callable[[Iterator[pa.RecordBatch]], Iterator[Batch]]  # for one of its partitions
    unbinnable: dict[str, Reason]  # Their types rule these out.


def is_spark_frame(source: Any) -> bool:
    return hasattr(type(source), "mapInArrow")


def open_spark_frame(df: Any, read_request: ReadRequest) -> SparkRows:
    from pyspark.sql import functions

    df, leaves = _leaves(df)
    named = [*(read_request.columns or ()), *filter_columns(read_request.filters)]
    _refuse_shared_names(leaves, named if read_request.by is None else [*named, read_request.by])
    needed = {name: leaf for name, leaf in leaves.items() if read_request.needs(name)}
    unbinnable = {name: why for name, leaf in needed.items() if (why := _why_unbinnable(leaf.type))}
    unread = {  # Only their gaps need leave the JVM.
        name: why
        for name, why in unbinnable.items()
        if not read_request.steers(name) and not (why.is_text and read_request.text)
    }
    picked = [
        leaf.column.isNotNull() if name in unread else leaf.column for name, leaf in needed.items()
    ]
    chosen = df.select(*(c.alias(f"c{i}") for i, c in enumerate(picked or [functions.lit(0)])))
    read = functools.partial(_read, list(needed), unread, read_request)
    return SparkRows(list(leaves), chosen, read, unbinnable)


@dataclasses.dataclass
class _Field:
    column: Any
    type: Any
    name: str  # as the frame has it, where other columns may have it too


def _leaves(df: Any) -> tuple[Any, dict[str, _Field]]:
    """The frame under names that need no quoting, and its columns under their own."""
    from pyspark.sql import types

    def walk(name: str, column: Any, kind: Any) -> Iterator[tuple[str, _Field]]:
        if isinstance(kind, types.StructType):
            # Spark finds a field by its name in any case, so they are named by their indices.
            numbered = [types.StructField(f"f{i}", f.dataType) for i, f in enumerate(kind.fields)]
            if len({child.name.casefold() for child in kind.fields}) < len(numbered):
                column = column.cast(types.StructType(numbered))
            else:
                numbered = kind.fields
            for child, index in zip(kind.fields, numbered, strict=True):
                yield from walk(f"{name}.{child.name}", column.getField(index.name), child.dataType)
        else:
            yield name, _Field(column, kind, name)

    plain = df.toDF(*(f"top{i}" for i in range(len(df.columns))))
    pairs = [
        pair for i, top in enumerate(df.schema) for pair in walk(top.name, plain[i], top.dataType)
    ]
    names = unique_names([name for name, _ in pairs])
    return plain, {name: leaf for name, (_, leaf) in zip(names, pairs, strict=True)}


def _refuse_shared_names(leaves: dict[str, _Field], names: Sequence[str]) -> None:
    """A name may also be that of a struct, which stands for its fields."""
    times = collections.Counter(leaf.name for leaf in leaves.values())
    for name in names:
        if any(n > 1 and f"{own}.".startswith(f"{name}.") for own, n in times.items()):
            raise ValueError(
                f"The DataFrame has several columns named {name!r}, as a join can leave. Select "
                "the one that you mean, or give it another name with alias."
            )


def _why_unbinnable(kind: Any) -> Reason | None:
    from pyspark.sql import types

    numbers = types.NumericType, types.BooleanType, types.NullType
    instants = types.DateType, types.TimestampType, types.TimestampNTZType
    spans = types.DayTimeIntervalType, getattr(types, "TimeType", types.NullType)
    if isinstance(kind, (*numbers, *instants, *spans)):
        return None
    if isinstance(kind, types.StringType | types.CharType | types.VarcharType):
        return HOLDS_TEXT
    return holding(
        "lists" if isinstance(kind, types.ArrayType) else f"{kind.simpleString()} values"
    )


def _read(
    names: list[str],
    unread: dict[str, Reason],
    read_request: ReadRequest,
    batches: Iterator[pa.RecordBatch],
) -> Iterator[Batch]:
    def convert(raw: pa.RecordBatch) -> Batch:
        columns = dict(zip(names, _columns(raw), strict=False))
        columns |= {name: Unbinnable(why, present=columns[name]) for name, why in unread.items()}
        return Batch(len(raw), columns)

    return selected(map(convert, batches), read_request)


def _columns(raw: pa.RecordBatch) -> list[pa.Array]:
    return [
        column.view(pa.timestamp(column.type.unit, arrow_zone(column.type.tz)))
        if getattr(column.type, "tz", None)
        else column
        for column in raw.columns
    ]
