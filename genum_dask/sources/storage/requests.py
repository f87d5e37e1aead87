"""Requests to a store: transient errors are retried, and no message holds a secret."""

import contextlib
import errno
import io
import logging
import re
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from fsspec.implementations.arrow import ArrowFSWrapper

T = TypeVar("T")
Ranges = list[tuple[int, bytes]]  # bytes that were fetched, each with its offset

SMALL = 2**20  # A file of this size comes in one request, which costs more than its bytes do.
# Seconds. The first is short, as most errors pass at once; together they outlast a brief outage.
_WAITS = (0.005, 0.05, 0.25, 1.0, 4.0)
_PERMANENT = FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError
_NETWORK = re.compile("Timeout|Connect|Payload|Incomplete|Streaming|Retriable|error_temp")
# gcsfs, Arrow and ftplib tell a denial only by their words.
_DENIAL = re.compile(r"^Forbidden\b|\bACCESS_DENIED\b|\bPermission denied\b")
_SECRET = r"sig|token|secret|passw|pwd|key|credential|auth|expires|policy|x-amz-|x-goog-"
_AZURE_SIGNATURE = r"s[vretps]|spr|srt|sk[a-z]{1,3}"
_ONE_CONNECTION = threading.Lock()  # The clients of FTP and tar cannot serve two threads.

log = logging.getLogger("genum_dask")


def scrub(text: str) -> str:
    """Without the passwords and signatures of the URLs in it."""
    if "://" not in text and "?" not in text:
        return text
    text = re.sub(r"(?<=://)[^/\s:]*:[^/\s]*@", "", text)

    def query(match: re.Match[str]) -> str:
        secret = rf"(?i)[^=]*({_SECRET})[^=]*=|({_AZURE_SIGNATURE})="
        kept = [pair for pair in match[1].split("&") if not re.match(secret, pair)]
        return "?" + "&".join(kept) if kept else ""

    return re.sub(r"""\?([\w.-]+=[^\s'"]*[^\s'".,:)])""", query, text)


def retrying(is_transient: Callable[[BaseException], bool], **options: Any) -> Callable[..., Any]:
    """The waits vary, so that jobs which failed together do not try again together."""
    import tenacity  # A call on data in memory has no need of it.

    waits = [tenacity.wait_random(0.75 * wait, 1.25 * wait) for wait in _WAITS]
    return tenacity.Retrying(
        retry=tenacity.retry_if_exception(is_transient),
        wait=tenacity.wait_chain(*waits),
        stop=tenacity.stop_after_attempt(len(waits) + 1),
        reraise=True,
        **options,
    )


def request(call: Callable[[], T], subject: str, on_retry: Callable[[], None] = lambda: None) -> T:
    """Make a request. What still fails is raised as the kind of OSError that it is."""

    def before_sleep(state: Any) -> None:
        error = _true_error(state.outcome.exception())
        log.info("retrying %s after %s", scrub(subject), scrub(str(error) or repr(error)))
        on_retry()

    try:
        attempts = retrying(lambda e: _is_transient(_true_error(e)), before_sleep=before_sleep)
        return cast(T, attempts(call))
    except Exception as error:
        raise _explained(_true_error(error), subject) from None


def _true_error(error: BaseException) -> BaseException:
    """fsspec's HTTP client calls every failure a missing file."""
    cause = error.__cause__ if isinstance(error, FileNotFoundError) else None
    return cause if cause and (_status(cause) in (401, 403) or _is_transient(cause)) else error


def client_lock(filesystem: Any) -> contextlib.AbstractContextManager[Any]:
    """Makes threads take turns, where the client needs that."""
    needs_lock = getattr(filesystem, "protocol", "") in ("ftp", "tar")
    return _ONE_CONNECTION if needs_lock else contextlib.nullcontext()


def _status(error: BaseException | None) -> int | None:
    """The HTTP status, as the clients of HTTP, S3, Google and Azure give it."""
    if error is None:
        return None
    response = getattr(error, "response", None)
    if isinstance(response, dict):
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode")  # type: ignore[no-any-return]
    codes = (getattr(error, name, None) for name in ("status", "status_code", "code"))
    if status := next((code for code in codes if isinstance(code, int)), None):
        return status
    is_denial = not isinstance(error, FileNotFoundError) and _DENIAL.search(str(error))
    return 403 if is_denial else _status(error.__cause__)


def _is_transient(error: BaseException) -> bool:
    if isinstance(error, _PERMANENT):
        return False
    if status := _status(error):
        return status >= 500 or status in (408, 429) or "RequestTimeout" in str(error.__cause__)
    if isinstance(error, OSError):
        return error.errno not in (errno.EINVAL, errno.ENOSPC, errno.EROFS, errno.ELOOP)
    return any(_NETWORK.search(cls.__name__) for cls in type(error).__mro__)


def _explained(error: BaseException, subject: str) -> BaseException:
    """Python's own class, as a client's may not pickle and may hold the signed URL."""
    if isinstance(error, ImportError | MemoryError):
        return error
    kinds: dict[int | None, type] = {401: PermissionError, 403: PermissionError}
    kinds[404] = FileNotFoundError
    own = next(cls for cls in type(error).__mro__ if cls.__module__ == "builtins")
    kind = kinds.get(_status(error), own if issubclass(own, OSError) else OSError)
    cause = str(error) if type(error) is own and str(error) else f"{type(error).__name__} {error}"
    verb = "denied access to" if kind is PermissionError else "failed on"
    if kind is FileNotFoundError:
        return FileNotFoundError(scrub(f"There is no file {subject}"))
    return kind(scrub(f"The store {verb} {subject}: {cause}"))  # type: ignore[no-any-return]


class RemoteFile(io.RawIOBase):
    """A file whose reads are requests for ranges. It trusts its size, and no cached listing.

    Decoders wrap the errors of their input in their own, so the store's is kept in `failure`.
    """

    def __init__(self, store: Any, path: str, url: str, size: int, known: Ranges) -> None:
        self.store, self.path, self.url, self.size = store, path, url, size
        self.known, self.position, self.fetched, self.retries = list(known), 0, 0, 0
        self.failure: OSError | None = None
        self.keep = False  # whether what is read joins `known`
        if size <= SMALL and not known:
            whole = self._fetch(0, size + 1) if size else b""
            if len(whole) != size or not size:  # It has just changed, or its size is unknown.
                whole = self._fetch(None, None)
            self.known, self.size = [(0, whole)], len(whole)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self.position = max(offset + (0, self.position, self.size)[whence], 0)
        return self.position

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def read(self, size: int | None = -1) -> bytes:
        start = self.position
        stop = self.size if size is None or size < 0 else min(start + size, self.size)
        self.position = max(start, stop)
        return self._range(start, stop)

    def _range(self, start: int, stop: int) -> bytes:
        if stop <= start:
            return b""
        for offset, data in self.known:
            low, high = max(start, offset), min(stop, offset + len(data))
            if low < high and (low == start or high == stop):
                middle = data[low - offset : high - offset]
                return b"".join([self._range(start, low), middle, self._range(high, stop)])
        # A byte more shows that it has grown.
        data = self._fetch(start, stop + (stop == self.size))
        if len(data) == self.size:  # The server may know no ranges.
            self.known = [(0, data)]
            return data[start:stop]
        if len(data) != stop - start:
            self.failure = OSError(f"{self.url} changed while it was read. Run the scan again.")
            raise self.failure
        if self.keep:
            self.known.append((start, data))
        return data

    def _fetch(self, start: int | None, stop: int | None) -> bytes:
        def retried() -> None:
            self.retries += 1

        def call() -> bytes:
            with client_lock(self.store):
                seekable = {"seekable": True} if isinstance(self.store, ArrowFSWrapper) else {}
                return bytes(self.store.cat_file(self.path, start=start, end=stop, **seekable))

        try:
            data = request(call, self.url, retried)
        except OSError as error:
            self.failure = error
            raise
        self.fetched += len(data)
        return data
