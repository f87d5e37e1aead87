"""Weights: whole numbers that count rows, or real numbers of which only the ratios matter."""

from typing import Any, Literal, get_args

import numpy as np

from ..kernels.weights_and_keys import zeros_and_gaps
from .columns import Column, UnbinnableError, missing, read_column, with_gaps
from .types import Plain

Weighting = Literal["auto", "frequency", "sampling"]

# A few weights are looked at first, because that is enough to see that most real ones are real.
_FIRST_LOOK = 64
_ADVICE = "Leave weighting out, or set it to 'sampling'."


def check_weighting(weighting: str, weights: Any) -> None:
    if not isinstance(weighting, str) or weighting not in get_args(Weighting):
        known = ", ".join(map(repr, get_args(Weighting)))
        raise ValueError(f"Unknown weighting {weighting!r}. Use one of {known}.")
    if weighting == "sampling" and weights is None:
        raise ValueError("weighting='sampling' needs weights. Give them, or leave weighting out.")


def describe_weights(name: object) -> str:
    return "The weights" if name is None else f"The weights of column {name!r}"


def weigh(
    column: Column, weights: Any, weighting: str, name: object, obstacle: str = ""
) -> tuple[Column, Plain, bool]:
    """The column, missing where its weight is, and int64 frequencies or float64 sampling weights.

    A row without a weight counts as one missing row. Also tells if a sampling weight may be 0.
    An `obstacle` says why the call takes only frequencies.
    """
    subject = describe_weights(name)
    read = _numbers(weights, len(column.values), subject)
    values = read.values
    gaps, has_zero, has_gap = None, True, read.valid is not None
    if values.dtype.kind == "f":
        has_zero, has_gap = zeros_and_gaps(np.ascontiguousarray(values).view(np.int64))
    if has_gap:
        gaps = missing(read)
        column, values = with_gaps(column, ~gaps), np.where(gaps, 0, values)
        if np.isinf(values).any():
            raise ValueError(f"{subject} hold an infinite value. Drop those rows, or make it NaN.")
    flaw = None if weighting == "sampling" else _why_not_counts(values)
    if flaw and weighting == "frequency":
        advice = f"Sampling weights take two passes, but {obstacle}" if obstacle else _ADVICE
        raise ValueError(
            f"{subject} hold {flaw}. Frequency weights count rows, so they are whole numbers from "
            f"0 up. {advice}"
        )
    if flaw or weighting == "sampling":
        return column, np.ascontiguousarray(values, np.float64), has_zero or has_gap
    with np.errstate(over="ignore"):
        total = values.sum(dtype=np.float64)
    if total >= 2**62:
        raise ValueError(
            f"{subject} add up to 2**62 or more. Scale them down, or pass weighting='sampling' if "
            "only their ratios matter."
        )
    if gaps is not None:
        values[gaps] = 1
    return column, np.ascontiguousarray(values, np.int64), False


def _numbers(weights: Any, rows: int, subject: str) -> Column:
    try:
        read = read_column(weights)
    except UnbinnableError as error:
        raise TypeError(f"{subject} hold {error.holds}. Weights are numbers.") from None
    if read.type.unit:
        raise TypeError(f"{subject} are of type {read.type}. Weights are numbers.")
    if len(read.values) != rows:
        raise ValueError(
            f"{subject} number {len(read.values)}, for {rows} rows. Give one for each row."
        )
    return read


def _why_not_counts(values: Plain) -> str | None:
    for some in (values[:_FIRST_LOOK], values):
        if (least := some.min(initial=0)) < 0:
            return f"the negative value {least}"
        if values.dtype.kind == "f" and (fractional := some != np.floor(some)).any():
            return f"the fractional value {some[fractional.argmax()]}"
    return None
