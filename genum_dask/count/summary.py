"""The counts of a column that suffice to fit its histogram, and how they merge."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.sizeof import sizeof

from ..kernels.cells import COUNT, EXACT, HIGH, LOW, columns
from ..kernels.jit import Ints
from ..values.columns import describe
from ..values.types import INT_MAX, NULL, ColumnType, Number, Plain, convert, unite
from . import tally
from .tally import EMPTY, UNLIMITED, Tally

MAX_CELLS = 2**18
Bounds = tuple[Number | None, Number | None]
_ALL = slice(None)


@dataclass(frozen=True, eq=False, repr=False)
class SummaryRecord:
    """The sorted value counts of a column, in bounded memory."""

    type: ColumnType = NULL
    tally: Tally = EMPTY
    n: int = 0
    n_missing: int = 0
    n_infinite: int = 0
    n_outside: int = 0
    max_cells: int | None = MAX_CELLS
    name: str | None = None
    limits: Bounds = (None, None)  # the range that was asked for
    fences: Bounds = (None, None)  # the nearest values outside it, which no bin may reach

    def __post_init__(self) -> None:
        self.tally.table.setflags(write=False)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SummaryRecord):
            return NotImplemented
        same_cells = np.array_equal(self.tally.table, other.tally.table)
        return same_cells and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    @property
    def exact(self) -> bool:
        """Whether each cell holds one value."""
        return self.tally.shift == EXACT

    def extremes(self) -> list[Number]:
        table = self.tally.table
        return list(self.type.from_keys(np.array([table[0, LOW], table[-1, HIGH]])).tolist())

    def cells(self, chosen: Ints | slice = _ALL) -> tuple[Plain, Plain, Ints]:
        """Each cell's least value, greatest value and count."""
        low, high, counts = columns(self.tally.table[chosen], self.type.mode)
        return low.view(self.type.dtype), high.view(self.type.dtype), counts

    def cumulative_counts(self) -> Ints:
        return np.cumsum(self.tally.table[:, COUNT])

    def _identity(self) -> tuple[Any, ...]:
        tallies = self.n, self.n_missing, self.n_infinite, self.n_outside
        return self.type, self.tally.shift, tallies, self.limits, self.fences


@sizeof.register(SummaryRecord)
def _sizeof_summary(summary: SummaryRecord) -> int:
    return summary.tally.table.nbytes + 500


def merge(summaries: Iterable[SummaryRecord]) -> SummaryRecord:
    parts = list(summaries)
    if len(parts) == 1:
        return parts[0]
    name = next((part.name for part in parts if part.name is not None), None)
    ranges = {part.limits for part in parts if part.n or part.n_outside}
    if len(ranges) > 1:
        raise ValueError("These summaries were made with different ranges. Give both the same.")
    n = sum(part.n for part in parts)
    if n > INT_MAX:
        raise too_many_rows()
    try:
        column_type = _common_type(parts)
    except TypeError as error:
        raise TypeError(f"{describe(name)} cannot be merged: {error}") from None
    max_cells = min((part.max_cells for part in parts if part.max_cells), default=None)
    layout = layout_of(column_type, max_cells)
    tallies = [_retype(part, column_type, layout) for part in parts if part.n]
    return SummaryRecord(
        column_type,
        tally.merge(tallies or [EMPTY], layout),
        n,
        sum(part.n_missing for part in parts),
        sum(part.n_infinite for part in parts),
        sum(part.n_outside for part in parts),
        max_cells,
        name,
        next(iter(ranges), (None, None)),
        nearest_fences([part.fences for part in parts]),
    )


def too_many_rows() -> OverflowError:
    return OverflowError("The summaries hold more than 2**63 rows. Scale their weights down.")


def measure_range(bounds: tuple[Any, Any], column_type: ColumnType) -> Bounds:
    low, high = (None if end is None else column_type.measure(end, "range") for end in bounds)
    if low != low or high != high or (low is not None and high is not None and low > high):
        raise ValueError(f"range must be (low, high) with low <= high, but is {bounds!r}.")
    if low == math.inf or high == -math.inf:
        raise ValueError(f"range {bounds!r} holds no finite value. Use None for an open end.")
    return None if low == -math.inf else low, None if high == math.inf else high


def layout_of(column_type: ColumnType, max_cells: int | None) -> tally.Layout:
    return tally.Layout(
        column_type.mode, column_type.factor, min(max_cells or UNLIMITED, UNLIMITED)
    )


def nearest_fences(fences: Sequence[Bounds]) -> Bounds:
    below = [low for low, _ in fences if low is not None]
    above = [high for _, high in fences if high is not None]
    return max(below, default=None), min(above, default=None)


def _common_type(parts: list[SummaryRecord]) -> ColumnType:
    types = {part.type for part in parts} - {NULL}
    if len(types) <= 1:
        return next(iter(types), NULL)
    # A part with no values has no say against the others: pandas makes all-missing ones float.
    families = {part.type.family for part in parts if part.n or part.n_infinite or part.n_outside}
    families = families or {max(column_type.family for column_type in types)}
    extremes = [value * part.type.tick for part in parts if part.n for value in part.extremes()]
    return unite(
        {column_type for column_type in types if column_type.family in families},
        min(extremes, default=0),
        max(extremes, default=0),
    )


def _retype(part: SummaryRecord, target: ColumnType, layout: tally.Layout) -> Tally:
    if (part.type.mode, part.type.tick) == (target.mode, target.tick):
        return part.tally
    table = part.tally.table.copy()
    plain = convert(part.type.from_keys(table[:, :COUNT]), part.type, target)
    table[:, :COUNT] = target.to_keys(plain)
    return tally.coalesce(table, part.tally.shift, layout)
