"""How a profile was made, which an update must repeat."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..count.scan_options import ScanOptions, check_count
from ..count.summary import MAX_CELLS
from ..sources.csv_options import Conventions, CsvOptions
from ..sources.filters import Filters, check_filters, describe_filters
from ..sources.logs.snapshots import Snapshot
from ..sources.read_request import ReadRequest, is_among, parts_of
from ..sources.readers.registry import READER_VERSIONS
from ..sources.storage.files import FieldPath, Identity
from ..values.codes import Spelling
from ..values.group_keys import MAX_GROUPS, PLAIN_KEYS, KeyType
from ..values.zones import arrow_zone, zone_info
from .census import Censuses
from .periods import EACH_VALUE, LENGTHS
from .scan import Scan, ScanRequest, collect


class Segment(NamedTuple):
    """The counts of some files. A file that changes costs the rereading of its segment."""

    files: dict[str, Identity]
    scan: Scan
    # By file format, the lowest version of the reader that counted some of its rows.
    reader_versions: Mapping[str, int] = READER_VERSIONS
    censuses: Censuses | None = None  # It has these once `privacy.protected` has seen it.

    @property
    def is_outdated(self) -> bool:
        """Whether today's readers may count its files otherwise."""
        return any(own < READER_VERSIONS.get(name, 0) for name, own in self.reader_versions.items())

    def as_periods(self) -> "Segment":
        """As a timeline holds it. A file whose periods were not noted may have rows in any."""
        scan, anywhere = self.scan, frozenset(self.scan.groups)
        keys = {url: scan.file_keys.get(url, anywhere) for url in self.files}
        scan = dataclasses.replace(scan, columns={}, file_keys=keys, known_traits=scan.traits())
        return self._replace(scan=scan)


def lowest_versions(segments: Iterable[Segment]) -> dict[str, int]:
    versions = collect(segment.reader_versions for segment in segments)
    return {name: min(versions[name]) for name in sorted(versions)}


class PrivateColumn(NamedTuple):
    reason: str  # `values/private.py` has these.
    placeholders: tuple[str, ...] = ()


class Origin(NamedTuple):
    request: ScanRequest = ScanRequest(None, MAX_CELLS, MAX_GROUPS)
    columns: list[str] | None = None
    # These files were counted. It is None if the profile was not made from files.
    files: dict[str, Identity] | None = None
    csv: CsvOptions = CsvOptions()
    conventions: Conventions = Conventions()
    filters: Filters = ()
    sources: tuple[str, ...] = ()
    snapshots: tuple[Snapshot, ...] = ()
    names: tuple[str, ...] = ()  # These name all the columns that were met, in every case.
    twins: frozenset[str] = frozenset()
    fields: dict[str, tuple[str, str]] = {}  # noqa: RUF012 - see `segments.fields_of`
    passed: dict[str, Identity] = {}  # noqa: RUF012 - files that were opened, and then ignored
    lenient: bool = False  # whether `columns` may be absent, or in another case; never stored
    spellings: dict[str, Spelling] = {}  # noqa: RUF012 - of all the rows
    keep: int | None = None  # A timeline drops the periods before its last so many.
    nested: dict[str, FieldPath] = {}  # noqa: RUF012 - the fields of structs, by name
    key_type: KeyType = PLAIN_KEYS
    omit: tuple[str, ...] = ()
    reveal: tuple[str, ...] | None = None  # None lets an update keep the stored choice.
    private: dict[str, PrivateColumn] = {}  # noqa: RUF012 - with those that are revealed

    def reveals(self, name: str) -> bool:
        return is_among(name, self.reveal or ())

    def withholds(self, name: str) -> bool:
        return name in self.private and not self.reveals(name)

    def read_request(self) -> ReadRequest:
        columns = None if self.columns is None else tuple(self.columns)
        return ReadRequest(
            columns,
            self.request.by,
            self.filters,
            self.request.text,
            by_time=self.request.every in LENGTHS,
            by_period=self.request.every is not None,
            omit=self.omit,
            csv=self.csv,
            conventions=self.conventions,
        )


def plan_origin(
    columns: Any, by: Any, max_cells: int | None, max_groups: int, text: Any, filters: Any = None
) -> Origin:
    check_count("max_groups", max_groups, 1, "such as 5000")
    if isinstance(by, list | tuple):
        raise TypeError(f"by takes the name of one column, but is {by!r}.")
    if text not in (None, True, False):
        raise TypeError(f"text must be True or False, but is {text!r}.")
    cells = ScanOptions(None, max_cells).max_cells
    request = ScanRequest(
        None if by is None else str(by), cells, int(max_groups), text in (None, True)
    )
    names = None if columns is None else list(_names(columns))
    return Origin(request, names, filters=check_filters(filters))


def with_privacy(origin: Origin, reveal: Any, omit: Any) -> Origin:
    omit, by = () if omit is None else _names(omit), origin.request.by
    if by is not None and any(is_among(name, omit) for name in (by, *parts_of(by))):
        raise ValueError(f"Cannot omit {by!r}, as by (--by) groups the rows by it.")
    return origin._replace(reveal=None if reveal is None else _names(reveal), omit=omit)


def _names(names: Any) -> tuple[str, ...]:
    if not isinstance(names, Iterable):
        raise TypeError(f"Give the names of columns as a list, not as {names!r}.")
    return tuple(dict.fromkeys(map(str, [names] if isinstance(names, str) else names)))


def with_periods(origin: Origin, every: str | None, keep: int | None, zone: str | None) -> Origin:
    """For a timeline."""
    by, columns = origin.request.by, origin.columns
    if by is None:
        raise TypeError("A timeline needs by (--by): the column that gives each row's period.")
    if every not in (None, *LENGTHS):
        raise ValueError(f"every must be one of {', '.join(map(repr, LENGTHS))}, but is {every!r}.")
    if keep is not None:
        check_count("keep", keep, 1, "such as 400")
        origin = origin._replace(keep=int(keep))
    if zone is not None:
        zone_info(zone := arrow_zone(str(zone)))
    request = origin.request._replace(every=every or EACH_VALUE, zone=zone)
    columns = None if columns is None else with_times(columns, request)
    return origin._replace(request=request, columns=columns)


def with_times(columns: list[str], request: ScanRequest) -> list[str]:
    """A timeline always counts its times, as they tell if a period is still filling."""
    by, every = request.by, request.every
    if by is None or every is None or by in columns or (every == EACH_VALUE and "," not in by):
        return columns
    return [*columns, by]


def continued(stored: Origin, asked: Origin, text: bool | None) -> Origin:
    """The stored options. Those given again must agree, but for `keep`, privacy and CSV options.

    A column that was omitted stays so, as leaving its name out must not give its values away.
    """

    def options(origin: Origin) -> dict[str, Any]:
        ordered = sorted((tuple(sorted(group, key=str)) for group in origin.filters), key=str)
        return {
            "columns": origin.columns and sorted(origin.columns),
            "by": origin.request.by,
            "every": None if origin.request.every == EACH_VALUE else origin.request.every,
            "zone": origin.request.zone,
            "max_cells": origin.request.max_cells,
            "filters": describe_filters(tuple(ordered)) or None,
        }

    old, unset = options(stored), options(Origin())
    for option, new in options(asked).items():
        if new not in (unset[option], old[option]):
            raise ValueError(
                f"The stored profile was made with {option}={old[option]!r}, not {new!r}. Leave "
                f"{option} out, or update another file."
            )
    given = {
        key: value for key, value in dataclasses.asdict(asked.csv).items() if value is not None
    }
    request = stored.request._replace(
        max_groups=max(stored.request.max_groups, asked.request.max_groups),
        text=stored.request.text if text is None else text,
        every=stored.request.every or asked.request.every,
    )
    csv = dataclasses.replace(stored.csv, **given)
    origin = stored._replace(request=request, csv=csv, keep=asked.keep or stored.keep)
    reveal = stored.reveal if asked.reveal is None else asked.reveal
    return with_privacy(origin, reveal, stored.omit + asked.omit)
