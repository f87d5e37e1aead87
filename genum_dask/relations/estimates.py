"""What a column's bins say of the target: shares or means, their errors, and a likely leak."""

from typing import NamedTuple

import numpy as np

from ..kernels.jit import Sums
from .records import ColumnRecord, RelationsRecord, TargetRecord
from .search import entropy

# Bins that leave less of the target's entropy than this are nearly the target. One label in fifty
# may then be wrong. An honest column can pass too, as a flight's distance tells its airport.
_LEAK_REST = 0.25


class Estimates(NamedTuple):
    """A row for each bin and for the missing rows; a column for each class, or one for a number."""

    values: Sums  # A bin with no rows has the overall value.
    errors: Sums  # They are NaN where the rows are too few.
    overall: Sums


def estimates_of(column: ColumnRecord, target: TargetRecord) -> Estimates:
    """A share's error is half of Wilson's interval for one deviation, which is never 0."""
    if not target.classes:
        means = [[target.mean if mean is None else mean] for mean in column.means]
        errors = np.array(column.errors, float)[:, None]
        return Estimates(np.array(means, float), errors, np.array([target.mean], float))
    table, overall = column.table, _overall_shares(column)
    rows = np.where(column.rows, column.rows, np.nan)[:, None]
    shares = np.where(np.isnan(rows), overall, table / rows)
    return Estimates(shares, np.sqrt(rows * shares * (1 - shares) + 0.25) / (rows + 1), overall)


def weights_of_evidence(column: ColumnRecord) -> Sums:
    """For each class, its log odds in a bin less its log odds in all rows.

    Each bin gets further rows in the overall shares, half a row on the rarer side. So no weight is
    infinite, and that of an empty bin is 0.
    """
    table, overall = column.table, _overall_shares(column)
    added = 0.5 / np.minimum(overall, 1 - overall)
    others = column.rows[:, None] - table
    return np.log((table / overall + added) / (others / (1 - overall) + added))  # type: ignore[no-any-return]


def is_a_leak(column: ColumnRecord) -> bool:
    table = column.table.astype(float)
    return column.score > 0 and entropy(table) < _LEAK_REST * entropy(table.sum(axis=0))


def leaks_of(record: RelationsRecord) -> list[str]:
    return [column.name for column in record.ranked() if is_a_leak(column)]


def _overall_shares(column: ColumnRecord) -> Sums:
    return column.table.sum(axis=0) / column.rows.sum()  # type: ignore[no-any-return]
