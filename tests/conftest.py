"""Markers that skip where their needs are missing, and fail for the same cause in CI."""

import os

import pytest
from hypothesis import settings

from tests.needs import MISSING

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


def pytest_runtest_setup(item):
    for marker, missing in MISSING.items():
        if item.get_closest_marker(marker) and (reason := missing()):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
