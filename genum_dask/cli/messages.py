"""What the command says on stderr."""

import contextlib
import logging
import sys
import warnings
from collections.abc import Iterator

from ..sources.storage.requests import log
from ..values.labels import printable


def warn(message: str) -> None:
    print(f"genum-dask: {printable(message)}", file=sys.stderr)


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage().removeprefix("genum_dask is "))


@contextlib.contextmanager
def logging_to_stderr(verbose: bool) -> Iterator[None]:
    """Warnings, and with `verbose` the log, each as one line on stderr."""
    handler, level = _StderrHandler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO if verbose else logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
