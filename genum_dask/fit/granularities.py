"""Which granularities to try, and which of those deserve the full search.

On a smooth density the cost falls with the granularity and then rises, so a walk from coarse to
fine can stop early. But a repeated value or a narrow peak pays off only much later. The draft
sees those, and the walk goes on for as long as the draft says that a finer level might win.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..kernels.costs import Problem
from . import grids, heuristic
from .grids import Level
from .problems import Attempt, Fit, Fitting

Job = tuple[Problem, heuristic.Solution | None]
Spread = Callable[[Sequence[Job]], Iterable[heuristic.Solution]]

_STRIDE = 3  # among the crowded levels, whose costs change smoothly
_AROUND = 2  # the levels on each side of a stride's best, which the stride passed over
# Outlooks, in nats a bin. The draft trails the best fit of its own level by one to three.
_HOPELESS = 5  # beyond what the draft's roughness can explain
_UNLIKELY = 1.5  # enough to spare a level far down the walk
_FADING = 0.75  # enough to stop a walk whose costs are rising too
_RISES = 2  # in a row; after one, a finer level may still meet a step of the density
_OUTLOOK_BINS = 5  # added to the bins, or a fit of one or two would seem hopeless by chance
# What the full search can gain on a greedy fit, with room to spare.
_MARGIN, _MARGIN_PER_BIN = 5, 0.25
_MARGIN_PER_ROW = 0.01  # more at `max_bins`, where the greedy search is less sure
_TIES_FROM = 700  # rows from which the families tie often, and which wins matters little
# How many levels get the full search: each takes about as long as the whole walk.
_SHORTLIST, _SHORTLIST_LEAST = 8, 2


def one_by_one(jobs: Sequence[Job]) -> Iterable[heuristic.Solution]:
    return [heuristic.solve(*job) for job in jobs]


def fit_levels(fitting: Fitting, spread: Spread) -> list[Fit]:
    """The fits of all levels tried: among them the best, and the coarser ones of its family."""
    attempts: dict[Level, Attempt] = {}
    for family in reversed(fitting.families):
        _walk(fitting, grids.levels(fitting.line, family), attempts)
    shortlist = _shortlist(fitting, list(attempts.values()))
    jobs: list[Job] = [
        (fitting.pose(fit.level, grids.candidates(fitting.line, fit.level)), None)
        if anchored
        else (problem, solution)
        for fit, problem, solution, anchored in shortlist
    ]
    fits = {level: attempt.fit for level, attempt in attempts.items()}
    for attempt, (problem, _), solution in zip(shortlist, jobs, spread(jobs), strict=True):
        if solution.cost < attempt.fit.cost:
            fits[attempt.fit.level] = fitting.fit_of(attempt.fit.level, problem, solution)
    winner = min(fits.values(), key=Fit.rank).level
    for level in grids.levels(fitting.line, winner.family):
        if level in fits:
            break
        fits[level] = fitting.attempt(level, False).fit
    return list(fits.values())


def _margin(fit: Fit) -> float:
    return _MARGIN + _MARGIN_PER_BIN * fit.bins


def _walk(fitting: Fitting, levels: list[Level], attempts: dict[Level, Attempt]) -> None:
    costs: dict[int, float] = {}

    def cost(index: int, anchored: bool = False) -> float:
        if index not in costs:
            attempts[levels[index]] = attempt = fitting.attempt(levels[index], anchored)
            costs[index] = attempt.fit.cost
        return costs[index]

    # A grid with fewer cells than the draft has bins wins only if the trend leads down to it.
    bins = min(fitting.draft.fit.bins, fitting.options.bin_limit or fitting.rows)
    first = min(bins.bit_length(), len(levels) - 1)
    least, stale, rises = cost(first), False, 0
    for index in range(first + 1, len(levels)):
        outlook = _outlook(fitting, levels[index], attempts)
        if outlook > _HOPELESS or (outlook > _FADING and (stale or rises >= _RISES)):
            break
        if fitting.is_crowded(attempts[levels[index - 1]], promising=not stale):
            hopeful = [
                later
                for later in range(index, len(levels))
                if _outlook(fitting, levels[later], attempts)
                <= (_HOPELESS if later < index + _STRIDE else _UNLIKELY)
            ]
            best = min(hopeful[::-_STRIDE], key=lambda later: cost(later, True))
            for later in range(max(index, best - _AROUND), min(len(levels), best + _AROUND + 1)):
                cost(later, True)
            break
        rising = cost(index) > least
        stale = rising and cost(index) > _best(attempts) + _margin(attempts[levels[index]].fit)
        least = min(least, cost(index))
        rises = rises + 1 if cost(index) > cost(index - 1) else 0
    while first > 0 and cost(first) < least + _margin(attempts[levels[first]].fit):
        first -= 1
        least = min(least, cost(first))


def _outlook(fitting: Fitting, level: Level, attempts: dict[Level, Attempt]) -> float:
    """By how many nats a bin the draft, at this level's prior, trails the best fit so far."""
    costs = fitting.draft.path + fitting.prior(level, len(fitting.draft.path))
    bins = int(costs.argmin())
    if bins == fitting.options.bin_limit:
        return -np.inf  # the last merges of a greedy path say little
    return (float(costs[bins]) - _best(attempts)) / (bins + _OUTLOOK_BINS)


def _best(attempts: dict[Level, Attempt]) -> float:
    return min(attempt.fit.cost for attempt in attempts.values())


def _shortlist(fitting: Fitting, attempts: list[Attempt]) -> list[Attempt]:
    def hope(attempt: Attempt) -> float:
        return attempt.fit.cost - attempt.anchored * attempt.fit.bins

    attempts.sort(key=hope)
    best = attempts[0].fit
    margin = _margin(best)
    if best.bins == fitting.options.bin_limit:
        margin += _MARGIN_PER_ROW * fitting.rows
    close = sum(hope(attempt) <= hope(attempts[0]) + margin for attempt in attempts)
    ties_abound = len(fitting.families) > 1 and fitting.rows > _TIES_FROM
    most = _SHORTLIST_LEAST if ties_abound else _SHORTLIST
    return attempts[: max(_SHORTLIST_LEAST, 0 if attempts[0].anchored else min(close, most))]
