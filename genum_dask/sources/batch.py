"""Rows in memory, as every source gives them."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..values.arrow_text import decoded, is_text, plain_text, recast_as_text
from ..values.codes import Spelling
from ..values.columns import Column
from ..values.group_keys import PLAIN_KEYS, KeyType, key_type
from ..values.reasons import HOLDS_TEXT, Reason
from ..values.types import INT_MAX
from ..values.zones import offsets_of
from .csv_options import Conventions
from .fields import flatten, nested_in
from .filters import Filters, find, passing
from .read_request import ReadRequest
from .sizes import decoded_bytes
from .storage.files import FieldPath

BATCH_ROWS = 2**23  # Beside counting so many rows, a summary's fixed cost is small.
BATCH_BYTES = 2**27  # With batches of this size, a task of many columns still fits a small worker.
# A batch has at most this much of one column, decoded, as grouping its rows takes two copies.
COLUMN_BYTES = 2**23
_NUMBER_BYTES = 17  # No number takes more for a row, and numbers are quicker in long batches.


class Unbinnable(NamedTuple):
    """In place of a column that a reader knows cannot be binned."""

    reason: Reason
    text: pa.Array | None = None  # its values, if they are text
    # Where the values are not text, this tells whether each row has one, if that is known.
    present: pa.Array | None = None
    recast: bool = False  # whether it is text only because other rows of the table are
    # Where only some of its rows are words: the conventions and `plain_points` for the others.
    spelt_as: tuple[Conventions, bool] | None = None


class Batch(NamedTuple):
    rows: int
    columns: Mapping[str, Any]
    names: Sequence[str] = ()  # These name all the columns of its source, read or not.
    keys: Any = None  # the `by` column, if these rows have it
    # Keys from a CSV file or a folder's name are text that has no type yet.
    keys_are_text: bool = False
    file: str = ""
    spellings: Mapping[str, Spelling] = {}
    words: Mapping[str, pa.Array] = {}  # Each row has the word that was taken for missing text.
    nested: Mapping[str, FieldPath] = {}  # the columns that are fields of a struct
    key_type: KeyType = PLAIN_KEYS  # It is noted before rows are taken, which can decode the keys.
    offsets: Any = None  # Where periods come from text times, each row has its offset in minutes.

    def spelt(self) -> dict[str, Spelling]:
        """By folded name, with the words counted in the rows that are left."""
        spellings = dict(self.spellings) if self.rows else {}
        for name, words in self.words.items():
            if words.null_count < len(words):
                found = words.drop_null().value_counts().to_pylist()
                counts = {pair["values"]: pair["counts"] for pair in found}
                spellings[name] = spellings[name]._replace(words=counts)
        return {name.casefold(): own for name, own in spellings.items() if own != Spelling()}

    @property
    def weight(self) -> int:
        """About its decoded bytes, and never so little that a batch passes twice `BATCH_ROWS`."""
        size = sum(max(own, 8 * self.rows) + 500 for own in self.sizes())
        return max(size, self.rows * BATCH_BYTES // BATCH_ROWS) + 500

    def sizes(self) -> list[int]:
        """The decoded bytes of each column, and of the keys if they are not among those."""
        held = [
            data.text if isinstance(data, Unbinnable) else data for data in self.columns.values()
        ]
        if self.keys is not None and not any(self.keys is data for data in held):
            held.append(self.keys)
        return list(map(decoded_bytes, held))


def from_arrow(
    table: pa.Table | pa.RecordBatch, read_request: ReadRequest, names: Sequence[str] = ()
) -> Batch:
    columns, paths = flatten(table.schema, table.columns)
    needed = {name: data for name, data in columns.items() if read_request.needs(name)}
    return Batch(table.num_rows, needed, names or list(columns), nested=nested_in(paths))


def constant(value: pa.Array, rows: int) -> pa.Array:
    """A column of one value."""
    value = plain_text(value)
    if is_text(value.type) and not value.null_count:
        return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), value)
    return pa.repeat(value[0], rows)


def with_infinities(data: Any) -> Any:
    """For DuckDB's columns: nanoseconds that hold its infinity become microseconds that do."""
    if not pa.types.is_timestamp(data.type) or data.type.unit != "ns":
        return data
    ticks = data.cast(pa.int64())
    infinite = pc.equal(pc.abs(ticks), INT_MAX)
    if not pc.any(infinite).as_py():
        return data
    return pc.if_else(infinite, ticks, pc.divide(ticks, 1000)).cast(
        pa.timestamp("us", data.type.tz)
    )


def selected(batches: Iterable[Batch], read_request: ReadRequest) -> Iterator[Batch]:
    return (select(batch, read_request) for batch in in_slices(batches))


def in_slices(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Batches with long text are cut, so that any column of any batch may be decoded."""
    for batch in batches:
        if batch.rows < 2 or max(batch.sizes(), default=0) <= max(
            COLUMN_BYTES, _NUMBER_BYTES * batch.rows
        ):
            yield batch
        else:
            middle = batch.rows // 2
            yield from in_slices([_slice(batch, 0, middle), _slice(batch, middle, batch.rows)])


def _slice(batch: Batch, start: int, stop: int) -> Batch:
    rows = slice(start, stop)
    return batch._replace(
        rows=stop - start,
        columns={name: row_range(data, rows) for name, data in batch.columns.items()},
        keys=row_range(batch.keys, rows),
        offsets=row_range(batch.offsets, rows),
        words={name: data[rows] for name, data in batch.words.items()},
    )


def select(batch: Batch, read_request: ReadRequest) -> Batch:
    """The rows that pass the filters, in the columns that are counted, with their keys."""
    if read_request.by is None and not read_request.filters:
        return _with_codes(batch, read_request)
    steering = _plain(batch, read_request.steers)
    if read_request.by is not None and (batch.keys is None or read_request.by_time):
        keys = _keys(steering, read_request.by, read_request)
        if read_request.by_time:
            batch = batch._replace(offsets=offsets_of(keys if batch.keys is None else batch.keys))
        batch = batch._replace(keys=keys, keys_are_text=False, key_type=key_type(keys))
    batch = batch._replace(
        columns={n: d for n, d in batch.columns.items() if read_request.takes(n)}
    )
    if read_request.filters:
        batch = keep_rows(batch, passing(read_request.filters, steering, batch.rows))
    return _with_codes(batch, read_request)


def _keys(steering: Mapping[str, Any], by: str, read_request: ReadRequest) -> Any:
    """Several columns become the fields of a struct."""
    keys = find(steering, by)
    parts = [find(steering, name) for name in read_request.by_parts]
    if keys is not None or len(parts) < 2 or any(part is None for part in parts):
        return keys
    fields = [decoded(as_arrow(part)).combine_chunks() for part in parts]
    return pa.StructArray.from_arrays(fields, [str(index) for index in range(len(fields))])


def as_arrow(data: Any) -> pa.Array | pa.ChunkedArray:
    if isinstance(data, Column):
        data = data.type.present(data.values)
    return data if isinstance(data, pa.Array | pa.ChunkedArray) else pa.array(data)


def filtered(batch: Batch, filters: Filters) -> Batch:
    return keep_rows(batch, passing(filters, _plain(batch, lambda _: True), batch.rows))


def _plain(batch: Batch, wanted: Callable[[str], bool]) -> dict[str, Any]:
    return {
        name: data.text if isinstance(data, Unbinnable) else data
        for name, data in batch.columns.items()
        if wanted(name)
    }


def _with_codes(batch: Batch, read_request: ReadRequest) -> Batch:
    """The columns of codes as text, where their source has them in another type."""
    if not read_request.codes:
        return batch
    columns = dict(batch.columns)
    for name, data in batch.columns.items():
        if not read_request.is_code(name) or isinstance(data, Unbinnable):
            continue
        if (text := recast_as_text(data)) is not None:
            columns[name] = Unbinnable(HOLDS_TEXT, text, recast=True)
    return batch._replace(columns=columns)


def keep_rows(batch: Batch, mask: Any) -> Batch:
    if mask.all():
        return batch
    rows = np.flatnonzero(mask)
    columns = {name: take(data, rows) for name, data in batch.columns.items()}
    words = {name: data.take(rows) for name, data in batch.words.items()}
    keys, offsets = take(batch.keys, rows), take(batch.offsets, rows)
    return batch._replace(rows=len(rows), columns=columns, keys=keys, words=words, offsets=offsets)


def take(data: Any, rows: Any) -> Any:
    if isinstance(data, Unbinnable):
        return data._replace(text=take(data.text, rows), present=take(data.present, rows))
    if isinstance(data, pa.Array | pa.ChunkedArray):
        if getattr(data, "num_chunks", 1) > 1 or "view" in str(data.type):
            data = _with_one_dictionary(data) if _is_long_and_coded(data) else decoded(data)
        views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
        try:
            return data.cast(views.get(data.type, data.type)).take(rows)
        except pa.ArrowNotImplementedError:  # Run ends, and views within lists.
            return pa.array(data.to_pylist()).take(rows)
    return None if data is None else data.take(rows)


def _is_long_and_coded(data: pa.Array | pa.ChunkedArray) -> bool:
    """Arrow cannot unite dictionaries that hold a null."""
    if not (pa.types.is_dictionary(data.type) and is_text(data.type)) or isinstance(data, pa.Array):
        return False
    has_nulls = any(chunk.dictionary.null_count for chunk in data.chunks)
    return not has_nulls and decoded_bytes(data) > _NUMBER_BYTES * len(data)


def _with_one_dictionary(data: pa.ChunkedArray) -> pa.Array:
    wide = data.cast(pa.dictionary(pa.int32(), pa.large_string()))
    return wide.unify_dictionaries().combine_chunks()


def row_range(data: Any, rows: slice) -> Any:
    """Some neighbouring rows, without a copy."""
    if isinstance(data, Column):
        return data.take(rows)
    if isinstance(data, Unbinnable):
        return data._replace(text=row_range(data.text, rows), present=row_range(data.present, rows))
    return None if data is None else getattr(data, "iloc", data)[rows]


def gather(batches: Iterable[Batch], limit: int = BATCH_BYTES) -> Iterator[Batch]:
    """Join runs of small Arrow batches of one schema, as each summary has a fixed cost."""
    for _, run in itertools.groupby(batches, _schema):
        alike, weight = [], 0
        for batch in run:
            alike.append(batch)
            weight += batch.weight
            if weight >= limit:
                yield _joined(alike)
                alike, weight = [], 0
        if alike:
            yield _joined(alike)


def _schema(batch: Batch) -> Any:
    def kind(data: Any) -> Any:
        if isinstance(data, Unbinnable):
            return data.reason, data.recast, data.spelt_as, kind(data.text), kind(data.present)
        if isinstance(data, pa.Array | pa.ChunkedArray):
            return data.type
        return None if data is None else object()  # This is equal to no other kind.

    types = [(name, kind(data)) for name, data in batch.columns.items()]
    keys = kind(batch.keys), batch.keys_are_text, batch.key_type, kind(batch.offsets)
    return types, batch.names, batch.nested, keys


def _joined(alike: list[Batch]) -> Batch:
    def join(parts: list[Any]) -> Any:
        if isinstance(first := parts[0], Unbinnable):
            texts, present = [part.text for part in parts], [part.present for part in parts]
            return first._replace(text=join(texts), present=join(present))
        if first is None:
            return None
        chunks = [chunk for part in parts for chunk in getattr(part, "chunks", [part])]
        return pa.chunked_array(chunks, first.type)

    if len(alike) == 1:
        return alike[0]
    return next((batch for batch in alike if batch.rows), alike[0])._replace(
        rows=sum(batch.rows for batch in alike),
        columns={name: join([b.columns[name] for b in alike]) for name in alike[0].columns},
        keys=join([batch.keys for batch in alike]),
        offsets=join([batch.offsets for batch in alike]),
    )
