"""What the counts of a histogram are: numbers of rows, or sums of sampling weights."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import Floats
from ..values.labels import counted, label, percent
from ..values.types import FLOAT

Counts = NDArray[Any]


@dataclass(frozen=True)
class Frequencies:
    """The counts are rows, and each is its own variance."""

    name: ClassVar[str] = "frequency"
    noun: ClassVar[str] = "rows"

    def check(self, counts: Counts) -> None:
        if (counts < 0).any():
            raise ValueError("A histogram of rows can have no negative count.")

    def rows(self, counts: Counts) -> int:
        return int(counts.sum())

    def variances(self, counts: Counts) -> Floats:
        return counts.astype(float)

    def arrays(self) -> dict[str, Floats]:
        """Those that must be stored or exported beside the counts."""
        return {}

    def derived(self, derive: Callable[[Floats], Floats], rows: int) -> "Frequencies":
        """That of the counts which `derive` selects or sums, and which hold so many rows."""
        return self

    def amount(self, count: float, total: float) -> str:
        """Some of the counts in words: few rows by their number, and more by their share."""
        count = max(count, 1)
        is_few = count < max(0.001 * total, 10)
        return counted(round(count), "row") if is_few else percent(count / total)

    def remark(self, total: float) -> str:
        """What follows the number of rows in a headline."""
        return ""


@dataclass(frozen=True, eq=False)
class SamplingWeights:
    """The counts are sums of weights. Its methods are those of `Frequencies`."""

    name: ClassVar[str] = "sampling"
    noun: ClassVar[str] = "weight"

    squares: Floats  # the sums of the squared weights, in the shape of the counts
    n: int  # the rows

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SamplingWeights):
            return NotImplemented
        return self.n == other.n and np.array_equal(self.squares, other.squares)

    def __hash__(self) -> int:
        return hash((self.n, self.squares.shape))

    def check(self, counts: Counts) -> None:
        if self.squares.shape != counts.shape or (self.squares < 0).any():
            raise ValueError("A histogram needs a variance for each count, and no negative one.")
        self.squares.setflags(write=False)

    def rows(self, counts: Counts) -> int:
        return self.n

    def variances(self, counts: Counts) -> Floats:
        return self.squares

    def arrays(self) -> dict[str, Floats]:
        return {"variances": self.squares}

    def derived(self, derive: Callable[[Floats], Floats], rows: int) -> "SamplingWeights":
        return SamplingWeights(derive(self.squares), rows)

    def amount(self, count: float, total: float) -> str:
        return f"{percent(count / total)} of the weight"

    def remark(self, total: float) -> str:
        return f", of weight {label(total, FLOAT)}"


Weights = Frequencies | SamplingWeights
FREQUENCIES = Frequencies()
