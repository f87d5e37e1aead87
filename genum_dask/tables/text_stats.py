"""What a profile knows of a text column."""

import functools
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..count.sketch import count_distinct, unpack_registers
from ..count.summary import SummaryRecord
from ..count.text_counts import (
    TextCounts,
    Withheld,
    bounds_of,
    counts_of,
    is_withheld,
    lengths_of,
    registers_of,
    rows_of,
    shapes_of,
)
from ..fit.histogram import HistogramRecord
from ..fit.options import FitOptions
from ..fit.strategy import fit_bins
from ..kernels.jit import Bytes
from ..values.arrow_text import spelt_kinds, to_strings

_SURE_SHARE = 1e-4  # In a sketch, the count of a value with a smaller share says little.


@dataclass(frozen=True, eq=False, repr=False)
class TextStats:
    counts: TextCounts
    rows: int
    present: int
    private: str = ""  # As in `Unbinned`. Then `counts` has only the placeholders.

    @property
    def n_missing(self) -> int:
        return self.rows - self.present

    @property
    def exact(self) -> bool:
        """For a private column, whether its distinct values were counted before they went."""
        if is_withheld(self.counts):
            return all(least == most for least, most in self.bounds)
        return self.counts.rest is None

    @functools.cached_property
    def bounds(self) -> Withheld:
        return bounds_of(self.counts)

    @property
    def error(self) -> int:
        return self.counts.rest.error if self.counts.rest and not self.exact else 0

    @property
    def registers(self) -> Bytes:
        return unpack_registers(registers_of(self.counts))

    @functools.cached_property
    def distinct(self) -> int:
        least, most = self.bounds.distinct
        if least == most:
            return least
        return min(max(count_distinct(self.registers), least), most)

    @functools.cached_property
    def shapes(self) -> "TextStats":
        """Its `present` rows are those whose shape is known. An old sketch has none."""
        shapes = shapes_of(self.counts)
        return TextStats(shapes, self.rows, rows_of(shapes))

    @property
    def shown(self) -> "TextStats":
        """What pictures list: the values, or the shapes of a private column."""
        return self.shapes if self.private else self

    @property
    def has_all_shapes(self) -> bool:
        return 0 < self.present == self.shapes.present

    @functools.cached_property
    def length_counts(self) -> SummaryRecord:
        return lengths_of(self.counts)

    @functools.cached_property
    def lengths(self) -> HistogramRecord:
        return fit_bins(self.length_counts, FitOptions())

    @functools.cached_property
    def flags(self) -> list[str]:
        rest = self.counts.rest
        kinds = rest.kinds if rest else spelt_kinds(self.counts.values)
        flags = {"private": bool(self.private), "mostly missing": 2 * self.present < self.rows}
        flags["constant"] = self.distinct == 1
        if self.present and len(kinds) == 1:  # Only blanks are of both kinds.
            flags[f"{min(kinds)} as text"] = True
        return [flag for flag, raised in flags.items() if raised]

    def top(self, most: int | None = None) -> list[tuple[str, int]]:
        """The commonest first, and equally common ones in the order of their bytes."""
        values, counts, _ = self.counts
        table = pa.table({"value": values, "count": counts})
        if not self.exact and not self.private:
            table = table.filter(counts + self.error >= np.ceil(_SURE_SHARE * self.present))
        order = pc.sort_indices(table, [("count", "descending"), ("value", "ascending")])
        table = table.take(order[:most])
        return list(zip(to_strings(table["value"]), table["count"].to_pylist(), strict=True))

    def counts_of(self, values: list[str]) -> list[int]:
        return counts_of(self.counts, values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, TextStats):
            return NotImplemented
        if self.private or other.private:
            return self._without_values() == other._without_values()
        facts = [(t.rows, t.present, t.distinct, t.exact and t.top()) for t in (self, other)]
        return facts[0] == facts[1]

    def _without_values(self) -> tuple[object, ...]:
        """What is the same however the rows were merged."""
        registers, lengths = self.registers.tobytes(), self.length_counts.cells()
        return self.rows, self.present, registers, [own.tolist() for own in lengths]
