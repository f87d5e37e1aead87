"""The sum of two histograms on the same edges: of one column, of groups, or of two columns."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..count.summary import too_many_rows
from ..values.group_keys import Grouping, KeyType, arranged
from ..values.types import INT_MAX, Number
from .even_cells import bins_as_cells
from .given import emptied
from .grouped import HistogramsRecord
from .histogram import HistogramRecord
from .pairs import PairBins
from .weighting import FREQUENCIES, SamplingWeights, Weights

_Counted = HistogramRecord | HistogramsRecord | PairBins


def add_bins(first: HistogramRecord, second: HistogramRecord) -> HistogramRecord:
    if first.type[1:] != second.type[1:] or first.edges.tolist() != second.edges.tolist():
        raise ValueError(
            "Only histograms on the same edges can be added. Make one with bins= the other, or add "
            "summaries."
        )
    if first.units and second.units and first.units != second.units:
        raise ValueError(f"One histogram is in {first.units}, and the other in {second.units}.")
    rows = first.n + second.n
    if rows > INT_MAX:
        raise too_many_rows()
    counts, weighting = _added(first, second, rows)
    has_extremes = all(side.extremes or not side.n for side in (first, second))
    return replace(
        emptied(first) if len(first) else first,
        counts=counts,
        weighting=weighting,
        n_missing=first.n_missing + second.n_missing,
        n_infinite=first.n_infinite + second.n_infinite,
        n_outside=first.n_outside + second.n_outside,
        extremes=_widest(first.extremes, second.extremes) if has_extremes else (),
        name=first.name or second.name,
        units=first.units or second.units,
    )


def add_groups(first: HistogramsRecord, second: HistogramsRecord) -> HistogramsRecord:
    """A key that one side lacks has no rows there."""
    if (len(first.by), first.tuples) != (len(second.by), second.tuples):
        raise ValueError("Only histograms that are grouped in the same way can be added.")
    total = add_bins(first.total, second.total)
    keys = list(dict.fromkeys([*first.keys, *second.keys]))
    grouping, types = _united(first, second, len(keys))
    order, by = arranged(keys, types, grouping)
    sorted_keys = tuple(keys[index] for index in order)
    first, second = (_with_keys(side, sorted_keys) for side in (first, second))
    counts, weighting = _added(first, second, total.n)
    extremes = None
    if first.extremes is not None and second.extremes is not None:
        extremes = tuple(map(_widest, first.extremes, second.extremes))
    tallies = first.tallies + second.tallies
    return HistogramsRecord(
        total, sorted_keys, counts, weighting, tallies, extremes, by, first.tuples
    )


def add_pairs(first: PairBins, second: PairBins) -> PairBins:
    """Where their pictures have other cells, that of the sum shows the bins."""
    x, y = add_bins(first.x, second.x), add_bins(first.y, second.y)
    counts, weighting = _added(first, second, x.n)
    sides = zip(first.cells, second.cells, strict=True)
    if all(np.array_equal(ours.edges, theirs.edges) for ours, theirs in sides):
        return PairBins(
            x, y, counts, weighting, first.cells, first.cell_counts + second.cell_counts
        )
    return PairBins(x, y, counts, weighting, (bins_as_cells(x), bins_as_cells(y)), counts)


def _added(first: _Counted, second: _Counted, rows: int) -> tuple[NDArray[Any], Weights]:
    """Beside sampling weights, each of the other side's rows weighs 1."""
    counts = first.counts + second.counts
    if first.weighting == second.weighting == FREQUENCIES:
        return counts, FREQUENCIES
    ours, theirs = (side.weighting.variances(side.counts) for side in (first, second))
    return counts, SamplingWeights(ours + theirs, rows)


def _widest(first: tuple[Number, ...], second: tuple[Number, ...]) -> tuple[Number, ...]:
    ends = (*first, *second)
    return (min(ends), max(ends)) if ends else ()


def _united(
    first: HistogramsRecord, second: HistogramsRecord, groups: int
) -> tuple[Grouping, list[KeyType]]:
    """Where their dimensions have other labels, the other coordinates of those are dropped."""
    by, types = [], []
    for ours, theirs in zip(first.by, second.by, strict=True):
        orders = frozenset(filter(None, (ours.order, theirs.order)))
        is_same = (ours.order, ours.coordinates) == (theirs.order, theirs.coordinates)
        by.append(ours if is_same else ours._replace(order=(), coordinates=()))
        types.append(KeyType(frozenset() if is_same and ours.coordinates else orders))
    return Grouping(tuple(by), first.tuples, groups), types


def _with_keys(grouped: HistogramsRecord, keys: tuple[Any, ...]) -> HistogramsRecord:
    indices = [grouped.index.indices.get(key, -1) for key in keys]

    def spread(array: NDArray[Any]) -> NDArray[Any]:
        return np.pad(array, ((0, 1), (0, 0)))[indices]

    known = grouped.extremes
    return replace(
        grouped,
        keys=keys,
        counts=spread(grouped.counts),
        weighting=grouped.weighting.derived(spread, grouped.total.n),
        tallies=spread(grouped.tallies),
        extremes=None if known is None else tuple(known[at] if at >= 0 else () for at in indices),
    )
