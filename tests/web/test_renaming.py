"""A patient's former code is nowhere once they are erased, and Jobs shows the current one."""

from importlib import import_module

import pytest
from django.apps import apps

from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling import job_kinds
from seizureweb.recordings.models import CohortUpload, Patient, Upload
from seizureweb.watching.models import Watch
from tests.web.cohort_helpers import eeg, examined_cohort
from tests.web.helpers import examined, form_on, imported, post, stored_files
from tests.web.test_erasing import erase, every_row
from tests.web.watched_share import Share

OLD, NEW = "Old-Code", "new-code"


def by_page(admin, patient, code=NEW):
    address = f"/patients/{patient.pk}/edit/"
    assert admin.post(address, form_on(admin.get(address)) | {"code": code}).status_code == 302


def by_api(admin, patient, code=NEW):
    admin.patch(f"/api/v1/patients/{patient.pk}/", {"code": code}, format="json")


def upgrade():
    import_module("seizureweb.jobs.migrations.0004_current_codes").use_current_codes(apps, None)


def under_the_release(admin, patient, code=NEW):
    Patient.objects.filter(pk=patient.pk).update(code=code)
    upgrade()


def slowly(*ways):
    return [pytest.param(way, marks=pytest.mark.exhaustive) for way in ways]


def places_with(code, data_dir):
    tables = [name for name, rows in every_row().items() if code.lower() in str(rows).lower()]
    files = [f for f in stored_files(data_dir) if code.encode() in bytes(f) + f.read_bytes()]
    return tables + files


def remarks(upload_id):
    warnings = Upload.objects.get(pk=upload_id).preview["warnings"]
    return [line for line in warnings if "also stored" in line]


@pytest.mark.parametrize("rename", [by_page, *slowly(by_api, under_the_release)])
def test_a_former_code_is_nowhere_after_erasing(admin, patient, data_dir, rename):
    renamed = Patient.objects.create(code=OLD)
    job_kinds.EXTRACT.enqueue(renamed, method="detect", settings={})
    run_waiting()
    assert Job.objects.get().outcome == f"{OLD} has no recordings yet."
    examined_cohort(admin, {f"s/{OLD}/a.edf": eeg(1), "s/p02/a.edf": eeg(2)}, "before")
    imported(admin, renamed, {"a.edf": eeg(1)})
    copy = examined(admin, patient, {"copy.edf": eeg(1)})
    examined_cohort(admin, {"s/p01/a.edf": eeg(1), "s/p02/a.edf": eeg(2)}, "after")
    kept = examined_cohort(admin, {"s/p02/a.edf": eeg(2), "s/p03/a.edf": eeg(3)}, "others")

    rename(admin, renamed)
    job_kinds.SCORE.enqueue(renamed)  # as loaded before
    jobs = admin.get("/jobs/").text
    assert f"{NEW} has no recordings yet." in jobs and OLD not in jobs
    assert remarks(copy["id"]) == [f"copy.edf is also stored for patient {NEW}."]
    assert OLD not in str(CohortUpload.objects.get(name="after").preview)

    erase(admin, Patient.objects.get(code=NEW))
    assert places_with(OLD, data_dir) == places_with(NEW, data_dir) == []
    assert CohortUpload.objects.get() == kept and remarks(copy["id"]) == []


@pytest.mark.parametrize("rename", slowly(by_api, under_the_release))
def test_whoever_takes_the_code_over_is_not_mistaken_for_them(admin, patient, rename):
    imported(admin, first := Patient.objects.create(code=OLD), {"a.edf": eeg(1)})
    about_first = examined(admin, patient, {"1.edf": eeg(1)})["id"]
    by_api(admin, first) if rename is by_api else Patient.objects.filter(code=OLD).update(code=NEW)
    imported(admin, Patient.objects.create(code=OLD), {"a.edf": eeg(2)})
    about_second = examined(admin, patient, {"2.edf": eeg(2)})["id"]
    rename(admin, first)
    assert remarks(about_first) == [f"1.edf is also stored for patient {NEW}."]
    erase(admin, Patient.objects.get(code=NEW))
    assert remarks(about_first) == []
    assert remarks(about_second) == [f"2.edf is also stored for patient {OLD}."]


@pytest.mark.exhaustive
def test_an_upgrade_drops_the_code_that_an_earlier_erasure_left(admin, patient, data_dir):
    imported(admin, Patient.objects.create(code=OLD), {"a.edf": eeg(1)})
    examined(admin, patient, {"copy.edf": eeg(1)})
    Job.objects.filter(patient_code=OLD).delete()
    Patient.objects.filter(code=OLD).delete()
    assert places_with(OLD, data_dir) == ["recordings.Upload"]
    upgrade()
    assert places_with(OLD, data_dir) == []


def test_a_cohorts_failed_job_goes_with_a_patient_who_came_in_it(admin, data_dir):
    upload = examined_cohort(admin, {"s/p01/a.edf": eeg(1), "s/p02/a.edf": eeg(2)})
    Job.objects.update(state="failed", outcome="s/p01/a.zip is damaged.")
    assert post(admin, f"cohort-uploads/{upload.pk}/confirm/").status_code == 200
    by_api(admin, Patient.objects.get(code="p01"))
    erase(admin, Patient.objects.get(code=NEW))
    assert places_with("s/p01", data_dir) == []


def test_renaming_leaves_file_names_and_numbers_alone(admin):
    numbered = Patient.objects.create(code="1")
    said = "1 has no recordings yet. 1.edf and 1 other file are damaged."
    job = Job.objects.create(patient_id=numbered.pk, patient_code="1", outcome=said)
    by_api(admin, numbered, "edf")
    by_api(admin, numbered)
    job.refresh_from_db()
    assert job.outcome == NEW + said[1:]


def test_a_former_subfolder_is_not_named_and_does_not_come_back(
    admin, settings, tmp_path, data_dir
):
    settings.WATCH_DIR, share = str(tmp_path / "share"), Share(tmp_path / "share")
    renamed = Patient.objects.create(code=OLD)
    share.settle({f"{OLD}/night.edf": eeg(1)})
    assert renamed.recordings.exists()
    by_api(admin, renamed)
    share.settle()
    assert Watch.objects.get().strays[0][0] == OLD
    assert post(admin, f"patients/{renamed.pk}/erase/", {"code": NEW}).status_code == 200
    assert places_with(OLD, data_dir) == []
    share.settle()
    assert places_with(OLD, data_dir) == [] and "was erased" in admin.get("/uploads/").text
    newcomer = Patient.objects.create(code=OLD)
    share.settle()
    assert not newcomer.uploads.exists()
