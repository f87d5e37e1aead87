"""The first pass: a profile's counts, with the rows that have no target kept apart."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..count.column_counter import binnable
from ..count.reduction import Reduction
from ..kernels.jit import Mask
from ..kernels.locating import MISSING
from ..sources.batch import COLUMN_BYTES, Batch, keep_rows
from ..sources.filters import find
from ..tables.entries import readable
from ..tables.scan import Scan, ScanRequest, merge_scans, without_counts
from ..tables.scan_counter import BatchCounter, ScanCounter, count_batches
from ..tables.scan_reduction import Counting
from ..values.columns import Column
from ..values.group_keys import PLAIN_KEYS, KeyType, key_type, united_type
from .cells import NO_VALUES, Data

# A scan has these two groups. The second only helps to tell types and private columns.
LABELLED, UNLABELLED = "labelled", "unlabelled"
# So many cells place a few hundred cuts well, and their table stays in the cache.
_MAX_CELLS = 2**15


def first_counting(target: str | None, text: bool) -> Counting:
    request = ScanRequest(None, _MAX_CELLS, 2, text)
    counter = functools.partial(_FirstCounter, request, target)
    reduction = Reduction(
        functools.partial(count_batches, counter), functools.partial(merge_scans, request=request)
    )
    shared = frozenset(() if target is None else [target.casefold()])
    return Counting(counter, reduction, is_wide=True, shared=shared)


def has_target(data: Data, rows: int) -> Mask:
    """An infinite value counts as none, as it would leave its bin without a mean."""
    if isinstance(data, Column):
        return np.ones(rows, bool) if (mask := binnable(data, None)) is None else mask
    if data.text is None:  # It is refused after the pass.
        return np.ones(rows, bool)
    return NO_VALUES.locate("", data) != MISSING  # type: ignore[no-any-return]


class _FirstCounter(BatchCounter):
    def __init__(self, request: ScanRequest, target: str | None) -> None:
        super().__init__()
        self.target, self.key_type, self.bytes_waiting = target, PLAIN_KEYS, 0
        self.counters = {key: ScanCounter(request) for key in (LABELLED, UNLABELLED)}

    def add(self, batch: Batch) -> None:
        self.pending.append(batch)
        self.bytes_waiting += batch.weight
        if self.bytes_waiting >= COLUMN_BYTES:
            self._hand_on()

    def result(self) -> Scan:
        self._hand_on()
        groups = {key: counter.result() for key, counter in self.counters.items()}
        total = without_counts(list(groups.values()))
        total.groups = {key: Scan(own.rows, own.columns) for key, own in groups.items()}
        return replace(total, key_type=self.key_type)

    def _hand_on(self) -> None:
        self.bytes_waiting = 0
        for batch in self.take_pending():
            if self.target is not None:
                data = find(batch.columns, self.target)
                data = pa.nulls(batch.rows) if data is None else data
                self.key_type = united_type([self.key_type, _categories(data)])
                if not (mask := has_target(readable(data, text=True), batch.rows)).all():
                    self.counters[UNLABELLED].add(keep_rows(batch, ~mask))
                    batch = keep_rows(batch, mask)
            self.counters[LABELLED].add(batch)


def _categories(data: Any) -> KeyType:
    """A categorical has an order, which is empty unless it is an ordered one."""
    is_coded = isinstance(getattr(data, "type", None), pa.DictionaryType)
    if not is_coded and not hasattr(getattr(data, "dtype", None), "categories"):
        return PLAIN_KEYS
    return KeyType(key_type(data).orders or frozenset([()]))
