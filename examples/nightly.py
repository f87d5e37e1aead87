"""A nightly job for a lake with a column or folder key `day`.

It adds the new files to a stored profile, and fails if the latest day has drifted from the day
before. Usage: python examples/nightly.py LAKE PROFILE [SCHEDULER]
"""

import contextlib
import sys

from distributed import Client

import genum_dask

THRESHOLD = 0.05


def main(lake: str, stored: str, scheduler: str | None = None) -> None:
    with Client(scheduler) if scheduler else contextlib.nullcontext():
        profile = genum_dask.profile(lake, by="day", update=stored)
    days = [day for day in profile.groups if day is not None]
    print(f"{stored} holds {profile.rows:,} rows of {len(days)} days.")
    if len(days) < 2:
        return
    comparison = profile.groups[days[-2]].compare(profile.groups[days[-1]])
    print(comparison)
    if drifted := [name for name in comparison.drifted(THRESHOLD) if name != "day"]:
        sys.exit(f"Drift in day {days[-1]}: {', '.join(drifted)}")


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
