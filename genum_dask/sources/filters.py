"""Row filters: PyArrow's lists of tuples, or the command's `--where`. Nothing is evaluated."""

import datetime
import decimal
import functools
import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Mask
from ..values.arrow_text import as_text, decoded
from ..values.columns import Column, UnbinnableError, missing, read_column
from ..values.reasons import RefusedError
from ..values.types import ColumnType, Number

_ORDER = {"<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"}
_OPERATORS = ("==", "!=", *_ORDER, "in", "not in", "is", "is not")
_QUOTED = r"""'[^']*'|"[^"]*"|`[^`]*`"""
_VALUE = rf"""{_QUOTED}|[^\s'"`=<>!(),\[\]][^'"`=<>!(),\[\]]*?"""
_WHERE = re.compile(
    rf"\s*({_QUOTED}|[^=<>!]+?)\s*(==|!=|<>|<=|>=|=|<|>|(?<=\s)(?:not\s+in|in|is\s+not|is)\b)"
    r"\s*(.+?)\s*",
    re.IGNORECASE,
)


class Condition(NamedTuple):
    """Values are those that JSON can hold. Text is read in the type of the column that it meets."""

    column: str
    operator: str
    value: Any


# A row passes if it meets all the conditions of any one of these tuples.
Filters = tuple[tuple[Condition, ...], ...]


def check_filters(filters: Any) -> Filters:
    advice = "Give filters as a list of (column, operator, value), or a list of such lists."
    if filters is None:
        return ()
    if not isinstance(filters, list | tuple) or not all(
        isinstance(item, list | tuple) and item for item in filters
    ):
        raise TypeError(f"Cannot use the filters {filters!r}. {advice}")
    checked = []
    for conjunction in [filters] if filters and isinstance(filters[0][0], str) else filters:
        if not all(isinstance(item, list | tuple) and len(item) == 3 for item in conjunction):
            raise TypeError(f"Cannot use the filters {filters!r}. {advice}")
        checked.append(tuple(_condition(*item) for item in conjunction))
    return tuple(checked)


def both(first: Filters, second: Filters) -> Filters:
    """The filters that a row passes if it passes these two."""
    if not first or not second or first == second:
        return first or second
    return tuple((*ours, *theirs) for ours in first for theirs in second)


def parse_where(text: str) -> tuple[str, str, Any]:
    def unquoted(word: str) -> str:
        return word[1:-1] if re.fullmatch(_QUOTED, word) else word

    if match := _WHERE.fullmatch(text):
        name, sign, value = unquoted(match[1]), " ".join(match[2].lower().split()), match[3]
        listed = re.sub(r"^[(\[]\s*|\s*[)\]]$", "", value)
        joined = re.search(r"(?i)\s(and|or)\s", re.sub(_QUOTED, "", value))
        if sign.startswith("is") and value.lower() in ("null", "none"):
            return name, sign, None
        if sign.endswith("in") and re.fullmatch(rf"({_VALUE})(\s*,\s*({_VALUE}))*", listed):
            items = re.findall(rf"({_VALUE})\s*(?:,|$)", listed)
            return name, sign, list(map(unquoted, items))
        if not sign[0].isalpha() and re.fullmatch(_VALUE, value) and not joined:
            return name, sign.replace("<>", "!="), unquoted(value)
    raise ValueError(
        f'Cannot read --where {text!r}. Write COLUMN OPERATOR VALUE, such as "day >= 2026-01-01", '
        '"shop in (north, \'far south\')" or "price is not null". Repeat --where to add more.'
    )


def describe_filters(filters: Filters) -> str:
    def spelt(value: Any) -> str:
        if isinstance(value, tuple):
            return f"({', '.join(map(spelt, value))})"
        return "null" if value is None else str(value)

    return " or ".join(
        " and ".join(f"{name} {sign} {spelt(value)}" for name, sign, value in conjunction)
        for conjunction in filters
    )


def filter_columns(filters: Filters) -> list[str]:
    return list(dict.fromkeys(item.column for conjunction in filters for item in conjunction))


def find(columns: Mapping[str, Any], name: str) -> Any:
    """The column of this name or, failing that, of this name in another case."""
    if name in columns:
        return columns[name]
    folded = name.casefold()
    return next((data for other, data in columns.items() if other.casefold() == folded), None)


def passing(filters: Filters, columns: Mapping[str, Any], rows: int) -> Mask:
    """A column that is absent is missing in every row."""

    def meets(condition: Condition) -> Mask:
        data = find(columns, condition.column)
        return _meets(condition, pa.nulls(rows) if data is None else data)

    masks = (functools.reduce(operator.and_, map(meets, conjunction)) for conjunction in filters)
    return functools.reduce(operator.or_, masks)


def may_pass(filters: Filters, bounds: Mapping[str, pa.Array]) -> bool:
    """Whether a row might pass, given for some columns the one value or the least and greatest."""

    def may_meet(condition: Condition) -> bool:
        name, sign, value = condition
        ends = find(bounds, name)
        if ends is None:
            return True
        if len(ends) == 1:
            return bool(_meets(condition, ends)[0])
        if missing_end(ends) or sign not in (*_ORDER, "==", "in"):
            return True
        if sign in _ORDER:
            return bool(_meets(condition, ends).any())
        return any(
            item is None
            or (
                _meets(Condition(name, "<=", item), ends)[0]
                and _meets(Condition(name, ">=", item), ends)[1]
            )
            for item in (value if sign == "in" else [value])
        )

    def missing_end(ends: pa.Array) -> bool:
        return bool(pc.any(pc.is_null(ends, nan_is_null=True)).as_py())

    return not filters or any(all(map(may_meet, conjunction)) for conjunction in filters)


def _condition(name: Any, sign: Any, value: Any) -> Condition:
    sign = "==" if sign == "=" else sign
    if sign not in _OPERATORS:
        raise ValueError(f"Unknown filter operator {sign!r}. Use one of {', '.join(_OPERATORS)}.")
    many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    if many != sign.endswith("in"):
        takes = "one value" if many else "a list of values"
        raise TypeError(f"The filter on {name!r}: {sign!r} takes {takes}, but got {value!r}.")
    plain = tuple(sorted(map(_plain, value), key=str)) if many else _plain(value)
    if (plain is None) != sign.startswith("is"):
        raise ValueError(f"The filter on {name!r}: 'is' and 'is not' go with None, and only they.")
    return Condition(str(name), sign, plain)


def _plain(value: Any) -> Any:
    value = value.as_py() if isinstance(value, pa.Scalar) else value
    if value is None or value != value:
        return None
    if isinstance(value, datetime.timedelta | np.timedelta64):
        import pandas as pd

        return str(pd.Timedelta(value))
    if isinstance(value, datetime.date | datetime.time | np.datetime64 | decimal.Decimal):
        return str(value)
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | int | float):
        raise TypeError(f"A filter takes numbers, text, dates and times, but got {value!r}.")
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _meets(condition: Condition, data: Any) -> Mask:
    """As in PyArrow, a missing value meets no comparison, and is "not in" any list without None."""
    name, sign, value = condition
    try:
        if (text := as_text(data)) is not None:
            gaps, compare = _text_test(decoded(text))
        else:
            gaps, compare = _number_test(read_column(data, name), _stored_float(data))
        if sign.startswith("is"):
            return gaps if sign == "is" else ~gaps
        if gaps.all():  # Such a column may be of any type.
            hits = ~gaps
        elif sign in _ORDER:
            hits = compare(sign, value) & ~gaps
        else:
            items = value if sign.endswith("in") else [value]
            hits = compare("in", [item for item in items if item is not None]) & ~gaps
    except UnbinnableError as error:
        raise RefusedError(f"Cannot filter on {name!r}, which holds {error.holds}.") from None
    except TypeError as error:
        raise RefusedError(f"The filter on {name!r} {str(error).strip()}") from None
    if sign == "!=":
        floats = isinstance(data, pa.Array | pa.ChunkedArray) and pa.types.is_floating(data.type)
        return ~hits & (np.asarray(data.is_valid()) if floats else ~gaps)  # NaN differs from all.
    if sign.endswith("in") and None in value:
        hits = hits | gaps
    return ~hits if sign == "not in" else hits


def _text_test(text: pa.ChunkedArray) -> tuple[Mask, Callable[[str, Any], Mask]]:
    def compare(sign: str, value: Any) -> Mask:
        items = value if sign == "in" else [value]
        if odd := [item for item in items if not isinstance(item, str)]:
            raise TypeError(f"holds {odd[0]!r}, but the column holds text. Give text.")
        if sign == "in":
            return np.asarray(pc.is_in(text, pa.array(items, text.type)))
        return np.asarray(getattr(pc, _ORDER[sign])(text, value).fill_null(False))

    return np.asarray(text.is_null()), compare


def _stored_float(data: Any) -> type[np.floating[Any]]:
    """A filter's 0.1 is the nearest value of the column's own width, as it is in NumPy."""
    if isinstance(data, pa.Array | pa.ChunkedArray):
        name = str(getattr(data.type, "value_type", data.type))
    else:
        dtype = getattr(data, "dtype", None)
        name = str(getattr(getattr(dtype, "categories", None), "dtype", dtype)).lower()
    if name in ("float16", "halffloat"):
        return np.float16
    return np.float32 if name in ("float32", "float") else np.float64


def _narrowed(number: Number, width: type[np.floating[Any]]) -> Number:
    if width is np.float64:
        return number
    limits = np.finfo(width)
    within = float(limits.smallest_subnormal) <= abs(number) <= float(limits.max)
    return float(width(number)) if within else number


def _number_test(
    column: Column, width: type[np.floating[Any]]
) -> tuple[Mask, Callable[[str, Any], Mask]]:
    values, tick = column.values, column.type.tick

    def compare(sign: str, value: Any) -> Mask:
        if sign == "in":
            numbers = [_narrowed(_measure(item, column.type), width) for item in value]
            if values.dtype.kind != "f":
                low, high = column.type.limits
                whole = (int(n) // tick for n in numbers if math.isfinite(n) and n % tick == 0)
                numbers = [n for n in whole if low <= n <= high]
            return np.isin(values, np.array(numbers, values.dtype))
        limit = _narrowed(_measure(value, column.type), width)
        if values.dtype.kind != "f" and math.isfinite(limit):
            down = sign in (">", "<=")
            limit = math.floor(limit) // tick if down else -(math.floor(-limit) // tick)
        return getattr(np, _ORDER[sign])(values, limit)  # type: ignore[no-any-return]

    return missing(column), compare


def _measure(value: Any, column_type: ColumnType) -> Number:
    if isinstance(value, str) and not column_type.unit:
        value = {"true": 1, "false": 0}.get(value.lower(), value)
        for number in (int, float):
            try:
                return number(value)
            except ValueError:
                continue
    return column_type.measure(value, "")
