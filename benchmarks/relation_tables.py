"""Real tables with a target of two classes."""

from typing import Any

import numpy as np
import pandas as pd

from .columns import table

# Each has the condition that is its target, and the columns that would give that away.
# These tables chose the settings: their numbers those for cuts, and their text those for groups.
TUNED = {
    "ggplot2/diamonds": ("cut == 'Ideal'", ["cut"]),
    "modeldata/lending_club": ("Class == 'bad'", ["Class"]),
    "modeldata/mlc_churn": ("churn == 'yes'", ["churn"]),
    "modeldata/credit_data": ("Status == 'bad'", ["Status"]),
    "stevedata/gss_wages": ("gender == 'Female'", ["gender"]),
    "flights": ("arr_delay > 15", ["arr_delay"]),
}
UNSEEN = {
    "modeldata/hotel_rates": ("avg_price_per_room > 100", ["avg_price_per_room"]),
    "openintro/loans_full_schema": ("term == 60", ["term"]),
    "modeldata/ames": ("Sale_Price > 200_000", ["Sale_Price"]),
    "modeldata/taxi": ("tip == 'yes'", ["tip"]),
    "carData/GSSvocab": ("vocab > 6", ["vocab"]),
    "modeldata/attrition": ("Attrition == 'Yes'", ["Attrition"]),
}


def labelled(name: str, kind: str) -> tuple[pd.DataFrame, Any]:
    """Its columns of "numbers" or of "text", and the class of each row."""
    condition, sources = (TUNED | UNSEEN)[name]
    rows = table(name).dropna(subset=sources).reset_index(drop=True)
    classes = rows.eval(condition).to_numpy(bool)
    rows = rows.drop(columns=[*sources, "rownames"], errors="ignore")
    if kind == "numbers":
        return rows.select_dtypes("number"), classes
    return rows.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]), classes


def halves(rows: int, splits: int = 5) -> list[Any]:
    """For each split, whether a row is learnt from."""
    return [np.random.default_rng(seed).permutation(rows) < rows // 2 for seed in range(splits)]
