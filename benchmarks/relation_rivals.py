"""Bins for a target of two classes, by us and by the rivals, and what they gain on other rows.

A tool takes the rows to learn from and their classes. It gives a function from rows to their bins.
"""

import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import genum_dask

from .measure import put_tools_on_path

Binner = Callable[[pd.DataFrame], Any]
# A bin's share is drawn to the overall one by so many rows. Each tool gets its best for a table.
STRENGTHS = 1, 4, 16, 64


def ours(rows: pd.DataFrame, classes: Any) -> Binner:
    return genum_dask.relate(rows.assign(_target=classes), "_target").transform


def khiops(rows: pd.DataFrame, classes: Any) -> Binner:
    """In one process, and with MPI's network transports off."""
    os.environ |= {"KHIOPS_PROC_NUMBER": "1", "OMPI_MCA_btl": "self"}
    put_tools_on_path()
    from khiops.sklearn import KhiopsEncoder

    encoder = KhiopsEncoder(n_trees=0, informative_features_only=False)
    with warnings.catch_warnings(action="ignore"):
        encoder.fit(rows, pd.Series(classes.astype(int), rows.index, name="_target"))

    def bins(others: pd.DataFrame) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return encoder.transform(others)

    return bins


def optbinning(rows: pd.DataFrame, classes: Any, settings: dict[str, Any]) -> Binner:
    """`settings` are by column."""
    from optbinning import BinningProcess

    names, text = list(rows), list(rows.select_dtypes(exclude="number"))
    process = BinningProcess(names, categorical_variables=text, binning_fit_params=settings or None)
    plain = dict.fromkeys(text, object)
    with warnings.catch_warnings(action="ignore"):
        process.fit(rows.astype(plain) if text else rows, classes.astype(int))
    return lambda others: process.transform(others.astype(plain), metric="bins")


def gains(binner: Binner, rows: pd.DataFrame, classes: Any, is_seen: Any) -> Any:
    """For each of `STRENGTHS`: the log loss that the bins save on unseen rows, over all columns."""
    overall, truth = classes[is_seen].mean(), classes[~is_seen]
    total = np.zeros(len(STRENGTHS))
    for bins in np.asarray(binner(rows)).T:
        codes = pd.factorize(bins, use_na_sentinel=False)[0]
        sizes, hits = (np.bincount(codes, own) for own in (is_seen, is_seen & classes))
        for index, strength in enumerate(STRENGTHS):
            shares = ((hits + strength * overall) / (sizes + strength))[codes[~is_seen]]
            odds = np.where(truth, shares / overall, (1 - shares) / (1 - overall))
            total[index] += np.log(odds).mean()
    return total
