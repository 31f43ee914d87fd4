import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from support import DATA

# The same examples on every run, and no deadline that a busy machine could miss.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings. Without it a test is skipped, or fails in CI."""
    if not DATA.is_dir():
        reason = f"no recordings at {DATA}: set MYOKERN_DATA"
        if os.environ.get("MYOKERN_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return DATA


@pytest.fixture
def rng():
    return np.random.default_rng(0)
