"""What a scan holds of one column: numbers, or something else. Both merge."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..count.column_counter import ColumnCounter
from ..count.packing import Packed, pack, unpack
from ..count.sketch import Sketch, merge_sketches, sketch_cells
from ..count.summary import SummaryRecord, merge
from ..count.text_counter import TextCounter
from ..count.text_counts import NO_TEXT, TextCounts, count_as_text, merge_text, withhold
from ..sources.batch import Unbinnable
from ..values.arrow_text import as_text, decoded
from ..values.columns import Column, UnbinnableError, read_column
from ..values.private import are_common, are_fillers
from ..values.reasons import HOLDS_TEXT, Cause, Reason, holding
from ..values.types import ColumnType, decode_type

MERGED_AT_ONCE = 16  # So many summaries take at most 100 MB while they are unpacked.


class Numbers(NamedTuple):
    cells: SummaryRecord | Packed  # a wide table's summaries would take gigabytes unpacked
    sketch: Sketch | None = None  # A rounded summary has one, unless it is from format 1.

    @property
    def counts(self) -> SummaryRecord:
        return unpack(self.cells) if isinstance(self.cells, Packed) else self.cells

    @property
    def present(self) -> int:
        if isinstance(self.cells, Packed):
            return int(self.cells.record["n"] + self.cells.record["n_infinite"])
        return self.cells.n + self.cells.n_infinite

    @property
    def type(self) -> ColumnType:
        if isinstance(self.cells, Packed):
            return decode_type(self.cells.record["type"])
        return self.cells.type

    def packed(self) -> "Numbers":
        return self if isinstance(self.cells, Packed) else Numbers(pack(self.cells), self.sketch)


class Unbinned(NamedTuple):
    """A column that cannot be binned."""

    reason: Reason
    present: int | None = None  # the rows that have a value, if all were read
    # There are text counts if all those rows are text, and were counted.
    text: TextCounts | None = None
    file: str = ""  # the first file in which it cannot be binned
    mixed: bool = False  # whether it can be binned in other rows
    recast: bool = False  # whether some rows are text only because others are
    private: str = ""  # If its values are withheld, this is a reason from `values/private.py`.
    were_numbers: bool = False  # whether some rows were numbers until they were withheld

    @property
    def mixes_families(self) -> bool:
        return self.reason.cause == Cause.FAMILIES


Entry = Numbers | Unbinned


def readable(data: Any, text: bool) -> Column | Unbinnable:
    """Writers give a column with no values any type, often text, so that counts as missing."""
    if not isinstance(data, Unbinnable):
        if (strings := as_text(data)) is not None:
            data = Unbinnable(HOLDS_TEXT, strings)
        else:
            try:
                return read_column(data)
            except UnbinnableError as error:
                valid = (
                    decoded(data).is_valid()
                    if hasattr(data, "is_valid")
                    else pa.array(data.notna())
                )
                data = Unbinnable(holding(error.holds), None, valid)
    if present_rows(data) == 0:
        return read_column(pa.nulls(len(data.present if data.text is None else data.text)))
    return data if text else Unbinnable(data.reason, recast=data.recast)


class EntryCounter:
    """Counts one column. Its batches may differ in type, so each type has a counter of its own."""

    def __init__(self, name: str, max_cells: int | None) -> None:
        self.name, self.max_cells = name, max_cells
        self.numbers: dict[ColumnType, ColumnCounter] = {}
        self.text: TextCounter | None = None
        self.other: Unbinned | None = (
            None  # While the column is counted, this has empty text counts.
        )

    @property
    def nbytes(self) -> int:
        in_text = self.text.nbytes if self.text else 0
        return in_text + sum(counter.cells.nbytes for counter in self.numbers.values())

    def add(self, data: Column | Unbinnable, file: str) -> None:
        if isinstance(data, Unbinnable):
            self._add_other(data, file)
            return
        if data.type not in self.numbers:
            self.numbers[data.type] = ColumnCounter(data.type, self.max_cells, sketched=True)
        self.numbers[data.type].add(data)

    def result(self) -> Entry:
        parts: list[Entry] = [
            Numbers(counter.result(self.name), counter.sketcher.sketch)
            for counter in self.numbers.values()
        ]
        if self.other and self.other.text and self.text:
            parts.append(self.other._replace(text=self.text.result()))
        elif self.other:
            parts.append(self.other)
        return merge_entries(parts)

    def _add_other(self, data: Unbinnable, file: str) -> None:
        other = Unbinned(data.reason, present_rows(data), None, file, recast=data.recast)
        if data.text is not None:
            other = other._replace(text=NO_TEXT)
            self.text = self.text or TextCounter()
            self.text.add(as_text(data.text))
        self.other = _merge_others([self.other, other], 0) if self.other else other


def merge_many(parts: Sequence[Entry]) -> Entry:
    """As `merge_entries`, in bounded memory."""
    total = merge_entries(parts[:MERGED_AT_ONCE])
    for start in range(MERGED_AT_ONCE, len(parts), MERGED_AT_ONCE):
        total = merge_entries([total, *parts[start : start + MERGED_AT_ONCE]])
    return total


def merge_entries(parts: Sequence[Entry]) -> Entry:
    if len(parts) == 1:
        return parts[0]
    if reason := max(
        p.private if isinstance(p, Unbinned) and p.were_numbers else "" for p in parts
    ):
        parts = [withheld(part, reason) if isinstance(part, Numbers) else part for part in parts]
    numbers = [(part.counts, part.sketch) for part in parts if isinstance(part, Numbers)]
    others = [part for part in parts if isinstance(part, Unbinned)]
    binned = sum(counts.n + counts.n_infinite for counts, _ in numbers)
    if others:
        return _merge_others(others, binned)
    if len(kinds := {counts.type.family for counts, _ in numbers if counts.n}) > 1:
        return Unbinned(Reason(Cause.FAMILIES, tuple(sorted(kinds))), binned)
    total = merge(counts for counts, _ in numbers)
    if total.exact or not all(counts.exact or sketch for counts, sketch in numbers):
        return Numbers(total)
    return Numbers(total, merge_sketches([sketch or sketch_cells(c) for c, sketch in numbers]))


def merge_by_sort(parts: Sequence[Entry]) -> list[Entry]:
    """Keeps apart what would lose its values in a merge: text, withheld text, and each family."""
    sorts: dict[object, list[Entry]] = {}
    for part in parts:
        sort = part.type.family if isinstance(part, Numbers) else bool(part.private)
        sorts.setdefault(sort, []).append(part)
    return list(map(merge_many, sorts.values()))


def withheld(entry: Entry, reason: str, placeholders: Sequence[str] = (), digits: int = 0) -> Entry:
    """Without its values, but for these and for common fillers. Numbers get at least `digits`."""
    if isinstance(entry, Numbers) and not entry.present:
        return entry
    if isinstance(entry, Numbers):
        text = count_as_text(entry.counts, entry.sketch, digits)
        entry = Unbinned(HOLDS_TEXT, entry.present, text, were_numbers=True)
    if entry.text is not None:
        common = entry.text.values.filter(are_common(entry.text.counts, entry.present or 0))
        listed = entry.text.values if entry.private else common
        kept = [pa.array(placeholders, pa.large_string()), listed.filter(are_fillers(listed))]
        entry = entry._replace(text=withhold(entry.text, pa.concat_arrays(kept)))
    return entry._replace(reason=_unquoted(entry.reason), private=reason)


def without_text_counts(other: Unbinned) -> Unbinned:
    reason = HOLDS_TEXT if other.reason.is_text else other.reason
    return other._replace(reason=reason, present=None, text=None)


def _unquoted(reason: Reason) -> Reason:
    return Reason(reason.cause) if reason.is_text else reason


def _merge_others(others: list[Unbinned], binned: int) -> Unbinned:
    unbinnable = [other for other in others if not other.mixes_families]
    if unbinnable:
        binned += sum(other.present or 0 for other in others if other.mixes_families)
        others = unbinnable
    if private := max(other.private for other in others):
        others = [other._replace(reason=_unquoted(other.reason)) for other in others]
    reason = max(other.reason for other in others)
    presents = [other.present for other in others if other.present is not None]
    texts = [other.text for other in others if other.text is not None]
    return Unbinned(
        reason,
        sum(presents) + binned if len(presents) == len(others) else None,
        merge_text(texts) if len(texts) == len(others) and not binned else None,
        min(other.file for other in others if other.reason == reason),
        any(other.mixed for other in others) or (binned > 0 and bool(unbinnable)),
        any(other.recast for other in others),
        private,
        any(other.were_numbers for other in others),
    )


def present_rows(data: Unbinnable) -> int | None:
    if data.text is not None:
        coded = pa.types.is_dictionary(data.text.type)  # A code may stand for a null.
        return int(pc.count(data.text).as_py() if coded else len(data.text) - data.text.null_count)
    return None if data.present is None else int(pc.sum(data.present, min_count=0).as_py())
