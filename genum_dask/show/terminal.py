"""Profiles and comparisons as tables for the terminal. Names go in as `Text`, never as markup."""

import io
import shutil

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ..tables.drift import Drift
from ..tables.table import TableStats
from ..values.labels import percent, printable
from .characters import sparkline

_PICTURE = 16


def as_text(parts: list[RenderableType]) -> str:
    """Wide enough that no name is cut: a pipe has no width, and a terminal wraps the rest."""
    output = io.StringIO()
    console = Console(file=output, width=10_000, force_jupyter=False, color_system=None)
    for part in parts:
        console.print(part)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def profile_tables(profile: TableStats) -> list[RenderableType]:
    parts = _profile_table(profile, "")
    parts += [_plain(f"skipped {name}: {reason}") for name, reason in profile.skipped.items()]
    for key, group in profile.groups.items():
        parts += [Text(), *_profile_table(group, f"{group_title(profile, key)}: ")]
    return parts + [_plain(f"left out {url}: {why}") for url, why in profile.bad_files.items()]


def group_title(profile: TableStats, key: object) -> str:
    return f"{profile.origin.request.by} = {'(missing)' if key is None else key}"


def comparison_tables(comparison: Drift, drifted: list[str]) -> list[RenderableType]:
    table = _table(["column", "distance", "missing", "before", "after", ""], right={"distance"})
    for name in comparison.farthest_first():
        shares = dict.fromkeys(map(percent, comparison.missing[name]))
        pictures = (
            sparkline(p.columns[name].histogram, _PICTURE)
            for p in (comparison.before, comparison.after)
        )
        cells = name, f"{comparison.distances[name]:.3f}", " -> ".join(shares), *pictures
        table.add_row(*map(_plain, cells), "drifted" * (name in drifted))
    changes = {"added": comparison.added, "removed": comparison.removed}
    return [
        table,
        *(_plain(f"{verb}: {', '.join(names)}") for verb, names in changes.items() if names),
    ]


def _profile_table(profile: TableStats, title: str) -> list[RenderableType]:
    heads = ["column", "type", "missing", "min", "median", "max", "histogram", "flags"]
    rows = [
        [
            name,
            column.histogram.type.kind,
            percent(column.histogram.n_missing / column.rows) if column.histogram.n_missing else "",
            *(column.label(share) for share in (0.0, 0.5, 1.0)),
            sparkline(column.histogram, _PICTURE),
            ", ".join(
                column.flags
                + [f"{column.histogram.n_infinite:,} infinite"] * bool(column.histogram.n_infinite)
            ),
        ]
        for name, column in profile.columns.items()
    ]
    widths = [max(len(row[i]) for row in [heads, *rows]) + 2 for i in range(len(heads))]
    shown = list(range(len(heads)))
    for spare in ("flags", "median", "type"):  # a narrow terminal does without these
        if sum(widths[i] for i in shown) > shutil.get_terminal_size((10_000, 0)).columns:
            shown.remove(heads.index(spare))
    table = _table([heads[i] for i in shown], right={"missing", "min", "median", "max"})
    for row in rows:
        table.add_row(*(_plain(row[i]) for i in shown))
    return [_plain(f"{title}{profile.rows:,} rows"), *([table] if rows else [])]


def _table(heads: list[str], right: set[str]) -> Table:
    table = Table(box=None, pad_edge=False)
    for head in heads:
        table.add_column(head, justify="right" if head in right else "left")
    return table


def _plain(text: str) -> Text:
    return Text(printable(text))
