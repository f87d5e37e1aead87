"""Histograms on shared edges: the record, and how two passes make it."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..count.aligned import ColumnSpec, Passes, changed
from ..count.column_reduction import FirstPass, settled
from ..count.cutting import Locator
from ..count.reduction import Mapper
from ..count.second_pass import GroupTable, empty_slots, group_counting
from ..count.summary import SummaryRecord
from ..kernels.jit import Floats, Ints
from ..kernels.locating import FIRST_CELL, ROWS, SQUARES, WEIGHT, WEIGHTLESS
from ..values.columns import Column
from ..values.group_keys import By, Grouping, arranged
from ..values.key_names import KeyIndex
from ..values.types import ColumnType, Number, convert
from ..values.weights import describe_weights
from .effective import effective_rows
from .histogram import HistogramRecord
from .options import FitOptions
from .proposal import MOST_REFINEMENTS, Proposal, propose
from .shared_cuts import CellAxis, search_groups
from .weighting import FREQUENCIES, SamplingWeights, Weights

# With 2^9 cuts of each kind, a bin of a smooth density has several even at 10^9 rows.
_DEEPEST = 9
_SQUARES = 1e-280, 1e280  # Between these, a sum of squared weights has all its digits.
_CANCELLED = 1e-9  # A sum below this share of the root of its squares is zero but for rounding.
_DOMINANT_SHARE = 0.01  # A value that dominates the total is named in a group with this share.


@dataclass(frozen=True, eq=False, repr=False)
class HistogramsRecord:
    total: HistogramRecord
    keys: tuple[Any, ...]
    counts: NDArray[Any]  # It has a row for each key, and a column for each bin.
    weighting: Weights
    tallies: Ints  # Each key has its rows that are binned, missing, infinite and outside.
    # Each key has its least and greatest value, or neither. JSON need not hold them.
    extremes: tuple[tuple[Number, ...], ...] | None = None
    by: tuple[By, ...] = ()
    tuples: bool = False
    index: KeyIndex = field(init=False)

    def __post_init__(self) -> None:
        index = KeyIndex(self.keys)
        shape = len(index.indices), len(self.total)
        if self.extremes is not None and len(self.extremes) != len(self.keys):
            raise ValueError("Each group needs extremes of its own.")
        if self.counts.shape != shape or self.tallies.shape != (shape[0], 4):
            raise ValueError("Each group needs a key of its own, and a count for each bin.")
        self.weighting.check(self.counts)
        for array in (self.counts, self.tallies):
            array.setflags(write=False)
        object.__setattr__(self, "index", index)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, HistogramsRecord):
            return NotImplemented
        same = np.array_equal(self.counts, other.counts) and self.keys == other.keys
        same = same and np.array_equal(self.tallies, other.tallies) and self.total == other.total
        return same and self.weighting == other.weighting

    def __hash__(self) -> int:
        return hash((self.total, self.keys))

    @property
    def density(self) -> Floats:
        totals = self.counts.sum(axis=1, keepdims=True)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return self.counts / np.where(totals == 0, 1, totals) / 2 / self.total.half_widths()  # type: ignore[no-any-return]

    def member(self, index: int) -> HistogramRecord:
        total, counts = self.total, self.counts[index]
        rows, missing, infinite, outside = self.tallies[index].tolist()
        return replace(
            total,
            counts=counts,
            weighting=self.weighting.derived(lambda array: array[index], rows),
            n_missing=missing,
            n_infinite=infinite,
            n_outside=outside,
            dominant=_dominant(total, counts, [value for value, _ in total.dominant]),
            extremes=_extremes(self, index),
            shares_edges=True,
        )


def fit_groups(
    passes: Passes,
    spec: ColumnSpec,
    first: FirstPass,
    options: FitOptions,
    units: str | None,
    mapper: Mapper,
) -> HistogramsRecord:
    """Makes the second pass and the search. Without a grouping there is one key, None."""
    proposal, table = count_groups(passes, spec, first, options)
    return groups_of(proposal, table, spec.grouping, units, mapper)


def count_groups(
    passes: Passes, spec: ColumnSpec, first: FirstPass, options: FitOptions
) -> tuple[Proposal, GroupTable]:
    (summary,) = first.summaries
    spec = settled(spec, first)
    proposal = propose(summary, options, _DEEPEST, grouped=spec.grouping is not None)
    for refinements_left in reversed(range(MOST_REFINEMENTS + 1)):
        table: GroupTable = passes(spec, group_counting(proposal.nesting, spec.grouping))
        cells = table.slots[:, FIRST_CELL:]
        check_pass(cells, table.fingerprint, spec, first)
        finer = proposal.refined(proposal.nesting.at(table.depth).edges, cells)
        if not refinements_left or finer is None:
            break
        proposal = finer
    return proposal, table


def groups_of(
    proposal: Proposal,
    table: GroupTable,
    grouping: Grouping | None,
    units: str | None,
    mapper: Mapper,
) -> HistogramsRecord:
    fit = functools.partial(on_shared_edges, proposal, table.depth, mapper=mapper)
    grouped = in_order_of_keys(table, grouping, fit)
    return replace(grouped, total=replace(grouped.total, units=units))


def in_order_of_keys(
    table: GroupTable,
    grouping: Grouping | None,
    make: Callable[[NDArray[Any], tuple[Any, ...]], HistogramsRecord],
) -> HistogramsRecord:
    """What `make` gives of the sorted slots and keys, with all else that the table knows."""
    order, by, tuples = [0], tuple[By, ...](), False
    if grouping is not None:
        order, by = arranged(table.keys, table.types, grouping)
        tuples = grouping.tuples
    grouped = make(table.slots[order], tuple(table.keys[index] for index in order))
    ranges = table.ranges[order]
    ends = grouped.total.type.from_keys(ranges).tolist()
    are_filled = ranges[:, 0] <= ranges[:, 1]
    extremes = tuple(tuple(own) if has else () for own, has in zip(ends, are_filled, strict=True))
    return replace(grouped, extremes=extremes, by=by, tuples=tuples)


def fit_summaries(pooled: SummaryRecord, groups: Mapping[Any, SummaryRecord]) -> HistogramsRecord:
    """The same as two passes give, from the summaries of the groups and of all their rows.

    No cut falls inside a cell of the pooled summary, and so none inside a cell of a group's.
    """
    proposal = propose(pooled, FitOptions(), _DEEPEST, grouped=True)
    depth = proposal.nesting.depth_for(len(groups))
    cutting = proposal.nesting.at(depth)
    slots = empty_slots(len(groups), cutting.cells, sampled=False)
    for own, summary in zip(slots[..., ROWS], groups.values(), strict=True):
        own[:WEIGHTLESS] = summary.n_missing, summary.n_infinite, summary.n_outside
        if summary.n:
            values, _, counts = summary.cells()
            indices = Locator(cutting, summary.type).cell_indices(Column(values, summary.type))
            np.add.at(own, indices, counts)
    extremes = tuple(_extremes_in(summary, pooled.type) for summary in groups.values())
    return replace(on_shared_edges(proposal, depth, slots, tuple(groups)), extremes=extremes)


def _extremes_in(summary: SummaryRecord, column_type: ColumnType) -> tuple[Number, ...]:
    ends = np.array(summary.extremes() if summary.n else [], summary.type.dtype)
    return tuple(convert(ends, summary.type, column_type).tolist())


def on_shared_edges(
    proposal: Proposal,
    depth: int,
    table: NDArray[Any],
    keys: tuple[Any, ...],
    mapper: Mapper = map,
    has_all_rows: bool = True,
) -> HistogramsRecord:
    """If the table has only some of the proposal's rows, the column's own bins do not serve."""
    aside, cells = np.split(table, [FIRST_CELL], axis=1)
    total, slots = _searched(proposal, depth, cells, mapper, has_all_rows)
    grouped = with_counts(total, np.concatenate([aside, slots], axis=1), keys)
    total, rows = grouped.total, slots[..., ROWS].sum(axis=0)
    alone = _alone_in_their_bins(proposal.pooled, total, rows) if has_all_rows else []
    return replace(grouped, total=replace(total, dominant=_dominant(total, total.counts, alone)))


def with_counts(
    total: HistogramRecord, table: NDArray[Any], keys: tuple[Any, ...]
) -> HistogramsRecord:
    """The cells of the table are the bins of `total`."""
    aside, slots = np.split(table, [FIRST_CELL], axis=1)
    rows = slots[..., ROWS].astype(np.int64)
    missing, infinite, outside, weightless = aside[..., ROWS].astype(np.int64).T
    tallies = np.column_stack([rows.sum(axis=1) + weightless, missing, infinite, outside])
    n = int(tallies[:, 0].sum())
    counts, weighting = weighted_counts(slots, n)
    total = replace(
        total,
        counts=counts.sum(axis=0),
        weighting=weighting.derived(lambda array: array.sum(axis=0), n),
        n_missing=int(missing.sum()),
        n_infinite=int(infinite.sum()),
        n_outside=int(outside.sum()),
    )
    return HistogramsRecord(total, keys, counts, weighting, tallies)


def check_pass(cells: NDArray[Any], fingerprint: int, spec: ColumnSpec, first: FirstPass) -> None:
    """Raises if the rows have changed, or if their weights leave nothing to take shares of."""
    subject, summary = describe_weights(spec.names[0]), first.summaries[0]
    if fingerprint != first.fingerprint or cells[..., ROWS].sum() != summary.n:
        raise changed(*spec.names)
    tallied = summary.n + summary.n_missing + summary.n_infinite + summary.n_outside
    total, noise = 1.0, 0.0
    if spec.weighting == "frequency" and first.weightings and not tallied:
        total = 0.0
    elif spec.weighting == "sampling" and (summary.n or first.weightless):
        noise = _CANCELLED * math.sqrt(checked_squares(cells, spec.names[0]))
        total = cells[..., WEIGHT].sum()
    if total <= noise:
        amount = "zero" if total >= -noise else f"{total:.6g}, which is less than zero"
        raise ValueError(
            f"{subject} sum to {amount}, so the rows have no shares. Give weights whose sum is "
            "positive."
        )


def checked_squares(cells: NDArray[Any], name: str | None) -> float:
    """The sum of the squared sampling weights."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = float(cells[..., SQUARES].sum())
    if cells[..., WEIGHT].any() and not _SQUARES[0] < squares < _SQUARES[1]:
        raise ValueError(
            f"{describe_weights(name)} are too large or too small for a float to hold their "
            "squares. Scale them nearer to 1."
        )
    return squares


def weighted_counts(slots: NDArray[Any], rows: int) -> tuple[NDArray[Any], Weights]:
    if slots.dtype.kind == "f":
        return slots[..., WEIGHT].copy(), SamplingWeights(slots[..., SQUARES].copy(), rows)
    return slots[..., ROWS].copy(), FREQUENCIES


def _searched(
    proposal: Proposal, depth: int, cells: NDArray[Any], mapper: Mapper, has_all_rows: bool
) -> tuple[HistogramRecord, NDArray[Any]]:
    """The pooled histogram on the best edges but as yet without counts, and the slots by bin."""
    pooled, kept = proposal.pooled, proposal.nesting.kept(depth)
    if not len(pooled):
        return pooled, cells
    edges, depths = proposal.nesting.cutting.edges[kept], proposal.nesting.depths[kept]
    off_step = proposal.off_step
    if off_step is not None:
        is_off = off_step.groups(edges, cells[..., ROWS])
        useful = np.flatnonzero(off_step.useful(edges, cells[is_off, :, ROWS]))
        edges, depths = edges[useful], depths[useful]
        cells = np.add.reduceat(cells, useful[:-1], axis=1)
    rows, factors = effective_rows(cells)
    if off_step is not None and is_off.any():
        rows[~is_off] = off_step.spread(edges, rows[~is_off])
    own_edges = pooled.edges if has_all_rows and cells.dtype.kind != "f" else None
    cuts = search_groups(CellAxis.of(proposal, edges, depths, factors), rows, own_edges, mapper)
    # The widths were halves, and the cost counts them in steps.
    cost = cuts.cost + float(rows.sum()) * (math.log(2) - math.log(pooled.step or 1))
    parts_a_step = off_step is not None and np.isin(edges[cuts.indices], off_step.edges).any()
    total = replace(
        pooled,
        edges=edges[cuts.indices],
        counts=np.zeros(len(cuts.indices) - 1, np.int64),
        cost=cost,
        step=None if parts_a_step else pooled.step,
        granularity=cuts.cells,
        levels=(),
        values=(),
        even_bars=(),
    )
    return total, np.add.reduceat(cells, cuts.indices[:-1], axis=1)


def _alone_in_their_bins(
    pooled: HistogramRecord, total: HistogramRecord, rows: Ints
) -> list[Number]:
    """The dominant values whose count is known in each group."""
    return [value for value, count in pooled.dominant if rows[total.bin_of(value)] == count]


def _dominant(
    total: HistogramRecord, counts: NDArray[Any], values: list[Number]
) -> tuple[tuple[Number, Any], ...]:
    pairs = [(value, counts[total.bin_of(value)].item()) for value in values]
    least = max(_DOMINANT_SHARE * counts.sum(), 0)
    return tuple(sorted((pair for pair in pairs if pair[1] > least), key=lambda pair: -pair[1]))


def _extremes(grouped: HistogramsRecord, index: int) -> tuple[Number, ...]:
    """A group's own or, where they were not stored, the bounds that its bins set."""
    if grouped.extremes is not None:
        return grouped.extremes[index]
    total, counts = grouped.total, grouped.counts[index]
    filled = np.flatnonzero(counts)
    if not len(filled) or not total.extremes:
        return ()
    low, high = total.edges[[filled[0], filled[-1] + 1]].tolist()
    return max(low, total.extremes[0]), min(high, total.extremes[1])
