"""The kinds of change in a column, each with its sentence.

Pickles name this module and `Change`, `Interval` and `ValueSet`, so those must stay here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self

from ..values.labels import counted, disambiguate, label, printable, spelt_out, whole_label
from ..values.types import INSTANTS, ColumnType, Number

MOST_VALUES = 100  # A change lists at most this many values, as a set of codes may have thousands.
_NAMED_VALUES = 3  # A sentence names this many values.
_VALUE_WIDTH = 40  # A sentence quotes this many characters of a value.
_NARROW = 1e-4  # An interval that is narrower beside its ends needs more than six digits.


class Interval(NamedTuple):
    """Plain values, with both ends included."""

    low: Number
    high: Number
    type: ColumnType


class ValueSet(NamedTuple):
    """Text values: the commonest, and how many there are in all."""

    commonest: tuple[str, ...] = ()
    size: int = 0


_NO_VALUES = ValueSet()
_KINDS: dict[str, type["Change"]] = {}


@dataclass(frozen=True, repr=False)
class Change:
    """One way in which a column differs from before. ``str(change)`` says it in a sentence.

    Attributes
    ----------
    kind : str
        "values", "missing", "infinite", "type", "added", "removed" or "repeats" (in a unique
        column). In place of "values", a private column has "shapes", "lengths" and "commonest"
        (the share of its commonest value). A timeline also has "rows", "distinct" (values), "hours"
        (of the day), "copy" (of a period), "undated" (rows), "lost" (rows), "files" (that were left
        out) and "stale".
    before, after
        For "values" and the kinds in its place, shares of the rows that have a finite value or
        text. For "missing" and "infinite", shares of all rows. For "type", the types' names. For
        "hours" and "undated", shares of the period's or the new rows. For "rows", "lost", "repeats"
        and "distinct", the usual or earlier number, and this period's. For "copy", `before` is the
        period that was copied. Otherwise None.
    evidence : float
        The strength, in nats. It is infinite for a change that chance cannot cause.
    since
        In a timeline, the first period of a change that has lasted. Otherwise None.
    where : str or None
        In a timeline, an SQL condition that selects the rows that the sentence counts. It is for
        DuckDB, and None where SQL cannot name those rows.
    spark_where : str or None
        The same for Spark SQL.
    rows : int or None
        The number of those rows.

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import profile
    >>> old, new = [1, 2, 3, 4] * 1000, [1, 2, 3, 4] * 990 + [-9999] * 40
    >>> comparison = profile(pa.table({"x": old})).compare(profile(pa.table({"x": new})))
    >>> print(comparison.changes["x"][0])
    -9999 went from no rows to 1.0%
    """

    # An incident is seen only by the run in which it happens, and not in the counts.
    is_incident: ClassVar[bool] = False
    # What happens to a period's rows as a whole explains the changes in its columns.
    explains_columns: ClassVar[bool] = False

    kind: str = field(init=False)  # Each subclass has its own.
    before: Any = None
    after: Any = None
    evidence: float = field(default=float("inf"), compare=False)
    interval: Interval | None = None
    text: ValueSet = _NO_VALUES
    former_text: ValueSet = _NO_VALUES
    since: Any = None
    where: str | None = field(default=None, compare=False)
    rows: int | None = field(default=None, compare=False)
    spark_where: str | None = field(default=None, compare=False)
    # Until its conditions are written, these are the values of its rows as SQL, if it lists them.
    literals: tuple[str, ...] = field(default=(), compare=False)

    @property
    def low(self) -> Any:
        """The least value of the interval, in the column's type. None if there is no interval."""
        if self.interval is None:
            return None
        return self.interval.type.scalar(self.interval.low)

    @property
    def high(self) -> Any:
        """The greatest value of the interval, in the column's type."""
        if self.interval is None:
            return None
        return self.interval.type.scalar(self.interval.high)

    @property
    def values(self) -> list[str]:
        """For text, up to 100 of the values or shapes whose share moved, the commonest first."""
        return list(self.text.commonest)

    @property
    def replaced(self) -> list[str]:
        """For text values that are new, up to 100 of those that went at the same time."""
        return list(self.former_text.commonest)

    def __repr__(self) -> str:
        return f"<Change: {self}>"

    def __str__(self) -> str:
        since = "" if self.since is None else f", since {printable(str(self.since))}"
        return self._sentence() + since

    def __reduce__(self) -> tuple[Any, ...]:
        """By its kind, so that no pickle names a subclass."""
        return object.__new__, (Change,), vars(self) | {"kind": self.kind}

    def __setstate__(self, state: dict[str, Any]) -> None:
        object.__setattr__(self, "__class__", _KINDS[state["kind"]])
        vars(self).update(state)

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls.kind, _KINDS[kind] = kind, cls

    def _sentence(self) -> str:
        raise NotImplementedError

    def is_like(self, other: "Change") -> bool:
        """Whether both tell of the same thing."""
        return type(self) is type(other)

    def faulty_rows(self) -> int:
        """The rows that it finds fault with."""
        return 0 if self.is_incident else self.rows or 0

    def rests_on(self, rows: int) -> bool:
        """Whether at least so many rows show it."""
        return True


def strongest_first(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: -change.evidence)


class ShareChange(Change):
    """`before` and `after` are the shares of some rows, from 0 to 1."""

    before: float
    after: float

    @property
    def is_gain(self) -> bool:
        return self.after > self.before

    def _subject(self) -> str:
        return f"{self.kind} values"

    def _sentence(self) -> str:
        before, after = _share_labels(self.before, self.after)
        sentence = f"{self._subject()} went from {before} to {after}"
        if self.former_text.size:
            sentence += f", in place of {_name_values(self.former_text)}"
        return sentence

    def rests_on(self, rows: int) -> bool:
        return not self.is_gain or (self.rows or 0) >= rows


class MissingChange(ShareChange, kind="missing"):
    def faulty_rows(self) -> int:
        return 0 if self.after < self.before else self.rows or 0


class InfiniteChange(ShareChange, kind="infinite"):
    pass


class HoursChange(ShareChange, kind="hours"):
    def _subject(self) -> str:
        return f"the time of day from {self.low:%H:%M} to {self.high:%H:%M}"


class UndatedRows(ShareChange, kind="undated"):
    is_incident = True

    def _subject(self) -> str:
        return "rows with no usable date"

    def _sentence(self) -> str:
        return f"{super()._sentence()} of the new rows; the table has {self.rows:,}"


class Shift(ShareChange):
    """Some of a column's values hold another share of the rows that have a value."""

    @classmethod
    def of(cls, other: Change) -> Self:
        """The same shift, found in what stands for the values: their shapes or their lengths."""
        return cls(**{each.name: getattr(other, each.name) for each in fields(cls) if each.init})

    @property
    def is_of_one_value(self) -> bool:
        return False

    def is_like(self, other: Change) -> bool:
        """Their values must overlap, and move the same way."""
        if not isinstance(other, type(self)) or self.is_gain != other.is_gain:
            return False
        if (ours := self.interval) and (theirs := other.interval):
            return max(ours.low, theirs.low) <= min(ours.high, theirs.high)
        return bool(set(self.values) & set(other.values))

    def mirrors(self, others: Sequence[Change], tolerance: float) -> bool:
        """Whether it has lost the share that another has gained, which is the same fault."""
        gains = (other.after - other.before for other in others if type(other) is type(self))
        lost = self.before - self.after
        return any(gain > 0 and math.isclose(gain, lost, rel_tol=tolerance) for gain in gains)

    def faulty_rows(self) -> int:
        """Where rows are lacking, those that are there are sound."""
        return 0 if self.after < self.before else self.rows or 0


class ValueShift(Shift, kind="values"):
    @property
    def is_of_one_value(self) -> bool:
        return self.low == self.high if self.interval else self.text.size == 1

    def _subject(self) -> str:
        return _name_values(self.text) if self.interval is None else _name_interval(self.interval)


class ShapeShift(Shift, kind="shapes"):
    def _subject(self) -> str:
        return f"values shaped like {_name_values(self.text)}"


class LengthShift(Shift, kind="lengths"):
    def _subject(self) -> str:
        lengths = dict.fromkeys(f"{end:,}" for end in (self.low, self.high))
        return f"values of {' to '.join(lengths)} character{'s' * (self.high != 1)}"


class CommonestShift(Shift, kind="commonest"):
    """Of a private column, whose commonest value is not known unless it is a placeholder."""

    @property
    def is_of_one_value(self) -> bool:
        return True

    def is_like(self, other: Change) -> bool:
        return type(self) is type(other)

    def _subject(self) -> str:
        named = f", now {_name_values(self.text)}," if self.text.size else ""
        return f"the share of the commonest value{named}"


class CountChange(Change):
    """`before` is the usual or the earlier number, and `after` is this one."""

    before: int
    after: int


class RowCountChange(CountChange, kind="rows"):
    explains_columns = True

    def _sentence(self) -> str:
        return f"{_rows(self.after)}, where {self.before:,} are usual"

    def faulty_rows(self) -> int:
        return 0 if self.after < self.before else self.after

    def rests_on(self, rows: int) -> bool:
        return abs(self.after - self.before) >= rows


class LostRows(CountChange, kind="lost"):
    is_incident = explains_columns = True

    def _sentence(self) -> str:
        return f"{_rows(self.after)}, where it had {self.before:,}"


class NewRepeats(CountChange, kind="repeats"):
    def _sentence(self) -> str:
        repeats = counted(self.after, "repeat")
        return f"{repeats} among {self.rows:,} rows, where values usually differ"


class FewerDistinct(CountChange, kind="distinct"):
    def _sentence(self) -> str:
        usual = f"where {self.before:,} or more are usual"
        return f"{counted(self.after, 'distinct value')} in {self.rows:,} rows, {usual}"


class SchemaChange(Change):
    """It concerns all the rows of a column."""

    def _sentence(self) -> str:
        return f"the column was {self.kind}"


class ColumnAdded(SchemaChange, kind="added"):
    pass


class ColumnRemoved(SchemaChange, kind="removed"):
    pass


class TypeChange(SchemaChange, kind="type"):
    """`before` and `after` name the types."""

    before: str
    after: str

    def _sentence(self) -> str:
        cause = f", because of {_name_values(self.text)}" if self.text.size else ""
        return f"the type went from {self.before} to {self.after}{cause}"


class CopiedPeriod(Change, kind="copy"):
    """`before` is the key of the period that was copied."""

    explains_columns = True

    def _sentence(self) -> str:
        return f"its {self.rows:,} rows are a copy of {printable(str(self.before))}"


class FilesLeftOut(Change, kind="files"):
    is_incident = True

    def _sentence(self) -> str:
        return f"the newest files were left out: {_name_values(self.text)}"


class StaleFeed(Change, kind="stale"):
    def _sentence(self) -> str:
        return "no rows have come since, though later periods are over"


def _rows(number: int) -> str:
    return counted(number, "row") if number else "no rows"


def _name_interval(interval: Interval) -> str:
    low, high, column_type = interval
    if low == high:
        return whole_label(low, column_type)
    ends = [label(end, column_type) for end in (low, high)]
    if high / 2 - low / 2 < _NARROW * max(abs(low), abs(high)):
        ends = [whole_label(end, column_type) for end in (low, high)]
    noun = "times" if column_type.kind in (*INSTANTS, "time") else "values"
    return f"{noun} between {ends[0]} and {ends[1]}"


def _name_values(text: ValueSet) -> str:
    shown = disambiguate(text.commonest, _VALUE_WIDTH)[:_NAMED_VALUES]
    names = [f"'{spelt_out(value)}'" for value in shown]
    if text.size > len(names):
        names.append(f"{text.size - len(names):,} more")
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _share_labels(before: float, after: float) -> list[str]:
    """With digits enough to tell the two shares from each other, from none and from all."""
    shares = {before, after, 0.0, 1.0}
    digits = 1
    while len({f"{share:.{digits}%}" for share in shares}) < len(shares) and digits < 12:
        digits += 1
    words = {0.0: "no rows", 1.0: "100%"}
    return [words.get(share, f"{share:.{digits}%}") for share in (before, after)]
