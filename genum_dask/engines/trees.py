"""Jobs that read their own rows, and whose states merge in a tree. Dask or Spark runs them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Split(NamedTuple):
    """The jobs that read the parts of one file."""

    head: Callable[[], Any]  # It fetches what all the parts need, and each is given that.
    parts: Sequence[Callable[[Any], Any]]
    settle: Callable[[Any], Any]  # It turns their merged state into that of the file.


class Tree(NamedTuple):
    jobs: Sequence[Callable[[], Any]]
    splits: Sequence[Split] = ()
