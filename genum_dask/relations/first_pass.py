"""The first pass: a profile's counts, with the rows that have no target kept apart."""

import functools
from typing import Any

import numpy as np
import pyarrow as pa

from ..count.column_counter import binnable
from ..count.reduction import Reduction
from ..kernels.counting import keep_valid
from ..kernels.jit import Mask
from ..kernels.locating import MISSING
from ..sources.batch import Batch, take
from ..sources.filters import find
from ..tables.entries import present_rows, readable
from ..tables.scan import ScanRequest, merge_scans
from ..tables.scan_counter import ColumnCounters, ScanCounter, count_batches
from ..tables.scan_reduction import Counting
from ..values.arrow_text import as_text
from ..values.columns import Column
from ..values.group_keys import PLAIN_KEYS, KeyType, key_type, united_type
from .cells import NO_VALUES, Data

# A scan has these two groups. The second only helps to tell types and private columns.
LABELLED, UNLABELLED = "labelled", "unlabelled"
# So many cells place a few hundred cuts well, and their table stays in the cache.
_MAX_CELLS = 2**15
_SHARD_WIDTH = 32  # So many of those tables share the cache. Each shard reads the target again.


def first_counting(target: str | None, text: bool) -> Counting:
    request = ScanRequest(None, _MAX_CELLS, 2, text)
    counter = functools.partial(_FirstCounter, request, target)
    reduction = Reduction(
        functools.partial(count_batches, counter), functools.partial(merge_scans, request=request)
    )
    shared = frozenset(() if target is None else [target.casefold()])
    return Counting(counter, reduction, is_wide=True, shard_width=_SHARD_WIDTH, shared=shared)


def has_target(data: Data) -> Mask | None:
    """None if all rows have. An infinite value counts as none, as its bin would have no mean."""
    if isinstance(data, Column):
        return binnable(data, None)
    if data.text is None or present_rows(data) == len(data.text):  # The former is refused later.
        return None
    return NO_VALUES.locate("", data) != MISSING  # type: ignore[no-any-return]


class _FirstCounter(ScanCounter):
    def __init__(self, request: ScanRequest, target: str | None) -> None:
        super().__init__(request)
        self.target = target

    def count_columns(self, batch: Batch) -> None:
        labelled, unlabelled = (
            self.groups.setdefault(key, ColumnCounters(self.request))
            for key in (LABELLED, UNLABELLED)
        )
        mask = self._has_target(batch)
        rest = () if mask is None else np.flatnonzero(~mask)
        labelled.rows += batch.rows - len(rest)
        unlabelled.rows += len(rest)
        for name, data in batch.columns.items():
            column = readable(data, self.request.text)
            if mask is not None:
                unlabelled.add(name, take(column, rest), batch.file)
                column = _kept(column, mask)
            labelled.add(name, column, batch.file)

    def _has_target(self, batch: Batch) -> Mask | None:
        if self.target is None:
            return None
        if (data := find(batch.columns, self.target)) is None:
            return np.zeros(batch.rows, bool)
        self.total.key_type = united_type([self.total.key_type, _categories(data)])
        return has_target(readable(data, text=True))


def _kept(data: Data, mask: Mask) -> Data:
    """Most rows have a target as a rule, and a mask is then quicker than their indices."""
    if isinstance(data, Column):
        bits = keep_valid(np.ascontiguousarray(data.values).view(np.int64), mask.view(np.uint8))
        valid = None if data.valid is None else data.valid[mask]
        return data._replace(values=bits.view(data.values.dtype), valid=valid)
    # `pa.array` takes twenty times as long to pack a mask.
    packed = pa.py_buffer(np.packbits(mask, bitorder="little"))
    is_kept = pa.Array.from_buffers(pa.bool_(), len(mask), [None, packed])
    text, present = (own and own.filter(is_kept) for own in (as_text(data.text), data.present))
    return data._replace(text=text, present=present)


def _categories(data: Any) -> KeyType:
    """A categorical has an order, which is empty unless it is an ordered one."""
    is_coded = isinstance(getattr(data, "type", None), pa.DictionaryType)
    if not is_coded and not hasattr(getattr(data, "dtype", None), "categories"):
        return PLAIN_KEYS
    return KeyType(key_type(data).orders or frozenset([()]))
