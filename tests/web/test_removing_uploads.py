"""Removing a wrong upload, and what becomes of the models that learned from it."""

from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps

from analysis.methods import get_method
from seizureweb.commands import ingest
from seizureweb.commands.arguments import parse
from seizureweb.jobs import running
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.jobs.stopping import StoppedError
from seizureweb.modeling.actions import queue_evaluation
from seizureweb.modeling.job_kinds import VALIDATE
from seizureweb.modeling.models import Evaluation
from seizureweb.recordings.annotations import annotate
from seizureweb.recordings.events import STAY_CHANGED
from seizureweb.recordings.models import Recording, Relisting
from tests.web.helpers import START, edf, examined, get, imported, marked, post, stored_files, tab
from tests.web.small_patients import ELECTRODES, around_seizure, small_patient, with_detector

HEADER = "file,onset,offset\n"


def wrong_files():
    files, listed = {}, HEADER
    for number in range(2):
        signal, (onset_s, offset_s) = around_seizure(5, number)
        start = START + timedelta(days=10 + number)
        files[f"wrong{number}.edf"] = edf(300, ELECTRODES, start=start, signals=signal)
        listed += f"wrong{number}.edf,{onset_s:.1f},{offset_s:.1f}\n"
    return files | {"wrong.csv": listed.encode()}


def remove(admin, upload):
    return post(admin, f"uploads/{upload['id']}/remove/")


def listed(admin, patient, *rows):
    return imported(admin, patient, {"l.csv": (HEADER + "\n".join(rows)).encode()})


@pytest.fixture
def misled(admin):
    """Three seizures of their own, two of someone else's, and a model that learned from all."""
    patient = small_patient(admin, "p", read=3)
    patient.wrong = imported(admin, patient, wrong_files())
    return with_detector(admin, patient)


def assert_one_clean_successor(admin, patient, cause="removed"):
    successor, old = patient.trained_models.filter(personalized=True)
    assert (old.active, old.outdated, successor.outdated) == (True, cause, "")
    assert get(admin, f"models/{old.pk}/")["successor"] == successor.pk
    assert f"/models/{successor.pk}/activate/" in admin.get(old.get_absolute_url()).text
    assert not Job.objects.filter(state="failed").exists()
    return successor


def test_one_action_removes_it_and_nobody_reads_the_old_count(admin, misled, monkeypatch):
    model, own = misled.trained_models.get(active=True), misled.get_absolute_url()
    queue_evaluation(misled, get_method("detect"))
    VALIDATE.enqueue(misled, model_id=model.pk)
    run_waiting()
    pages = [
        f"{own}models/",
        f"{own}report/",
        "/patients/",
        model.get_absolute_url(),
        "/api/v1/models/",
    ]
    pages += ["/api/v1/evaluations/", f"/api/v1{own}report/", "/jobs/"]
    assert all("of 5 seizures" in admin.get(page).text for page in pages)
    address, left = f"/uploads/{misled.wrong['id']}/", []
    assert (
        address in admin.get(f"{own}recordings/").text and "wrong1.edf" in admin.get(address).text
    )
    heard = [*STAY_CHANGED._subscribers, lambda patient: left.append(patient.recordings.count())]
    monkeypatch.setattr(STAY_CHANGED, "_subscribers", heard)

    assert "Tick the box" in admin.post(f"{address}remove/", follow=True).text
    admin.post(f"{address}remove/", {"confirm": "on"})
    assert left == [4]
    for page in pages:
        text = admin.get(page).text
        assert "of 5 seizures" not in text and "since been removed" in text, page
    assert "Outdated" in admin.get("/results/").text
    assert "removed" in admin.get("/api/v1/results/?method=detect&form=csv").getvalue().decode()
    run_waiting()
    assert assert_one_clean_successor(admin, misled).evaluation.figures["seizures"] == 3


@pytest.mark.parametrize("between", [run_waiting, lambda: None], ids=["slowly", "quickly"])
@pytest.mark.exhaustive
def test_file_by_file_there_is_one_successor_too(admin, misled, between):
    misled.campaigns.update(stop="person")
    wrong = misled.recordings.filter(name__startswith="wrong").values_list("pk", flat=True)
    for pk in list(wrong):
        assert admin.delete(f"/api/v1/recordings/{pk}/").status_code == 204
        between()
    for recording in misled.recordings.all()[:2]:
        start = (recording.local_start + timedelta(hours=1)).isoformat()
        post(admin, f"recordings/{recording.pk}/corrections/", {"start": start})
        between()
    run_waiting()
    assert assert_one_clean_successor(admin, misled).evaluation.figures["seizures"] == 3
    assert Evaluation.objects.count() == 2


def test_with_nothing_left_the_model_is_flagged_and_no_job_fails(admin):
    patient = with_detector(admin, small_patient(admin, "p"))
    assert remove(admin, {"id": patient.uploads.get().pk}).status_code == 204
    run_waiting()
    assert patient.trained_models.get(personalized=True).outdated == "removed"
    assert not Job.objects.filter(state="failed").exists()
    assert "Outdated" in admin.get(tab(patient, "models")).text


def test_its_own_jobs_go_and_others_begin_again(
    admin, data_dir, django_capture_on_commit_callbacks
):
    patient = small_patient(admin, "p")
    before, upload = stored_files(data_dir), examined(admin, patient, wrong_files())
    running.run(post(admin, f"uploads/{upload['id']}/confirm/", {"train": True}).json()["job"])
    own = running.Run(running.claim(Job.objects.runnable().first().pk))
    other = queue_evaluation(patient, get_method("detect"))
    Job.objects.filter(pk=other.pk).update(state="running")
    with django_capture_on_commit_callbacks(execute=True):
        assert remove(admin, upload).status_code == 204
    with pytest.raises(StoppedError):
        own.progress(0.5)
    assert [path for path in stored_files(data_dir) if "patients" in path.parts] == [
        path for path in before if "patients" in path.parts
    ]
    run_waiting()
    assert Evaluation.objects.get().figures["seizures"] == 2
    assert not patient.trained_models.filter(personalized=True).exists()


def test_work_on_one_file_keeps_them_all_and_is_named(admin, patient):
    imported(admin, patient, {"a.edf": edf()})
    files = {"b.edf": edf(seed=1), "c.edf": edf(seed=2), "l.csv": f"{HEADER}a.edf,1,5".encode()}
    upload = imported(admin, patient, files)
    annotate(patient.recordings.get(name="c.edf"), "artifact", (1, 2), "reader", admin.user)
    assert "would be lost: 1 annotation in c.edf." in remove(admin, upload).json()["detail"]
    assert patient.recordings.count() == 3
    assert marked(patient.recordings.get(name="a.edf"), "seizure") == [(1, 5)]
    waiting = examined(admin, patient, {"d.edf": edf(seed=3)})
    assert "not imported" in remove(admin, waiting).json()["detail"]


@pytest.mark.parametrize(
    ("order", "shown"),
    [((2, 1, 0), [[(3, 7)], [(1, 5)], []]), ((1, 2, 0), [[(9, 12)], [(1, 5)], []])],
)
def test_removing_a_list_brings_back_the_one_before(admin, patient, order, shown):
    imported(admin, patient, {"a.edf": edf()})
    recording = patient.recordings.get()
    uploads = [listed(admin, patient, f"a.edf,{span}") for span in ("1,5", "3,7", "9,12")]
    for number, seizures in zip(order, shown, strict=True):
        assert remove(admin, uploads[number]).status_code == 204
        assert marked(recording, "seizure") == seizures
        assert marked(recording, "reviewed") == ([(0, 30)] if seizures else [])


def test_a_wrong_list_flags_the_model_that_learned_from_it_and_no_earlier_one(admin):
    patient = with_detector(admin, small_patient(admin, "p"))
    earlier, upload = patient.trained_models.get(active=True), listed(admin, patient, "0.edf,20,60")
    later = with_detector(admin, patient).trained_models.get(active=True)
    remove(admin, upload)
    for model, outdated in [(earlier, ""), (later, "removed")]:
        assert get(admin, f"models/{model.pk}/")["outdated"] == outdated


def test_an_ingest_is_removed_like_an_upload(admin, patient, tmp_path):
    imported(admin, patient, {"a.edf": edf()})
    for seed in (1, 2):
        (tmp_path / f"{seed}.edf").write_bytes(edf(seed=seed))
    ingest.run(parse(["ingest", *map(str, tmp_path.glob("*.edf")), "--patient", patient.code]))
    upload = get(admin, "uploads/")["results"][0]
    assert "the command line" in admin.get(f"/uploads/{upload['id']}/").text
    assert remove(admin, upload).status_code == 204
    assert patient.recordings.get().name == "a.edf"


@pytest.mark.exhaustive
def test_the_first_releases_uploads_and_misled_models_are_recognized(admin, misled):
    recording = misled.recordings.get(name="0.edf")
    seizures, relisted = marked(recording, "seizure"), listed(admin, misled, "0.edf,20,60")
    links = list(Recording.objects.values_list("pk", "upload"))
    Recording.objects.update(upload=None)
    Relisting.objects.all().delete()
    migration = import_module("seizureweb.recordings.migrations.0002_undoing_imports")
    migration.link_uploads(apps, None)
    assert list(Recording.objects.values_list("pk", "upload")) == links
    remove(admin, relisted)
    assert marked(recording, "seizure") == seizures

    flag_models = import_module("seizureweb.modeling.migrations.0004_outdated_models").flag_models
    flag_models(apps, None)
    assert not misled.trained_models.get(active=True).outdated
    misled.recordings.filter(name="wrong0.edf").delete()
    flag_models(apps, None)
    model = misled.trained_models.get(active=True)
    assert (model.outdated, model.evaluation.outdated) == ("removed", "removed")


@pytest.mark.exhaustive
def test_the_right_list_in_place_of_a_wrong_one_flags_the_model_too(admin, misled):
    onset_s, offset_s = around_seizure(5, 0)[1]
    listed(admin, misled, f"wrong0.edf,{onset_s - 2:.1f},{offset_s:.1f}")
    assert not misled.trained_models.exclude(outdated="")
    listed(admin, misled, "wrong0.edf,,", "wrong1.edf,,")
    report = admin.get(f"/patients/{misled.pk}/report/").text
    assert "of 5 seizures" not in report and "Window AUC" not in report
    successor = assert_one_clean_successor(admin, misled, "taken_back")
    assert successor.evaluation.figures["seizures"] == 3


def test_a_list_whose_seizure_was_classified_is_not_removed(admin, patient):
    imported(admin, patient, {"a.edf": edf()})
    upload = listed(admin, patient, "a.edf,5,9")
    seizure = f"seizures/{patient.seizures.get().pk}/"
    post(admin, f"{seizure}classification/", {"type": "FIC"})
    assert "the classification of 1 seizure" in remove(admin, upload).text
    assert get(admin, seizure)["state"] == "confirmed"
    later = examined(admin, patient, {"l.csv": f"{HEADER}a.edf,,".encode()})
    assert "is taken back. A clinician has classified it." in str(later["preview"]["warnings"])
