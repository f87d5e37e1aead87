"""Walks the granularities of each family, and gives the best few of them the full search."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.costs import Problem
from ..kernels.cuts import Candidates
from ..kernels.walk import Attempt, Route, margin, walk
from . import grids, heuristic
from .grids import Family, Level
from .problems import Fit, Fitting

Job = tuple[Problem, heuristic.Solution | None]
Spread = Callable[[Sequence[Job]], Iterable[heuristic.Solution]]

_MARGIN_PER_ROW = 0.01  # added to the margin at `max_bins`, where the greedy search is less sure
_TIES_FROM = 700  # rows from which the families tie often, and which wins matters little
# How many levels get the full search: each takes about as long as the whole walk.
_SHORTLIST, _SHORTLIST_LEAST = 8, 2
_NO_LIMIT = 2**62  # on the bins


class _Tried(NamedTuple):
    level: Level
    attempt: Attempt

    def hope(self) -> float:
        """An anchored fit gains about a nat a bin once it has all the level's cuts."""
        return self.attempt.cost - self.attempt.anchored * (len(self.attempt.cuts) - 1)

    def fit(self) -> Fit:
        _, _, position, below, cuts, cost = self.attempt
        return Fit(self.level, position[cuts], below[cuts], cost)


def one_by_one(jobs: Sequence[Job]) -> Iterable[heuristic.Solution]:
    return [heuristic.solve(*job) for job in jobs]


def fit_levels(fitting: Fitting, spread: Spread) -> list[Fit]:
    """The fits of the levels tried in the best family."""
    tried: list[_Tried] = []
    for family in reversed(fitting.families):
        rival = min((attempt.cost for _, attempt in tried), default=math.inf)
        tried += _walk(fitting, family, rival)
    tried.sort(key=_Tried.hope)
    jobs = [_job(fitting, *each) for each in tried[: _shortlisted(fitting, tried)]]
    for place, ((problem, _), solution) in enumerate(zip(jobs, spread(jobs), strict=True)):
        level, attempt = tried[place]
        if solution.cost < attempt.cost:
            better = Attempt(attempt.level, False, problem.position, problem.below, *solution)
            tried[place] = _Tried(level, better)
    best = min(tried, key=lambda each: (each.attempt.cost, each.level.granularity))
    return [each.fit() for each in tried if each.level.family is best.level.family]


def _walk(fitting: Fitting, family: Family, rival: float) -> list[_Tried]:
    line, draft = fitting.line, fitting.draft
    sizes = grids.granularities(line)
    bin_limit = min(fitting.options.bin_limit or _NO_LIMIT, _NO_LIMIT)
    # A grid with fewer cells than the draft has bins seldom wins, so it guides no choice.
    first = min(min(draft.fit.bins, bin_limit).bit_length(), len(sizes) - 1)
    cells = np.array(sizes, float)
    route = Route(cells, family.charge, bin_limit, draft.anchors, draft.path, first, rival)
    trail = walk(line.atoms, family.grid, grids.own_cuts(line, family), route)
    trail.sort(key=operator.attrgetter("level"))
    return [_Tried(Level(family, sizes[attempt.level]), attempt) for attempt in trail]


def _job(fitting: Fitting, level: Level, attempt: Attempt) -> Job:
    if attempt.anchored:
        return fitting.pose(level, grids.candidates(fitting.line, level)), None
    problem = fitting.pose(level, Candidates(attempt.position, attempt.below))
    return problem, heuristic.Solution(attempt.cuts, attempt.cost)


def _shortlisted(fitting: Fitting, tried: list[_Tried]) -> int:
    """How many of the levels, which are in order of their hope, get the full search."""
    best = tried[0]
    if best.attempt.anchored or (len(fitting.families) > 1 and fitting.rows > _TIES_FROM):
        return _SHORTLIST_LEAST
    bins = len(best.attempt.cuts) - 1
    reach = best.hope() + margin(bins)
    if bins == fitting.options.bin_limit:
        reach += _MARGIN_PER_ROW * fitting.rows
    close = sum(each.hope() <= reach for each in tried)
    return max(_SHORTLIST_LEAST, min(close, _SHORTLIST))
