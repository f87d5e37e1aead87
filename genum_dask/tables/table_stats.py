"""What a profile knows of a table."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from ..fit.grouped import HistogramsRecord, fit_summaries
from ..values.labels import counted
from .check_state import CheckState
from .column_stats import ColumnStats
from .entries import Entry, Numbers, Unbinned
from .groups import Key
from .lazy import ComputeOnce, LazyMapping
from .origin import Origin, Segment
from .scan import Scan
from .text_stats import TextStats
from .traits import UNBINNED, Trait, Traits, traits_of


@dataclass(frozen=True, eq=False, repr=False)
class TableStats:
    """`columns` and `others` may be lazy. What needs no counts asks `traits` in their place."""

    rows: int = 0
    columns: Mapping[str, ColumnStats] = field(default_factory=dict)
    others: Mapping[str, Unbinned] = field(default_factory=dict)
    groups: dict[Key, TableStats] = field(default_factory=dict)
    bad_files: dict[str, str] = field(default_factory=dict)
    origin: Origin = field(default_factory=Origin)
    ignored: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    segments: tuple[Segment, ...] = ()  # if there are none, the whole is the one segment
    known_traits: Traits | None = None  # None leaves them to the counts
    check_state: CheckState = field(default_factory=CheckState)
    offsets: Counter[int] = field(default_factory=Counter)  # `Scan` explains these.

    def __eq__(self, other: object) -> bool:
        """Text counts play a part where both have them."""
        if not isinstance(other, TableStats):
            return NotImplemented
        facts = [(p.rows, p.others.keys(), p.groups, p.columns) for p in (self, other)]
        shared = self.text.keys() & other.text.keys()
        return facts[0] == facts[1] and all(self.text[n] == other.text[n] for n in shared)

    @functools.cached_property
    def traits(self) -> Traits:
        return traits_of(self.entries()) if self.known_traits is None else self.known_traits

    @functools.cached_property
    def text(self) -> dict[str, TextStats]:
        return {
            name: TextStats(other.text, self.rows, other.present, other.private)
            for name, other in self.others.items()
            if other.text is not None and other.present is not None
        }

    @property
    def uncounted_text(self) -> list[str]:
        """The text columns that would have counts, had all rows been read with them."""
        if not self.origin.request.text:
            return []
        unread, either = Trait.TEXT | Trait.UNREAD, Trait.RECAST | Trait.PRIVATE
        return [name for name, traits in self.traits.items() if traits & ~either == unread]

    @functools.cached_property
    def column_notes(self) -> dict[str, str]:
        """Where values that were spelt differently have counted as one."""
        notes = {}
        for name in self.names() if self.origin.spellings else ():
            spelling = self.origin.spellings.get(name.casefold())
            if spelling and spelling.is_ambiguous and not self.traits[name] & UNBINNED:
                notes[name] = "numbers with and without leading zeros count as the same"
            elif spelling and spelling.words and self.traits[name] != Trait.NUMBERS:
                words = (f"{word!r} in {counted(n, 'row')}" for word, n in spelling.words.items())
                notes[name] = (
                    f"took {' and '.join(words)} for missing. Set missing= (--missing) to choose "
                    "such words"
                )
        return notes

    @property
    def all_notes(self) -> dict[str, str]:
        return self.notes | {f"column {name}": note for name, note in self.column_notes.items()}

    def holds(self, name: str) -> bool:
        return name in self.columns or name in self.others

    def n_missing(self, name: str) -> int | None:
        if name in self.columns:
            return self.columns[name].n_missing
        present = self.others[name].present
        return None if present is None else self.rows - present

    def names(self) -> list[str]:
        """In the order of the source."""
        held = dict.fromkeys(self.traits)
        if self.origin.columns is not None:
            return list(held)
        return list({name: None for name in self.origin.names if name in held} | held)

    def held_name(self, name: str) -> str:
        """The name under which a column is held that some files spell in another case."""
        if name in self.traits or name not in self.origin.names:
            return name
        return next((held for held in self.names() if held.casefold() == name.casefold()), name)

    def histograms_by_group(self, name: str) -> HistogramsRecord:
        """Those of a binned column, on shared edges. A period that lacks it is left out."""
        summaries = {
            key: group.columns[name].summary
            for key, group in self.groups.items()
            if name in group.columns
        }
        grouped = fit_summaries(self.columns[name].summary, summaries)
        return replace(grouped, by=self.origin.request.grouping.by)

    def part(self, names: list[str]) -> TableStats:
        return TableStats(
            self.rows,
            {name: self.columns[name] for name in names if name in self.columns},
            {name: self.others[name] for name in names if name in self.others},
            {key: group.part(names) for key, group in self.groups.items()},
        )

    def entries(self) -> dict[str, Entry]:
        numbers = {name: Numbers(c.packed, c.sketch) for name, c in self.columns.items()}
        return {**numbers, **self.others}

    def scan(self) -> Scan:
        return Scan(
            self.rows,
            self.entries() if self.origin.request.every is None else {},
            {
                key: Scan(group.rows, LazyMapping(group.entries), offsets=group.offsets)
                for key, group in self.groups.items()
            },
            dict.fromkeys([*self.origin.names, *self.traits]),
            set(self.origin.twins),
            spellings=self.origin.spellings,
            known_traits=self.traits,
            nested=self.origin.nested,
            key_type=self.origin.key_type,
        )

    def all_segments(self) -> tuple[Segment, ...]:
        if self.segments or not self.origin.files:
            return self.segments
        return (Segment(self.origin.files, self.scan()),)


def lazy_table(rows: int, make: Callable[[], TableStats]) -> TableStats:
    made = ComputeOnce(make)
    return TableStats(rows, LazyMapping(lambda: made().columns), LazyMapping(lambda: made().others))


def join(parts: Iterable[TableStats]) -> TableStats:
    """One profile of the same rows, from profiles of different columns."""
    parts = list(parts)
    return TableStats(
        parts[0].rows,
        {name: column for part in parts for name, column in part.columns.items()},
        {name: other for part in parts for name, other in part.others.items()},
        {key: join(part.groups[key] for part in parts) for key in parts[0].groups},
    )
