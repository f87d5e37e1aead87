"""Saves the progress of a long scan on the way, and takes it up again."""

import contextlib
import functools
import time

from ..formats.archive import FormatError
from ..formats.profile.containers import Container
from ..formats.profile.records import (
    Checkpoint,
    decode_checkpoint,
    decode_segments,
    encode_checkpoint,
)
from ..sources.storage.requests import log
from ..tables import segments as segmenting
from ..tables.privacy import protected
from ..tables.private_options import check_filters_can_be_stored
from ..values.private import DISTINCT
from . import scheduler
from .lake import LakeScan

_CHECKPOINT_SECONDS = 1.0  # Less work is not worth a write.
_CHECKPOINT_SHARE = 0.1  # At most this share of the time goes to writing them.


class CheckpointingReader:
    """Reads the pending files of a lake. Its checkpoints hold the segments that are not stored."""

    def __init__(self, lake: LakeScan, container: Container) -> None:
        self.lake, self.container = lake, container
        self.resumed: set[str] = set()
        self.has_seen_all = False  # whether the lake's private columns are those of all its rows

    def read(self) -> None:
        lake = self.lake
        self._resume()
        unsaved, due = False, time.monotonic() + _CHECKPOINT_SECONDS
        try:
            for _ in lake.scan(cut=True):
                unsaved, first = True, self._first_new()
                if len(lake.segments) - first > 2 * segmenting.MAX_SEGMENTS:
                    lake.segments[first:] = segmenting.compacted(
                        lake.segments[first:], lake.origin.request, scheduler.spread
                    )
                if (start := time.monotonic()) >= due and lake.pending():
                    self._save()
                    unsaved, cost = False, time.monotonic() - start
                    due = start + max(_CHECKPOINT_SECONDS, cost / _CHECKPOINT_SHARE)
        except BaseException:
            if unsaved:
                self.rescue()
            raise

    def rescue(self) -> None:
        """Saves what a job has read before it ends with an error."""
        if self.lake.read:
            with contextlib.suppress(OSError):  # The first error is the one to report.
                self._save()

    @functools.cached_property
    def _checkpoint(self) -> Checkpoint | None:
        """That of an earlier job, if it read the lake in the same way."""
        try:
            checkpoint = self.container.load_checkpoint(decode_checkpoint)
        except (FileNotFoundError, PermissionError, FormatError):  # It only saves time.
            return None
        return checkpoint if checkpoint.terms == _fingerprint(self.lake) else None

    def _resume(self) -> None:
        """Takes up what still holds of the checkpoint, unless this job has done so before."""
        if self._checkpoint is None:
            return
        lake, (_, conventions, segments) = self.lake, self._checkpoint
        pending = {file.url for file in lake.pending()} - self.resumed
        found = [s for s in lake.holding(segments, complete=True) if s.files.keys() <= pending]
        if files := [url for segment in found for url in segment.files]:
            lake.segments += lake.as_held(found)
            self.resumed.update(files)
            log.info("resuming after %s files", f"{len(files):,}")
        lake.origin = lake.origin._replace(conventions=lake.origin.conventions.over(conventions))

    def _first_new(self) -> int:
        new = self.lake.read | self.resumed
        return sum(new.isdisjoint(segment.files) for segment in self.lake.segments)

    def _save(self) -> None:
        """A timeline's segments are replaced by their stored forms, which bounds its memory.

        Other segments keep their values until the end, so that their repeats are counted exactly.
        """
        lake, first = self.lake, self._first_new()
        try:
            origin = lake.with_private_columns(lake.segments[first:], is_whole=False)
            check_filters_can_be_stored(origin)
        except ValueError:  # The other rows may change that. If they do not, the end will tell.
            return
        if self.has_seen_all:  # Values that mostly differ in some of the rows no longer count.
            found = {name: own for name, own in origin.private.items() if own.reason != DISTINCT}
            origin = origin._replace(private=lake.origin.private | found)
        segments = [protected(segment, origin) for segment in lake.segments[first:]]
        checkpoint = Checkpoint(_fingerprint(lake), origin.conventions, segments)
        manifest = self.container.write_checkpoint(encode_checkpoint(checkpoint))
        if origin.request.every is not None:
            lake.segments[first:] = decode_segments(manifest)


def _fingerprint(lake: LakeScan) -> str:
    origin = lake.origin
    request = origin.request._replace(max_groups=0)
    columns = origin.columns and sorted(origin.columns)
    fields = segmenting.fields_of(lake.listing)
    return repr((request, columns, sorted(origin.omit), origin.filters, origin.csv, fields))
