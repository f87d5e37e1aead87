"""Edges on a column, and the cell between them in which each row lies."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Ints
from ..kernels.locating import FIRST_CELL, INFINITE, MISSING, locate
from ..values.columns import Column, describe
from ..values.types import FLOAT, NULL, ColumnType, Number, Plain
from .column_counter import infinite_instants

EVERYWHERE = FLOAT.limits  # No finite value lies beyond these extremes.
_NO_KEYS = np.empty(0, np.int64)


class CutEdges(NamedTuple):
    """Cells are closed on the left. A row beyond `extremes` lies outside, whatever the edges."""

    type: ColumnType
    edges: Plain
    extremes: tuple[Number, ...]  # Both are included. There are none if no value is binned.
    name: str | None = None

    @property
    def cells(self) -> int:
        return max(len(self.edges) - 1, 0)


class Locator:
    """A cutting as keys of one partition's type, so that no row has to be converted.

    Values of another family lie outside.
    """

    def __init__(self, cutting: CutEdges, column_type: ColumnType) -> None:
        self.cutting, self.type = cutting, column_type
        self.starts, self.least, self.greatest = _NO_KEYS, 1, 0
        if not cutting.extremes or column_type.family != cutting.type.family:
            return
        floor, ceiling = column_type.limits
        least = max(self._from(cutting.extremes[0]), floor)
        greatest = min(-self._from(-cutting.extremes[1]), ceiling)
        if least > greatest:
            return
        starts = cutting.edges[1:-1]
        if starts.dtype != column_type.dtype or cutting.type.tick != column_type.tick:
            firsts = [max(self._from(edge), floor) for edge in starts.tolist()]
            starts = np.array([first for first in firsts if first <= ceiling], column_type.dtype)
        self.starts = column_type.to_keys(starts)
        ends = column_type.to_keys(np.array([least, greatest], column_type.dtype))
        self.least, self.greatest = ends.tolist()

    def cell_indices(self, column: Column) -> Ints:
        """Each row's cell: see `kernels.locating`."""
        bits = np.ascontiguousarray(column.values).view(np.int64)
        cell_indices = locate(bits, self.type.mode, self.starts, self.least, self.greatest)
        if (infinite := infinite_instants(column)) is not None:
            cell_indices[infinite] = INFINITE
        if column.valid is not None and not column.valid.all():
            cell_indices[~column.valid] = MISSING
        return cell_indices

    def clipped_indices(self, column: Column) -> Ints:
        """With infinite values in the outer cells. The cutting's extremes must be `EVERYWHERE`."""
        cell_indices = self.cell_indices(column)
        if (is_infinite := cell_indices == INFINITE).any():
            outer = np.where(column.values[is_infinite] > 0, self.cutting.cells - 1, 0)
            cell_indices[is_infinite] = FIRST_CELL + outer
        return cell_indices

    def _from(self, edge: Number) -> Number:
        """The least value of the partition's type that is not below the edge."""
        if self.type.dtype.kind == "f":
            nearest = float(edge)
            return nearest if nearest >= edge else math.nextafter(nearest, math.inf)
        if self.cutting.type.tick == self.type.tick:
            return math.ceil(edge)
        return math.ceil(Fraction(edge) * self.cutting.type.tick / self.type.tick)


def check_comparable(own: ColumnType, cutting: CutEdges) -> None:
    """Times with a zone and without one would be compared as if the latter were UTC."""
    edges = cutting.type
    are_alike = own.family == edges.family and bool(own.zone) == bool(edges.zone)
    if not are_alike and NULL not in (own, edges):
        raise TypeError(
            f"{describe(cutting.name)} holds {own} values, but the bins are of {edges} values. "
            "Give edges of the column's kind, with a time zone only if it has one."
        )
