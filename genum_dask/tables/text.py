"""What a profile knows of a text column."""

import functools
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..count.sketch import count_distinct
from ..count.text import TextCounts, least_distinct, lengths_of
from ..fit.histogram import HistogramRecord
from ..fit.options import FitOptions
from ..fit.strategy import fit_bins
from ..values.text import spelt_kinds, to_strings

_SURE_SHARE = 1e-4  # In a sketch, the count of a value with a smaller share says little.


@dataclass(frozen=True, eq=False, repr=False)
class TextStats:
    counts: TextCounts
    rows: int
    present: int

    @property
    def n_missing(self) -> int:
        return self.rows - self.present

    @property
    def exact(self) -> bool:
        return self.counts.rest is None

    @property
    def error(self) -> int:
        return self.counts.rest.error if self.counts.rest else 0

    @functools.cached_property
    def distinct(self) -> int:
        if self.counts.rest is None:
            return len(self.counts.values)
        estimate = count_distinct(self.counts.rest.registers)
        return min(max(estimate, least_distinct(self.counts.rest)), self.present)

    @functools.cached_property
    def lengths(self) -> HistogramRecord:
        return fit_bins(lengths_of(self.counts), FitOptions())

    @functools.cached_property
    def flags(self) -> list[str]:
        rest = self.counts.rest
        kinds = rest.kinds if rest else spelt_kinds(self.counts.values)
        flags = {"mostly missing": 2 * self.present < self.rows, "constant": self.distinct == 1}
        if self.present and len(kinds) == 1:  # Only blanks are of both kinds.
            flags[f"{min(kinds)} as text"] = True
        return [flag for flag, raised in flags.items() if raised]

    def top(self, most: int | None = None) -> list[tuple[str, int]]:
        """The commonest first, and equally common ones in the order of their bytes."""
        values, counts, _ = self.counts
        table = pa.table({"value": values, "count": counts})
        if not self.exact:
            table = table.filter(counts + self.error >= np.ceil(_SURE_SHARE * self.present))
        order = pc.sort_indices(table, [("count", "descending"), ("value", "ascending")])
        table = table.take(order[:most])
        return list(zip(to_strings(table["value"]), table["count"].to_pylist(), strict=True))

    def counts_of(self, values: list[str]) -> list[int]:
        places = pc.index_in(pa.array(values, pa.large_string()), self.counts.values).to_pylist()
        return [0 if at is None else int(self.counts.counts[at]) for at in places]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, TextStats):
            return NotImplemented
        facts = [(t.rows, t.present, t.distinct, t.exact and t.top()) for t in (self, other)]
        return facts[0] == facts[1]
