"""Results as tables for the terminal. Names go in as `Text`, never as markup."""

import io
import shutil

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ..changes.drift import Drift
from ..fit.histogram import HistogramRecord
from ..relations.records import RelationsRecord
from ..tables.table_stats import TableStats
from ..values.labels import counted, printable
from .layouts.histogram import caveat, small
from .painters.characters import sparklines
from .prose import relation_text, words
from .prose.figures import quantile_figures
from .prose.words import why_uncompared, why_undrawn

_PICTURE = 14
_LONG = _PICTURE - 2  # A cell of fewer characters moves only with its whole column.
# These need no heading where they stand below a row.
_SELF_EVIDENT = {"flags", "verdict", "commonest"}
_NUMBERS = {"missing", "min", "median", "max", "distinct", "length", "distance"}
_NUMBERS |= {"rows", "bins", "saves", "conversely"}
_MOST_FILES = 10  # So many files of each kind are listed. The JSON and the report have more.
_MOST_PAIRS = 25  # These fill a screen.
_LEGEND = {"log": "log: on a log axis", "cut": "cut: without far rows, or with a spike cut short"}


def as_text(parts: list[RenderableType]) -> str:
    output = io.StringIO()
    console = Console(file=output, width=_width(), force_jupyter=False, color_system=None)
    for part in parts:
        console.print(part)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def profile_tables(profile: TableStats) -> list[RenderableType]:
    facts = words.source(profile)
    if profile.origin.sources:  # The user has just typed them.
        facts = facts[1:]
    parts = _profile_table(profile, ", ".join([counted(profile.rows, "row"), *facts]))
    for name in profile.others:
        if name not in profile.text:
            missing = f"; {share} missing" if (share := words.missing_share(profile, name)) else ""
            parts.append(_plain(f"skipped {name}: {why_undrawn(profile, name)}{missing}"))
    parts += map(_plain, words.private_notes(profile))
    titles = words.group_titles(profile)
    for key, group in profile.groups.items():
        title = f"{titles[key]}: {counted(group.rows, 'row')}"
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
            pictures, axis = _sparklines(histograms)
        if name in comparison.distances or name in comparison.text:
            distance = f"{comparison.distance(name):.3f}"
        verdicts = {"changed": name in comparison.changes, "drifted": name in drifted}
        verdict = ", ".join(word for word, holds in verdicts.items() if holds)
        rows.append([name, distance, *pictures, axis, verdict])
    heads = ["column", "distance", "before", "after", "", "verdict"]
    parts += _fitted(heads, rows, ["verdict", "before", "after"])
    parts += [
        _plain(f"not compared: {name} {why}") for name, why in why_uncompared(comparison).items()
    ]
    return parts + _files(before) + _files(after)


def relations_tables(record: RelationsRecord) -> list[RenderableType]:
    if record.target:
        heads, rows = relation_text.ranking(record)
        parts = _fitted(
            heads, rows, [own for own in ("flags", "lowest", "highest") if own in heads]
        )
    else:
        heads, rows = relation_text.pairs(record)
        parts = _fitted(heads, rows[:_MOST_PAIRS], ["conversely"])
        if len(rows) > _MOST_PAIRS:
            parts.append(_plain(f"and {counted(len(rows) - _MOST_PAIRS, 'weaker pair')}"))
    return [_plain(relation_text.title(record)), *parts, *map(_plain, relation_text.notes(record))]


def relation_tables(record: RelationsRecord) -> list[RenderableType]:
    """Of its one column."""
    assert record.target is not None
    heads, rows = relation_text.bins(record.columns[0], record.target)
    return [
        _plain(relation_text.column_title(record.columns[0], record.target)),
        *_fitted(list(map(printable, heads)), rows, []),
        *map(_plain, relation_text.notes(record)),
    ]


def _profile_table(profile: TableStats, title: str) -> list[RenderableType]:
    numbers = []
    for name, column in profile.columns.items():
        bins = column.histogram
        (picture,), axis = _sparklines([bins])
        flags, missing = words.flags(column), words.missing_share(profile, name)
        figures = map(quantile_figures(column).__getitem__, ("min", "median", "max"))
        numbers.append([name, bins.type.kind, missing, *figures, picture, axis, ", ".join(flags)])
    texts = [
        [
            name,
            "private" if text.private else "text",
            words.missing_share(profile, name),
            words.distinct(text.distinct, text.exact),
            words.lengths(text) if text.private else "",
            "; ".join(filter(None, [words.commonest(text, 3, 16), words.placeholders(text, 16)])),
            ", ".join(flag for flag in text.flags if flag != "private"),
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
            ["column", "type", "missing", "distinct", "length", "commonest", "flags"],
            texts,
            ["flags", "commonest"],
        ),
    ]


def _sparklines(histograms: list[HistogramRecord]) -> tuple[list[str], str]:
    """On shared axes, and a word on those. One that cannot share them has none."""
    drawing, shown = small(histograms, _PICTURE)
    if drawing is None:
        return [""] * len(histograms), ""
    lines = dict(zip(shown, sparklines(drawing, _PICTURE), strict=True))
    return [lines.get(index, "") for index in range(len(histograms))], caveat(drawing)


def _files(profile: TableStats) -> list[RenderableType]:
    parts: list[RenderableType] = []
    for verb, files in words.file_accounts(profile).items():
        parts += [_plain(f"{verb} {url}: {files[url]}") for url in list(files)[:_MOST_FILES]]
        if len(files) > _MOST_FILES:
            parts.append(_plain(f"{verb} {len(files):,} files in all"))
    return parts


def _fitted(heads: list[str], rows: list[list[str]], movable: list[str]) -> list[RenderableType]:
    """A table within the terminal's width. A cell that is too wide moves below its row.

    The first of `movable` goes first, then the longest single cells, then the other columns.
    """
    if not rows:
        return []
    layout = _FittedTable(heads, rows)
    if movable and layout.is_too_wide():
        layout.move_below(heads.index(movable[0]))
    while layout.is_too_wide() and (at := layout.longest_column(movable)) is not None:
        layout.move_below(at, least=max(cell_len(row[at]) for row in layout.rows))
    for head in movable[1:]:
        if layout.is_too_wide():
            layout.move_below(heads.index(head))
    return layout.parts()


class _FittedTable:
    """The cells of a table, and for each row those that have moved below it."""

    def __init__(self, heads: list[str], rows: list[list[str]]) -> None:
        self.heads = heads
        self.rows = [list(map(printable, row)) for row in rows]
        self.below: list[list[str]] = [[] for _ in rows]

    def widths(self) -> list[int]:
        """0 for a column with no cells, which is left out."""
        widths = []
        for at, head in enumerate(self.heads):
            used = max(cell_len(row[at]) for row in self.rows)
            widths.append(max(used, cell_len(head)) if used else 0)
        return widths

    def is_too_wide(self) -> bool:
        return sum(width + 2 for width in self.widths() if width) - 2 > _width()

    def longest_column(self, movable: list[str]) -> int | None:
        widths, texts = self.widths(), set(movable) - {"before", "after"}
        long = [i for i, head in enumerate(self.heads) if head in texts and widths[i] > _LONG]
        return max(long, key=widths.__getitem__, default=None)

    def move_below(self, at: int, least: int = 0) -> None:
        head = self.heads[at]
        for row, lines in zip(self.rows, self.below, strict=True):
            if row[at] and cell_len(row[at]) >= least:
                lines.append(row[at] if head in _SELF_EVIDENT else f"{head} {row[at]}")
                row[at] = ""

    def parts(self) -> list[RenderableType]:
        """A line below a row ends one grid, and the next row starts another."""
        widths = {at: width for at, width in enumerate(self.widths()) if width}
        parts: list[RenderableType] = []
        for row, lines in zip([self.heads, *self.rows], [[], *self.below], strict=True):
            grid = parts[-1] if parts else None
            if not isinstance(grid, Table):
                grid = self._grid(widths)
                parts.append(grid)
            grid.add_row(*(Text(row[at]) for at in widths))
            if lines:
                parts.append(Padding(Text("; ".join(lines)), (0, 0, 0, 4), expand=False))
        return parts

    def _grid(self, widths: dict[int, int]) -> Table:
        grid = Table.grid(padding=(0, 2))
        for at, width in widths.items():
            is_number = self.heads[at] in _NUMBERS
            grid.add_column(justify="right" if is_number else "left", width=width, overflow="fold")
        return grid


def _width() -> int:
    """A pipe has no width."""
    return shutil.get_terminal_size((10_000, 0)).columns


def _plain(text: str) -> Text:
    return Text(printable(text))
