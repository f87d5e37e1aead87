"""A reduction of one column, as plain functions that any engine can run."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..kernels.jit import Ints
from ..values.columns import Column, read_column, read_weights
from .column_counter import summarize_column
from .counts import Counts, merge
from .options import ScanOptions

T = TypeVar("T")


@dataclass(frozen=True)
class Reduction(Generic[T]):
    chunk: Callable[[Column, Ints | None, str | None], T]  # from rows, their weights and a name
    combine: Callable[[Iterable[T]], T]

    def of_partition(self, name: str | None, data: Any, weights: Any = None) -> T:
        column = read_column(data, name)
        if weights is not None:
            weights = read_weights(weights, column, name)
        return self.chunk(column, weights, name)


def summarizing(scan: ScanOptions) -> Reduction[Counts]:
    return Reduction(functools.partial(_summarize, scan), merge)


def _summarize(scan: ScanOptions, column: Column, weights: Ints | None, name: str | None) -> Counts:
    return summarize_column(column, weights, scan.range, scan.max_cells, name)
