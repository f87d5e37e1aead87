"""What each command of `genum-dask` does."""

import contextlib
import io
import json
import sys
from argparse import Namespace
from collections.abc import Iterator

from ..alarms import clock
from ..alarms.verdicts import HISTORY, CheckOptions, check_history
from ..api.grouped_histograms import Histograms
from ..api.profiles import Profile
from ..api.relations import Relations
from ..api.timelines import Timeline, Verdict
from ..engines.stored import is_stored
from ..formats.atomic import options_for
from ..formats.histogram_json import encode_histogram
from ..kernels.cache import cache_folder
from ..kernels.jit import compile_all
from ..pickling import hold, record_of
from ..show import terminal
from ..show.prose import timeline_text
from ..sources.readers import registry
from ..tables.names import check_privacy_names, choose_columns
from ..tables.origin import Origin
from ..values.columns import no_such_column
from .loading import TIMELINES, load_relations, load_table, reporting, split_names
from .messages import logging_to_stderr, warn

_CONNECT_SECONDS = 10  # A scheduler that is up answers well within this time.


def run(args: Namespace) -> bool:
    """Returns whether there is an alarm, or a column has drifted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if args.command == "compile":
        print(f"{compile_all()} kernels are compiled in {cache_folder()}")
        return False
    for target in (getattr(args, "save", None), args.html):
        if target and registry.is_data_name(target):
            raise ValueError(
                f"{target} is named like a data file, so it is not overwritten. Pick another name."
            )
    with logging_to_stderr(args.verbose), _scheduler(args.scheduler):
        if args.command == "compare":
            return _compare(args)
        if args.command in TIMELINES:
            return _timeline(args)
        {"histogram": _histogram, "profile": _profile, "relate": _relate}[args.command](args)
    return False


def _profile(args: Namespace) -> None:
    result = hold(Profile, load_table(args, args.path, split_names(args.columns), args.snapshot))
    _write(args, result)
    print(result.to_json() if args.json else result)


def _histogram(args: Namespace) -> None:
    result = hold(Profile, load_table(args, [args.path], [args.column], args.snapshot))
    whole = result[args.column].histogram
    _write(args, result)
    table = record_of(result)
    if not table.groups:
        print(whole.to_json() if args.json else whole)
        return
    grouped = table.histograms_by_group(table.held_name(args.column))
    if not args.json:
        print(hold(Histograms, grouped))
        return
    groups = [
        {"key": key, "histogram": encode_histogram(grouped.member(index))}
        for index, key in enumerate(grouped.keys)
    ]
    print(json.dumps(encode_histogram(grouped.total) | {"groups": groups}))


def _relate(args: Namespace) -> None:
    result = hold(Relations, load_relations(args))
    if args.html:
        result.to_html(args.html, storage_options=options_for(args.html, args.storage_options))
    print(result.to_json() if args.json else result)


def _compare(args: Namespace) -> bool:
    before, after = _sides(args)
    comparison = before.compare(after, text=args.gate_text)
    drifted = [] if args.fail_above is None else comparison.drifted(args.fail_above)
    if args.html:
        comparison.to_html(args.html, storage_options=options_for(args.html, args.storage_options))
    if args.json:
        print(comparison.to_json())
    else:
        print(terminal.as_text(terminal.comparison_tables(record_of(comparison), drifted)))
    if drifted:
        warn(f"drift above {args.fail_above:g} in {', '.join(drifted)}")
    return bool(drifted)


def _sides(args: Namespace) -> tuple[Profile, Profile]:
    """A column that is named may have come or gone, but one side must have it."""
    snapshots: list[int | None] = [number for given in args.snapshot or () for number in given]
    if len(snapshots) > 2 or not (args.after or snapshots):
        raise ValueError("compare takes two sources, or one table and one or two snapshots.")
    paths, columns = (args.before, args.after or args.before), split_names(args.columns)
    if len(snapshots) == 1 and is_stored(paths[0], args.storage_options):
        snapshots.insert(0, None)
    sides = zip(paths, [*snapshots, None, None], strict=False)
    before, after = (load_table(args, [path], columns, snapshot) for path, snapshot in sides)
    names = list(dict.fromkeys(before.origin.names + after.origin.names))
    check_privacy_names(Origin(omit=tuple(split_names(args.omit) or ())), names)
    for name in columns or ():
        if not choose_columns(
            [*before.names(), *after.names()], Origin(columns=[name], lenient=True)
        ):
            raise ValueError(no_such_column(name, names))
    return hold(Profile, before), hold(Profile, after)


def _timeline(args: Namespace) -> bool:
    history = HISTORY if args.history is None else args.history
    check_history(history)
    exclude, is_check = tuple(split_names(args.exclude) or ()), args.command == "check"
    as_of, strict = clock.parse_as_of(args.as_of), is_check and args.strict
    with reporting(args, CheckOptions(clock.now(), history, exclude, as_of, strict)) as verdicts:
        result = hold(Verdict if is_check else Timeline, verdicts)
        if not is_check and not args.json:
            print(*timeline_text.period_lines(verdicts), "", sep="\n")
        print(result.to_json() if args.json else result, flush=True)
        if args.html:
            result.to_html(args.html, storage_options=options_for(args.html, args.storage_options))
        if args.save:
            options = options_for(args.save, args.storage_options)
            hold(Profile, verdicts.table).save(args.save, storage_options=options)
    return is_check and not result


def _write(args: Namespace, result: Profile) -> None:
    if args.save:
        result.save(args.save, storage_options=options_for(args.save, args.storage_options))
    if args.html:
        result.to_html(args.html, storage_options=options_for(args.html, args.storage_options))


@contextlib.contextmanager
def _scheduler(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({error}). Check --scheduler."
        ) from None
    with client:
        yield
