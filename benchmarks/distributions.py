"""The paper's six distributions and some harder ones: seeded samples and true densities.

The draws follow the order behind tests/reference/authors_genum.json, so they give its samples.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

_MODES, _MODE_SHARES = [0.158, 0.258, 0.5, 0.858], [0.1, 0.3, 0.4, 0.2]
_CLAW_MEANS = np.array([0, -1, -0.5, 0, 0.5, 1])
_CLAW_SIGMAS = np.array([1, 0.1, 0.1, 0.1, 0.1, 0.1])
_CLAW_SHARES = [0.5, 0.1, 0.1, 0.1, 0.1, 0.1]


class Distribution(NamedTuple):
    draw: Callable[[np.random.RandomState, int], Any]
    pdf: Callable[[Any], Any]


def _claw(rng: np.random.RandomState, n: int) -> Any:
    part = rng.choice(6, n, p=_CLAW_SHARES)
    return rng.normal(_CLAW_MEANS[part], _CLAW_SIGMAS[part])


PAPER = {
    "normal": Distribution(lambda rng, n: rng.standard_normal(n), stats.norm.pdf),
    "cauchy": Distribution(
        lambda rng, n: rng.standard_normal(n) / rng.standard_normal(n), stats.cauchy.pdf
    ),
    "uniform": Distribution(lambda rng, n: rng.random_sample(n), stats.uniform.pdf),
    "triangle": Distribution(
        lambda rng, n: rng.triangular(0, 0.158, 1, n), stats.triang(0.158).pdf
    ),
    "triangle_mixture": Distribution(
        lambda rng, n: rng.triangular(0, rng.choice(_MODES, n, p=_MODE_SHARES), 1),
        lambda x: stats.triang.pdf(x[:, None], _MODES) @ _MODE_SHARES,
    ),
    "claw": Distribution(
        _claw, lambda x: stats.norm.pdf(x[:, None], _CLAW_MEANS, _CLAW_SIGMAS) @ _CLAW_SHARES
    ),
}
ALL = PAPER | {
    "lognormal": Distribution(lambda rng, n: rng.lognormal(0, 3, n), stats.lognorm(3).pdf),
    "pareto": Distribution(lambda rng, n: rng.pareto(0.5, n) + 1, stats.pareto(0.5).pdf),
}


def _of(frozen: Any) -> Distribution:
    return Distribution(lambda rng, n: frozen.rvs(size=n, random_state=rng), frozen.pdf)


def _mixed(*parts: tuple[float, Any]) -> Distribution:
    def draw(rng: np.random.RandomState, n: int) -> Any:
        sizes = rng.multinomial(n, [share for share, _ in parts])
        return np.concatenate(
            [
                part.rvs(size=size, random_state=rng)
                for size, (_, part) in zip(sizes, parts, strict=True)
            ]
        )

    return Distribution(draw, lambda x: sum(share * part.pdf(x) for share, part in parts))


SKEWED = {
    "exponential": _of(stats.expon()),
    "log-normal": _of(stats.lognorm(1)),
    "wide log-normal": ALL["lognormal"],
    "Pareto": _of(stats.pareto(1.5)),
    "wide Pareto": ALL["pareto"],
    "gamma": _of(stats.gamma(2)),
    "Student's t": _of(stats.t(3)),
}
AWKWARD = {
    "uniform on [0, 1]": PAPER["uniform"],
    "uniform on [e, pi]": _of(stats.uniform(np.e, np.pi - np.e)),
    "steps": _of(
        stats.rv_histogram(([3, 1, 4, 0, 2], [0.13, 1.2, 2.7, 3.1, 4.4, 6.3]), density=False)
    ),
    "low steps": _of(
        stats.rv_histogram(([10, 13, 17, 21], [0.13, 1.13, 2.13, 3.13, 4.13]), density=False)
    ),
    "two far modes": _mixed((0.5, stats.norm()), (0.5, stats.norm(1000))),
    "far outliers": _mixed((0.999, stats.norm()), (0.001, stats.uniform(1000, 10**5))),
    "outliers on both sides": _mixed((0.999, stats.norm()), (0.001, stats.norm(0, 1000))),
}


def sample(name: str, n: int, seed: int, digits: int | None = None) -> Any:
    """The authors' program reads ten significant `digits`."""
    values = (ALL | SKEWED | AWKWARD)[name].draw(np.random.RandomState(seed), n)
    return np.char.mod(f"%.{digits}g", values).astype(float) if digits else values
