"""What each command of `genum-dask` does."""

import contextlib
import dataclasses
import io
import json
import logging
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from ..api.holder import hold, record_of
from ..api.profiles import Profile
from ..api.table import profile
from ..formats.atomic import options_for
from ..formats.histogram_json import encode_histogram
from ..show import terminal, words
from ..sources import registry
from ..sources.filters import check_filters, describe_filters, parse_where
from ..sources.places import Store
from ..sources.store import log, request
from ..tables.finish import choose_columns, finish, with_origin
from ..tables.origin import Origin
from ..tables.segments import without_text
from ..values.labels import counted, printable

_READING = (
    "skip_bad_files",
    "storage_options",
    "encoding",
    "separator",
    "header",
    "decimal",
    "dayfirst",
    "by",
    "max_groups",
    "update",
    "rebuild",
    "text",
)


def run(args: Namespace) -> bool:
    """Returns whether a column has drifted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    for target in (getattr(args, "save", None), args.html):
        if target and registry.is_data_name(target):
            raise ValueError(
                f"{target} is named like a data file, so it is not overwritten. Pick another name."
            )
    with _telling(args.verbose), _scheduler(args.scheduler):
        if args.command == "compare":
            return _compare(args)
        if args.command == "histogram":
            _histogram(args)
        else:
            result = _load(args, args.path, _columns(args), args.snapshot)
            _write(args, result)
            print(result.to_json() if args.json else result)
    return False


def _histogram(args: Namespace) -> None:
    result = _load(args, [args.path], [args.column], args.snapshot)
    whole = result[args.column].histogram
    _write(args, result)
    groups = {key: group[args.column].histogram for key, group in result.groups.items()}
    if args.json:
        listed = [
            {"key": key, "histogram": encode_histogram(record_of(h))} for key, h in groups.items()
        ]
        print(
            json.dumps(encode_histogram(record_of(whole)) | ({"groups": listed} if groups else {}))
        )
        return
    print(whole)
    for key, histogram in groups.items():
        print(f"\n{printable(words.group_title(record_of(result), key))}\n{histogram}")


def _compare(args: Namespace) -> bool:
    snapshots: list[int | None] = [number for given in args.snapshot or () for number in given]
    if len(snapshots) > 2 or not (args.after or snapshots):
        raise ValueError("compare takes two sources, or one table and one or two snapshots.")
    paths = args.before, args.after or args.before
    if len(snapshots) == 1 and _is_stored(paths[0], options_for(paths[0], args.storage_options)):
        snapshots.insert(0, None)
    sides = zip(paths, [*snapshots, None, None], strict=False)
    before, after = (_load(args, [path], _columns(args), snapshot) for path, snapshot in sides)
    comparison = before.compare(after, text=args.gate_text)
    drifted = [] if args.fail_above is None else comparison.drifted(args.fail_above)
    if args.html:
        comparison.to_html(args.html, storage_options=options_for(args.html, args.storage_options))
    if args.json:
        print(comparison.to_json())
    else:
        print(terminal.as_text(terminal.comparison_tables(record_of(comparison), drifted)))
    if drifted:
        _warn(f"drift above {args.fail_above:g} in {', '.join(drifted)}")
    return bool(drifted)


def _columns(args: Namespace) -> list[str] | None:
    return args.columns and [name.strip() for names in args.columns for name in names.split(",")]  # type: ignore[no-any-return]


def _load(
    args: Namespace, paths: list[str], columns: list[str] | None, snapshot: int | None
) -> Profile:
    given = {name: value for name in _READING if (value := getattr(args, name, None)) is not None}
    options = options_for(paths[0], args.storage_options)
    filters = [parse_where(condition) for condition in args.where or ()]
    if len(paths) == 1 and _is_stored(paths[0], options):
        result = Profile.load(paths[0], storage_options=options)
        origin = record_of(result).origin
        if (
            "update" in given
            or given.get("by") not in (None, origin.request.by)
            or describe_filters(check_filters(filters))
            not in ("", describe_filters(origin.filters))
            or snapshot not in (None, result.snapshot)
        ):
            raise ValueError(
                f"{paths[0]} is a saved profile, but --update, --by, --where and --snapshot "
                "need the data."
            )
        return _narrowed(result, columns, args.text is not False)
    source = paths if len(paths) > 1 else paths[0]
    result = profile(source, columns=columns, filters=filters, snapshot=snapshot, **given)
    for url, reason in result.bad_files.items():
        _warn(f"left out {url}: {reason}")
    if result.ignored and (args.command != "profile" or args.json):
        url = min(result.ignored)
        _warn(f"ignored {counted(len(result.ignored), 'file')}: {url} {result.ignored[url]}")
    return result


def _narrowed(stored: Profile, columns: list[str] | None, text: bool) -> Profile:
    table = record_of(stored)
    origin = table.origin
    if columns is not None:
        names = choose_columns(table.names(), Origin(columns=columns, twins=origin.twins))
        part, origin = table.part(list(names)), origin._replace(columns=columns)
    elif text:
        return stored
    else:
        part = table
    if not text:
        origin = origin._replace(request=origin.request._replace(text=False))
        part = finish(
            [without_text(part.scan())], Origin(origin.request._replace(by=None)), map
        ).part(part.names())
    accounts = {name: getattr(table, name) for name in ("bad_files", "ignored", "notes")}
    return hold(Profile, dataclasses.replace(with_origin(part, origin), segments=(), **accounts))


def _is_stored(path: str, storage_options: dict[str, Any] | None) -> bool:
    """Whether the path is an archive and not named as data, so that a damaged one is told so."""
    if registry.extension(path) == "gdp":
        return True
    store = Store(path, storage_options or {})
    if registry.by_name(path) or registry.extension(path) == "zip":
        return False
    if not (entry := store.entry(store.path)) or entry.folder:
        return False
    head = request(lambda: store.system.cat_file(store.path, start=0, end=64), path)
    return bool(head.startswith(b"PK\x03\x04") and b"manifest.json" in head)


def _write(args: Namespace, result: Profile) -> None:
    if args.save:
        result.save(args.save, storage_options=options_for(args.save, args.storage_options))
    if args.html:
        result.to_html(args.html, storage_options=options_for(args.html, args.storage_options))


def _warn(message: str) -> None:
    print(f"genum-dask: {printable(message)}", file=sys.stderr)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _warn(record.getMessage().removeprefix("genum_dask is "))


@contextlib.contextmanager
def _telling(verbose: bool) -> Iterator[None]:
    """Warnings, and with `verbose` the log, each as one line on stderr."""
    teller, level = _Teller(), log.level
    log.addHandler(teller)
    log.setLevel(logging.INFO if verbose else logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _warn(str(message))
            yield
    finally:
        log.removeHandler(teller)
        log.setLevel(level)


@contextlib.contextmanager
def _scheduler(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    from distributed import Client

    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({error}). Check --scheduler."
        ) from None
    with client:
        yield
