"""The drawing of two columns: the true counts in even cells, in a log colour."""

import numpy as np

from ...fit.axis import FAR, Axis
from ...fit.even_cells import EvenCells
from ...fit.histogram import HistogramRecord
from ...fit.pairs import PairBins
from ...fit.weighting import FREQUENCIES
from ...kernels.jit import Floats
from ...values.labels import counted, label, percent, printable
from ..drawing import Drawing, Mesh, Note, PlotAxis
from ..prose.titles import pair_title

# The colours of weights span at most this factor, as some are next to nothing.
_WEIGHT_SPAN = 1e6
_ROUNDING = 1e-12  # Two sums of the same weights may differ by this share.


def drawing_of(pair: PairBins) -> Drawing:
    """`pair` has rows in its bins."""
    (x, across), (y, up) = _side(pair.x, pair.cells[0]), _side(pair.y, pair.cells[1])
    counts = pair.cell_counts.T.astype(float)
    low, high = 1.0, max(float(counts.max()), 2.0)
    if pair.weighting != FREQUENCIES and (counts > 0).any():
        high = float(counts.max())
        low = min(max(float(counts[counts > 0].min()), high / _WEIGHT_SPAN), high / 2)
    values, key = np.where(counts > 0, counts, np.nan), f"{pair.weighting.noun} in a cell"
    mesh = Mesh(across, up, values, "log", low, high, "viridis", key)
    return Drawing(x, y, [mesh], [*map(Note, _notes(pair))], pair_title(pair))


def _side(bins: HistogramRecord, cells: EvenCells) -> tuple[PlotAxis, Floats]:
    edges = np.array([float(edge - cells.offset) for edge in cells.edges.tolist()]).clip(-FAR, FAR)
    low, high, scale = float(edges[0]), float(edges[-1]), cells.scale
    if high - low <= max(abs(low) * 1e-13, 1e-290):  # A picture cannot separate such values.
        reach = max(abs(low) * 1e-9, 1e-280)
        edges, scale = np.linspace(low - reach, high + reach, len(edges)), "linear"
    axis = Axis(scale, float(edges[0]), float(edges[-1]), cells.knee)
    name = f"{bins.title} less {cells.offset:,}".strip() if cells.offset else bins.title
    return PlotAxis(axis, printable(name), bins.type, cells.offset), edges


def _notes(pair: PairBins) -> list[str]:
    notes, reaches = [], []
    for name, bins, cells in zip("xy", (pair.x, pair.y), pair.cells, strict=True):
        least, greatest = bins.extremes or cells.edges[[0, -1]].tolist()
        ends = [f"down to {label(least, bins.type)}"] if least < cells.edges[0].item() else []
        if greatest > cells.edges[-1].item():
            ends.append(f"up to {label(greatest, bins.type)}")
        if ends:
            reaches.append(f"{printable(bins.name or name)} {' and '.join(ends)}")
    hidden = pair.x.weight - pair.cell_counts.sum().item()
    if reaches or abs(hidden) > _ROUNDING * pair.x.weight:  # Given bins know no extremes.
        amount = f"{percent(abs(hidden) / pair.x.weight)} of the weight"
        if pair.weighting == FREQUENCIES:
            amount = f"{counted(hidden, 'row')} ({percent(hidden / pair.x.n)})"
        notes.append(f"{amount} left out: {', '.join(reaches) or 'beyond these axes'}")
    if negative := int((pair.cell_counts < 0).sum()):
        notes.append(f"{counted(negative, 'cell')} of negative weight left blank")
    return notes
