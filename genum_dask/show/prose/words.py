"""What the terminal and the pages both say of profiles and comparisons."""

from collections.abc import Sequence

from ...changes.drift import Drift
from ...sources.filters import describe_filters
from ...tables.column_stats import ColumnStats
from ...tables.entries import Unbinned
from ...tables.groups import Key
from ...tables.table_stats import TableStats
from ...tables.text_stats import TextStats
from ...values.key_names import key_labels
from ...values.labels import counted, percent, value_labels, visible
from ...values.private import CODE, DISTINCT, NAME, PATTERN
from ...values.reasons import Cause, Reason

_NAMED = 3  # So many snapshots, or placeholders, are named.
_NAMED_COLUMNS = 12  # So many private columns are named in one line.
SENTENCES = 4  # So many changes of one column are listed. The JSON has all.
_WHY_PRIVATE = {
    DISTINCT: "most of its values differ",
    CODE: "its digits look like card, account or identity numbers",
    NAME: "its name suggests personal data or secrets",
    PATTERN: "its values look like personal data or secrets",
}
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


def some(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def source(profile: TableStats) -> list[str]:
    """Where its rows are from."""
    origin = profile.origin
    named = " and ".join(
        origin.sources if len(origin.sources) < 3 else (origin.sources[0], "others")
    )
    where = f"where {describe_filters(origin.filters)}" if origin.filters else ""
    return list(filter(None, [named, *map(str, origin.snapshots[:_NAMED]), where]))


def group_labels(profile: TableStats) -> dict[Key, str]:
    labels = key_labels(list(profile.groups))
    return dict(zip(profile.groups, map(visible, labels), strict=True))


def group_titles(profile: TableStats) -> dict[Key, str]:
    by = profile.origin.request.by
    return {key: f"{by} = {label}" for key, label in group_labels(profile).items()}


def share_and_count(count: int, rows: int, is_exact: bool = True) -> str:
    """As in "2.5% (8,255)". A count that a sketch may have cut short has a tilde."""
    if not count and is_exact:
        return "0%"
    return f"{percent(count / max(rows, 1))} ({'' if is_exact else '~'}{count:,})"


def file_accounts(profile: TableStats) -> dict[str, dict[str, str]]:
    return {"left out": profile.bad_files, "ignored": profile.ignored, "note on": profile.all_notes}


def missing_share(profile: TableStats, name: str) -> str:
    """Empty if no row is known to be missing."""
    gaps = profile.n_missing(name)
    return share_and_count(gaps, profile.rows) if gaps else ""


def flags(column: ColumnStats) -> list[str]:
    if column.n_infinite:
        return [*column.flags, f"{column.n_infinite:,} infinite"]
    return column.flags


def distinct(count: int | None, exact: bool) -> str:
    if count is None:
        return ""
    if exact:
        return f"{count:,}"
    rounded = float(f"{count:.3g}")
    return f"~{rounded:,.0f}"


def commonest(text: TextStats, most: int, width: int) -> str:
    if text.private:
        shapes = commonest(text.shapes, max(most - 1, 1), 2 * width) if text.shapes.present else ""
        return f"shapes: {shapes}" if shapes else ""
    common = [(value, rows) for value, rows in text.top(most) if rows > 1]
    names = value_labels([value for value, _ in common], width)
    top = [
        f"{name} {share_and_count(rows, text.present, text.exact)}"
        for name, (_, rows) in zip(names, common, strict=True)
    ]
    return ", ".join(top) or ("all differ" if text.exact else "none is common")


def why_private(text: TextStats, name: str | None) -> str:
    names = "..." if name is None else repr(name)
    return (
        f"Private, as {_WHY_PRIVATE[text.private]}. To see its values, profile the data with "
        f"reveal=[{names}] (--reveal)."
    )


def private_notes(profile: TableStats) -> list[str]:
    names = [
        name for name in profile.names() if name in profile.text and profile.text[name].private
    ]
    if not names:
        return []
    return [
        f"private, so only shapes and lengths are kept: {some(names, _NAMED_COLUMNS)}. "
        "reveal= (--reveal) keeps a column's values."
    ]


def lengths(text: TextStats) -> str:
    return " to ".join(dict.fromkeys(f"{n:,}" for n in text.lengths.extremes))


def placeholders(text: TextStats, width: int) -> str:
    """Those of a private column."""
    top = text.top(_NAMED) if text.private else []
    names = value_labels([value for value, _ in top], width)
    shares = (share_and_count(rows, text.present, text.exact) for _, rows in top)
    return ", ".join(f"{name} {share}" for name, share in zip(names, shares, strict=True))


def change(drift: Drift, name: str) -> str:
    """A column's strongest changes, in one line."""
    changes = drift.changes.get(name, [])
    if not changes:
        return "no change beyond chance" if drift.before.rows and drift.after.rows else "no rows"
    sentences = [str(change) for change in changes[:SENTENCES]]
    if len(changes) > SENTENCES:
        sentences.append(f"and {counted(len(changes) - SENTENCES, 'weaker change')}")
    return "; ".join(sentences)


def verdict(drift: Drift) -> str:
    """It starts with the rows, if their number has changed."""
    before, after = drift.before.rows, drift.after.rows
    if drift.changes:
        columns = f"{counted(len(drift.changes), 'column')} changed, the strongest first"
    elif not before or not after:
        columns = "One side has no rows, so no values were compared"
    else:
        columns = "No change beyond chance in the columns that were compared"
    rows = [f"The rows went from {before:,} to {after:,}"] if before != after else []
    if drift.copies > 1:
        times = "twice" if drift.copies == 2 else f"{drift.copies:,} times"
        rows.append(f"Every row seems to be there {times}")
    return ". ".join([*rows, columns])


def sides(drift: Drift) -> list[str]:
    return [
        ", ".join([counted(side.rows, "row"), *source(side)])
        for side in (drift.before, drift.after)
    ]


def why_skipped(other: Unbinned) -> str:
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
