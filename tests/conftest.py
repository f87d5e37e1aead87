import gc

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=100,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_collection_finish():
    """Each full collection of garbage would otherwise walk through all the imported libraries."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def s3():
    from .stores import bucket

    with bucket() as running:
        yield running
