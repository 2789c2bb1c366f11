import os
import re
import time
from datetime import timedelta

import pytest
from django.utils import timezone

from analysis.errors import InputError
from seizureweb.jobs import recovery, running
from seizureweb.jobs.kinds import KINDS, JobKind
from seizureweb.jobs.models import Job
from seizureweb.recordings.models import Patient
from tests.needs import ROOT
from tests.web.helpers import post

NOTE = JobKind("test-note", "Note", "tests.web.test_jobs.note")
notes = []


def note(run, text):
    if text == "mistake":
        raise InputError("The file is empty.")
    if text == "bug":
        raise KeyError("a private detail")
    notes.append(text)
    return f"Noted {text}."


@pytest.fixture(autouse=True)
def woken(monkeypatch):
    notes.clear()
    ids = []
    monkeypatch.setattr(recovery, "wake_worker", lambda job_id: ids.append(job_id) or True)
    return ids


def state_of(job):
    job.refresh_from_db()
    return job.state


def test_a_task_delivered_twice_runs_once(patient):
    job = NOTE.enqueue(patient, text="a")
    running.run(job.pk)
    running.run(job.pk)
    assert (notes, state_of(job), job.outcome, job.progress) == (["a"], "done", "Noted a.", 1)


def test_a_patients_jobs_run_in_order_and_do_not_hold_up_others(patient):
    first, second = NOTE.enqueue(patient, text="a"), NOTE.enqueue(patient, text="b")
    other = NOTE.enqueue(Patient.objects.create(code="p2"), text="c")
    assert running.claim(second.pk) is None
    assert running.claim(first.pk)
    running.run_waiting()
    assert [state_of(job) for job in (first, second, other)] == ["running", "queued", "done"]


def test_the_same_request_is_queued_once_while_it_waits(patient):
    job = NOTE.enqueue(patient, text="a")
    assert NOTE.enqueue(patient, text="a") == job
    running.claim(job.pk)
    assert NOTE.enqueue(patient, text="a") != job


def test_a_failure_shows_its_cause_and_can_be_retried(patient, admin):
    mistake, bug = NOTE.enqueue(patient, text="mistake"), NOTE.enqueue(patient, text="bug")
    running.run_waiting()
    page = admin.get("/jobs/").content.decode()
    assert "The file is empty." in page
    assert "KeyError" in page and "private" not in page
    assert post(admin, f"jobs/{mistake.pk}/retry/").json()["state"] == "queued"
    assert post(admin, f"jobs/{mistake.pk}/retry/").status_code == 400
    admin.post(f"/jobs/{bug.pk}/retry/")
    assert state_of(bug) == "queued"


def test_an_unsent_job_is_sent(patient, woken):
    job = NOTE.enqueue(patient, text="a")
    recovery.sweep()
    assert woken == [job.pk]


def test_a_silent_job_is_queued_again_up_to_a_cap(patient):
    job, states = NOTE.enqueue(patient, text="a"), []
    for _ in range(running.MAX_ATTEMPTS):
        running.claim(job.pk)
        recovery.sweep()
        assert state_of(job) == "running"
        Job.objects.update(heartbeat_at=timezone.now() - timedelta(minutes=5))
        recovery.sweep()
        states.append(state_of(job))
    assert states == ["queued", "queued", "failed"]


def test_an_attempt_that_was_given_up_cannot_finish_the_job(patient):
    job = NOTE.enqueue(patient, text="a")
    old = running.Run(running.claim(job.pk))
    recovery.release("", crashed=True)
    running.claim(job.pk)
    old.finish("failed", "too late")
    assert state_of(job) == "running"


def test_a_planned_stop_costs_no_attempt(patient):
    job = NOTE.enqueue(patient, text="a")
    running.claim(job.pk)
    recovery.release("", crashed=False)
    assert (state_of(job), job.attempts) == ("queued", 0)


def test_another_machines_scratch_is_left_until_it_is_old(data_dir):
    theirs = data_dir / "scratch" / "elsewhere-1"
    theirs.mkdir(parents=True)
    recovery.sweep()
    assert theirs.exists()
    os.utime(theirs, (0, time.time() - 3 * 24 * 3600))
    recovery.sweep()
    assert not theirs.exists()


def test_the_architecture_page_says_what_starts_each_kind_of_job():
    page = (ROOT / "docs/architecture.md").read_text()
    table = page[page.index("| When | Event | Jobs |") :].partition("\n\n")[0]
    started = {
        name for row in table.splitlines() for name in re.findall("`(.*?)`", row.split("|")[3])
    }
    assert started == {
        name for name, kind in KINDS.items() if not kind.handler.startswith("tests.")
    }
