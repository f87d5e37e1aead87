"""The command `genum-dask`: its arguments and its errors. It imports nothing heavy itself."""

import argparse
import atexit
import gc
import json
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..garbage import rare_collections

ALARM, MISTAKE, INTERRUPTED = 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(MISTAKE, f"genum-dask: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(arguments)
    atexit.register(gc.freeze)  # Python's last search for garbage would take half a second.
    try:
        with rare_collections():
            from . import commands

            alarmed = commands.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("genum-dask: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return MISTAKE if args.command == "check" else 0  # Its verdict was not reported.
    except Exception as error:  # Object stores and clusters raise classes of their own.
        if args.debug:
            raise
        print(f"genum-dask: {_one_line(error)}", file=sys.stderr)
        return MISTAKE
    return ALARM if alarmed else 0


def _one_line(error: Exception) -> str:
    from ..sources.storage.requests import scrub
    from ..values.labels import printable

    message = str(error.args[0] if isinstance(error, KeyError) and error.args else error)
    if not isinstance(error, ValueError | TypeError | OSError | KeyError | ImportError):
        message = f"{type(error).__name__}: {message} (--debug shows where)"
    return printable(scrub(" ".join(message.split())))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="genum-dask",
        description="Automatic histograms of files and lake tables of any size, in one scan.",
        epilog="Exit codes: 0 done, 1 an alarm or drift above --fail-above, 2 an error.",
    )
    parser.add_argument("--version", action="version", version=f"genum-dask {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    where = "a file, folder, table, quoted glob or fsspec URL; or a saved profile"

    histogram = _command(commands, "histogram", "draw one column in the terminal")
    histogram.add_argument("path", metavar="PATH", help=where)
    histogram.add_argument("column", metavar="COLUMN")

    profile = _command(commands, "profile", "print a table of all the columns")
    profile.add_argument("path", metavar="PATH", nargs="+", help=where)

    check = _command(commands, "check", "say whether a new period is unlike its past")
    timeline = _command(commands, "timeline", "show all periods and their alarms")
    for command in (check, timeline):
        command.add_argument("path", metavar="PATH", nargs="+", help=where)
        _add_periods(command)
    check.add_argument("--strict", action="store_true", help="exit with 1 on a notice too")
    for command in (profile, check, timeline):
        command.add_argument(
            "--update",
            metavar="PROFILE",
            help="read only the files new to this profile, and save it; NAME/ keeps a folder",
        )
        command.add_argument(
            "--rebuild",
            action="store_true",
            help="with --update: allow files to have gone, and mend the profile",
        )
        command.add_argument(
            "--text", action="store_const", const=True, help="count text again, after --no-text"
        )

    compare = _command(commands, "compare", "say what changed from A to B")
    compare.add_argument("before", metavar="A", help=where)
    compare.add_argument(
        "after", metavar="B", nargs="?", help="the same; with --snapshot, A by default"
    )
    compare.add_argument(
        "--snapshot",
        metavar="A[,B]",
        type=_snapshots,
        nargs="+",
        action="extend",
        help="Delta versions or Iceberg snapshot ids; B is the current one by default",
    )
    compare.add_argument(
        "--text",
        dest="gate_text",
        action="store_const",
        const=True,
        help="with --fail-above: refuse a side that has no text counts",
    )
    compare.add_argument(
        "--fail-above",
        metavar="DISTANCE",
        type=_share,
        help="exit with 1 if a column went, or values, gaps or rows moved by more (0 to 1)",
    )

    relate = _command(commands, "relate", "rank the columns for a target, or find related pairs")
    relate.add_argument(
        "path", metavar="PATH", nargs="+", help="a file, folder, table, quoted glob or fsspec URL"
    )
    relate.add_argument("--target", metavar="COLUMN", help="without it, all pairs are related")

    purpose = "compile every kernel now, so that no later call has to"
    compiler = commands.add_parser("compile", help=purpose, description=purpose)
    compiler.add_argument("--debug", action="store_true", help="show an error's traceback")

    for command in (profile, compare, check, timeline, relate):
        command.add_argument(
            "--columns", metavar="A,B", nargs="+", action="extend", help="only these"
        )
        command.add_argument(
            "--omit", metavar="A,B", nargs="+", action="extend", help="leave these columns out"
        )
    for command in (histogram, profile):
        command.add_argument(
            "--by",
            metavar="COLUMN",
            action="append",
            help="also a histogram for each of its values",
        )
    for command in (histogram, profile, check, timeline):
        command.add_argument(
            "--max-groups",
            metavar="N",
            type=int,
            help="the limit on groups (1000) or periods (200000)",
        )
        command.add_argument("--save", metavar="PROFILE", help="store it in a file, or in NAME/")
    for command in (histogram, profile, check, timeline, relate):
        command.add_argument(
            "--snapshot", metavar="ID", type=int, help="a Delta version or an Iceberg snapshot id"
        )
    return parser


def _add_periods(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--by",
        metavar="COLUMN",
        action="append",
        help="the column that gives each row's period, or its parts: year,month,day",
    )
    parser.add_argument(
        "--as-of", metavar="TIME", help="now, or a time by which every period that has ended is due"
    )
    parser.add_argument(
        "--zone", metavar="NAME", help="the time zone of the periods, such as Europe/Paris"
    )
    parser.add_argument(
        "--every",
        choices=["hour", "day", "week", "month"],
        help="the length of a period; without it, each value of --by is one",
    )
    parser.add_argument(
        "--history", metavar="N", type=int, help="the periods that define what is usual (28)"
    )
    parser.add_argument(
        "--keep", metavar="N", type=int, help="drop the periods before the last N; it is remembered"
    )
    parser.add_argument(
        "--exclude", metavar="A,B", nargs="+", action="extend", help="columns that get no alarms"
    )


def _command(commands: Any, name: str, purpose: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(name, help=purpose, description=purpose)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--html", metavar="FILE", help="write the report")
    parser.add_argument(
        "--where",
        metavar="CONDITION",
        action="append",
        help='such as "day >= 2026-01-01"; repeat it for more',
    )
    parser.add_argument(
        "--no-text",
        dest="text",
        action="store_const",
        const=False,
        help="read and store nothing of text columns",
    )
    parser.add_argument(
        "--reveal",
        metavar="A,B",
        nargs="+",
        action="extend",
        help="show and store the values of these private columns; '' for none",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--skip-bad-files", action="store_true", help="leave out unreadable files")
    parser.add_argument("--storage-options", metavar="JSON", type=_object, help="for fsspec")
    parser.add_argument(
        "--verbose", action="store_true", help="log what is read, reused, retried and left out"
    )
    parser.add_argument("--debug", action="store_true", help="show an error's traceback")
    csv = parser.add_argument_group("CSV files, where these cannot be worked out")
    csv.add_argument(
        "--encoding", metavar="NAME", help="such as cp1252, for text that is not UTF-8"
    )
    csv.add_argument("--separator", metavar="CHAR", help="such as ';' or tab")
    csv.add_argument(
        "--header",
        metavar="LINE",
        type=_header,
        help="its line number, 0 for none, or first if only the first file has one",
    )
    csv.add_argument("--decimal", metavar="MARK", help="'.' or ','")
    csv.add_argument(
        "--dayfirst", action=argparse.BooleanOptionalAction, help="01/02/2024 is 1 February"
    )
    csv.add_argument(
        "--missing",
        metavar="A,B",
        type=lambda words: words.split(","),
        action="extend",
        help="the words for a missing value, in place of NA, null and so on; '' for none",
    )
    csv.add_argument("--quote", metavar="none", type=_quote, help="take quotes as plain characters")
    csv.add_argument(
        "--escape",
        metavar="backslash",
        type=_escape,
        help="read backslash escapes, as in an unload; or none, to take them as plain characters",
    )
    return parser


def _header(text: str) -> int | str:
    try:
        return text if text == "first" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a line number or first, not {text!r}") from None


def _escape(text: str) -> str | None:
    choices = {"backslash": "\\", "\\": "\\", "none": "", "auto": None}
    if text.lower() not in choices:
        raise argparse.ArgumentTypeError(f"give backslash, none or auto, not {text!r}")
    return choices[text.lower()]


def _quote(text: str) -> str | None:
    choices = {"none": "", "auto": None, '"': '"'}
    if text.lower() not in choices:
        raise argparse.ArgumentTypeError(f"give none, auto or '\"', not {text!r}")
    return choices[text.lower()]


def _snapshots(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give whole numbers, not {text!r}") from None


def _share(text: str) -> float:
    try:
        if 0 <= (share := float(text)) <= 1:
            return share
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a number from 0 to 1, not {text!r}")


def _object(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError):
        raise argparse.ArgumentTypeError("give a JSON object, such as '{\"anon\": true}'") from None
