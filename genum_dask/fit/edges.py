"""From the fits on the line to bins with edges among the column's values."""

import math
from dataclasses import replace

import numpy as np

from ..values.types import Number
from .bins import Bins, no_bins
from .dominant import dominant_cells, plainest
from .even_bars import even_bars
from .options import FitOptions
from .problems import Fit, Fitting

_FEW = 24  # labelled bars that fit side by side


def bins_of(fitting: Fitting, fits: list[Fit]) -> Bins:
    """The best fit, with those of its family that are coarser and have fewer bins."""
    best = min(fits, key=Fit.rank)
    coarser: list[Fit] = []
    for other in sorted(fits, key=lambda fit: -fit.level.granularity):
        finer = coarser[-1] if coarser else best
        if other.level.family == best.level.family and (
            other.level.granularity < finer.level.granularity and other.bins < finer.bins
        ):
            coarser.append(other)
    return _describe(fitting, best, coarser[::-1])


def _snap_ends(fit: Fit, scale: float) -> Fit:
    """Move an outer edge to a round number a few rows' spacing away, such as 0, 1 or 100.

    A sample stops short of a hard bound, and so round a number is seldom that near by chance.
    """
    position, cost = fit.position.copy(), fit.cost
    for end, inner, side in ((0, 1, -1), (-1, -2, 1)):
        rows, width = (
            abs(int(fit.below[end] - fit.below[inner])),
            abs(position[end] - position[inner]),
        )
        reach = 6 * float(width) / scale / rows
        if rows >= 20 and 1e-290 < reach < 1e290:
            power, at = math.ceil(math.log10(20 * reach)), float(position[end]) / scale
            bound = round(at, -power) + 0.0
            if 0 < (bound - at) * side <= reach:
                position[end] = bound * scale
                cost += rows * math.log(abs(position[end] - position[inner]) / width)
    return fit._replace(position=position, cost=cost)


def _describe(fitting: Fitting, best: Fit, coarser: list[Fit]) -> Bins:
    line, on_grid = fitting.line, fitting.criterion.on_grid
    blank = no_bins(line.column_counts, fitting.options.method)
    constant = fitting.criterion.constant(fitting.rows, line.resolution if on_grid else line.scale)
    step = line.step.size if line.step else line.resolution / line.scale
    cells = np.union1d(dominant_cells(line.counts), line.remote)
    dominant = tuple(
        (plainest(line.low[cell].item(), line.high[cell].item()), int(line.counts[cell]))
        for cell in sorted(cells, key=lambda cell: -line.counts[cell])
    )

    extremes = tuple(line.column_counts.extremes())
    snaps = (
        fitting.options.method == "genum" and fitting.options.epsilon == "auto" and not line.step
    )

    def histogram(fit: Fit, levels: tuple[Bins, ...] = ()) -> Bins:
        values = _few_values(fitting) if fit is best else ()
        if snaps and fit.level.family.scale == "linear":
            fit = _snap_ends(fit, line.scale)
        edges, counts = line.edges(fit.position, fit.below)
        return replace(
            blank,
            edges=edges,
            counts=counts,
            values=values,
            cost=float(fit.cost + constant),
            granularity=fit.level.granularity if on_grid else None,
            scale=fit.level.family.scale,
            step=step if on_grid else None,
            levels=levels,
            dominant=dominant,
            extremes=extremes,
        )

    bins = histogram(best, tuple(map(histogram, coarser)))
    if fitting.options != FitOptions():  # the user has asked for particular bins
        return bins
    return replace(bins, even_bars=even_bars(line, bins))


def _few_values(fitting: Fitting) -> tuple[tuple[Number, int], ...]:
    """For a picture of one bar each, unless the user has asked for particular bins."""
    line = fitting.line
    few = len(line.counts) <= _FEW and line.column_counts.exact and line.step is not None
    if not few or fitting.options != FitOptions():
        return ()
    values, _, counts = line.column_counts.cells()
    return tuple(zip(values.tolist(), counts.tolist(), strict=True))
