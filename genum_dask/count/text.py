"""The counts of a text column: exact up to a limit, and mergeable sketches beyond."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Bytes, Ints
from ..kernels.sketches import REGISTERS, enter_hashes, hash_text
from ..values.columns import read_column
from ..values.text import spelt_kinds, text_buffers
from .column_counter import summarize_batches
from .summary import MAX_CELLS, SummaryRecord, merge

MAX_EXACT = 2**16
MAX_EXACT_BYTES = 128 * MAX_EXACT  # Only values that are longer than a usual URL reach this first.
_COUNTERS = 2**14  # A sketch keeps so many values, and a count is short by at most 1 row in 16,385.
_COUNTER_BYTES = MAX_EXACT_BYTES // 2  # It keeps fewer values if they would take more than this.
_LEAST_COUNTERS = 16  # It always has room for these, or one huge value would push out all others.


class Rest(NamedTuple):
    """What stands for all the values, once only the frequent ones are kept."""

    error: int  # no count is short by more, and no value that is left out has more rows
    registers: Bytes
    lengths: SummaryRecord
    kinds: frozenset[str]


class TextCounts(NamedTuple):
    values: pa.Array  # distinct large strings, in no order
    counts: Ints
    rest: Rest | None = None


NO_TEXT = TextCounts(pa.array([], pa.large_string()), np.empty(0, np.int64))


def merge_text(parts: Sequence[TextCounts]) -> TextCounts:
    parts = [part for part in parts if part is not NO_TEXT] or [NO_TEXT]
    if len(parts) == 1:
        return parts[0]
    rests = [rest_of(part) for part in parts] if any(part.rest for part in parts) else []
    return bounded(*_add_up(parts), rests)


def rest_of(text: TextCounts) -> Rest:
    if text.rest:
        return text.rest
    values, registers = text.values, np.zeros(REGISTERS, np.uint8)
    enter_hashes(hash_text(*text_buffers(values)), registers)
    return Rest(0, registers, lengths_of(text), spelt_kinds(values))


def lengths_of(text: TextCounts) -> SummaryRecord:
    """In characters."""
    if text.rest:
        return text.rest.lengths
    lengths = read_column(pc.utf8_length(text.values))
    return summarize_batches([(lengths, text.counts)], None, MAX_CELLS, None)


def _add_up(parts: Sequence[TextCounts]) -> tuple[pa.Array, Ints]:
    encoded = pa.concat_arrays([part.values for part in parts]).dictionary_encode()
    counts = np.zeros(len(encoded.dictionary), np.int64)
    np.add.at(counts, encoded.indices.to_numpy(), np.concatenate([part.counts for part in parts]))
    return encoded.dictionary, counts


def is_within_limits(distinct: int, size: int) -> bool:
    """Whether so many distinct values, of so many bytes in all, are counted exactly."""
    return distinct <= MAX_EXACT and size <= MAX_EXACT_BYTES


def least_distinct(rest: Rest) -> int:
    """So many distinct values it takes to pass a limit. A character has at most 4 bytes."""
    longest = 4 * max(int(rest.lengths.extremes()[1]), 1)
    return min(MAX_EXACT, MAX_EXACT_BYTES // longest) + 1


def _sizes(values: pa.Array) -> Ints:
    return np.diff(text_buffers(values)[0])


def bounded(values: pa.Array, counts: Ints, rests: list[Rest]) -> TextCounts:
    """`rests` stand for all the rows, unless the counts are exact."""
    if not rests and is_within_limits(len(values), int(_sizes(values).sum())):
        return TextCounts(values, counts)
    rests = rests or [rest_of(TextCounts(values, counts))]
    errors, registers, lengths, kinds = zip(*rests, strict=True)
    values, counts, taken_off = frequent(values, counts)
    rest = Rest(
        sum(errors) + taken_off,
        np.maximum.reduce(registers),
        merge(lengths),
        frozenset.intersection(*kinds),
    )
    return TextCounts(values, counts, rest)


def frequent(values: pa.Array, counts: Ints) -> tuple[pa.Array, Ints, int]:
    """Misra and Gries's frequent items, merged as in Agarwal and others (2012).

    Returns the values that stay, their counts, and what was taken off every count.
    """
    cut, sizes = 0, _sizes(values)
    if len(counts) > _COUNTERS:
        cut = int(np.partition(counts, -_COUNTERS - 1)[-_COUNTERS - 1])
    if sizes[counts > cut].sum() > _COUNTER_BYTES:
        order = np.argsort(-counts)
        room = int(np.cumsum(sizes[order]).searchsorted(_COUNTER_BYTES, "right"))
        cut = int(counts[order[max(room, _LEAST_COUNTERS) :]].max(initial=cut))
    stays = counts > cut
    return values.filter(stays), counts[stays] - cut, cut
