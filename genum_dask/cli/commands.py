"""What each command of `genum-dask` does."""

import contextlib
import dataclasses
import io
import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import fsspec

from ..api.holder import hold, record_of
from ..api.profiles import Profile
from ..api.table import choose_columns, profile
from ..formats.atomic import options_for
from ..formats.histogram_json import encode_histogram
from ..show import terminal
from ..sources.files import is_data_name
from ..tables.table import Origin, join
from ..values.labels import printable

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
)


def run(args: Namespace) -> bool:
    """Returns whether a column has drifted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    for target in (getattr(args, "save", None), args.html):
        if target and is_data_name(target):
            raise ValueError(
                f"{target} is named like a data file, so it is not overwritten. Pick another name."
            )
    with _scheduler(args.scheduler):
        if args.command == "compare":
            return _compare(args)
        if args.command == "histogram":
            _histogram(args)
        else:
            result = _load(args, args.path, _columns(args))
            _write(args, result)
            print(result.to_json() if args.json else result)
    return False


def _histogram(args: Namespace) -> None:
    result = _load(args, [args.path], [args.column])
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
        print(f"\n{printable(terminal.group_title(record_of(result), key))}\n{histogram}")


def _compare(args: Namespace) -> bool:
    before, after = (_load(args, [path], _columns(args)) for path in (args.before, args.after))
    comparison = before.compare(after)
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


def _load(args: Namespace, paths: list[str], columns: list[str] | None) -> Profile:
    given = {name: value for name in _READING if (value := getattr(args, name, None)) is not None}
    options = options_for(paths[0], args.storage_options)
    if len(paths) == 1 and _is_stored(paths[0], options):
        result = Profile.load(paths[0], storage_options=options)
        if "update" in given or given.get("by") not in (None, record_of(result).origin.request.by):
            raise ValueError(f"{paths[0]} is a saved profile, but --update and --by need the data.")
        if columns is not None:
            names = choose_columns(record_of(result).names(), Origin(columns=columns))
            origin = record_of(result).origin._replace(columns=columns)
            result = hold(
                Profile,
                dataclasses.replace(join(map(record_of(result).part, names)), origin=origin),
            )
        return result
    result = profile(paths, columns=columns, **given)
    for url, reason in result.bad_files.items():
        _warn(f"left out {url}: {reason}")
    return result


def _is_stored(path: str, storage_options: dict[str, Any] | None) -> bool:
    """Whether the path is an archive and not named as data, so that a damaged one is told so."""
    filesystem, location = fsspec.core.url_to_fs(path, **(storage_options or {}))
    if is_data_name(path) or not filesystem.isfile(location):
        return False
    head = filesystem.cat_file(location, start=0, end=64)
    return head.startswith(b"PK\x03\x04") and b"manifest.json" in head


def _write(args: Namespace, result: Profile) -> None:
    if args.save:
        result.save(args.save, storage_options=options_for(args.save, args.storage_options))
    if args.html:
        result.to_html(args.html, storage_options=options_for(args.html, args.storage_options))


def _warn(message: str) -> None:
    print(f"genum-dask: {printable(message)}", file=sys.stderr)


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
