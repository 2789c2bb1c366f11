from datetime import timedelta

import pytest
from django.apps import apps
from django.db import connection
from django.utils import timezone

from analysis.first_day import OTHER_PATIENTS
from analysis.methods import get_method
from labeling.models import Window
from seizureweb.audit.models import Entry
from seizureweb.experiments.actions import start as start_experiment
from seizureweb.jobs import recovery, running
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling import job_kinds
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.cohort_import import uploads as cohort_uploads
from seizureweb.recordings.models import Annotation, Patient
from seizureweb.review.models import Verdict
from seizureweb.storage import data_folder
from seizureweb.upkeep import erasing, erasure_cleanup, verifying
from seizureweb.upkeep.models import Erasure
from seizureweb.ward.models import Webhook
from seizureweb.watching.models import Delivery, WatchedFile
from tests.web.helpers import announce, edf, examined, get, imported, post, stored_files
from tests.web.report_helpers import draft, sign, submit
from tests.web.small_patients import released_detector, send_live, small_patient, with_detector
from tests.web.whole_unit import external_model

# Their rows belong to no patient. A new model must be filled by the first test, or be named here.
OF_NO_PATIENT = ("accounts.", "audit.", "auth.", "axes.", "contenttypes.", "sessions.", "upkeep.")


def every_row():
    models = apps.get_models(include_auto_created=True)
    return {model._meta.label: list(model._base_manager.values()) for model in models}


def of_patients(tables):
    own = {name: rows for name, rows in tables.items() if not name.startswith(OF_NO_PATIENT)}
    del own["ward.Webhook"], own["watching.Watch"], own["watching.Tombstone"]
    del own["recordings.Cohort"], own["jobs.Presence"]
    return own


def erase(admin, patient):
    response = post(admin, f"patients/{patient.pk}/erase/", {"code": patient.code})
    assert response.json() == {"files_removed": True}
    connection.check_constraints()


def judge(client, alarm, decision):
    assert post(client, f"alarms/{alarm.pk}/verdicts/", {"decision": decision}).status_code == 201


def test_no_row_and_no_file_remains(admin, team, data_dir):
    Webhook.objects.create(name="Pager", url="http://127.0.0.1/never-called")
    patient = with_detector(admin, small_patient(admin, "to-be-gone"))
    patient.teams.add(team)
    recording, alarm = patient.recordings.first(), Alarm.objects.first()
    send_live(patient, range(5))
    admin.get(alarm.get_absolute_url())
    judge(admin, alarm, "confirmed")
    window = post(admin, f"campaigns/{patient.campaigns.get().pk}/lease/").json()["windows"][0]
    post(admin, f"windows/{window['id']}/labels/", {"answer": "background"})
    Window.objects.last().leases.get_or_create(user=admin.user, defaults={"until": timezone.now()})
    post(admin, f"recordings/{recording.pk}/corrections/", {"start": "2024-01-01T00:00:00"})
    imported(admin, patient, {"again.csv": b"file,onset,offset\n1.edf,200,240\n"})
    announce(admin, patient, {"half.edf": b"half"})
    alarm.notices.create(kind="burden").pieces.add(alarm)
    patient.devices.first().fault_notices.create(code="silent", began_at=timezone.now())
    post(admin, f"seizures/{patient.seizures.standing()[0].pk}/classification/", {"type": "F"})
    post(admin, "clinical-events/", {"recording": recording.pk, "onset_s": 1, "kind": "spike"})
    admin.post(f"/patients/{patient.pk}/handover/", {"text": "Quiet night."})
    sign(admin, patient)
    submit(admin, draft(admin, patient), "save")
    WatchedFile.objects.create(patient=patient, name="to-be-gone/a", unchanged_since=timezone.now())
    Delivery.objects.create(patient=patient, name="to-be-gone/a")
    start_experiment(patient.cohorts.create(name="Study"), [get_method("detect")])
    seen = {"patients": [{"stored": patient.pk, "objection": None, "preview": {"warnings": []}}]}
    waiting = cohort_uploads.begin("Study", admin.user, [("s/to-be-gone/a.edf", 4)])
    waiting.preview = seen
    waiting.save()
    external_model(patient, recording)
    patient.comparisons.create(failures=[])
    patient.studies.create(settings={}, charts=[])
    empty = [name for name, rows in of_patients(every_row()).items() if not rows]
    assert empty == ["modeling.StudyResult_other_patients", "modeling.TrainedModel_source_patients"]

    page = admin.get(f"/patients/{patient.pk}/erase/").text
    for said in ("4 recordings", "1 verdict and 1 label", "1 bedside device", "monitored now"):
        assert said in page
    response = admin.post(f"/patients/{patient.pk}/erase/", {"code": "to-be-gone"}, follow=True)
    assert "to-be-gone was erased." in response.text
    connection.check_constraints()
    assert not any(of_patients(every_row()).values())
    assert "to-be-gone" not in str(every_row())
    assert not stored_files(data_dir) and not any(data_folder.locate("patients").iterdir())

    entries = Entry.objects.filter(patient_id=patient.pk)
    assert (entries[0].action, entries[0].user) == ("erase", admin.user) and len(entries) > 5
    assert f"Erased patient {patient.pk}" in admin.get("/audit/", {"patient": patient.pk}).text


def test_what_others_learned_goes_and_what_people_said_of_them_stays(admin, monkeypatch):
    monkeypatch.setattr(verifying, "SECOND_LOOK_S", 0)
    source = small_patient(admin, "the-source")
    other = small_patient(admin, "other", seed=7, read=0)
    taught = released_detector(other, source)
    live = send_live(other, range(1), seed=7)
    live.stream.levels[str(taught.pk)] = live.stream.progress[str(taught.pk)] = {}
    live.stream.save()
    other.studies.create(settings={}, charts=["the-source"]).other_patients.add(source)
    times = {"onset_s": 10, "offset_s": 20, "raised_s": 15, "peak": 1, "purpose": "detection"}
    judged, announced, unseen = (
        taught.alarms.create(recording=other.recordings.first(), live=is_live, **times)
        for is_live in (False, True, False)
    )
    judge(admin, judged, "rejected")
    judge(admin, judged, "confirmed")
    original = data_folder.locate(f"{source.recordings.first().folder}/original-0")
    examined(admin, other, {"copy.edf": original.read_bytes()})
    marks = Annotation.objects.filter(recording__patient=other)
    said = list(Verdict.objects.values()), list(marks.values())
    run_waiting()
    job = job_kinds.EVALUATE.enqueue(other, method="detect", settings={}, protocol=OTHER_PATIENTS)
    learning = running.Run(running.claim(job.pk))
    assert "the-source" in str(list(other.uploads.values()))
    assert get(admin, f"patients/{source.pk}/erase/")["taught_patients"] == ["other"]
    assert "models of <strong>other" in admin.get(f"/patients/{source.pk}/erase/").text

    erase(admin, source)
    assert "the-source" not in str(every_row())
    assert not other.trained_models.filter(method=OTHER_PATIENTS).exists()
    assert not data_folder.locate(taught.path).exists() and verifying.verify().findings == []
    live.stream.refresh_from_db()
    assert len(live.stream.levels) == 1 and str(taught.pk) not in live.stream.progress
    assert said == (list(Verdict.objects.values()), list(Annotation.objects.values()))
    ours = Alarm.objects.filter(pk__in=[judged.pk, announced.pk, unseen.pk])
    assert list(ours.order_by("pk")) == [judged, announced]
    with pytest.raises(running.stopping.StoppedError):
        learning.progress(0.5)

    job.delete()  # it has nobody left to learn from
    run_waiting()
    assert not Job.objects.exclude(state="done").exists()
    pages = (judged.get_absolute_url(), other.get_absolute_url(), "/alarms/", "/ward/")
    api = (f"alarms/{judged.pk}/why/", "models/", "ward/", f"patients/{other.pk}/events/")
    for address in (*pages, f"/patients/{other.pk}/report/", *(f"/api/v1/{tail}" for tail in api)):
        assert admin.get(address).status_code == 200, address


@pytest.mark.parametrize("typed", ["", "P1", "p2"])
def test_the_code_must_be_typed(admin, patient, typed):
    assert post(admin, f"patients/{patient.pk}/erase/", {"code": typed}).status_code == 400
    assert (
        "Nothing was erased" in admin.post(f"/patients/{patient.pk}/erase/", {"code": typed}).text
    )
    assert Patient.objects.exists() and not Entry.objects.filter(action="erase").exists()


def test_a_crash_halfway_erases_all_or_nothing(admin, patient, data_dir, monkeypatch):
    def crash(*arguments, **named):
        raise KeyboardInterrupt

    imported(admin, patient, {"a.edf": edf()})
    actor, before = erasing.trail.Actor("page", "erase-patient"), every_row()
    with monkeypatch.context() as early, pytest.raises(KeyboardInterrupt):
        early.setattr(Erasure.objects, "create", crash)
        erasing.erase(patient, "p1", actor)
    assert every_row() == before and stored_files(data_dir)
    with monkeypatch.context() as late, pytest.raises(KeyboardInterrupt):
        late.setattr(erasure_cleanup, "clear", crash)
        erasing.erase(patient, "p1", actor)
    assert not Patient.objects.exists() and Entry.objects.first().action == "erase"
    recovery.sweep()
    assert not stored_files(data_dir)


def test_what_is_written_late_is_cleared_too(admin, patient, data_dir):
    erase(admin, patient)
    with data_folder.writing(f"patients/{patient.pk}/features/late") as draft:
        draft.touch()
    job_kinds.SCORE.enqueue(patient)
    recovery.sweep()
    assert not stored_files(data_dir) and not Job.objects.exists() and Erasure.objects.exists()
    Erasure.objects.update(created_at=timezone.now() - timedelta(days=3))
    recovery.sweep()
    assert not Erasure.objects.exists()
