"""The HTML report. Python prepares each picture's numbers and labels; `report.js` draws them."""

from typing import Any

import jinja2

from ..fit.bins import Bins
from ..formats.atomic import Options, Path, write_whole
from ..tables.column import SHARES, ColumnStats
from ..tables.drift import Drift
from ..tables.table import TableStats
from ..values.labels import counted, exact_label, label, percent
from ..values.types import INSTANTS
from .terminal import group_title
from .ticks import ticks
from .view import Axis, View, bent_axis, view_of


def write_profile(profile: TableStats, path: Path, options: Options) -> None:
    cards = []
    for name, column in profile.columns.items():
        groups = {
            group_title(profile, key): _picture([g.columns[name].histogram], levels=False)
            for key, g in profile.groups.items()
        }
        picture = _picture([column.histogram])
        cards.append(
            _card(name, [column], picture, groups=list(groups.values()), group_titles=list(groups))
        )
    skipped = counted(len(profile.skipped), "column") + " skipped"
    _render(
        path,
        options,
        title="Profile",
        facts=[
            counted(profile.rows, "row"),
            counted(len(profile.columns), "column") + " binned",
            skipped,
        ],
        cards=cards,
        sides=[""],
        notes={"Skipped columns": profile.skipped, "Files left out": profile.bad_files},
    )


def write_comparison(comparison: Drift, path: Path, options: Options) -> None:
    profiles = comparison.before, comparison.after
    cards = []
    for name in comparison.farthest_first():
        columns = [profile.columns[name] for profile in profiles]
        picture = _picture([column.histogram for column in columns])
        cards.append(_card(name, columns, picture, distance=f"{comparison.distances[name]:.3f}"))
    changes = dict.fromkeys(comparison.added, "added") | dict.fromkeys(
        comparison.removed, "removed"
    )
    _render(
        path,
        options,
        title="Comparison",
        facts=[
            f"{counted(profiles[0].rows, 'row')} before",
            f"{counted(profiles[1].rows, 'row')} after",
        ],
        cards=cards,
        sides=["before", "after"],
        notes={"Columns that came or went": changes},
    )


def _render(path: Path, options: Options, **context: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pictures = [
        {"whole": card["picture"], "groups": card.get("groups")} for card in context["cards"]
    ]
    page = environment.get_template("report.html").render(context, pictures=pictures)
    write_whole(path, options, page.encode(errors="replace"))


def _card(name: str, columns: list[ColumnStats], picture: Any, **extra: Any) -> dict[str, Any]:
    titles = dict(
        zip(SHARES, ("min", "1%", "5%", "25%", "median", "75%", "95%", "99%", "max"), strict=True)
    )
    figures = {
        "rows": [f"{column.rows:,}" for column in columns],
        "missing": [
            percent(column.histogram.n_missing / max(column.rows, 1)) for column in columns
        ],
    }
    if any(column.histogram.n_infinite for column in columns):
        figures["infinite"] = [f"{column.histogram.n_infinite:,}" for column in columns]
    figures |= {
        title: [column.label(share) for column in columns] for share, title in titles.items()
    }
    last = columns[-1].histogram
    return {
        "name": name,
        "type": " → ".join(dict.fromkeys(str(column.histogram.type) for column in columns)),
        "flags": columns[-1].flags,
        "dominant": [
            f"{label(v, last.type)} ({percent(n / last.n)})" for v, n in last.dominant[:5]
        ],
        "figures": figures,
        "picture": picture,
        **extra,
    }


def _picture(histograms: list[Bins], levels: bool = True) -> dict[str, Any] | None:
    """The histograms on shared axes, in the units of the first that has bins."""
    drawn = [h for h in histograms if len(h)]
    if not drawn:
        return None
    lead = drawn[0]
    views = {
        side: view_of(h, like=lead)
        for side, h in enumerate(histograms)
        if len(h) and h.type.family == lead.type.family
    }
    first = next(iter(views.values()))
    low, high = min(v.x.low for v in views.values()), max(v.x.high for v in views.values())
    axes = [Axis("linear", low, high)]
    if not first.offset and lead.type.kind not in (*INSTANTS, "time", "bool"):
        axes.append(bent_axis(low, high, first.edges, lead.counts))
    return {
        "axes": [
            {**axis._asdict(), "ticks": ticks(lead, first._replace(x=axis), 5)} for axis in axes
        ],
        "logX": first.x.scale != "linear" and len(axes) > 1,
        "logY": first.y.scale == "log",
        "note": "; ".join(dict.fromkeys(view.note for view in views.values() if view.note)),
        "series": [
            {
                "side": side,
                "levels": [
                    *(_bins(h, view_of(h, like=lead)) for h in histograms[side].levels if levels),
                    _bins(histograms[side], view),
                ],
            }
            for side, view in views.items()
        ],
    }


def _bins(histogram: Bins, view: View) -> dict[str, Any]:
    return {
        "edges": view.edges.tolist(),
        "bounds": [exact_label(edge, histogram.type) for edge in histogram.edges.tolist()],
        "counts": histogram.counts.tolist(),
        "heights": [float(f"{height:.4g}") for height in view.heights],
        "stems": [stem._asdict() for stem in view.stems],
    }
