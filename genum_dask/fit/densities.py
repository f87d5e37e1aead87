"""Smooth densities from the table of the second pass: of groups, and with sampling weights."""

import math
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from ..count.aligned import ColumnSpec, Passes
from ..count.column_reduction import FirstPass
from ..count.reduction import Mapper
from ..count.summary import Bounds
from ..kernels.locating import FIRST_CELL
from ..values.types import Plain
from .curve import Curve
from .grouped import HistogramsRecord, count_groups, groups_of, on_shared_edges, weighted_counts
from .histogram import HistogramRecord
from .options import FitOptions
from .proposal import Proposal
from .smoothing import CellCounts, smooth_cells
from .weighting import FREQUENCIES


@dataclass(frozen=True, repr=False)
class DensitiesRecord:
    grouped: HistogramsRecord  # It has the keys, and gives a picture its axis.
    curves: tuple[Curve, ...]

    def __post_init__(self) -> None:
        if len(self.curves) != len(self.grouped.keys):
            raise ValueError("Each group needs a curve of its own.")


def fit_densities(
    passes: Passes, spec: ColumnSpec, first: FirstPass, units: str | None, mapper: Mapper
) -> DensitiesRecord:
    """Without a grouping there is one key, None."""
    proposal, table = count_groups(passes, spec, first, FitOptions())
    grouped = groups_of(proposal, table, spec.grouping, units, mapper)
    slots = dict(zip(table.keys, table.slots, strict=True))
    edges, limits = proposal.nesting.at(table.depth).edges, first.summaries[0].limits

    def curve_of(index: int) -> Curve:
        own, bins = slots[grouped.keys[index]], grouped.total
        if spec.grouping is not None:
            bins = _own_bins(proposal, table.depth, own, grouped.member(index))
        return _smoothed(bins, edges, own[FIRST_CELL:], limits)

    return DensitiesRecord(grouped, tuple(mapper(curve_of, range(len(grouped.keys)))))


def _own_bins(
    proposal: Proposal, depth: int, slots: NDArray[Any], member: HistogramRecord
) -> HistogramRecord:
    """The bins that suit one group alone, from its least value to its greatest."""
    if member.weight <= 0:
        return _part(replace(member, dominant=()), 0, 0, member.edges[:0])
    fitted = on_shared_edges(proposal, depth, slots[None], (None,), has_all_rows=False).total
    fitted = replace(fitted, extremes=member.extremes, shares_edges=True, units=member.units)
    dominant = tuple(
        (value, count)
        for value, count in member.dominant
        if math.isclose(fitted.counts[fitted.bin_of(value)], count)
    )
    fitted = replace(fitted, dominant=dominant)
    start, last = map(fitted.bin_of, member.extremes)
    return _part(fitted, start, last + 1, fitted.support()[start : last + 2])


def _part(bins: HistogramRecord, start: int, stop: int, edges: Plain) -> HistogramRecord:
    return replace(
        bins,
        edges=edges,
        counts=bins.counts[start:stop],
        weighting=bins.weighting.derived(lambda array: array[start:stop], bins.n),
        shares_edges=False,
    )


def _smoothed(bins: HistogramRecord, edges: Plain, slots: NDArray[Any], limits: Bounds) -> Curve:
    """Sums of sampling weights are scaled to the rows that would tell as much."""
    counts, weighting = weighted_counts(slots, bins.n)
    in_rows = bins
    if len(bins):
        edges = edges.clip(bins.edges[0], bins.edges[-1])
    if len(bins) and weighting != FREQUENCIES:
        factor = bins.weight / weighting.variances(counts).sum()
        counts = counts * factor
        in_rows = replace(bins, counts=bins.counts.clip(0) * factor, weighting=FREQUENCIES)
    curve = smooth_cells(
        CellCounts(edges[:-1], edges[1:], counts, limits, may_be_split=False), in_rows
    )
    return replace(curve, bins=bins)
