"""Whether whole weights can only be frequencies. Where they could be a survey's, the user is asked.

A weight of 1,200 may be so many rows, or one answer. They are frequencies for sure only if each is
0 or 1, or if the rows are a table of counts, as `value_counts` gives.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..values.types import Number, difference
from ..values.weights import describe_weights
from .aligned import AlignedRows
from .column_counter import summarize_batches
from .summary import MAX_CELLS, SummaryRecord, merge

# So many rows raise the question at once. Fewer may be a whole stretch among fractional weights,
# and cost little to read past.
_TELLING_ROWS = 2**12
_STEP_SLACK = 0.01  # A gap of one step may be off by this share, through the rounding of floats.


class WholeWeights(NamedTuple):
    """What some rows show of their weights, all of which are whole."""

    name: str | None
    rows: int
    heaviest: int
    values: SummaryRecord | None  # Each row counts once. None if they are no table of counts.

    def require_frequencies(self, step_of: Callable[[SummaryRecord], Number | None]) -> None:
        """For all the rows. `step_of` finds the recording step."""
        if self.heaviest > 1 and not (self.values and _is_table(self.values, step_of)):
            raise self.question()

    def question(self) -> ValueError:
        return ValueError(
            f"{describe_weights(self.name)} are whole numbers, which can mean two things. Say "
            "which:\n"
            '  weighting="frequency": a weight is so many rows, as in a table of counts.\n'
            '  weighting="sampling": each row is one observation, as in a survey, and only the '
            "ratios of the weights matter."
        )


def heaviest(rows: AlignedRows) -> int:
    return 0 if rows.weights is None else int(rows.weights.max(initial=0))


def observe(buffers: Sequence[AlignedRows], name: str | None, may_be_table: bool) -> WholeWeights:
    rows, most = sum(buffer.length for buffer in buffers), max(map(heaviest, buffers))
    values = None
    if may_be_table:
        columns = [buffer.columns[0] for buffer in buffers]
        values = merge(
            summarize_batches([(c, None) for c in columns if c.type == kind], None, MAX_CELLS, name)
            for kind in {column.type for column in columns}
        )
    return _checked(WholeWeights(name, rows, most, values))


def merge_observed(parts: Sequence[WholeWeights]) -> WholeWeights:
    tables = [part.values for part in parts if part.values is not None]
    values = merge(tables) if len(tables) == len(parts) else None
    rows, most = sum(part.rows for part in parts), max(part.heaviest for part in parts)
    return _checked(WholeWeights(parts[0].name, rows, most, values))


def _checked(seen: WholeWeights) -> WholeWeights:
    """Raises as soon as these rows show that the question must be asked."""
    if seen.values is not None and seen.values.n:
        low, high, counts = seen.values.cells()
        if ((counts > 1) & (low == high)).any():
            seen = seen._replace(values=None)
    if seen.heaviest > 1 and seen.values is None and seen.rows >= _TELLING_ROWS:
        raise seen.question()
    return seen


def _is_table(values: SummaryRecord, step_of: Callable[[SummaryRecord], Number | None]) -> bool:
    """No value is in two rows, and at least half the gaps between neighbours are of one step.

    A cell of several values counts by what its rows and its width in steps prove.
    """
    if values.n < 2:
        return True
    if (step := step_of(values)) is None:
        return False
    low, high, counts = values.cells()
    with np.errstate(over="ignore"):
        within, between = (
            (right - left if left.dtype.kind == "f" else difference(right, left)) / step
            for left, right in ((low, high), (high[:-1], low[1:]))
        )
    within = np.rint(within)
    single = np.count_nonzero(abs(between - 1) <= _STEP_SLACK)
    single += (2 * (counts - 1) - within).clip(0).sum()
    return bool((counts <= within + 1).all() and 2 * single >= values.n - 1)
