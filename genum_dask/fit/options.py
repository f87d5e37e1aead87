"""The options of a fit, checked before any data is read."""

import datetime
import math
import numbers
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..count.scan_options import check_count
from ..values.types import NULL, ColumnType, Number
from .criteria import CRITERIA, Criterion

FitMethod = Literal["genum", "enum", "nml", "bayesian_blocks", "rmg", "taut_string"]
Epsilon = Literal["auto"] | float | np.number[Any] | datetime.timedelta | np.timedelta64 | None
Scale = Literal["auto", "linear", "log"]
MaxBins = Literal["auto"] | int | np.integer[Any] | None
Search = Literal["greedy", "optimal"]


@dataclass(frozen=True)
class FitOptions:
    method: str = "genum"
    epsilon: Any = "auto"
    scale: str = "auto"
    max_bins: MaxBins = "auto"
    search: str = "greedy"

    def __post_init__(self) -> None:
        _check_choice("method", self.method, tuple(CRITERIA))
        _check_choice("scale", self.scale, ("auto", "linear", "log"))
        _check_choice("search", self.search, ("greedy", "optimal"))
        if not _is_automatic(self.max_bins):
            check_count("max_bins", self.max_bins, 1, "'auto' or None")
        if not _is_automatic(self.epsilon):
            _check_epsilon(self.epsilon)
            if not self.criterion.on_grid:
                raise ValueError(
                    f"epsilon has no meaning for method={self.method!r}, which takes its cuts "
                    "from the data and has no grid. Leave epsilon out."
                )
        if self.search == "optimal" and self.criterion.cuts == "string":
            raise ValueError("The taut string has no search to choose. Leave search out.")
        if self.scale == "log" and self.criterion.cuts != "granular":
            raise ValueError(
                f"scale='log' has no meaning for method={self.method!r}: only 'genum' chooses "
                "among grids. Leave scale out."
            )

    @property
    def criterion(self) -> Criterion:
        return CRITERIA[self.method]

    @property
    def bin_limit(self) -> int | None:
        return None if self.max_bins in (None, "auto") else int(self.max_bins)  # type: ignore[arg-type]

    def step_for(self, column_type: ColumnType) -> Number | str | None:
        """`epsilon` in the column's plain unit."""
        if _is_automatic(self.epsilon):
            return self.epsilon if self.criterion.on_grid else None  # type: ignore[no-any-return]
        if not _is_duration(self.epsilon):
            return float(self.epsilon)
        if column_type.unit is None and column_type != NULL:
            raise TypeError(
                f"epsilon is a duration, but the column is of type {column_type}. Give a number."
            )
        return _nanoseconds(self.epsilon) / column_type.tick


def _check_choice(argument: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"Unknown {argument} {value!r}. Use one of {', '.join(map(repr, choices))}."
        )


def _check_epsilon(epsilon: Any) -> None:
    message = (
        "epsilon must be a positive, finite number (or a duration, for dates and times), "
        f"'auto' or None, but is {epsilon!r}."
    )
    if _is_duration(epsilon):
        size: float = _nanoseconds(epsilon)
    elif isinstance(epsilon, numbers.Real) and not isinstance(epsilon, bool):
        size = float(epsilon)
    else:
        raise (ValueError if isinstance(epsilon, str) else TypeError)(message)
    if not 0 < size < math.inf:
        raise ValueError(message)


def _is_automatic(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value == "auto")


def _is_duration(value: Any) -> bool:
    return isinstance(value, datetime.timedelta | np.timedelta64)


def _nanoseconds(duration: Any) -> Number:
    return ColumnType("duration", "ns").measure(duration, "epsilon")
