"""A predictor asks whether and when a seizure followed, and may start from other patients."""

import numpy as np
import pytest

from analysis import spans
from analysis.simulation import SimulatedPatient
from labeling.models import Window
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.features import patient_data
from seizureweb.modeling.models import Alarm, Evaluation
from seizureweb.modeling.training import trained_models
from seizureweb.recordings.annotations import annotate, supersede
from seizureweb.recordings.importing.simulated import add_simulation
from seizureweb.recordings.models import Annotation, Patient
from tests.web.helpers import get, post, rows
from tests.web.labeling_helpers import answer, labeled, leased, start
from tests.web.snapshots import made_once

TIMES = {
    "preictal_min": 10,
    "occurrence_min": 10,
    "postictal_min": 5,
    "margin_min": 5,
    "mean_min": 5,
}
FILE_S = 2700


@pytest.fixture
def unread(team, data_dir):
    """Three hours in four files, which nobody has annotated. A source patient has the same."""

    def make():
        for code, unannotated in (("source", 0), ("sim", 4)):
            patient = Patient.objects.create(code=code, simulated=True)
            stay = SimulatedPatient(3, 2, channels=2, seed=1 + unannotated)
            add_simulation(patient, stay, file_hours=FILE_S / 3600, unannotated_files=unannotated)

    patient = made_once("unread", make, data_dir)
    patient.teams.add(team)
    return patient


@pytest.fixture
def campaign(unread, admin):
    return start(admin, unread, "predict", settings=TIMES, from_others=True)


def on_stay(recording_id, at_s):
    first = Patient.objects.get(code="sim").recordings.first()
    return FILE_S * (recording_id - first.pk) + at_s


def by_hour(expert):
    return sorted(rows(expert, "windows/"), key=lambda w: on_stay(w["recording"], w["onset_s"]))


def follows(expert, window, at_s, **more):
    seizure_s = at_s - on_stay(window["recording"], 0)
    return answer(expert, window, "preictal", seizure_s=seizure_s, whole_hour=True, **more)


def time_of(campaign, value):
    """The stay's seconds of one class, as training sees them."""
    method = campaign.chosen_method
    timeline = patient_data.load(
        campaign.patient, patient_data.spec_for(campaign.patient, method)
    ).timeline
    own = np.flatnonzero(method.labels(timeline).classes == value)
    return spans.shift(
        spans.of_windows(timeline.start_s[own], timeline.end_s[own]), -timeline.offsets_s[0]
    )


def test_one_answer_labels_an_hour_across_files_and_can_be_taken_back(campaign, expert):
    first, second, third = by_hour(expert)
    at_s = on_stay(second["recording"], second["onset_s"])
    shown = get(expert, f"windows/{second['id']}/following/")
    assert spans.shift([shown["span_s"]], at_s) == [(3600 - 300, 7200 + 1200)]
    assert spans.shift(shown["interictal_if_none_s"], at_s) == [(3600, 7200)]
    assert sum(len(part["time_s"]) for part in shown["recordings"]) == 5100 / shown["step_s"]

    answer(expert, second, "interictal", whole_hour=True)
    assert time_of(campaign, 0) == [(3600, 7200)] and len(labeled()) == 2
    answer(expert, third, "interictal", whole_hour=True)
    assert time_of(campaign, 0) == [(3600, 10_800 - 900)]  # nothing shows what followed the end
    for window in (second, third):
        answer(expert, window, "")
    answer(expert, first, "interictal")  # as a program written before hours were labeled
    assert labeled() == [("interictal", first["onset_s"], first["offset_s"])]


def test_an_onset_labels_its_preictal_time_until_a_clinician_rejects_it(
    campaign, expert, clinician
):
    first = by_hour(expert)[0]
    too_late = {"answer": "preictal", "seizure_s": 9000}
    assert "must begin in" in post(expert, f"windows/{first['id']}/labels/", too_late).text
    follows(expert, first, 3200)
    assert (time_of(campaign, 0), time_of(campaign, 1)) == ([(0, 2000)], [(2300, 2900)])
    finding = Alarm.objects.get(model=None)
    assert on_stay(finding.recording_id, finding.onset_s) == 3200
    post(clinician, f"alarms/{finding.pk}/verdicts/", {"decision": "rejected"})
    assert not time_of(campaign, 1)


def test_a_found_seizure_that_is_confirmed_is_listed_and_starts_a_detector(
    campaign, expert, clinician
):
    follows(expert, by_hour(expert)[0], 2600)
    assert campaign.patient.campaigns.count() == 1
    post(
        clinician, f"alarms/{Alarm.objects.get(model=None).pk}/verdicts/", {"decision": "confirmed"}
    )
    assert campaign.patient.campaigns.first().purpose == "detection"
    page = clinician.get(f"/patients/{campaign.patient_id}/recordings/").text
    assert "0:43:20" in page and "Interictal" not in page


def test_a_seizure_found_for_one_hour_answers_the_next_question_too(campaign, expert):
    first, second, _ = by_hour(expert)
    Window.objects.filter(pk=second["id"]).update(
        recording=campaign.patient.recordings.all()[1], onset_s=1000, offset_s=1020
    )
    follows(expert, first, 4400)
    assert second["id"] not in [window["id"] for window in leased(expert, campaign)]
    shown = get(expert, f"windows/{second['id']}/following/")
    assert [s for part in shown["recordings"] for s in part["seizures"]] == [[700, 710]]


@pytest.mark.parametrize(("apart_s", "state"), [(30, "settled"), (600, "disputed")])
def test_raters_agree_only_on_the_same_seizure(campaign, expert, colleague, apart_s, state):
    campaign.patient.campaigns.update(raters=2)
    follows(expert, window := by_hour(expert)[0], 3200 + apart_s)
    assert follows(colleague, window, 3200)["state"] == state
    if state == "disputed":
        answer(expert, window, "preictal", adjudicates=True)
    assert [span for kind, *span in labeled() if kind == "seizure"] == [[500, 510]]


def test_a_start_from_others_is_marked_becomes_personal_and_cannot_warn_yet(
    campaign, admin, expert
):
    general = campaign.rounds.get().model
    assert not general.personalized and [p.code for p in general.source_patients.all()] == [
        "source"
    ]
    for page in (campaign.get_absolute_url(), general.get_absolute_url()):
        assert "Not personalized" in admin.get(page).text

    first, *others = by_hour(expert)
    follows(expert, first, 3200, seconds=240)
    for window in others:
        answer(expert, window, "unsure")
    run_waiting()
    own = campaign.rounds.last().model
    # 100 interictal windows and 30 preictal, whose harmonic mean is 46.
    assert own.personalized and "make up 32% of its score" in admin.get(own.get_absolute_url()).text
    point = get(admin, f"campaigns/{campaign.pk}/progress/")["rounds"][-1]
    assert (point["labels"], point["windows"], point["minutes"]) == (1, 130, 4)
    for model in (general, own):
        reply = post(admin, f"models/{model.pk}/activate/", {"confirm": True})
        assert reply.status_code == 400 and "until it beats chance" in reply.text


def test_it_warns_once_it_beats_chance_and_goes_when_its_source_is_erased(
    unread, admin, monkeypatch
):
    for recording in unread.recordings.all():
        annotate(recording, "reviewed", (0, FILE_S), "reader", None)
    for recording in unread.recordings.all()[::2]:
        annotate(recording, "seizure", (2000, 2060), "list", None)
    tested, evaluate = [], trained_models.evaluate
    monkeypatch.setattr(
        trained_models,
        "evaluate",
        lambda method, *a, **k: tested.append(method) or evaluate(method, *a, **k),
    )
    campaign = start(admin, unread, "predict", settings=TIMES, from_others=True)
    model = campaign.rounds.get().model
    assert tested[-1].classifier(trained_models.load_model(model).spec.layout, 0).prior

    model.evaluation.figures["p_value"] = 0.01
    model.evaluation.save()
    assert post(admin, f"models/{model.pk}/activate/").status_code == 200
    run_waiting()
    source = Patient.objects.get(code="source")
    admin.post(f"/patients/{source.pk}/erase/", {"code": "source"})
    run_waiting()
    assert not unread.trained_models.filter(purpose="prediction")
    assert not Evaluation.objects.filter(method="predict")
    assert "went with an erased patient" in admin.get(campaign.get_absolute_url()).text


def test_a_start_from_others_needs_a_predictor_and_others(unread, admin):
    asked = {"patient": unread.pk, "from_others": True}
    assert "Only a predictor" in post(admin, "campaigns/", asked | {"method": "detect"}).text
    for recording in Patient.objects.get(code="source").recordings.all():
        supersede(recording, Annotation.objects.filter(recording=recording))
    assert "No other patient" in post(admin, "campaigns/", asked | {"method": "predict"}).text
    assert not unread.campaigns.exists()


def test_a_predictor_with_one_seizure_and_nothing_read_asks_until_it_can_learn(
    unread, admin, expert
):
    annotate(unread.recordings.first(), "seizure", (2000, 2060), "list", None)
    campaign = start(admin, unread, "predict", settings=TIMES)
    assert campaign.rounds.get().model is None
    for _ in range(3):
        while windows := leased(expert, campaign):
            answer(expert, windows[0], "interictal", whole_hour=True)
        run_waiting()
    campaign.refresh_from_db()
    assert (campaign.stop, campaign.windows.count()) == ("exhausted", 3)
    assert campaign.rounds.last().model.personalized
    assert time_of(campaign, 0) == [(0, 800), (2360, 9900)]
