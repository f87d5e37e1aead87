"""Reads Parquet files as Arrow batches, by row groups."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from fsspec.implementations.local import LocalFileSystem

from ..values.columns import UnbinnableError, read_column
from .batch import Batch, flatten
from .files import BadFileError, DataFile

BATCH_ROWS = 2**21  # enough that a summary's fixed cost is small beside the counting
_DAY = 86_400 * 10**6
_JULIAN_ZERO = -2_440_588 * _DAY
_UNSIGNED_EXCESS = (2**32 * _DAY + 2**64 // 1000) % 2**64


class Footer(NamedTuple):
    file: DataFile
    names: list[str]
    refusals: dict[str, str]  # the columns that need not be read, and why
    row_groups: list[int]  # the rows of each
    int96: list[str]  # the columns stored as INT96 timestamps
    repeated: bool  # whether columns share a name, and so cannot be selected by it


class RowGroups(NamedTuple):
    footer: Footer
    indices: list[int]

    @property
    def rows(self) -> int:
        return sum(self.footer.row_groups[index] for index in self.indices)


def read_footer(file: DataFile) -> Footer:
    with _opened(file) as parquet:
        metadata, schema = parquet.metadata, parquet.schema_arrow
        columns = flatten(schema.names, (pa.nulls(0, member.type) for member in schema))
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        leaves = {parquet.schema.column(index).path: index for index in range(metadata.num_columns)}
        refusals = {}
        for name, column in columns.items():
            try:
                read_column(column)
            except UnbinnableError as error:
                # Writers give a column with no values any type. Only statistics can tell.
                counts = (
                    [g.column(leaves[name]).statistics for g in groups]
                    if name in leaves
                    else [None]
                )
                nulls = sum(c.null_count for c in counts if c is not None and c.has_null_count)
                if nulls < metadata.num_rows:
                    refusals[name] = f"holds {error.holds}"
        stored = {leaf.path for leaf in parquet.schema if leaf.physical_type == "INT96"}
        int96 = [n for n, c in columns.items() if n in stored and pa.types.is_timestamp(c.type)]
        rows, repeated = [g.num_rows for g in groups], len(set(schema.names)) < len(schema.names)
        return Footer(file, list(columns), refusals, rows, int96, repeated)


def split(footer: Footer, rows: int) -> Iterator[RowGroups]:
    """Runs of row groups of about `rows` rows."""
    indices, total = [], 0
    for index, size in enumerate(footer.row_groups):
        indices.append(index)
        total += size
        if total >= rows:
            yield RowGroups(footer, indices)
            indices, total = [], 0
    if indices or not footer.row_groups:
        yield RowGroups(footer, indices)


def read(part: RowGroups, names: list[str], by: str | None) -> Iterator[Batch]:
    footer = part.footer
    known = set(footer.names)
    refused = {name: footer.refusals[name] for name in names if name in footer.refusals}
    wanted = [name for name in names if name in known and name not in refused]
    needed = list(dict.fromkeys([*wanted, by] if by in known else wanted))
    if not needed or not part.rows:
        yield Batch(part.rows, refused)
        return
    with _opened(footer.file) as parquet:
        selection = None if footer.repeated else needed
        rows = 0
        for batch in parquet.iter_batches(BATCH_ROWS, part.indices, selection, use_threads=False):
            columns = flatten(batch.schema.names, batch.columns)
            columns |= {
                name: _signed_int96(columns[name]) for name in columns.keys() & footer.int96
            }
            rows += batch.num_rows
            chosen = {name: columns[name] for name in wanted}
            yield Batch(batch.num_rows, chosen | refused, None if by is None else columns.get(by))
    if rows != part.rows:
        raise BadFileError(footer.file.url, f"it holds {rows} rows where it lists {part.rows}")


def _signed_int96(instants: pa.Array) -> pa.Array:
    """Spark writes its farthest timestamps with a negative day and time of day.

    Arrow reads both as unsigned, and the result wraps round to before the first Julian day.
    """
    ticks = instants.cast(pa.int64())
    wrapped = pc.less(ticks, _JULIAN_ZERO)
    return pc.if_else(wrapped, pc.subtract(ticks, _UNSIGNED_EXCESS), ticks).cast(instants.type)


@contextlib.contextmanager
def _opened(file: DataFile) -> Iterator[pq.ParquetFile]:
    on_disk = isinstance(file.filesystem, LocalFileSystem)
    try:
        with (
            pa.OSFile(file.path) if on_disk else file.open(cache_type="none") as source,
            pq.ParquetFile(
                source,
                pre_buffer=not on_disk,
                coerce_int96_timestamp_unit="us",  # nanoseconds wrap round in the year 2262
                page_checksum_verification=True,
            ) as parquet,
        ):
            yield parquet
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise BadFileError(file.url, error) from None
