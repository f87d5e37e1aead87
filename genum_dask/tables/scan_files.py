"""The scan of some files, of which each counts whole or not at all."""

from collections.abc import Sequence
from typing import Any

from ..sources import parts
from ..sources.parts import Part
from ..sources.read_request import ReadRequest
from ..sources.storage.files import BadFileError, DeferredError, Ledger, NotDataError
from ..sources.storage.requests import Ranges
from .scan import Scan, ScanRequest
from .scan_counter import ScanCounter


def scan_parts(
    bundle: Sequence[Part],
    read_request: ReadRequest,
    request: ScanRequest,
    skip_bad: bool,
    known: Ranges,
) -> Scan:
    """A part of a split file raises nothing of its own: `settle` judges that file."""
    counter, ledger, fetched = ScanCounter(request), Ledger(), dict[Any, Any]()
    sound, spoilt = [], False
    for part, stream in zip(bundle, parts.open_each(bundle, known), strict=True):
        before, url = counter.added, part.file.url
        try:
            for batch in parts.read(part, stream, read_request, ledger, fetched):
                counter.add(batch)
        except BadFileError as error:
            if not skip_bad and part.parts == 1:
                raise
            ledger.bad[url] = error.cause
        except NotDataError as error:
            ledger.ignored[url] = str(error)
        except DeferredError as error:
            ledger.deferred[url] = str(error)
        else:
            sound.append(part)
            continue
        spoilt |= not counter.take_back(before)
    if spoilt:  # A large file failed after some of its rows were counted.
        total = scan_parts(sound, read_request, request, skip_bad, known) if sound else Scan()
        ledger.add(total.ledger)
    else:
        total = counter.result()
    total.ledger = ledger
    return total


def settle(
    part: Part, read_request: ReadRequest, request: ScanRequest, skip_bad: bool, scan: Scan
) -> Scan:
    """The scan of a split file, from the merged scans of its parts."""
    ledger = scan.ledger
    if ledger.bad:  # It may be bad only because it was split inside quotes.
        whole = scan_parts([Part(part.file)], read_request, request, skip_bad, [])
        whole.ledger.add(Ledger(bytes=ledger.bytes, retries=ledger.retries))
        return whole
    return Scan(ledger=ledger) if part.file.url in {*ledger.ignored, *ledger.deferred} else scan
