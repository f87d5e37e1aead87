"""The first pass over some columns: their summaries, and what later passes need to know."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from dask.sizeof import sizeof

from ..kernels.jit import Ints
from ..values.columns import Column, missing, with_gaps
from ..values.types import ColumnType
from .aligned import AlignedRows, ColumnSpec, Passes, buffered
from .buffering import has_many_values, is_enough
from .column_counter import binnable, summarize_batches
from .reduction import Reduction
from .scan_options import ScanOptions
from .summary import MAX_CELLS, SummaryRecord, merge
from .whole_weights import WholeWeights, heaviest, merge_observed, observe

# Up to this size, rows cost less to send to another worker than their summary costs to make.
_TINY_BYTES = 2**19
# These cells are ample for a thousand cuts, and are counted and merged in the nearer caches.
# Plain rows in groups keep all their cells, among which a narrow group can be found.
_ROUGH_CELLS = 2**15


@dataclass(frozen=True)
class FirstPass:
    """A row that has a sampling weight counts once in the summaries, unless its weight is 0."""

    summaries: tuple[SummaryRecord, ...]
    fingerprint: int = 0
    weightings: frozenset[str] = frozenset()  # The partitions took these weightings.
    # These two are of the sampling weights, and are measured only for a quantile.
    least_weight: float = 0.0
    total_weight: float = 0.0
    weightless: int = 0  # the rows that have a value, and a sampling weight of 0
    whole: WholeWeights | None = None  # None unless the weights are whole, and were not explained

    @property
    def is_sampled(self) -> bool:
        return "sampling" in self.weightings


@sizeof.register(FirstPass)
def _sizeof_first_pass(first: FirstPass) -> int:
    unweighted = first.whole.values if first.whole else None
    return sum(map(sizeof, (*first.summaries, unweighted)))


def summarizing(name: str | None, scan: ScanOptions) -> Reduction[AlignedRows, SummaryRecord]:
    """The reduction of one column to its summary, for a result of one pass."""
    count = functools.partial(_summarize, 0, name, scan)
    return buffered(count, merge, functools.partial(_should_wait, scan.max_cells))


class PassOptions(NamedTuple):
    """What a first pass finds out besides the summaries."""

    for_quantile: bool = False
    asks: bool = False  # whether whole weights must prove to be frequencies
    may_be_table: bool = False  # whether a table of counts would prove that


def first_pass_reduction(
    names: Sequence[str | None], scans: Sequence[ScanOptions], pass_options: PassOptions
) -> Reduction[AlignedRows, FirstPass]:
    count = functools.partial(_survey, names, scans, pass_options)
    should_wait = functools.partial(_should_wait, scans[0].max_cells, asks=pass_options.asks)
    return buffered(count, merge_first_passes, should_wait)


def run_first_pass(
    passes: Passes, spec: ColumnSpec, scans: Sequence[ScanOptions], pass_options: PassOptions
) -> FirstPass:
    """It reads no keys. Where only some partitions have whole weights, it reads all again."""
    if len(scans) > 1:
        scans = list(map(rough, scans))
    spec, reduction = (
        spec._replace(grouping=None),
        first_pass_reduction(spec.names, scans, pass_options),
    )
    found: FirstPass = passes(spec, reduction)
    if len(found.weightings) > 1:
        found = passes(spec._replace(weighting="sampling"), reduction)
    return found


def settled(spec: ColumnSpec, first: FirstPass) -> ColumnSpec:
    """The spec of a later pass, which keeps the weighting that the first one took."""
    if spec.weighting is None:
        return spec
    is_sampled = first.is_sampled or spec.weighting == "sampling"
    return spec._replace(weighting="sampling" if is_sampled else "frequency")


def merge_first_passes(parts: Sequence[FirstPass]) -> FirstPass:
    whole = [part.whole for part in parts if part.whole is not None]
    return FirstPass(
        tuple(map(merge, zip(*(part.summaries for part in parts), strict=True))),
        sum(part.fingerprint for part in parts) % 2**64,
        frozenset().union(*(part.weightings for part in parts)),
        min(part.least_weight for part in parts),
        sum(part.total_weight for part in parts),
        sum(part.weightless for part in parts),
        merge_observed(whole) if len(whole) == len(parts) else None,
    )


def rough(scan: ScanOptions) -> ScanOptions:
    """For a summary that only proposes cuts. A user's own `max_cells` stands."""
    return ScanOptions(scan.range, _ROUGH_CELLS) if scan.max_cells == MAX_CELLS else scan


def _survey(
    names: Sequence[str | None],
    scans: Sequence[ScanOptions],
    pass_options: PassOptions,
    buffers: Sequence[AlignedRows],
) -> FirstPass:
    sampled = [rows.weights for rows in buffers if rows.weights is not None and rows.is_sampled]
    if sampled:
        scans = list(map(rough, scans))
    whole = (
        observe(buffers, names[0], pass_options.may_be_table)
        if pass_options.asks and not sampled
        else None
    )
    counted, weightless = zip(*map(_without_weightless, buffers), strict=True)
    if len(names) > 1:
        counted = tuple(_in_pairs(rows, scans) for rows in counted)
    summaries = tuple(
        _summarize(index, name, scan, counted)
        for index, (name, scan) in enumerate(zip(names, scans, strict=True))
    )
    found = FirstPass(
        summaries,
        sum(rows.fingerprint() for rows in buffers) % 2**64,
        frozenset(
            "sampling" if rows.is_sampled else "frequency" for rows in buffers if rows.length
        ),
        weightless=sum(weightless),
        whole=whole,
    )
    if not pass_options.for_quantile or not sampled:
        return found
    with np.errstate(over="ignore", invalid="ignore"):
        total = sum(float(weights.sum()) for weights in sampled)
    least = min(float(weights.min(initial=0)) for weights in sampled)
    return replace(found, least_weight=least, total_weight=total)


def _without_weightless(rows: AlignedRows) -> tuple[AlignedRows, int]:
    """Rows of sampling weight 0 become missing, so that they move no edge. Gives their number."""
    if not rows.may_be_weightless:
        return rows, 0
    is_zero = np.asarray(rows.weights == 0)
    weightless = int(np.count_nonzero(is_zero & ~missing(rows.columns[0])))
    columns = tuple(with_gaps(column, ~is_zero) for column in rows.columns)
    return rows._replace(columns=columns), weightless


def _in_pairs(rows: AlignedRows, scans: Sequence[ScanOptions]) -> AlignedRows:
    """A value whose partner is not binned becomes missing.

    One that lies out of range stays, so that no edge reaches it.
    """
    masks = [binnable(c, scan.range) for c, scan in zip(rows.columns, scans, strict=True)]
    columns = list(rows.columns)
    for index, (own, other) in enumerate((masks, masks[::-1])):
        if other is not None:
            columns[index] = with_gaps(columns[index], other if own is None else other | ~own)
    return rows._replace(columns=tuple(columns))


def _summarize(
    index: int, name: str | None, scan: ScanOptions, buffers: Sequence[AlignedRows]
) -> SummaryRecord:
    """Partitions may differ in type and in weighting, so those of each kind are counted apart."""
    alike: dict[tuple[ColumnType, bool], list[tuple[Column, Ints | None]]] = {}
    for rows in buffers:
        column, weights = rows.columns[index], None if rows.is_sampled else rows.weights
        alike.setdefault((column.type, weights is None), []).append((column, weights))
    return merge(
        summarize_batches(batches, scan.range, scan.max_cells, name) for batches in alike.values()
    )


def _should_wait(max_cells: int | None, rows: AlignedRows, asks: bool = False) -> bool:
    """Whole weights that may raise a question are looked at without delay."""
    if is_enough(rows.length, rows.nbytes) or (asks and not rows.is_sampled and heaviest(rows) > 1):
        return False
    return rows.nbytes <= _TINY_BYTES or any(has_many_values(c, max_cells) for c in rows.columns)
