"""From a summary to the histogram that the criterion prefers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from . import combs, exact, grids, screening, solve
from .finishing import finish
from .fitting import Fit, Fitting
from .grids import Candidates, Level
from .kernels.cuts import free_cuts
from .options import FitOptions
from .result import Histogram
from .screening import Spread, one_by_one

if TYPE_CHECKING:
    from .summary import Summary

_SMALL_GRID = 512


def fit(summary: Summary, options: FitOptions, spread: Spread = one_by_one) -> Histogram:
    """`spread` solves the shortlisted granularities, on threads or workers if it likes."""
    if not summary.n:
        return Histogram._blank(summary, options.method)
    fitting = Fitting(summary, options)
    if fitting.criterion.cuts != "granular":
        return finish(fitting, [_fit_single_grid(fitting)])
    if _is_a_flag(fitting):
        fits = [_fit_flag(fitting)]
    elif options.search == "optimal":
        fits = _fit_exactly(fitting)
    elif options.max_bins == "auto" and combs.is_sure_comb(fitting):
        return finish(fitting, combs.fits_without_comb(fitting))
    else:
        fits = screening.fit_levels(fitting, spread)
    if options.max_bins == "auto" and combs.is_comb(fitting, min(fits, key=Fit.rank)):
        fits = combs.fits_without_comb(fitting)
    return finish(fitting, fits)


def _fit_exactly(fitting: Fitting) -> list[Fit]:
    line = fitting.line
    anywhere = Candidates(*free_cuts(line.atoms, 0))
    exact.check_size(len(anywhere.position))
    fits = {fit.level: fit for fit in screening.fit_levels(fitting, one_by_one)}
    best = min(fits.values(), key=Fit.rank)
    # No grid beats cuts at the atoms' own ends, so bounds found there hold for every level.
    free = fitting.pose(best.level, anywhere)
    bounds = exact.lower_bounds(free, np.geomspace(2, 48, 12))
    for family in fitting.families:
        for level in grids.levels(line, family):
            problem = fitting.pose(level, grids.candidates(line, level))
            found = fitting.fit_of(level, problem, exact.solve_exactly(problem, best.cost, bounds))
            fits[level] = min(fits.get(level, found), found, key=Fit.rank)
            best = min(best, found, key=Fit.rank)
    return list(fits.values())


def _fit_single_grid(fitting: Fitting) -> Fit:
    line, cuts = fitting.line, fitting.criterion.cuts
    level = Level(fitting.families[0], grids.fine_cells(line))
    if cuts == "midpoints":
        candidates = grids.midpoints(line)
    elif cuts == "observations":
        candidates = grids.observations(line)
    elif level.granularity <= _SMALL_GRID:  # Proposition 8 can fail for NML as K nears E
        candidates = grids.all_boundaries(line, level)
    else:
        candidates = grids.candidates(line, level)
    if fitting.options.search == "optimal":
        exact.check_size(len(candidates.position))
    problem = fitting.pose(level, candidates)
    search = exact.solve_exactly if fitting.options.search == "optimal" else solve.solve
    return fitting.fit_of(level, problem, search(problem))


def _is_a_flag(fitting: Fitting) -> bool:
    """Two values one step apart get a bin each, even if they are equally common."""
    options = fitting.options
    two_values = len(fitting.line.low) == 2 and grids.fine_cells(fitting.line) == 2
    return two_values and options.epsilon == "auto" and options.bin_limit != 1


def _fit_flag(fitting: Fitting) -> Fit:
    level = Level(fitting.families[0], 2)
    problem = fitting.pose(level, Candidates(*free_cuts(fitting.line.atoms, 0)))
    return fitting.fit_of(level, problem, solve.evaluate(problem, np.arange(len(problem.position))))
