"""Even bars of the true counts, to draw beneath bins that are too few to show a shape."""

import math

import numpy as np

from ..kernels.jit import Floats
from .bins import Bins, EvenBars
from .line import Line

_MOST_BARS = 50
_BARS_PER_ROOT = 2  # times the root of the rows: noisy, but a second mode shows
_MOST_ROWS = 5000  # with more, the criterion has the evidence to show the shape itself
_WIDE, _WIDE_SHARE = 2.5, 0.25  # bars help if bins of so many bars hold this share of the rows
_TAIL = 0.005  # of the rows: as the pictures' axis does, the bars leave out so long a tail
_CROWDED = 0.2  # of the rows in one bar: the picture's axis may bend, and then needs other bars


def even_bars(line: Line, bins: Bins) -> tuple[EvenBars, ...]:
    """For a linear axis and perhaps a bent one, where the bins are much wider than such bars."""
    rows = line.column_counts.n
    if rows > _MOST_ROWS or not line.column_counts.exact:
        return ()
    values, step = line.low.astype(float), line.step.size if line.step else 0
    least, low, high, greatest = (
        float(values[line.quantile(share)]) for share in (0, _TAIL, 1 - _TAIL, 1)
    )
    if not 1e-12 * max(abs(low), abs(high), 1e-200) < high - low <= greatest - least < 1e200:
        return ()
    wanted = min(round(_BARS_PER_ROOT * math.sqrt(rows)), _MOST_BARS)
    found = [_counted(line, values, _linear_edges(_near(values, low, high), wanted, step), False)]
    if max(found[0].counts) >= _CROWDED * rows:
        edges = _bent_edges(values[(values >= least) & (values <= greatest)], wanted, step)
        found.append(_counted(line, values, edges, True))
    return tuple(bars for bars in found if _adds_detail(bars, bins))


def _adds_detail(bars: EvenBars, bins: Bins) -> bool:
    spanned = np.diff(np.interp(bins.edges.astype(float), bars.edges, range(len(bars.edges))))
    return bool(bins.counts[spanned >= _WIDE].sum() >= _WIDE_SHARE * bins.n)


def _near(values: Floats, low: float, high: float) -> Floats:
    """Without the thin tails that would more than double the range from `low` to `high`."""
    reach = (high - low) / 2
    if values[-1] / 4 - values[0] / 4 <= reach:
        return values
    return values[(values >= low - reach) & (values <= high + reach)]


def _linear_edges(values: Floats, bars: int, step: float) -> Floats:
    """Each bar is a whole number of steps, or they would hold more and fewer values in turn."""
    low, high = values[0], values[-1]
    if step < (high - low) / 2**40:
        return np.linspace(low, high, bars + 1)
    steps = round((high - low) / step) + 1
    width = math.ceil(steps / bars)
    return low + step * (np.append(np.arange(0, steps, width), steps) - 0.5)


def _bent_edges(values: Floats, bars: int, step: float) -> Floats:
    """Even in the logarithm or, where values reach zero, in asinh."""
    sizes = np.sort(np.abs(values[values != 0]))
    knee = max(sizes[0] / 10 if values[0] > 0 else sizes[len(sizes) // 10], sizes[-1] * 1e-100)
    low, high = np.arcsinh(values[[0, -1]] / knee)
    edges = knee * np.sinh(np.linspace(low, high, bars + 1))
    edges[[0, -1]] = values[[0, -1]]
    if step >= (values[-1] - values[0]) / 2**40:
        steps = np.round((edges - values[0]) / step)
        steps[-1] += 1
        edges = values[0] + (steps - 0.5) * step
    return np.unique(edges)


def _counted(line: Line, values: Floats, edges: Floats, bent: bool) -> EvenBars:
    below = np.append(values.searchsorted(edges[:-1]), values.searchsorted(edges[-1], "right"))
    return EvenBars(tuple(edges.tolist()), tuple(np.diff(line.below[below]).tolist()), bent)
