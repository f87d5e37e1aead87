"""Why a column was not binned, or not compared, as words that follow its name."""

from ..changes.drift import Drift
from ..tables.entries import Other
from ..tables.table_stats import TableStats
from ..values.reasons import Cause, Reason

_SENTENCES = {
    Cause.TEXT: "holds text",
    Cause.SPELLINGS: "holds values like {!r} in more than one spelling",
    Cause.STRAY_TEXT: "mixes text, such as {!r}, with numbers or dates",
    Cause.TYPE: "holds {}",
    Cause.JSON_TYPES: "mixes values of several JSON types",
}
_WITHOUT_EXAMPLE = {
    Cause.SPELLINGS: "holds numbers or dates in more than one spelling",
    Cause.STRAY_TEXT: "mixes text with numbers or dates",
}


def why_skipped(other: Other) -> str:
    if other.were_numbers and not other.mixed:
        return "holds private codes"
    if not other.mixed:
        return _sentence(other.reason)
    where = other.file or "some rows"
    return f"{_sentence(other.reason)} in {where}, but numbers or dates elsewhere"


def why_undrawn(profile: TableStats, name: str) -> str:
    why = why_skipped(profile.others[name])
    if name in profile.uncounted_text:
        return f"{why} (this profile needs a rebuild to count it)"
    return why


def why_uncompared(drift: Drift) -> dict[str, str]:
    return {
        name: why_skipped(other) if other else "has no text counts in one of the profiles"
        for name, other in drift.uncompared().items()
    }


def _sentence(reason: Reason) -> str:
    if reason.cause == Cause.FAMILIES:
        return f"mixes {' and '.join(reason.details)} values".replace("float", "numeric")
    if not reason.details and reason.cause in _WITHOUT_EXAMPLE:
        return _WITHOUT_EXAMPLE[reason.cause]
    return _SENTENCES[reason.cause].format(*reason.details)
