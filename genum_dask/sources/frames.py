"""Tables that are not files: frames, Arrow datasets and streams."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from ..values.columns import polars_to_arrow
from .batch import BATCH_ROWS, Batch, from_arrow, with_infinities
from .fields import Flattened, flatten, holders, leaf_names, nested_in
from .read_request import ReadRequest
from .spark_frames import SparkRows, is_spark_frame, open_spark_frame

Reader = Callable[[ReadRequest], Iterable[Batch]]

_ONE_COLUMN = "This call takes a table. For one column, use genum_dask.histogram."
_LEAST_ROWS = 2**20  # Fewer rows are not worth a task.
_STREAM_ROWS = 2**17  # So few rows suit a stream of a thousand columns, and `gather` joins them.


class Frame(NamedTuple):
    names: list[str]
    pieces: Sequence[Reader]
    # A table in memory has so many rows, and its columns can be read apart.
    rows: int | None = None
    # A stream replaces the pieces where only this process has the rows.
    stream: Iterator[Batch] | None = None
    lazy: Any = None  # A Dask DataFrame replaces the pieces, and `read_table` reads its partitions.
    spark: SparkRows | None = None  # So does a Spark DataFrame.


def open_frame(table: Any, workers: int, read_request: ReadRequest) -> Frame:
    kind = type(table)
    if hasattr(kind, "ndim") and table.ndim == 1:
        raise TypeError(_ONE_COLUMN)
    if is_spark_frame(table):
        rows_in_spark = open_spark_frame(table, read_request)
        return Frame(rows_in_spark.names, [], spark=rows_in_spark)
    if hasattr(kind, "to_delayed") and hasattr(kind, "columns"):
        return _from_dask(table, read_request)
    if hasattr(kind, "get_fragments"):
        return _from_dataset(table, workers, read_request)
    if hasattr(kind, "collect_schema") and hasattr(kind, "collect"):
        return _from_lazy_polars(table, read_request)
    if hasattr(kind, "get_columns"):
        table = polars_table(table)
    if isinstance(table, pa.Table | pa.RecordBatch) or hasattr(kind, "iloc"):
        size = min(max(math.ceil(len(table) / workers), _LEAST_ROWS), BATCH_ROWS // 2)
        rows = getattr(table, "iloc", table)
        starts = range(0, max(len(table), 1), size)
        pieces = [functools.partial(read_table, rows[start : start + size]) for start in starts]
        return Frame(list(_columns_of(rows[:0]).columns), pieces, len(table))
    if hasattr(kind, "__arrow_c_stream__") or hasattr(kind, "to_reader"):
        return _from_stream(table, read_request)
    if hasattr(kind, "to_arrow"):
        return open_frame(table.to_arrow(), workers, read_request)
    raise TypeError(
        f"Cannot read a {kind.__name__} as a table. Pass a DataFrame, an Arrow table, dataset or "
        "stream, a Delta or Iceberg table, or the path, glob or URL of files."
    )


def _columns_of(table: Any) -> Flattened:
    """A named index is a column, as it is in Parquet."""
    if isinstance(table, pa.Table | pa.RecordBatch):
        return flatten(table.schema, table.columns)
    pairs = list(table.items())
    pairs += [
        (name, table.index.get_level_values(level).to_series())
        for level, name in enumerate(table.index.names)
        if name is not None and name not in table.columns
    ]
    arrays = (pa.array(s) if hasattr(s.dtype, "pyarrow_dtype") else s for _, s in pairs)
    return flatten((name for name, _ in pairs), arrays)


def read_table(table: Any, read_request: ReadRequest) -> Iterator[Batch]:
    columns, paths = _columns_of(table)
    needed = {name: data for name, data in columns.items() if read_request.needs(name)}
    yield Batch(len(table), needed, list(columns), nested=nested_in(paths))


def blank_of(table: Any) -> Any:
    """A pandas frame with the columns and the index of a Dask frame, and no rows."""
    import pandas as pd

    blank = pd.DataFrame({i: pd.Series([], dtype=dtype) for i, dtype in enumerate(table.dtypes)})
    index = pd.Index([], table.index.dtype, name=table.index.name)
    return blank.set_axis(table.columns, axis=1).set_axis(index)


def _from_dask(table: Any, read_request: ReadRequest) -> Frame:
    blank = blank_of(table)
    names = list(_columns_of(blank).columns)
    tops = holders(list(table.columns), names, read_request)
    return Frame(names, [], lazy=table if tops is None else table[tops])


def _from_dataset(dataset: Any, workers: int, read_request: ReadRequest) -> Frame:
    names = leaf_names(dataset.schema)
    tops = holders(dataset.schema.names, names, read_request)
    try:
        fragments = list(dataset.get_fragments()) if hasattr(dataset, "files") else None
    except ValueError:  # It has a filter, which its fragments would not apply.
        fragments = None
    if not fragments:
        return _from_stream(dataset.scanner(columns=tops), read_request)._replace(names=names)
    if len(fragments) < 2 * workers and all(hasattr(f, "split_by_row_group") for f in fragments):
        fragments = [
            group for fragment in fragments for group in fragment.split_by_row_group() or [fragment]
        ]
    return Frame(
        names, [functools.partial(_read_fragment, f, dataset.schema, tops) for f in fragments]
    )


def _read_fragment(
    fragment: Any, schema: pa.Schema, tops: Any, read_request: ReadRequest
) -> Iterator[Batch]:
    blank = schema.empty_table()
    yield from_arrow(blank if tops is None else blank.select(tops), read_request)
    yield from (
        from_arrow(raw, read_request) for raw in fragment.to_batches(schema=schema, columns=tops)
    )


def polars_table(frame: Any) -> pa.Table:
    return pa.table([polars_to_arrow(series) for series in frame.get_columns()], frame.columns)


def _from_lazy_polars(lazy: Any, read_request: ReadRequest) -> Frame:
    import polars

    blank = polars_table(polars.DataFrame(schema=lazy.collect_schema()))
    names = leaf_names(blank.schema)
    if (tops := holders(blank.schema.names, names, read_request)) is not None:
        lazy = lazy.select(polars.nth([blank.schema.get_field_index(top) for top in tops]))

    def batches() -> Iterator[Batch]:
        for frame in lazy.collect_batches(chunk_size=_STREAM_ROWS):
            yield from_arrow(polars_table(frame), read_request)

    return Frame(names, [], stream=batches())


def _from_stream(source: Any, read_request: ReadRequest) -> Frame:
    duckdb = "duckdb" in type(source).__module__
    if hasattr(type(source), "to_reader"):
        source = source.to_reader()
    try:
        reader = pa.RecordBatchReader.from_stream(source.limit(0) if duckdb else source)
    except pa.ArrowInvalid:
        raise TypeError(_ONE_COLUMN) from None
    names = leaf_names(reader.schema)
    if duckdb:
        reader.read_all()
        if (tops := holders(reader.schema.names, names, read_request)) is not None:
            source = source.project(", ".join(f"#{source.columns.index(top) + 1}" for top in tops))

    def batches() -> Iterator[Batch]:
        """A query runs only once its rows are wanted."""
        for raw in pa.RecordBatchReader.from_stream(source) if duckdb else reader:
            batch = from_arrow(raw, read_request)
            if duckdb:
                batch = batch._replace(
                    columns={n: with_infinities(d) for n, d in batch.columns.items()}
                )
            yield batch

    return Frame(names, [], stream=batches())
