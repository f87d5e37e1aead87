"""The scan of some files, of which each counts whole or not at all."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..sources import parts
from ..sources.batch import BATCH_BYTES, Batch, gather
from ..sources.files import BadFileError, DeferredError, Ledger, NotDataError
from ..sources.parts import Part
from ..sources.store import Ranges
from ..sources.want import Want
from ..values.codes import merge_spellings
from .scan import Request, Scan, merge_scans, scan_batches


class _Counter:
    """Holds batches back until there are enough to be worth counting."""

    def __init__(self, request: Request) -> None:
        self.request, self.scan, self.waiting, self.weight = request, Scan(), list[Batch](), 0

    def add(self, batches: Iterable[Batch]) -> None:
        for batch in batches:
            if batch.spellings:
                self.scan.spellings = merge_spellings([self.scan.spellings, batch.spelt()])
            self.waiting.append(batch._replace(spellings={}, words={}))
            self.weight += batch.weight
            if self.weight >= BATCH_BYTES // 2:
                self.total()

    def absorb(self, other: "_Counter") -> None:
        if other.scan.names:
            self.scan = merge_scans([self.scan, other.scan], self.request)
        elif other.scan.spellings:
            self.scan.spellings = merge_spellings([self.scan.spellings, other.scan.spellings])
        self.add(other.waiting)

    def total(self) -> Scan:
        counted = scan_batches(gather(self.waiting), self.request)
        self.scan, self.waiting, self.weight = (
            merge_scans([self.scan, counted], self.request),
            [],
            0,
        )
        return self.scan


def scan_stream(batches: Iterable[Batch], request: Request) -> Scan:
    counter = _Counter(request)
    counter.add(batches)
    return counter.total()


def scan_parts(
    bundle: Sequence[Part], want: Want, request: Request, skip_bad: bool, known: Ranges
) -> Scan:
    """A part of a split file raises nothing of its own: `settle` judges that file."""
    counter, ledger, fetched = _Counter(request), Ledger(), dict[Any, Any]()
    for part, stream in zip(bundle, parts.open_each(bundle, known), strict=True):
        own, url = _Counter(request), part.file.url
        try:
            own.add(parts.read(part, stream, want, ledger, fetched))
        except BadFileError as error:
            if not skip_bad and part.parts == 1:
                raise
            ledger.bad[url] = error.cause
        except NotDataError as error:
            ledger.ignored[url] = str(error)
        except DeferredError as error:
            ledger.deferred[url] = str(error)
        else:
            counter.absorb(own)
    total = counter.total()
    total.ledger = ledger
    return total


def settle(part: Part, want: Want, request: Request, skip_bad: bool, scan: Scan) -> Scan:
    """The scan of a split file, from the merged scans of its parts."""
    ledger = scan.ledger
    if ledger.bad:  # perhaps only because it was split, inside quotes
        whole = scan_parts([Part(part.file)], want, request, skip_bad, [])
        whole.ledger.add(Ledger(bytes=ledger.bytes, retries=ledger.retries))
        return whole
    return Scan(ledger=ledger) if part.file.url in {*ledger.ignored, *ledger.deferred} else scan
