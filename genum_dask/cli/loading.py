"""The profile behind a path on the command line: made from data, or loaded."""

import dataclasses
from argparse import Namespace
from typing import Any

from ..alarms import nightly
from ..alarms.news import News
from ..alarms.verdicts import Judge, Terms, Verdicts
from ..count.summary import MAX_CELLS
from ..engines.sources import Access, scan_source
from ..engines.timelines import judge_source
from ..formats.atomic import options_for
from ..formats.containers import load_profile
from ..sources import registry
from ..sources.csv_options import CsvOptions
from ..sources.filters import describe_filters, parse_where
from ..sources.locations import Store
from ..sources.store import request
from ..sources.stored_profiles import holds_profile
from ..tables.origin import Origin, plan_origin, with_periods
from ..tables.periods import EACH_VALUE, MAX_PERIODS
from ..tables.sums import narrowed
from ..tables.table import TableStats
from ..values.group_keys import MAX_GROUPS
from ..values.labels import counted
from .messages import warn

TIMELINES = ("check", "timeline")


def split_names(given: list[str] | None) -> list[str] | None:
    if given is None:
        return None
    return [name.strip() for names in given for name in names.split(",")]


def load_table(
    args: Namespace, paths: list[str], columns: list[str] | None, snapshot: int | None
) -> TableStats:
    origin = _origin(args, columns)
    if len(paths) == 1 and is_stored(paths[0], args):
        return _load_stored(args, paths[0], origin, snapshot)
    table = scan_source(paths if len(paths) > 1 else paths[0], origin, _access(args, snapshot))
    _warn_of_files(args, table)
    return table


def load_verdicts(args: Namespace, terms: Terms) -> Verdicts:
    origin, paths = _origin(args, split_names(args.columns)), args.path
    is_check = args.command == "check"
    if len(paths) == 1 and is_stored(paths[0], args):
        table = _load_stored(args, paths[0], origin, args.snapshot)
        # The lake is not read, so nothing shows that its rows are later than they used to be.
        judge = Judge(
            dataclasses.replace(table, memory=table.memory._replace(lags=())), terms, News()
        )
        return nightly.latest(judge) if is_check else judge.verdicts()
    if args.by is None:
        raise ValueError(f"{args.command} needs --by: the column that gives each row's period.")
    origin = with_periods(origin, args.every, args.keep, args.zone)
    source, access = paths if len(paths) > 1 else paths[0], _access(args, args.snapshot)
    verdicts = judge_source(source, origin, access, terms, is_check)
    _warn_of_files(args, verdicts.table)
    return verdicts


def _access(args: Namespace, snapshot: int | None) -> Access:
    update, rebuild = getattr(args, "update", None), getattr(args, "rebuild", False)
    return Access(snapshot, args.text, update, rebuild, args.skip_bad_files, args.storage_options)


def _warn_of_files(args: Namespace, table: TableStats) -> None:
    for url, reason in table.bad_files.items():
        warn(f"left out {url}: {reason}")
    if table.ignored and (args.command != "profile" or args.json):
        url = min(table.ignored)
        warn(f"ignored {counted(len(table.ignored), 'file')}: {url} {table.ignored[url]}")


def is_stored(path: str, args: Namespace) -> bool:
    """Whether the path is a stored profile. A damaged one counts, so that it is told so."""
    if registry.extension(path) == "gdp":
        return True
    store = Store(path, options_for(path, args.storage_options) or {})
    if registry.by_name(path) or registry.extension(path) == "zip":
        return False
    if not (entry := store.entry(store.path)):
        return False
    if entry.folder:
        return holds_profile(store, store.path)
    head = request(lambda: store.system.cat_file(store.path, start=0, end=64), path)
    return bool(head.startswith(b"PK\x03\x04") and b"manifest.json" in head)


def _origin(args: Namespace, columns: list[str] | None) -> Origin:
    given: dict[str, Any] = vars(args)
    max_groups = given.get("max_groups")
    if max_groups is None:
        max_groups = MAX_PERIODS if args.command in TIMELINES else MAX_GROUPS
    filters = [parse_where(condition) for condition in args.where or ()]
    by = given.get("by")
    if by and len(by) > 1 and args.command not in TIMELINES:
        raise ValueError(f"{args.command} takes one --by, but got {' and '.join(by)}.")
    origin = plan_origin(columns, by and ",".join(by), MAX_CELLS, max_groups, args.text, filters)
    csv = CsvOptions(**{field.name: given[field.name] for field in dataclasses.fields(CsvOptions)})
    return origin._replace(csv=csv, lenient=args.command == "compare")


def _load_stored(args: Namespace, path: str, asked: Origin, snapshot: int | None) -> TableStats:
    table = load_profile(path, options_for(path, args.storage_options))
    origin = table.origin
    if (
        getattr(args, "update", None)
        or asked.request.by not in (None, origin.request.by)
        or getattr(args, "every", None) not in (None, origin.request.every or EACH_VALUE)
        or getattr(args, "keep", None) not in (None, origin.keep)
        or getattr(args, "zone", None) not in (None, origin.request.zone)
        or describe_filters(asked.filters) not in ("", describe_filters(origin.filters))
        or (snapshot is not None and [snapshot] != [found.id for found in origin.snapshots])
    ):
        raise ValueError(
            f"{path} is a saved profile, but --update, --by, --every, --keep, --zone, --where "
            "and --snapshot need the data."
        )
    if args.command in TIMELINES and origin.request.by is None:
        raise ValueError(f"{path} was saved without --by, so it has no periods.")
    if asked.columns is None and asked.request.text:
        return table
    return narrowed(table, asked)
