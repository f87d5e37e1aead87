"""Plain files that a stored profile counted, and that are gone: overwritten, expired or lost.

The counts of a lost file are all that is left of it, so an update does not drop them unasked.
"""

import posixpath
from collections.abc import Sequence

from ..sources.listing import Listing
from ..sources.logs.snapshots import LOGGED
from ..sources.storage.requests import log
from ..tables.origin import Segment
from . import retention
from .lake import LakeScan


def vanished(segments: Sequence[Segment], listing: Listing) -> set[str]:
    """The files of a table with a log are not among them, as those may come and go.

    Nor are those that an earlier reader counted, and that are ignored now.
    """
    homes = tuple(f"{table.snapshot.table}/" for table in listing.tables)
    return {
        url
        for segment in segments
        for url, (_, stamp, _) in segment.files.items()
        if url not in listing.files
        and not url.startswith(homes)
        and not (segment.is_outdated and url in listing.ignored)
        and not (homes and stamp.startswith(LOGGED))
    }


def spared(segments: Sequence[Segment], listing: Listing) -> frozenset[str]:
    """The lost files of outdated segments, which therefore cannot be read again.

    If another file of such a segment was overwritten, its counts are wrong, and it is not spared.
    """
    unchanged, found = _unchanged(segments, listing), set[str]()
    for segment in segments:
        if segment.is_outdated:
            gone = _not_replaced(vanished([segment], listing), unchanged, listing)
            if segment.files.keys() - listing.ignored.keys() <= gone | unchanged:
                found |= gone
    return frozenset(found)


def lost(held: Sequence[Segment], lake: LakeScan) -> set[str]:
    """Of the files that were `held`. A timeline's lake must have been read by now."""
    if not (gone := vanished(held, lake.listing) - lake.spared):
        return set()
    unchanged = _unchanged(held, lake.listing)
    if lake.origin.request.every is None:
        return _not_replaced(gone, unchanged, lake.listing)
    expired = retention.partly_dropped(held)
    if doubtful := sorted(url for url in gone if expired.get(url)):
        log.warning("%s has vanished, and may have had rows in periods that are kept", doubtful[0])
    return _emptying(gone - expired.keys(), unchanged, held, lake.segments)


def _unchanged(segments: Sequence[Segment], listing: Listing) -> set[str]:
    counted = {url: identity for segment in segments for url, identity in segment.files.items()}
    return {
        url for url, file in listing.files.items() if counted.get(url, ())[:2] == file.identity[:2]
    }


def _not_replaced(gone: set[str], unchanged: set[str], listing: Listing) -> set[str]:
    """A file was replaced if its partition's folder holds only new files."""
    partitions = set(map(posixpath.dirname, listing.files)) - set(listing.sources)
    rewritten = partitions - set(map(posixpath.dirname, unchanged))
    return {url for url in gone if posixpath.dirname(url) not in rewritten}


def _emptying(
    gone: set[str], unchanged: set[str], held: Sequence[Segment], read: Sequence[Segment]
) -> set[str]:
    """Those that leave a period with no file, and of whose periods none was written anew."""
    before, after = (
        {url: keys - {None} for segment in side for url, keys in segment.scan.file_keys.items()}
        for side in (held, read)
    )
    left = frozenset().union(*after.values())
    rewritten = frozenset().union(*(after[url] for url in after.keys() - unchanged))
    return {url for url in gone if before[url] - left and before[url].isdisjoint(rewritten)}
