"""Histograms and profiles of a PySpark DataFrame, identical to those from Dask.

The executors, which need genum_dask installed, reduce Arrow batches to summaries and merge them
in a tree. Only the last summary reaches the driver.
"""

import collections
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import pyarrow as pa
from numpy.typing import ArrayLike

from .api.histograms import Histogram
from .api.pair_histograms import Histogram2D
from .api.profiles import Profile
from .api.two_passes import (
    after_second_pass,
    first_pass,
    grouping_of,
    needs_second_pass,
    pair_histogram,
    pair_scans,
    weighting_for,
)
from .count.aligned import ColumnSpec, Passes
from .count.exact import exact_quantile
from .count.ranks import Method
from .count.reduction import Reduction
from .count.scan_options import ScanOptions
from .count.summary import MAX_CELLS
from .engines import threads
from .engines.spark_tree import reduce_on_spark
from .fit.options import Epsilon, FitMethod, FitOptions, MaxBins, Scale, Search
from .fit.strategy import fit_bins
from .pickling import hold
from .sources.batch import Batch, Unbinnable, gather, selected
from .sources.fields import unique_names
from .sources.filters import filter_columns
from .sources.read_request import ReadRequest
from .tables.finish import profile_of
from .tables.names import check_privacy_names, choose_columns
from .tables.origin import plan_origin, with_privacy
from .tables.scan import Scan, twins_of
from .tables.scan_reduction import scanning
from .values.columns import UnbinnableError, no_such_column, read_column
from .values.group_keys import MAX_GROUPS, By
from .values.reasons import Reason, holding
from .values.weights import Weighting, check_weighting
from .values.zones import arrow_zone

try:
    from pyspark.sql import functions, types
except ImportError as error:
    raise ImportError("genum_dask.spark needs PySpark and Java: pip install pyspark") from error

__all__ = ["histogram", "histogram2d", "profile", "quantile"]

T = TypeVar("T")
_PEEK_ROWS = 2**15  # These show a column of unique keys, and take Spark little time to hand over.


def histogram(
    df: Any,
    column: str,
    *,
    by: str | Sequence[str] | None = None,
    range: tuple[Any, Any] | None = None,
    weights: str | None = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    method: FitMethod = "genum",
    epsilon: Epsilon = "auto",
    scale: Scale = "auto",
    max_bins: MaxBins = "auto",
    search: Search = "greedy",
) -> Any:
    """The `Histogram` of one column of a PySpark DataFrame or, with `by`, its `Histograms`.

    `column`, `weights` and `by` are names; a field of a struct is ``parent.child``. The other
    options are those of `genum_dask.histogram`. Timestamps come in the session's time zone. With
    `by` or sampling weights the frame's plan runs twice, so cache a frame that is costly to make.

    Examples
    --------
    >>> histogram(spark.range(1000), "id").edges.tolist()  # doctest: +SKIP
    [-0.5, 999.5]
    """
    options = FitOptions(method, epsilon, scale, max_bins, search)
    scan = ScanOptions(range, max_cells)
    check_weighting(weighting, weights)
    read_as = weighting_for(options, weighting, weights is not None, by is not None)
    keys, grouping = [by] if isinstance(by, str) else list(by or ()), None
    if by is not None:
        grouping = grouping_of(tuple(map(By, keys)), not isinstance(by, str), max_groups)
    spec = ColumnSpec((column,), read_as, grouping)
    passes = _passes_over(df, spec, weights, keys, options)
    first = first_pass(passes, spec, [scan], weighting)
    if needs_second_pass(spec, first):
        return after_second_pass(passes, spec, first, options)
    return hold(Histogram, fit_bins(first.summaries[0], options, threads.spread_fits))


def histogram2d(
    df: Any,
    x: str,
    y: str,
    *,
    weights: str | None = None,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
) -> Histogram2D:
    """The histogram of two columns of a PySpark DataFrame. See `genum_dask.histogram2d`.

    It runs the frame's plan twice, so cache a frame that is costly to make.

    Examples
    --------
    >>> pairs = spark.range(1000).selectExpr("id", "id % 2 as odd")  # doctest: +SKIP
    >>> histogram2d(pairs, "id", "odd").counts.tolist()  # doctest: +SKIP
    [[500, 500]]
    """
    scans = pair_scans(range)
    check_weighting(weighting, weights)
    spec = ColumnSpec((x, y), None if weights is None else weighting)
    passes = _passes_over(df, spec, weights, [], FitOptions())
    return pair_histogram(passes, spec, scans, weighting)


def quantile(
    df: Any,
    column: str,
    q: ArrayLike,
    method: Method | None = None,
    weights: str | None = None,
    *,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
    max_cells: int | None = MAX_CELLS,
) -> Any:
    """The exact quantiles of one column of a PySpark DataFrame. See `genum_dask.quantile`.

    Each pass runs the frame's plan, so cache a frame that is costly to make.

    Examples
    --------
    >>> quantile(spark.range(1001), "id", 0.99)  # doctest: +SKIP
    990.0
    """
    scan = ScanOptions(range, max_cells)
    check_weighting(weighting, weights)
    spec = ColumnSpec((column,), None if weights is None else weighting)
    passes = _passes_over(df, spec, weights, [], FitOptions())
    return exact_quantile(passes, spec, scan, q, method)


def profile(
    df: Any,
    *,
    columns: Sequence[str] | None = None,
    by: str | None = None,
    filters: Sequence[Any] | None = None,
    text: bool = True,
    reveal: Sequence[str] | None = None,
    omit: Sequence[str] | None = None,
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
) -> Profile:
    """The profile of a PySpark DataFrame, from one scan. Options are `genum_dask.profile`'s.

    Examples
    --------
    >>> profile(spark.range(1000))["id"].max  # doctest: +SKIP
    999
    """
    origin = plan_origin(columns, by, max_cells, max_groups, text, filters)
    origin = with_privacy(origin, reveal, omit)
    read_request, (df, leaves) = origin.read_request(), _leaves(df)
    named = [*(origin.columns or ()), *filter_columns(origin.filters)]
    _refuse_shared_names(leaves, named if by is None else [*named, by])
    origin = origin._replace(sources=("Spark DataFrame",), twins=frozenset(twins_of(leaves)))
    choose_columns(list(leaves), origin)
    check_privacy_names(origin, list(leaves))
    selection, refusals = {}, {}
    for name, leaf in leaves.items():
        if not read_request.needs(name):
            continue
        selection[name] = leaf.column
        try:
            read_column(_no_rows(leaf.type, name))
        except UnbinnableError as error:
            if not read_request.steers(name) and not (error.holds == "text" and read_request.text):
                refusals[name] = holding(error.holds)  # Only its gaps need leave the JVM.
                selection[name] = leaf.column.isNotNull()
    picked = [*selection.values()] or [functions.lit(0)]
    chosen = df.select(*(column.alias(f"c{i}") for i, column in enumerate(picked)))
    read = functools.partial(_read_table, list(selection), refusals, read_request)
    scan = reduce_on_spark(chosen, read, scanning(origin.request))
    names = Scan(names=dict.fromkeys(leaves), twins=set(origin.twins))
    return hold(Profile, profile_of([names, scan], origin, threads.on_threads))


@dataclasses.dataclass
class _Field:
    column: Any
    type: Any
    name: str  # as the frame has it, where other columns may have it too


def _leaves(df: Any) -> tuple[Any, dict[str, _Field]]:
    """The frame under names that need no quoting, and its columns under their own."""
    if not hasattr(df, "mapInArrow"):
        raise TypeError(
            f"Expected a PySpark DataFrame, but got {type(df).__name__}. Use genum_dask.histogram "
            "or genum_dask.profile for other data."
        )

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


def _passes_over(
    df: Any, spec: ColumnSpec, weights: str | None, keys: list[str], options: FitOptions
) -> Passes:
    """Checks the names and the types, and gives what runs reductions of the columns."""
    df, leaves = _leaves(df)
    numbers = [*map(str, spec.names), *([] if weights is None else [weights])]
    for name in (*numbers, *keys):
        if not isinstance(name, str) or name not in leaves:
            raise ValueError(no_such_column(str(name), list(leaves)))
    _refuse_shared_names(leaves, [*numbers, *keys])
    blank = [_no_rows(leaves[name].type, name) for name in numbers]
    options.step_for(spec._replace(grouping=None).read(*blank).columns[0].type)
    picked = [leaves[name].column.alias(f"c{i}") for i, name in enumerate([*numbers, *keys])]
    return functools.partial(_run, df, picked)


def _run(df: Any, picked: list[Any], spec: ColumnSpec, reduction: Reduction[Any, Any]) -> Any:
    read = functools.partial(_read_columns, spec.read, spec.width)
    chosen = df.select(*picked[: spec.width])
    return reduce_on_spark(chosen.limit(_PEEK_ROWS) if spec.peek else chosen, read, reduction)


def _read_columns(
    read: Callable[..., T], width: int, batches: Iterator[pa.RecordBatch]
) -> Iterator[T]:
    """Spark's batches are small, so they are joined. An empty partition gives no rows once."""
    yield read(*[pa.nulls(0)] * width)
    for batch in gather(
        Batch(len(raw), dict(zip(raw.schema.names, _columns(raw), strict=True))) for raw in batches
    ):
        yield read(*batch.columns.values())


def _read_table(
    names: list[str],
    refusals: dict[str, Reason],
    read_request: ReadRequest,
    batches: Iterator[pa.RecordBatch],
) -> list[Iterator[Batch]]:
    """A partition is one buffer, because a table's counters take a stream."""

    def convert(raw: pa.RecordBatch) -> Batch:
        columns = dict(zip(names, _columns(raw), strict=False))
        columns |= {name: Unbinnable(why, present=columns[name]) for name, why in refusals.items()}
        return Batch(len(raw), columns)

    return [selected(map(convert, batches), read_request)]


def _columns(raw: pa.RecordBatch) -> list[pa.Array]:
    return [
        column.view(pa.timestamp(column.type.unit, arrow_zone(column.type.tz)))
        if getattr(column.type, "tz", None)
        else column
        for column in raw.columns
    ]
