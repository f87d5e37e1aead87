"""The profile of a lake, from the segments that are read or reused."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from ..sources.batch import Batch
from ..sources.fields import nested_in
from ..sources.storage.requests import log
from ..tables import segments as segmenting
from ..tables.finish import finish
from ..tables.names import check_privacy_names
from ..tables.origin import Origin, Segment
from ..tables.privacy import choose_private
from ..tables.scan import Scan
from ..tables.scan_counter import scan_batches
from ..tables.table_stats import TableStats
from ..tables.withholding import withheld_scan
from ..values.labels import counted
from . import retention, scheduler
from .lake_reader import LakeReader

_MOST_SOURCES = 20  # A profile names at most this many sources, and the log warns of as many files.


@dataclass
class LakeScan(LakeReader):
    needs: retention.RetentionNeeds
    asked: Origin  # Its names in `omit` and `reveal` are new, and so have yet to be checked.

    def holding(self, segments: Sequence[Segment], complete: bool) -> list[Segment]:
        """Those whose files are as they were and, if asked, that lack nothing of a fresh scan."""
        return [
            segment
            for segment in segments
            if self.spares(segment)
            or (
                segmenting.still_holds(segment, self.listing)
                and (not complete or segmenting.is_complete(segment, self.origin.request))
            )
        ]

    def with_private_columns(self, segments: Sequence[Segment], is_whole: bool = True) -> Origin:
        """Raises if the options would give private values away."""
        names = [name for segment in segments for name in segment.scan.names]
        names += [leaf.name for table in self.listing.tables for leaf in table.leaves]
        if names:
            check_privacy_names(self.asked, list(dict.fromkeys(names)))
        return choose_private(segments, self.origin, is_whole)

    def finish(self, scans: Sequence[Scan], earlier: TableStats | None = None) -> TableStats:
        """The profile. `scans` hold the rows of all the segments, as `finish` takes them."""
        listing, ledger = self.listing, self.ledger
        files = self.files()
        self.require_files()
        notes = {
            url: note for each in self.segments for url, note in each.scan.ledger.notes.items()
        }
        origin = self.origin._replace(
            files=dict(sorted(files.items())),
            sources=tuple(listing.sources[:_MOST_SOURCES]),
            snapshots=tuple(table.snapshot for table in listing.tables),
            fields=segmenting.fields_of(listing),
            passed={
                url: listing.files[url].identity for url in ledger.ignored if url in listing.files
            },
        )
        mapper = scheduler.spread_for(sum(scan.rows for scan in scans))
        table = finish([self._declared(), *scans], origin, mapper, earlier)
        for url, note in sorted(ledger.notes.items())[:_MOST_SOURCES]:
            log.warning("%s: %s", url, note)
        for name, note in list(table.column_notes.items())[:_MOST_SOURCES]:
            log.warning("column %s: %s", name, note)
        return replace(
            table,
            bad_files=dict(sorted(ledger.bad.items())),
            ignored=dict(sorted(self.ignored().items())),
            notes=notes,
        )

    def log_summary(self, table: TableStats) -> None:
        files = len(table.origin.files or ())
        pruned = len(self.listing.files) - len(self.matching())
        log.info(
            "read %s (%s bytes), reused %s, retried %s; "
            "left out %s bad, %s ignored and %s filtered out",
            counted(len(self.read), "file"),
            f"{self.ledger.bytes:,}",
            counted(files - len(self.read), "file"),
            counted(self.ledger.retries, "request"),
            *(f"{count:,}" for count in (len(table.bad_files), len(table.ignored), pruned)),
        )

    def _declared(self) -> Scan:
        """No rows, in the columns that the logs declare."""
        read_request, leaves = (
            self.origin.read_request(),
            [leaf for t in self.listing.tables for leaf in t.leaves],
        )
        columns = {
            leaf.name: pa.nulls(0, leaf.type) for leaf in leaves if read_request.takes(leaf.name)
        }
        paths = {leaf.name: leaf.path for leaf in leaves}
        batch = Batch(0, columns, list(paths), nested=nested_in(paths))
        return scan_batches([batch], self.origin.request)


def scan_lake(lake: LakeScan) -> TableStats:
    collections.deque(lake.scan(cut=False), maxlen=0)
    segments = retention.trimmed(lake.segments, lake.origin, lake.needs)
    lake.origin = lake.with_private_columns(segments)
    if lake.origin.request.every is not None:
        segments = [each._replace(scan=withheld_scan(each.scan, lake.origin)) for each in segments]
    table = lake.finish([segment.scan for segment in segments])
    lake.log_summary(table)
    return table if lake.origin.request.every is None else replace(table, segments=tuple(segments))
