"""The first pass over some columns: their summaries, and what later passes need to know."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from dask.sizeof import sizeof

from ..kernels.jit import Ints
from ..values.columns import Column, with_gaps
from ..values.types import ColumnType
from .aligned import AlignedRows, Passes, Reading, in_lots
from .column_counter import binnable, summarize_batches
from .options import ScanOptions
from .reduction import Reduction
from .summary import MAX_CELLS, SummaryRecord, merge
from .waiting import has_many_values, is_enough

# Up to this size, rows cost less to send to another worker than their summary costs to make.
_TINY_BYTES = 2**19
# These cells are ample for a thousand cuts, and are counted and merged in the nearer caches.
# Plain rows in groups keep all their cells, among which a narrow group can be found.
_ROUGH_CELLS = 2**15


@dataclass(frozen=True)
class Survey:
    """Rows that have sampling weights count once in the summaries."""

    summaries: tuple[SummaryRecord, ...]
    fingerprint: int = 0
    weightings: frozenset[str] = frozenset()  # The partitions took these weightings.
    # These two are of the sampling weights, and are measured only for a quantile.
    least_weight: float = 0.0
    total_weight: float = 0.0

    @property
    def is_sampled(self) -> bool:
        return "sampling" in self.weightings


@sizeof.register(Survey)
def _sizeof_survey(survey: Survey) -> int:
    return sum(map(sizeof, survey.summaries))


def summarizing(name: str | None, scan: ScanOptions) -> Reduction[AlignedRows, SummaryRecord]:
    """The reduction of one column to its summary, for a result of one pass."""
    count = functools.partial(_summarize, 0, name, scan)
    return in_lots(count, merge, functools.partial(_should_wait, scan.max_cells))


def survey(
    passes: Passes, reading: Reading, scans: Sequence[ScanOptions], for_quantile: bool = False
) -> Survey:
    """It reads no keys. Where only some partitions have whole weights, it reads all again."""
    if len(scans) > 1:
        scans = list(map(_rough, scans))
    reading = reading._replace(grouping=None)
    count = functools.partial(_survey_lots, reading.names, scans, for_quantile)
    reduction = in_lots(count, merge_surveys, functools.partial(_should_wait, scans[0].max_cells))
    found: Survey = passes(reading, reduction)
    if len(found.weightings) > 1:
        found = passes(reading._replace(weighting="sampling"), reduction)
    return found


def settled(reading: Reading, first: Survey) -> Reading:
    """The reading of a later pass, which keeps the weighting that the first one took."""
    reading = reading._replace(aligned=reading._replace(grouping=None).width)
    if reading.weighting is None:
        return reading
    is_sampled = first.is_sampled or reading.weighting == "sampling"
    return reading._replace(weighting="sampling" if is_sampled else "frequency")


def merge_surveys(parts: Sequence[Survey]) -> Survey:
    return Survey(
        tuple(map(merge, zip(*(part.summaries for part in parts), strict=True))),
        sum(part.fingerprint for part in parts) % 2**64,
        frozenset().union(*(part.weightings for part in parts)),
        min(part.least_weight for part in parts),
        sum(part.total_weight for part in parts),
    )


def _rough(scan: ScanOptions) -> ScanOptions:
    """For a summary that only proposes cuts. A user's own `max_cells` stands."""
    return ScanOptions(scan.range, _ROUGH_CELLS) if scan.max_cells == MAX_CELLS else scan


def _survey_lots(
    names: Sequence[str | None],
    scans: Sequence[ScanOptions],
    for_quantile: bool,
    lots: Sequence[AlignedRows],
) -> Survey:
    sampled = [rows.weights for rows in lots if rows.weights is not None and rows.is_sampled]
    if sampled:
        scans = list(map(_rough, scans))
    counted = lots if len(names) == 1 else [_in_pairs(rows, scans) for rows in lots]
    summaries = tuple(
        _summarize(place, name, scan, counted)
        for place, (name, scan) in enumerate(zip(names, scans, strict=True))
    )
    found = Survey(
        summaries,
        sum(rows.fingerprint() for rows in lots) % 2**64,
        frozenset("sampling" if rows.is_sampled else "frequency" for rows in lots if rows.length),
    )
    if not for_quantile or not sampled:
        return found
    with np.errstate(over="ignore", invalid="ignore"):
        total = sum(float(weights.sum()) for weights in sampled)
    least = min(float(weights.min(initial=0)) for weights in sampled)
    return replace(found, least_weight=least, total_weight=total)


def _in_pairs(rows: AlignedRows, scans: Sequence[ScanOptions]) -> AlignedRows:
    """A value whose partner is not binned becomes missing.

    One that lies out of range stays, so that no edge reaches it.
    """
    masks = [binnable(c, scan.range) for c, scan in zip(rows.columns, scans, strict=True)]
    columns = list(rows.columns)
    for place, (own, other) in enumerate((masks, masks[::-1])):
        if other is not None:
            columns[place] = with_gaps(columns[place], other if own is None else other | ~own)
    return rows._replace(columns=tuple(columns))


def _summarize(
    place: int, name: str | None, scan: ScanOptions, lots: Sequence[AlignedRows]
) -> SummaryRecord:
    """Partitions may differ in type and in weighting, so those of each kind are counted apart."""
    alike: dict[tuple[ColumnType, bool], list[tuple[Column, Ints | None]]] = {}
    for rows in lots:
        column, weights = rows.columns[place], None if rows.is_sampled else rows.weights
        alike.setdefault((column.type, weights is None), []).append((column, weights))
    return merge(
        summarize_batches(batches, scan.range, scan.max_cells, name) for batches in alike.values()
    )


def _should_wait(max_cells: int | None, rows: AlignedRows) -> bool:
    if is_enough(rows.length, rows.nbytes):
        return False
    return rows.nbytes <= _TINY_BYTES or any(has_many_values(c, max_cells) for c in rows.columns)
