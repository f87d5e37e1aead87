"""Profiles and comparisons as tables for the terminal. Names go in as `Text`, never as markup."""

import io
import shutil

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ..changes.drift import Drift
from ..tables.table import TableStats
from ..values.labels import counted, percent, printable
from . import words
from .characters import sparklines

_PICTURE = 14
_NUMBERS = {"missing", "min", "median", "max", "distinct", "distance"}
_MOST_FILES = 10  # of each kind; the JSON and the report have more
_LEGEND = {"log": "log: on a log axis", "cut": "cut: without far rows, or with a spike cut short"}


def as_text(parts: list[RenderableType]) -> str:
    output = io.StringIO()
    console = Console(file=output, width=_width(), force_jupyter=False, color_system=None)
    for part in parts:
        console.print(part)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def profile_tables(profile: TableStats) -> list[RenderableType]:
    parts = _profile_table(
        profile,
        ", ".join(
            [counted(profile.rows, "row"), *words.source(profile)[bool(profile.origin.sources) :]]
        ),
    )
    for name in profile.others:
        if name not in profile.text:
            gaps = profile.n_missing(name)
            missing = f"; {percent(gaps / profile.rows)} missing" if gaps else ""
            parts.append(_plain(f"skipped {name}: {words.why_undrawn(profile, name)}{missing}"))
    for key, group in profile.groups.items():
        title = f"{words.group_title(profile, key)}: {counted(group.rows, 'row')}"
        parts += [Text(), *_profile_table(group, title)]
    return parts + _files(profile)


def comparison_tables(comparison: Drift, drifted: list[str]) -> list[RenderableType]:
    before, after, rows = comparison.before, comparison.after, []
    parts: list[RenderableType] = [_plain(f"{words.verdict(comparison)}.")]
    for name in comparison.changes:
        parts.append(
            Padding(_plain(f"{name}: {words.change(comparison, name)}"), (0, 0, 0, 2), expand=False)
        )
    parts.append(Text())
    for side, facts in zip(("before", "after"), words.sides(comparison), strict=True):
        parts.append(_plain(f"{side}: {facts}"))
    for name in comparison.strongest_first():
        pictures, axis, distance = ["", ""], "", ""
        if name in comparison.distances:
            histograms = [side.columns[name].histogram for side in (before, after)]
            pictures, axis = sparklines(histograms, _PICTURE)
        if name in comparison.distances or name in comparison.text:
            distance = f"{comparison.distance(name):.3f}"
        verdicts = {"changed": name in comparison.changes, "drifted": name in drifted}
        verdict = ", ".join(word for word, holds in verdicts.items() if holds)
        rows.append([name, distance, *pictures, axis, verdict])
    heads = ["column", "distance", "before", "after", "", "verdict"]
    parts += _fitted(heads, rows, ["verdict", "before", "after"])
    parts += [
        _plain(f"not compared: {name} {why}") for name, why in comparison.uncompared().items()
    ]
    return parts + _files(before) + _files(after)


def _profile_table(profile: TableStats, title: str) -> list[RenderableType]:
    def missing(name: str) -> str:
        gaps = profile.n_missing(name)
        return percent(gaps / profile.rows) if gaps else ""

    numbers = []
    for name, column in profile.columns.items():
        bins = column.histogram
        (picture,), axis = sparklines([bins], _PICTURE)
        flags = column.flags + [f"{bins.n_infinite:,} infinite"] * bool(bins.n_infinite)
        figures = (column.label(share) for share in (0.0, 0.5, 1.0))
        numbers.append(
            [name, bins.type.kind, missing(name), *figures, picture, axis, ", ".join(flags)]
        )
    texts = [
        [
            name,
            "holds text",
            missing(name),
            words.distinct(text.distinct, text.exact),
            words.commonest(text, 3, 16),
            ", ".join(text.flags),
        ]
        for name, text in profile.text.items()
    ]
    heads = ["column", "type", "missing", "min", "median", "max", "histogram", "", "flags"]
    legend = [
        meaning for word, meaning in _LEGEND.items() if any(row[-2] == word for row in numbers)
    ]
    return [
        _plain(title),
        *_fitted(heads, numbers, ["flags", "type", "median", "min", "max"]),
        *([_plain(f"({'; '.join(legend)})")] if legend else []),
        *_fitted(
            ["column", "type", "missing", "distinct", "commonest", "flags"],
            texts,
            ["flags", "commonest"],
        ),
    ]


def _files(profile: TableStats) -> list[RenderableType]:
    parts: list[RenderableType] = []
    for verb, files in words.file_accounts(profile).items():
        parts += [_plain(f"{verb} {url}: {files[url]}") for url in list(files)[:_MOST_FILES]]
        if len(files) > _MOST_FILES:
            parts.append(_plain(f"{verb} {len(files):,} files in all"))
    return parts


def _fitted(heads: list[str], rows: list[list[str]], movable: list[str]) -> list[RenderableType]:
    """A table within the terminal's width. A cell that is too wide moves below its row."""
    rows = [list(map(printable, row)) for row in rows]
    below: list[list[str]] = [[] for _ in rows]

    def widths() -> list[int]:
        used = [max(cell_len(row[i]) for row in rows) for i in range(len(heads))]
        return [size and max(size, len(head)) for size, head in zip(used, heads, strict=True)]

    if not rows:
        return []
    for head in [movable[0], "*", *movable[1:]]:
        while sum(size + 2 for size in widths() if size) - 2 > _width():
            sizes = widths()
            long = [
                i
                for i, name in enumerate(heads)
                if name in movable and sizes[i] > _PICTURE - 2 and name not in ("before", "after")
            ]
            at = (
                heads.index(head)
                if head in heads
                else max(long, key=sizes.__getitem__, default=None)
            )
            if at is None or not sizes[at]:
                break
            widest = max(cell_len(row[at]) for row in rows)
            for row, lines in zip(rows, below, strict=True):
                if row[at] and (head in heads or cell_len(row[at]) == widest):
                    lines.append(
                        row[at]
                        if heads[at] in ("flags", "verdict", "commonest")
                        else f"{heads[at]} {row[at]}"
                    )
                    row[at] = ""
    sizes = widths()
    kept = [i for i, size in enumerate(sizes) if size]
    parts: list[RenderableType] = []
    for row, lines in zip([heads, *rows], [[], *below], strict=True):
        if not parts or not isinstance(table := parts[-1], Table):
            parts.append(table := Table.grid(padding=(0, 2)))
            for i in kept:
                table.add_column(
                    justify="right" if heads[i] in _NUMBERS else "left",
                    width=sizes[i],
                    overflow="fold",
                )
        table.add_row(*(Text(row[i]) for i in kept))
        if lines:
            parts.append(Padding(Text("; ".join(lines)), (0, 0, 0, 4), expand=False))
    return parts


def _width() -> int:
    """A pipe has no width."""
    return shutil.get_terminal_size((10_000, 0)).columns


def _plain(text: str) -> Text:
    return Text(printable(text))
