"""Passes over some columns of an open table."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..count.aligned import ColumnSpec
from ..count.reduction import Reduction
from ..sources.csv_options import AmbiguousError
from ..sources.frames import open_frame
from ..sources.spark_frames import is_spark_frame
from ..sources.storage.files import Ledger
from ..sources.storage.requests import log
from ..tables.chosen_columns import Choice, choosing, refusal
from ..tables.code_columns import code_columns
from ..tables.origin import Origin
from ..tables.scan import Scan
from ..tables.scan_reduction import Counting
from . import scheduler, table_graph
from .engine import Engine
from .graphs import Read
from .open_tables import OpenTable, has_rows

_PEEK_ROWS = 2**15  # These show a column of unique keys, and take Spark little time to hand over.
_FEW_FILES = 2  # A whole pass over so few takes about as long as a peek at the first.
_MOST_WARNINGS = 20  # The log names so many files that were left out or have notes.


@dataclass
class TablePasses:
    """The passes of one call. Later ones start from what earlier ones have found."""

    table: OpenTable
    names: Sequence[str]  # the binned columns, the weights and the keys
    progress: bool | None
    choice: Choice = field(default_factory=Choice)
    codes: frozenset[str] = frozenset()
    reported: set[str] = field(default_factory=set)

    def run(self, spec: ColumnSpec, read: Read, reduction: Reduction[Any, Any]) -> Any:
        numbers = spec._replace(grouping=None).width
        choice = self.choice._replace(
            numbers=tuple(self.names[:numbers]),
            keys=tuple(self.names[numbers : spec.width]),
            twins=self.choice.twins | self.table.twins,
            read=read,
            reduction=reduction,
        )
        # A file that is bad in one column must be left out of every pass.
        names = self.names if self.table.skip_bad else self.names[: spec.width]
        origin = self.table.origin._replace(columns=list(names))
        if spec.peek:
            return self._peek(origin, choice)
        return self.reduce(origin, choice)

    def reduce(self, origin: Origin, choice: Choice) -> Any:
        """`origin` has the columns to read, among which are the chosen ones."""
        while True:
            scan = self.scan(origin, choosing(choice), choice)
            self.choice = choice.after(scan)
            if self.choice == choice:
                return choice.result_of(scan)
            choice = self.choice

    def scan(self, origin: Origin, counting: Counting, choice: Choice | None = None) -> Scan:
        if self.table.listing is None:
            return self._scan_frame(self.table.frame_source(), origin, counting, choice or Choice())
        engine = Engine(self.table.spark, self.progress)
        reader = self.table.read(origin, engine, counting=counting, codes=self.codes)
        reader.require_files()
        self.codes = reader.codes
        self._report(reader.ledger)
        return counting.reduction.combine([segment.scan for segment in reader.segments])

    def _scan_frame(self, source: Any, origin: Origin, counting: Counting, choice: Choice) -> Scan:
        read_request = replace(origin.read_request(), also=choice.keys, codes=self.codes)
        frame = open_frame(source, scheduler.workers(), read_request)
        for name in choice.numbers:
            if frame.spark and name in frame.spark.unbinnable:
                raise refusal(name, frame.spark.unbinnable[name])
        scan = table_graph.scan_with_codes(
            source, frame, origin, counting, self.progress, self.codes
        )
        self.codes = code_columns([scan], origin.request)
        return scan

    def _peek(self, origin: Origin, choice: Choice) -> None:
        table = self.table
        if is_spark_frame(table.source):
            self._scan_frame(table.source.limit(_PEEK_ROWS), origin, choosing(choice), choice)
        elif table.listing and len(table.listing.files) > _FEW_FILES:
            with contextlib.suppress(AmbiguousError):  # The other files may settle it.
                table.glance(origin, table.sample()[:1], has_rows, choice)

    def _report(self, ledger: Ledger) -> None:
        lines = [f"left out {url}: {why}" for url, why in sorted(ledger.bad.items())]
        lines += [f"{url}: {note}" for url, note in sorted(ledger.notes.items())]
        if (more := len(lines) - _MOST_WARNINGS) > 0:
            lines[_MOST_WARNINGS:] = [f"and {more:,} more, which a profile lists"]
        for line in lines:
            if line not in self.reported:
                log.warning("%s", line)
        self.reported.update(lines)
