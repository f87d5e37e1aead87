"""Where the files of a table are read: on Spark's executors, or wherever Dask runs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..count.reduction import Reduction
from . import graphs, scheduler, spark_tree
from .trees import Tree

# Spark's tasks read so many times the bytes of Dask's, as each costs a tenth of a second.
_SPARK_TASK_SCALE = 4


class Engine(NamedTuple):
    spark: Any = None  # a session
    progress: bool | None = None  # Spark draws a bar of its own.

    def workers(self) -> int:
        return scheduler.workers() if self.spark is None else spark_tree.workers(self.spark)

    @property
    def task_scale(self) -> int:
        return 1 if self.spark is None else _SPARK_TASK_SCALE

    def run(
        self, trees: Sequence[Tree], reduction: Reduction[Any, Any], is_wide: bool
    ) -> list[Any]:
        """The result of each tree. `is_wide` tells that a state may hold many columns."""
        if self.spark is not None:
            return spark_tree.reduce_trees(self.spark, trees, reduction, is_wide)
        return list(scheduler.compute(graphs.reduce_trees(trees, reduction), self.progress))
