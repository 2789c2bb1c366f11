from unittest.mock import patch

import pytest
from django.db import connection, transaction

from analysis.methods import get_method
from labeling import campaigns
from seizureweb.accounts.models import CareTeam
from seizureweb.jobs import recovery, running
from seizureweb.jobs.cancelling import cancel
from seizureweb.jobs.kinds import JobKind, Parts
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling import actions
from seizureweb.modeling.training import trained_models
from seizureweb.recordings.importing import store
from seizureweb.recordings.models import Upload
from tests.web.helpers import edf, examined, get, imported, post, stored_files

WORK = JobKind("test-work", "Work", "tests.web.test_cancelling.work")
MARKED = {"a.edf": edf(120), "list.csv": b"file,onset,offset\na.edf,60,80\n"}


def cancel_meanwhile():
    """As an admin's request would, whose writes the running job does not watch."""
    with patch.object(connection, "execute_wrappers", connection.execute_wrappers[:-1]):
        cancel(Job.objects.get(state="running"))


def work(run, then=None):
    """Is cancelled while it runs, and goes on in the way that `then` names."""
    if then == "split":
        return Parts(WORK, [{}, {}])
    if then:
        cancel_meanwhile()
    if then == "report":
        with transaction.atomic():  # or its error would break the test's own transaction
            run.progress(0.5)
    elif then == "split late":
        return Parts(WORK, [{}])
    elif then == "return":
        return "All was stored before."
    with transaction.atomic():
        CareTeam.objects.create(name=f"Stored by {run.job_id}")
    return "Stored."


def states():
    return list(Job.objects.order_by("pk").values_list("state", flat=True))


def stored():
    return CareTeam.objects.filter(name__startswith="Stored").count()


def cancel_before(monkeypatch, module, name):
    original = getattr(module, name)

    def cancelled(*arguments, **named):
        monkeypatch.undo()
        cancel_meanwhile()
        return original(*arguments, **named)

    monkeypatch.setattr(module, name, cancelled)


def test_a_waiting_job_never_runs_unless_it_is_tried_again(admin, patient):
    job = WORK.enqueue(patient)
    assert f"/jobs/{job.pk}/cancel/" in admin.get("/jobs/").text
    admin.post(f"/jobs/{job.pk}/cancel/")
    run_waiting()
    assert (states(), stored()) == (["cancelled"], 0)
    assert "ended already" in post(admin, f"jobs/{job.pk}/cancel/").text
    assert "Try again" in admin.get("/jobs/").text
    post(admin, f"jobs/{job.pk}/retry/")
    run_waiting()
    assert (states(), stored()) == (["done"], 1)


@pytest.mark.parametrize("then", ["report", "write", "split late"])
def test_a_running_job_stops_and_stores_nothing(patient, then):
    WORK.enqueue(patient, then=then)
    run_waiting()
    assert (states(), stored()) == (["cancelled"], 0)


def test_a_job_that_had_stored_all_is_done(patient):
    WORK.enqueue(patient, then="return")
    run_waiting()
    assert states() == ["done"]


def test_a_stopping_job_holds_up_the_next_and_is_not_revived_by_a_crash(admin, patient):
    job = running.claim(WORK.enqueue(patient).pk)
    WORK.enqueue(patient)
    assert post(admin, f"jobs/{job.pk}/cancel/").json()["cancelling"]
    run_waiting()
    assert states() == ["running", "queued"] and "Stopping" in admin.get("/jobs/").text
    recovery.release("", crashed=True)
    run_waiting()
    assert (states(), stored()) == (["cancelled", "done"], 1)


def test_a_split_job_takes_its_parts_with_it(admin, patient):
    job = WORK.enqueue(patient, then="split")
    running.run(job.pk)
    part = running.Run(running.claim(job.parts.first().pk))
    assert post(admin, f"jobs/{job.pk}/cancel/").json()["state"] == "cancelled"
    with pytest.raises(running.stopping.StoppedError):
        part.progress(0.5)
    run_waiting()
    assert (states(), stored()) == (["cancelled"], 0)


@pytest.mark.parametrize("afterwards", ["retry", "discard"])
def test_a_cancelled_import_leaves_the_upload(admin, patient, data_dir, monkeypatch, afterwards):
    upload = examined(admin, patient, MARKED)
    before = stored_files(data_dir)
    job = post(admin, f"uploads/{upload['id']}/confirm/").json()["job"]
    cancel_before(monkeypatch, store, "_draft")
    run_waiting()
    assert states()[-1] == "cancelled" and not patient.recordings.exists()
    assert stored_files(data_dir) == before
    assert "is not imported yet" in admin.get(patient.get_absolute_url()).text
    assert "Discard this upload" in admin.get(f"/uploads/{upload['id']}/").text
    if afterwards == "retry":
        post(admin, f"jobs/{job}/retry/")
        run_waiting()
        assert patient.recordings.get().annotations.exists()
    else:
        assert admin.delete(f"/api/v1/uploads/{upload['id']}/").status_code == 204
        assert not Upload.objects.exists()


def test_cancelled_training_leaves_no_model(admin, patient, data_dir, monkeypatch):
    imported(admin, patient, MARKED)
    actions.queue_training(patient, get_method("detect"), admin.user)
    cancel_before(monkeypatch, trained_models, "_storing")
    run_waiting()
    assert states()[-1] == "cancelled"
    assert not patient.trained_models.filter(personalized=True).exists()
    assert len(list(data_dir.rglob("*.npz"))) == 1  # the general detector


def test_what_an_extraction_was_for_is_cancelled_with_it(admin, patient):
    imported(admin, patient, MARKED)
    Job.objects.all().delete()
    detect = get_method("detect")
    actions.queue_training(patient, detect)
    actions.queue_evaluation(patient, get_method("predict"))
    campaign = campaigns.start(patient, detect)
    cancel(Job.objects.last())
    assert states() == ["cancelled", "cancelled", "queued", "queued", "queued", "cancelled"]
    assert "An admin cancelled" in admin.get("/labeling/").text
    assert get(admin, f"campaigns/{campaign.pk}/")["job"]["state"] == "cancelled"


def test_the_viewer_stops_waiting_for_cancelled_trends(admin, patient):
    imported(admin, patient, {"a.edf": edf(1000, labels=["Cz"])})
    address = f"recordings/{patient.recordings.get().pk}/trends/"
    assert get(admin, address)["state"] == "queued"
    cancel(Job.objects.first())
    assert get(admin, address)["state"] == "failed"
