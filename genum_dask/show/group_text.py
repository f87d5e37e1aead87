"""Groups drawn with characters: a line for each."""

import shutil
import textwrap

import numpy as np

from ..fit.grouped import HistogramsRecord
from ..values.labels import counted, printable
from .characters import axis_lines, headline, sparkline
from .group_view import MOST_ROWS, GroupPicture, by_name, picture_of_groups

_ROOM_FOR_WORDS = 40  # A label and a number of rows take up to this many characters.


def title(grouped: HistogramsRecord) -> str:
    total = grouped.total
    words = [printable(total.title)] if total.title else []
    if by_name(grouped):
        words.append(f"by {by_name(grouped)}")
    start = f"{' '.join(words)}: " if words else ""
    return f"{start}{counted(len(grouped.keys), 'group')}, {headline(total)}"


def remarks(drawn: GroupPicture) -> list[str]:
    words = [] if drawn.picture.x.scale == "linear" else [f"{drawn.picture.x.scale} scale"]
    return words + drawn.notes


def draw(grouped: HistogramsRecord) -> str:
    columns = max(shutil.get_terminal_size().columns, 40)
    lines = textwrap.wrap(title(grouped), columns)
    if not len(grouped.total):
        return "\n".join(lines)
    narrowest = 1 / max(20, min(columns, 140) - _ROOM_FOR_WORDS)
    drawn = picture_of_groups(grouped, "rows", narrowest=narrowest, most_stripes=MOST_ROWS)
    indent, digits = max(map(len, drawn.labels)), len(f"{max(drawn.rows):,}")
    width = max(20, min(columns - indent - digits - 4, 100))
    for name, heights, top, rows in zip(
        drawn.labels, drawn.heights, drawn.tops, drawn.rows, strict=True
    ):
        area = np.append(0, np.cumsum(np.minimum(heights / top, 1) * np.diff(drawn.bars.cuts)))
        means = np.diff(np.interp(np.linspace(0, 1, width + 1), drawn.bars.cuts, area))
        line = sparkline((means / (means.max() or 1)).round(12))
        lines.append(f"{name:>{indent}} {line} {rows:>{digits},}")
    lines += [" " * (indent + 1) + line for line in axis_lines(drawn.picture, width)]
    notes = ["each line is scaled to its own peak, and ends with its rows", *remarks(drawn)]
    return "\n".join(lines + textwrap.wrap("; ".join(notes), columns))
