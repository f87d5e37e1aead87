"""What the user says of text files, and what the files show of themselves."""

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class CsvOptions:
    """What the user says of the CSV files. Whatever is None is worked out from each file."""

    encoding: str | None = None
    separator: str | None = None
    header: int | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    missing: Sequence[str] | None = None  # in place of the usual words; it is kept as a tuple
    quote: str | None = None  # empty if quotes are plain characters

    def __post_init__(self) -> None:
        if self.missing is not None:
            object.__setattr__(self, "missing", _checked_words(self.missing))
        if self.quote not in (None, "", '"'):
            raise ValueError(f"quote must be 'auto', '\"' or None, but is {self.quote!r}.")
        if self.separator in ("\\t", "tab"):
            object.__setattr__(self, "separator", "\t")
        if self.separator is not None and not (
            len(self.separator) == 1 and self.separator.isascii()
        ):
            raise ValueError(f"separator must be one ASCII character, but is {self.separator!r}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', but is {self.decimal!r}.")
        if self.header is not None and (type(self.header) is not int or self.header < 0):
            raise ValueError(
                f"header must be a line number, or 0 for none, but is {self.header!r}."
            )
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"Unknown encoding {self.encoding!r}. Try utf-8 or cp1252.") from None


def quote_option(quote: str | None) -> str | None:
    """From the user's `quote` to that of `CsvOptions`."""
    if quote is None:
        return ""
    return None if quote == "auto" else quote


def _checked_words(words: Sequence[str]) -> tuple[str, ...]:
    listed = [words] if isinstance(words, str) else words
    if not isinstance(listed, Iterable) or not all(isinstance(word, str) for word in listed):
        raise TypeError(f"missing must be a list of text, such as ['NA', '-99'], but is {words!r}.")
    return tuple(sorted({word.strip() for word in listed} - {""}))


class Conventions(NamedTuple):
    """What settles a spelling that can be read in two ways. None is not known."""

    decimal: str | None = None
    dayfirst: bool | None = None

    def over(self, weaker: "Conventions") -> "Conventions":
        return Conventions(*(a if a is not None else b for a, b in zip(self, weaker, strict=True)))  # type: ignore[arg-type]


class AmbiguousError(ValueError):
    """A spelling with two readings, and nothing to choose between them."""


def agreed(found: Iterable[Conventions]) -> Conventions:
    """The conventions on which all that have one agree."""
    answers = [set(side) - {None} for side in zip(*found, strict=True)]
    return Conventions(*(next(iter(side)) if len(side) == 1 else None for side in answers))
