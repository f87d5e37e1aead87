"""What the user says of text files, and what the files show of themselves."""

import codecs
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple


@dataclass(frozen=True)
class CsvOptions:
    """What the user says of the CSV files. Whatever is None is worked out from each file."""

    encoding: str | None = None
    separator: str | None = None
    header: int | Literal["first"] | None = None  # "first" says that only the first file has one.
    decimal: str | None = None
    dayfirst: bool | None = None
    missing: Sequence[str] | None = None  # These replace the usual words, and are kept as a tuple.
    quote: str | None = None  # It is empty if quotes are plain characters.
    escape: str | None = None  # It is empty if backslashes are plain characters.

    @property
    def header_line(self) -> int | None:
        return self.header if isinstance(self.header, int) else None

    def differing_option(self, other: "CsvOptions") -> str | None:
        """An option by which the other would count the same files otherwise."""
        is_same = {
            "missing": self.missing == other.missing,
            "quote": self.quote == other.quote,
            "escape": bool(self.escape) == bool(other.escape),
        }
        return next((option for option, same in is_same.items() if not same), None)

    def __post_init__(self) -> None:
        if self.missing is not None:
            object.__setattr__(self, "missing", _checked_words(self.missing))
        if self.quote not in (None, "", '"'):
            raise ValueError(f"quote must be 'auto', '\"' or None, but is {self.quote!r}.")
        if self.escape not in (None, "", "\\"):
            raise ValueError(f"escape must be 'auto', a backslash or None, but is {self.escape!r}.")
        if self.separator in ("\\t", "tab"):
            object.__setattr__(self, "separator", "\t")
        if self.separator is not None and not (
            len(self.separator) == 1 and self.separator.isascii()
        ):
            raise ValueError(f"separator must be one ASCII character, but is {self.separator!r}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', but is {self.decimal!r}.")
        if self.header not in (None, "first") and (type(self.header) is not int or self.header < 0):
            raise ValueError(
                f"header must be a line number, 0 for none, or 'first', but is {self.header!r}."
            )
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"Unknown encoding {self.encoding!r}. Try utf-8 or cp1252.") from None


def from_arguments(arguments: Mapping[str, Any]) -> CsvOptions:
    """Those of a public function, where `quote` and `escape` are "auto" by default."""
    given = {field.name: arguments[field.name] for field in fields(CsvOptions)}
    for option in ("quote", "escape"):
        if given[option] is None:
            given[option] = ""
        elif given[option] == "auto":
            given[option] = None
    return CsvOptions(**given)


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


class Heading(NamedTuple):
    """The names of a CSV file's columns, and what they rest on."""

    names: tuple[str, ...]
    fields: int
    is_sure: bool  # It is so where a word stands above numbers or dates, or the user has said it.


def check_headings(headings: Mapping[Heading, str]) -> None:
    """Raises if files may be the parts of one, of which only the first has the header.

    Each heading comes with the URL of a file that has it.
    """
    in_order = sorted(headings, key=headings.__getitem__)
    for doubtful in (heading for heading in reversed(in_order) if not heading.is_sure):
        names = set(map(str.casefold, doubtful.names))
        for other in in_order:
            if other.fields == doubtful.fields and names.isdisjoint(map(str.casefold, other.names)):
                raise AmbiguousError(
                    f"{headings[doubtful]} has as many fields as {headings[other]}, but does not "
                    "start with its header. If only the first file has a header, set "
                    "header='first' (--header first). If all have one, set header=1, and if none "
                    "has, header=0."
                )


def agreed(found: Iterable[Conventions]) -> Conventions:
    """The conventions on which all that have one agree."""
    answers = [set(side) - {None} for side in zip(*found, strict=True)]
    return Conventions(*(next(iter(side)) if len(side) == 1 else None for side in answers))
