"""The summaries of all the columns of some rows. Like a `Summary`, a `Scan` merges exactly."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..sources.fields import check_width
from ..sources.storage.files import FieldPath, Ledger
from ..values.codes import Spelling, merge_spellings
from ..values.group_keys import PLAIN_KEYS, By, Grouping, KeyType, united_type
from ..values.types import ColumnType
from .entries import Entry, Numbers, merge_entries
from .groups import Key
from .lazy import LazyMapping
from .traits import Traits, traits_of, united


class ScanRequest(NamedTuple):
    """What a scan is asked for, besides its columns and rows."""

    by: str | None
    max_cells: int | None
    max_groups: int
    text: bool = True
    # A timeline has one of `periods.LENGTHS` here, or `periods.EACH_VALUE`.
    every: str | None = None
    zone: str | None = None  # Its periods are cut in this zone. None takes that of the column.

    @property
    def grouping(self) -> Grouping:
        return Grouping((By(self.by),), False, self.max_groups)


@dataclass
class Scan:
    """The scan of a timeline has columns only in its groups, which are the periods."""

    rows: int = 0
    columns: Mapping[str, Entry] = field(default_factory=dict)
    groups: dict[Key, "Scan"] = field(default_factory=dict)
    # These name all the columns that were met, counted or not.
    names: dict[str, None] = field(default_factory=dict)
    twins: set[str] = field(default_factory=set)  # folded names that one file has in two cases
    spelt_keys: bool = False  # `groups.one_type` explains this.
    key_type: KeyType = PLAIN_KEYS
    ledger: Ledger = field(default_factory=Ledger)
    spellings: dict[str, Spelling] = field(default_factory=dict)  # The keys are folded names.
    # By URL, a timeline notes the periods in which each file may have rows.
    file_keys: dict[str, frozenset[Key]] = field(default_factory=dict)
    zones: Counter[str] = field(default_factory=Counter)  # the rows that were cut in each
    # In a period, these count the rows whose time was text with each offset, in minutes.
    offsets: Counter[int] = field(default_factory=Counter)
    known_traits: Traits | None = None  # None leaves them to the counts
    nested: dict[str, FieldPath] = field(default_factory=dict)  # the fields of structs, by name
    # A pass over chosen columns has these two in place of `columns`. It has one state at most.
    states: list[Any] = field(default_factory=list)
    types: set[tuple[str, ColumnType]] = field(default_factory=set)  # of the values, by column

    def traits(self) -> Traits:
        if self.known_traits is not None:
            return self.known_traits
        if self.columns:
            return traits_of(self.columns)
        return united(group.traits() for group in self.groups.values())

    def note_keys(self, url: str, keys: frozenset[Key]) -> None:
        earlier = self.file_keys.get(url)
        self.file_keys[url] = keys if earlier is None else earlier | keys

    def select(self, names: Iterable[str]) -> "Scan":
        names = list(names)
        columns = {name: self.columns[name] for name in names if name in self.columns}
        groups = {key: group.select(names) for key, group in self.groups.items()}
        return Scan(self.rows, columns, groups)

    def renamed(self, names: Mapping[str, str]) -> "Scan":
        """Under new names. A column that has none is dropped."""
        return replace(
            self,
            columns={names[name]: entry for name, entry in self.columns.items() if name in names},
            groups={key: group.renamed(names) for key, group in self.groups.items()},
            names={names[name]: None for name in self.names if name in names},
            known_traits=None,
            nested={},  # The log that renamed them tells these anew.
        )

    def packed(self) -> "Scan":
        if isinstance(self.columns, LazyMapping):
            return self
        columns = {n: e.packed() if isinstance(e, Numbers) else e for n, e in self.columns.items()}
        groups = {key: group.packed() for key, group in self.groups.items()}
        return replace(self, columns=columns, groups=groups)


def merge_scans(scans: Sequence[Scan], request: ScanRequest) -> Scan:
    total = without_counts(scans)
    columns, groups = (collect(getattr(s, part) for s in scans) for part in ("columns", "groups"))
    request.grouping.check(len(groups))
    total.columns = {name: merge_entries(parts) for name, parts in columns.items()}
    for key, parts in groups.items():
        total.groups[key] = parts[0] if len(parts) == 1 else merge_scans(parts, request)
    return total


def join_scans(scans: Sequence[Scan]) -> Scan:
    """One scan of the same rows, from scans of different columns."""
    total = without_counts(scans)
    total.rows = scans[0].rows
    total.columns = {name: entry for scan in scans for name, entry in scan.columns.items()}
    total.groups = {
        key: join_scans(parts) for key, parts in collect(s.groups for s in scans).items()
    }
    return total


def twins_of(names: Iterable[str]) -> set[str]:
    return {folded for folded, times in Counter(map(str.casefold, names)).items() if times > 1}


def without_counts(scans: Sequence[Scan]) -> Scan:
    """The merge of all that they know besides their columns and groups."""
    total = Scan(
        sum(scan.rows for scan in scans), spelt_keys=any(scan.spelt_keys for scan in scans)
    )
    total.key_type = united_type(scan.key_type for scan in scans)
    total.spellings = merge_spellings(scan.spellings for scan in scans)
    for scan in scans:
        total.names |= scan.names
        total.twins |= scan.twins
        total.nested |= scan.nested
        total.ledger.add(scan.ledger)
        total.zones += scan.zones
        total.offsets.update(scan.offsets)
        for url, keys in scan.file_keys.items():
            total.note_keys(url, keys)
    check_width(len(total.names))
    return total


def collect(mappings: Iterable[Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    parts: dict[Any, list[Any]] = {}
    for mapping in mappings:
        for key, part in mapping.items():
            parts.setdefault(key, []).append(part)
    return parts
