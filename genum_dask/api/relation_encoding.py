"""A frame's columns as their bins for a target, or as what those say of it."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..kernels.locating import FIRST_CELL
from ..relations.cells import Intervals, Values
from ..relations.estimates import estimates_of, weights_of_evidence
from ..relations.records import ColumnRecord, NumberBins, RelationsRecord, TargetRecord
from ..sources.fields import unique_names
from ..sources.filters import find
from ..sources.frames import blank_of, open_frame, polars_table, read_table
from ..sources.read_request import ReadRequest
from ..tables.entries import readable
from ..values.arrow_text import from_escaped
from ..values.columns import no_such_column
from ..values.key_names import key_labels

ENCODINGS = "bin", "mean", "woe"


class _Encoder(NamedTuple):
    name: str
    cells: Intervals | Values
    outputs: NDArray[Any]  # a row for each output, and a column for each index of a cell


class Encoding(NamedTuple):
    encoders: list[_Encoder]
    names: list[str]  # those of all the outputs


def encoding_of(record: RelationsRecord, target: TargetRecord, to: str) -> Encoding:
    if to not in ENCODINGS:
        raise ValueError(f"to must be one of {', '.join(map(repr, ENCODINGS))}, but is {to!r}.")
    if to == "woe" and not target.classes:
        raise ValueError(
            f"A weight of evidence needs classes, but the target {target.name!r} is a number. Use "
            "to='mean'."
        )
    names = output_names(record.names, target.classes, to)
    width = len(names) // len(record.names)
    return Encoding([_encoder(column, target, to, width) for column in record.columns], names)


def output_names(names: Sequence[str], classes: Sequence[Any], to: str) -> list[str]:
    has_several = to != "bin" and len(classes) > 2
    ends = [f"_{label}" for label in key_labels(classes)] if has_several else [""]
    return unique_names([name + end for name in names for end in ends])


def transform(encoding: Encoding, frame: Any) -> Any:
    kind = type(frame)
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return kind.from_pydict(_encoded(encoding, frame))
    if hasattr(kind, "collect_schema") and hasattr(kind, "explain"):
        blank = _in_polars(encoding, frame.clear().collect())
        # By default Polars would move a later filter or selection to before the function.
        return frame.map_batches(
            functools.partial(_in_polars, encoding),
            schema=blank.schema,
            predicate_pushdown=False,
            projection_pushdown=False,
            streamable=True,
        )
    if hasattr(kind, "get_columns"):
        return _in_polars(encoding, frame)
    if hasattr(kind, "map_partitions") and hasattr(kind, "dtypes") and frame.ndim == 2:
        meta = _in_pandas(encoding, blank_of(frame))
        needed = ReadRequest(tuple(encoder.name for encoder in encoding.encoders))
        frame = open_frame(frame, 1, needed).lazy  # Dask cannot tell which columns are used.
        return frame.map_partitions(functools.partial(_in_pandas, encoding), meta=meta)
    if hasattr(kind, "iloc") and frame.ndim == 2:
        return _in_pandas(encoding, frame)
    raise TypeError(
        f"transform takes a pandas, Polars or Dask DataFrame or an Arrow table, not a "
        f"{kind.__name__}."
    )


def _encoder(column: ColumnRecord, target: TargetRecord, to: str, width: int) -> _Encoder:
    bins = column.bins
    cells: Intervals | Values
    if isinstance(bins, NumberBins):
        cells = Intervals(bins.type, np.array(bins.cuts, bins.type.dtype))
        indices = list(range(len(bins)))
    else:
        cells = Values(from_escaped(itertools.chain(*bins.groups)))
        indices = [*(at for at, group in enumerate(bins.groups) for _ in group), bins.pooled]
    outputs: NDArray[Any] = np.arange(len(bins) + 1, dtype=np.int32)[:, None]
    if to != "bin":
        outputs = (
            weights_of_evidence(column) if to == "woe" else estimates_of(column, target).values
        )
    return _Encoder(column.name, cells, outputs[[len(bins)] * FIRST_CELL + indices, -width:].T)


def _encoded(encoding: Encoding, table: Any) -> dict[str, NDArray[Any]]:
    (batch,) = read_table(table, ReadRequest())
    outputs = []
    for name, cells, own in encoding.encoders:
        if (data := find(batch.columns, name)) is None:
            raise ValueError(no_such_column(name, list(batch.names)))
        column = readable(data, text=True)
        if isinstance(cells, Intervals):
            cells.check(name, column)
        cell_indices = cells.locate(name, column)
        outputs += [output.take(cell_indices) for output in own]
    return dict(zip(encoding.names, outputs, strict=True))


def _in_pandas(encoding: Encoding, frame: Any) -> Any:
    import pandas as pd

    labels = {str(label): label for label in frame.columns if isinstance(label, int)}
    columns = {labels.get(name, name): own for name, own in _encoded(encoding, frame).items()}
    return pd.DataFrame(columns, frame.index, copy=False)


def _in_polars(encoding: Encoding, frame: Any) -> Any:
    import polars

    return polars.DataFrame(_encoded(encoding, polars_table(frame)))
