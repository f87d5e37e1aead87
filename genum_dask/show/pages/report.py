"""The HTML report: a row of the overview and a card for each column."""

from typing import Any

from ...changes.drift import Drift
from ...formats.atomic import Options, Path
from ...tables.table_stats import TableStats
from ...values.labels import counted
from ..prose import words
from ..prose.words import why_uncompared, why_undrawn
from .cards import card_of, cards_of_groups
from .group_views import drawn_together, figures_together
from .rendering import file_notes, write_page

_SIDES = "before", "after"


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
    if has_card and (cards := cards_of_groups(name, profile)):
        titles = words.group_titles(profile)
        column["groups"] = [(titles[key], card) for key, card in cards.items()]
        column["drawn_together"] = drawn_together(profile, name)
        column["figures_together"] = figures_together(profile, name, cards)
    return column


def write_comparison(comparison: Drift, path: Path, options: Options) -> None:
    profiles = [comparison.before, comparison.after]
    columns = []
    for name in comparison.strongest_first():
        changes = comparison.changes.get(name, [])
        card = card_of(name, profiles, changes, _SIDES)
        column = {"name": name, "card": card, "has_card": True}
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
        sides=list(zip(_SIDES, words.sides(comparison), strict=True)),
        notes={"Columns not compared": why_uncompared(comparison)} | file_notes(profiles),
    )
