"""The rows of a partition for the results that take two passes: columns, weights and groups."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..kernels.fingerprints import NO_VALUE, fingerprint
from ..kernels.jit import Floats, Ints, Mask
from ..values.columns import Column, describe, read_column
from ..values.group_keys import Grouping, Groups, read_groups
from ..values.types import Plain
from ..values.weights import weigh
from .buffering import compact_column, compact_copy
from .reduction import Buffering, Reduction, RowBuffer
from .tally import UNWEIGHTED

S = TypeVar("S")

_BYTES_PER_KEY = 100  # A key in a list takes about this much, as a short string does.


class AlignedRows(NamedTuple):
    columns: tuple[Column, ...]
    weights: Plain | None  # Frequencies are int64, and sampling weights float64.
    groups: Groups | None
    given_weights: Floats | None = None  # the sampling weights, if they were made frequencies
    may_be_weightless: bool = False  # False if no sampling weight is 0

    @property
    def length(self) -> int:
        return len(self.columns[0].values)

    @property
    def nbytes(self) -> int:
        size = sum(column.nbytes for column in self.columns)
        size += sum(w.nbytes for w in (self.weights, self.given_weights) if w is not None)
        if self.groups is not None:
            size += self.groups.codes.nbytes + _BYTES_PER_KEY * len(self.groups.keys)
        return size

    @property
    def is_sampled(self) -> bool:
        return self.weights is not None and self.weights.dtype.kind == "f"

    def take(self, rows: slice) -> "AlignedRows":
        return AlignedRows(
            tuple(column.take(rows) for column in self.columns),
            None if self.weights is None else self.weights[rows],
            None if self.groups is None else self.groups._replace(codes=self.groups.codes[rows]),
            None if self.given_weights is None else self.given_weights[rows],
            self.may_be_weightless,
        )

    def fingerprint(self) -> int:
        """A sum over the values and their weights, which no order or partitioning changes."""
        given = self.weights if self.given_weights is None else self.given_weights
        first, *others = (_bits(column.values, column.valid) for column in self.columns)
        if given is not None:
            others.append(_bits(given, None))
        # The values of a row are hashed together, so that a change in their pairing shows too.
        return sum(fingerprint(*first, *other) for other in others or [(UNWEIGHTED, False)]) % 2**64


def _bits(values: Plain, valid: Mask | None) -> tuple[Ints, bool]:
    """The bits of the values, and whether they are floats."""
    bits = np.ascontiguousarray(values).view(np.int64)
    if valid is not None and not valid.all():
        bits = np.where(valid, bits, NO_VALUE)
    return bits, values.dtype.kind == "f"


class ColumnSpec(NamedTuple):
    """How to read a partition of the binned columns, then the weights, then the keys."""

    names: tuple[str | None, ...]  # These name the binned columns.
    weighting: str | None  # None if there are no weights
    grouping: Grouping | None = None
    obstacle: str = ""  # why the call takes only frequencies, if it does
    # If given, sampling weights are multiplied by their key's power of two, and rounded up to
    # frequencies. Without a grouping, the key is None.
    exponents: Mapping[Any, int] | None = None
    # Whether the first partition is enough, to count its rows. An engine may also give None.
    peek: bool = False

    @property
    def width(self) -> int:
        """The number of columns that it takes."""
        keys = len(self.grouping.by) if self.grouping else 0
        return len(self.names) + (self.weighting is not None) + keys

    def read(self, *partition: Any) -> AlignedRows:
        columns = list(map(read_column, partition, self.names))
        others, weights, groups = list(partition[len(columns) :]), None, None
        if len(lengths := [len(column.values) for column in columns]) > 1 and np.ptp(lengths):
            raise ValueError(
                f"x has {lengths[0]} values and y has {lengths[1]}, so they do not align. Give "
                "one of each for every row."
            )
        has_zero = False
        if self.weighting is not None:
            columns[0], weights, has_zero = weigh(
                columns[0], others.pop(0), self.weighting, self.names[0], self.obstacle
            )
        if self.grouping is not None:
            groups = read_groups(others, len(columns[0].values), self.grouping)
        if weights is None or self.exponents is None:
            return AlignedRows(tuple(columns), weights, groups, may_be_weightless=has_zero)
        by_key = np.array(
            [self.exponents.get(key, 0) for key in (groups.keys if groups else [None])]
        )
        exponents = by_key.astype(np.int32)[groups.codes if groups else 0]
        # They overflow only if the weights have changed.
        with np.errstate(invalid="ignore", over="ignore"):
            whole = np.ceil(np.ldexp(weights, exponents)).astype(np.int64)
        return AlignedRows(tuple(columns), whole, groups, weights)


# Makes one pass over some data: reads each partition so, and gives the result of the reduction.
Passes = Callable[[ColumnSpec, Reduction[AlignedRows, Any]], Any]


def peek_at_keys(passes: Passes, spec: ColumnSpec) -> None:
    """Keys that are unfit or far too many are refused before the first pass, which reads none."""
    if spec.grouping is not None:
        passes(spec._replace(peek=True), Reduction(operator.attrgetter("length"), sum))


def changed(name: str | None, *others: str | None) -> ValueError:
    subject = " or ".join([describe(name), *(repr(other) for other in others if name and other)])
    return ValueError(
        f"{subject} changed between two passes, so no one result is exact. Read a "
        "snapshot, seed what is random, or persist the frame first."
    )


def buffered(
    count: Callable[[Sequence[AlignedRows]], S],
    combine: Callable[[Sequence[S]], S],
    should_wait: Callable[[AlignedRows], bool],
) -> Reduction[AlignedRows, S]:
    """The reduction whose state `count` makes of the rows of one partition or of several."""
    chunk = functools.partial(_count_one, count)
    set_aside = functools.partial(_set_aside, chunk, should_wait)
    return Reduction(chunk, combine, buffering=Buffering(set_aside, count))


def _count_one(count: Callable[[Sequence[AlignedRows]], S], rows: AlignedRows) -> S:
    return count([rows])


def _set_aside(
    chunk: Callable[[AlignedRows], S], should_wait: Callable[[AlignedRows], bool], rows: AlignedRows
) -> tuple[S | None, RowBuffer | None]:
    if not should_wait(rows):
        return chunk(rows), None
    weights = rows.weights, rows.given_weights
    arrays = [column.values for column in rows.columns] + [w for w in weights if w is not None]
    columns = tuple(compact_column(column, arrays) for column in rows.columns)
    used, given = (w if w is None else compact_copy(w, arrays) for w in weights)
    own = rows._replace(columns=columns, weights=used, given_weights=given)
    return None, RowBuffer(own, rows.length, rows.nbytes)
