"""Candidate cuts for a second pass, from the summary of a column's pooled rows."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..count.cutting import CutEdges
from ..count.second_pass import NestedCuts
from ..count.summary import SummaryRecord
from ..kernels.costs import Problem
from ..kernels.cuts import Candidates, grid_cuts
from ..kernels.greedy import merge_path
from ..kernels.jit import Ints
from ..kernels.locating import ROWS, SQUARES, WEIGHT
from ..values.types import Number, Plain
from . import combs
from .edges import bins_of
from .granularities import one_by_one
from .grids import NO_ANCHORS
from .histogram import HistogramRecord, no_bins
from .line import Line
from .off_step import OffStep, cuts_among, off_step_cells
from .options import FitOptions
from .problems import Fit, FitContext
from .strategy import fits_of, is_a_flag

# A light bin is cut in this many pieces. With four, narrow groups were followed less closely.
_PIECES = 8
# A cell hides a shape if it has this share of the weight, which is more than a bin of a smooth
# density has, in a far smaller share of the rows. It must also weigh as much as a few rows.
_HEAVY_SHARE, _HEAVY_OVER_ROWS, _LEAST_EFFECTIVE_ROWS = 1 / 16, 4, 4
_SHARE_DIGITS = 5  # Shares are rounded, so that the order and the scale of a sum move no cut.
MOST_REFINEMENTS = 2  # Each takes a pass, and makes the heavy cells hundreds of times narrower.


class Proposal(NamedTuple):
    nesting: NestedCuts
    pooled: HistogramRecord  # the column's own histogram
    options: FitOptions
    fitting: FitContext | None = None  # None if no value is binned
    best: Fit | None = None
    was_a_comb: bool = False
    off_step: OffStep | None = None  # None if no cut lies within a step

    @property
    def least_bins(self) -> int:
        """Two values one step apart get a bin each."""
        return 2 if self.fitting and is_a_flag(self.fitting) else 1

    @property
    def most_bins(self) -> int | None:
        if self.was_a_comb and self.fitting:
            return combs.bin_limit(self.fitting.rows)
        return self.options.bin_limit

    def is_comb(self, edges: Plain) -> bool:
        """Whether these edges make a comb of the pooled rows, where the options forbid one."""
        if self.options.max_bins != "auto" or not self.fitting or not self.best:
            return False
        line = self.fitting.line
        below = np.append(line.below[line.low.searchsorted(edges[:-1])], line.below[-1])
        with np.errstate(all="ignore"):  # Far from the bulk, two edges may share a position.
            fit = self.best._replace(position=line.position(edges), below=below)
            return combs.is_comb(self.fitting, fit)

    def refined(self, edges: Plain, slots: NDArray[Any]) -> "Proposal | None":
        """With cuts at even shares of the sampling weights, if a heavy cell hides their shape.

        `slots` are those of each group between `edges`. None if a further pass would add nothing.
        """
        if slots.dtype.kind != "f" or not self.fitting or self.was_a_comb:
            return None
        rows, weights, squares = slots.sum(axis=0).T[[ROWS, WEIGHT, SQUARES]]
        shares = np.round(weights.clip(0) / weights.clip(0).sum(), _SHARE_DIGITS)
        is_heavy = shares > np.maximum(_HEAVY_SHARE, _HEAVY_OVER_ROWS * rows / rows.sum())
        line, (cutting, depths) = self.fitting.line, self.nesting
        is_heavy &= weights**2 >= _LEAST_EFFECTIVE_ROWS * squares
        if not is_heavy.any():
            return None
        position = line.position(edges)
        if not (is_heavy & (np.diff(position) > 1.5 * line.pitch)).any():
            return None
        levels = np.arange(1, depths.max() + 1)
        fractions = np.concatenate([np.arange(1, 2**depth) / 2**depth for depth in levels])
        cuts = np.interp(fractions, np.append(0, shares.cumsum()), position)
        inner = line.ruler().values(cuts - cuts % line.pitch if line.pitch else cuts)
        depths = np.append(depths, levels.repeat(2**levels - 1))
        return self._replace(nesting=_nested(cutting, np.append(cutting.edges, inner), depths))


def propose(
    summary: SummaryRecord, options: FitOptions, deepest: int, grouped: bool = False
) -> Proposal:
    """At depth d there are up to 2^d cuts each at even ranks, on a grid and at the pooled edges.

    For `grouped` rows, a depth that has all the pooled edges also has cuts within light bins,
    and each depth has cuts among the rows that lie off the step.
    """
    if not summary.n:
        pooled = no_bins(summary, options.method)
        cutting = CutEdges(summary.type, pooled.edges, (), summary.name)
        return Proposal(NestedCuts(cutting, np.empty(0, np.int64)), pooled, options)
    fitting = FitContext(summary, options)
    line, atoms = fitting.line, fitting.line.atoms
    fits = fits_of(fitting, one_by_one)
    best, pooled = min(fits, key=Fit.rank), bins_of(fitting, fits, summary)
    was_a_comb = line.atoms is not atoms
    cutting = CutEdges(summary.type, pooled.edges, _reach(summary), summary.name)
    inner, depths = _edges(line, _candidates(line, best, deepest, was_a_comb, grouped))
    off_step = None
    if grouped and options.epsilon == "auto" and (is_off := off_step_cells(line)).any():
        cells = np.flatnonzero(is_off)
        among = ((depth, cuts_among(line, cells, 2**depth)) for depth in range(1, deepest + 1))
        within, own_depths = _edges(line, among)
        is_new = ~np.isin(within, np.append(inner, pooled.edges))
        off_step = OffStep(within[is_new], line.low[~is_off])
        inner, depths = np.append(inner, within[is_new]), np.append(depths, own_depths[is_new])
    nesting = _nested(cutting, inner, depths)
    return Proposal(nesting, pooled, options, fitting, best, was_a_comb, off_step)


def _edges(line: Line, candidates: Iterable[tuple[int, Candidates]]) -> tuple[Plain, Ints]:
    """The inner edges of all the candidates, and the depth of each."""
    inner, depths, ruler = [], [], line.ruler()
    for depth, (position, below) in candidates:
        inner.append(ruler.edges(position, below, line.gaps(below))[0][1:-1])
        depths.append(np.full(len(inner[-1]), depth))
    return np.concatenate(inner), np.concatenate(depths)


def _reach(summary: SummaryRecord) -> tuple[Number, ...]:
    """The least and the greatest value within the range, where a weightless row may lie."""
    (low, high), (least, greatest), tick = summary.limits, summary.type.limits, summary.type.tick
    if tick > 1:
        low, high = None if low is None else -(-low // tick), None if high is None else high // tick
    return least if low is None else low, greatest if high is None else high


def _candidates(
    line: Line, best: Fit, deepest: int, was_a_comb: bool, grouped: bool
) -> Iterator[tuple[int, Candidates]]:
    """Heaped values get no finer grid than their own histogram has, or each heap would be a bin."""
    rank, _ = merge_path(Problem(best.position, best.below, np.empty(0), True))
    for depth in range(1, deepest + 1):
        parts = 2**depth
        yield depth, Candidates(best.position[rank <= parts], best.below[rank <= parts])
        if not was_a_comb or parts <= best.level.granularity:
            grid = best.level.family.grid
            yield depth, Candidates(*grid_cuts(line.atoms, grid, float(parts), NO_ANCHORS))
        if not was_a_comb:
            yield depth, _at_even_ranks(line, best.below[:1], best.below[-1:], parts)
        if grouped and not was_a_comb and parts >= best.bins:
            # A narrow group of few rows shows as light bins, which the other cuts pass over.
            is_light = np.diff(best.below) < best.below[-1] / parts
            firsts, stops = best.below[:-1][is_light], best.below[1:][is_light]
            yield depth, _at_even_ranks(line, firsts, stops, _PIECES)


def _at_even_ranks(line: Line, firsts: Ints, stops: Ints, parts: int) -> Candidates:
    """Divides the rows from each of `firsts` to its stop into `parts`.

    It cuts on both sides of the atom at each rank if that is heavy, and else after it.
    """
    start, stop, below, pitch = line.atoms
    shares = (stops - firsts)[:, None] / parts
    ranks = firsts[:, None] + (np.arange(1, parts) * shares).astype(np.int64)
    atom = below.searchsorted(ranks, "right") - 1
    is_heavy = below[atom + 1] - below[atom] > shares
    right = np.unique(np.concatenate([atom[is_heavy], atom.ravel() + 1]))
    right = right[(right > 0) & (right < len(start))]
    middles = stop[right - 1] / 2 + start[right] / 2
    if pitch:
        middles = np.maximum(middles - middles % pitch, stop[right - 1])
    position = np.concatenate([start[:1], middles, stop[-1:]])
    return Candidates(position, np.concatenate([[0], below[right], below[-1:]]))


def _nested(cutting: CutEdges, edges: Plain, depth_of: Ints) -> NestedCuts:
    """The cutting's outer edges and each inner one, at the least depth that it has."""
    ends = cutting.edges[[0, -1]]
    order = np.argsort(depth_of, kind="stable")
    order = order[(edges[order] > ends[0]) & (edges[order] < ends[1])]
    edges, first = np.unique(np.concatenate([ends, edges[order]]), return_index=True)
    return NestedCuts(
        cutting._replace(edges=edges), np.concatenate([[0, 0], depth_of[order]])[first]
    )
