"""The type of a column, and the conversions between its values, plain numbers and keys.

A *plain* array is float64, int64 or uint64. Dates, times and durations are int64 ticks of a unit.
"""

import contextlib
import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels import cells
from ..kernels.jit import Ints

Plain = NDArray[Any]
Number = int | float

NANOSECONDS = {"D": 86_400 * 10**9, "s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
INT_MAX = 2**63 - 1
# From here on a float64 has no halves, so integers get edges of their own type.
WHOLE_EDGES = 2**52
NUMBERS = ("bool", "int", "uint", "float")
INSTANTS = ("date", "timestamp")
KINDS = ("null", *NUMBERS, *INSTANTS, "time", "duration")


class ColumnType(NamedTuple):
    """`kind` is one of `KINDS`. It is "uint" only where a value reaches `WHOLE_EDGES`."""

    kind: str
    unit: str | None = None
    zone: str | None = None

    def __str__(self) -> str:
        if self.kind in ("timestamp", "duration"):
            return f"{self.kind}[{self.unit}{', ' + self.zone if self.zone else ''}]"
        return self.kind

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype({"float": "f8", "null": "f8", "uint": "u8"}.get(self.kind, "i8"))

    @property
    def mode(self) -> int:
        if self.unit == "ns":
            return cells.NANOSECONDS
        return {"f": cells.FLOAT, "u": cells.UNSIGNED, "i": cells.SIGNED}[self.dtype.kind]

    @property
    def tick(self) -> int:
        """Nanoseconds in a unit; 1 for numbers."""
        return NANOSECONDS[self.unit] if self.unit else 1

    @property
    def factor(self) -> float:
        """What brings a time to microseconds, in which its cell is decided; 1 for numbers."""
        return self.tick / 1000 if self.unit else 1.0

    @property
    def family(self) -> str:
        """Types of one family can be united."""
        if self.kind in NUMBERS:
            return "float"
        return "timestamp" if self.kind == "date" else self.kind

    @property
    def infinity(self) -> int | None:
        """How DuckDB and PostgreSQL store it. In nanoseconds, that is pandas' last real instant."""
        if self.kind not in INSTANTS or self.unit == "ns":
            return None
        return 2**31 - 1 if self.kind == "date" else INT_MAX

    @property
    def limits(self) -> tuple[Number, Number]:
        """The least and the greatest plain value."""
        if self.kind == "time":
            return 0, NANOSECONDS["D"] // self.tick - 1
        if self.dtype.kind == "f":
            return float(np.finfo("f8").min), float(np.finfo("f8").max)
        if self.kind == "uint":
            return 0, 2**64 - 1
        return -INT_MAX - (self.unit is None), INT_MAX  # The least int64 stands for NaT.

    def to_keys(self, plain: Plain) -> Ints:
        return cells.to_keys(plain.flatten().view(np.int64), self.mode).reshape(plain.shape)

    def from_keys(self, keys: Ints) -> Plain:
        if self.mode == cells.FLOAT:
            keys = np.ascontiguousarray(keys)
            return np.copysign(np.abs(keys).view(np.float64), keys.view(np.float64))
        return (keys ^ cells.SIGN).view(np.uint64) if self.kind == "uint" else keys.copy()

    def present(self, plain: Plain) -> Any:
        """Plain values as users know them: an array, or a pandas index where there is a zone."""
        if self.unit is None:
            return plain
        if self.kind == "duration":
            return plain.view(f"m8[{self.unit}]")
        if self.kind == "time":
            return np.array([at.time() for at in plain.view("M8[us]").tolist()], dtype=object)
        instants = plain.view(f"M8[{self.unit}]")
        if self.zone is None:
            return instants
        import pyarrow as pa
        from pandas import DatetimeIndex

        return DatetimeIndex(pa.array(plain, pa.timestamp(self.unit, self.zone)).to_pandas())

    def shaped(self, plain: Plain, shape: tuple[int, ...]) -> Any:
        """Flat values as users know them, in this shape. With no dimension, one value."""
        shown = self.present(plain)
        if self.kind == "bool" and plain.dtype.kind != "f":
            shown = shown.astype(bool)
        if len(shape) > 1:
            return np.asarray(shown).reshape(shape)
        return shown if shape else shown[0]

    def scalar(self, value: Number) -> Any:
        """One plain value as users know it.

        pandas cannot show a zoned time outside the years 1 to 9999, so that is a datetime64 in UTC.
        """
        if self.unit is None:
            return bool(value) if self.kind == "bool" else value
        plain = np.array([value], np.int64)
        if self.zone is None:
            return self.present(plain)[0]
        with contextlib.suppress(NotImplementedError, OverflowError):
            if 1 <= (instant := self.present(plain)[0]).year <= 9999:
                return instant
        return plain.view(f"M8[{self.unit}]")[0]

    def measure(self, value: Any, argument: str) -> Number:
        """A user's value as a Python number: itself, or nanoseconds for dates and times."""
        try:
            if self.unit is not None:
                return self._nanoseconds(value)
            if isinstance(value, int | np.integer | np.bool_):
                return int(value)
            if not isinstance(value, str | bytes | np.datetime64 | np.timedelta64):
                return float(value)
        except (TypeError, ValueError):
            pass
        raise TypeError(
            f"{argument} holds {value!r}, which does not compare with a column of type {self}. "
            "Give values of the column's type."
        )

    def _nanoseconds(self, value: Any) -> int:
        import pandas as pd

        if isinstance(value, int | float | np.number) and not isinstance(value, np.timedelta64):
            raise TypeError
        if self.kind == "time":
            value = value.isoformat() if isinstance(value, datetime.time) else value
            value = datetime.time.fromisoformat(value).strftime("%H:%M:%S.%f")
        if self.kind in INSTANTS:
            value = pd.Timestamp(value)
            if value.tzinfo is None and self.zone:
                value = value.tz_localize(self.scalar(0).tzinfo)
        else:
            value = pd.Timedelta(value)
        if value is pd.NaT:
            raise ValueError
        return int(value.asm8.view(np.int64)) * NANOSECONDS[value.unit]


NULL = ColumnType("null")
FLOAT = ColumnType("float")


def unite(types: set[ColumnType], least: Number, greatest: Number) -> ColumnType:
    """The type that holds values of all `types`, given their extremes as `measure` gives them."""
    if len({column_type.family for column_type in types}) > 1:
        names = " and ".join(sorted({column_type.kind for column_type in types}))
        raise TypeError(f"it mixes {names} values. Cast its parts to one type.")
    kinds = {column_type.kind for column_type in types}
    if kinds <= set(NUMBERS):
        kind = max(kinds, key=NUMBERS.index)
        if kind == "uint" and least < 0:
            kind = "float" if greatest > INT_MAX else "int"
        return ColumnType(kind)
    finest = min(column_type.tick for column_type in types)
    # The finest unit may not reach: nanoseconds end in the year 2262.
    unit = next(
        unit
        for unit, tick in reversed(NANOSECONDS.items())
        if tick >= finest and max(-least, greatest) // tick <= INT_MAX
    )
    zones = {column_type.zone for column_type in types if column_type.kind != "date"}
    zone = "UTC" if len(zones) > 1 else next(iter(zones), None)
    return ColumnType("timestamp" if "timestamp" in kinds else kinds.pop(), unit, zone)


def convert(plain: Plain, source: ColumnType, target: ColumnType) -> Plain:
    if source.tick > target.tick:
        return plain * (source.tick // target.tick)
    if source.tick < target.tick:
        return plain // (target.tick // source.tick)
    return plain.astype(target.dtype)


def difference(plain: Plain, origin: Any) -> NDArray[np.float64]:
    """`plain - origin` for integers, subtracted exactly and only then rounded to float."""
    origin = np.asarray(origin, plain.dtype)
    above = plain >= origin
    size = (np.maximum(plain, origin).view(np.uint64)) - np.minimum(plain, origin).view(np.uint64)
    return np.where(above, 1.0, -1.0) * size


def half_widths(edges: Plain) -> NDArray[np.float64]:
    """Halves, because a whole width can overflow."""
    if edges.dtype.kind == "f":
        return np.diff(edges / 2)
    return difference(edges[1:], edges[:-1]) / 2


def encode_type(column_type: ColumnType) -> dict[str, Any]:
    return column_type._asdict()


def decode_type(record: dict[str, Any]) -> ColumnType:
    column_type = ColumnType(**record)
    if column_type.kind not in KINDS or column_type.unit not in (None, *NANOSECONDS):
        raise ValueError(f"unknown column type {record}")
    return column_type
