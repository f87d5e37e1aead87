"""One change in one column, and its sentence."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..values.labels import counted, label, printable, spelt_out, told_apart, whole_label
from ..values.types import INSTANTS, ColumnType, Number

Kind = Literal[
    "values",
    "missing",
    "infinite",
    "type",
    "added",
    "removed",
    "rows",
    "repeats",
    "distinct",
    "hours",
    "copy",
    "undated",
    "lost",
    "files",
    "stale",
    "shapes",
    "lengths",
    "commonest",
]
# These kinds tell of a set of rows whose share of the rows with a value has moved.
MOVES = ("values", "shapes", "lengths", "commonest")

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

    kind: Kind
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
        sentence = _SENTENCES.get(self.kind, _share_sentence)(self)
        return sentence if self.since is None else f"{sentence}, since {printable(str(self.since))}"


def strongest_first(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: -change.evidence)


def _share_sentence(change: Change) -> str:
    before, after = _share_labels(change.before, change.after)
    sentence = f"{_subject(change)} went from {before} to {after}"
    if change.former_text.size:
        sentence += f", in place of {_name_values(change.former_text)}"
    if change.kind == "undated":
        sentence += f" of the new rows; the table has {change.rows:,}"
    return sentence


def _subject(change: Change) -> str:
    if change.kind == "undated":
        return "rows with no usable date"
    if change.interval is not None and change.kind == "hours":
        return f"the time of day from {change.low:%H:%M} to {change.high:%H:%M}"
    if change.kind == "shapes":
        return f"values shaped like {_name_values(change.text)}"
    if change.kind == "commonest":
        named = f", now {_name_values(change.text)}," if change.text.size else ""
        return f"the share of the commonest value{named}"
    if change.kind == "lengths":
        lengths = dict.fromkeys(f"{end:,}" for end in (change.low, change.high))
        return f"values of {' to '.join(lengths)} character{'s' * (change.high != 1)}"
    if change.interval is not None:
        return _name_interval(change.interval)
    return _name_values(change.text) if change.kind == "values" else f"{change.kind} values"


def _type_sentence(change: Change) -> str:
    word = f", because of {_name_values(change.text)}" if change.text.size else ""
    return f"the type went from {change.before} to {change.after}{word}"


def _rows(number: int) -> str:
    return counted(number, "row") if number else "no rows"


_SENTENCES: dict[str, Callable[[Change], str]] = {
    "added": lambda _: "the column was added",
    "removed": lambda _: "the column was removed",
    "type": _type_sentence,
    "rows": lambda c: f"{_rows(c.after)}, where {c.before:,} are usual",
    "lost": lambda c: f"{_rows(c.after)}, where it had {c.before:,}",
    "repeats": lambda c: (
        f"{counted(c.after, 'repeat')} among {c.rows:,} rows, where values usually differ"
    ),
    "distinct": lambda c: (
        f"{c.after:,} distinct values in {c.rows:,} rows, where {c.before:,} or more are usual"
    ),
    "copy": lambda c: f"its {c.rows:,} rows are a copy of {printable(str(c.before))}",
    "files": lambda c: f"the newest files were left out: {_name_values(c.text)}",
    "stale": lambda _: "no rows have come since, though later periods are over",
}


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
    shown = told_apart(text.commonest, _VALUE_WIDTH)[:_NAMED_VALUES]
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
