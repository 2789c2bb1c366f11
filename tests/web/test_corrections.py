from datetime import UTC, datetime

import numpy as np
import pytest

from analysis.features import FeatureSpec
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.feature_files import features_of
from seizureweb.recordings.models import Recording
from tests.web.helpers import edf, imported, post

LIST = b"file,onset,offset\na.edf,20,35\n"


def correct(admin, recording, **changes):
    response = post(admin, f"recordings/{recording.pk}/corrections/", changes)
    run_waiting()
    return response, Recording.objects.get(pk=recording.pk)


def test_a_start_can_be_set_and_annotations_stay_put(admin, patient):
    imported(admin, patient, {"a.edf": edf(60, start=None), "l.csv": LIST})
    recording = patient.recordings.get()
    assert recording.start is None and "start" in recording.warnings[0]
    _, recording = correct(admin, recording, start="2024-07-01T08:00:00", time_zone="Europe/Oslo")
    assert (recording.start, recording.warnings) == (datetime(2024, 7, 1, 6, tzinfo=UTC), [])
    assert recording.annotations.current().get(kind="seizure").onset_s == 20
    assert recording.corrections.get().changes[0]["before"] == "unknown"


def test_a_unit_changes_signal_quality_features_and_model(admin, patient):
    imported(admin, patient, {"a.edf": edf(60), "l.csv": LIST}, train=True)
    recording, model = patient.recordings.get(), patient.trained_models.get()
    spec = FeatureSpec.from_json(model.description["features"])
    before = np.array(features_of(recording, spec))
    _, after = correct(admin, recording, channels=[{"id": i, "unit": "mV"} for i in range(3)])

    np.testing.assert_allclose(
        after.eeg.read([0], 0, 0, 9), 1000 * recording.eeg.read([0], 0, 0, 9), 1e-5
    )
    np.testing.assert_allclose(features_of(after, spec), before + 6, atol=1e-3)
    assert after.quality["warnings"] and not recording.quality["warnings"]
    assert after.window_sets.count() == 1
    assert [model.active for model in patient.trained_models.all()] == [False, True]


def test_a_renamed_channel_lets_the_model_score_a_refused_recording(monitored, admin):
    imported(admin, monitored, {"odd.edf": edf(labels=("F7", "T7", "F8", "X1"))})
    recording = monitored.recordings.get(name="odd.edf")
    assert recording.traces.get().refusal
    form = {"start": "2024-05-06T10:00", "time_zone": "UTC", "name-3": "T4", "unit-3": "uV"}
    admin.post(f"/recordings/{recording.pk}/correct/", form)
    run_waiting()
    assert recording.traces.get().path and not recording.traces.get().refusal
    assert recording.corrections.get().changes == [
        {"what": "Name of channel 4", "before": "X1", "after": "T4"}
    ]
    assert "from “X1” to “T4”" in admin.get(f"/recordings/{recording.pk}/details/").text


@pytest.mark.parametrize(
    "changes",
    [
        {"start": "2024-07-01T08:00:00Z"},
        {"time_zone": "Mars/Olympus"},
        {"channels": [{"id": 9, "name": "Cz"}]},
        {"channels": [{"id": 0, "unit": "kg"}]},
        {"channels": [{"id": i, "name": "ECG"} for i in range(3)]},
    ],
)
def test_a_bad_correction_changes_nothing(admin, patient, changes):
    imported(admin, patient, {"a.edf": edf()})
    before = Recording.objects.values().get()
    assert correct(admin, patient.recordings.get(), **changes)[0].status_code == 400
    assert Recording.objects.values().get() == before
