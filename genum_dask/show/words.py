"""What the terminal and the report both say in words."""

from typing import Any

import numpy as np

from ..count.counts import Counts
from ..fit.dominant import plainest
from ..sources.filters import describe_filters
from ..tables.drift import Drift
from ..tables.table import TableStats
from ..tables.text import TextStats
from ..values.labels import counted, exact_label, percent, shortened
from ..values.types import INSTANTS, convert, unite

_NEARLY = 0.85  # of the largest gap, which a rounder threshold may settle for
_NAMED = 3  # values that came or went


def source(profile: TableStats) -> list[str]:
    """Where its rows are from."""
    origin = profile.origin
    named = " and ".join(
        origin.sources if len(origin.sources) < 3 else (origin.sources[0], "others")
    )
    where = f"where {describe_filters(origin.filters)}" if origin.filters else ""
    return list(filter(None, [named, *map(str, origin.snapshots[:_NAMED]), where]))


def group_title(profile: TableStats, key: object) -> str:
    return f"{profile.origin.request.by} = {'(missing)' if key is None else key}"


def file_accounts(profile: TableStats) -> dict[str, dict[str, str]]:
    return {"left out": profile.bad_files, "ignored": profile.ignored, "note on": profile.notes}


def why_undrawn(profile: TableStats, name: str) -> str:
    lacking = " (this profile needs a rebuild to count it)" * (name in profile.uncounted_text)
    return profile.skipped[name] + lacking


def distinct(count: int | None, exact: bool) -> str:
    return "" if count is None else f"{count:,}" if exact else f"~{float(f'{count:.3g}'):,.0f}"


def commonest(text: TextStats, most: int, width: int) -> str:
    top = [
        f"{shortened(value, width)} {percent(n / text.present)}"
        for value, n in text.top(most)
        if n > 1
    ]
    return ", ".join(top) or ("all differ" if text.exact else "none is common")


def change(drift: Drift, name: str) -> str:
    """The largest change, such as "rows above 60: 6.9% to 13.4%"."""
    parts = []
    if name in drift.text:
        distance, value, shares, came, went = drift.text[name]
        if distance and value is not None:
            parts.append(f"{shortened(value, 30)!r}: {_from_to(*shares)}")
        for verb, values in (("came", came), ("went", went)):
            if values:
                more = " and more" * (len(values) > _NAMED)
                parts.append(
                    f"{verb}: {', '.join(shortened(v, 20) for v in values[:_NAMED])}{more}"
                )
    elif drift.distances[name]:
        parts.append(_shift(*(side.columns[name].summary for side in (drift.before, drift.after))))
    missing = drift.missing_shares(name)
    if drift.missing_change(name) or abs(missing[0] - missing[1]) >= 0.01:
        parts.append(f"missing: {_from_to(*missing)}")
    return "; ".join(parts) or "no change beyond chance"


def sides(drift: Drift) -> list[str]:
    return [
        ", ".join([counted(side.rows, "row"), *source(side)])
        for side in (drift.before, drift.after)
    ]


def _from_to(before: float, after: float) -> str:
    return f"{percent(before)} to {percent(after)}"


def _shift(first: Counts, second: Counts) -> str:
    """The roundest threshold at which the shares differ by nearly the most."""
    if not first.n or not second.n:
        return "values went" if first.n else "values came"
    if first.type.family != second.type.family:
        return f"type: {first.type} to {second.type}"
    ends = [end * part.type.tick for part in (first, second) for end in part.extremes()]
    common = unite({first.type, second.type}, min(ends), max(ends))
    tables = [
        (convert(high, p.type, common), np.cumsum(counts))
        for p in (first, second)
        for _, high, counts in [p.cells()]
    ]

    def up_to(at: Any) -> list[Any]:
        return [
            np.append(0, below)[np.searchsorted(high, at, "right")] / below[-1]
            for high, below in tables
        ]

    values = np.union1d(tables[0][0], tables[1][0])
    gaps = np.abs(np.subtract(*up_to(values)))
    if not gaps.any():
        return (
            f"infinite: {_from_to(*(p.n_infinite / (p.n + p.n_infinite) for p in (first, second)))}"
        )
    best = int(gaps.argmax())
    poor = np.flatnonzero(gaps < _NEARLY * gaps[best])
    low, high = poor[poor < best].max(initial=-1) + 1, poor[poor > best].min() - 1
    at = values[best].item() if common.unit else plainest(values[low].item(), values[high].item())
    before, after = map(float, up_to(values.dtype.type(at)))
    if common.kind == "bool":
        return f"true: {_from_to(1 - before, 1 - after)}"
    if before + after < 1:
        return f"rows up to {exact_label(at, common)}: {_from_to(before, after)}"
    beyond = "after" if common.kind in (*INSTANTS, "time") else "above"
    return f"rows {beyond} {exact_label(at, common)}: {_from_to(1 - before, 1 - after)}"
