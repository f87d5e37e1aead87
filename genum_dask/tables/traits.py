"""What is known of a column without its counts, which lets those stay in their store."""

import enum
from collections.abc import Iterable, Mapping

from .entries import Entry, Numbers


class Trait(enum.Flag):
    """Each holds of some of a column's rows."""

    NUMBERS = enum.auto()  # They have values that are binned.
    TEXT = enum.auto()
    OTHER_TYPE = enum.auto()  # They are lists, bytes or the like.
    MIXED = enum.auto()  # They could be binned, but not together with the other rows.
    RECAST = enum.auto()  # They are text only because other rows are.
    UNREAD = enum.auto()
    PRIVATE = enum.auto()  # Their values are withheld.


Traits = dict[str, Trait]  # This maps the name of a column to its traits.
NO_TRAIT = Trait(0)  # A column with no value has none.
UNBINNED = Trait.TEXT | Trait.OTHER_TYPE | Trait.MIXED | Trait.PRIVATE


def traits_of(entries: Mapping[str, Entry]) -> Traits:
    return {name: _traits(entry) for name, entry in entries.items()}


def united(parts: Iterable[Traits]) -> Traits:
    total: Traits = {}
    for part in parts:
        for name, traits in part.items():
            total[name] = total.get(name, NO_TRAIT) | traits
    return total


def _traits(entry: Entry) -> Trait:
    if isinstance(entry, Numbers):
        return Trait.NUMBERS if entry.present else NO_TRAIT
    if entry.mixes_families:
        traits = Trait.MIXED
    elif entry.were_numbers:  # Only real text makes `codes.py` read a column again.
        traits = Trait.NUMBERS
    elif entry.reason.is_text:
        traits = Trait.TEXT
    else:
        traits = Trait.OTHER_TYPE
    if entry.mixed:
        traits |= Trait.MIXED
    if entry.recast:
        traits |= Trait.RECAST
    if entry.private:
        traits |= Trait.PRIVATE
    if entry.present is None:
        traits |= Trait.UNREAD
    return traits
