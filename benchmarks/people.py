"""Made-up customers, whose columns are private, and the size of their profile."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from faker import Faker

from .measure import ROOT, python, report
from .release import RELEASE, unpack_release

PRIVATE = ["email", "token", "full_name"]
_CUSTOMERS = 60_000
_POOL = 20_000  # So many draws have nearly all of Faker's names, in their usual shares.
_DOMAINS = {"example.com": 0.5, "example.org": 0.3, "mail.example.net": 0.15, "x.example": 0.05}


def people(rows: int, seed: int) -> Any:
    """Each has a token of its own. Addresses and names repeat by chance, as real ones do."""
    rng, fake = np.random.default_rng(seed), Faker("en_US")
    fake.seed_instance(seed)
    first, last = (
        pd.Series(rng.choice([draw() for _ in range(_POOL)], rows))
        for draw in (fake.first_name, fake.last_name)
    )
    joint = rng.choice([".", "_", ""], rows, p=[0.6, 0.1, 0.3])
    number = np.where(rng.random(rows) < 0.4, rng.integers(1, 2000, rows).astype(str), "")
    domain = rng.choice(list(_DOMAINS), rows, p=list(_DOMAINS.values()))
    return pd.DataFrame(
        {
            "email": (first + joint + last).str.lower() + number + "@" + domain,
            "token": np.frombuffer(rng.bytes(16 * rows).hex().encode(), "S32").astype(str),
            "full_name": first + " " + last,
        }
    )


def with_people(frame: Any, seed: int) -> Any:
    return frame.reset_index(drop=True).join(people(len(frame), seed))


def profile_size() -> None:
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(folder)
        rng = np.random.default_rng(0)
        customers = people(_CUSTOMERS, 0).assign(
            ssn=rng.integers(10**8, 9 * 10**8, _CUSTOMERS),
            age=rng.integers(18, 90, _CUSTOMERS),
            spent=rng.lognormal(4, 1, _CUSTOMERS).round(2),
            plan=rng.choice(["free", "team", "enterprise"], _CUSTOMERS),
        )
        customers.to_parquet(source := f"{folder}/customers.parquet")
        sizes, stored = [], f"{folder}/p.gdp"
        for code in (str(ROOT), folder):
            save = f"genum_dask.profile({source!r}).save({stored!r})"
            python(f"import sys; sys.path.insert(0, {code!r}); import genum_dask; {save}")
            sizes.append(Path(stored).stat().st_size)
    detail = (
        f"{sizes[0] / 1000:,.0f} kB; over that of release {RELEASE} ({sizes[1] / 1000:,.0f} kB)"
    )
    report(f"a stored profile of {_CUSTOMERS:,} customers", detail, sizes[0] / sizes[1])
