"""The scan of some files, of which each counts whole or not at all."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..sources import parts
from ..sources.batch import Batch
from ..sources.parts import Part
from ..sources.read_request import ReadRequest
from ..sources.storage.files import BadFileError, DeferredError, Ledger, NotDataError
from ..sources.storage.requests import Ranges
from ..values.columns import UnbinnableError
from .scan import Scan
from .scan_counter import BatchCounter
from .scan_reduction import Counting


def scan_parts(
    bundle: Sequence[Part],
    read_request: ReadRequest,
    counting: Counting,
    skip_bad: bool,
    known: Ranges,
) -> Scan:
    """A part of a split file raises nothing of its own: `settle` judges that file."""
    counter, ledger, fetched = counting.counter(), Ledger(), dict[Any, Any]()
    sound, spoilt = [], False
    for part, stream in zip(bundle, parts.open_each(bundle, known), strict=True):
        before, url = counter.added, part.file.url
        try:
            _add_all(parts.read(part, stream, read_request, ledger, fetched), counter, counting)
        except (BadFileError, UnbinnableError) as error:
            is_skipped = skip_bad and isinstance(error, BadFileError)
            if not is_skipped and part.parts == 1:
                raise
            ledger.bad[url] = getattr(error, "cause", str(error))
        except NotDataError as error:
            ledger.ignored[url] = str(error)
        except DeferredError as error:
            ledger.deferred[url] = str(error)
        else:
            sound.append(part)
            continue
        spoilt |= not counter.take_back(before)
    if spoilt:  # A large file failed after some of its rows were counted.
        total = scan_parts(sound, read_request, counting, skip_bad, known) if sound else Scan()
        ledger.add(total.ledger)
    else:
        total = counter.result()
    total.ledger = ledger
    return total


def _add_all(batches: Iterable[Batch], counter: BatchCounter, counting: Counting) -> None:
    for batch in batches:
        counter.add(batch)
        if counting.is_last and counting.is_last(batch):
            return


def settle(
    part: Part, read_request: ReadRequest, counting: Counting, skip_bad: bool, scan: Scan
) -> Scan:
    """The scan of a split file, from the merged scans of its parts."""
    ledger = scan.ledger
    if ledger.bad:  # It may be bad only because it was split inside quotes.
        whole = scan_parts([Part(part.file)], read_request, counting, skip_bad, [])
        whole.ledger.add(Ledger(bytes=ledger.bytes, retries=ledger.retries))
        return whole
    return Scan(ledger=ledger) if part.file.url in {*ledger.ignored, *ledger.deferred} else scan
