"""The second pass over two columns, whose table has a stripe for each place of the second."""

import functools
from collections.abc import Sequence

import numpy as np

from ..kernels.locating import FIRST_CELL
from .aligned import AlignedRows, in_lots
from .cutting import Cutting, Locator
from .reduction import Reduction
from .stripes import Stripes, add, blocks, empty_slots
from .waiting import is_enough


def pairing(x: Cutting, y: Cutting) -> Reduction[AlignedRows, Stripes]:
    count = functools.partial(_count, x, y)
    return in_lots(count, _merge, functools.partial(_should_wait, x.cells * y.cells))


def _count(x: Cutting, y: Cutting, lots: Sequence[AlignedRows]) -> Stripes:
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
    return Stripes([], 0, slots, fingerprint % 2**64)


def _merge(parts: Sequence[Stripes]) -> Stripes:
    slots = functools.reduce(np.add, (part.slots for part in parts))
    return Stripes([], 0, slots, sum(part.fingerprint for part in parts) % 2**64)


def _should_wait(slots: int, rows: AlignedRows) -> bool:
    """Rows wait if they are fewer than the slots of the table."""
    return rows.length < slots and not is_enough(rows.length, rows.nbytes)
