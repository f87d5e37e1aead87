"""Even bars of the true counts, to draw beneath bins that are too few to show a shape."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..count.packing import Packed, unpack
from ..count.summary import SummaryRecord
from ..kernels.jit import Floats, Ints
from ..values.types import Number, Plain
from .histogram import EvenBars, LazySequence
from .line import Line

_MOST_BARS = 50
# There are so many bars for the root of the rows. They are noisy, but a second mode shows.
_BARS_PER_ROOT = 2
_MOST_ROWS = 5000  # With more rows, the criterion has the evidence to show the shape itself.
# Even bars help if bins that are so many bars wide hold this share of the rows.
_WIDE, _WIDE_SHARE = 2.5, 0.25
# The bars leave out a long tail with this share of the rows, as the pictures' axis does.
_TAIL = 0.005
# With this share of the rows in one bar, the picture's axis may bend, and then needs other bars.
_CROWDED = 0.2


def lazy_even_bars(
    line: Line, summary: SummaryRecord | Packed, edges: Plain, counts: Ints
) -> Sequence[EvenBars]:
    """`summary` is that of the line, in the form in which it is cheapest to keep."""
    if line.summary.n > _MOST_ROWS or not line.summary.exact:
        return ()
    quantiles = [float(line.low[line.quantile(share)]) for share in (0, _TAIL, 1 - _TAIL, 1)]
    step = line.step.size if line.step else 0
    return LazySequence(functools.partial(_even_bars, summary, quantiles, step, edges, counts))


def _even_bars(
    summary: SummaryRecord | Packed,
    quantiles: list[float],
    step: Number,
    edges: Plain,
    counts: Ints,
) -> list[EvenBars]:
    """For a linear axis and perhaps a bent one, where the bins are much wider than such bars."""
    least, low, high, greatest = quantiles
    if not 1e-12 * max(abs(low), abs(high), 1e-200) < high - low <= greatest - least < 1e200:
        return []
    values, _, repeats = (unpack(summary) if isinstance(summary, Packed) else summary).cells()
    values, rows = values.astype(float), int(repeats.sum())
    wanted = min(round(_BARS_PER_ROOT * math.sqrt(rows)), _MOST_BARS)
    linear = _linear_edges(_near(values, low, high), wanted, step)
    found = [_counted(values, repeats, linear, False)]
    if max(found[0].counts) >= _CROWDED * rows:
        bent = _bent_edges(values[(values >= least) & (values <= greatest)], wanted, step)
        found.append(_counted(values, repeats, bent, True))
    return [bars for bars in found if _adds_detail(bars, edges, counts)]


def _adds_detail(bars: EvenBars, edges: Plain, counts: Ints) -> bool:
    spanned = np.diff(np.interp(edges.astype(float), bars.edges, range(len(bars.edges))))
    return bool(counts[spanned >= _WIDE].sum() >= _WIDE_SHARE * counts.sum())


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


def _counted(values: Floats, repeats: Ints, edges: Floats, bent: bool) -> EvenBars:
    indices = np.append(values.searchsorted(edges[:-1]), values.searchsorted(edges[-1], "right"))
    below = np.append(0, np.cumsum(repeats))[indices]
    return EvenBars(tuple(edges.tolist()), tuple(np.diff(below).tolist()), bent)
