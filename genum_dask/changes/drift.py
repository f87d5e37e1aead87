"""The comparison of two profiles, column by column."""

import functools
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..count.reduction import Mapper
from ..tables.entries import Unbinned
from ..tables.origin import PrivateColumn
from ..tables.sums import with_withheld
from ..tables.table_stats import TableStats
from ..values.private import CODE
from .change import (
    Change,
    ColumnAdded,
    ColumnRemoved,
    InfiniteChange,
    MissingChange,
    NewRepeats,
    TypeChange,
    strongest_first,
)
from .column_state import TEXT, ColumnState, state_of
from .distances import TextDrift, number_distance, share_distance, text_drift
from .number_changes import common_cells, number_changes
from .private_changes import private_changes
from .repeat_changes import copies, lost_share, new_repeats
from .shares import LEAST_EVIDENCE, evidence_of
from .text_changes import common_values, text_changes

ROWS = "(rows)"  # Among the columns that have drifted, this stands for the rows as a whole.


class _ColumnDrift(NamedTuple):
    changes: list[Change]
    distance: float | None = None  # There is one if both sides are binned.
    text: TextDrift | None = None  # There is one if both sides have text counts.


@dataclass(frozen=True, repr=False)
class Drift:
    distances: dict[str, float]
    missing: dict[str, tuple[float, float]]
    added: list[str]
    removed: list[str]
    before: TableStats
    after: TableStats  # Its columns have the names that `before` has for them.
    text: dict[str, TextDrift] = field(default_factory=dict)
    with_text: bool | None = field(default=None, compare=False)
    changes: dict[str, list[Change]] = field(default_factory=dict)  # the strongest first

    @functools.cached_property
    def copies(self) -> int:
        """Above 1 where every row is there so many times."""
        return copies(self.before, self.after)

    def drifted(self, threshold: float, text: bool | None = None) -> list[str]:
        """The columns that went, or whose score is above this; and `ROWS`."""
        if not threshold >= 0:
            raise ValueError(f"The threshold must be a number from 0 to 1, but is {threshold!r}.")
        text = self.with_text if text is None else text
        for name, other in self.uncompared().items() if text else ():
            if other is None:
                raise ValueError(
                    f"Column {name!r} has no text counts in one of the profiles. Rebuild that "
                    "profile, with text."
                )
        names = [name for name in self.shared() if text is not False or name not in self.text]
        rows = 1.0 if self.copies > 1 else lost_share(self.before, self.after)
        moved = [name for name in names if self.score(name) > threshold]
        return self.removed + moved + ([ROWS] if rows > threshold else [])

    def shared(self) -> list[str]:
        """The columns of both profiles, the binned ones first."""
        held = {*self.after.columns, *self.after.others}
        return [name for name in (*self.before.columns, *self.before.others) if name in held]

    def missing_shares(self, name: str) -> tuple[float, float]:
        return _missing_share(self.before, name), _missing_share(self.after, name)

    def distance(self, name: str) -> float:
        if name in self.text:
            return self.text[name].distance
        if name in self.distances:
            return self.distances[name]
        return float(any(isinstance(change, TypeChange) for change in self.changes.get(name, ())))

    def score(self, name: str) -> float:
        """The greatest of the distance, the change in the missing share, and the new repeats."""
        score = self.distance(name)
        for change in self.changes.get(name, ()):
            if isinstance(change, MissingChange):
                rows = self.before.rows, self.after.rows
                score = max(score, share_distance(change.before, change.after, *rows))
            elif isinstance(change, NewRepeats) and change.rows:
                values = change.rows - change.after
                score = max(score, min((change.after - change.before) / values, 1.0))
        return score

    def strongest_first(self) -> list[str]:
        """The columns that changed, and then the others that were compared."""
        compared = sorted([*self.distances, *self.text], key=lambda name: -self.distance(name))
        return list(dict.fromkeys([*self.changes, *compared]))

    def uncompared(self) -> dict[str, Unbinned | None]:
        """The columns of both profiles whose values could not be compared.

        Each has the side that is in the way, or None if it is text that one side did not count.
        """
        obstacles: dict[str, Unbinned | None] = {}
        for name in self.shared():
            if name in self.text or name in self.before.columns or name in self.after.columns:
                continue
            families = {state_of(side, name).family for side in (self.before, self.after)}
            if families == {TEXT}:
                obstacles[name] = None
            elif name in self.after.text:
                obstacles[name] = self.before.others[name]
            else:
                obstacles[name] = self.after.others[name]
        return obstacles


def compare(
    before: TableStats, after: TableStats, mapper: Mapper = map, text: bool | None = None
) -> Drift:
    after = _spelt_like(after, before)
    before, after = _private_like(before, after), _private_like(after, before)
    old, new = dict.fromkeys(before.names()), dict.fromkeys(after.names())
    added = [name for name in new if name not in old]
    removed = [name for name in old if name not in new]
    shared = [name for name in old if name in new]
    compared = mapper(functools.partial(_compare_column, before, after), shared)
    columns = dict(zip(shared, compared, strict=True))
    changes: dict[str, list[Change]] = {name: [ColumnRemoved()] for name in removed}
    changes |= {name: column.changes for name, column in columns.items() if column.changes}
    changes |= {name: [ColumnAdded()] for name in added}
    distances = {name: c.distance for name, c in columns.items() if c.distance is not None}
    return Drift(
        distances,
        {name: (_missing_share(before, name), _missing_share(after, name)) for name in distances},
        added,
        removed,
        before,
        after,
        {name: column.text for name, column in columns.items() if column.text is not None},
        text,
        dict(sorted(changes.items(), key=lambda item: -item[1][0].evidence)),
    )


def _spelt_like(table: TableStats, model: TableStats) -> TableStats:
    """Names that differ only in case are one column, unless a table has both."""
    cases = Counter(name.casefold() for name in (*table.names(), *model.names()))
    wanted = {name.casefold(): name for name in model.names()}
    own = set(table.names())
    names = {
        name: wanted[folded]
        for name in own
        if cases[folded := name.casefold()] == 2 and wanted.get(folded, name) not in own
    }
    if not names:
        return table
    return replace(
        table,
        columns={names.get(name, name): column for name, column in table.columns.items()},
        others={names.get(name, name): other for name, other in table.others.items()},
        known_traits=None,
    )


def _private_like(table: TableStats, other: TableStats) -> TableStats:
    """A column that is private on one side is so on both, as they may share values."""
    private = {
        name: PrivateColumn(CODE if own.were_numbers else own.private)
        for name, own in other.others.items()
        if own.private and table.holds(name) and not table.origin.withholds(name)
    }
    if not private:
        return table
    origin = table.origin
    reveal = tuple(name for name in table.names() if origin.reveals(name) and name not in private)
    return with_withheld(table, origin._replace(private=origin.private | private, reveal=reveal))


def _compare_column(before: TableStats, after: TableStats, name: str) -> _ColumnDrift:
    first, second = state_of(before, name), state_of(after, name)
    changes = _gap_changes(first, second)
    if first.family and second.family and first.family != second.family:
        changes.append(TypeChange(first.type_name, second.type_name))
    distance, text = None, None
    if name in before.text and name in after.text and before.text[name].private:
        found, text = private_changes(before.text[name], after.text[name])
        changes += _of_all_rows(found, first, second)
    elif name in before.text and name in after.text:
        values = common_values(before.text[name], after.text[name])
        changes += _of_all_rows(text_changes(values), first, second)
        text = text_drift(values)
    elif name in before.columns and name in after.columns:
        old, new = before.columns[name].summary, after.columns[name].summary
        if old.n and new.n and first.family == second.family:
            cells = common_cells(old, new)
            changes += _of_all_rows(number_changes(cells), first, second)
            distance = number_distance(cells, old, new)
        elif old.n or new.n:  # A few values that are gone may be chance.
            distance = float(bool(changes) or not before.rows or not after.rows)
        else:
            distance = 0.0
    changes += new_repeats(before, after, name, changes)
    return _ColumnDrift(strongest_first(changes), distance, text)


def _of_all_rows(changes: list[Change], first: ColumnState, second: ColumnState) -> list[Change]:
    """Values whose share of all rows stood still did not move: others came from or went to gaps."""
    if not _gap_changes(first, second):
        return changes
    present = [side.rows - (side.missing or 0) - side.infinite for side in (first, second)]
    moved = []
    for change in changes:
        before, after = change.before * present[0], change.after * present[1]
        evidence = evidence_of(before, after, first.rows, second.rows)[0]
        gains = after / second.rows > before / first.rows
        if evidence >= LEAST_EVIDENCE and gains == (change.after > change.before):
            moved.append(change)
    return moved


def _gap_changes(first: ColumnState, second: ColumnState) -> list[Change]:
    """The changes in the missing and the infinite rows."""
    tallies: list[tuple[type[Change], int | None, int | None]] = [
        (MissingChange, first.missing, second.missing),
        (InfiniteChange, first.infinite, second.infinite),
    ]
    changes = []
    for kind, before, after in tallies:
        if before is None or after is None:
            continue
        evidence = float(evidence_of(before, after, first.rows, second.rows)[0])
        if evidence >= LEAST_EVIDENCE:
            changes.append(kind(before / first.rows, after / second.rows, evidence))
    return changes


def _missing_share(profile: TableStats, name: str) -> float:
    return (profile.n_missing(name) or 0) / max(profile.rows, 1)
