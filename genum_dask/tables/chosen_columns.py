"""A reduction of some of a table's columns, as a scan of its batches.

So a histogram of a lake's column meets the files, their types and their faults as a profile does.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..count.reduction import Reduction
from ..sources.batch import BATCH_BYTES, COLUMN_BYTES, Batch, Unbinnable, as_arrow, gather
from ..sources.filters import find
from ..sources.sizes import has_width
from ..values.codes import merge_spellings
from ..values.columns import Column, UnbinnableError, describe, has_values, read_column
from ..values.reasons import Cause, Reason
from ..values.types import ColumnType, convert, unite
from .entries import readable
from .scan import Scan, twins_of, without_counts
from .scan_counter import BatchCounter, count_batches
from .scan_reduction import Counting
from .traits import Trait, united

_TEXT_ADVICE = (
    "A profile of it tells why. If words in a CSV file stand for missing values, list them in "
    "open_table's missing=."
)


class Choice(NamedTuple):
    """The columns that a pass takes, and what it makes of them. With none, it only notes types."""

    numbers: tuple[str, ...] = ()  # the binned columns, and the weights
    keys: tuple[str, ...] = ()
    others: tuple[str, ...] = ()  # These come as numbers or as text, whichever they are.
    read: Callable[..., Any] | None = None  # It makes the reduction's rows of all those columns.
    reduction: Reduction[Any, Any] | None = None
    twins: frozenset[str] = frozenset()  # These folded names are matched only in their own case.
    key_types: Mapping[str, ColumnType] = {}  # for keys whose type differs between files

    @property
    def names(self) -> tuple[str, ...]:
        return *self.numbers, *self.keys, *self.others

    def after(self, scan: Scan) -> "Choice":
        """With what a pass has shown. If that is new, the pass must be made again."""
        twins = scan.twins & {name.casefold() for name in self.names}
        key_types = dict(self.key_types)
        for name in self.keys:
            types = {own for other, own in scan.types if self.matches(name, other)}
            if len(types) > 1 and {own.kind for own in types} != {"int", "uint"}:
                try:
                    key_types[name] = unite(types, 0, 0)
                except TypeError as error:
                    raise TypeError(f"{describe(name)} cannot give groups: {error}") from None
        return self._replace(twins=self.twins | twins, key_types=key_types)

    def matches(self, name: str, spelt: str) -> bool:
        return self.column_in({spelt: True}, name) is not None

    def column_in(self, columns: Mapping[str, Any], name: str) -> Any:
        return columns.get(name) if name.casefold() in self.twins else find(columns, name)

    def result_of(self, scan: Scan) -> Any:
        assert self.read is not None
        assert self.reduction is not None
        if scan.states:
            return self.reduction.finalize(scan.states[0])
        no_rows = self.read(*(pa.nulls(0) for _ in self.names))
        return self.reduction.finalize(self.reduction.chunk(no_rows))


def choosing(choice: Choice, is_last: Callable[[Batch], bool] | None = None) -> Counting:
    counter = functools.partial(_ChoiceCounter, choice)
    chunk, combine = functools.partial(count_batches, counter), functools.partial(merged, choice)
    return Counting(counter, Reduction(chunk, combine), is_last=is_last)


def merged(choice: Choice, scans: Sequence[Scan]) -> Scan:
    total = without_counts(scans)
    total.known_traits = united(scan.traits() for scan in scans)
    total.types = set().union(*(scan.types for scan in scans))
    total.states = [state for scan in scans for state in scan.states]
    if choice.reduction and len(total.states) > 1:
        total.states = [choice.reduction.combine(total.states)]
    return total


def refusal(name: str, reason: Reason, file: str = "") -> UnbinnableError:
    """It quotes no value, as the column may be private."""
    where = f" in {file}" if file else ""
    if reason.is_text:
        return UnbinnableError(f"text{where}", _TEXT_ADVICE, name)
    holds = reason.details[0] if reason.cause == Cause.TYPE else "values of several types"
    return UnbinnableError(holds + where, "Choose a column of numbers, dates or times.", name)


class _ChoiceCounter(BatchCounter):
    def __init__(self, choice: Choice) -> None:
        super().__init__()
        self.choice, self.total, self.bytes_waiting = choice, Scan(), 0

    def add(self, batch: Batch) -> None:
        """A file's column that cannot be binned is refused at once, while the file is known."""
        for name in self.choice.numbers if batch.file else ():
            data = self.choice.column_in(batch.columns, name)
            is_plain = isinstance(data, pa.Array | pa.ChunkedArray) and has_width(data.type)
            if data is not None and not is_plain:
                column = readable(data, text=True)
                if isinstance(column, Unbinnable):
                    raise refusal(name, column.reason, batch.file)
        self.pending.append(batch._replace(spellings=batch.spelt(), words={}))
        self.bytes_waiting += batch.weight
        counts_together = self.choice.reduction and self.choice.reduction.buffering
        if self.bytes_waiting >= (BATCH_BYTES if counts_together else COLUMN_BYTES):
            self._count_buffered()

    def result(self) -> Scan:
        self._count_buffered()
        return self.total

    def _count_buffered(self) -> None:
        pending, self.bytes_waiting, choice = self.take_pending(), 0, self.choice
        scan = Scan(spellings=merge_spellings(batch.spellings for batch in pending))
        rows = []
        for batch in gather(pending, COLUMN_BYTES):
            columns = {name: readable(data, text=True) for name, data in batch.columns.items()}
            _note(scan, batch, columns)
            if choice.read and (batch.rows or columns):
                numbers = (self._numbers(batch, columns, name) for name in choice.numbers)
                keys = (self._keys(batch, columns, name) for name in choice.keys)
                others = (self._column(batch, columns, name) for name in choice.others)
                rows.append(choice.read(*numbers, *keys, *others))
        if choice.reduction and rows:
            scan.states = [choice.reduction.count(rows)]
        self.total = merged(choice, [self.total, scan])

    def _column(self, batch: Batch, columns: Mapping[str, Any], name: str) -> Any:
        column = self.choice.column_in(columns, name)
        return read_column(pa.nulls(batch.rows)) if column is None else column

    def _numbers(self, batch: Batch, columns: Mapping[str, Any], name: str) -> Any:
        if isinstance(column := self._column(batch, columns, name), Unbinnable):
            raise refusal(name, column.reason)
        return column

    def _keys(self, batch: Batch, columns: Mapping[str, Any], name: str) -> Any:
        """As the source has them, which keeps the order of categories and the width of floats."""
        data, column = (self.choice.column_in(own, name) for own in (batch.columns, columns))
        if column is None or (isinstance(column, Column) and not has_values(column)):
            return pa.nulls(batch.rows)
        if isinstance(column, Column) and (common := self.choice.key_types.get(name)):
            # Times of any unit are equal as keys, and a finer one might overflow.
            common = common._replace(unit="s" if column.type.unit == "D" else column.type.unit)
            if common != column.type:
                return _as_type(column, common)
        if not isinstance(data, Unbinnable):
            return _as_type(data, data.type) if isinstance(data, Column) else data
        if data.text is None:
            raise TypeError(f"by must hold text, numbers, dates or times, but {name!r} does not.")
        return data.text


def _as_type(column: Column, column_type: ColumnType) -> Any:
    values = as_arrow(Column(convert(column.values, column.type, column_type), column_type))
    return values if column.valid is None else pc.if_else(column.valid, values, None)


def _note(scan: Scan, batch: Batch, columns: Mapping[str, Column | Unbinnable]) -> None:
    """What `code_columns` and `Choice.after` go by."""
    scan.rows += batch.rows
    scan.names |= dict.fromkeys(batch.names)
    scan.twins |= twins_of(batch.names)
    traits = {}
    for name, column in columns.items():
        if isinstance(column, Unbinnable):
            traits[name] = Trait.TEXT if column.reason.is_text else Trait.OTHER_TYPE
            if column.recast:
                traits[name] |= Trait.RECAST
        elif has_values(column):
            traits[name] = Trait.NUMBERS
            scan.types.add((name, column.type))
    scan.known_traits = united([scan.traits(), traits])
