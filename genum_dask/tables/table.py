"""What a profile knows of a table."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..sources.batch import HOLDS_TEXT
from ..values.labels import counted
from .column import ColumnStats
from .entries import Entry, Numbers, Other
from .groups import Key
from .origin import Origin, Segment
from .scan import Scan
from .text import TextStats


@dataclass(frozen=True, eq=False, repr=False)
class TableStats:
    rows: int = 0
    columns: dict[str, ColumnStats] = field(default_factory=dict)
    others: dict[str, Other] = field(default_factory=dict)
    groups: dict[Key, TableStats] = field(default_factory=dict)
    bad_files: dict[str, str] = field(default_factory=dict)
    origin: Origin = field(default_factory=Origin)
    ignored: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    segments: tuple[Segment, ...] = ()  # if there are none, the whole is the one segment

    def __eq__(self, other: object) -> bool:
        """Text counts play a part where both have them."""
        if not isinstance(other, TableStats):
            return NotImplemented
        outlines = [(p.rows, p.others.keys(), p.groups, p.columns) for p in (self, other)]
        shared = self.text.keys() & other.text.keys()
        return outlines[0] == outlines[1] and all(self.text[n] == other.text[n] for n in shared)

    @functools.cached_property
    def skipped(self) -> dict[str, str]:
        return {name: other.why for name, other in self.others.items()}

    @functools.cached_property
    def text(self) -> dict[str, TextStats]:
        return {
            name: TextStats(other.text, self.rows, other.present)
            for name, other in self.others.items()
            if other.text is not None and other.present is not None
        }

    @property
    def uncounted_text(self) -> list[str]:
        """The text columns that would have counts, had all rows been read with them."""
        if not self.origin.request.text:
            return []
        unread = (name for name, other in self.others.items() if other.present is None)
        return [name for name in unread if self.others[name].why == HOLDS_TEXT]

    @functools.cached_property
    def column_notes(self) -> dict[str, str]:
        """Where values that were spelt differently have counted as one."""
        notes = {}
        for name in self.names() if self.origin.spellings else ():
            spelling = self.origin.spellings.get(name.casefold())
            if spelling and spelling.is_ambiguous and name in self.columns:
                notes[name] = "numbers with and without leading zeros count as the same"
            elif spelling and spelling.words and (name in self.others or not self.columns[name].n):
                words = (f"{word!r} in {counted(n, 'row')}" for word, n in spelling.words.items())
                notes[name] = (
                    f"took {' and '.join(words)} for missing. Set missing= (--missing) to choose "
                    "such words"
                )
        return notes

    @property
    def all_notes(self) -> dict[str, str]:
        return self.notes | {f"column {name}": note for name, note in self.column_notes.items()}

    def n_missing(self, name: str) -> int | None:
        if name in self.columns:
            return self.columns[name].n_missing
        present = self.others[name].present
        return None if present is None else self.rows - present

    def names(self) -> list[str]:
        """In the order of the source."""
        held = dict.fromkeys([*self.columns, *self.others])
        if self.origin.columns is not None:
            return list(held)
        return list({name: None for name in self.origin.names if name in held} | held)

    def spelling(self, name: str) -> str:
        """The name under which a column is held that some files spell in another case."""
        if name in self.columns or name in self.others or name not in self.origin.names:
            return name
        return next((held for held in self.names() if held.casefold() == name.casefold()), name)

    def part(self, names: list[str]) -> TableStats:
        return TableStats(
            self.rows,
            {name: self.columns[name] for name in names if name in self.columns},
            {name: self.others[name] for name in names if name in self.others},
            {key: group.part(names) for key, group in self.groups.items()},
        )

    def scan(self) -> Scan:
        columns: dict[str, Entry] = {
            n: Numbers(c.packed, c.sketch) for n, c in self.columns.items()
        }
        groups = {key: group.scan() for key, group in self.groups.items()}
        names = dict.fromkeys([*self.origin.names, *self.columns, *self.others])
        scan = Scan(self.rows, columns | self.others, groups, names, set(self.origin.twins))
        scan.spellings, scan.dated = self.origin.spellings, self.origin.dated
        return scan

    def all_segments(self) -> tuple[Segment, ...]:
        whole = (Segment(self.origin.files, self.scan()),) if self.origin.files else ()
        return self.segments or whole


def join(parts: Iterable[TableStats]) -> TableStats:
    """One profile of the same rows, from profiles of different columns."""
    parts = list(parts)
    return TableStats(
        parts[0].rows,
        {name: column for part in parts for name, column in part.columns.items()},
        {name: other for part in parts for name, other in part.others.items()},
        {key: join(part.groups[key] for part in parts) for key in parts[0].groups},
    )
