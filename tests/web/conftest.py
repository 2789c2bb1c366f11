"""A standing cast: an admin, a care team's clinician and expert, and an outsider."""

from types import SimpleNamespace

import pytest
from django.db import connection
from rest_framework.test import APIClient

from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from seizureweb.accounts import rates
from seizureweb.accounts.models import CareTeam, User
from seizureweb.audit.middleware import recently_recorded
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.actions import queue_training
from seizureweb.recordings.importing.simulated import add_simulation
from seizureweb.recordings.models import Patient
from seizureweb.upkeep import readiness
from tests.web.helpers import PASSWORD
from tests.web.snapshots import made_once


@pytest.fixture(autouse=True)
def data_dir(db, settings, tmp_path):
    settings.DATA_DIR = tmp_path / "data"
    settings.BROKER_FILE = settings.DATA_DIR / "broker.sqlite3"
    return settings.DATA_DIR


@pytest.fixture(autouse=True)
def unordered_rows_backwards(db):
    """PostgreSQL gives them in any order, so nothing may rely on the one that SQLite happens to."""
    if connection.vendor == "sqlite":
        connection.cursor().execute("PRAGMA reverse_unordered_selects = ON")


@pytest.fixture(autouse=True)
def no_earlier_requests():
    recently_recorded.clear()
    readiness.LATEST.forget()
    for allowance in (rates.REQUESTS, rates.GUESSES, rates.RESET_EMAILS):
        allowance.forget()


@pytest.fixture
def stopped_clock(monkeypatch):
    """For rate limits, which must not refill while a slow test runs."""
    clock = SimpleNamespace(now=float(int(rates.time.monotonic())))
    monkeypatch.setattr(rates, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.fixture
def team():
    return CareTeam.objects.create(name="Ward 3")


def signed_in(username, role, *teams):
    user = User(username=username, role=role)
    user.set_password(PASSWORD)
    user.save()
    user.teams.add(*teams)
    client = APIClient()
    client.force_login(user)
    client.user = user
    return client


@pytest.fixture
def admin():
    return signed_in("admin", "admin")


@pytest.fixture
def clinician(team):
    return signed_in("clinician", "clinician", team)


@pytest.fixture
def expert(team):
    return signed_in("expert", "expert", team)


@pytest.fixture
def colleague(team):
    return signed_in("colleague", "expert", team)


@pytest.fixture
def outsider():
    return signed_in("outsider", "clinician", CareTeam.objects.create(name="Elsewhere"))


@pytest.fixture
def patient(team):
    patient = Patient.objects.create(code="p1")
    patient.teams.add(team)
    return patient


@pytest.fixture
def simulated(team, data_dir):
    """Three files of 50 minutes. The last has seizures too, and nobody has read it."""

    def make():
        patient = Patient.objects.create(code="sim", simulated=True)
        simulation = SimulatedPatient(hours=2.5, seizures=4, channels=4, seed=3)
        add_simulation(patient, simulation, file_hours=5 / 6, unannotated_files=1)

    patient = made_once("simulated", make, data_dir)
    patient.teams.add(team)
    return patient


@pytest.fixture
def monitored(simulated, admin, data_dir):
    """The simulated patient with an active detector, its alarms, and a first batch to label."""

    def make():
        queue_training(simulated, get_method("detect"), activate_for=admin.user)
        run_waiting()

    made_once("monitored", make, data_dir)
    simulated.trained_models.filter(active=True).update(activated_by=admin.user)
    return simulated
