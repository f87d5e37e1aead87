"""Histograms and profiles of a PySpark DataFrame, identical to those from Dask.

The executors, which need genum_dask installed, reduce Arrow batches to summaries and merge them
in a tree. Only the last summary reaches the driver.
"""

import dataclasses
import functools
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import pyarrow as pa

from . import local, search
from .columns import UnbinnableError, no_such_column, read_column, read_weights
from .lake import sources
from .lake.api import choose_columns, plan_origin
from .lake.profile import Profile, finish_column, join
from .lake.scan import MAX_GROUPS, Batch, Request, Scan, merge_scans, scan_batches, unique_names
from .options import FitOptions, ScanOptions
from .result import Histogram
from .summary import MAX_CELLS, Summary, merge, summarize_partition

try:
    from pyspark.sql import functions, types
except ImportError as error:
    raise ImportError("genum_dask.spark needs PySpark and Java: pip install pyspark") from error

__all__ = ["histogram", "profile"]

T = TypeVar("T")
_TREE = (256, 16)  # the mergers in each round before the last
_STATE = "state binary"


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
    summary = _reduce(chosen, functools.partial(_summarize, scan, column), merge)
    return search.fit(summary or Summary(name=column), options, local.spread_fits)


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
    scan = _reduce(chosen, leaf, functools.partial(merge_scans, request=request)) or Scan()
    parts = local.on_threads(
        lambda name: finish_column(name, scan.select(name), Profile(), request), names or [None]
    )
    return dataclasses.replace(join(parts), _origin=origin)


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


def _summarize(scan: ScanOptions, name: str, batches: Iterator[pa.RecordBatch]) -> Summary:
    total = Summary(max_cells=scan.max_cells)
    for batch in sources.gather(Batch(len(raw), sources.columns_of(raw)) for raw in batches):
        total += summarize_partition(
            *batch.columns.values(), bounds=scan.range, max_cells=scan.max_cells, name=name
        )
    return total


def _scan(
    names: list[str], refusals: dict[str, str], request: Request, batches: Iterator[pa.RecordBatch]
) -> Scan:
    def convert(raw: pa.RecordBatch) -> Batch:
        columns = dict(zip(names, raw.columns, strict=False))
        for name, reason in refusals.items():
            columns[name] = reason if columns[name].true_count else pa.nulls(len(raw))
        return Batch(len(raw), columns, raw.columns[-1])

    return scan_batches(sources.gather(map(convert, batches)), request)


def _reduce(
    df: Any, leaf: Callable[[Iterator[pa.RecordBatch]], T], combine: Callable[[list[T]], T]
) -> T | None:
    """Reduce each partition, then merge the states on the executors. None without partitions.

    The tree has one shape, as asking for the number of partitions would run the frame's shuffles
    twice. Adaptive execution joins the mergers that have little to do.
    """
    states = df.mapInArrow(functools.partial(_emit, leaf), _STATE)
    merge_states = functools.partial(_emit, functools.partial(_merge_states, combine))
    for mergers in _TREE:
        slot = functions.spark_partition_id() % mergers
        states = states.withColumn("slot", slot).repartition("slot")
        states = states.mapInArrow(merge_states, _STATE)
    rows = states.repartition(1).mapInArrow(merge_states, _STATE).collect()
    state = pickle.loads(rows[0].state) if rows else None
    if isinstance(state, Exception):
        raise state
    return state


def _emit(
    reduce: Callable[[Iterator[pa.RecordBatch]], Any], batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    try:
        state = reduce(batches)
    except (TypeError, ValueError) as error:  # a flaw in the data: no use in Spark's retries
        state = error
        for _ in batches:
            pass
    if state is not None:
        yield pa.record_batch({"state": [pickle.dumps(state)]})


def _merge_states(combine: Callable[[list[T]], T], batches: Iterator[pa.RecordBatch]) -> T | None:
    total: list[T] = []
    for batch in batches:
        for packed in batch["state"]:
            state = pickle.loads(packed.as_py())
            if isinstance(state, Exception):
                raise state
            total = [combine([*total, state])]
    return total[0] if total else None
