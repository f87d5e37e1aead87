"""A table in which it is known what each column tells."""

import numpy as np
import pandas as pd


def loans(rows=4000, seed=0):
    """`debt` has a step at 30, `age` is worst at both ends, and two of the towns are risky."""
    rng = np.random.default_rng(seed)
    debt, age = rng.uniform(0, 100, rows).round(2), rng.integers(18, 80, rows)
    town = rng.choice(["Ayr", "Bath", "Cork", "Deal", "Ely", "Fife"], rows)
    level = 2 * (debt >= 30) + 1.5 * (abs(age - 49) > 20) + np.isin(town, ["Bath", "Ely"]) - 3
    return pd.DataFrame(
        {
            "debt": np.where(rng.random(rows) < 0.05, np.nan, debt),
            "age": age,
            "town": pd.Series(town).where(rng.random(rows) > 0.05),
            "noise": rng.normal(size=rows).round(6),
            "bad": pd.Series(np.where(level > rng.logistic(size=rows), "yes", "no")).where(
                rng.random(rows) > 0.03
            ),
            "loss": (100 * level + rng.normal(1000, 150, rows)).round(2),
        }
    )


LOANS = loans()
FEATURES = ["debt", "age", "town", "noise"]
