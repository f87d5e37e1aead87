"""Candidate cuts for a second pass, from the summary of a column's pooled rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..count.cutting import Cutting
from ..count.stripes import Nesting
from ..count.summary import SummaryRecord
from ..kernels.costs import Problem
from ..kernels.cuts import Candidates, grid_cuts
from ..kernels.greedy import merge_path
from ..kernels.jit import Ints
from ..values.types import Plain
from . import combs
from .edges import bins_of
from .granularities import one_by_one
from .grids import NO_ANCHORS
from .histogram import HistogramRecord, no_bins
from .line import Line
from .options import FitOptions
from .problems import Fit, Fitting
from .strategy import fits_of, is_a_flag

# A light bin is cut in this many pieces. With four, narrow groups were followed less closely.
_PIECES = 8


class Proposal(NamedTuple):
    nesting: Nesting
    pooled: HistogramRecord  # the column's own histogram
    options: FitOptions
    fitting: Fitting | None = None  # None if no value is binned
    best: Fit | None = None
    was_a_comb: bool = False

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


def propose(
    summary: SummaryRecord, options: FitOptions, deepest: int, grouped: bool = False
) -> Proposal:
    """At depth d there are up to 2^d cuts each at even ranks, on a grid and at the pooled edges.

    For `grouped` rows, a depth that has all the pooled edges also has cuts within light bins.
    """
    if not summary.n:
        pooled = no_bins(summary, options.method)
        cutting = Cutting(summary.type, pooled.edges, (), summary.name)
        return Proposal(Nesting(cutting, np.empty(0, np.int64)), pooled, options)
    fitting = Fitting(summary, options)
    line, atoms = fitting.line, fitting.line.atoms
    fits = fits_of(fitting, one_by_one)
    best, pooled = min(fits, key=Fit.rank), bins_of(fitting, fits, summary)
    was_a_comb = line.atoms is not atoms
    inner, depths, ruler = [], [], line.ruler()
    for depth, (position, below) in _candidates(line, best, deepest, was_a_comb, grouped):
        inner.append(ruler.edges(position, below, line.gaps(below))[0][1:-1])
        depths.append(np.full(len(inner[-1]), depth))
    ends = pooled.edges[[0, -1]]
    edges, depth_of = _distinct(ends, np.concatenate(inner), np.concatenate(depths))
    nesting = Nesting(Cutting(summary.type, edges, line.ends, summary.name), depth_of)
    return Proposal(nesting, pooled, options, fitting, best, was_a_comb)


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


def _distinct(ends: Plain, inner: Plain, depths: Ints) -> tuple[Plain, Ints]:
    """Each edge once, at the depth at which it comes first."""
    is_between = (inner > ends[0]) & (inner < ends[1])
    edges, first = np.unique(np.concatenate([ends, inner[is_between]]), return_index=True)
    return edges, np.concatenate([[0, 0], depths[is_between]])[first]
