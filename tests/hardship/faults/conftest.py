"""One undisturbed day, which every test here compares its own with."""

import json
import os
import shutil
import sys

import pytest

from seizureweb.storage.locks import locked
from tests.hardship.faults import day
from tests.product.backups import shell
from tests.product.browsing import staff
from tests.product.installation import Installation

pytest.register_assert_rewrite("tests.hardship.faults.results", "tests.hardship.faults.unit")


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """A folder with the day's beginning and its results. One test process makes it for all."""
    if sys.platform != "linux":
        pytest.skip("These faults are made with Linux's means.")
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if os.environ.get("PYTEST_XDIST_WORKER") else own
    folder = shared / "undisturbed"
    with locked(shared / "undisturbed.lock", wait_s=3600):
        if not (folder / "results.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
            _run_undisturbed(folder)
    return folder


def _run_undisturbed(folder):
    from tests.hardship.faults.results import results
    from tests.hardship.faults.unit import Unit

    (beginning := folder / "beginning").mkdir(parents=True)
    day.write_files(beginning / "files")
    (folder / "tokens.json").write_text(_prepare(Installation(beginning)))
    found = {}
    with Unit(_copy(folder, folder / "run"), _read(folder / "tokens.json")) as unit:
        for stage in day.STAGES:
            stage(unit)
            unit.await_idle()
            found[stage.__name__] = results(unit)
    (folder / "results.json").write_text(json.dumps(found))


def _prepare(installation):
    """Returns the tokens, as JSON."""
    people = staff(admin="admin", clinician="clinician", expert="expert")
    return shell(installation, people + day.PREPARE)


def _copy(undisturbed, folder):
    shutil.copytree(undisturbed / "beginning", folder, dirs_exist_ok=True)
    return Installation(folder, variables={"SEIZUREWEB_WORKERS": "1"})


def _read(path):
    return json.loads(path.read_text())


@pytest.fixture
def reference(undisturbed):
    """The results after each stage."""
    return _read(undisturbed / "results.json")


@pytest.fixture
def tokens(undisturbed):
    return _read(undisturbed / "tokens.json")


@pytest.fixture
def installation(undisturbed, tmp_path):
    return _copy(undisturbed, tmp_path)


@pytest.fixture(params=["sqlite", pytest.param("postgresql-redis", marks=pytest.mark.services)])
def beginning(request, installation, tokens):
    """An installation and its tokens, with each kind of database and broker."""
    from tests.hardship.faults.postgresql import count_ids_like_sqlite
    from tests.hardship.faults.results import TABLES

    if request.param == "sqlite":
        return installation, tokens
    database, broker = map(request.getfixturevalue, ("postgresql", "redis"))
    shutil.rmtree(installation.data_dir)
    installation.variables |= {"SEIZUREWEB_DATABASE_URL": database, "SEIZUREWEB_BROKER_URL": broker}
    tokens = json.loads(_prepare(installation))
    count_ids_like_sqlite(database, [*TABLES, "live_stream"])
    return installation, tokens
