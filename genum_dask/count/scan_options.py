"""The options of a scan, checked before any data is read."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..values.quantities import range_in_units_of


@dataclass(frozen=True)
class ScanOptions:
    range: tuple[Any, Any] | None
    max_cells: int | None

    def __post_init__(self) -> None:
        if self.max_cells is not None:
            check_count("max_cells", self.max_cells, 2, "or None")
            object.__setattr__(self, "max_cells", int(self.max_cells))
        if self.range is not None:
            object.__setattr__(self, "range", range_in_units_of(None, self.range))
            if isinstance(self.range, str) or np.shape(self.range) != (2,):
                raise TypeError(f"range must be a pair (low, high), but is {self.range!r}.")
            object.__setattr__(self, "range", tuple(self.range))


def check_count(argument: str, value: Any, least: int, others: str) -> None:
    message = f"{argument} must be a whole number from {least} up, {others}, but is {value!r}."
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise (ValueError if isinstance(value, str) else TypeError)(message)
    if int(value) < least:
        raise ValueError(message)
