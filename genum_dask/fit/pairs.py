"""The histogram of two columns: the record, and how two passes make it."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..count.aligned import ColumnSpec, Passes
from ..count.column_reduction import FirstPass, settled
from ..count.cutting import CutEdges
from ..count.reduction import Mapper
from ..count.second_pass import pair_counting
from ..kernels.jit import Floats, Ints
from ..kernels.locating import FIRST_CELL, INFINITE, MISSING, OUTSIDE, ROWS, WEIGHTLESS
from ..values.types import Plain
from .effective import effective_pairs
from .even_cells import EvenCells, even_cells
from .grouped import check_pass, weighted_counts
from .histogram import HistogramRecord
from .options import FitOptions
from .proposal import MOST_REFINEMENTS, Proposal, propose
from .shared_cuts import CellAxis, Cuts, search_pair
from .weighting import Weights

# With 2^7 cuts of each kind on both axes, the table takes a few megabytes.
_DEEPEST = 7
_STARTS = 1, 3, 5  # The edges of these depths give about 4, 16 and 64 groups to start from.
_MOST_TURNS = 12  # only a guard, as the cost stands still after a few turns
_STANDSTILL = 0.01  # A turn that gains fewer nats ends the search.


@dataclass(frozen=True, eq=False, repr=False)
class PairBins:
    """`x` and `y` are the margins. Each has the tallies of the rows that are not binned."""

    x: HistogramRecord
    y: HistogramRecord
    counts: NDArray[Any]  # It has a row for each bin of x, and a column for each bin of y.
    weighting: Weights
    cells: tuple[EvenCells, EvenCells]
    cell_counts: NDArray[Any]

    def __post_init__(self) -> None:
        cells = tuple(max(len(axis.edges) - 1, 0) for axis in self.cells)
        if self.counts.shape != (len(self.x), len(self.y)):
            raise ValueError("A histogram of two columns needs a count for each pair of bins.")
        if self.cell_counts.shape != cells:
            raise ValueError("Its picture needs a count for each pair of cells.")
        self.weighting.check(self.counts)
        for array in (self.counts, self.cell_counts):
            array.setflags(write=False)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PairBins):
            return NotImplemented
        same = (self.x, self.y) == (other.x, other.y) and np.array_equal(self.counts, other.counts)
        return same and self.weighting == other.weighting

    def __hash__(self) -> int:
        return hash((self.x, self.y))

    @property
    def density(self) -> Floats:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            shares = self.counts / (self.x.weight or 1)
            return shares / 4 / self.x.half_widths()[:, None] / self.y.half_widths()  # type: ignore[no-any-return]


def fit_pair(
    passes: Passes,
    spec: ColumnSpec,
    first: FirstPass,
    units: Sequence[str | None],
    mapper: Mapper,
) -> PairBins:
    spec = settled(spec, first)
    x, y = mapper(lambda summary: propose(summary, FitOptions(), _DEEPEST), first.summaries)
    cells = even_cells(x.pooled), even_cells(y.pooled)
    for refinements_left in reversed(range(MOST_REFINEMENTS + 1)):
        cuttings = with_cells(x.nesting.cutting, cells[0]), with_cells(y.nesting.cutting, cells[1])
        slots = _second_pass(passes, spec, first, cuttings)
        inside = slots[FIRST_CELL:, FIRST_CELL:]
        edges = [proposal.nesting.cutting.edges for proposal in (x, y)]
        own_edges = [cutting.edges for cutting in cuttings]
        binned = _summed(inside, own_edges, edges)
        finer = x.refined(edges[0], binned.swapaxes(0, 1)), y.refined(edges[1], binned)
        if not refinements_left or not any(finer):
            break
        x, y = finer[0] or x, finer[1] or y
    if x.pooled.n:
        indices = _search(x, y, binned, mapper)
        edges = [edges[0][indices[0]], edges[1][indices[1]]]
    margins = [
        _margin(proposal.pooled, own, unit)
        for proposal, own, unit in zip((x, y), edges, units, strict=True)
    ]
    return pair_of(slots, own_edges, margins, cells)


def pair_of(
    slots: NDArray[Any],
    edges: Sequence[Plain],
    margins: Sequence[HistogramRecord],
    cells: tuple[EvenCells, EvenCells],
) -> PairBins:
    """`slots` lie between `edges`, with a row for each cell of x. `margins` have the bins."""
    inside, tallies = slots[FIRST_CELL:, FIRST_CELL:], _tallies(slots)
    rows = int(inside[..., ROWS].sum()) + tallies[WEIGHTLESS]
    counts, weighting = weighted_counts(_summed(inside, edges, [m.edges for m in margins]), rows)
    x, y = (
        replace(
            margin,
            counts=counts.sum(axis=1 - axis),
            weighting=weighting.derived(functools.partial(np.sum, axis=1 - axis), rows),
            n_missing=tallies[MISSING],
            n_infinite=tallies[INFINITE],
            n_outside=tallies[OUTSIDE],
        )
        for axis, margin in enumerate(margins)
    )
    cell_counts, _ = weighted_counts(_summed(inside, edges, [c.edges for c in cells]), rows)
    return PairBins(x, y, counts, weighting, cells, cell_counts)


def _second_pass(
    passes: Passes, spec: ColumnSpec, first: FirstPass, cuttings: tuple[CutEdges, CutEdges]
) -> NDArray[Any]:
    """The slots, with a row for each cell of x."""
    table = passes(spec, pair_counting(*cuttings))
    slots: NDArray[Any] = table.slots.swapaxes(0, 1)
    check_pass(slots[FIRST_CELL:, FIRST_CELL:], table.fingerprint, spec, first)
    return slots


def with_cells(cutting: CutEdges, cells: EvenCells) -> CutEdges:
    if not cutting.cells:
        return cutting
    is_inner = (cells.edges > cutting.edges[0]) & (cells.edges < cutting.edges[-1])
    return cutting._replace(edges=np.union1d(cutting.edges, cells.edges[is_inner]))


def _summed(slots: NDArray[Any], edges: Sequence[Plain], fewer: Sequence[Plain]) -> NDArray[Any]:
    """Joins the cells between `fewer` edges, which are among `edges` or lie beyond their ends."""
    for axis in (1, 0):  # The cells of y lie far apart in memory, where a sum is quicker.
        if len(fewer[axis]):
            indices = edges[axis].searchsorted(fewer[axis]).clip(max=slots.shape[axis])
            parts = np.split(slots, indices, axis=axis)[1:-1]
            slots = np.stack([part.sum(axis=axis) for part in parts], axis=axis)
    return slots


def _search(x: Proposal, y: Proposal, slots: NDArray[Any], mapper: Mapper) -> tuple[Ints, Ints]:
    rows, *factors = effective_pairs(slots)
    axes = [
        CellAxis.of(proposal, proposal.nesting.cutting.edges, proposal.nesting.depths, factor)
        for proposal, factor in zip((x, y), factors, strict=True)
    ]
    starts = dict.fromkeys(tuple(y.nesting.kept(depth)) for depth in _STARTS)
    turns = [_take_turns(axes, rows, np.array(start)) for start in starts]
    # Each start has a turn on both axes, and only the cheapest goes on.
    rounds = zip(mapper(next, turns), turns, strict=True)
    (least, across, up), going = min(rounds, key=lambda pair: round(pair[0][0], 3))
    for cost, *indices in going:
        if cost > least - _STANDSTILL:
            break
        least, (across, up) = cost, indices
    return across, up


def _take_turns(
    axes: list[CellAxis], rows: Floats, start: Ints
) -> Iterator[tuple[float, Ints, Ints]]:
    """Cuts each axis with the other's bins as groups. Gives the cost and the cuts of both."""
    cuts = [Cuts(start, 0, math.inf, math.inf)] * 2
    for turn in range(_MOST_TURNS):
        own, other = turn % 2, 1 - turn % 2
        starts = cuts[other].indices[:-1]
        groups = np.add.reduceat(rows.T if own == 0 else rows, starts, axis=0)
        cuts[own] = search_pair(axes[own], groups)
        if turn:
            widths = np.add.reduceat(axes[other].widths, starts)
            cost = cuts[own].cost + cuts[other].own_cost
            yield (
                cost + groups.clip(0).sum(axis=1) @ np.log(widths),
                cuts[0].indices,
                cuts[1].indices,
            )


def _tallies(slots: NDArray[Any]) -> list[int]:
    """The rows that lack a value, and then in turn the infinite, outside and weightless ones."""
    rows = slots[..., ROWS]
    left = [int(rows[index:, index:].sum()) for index in range(FIRST_CELL + 1)]
    return [left[index] - left[index + 1] for index in range(FIRST_CELL)]


def _margin(pooled: HistogramRecord, edges: Plain, units: str | None) -> HistogramRecord:
    """As yet without counts."""
    return HistogramRecord(
        edges,
        np.zeros(max(len(edges) - 1, 0), np.int64),
        pooled.type,
        name=pooled.name,
        step=pooled.step,
        extremes=pooled.extremes,
        units=units,
    )
