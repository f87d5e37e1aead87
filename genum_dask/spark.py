"""Histograms and profiles of a PySpark DataFrame, identical to those from Dask.

The executors, which need genum_dask installed, reduce Arrow batches to summaries and merge them
in a tree. Only the last summary reaches the driver.
"""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from .api.histograms import Histogram
from .api.holder import hold
from .api.profiles import Profile
from .api.table import choose_columns, plan_origin
from .count.counts import MAX_CELLS, Counts, merge, summarize_partition
from .count.options import ScanOptions
from .engines import threads
from .fit.options import FitOptions
from .fit.strategy import fit_bins
from .sources import pieces
from .sources.batch import Batch, unique_names
from .tables.scan import MAX_GROUPS, Request, Scan, merge_scans, scan_batches
from .tables.table import TableStats, finish_column, join
from .values.columns import UnbinnableError, no_such_column, read_column, read_weights

try:
    from pyspark.sql import functions, types
except ImportError as error:
    raise ImportError("genum_dask.spark needs PySpark and Java: pip install pyspark") from error

from .engines.spark_tree import reduce_on_spark

__all__ = ["histogram", "profile"]


def histogram(
    df: Any,
    column: str,
    *,
    range: tuple[Any, Any] | None = None,
    weights: str | None = None,
    max_cells: int | None = MAX_CELLS,
    **fit_options: Any,
) -> Histogram:
    """The histogram of one column of a PySpark DataFrame.

    `column` and `weights` are names; a field of a struct is ``parent.child``. The other options
    are those of `genum_dask.histogram`. Timestamps come in the session's time zone.

    Examples
    --------
    >>> histogram(spark.range(1000), "id").edges.tolist()  # doctest: +SKIP
    [-0.5, 999.5]
    """
    options, scan = FitOptions(**fit_options), ScanOptions(range, max_cells)
    df, leaves = _leaves(df)
    names = [column] if weights is None else [column, weights]
    for name in names:
        if name not in leaves:
            raise ValueError(no_such_column(str(name), list(leaves)))
    blank = [_no_rows(leaves[name].type, name) for name in names]
    options.step_for(read_column(blank[0], column).type)
    if weights is not None:
        read_weights(blank[1], 0, column)
    chosen = df.select(*(leaves[name].column.alias(f"c{i}") for i, name in enumerate(names)))
    summary = reduce_on_spark(chosen, functools.partial(_summarize, scan, column), merge)
    return hold(Histogram, fit_bins(summary or Counts(name=column), options, threads.spread_fits))


def profile(
    df: Any,
    *,
    columns: Sequence[str] | None = None,
    by: str | None = None,
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
) -> Profile:
    """The profile of a PySpark DataFrame, from one scan. Options are `genum_dask.profile`'s.

    Examples
    --------
    >>> profile(spark.range(1000))["id"].max  # doctest: +SKIP
    999
    """
    origin = plan_origin(columns, by, max_cells, max_groups)
    request, (df, leaves) = origin.request, _leaves(df)
    names = choose_columns(list(leaves), origin)
    selection, refusals = [], {}
    for name in names:
        try:
            read_column(_no_rows(leaves[name].type, name))
            selection.append(leaves[name].column)
        except UnbinnableError as error:  # only whether it is all null need leave the JVM
            refusals[name] = f"holds {error.holds}"
            selection.append(leaves[name].column.isNotNull())
    selection.append(functions.lit(0) if request.by is None else leaves[request.by].column)
    chosen = df.select(*(column.alias(f"c{i}") for i, column in enumerate(selection)))
    leaf = functools.partial(_scan, names, refusals, request)
    scan = reduce_on_spark(chosen, leaf, functools.partial(merge_scans, request=request)) or Scan()
    parts = threads.on_threads(
        lambda name: finish_column(name, scan.select(name), TableStats(), request), names or [None]
    )
    return hold(Profile, dataclasses.replace(join(parts), origin=origin))


@dataclasses.dataclass
class _Leaf:
    column: Any
    type: Any


def _leaves(df: Any) -> tuple[Any, dict[str, _Leaf]]:
    """The frame under names that need no quoting, and its columns under their own."""
    if not hasattr(df, "mapInArrow"):
        raise TypeError(
            f"Expected a PySpark DataFrame, but got {type(df).__name__}. Use genum_dask.histogram "
            "or genum_dask.profile for other data."
        )

    def walk(name: str, column: Any, kind: Any) -> Iterator[tuple[str, _Leaf]]:
        if isinstance(kind, types.StructType):
            for child in kind.fields:
                yield from walk(f"{name}.{child.name}", column.getField(child.name), child.dataType)
        else:
            yield name, _Leaf(column, kind)

    plain = df.toDF(*(f"top{i}" for i in range(len(df.columns))))
    pairs = [
        pair for i, top in enumerate(df.schema) for pair in walk(top.name, plain[i], top.dataType)
    ]
    names = unique_names([name for name, _ in pairs])
    return plain, {name: leaf for name, (_, leaf) in zip(names, pairs, strict=True)}


def _no_rows(kind: Any, name: str) -> pa.Array:
    """An empty column of the same family, by which Spark's type is checked as any other is."""
    families = {
        (types.NumericType, types.BooleanType, types.NullType): pa.float64(),
        (types.DateType, types.TimestampType, types.TimestampNTZType): pa.timestamp("us"),
        (types.DayTimeIntervalType, getattr(types, "TimeType", types.NullType)): pa.duration("us"),
        (types.StringType, types.CharType, types.VarcharType): pa.string(),
        (types.ArrayType,): pa.list_(pa.null()),
    }
    for classes, arrow in families.items():
        if isinstance(kind, classes):
            return pa.nulls(0, arrow)
    raise UnbinnableError(
        f"{kind.simpleString()} values", "Cast it to numbers, dates or times.", name
    )


def _summarize(scan: ScanOptions, name: str, batches: Iterator[pa.RecordBatch]) -> Counts:
    total = Counts(max_cells=scan.max_cells)
    for batch in pieces.gather(Batch(len(raw), pieces.columns_of(raw)) for raw in batches):
        part = summarize_partition(
            *batch.columns.values(), bounds=scan.range, max_cells=scan.max_cells, name=name
        )
        total = merge([total, part])
    return total


def _scan(
    names: list[str], refusals: dict[str, str], request: Request, batches: Iterator[pa.RecordBatch]
) -> Scan:
    def convert(raw: pa.RecordBatch) -> Batch:
        columns = dict(zip(names, raw.columns, strict=False))
        for name, reason in refusals.items():
            columns[name] = reason if columns[name].true_count else pa.nulls(len(raw))
        return Batch(len(raw), columns, raw.columns[-1])

    return scan_batches(pieces.gather(map(convert, batches)), request)
