"""From the fits on the line to bins with edges among the column's values."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..count.packing import Packed
from ..count.summary import SummaryRecord
from ..values.types import Number
from .dominant import dominant_cells, shortest_decimal
from .even_bars import lazy_even_bars
from .histogram import HistogramRecord, LazySequence
from .options import FitOptions
from .problems import Fit, FitContext
from .ruler import EdgeMap, Gaps

_FEW = 24  # This many labelled bars fit side by side.
_DEFAULTS = FitOptions()


class _Context(NamedTuple):
    """What it takes to make bins of any fit of a column. It holds none of the summary's cells."""

    ruler: EdgeMap
    constant: float  # the part of the criterion that a fit's cost lacks
    on_grid: bool
    snaps: bool
    shared: dict[str, Any]  # the fields of `HistogramRecord` that are the same at every level

    def fields(self, fit: Fit, gaps: Gaps) -> dict[str, Any]:
        if self.snaps and fit.level.family.scale == "linear":
            fit = _snap_ends(fit, self.ruler.scale)
        edges, counts = self.ruler.edges(fit.position, fit.below, gaps)
        return self.shared | {
            "edges": edges,
            "counts": counts,
            "cost": float(fit.cost + self.constant),
            "granularity": fit.level.granularity if self.on_grid else None,
            "scale": fit.level.family.scale,
        }


def bins_of(
    fitting: FitContext, fits: list[Fit], summary: SummaryRecord | Packed
) -> HistogramRecord:
    """The best fit. Its levels and even bars are made on first use, the latter from `summary`."""
    line, context = fitting.line, _context(fitting)
    best = min(fits, key=Fit.rank)
    fields = context.fields(best, line.gaps(best.below))
    if coarser := _coarser(best, fits):
        gaps = line.gaps(np.concatenate([fit.below for fit in coarser]))
        fields["levels"] = LazySequence(functools.partial(_levels, context, coarser, gaps))
    if fitting.options == _DEFAULTS:  # Otherwise the user has asked for particular bins.
        fields["values"] = _few_values(fitting)
        fields["even_bars"] = lazy_even_bars(line, summary, fields["edges"], fields["counts"])
    return HistogramRecord(**fields)


def _coarser(best: Fit, fits: list[Fit]) -> list[Fit]:
    """The fits of the best one's family that are coarser and have fewer bins, from the coarsest."""
    chain = [best]
    for other in sorted(fits, key=lambda fit: -fit.level.granularity):
        finer = chain[-1]
        if other.level.family == best.level.family and (
            other.level.granularity < finer.level.granularity and other.bins < finer.bins
        ):
            chain.append(other)
    return chain[:0:-1]


def _levels(context: _Context, fits: list[Fit], gaps: Gaps) -> Iterator[HistogramRecord]:
    """`gaps` are those of all the fits, one after another."""
    ends = itertools.accumulate((len(fit.below) for fit in fits), initial=0)
    for fit, (start, stop) in zip(fits, itertools.pairwise(ends), strict=True):
        yield HistogramRecord(
            **context.fields(fit, Gaps(gaps.left[start:stop], gaps.right[start:stop]))
        )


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


def _context(fitting: FitContext) -> _Context:
    line, options, on_grid = fitting.line, fitting.options, fitting.criterion.on_grid
    summary = line.summary
    constant = fitting.criterion.constant(fitting.rows, line.resolution if on_grid else line.scale)
    step = line.step.size if line.step else line.resolution / line.scale
    cells = sorted({*dominant_cells(line.low, line.counts).tolist(), *line.remote.tolist()})
    dominant = tuple(
        (shortest_decimal(line.low[cell].item(), line.high[cell].item()), int(line.counts[cell]))
        for cell in sorted(cells, key=lambda cell: -line.counts[cell])
    )
    shared = {
        "type": summary.type,
        "n_missing": summary.n_missing,
        "n_infinite": summary.n_infinite,
        "n_outside": summary.n_outside,
        "method": options.method,
        "step": step if on_grid else None,
        "dominant": dominant,
        "name": summary.name,
        "extremes": line.ends,
    }
    snaps = options.method == "genum" and options.epsilon == "auto" and not line.step
    return _Context(line.ruler(), constant, on_grid, snaps, shared)


def _few_values(fitting: FitContext) -> tuple[tuple[Number, int], ...]:
    """For a picture of one bar each."""
    line = fitting.line
    if len(line.counts) > _FEW or not line.summary.exact or line.step is None:
        return ()
    values, _, counts = line.summary.cells()
    return tuple(zip(values.tolist(), counts.tolist(), strict=True))
