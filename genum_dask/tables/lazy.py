"""Parts of a profile that are read or worked out only when they are used."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Generic, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_REQUESTS_AT_ONCE = 16  # So many hide an object store's latency, and few stores throttle them.


class ComputeOnce(Generic[T]):
    """Calls a function once, however many threads ask for its result."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make, self._lock = make, threading.Lock()
        self._made: list[T] = []

    def __call__(self) -> T:
        if not self._made:
            with self._lock:
                if not self._made:
                    self._made.append(self._make())
        return self._made[0]


class LazyMapping(Mapping[str, T]):
    """A mapping that is made on first use."""

    def __init__(self, make: Callable[[], Mapping[str, T]]) -> None:
        self._made = ComputeOnce(make)

    def __getitem__(self, name: str) -> T:
        return self._made()[name]

    def __contains__(self, name: object) -> bool:
        return name in self._made()

    def __iter__(self) -> Iterator[str]:
        return iter(self._made())

    def __len__(self) -> int:
        return len(self._made())

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def make_all(mappings: Iterable[Mapping[str, Any]]) -> None:
    """Makes those that are lazy now, on threads, as each may wait for a store."""
    thread_map(len, [mapping for mapping in mappings if isinstance(mapping, LazyMapping)])


def thread_map(request: Callable[[T], R], items: Iterable[T]) -> list[R]:
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as threads:
        return list(threads.map(request, items))
