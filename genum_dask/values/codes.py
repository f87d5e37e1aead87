"""Values that look like numbers, but that numbers would not tell apart."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

_FLOAT_DIGITS = 15  # A float64 tells apart all numbers with so many significant digits.
_ANY_LENGTH = 99  # This is longer than any whole number that is kept as one.
_PHONE = re.compile(r"\+[1-9]\d{9,14}")
_PROBE = 50  # So many values of a block show how it is spelt.


class Spelling(NamedTuple):
    """How a column of a text file is spelt, which its parsed values no longer show. It merges."""

    shortest: int = _ANY_LENGTH  # the digits of its shortest whole number
    padded: int = 0  # Its longest whole number with a leading zero has so many digits.
    quoted: bool = False  # whether a quoted word such as "NA" was taken for a missing number
    kept: bool = False  # whether such a word was kept as text
    words: Mapping[str, int] = {}  # the rows of each word that was taken for missing text
    phones: bool = False  # whether numbers were spelt as +14155550123, which their values hide

    @property
    def is_ambiguous(self) -> bool:
        """Whether two spellings may be one number, as 02134 and 2134 are. 01 to 12 are not."""
        return self.padded > self.shortest

    @property
    def was_numbers(self) -> bool:
        return self.quoted or self.shortest < _ANY_LENGTH

    def merged(self, other: "Spelling") -> "Spelling":
        words = {
            w: self.words.get(w, 0) + other.words.get(w, 0) for w in {*self.words, *other.words}
        }
        return Spelling(
            min(self.shortest, other.shortest),
            max(self.padded, other.padded),
            self.quoted or other.quoted,
            self.kept or other.kept,
            dict(sorted(words.items())),
            self.phones or other.phones,
        )


def merge_spellings(parts: Iterable[Mapping[str, Spelling]]) -> dict[str, Spelling]:
    """Each part is by the folded name of the column."""
    total: dict[str, Spelling] = {}
    for part in parts:
        for name, spelling in part.items():
            total[name] = total[name].merged(spelling) if name in total else spelling
    return total


def spelling_of_digits(text: pa.Array) -> Spelling:
    """Of text that spells whole numbers."""
    if text.null_count == len(text):
        return Spelling()
    lengths = pc.binary_length(text)
    padded = lengths.filter(pc.match_substring_regex(text, r"^0\d"))
    return Spelling(pc.min(lengths).as_py(), pc.max(padded).as_py() or 0)


def spelling_of_integers(values: pa.Array) -> Spelling:
    """Of whole numbers that were spelt without leading zeros."""
    least = pc.min(values).as_py()
    return Spelling() if least is None else Spelling(len(str(max(least, 0))))


def spells_phones(text: pa.Array) -> bool:
    """Whether most of its first values are international phone numbers, in the form of E.164."""
    first = text.drop_null()[:_PROBE].to_pylist()
    return 2 * sum(bool(_PHONE.fullmatch(value)) for value in first) > len(first)


def needs_all_digits(text: pa.Array) -> bool:
    """Whether all are whole numbers, and floats could take two of them for one."""
    whole = pc.all(pc.match_substring_regex(text, r"^[-+]?\d+$")).as_py()
    long = rf"[1-9]\d{{{_FLOAT_DIGITS - 1},}}[1-9]"
    return bool(whole and pc.any(pc.match_substring_regex(text, long)).as_py())
