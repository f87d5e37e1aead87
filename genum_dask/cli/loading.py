"""What lies behind a path on the command line: made from data, or loaded."""

import contextlib
import dataclasses
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from ..alarms.verdicts import CheckOptions, Verdicts
from ..count.summary import MAX_CELLS
from ..engines.checks import judging
from ..engines.open_tables import open_source
from ..engines.relating import relate_table
from ..engines.sources import AccessOptions, scan_source
from ..engines.stored import PeriodOptions, stored_table
from ..relations.records import RelationsRecord
from ..show.prose.words import why_skipped
from ..sources.csv_options import CsvOptions
from ..sources.filters import parse_where
from ..tables.origin import Origin, plan_origin, with_privacy
from ..tables.periods import MAX_PERIODS
from ..tables.table_stats import TableStats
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
    source, origin, access = _source(paths), _origin(args, columns), _access(args, snapshot)
    if (table := stored_table(source, origin, access, PeriodOptions())) is None:
        table = scan_source(source, origin, access)
        _warn_of_files(args, table)
    return table


def load_relations(args: Namespace) -> RelationsRecord:
    asked = _origin(args, split_names(args.columns))
    table = open_source(
        _source(args.path),
        Origin(csv=asked.csv, filters=asked.filters),
        args.snapshot,
        args.skip_bad_files,
        args.storage_options,
        None,
    )
    return relate_table(table, asked._replace(filters=()), args.target, None, why_skipped)


@contextlib.contextmanager
def reporting(args: Namespace, options: CheckOptions) -> Iterator[Verdicts]:
    """Write all the output inside the block, as `judging` asks."""
    origin, access = _origin(args, split_names(args.columns)), _access(args, args.snapshot)
    periods, is_check = PeriodOptions(args.every, args.keep, args.zone), args.command == "check"
    with judging(_source(args.path), origin, periods, access, options, is_check) as verdicts:
        _warn_of_files(args, verdicts.table)
        yield verdicts


def _source(paths: list[str]) -> str | list[str]:
    return paths if len(paths) > 1 else paths[0]


def _access(args: Namespace, snapshot: int | None) -> AccessOptions:
    update, rebuild = getattr(args, "update", None), getattr(args, "rebuild", False)
    return AccessOptions(
        snapshot, args.text, update, rebuild, args.skip_bad_files, args.storage_options
    )


def _warn_of_files(args: Namespace, table: TableStats) -> None:
    for url, reason in table.bad_files.items():
        warn(f"left out {url}: {reason}")
    if table.ignored and (args.command != "profile" or args.json):
        url = min(table.ignored)
        warn(f"ignored {counted(len(table.ignored), 'file')}: {url} {table.ignored[url]}")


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
    reveal = args.reveal and [name for name in split_names(args.reveal) or () if name]
    origin = with_privacy(origin, reveal, split_names(given.get("omit")))
    return origin._replace(csv=csv, lenient=args.command == "compare")
