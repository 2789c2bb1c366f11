"""/readyz, the admins' view of it, and /metrics. Rows stand for the processes."""

import os
import time
from datetime import timedelta

import pytest
from django.db import OperationalError
from django.db.models import F
from prometheus_client.parser import text_string_to_metric_families
from rest_framework.test import APIClient

from analysis.errors import InputError
from seizureweb.accounts.tokens import issue_token
from seizureweb.config import environment
from seizureweb.jobs import broker, presence, worker_health
from seizureweb.jobs.models import Job, Presence, Service
from seizureweb.live.models import Stream
from seizureweb.recordings.models import Recording
from seizureweb.upkeep import readiness
from seizureweb.ward import looks
from seizureweb.ward.models import Delivery
from tests.web.helpers import get
from tests.web.ward_helpers import ago, raise_alarm, stream

TOKEN = "0123456789abcdef0123456789"


@pytest.fixture(autouse=True)
def long_running(monkeypatch, settings):
    settings.WORKER_PROCESSES = 1
    monkeypatch.setattr(readiness, "started_at", time.monotonic() - 1000)
    monkeypatch.setattr(readiness, "_KEPT_S", 0)
    beat(Service.WORKER)


def beat(service, host="here", trouble="", age_s=0):
    name = f"{service} on {host}"
    presence.beat(service, name, trouble)
    Presence.objects.filter(pk=name).update(host=host, seen_at=ago(age_s))


def ready():
    response = APIClient().get("/readyz")
    reply = response.json()
    assert response.status_code == (503 if reply["down"] else 200)
    return reply


def cause(admin, name):
    (part,) = (part for part in get(admin, "readiness/")["parts"] if part["name"] == name)
    assert part["headline"]
    return part["detail"]


def job(**fields):
    return Job.objects.create(kind="score", patient_id=1, patient_code="p1", **fields)


def old_stream(patient, **changes):
    source = stream(patient, **changes)
    Recording.objects.update(created_at=ago(600))
    return source


def test_an_idle_installation_is_ready(admin):
    parts = {"database": "ok", "worker": "ok", "broker": "ok", "notices": "ok"}
    parts |= {"scorer": "unused", "mqtt": "unused"}
    assert ready() == {"status": "ready", "down": [], "parts": parts}
    assert not any(part["headline"] for part in get(admin, "readiness/")["parts"])


def test_no_worker_is_named_and_healthz_keeps_its_meaning(admin, settings):
    beat(Service.WORKER, age_s=11)
    assert ready()["down"] == ["worker"]
    assert APIClient().get("/healthz").json() == {"status": "ok"}
    settings.WORKER_PROCESSES = 0
    assert "SEIZUREWEB_WORKERS is 0" in cause(admin, "worker")
    beat(Service.WORKER, "elsewhere")
    assert not ready()["down"]


@pytest.mark.parametrize("fault", [{"age_s": 11}, {"trouble": "It does not answer."}])
def test_one_worker_of_two_shows_without_failing(admin, fault):
    beat(Service.WORKER, "other.example.org", **fault)
    assert ready()["parts"]["worker"] == "degraded" and not ready()["down"]
    assert "other.example.org" in cause(admin, "worker")


def test_the_row_of_a_killed_server_is_no_fault_once_it_runs_again():
    Presence.objects.create(name="before", service="worker", host="here", seen_at=ago(60))
    assert ready()["parts"]["worker"] == "ok"


def test_nothing_is_down_in_the_first_seconds(monkeypatch, settings, patient):
    Presence.objects.all().delete()
    settings.MQTT_URL = "mqtt://127.0.0.1"
    old_stream(patient, scored_s=0)
    assert ready()["down"] == ["scorer", "mqtt", "worker"]
    monkeypatch.setattr(readiness, "started_at", time.monotonic())
    assert {ready()["parts"][name] for name in ("scorer", "mqtt", "worker")} == {"starting"}


def test_a_scorer_gets_time_to_start_for_a_new_or_reopened_stream(patient):
    stream(patient, scored_s=0, scored_at=None)
    assert ready()["parts"]["scorer"] == "starting"
    Recording.objects.update(created_at=ago(31))
    assert ready()["down"] == ["scorer"]
    Stream.objects.update(scored_s=597)
    assert ready()["parts"]["scorer"] == "starting"
    Stream.objects.update(received_at=ago(31))
    assert ready()["down"] == ["scorer"]
    beat(Service.SCORER)
    assert ready()["parts"]["scorer"] == "ok"


@pytest.mark.parametrize(("scorers", "advice"), [(1, "log"), (0, "SEIZUREWEB_SCORERS is 0")])
def test_a_missing_scorer_is_explained(admin, patient, settings, scorers, advice):
    settings.SCORER_PROCESSES = scorers
    old_stream(patient, scored_s=300)
    assert advice in cause(admin, "scorer")


def test_scoring_that_is_far_behind_is_not_ready(admin, patient):
    beat(Service.SCORER)
    old_stream(patient, scored_s=300)  # as when a device sends what it has buffered
    assert not ready()["down"]
    Stream.objects.update(scored_at=ago(61))
    assert ready()["down"] == ["scorer"]
    assert cause(admin, "scorer") == "It is up to 5 min behind, at 1 bed."


def test_any_mqtt_link_with_trouble_is_down_and_only_admins_learn_why(admin, settings):
    settings.MQTT_URL = "mqtt://127.0.0.1"
    beat(Service.MQTT)
    assert ready()["parts"]["mqtt"] == "ok"
    beat(Service.MQTT, "secret-host", "The broker refuses the subscription.")
    assert ready()["down"] == ["mqtt"]
    assert cause(admin, "mqtt") == "On secret-host: The broker refuses the subscription."
    for text in (str(ready()), admin.get("/metrics").text):
        assert "secret-host" not in text and "refuses" not in text


def test_a_broker_that_is_away_is_named(admin, monkeypatch):
    monkeypatch.setattr(broker, "absence", lambda: "Redis cannot be used.")
    assert ready()["down"] == ["broker"] and cause(admin, "broker") == "Redis cannot be used."


def test_messages_that_nobody_sends_and_a_stuck_thread_are_named(admin, monkeypatch):
    Delivery.objects.create(recipient=admin.user, due_at=ago(50))
    assert not ready()["down"]
    Delivery.objects.update(due_at=ago(61))
    assert ready()["down"] == ["notices"]
    Delivery.objects.all().delete()
    monkeypatch.setattr(looks, "_looked_at", {looks.MONITOR: time.monotonic() - 31})
    assert "silent beds is stuck" in cause(admin, "notices")


def scrape(client, **headers):
    response = client.get("/metrics", headers=headers)
    assert response.status_code == 200 and "p1" not in response.text
    return {
        (sample.name.removeprefix("seizureweb_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }


def test_without_the_database_both_routes_say_so(monkeypatch, settings):
    def fail(*_):
        raise OperationalError("could not connect to db.example.org")

    settings.METRICS_TOKEN = TOKEN
    monkeypatch.setattr("django.db.backends.utils.CursorWrapper.execute", fail)
    assert ready() == {"status": "not ready", "down": ["database"], "parts": {"database": "down"}}
    found = scrape(APIClient(), Authorization=f"Bearer {TOKEN}")
    assert found == {("ready",): 0, ("part_up", "database"): 0}
    monkeypatch.undo()


def test_metrics_give_backlog_delay_and_queue_length(admin, patient):
    beat(Service.SCORER), beat(Service.INTAKE), beat(Service.INTAKE, "other")
    raise_alarm(stream(patient, scored_s=596, received_at=ago(2)))
    stream(patient, "Bed 2", scored_s=590, received_at=ago(500))
    job(), job(), job(state="running"), job(state="done")
    Job.objects.update(created_at=F("created_at") - timedelta(seconds=100))
    found = scrape(admin)
    assert found[("scoring_backlog_seconds",)] == 14
    assert found[("scoring_backlog_max_seconds",)] == 10
    assert 6 <= found[("scoring_delay_seconds",)] < 20, "a silent bed has no delay"
    assert (found["jobs", "queued"], found["jobs", "running"]) == (2, 1)
    assert 100 <= found[("oldest_queued_job_seconds",)] < 160
    assert (found["beds", "monitored"], found["beds", "silent"]) == (1, 1)
    assert (found["processes", "intake"], found["notices_waiting", "alarm"]) == (2, 1)
    assert found[("ready",)] == found["part_up", "worker"] == 1


def test_metrics_are_for_admins_and_the_scrapers_token(admin, clinician, settings):
    def status(secret):
        return (
            APIClient().get("/metrics", headers={"Authorization": f"Bearer {secret}"}).status_code
        )

    assert status("") == status(TOKEN) == APIClient().get("/metrics").status_code == 401
    assert status(issue_token(clinician.user)[1]) == clinician.get("/metrics").status_code == 403
    settings.METRICS_TOKEN = TOKEN
    assert status(TOKEN) == status(issue_token(admin.user)[1]) == 200
    assert status(TOKEN[:-1]) == status("é") == 401
    headers = {"Authorization": f"Bearer {TOKEN}"}
    assert APIClient().get("/api/v1/patients/", headers=headers).status_code == 401


def test_a_short_metrics_token_is_refused(monkeypatch):
    monkeypatch.setenv("SEIZUREWEB_METRICS_TOKEN", "secret")
    with pytest.raises(InputError, match="20 or more"):
        environment.secret("METRICS_TOKEN")


class Worker:
    def __init__(self, path):
        Presence.objects.all().delete()
        self.path, self.touches = path, 0
        self.health = worker_health.WorkerHealth(path)
        self.health.expect("ours")

    def looks(self, count, alive=True):
        for _ in range(count):
            if alive:
                self.touches += 1
                self.path.touch()
                os.utime(self.path, (self.touches, self.touches))
            self.health.look()
        return ready()["down"]


def test_a_worker_is_down_until_it_is_ready_and_while_it_does_not_answer(tmp_path):
    worker = Worker(tmp_path / "sign")
    assert worker.looks(3, alive=False) and not worker.looks(1)
    assert not worker.looks(worker_health.SILENT_AFTER - 1, alive=False)
    assert worker.looks(1, alive=False) == ["worker"] and not worker.health.hangs
    assert worker.looks(worker_health.HUNG_AFTER, alive=False) and worker.health.hangs
    worker.health.expect("the next")
    assert worker.looks(1, alive=False) and not worker.health.hangs
    assert not worker.looks(1)


def test_a_slow_first_start_is_no_fault_but_a_failed_one_is(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(readiness, "started_at", time.monotonic() - 60)
    worker = Worker(tmp_path / "sign")
    assert not worker.looks(30, alive=False)
    worker.health.expect("the next")
    assert worker.looks(1, alive=False) == ["worker"]
    assert not caplog.records, "a probe must not fill the log"


def test_a_busy_worker_is_well_and_one_that_takes_no_job_is_not(tmp_path, admin):
    worker = Worker(tmp_path / "sign")
    long = job(state="running", worker="ours", heartbeat_at=ago(0))
    job(aside=True)
    assert not worker.looks(50)
    Job.objects.filter(pk=long.pk).update(heartbeat_at=ago(61))
    assert not worker.looks(40)
    assert worker.looks(10) == ["worker"] and "takes none" in cause(admin, "worker")
