"""Throwaway servers, and markers that skip where their needs are missing but fail in CI."""

import os

import pytest
from hypothesis import settings

from tests import servers
from tests.needs import MISSING

pytest.register_assert_rewrite("tests.product.backups", "tests.product.main_job")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"mosquitto", "postgresql_server", "redis"} & set(item.fixturenames):
            item.add_marker("services")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    for marker, missing in MISSING.items():
        if item.get_closest_marker(marker) and (reason := missing()):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture
def mosquitto():
    """The mqtt:// URL of a broker of this test's own."""
    with servers.mosquitto() as url:
        yield url


@pytest.fixture
def redis():
    """The URL of a Redis of this test's own."""
    with servers.redis() as url:
        yield url


@pytest.fixture(scope="session")
def postgresql_server():
    with servers.postgresql() as url:
        yield url


@pytest.fixture
def postgresql(postgresql_server):
    """The URL of an empty database."""
    return servers.new_database(postgresql_server)


@pytest.fixture(scope="session")
def backup(tmp_path_factory):
    """A backup, and the contents of the installation that it was made of."""
    from tests.product.backups import FILL, contents
    from tests.product.installation import Installation

    original = Installation(tmp_path_factory.mktemp("original"))
    made_of = contents(original, after=FILL + "back_up(Path('backup.zip'))")
    return original.folder / "backup.zip", made_of
