"""The scan of a stream of batches: a counter for each column, in the whole and in each group."""

import abc
import collections
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..kernels.jit import Ints
from ..sources.batch import BATCH_BYTES, COLUMN_BYTES, Batch, Unbinnable, gather, row_range, take
from ..sources.csv_options import AmbiguousError
from ..sources.readers.csv import parsing
from ..values.arrow_text import decoded
from ..values.codes import merge_spellings
from ..values.columns import STREAM_ROWS, Column
from ..values.group_keys import united_type
from ..values.key_names import stored_key
from ..values.reasons import HOLDS_TEXT, Reason
from .entries import EntryCounter, readable
from .groups import Key, group_rows
from .scan import Scan, ScanRequest, merge_scans, twins_of

# Only half a batch is buffered, as joining and grouping makes a copy.
_WAITING_BYTES = BATCH_BYTES // 2


class BatchCounter(abc.ABC):
    """Small batches are buffered and joined, as each count has a fixed cost."""

    def __init__(self) -> None:
        self.pending: list[Batch] = []
        self.counted = 0  # the number of batches that are counted

    @property
    def added(self) -> int:
        """The number of batches so far."""
        return self.counted + len(self.pending)

    def take_back(self, keep: int) -> bool:
        """Forgets all but the first `keep` batches. False if it is too late."""
        if keep < self.counted:
            return False
        del self.pending[keep - self.counted :]
        return True

    def take_pending(self) -> list[Batch]:
        pending, self.pending = self.pending, []
        self.counted += len(pending)
        return pending

    @abc.abstractmethod
    def add(self, batch: Batch) -> None: ...

    @abc.abstractmethod
    def result(self) -> Scan: ...


class ScanCounter(BatchCounter):
    """Once the counters hold too much, they are summed up and start afresh.

    So a thousand columns never have a thousand large tables.
    """

    def __init__(self, request: ScanRequest) -> None:
        super().__init__()
        self.request = request
        self.total = Scan()
        self.whole = ColumnCounters(request)
        self.groups: dict[Key, ColumnCounters] = {}
        # A timeline's batches are joined in their order, so these tell the file of each row.
        self.files: collections.deque[tuple[str, int]] = collections.deque()
        self.rows_waiting = self.bytes_waiting = 0

    def add(self, batch: Batch) -> None:
        self.pending.append(batch._replace(spellings=batch.spelt(), words={}))
        self.rows_waiting += batch.rows
        if self.request.by is None and self.rows_waiting >= STREAM_ROWS // 4:
            self._count_buffered()
            return
        self.bytes_waiting += batch.weight
        if self.bytes_waiting >= min(_WAITING_BYTES, COLUMN_BYTES * max(len(batch.columns), 2)):
            self._count_buffered()

    def result(self) -> Scan:
        self._count_buffered()
        self._sum_up()
        return self.total

    def _count_buffered(self) -> None:
        pending = self.take_pending()
        self.rows_waiting = self.bytes_waiting = 0
        if spellings := [batch.spellings for batch in pending if batch.spellings]:
            self.total.spellings = merge_spellings([self.total.spellings, *spellings])
        self.files = collections.deque((batch.file, batch.rows) for batch in pending if batch.rows)
        for batch in gather(pending):
            self._count(batch)
        if sum(columns.nbytes for columns in (self.whole, *self.groups.values())) >= BATCH_BYTES:
            self._sum_up()

    def _count(self, batch: Batch) -> None:
        self.total.names |= dict.fromkeys(batch.names)
        self.total.twins |= twins_of(batch.names)
        self.total.nested |= batch.nested
        self.whole.rows += batch.rows
        self.count_columns(batch)

    def count_columns(self, batch: Batch) -> None:
        every, grouping = self.request.every, self.request.grouping
        order, members = None, dict[Key, slice]()
        if self.request.by is not None:
            order, members, zone = group_rows(batch, grouping, every, self.request.zone)
            if zone is not None:
                self.total.zones[zone] += batch.rows
            self.total.spelt_keys |= batch.keys_are_text
            own_type = batch.key_type.mapped(stored_key)
            self.total.key_type = united_type([self.total.key_type, own_type])
            for key, rows in members.items():
                self.groups.setdefault(key, ColumnCounters(self.request)).rows += (
                    rows.stop - rows.start
                )
            grouping.check(len(self.groups))
            if every is not None:
                self._note_periods(order, members)
                self._note_offsets(take(batch.offsets, order), members)
        is_in_order = order is None or len(members) < 2 or bool((order[1:] > order[:-1]).all())
        for name, data in batch.columns.items():
            if every is not None and getattr(data, "spelt_as", None):
                for key, part in by_period(take(data, order), members, self.request.text):
                    self.groups[key].add(name, readable(part, self.request.text), batch.file)
                continue
            column = readable(data, self.request.text)
            if every is None:
                self.whole.add(name, column, batch.file)
            ordered = column if is_in_order else take(column, order)
            for key, rows in members.items():
                self.groups[key].add(name, row_range(ordered, rows), batch.file)

    def _note_periods(self, order: Ints, members: dict[Key, slice]) -> None:
        """Notes the periods of each of the files whose rows are in the batch."""
        urls, ends = [], [0]
        while ends[-1] < len(order):
            url, rows = self.files.popleft()
            urls.append(url)
            ends.append(ends[-1] + rows)
        keys: list[list[Key]] = [[] for _ in urls]
        for key, run in members.items():
            for file in np.flatnonzero(np.diff(order[run].searchsorted(ends))):
                keys[file].append(key)
        for url, own in zip(urls, keys, strict=True):
            self.total.note_keys(url, frozenset(own))

    def _note_offsets(self, offsets: Any, members: dict[Key, slice]) -> None:
        for key, rows in members.items() if offsets is not None else ():
            counts = offsets[rows].drop_null().value_counts().to_pylist()
            self.groups[key].offsets.update({each["values"]: each["counts"] for each in counts})

    def _sum_up(self) -> None:
        scan = self.whole.result()
        scan.groups = {key: columns.result() for key, columns in self.groups.items()}
        self.total = merge_scans([self.total, scan], self.request)
        self.whole, self.groups = ColumnCounters(self.request), {}


class ColumnCounters:
    """The counters of the whole table, or of one group."""

    def __init__(self, request: ScanRequest) -> None:
        self.max_cells = request.max_cells
        self.rows = 0
        self.offsets = collections.Counter[int]()
        self.counters: dict[str, EntryCounter] = {}

    @property
    def nbytes(self) -> int:
        return sum(counter.nbytes for counter in self.counters.values())

    def add(self, name: str, data: Column | Unbinnable, file: str) -> None:
        if name not in self.counters:
            self.counters[name] = EntryCounter(name, self.max_cells)
        self.counters[name].add(data, file)

    def result(self) -> Scan:
        """Lets go of each counter as it is done."""
        columns = {name: self.counters.pop(name).result() for name in list(self.counters)}
        return Scan(self.rows, columns, offsets=self.offsets)


def count_batches(make_counter: Callable[[], BatchCounter], batches: Iterable[Batch]) -> Scan:
    counter = make_counter()
    for batch in batches:
        counter.add(batch)
    return counter.result()


def scan_batches(batches: Iterable[Batch], request: ScanRequest) -> Scan:
    return count_batches(lambda: ScanCounter(request), batches)


def by_period(data: Unbinnable, runs: dict[Key, slice], quotes: bool) -> Iterator[tuple[Key, Any]]:
    """Reads each period's rows as if they had a file of their own. A reason `quotes` a word."""
    assert data.spelt_as is not None
    text = decoded(data.text).combine_chunks()
    for key, rows in runs.items():
        try:
            parsed = parsing.parse(text[rows], *data.spelt_as)
        except AmbiguousError:
            parsed = HOLDS_TEXT
        if isinstance(parsed, Reason):
            yield key, Unbinnable(parsed if quotes else HOLDS_TEXT, text[rows])
        else:
            yield key, parsed
