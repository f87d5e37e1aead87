"""Whether the counts of one column make it private, and which of its values may stay."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..count.text_counts import (
    NO_TEXT,
    TextCounts,
    are_long_numbers,
    count_as_text,
    counts_of,
    lengths_of,
    rows_of,
    shapes_of,
    spell_numbers,
)
from ..kernels.jit import Mask
from ..values.arrow_text import to_array, to_strings
from ..values.private import (
    CODE,
    LEAST_CODE,
    NAME,
    PATTERN,
    are_common,
    are_fillers,
    are_private_codes,
    has_private_name,
    look_private,
    may_be_placeholders,
)
from .census import Census, census_of, merge_censuses
from .entries import Entry, Numbers, merge_by_sort

_LEAST_DISTINCT = 20  # Fewer values are the categories of a small table.
# A stray address leaves a column public. So many do not, and nor does over this share of its values
# or rows: a column that held another's addresses for one night must not give them away.
_MANY_SUSPECTS, _SUSPECT_SHARE = 20, 0.25
_SAMPLE = 100  # Whether numbers are codes shows in so many of them.


def mostly_differ(distinct: int, present: int, is_whole: bool = True) -> bool:
    """In the first rows of a table, even a few values that differ may be private."""
    return 2 * distinct > present and (distinct >= _LEAST_DISTINCT or not is_whole)


def reason_in_text(name: str, text: TextCounts) -> str:
    """One that shows in the name or in some of the values, or else nothing."""
    if has_private_name(name):
        return NAME
    if are_private_codes(sample_of(text.values), name):
        return CODE
    suspects = look_private(text.values, name)
    suspects[suspects] = ~are_fillers(text.values.filter(suspects))
    is_private = _are_many(suspects, text)
    if text.rest and not is_private:  # A sketch may list no value, but most shapes match too.
        shapes = shapes_of(text)
        is_private = _are_many(look_private(shapes.values, name), shapes)
    return PATTERN if is_private else ""


def reason_in_numbers(name: str, parts: Sequence[Numbers]) -> str:
    """CODE if the column is of private codes, and PATTERN if only some of its parts are."""
    parts = [part for part in parts if part.present and part.type.family == "float"]
    samples = [sample for part in parts if (sample := _long_numbers(part))]
    if not samples:
        return ""
    whole = sample_of(pa.concat_arrays(samples).unique())
    if 2 * len(samples) >= len(parts) and are_private_codes(whole, name):
        return CODE
    return PATTERN if any(are_private_codes(sample, name) for sample in samples) else ""


def new_values(
    periods: Sequence[TextCounts], whole: TextCounts, past: Sequence[Census]
) -> list[TextCounts]:
    """Of each period whose rows mostly have values that no other row has: those values.

    `whole` has the rows of all the `periods`, and `past` stands for the earlier ones.
    """
    periods = [own for own in periods if mostly_differ(len(own.values), rows_of(own))]
    if not periods:
        return []
    values = pa.chunked_array([own.values for own in periods])
    is_single = np.array(pc.is_in(values, whole.values.filter(whole.counts == 1)), bool)
    ends = np.cumsum([len(own.values) for own in periods])
    found, known = [], merge_censuses(past).distinct if past else 0
    for own, singles in zip(periods, np.split(is_single, ends[:-1]), strict=True):
        new = TextCounts(own.values.filter(singles), own.counts[singles])
        gain = len(new.values)
        if past and mostly_differ(gain, rows_of(own)):
            gain = merge_censuses([*past, census_of(new)]).distinct - known
        if mostly_differ(gain, rows_of(own)):
            found.append(new)
    return found


def resemble(values: TextCounts, model: TextCounts) -> bool:
    """Whether the model has the shapes of most of them, and their median length."""
    shapes, (lengths, _, counts) = shapes_of(values), lengths_of(values).cells()
    known = np.array(pc.is_in(shapes.values, shapes_of(model).values), bool)
    median = lengths[np.cumsum(counts).searchsorted(counts.sum() / 2)]
    return 2 * shapes.counts[known].sum() > counts.sum() and median in lengths_of(model).cells()[0]


def placeholders(name: str, entries: Sequence[Entry], past: Sequence[Census]) -> tuple[str, ...]:
    """They must be common in the whole column. In one group, one person's value may be."""
    counted = [entry for entry in entries if isinstance(entry, Numbers) or entry.text]
    texts = [_text_of(entry) for entry in merge_by_sort(counted)]
    candidates = {value for census in past for value in census.placeholders}
    for text in texts:
        candidates.update(to_strings(text.values.filter(100 * text.counts >= rows_of(text))))
    if not (values := sorted(candidates)):
        return ()
    counts = [[census.placeholders.get(value, 0) for value in values] for census in past]
    counts += [counts_of(text, values) for text in texts]
    rows = sum(census.present for census in past) + sum(map(rows_of, texts))
    common = to_array(values).filter(are_common(np.sum(counts, axis=0), rows))
    return tuple(common.filter(may_be_placeholders(common, name)).to_pylist())


def sample_of(values: pa.Array) -> pa.Array:
    """The same for any order of the values."""
    return values.sort()[:: len(values) // _SAMPLE + 1]


def _are_many(suspects: Mask, text: TextCounts) -> bool:
    values, rows = int(suspects.sum()), int(text.counts[suspects].sum())
    shares = values / max(len(suspects), 1), rows / max(rows_of(text), 1)
    return values >= _MANY_SUSPECTS or max(shares) > _SUSPECT_SHARE


def _long_numbers(part: Numbers) -> pa.Array | None:
    """Some of them as text, if most are long. The least value of a cell is one of the column's."""
    if part.sketch and 100 * part.sketch.total < LEAST_CODE * part.present:
        return None  # The mean spares the unpacking of a large summary.
    if not are_long_numbers(summary := part.counts):
        return None
    low = summary.cells()[0]
    return spell_numbers(low[:: len(low) // _SAMPLE + 1], summary.type)


def _text_of(entry: Entry) -> TextCounts:
    if isinstance(entry, Numbers):
        return count_as_text(entry.counts, entry.sketch) if entry.present else NO_TEXT
    return entry.text or NO_TEXT
