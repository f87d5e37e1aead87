"""Reads Arrow IPC files, which Feather files are too, and IPC streams."""

from collections.abc import Iterator

import pyarrow as pa

from ..batch import Batch, from_arrow
from ..fields import leaf_names
from ..read_request import ReadRequest
from ..storage.files import Opened


def read(opened: Opened, read_request: ReadRequest) -> Iterator[Batch]:
    stream = opened.stream
    head = stream.read(8)
    has_index = head.startswith(b"ARROW1")
    if head.startswith(b"\xff" * 4) and int.from_bytes(head[4:], "little") > opened.file.size:
        raise ValueError("it starts as an Arrow stream whose schema is longer than the file")
    stream.seek(0)
    options = pa.ipc.IpcReadOptions(use_threads=False)
    batches: Iterator[pa.RecordBatch]
    if has_index:
        reader = pa.ipc.open_file(stream, options=options)
        batches = map(
            reader.get_batch, range(opened.number, reader.num_record_batches, opened.parts)
        )
    else:
        reader = pa.ipc.open_stream(stream, options=options)
        batches = iter(() if opened.number else reader)
    names = leaf_names(reader.schema)
    yield from_arrow(pa.Table.from_batches([], reader.schema), read_request, names)
    for batch in batches:
        batch.validate(full=True)  # The format has no checksums, and its offsets are trusted.
        yield from_arrow(batch, read_request, names)
