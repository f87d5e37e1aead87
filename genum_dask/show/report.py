"""The HTML report: a row of the overview and a card for each column."""

from typing import Any

from ..changes.drift import Drift
from ..formats.atomic import Options, Path
from ..tables.table_stats import TableStats
from ..values.labels import counted
from . import words
from .cards import card_of
from .pages import file_notes, write_page
from .reasons import why_uncompared, why_undrawn
from .report_groups import numbers_together, text_together


def write_profile(profile: TableStats, path: Path, options: Options) -> None:
    undrawn = {n: why_undrawn(profile, n) for n in profile.others if n not in profile.text}
    columns = [_profile_column(profile, name, name not in undrawn) for name in profile.names()]
    write_page(
        "report.html",
        path,
        options,
        title="Profile",
        facts=[
            counted(profile.rows, "row"),
            counted(len(columns), "column"),
            *words.source(profile),
        ],
        columns=columns,
        sides=[],
        by=profile.origin.request.by,
        notes={"Columns without a picture": undrawn} | file_notes([profile]),
    )


def _profile_column(profile: TableStats, name: str, has_card: bool) -> dict[str, Any]:
    column: dict[str, Any] = {"name": name, "card": card_of(name, [profile]), "has_card": has_card}
    groups = {k: g for k, g in profile.groups.items() if g.holds(name)}
    if has_card and groups:
        titles = words.group_titles(profile)
        column["groups"] = [
            (titles[key], card_of(name, [group], levels=False)) for key, group in groups.items()
        ]
        column["numbers_together"] = numbers_together(profile, name)
        column["text_together"] = text_together(profile, name)
    return column


def write_comparison(comparison: Drift, path: Path, options: Options) -> None:
    profiles = [comparison.before, comparison.after]
    columns = []
    for name in comparison.strongest_first():
        changes = comparison.changes.get(name, [])
        column = {"name": name, "card": card_of(name, profiles, changes), "has_card": True}
        column |= {"change": words.change(comparison, name), "changed": bool(changes)}
        if name in comparison.distances or name in comparison.text:
            column["distance"] = comparison.distance(name)
        columns.append(column)
    write_page(
        "report.html",
        path,
        options,
        title="Comparison",
        facts=[words.verdict(comparison)],
        columns=columns,
        sides=list(zip(("before", "after"), words.sides(comparison), strict=True)),
        notes={"Columns not compared": why_uncompared(comparison)} | file_notes(profiles),
    )
