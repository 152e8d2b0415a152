"""Fixtures that tests of several packages share."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=50,
    database=None,
    # No test may fail for being slow.
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
# For a longer search, with new cases each time: --hypothesis-profile=long --timeout=0
settings.register_profile(
    "long", settings.get_profile("seeded"), derandomize=False, max_examples=1000
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of annotated recordings."""
    folder = os.environ.get("LATIDO_DATA")
    if not folder:
        pytest.skip("LATIDO_DATA is unset; docs/accuracy.md says how to fetch the recordings")
    return Path(folder)
