"""Tells a row of totals from a row that only has such a name."""

from collections.abc import Iterable, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ...values.reasons import Reason
from ..csv_options import AmbiguousError, Conventions
from . import parsing

_TOLERANCE = 1e-3  # A total may differ by this share from the sum, as it is often rounded.


def sums_up(row: list[pa.Array], above: Iterable[list[pa.Array]], typed: Sequence[int]) -> bool:
    """Whether the row has no number, or some number that is the sum of the rows above."""
    if all(not parsing.clean(row[at]).drop_null() for at in typed):
        return True
    blocks = [[_sums(columns[at]) for at in typed] for columns in above]
    for place, at in enumerate(typed):
        for decimal, total in _sums(row[at]).items():
            parts = [block[place].get(decimal) for block in blocks]
            if None not in parts and total and abs(total - sum(parts)) <= _TOLERANCE * abs(total):  # type: ignore[arg-type]
                return True
    return False


def _sums(text: pa.Array) -> dict[str, float]:
    """The sum under each decimal mark with which the text is numbers."""
    sums = {}
    for decimal in ".,":
        try:
            values = parsing.parse(parsing.clean(text), Conventions(decimal))
        except AmbiguousError:
            continue
        if not isinstance(values, Reason) and not pa.types.is_temporal(values.type):
            sums[decimal] = pc.sum(values.cast(pa.float64(), safe=False), min_count=0).as_py()
    return sums
