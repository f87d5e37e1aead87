"""Two columns drawn with characters."""

import shutil
import textwrap

import numpy as np

from ..fit.pairs import PairBins
from ..kernels.jit import Floats
from .characters import axis_lines, can_print
from .pair_view import Side, picture_of_pair, title
from .ticks import ticks

_SHADES, _ASCII = "·░▒▓█", ".:+*#"
_LINES, _MOST_COLUMNS = 20, 72  # A character is twice as high as wide, so this is nearly 16 by 9.


def draw(pair: PairBins) -> str:
    columns = max(shutil.get_terminal_size().columns, 40)
    lines = textwrap.wrap(title(pair), columns)
    if not len(pair.x):
        return "\n".join(lines)
    drawn, glyphs = picture_of_pair(pair), _SHADES if can_print(_SHADES) else _ASCII
    names = {
        min(int(drawn.y.picture.x.share(at) * _LINES), _LINES - 1): name
        for at, name in ticks(drawn.y.picture, 6)
    }
    indent = max(map(len, names.values()), default=0)
    width = max(min(columns - indent - 3, _MOST_COLUMNS), 16)
    means = _overlaps(drawn.y, _LINES) @ drawn.counts @ _overlaps(drawn.x, width).T
    levels = np.nan_to_num(np.minimum(drawn.shades(means) * len(glyphs), len(glyphs) - 1), nan=-1)
    for line in reversed(range(_LINES)):
        shades = "".join((glyphs + " ")[int(level)] for level in levels[line])
        lines.append(f"{names.get(line, ''):>{indent}} {shades}".rstrip())
    lines += [" " * (indent + 1) + line for line in axis_lines(drawn.x.picture, width)]
    words = "; ".join([drawn.legend(glyphs[0], glyphs[-1]), *drawn.remarks()])
    return "\n".join(lines + textwrap.wrap(words, columns))


def _overlaps(side: Side, characters: int) -> Floats:
    """The share of each character that each cell covers."""
    cuts, starts = side.cuts() * characters, np.arange(characters)[:, None]
    return np.diff((cuts - starts).clip(0, 1), axis=1).round(9)  # type: ignore[no-any-return]
