"""Reads ORC files by stripes, or in small steps where text may make a stripe of any size."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from ...values.reasons import RefusedError
from ..batch import BATCH_BYTES, BATCH_ROWS, COLUMN_BYTES, Batch, from_arrow
from ..fields import holders, leaf_names
from ..read_request import ReadRequest
from ..sizes import STEP_ROWS, has_width, joined
from ..storage.files import Opened

_ACID = ["operation", "originalTransaction", "bucket", "rowId", "currentTransaction", "row"]


def read(opened: Opened, read_request: ReadRequest) -> Iterator[Batch]:
    from pyarrow import orc

    if not opened.stream.read(1):  # Hive writes such a file for a bucket with no rows.
        yield Batch(0, {})
        return
    file = orc.ORCFile(opened.stream)
    if file.schema.names == _ACID:
        raise RefusedError(
            f"{opened.file.url} belongs to a Hive ACID table, which is not read: its files hold "
            "deleted rows. Read it with Spark or Hive."
        )
    names = leaf_names(file.schema)
    tops = holders(file.schema.names, names, read_request)
    if tops and any("." in top for top in tops):  # ORC takes a dot in a name for a struct's field.
        tops = None
    yield from_arrow(pa.Table.from_batches([], file.schema), read_request, names)
    fields = file.schema if tops is None else map(file.schema.field, tops)
    if all(has_width(field.type) for field in fields) or _shares_stripes(opened, file, tops):
        for stripe in range(opened.number, file.nstripes, opened.parts):
            yield from_arrow(file.read_stripe(stripe, tops), read_request, names)
    elif not opened.number:
        for batch in joined(_scanner(opened, tops).to_batches(), BATCH_ROWS, COLUMN_BYTES):
            yield from_arrow(batch, read_request, names)


def _shares_stripes(opened: Opened, file: Any, tops: list[str] | None) -> bool:
    """Whether several tasks read the file, as its first rows show that a stripe fits in a batch."""
    if opened.parts == 1 or file.nstripes < 2:
        return False
    first = _scanner(opened, tops).head(STEP_ROWS)
    return bool(first.nbytes * file.nrows <= BATCH_BYTES * len(first) * file.nstripes)


def _scanner(opened: Opened, tops: list[str] | None) -> Any:
    """Arrow's only reader of less than a stripe. With threads, it would read ahead without end."""
    from pyarrow import dataset

    fragment = dataset.OrcFileFormat().make_fragment(opened.stream)
    return fragment.scanner(
        columns=tops, batch_size=STEP_ROWS, batch_readahead=1, use_threads=False
    )
