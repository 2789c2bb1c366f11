import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis import drift
from analysis.io.edf.writer import EdfLayout, OutputSignal
from analysis.methods import get_method
from analysis.simulation import SimulatedPatient, course
from seizureweb.jobs.models import Job
from seizureweb.modeling.features.patient_data import load, spec_for
from seizureweb.modeling.job_kinds import TRAIN
from seizureweb.modeling.models import Alarm, Evaluation, TrainedModel
from seizureweb.modeling.scoring import offline, traces
from seizureweb.modeling.training import trained_models
from seizureweb.recordings.annotations import annotate
from seizureweb.recordings.job_kinds import TRENDS
from seizureweb.recordings.models import Annotation, Kind, Patient, Source
from seizureweb.review.patient.history import History
from seizureweb.review.patient.replay import Replay
from seizureweb.review.trace_svg import trace_svg
from tests.web.helpers import edf, get, imported, post, tab

RULE = {"kind": "sustained/1", "step_s": 1.0, "minimum_s": 6.0, "join_s": 30.0}
SIMULATION = SimulatedPatient(hours=24, seizures=0, channels=4, seed=3)


def add_recording(admin, patient, start, seconds):
    """One slow channel, so that hours cost nothing."""
    layout = EdfLayout([OutputSignal("Cz", 64, 1000)], seconds, start=start)
    noise = np.random.default_rng(start.hour).normal(0, 20, 64 * seconds)
    imported(admin, patient, {"secret.edf": layout.header() + b"".join(layout.encode(0, [noise]))})
    return patient.recordings.latest("pk")


def mark(recording, kind, *span, author=None):
    return annotate(recording, kind, span, Source.READER if author else Source.LIST, author)


def add_model(patient, peaks, channels=("Cz",)):
    """An active detector, validated at 1 false alarm in 10 h, with 10 s peaks in its scores."""
    figures = dict.fromkeys(("sensitivity", "clips", "optimistic")) | {
        **{"seizures": 2, "caught": 2, "false_alarms": 1, "folds": 2, "fp_per_hour": 0.1},
        **{"background_hours": 10, "tested_hours": 10, "fp_per_hour_interval": [0, 0.6]},
        "windows": dict.fromkeys(("auc", "sensitivity", "specificity", "balanced_accuracy")),
    }
    features = {"window_s": 2.0, "channels": list(channels)}
    model = TrainedModel.objects.create(
        patient=patient,
        method="detect",
        purpose="detection",
        active=True,
        description={
            "settings": {},
            "rule": RULE,
            "threshold": 0.5,
            "features": features,
            "learned": features,
        },
        training_annotations=[a.pk for a in Annotation.objects.filter(recording__patient=patient)],
        evaluation=Evaluation.objects.create(
            patient=patient, method="detect", settings={}, figures=figures, details={}, left_out=[]
        ),
    )
    for recording in patient.recordings.all():
        end_s = np.arange(2, recording.duration_s + 1)
        levels = np.zeros_like(end_s)
        for onset_s, level in peaks.get(recording, {}).items():
            levels[onset_s : onset_s + 9] = level
        path = traces.write(model, recording, end_s, levels)
        model.traces.create(recording=recording, path=path)
    return model


def reject(client, model, recording, onset_s):
    times = {"onset_s": onset_s, "offset_s": onset_s + 10, "raised_s": onset_s + 6}
    alarm = recording.alarms.create(model=model, purpose="detection", peak=0.9, **times)
    assert post(client, f"alarms/{alarm.pk}/verdicts/", {"decision": "rejected"}).status_code < 300


@pytest.fixture
def ward(admin, clinician, patient):
    """An hour that the model learned from, then two new ones, of which the first is reviewed."""
    patient.time_zone = "Asia/Kolkata"
    patient.save()
    old = add_recording(admin, patient, datetime(2024, 5, 6, 10), 3600)
    new = add_recording(admin, patient, datetime(2024, 5, 6, 23), 7200)
    mark(old, Kind.REVIEWED, 0, 3600)
    mark(old, Kind.SEIZURE, 100, 130)
    in_new = {500: 0.6, 1000: 0.9, 2000: 0.3, 4000: 0.9, 5000: 0.9, 6000: 0.9}
    model = add_model(patient, {old: {105: 0.9, 900: 0.9}, new: in_new})
    mark(new, Kind.REVIEWED, 0, 3600, author=clinician.user)
    mark(new, Kind.SEIZURE, 500, 530, author=clinician.user)
    mark(new, Kind.NOTE, 5000, 5010, author=clinician.user)
    reject(clinician, model, new, 4000)
    return model


def test_the_course_keeps_the_patients_clock_and_training_time_apart(ward, clinician):
    found = get(clinician, f"patients/{ward.patient_id}/course/")
    days = [
        (d["day"], d["recorded_hours"], d["reviewed_hours"], d["seizures"]) for d in found["days"]
    ]
    assert days == [("2024-05-06", 2, 2, 2), ("2024-05-07", 1, 0, 0)]
    assert {h["hour"]: h["seizures"] for h in found["hours"] if h["recorded_hours"]} == {
        **{10: 1, 23: 1, 0: 0}
    }
    (record,) = (record for record in found["detectors"] if record["personalized"])
    new, hours = record["new"], (3600 - 120) / 3600
    assert (new["false"], new["unreviewed"], record["training"]["false"]) == (2, 2, 1)
    assert new["reviewed"] == pytest.approx(
        {"count": 1, "hours": hours, "per_hour": 1 / hours, "low": 0.0262, "high": 5.764}, abs=1e-3
    )
    assert (new["rejected"]["count"], new["rejected"]["per_hour"]) == (1, 0.5)
    assert [day["reviewed"]["per_hour"] is None for day in record["days"]] == [False, True]
    assert not found["notices"]


def test_counts_in_training_time_stand_under_their_own_headings(ward, clinician):
    page = clinician.get(tab(ward.patient, "models")).text
    row = page.partition("no fair test</td>")[2].partition("</tr>")[0]
    cells = [re.sub("<.*?>", "", cell).strip() for cell in row.split("</td>")[:2]]
    assert cells == ["1 in 58 min", "0 in 1 h"]


def test_the_page_reloads_for_a_result_though_other_jobs_still_run(admin, patient):
    trends, train, _ = (kind.enqueue(patient) for kind in (TRENDS, TRAIN, TRAIN))
    polled = re.search('id="jobs" hx-get="(.+?)"', admin.get(patient.get_absolute_url()).text)[1]
    Job.objects.filter(pk=trends.pk).update(state="done")
    assert "HX-Refresh" not in admin.get(polled).headers
    Job.objects.filter(pk=train.pk).update(state="done")
    assert admin.get(polled).headers["HX-Refresh"] == "true"


def test_only_judged_alarms_raise_the_false_alarm_drift(admin, clinician, patient):
    recording = add_recording(admin, patient, datetime(2024, 5, 6, 10), 3600)
    onsets_s = range(100, 1600, 300)
    model = add_model(patient, {recording: dict.fromkeys(onsets_s, 0.9)})
    assert b"More false alarms" not in clinician.get(tab(patient, "drift")).content
    for onset_s in onsets_s:
        reject(clinician, model, recording, onset_s)
    page = clinician.get(tab(patient, "drift")).content
    assert b"5 in 1 h of new monitored EEG, against 1 in 10 h" in page
    assert drift.excess_p_value(2, 1, 0, 9) == pytest.approx(0.1**2)


def test_the_preview_says_what_comes_and_goes_and_stores_nothing(ward, clinician):
    path, stored = f"models/{ward.pk}/preview/", list(Alarm.objects.values())
    lower, higher = get(clinician, path, point=0.2), get(clinician, path, point=0.7)
    assert [(a["onset_s"], a["outcome"]) for a in lower["come"]] == [(2000, "false")]
    assert [(a["clock"], a["outcome"]) for a in higher["go"]] == [
        ("2024-05-06T23:08:20", "seizure")
    ]
    assert not lower["go"] and not higher["come"]
    assert (higher["in_use"]["caught"], higher["chosen"]["caught"]) == (2, 1)
    assert list(Alarm.objects.values()) == stored
    for point in ("0", "2", "nan"):
        assert clinician.get(f"/api/v1/{path}?point={point}").status_code == 400


@pytest.mark.parametrize("name", ["detect", "channel-svm"])
def test_a_replay_gives_what_the_model_itself_raises(simulated, clinician, monkeypatch, name):
    times = {"preictal_min": 8, "occurrence_min": 8, "postictal_min": 3, "margin_min": 0}
    method = get_method(name, {} if name == "detect" else times | {"operating_point": 0.02})
    monkeypatch.setattr(trained_models, "_evaluate", lambda *arguments: None)
    model = trained_models.train(simulated, method, load(simulated, spec_for(simulated, method)))
    TrainedModel.objects.update(active=True)
    offline.score(model)
    replay, fitted = Replay(History(simulated), model), trained_models.load_model(model)
    replayed = replay.at(0.1)
    model.description = fitted.at(0.1).to_json()
    offline.score(model)
    raised = list(Alarm.objects.standing().values_list("recording", "onset_s"))
    assert raised and [(alarm.recording, alarm.onset_s) for alarm in replayed] == raised
    found = get(clinician, f"patients/{simulated.pk}/course/")
    assert not found["notices"]
    assert bool(found["days"][0]["time_in_warning"]) == (name != "detect")


@pytest.mark.parametrize(
    ("gains", "said"),
    [([1, 1, 1, 1], None), ([10] * 4, "times larger"), ([1, 0, 1, 1], "is flat")],
)
def test_the_signal_drift_tells_a_fault_from_sleep(admin, patient, gains, said):
    depth = course.sleep_depth(np.arange(0, 86_000, 60.0))
    awake_s, asleep_s, names = 0, 60 * int(depth.argmax()), SIMULATION.electrodes
    assert depth[0] == 0 and depth.max() > 0.8
    for at_s, gain in ((awake_s, 1), (asleep_s, np.array(gains)[:, None])):
        start = datetime(2024, 5, 6) + timedelta(seconds=at_s)
        signals = np.clip(SIMULATION.render(at_s, 320) * gain, -999, 999)
        imported(admin, patient, {"a.edf": edf(320, names, start=start, signals=signals)})
    mark(patient.recordings.first(), Kind.REVIEWED, 0, 320)
    add_model(patient, {}, [f"{names[0]}-{names[1]}", f"{names[2]}-{names[3]}"])
    notices = get(admin, f"patients/{patient.pk}/course/")["notices"]
    assert [said in notice["text"] for notice in notices] == ([True] if said else [])


def test_the_report_names_readers_and_no_file_and_keeps_to_the_team(ward, admin, outsider):
    base = f"patients/{ward.patient_id}"
    report = get(admin, f"{base}/report/")
    assert [s["marked_by"] for s in report["seizures"]] == [
        ["Seizure list"],
        ["Marked by clinician"],
    ]
    assert [(r["name"], r["reviewed_hours"], r["rejected"]) for r in report["reviewers"]] == [
        ("Seizure list", 1, 0),
        ("clinician", 1, 1),
    ]
    page = admin.get(f"/{base}/report/").content.decode()
    assert "2 confirmed seizures in 3 h" in page and "Caught 2 of 2" in page
    assert "secret" not in page + str(report) and "simulated" not in page
    api = [
        f"/api/v1/{p}/" for p in (f"{base}/report", f"{base}/course", f"models/{ward.pk}/preview")
    ]
    for address in (f"/{base}/report/", report["seizures"][0]["trace"], *api):
        assert (admin.get(address).status_code, outsider.get(address).status_code) == (200, 404)


def test_a_picture_is_negative_up_with_text_as_text_and_nothing_unrecorded(admin, patient):
    signals = np.random.default_rng(0).normal(0, 1, (2, 256 * 30))
    signals[1] *= 3
    signals[1, 256 * 3 : 256 * 3 + 8] = -200
    imported(admin, patient, {"a.edf": edf(labels=("X1", "<b>"), signals=signals)})
    svg = trace_svg(patient.recordings.get(), -5, most_channels=1)
    assert "&lt;" in svg and "X1" not in svg
    line = svg.split('class="midline" d="M')[1].split('"')[0]
    x, y = np.array([point.split(",") for point in line.split()], dtype=float).T
    seconds = (x - 68) / 83.2 - 5
    assert (seconds[0], seconds[y.argmin()]) == pytest.approx((0, 3), abs=0.05)


def test_a_picture_parts_its_chains_and_tells_the_time(admin, patient):
    imported(admin, patient, {"a.edf": edf(labels=("Fp1", "F7", "T7", "Fp2", "F8"))})
    recording = patient.recordings.get()
    recording.start = datetime(2024, 5, 6, 10, 0, 0, 250_000, tzinfo=UTC)
    recording.patient.time_zone = "Asia/Tokyo"

    def texts():
        found = re.findall(r'<text x="(.+?)" y="(.+?)".*?>(.+?)<', trace_svg(recording, 5))
        return {text: (float(x), float(y)) for x, y, text in found}

    shown = texts()
    first, second, third = (shown[name][1] for name in ("Fp1-F7", "F7-T7", "Fp2-F8"))
    assert (third - second) / (second - first) == pytest.approx(1.45, abs=0.01)
    assert shown["19:00:06"][0] == pytest.approx(68 + 0.75 * 83.2, abs=0.1)
    assert any(text.startswith("Longitudinal bipolar, without P7, O1, T8") for text in shown)
    recording.start = None
    assert texts()["0:00:06"][0] == pytest.approx(68 + 83.2, abs=0.1)


def test_the_list_of_patients_takes_the_same_queries_for_many(ward, admin, team):
    def queries():
        admin.get("/patients/")  # a first look is written to the audit trail
        with CaptureQueriesContext(connection) as captured:
            assert b"Caught 2 of 2" in admin.get("/patients/").content
        return len(captured)

    few = queries()
    for number in range(20):
        other = Patient.objects.create(code=f"q{number}")
        other.teams.add(team)
        add_model(other, {})
    assert queries() == few
