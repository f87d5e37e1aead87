"""Why a column cannot be binned, which `show` puts in words, or a request cannot be met."""

import enum
from typing import NamedTuple


class RefusedError(ValueError):
    """A request or a feature that cannot be met, through no fault of a file."""


class Cause(enum.IntEnum):
    """Where the parts of a column have different causes, the greatest stands for the whole."""

    FAMILIES = enum.auto()  # Each row can be binned, but some as numbers and some as times, say.
    TEXT = enum.auto()
    SPELLINGS = enum.auto()  # Its text looks like numbers or dates, but no one format suits all.
    STRAY_TEXT = enum.auto()  # Most of its text is numbers or dates, and some is not.
    TYPE = enum.auto()  # It holds lists, bytes or the like.
    JSON_TYPES = enum.auto()  # Its rows are of several JSON types.


class Reason(NamedTuple):
    cause: Cause
    details: tuple[str, ...] = ()  # the families, an example of the text, or the name of the type

    @property
    def is_text(self) -> bool:
        return self.cause in (Cause.TEXT, Cause.SPELLINGS, Cause.STRAY_TEXT)


HOLDS_TEXT = Reason(Cause.TEXT)


def holding(what: str) -> Reason:
    """`what` is that of an `UnbinnableError`."""
    return HOLDS_TEXT if what == "text" else Reason(Cause.TYPE, (what,))
