"""Cuts within a step, for a group that lies off the step on which nearly all other rows lie.

A value on the step stands for the whole step. So the search takes the other groups' rows as spread
over it, and gains nothing by cutting close around them.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.cuts import Candidates
from ..kernels.jit import Floats, Ints, Mask
from ..kernels.survey import rows_below
from ..values.types import Plain, half_widths
from .line import Line

_NOISE = 1e-3  # A value that is within this share of a step from the lattice lies on it.
_LEAST_ROWS = 10  # A group of fewer rows may be a few strays.


def off_step_cells(line: Line) -> Mask:
    """A step that holds one cell has it on the lattice, however roughly it was recorded."""
    if not line.step or len(line.atoms.start) == len(line.low):
        return np.zeros(len(line.low), bool)
    cells = np.diff(line.below.searchsorted(line.atoms.below))
    with np.errstate(over="ignore", invalid="ignore"):
        is_off = np.abs(line.position(line.low) / line.pitch % 1 - 0.5) > _NOISE
    return is_off & np.repeat(cells > 1, cells)  # type: ignore[no-any-return]


def cuts_among(line: Line, cells: Ints, parts: int) -> Candidates:
    """Divides the rows of these cells into `parts`. A heavy cell gets a cut on each side."""
    below = rows_below(line.counts[cells])
    ranks = (np.arange(1, parts) * (below[-1] / parts)).astype(np.int64)
    chosen = cells[below.searchsorted(ranks, "right") - 1]
    heavy = chosen[line.counts[chosen] > below[-1] / parts]
    right = np.unique(np.concatenate([cells[:1], heavy, chosen + 1, cells[-1:] + 1]))
    right = right[(right > 0) & (right < len(line.low))]
    middles = line.position(line.high[right - 1]) / 2 + line.position(line.low[right]) / 2
    position = np.concatenate([line.atoms.start[:1], middles, line.atoms.stop[-1:]])
    return Candidates(position, np.concatenate([[0], line.below[right], line.below[-1:]]))


class OffStep(NamedTuple):
    """The candidate cuts that lie within a step, and the values that lie on one."""

    edges: Plain
    on_step: Plain

    def groups(self, edges: Plain, rows: Ints) -> Mask:
        """Those that have most of their `rows` in cells without a value on the step."""
        firsts = np.append(self.on_step.searchsorted(edges[:-1]), len(self.on_step))
        off = rows[:, np.diff(firsts) == 0].sum(axis=1)
        return (off >= _LEAST_ROWS) & (2 * off > rows.sum(axis=1))  # type: ignore[no-any-return]

    def useful(self, edges: Plain, rows: Ints) -> Mask:
        """The edges between steps, and those within one that border on some of these `rows`."""
        is_filled = np.pad(rows.any(axis=0), 1)
        return ~np.isin(edges, self.edges) | is_filled[:-1] | is_filled[1:]  # type: ignore[no-any-return]

    def spread(self, edges: Plain, rows: Floats) -> Floats:
        """The rows as if they lay evenly from each edge between steps to the next."""
        is_start, widths = ~np.isin(edges[:-1], self.edges), half_widths(edges)
        starts, stretch = np.flatnonzero(is_start), np.cumsum(is_start) - 1
        shares = widths / np.add.reduceat(widths, starts)[stretch]
        return np.add.reduceat(rows, starts, axis=1)[:, stretch] * shares  # type: ignore[no-any-return]
