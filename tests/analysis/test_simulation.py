from datetime import timedelta

import numpy as np
import pytest
from scipy.signal import welch

from analysis.errors import InputError
from analysis.io import open_recording
from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from benchmarks import simulated

AWAKE_S, ASLEEP_S = 600, 53_100


def power(patient, electrode, onset_s, low_hz, high_hz, duration_s=120):
    signal = patient.render(int(onset_s), duration_s)[patient.electrodes.index(electrode)]
    hz, density = welch(signal, 256, nperseg=512, average="median")
    return density[(hz >= low_hz) & (hz < high_hz)].mean()


def test_the_seed_decides_everything():
    first, again, other = (SimulatedPatient(2, 2, 4, seed) for seed in (1, 1, 2))
    assert first.seizures == again.seizures != other.seizures
    np.testing.assert_array_equal(first.render(100, 20), again.render(100, 20))
    assert not np.allclose(first.render(100, 20), other.render(100, 20))


def test_any_stretch_renders_the_same_alone():
    patient = SimulatedPatient(1, 1, 8)
    onset_s = int(patient.seizures[0][0]) - 100
    pieces = [patient.render(at_s, 7) for at_s in range(onset_s, onset_s + 210, 7)]
    np.testing.assert_allclose(np.hstack(pieces), patient.render(onset_s, 210), atol=1e-3)


def test_no_preictal_changes_only_the_time_before_seizures():
    on, off = (SimulatedPatient(8, 1, 6, preictal=flag) for flag in (True, False))
    assert on.seizures == off.seizures
    onset_s = int(on.seizures[0][0])
    # A background frame reaches up to 16 s past the moment that sets its level.
    for at_s in (onset_s - 5400 - 136, onset_s + 16):
        np.testing.assert_array_equal(on.render(at_s, 120), off.render(at_s, 120))
    changed, plain = on.render(onset_s - 1200, 120), off.render(onset_s - 1200, 120)
    assert 0.03 < (changed - plain).std() / plain.std() < 0.25


def test_the_background_has_the_rhythms_of_waking_and_sleep():
    patient = SimulatedPatient(24, 0)
    assert power(patient, "O1", AWAKE_S, 8, 12) > 3 * power(patient, "Fz", AWAKE_S, 8, 12)
    assert power(patient, "O1", AWAKE_S, 8, 12) > 3 * power(patient, "O1", ASLEEP_S, 8, 12)
    assert power(patient, "Fz", ASLEEP_S, 1, 3) > 3 * power(patient, "Fz", AWAKE_S, 1, 3)
    assert power(patient, "Cz", AWAKE_S, 1, 4) > 30 * power(patient, "Cz", AWAKE_S, 30, 45)


@pytest.mark.parametrize("seed", range(5))
def test_the_most_seizures_that_fit_stay_apart_and_inside(seed):
    edges_s = np.ravel(SimulatedPatient(1, 12, 1, seed).seizures)
    assert len(edges_s) == 24
    assert np.all(np.diff([0, *edges_s, 3600]) > 0)


def test_files_follow_each_other_and_hold_whole_seizures(tmp_path):
    patient = SimulatedPatient(0.25, 2, 3)
    files = patient.write(tmp_path, file_hours=20 / 3600)
    recordings = [open_recording(file.path) for file in files]
    at_s, seizures = 0, []
    for file, recording in zip(files, recordings, strict=True):
        assert recording.start == recordings[0].start + timedelta(seconds=at_s)
        stored = recording.read([0, 1, 2], 0, 0, 256)
        np.testing.assert_allclose(stored, patient.render(int(at_s), 1), atol=0.05)
        seizures += [(at_s + onset_s, at_s + offset_s) for onset_s, offset_s in file.seizures]
        at_s += recording.duration_s
    assert (at_s, seizures) == (900, patient.seizures)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 0), "one minute"),
        ((1, 13), "do not fit"),
        ((1, 1, 33), "channels"),
        ((1, -1), "negative"),
    ],
)
def test_an_impossible_patient_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        SimulatedPatient(*arguments)


@pytest.mark.parametrize("preictal", [True, False])
def test_advisory_svm_beats_chance_only_with_the_preictal_change(preictal):
    patient = SimulatedPatient(hours=24, seizures=6, channels=8, seed=0, preictal=preictal)
    figures = simulated.evaluate(patient, get_method("advisory-svm"))
    assert (figures["p_value"] < 0.05) == preictal
