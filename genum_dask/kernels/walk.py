"""The walk over the granularities of one family of grids, with a greedy fit at each that it tries.

On a smooth density the cost falls with the granularity and then rises, so a walk from coarse to
fine can stop early. But a repeated value or a narrow peak pays off only much later. The draft
sees those, and the walk goes on for as long as the draft says that a finer level might win.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .costs import Problem, enum_prior, log_star
from .cuts import Atoms, Candidates, Grid, grid_cuts, united
from .jit import Floats, Ints, Table, frozen, helper, kernel
from .search import cheapest_bins, greedy, working_size
from .thinning import thin

_STRIDE = 3  # The walk takes such strides among the crowded levels, whose costs change smoothly.
# So many levels on each side of a stride's best are tried, as the stride passed over them.
_AROUND = 2
# Outlooks, in nats a bin. The draft trails the best fit of its own level by one to three.
_HOPELESS = 5  # The draft's roughness cannot explain a worse outlook than this.
_UNLIKELY = 1.5  # This outlook is bad enough to spare a level far down the walk.
_FADING = 0.75  # This outlook stops a walk whose costs are rising too.
# The costs must rise so often in a row. After one rise, a finer level may still meet a step.
_RISES = 2
# So many bins are added in an outlook, or a fit of one or two would seem hopeless by chance.
_OUTLOOK_BINS = 5
# What the full search can gain on a greedy fit, with room to spare.
_MARGIN, _MARGIN_PER_BIN = 5, 0.25
# With this many times the working size, listing a level's cuts costs more than searching them.
_CROWDED = 6
_CROWDED_IF_PROMISING = 40  # A level that may win is worth a longer list.
# The local moves never add this many bins to a greedy fit, so its prior need not go further.
_SPARE_BINS, _SPARE_SHARE = 16, 0.25


class Route(NamedTuple):
    """The levels of a family, and what guides the walk over them."""

    cells: Floats  # Each level's grid has so many cells.
    charge: float  # the nats paid for choosing this family
    bin_limit: int
    anchors: Floats  # the draft's cuts
    path: Floats  # the cost of the draft's bins, by K
    first: int  # the level at which the walk starts
    rival: float  # the least cost in the families that were walked before


class _Visit(NamedTuple):
    """The greedy fit of one level."""

    level: int
    anchored: bool  # whether only the cuts next to the draft's were candidates
    position: Floats  # The candidates lie at these positions.
    below: Ints
    cuts: Ints
    cost: float


class Trail(NamedTuple):
    """All the attempts of a walk. Python takes a few long arrays sooner than many short ones."""

    attempts: Table  # Each has its level, 1 if it was anchored, and where its cuts start and stop.
    costs: Floats
    cuts: Ints  # The cuts are indices among the candidates.
    position: Floats  # The candidates of one attempt after another lie at these positions.
    below: Ints


@helper
def margin(bins: int) -> float:
    return _MARGIN + _MARGIN_PER_BIN * bins


@helper
def is_crowded(candidates: int, rows: int, promising: bool) -> bool:
    """Whether the next level has so many cuts that it had better be anchored."""
    return candidates > (_CROWDED_IF_PROMISING if promising else _CROWDED) * working_size(rows)


@helper
def _prior(route: Route, rows: int, level: int, most_bins: int, size: int) -> Floats:
    cells, known = route.cells[level], min(most_bins, route.bin_limit, size - 1) + 1
    start, fixed = enum_prior(float(rows), cells, known), log_star(cells) + route.charge
    prior = np.empty(size)
    for bins in range(size):
        prior[bins] = start[bins] + fixed if bins < known else np.inf
    return frozen(prior)


@helper
def _outlook(route: Route, rows: int, level: int, best: float) -> float:
    """By how many nats a bin the draft, at this level's prior, trails the best fit so far."""
    prior = _prior(route, rows, level, len(route.path), len(route.path))
    bins = cheapest_bins(route.path, prior)
    if bins == route.bin_limit:
        return -np.inf  # The last merges of a greedy path say little.
    return float(route.path[bins] + prior[bins] - best) / (bins + _OUTLOOK_BINS)


@helper
def _levels_to_try(route: Route, rows: int, trail: list[_Visit]) -> Iterator[tuple[int, bool]]:
    """Gives levels, and whether to anchor each. The caller adds each attempt to the `trail`."""
    levels = len(route.cells)
    yield route.first, False
    least, stale, rises, crowded_from = trail[-1].cost, False, 0, levels
    for level in range(route.first + 1, levels):
        outlook = _outlook(route, rows, level, min(least, route.rival))
        if outlook > _HOPELESS or (outlook > _FADING and (stale or rises >= _RISES)):
            break
        if is_crowded(len(trail[-1].position), rows, not stale):
            crowded_from = level
            break
        yield level, False
        cost, bins = trail[-1].cost, len(trail[-1].cuts) - 1
        stale = cost > least and cost > min(least, route.rival) + margin(bins)
        least = min(least, cost)
        rises = rises + 1 if cost > trail[-2].cost else 0

    # Of the crowded levels that are hopeful, every third is tried, and then those around the best.
    # `tried` has a bit for each level.
    hopeful, tried, chosen, chosen_cost = 0, 0, -1 - _AROUND, np.inf
    for level in range(levels - 1, crowded_from - 1, -1):
        bar = _HOPELESS if level < crowded_from + _STRIDE else _UNLIKELY
        if _outlook(route, rows, level, min(least, route.rival)) <= bar:
            if hopeful % _STRIDE == 0:
                yield level, True
                tried |= 1 << level
                if trail[-1].cost < chosen_cost:
                    chosen, chosen_cost = level, trail[-1].cost
            hopeful += 1
    for level in range(levels):
        is_around = level >= crowded_from and abs(level - chosen) <= _AROUND
        if level < route.first or (is_around and not tried & (1 << level)):
            yield level, is_around


@helper
def _joined(trail: list[_Visit]) -> Trail:
    all_cuts = all_candidates = 0
    for attempt in trail:
        all_cuts += len(attempt.cuts)
        all_candidates += len(attempt.position)
    attempts, costs = np.empty((len(trail), 4), np.int64), np.empty(len(trail))
    cuts = np.empty(all_cuts, np.int64)
    position, below = np.empty(all_candidates), np.empty(all_candidates, np.int64)
    start = first = 0
    for row, attempt in enumerate(trail):
        stop = start + len(attempt.cuts)
        attempts[row, 0], attempts[row, 1] = attempt.level, attempt.anchored
        attempts[row, 2], attempts[row, 3], costs[row] = start, stop, attempt.cost
        for i in range(len(attempt.cuts)):
            cuts[start + i] = first + attempt.cuts[i]
        for i in range(len(attempt.position)):
            position[first + i], below[first + i] = attempt.position[i], attempt.below[i]
        start, first = stop, first + len(attempt.position)
    return Trail(attempts, costs, cuts, position, below)


@kernel
def walk(atoms: Atoms, grid: Grid, own: Candidates, route: Route) -> Trail:
    """`own` are candidates of every level."""
    rows, no_ints = atoms.below[-1], np.empty(0, np.int64)
    # numba learns the type of a list from an item, even if the list is empty.
    trail = [_Visit(0, False, np.empty(0), no_ints, no_ints, 0.0) for _ in range(0)]
    for level, anchored in _levels_to_try(route, rows, trail):
        anchors = route.anchors[: len(route.anchors) * anchored]
        position, below = grid_cuts(atoms, grid, route.cells[level], anchors)
        if len(own.position):
            position, below = united(Candidates(frozen(position), frozen(below)), own)
        kept = thin(position, below, working_size(rows))
        most_bins = len(kept) + _SPARE_BINS + int(_SPARE_SHARE * len(kept))
        prior = _prior(route, rows, level, most_bins, len(position))
        cuts, cost = greedy(Problem(frozen(position), frozen(below), prior, True), kept)
        trail.append(_Visit(level, anchored, position, below, cuts, cost))
    return _joined(trail)
