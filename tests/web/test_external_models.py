"""Uploaded window scores as a model: beside ours everywhere, and in place of ours nowhere."""

import csv
import io
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from seizureweb.jobs.running import run_waiting
from seizureweb.live.intake.growing import start_earlier
from seizureweb.modeling import actions
from seizureweb.modeling.external import changing
from seizureweb.modeling.models import Alarm, ExternalModel, ExternalScores
from seizureweb.recordings import removal
from seizureweb.recordings.corrections import correct
from seizureweb.recordings.models import Annotation, Patient
from seizureweb.upkeep import verifying
from tests.web.helpers import START, download, edf, examined, get, imported, post, rows
from tests.web.watched_share import Share

MARK = "not validated by us"


def table(name="scores.csv", scored=(0, 300), **high):
    """One-second windows of each recording named, with a score for each of its spans."""
    lines = ["file,start,end,score"]
    for file, own in high.items():
        for at in range(*scored):
            score = max((s for (first, last), s in own.items() if first <= at < last), default=0.1)
            lines.append(f"{file}.edf,{at},{at + 1},{score}")
    return SimpleUploadedFile(name, "\n".join(lines).encode())


def send(client, path, **form):
    return client.post(f"/api/v1/external-models/{path}", form, format="multipart")


def add(client, patient, scores, **more):
    form = {"patient": patient.pk, "name": "CNN", "threshold": 0.5, "table": scores}
    response = send(client, "", **form | more)
    assert response.status_code == 201, response.data
    return ExternalModel.objects.get(pk=response.data["id"])


def patch(client, model, **body):
    return client.patch(f"/api/v1/external-models/{model.pk}/", body, format="json")


def states(model):
    return list(model.alarms.values_list("onset_s", "offset_s", "state"))


def figures(client, model):
    return get(client, f"external-models/{model.pk}/")["measured"]["figures"]


def judge(client, alarm, decision):
    assert post(client, f"alarms/{alarm.pk}/verdicts/", {"decision": decision}).status_code == 201


@pytest.fixture
def stay(admin, patient, monkeypatch):
    """Two reviewed files in a row with a seizure each, and an unread one. Nothing else scores."""
    monkeypatch.setattr(actions.first_day, "has_continuous_eeg", lambda patient: False)
    files = {
        f"{name}.edf": edf(300, ("Fp1",), seed, START + timedelta(seconds=300 * seed))
        for seed, name in enumerate("abc")
    }
    imported(admin, patient, files | {"list.csv": b"file,onset,offset\na.edf,50,70\nb.edf,90,99"})
    return patient


@pytest.fixture
def model(admin, stay):
    return add(admin, stay, table(a={(55, 70): 0.9, (200, 210): 0.6}, c={(100, 130): 0.8}))


def test_scores_raise_marked_alarms_and_no_annotation(admin, clinician, stay):
    before = list(Annotation.objects.values_list("pk", "superseded_at"))
    model = add(admin, stay, table(a={(55, 70): 0.9, (200, 210): 0.6}))
    assert states(model) == [(55, 70, "unreviewed"), (200, 210, "unreviewed")]
    assert list(Annotation.objects.values_list("pk", "superseded_at")) == before
    alarm = rows(clinician, "alarms/", external=model.pk)[0]
    assert (alarm["model"], alarm["external"]["name"]) == (None, "CNN")
    patient = f"/patients/{stay.pk}/"
    for path in (
        *("/alarms/", f"/alarms/{alarm['id']}/", "/results/", model.get_absolute_url()),
        *(patient + tab for tab in ("", "models/", "compare/", "report/")),
        *(f"/api/v1{patient}{part}/" for part in ("overview", "timeline")),
        *(f"/api/v1/{part}/" for part in ("alarms", "external-models", "external-models/csv")),
    ):
        page = clinician.get(path).content.decode()
        assert MARK in page.lower(), path
        assert "xpert's finding" not in page and "are held out" not in page, path
    assert get(clinician, f"alarms/{alarm['id']}/why/")["channels"] == []


def test_figures_cover_what_is_scored_and_follow_the_annotations(admin, clinician, model):
    found = figures(clinician, model)
    assert (found["seizures"], found["caught"], found["false_alarms"]) == (1, 1, 1)
    assert (found["coverage"], found["seizures_not_scored"]) == (0.5, 1)
    assert "Neither caught nor missed: 1 seizure" in clinician.get(model.get_absolute_url()).text
    mark = {"recording": model.alarms.first().recording_id, "onset_s": 195, "offset_s": 215}
    assert post(admin, "annotations/", mark | {"kind": "seizure"}).status_code == 201
    found = figures(clinician, model)
    assert (found["seizures"], found["caught"], found["false_alarms"]) == (2, 2, 0)


def test_verdicts_outlast_a_new_threshold_a_new_table_and_removal(admin, clinician, model):
    judge(clinician, model.alarms.get(onset_s=200), "rejected")
    judge(clinician, model.alarms.get(onset_s=100), "confirmed")
    judged = [(200, 210, "rejected"), (100, 130, "confirmed")]
    assert patch(admin, model, threshold=0.95).status_code == 200
    assert states(model) == [(55, 70, "withdrawn"), *judged]
    patch(admin, model, threshold=0.5)
    assert states(model) == [(55, 70, "unreviewed"), *judged]

    send(admin, f"{model.pk}/scores/", table=table(b={(90, 99): 7}))
    assert (model.scores.count(), figures(admin, model)["coverage"]) == (3, 1)
    send(admin, f"{model.pk}/scores/", table=table(c={(105, 140): 1}), replace=True)
    assert model.scores.count() == 1
    assert not model.alarms.all().waiting()

    assert admin.delete(f"/api/v1/external-models/{model.pk}/").status_code == 204
    assert [each for each in states(model) if each[2] != "withdrawn"] == judged
    assert model.patient.seizures.standing().count() == 3
    assert not rows(admin, "external-models/") and not ExternalScores.objects.exists()
    assert (
        MARK in clinician.get(model.alarms.get(state="confirmed").get_absolute_url()).text.lower()
    )
    assert "2 alarms with a verdict" in clinician.get(model.get_absolute_url()).text
    add(admin, model.patient, table(a={}))  # its name is free again


def test_a_refused_change_stores_nothing(admin, model, data_dir, monkeypatch):
    before = states(model), sorted(data_dir.rglob("*.npy"))
    monkeypatch.setattr(changing, "MAX_ALARMS", 3)
    new = {"patient": model.patient_id, "name": "cnn", "threshold": 1}
    for path, form, message in (
        ("", new | {"table": table(a={})}, "already"),
        (f"{model.pk}/scores/", {"table": table(b={(9, 19): 1})}, "the limit is 3"),
        (f"{model.pk}/scores/", {"table": [table(b={}), table("2.csv", b={})]}, "both score"),
        (f"{model.pk}/scores/", {"table": table(scored=(0, 400), b={})}, "scores.csv: Row 303"),
    ):
        response = send(admin, path, **form)
        assert response.status_code == 400 and message in response.data["detail"]
    assert patch(admin, model, threshold="nan").status_code == 400
    assert (states(model), sorted(data_dir.rglob("*.npy"))) == before


def test_an_alarm_runs_across_files_until_they_are_moved_apart(admin, stay):
    model = add(admin, stay, table(b={(290, 300): 1}, c={(0, 20): 1}))
    assert states(model) == [(290, 320, "unreviewed")]
    correct(stay.recordings.get(name="c.edf"), admin.user, start=START + timedelta(days=1))
    assert list(model.alarms.all().waiting().values_list("onset_s", "offset_s")) == [
        (290, 300),
        (0, 20),
    ]
    assert "Corrected since" in admin.get(model.get_absolute_url()).text


def test_it_hides_no_button_press_and_is_no_finding(admin, clinician, model):
    alarm = model.alarms.get(onset_s=100)
    press = {"recording": alarm.recording_id, "onset_s": 110, "kind": "button"}
    assert post(clinician, "clinical-events/", press).status_code == 201
    assert Alarm.objects.waiting().filter(button_press=True).count() == 1
    report = get(admin, f"patients/{model.patient_id}/report/")
    assert (report["findings"], report["external_alarms"]) == (0, {"unreviewed": 3})
    assert sum(report["alarms"].values()) == 0


def test_a_predictor_or_a_model_kept_off_the_worklist_is_only_measured(admin, stay):
    for name, more in (("A", {"purpose": "prediction"}), ("B", {"for_review": False})):
        add(admin, stay, table(a={(55, 70): 3}), name=name, **more)
    assert not Alarm.objects.exists()
    assert get(admin, f"patients/{stay.pk}/timeline/")["external"] == []
    warned, alarmed = get(admin, f"patients/{stay.pk}/overview/")["external"]
    assert [(a["onset_s"], a["offset_s"]) for a in warned["alarms"]] == [(56, 70 + 40 * 60)]
    assert (alarmed["low"], alarmed["high"], max(alarmed["traces"][0]["level"])) == (0.1, 3, 1)


def test_results_total_one_name_across_the_patients_whom_one_sees(admin, clinician, model):
    other = Patient.objects.create(code="p2")
    imported(admin, other, {"a.edf": edf(300, seed=9), "l.csv": b"file,onset,offset\na.edf,5,20"})
    add(admin, other, table(a={}))

    def listed(client):
        found = csv.DictReader(io.StringIO(client.get("/api/v1/external-models/csv/").text))
        return [(row["patient"], row["caught"], row["seizures"], row["source"]) for row in found]

    own = ("p1", "1", "1", "external")
    assert listed(admin) == [own, ("p2", "0", "1", "external"), ("All 2", "1", "2", "external")]
    assert listed(clinician) == [own]
    assert get(admin, "results/", method="detect")["patients"] == []


def test_its_files_are_verified_and_go_with_their_recording_or_patient(
    admin, model, data_dir, monkeypatch, django_capture_on_commit_callbacks
):
    monkeypatch.setattr(verifying, "SECOND_LOOK_S", 0)
    patient, (first, last) = model.patient, model.scores.order_by("recording")
    assert post(admin, "storage/drop-features/").status_code < 300
    assert verifying.verify().findings == []
    with django_capture_on_commit_callbacks(execute=True):
        removal.remove(last.recording)
    assert list(data_dir.glob("patients/*/external/*")) == [data_dir / first.path]

    figures(admin, model)
    (data_dir / first.path).write_bytes(b"cut")
    assert [finding.path for finding in verifying.verify().findings] == [first.path]
    assert "is damaged" in admin.get(model.get_absolute_url()).text
    patch(admin, model, name="Renamed")
    assert model.alarms.all().waiting().count() == 2  # damage is no reason to withdraw them

    judge(admin, model.alarms.first(), "confirmed")
    assert post(admin, f"patients/{patient.pk}/erase/", {"code": patient.code}).status_code < 300
    assert not ExternalModel.objects.exists() and not list(data_dir.rglob("*.npy"))


def test_a_table_in_an_ordinary_upload_is_skipped_with_advice(admin, patient):
    files = {"a.edf": edf(300), "a_scores.csv": table(a={(5, 9): 0.9}).read()}
    upload = examined(admin, patient, files)
    assert "add them as an external model" in admin.get(f"/uploads/{upload['id']}/").text
    assert post(admin, f"uploads/{upload['id']}/confirm/").status_code < 300
    run_waiting()
    assert patient.recordings.count() == 1 and not Annotation.objects.exists()


@pytest.mark.exhaustive
def test_our_alarms_figures_and_exports_stay_as_they_were(admin, monitored):
    def ours():
        alarms = list(Alarm.objects.standing().values_list("pk", "state", "safety_net"))
        report = get(admin, f"patients/{monitored.pk}/report/")
        exported = download(admin, f"patients/{monitored.pk}/events/")
        return alarms, report["alarms"], report["models"], report["course"], exported

    before, lines = ours(), ["file,start,end,score"]
    for alarm in Alarm.objects.standing():
        lines.append(f"{alarm.recording.alias},{alarm.onset_s},{alarm.offset_s},1")
    model = add(admin, monitored, SimpleUploadedFile("s.csv", "\n".join(lines).encode()))
    raised = states(model)
    actions.queue_scoring(monitored)
    run_waiting()
    assert raised and states(model) == raised
    assert ours() == before

    patch(admin, model, threshold=2)
    judge(admin, model.alarms.first(), "confirmed")
    assert ours()[0] == before[0]


def test_scores_stay_with_their_samples_when_a_late_chunk_moves_the_start(admin, stay):
    model = add(admin, stay, table(c={(100, 130): 1}))
    start_earlier(stay.recordings.get(name="c.edf"), 5)
    patch(admin, model, threshold=0.6)
    assert states(model) == [(105, 135, "unreviewed")]


def test_the_watched_folder_takes_no_scores_for_seizures(settings, tmp_path, patient):
    (tmp_path / "share" / "p1").mkdir(parents=True)
    settings.WATCH_DIR, settings.WATCH_SETTLE_S = str(tmp_path / "share"), 60
    Share(tmp_path / "share").settle({"p1/a.edf": edf(300), "p1/a.csv": table(a={}).read()})
    assert patient.recordings.count() == 1 and not Annotation.objects.exists()
