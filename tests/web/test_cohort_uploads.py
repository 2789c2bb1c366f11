"""Uploading a cohort, on its page and through the API."""

import pytest
from django.test import TestCase

from seizureweb.audit.models import Entry
from seizureweb.backup.files import named_paths
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run, run_waiting
from seizureweb.recordings import tasks
from seizureweb.recordings.models import Cohort, CohortUpload, Patient, Recording, Upload
from seizureweb.storage import data_folder
from seizureweb.upkeep import verifying
from tests.web.cohort_helpers import eeg, examined_cohort, onsets, study, zipped
from tests.web.helpers import examined, form_on, imported, post, stored_files

TWO = {"p01": [1], "p02": [2]}


def run_imports():
    """And not the general detector, which follows each."""
    while (
        job := Job.objects.filter(kind__in=["import", "examine", "examine-cohort"])
        .filter(state="queued")
        .last()
    ):
        Job.objects.filter(state="queued", kind="candidates").delete()
        run(job.pk)
    Job.objects.filter(state="queued").delete()


def press(admin, upload, button, **changes):
    address = upload.get_absolute_url()
    admin.post(f"{address}{button}/", form_on(admin.get(address)) | changes)
    run_imports()
    return admin.get(address)


def test_nothing_exists_until_it_is_confirmed_and_then_each_patient_is_undone_alone(admin, team):
    files = {f"s/p0{n}/night.edf": eeg(n) for n in (1, 2)}
    files["s/seizures.csv"] = b"patient,file,onset,offset\np01,night.edf,1,9\np02,night.edf,2,9"
    upload = examined_cohort(admin, {"s.zip": zipped(files)})
    assert not (Patient.objects.exists() or Cohort.objects.exists())
    assert "Import 2 patients" in admin.get(upload.get_absolute_url()).text
    assert upload.folder in named_paths() and not verifying.verify().findings
    assert upload.get_absolute_url() in admin.get("/uploads/").text

    press(admin, upload, "answer", time_zone="Asia/Tokyo")
    assert "2 of 2 patients imported" in press(admin, upload, "confirm", teams=team.pk).text
    assert onsets() == TWO and not verifying.verify().findings
    assert {(p.time_zone, p.teams.get()) for p in Patient.objects.all()} == {("Asia/Tokyo", team)}
    confirmed = Entry.objects.filter(route="confirm-cohort-upload").exclude(patient_id=None)
    assert {e.patient_id for e in confirmed} == {p.pk for p in Patient.objects.all()}
    assert "p01" not in str(list(CohortUpload.objects.values()))

    assert "cannot be done now" in press(admin, upload, "confirm").text
    first = Upload.objects.get(patient__code="p01")
    assert (
        admin.post(f"/uploads/{first.pk}/remove/", {"confirm": 1}).url == upload.get_absolute_url()
    )
    assert onsets() == {"p01": [], "p02": [2]}
    again = examined_cohort(admin, files)
    assert [row["fate"] for row in again.preview["patients"]] == ["import", "join"]
    press(admin, again, "confirm")
    assert onsets() == TWO and Recording.objects.count() == 2


def test_codes_are_settled_on_the_page_before_anything_is_stored(admin, patient):
    imported(admin, patient, {"own.edf": eeg(30)})
    upload = examined_cohort(admin, study("p1", "Surname", "Unwanted"))
    assert [row["objection"] for row in upload.preview["patients"]] == [
        *("stored", "may_be_a_name", "may_be_a_name")
    ]
    assert "Settle the patients" in press(admin, upload, "confirm").text
    changes = {"same-0": "on", "code-1": "q7", "left-out-2": "on"}
    assert "Nothing is imported yet" in press(admin, upload, "confirm", **changes).text
    assert not Cohort.objects.exists()
    press(admin, upload, "confirm")
    assert onsets() == {"p1": [1], "q7": [2]} and Patient.objects.count() == 2


def test_a_code_that_is_taken_after_the_preview_is_not_merged(admin):
    upload = examined_cohort(admin, study("p01", "p02"))
    Patient.objects.create(code="P02")
    reply = post(admin, f"cohort-uploads/{upload.pk}/confirm/")
    assert reply.status_code == 400 and "p02" in reply.text
    assert Patient.objects.count() == 1 and not Cohort.objects.exists()
    assert not verifying.verify().findings


def test_one_answer_serves_all_and_a_patient_with_a_problem_waits(admin):
    samples = "\n".join(str(n * 37 % 101) for n in range(3000)).encode()
    files = {
        "s/p01/a.txt": samples,
        "s/p02/b.edf": eeg(1),
        "s/p02/c.edf": b"0",
        "s/p03/d.edf": b"0",
    }
    upload = examined_cohort(admin, files)
    assert [row["fate"] for row in upload.preview["patients"]] == ["wait", "wait", "none"]
    press(admin, upload, "answer", rate_hz="200")
    page = press(admin, upload, "confirm")
    assert "1 of 2 patients imported" in page.text and "Waits for you" in page.text
    assert (
        post(admin, f"uploads/{upload.uploads.get(state='examined').pk}/confirm/").status_code
        == 200
    )
    run_imports()
    assert sorted(Recording.objects.values_list("patient__code", "name")) == [
        *(("p01", "a.txt"), ("p02", "b.edf"))
    ]


def test_an_import_that_fails_is_tried_again_alone(admin, monkeypatch):
    upload, store = examined_cohort(admin, study("p01", "p02")), tasks.store

    def failing(plan, *rest):
        if plan.patient.code == "p01":
            raise OSError(5, "Input/output error")
        store(plan, *rest)

    with monkeypatch.context() as patched:
        patched.setattr(tasks, "store", failing)
        page = press(admin, upload, "confirm")
    assert "1 of 2 patients imported" in page.text and "Try again" in page.text
    admin.post(f"/jobs/{Job.objects.get(state='failed').pk}/retry/")
    run_imports()
    assert onsets() == TWO


@pytest.mark.parametrize("files", [study("p01"), {"s.zip": b"PK\3\4"}, {"a.edf": eeg(1)}])
def test_a_discarded_upload_leaves_nothing(admin, data_dir, files):
    upload = examined_cohort(admin, files)
    assert upload.preview or upload.job.outcome in admin.get(upload.get_absolute_url()).text
    assert "/patients/0/" not in admin.get("/jobs/").text
    with TestCase.captureOnCommitCallbacks(execute=True):
        admin.post(f"{upload.get_absolute_url()}discard/")
    assert not (CohortUpload.objects.exists() or stored_files(data_dir / "patients"))


def test_verify_notices_a_damaged_file_of_a_waiting_upload(admin):
    path = examined_cohort(admin, study("p01")).files.first().path
    data_folder.locate(path).write_bytes(b"x")
    assert [(found.fault, found.path) for found in verifying.verify().findings] == [
        ("damaged", path)
    ]


def test_erasing_a_patient_takes_a_waiting_upload_with_their_eeg(admin, patient):
    imported(admin, patient, {"own.edf": eeg(1)})
    theirs = examined_cohort(admin, study("q1"))
    others = examined_cohort(admin, study("q2", first_seed=5))
    assert "1 unconfirmed cohort upload" in admin.get(f"/patients/{patient.pk}/erase/").text
    admin.post(f"/patients/{patient.pk}/erase/", {"code": patient.code})
    assert list(CohortUpload.objects.all()) == [others]
    assert not data_folder.locate(theirs.folder).exists()


def test_one_patients_upload_of_several_people_asks(admin, patient):
    upload = examined(admin, patient, {f"s/p0{n}/a.edf": eeg(n) for n in (1, 2)})
    page = admin.get(address := f"/uploads/{upload['id']}/")
    assert "p01, p02" in page.text and "/cohort-uploads/new/" in page.text
    assert post(admin, f"uploads/{upload['id']}/confirm/").status_code == 400
    admin.post(f"{address}answer/", form_on(page) | {"one_person": "on"})
    run_waiting()
    admin.post(f"{address}confirm/", form_on(admin.get(address)))
    run_imports()
    assert patient.recordings.count() == 2
