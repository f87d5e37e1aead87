"""The counts of a text column: exact up to a limit, and mergeable sketches beyond."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Ints
from ..kernels.shapes import shape_keys
from ..kernels.sketches import REGISTERS, enter_hashes, hash_text
from ..values.arrow_text import spelt_kinds, text_buffers
from ..values.columns import read_column
from ..values.labels import whole_label
from ..values.private import LEAST_CODE
from ..values.shape_names import spell_shapes
from ..values.types import ColumnType, Plain
from .column_counter import summarize_batches
from .sketch import Sketch, count_shared, merge_registers, pack_registers, sketch_cells
from .summary import MAX_CELLS, SummaryRecord, merge

MAX_EXACT = 2**16
MAX_EXACT_BYTES = 128 * MAX_EXACT  # Only values that are longer than a usual URL reach this first.
_COUNTERS = 2**14  # A sketch keeps so many values, and a count is short by at most 1 row in 16,385.
_COUNTER_BYTES = MAX_EXACT_BYTES // 2  # It keeps fewer values if they would take more than this.
_LEAST_COUNTERS = 16  # It always has room for these, or one huge value would push out all others.


class Withheld(NamedTuple):
    """Stands for the values of a private column. Each pair is a least and a greatest number.

    The two are equal, unless parts were merged after their values had gone. The greatest number
    of distinct values then allows for those that the registers show the parts to share.
    """

    distinct: tuple[int, int]
    commonest: tuple[int, int]  # the rows of its commonest value


class Rest(NamedTuple):
    """What stands for all the values, once only the frequent ones or the placeholders are kept."""

    error: int  # no count is short by more, and no value that is left out has more rows
    registers: bytes  # They are packed, as each period of a private column has its own.
    lengths: SummaryRecord
    kinds: frozenset[str]
    shapes: SummaryRecord = SummaryRecord()  # Earlier formats lack the keys of `shape_keys`.
    withheld: Withheld | None = None


class TextCounts(NamedTuple):
    values: pa.Array  # distinct large strings, in no order
    counts: Ints
    rest: Rest | None = None


NO_TEXT = TextCounts(pa.array([], pa.large_string()), np.empty(0, np.int64))


def merge_text(parts: Sequence[TextCounts]) -> TextCounts:
    parts = [part for part in parts if part is not NO_TEXT] or [NO_TEXT]
    if len(parts) == 1:
        return parts[0]
    if private := [part for part in parts if is_withheld(part)]:
        kept = pa.concat_arrays([part.values for part in private])
        return _merge_withheld(
            [part if is_withheld(part) else withhold(part, kept) for part in parts]
        )
    if not (sketches := [part for part in parts if part.rest]):
        return bounded(*_add_up(parts), [])
    exact = [part for part in parts if not part.rest]  # One `Rest` serves them all.
    parts = [*sketches, TextCounts(*_add_up(exact))] if exact else sketches
    return bounded(*_add_up(parts), list(map(rest_of, parts)))


def is_withheld(text: TextCounts) -> bool:
    return bool(text.rest and text.rest.withheld)


def withhold(text: TextCounts, placeholders: pa.Array) -> TextCounts:
    """Keeps no other values."""
    stays = np.array(pc.is_in(text.values, placeholders), bool)
    rest, most = rest_of(text), int(text.counts[~stays].max(initial=0))
    if not rest.withheld or most:
        rest = rest._replace(error=rest.error + most, withheld=bounds_of(text))
    kept = text.values.filter(stays)
    order = pc.sort_indices(kept).to_numpy()
    return TextCounts(kept.take(order), text.counts[stays][order], rest)


def bounds_of(text: TextCounts) -> Withheld:
    most = int(text.counts.max(initial=0))
    if text.rest is None:
        return Withheld((len(text.values),) * 2, (most, most))
    if text.rest.withheld:
        return text.rest.withheld
    distinct = min(least_distinct(text.rest), rows_of(text)), rows_of(text)
    return Withheld(distinct, (most, most + text.rest.error))


def rows_of(text: TextCounts) -> int:
    return text.rest.lengths.n if text.rest else int(text.counts.sum())


def counts_of(text: TextCounts, values: Sequence[str]) -> list[int]:
    indices = pc.index_in(pa.array(values, pa.large_string()), text.values).to_pylist()
    return [0 if at is None else int(text.counts[at]) for at in indices]


def rest_of(text: TextCounts) -> Rest:
    if text.rest:
        return text.rest
    kinds = spelt_kinds(text.values)
    return Rest(0, registers_of(text), lengths_of(text), kinds, _shape_summary(text))


def registers_of(text: TextCounts) -> bytes:
    if text.rest:
        return text.rest.registers
    enter_hashes(hash_text(*text_buffers(text.values)), registers := np.zeros(REGISTERS, np.uint8))
    return pack_registers(registers)


def lengths_of(text: TextCounts) -> SummaryRecord:
    """In characters."""
    if text.rest:
        return text.rest.lengths
    lengths = read_column(pc.utf8_length(text.values))
    return summarize_batches([(lengths, text.counts)], None, MAX_CELLS, None)


def shapes_of(text: TextCounts) -> TextCounts:
    """Past `MAX_CELLS` of them, the shapes that have come to share a cell are left out."""
    low, high, counts = _shape_summary(text).cells()
    return TextCounts(spell_shapes(low[low == high].astype(np.int64)), counts[low == high])


def _shape_summary(text: TextCounts) -> SummaryRecord:
    if text.rest:
        return text.rest.shapes
    keys = read_column(shape_keys(*text_buffers(text.values)))
    return summarize_batches([(keys, text.counts)], None, MAX_CELLS, None)


def _merge_withheld(parts: list[TextCounts]) -> TextCounts:
    values, counts = _add_up(parts)
    distinct, commonest = (np.array(own) for own in zip(*map(bounds_of, parts), strict=True))
    rests, least = list(map(rest_of, parts)), int(distinct[:, 0].max())
    most = int(distinct[:, 1].sum()) - count_shared([rest.registers for rest in rests])
    withheld = Withheld(
        (least, max(most, least)),
        (int(counts.max(initial=commonest[:, 0].max())), int(commonest[:, 1].sum())),
    )
    return TextCounts(values, counts, _merge_rests(rests)._replace(withheld=withheld))


def _merge_rests(rests: list[Rest]) -> Rest:
    errors, registers, lengths, kinds, shapes, _ = zip(*rests, strict=True)
    kind = frozenset.intersection(*kinds)
    return Rest(sum(errors), merge_registers(registers), merge(lengths), kind, merge(shapes))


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
    rest = _merge_rests(rests or [rest_of(TextCounts(values, counts))])
    values, counts, taken_off = frequent(values, counts)
    return TextCounts(values, counts, rest._replace(error=rest.error + taken_off))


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


def count_as_text(summary: SummaryRecord, sketch: Sketch | None, digits: int = 0) -> TextCounts:
    """With leading zeros up to `digits`. It lists the values that have a cell to themselves.

    The rows of a wider cell count with the shape and the length of its least value. The registers
    are those of numbers, so that they merge with those of a rounded summary.
    """
    low, high, counts = summary.cells()
    values, is_single = pc.ascii_lpad(spell_numbers(low, summary.type), digits, "0"), low == high
    distinct = (
        len(low) + int(np.count_nonzero(~is_single)),
        int(np.where(is_single, 1, counts).sum()),
    )
    commonest = int(counts[is_single].max(initial=0)), int(counts.max(initial=0))
    rest = rest_of(TextCounts(values, counts))._replace(
        error=int(counts[~is_single].max(initial=0)),
        registers=pack_registers((sketch or sketch_cells(summary)).registers),
        kinds=frozenset(),
        withheld=Withheld(distinct, commonest),
    )
    return TextCounts(values.filter(is_single), counts[is_single], rest)


def are_long_numbers(summary: SummaryRecord) -> bool:
    """Whether most of its values have digits enough for codes."""
    low = summary.cells()[0]
    return summary.type.family == "float" and len(low) > 0 and low[len(low) // 2] >= LEAST_CODE


def spell_numbers(values: Plain, column_type: ColumnType) -> pa.Array:
    """Whole floats have no point, as pandas holds integers that have gaps as floats."""
    if column_type.unit:
        return pa.array([whole_label(v, column_type) for v in values.tolist()], pa.large_string())
    spelt = pa.array(values).cast(pa.large_string())
    if values.dtype.kind != "f":
        return spelt
    is_whole = (values == np.floor(values)) & (np.abs(values) < 2**63)
    whole = pa.array(np.where(is_whole, values, 0).astype(np.int64))
    return pc.if_else(is_whole, whole.cast(pa.large_string()), spelt)
