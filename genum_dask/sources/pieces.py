"""Any table, cut into pieces that workers can scan."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import dask
import pyarrow as pa

from . import parquet
from .batch import Batch, flatten
from .csv import reader, spellings
from .csv.dialect import CsvOptions
from .csv.spellings import AmbiguousError, Conventions
from .files import BadFileError, DataFile

Reader = Callable[[list[str], str | None], Iterable[Batch]]  # of these columns, and `by`

_PIECE_ROWS = 2 * parquet.BATCH_ROWS
_LEAST_ROWS = 2**17
_LEAST_BYTES = 2**21


class Source(NamedTuple):
    names: list[str]
    pieces: list[Any]  # readers, or Dask's delayed readers
    columnar: bool  # whether some columns can be read without the cost of the rest


class Survey(NamedTuple):
    """What the files' footers and heads say."""

    described: list[parquet.Footer | reader.CsvFile]
    bad: dict[str, str]
    conventions: Conventions


def survey(
    files: Sequence[DataFile],
    options: CsvOptions,
    known: Conventions,
    wanted: list[str] | None,
    skip_bad: bool,
) -> Survey:
    def describe(file: DataFile) -> parquet.Footer | reader.CsvFile | BadFileError:
        try:
            return (
                parquet.read_footer(file) if file.parquet else reader.inspect(file, options, wanted)
            )
        except BadFileError as error:
            if not skip_bad:
                raise
            return error

    with ThreadPoolExecutor(8) as pool:  # mostly waiting, on an object store
        results = list(pool.map(describe, files))
    texts = [result for result in results if isinstance(result, reader.CsvFile)]
    # A daily file may hold only 01/02/2024. The lake's other files then settle it.
    shared = reader.agreed([known, *(text.conventions for text in texts)])
    described = [
        result._replace(conventions=result.conventions.over(shared))
        if isinstance(result, reader.CsvFile)
        else result
        for result in results
        if not isinstance(result, BadFileError)
    ]
    bad = {result.url: result.cause for result in results if isinstance(result, BadFileError)}
    return Survey(described, bad, shared)


def from_files(
    described: Sequence[parquet.Footer | reader.CsvFile], workers: int, unsplit: set[str]
) -> Source:
    footers = [item for item in described if isinstance(item, parquet.Footer)]
    texts = [item for item in described if isinstance(item, reader.CsvFile)]
    rows = _piece_size(sum(sum(f.row_groups) for f in footers), workers, _LEAST_ROWS, _PIECE_ROWS)
    size = _piece_size(sum(t.file.size for t in texts), workers, _LEAST_BYTES, reader.BLOCK_BYTES)
    groups = [part for footer in footers for part in parquet.split(footer, rows)]
    ranges = [part for text in texts for part in reader.split(text, size, text.file.url in unsplit)]
    bundles = [
        *_bundle(groups, lambda part: part.rows + 1000, rows),
        *_bundle(
            ranges, lambda part: (part.stop or part.source.file.size) - part.start + 10**4, size
        ),
    ]
    names = [name for item in described for name in item.names]
    names += [key for item in described for key in item.file.keys]
    pieces = [functools.partial(_read_files, bundle) for bundle in bundles]
    return Source(list(dict.fromkeys(names)), pieces, columnar=not texts)


def from_table(table: Any, workers: int, wanted: list[str | None] | None = None) -> Source:
    """A Dask, pandas or Polars DataFrame, or an Arrow table or dataset."""
    if hasattr(table, "to_delayed"):
        import pandas as pd

        blank = pd.DataFrame(index=[], columns=table.columns).astype(dict(table.dtypes))
        table = table if wanted is None else table[holders(list(table.columns), wanted)]
        pieces = [dask.delayed(_reader_of)(part) for part in table.to_delayed()]
        return Source(list(columns_of(blank)), pieces, columnar=False)
    if hasattr(table, "get_fragments"):
        return _from_dataset(table, workers)
    table = table.to_arrow() if hasattr(table, "to_arrow") else table
    if not isinstance(table, pa.Table | pa.RecordBatch) and not hasattr(table, "iloc"):
        raise TypeError(
            f"Cannot profile a {type(table).__name__}. Pass a DataFrame, an Arrow table or "
            "dataset, or the path, glob or URL of Parquet or CSV files."
        )
    size = _piece_size(len(table), workers, parquet.BATCH_ROWS // 2, _PIECE_ROWS)
    rows = getattr(table, "iloc", table)
    pieces = [_reader_of(rows[start : start + size]) for start in range(0, len(table), size)]
    return Source(list(columns_of(rows[:0])), pieces, columnar=True)


def columns_of(table: Any) -> dict[str, Any]:
    if isinstance(table, pa.Table | pa.RecordBatch):
        return flatten(table.schema.names, table.columns)
    series = (column for _, column in table.items())
    return flatten(
        table.columns, (pa.array(s) if hasattr(s.dtype, "pyarrow_dtype") else s for s in series)
    )


def holders(columns: list[Any], names: list[str | None]) -> list[Any]:
    """The top-level columns in which these names lie."""
    return [top for top in columns if any(f"{name}.".startswith(f"{top}.") for name in names)]


def read_table(table: Any, names: list[str], by: str | None) -> Iterator[Batch]:
    columns = columns_of(table)
    keys = None if by is None else columns.get(by)
    yield Batch(len(table), {name: columns[name] for name in names if name in columns}, keys)


def gather(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Join runs of small Arrow batches of one schema, as each summary has a fixed cost."""

    def schema(batch: Batch) -> Any:
        types = [(name, getattr(data, "type", data)) for name, data in batch.columns.items()]
        return types, getattr(batch.keys, "type", None), batch.keys_are_text

    def join(parts: list[Any]) -> Any:
        return pa.chunked_array(parts) if isinstance(parts[0], pa.Array) else parts[0]

    for _, run in itertools.groupby(batches, schema):
        for alike in _bundle(
            run, lambda batch: batch.rows * (len(batch.columns) + 8), 16 * parquet.BATCH_ROWS
        ):
            columns = {name: join([b.columns[name] for b in alike]) for name in alike[0].columns}
            keys = join([batch.keys for batch in alike])
            yield Batch(sum(batch.rows for batch in alike), columns, keys, alike[0].keys_are_text)


def _from_dataset(dataset: Any, workers: int) -> Source:
    try:
        fragments = list(dataset.get_fragments()) if hasattr(dataset, "files") else None
    except ValueError:  # it has a filter, which its fragments would not apply
        fragments = None
    if fragments is None:
        return from_table(dataset.to_table(), workers)
    if len(fragments) < 2 * workers and all(hasattr(f, "split_by_row_group") for f in fragments):
        fragments = [group for fragment in fragments for group in fragment.split_by_row_group()]
    pieces = [functools.partial(_read_fragment, f, dataset.schema) for f in fragments]
    return Source(list(columns_of(dataset.schema.empty_table())), pieces, columnar=False)


def _read_fragment(
    fragment: Any, schema: pa.Schema, names: list[str], by: str | None
) -> Iterator[Batch]:
    batches = fragment.to_batches(schema=schema, columns=holders(schema.names, [*names, by]))
    return gather(batch for raw in batches for batch in read_table(raw, names, by))


def _reader_of(table: Any) -> Reader:
    return functools.partial(read_table, table)


def _piece_size(total: int, workers: int, least: int, most: int) -> int:
    """So that every worker has a piece, if the pieces are then still worth a task."""
    return max(least, min(most, math.ceil(total / workers)))


def _bundle(items: Iterable[Any], weigh: Callable[[Any], int], limit: int) -> Iterator[list[Any]]:
    bundle, weight = [], 0
    for item in items:
        bundle.append(item)
        weight += weigh(item)
        if weight >= limit:
            yield bundle
            bundle, weight = [], 0
    if bundle:
        yield bundle


def _read_files(
    parts: list[parquet.RowGroups | reader.ByteRange], names: list[str], by: str | None
) -> Iterator[Batch]:
    def batches() -> Iterator[Batch]:
        for part in parts:
            described = part[0]
            keys = {
                key: text for key, text in described.file.keys.items() if key not in described.names
            }
            if isinstance(part, parquet.RowGroups):
                read = parquet.read(part, names, by)
            else:
                read = reader.read(part, names, by)
            yield from (_with_folder_keys(batch, keys, names, by) for batch in read)

    return gather(batches())


def _with_folder_keys(
    batch: Batch, keys: dict[str, str | None], names: list[str], by: str | None
) -> Batch:
    columns = dict(batch.columns)
    for name in keys.keys() & names:
        try:
            value = spellings.parse(pa.array([keys[name]], pa.string()), Conventions("."))
        except AmbiguousError:
            value = "holds dates whose order of day and month is unclear"
        columns[name] = value if isinstance(value, str) else pa.repeat(value[0], batch.rows)
    if by is not None and by in keys:
        return Batch(
            batch.rows, columns, pa.repeat(pa.scalar(keys[by], pa.string()), batch.rows), True
        )
    return batch._replace(columns=columns)
