"""Spares Python's search for garbage in work that makes millions of lasting objects."""

import contextlib
import gc
from collections.abc import Iterator

# With Python's usual 700, the search takes up to a tenth of the time of imports and of compiling.
_OBJECTS_PER_COLLECTION = 200_000


@contextlib.contextmanager
def rare_collections() -> Iterator[None]:
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION if thresholds[0] else 0)  # 0 means never.
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
