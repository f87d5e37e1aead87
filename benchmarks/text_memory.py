"""The peak memory of a scan of text, at one size and at ten times that size. Needs Linux."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv, orc

from .measure import peak_megabytes, report

_DAYS = 35
_LOT_BYTES = 10**8  # The text is made in lots of this size, and each is a row group.


class Shape(NamedTuple):
    name: str
    length: int  # of each text, in bytes
    distinct: int | None  # None if all differ
    rows: int  # at the larger size


SHAPES = [
    Shape("900 texts of 20 bytes", 20, 900, 2 * 10**7),
    Shape("distinct texts of 20 bytes", 20, None, 2 * 10**7),
    Shape("900 texts of 1 kB", 1000, 900, 8 * 10**5),
    Shape("distinct texts of 10 kB", 10_000, None, 60_000),
]
_PROFILE = "import genum_dask; assert genum_dask.profile({!r}).text['text'].rows"
_CHECK = (
    "from genum_dask.cli import main\n"
    "assert main(['check', {!r}, '--by', 'at', '--every', 'day']) < 2"
)


def text_memory() -> None:
    for shape in SHAPES:
        _measure(shape, "parquet", {"`profile`": _PROFILE, "`check`": _CHECK})
    for format in ("orc", "arrow", "csv.zst"):
        for shape in SHAPES[2:]:
            _measure(shape, format, {"`profile`": _PROFILE})


def _measure(shape: Shape, format: str, jobs: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [
            write(Path(folder, f"{rows}.{format}"), shape._replace(rows=rows))
            for rows in (shape.rows // 10, shape.rows)
        ]
        for name, job in jobs.items():
            less, more = (peak_megabytes(job.format(str(path))) for path in paths)
            work = f"{name} of {shape.rows:,} rows of {shape.name}, as {format}"
            report(work, f"{more:,.0f} MB; over that of a tenth ({less:,.0f} MB)", more / less)


def write(path: Path, shape: Shape) -> Path:
    schema = pa.schema({"at": pa.timestamp("s"), "text": pa.string()})
    if path.suffix == ".parquet" and shape.distinct:  # It is one row group, as it takes no room.
        table = pa.concat_tables(_lots(shape, decoded=False))
        pq.write_table(table, path, store_schema=False)
        return path
    with _writer(path, schema) as writer:
        for lot in _lots(shape, decoded=True):
            if path.suffix == ".arrow":
                writer.write_table(lot, max_chunksize=2**12)
            else:
                writer.write(lot)
    return path


def _writer(path: Path, schema: pa.Schema) -> Any:
    if path.suffix == ".parquet":
        return pq.ParquetWriter(path, schema)
    if path.suffix == ".orc":
        return orc.ORCWriter(path, dictionary_key_size_threshold=0.8, compression="zstd")
    if path.suffix == ".arrow":
        return pa.ipc.new_file(path, schema, options=pa.ipc.IpcWriteOptions(compression="zstd"))
    return csv.CSVWriter(pa.output_stream(path), schema)


def _lots(shape: Shape, decoded: bool) -> Iterator[pa.Table]:
    rng, size = np.random.default_rng(0), _LOT_BYTES // shape.length
    for start in range(0, shape.rows, size):
        rows = np.arange(start, min(start + size, shape.rows))
        if shape.distinct:
            codes = rng.integers(0, shape.distinct, len(rows), np.int32)
            text = pa.DictionaryArray.from_arrays(codes, _texts(np.arange(shape.distinct), shape))
        else:
            text = _texts(rows, shape)
        seconds = 1_704_067_200 + rng.permutation(rows) * _DAYS * 86_400 // shape.rows
        text = text.cast(pa.string()) if decoded else text
        yield pa.table({"at": pa.array(seconds, pa.timestamp("s")), "text": text})


def _texts(numbers: Any, shape: Shape) -> pa.Array:
    return pc.utf8_lpad(pa.array(numbers).cast(pa.string()), shape.length, "x")
