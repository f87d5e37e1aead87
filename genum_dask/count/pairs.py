"""The second pass over two columns, whose table has a stripe for each place of the second."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray

from ..kernels.locating import FIRST_CELL
from .aligned import AlignedRows, in_lots
from .cutting import Cutting, Locator
from .reduction import Reduction
from .stripes import add, are_too_few, blocks, empty_slots


@dataclass(frozen=True)
class PairTable:
    """`slots` has a row for each place of y, a column for each of x, and a last axis of fields."""

    slots: NDArray[Any]
    fingerprint: int


@sizeof.register(PairTable)
def _sizeof_table(table: PairTable) -> int:
    return table.slots.nbytes


def pairing(x: Cutting, y: Cutting) -> Reduction[AlignedRows, PairTable]:
    count = functools.partial(_count, x, y)
    return in_lots(count, _merge, functools.partial(are_too_few, x.cells * y.cells))


def _count(x: Cutting, y: Cutting, lots: Sequence[AlignedRows]) -> PairTable:
    slots = empty_slots(FIRST_CELL + y.cells, x.cells, lots[0].is_sampled)
    locators = [functools.cache(functools.partial(Locator, cutting)) for cutting in (x, y)]
    order, fingerprint = np.arange(len(slots)), 0
    for rows in lots:
        for block in blocks(rows):
            across, up = (
                locator(column.type).places(column)
                for locator, column in zip(locators, block.columns, strict=True)
            )
            add(slots, up, across, block, order)
            fingerprint += block.fingerprint()
    return PairTable(slots, fingerprint % 2**64)


def _merge(parts: Sequence[PairTable]) -> PairTable:
    slots = parts[0].slots.copy()
    for part in parts[1:]:
        slots += part.slots
    return PairTable(slots, sum(part.fingerprint for part in parts) % 2**64)
