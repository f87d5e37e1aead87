"""Chooses the search that suits a column and a criterion, and runs it."""

import numpy as np

from ..count.packing import Packed
from ..count.summary import SummaryRecord
from ..kernels.cuts import Candidates, free_cuts
from . import combs, granularities, grids, heuristic, optimum, taut
from .edges import bins_of
from .granularities import Spread, one_by_one
from .grids import Level
from .histogram import HistogramRecord, no_bins
from .options import FitOptions
from .problems import Fit, FitContext

# It is cheap to try all of so few boundaries, also those that Proposition 8 would leave out.
_SMALL_GRID = 512
# These prices, in nats for a bin, span the prior's slope over all grids.
_PRICES = np.geomspace(2, 48, 12)


def fit_bins(
    summary: SummaryRecord,
    options: FitOptions,
    spread: Spread = one_by_one,
    packed: Packed | None = None,
) -> HistogramRecord:
    """`spread` solves the shortlisted granularities, on threads or workers if it likes.

    A caller that keeps the counts `packed` gives those too, so that the bins need no other copy.
    """
    if not summary.n:
        return no_bins(summary, options.method)
    fitting = FitContext(summary, options)
    return bins_of(fitting, fits_of(fitting, spread), packed or summary)


def fits_of(fitting: FitContext, spread: Spread) -> list[Fit]:
    options = fitting.options
    if fitting.criterion.cuts != "granular":
        return [_fit_single_grid(fitting)]
    if is_a_flag(fitting):
        fits = [_fit_flag(fitting)]
    elif options.search == "optimal":
        fits = _fit_exactly(fitting)
    elif options.max_bins == "auto" and combs.is_sure_comb(fitting):
        return combs.fits_without_comb(fitting)
    else:
        fits = granularities.fit_levels(fitting, spread)
    if options.max_bins == "auto" and combs.is_comb(fitting, min(fits, key=Fit.rank)):
        return combs.fits_without_comb(fitting)
    return fits


def _fit_exactly(fitting: FitContext) -> list[Fit]:
    line = fitting.line
    anywhere = Candidates(*free_cuts(line.atoms, 0))
    optimum.check_size(len(anywhere.position))
    fits = {fit.level: fit for fit in granularities.fit_levels(fitting, one_by_one)}
    best = min(fits.values(), key=Fit.rank)
    # No grid beats cuts at the atoms' own ends, so bounds found there hold for every level.
    free = fitting.pose(best.level, anywhere)
    bounds = optimum.lower_bounds(free, _PRICES)
    for family in fitting.families:
        for level in grids.levels(line, family):
            problem = fitting.pose(level, grids.candidates(line, level))
            found = fitting.fit_of(
                level, problem, optimum.solve_exactly(problem, best.cost, bounds)
            )
            fits[level] = min(fits.get(level, found), found, key=Fit.rank)
            best = min(best, found, key=Fit.rank)
    return list(fits.values())


def _fit_single_grid(fitting: FitContext) -> Fit:
    line, cuts = fitting.line, fitting.criterion.cuts
    level = Level(fitting.families[0], grids.fine_cells(line))
    if cuts == "string":
        candidates = grids.midpoints(line)
        knots = taut.string_cuts(candidates, fitting.options.bin_limit)
        problem = fitting.pose(
            level, Candidates(candidates.position[knots], candidates.below[knots])
        )
        return fitting.fit_of(level, problem, heuristic.evaluate(problem, np.arange(len(knots))))
    if cuts == "midpoints":
        candidates = grids.midpoints(line)
    elif cuts == "observations":
        candidates = grids.observations(line)
    elif level.granularity <= _SMALL_GRID:  # Proposition 8 can fail for NML as K nears E.
        candidates = grids.all_boundaries(line, level)
    else:
        candidates = grids.candidates(line, level)
    if fitting.options.search == "optimal":
        optimum.check_size(len(candidates.position))
    problem = fitting.pose(level, candidates)
    search = optimum.solve_exactly if fitting.options.search == "optimal" else heuristic.solve
    return fitting.fit_of(level, problem, search(problem))


def is_a_flag(fitting: FitContext) -> bool:
    """Two values one step apart get a bin each, even if they are equally common."""
    options = fitting.options
    two_values = len(fitting.line.low) == 2 and grids.fine_cells(fitting.line) == 2
    return two_values and options.epsilon == "auto" and options.bin_limit != 1


def _fit_flag(fitting: FitContext) -> Fit:
    level = Level(fitting.families[0], 2)
    problem = fitting.pose(level, Candidates(*free_cuts(fitting.line.atoms, 0)))
    return fitting.fit_of(
        level, problem, heuristic.evaluate(problem, np.arange(len(problem.position)))
    )
