"""One change in one column, and its sentence."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..values.labels import counted, exact_label, label, printable, told_apart
from ..values.types import INSTANTS, ColumnType, Number

Kind = Literal["values", "missing", "infinite", "type", "added", "removed", "rows"]

MOST_VALUES = 100  # that a change lists; a set of codes may have thousands
_NAMED_VALUES = 3  # that a sentence names
_VALUE_WIDTH = 40  # characters of a value in a sentence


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


@dataclass(frozen=True, repr=False)
class Change:
    """One way in which a column differs from before. ``str(change)`` says it in a sentence.

    Attributes
    ----------
    kind : {"values", "missing", "infinite", "type", "added", "removed", "rows"}
    before, after
        For "values", shares of the rows that have a finite value or text. For "missing" and
        "infinite", shares of all rows. For "type", the types' names. For "rows", the usual
        number of rows and this period's. Otherwise None.
    evidence : float
        The strength, in nats. It is infinite for a change that chance cannot cause.

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import profile
    >>> old, new = [1, 2, 3, 4] * 1000, [1, 2, 3, 4] * 990 + [-9999] * 40
    >>> comparison = profile(pa.table({"x": old})).compare(profile(pa.table({"x": new})))
    >>> print(comparison.changes["x"][0])
    -9999 went from no rows to 1.0%
    """

    kind: Kind
    before: Any = None
    after: Any = None
    evidence: float = field(default=float("inf"), compare=False)
    interval: Interval | None = None
    text: ValueSet = _NO_VALUES
    former_text: ValueSet = _NO_VALUES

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
        """For text, up to 100 of the values whose share moved, the commonest first."""
        return list(self.text.commonest)

    @property
    def replaced(self) -> list[str]:
        """For text values that are new, up to 100 of those that went at the same time."""
        return list(self.former_text.commonest)

    def __repr__(self) -> str:
        return f"<Change: {self}>"

    def __str__(self) -> str:
        if self.kind == "added":
            return "the column was added"
        if self.kind == "removed":
            return "the column was removed"
        if self.kind == "type":
            return f"the type went from {self.before} to {self.after}"
        if self.kind == "rows":
            found = counted(self.after, "row") if self.after else "no rows"
            return f"{found}, where {self.before:,} are usual"
        before, after = _share_labels(self.before, self.after)
        sentence = f"{self._subject()} went from {before} to {after}"
        if self.former_text.size:
            sentence += f", in place of {_name_values(self.former_text)}"
        return sentence

    def _subject(self) -> str:
        if self.kind != "values":
            return f"{self.kind} values"
        if self.interval is None:
            return _name_values(self.text)
        return _name_interval(self.interval)


def strongest_first(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: -change.evidence)


def _name_interval(interval: Interval) -> str:
    low, high, column_type = interval
    if low == high:
        return label(low, column_type)
    ends = [label(end, column_type) for end in (low, high)]
    if ends[0] == ends[1]:
        ends = [exact_label(end, column_type) for end in (low, high)]
    noun = "times" if column_type.kind in (*INSTANTS, "time") else "values"
    return f"{noun} between {ends[0]} and {ends[1]}"


def _name_values(text: ValueSet) -> str:
    shown = told_apart(text.commonest, _VALUE_WIDTH)[:_NAMED_VALUES]
    names = [f"'{printable(value)}'" for value in shown]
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
