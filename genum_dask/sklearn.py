"""`relate` as a transformer of scikit-learn."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils import check_array, check_consistent_length, column_or_1d
    from sklearn.utils.multiclass import type_of_target
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "genum_dask.sklearn needs scikit-learn: pip install 'genum-dask[sklearn]'"
    ) from error

from .api.relation_encoding import output_names
from .api.relations import relate
from .relations.plans import MOST_CLASSES
from .sources.fields import unique_names
from .sources.storage.requests import log

__all__ = ["TargetBinner"]

_TARGET_TYPES = "auto", "classes", "continuous"


class TargetBinner(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Bin each column for the target, and replace it with what its bin says of that.

    It takes numbers, times and text, with gaps. The bins are those of `relate`.

    Parameters
    ----------
    to : {"mean", "woe", "bin"}
        As for `Relations.transform`.
    target_type : {"auto", "classes", "continuous"}
        "auto" takes up to 64 whole numbers for classes, as scikit-learn does.
    reveal : list of str, optional
        Use the values of these columns, though they are private. The fitted estimator keeps them.

    Attributes
    ----------
    relations_ : Relations
        The bins and the ranking. The columns of an array are named ``x0``, ``x1`` and so on.

    Examples
    --------
    >>> from genum_dask.sklearn import TargetBinner
    >>> binner = TargetBinner().fit([[1], [2], [3], [4]] * 50, [0, 0, 1, 1] * 50)
    >>> binner.transform([[0], [9]]).tolist()
    [[0.0], [1.0]]
    """

    def __init__(
        self,
        to: Literal["mean", "woe", "bin"] = "mean",
        *,
        target_type: Literal["auto", "classes", "continuous"] = "auto",
        reveal: Sequence[str] | None = None,
    ) -> None:
        self.to = to
        self.target_type = target_type
        self.reveal = reveal

    def fit(self, X: Any, y: Any) -> "TargetBinner":
        """Find the bins. Rows whose `y` is missing are left out."""
        if y is None:
            raise ValueError("TargetBinner requires y to be passed, but the target y is None.")
        frame, target = self._frame(X, is_fit=True), self._target(y)
        check_consistent_length(frame, target)
        name = unique_names([*frame.columns, str(getattr(y, "name", None) or "y")])[-1]
        relations = relate(frame.assign(**{name: target}), name, reveal=self.reveal)
        if relations.skipped:
            why = "; ".join(f"{name!r} {why}" for name, why in relations.skipped.items())
            raise TypeError(f"Each argument must be a string, a time or a number, but {why}.")
        if relations.private:
            log.warning(
                "TargetBinner uses only the gaps of the private columns %s. Pass reveal= to use "
                "their values.",
                relations.private,
            )
        relations.transform(frame[:0], self.to)  # A wrong `to` is refused now.
        self.relations_ = relations
        return self

    def transform(self, X: Any) -> Any:
        """Each column's bins. With more than two classes, "mean" and "woe" give one for each."""
        check_is_fitted(self)
        return self.relations_.transform(self._frame(X, is_fit=False), self.to).to_numpy()

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Those of the input or, with a column for each class, ``NAME_CLASS``."""
        names = super().get_feature_names_out(input_features)
        return np.array(output_names(names, self.relations_.classes, self.to), object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.allow_nan = tags.input_tags.string = True
        if self.to == "bin":
            tags.transformer_tags.preserves_dtype = []
        return tags

    def _frame(self, X: Any, is_fit: bool) -> pd.DataFrame:
        """Each column of a frame keeps its type. Its index is dropped, lest it count as one."""
        if hasattr(X, "to_pandas"):
            frame = X.to_pandas()
        elif isinstance(X, pd.DataFrame):
            frame = X.reset_index(drop=True)
        else:
            X = np.array(X, object) if isinstance(X, list) else X  # Numbers may lie beside text.
            X = check_array(X, dtype=None, ensure_all_finite=False, ensure_min_samples=1 + is_fit)
            frame = pd.DataFrame(X)
        validate_data(self, frame, reset=is_fit, skip_check_array=True)
        numbered = [f"x{index}" for index in range(frame.shape[1])]
        return frame.set_axis(getattr(self, "feature_names_in_", numbered), axis=1)

    def _target(self, y: Any) -> pd.Series:
        if self.target_type not in _TARGET_TYPES:
            known = ", ".join(map(repr, _TARGET_TYPES))
            raise ValueError(f"target_type must be one of {known}, but is {self.target_type!r}.")
        values = y.array if isinstance(y, pd.Series) else column_or_1d(y, warn=True)
        target = pd.Series(values).infer_objects()
        if self.target_type == "classes":
            return target.astype("category")
        if self.target_type == "auto" and target.dtype.kind not in "iuf":
            return target
        is_few = self.target_type == "auto" and target.nunique() <= MOST_CLASSES
        if is_few and type_of_target(target.dropna().unique()) != "continuous":
            return target.astype("category")
        return target.astype(float)
