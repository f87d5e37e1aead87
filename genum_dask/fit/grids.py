"""The families of grids, and the candidate cuts of each granularity."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.cuts import Atoms, Candidates, Grid, free_cuts, grid_cuts, united, warp
from ..kernels.jit import Floats, Ints
from .histogram import PAPER_CELLS
from .line import Line

_LOG_FAMILIES = 3
NO_ANCHORS = np.empty(0)
_NO_CUTS = Candidates(np.empty(0), np.empty(0, np.int64))
# The distances are sampled at the middles of 200 even shares of the rows, enough for a 1% quantile.
_MIDDLES = np.arange(200) + 0.5
_POWERS = [1 << power for power in range(PAPER_CELLS.bit_length())]


class Family(NamedTuple):
    scale: str
    grid: Grid
    charge: float  # the nats paid for choosing this family
    spares_fills: bool = True  # whether a remote fill value has cuts of its own, off the grid


class Level(NamedTuple):
    family: Family
    granularity: int


def families(line: Line, scale: str) -> list[Family]:
    """The linear grid and, for heavy tails and far outliers, up to three logarithmic ones."""
    charge = math.log(2) if scale == "auto" else 0.0
    linear = [Family("linear", _linear_grid(line), charge, scale != "linear")]
    if scale == "linear":
        return linear
    grids = [_log_grid(line, centre, knee) for centre, knee in _bends(line)]
    if scale == "auto":  # A grid that hardly bends has nothing to add.
        grids = [grid for grid in grids if grid.length > 0.5]
    logs = [Family("log", grid, charge + math.log(_LOG_FAMILIES)) for grid in grids]
    return linear + logs if scale == "auto" else logs


def fine_cells(line: Line) -> int:
    """The paper's E: the number of steps from the least value to the greatest, or 2^30."""
    if not line.step:
        return PAPER_CELLS
    span = float(line.atoms.stop[-1] - line.atoms.start[0])
    return max(1, round(min(span / line.pitch, 1e300)))


def granularities(line: Line) -> list[int]:
    cells = fine_cells(line)
    sizes = _POWERS[: (cells - 1).bit_length()]
    return [*sizes, cells] if cells <= PAPER_CELLS else sizes


def levels(line: Line, family: Family) -> list[Level]:
    return [Level(family, size) for size in granularities(line)]


def candidates(line: Line, level: Level, anchors: Floats = NO_ANCHORS) -> Candidates:
    """The level's cuts next to occupied cells or, given `anchors`, next to those."""
    grid, cells = level.family.grid, level.granularity
    if cells > 2**52:  # The cells are too many to index, so every atom has cells of its own.
        return Candidates(*free_cuts(line.atoms, 0))
    found = Candidates(*grid_cuts(line.atoms, grid, float(cells), anchors))
    own = own_cuts(line, level.family)
    return Candidates(*united(found, own)) if len(own.position) else found


def own_cuts(line: Line, family: Family) -> Candidates:
    """The cuts around remote fill values, which every level has.

    Otherwise the grid that gives a fill the narrowest bin would win, however it treats the bulk.
    """
    if len(line.remote) and family.spares_fills:
        return around(line.atoms, line.atoms_of(line.remote))
    return _NO_CUTS


def around(atoms: Atoms, chosen: Ints) -> Candidates:
    """The cuts that give each chosen atom a bin of its own, but for the outer edges."""
    position = np.append(atoms.start[chosen], atoms.stop[chosen])
    below = np.append(atoms.below[chosen], atoms.below[chosen + 1])
    inner = (below > 0) & (below < atoms.below[-1])
    position, first = np.unique(position[inner], return_index=True)
    return Candidates(position, below[inner][first])


def all_boundaries(line: Line, level: Level) -> Candidates:
    """Every boundary of a linear grid, also those far from any value."""
    grid, cells = level.family.grid, level.granularity
    return candidates(line, level, grid.first + (np.arange(cells) + 0.5) * (grid.length / cells))


def midpoints(line: Line) -> Candidates:
    """Cuts half-way between neighbouring values, from the least value to the greatest."""
    start, stop, below, _ = line.atoms
    return _between_extremes(line, stop[:-1] / 2 + start[1:] / 2, below[1:-1])


def observations(line: Line) -> Candidates:
    """Cuts at the values themselves."""
    start, _, below, _ = line.atoms
    return _between_extremes(line, start[1:], below[1:-1])


def _between_extremes(line: Line, position: Floats, below: Ints) -> Candidates:
    first, last = line.extremes
    if line.step or len(line.atoms.start) == 1:  # Whole ticks or a constant need a width.
        first, last = line.atoms.start[0], line.atoms.stop[-1]
    inner = (first < position) & (position < last)
    return Candidates(
        np.concatenate([[first], position[inner], [last]]),
        np.concatenate([[0], below[inner], [line.summary.n]]),
    )


def _linear_grid(line: Line) -> Grid:
    first, last = float(line.atoms.start[0]), float(line.atoms.stop[-1])
    if not line.step:
        first = min(first, line.extremes[0] - line.resolution / 2)
        last = max(last, line.extremes[1] + line.resolution / 2)
    return Grid(first, last, 0.0, 0.0, first, last - first)


def _log_grid(line: Line, centre: float, knee: float) -> Grid:
    first, last = float(line.atoms.start[0]), float(line.atoms.stop[-1])
    origin = warp(first, centre, knee)
    length = warp(last, centre, knee) - origin
    return Grid(first, last, centre, knee, origin, length) if length > 0 else _linear_grid(line)


def _bends(line: Line) -> list[tuple[float, float]]:
    """Centres and knees: zero with two quantiles of the magnitudes, and the median with its spread.

    The quantiles are taken over the rows off the centre, which may be a small share of all.
    """
    with np.errstate(over="ignore"):
        zero = float(line.position(np.zeros(1, line.low.dtype))[0])
    zero = min(max(zero, -1e300), 1e300)
    median = float(line.position(line.low[[line.quantile(0.5)]])[0])
    low, middle = _distances(line, zero)
    # Where the density is flat near zero the quantiles differ fifty-fold, and the lower is no use.
    bends = [(zero, middle)]
    if 2 * low < middle and not 20 * low < middle < 150 * low:
        bends.append((zero, low))
    spread = _distances(line, median)[1]
    if abs(median - zero) > spread / 2:
        bends.append((median, spread))
    return bends


def _distances(line: Line, centre: float) -> tuple[float, float]:
    """The 1% and 50% quantiles of the bulk's distances from `centre`, without the rows on it."""
    start, stop, below, _ = line.atoms
    if len(line.remote):
        below = line.bulk_below[np.searchsorted(line.below, below)]
    noise = abs(centre) * 2.0**-40
    left = below[stop.searchsorted(centre - noise, "right")]
    right = below[start.searchsorted(centre + noise, "right")]
    rows = int(below[-1] - (right - left))
    if rows == 0:
        return (float(stop[-1] - start[0]),) * 2
    ranks = np.minimum((_MIDDLES * (rows / len(_MIDDLES))).astype(np.int64), rows - 1)
    ranks[ranks.searchsorted(left) :] += right - left
    atom = below.searchsorted(ranks, "right") - 1
    distances = np.maximum(centre - start[atom], stop[atom] - centre)
    distances.sort()
    return float(distances[len(distances) // 100]), float(distances[len(distances) // 2])
