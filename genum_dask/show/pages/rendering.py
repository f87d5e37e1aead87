"""What all HTML shares: its templates, the data of its charts, and its notes on files."""

from typing import Any

import jinja2

from ...formats.atomic import Options, Path, write_whole
from ...tables.table_stats import TableStats
from ...values.labels import printable
from ..prose import words

_MOST_FILES = 1000  # So many files of each kind are listed. The JSON has all.
_HEADINGS = {"left out": "Files left out", "ignored": "Files ignored", "note on": "Notes"}
_SHARED = {
    "left",
    "right",
    "names",
    "counts",
}  # Many drawings have the same lists under these keys.
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: printable(value) if type(value) is str else value,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


class Charts:
    """The data of a page's charts. A template adds one where it needs it."""

    def __init__(self) -> None:
        self.charts: list[Any] = []
        self.lists: dict[tuple[Any, ...], int] = {}

    def add(self, chart: Any) -> int:
        self.charts.append(self._with_shared_lists(chart))
        return len(self.charts) - 1

    def data(self) -> dict[str, Any]:
        return {"charts": self.charts, "lists": list(self.lists)}

    def _with_shared_lists(self, data: Any, key: str = "") -> Any:
        """Each such list is stored once, and its index stands for it."""
        if isinstance(data, dict):
            return {name: self._with_shared_lists(own, name) for name, own in data.items()}
        if isinstance(data, list) and key in _SHARED:
            return self.lists.setdefault(tuple(data), len(self.lists))
        if isinstance(data, list) and data and isinstance(data[0], dict):
            return list(map(self._with_shared_lists, data))
        return data


def file_notes(profiles: list[TableStats]) -> dict[str, dict[str, str]]:
    notes = {}
    for verb, heading in _HEADINGS.items():
        files = {url: why for p in profiles for url, why in words.file_accounts(p)[verb].items()}
        notes[f"{heading} ({len(files):,})"] = dict(list(files.items())[:_MOST_FILES])
    return notes


def render(template: str, **context: Any) -> str:
    return _TEMPLATES.get_template(template).render(context)


def write_page(template: str, path: Path, options: Options, **context: Any) -> None:
    page = render(template, charts=Charts(), **context)
    write_whole(path, options, page.encode(errors="replace"))
