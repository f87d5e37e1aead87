"""Any in-memory column, turned into plain values and a type."""

import decimal
import difflib
import json
import numbers
import sys
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..kernels.jit import Ints
from .arrow_text import decoded, is_text
from .quantities import with_numpy_mask
from .types import FLOAT, INT_MAX, NANOSECONDS, NULL, ColumnType, Plain

# 4 MB a column stays in the outer cache. With 2**17 rows, the Python between kernels costs a third.
STREAM_ROWS = 2**19
_TEXT_ADVICE = (
    "Convert it to numbers or dates first, for example with to_numeric or to_datetime. If Dask "
    "made it text, read it with dtype_backend='pyarrow' or turn 'dataframe.convert-string' off."
)


class UnbinnableError(TypeError):
    """A column whose values have no order and distance."""

    def __init__(self, holds: str, advice: str, name: object = None) -> None:
        super().__init__(holds, advice, name)
        self.holds, self.advice, self.name = holds, advice, name

    def __str__(self) -> str:
        return f"{describe(self.name)} holds {self.holds}, which cannot be binned. {self.advice}"


class Column(NamedTuple):
    """Flat values. Floats are NaN where missing; for other types `valid` is False there."""

    values: Plain
    type: ColumnType
    valid: NDArray[np.bool_] | None = None

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + (0 if self.valid is None else self.valid.nbytes)

    def take(self, rows: slice | Ints) -> "Column":
        valid = None if self.valid is None else self.valid[rows]
        return type(self)(self.values[rows], self.type, valid)


class FiniteColumn(Column):
    """Instants from a format that has no infinity, so that the farthest one is an instant too."""


def describe(name: object) -> str:
    return "The data" if name is None else f"Column {name!r}"


def no_such_column(name: str, names: list[str]) -> str:
    folded = {other.casefold(): other for other in names}
    near = [folded[match] for match in difflib.get_close_matches(name.casefold(), folded)]
    if near:
        return f"There is no column {name!r}. Did you mean {' or '.join(map(repr, near))}?"
    listed = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
    return f"There is no column {name!r}. The columns are: {listed or 'none'}."


def name_of(data: Any) -> str | None:
    # A Dask Array's name is a key of its graph.
    name = None if hasattr(type(data), "numblocks") else getattr(data, "name", None)
    return None if name is None or name == "" else str(name)


def reject_tables(data: Any) -> None:
    if hasattr(type(data), "columns") and getattr(data, "ndim", 2) != 1:
        names = list(getattr(data, "column_names", None) or data.columns)
    elif hasattr(data, "data_vars"):
        names = list(data.data_vars)
    else:
        return
    raise TypeError(
        f"Expected one column, but got a whole {type(data).__name__}. Select one, as in "
        f"data[{(names[0] if names else 'x')!r}], or use genum_dask.profile(data) for all of them."
    )


def read_column(data: Any, name: object = None) -> Column:
    """Read NumPy, pandas, Arrow, Polars or xarray data, or a sequence."""
    try:
        return _read(data)
    except UnbinnableError as error:
        raise UnbinnableError(error.holds, error.advice, name) from None


def missing(column: Column) -> NDArray[np.bool_]:
    return column.values != column.values if column.valid is None else ~column.valid


def has_values(column: Column) -> bool:
    """The first row is tried alone, as it mostly spares a pass."""
    return not (missing(column.take(slice(1))).all() and missing(column).all())


def with_gaps(column: Column, present: NDArray[np.bool_]) -> Column:
    """The column, missing also where it is not `present`."""
    valid = present if column.valid is None else present & column.valid
    return type(column)(*_with_gaps(column.values, column.type, valid))


def polars_to_arrow(series: Any) -> pa.Array:
    """Arrow has no integers of 128 bits."""
    polars = sys.modules["polars"]
    if str(series.dtype) in ("Int128", "UInt128"):
        narrow = (series.cast(kind, strict=False) for kind in (polars.Int64, polars.UInt64))
        whole = (cast for cast in narrow if cast.null_count() == series.null_count())
        series = next(whole, series.cast(polars.Float64))
    elif isinstance(series.dtype, polars.Struct) and series.dtype.fields:
        fields = series.struct.unnest()
        arrays = [polars_to_arrow(field) for field in fields]
        return pa.StructArray.from_arrays(arrays, fields.columns, mask=series.is_null().to_arrow())
    elif "Int128" in str(series.dtype):
        series = series.cast(polars.List(polars.Float64))
    return series.to_arrow()


def period_starts(ordinals: pa.Array | pa.ChunkedArray, description: bytes) -> pa.Array:
    """The first instants of pandas periods, from Arrow's description of their type."""
    from pandas import PeriodIndex

    numbers = ordinals.fill_null(-INT_MAX - 1).to_numpy()
    periods = PeriodIndex.from_ordinals(numbers, freq=json.loads(description)["freq"])
    return pa.array(periods.to_timestamp())


def _read(data: Any) -> Column:
    if isinstance(data, Column):
        return data
    if isinstance(data, pa.Array | pa.ChunkedArray):
        return _from_arrow(data)
    if isinstance(data := with_numpy_mask(data), np.ma.MaskedArray):
        return _from_masked(data)
    if isinstance(data, np.ndarray):
        return _from_numpy(np.asarray(data).ravel())
    if isinstance(data, str | bytes):
        raise UnbinnableError("text", "To read files, use genum_dask.open_table(path)[name].")
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(
        data, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray
    ):
        return _from_pandas(data, pandas)
    return _from_any_library(data)


def _from_any_library(data: Any) -> Column:
    if type(data).__module__.startswith("polars"):
        return _from_arrow(polars_to_arrow(data))
    if hasattr(data, "to_arrow"):
        return _from_arrow(data.to_arrow())
    if hasattr(data, "__array__"):
        return _read(np.asanyarray(getattr(data, "data", data) if hasattr(data, "dims") else data))
    if hasattr(data, "__iter__") and not isinstance(data, dict):
        return _from_objects(list(data))
    raise TypeError(
        f"Expected a column of values, but got {type(data).__name__}. Pass a Dask Series or "
        "Array, a NumPy, pandas, Arrow or Polars column, or a list."
    )


def _from_pandas(data: Any, pandas: Any) -> Column:
    if isinstance(data.dtype, np.dtype | pandas.SparseDtype):
        return _from_numpy(np.asarray(data))
    if isinstance(data.dtype, pandas.PeriodDtype):
        return _from_numpy(np.asarray(pandas.PeriodIndex(data).to_timestamp()))
    if isinstance(data.dtype, pandas.CategoricalDtype):
        labels = pandas.Categorical(data)
        # Dask stands in a text label for categories that it does not know yet.
        if list(labels.categories[:1]) == ["__UNKNOWN_CATEGORIES__"] or not labels.categories.size:
            return Column(np.full(len(labels), np.nan), NULL)
        values, column_type, _ = _read(labels.categories)
        return _with_gaps(values[labels.codes], column_type, labels.codes >= 0)
    return _from_arrow(pa.array(data))


def _from_masked(data: np.ma.MaskedArray[Any, Any]) -> Column:
    shown = ~np.ma.getmaskarray(data).ravel()
    if data.dtype == object:
        return _from_objects(np.where(shown, data.data.ravel(), np.array(None)))
    values, column_type, valid = _from_numpy(data.data.ravel())
    return _with_gaps(values, column_type, shown if valid is None else shown & valid)


def _with_gaps(values: Plain, column_type: ColumnType, valid: NDArray[np.bool_]) -> Column:
    if values.dtype.kind == "f":
        return Column(np.where(valid, values, np.nan), column_type)
    return Column(values, column_type, valid)


def _from_numpy(values: NDArray[Any]) -> Column:
    kind = values.dtype.kind
    if kind == "f":
        # Long doubles may overflow, and signalling NaNs are invalid.
        with np.errstate(over="ignore", invalid="ignore"):
            return Column(values.astype(np.float64, copy=False), FLOAT)
    if kind == "u" and values.itemsize == 8:
        return Column(values.astype(np.uint64, copy=False), ColumnType("uint"))
    if kind in "biu":
        return Column(
            values.astype(np.int64, copy=False), ColumnType("bool" if kind == "b" else "int")
        )
    if kind in "Mm":
        return _from_numpy_times(values)
    if kind == "O":
        return _from_objects(values)
    if kind == "c":
        raise UnbinnableError("complex numbers", "Take their real part or their magnitude.")
    if kind == "V":
        raise UnbinnableError("records", "Select one field.")
    raise UnbinnableError("text", _TEXT_ADVICE)


def _from_numpy_times(values: NDArray[Any]) -> Column:
    kind, unit = values.dtype.kind, np.datetime_data(values.dtype)[0]
    if kind == "m" and unit in ("Y", "M"):
        raise UnbinnableError("months or years of no fixed length", "Cast it to integers.")
    if kind == "M" and unit in ("Y", "M", "W", "D"):
        column_type = ColumnType("date", "D")
    else:
        if unit == "D" or unit not in NANOSECONDS:
            unit = "ns" if unit in ("ps", "fs", "as") else "s"
        column_type = ColumnType("timestamp" if kind == "M" else "duration", unit)
    ticks = values.astype(f"{kind}8[{column_type.unit}]", copy=False).view(np.int64)
    return Column(ticks, column_type, ticks >= -INT_MAX)


def _from_objects(items: Any) -> Column:
    from pandas import isna

    items = np.fromiter(items, object, len(items))
    valid = ~isna(items)
    present = items[valid]
    classes = set(map(type, present))
    if not classes:
        return Column(np.full(len(items), np.nan), NULL)
    numeric = {
        cls
        for cls in classes
        if issubclass(cls, numbers.Number | np.bool_) and cls is not np.timedelta64
    }
    if any(issubclass(cls, complex | np.complexfloating) for cls in classes):
        return _from_numpy(np.empty(0, complex))
    if any(issubclass(cls, str | bytes) for cls in classes):
        raise UnbinnableError("text", _TEXT_ADVICE)
    if classes == numeric:
        found = _from_numpy(_number_array(present, classes))
    elif classes in ({np.datetime64}, {np.timedelta64}):
        found = _from_numpy(np.array(list(present)))
    else:
        names = " and ".join(sorted(cls.__name__ for cls in classes))
        error = UnbinnableError(f"{names} values", "Cast it to numbers, dates or times.")
        if numeric:
            raise error
        try:
            found = _from_arrow(pa.array(present))
        except pa.ArrowException:
            raise error from None
    values = np.zeros(len(items), found.values.dtype)
    values[valid] = found.values
    return _with_gaps(values, found.type, valid)


def _number_array(items: NDArray[Any], classes: set[type]) -> NDArray[Any]:
    if classes <= {bool, np.bool_}:
        return items.astype(bool)
    whole = all(issubclass(cls, numbers.Integral | np.bool_) for cls in classes)
    if classes == {decimal.Decimal}:
        whole = all(item.is_finite() and item.as_tuple().exponent >= 0 for item in items)
    if whole:
        integers = [int(item) for item in items]
        least, greatest = min(integers), max(integers)
        if least >= -INT_MAX - 1 and greatest <= INT_MAX:
            return np.array(integers, np.int64)
        if least >= 0 and greatest < 2**64:
            return np.array(integers, np.uint64)
    return items.astype(np.float64)


def _from_arrow(array: pa.Array | pa.ChunkedArray) -> Column:
    if isinstance(array, pa.ChunkedArray):
        _from_arrow(pa.nulls(0, array.type))  # This refuses a column before it is copied.
        array = decoded(array)
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    kind, types = array.type, pa.types
    if is_text(kind):
        raise UnbinnableError("text", _TEXT_ADVICE)
    if getattr(kind, "extension_name", "") == "pandas.period":
        return _from_arrow(period_starts(array.storage, kind.__arrow_ext_serialize__()))
    if types.is_dictionary(kind):
        return _from_arrow(array.dictionary_decode())
    if types.is_run_end_encoded(kind):
        return _from_arrow(pc.run_end_decode(array))
    if types.is_null(kind):
        return Column(np.full(len(array), np.nan), NULL)
    if types.is_floating(kind):
        return _from_numpy(array.to_numpy(zero_copy_only=False))
    column = _stored_values(array)
    if not array.null_count:
        return Column(column.values, column.type)
    return _with_gaps(column.values, column.type, array.is_valid().to_numpy(zero_copy_only=False))


def _stored_values(array: pa.Array) -> Column:
    """They are arbitrary where the array is null."""
    kind, types = array.type, pa.types
    if types.is_decimal(kind):
        return _from_decimals(array)
    if types.is_boolean(kind):
        return _from_numpy(array.fill_null(False).to_numpy(zero_copy_only=False))
    if types.is_integer(kind):
        return _from_numpy(_buffer(array, kind.to_pandas_dtype()))
    if types.is_date(kind):
        days = _buffer(array.cast(pa.date32(), safe=False), np.int32)
        return Column(days.astype(np.int64), ColumnType("date", "D"))
    if types.is_time(kind):
        column_type = ColumnType("time", "us")
        ticks = _buffer(array.cast(pa.time64("us"), safe=False), np.int64)
        return Column(np.minimum(ticks, column_type.limits[1]), column_type)  # 24:00 is no time.
    if types.is_timestamp(kind):
        return Column(_buffer(array, np.int64), ColumnType("timestamp", kind.unit, kind.tz))
    if types.is_duration(kind):
        return Column(_buffer(array, np.int64), ColumnType("duration", kind.unit))
    raise _refusal(kind)


def _refusal(kind: pa.DataType) -> UnbinnableError:
    name = str(kind)
    if "list" in name.partition("<")[0]:
        return UnbinnableError("lists", "Flatten or explode it first.")
    if pa.types.is_struct(kind):
        return UnbinnableError("structs", "Select one field.")
    return UnbinnableError(f"{name} values", "Cast it to numbers, dates or times.")


def _buffer(array: pa.Array, dtype: Any, words: int = 1) -> NDArray[Any]:
    """The values of a fixed-width array, without a copy; arbitrary where they are null."""
    if not len(array):
        return np.empty(0, dtype)
    stop = (array.offset + len(array)) * words
    return np.frombuffer(array.buffers()[1], dtype, stop)[array.offset * words :]


def _from_decimals(array: pa.Array) -> Column:
    """Integers at scale 0, else the nearest floats, which Arrow's own cast can miss."""
    scale = array.type.scale
    if array.type.bit_width == 128 and 0 <= scale <= 22:
        low, high = _buffer(array, np.int64, 2).reshape(-1, 2).T
        exact = high == low >> 63
        if scale:
            exact &= (low > -(2**53)) & (low < 2**53)
        if (exact | array.is_null().to_numpy(zero_copy_only=False)).all():
            return _from_numpy(low / 10.0**scale if scale else low)
    if scale > 0:
        return _from_arrow(array.cast(pa.string()).cast(pa.float64()))
    return _from_objects(array.to_pylist())
