"""The text counts of a summary's values, for numbers that turn out to be private codes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..values.labels import whole_label
from ..values.private import LEAST_CODE
from ..values.types import ColumnType, Plain
from .sketch import Sketch, pack_registers, sketch_cells
from .summary import SummaryRecord
from .text import TextCounts, Withheld, rest_of


def count_as_text(summary: SummaryRecord, sketch: Sketch | None, digits: int = 0) -> TextCounts:
    """With leading zeros up to `digits`. It lists the values that have a cell to themselves.

    The rows of a wider cell count with the shape and the length of its least value. The registers
    are those of numbers, so that they merge with those of a rounded summary.
    """
    low, high, counts = summary.cells()
    values, is_single = pc.ascii_lpad(spell_numbers(low, summary.type), digits, "0"), low == high
    distinct = (
        len(low) + int(np.count_nonzero(~is_single)),
        int(np.where(is_single, 1, counts).sum()),
    )
    commonest = int(counts[is_single].max(initial=0)), int(counts.max(initial=0))
    rest = rest_of(TextCounts(values, counts))._replace(
        error=int(counts[~is_single].max(initial=0)),
        registers=pack_registers((sketch or sketch_cells(summary)).registers),
        kinds=frozenset(),
        withheld=Withheld(distinct, commonest),
    )
    return TextCounts(values.filter(is_single), counts[is_single], rest)


def are_long_numbers(summary: SummaryRecord) -> bool:
    """Whether most of its values have digits enough for codes."""
    low = summary.cells()[0]
    return summary.type.family == "float" and len(low) > 0 and low[len(low) // 2] >= LEAST_CODE


def spell_numbers(values: Plain, column_type: ColumnType) -> pa.Array:
    """Whole floats have no point, as pandas holds integers that have gaps as floats."""
    if column_type.unit:
        return pa.array([whole_label(v, column_type) for v in values.tolist()], pa.large_string())
    spelt = pa.array(values).cast(pa.large_string())
    if values.dtype.kind != "f":
        return spelt
    is_whole = (values == np.floor(values)) & (np.abs(values) < 2**63)
    whole = pa.array(np.where(is_whole, values, 0).astype(np.int64))
    return pc.if_else(is_whole, whole.cast(pa.large_string()), spelt)
