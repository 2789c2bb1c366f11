"""A full disk and a lost database, in one process. tests/hardship has the real ones."""

import errno
import shutil
from types import SimpleNamespace

import psycopg
import pytest
from django.db import OperationalError, connection

from analysis.methods import get_method
from seizureweb.db.outages import FULL_DISK, NO_DATABASE, outage_behind
from seizureweb.jobs import running
from seizureweb.jobs.kinds import JobKind
from seizureweb.modeling import actions
from seizureweb.modeling.evaluation import evaluating
from seizureweb.modeling.models import Comparison, StudyResult
from seizureweb.recordings.models import Upload
from seizureweb.storage import data_folder
from tests.web.helpers import announce

FAILING = JobKind("test-failing", "Fail", "tests.web.test_outages.fail")
ERRORS = {
    "full": OSError(errno.ENOSPC, "No space left on device"),
    "away": OperationalError("the connection is lost"),
    "bug": KeyError("a private detail"),
}


def fail(run, error):
    raise ERRORS[error]


def failing(words, error, times=1000):
    """Queries that hold all the words raise the error."""
    left = iter(range(times))

    def wrapper(execute, sql, params, *rest):
        if all(word in f"{sql} {params}" for word in words) and next(left, None) is not None:
            raise error
        return execute(sql, params, *rest)

    return connection.execute_wrapper(wrapper)


def test_an_outage_is_told_from_a_bug():
    wrapped = OperationalError()
    wrapped.__cause__ = psycopg.errors.DiskFull()
    assert outage_behind(wrapped) is outage_behind(ERRORS["full"]) is FULL_DISK
    assert outage_behind(ERRORS["away"]) is NO_DATABASE
    assert outage_behind(ERRORS["bug"]) is outage_behind(FileNotFoundError()) is None


@pytest.mark.parametrize("path", ["/patients/", "/api/v1/patients/"])
@pytest.mark.parametrize(
    ("error", "status", "text"),
    [("full", 507, "disk is full"), ("away", 503, "does not answer"), ("bug", 500, "went wrong")],
)
def test_a_request_is_told_the_cause(admin, path, error, status, text):
    admin.raise_request_exception = False
    with failing(["recordings_patient"], ERRORS[error]):
        answer = admin.get(path)
    assert answer.status_code == status
    assert text in answer.content.decode() and b"private" not in answer.content


def test_a_session_that_cannot_be_saved_is_not_blamed_on_the_user(admin, settings):
    settings.SESSION_SAVE_EVERY_REQUEST = True
    admin.raise_request_exception = False
    with failing(["UPDATE", "django_session"], ERRORS["away"]):
        assert admin.get("/patients/").status_code == 503


def test_an_upload_that_cannot_fit_is_refused_at_once(admin, patient, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=300_000))
    refusal = announce(admin, patient, {"a.edf": bytes(200_000), "b.edf": bytes(200_000)})
    assert "need 0.4 MB, and the server's disk has 0.3 MB free" in refusal["detail"]
    assert not Upload.objects.exists()


@pytest.mark.parametrize(
    ("error", "attempts", "cause"),
    [("full", 1, FULL_DISK.cause), ("away", running.MAX_ATTEMPTS, NO_DATABASE.cause)],
)
def test_only_a_job_that_lacked_the_database_is_repeated(patient, error, attempts, cause):
    job = FAILING.enqueue(patient, error=error)
    running.run_waiting()
    job.refresh_from_db()
    assert (job.state, job.attempts) == ("failed", attempts) and job.outcome.startswith(cause)


def test_a_job_that_could_not_be_marked_done_stores_its_result_once(patient, monkeypatch):
    quick = SimpleNamespace(title="Quick", uses_others=False, run=lambda given: [])
    monkeypatch.setattr(evaluating, "get_study", lambda name: quick)
    monkeypatch.setattr(evaluating.comparison, "compare", lambda methods, *_, **__: ["no data"])
    method = get_method("detect")
    for job, result in (
        (actions.queue_study(patient, "quick", method), StudyResult),
        (
            actions.COMPARE.enqueue(patient, methods=[{"method": "detect", "settings": {}}]),
            Comparison,
        ),
    ):
        with failing(["UPDATE", "jobs_job", "finished_at"], ERRORS["away"], times=1):
            running.run(job.pk)
            running.run(job.pk)
        job.refresh_from_db()
        assert (job.state, job.attempts, result.objects.count()) == ("done", 2, 1)


def test_a_failed_transaction_takes_only_the_files_without_a_row(patient, admin):
    kept, dropped = (data_folder.new_path(patient.pk, "uploads") for _ in range(2))
    with pytest.raises(KeyboardInterrupt), data_folder.awaiting_rows(Upload, "folder") as expect:
        for folder in (kept, dropped):
            expect(folder)
            data_folder.locate(folder).mkdir(parents=True)
        patient.uploads.create(author=admin.user, folder=kept)
        raise KeyboardInterrupt
    assert data_folder.locate(kept).exists() and not data_folder.locate(dropped).exists()
    assert not list(data_folder.locate("scratch").iterdir())
