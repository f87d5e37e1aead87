"""A column's figures as text, with digits enough to tell its values apart."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

from ...tables.column_stats import SHARES, ColumnStats
from ...values.labels import LEAST_DIGITS, digits_for, figure_label, label, rounded, rounded_label
from ...values.types import ColumnType, Number

QUANTILES = ("min", "1%", "5%", "25%", "median", "75%", "95%", "99%", "max")  # at `SHARES`
_SURE_DIGITS = 14  # Later digits may be the noise of an interpolation.
_SPARE_DIGITS = 3  # A figure that needs only so many digits more is given whole.


def all_figures(column: ColumnStats) -> dict[str, str]:
    digits = _digits_of(column)
    return _moment_figures(column, digits) | _quantile_figures(column, digits)


def quantile_figures(column: ColumnStats) -> dict[str, str]:
    return _quantile_figures(column, _digits_of(column))


def _quantile_figures(column: ColumnStats, digits: int) -> dict[str, str]:
    """None lies beyond the true extremes. One that rounded cells leave in doubt has a tilde."""
    if not column.n:
        return dict.fromkeys(QUANTILES, "")
    values, bounds = column.quantiles.values, column.quantiles.bounds
    least, *_, greatest = column.order_statistics
    low, high = _inward(least, digits, ROUND_CEILING), _inward(greatest, digits, ROUND_FLOOR)
    if low > high:
        low, high = least, greatest

    def shown(value: Number) -> str:
        value = low if value == least else high if value == greatest else _figure(value, digits)
        return figure_label(min(max(value, low), high), column.type)

    inner = [
        "~" * (shown(below) != shown(above)) + shown(value)
        for value, (below, above) in zip(values, bounds, strict=True)
    ]
    return dict(zip(QUANTILES, [shown(least), *inner, shown(greatest)], strict=True))


def _moment_figures(column: ColumnStats, mean_digits: int) -> dict[str, str]:
    digits = {"mean": mean_digits, "std": LEAST_DIGITS}
    return {
        name: _moment(*moment, digits[name]) if moment and abs(moment[0]) < math.inf else ""
        for name, moment in zip(digits, column.typed_moments(), strict=True)
    }


def _digits_of(column: ColumnStats) -> int:
    """The middle half of the rows chooses, unless two figures that differ would look alike."""
    if not column.n:
        return 0
    least, *_, greatest = column.order_statistics
    figures = [least, *column.quantiles.values, greatest]
    digits = digits_for(figures[SHARES.index(0.25) : SHARES.index(0.75) + 1])
    distinct = len({rounded(value, _SURE_DIGITS) for value in figures})
    while len({rounded(value, digits) for value in figures}) < distinct:
        digits += 1
    return digits


def _figure(value: Number, digits: int) -> Number:
    longer = rounded(value, digits + _SPARE_DIGITS)
    return longer if longer == rounded(value, _SURE_DIGITS) else rounded(value, digits)


def _inward(extreme: Number, digits: int, rounding: str) -> Number:
    """What stands for an extreme. `rounding` moves it only towards the other values."""
    if extreme == rounded(extreme, digits + _SPARE_DIGITS):
        return extreme
    short, nearest = rounded(extreme, digits, rounding), rounded(extreme, digits)
    # The float32 that was written as 0.1 is better shown as 0.100000002 than as 0.100001.
    is_noise = short != nearest and nearest == rounded(extreme, digits + 1)
    return rounded(extreme, digits + _SPARE_DIGITS, rounding) if is_noise else short


def _moment(value: Number, column_type: ColumnType, digits: int) -> str:
    """A long time is given to the second."""
    if column_type.unit is None:
        return rounded_label(value, column_type, digits)
    second = 10**9 // column_type.tick
    is_long = abs(value) > 1000 * second
    return label(math.trunc(Fraction(value) / second) * second if is_long else value, column_type)
