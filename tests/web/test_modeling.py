from dataclasses import asdict

import pytest

from analysis import spans
from analysis.methods import get_method
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.features import feature_files
from seizureweb.modeling.models import Alarm, TrainedModel, WindowSet
from seizureweb.modeling.scoring import offline
from seizureweb.recordings.models import Annotation
from tests.web.helpers import edf, get, imported, post, rows, tab


def train(admin, patient, **settings):
    body = {"patient": patient.pk, "method": "detect", "settings": settings, "activate": True}
    assert post(admin, "models/", body).status_code == 202
    run_waiting()
    return patient.trained_models.get(active=True)


def test_the_page_gives_held_out_figures_and_calls_them_simulated(monitored, admin):
    figures = rows(admin, "models/")[0]["evaluation"]["figures"]
    assert figures["tested_hours"] == pytest.approx(2 * 5 / 6, abs=0.03)
    page = admin.get(tab(monitored, "models")).text
    assert f"{figures['fp_per_hour']:.2f} false alarms an hour over 1.5 h (simulated)." in page
    assert not Job.objects.exclude(state="done").exists()


def test_every_known_seizure_has_an_alarm_and_a_peak_in_the_plot(monitored, admin):
    overview = get(admin, f"patients/{monitored.pk}/overview/")
    traces = {trace["recording"]: trace for trace in overview["models"][0]["traces"]}
    for seizure in Annotation.objects.filter(kind="seizure"):
        span = (seizure.onset_s, seizure.offset_s)
        assert spans.overlaps(span, [alarm.span for alarm in seizure.recording.alarms.all()])
        trace = traces[seizure.recording_id]
        points = zip(trace["time_s"], trace["level"], strict=True)
        assert max(level for at, level in points if span[0] <= at <= span[1]) > 0.5


def test_scoring_again_changes_nothing_and_reuses_the_features(monitored, monkeypatch):
    before = list(Alarm.objects.values())
    monkeypatch.setattr(feature_files, "iter_features", None)
    offline.score(monitored.trained_models.get(active=True), afresh=True)
    offline.raise_candidates(monitored.trained_models.get(personalized=False), afresh=True)
    assert list(Alarm.objects.values()) == before
    assert WindowSet.objects.count() == 2 * 3


def test_a_new_model_replaces_only_unreviewed_alarms(monitored, admin):
    first = monitored.trained_models.get(active=True)
    judged, *others = first.alarms.order_by("-peak")
    post(admin, f"alarms/{judged.pk}/verdicts/", {"decision": "confirmed"})
    second = train(admin, monitored, minimum_s=8)
    states = dict(first.alarms.values_list("pk", "state"))
    assert states == {judged.pk: "confirmed", **{alarm.pk: "withdrawn" for alarm in others}}
    new = second.alarms.filter(recording=judged.recording)
    assert second.alarms.exists() and not spans.overlaps(judged.span, [alarm.span for alarm in new])

    admin.post(f"/models/{first.pk}/activate/")
    run_waiting()
    waiting = Alarm.objects.filter(state="unreviewed", model__personalized=True)
    assert sorted(alarm.span for alarm in waiting) == sorted(alarm.span for alarm in others)


def test_a_new_recording_is_scored_or_refused_by_name(monitored, admin):
    files = {"fits.edf": edf(labels=("F7", "T7", "F8", "T8")), "odd.edf": edf(labels=("P3", "O1"))}
    imported(admin, monitored, files)
    traces = monitored.trained_models.get(active=True).traces
    assert traces.get(recording__name="fits.edf").path
    assert (
        "Not scored. The recording lacks F7-T7, F8-T8."
        in admin.get(tab(monitored, "recordings")).text
    )


def test_training_with_no_seizure_says_so_and_stores_nothing(admin, patient):
    imported(admin, patient, {"a.edf": edf()})
    jobs = Job.objects.count()
    response = post(admin, "models/", {"patient": patient.pk, "method": "detect"})
    assert (response.status_code, response.json()["detail"][:20]) == (400, "No seizure is marked")
    form = asdict(get_method("detect"))
    assert "No seizure is marked" in admin.post(f"/patients/{patient.pk}/train/", form).text
    assert Job.objects.count() == jobs and not TrainedModel.objects.filter(personalized=True)


def test_one_seizure_trains_a_model_that_is_marked_not_validated(admin, patient):
    files = {"a.edf": edf(60), "list.csv": b"file,onset,offset\na.edf,20,35\n"}
    imported(admin, patient, files, train=True)
    model = patient.trained_models.get(active=True)
    assert model.evaluation is None and "second seizure" in model.not_validated
    assert "Not validated" in admin.get(tab(patient, "models")).text


def test_a_training_job_that_runs_twice_keeps_one_model(monitored):
    Job.objects.filter(kind="train").update(state="queued")
    run_waiting()
    assert monitored.trained_models.filter(personalized=True).count() == 1


@pytest.mark.parametrize("bad", [{"svm_c": -1}, {"svm_c": "high"}, {"colour": 1}])
def test_bad_settings_are_refused_at_once(admin, patient, bad):
    imported(admin, patient, {"a.edf": edf(), "list.csv": b"file,onset,offset\na.edf,5,9\n"})
    body = {"patient": patient.pk, "method": "detect", "settings": bad}
    assert next(iter(bad)) in post(admin, "evaluations/", body).json()["detail"]
