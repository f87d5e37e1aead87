"""Smooths a histogram: a penalised log-spline on its edges, broken where the data jump."""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..count.summary import Bounds, SummaryRecord
from ..kernels.jit import Floats
from ..kernels.splines import fit_log_spline
from ..values.types import Number, Plain, difference
from .curve import Curve, from_t, mean_growth, to_t
from .histogram import HistogramRecord
from .staircase import Pieces, through_bins

_SPLIT = 8  # A bin is split into this many cells, which show its slope and its bend.
_EDGE_PRICE = 3.0  # A flat fit pays so many nats for an edge, which was chosen to suit these rows.
_BREAK_GAIN = 12.0  # A break must gain so many nats, which chance seldom gives on a smooth density.
_REACH = 4  # So many bins on each side of an edge judge a break there.
# Very many rows in very few bins are likelier true steps, so a spline must win by more there.
_FEW_STEPS_ROWS, _FEW_STEPS_DOUBT = 1200, 5.0
# A bin that is so many times as dense and as narrow as its neighbour may lie beside far outliers.
_CLIFF = 300
_CLIFF_IN_T = 8  # It must be so many times as narrow in t too, which a heavy tail is not.
_CLIFF_GAIN = 3.0  # At such a cliff, the few nats of a few rows must do as evidence for a break.
_SUPPLE_GAIN = 30.0  # Twice the knots must fit better by so many nats, as they do on narrow peaks.
_END_KNOTS = (1, 3)  # Further knots lie so many cells from an end of the histogram.
_LEAST_ROWS = 10  # So few rows say nothing of a shape.
_LEAST_CELLS = 6  # On fewer cells, a cubic follows the noise.
# If the log density rises more in one cell, no count shows where the curve puts the rows.
_STEEPEST = 2.0
# This is Kolmogorov's bound at 1%. A curve is wrong if it misses by more and the bins do not.
_STRAY = 1.6
_SPIKE = 20  # A spike is so many times as dense as both neighbours, which no smooth peak is.
_OPEN_ROWS = 8  # An end is a hard bound if its last cell holds more rows.
_TAIL_LENGTHS = 30  # Beyond so many lengths of its decay, a tail holds under 1e-13 of a row.
# A log density may fall this far below its peak, so that its integral stays a float.
_DEEPEST = 200.0
_LEAST_STAIRS = 6  # Fewer bins in a row are likelier to be true steps.
_FLAT_GAIN = 12.0  # A bin stays flat if that fits its rows better than a curve by so many nats.
# A bin of fewer recording steps is too narrow to show that it is flat, as long as the curve loses
# under so many nats for each of its rows. That is a miss of about a fifth.
_FLAT_STEPS, _SLIGHT_LOSS = 4.5, 0.02


class _Stretch(NamedTuple):
    score: float  # the log-likelihood, less the price of the parameters
    # These are the fitted rows in each cell, or None if the flat bins are better.
    rows: Floats | None = None
    rises: Floats | None = None


class CellCounts(NamedTuple):
    """Rows in sorted cells, finer than the bins. Those of a cell are taken as evenly spread."""

    low: Plain
    high: Plain
    counts: NDArray[Any]
    limits: Bounds  # the range that was asked for, beyond which there is no tail
    # A table's cells can be as wide as a bin. Splitting those would feign that the bin is flat.
    may_be_split: bool = True


class _SplitBins:
    """The histogram's bins, each split into cells that have their counts from finer ones."""

    def __init__(self, finer: CellCounts, bins: HistogramRecord) -> None:
        low, high, counts, *_ = finer
        below = np.concatenate([[0], np.cumsum(counts)])
        rising = np.maximum.accumulate(below)  # Sums of weights may be negative.
        quartiles = low[rising.searchsorted(np.array([0.25, 0.5, 0.75]) * below[-1]) - 1]
        self.bins, self.origin = bins, _origin(quartiles[1].item(), bins)
        edges, low, high, quartiles = (
            offsets(v, self.origin, bins) for v in (bins.edges, low, high, quartiles)
        )
        self.edges, halves = edges, np.diff(edges / 2)
        # This tells whether floats can tell the edges apart.
        self.parted = bool((halves > 0).all())
        if not self.parted:
            return
        self.scale = (
            min(2 * float(quartiles[2] / 2 - quartiles[0] / 2 or np.median(halves)), 1e300) or 1.0
        )
        inner = halves[:, None] * (np.arange(1, _SPLIT) / _SPLIT)
        if step := bins.recording_step / 2:
            with np.errstate(over="ignore"):
                inner = np.where(inner / step < 2**40, np.round(inner / step) * step, inner)
        inside = (inner > 0) & (inner < halves[:, None] - step / 2)
        cuts = (edges[:-1, None] + inner + inner)[inside]
        if not finer.may_be_split:
            cuts = low[(low / 2 + high / 2).searchsorted(cuts).clip(max=len(low) - 1)]
        self.ends = np.union1d(edges, cuts)
        self.first = np.searchsorted(self.ends, edges)
        # A rounded cell's rows are spread evenly.
        cell = np.searchsorted(low, self.ends).clip(1) - 1
        with np.errstate(all="ignore"):
            part = np.nan_to_num((self.ends - low[cell]) / (high[cell] - low[cell])).clip(0, 1)
        rows = below[cell] + counts[cell] * part
        rows[self.first] = bins.below()
        self.counts, self.t = np.diff(rows).clip(0), to_t(self.ends, self.scale)
        owner = np.repeat(np.arange(len(bins)), np.diff(self.first))
        with np.errstate(all="ignore"):
            flat = bins.counts[owner] * (np.diff(self.ends / 2) / halves[owner])
        self.flat = np.add.reduceat(_likelihoods(self.counts, flat), self.first[:-1])
        self.flat_strays = np.abs(np.cumsum(flat - self.counts))
        self.single = np.diff(self.ends / 2) < 1.5 * step
        self.fit = functools.cache(self._fit)

    def _fit(self, start: int, stop: int, supple: bool = False) -> _Stretch:
        """Of the bins from `start` to `stop`: the spline if it beats them, or else the bins.

        A `supple` spline has a knot in the middle of each bin too.
        """
        flat = _Stretch(float(self.flat[start:stop].sum()) - _EDGE_PRICE * (stop - start - 1) - 1)
        first, last = self.first[start], self.first[stop]
        counts, t = self.counts[first:last], self.t[first : last + 1]
        widths, total = np.diff(t), float(counts.sum())
        if (
            stop - start < 2
            or total <= _LEAST_ROWS
            or len(counts) < _LEAST_CELLS
            or not widths.all()
        ):
            return flat
        knots = self.first[start : stop + 1]
        # Where a density starts from zero or from infinity, its logarithm bends ever more sharply.
        outer = [
            at
            for at in _END_KNOTS
            if start == 0 and at < knots[1] and counts[:at].sum() > _LEAST_ROWS
        ]
        inner = [
            last - at
            for at in _END_KNOTS
            if stop == len(self.bins) and last - at > knots[-2] and counts[-at:].sum() > _LEAST_ROWS
        ]
        halves = (knots[1:] + knots[:-1]) // 2 if supple else ()
        logs, freedom = fit_log_spline(self.t[sorted({*knots, *outer, *inner, *halves})], t, counts)
        if not np.isfinite(logs).all():
            return flat
        logs = np.maximum(logs - logs.max(), -_DEEPEST)
        rises = np.diff(logs)
        rows = np.exp(logs[:-1]) * mean_growth(rises) * widths
        rows *= total / rows.sum()
        allowed = max(self.flat_strays[first:last].max(), _STRAY * math.sqrt(total))
        strays = np.abs(np.cumsum(rows - counts)).max() > allowed
        if strays or ((np.abs(rises) > _STEEPEST) & (rows > _LEAST_ROWS)).any():
            return flat
        # Rows on a recording step lie at the middle of their cell, where the curve is lower.
        middles = np.where(self.single[first:last], np.exp(rises / 2) / mean_growth(rises), 1.0)
        score = float(_likelihoods(counts, rows * middles).sum()) - freedom
        doubt = (
            _FEW_STEPS_DOUBT
            * (stop - start <= _REACH + 1)
            * (self.bins.n > _FEW_STEPS_ROWS * len(self.bins))
        )
        return _Stretch(score, rows, rises) if score > flat.score + doubt else flat

    def without_spline(self, start: int, stop: int) -> list[Pieces]:
        """A curve through a run of bins, unless the rows inside them show that they are flat."""
        edges, counts = self.edges[start : stop + 1], self.bins.counts[start:stop].astype(float)
        if stop - start >= _LEAST_STAIRS and not self.bins.values:
            pieces, is_flat = through_bins(edges, counts, self.scale)
            if not is_flat.any():
                gains = self._likelihoods_of(pieces, start, stop) - self.flat[start:stop]
                is_narrow = np.diff(edges / 2) < _FLAT_STEPS * self.bins.recording_step / 2
                gains[is_narrow & (gains > -_SLIGHT_LOSS * counts)] = 0
                is_flat = ~(gains > -_FLAT_GAIN)
                if not is_flat.any() and gains.sum() > -_EDGE_PRICE * (stop - start - 1):
                    return [pieces]
            if is_flat.any():
                flat = start + np.flatnonzero(is_flat)
                runs = itertools.pairwise(sorted({start, stop, *flat, *(flat + 1)}))
                return [part for run in runs for part in self.without_spline(*run)]
        return [
            Pieces(edges[at : at + 2], counts[at : at + 1], np.array([np.nan]))
            for at in range(stop - start)
        ]

    def _likelihoods_of(self, pieces: Pieces, start: int, stop: int) -> Floats:
        """Of the rows in each of these bins."""
        first, last = self.first[start], self.first[stop]
        curve = Curve(self.bins, self.origin, self.scale, *pieces, pieces.ends[:0])
        expected = np.diff(curve.cdf(self.ends[first : last + 1])) * pieces.rows.sum()
        by_cell = _likelihoods(self.counts[first:last], expected)
        return np.add.reduceat(by_cell, self.first[start:stop] - first)


def smooth(summary: SummaryRecord, bins: HistogramRecord) -> Curve:
    return smooth_cells(CellCounts(*summary.cells(), summary.limits), bins)


def smooth_cells(finer: CellCounts, bins: HistogramRecord) -> Curve:
    if not len(bins):
        return Curve(bins, 0.0, 1.0, *(np.empty(0) for _ in range(4)))
    cells = _SplitBins(finer, bins)
    if not cells.parted:
        return as_curve(bins)
    parts: list[Pieces] = []
    for start, stop in itertools.pairwise(_breaks(cells)):
        stretch, supple = cells.fit(start, stop), cells.fit(start, stop, True)
        stretch = supple if supple.score > stretch.score + _SUPPLE_GAIN else stretch
        if stretch.rows is None or stretch.rises is None:
            parts += cells.without_spline(start, stop)
        else:
            ends = cells.ends[cells.first[start] : cells.first[stop] + 1]
            parts.append(Pieces(ends, stretch.rows, stretch.rises))
    pieces = [
        np.concatenate([cells.edges[:1], *(part.ends[1:] for part in parts)]),
        np.concatenate([part.rows for part in parts]),
        np.concatenate([part.rises for part in parts]),
        np.append(cells.edges[0], [part.ends[-1] for part in parts]),
    ]
    for side in (0, -1):
        if finer.limits[side] is None and bins.type.kind != "time":
            _add_tail(pieces, side, cells.scale)
    return Curve(
        bins, cells.origin, cells.scale, pieces[0], pieces[1] / pieces[1].sum(), *pieces[2:]
    )


def as_curve(bins: HistogramRecord) -> Curve:
    """The bins themselves, less any that have no width as floats."""
    bins.require_bins()
    origin = 0.0 if bins.edges.dtype.kind == "f" else bins.edges[bins.counts.argmax()].item()
    ends, last = np.unique(offsets(bins.edges, origin, bins)[::-1], return_index=True)
    masses = np.diff(np.append(0, bins.below()[::-1][last][1:])) / bins.weight
    return Curve(bins, origin, 1.0, ends, masses, masses * np.nan, ends)


def offsets(values: Plain, origin: Number, bins: HistogramRecord) -> Floats:
    """Plain values as the x of a `Curve`."""
    return values - float(origin) if bins.edges.dtype.kind == "f" else difference(values, origin)


def _origin(median: Number, bins: HistogramRecord) -> Number:
    """The median, unless subtracting it would overflow, or blur a narrow bin."""
    if bins.edges.dtype.kind != "f":
        return median
    with np.errstate(over="ignore", invalid="ignore"):
        widths = np.diff(bins.edges / 2 - median / 2)
        sound = np.isfinite(bins.edges - median).all() and np.allclose(
            widths, bins.half_widths(), 1e-9, 0
        )
    return float(median) if sound else 0.0


def _likelihoods(counts: Floats, expected: Floats) -> Floats:
    """Beside that of a perfect fit, so that no digits cancel. Both must have the same total."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(counts > 0, counts * np.log(expected / counts), 0.0)


def _breaks(cells: _SplitBins) -> list[int]:
    """The edges at which two fits beat one by `_BREAK_GAIN`, and the sides of gaps and spikes."""
    size, counts = len(cells.bins), cells.bins.counts
    with np.errstate(all="ignore"):
        falls = np.diff(np.log(cells.bins.density)), -np.diff(np.log(cells.bins.half_widths()))
    rise = np.pad(falls[0], 1, constant_values=(np.inf, -np.inf))
    spikes = (np.minimum(rise[:-1], -rise[1:]) > math.log(_SPIKE)) & (counts > _LEAST_ROWS)
    alone = np.flatnonzero((counts == 0) | spikes).tolist()
    forced = {0, size, *alone, *(index + 1 for index in alone)}
    breaks = set(forced)
    cliffs = (np.minimum(*falls) > math.log(_CLIFF)) | (np.maximum(*falls) < -math.log(_CLIFF))
    cliffs &= np.abs(np.diff(np.log(np.diff(cells.t[cells.first]) + 1e-300))) > math.log(
        _CLIFF_IN_T
    )
    needed = np.where(np.append(False, cliffs), _CLIFF_GAIN, _BREAK_GAIN)

    def gain(edge: int) -> float:
        """Beyond what a break needs."""
        start = next(
            (at for at in range(edge - 1, edge - _REACH, -1) if at in breaks), edge - _REACH
        )
        stop = next((at for at in range(edge + 1, edge + _REACH) if at in breaks), edge + _REACH)
        parted = cells.fit(start, edge).score + cells.fit(edge, stop).score
        excess = parted - cells.fit(start, stop).score - float(needed[edge])
        if excess > 0:  # A sharp but smooth bend may only lack knots.
            excess = min(excess, parted - cells.fit(start, stop, True).score - float(needed[edge]))
        return excess

    gains = {edge: gain(edge) for edge in range(size) if edge not in breaks}
    while gains and gains[best := max(gains, key=gains.__getitem__)] > 0:
        breaks.add(best)
        del gains[best]
        gains |= {
            edge: gain(edge) for edge in range(best - _REACH + 1, best + _REACH) if edge in gains
        }
    for edge in sorted(breaks - forced):  # A later break may have explained an earlier one.
        if gain(edge) <= 0:
            breaks.remove(edge)
    return sorted(breaks)


def _add_tail(pieces: list[Floats], side: int, scale: float) -> None:
    """One row's worth, exponential in t, which goes on from the density at an open end."""
    ends, rows, rises, jumps = pieces
    if np.isnan(rises[side]) or rows[side] > _OPEN_ROWS:
        return
    outward, t = (1 if side else -1), to_t(ends[-2:] if side else ends[:2], scale)
    level = float(rows[side] / (t[1] - t[0]) / mean_growth(-outward * rises[side]))
    far = from_t(t[side] + outward * _TAIL_LENGTHS * min(1 / level, 1.0) * np.ones(1), scale)
    if math.isfinite(far[0]) and far[0] != ends[side]:
        added = far[0], min(level, 1.0), -outward * _TAIL_LENGTHS
        for index, more in enumerate(added):
            pieces[index] = (
                np.append(pieces[index], more) if side else np.append(more, pieces[index])
            )
        pieces[3] = jumps[:-1] if side else jumps[1:]
