"""Walks the granularities of each family, and gives the best few of them the full search."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.costs import Problem
from ..kernels.cuts import Candidates
from ..kernels.walk import Route, Trail, margin, walk
from . import grids, heuristic
from .grids import Family, Level
from .problems import Fit, FitContext

Job = tuple[Problem, heuristic.Solution | None]
Spread = Callable[[Sequence[Job]], Iterable[heuristic.Solution]]

# Each row adds this to the margin at `max_bins`, where the greedy search is less sure.
_MARGIN_PER_ROW = 0.01
_TIES_FROM = 700  # From so many rows on the families tie often, and it matters little which wins.
# How many levels get the full search: each takes about as long as the whole walk.
_SHORTLIST, _SHORTLIST_LEAST = 8, 2
_NO_LIMIT = 2**62  # This stands for no limit on the bins.


class _Attempt(NamedTuple):
    """The greedy fit of one level. Its cuts are those of the trail from `start` to `stop`."""

    level: Level
    anchored: int
    start: int
    stop: int
    cost: float
    trail: Trail

    @property
    def bins(self) -> int:
        return self.stop - self.start - 1

    def hope(self) -> float:
        """An anchored fit gains about a nat a bin once it has all the level's cuts."""
        return self.cost - self.anchored * self.bins

    def fit(self) -> Fit:
        cuts = self.trail.cuts[self.start : self.stop]
        return Fit(self.level, self.trail.position[cuts], self.trail.below[cuts], self.cost)


def one_by_one(jobs: Sequence[Job]) -> Iterable[heuristic.Solution]:
    return [heuristic.solve(*job) for job in jobs]


def fit_levels(fitting: FitContext, spread: Spread) -> list[Fit]:
    """The fits of the levels tried in the best family."""
    sizes = grids.granularities(fitting.line)
    tried: list[_Attempt] = []
    for family in reversed(fitting.families):
        rival = min((attempt.cost for attempt in tried), default=math.inf)
        tried += _walk(fitting, family, sizes, rival)
    tried.sort(key=_Attempt.hope)
    shortlisted = _shortlisted(fitting, tried)
    fits = _searched(fitting, tried[:shortlisted], spread)
    others = tried[shortlisted:]
    ranked = [(fit.rank(), fit.level.family) for fit in fits]
    ranked += [((other.cost, other.level.granularity), other.level.family) for other in others]
    _, best = min(ranked, key=operator.itemgetter(0))
    fits = [fit for fit in fits if fit.level.family is best]
    return fits + [other.fit() for other in others if other.level.family is best]


def _searched(fitting: FitContext, attempts: list[_Attempt], spread: Spread) -> list[Fit]:
    """For each attempt, the fit of the full search, or its own if that is no dearer."""
    jobs = [_job(fitting, attempt) for attempt in attempts]
    fits = []
    for attempt, job, solution in zip(attempts, jobs, spread(jobs), strict=True):
        if solution.cost < attempt.cost:
            fits.append(fitting.fit_of(attempt.level, job[0], solution))
        else:
            fits.append(attempt.fit())
    return fits


def _walk(fitting: FitContext, family: Family, sizes: list[int], rival: float) -> list[_Attempt]:
    """The attempts, from the coarsest on. `sizes` are the granularities of the levels."""
    line, draft = fitting.line, fitting.draft
    bin_limit = min(fitting.options.bin_limit or _NO_LIMIT, _NO_LIMIT)
    # A grid with fewer cells than the draft has bins seldom wins, so it guides no choice.
    first = min(min(draft.fit.bins, bin_limit).bit_length(), len(sizes) - 1)
    cells = np.array(sizes, float)
    route = Route(cells, family.charge, bin_limit, draft.anchors, draft.path, first, rival)
    trail = walk(line.atoms, family.grid, grids.own_cuts(line, family), route)
    rows = sorted(zip(trail.attempts.tolist(), trail.costs.tolist(), strict=True))
    return [
        _Attempt(Level(family, sizes[level]), anchored, start, stop, cost, trail)
        for (level, anchored, start, stop), cost in rows
    ]


def _job(fitting: FitContext, attempt: _Attempt) -> Job:
    level = attempt.level
    if attempt.anchored:
        return fitting.pose(level, grids.candidates(fitting.line, level)), None
    trail = attempt.trail
    cuts = trail.cuts[attempt.start : attempt.stop]
    own = slice(cuts[0], cuts[-1] + 1)  # The first and the last candidate are always cuts.
    problem = fitting.pose(level, Candidates(trail.position[own], trail.below[own]))
    return problem, heuristic.Solution(cuts - cuts[0], attempt.cost)


def _shortlisted(fitting: FitContext, tried: list[_Attempt]) -> int:
    """How many of the levels, which are in order of their hope, get the full search."""
    best = tried[0]
    if best.anchored or (len(fitting.families) > 1 and fitting.rows > _TIES_FROM):
        return _SHORTLIST_LEAST
    reach = best.hope() + margin(best.bins)
    if best.bins == fitting.options.bin_limit:
        reach += _MARGIN_PER_ROW * fitting.rows
    close = sum(each.hope() <= reach for each in tried)
    return max(_SHORTLIST_LEAST, min(close, _SHORTLIST))
