"""Reads ORC files by stripes."""

from collections.abc import Iterator

import pyarrow as pa

from .batch import Batch, from_arrow
from .fields import holders, leaf_names
from .files import Opened, RefusedError
from .read_request import ReadRequest

_ACID = ["operation", "originalTransaction", "bucket", "rowId", "currentTransaction", "row"]


def read(opened: Opened, read_request: ReadRequest) -> Iterator[Batch]:
    from pyarrow import orc

    if not opened.stream.read(1):  # Hive writes such a file for a bucket with no rows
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
    if tops and any("." in top for top in tops):  # ORC takes a dot in a name for a struct's field
        tops = None
    yield from_arrow(pa.Table.from_batches([], file.schema), read_request, names)
    for stripe in range(opened.place, file.nstripes, opened.parts):
        yield from_arrow(file.read_stripe(stripe, tops), read_request, names)
