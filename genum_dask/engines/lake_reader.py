"""Reads the files of a lake in rounds: the surest first, and some again if they were misread."""

import collections
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

from ..sources.csv_options import Heading, agreed, check_headings
from ..sources.listing import Listing, no_data
from ..sources.parts import first_names, weight
from ..sources.readers import registry
from ..sources.storage.files import DataFile, Identity, Ledger
from ..sources.storage.requests import log
from ..tables import segments as segmenting
from ..tables.code_columns import code_columns, has_numbers
from ..tables.groups import Key
from ..tables.origin import Origin, Segment
from ..tables.periods import NO_ZONE
from ..tables.scan import Scan
from ..tables.scan_reduction import Counting, profiling
from ..values.labels import counted
from . import scheduler, table_graph
from .engine import Engine

# In this round come the files that only the others can tell how to read.
_DOUBTFUL = registry.NOTE + 1


@dataclass
class LakeReader:
    listing: Listing
    origin: Origin
    skip_bad: bool
    engine: Engine
    _: KW_ONLY
    counting: Counting | None = None  # None counts all the columns, for a profile.
    sample: list[DataFile] | None = None  # If given, only these files are read.
    # The reused segments come first, and then those that were read.
    segments: list[Segment] = field(default_factory=list)
    ledger: Ledger = field(default_factory=Ledger)
    read: set[str] = field(default_factory=set)
    codes: frozenset[str] = frozenset()  # `ReadRequest` explains these.
    spared: frozenset[str] = frozenset()  # Files that are gone, and whose segments stay regardless.

    def matching(self) -> list[DataFile]:
        if self.sample is not None:
            return self.sample
        own_keys = self.ledger.own_keys.union(
            *(each.scan.ledger.own_keys for each in self.segments)
        )
        return self.listing.matching(self.origin.read_request(), own_keys)

    def pending(self) -> list[DataFile]:
        done = {url for segment in self.segments for url in segment.files}
        done |= {*self.ledger.bad, *self.ledger.ignored}
        return [file for file in self.matching() if file.url not in done]

    def files(self) -> dict[str, Identity]:
        return {url: identity for each in self.segments for url, identity in each.files.items()}

    def spares(self, segment: Segment) -> bool:
        return not self.spared.isdisjoint(segment.files)

    def retain(self, is_sound: Callable[[Segment], bool]) -> bool:
        """Makes the files of the other segments pending again. Returns whether there were any."""
        before = len(self.segments)
        self.segments[:] = [each for each in self.segments if self.spares(each) or is_sound(each)]
        return len(self.segments) < before

    def ignored(self) -> dict[str, str]:
        ignored = self.listing.ignored | self.ledger.ignored
        for segment in self.segments:
            ignored |= segment.scan.ledger.ignored
        return ignored

    def require_files(self) -> None:
        if self.files() or self.listing.tables:
            return
        if not (bad := self.ledger.bad):
            raise no_data(self.listing.sources[0], self.ignored())
        raise ValueError(f"No file could be read. The first is {min(bad)}: {bad[min(bad)]}.")

    def as_held(self, segments: Sequence[Segment]) -> list[Segment]:
        """A timeline may take up the segments of a grouped profile, or of an earlier format."""
        if self.origin.request.every is None:
            return list(segments)
        return [segment.as_periods() for segment in segments]

    def scan(self, cut: bool) -> Iterator[Segment]:
        """Reads what is pending, and gives each segment once it is among `segments`.

        Files can show that a column is codes, that times have several zones, or that folders
        cannot rule other files out. Then there is more to read.
        """
        self._drop_numbers_of_codes()
        while files := self.pending():
            with self.listing.unchanged(is_glance=self.sample is not None):
                yield from self._rounds(files, cut)
            self._drop_numbers_of_codes()
            self._settle_zone()
        if self.origin.csv.header is None:
            check_headings(self._headings())

    def _headings(self) -> dict[Heading, str]:
        ledgers = [segment.scan.ledger for segment in reversed(self.segments)]
        return {heading: url for ledger in ledgers for heading, url in ledger.headings.items()}

    def _first_names(self) -> tuple[str, ...]:
        """Where only the first file has a header. An update remembers it, as that file may go."""
        if self.origin.csv.header != "first":
            return ()
        if headings := self._headings():
            return min(headings, key=headings.__getitem__).names
        read = functools.partial(first_names, self.origin.read_request())
        for _, file in sorted(self.listing.files.items()):
            if registry.may_be_csv(file.path) and (names := scheduler.spread(read, [file])[0]):
                return names  # type: ignore[no-any-return]
        return ()

    def _settle_zone(self) -> None:
        """Where the files differ in their zone, all periods are cut in that of the most rows."""
        rows = sum((segment.scan.zones for segment in self.segments), collections.Counter[str]())
        if len(rows) < 2:
            return
        zone = max(sorted(rows.keys() - {NO_ZONE}), key=rows.__getitem__)
        log.warning("the files differ in their time zone, so periods are cut in %s (--zone)", zone)
        self.origin = self.origin._replace(request=self.origin.request._replace(zone=zone))
        self.retain(lambda segment: segment.scan.zones.keys() <= {zone})

    def _drop_numbers_of_codes(self) -> None:
        codes = (
            code_columns([each.scan for each in self.segments], self.origin.request) - self.codes
        )
        self.codes |= codes
        if self.retain(lambda segment: not has_numbers(segment.scan, codes)):
            log.info("reading again as text: %s", ", ".join(sorted(codes)))

    def _rounds(self, files: list[DataFile], cut: bool) -> Iterator[Segment]:
        queues: list[list[DataFile]] = [[] for _ in range(_DOUBTFUL + 1)]
        for file in files:
            queues[registry.COLUMNAR if file.leaves else registry.rank(file.path)].append(file)
        total = sum(map(weight, self.matching())) if cut else 0
        for rank, queue in enumerate(queues):
            if not queue:
                continue
            read_request = replace(
                self.origin.read_request(),
                known=self._names_above(rank),
                text_ready=rank > registry.COLUMNAR,
                reads_twice=rank == _DOUBTFUL,
                codes=self.codes,
                first_names=self._first_names(),
            )
            counting = self.counting or profiling(self.origin.request)
            footer = None if rank or self.sample else table_graph.largest_footer(queue)
            for run in segmenting.cut(queue, total, self.engine.workers()) if cut else [queue]:
                scan = table_graph.scan_files(
                    run, footer, read_request, counting, self.skip_bad, self.engine
                )
                for file in run:
                    if file.url in scan.ledger.deferred:
                        queues[
                            _DOUBTFUL if scan.ledger.deferred[file.url] else registry.TEXT
                        ].append(file)
                if segment := self._enter(run, scan):
                    yield segment
            shown = agreed([self.origin.conventions, *self.ledger.conventions])
            self.origin = self.origin._replace(conventions=shown)

    def _enter(self, run: list[DataFile], scan: Scan) -> Segment | None:
        ledger = scan.ledger
        self.ledger.add(ledger)
        left = {*ledger.bad, *ledger.ignored, *ledger.deferred}
        files = {file.url: file.identity for file in run if file.url not in left}
        for url, reason in (ledger.bad | ledger.ignored).items():
            log.info("left out %s: %s", url, reason)
        if not files:
            return None
        self.read.update(files)
        log.info("counted %s in %s", counted(scan.rows, "row"), counted(len(files), "file"))
        inside = {url: why for url, why in ledger.ignored.items() if url not in self.listing.files}
        notes = {url: note for url, note in ledger.notes.items() if url not in left}
        kept = Ledger(
            ignored=inside,
            notes=notes,
            own_keys=ledger.own_keys,
            unlisted=ledger.unlisted,
            headings={heading: url for heading, url in ledger.headings.items() if url not in left},
        )
        file_keys = (
            dict.fromkeys(files, frozenset[Key]()) | scan.file_keys
            if self.origin.request.every
            else {}
        )
        versions = {name: registry.READER_VERSIONS[name] for name in sorted(ledger.formats)}
        self.segments += self.as_held(
            [Segment(files, replace(scan, ledger=kept, file_keys=file_keys), versions)]
        )
        return self.segments[-1]

    def _names_above(self, rank: int) -> frozenset[str]:
        """The columns of the files that are surer to be data, less those that folders give."""
        names = {leaf.name for table in self.listing.tables for leaf in table.leaves}
        listed = self.listing.files
        for files, scan, *_ in self.segments if rank < _DOUBTFUL else ():
            if min(map(registry.rank, files)) < rank:
                keys = {key for url in files.keys() & listed.keys() for key in listed[url].keys}
                names |= scan.names.keys() - keys
        return frozenset(map(str.casefold, names))
