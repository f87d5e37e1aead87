"""The records of a stored profile, which msgspec checks and converts. See docs/formats.md.

A named tuple is stored as the list of its fields, so a new field goes last and has a default.
"""

import dataclasses
from collections import Counter
from collections.abc import Iterable
from typing import Self

import msgspec

from ...sources.csv_options import Conventions, Heading
from ...sources.filters import check_filters
from ...sources.read_request import is_among
from ...sources.storage.files import FieldPath, Identity, Ledger
from ...tables.census import Census
from ...tables.check_state import CheckState
from ...tables.groups import Key
from ...tables.origin import Origin, Segment
from ...tables.scan import Scan
from ...tables.table_stats import TableStats
from ...tables.traits import Trait
from ...values.codes import Spelling
from ...values.group_keys import PLAIN_KEYS, KeyType
from .manifest import Record


class ProfileRecord(msgspec.Struct, kw_only=True):
    """The manifest. The defaults here and below are for earlier versions."""

    origin: Origin  # Its files are in the segments.
    segments: list[str]
    table: str | None = None  # A timeline has none,
    columns: list[str] = []  # and names its columns here.
    bad_files: dict[str, str] = {}
    ignored: dict[str, str] = {}
    notes: dict[str, str] = {}
    check_state: CheckState = msgspec.field(default=CheckState(), name="memory")
    withheld: list[str] = []  # A folder is purged when this gains an item.

    def origin_with(self, segments: Iterable[Segment]) -> Origin:
        files = {url: identity for segment in segments for url, identity in segment.files.items()}
        return self.origin._replace(
            files=None if self.origin.files is None else files,
            filters=check_filters(self.origin.filters),
        )

    def with_accounts(self, table: TableStats) -> TableStats:
        accounts = {"bad_files": self.bad_files, "ignored": self.ignored, "notes": self.notes}
        return dataclasses.replace(table, check_state=self.check_state, **accounts)  # type: ignore[arg-type]


class CheckpointRecord(msgspec.Struct):
    terms: str
    conventions: Conventions
    segments: list[str]


class PeriodsRecord(msgspec.Struct):
    keys: list[Key]
    files: list[int]  # These index the segment's files that may have rows in those periods.


class GroupRecord(msgspec.Struct, omit_defaults=True):
    key: Key
    rows: int
    offsets: list[tuple[int, int]] = []
    index: str = ""
    counts: str = ""


class SegmentRecord(msgspec.Struct, kw_only=True):
    rows: int
    index: str = ""
    counts: str = ""
    groups: list[GroupRecord]
    files: dict[str, Identity]
    periods: list[PeriodsRecord] = []
    reader_versions: dict[str, int]
    traits: dict[str, list[str]] | None = None
    censuses: dict[str, Census] | None = None
    names: list[str]
    twins: list[str]
    nested: dict[str, FieldPath] = {}
    spellings: dict[str, Spelling] = {}
    spelt_keys: bool
    key_type: KeyType = PLAIN_KEYS
    zones: dict[str, int] = {}
    ignored: dict[str, str]
    notes: dict[str, str]
    own_keys: list[str] = []
    unlisted: list[str] = []
    headings: list[tuple[Heading, str]] = []

    @classmethod
    def of(
        cls,
        segment: Segment,
        members: Record,
        periods: list[PeriodsRecord],
        groups: list[GroupRecord],
    ) -> Self:
        scan, ledger = segment.scan, segment.scan.ledger
        return cls(
            rows=scan.rows,
            **members,
            groups=groups,
            files=segment.files,
            periods=periods,
            reader_versions=dict(segment.reader_versions),
            traits={name: [str(t.name) for t in own] for name, own in scan.traits().items()},
            censuses=None if segment.censuses is None else dict(segment.censuses),
            names=list(scan.names),
            twins=sorted(scan.twins),
            nested=scan.nested,
            spellings=scan.spellings,
            spelt_keys=scan.spelt_keys,
            key_type=_in_order(scan.key_type),
            zones=dict(scan.zones),
            ignored=ledger.ignored,
            notes=ledger.notes,
            own_keys=sorted(ledger.own_keys),
            unlisted=sorted(ledger.unlisted),
            headings=list(ledger.headings.items()),
        )

    def scan(self) -> Scan:
        """Without its counts and its groups."""
        urls = list(self.files)
        scan = Scan(
            self.rows,
            names=dict.fromkeys(self.names),
            twins=set(self.twins),
            spelt_keys=self.spelt_keys,
            key_type=self.key_type,
            ledger=Ledger(
                ignored=self.ignored,
                notes=self.notes,
                own_keys=set(self.own_keys),
                unlisted=set(self.unlisted),
                headings=dict(self.headings),
            ),
            spellings=self.spellings,
            zones=Counter(self.zones),
            nested=self.nested,
        )
        for alike in self.periods:
            scan.file_keys |= dict.fromkeys((urls[at] for at in alike.files), frozenset(alike.keys))
        if self.traits is not None:
            scan.known_traits = {
                name: Trait(sum(Trait[trait].value for trait in own))
                for name, own in self.traits.items()
            }
        return scan


def storable(origin: Origin) -> Origin:
    """Without its files, and with its sets in order, so that it always gives the same bytes."""
    private = {
        name: own if origin.request.text else own._replace(placeholders=())
        for name, own in origin.private.items()
        if not is_among(name, origin.omit)
    }
    return origin._replace(
        private=private,
        files=None if origin.files is None else {},
        lenient=False,
        twins=sorted(origin.twins),  # type: ignore[arg-type]
        key_type=_in_order(origin.key_type),
    )


def _in_order(key_type: KeyType) -> KeyType:
    return key_type._replace(orders=sorted(key_type.orders, key=repr))  # type: ignore[arg-type]
