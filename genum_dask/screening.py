"""Which granularities to try, and which of those deserve the full search.

On a smooth density the cost falls with the granularity and then rises, so a walk from coarse to
fine can stop early. But a repeated value or a narrow peak pays off only much later. The sketch
sees those, and the walk goes on for as long as the sketch says that a finer level might win.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from . import grids, solve
from .fitting import Attempt, Fit, Fitting
from .grids import Level
from .kernels.costs import Problem

Job = tuple[Problem, solve.Solution | None]
Spread = Callable[[Sequence[Job]], Iterable[solve.Solution]]

_STRIDE = 3  # among the crowded levels, whose costs change smoothly


def one_by_one(jobs: Sequence[Job]) -> Iterable[solve.Solution]:
    return [solve.solve(*job) for job in jobs]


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
    """How many nats the full search can gain on a greedy fit, with room to spare."""
    return 5 + 0.25 * fit.bins


def _walk(fitting: Fitting, levels: list[Level], attempts: dict[Level, Attempt]) -> None:
    def cost(index: int, anchored: bool = False) -> float:
        if levels[index] not in attempts:
            attempts[levels[index]] = fitting.attempt(levels[index], anchored)
        return attempts[levels[index]].fit.cost

    # A grid with fewer cells than the sketch has bins wins only if the trend leads down to it.
    bins = min(fitting.sketch.fit.bins, fitting.options.bin_limit or fitting.rows)
    first = min(bins.bit_length(), len(levels) - 1)
    least, stale = cost(first), False
    for index in range(first + 1, len(levels)):
        outlook = _outlook(fitting, levels[index], attempts)
        if outlook > 5 or (outlook > 0.75 and stale):
            break
        if fitting.is_crowded(attempts[levels[index - 1]], promising=not stale):
            hopeful = [
                later
                for later in range(index, len(levels))
                if _outlook(fitting, levels[later], attempts) <= (5 if later < index + 3 else 1.5)
            ]
            best = min(hopeful[::-_STRIDE], key=lambda later: cost(later, True))
            for later in range(max(index, best - 2), min(len(levels), best + 3)):
                cost(later, True)
            break
        rising = cost(index) > least
        stale = rising and cost(index) > _best(attempts) + _margin(attempts[levels[index]].fit)
        least = min(least, cost(index))
    while first > 0 and cost(first) < least + _margin(attempts[levels[first]].fit):
        first -= 1
        least = min(least, cost(first))


def _outlook(fitting: Fitting, level: Level, attempts: dict[Level, Attempt]) -> float:
    """By how many nats a bin the sketch, at this level's prior, trails the best fit so far.

    The sketch is rough: it trails the best fit of its own level by one to three nats a bin.
    """
    costs = fitting.sketch.path + fitting.prior(level, len(fitting.sketch.path))
    bins = int(costs.argmin())
    if bins == fitting.options.bin_limit:
        return -np.inf  # the last merges of a greedy path say little
    return (float(costs[bins]) - _best(attempts)) / (bins + 5)


def _best(attempts: dict[Level, Attempt]) -> float:
    return min(attempt.fit.cost for attempt in attempts.values())


def _shortlist(fitting: Fitting, attempts: list[Attempt]) -> list[Attempt]:
    def hope(attempt: Attempt) -> float:
        return attempt.fit.cost - attempt.anchored * attempt.fit.bins

    attempts.sort(key=hope)
    best = attempts[0].fit
    margin = _margin(best)
    if best.bins == fitting.options.bin_limit:  # the greedy search is less sure of so few bins
        margin += 0.01 * fitting.rows
    close = sum(hope(attempt) <= hope(attempts[0]) + margin for attempt in attempts)
    # Several families on many rows tie often, and which of those wins matters little.
    ties_abound = len(fitting.families) > 1 and fitting.rows > 2000
    most = 2 if attempts[0].anchored else 3 if ties_abound else 8
    return attempts[: max(2, min(close, most))]
