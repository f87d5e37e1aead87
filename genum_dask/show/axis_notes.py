"""Words on the rows that a picture does not show."""

import numpy as np

from ..fit.histogram import HistogramRecord
from ..values.labels import counted, label, percent
from .axis import Axis
from .placed import Placed


def negative_notes(bins: HistogramRecord) -> list[str]:
    negative = bins.counts[bins.counts < 0]
    if not len(negative):
        return []
    share = percent(-negative.sum() / bins.weight)
    return [f"left out: {counted(len(negative), 'bin')} of negative weight, {share} of the sum"]


def amount(count: float, bins: HistogramRecord) -> str:
    return bins.weighting.amount(count, bins.n)


def aside_notes(rows: Placed) -> list[str]:
    bins = rows.bins
    return [f"{label(v, bins.type)}: {percent(n / bins.n)}, off the axis" for v, n in rows.asides]


def tail_notes(rows: Placed, x: Axis) -> list[str]:
    """Where the farthest value is drawn or named apart, it is not known how far the others go."""
    bins, mass, notes = rows.bins, rows.mass, []
    below, filled = mass.below(), np.flatnonzero(mass.counts)
    apart = {*dict(rows.asides), *(value for _, value, _, _ in rows.spikes)}
    for side, (way, end) in enumerate((("down", x.low), ("up", x.high))):
        count = float(np.interp(end, mass.edges, below))
        count = below[-1] - count if side else count
        if count <= 1e-6 * below[-1] and count < 0.5:
            continue
        edge = bins.edges[filled[-1] + 1 if side else filled[0]].item()
        farthest = bins.extremes[side] if bins.extremes else edge
        is_exact = abs(count - round(count)) < 1e-6 or end in mass.edges
        if farthest not in apart:
            about = "" if is_exact else "about "
            notes.append(f"{about}{amount(count, bins)} {way} to {label(farthest, bins.type)}")
        elif end in mass.edges:
            notes.append(f"{amount(count, bins)} further {way}")
        else:  # The rows of the bin that the axis cuts may all lie on either side.
            inner = mass.edges.searchsorted(end) - side
            most = below[-1] - below[inner] if side else below[inner]
            notes.append(f"at most {amount(most, bins)} further {way}")
    return notes
