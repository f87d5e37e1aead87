"""What a reduction of rows is, as plain functions that any engine can run.

An engine reads the aligned columns of each partition as some *rows*, and calls `chunk` on those.
It joins the states with `combine`, in any order and grouping, and gives the last to `finalize`.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

R = TypeVar("R")  # the rows of a partition
S = TypeVar("S")
# This works as `map` does, on threads or on a cluster.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


class RowBuffer(NamedTuple):
    """Rows that are yet to be counted. They keep no other memory alive."""

    rows: Any
    length: int
    nbytes: int


@dataclass(frozen=True)
class Buffering(Generic[R, S]):
    """How the rows of small partitions are buffered, where their state would be larger."""

    # Gives the state of what is counted at once, and a buffer of the rest. Either may be None.
    set_aside: Callable[[R], tuple[S | None, RowBuffer | None]]
    count: Callable[[Sequence[Any]], S]  # This takes the rows of several buffers.


def _unchanged(state: Any) -> Any:
    return state


def _in_turn(first: Callable[[Any], Any], second: Callable[[Any], Any], state: Any) -> Any:
    return second(first(state))


@dataclass(frozen=True)
class Reduction(Generic[R, S]):
    chunk: Callable[[R], S]
    combine: Callable[[Sequence[S]], S]
    finalize: Callable[[S], Any] = _unchanged
    # An engine uses this in place of `chunk` where the user chose the partitions.
    buffering: Buffering[R, S] | None = None

    def count(self, batches: Sequence[R]) -> S:
        """The state of the rows of several partitions."""
        if self.buffering is None:
            return functools.reduce(lambda *two: self.combine(two), map(self.chunk, batches))
        return self.buffering.count(batches)

    def then(self, step: Callable[[Any], Any]) -> "Reduction[R, S]":
        """The reduction whose result is what `step` makes of this one's."""
        return replace(self, finalize=functools.partial(_in_turn, self.finalize, step))
