"""What the choice of private columns must know of a segment, so that its counts can stay unread."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..count.sketch import count_distinct, merge_registers, unpack_registers
from ..count.text_counts import TextCounts, bounds_of, registers_of, rows_of
from ..values.arrow_text import to_strings


class Census(NamedTuple):
    """Of one text column. It still has the rows of periods that `keep` has dropped."""

    present: int
    least_distinct: int
    most_distinct: int
    registers: bytes  # packed
    reason: str = ""  # Its values were withheld for this reason.
    placeholders: dict[str, int] = {}  # noqa: RUF012 - the rows of those that were kept

    @property
    def distinct(self) -> int:
        if self.least_distinct == self.most_distinct:
            return self.least_distinct
        return min(
            max(count_distinct(unpack_registers(self.registers)), self.least_distinct),
            self.most_distinct,
        )


def census_of(text: TextCounts, reason: str = "") -> Census:
    listed = zip(to_strings(text.values), text.counts.tolist(), strict=True) if reason else ()
    registers = registers_of(text)
    return Census(rows_of(text), *bounds_of(text).distinct, registers, reason, dict(listed))


def merge_censuses(parts: Sequence[Census]) -> Census:
    """The result has a reason only if no part has values."""
    if len(parts) == 1:
        return parts[0]
    placeholders: dict[str, int] = {}
    for part in parts:
        for value, rows in part.placeholders.items():
            placeholders[value] = placeholders.get(value, 0) + rows
    return Census(
        sum(part.present for part in parts),
        max(part.least_distinct for part in parts),
        sum(part.most_distinct for part in parts),
        merge_registers(part.registers for part in parts),
        min(part.reason for part in parts),
        placeholders,
    )


Censuses = Mapping[str, Census]  # by column
