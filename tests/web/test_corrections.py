from datetime import UTC, datetime

import numpy as np
import pytest

from analysis.features import FeatureSpec
from labeling.models import Window
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.features.feature_files import features_of
from seizureweb.recordings.annotations import annotate
from seizureweb.recordings.models import Recording
from tests.web.helpers import edf, imported, post, stored_files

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
    recording, model = patient.recordings.get(), patient.trained_models.get(active=True)
    spec = FeatureSpec.from_json(model.description["features"])
    before = np.array(features_of(recording, spec))
    _, after = correct(admin, recording, channels=[{"id": i, "unit": "mV"} for i in range(3)])

    np.testing.assert_allclose(
        after.eeg.read([0], 0, 0, 9), 1000 * recording.eeg.read([0], 0, 0, 9), 1e-5
    )
    powers = ["power" in name for name in spec.names]
    np.testing.assert_allclose(
        features_of(after, spec)[:, powers], before[:, powers] + 6, atol=1e-3
    )
    assert after.quality["warnings"] and not recording.quality["warnings"]
    assert after.window_sets.count() == 2  # its own, and the general detector's
    assert [model.active for model in patient.trained_models.filter(personalized=True)] == [
        False,
        True,
    ]


def test_the_details_tell_a_copy_from_other_channels_that_are_left_out(admin, patient):
    signals = np.random.default_rng(0).normal(0, 20, (2, 256 * 30))[[0, 0, 1]]
    imported(admin, patient, {"a.edf": edf(labels=("Cz", "Cz", "ECG"), signals=signals)})
    page = admin.get(f"/recordings/{patient.recordings.get().pk}/details/").text
    assert page.count("An exact copy of a channel above") == 1
    assert "Left out of analysis: not EEG" in page


def test_a_renamed_channel_lets_the_model_score_with_all_channels(monitored, admin):
    imported(admin, monitored, {"odd.edf": edf(labels=("F7", "T7", "F8", "X1"))})
    recording = monitored.recordings.get(name="odd.edf")
    assert recording.traces.get(model__active=True).missing_channels == ["F8-T8"]
    form = {"start": "2024-05-06T10:00", "time_zone": "UTC", "name-3": "T4", "unit-3": "uV"}
    admin.post(f"/recordings/{recording.pk}/correct/", form)
    run_waiting()
    assert (
        recording.traces.get(model__active=True).path
        and not recording.traces.get(model__active=True).missing_channels
    )
    assert recording.corrections.get().changes == [
        {"what": "Name of channel 4", "before": "X1", "after": "T4"},
        {"what": "Type of channel 4", "before": "other", "after": "scalp"},
    ]
    assert "from “X1” to “T4”" in admin.get(f"/recordings/{recording.pk}/details/").text


@pytest.mark.parametrize(
    "changes",
    [
        {"start": "2024-07-01T08:00:00Z"},
        {"time_zone": "Mars/Olympus"},
        {"rate_hz": 200},
        {"channels": [{"id": 0, "label": "Cz"}]},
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


def seizures(recording):
    return [(a.onset_s, a.offset_s) for a in recording.annotations.current().filter(kind="seizure")]


def test_seizures_listed_by_the_clock_follow_a_corrected_start(admin, patient):
    by_clock = b"file,onset,offset\na.edf,2024-05-06 10:00:20,2024-05-06 10:00:35\n"
    by_seconds = b"file,onset,offset\na.edf,50,55\n"
    imported(admin, patient, {"a.edf": edf(60), "x.csv": by_clock, "y.csv": by_seconds})
    response, recording = correct(admin, patient.recordings.get(), start="2024-05-06T10:00:05")
    assert (seizures(recording), response.json()["warnings"]) == ([(15, 30), (50, 55)], [])
    assert recording.annotations.exclude(superseded_at=None).get().onset_s == 20

    response, recording = correct(admin, recording, start="2024-05-06T11:00:00")
    assert seizures(recording) == [(15, 30), (50, 55)]
    assert "10:00:20 falls outside" in response.json()["warnings"][0]
    assert "10:00:20 falls outside" in admin.get(f"/recordings/{recording.pk}/details/").text

    _, recording = correct(admin, recording, start="2024-05-06T09:59:58", time_zone="Asia/Tokyo")
    assert seizures(recording) == [(22, 37), (50, 55)]


def test_removal_leaves_nothing_of_a_recording(
    monitored, admin, clinician, data_dir, django_capture_on_commit_callbacks
):
    before = stored_files(data_dir)
    imported(admin, monitored, {"a.edf": edf(60, ("F7", "T7", "F8", "T8")), "l.csv": LIST})
    recording = monitored.recordings.get(name="a.edf")
    assert recording.traces.get(model__active=True).path and recording.window_sets.exists()
    assert clinician.delete(f"/api/v1/recordings/{recording.pk}/").status_code == 403
    address = f"/recordings/{recording.pk}/remove/"
    assert clinician.post(address, {"confirm": "on"}).status_code == 403
    assert "Tick the box" in admin.post(address, follow=True).text
    with django_capture_on_commit_callbacks(execute=True):
        admin.post(address, {"confirm": "on"})
    assert monitored.recordings.count() == 3
    assert stored_files(data_dir) == before


@pytest.mark.parametrize("obstacle", ["1 verdict", "1 label", "1 annotation"])
def test_removal_is_refused_where_work_would_be_lost(monitored, admin, obstacle):
    recording = monitored.recordings.last()
    if obstacle == "1 verdict":
        post(admin, f"alarms/{recording.alarms.first().pk}/verdicts/", {"decision": "unsure"})
    elif obstacle == "1 label":
        window = Window.objects.filter(recording=recording).first()
        post(admin, f"windows/{window.pk}/labels/", {"answer": "unsure"})
    else:
        annotate(recording, "seizure", (5, 9), "reader", admin.user)
    response = admin.delete(f"/api/v1/recordings/{recording.pk}/")
    assert response.status_code == 400 and obstacle in response.json()["detail"]
    assert monitored.recordings.count() == 3
