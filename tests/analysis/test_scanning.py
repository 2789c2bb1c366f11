import tracemalloc
from dataclasses import astuple, replace

import numpy as np
import pytest

from analysis import scanning
from analysis.errors import InputError
from analysis.first_day import shipped_model
from analysis.io import Channel, Recording, Segment
from analysis.patient import Annotated, Patient
from analysis.scanning import scan_recording
from analysis.simulation import SimulatedPatient
from analysis.timeline import Marks
from tests.analysis.builders import recording

SCALP = ("C3", "Cz", "O2")


def noise(labels=SCALP, seconds=60, rate_hz=128, segments=None):
    signals = np.random.default_rng(0).normal(0, 30, (len(labels), int(seconds * rate_hz)))
    return recording(dict(zip(labels, signals, strict=True)), float(rate_hz), segments)


@pytest.fixture(scope="module")
def signals():
    stay = SimulatedPatient(hours=1.25, seizures=5, channels=6)
    return dict(zip(stay.electrodes, stay.render(0, stay.duration_s), strict=True))


@pytest.mark.parametrize("seed", range(6))
def test_the_alarms_are_those_of_scoring_the_patient_whole(seed, signals, monkeypatch):
    rng = np.random.default_rng(seed)
    cuts_s = np.sort(rng.choice(4500 * 4, 3 * seed, replace=False)) / 4
    lengths_s = np.diff([0, *cuts_s, 4500])
    gaps_s = np.cumsum([0, *rng.choice([0.25, 3, 700], len(cuts_s))])
    onsets_s = np.append(0, cuts_s) + gaps_s
    eeg = recording(signals, segments=list(zip(onsets_s, lengths_s, strict=True)))
    patient = Patient("simulated", [Annotated("only", eeg, Marks())])
    model = shipped_model(patient)
    timeline = patient.timeline(model.spec)
    # Whatever the weights, there are alarms, and some of them reach across a batch of rows.
    model = model.at(np.quantile(model.score(timeline).scores, 0.9 - 0.15 * seed))
    monkeypatch.setattr(scanning, "shipped_model", lambda patient: model)
    if seed % 2:
        monkeypatch.setattr(scanning, "_ROWS_AT_ONCE", int(rng.integers(5, 100)))

    expected = np.array([astuple(alarm) for alarm in model.score(timeline).alarms(model.rule)])
    expected[:, :3] -= timeline.offsets_s[0]
    shares = []
    found = scan_recording(eeg, shares.append).alarms
    assert np.array([astuple(alarm) for alarm in found]) == pytest.approx(expected, abs=1e-9)
    assert shares == sorted(shares) and shares[-1] == 1


class Endless:
    def read(self, channel_ids, first, count):
        return 30 * np.random.default_rng(first).standard_normal((len(channel_ids), count), "f4")


def peak_bytes(hours, channels, rate_hz):
    samples = int(hours * 3600 * rate_hz)
    described = tuple(Channel(i, f"E{i}", rate_hz, samples) for i in range(channels))
    tracemalloc.start()
    try:
        scan_recording(Recording("test", Endless(), described, (Segment(0.0, hours * 3600),)))
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_length_or_with_a_low_rate(monkeypatch):
    # So that both lengths are past the most that quality is measured on.
    monkeypatch.setattr("analysis.signal.quality._MAX_VALUES", 100_000)
    short, long = (peak_bytes(hours, channels=16, rate_hz=4.0) for hours in (3, 12))
    assert long < short + 1e6  # the further features alone would take 2 MB
    assert long < 100e6


@pytest.mark.parametrize(
    ("eeg", "sentence"),
    [
        (noise(seconds=1), "The recording is too short to raise an alarm"),
        (noise(seconds=6, segments=[(0, 3), (10, 3)]), "Every segment is too short"),
        (noise(segments=[(0, 57), (60, 3)]), "In 1 of 2 segments, the signal is too short"),
        (noise(segments=[(0, 30), (42.5, 30)]), "gaps, which last 12.5 s in all"),
        (noise(rate_hz=50), "50 Hz is too low"),
        (noise(("F7", "T7", "F8", "T8")), "only F7-T7 and F8-T8 to go by"),
        (noise(("C3", "LA1", "LA2")), "Not named as scalp positions: LA1, LA2."),
        (noise().warned("The reader says so."), "The reader says so."),
        (recording(dict.fromkeys(SCALP, np.zeros(2560))), "Every channel is flat throughout"),
        (recording(dict.fromkeys(SCALP, np.zeros(2560))), "Flat or missing signal in 100%"),
    ],
)
def test_it_says_what_could_not_be_seen(eeg, sentence):
    assert sentence in " ".join(scan_recording(eeg).warnings)


def test_ordinary_eeg_gets_no_warning():
    assert scan_recording(noise()).warnings == []


def test_a_dropout_too_brief_for_the_quality_warning_is_reported():
    eeg = noise(seconds=3600, rate_hz=64)
    for signal in eeg.source.signals:
        signal[64 * 3000 : 64 * 3100] = 0
    (warning,) = scan_recording(eeg).warnings
    assert warning.startswith("Every channel is flat for about")
    assert int(warning.split()[6]) == pytest.approx(100, abs=10)


def test_what_is_no_eeg_is_refused():
    eeg = noise(("ECG",))
    with pytest.raises(InputError, match="no EEG channel"):
        scan_recording(replace(eeg, channels=(replace(eeg.channels[0], left_out="not EEG"),)))
    with pytest.raises(InputError, match=r"At 0\.1 Hz"):
        scan_recording(noise(rate_hz=0.1))
