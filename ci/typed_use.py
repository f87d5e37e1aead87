"""Right and wrong uses, for mypy against the installed wheel. It is never run.

With --warn-unused-ignores, each `type: ignore` fails unless mypy finds that very mistake.
"""

from typing import assert_type

import genum_dask

x = [1.0, 2.0]
h = genum_dask.histogram(x, method="nml", epsilon=0.5, max_bins=3, range=(0, None))
assert_type(h, genum_dask.Histogram)
assert_type(h.n, int)
assert_type(genum_dask.summarize(x).histogram(scale="log"), genum_dask.Histogram)
assert_type(genum_dask.density(x, weights=[1, 2]), genum_dask.Density)
genum_dask.histogram(x, compute=False).compute()
p = genum_dask.profile("lake/", by="shop")
assert_type(p["x"].flags, list[str])
assert_type(p.text["shop"].top, list[tuple[str, int]])
assert_type(p.compare(p).changes["x"][0], genum_dask.Change)
assert_type(genum_dask.timeline("lake/", by="at", every="day").alarms, list[genum_dask.Alarm])

genum_dask.histogram(x, max_bin=3)  # type: ignore[call-overload]
genum_dask.histogram(x, method="gnum")  # type: ignore[call-overload]
genum_dask.density(x, method="nml")  # type: ignore[call-overload]
genum_dask.summarize(x).histogram(max_bin=3)  # type: ignore[call-arg]
genum_dask.quantile(x, 0.5, method="middle")  # type: ignore[arg-type]
genum_dask.timeline("lake/", by="at", every="daily")  # type: ignore[arg-type]
genum_dask.histogramm(x)  # type: ignore[attr-defined]
print(p["x"].meen)  # type: ignore[attr-defined]
h.plot(xscale="logarithmic")  # type: ignore[arg-type]
genum_dask.relate("lake/", "late").transform(x, to="rank")  # type: ignore[arg-type]
