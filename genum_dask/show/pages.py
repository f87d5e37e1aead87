"""What the report and the timeline's page share: the writing of a page, and its notes on files."""

from typing import Any

import jinja2

from ..formats.atomic import Options, Path, write_whole
from ..tables.table_stats import TableStats
from . import words

_MOST_FILES = 1000  # So many files of each kind are listed. The JSON has all.
_HEADINGS = {"left out": "Files left out", "ignored": "Files ignored", "note on": "Notes"}


class Charts(list[Any]):
    """The data of a page's charts. A template adds one where it needs it."""

    def add(self, chart: Any) -> int:
        self.append(chart)
        return len(self) - 1


def file_notes(profiles: list[TableStats]) -> dict[str, dict[str, str]]:
    notes = {}
    for verb, heading in _HEADINGS.items():
        files = {url: why for p in profiles for url, why in words.file_accounts(p)[verb].items()}
        notes[f"{heading} ({len(files):,})"] = dict(list(files.items())[:_MOST_FILES])
    return notes


def write_page(template: str, path: Path, options: Options, **context: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template(template).render(context, charts=Charts())
    write_whole(path, options, page.encode(errors="replace"))
