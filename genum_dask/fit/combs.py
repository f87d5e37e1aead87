"""`max_bins="auto"`: recognise a comb of single-valued bins, and find the best fit without one."""

import numpy as np

from ..kernels.cuts import Atoms, Candidates, united, warp
from ..kernels.jit import Ints
from ..kernels.walk import is_crowded
from . import grids, heuristic
from .dominant import dominant_cells
from .grids import Level
from .problems import Fit, FitContext

_FAITHFUL = 0.02  # A fit within this Kolmogorov distance of the data is near enough.
# A smooth density takes about one bin for each unit of the rows' cube root. Three is a comb.
_BINS_PER_ROOT, _LEAST_LIMIT = 3, 8
_EMPTY_BINS, _EMPTY_PERCENT = 3, 15  # Outliers and real gaps explain this many empty bins.
_TOOTH_RISE = 0.5  # Noise alone lifts a cell's log density less than this above its neighbours.
# Fewer single-valued bins than this are spikes, and not a comb.
_LEAST_TEETH, _BINS_PER_TOOTH = 2, 20
_NO_REPEATS = 0.99  # If this share of the rows is distinct, repeats are not to blame.
# This share of the rows on less than this share of the axis is separate peaks.
_BULK, _BULK_WIDTH = 0.95, 0.25
# From this many times the limit on bins, no finer level or fuller search comes back under it.
_SURE = 2
_MISSES = 3  # After so many levels in a row over the limit, a finer one seldom fits.
# A dominant value takes up to three bins, and half of the bins must be left for the rest.
_BINS_PER_DOMINANT = 6
# A gap of this many times the gaps beside it is real, and not the values' spacing.
_TELLING_GAP = 4


def bin_limit(rows: int) -> int:
    return max(_LEAST_LIMIT, int(_BINS_PER_ROOT * rows ** (1 / 3) + 1e-9))


def is_comb(fitting: FitContext, fit: Fit) -> bool:
    """Whether a fit has too many bins or too many empty ones, with repeated values to blame."""
    counts = np.diff(fit.below)
    if fit.bins <= bin_limit(fitting.rows) and _spare_empty_bins(counts) <= 0:
        return False
    line = fitting.line
    if line.summary.exact and len(line.counts) == fitting.rows:
        return False
    atom = np.searchsorted(line.atoms.below, fit.below)
    teeth = (np.diff(atom) == 1) & (counts > 1)
    # A cell of a smooth density is no tooth, however many rows it has.
    if not line.summary.exact:
        density = np.pad(np.log(counts + 0.5) - np.log(np.diff(fit.position)), 1, "edge")
        teeth &= density[1:-1] > np.minimum(density[:-2], density[2:]) + _TOOTH_RISE
    if np.count_nonzero(teeth) >= max(_LEAST_TEETH, fit.bins // _BINS_PER_TOOTH):
        return True
    # Teeth of several values, as in clock times written hhmm. Peaks that stand apart are no comb.
    if not line.summary.exact or len(line.counts) > _NO_REPEATS * fitting.rows:
        return False
    grid = fit.level.family.grid  # On a heavy tail's own axis, its bulk is no narrow peak.
    widths = np.diff([warp(at, grid.centre, grid.knee) for at in fit.position.tolist()])
    densest = np.argsort(-(counts / widths))
    bulk = densest[np.cumsum(counts[densest]) <= _BULK * fitting.rows]
    return bool(widths[bulk].sum() > _BULK_WIDTH * widths.sum())


def is_sure_comb(fitting: FitContext) -> bool:
    """Whether the draft is so long a comb that the unlimited search is not worth running."""
    fit = fitting.draft.fit
    return fit.bins > _SURE * bin_limit(fitting.rows) and is_comb(fitting, fit)


def fits_without_comb(fitting: FitContext) -> list[Fit]:
    """The levels' fits that keep within the limits, each with bins for the dominant values.

    Widens the fitting's atoms, so it is the last search to be run on it.
    """
    limit = bin_limit(fitting.rows)
    atoms = fitting.line.atoms
    line = fitting.line
    cells = dominant_cells(line.low, line.counts)
    dominant = line.atoms_of(cells[: max(2, limit // _BINS_PER_DOMINANT)])
    fitting.use_atoms(_widen(atoms, dominant))
    own = grids.around(atoms, dominant)
    fits = []
    for family in fitting.families:
        misses, anchored = 0, False
        for level in grids.levels(line, family):
            candidates = Candidates(*united(_level_cuts(fitting, level, anchored), own))
            anchored = anchored or is_crowded(len(candidates.position), fitting.rows, False)
            fit = _close_gaps(
                fitting, _greedy_fit(fitting, level, candidates), atoms.below[dominant]
            )
            misses = misses + 1 if fit.bins > limit else 0
            if not misses:
                fits.append(fit)
            elif misses == _MISSES or fit.bins > _SURE * limit:
                break
    # Heaps sway the cost, so the cheapest fit may follow the rest of the column only loosely.
    fits.sort(key=Fit.rank)
    strays = []
    for fit in fits:
        strays.append(max(_kolmogorov(atoms, fit), _FAITHFUL))
        if strays[-1] == _FAITHFUL:
            break
    return fits[int(np.argmin(strays)) :]


def _level_cuts(fitting: FitContext, level: Level, anchored: bool) -> Candidates:
    if anchored:
        return grids.candidates(fitting.line, level, fitting.draft.anchors)
    return grids.candidates(fitting.line, level)


def _greedy_fit(fitting: FitContext, level: Level, candidates: Candidates) -> Fit:
    problem = fitting.pose(level, candidates)
    return fitting.fit_of(level, problem, heuristic.greedy(problem))


def _kolmogorov(atoms: Atoms, fit: Fit) -> float:
    """The largest share of the rows by which the fit's CDF misses the data's at a value."""
    rows = np.interp(atoms.start / 2 + atoms.stop / 2, fit.position, fit.below)
    return float(np.maximum(atoms.below[:-1] - rows, rows - atoms.below[1:]).max() / fit.below[-1])


def _widen(atoms: Atoms, dominant: Ints) -> Atoms:
    """Let each value stand for the stretch half-way to its neighbours, unless it is dominant.

    Otherwise a grid that beats against the values' spacing makes a new comb of the old gaps.
    """
    gaps = atoms.start[1:] - atoms.stop[:-1]
    if len(gaps) < 2:
        return atoms
    spacing = np.pad(np.diff(atoms.start), 1, "reflect")
    usual = np.maximum(spacing[:-2], spacing[2:])
    reach = np.where(gaps > _TELLING_GAP * usual, usual, gaps) / 2  # A telling gap stays open.
    ends = np.median(gaps) / 2
    right, left = np.append(reach, ends), np.append(ends, reach)
    if atoms.pitch:
        right, left = right - right % atoms.pitch, left + -left % atoms.pitch
    right[dominant] = left[dominant] = 0
    start = atoms.start - left
    stop = np.minimum(atoms.stop + right, np.append(start[1:], np.inf))
    return atoms._replace(start=start, stop=stop)


def _spare_empty_bins(counts: Ints) -> int:
    """How many empty bins must go, so that few enough of the bins left are empty."""
    empty = int(np.count_nonzero(counts == 0))
    return empty - max(
        _EMPTY_BINS, (len(counts) - empty) * _EMPTY_PERCENT // (100 - _EMPTY_PERCENT)
    )


def _close_gaps(fitting: FitContext, fit: Fit, dominant_below: Ints) -> Fit:
    """Share out the narrowest empty bins among their neighbours. A dominant value stays narrow."""
    while (spare := _spare_empty_bins(counts := np.diff(fit.below))) > 0:
        widths, empty = np.diff(fit.position), np.flatnonzero(counts == 0)
        # A gap is narrow by the standard of the gaps around it: far outliers keep theirs.
        gaps = np.log(widths[empty])
        around = np.pad(gaps, 1, "reflect")
        standing = gaps - np.minimum(around[:-2], around[2:])
        telling = np.count_nonzero(standing > np.log(_TELLING_GAP))
        closed = empty[np.argsort(standing, kind="stable")[: max(spare, len(empty) - telling)]]
        stays_left = np.isin(fit.below[closed - 1], dominant_below)
        stays_right = np.isin(fit.below[closed + 1], dominant_below)
        move = widths[closed] * (0.5 + 0.5 * stays_right - 0.5 * stays_left)
        if pitch := fitting.line.pitch:
            move -= move % pitch
        position = fit.position.copy()
        position[closed] = np.minimum(position[closed] + move, position[closed + 1])
        kept = np.delete(np.arange(len(position)), closed + 1)
        fit = _greedy_fit(fitting, fit.level, Candidates(position[kept], fit.below[kept]))
    return fit
