"""Counts a table between given cuts in one pass, before it is known what the weights mean."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dask.sizeof import sizeof

from ..values.columns import has_values
from .aligned import AlignedRows, buffered
from .column_reduction import PassOptions
from .cutting import CutEdges, check_comparable
from .reduction import Reduction
from .whole_weights import WholeWeights, merge_observed, observe


@dataclass(frozen=True)
class Counted:
    """Whole weights that were not explained are counted both ways, as others may be fractional."""

    table: Any  # None once some of those weights prove to be sampling weights
    sampled: Any = None  # the table with such weights as sampling weights
    whole: WholeWeights | None = None

    @property
    def result(self) -> Any:
        return self.sampled if self.table is None else self.table


@sizeof.register(Counted)
def _sizeof_counted(counted: Counted) -> int:
    values = counted.whole.values if counted.whole else None
    return sum(map(sizeof, (counted.table, counted.sampled, values)))


def in_one_pass(
    counting: Reduction[AlignedRows, Any],
    cuttings: Sequence[CutEdges],
    pass_options: PassOptions,
    should_wait: Callable[[AlignedRows], bool],
) -> Reduction[AlignedRows, Counted]:
    """`counting` is a reduction of the second pass, between the `cuttings`."""
    count = functools.partial(_count, counting, cuttings, pass_options)
    return buffered(count, functools.partial(_merge, counting), should_wait)


def _count(
    counting: Reduction[AlignedRows, Any],
    cuttings: Sequence[CutEdges],
    pass_options: PassOptions,
    buffers: Sequence[AlignedRows],
) -> Counted:
    for rows in buffers:
        for column, cutting in zip(rows.columns, cuttings, strict=True):
            if has_values(column):
                check_comparable(column.type, cutting)
    if not pass_options.asks:
        return Counted(counting.count(buffers))
    sampled = counting.count(list(map(_as_sampled, buffers)))
    if any(rows.is_sampled for rows in buffers):
        return Counted(None, sampled)
    whole = observe(buffers, cuttings[0].name, pass_options.may_be_table)
    return Counted(counting.count(buffers), sampled, whole)


def _as_sampled(rows: AlignedRows) -> AlignedRows:
    if rows.weights is None or rows.is_sampled:
        return rows
    return rows._replace(weights=rows.weights.astype(float), may_be_weightless=True)


def _merge(counting: Reduction[AlignedRows, Any], parts: Sequence[Counted]) -> Counted:
    def joined(combine: Any, states: list[Any]) -> Any:
        return None if any(state is None for state in states) else combine(states)

    return Counted(
        joined(counting.combine, [part.table for part in parts]),
        joined(counting.combine, [part.sampled for part in parts]),
        joined(merge_observed, [part.whole for part in parts]),
    )
