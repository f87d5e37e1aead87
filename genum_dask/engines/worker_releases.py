"""Makes sure that a Dask cluster runs the same release as this process."""

import contextlib
import weakref
from collections.abc import Iterator
from typing import Any

from .. import releases

_SCHEDULER = "the scheduler"
# For each client, these are the addresses that have answered.
_CHECKED: weakref.WeakKeyDictionary[Any, set[str]] = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def same_release(client: Any) -> Iterator[None]:
    """Workers may join during the work, so they are asked after it too, also if it fails."""
    check_releases(client)
    try:
        yield
    except Exception:
        if client.status == "running":
            check_releases(client)
        raise
    check_releases(client)


def check_releases(client: Any) -> None:
    """Each process is asked once. One that cannot answer is passed over."""
    checked, found = _CHECKED.setdefault(client, set()), {}
    if new := sorted(client.nthreads().keys() - checked):
        with contextlib.suppress(OSError, ValueError):  # A cluster may forbid such calls.
            found = client.run(releases.probe(), workers=new, on_error="ignore")
    if _SCHEDULER not in checked:
        with contextlib.suppress(OSError, ValueError):
            found[_SCHEDULER] = client.run_on_scheduler(releases.probe())
    for address, theirs in found.items():
        if theirs != (ours := releases.release()):
            place = address if address == _SCHEDULER else f"the worker {address}"
            raise RuntimeError(releases.MISMATCH.format(ours=ours, place=place, theirs=theirs))
    checked.update(new, [_SCHEDULER])
