"""What can be computed again is, whoever meets it damaged."""

import numpy as np
import pytest

from analysis.features import extract_features
from analysis.methods import get_method
from labeling import campaigns
from seizureweb.jobs.models import Job, JobState
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling import actions
from seizureweb.modeling.features import feature_files
from seizureweb.modeling.models import Alarm
from seizureweb.modeling.scoring import traces
from seizureweb.modeling.training.trained_models import load_model
from seizureweb.recordings.viewer import trend_files
from seizureweb.storage import data_folder
from seizureweb.upkeep import verifying
from tests.web.bursts import DETECTOR, SPEC, Stay
from tests.web.helpers import get
from tests.web.small_patients import send_live, small_patient, with_detector

HARMS = {
    "truncated": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "corrupt": lambda content: content[:200] + b"\x7f" * 400 + content[600:],
    "missing": None,
}
_SLOWER = [pytest.param(harm, marks=pytest.mark.exhaustive) for harm in list(HARMS)[1:]]
every_harm = pytest.mark.parametrize("harm", ["truncated", *_SLOWER])


def spoil(pattern, harm):
    paths = [path for path in data_folder.locate("patients").glob(pattern) if path.is_file()]
    assert paths
    for path in paths:
        path.write_bytes(HARMS[harm](path.read_bytes())) if HARMS[harm] else path.unlink()


def assert_all_is_well():
    assert not Job.objects.exclude(state=JobState.DONE).values_list("kind", "outcome")
    assert verifying.verify().findings == []


@pytest.fixture(autouse=True)
def no_pause(monkeypatch):
    monkeypatch.setattr(verifying, "SECOND_LOOK_S", 0)


@every_harm
def test_an_upload_gets_its_alarms_whatever_befell_older_features_and_scores(patient, harm):
    stay = Stay(patient, [(50, 70), (95, 110)], [DETECTOR])
    stay.add(0)
    spoil("*/features/*", harm)
    spoil("*/scores/*", harm)
    stay.add(60)
    assert len(stay.spans()) == 2
    assert_all_is_well()
    stay.assert_as_afresh()


@every_harm
def test_features_on_demand_and_in_chunks(patient, harm, monkeypatch):
    recording = Stay(patient, [], [DETECTOR]).add(0)
    expected, rows = extract_features(recording.eeg, SPEC), np.arange(59)
    opened = feature_files.on_demand(recording, SPEC)
    np.testing.assert_allclose(opened[rows], expected, atol=1e-5)
    spoil(f"*/features/*{SPEC.key}*", harm)
    np.testing.assert_allclose(opened[rows], expected, atol=1e-5)
    spoil("*/recordings/*/features/*/*", harm)
    np.testing.assert_allclose(opened[rows], expected, atol=1e-5)

    monkeypatch.setattr(feature_files, "CHUNK_S", 30)
    assert feature_files.missing_chunks(recording, SPEC) == [0, 1]
    for number in (0, 1):
        feature_files.extract_chunk(recording, SPEC, number)
    spoil("*/features/*s-0", harm)
    np.testing.assert_allclose(feature_files.features_of(recording, SPEC), expected, atol=1e-5)
    assert_all_is_well()


@every_harm
def test_a_page_has_scores_and_trends_computed_again(admin, patient, harm):
    recording = Stay(patient, [(20, 40)], []).add(0)
    path = recording.traces.get().path
    scores, trends = traces.read(path), trend_files.read(recording, 4).table
    spoil("*/scores/*", harm)
    spoil("*/recordings/*/trends-0-4", harm)
    for _ in range(2):
        assert admin.get(patient.get_absolute_url()).context["damage"]
    assert Job.objects.unfinished().count() == 1
    get(admin, f"recordings/{recording.pk}/stay/trends/", first_s=0, last_s=60)
    run_waiting()
    assert not admin.get(patient.get_absolute_url()).context["damage"]
    np.testing.assert_array_equal(traces.read(path), scores)
    assert trend_files.read(recording, 4).table.tobytes() == trends.tobytes()
    assert_all_is_well()


def test_a_page_does_not_repeat_scoring_that_failed(admin, patient):
    Stay(patient, [], [DETECTOR]).add(0)
    for pattern in ("*/scores/*", "*/features/*", "*/recordings/*/original-0"):
        spoil(pattern, "missing")
    admin.get(patient.get_absolute_url())
    run_waiting()
    assert Job.objects.filter(state=JobState.FAILED).exists()
    admin.get(patient.get_absolute_url())
    assert not Job.objects.unfinished().exists()


@pytest.mark.exhaustive
@every_harm
def test_training_evaluation_rounds_and_explanations(admin, harm):
    def after_harm(act):
        spoil(f"*/features/*{load_model(first).spec.key}*", harm)
        act()
        run_waiting()
        assert_all_is_well()

    patient, method = with_detector(admin, small_patient(admin, "p")), get_method("detect")
    first = patient.trained_models.get(active=True)
    after_harm(lambda: actions.queue_training(patient, method))
    again = patient.trained_models.first()
    assert again != first and again.description == first.description
    after_harm(lambda: actions.queue_evaluation(patient, method))
    assert patient.evaluations.get(model=None).figures == first.evaluation.figures

    campaign = patient.campaigns.get()
    asked = list(campaign.windows.values_list("recording", "onset_s"))
    campaign.windows.delete()
    campaign.rounds.all().delete()
    after_harm(lambda: campaigns.advance(campaign))
    assert list(campaign.windows.values_list("recording", "onset_s")) == asked != []

    why = f"alarms/{first.alarms.first().pk}/why/"
    explained = get(admin, why)
    after_harm(lambda: get(admin, why))
    assert get(admin, why) == explained and explained["channels"]


@pytest.mark.exhaustive
@every_harm
def test_a_live_seizure_is_announced(admin, harm):
    patient = with_detector(admin, small_patient(admin, "p"))
    spoil("*/features/*", harm)
    send_live(patient, range(2))
    spoil("*/recordings/*/features/*/*", harm)
    spoil("*/scores/*.live", harm)
    recording = send_live(patient, range(2, 5), last=True)
    assert Alarm.objects.filter(recording=recording, live=True, model__active=True).exists()
    run_waiting()
    assert traces.read(recording.traces.get(model__active=True).path).shape[1] > 290
