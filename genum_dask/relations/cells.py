"""The cells into which the second pass sorts a column's rows, chosen from the first pass."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..count.cutting import EVERYWHERE, CutEdges, Locator, check_comparable
from ..count.summary import SummaryRecord
from ..kernels.cells import FLOAT_INTEGERS
from ..kernels.jit import Floats, Ints
from ..kernels.locating import FIRST_CELL, MISSING
from ..kernels.relation_tables import look_up
from ..sources.batch import Unbinnable
from ..values.arrow_text import as_text
from ..values.columns import Column, describe, has_values, missing, read_column
from ..values.types import ColumnType, Plain

Data = Column | Unbinnable
# Towards each end, the ranks shrink by this factor. A rare class may lie beyond any of them.
_TAIL_FACTOR = 2**0.5
_MOST_LOOKED_UP = 2**14  # A table of so many whole numbers stays in the cache.


@dataclass(frozen=True, eq=False)
class Intervals:
    """Cells of numbers or times. The outer ones have no end."""

    type: ColumnType
    starts: Plain  # Each cell but the first begins at one of these.

    @property
    def size(self) -> int:
        return len(self.starts) + 1

    @functools.cached_property
    def table(self) -> tuple[int, Ints] | None:
        """For `look_up`, where the starts are whole numbers that lie close. That is far quicker."""
        first, last = self.starts[[0, -1]].tolist() if len(self.starts) else (0, 0)
        is_small = max(-first, last) < FLOAT_INTEGERS and last - first < _MOST_LOOKED_UP
        if self.type.unit or not is_small or (self.starts % 1).any():
            return None
        cells = self.starts.astype(np.int64).searchsorted(np.arange(first - 1, last + 1), "right")
        return int(first) - 1, np.append(FIRST_CELL + cells, MISSING)

    def locate(self, name: str, data: Data) -> Ints:
        """Each row's cell, as in `kernels.locating`."""
        if isinstance(data, Unbinnable):
            raise TypeError(
                f"{describe(name)} holds {'text' if data.reason.is_text else 'other values'}, but "
                f"its bins are of {self.type} values. Convert it first."
            )
        if self.table is None or data.type.unit or data.type.kind == "uint":
            cutting = CutEdges(self.type, np.pad(self.starts, 1), EVERYWHERE, name)
            return Locator(cutting, data.type).clipped_indices(data)
        return _looked_up(data, *self.table)

    def check(self, name: str, data: Data) -> None:
        """For rows other than those that the cells were made from."""
        if isinstance(data, Column) and has_values(data):
            check_comparable(data.type, CutEdges(self.type, self.starts, EVERYWHERE, name))


class Values(NamedTuple):
    """A cell for each of some strings, and a last one for all others.

    With no strings, it only tells whether a row has a value, which may be of any type.
    """

    values: pa.Array

    @property
    def size(self) -> int:
        return len(self.values) + 1

    def locate(self, name: str, data: Data) -> Ints:
        """Each row's cell, as in `kernels.locating`."""
        if isinstance(data, Column) and not (len(self.values) and has_values(data)):
            return np.where(missing(data), MISSING, FIRST_CELL + len(self.values))
        if isinstance(data, Column) or data.text is None:
            raise TypeError(
                f"{describe(name)} is not text here, but its bins are groups of text values. Read "
                "it as text, which also keeps leading zeros."
            )
        text = as_text(data.text)
        assert text is not None
        found = [self._locate(chunk) for chunk in text.chunks]
        return found[0] if len(found) == 1 else np.concatenate([np.empty(0, np.int64), *found])

    def _locate(self, text: pa.Array) -> Ints:
        if pa.types.is_dictionary(text.type):
            # `look_up` needs an item for NaN, and one more in case the dictionary is empty.
            cells = np.append(self._locate(text.dictionary.cast(pa.large_string())), [MISSING] * 2)
            return _looked_up(read_column(text.indices), 0, cells)
        indices = pc.index_in(text, self.values.cast(text.type)).fill_null(len(self.values))
        cell_indices: Ints = np.add(indices.to_numpy(), FIRST_CELL, dtype=np.int64)
        if text.null_count:
            cell_indices[text.is_null().to_numpy(zero_copy_only=False)] = MISSING
        return cell_indices


NO_VALUES = Values(pa.array([], pa.large_string()))


def _looked_up(column: Column, first: int, table: Ints) -> Ints:
    bits = np.ascontiguousarray(column.values).view(np.int64)
    cell_indices = look_up(bits, column.values.dtype == float, first, table)
    if column.valid is not None:
        cell_indices *= column.valid  # `MISSING` is 0.
    return cell_indices


class NumberCells(NamedTuple):
    """The cuts of no greater depth than d make at most 2^d cells of about even rows."""

    type: ColumnType
    lows: Plain  # the least finite value in each cell
    highs: Plain
    rows: Ints  # They leave out the infinite values.
    depths: Ints  # Each cut between two cells has one.

    @property
    def cells(self) -> Intervals:
        return Intervals(self.type, self.lows[1:])


def number_cells(summary: SummaryRecord, depth: int, with_tails: bool = False) -> NumberCells:
    """Each cell is halved again and again, so a heavy value is soon alone in its cell.

    Where the values are no more than the cells, each has its own. The summary has some.
    """
    below = np.append(0, summary.cumulative_counts())
    size = len(below) - 1
    depths = np.full(size + 1, depth if size <= 2**depth else depth + 1)
    depths[[0, size]] = 0
    if with_tails:
        ranks = summary.n / _TAIL_FACTOR ** np.arange(np.log(summary.n) / np.log(_TAIL_FACTOR))
        ranks = ranks[ranks < summary.n / 2 ** (depth - 1)]
        tails = _nearest(below, np.append(ranks, summary.n - ranks))
        depths[tails] = np.minimum(depths[tails], depth)
    edges = np.array([0, size])
    for level in range(1, depth + 1):
        first, last = (ends[np.diff(edges) > 1] for ends in (edges[:-1], edges[1:]))
        middles = _nearest(below, below[first] / 2 + below[last] / 2).clip(first + 1, last - 1)
        depths[middles], edges = level, np.union1d(edges, middles)
    edges = np.flatnonzero(depths <= depth)
    lows, highs = summary.cells(edges[:-1])[0], summary.cells(edges[1:] - 1)[1]
    return NumberCells(summary.type, lows, highs, np.diff(below[edges]), depths[edges[1:-1]])


def levels_of(depths: Ints) -> list[Ints]:
    """For each depth, the cells that start its wider cells."""
    return [
        np.append(0, 1 + np.flatnonzero(depths <= depth)) for depth in np.unique(depths).tolist()
    ] or [np.zeros(1, np.int64)]


def _nearest(below: Ints, ranks: Floats) -> Ints:
    after = below.searchsorted(ranks).clip(1, len(below) - 1)
    return after - (ranks - below[after - 1] <= below[after] - ranks)  # type: ignore[no-any-return]
