"""Walks the granularities of each family, and gives the best few of them the full search."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.costs import Problem
from ..kernels.cuts import Candidates
from ..kernels.walk import Route, margin, walk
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


class _Attempt(NamedTuple):
    """A level's greedy fit."""

    level: Level
    candidates: Candidates
    solution: heuristic.Solution
    anchored: bool

    def hope(self) -> float:
        """An anchored fit gains about a nat a bin once it has all the level's cuts."""
        return self.solution.cost - self.anchored * self.solution.bins

    def fit(self) -> Fit:
        position, below = self.candidates
        cuts, cost = self.solution
        return Fit(self.level, position[cuts], below[cuts], cost)


def one_by_one(jobs: Sequence[Job]) -> Iterable[heuristic.Solution]:
    return [heuristic.solve(*job) for job in jobs]


def fit_levels(fitting: Fitting, spread: Spread) -> list[Fit]:
    """The fits of the levels tried in the best family."""
    attempts: list[_Attempt] = []
    for family in reversed(fitting.families):
        rival = min((attempt.solution.cost for attempt in attempts), default=math.inf)
        attempts += _walk(fitting, family, rival)
    attempts.sort(key=_Attempt.hope)
    jobs = [_job(fitting, attempt) for attempt in attempts[: _shortlisted(fitting, attempts)]]
    for place, ((problem, _), solution) in enumerate(zip(jobs, spread(jobs), strict=True)):
        if solution.cost < attempts[place].solution.cost:
            candidates = Candidates(problem.position, problem.below)
            attempts[place] = _Attempt(attempts[place].level, candidates, solution, False)
    best = min(attempts, key=lambda attempt: (attempt.solution.cost, attempt.level.granularity))
    return [attempt.fit() for attempt in attempts if attempt.level.family is best.level.family]


def _walk(fitting: Fitting, family: Family, rival: float) -> list[_Attempt]:
    line, draft = fitting.line, fitting.draft
    sizes = grids.granularities(line)
    bin_limit = min(fitting.options.bin_limit or _NO_LIMIT, _NO_LIMIT)
    # A grid with fewer cells than the draft has bins seldom wins, so it guides no choice.
    first = min(min(draft.fit.bins, bin_limit).bit_length(), len(sizes) - 1)
    cells = np.array(sizes, float)
    route = Route(cells, family.charge, bin_limit, draft.anchors, draft.path, first, rival)
    trail = walk(line.atoms, family.grid, grids.own_cuts(line, family), route)
    return [
        _Attempt(
            Level(family, size),
            Candidates(position, below),
            heuristic.Solution(cuts, cost),
            bool(anchored),
        )
        for size, cost, anchored, position, below, cuts in zip(
            sizes, trail.costs.tolist(), *trail[1:], strict=False
        )
        if cost < math.inf
    ]


def _job(fitting: Fitting, attempt: _Attempt) -> Job:
    if attempt.anchored:
        return fitting.pose(attempt.level, grids.candidates(fitting.line, attempt.level)), None
    return fitting.pose(attempt.level, attempt.candidates), attempt.solution


def _shortlisted(fitting: Fitting, attempts: list[_Attempt]) -> int:
    """How many of the attempts, which are in order of their hope, get the full search."""
    best = attempts[0]
    if best.anchored or (len(fitting.families) > 1 and fitting.rows > _TIES_FROM):
        return _SHORTLIST_LEAST
    reach = best.hope() + margin(best.solution.bins)
    if best.solution.bins == fitting.options.bin_limit:
        reach += _MARGIN_PER_ROW * fitting.rows
    close = sum(attempt.hope() <= reach for attempt in attempts)
    return max(_SHORTLIST_LEAST, min(close, _SHORTLIST))
