"""Decodes the columns of a Parquet file in batches that are bounded by their decoded bytes.

The footer tells only the encoded bytes, and repeated text takes next to none. So text that is
stored as codes stays so, and other values of no fixed width are decoded in small steps.
"""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ....values.columns import STREAM_ROWS
from ...batch import BATCH_BYTES, BATCH_ROWS, COLUMN_BYTES
from ...fields import flatten
from ...sizes import STEP_ROWS, has_width, joined
from .file_schema import FileSchema, StoredColumn, open_parquet

# Decoding a batch pushes the count tables out of the cache, so a batch has this many values.
_STREAM_VALUES = 2**21
# Sorting rows into groups takes about 100 bytes for each, and a thousand groups need this many.
_GROUPED_ROWS = 2**21
_CODE_BYTES = 8  # A chunk with fewer bytes for a row holds codes, and next to no plain values.

Columns = dict[str, Any]


def decode(
    stream: Any,
    parquet: pq.ParquetFile,
    schema: FileSchema,
    stored: list[StoredColumn],
    groups: list[int],
    grouped: bool,
) -> Iterator[tuple[int, Columns]]:
    """The rows and the columns of each batch of these row groups."""
    described = [parquet.metadata.row_group(group) for group in groups]
    if not stored:
        rows = sum(group.num_rows for group in described)
        yield from ((min(BATCH_ROWS, rows - start), {}) for start in range(0, rows, BATCH_ROWS))
        return
    coded = [column for column in stored if _is_coded(column, described)]
    loose = [column for column in stored if column not in coded and not _has_width(column)]
    size = _batch_rows(len(stored), bool(loose), grouped)
    row_bytes = max(group.total_byte_size / group.num_rows for group in described) or 1

    sides: list[Iterator[pa.RecordBatch]] = []

    def batches(columns: list[StoredColumn], rows: float) -> Iterator[pa.RecordBatch]:
        chunk_indices = [column.chunk_index for column in coded]
        reader = parquet
        if chunk_indices or sides:  # A reader has one size of batch, so the sides cannot share it.
            reader = open_parquet(stream, metadata=parquet.metadata, read_dictionary=chunk_indices)
        return reader.iter_batches(  # type: ignore[no-any-return]
            max(int(rows), 1), groups, schema.selection(columns), use_threads=False
        )

    tight = [column for column in stored if column not in loose]
    if loose or schema.repeated:  # Columns that share a name can only be read all together.
        steps = batches(loose, min(STEP_ROWS, BATCH_BYTES / row_bytes))
        sides.append(joined(steps, size, min(len(loose or tight) * COLUMN_BYTES, BATCH_BYTES)))
    if tight and not schema.repeated:
        own_bytes = row_bytes * len(tight) / len(schema.names)
        sides.append(batches(tight, min(size, BATCH_BYTES / own_bytes)))
    yield from _zipped(sides)


def _batch_rows(columns: int, has_plain_text: bool, grouped: bool) -> int:
    most = BATCH_BYTES // (8 * columns)
    if grouped:  # Each group gets only a share of them.
        return min(_GROUPED_ROWS, most)
    if has_plain_text:  # A string takes the room of about four numbers.
        return min(STREAM_ROWS // 4, most)
    return min(max(STREAM_ROWS, _STREAM_VALUES // columns), most)


def _has_width(column: StoredColumn) -> bool:
    """A column that Arrow wrote as a dictionary is read as one."""
    return has_width(column.type) or pa.types.is_dictionary(column.type) or column.logical == "UUID"


def _is_coded(column: StoredColumn, groups: list[pq.RowGroupMetaData]) -> bool:
    """Whether text is stored as codes, rather than as a dictionary that the writer gave up on.

    Arrow cannot read the dictionaries of a struct's fields in batches.
    """
    if column.logical != "STRING" or column.chunk_index is None or len(column.path) > 1:
        return False
    first, *others = (group.column(column.chunk_index) for group in groups)
    return (
        first.has_dictionary_page
        and first.total_uncompressed_size < _CODE_BYTES * first.num_values
        and all(chunk.total_uncompressed_size < COLUMN_BYTES for chunk in others)
    )


def _zipped(sides: list[Iterator[pa.RecordBatch]]) -> Iterator[tuple[int, Columns]]:
    """The sides have other columns of the same rows. A batch ends where that of any side does."""
    batches = [next(side, None) for side in sides]
    while present := [batch for batch in batches if batch is not None]:
        if len(present) < len(sides):
            raise ValueError("its columns differ in their number of rows")
        rows, columns = min(map(len, present)), Columns()
        for batch in present:
            columns |= flatten(batch.schema, batch.slice(0, rows).columns).columns
        yield rows, columns
        batches = [
            batch.slice(rows) if len(batch) > rows else next(side, None)
            for batch, side in zip(present, sides, strict=True)
        ]
