"""What the viewer measures and draws beside the EEG, against signals whose answers are known."""

import csv

import numpy as np
import pytest
import pywt.data
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, signal

from analysis.electrodes import mirrored, region
from analysis.io import open_recording
from analysis.io.clinical_marks import kind_of_mark
from analysis.signal import montages
from analysis.signal.display import DisplayFilters, Placed, read_across, read_page
from analysis.signal.heart import heart_rate_bpm
from analysis.signal.measuring import dominant_hz
from analysis.signal.other_signals import other_signals
from analysis.signal.signature import likeness, signature
from analysis.signal.stay_trend import condensed, trend_table
from analysis.simulation import SimulatedPatient
from tests.needs import DATA
from tests.web.helpers import edf

QUICK = settings(max_examples=40, deadline=None, derandomize=True)


def opened(tmp_path, **signals):
    path, rows = tmp_path / f"{len(list(tmp_path.iterdir()))}.edf", list(signals.values())
    path.write_bytes(edf(len(rows[0]) // 256, list(signals), signals=rows))
    return open_recording(path)


def sine(hz, seconds, peak=50, phase=0):
    return peak * np.sin(2 * np.pi * hz * np.arange(round(256 * seconds)) / 256 + phase)


@pytest.mark.parametrize(("hz", "seconds"), [(50, 60), (10, 0.05), (3, 1 / 3), (0.5, 2), (120, 1)])
def test_a_sine_reads_its_own_frequency_down_to_half_a_wave(hz, seconds):
    assert dominant_hz(sine(hz, seconds) + 300, 256) == pytest.approx(hz, abs=0.02)


@QUICK
@given(st.floats(1, 45), st.floats(0.5, 30), st.floats(0, 6.28))
def test_the_frequency_holds_at_any_phase_and_length(hz, waves, phase):
    assert dominant_hz(sine(hz, max(waves / hz, 0.025), phase=phase), 256) == pytest.approx(
        hz, rel=0.01
    )


def test_in_noise_it_is_the_least_squares_fit_and_a_slope_has_none():
    values = sine(7, 0.5) + np.random.default_rng(0).normal(0, 15, 128)
    (hz, *_), _ = optimize.curve_fit(
        lambda t, f, a, p, c: a * np.sin(2 * np.pi * f * t + p) + c,
        np.arange(128) / 256,
        values,
        (7, 50, 0, 0),
    )
    assert dominant_hz(values, 256) == pytest.approx(hz, abs=0.005)
    assert [dominant_hz(v, 256) for v in (np.arange(50.0), np.ones(50), values[:3])] == [None] * 3


@pytest.mark.parametrize("cut_s", [7, 10, 21])
def test_a_page_across_two_files_is_that_of_the_uncut_one(tmp_path, cut_s):
    x = np.random.default_rng(0).normal(0, 30, 256 * 30) + sine(0.3, 30, 200)
    files = [opened(tmp_path, C3=part) for part in (x, x[: 256 * cut_s], x[256 * cut_s :])]
    whole, first, second = ((f, montages.montage(f.eeg_channels, "recorded")) for f in files)
    (expected,) = read_page(*whole, 5, 10, DisplayFilters())
    (joined,) = read_across([Placed(*first), Placed(*second, cut_s)], 5, 10, DisplayFilters())
    assert joined.values_uv == pytest.approx(expected.values_uv, abs=1e-3)
    (parted,) = read_across(
        [Placed(*first), Placed(*second, cut_s + 2)], cut_s - 1, 4, DisplayFilters()
    )
    assert np.flatnonzero(np.isnan(parted.values_uv)).tolist() == list(range(256, 3 * 256))


@pytest.mark.parametrize("bpm", [35, 72, 130, 190])
@pytest.mark.parametrize("polarity", [1, -1])
def test_the_heart_rate_of_a_real_beat_repeated(bpm, polarity):
    beat = pywt.data.ecg()[440:700].astype(float)
    beat = signal.resample_poly(beat - beat[0], 256, 360)
    ecg = np.zeros(256 * 42)
    for first in np.arange(0, 40 * 256, 256 * 60 / bpm).astype(int):
        ecg[first : first + len(beat)] += beat
    ecg = polarity * ecg + sine(0.3, 42, 150) + np.random.default_rng(0).normal(0, 8, len(ecg))
    assert heart_rate_bpm(ecg, 256, np.arange(6, 34, 4.0)) == pytest.approx([bpm] * 7, rel=0.02)


def test_a_lead_that_is_off_has_no_heart_rate():
    for ecg in (
        np.zeros(256 * 200),
        np.random.default_rng(0).normal(0, 50, 256 * 200),
        sine(50, 200),
    ):
        assert np.isnan(heart_rate_bpm(ecg, 256, np.arange(2, 200, 4.0))).all()


def test_trends_of_a_rhythm_on_the_left(tmp_path):
    noise = np.random.default_rng(0).normal(0, 40, 256 * 40)
    table = trend_table(opened(tmp_path, C3=sine(6, 40, 90), C4=sine(6, 40, 30), T8=noise))
    assert table["most_uv"][:, 0] == pytest.approx([180] * 10, rel=0.01)
    assert table["asymmetry"] == pytest.approx([(90 - 30) / (90 + 30)] * 10, abs=0.005)
    assert table["rhythmicity"][:, 0] == pytest.approx([1] * 10, abs=0.01)
    assert np.isnan(table["most_bpm"]).all()

    recording = opened(tmp_path, C4=noise)
    table = trend_table(recording)
    stored = recording.read([0], 0, 0, 256 * 40)[0]
    _, _, density = signal.spectrogram(stored, 256, "hann", 1024, noverlap=0)
    expected = density[:96].T.reshape(10, 48, 2).sum(axis=2) / 4
    assert table["power_uv2"][:, 1, 1:] == pytest.approx(expected[:, 1:], rel=1e-3)
    assert table["rhythmicity"][:, 1].max() < 0.2
    assert np.isnan(table["most_uv"][:, 0]).all() and np.isnan(table["asymmetry"]).all()


def test_condensing_keeps_a_brief_burst_and_can_be_done_in_steps(tmp_path):
    x = np.random.default_rng(0).normal(0, 5, 256 * 300)
    x[256 * 200 : 256 * 204] += sine(10, 4, 200)
    table = trend_table(opened(tmp_path, C3=x, C4=x[::-1]))
    (whole,), (stepwise,) = condensed(table, 320), condensed(condensed(table, 64), 320)
    assert (whole["most_uv"][0], whole["windows"]) == (pytest.approx(400, rel=0.01), 75)
    assert whole["least_uv"][0] < 6 and whole["rhythmicity"][0] > 0.95
    assert whole["power_uv2"] == pytest.approx(table["power_uv2"].mean(axis=0), rel=1e-4)
    assert stepwise["power_uv2"] == pytest.approx(whole["power_uv2"], rel=1e-4)


def test_the_simulated_bedside_leaves_the_eeg_alone_and_its_heart_races_in_a_seizure(tmp_path):
    written = []
    for clinical in (False, True):
        (folder := tmp_path / str(clinical)).mkdir()
        (file,) = SimulatedPatient(0.2, 1, channels=2, clinical=clinical).write(folder)
        written.append(open_recording(file.path))
    plain, full = written
    assert np.array_equal(*(r.read([0, 1], 0, 0, 256 * 720) for r in written))
    assert "button" in [kind_of_mark(event.text) for event in full.events] and not plain.events
    bpm, ((onset_s, offset_s),) = trend_table(full)["most_bpm"], file.seizures
    assert bpm[int(onset_s // 4) - 3] < 90 and bpm[int(offset_s // 4) - 1] > 115


def test_other_signals_get_their_kind_and_a_short_name(tmp_path):
    labels = ["C3", "EMG chin", "SpO2", "EEG EKG1-REF", "LOC", "ECG ECG2"]
    found = other_signals(
        opened(tmp_path, **{name: sine(1 + n, 2) for n, name in enumerate(labels)})
    )
    assert [(name, each.kind) for name, each in found.items()] == [
        *[("EKG1", "ECG"), ("ECG2", "ECG"), ("LOC", "EOG"), ("EMG chin", "EMG"), ("SpO2", "other")]
    ]


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        (["F7-T7", "T7-P7"], "left temporal"),
        (["T4-Avg"], "right temporal"),
        (["Fp2-F8"], "right frontal-temporal"),
        (["Cz"], "midline central"),
        (["O1", "O2"], "bilateral occipital"),
        (["Fp1-F3", "C3-P3", "P4-O2"], "bilateral, widespread"),
        (["LH2-LH3"], "LH"),
        ([], ""),
    ],
)
def test_regions(channels, expected):
    assert region(channels) == expected


def test_mirror_images():
    assert [mirrored(n) for n in ("Fp1-F7", "FT10-T8", "Cz")] == ["Fp2-F8", "FT9-T7", "Cz"]


@pytest.mark.parametrize(
    ("kind", "texts"),
    [
        (
            "button",
            "Patient Event|PushButton|EVENT BUTTON 2|Patientenknopf|Bouton patient|Seizure button",
        ),
        ("medication", "Lorazepam 2mg IV|meds given|Keppra held|Medikament|ASM reduced"),
        ("spike", "Spike|polyspikes F3|sharp wave"),
        (
            "other",
            "Eyes closed|no spikes|Spike detector on|spike?|Seizure onset|Event|median nerve",
        ),
    ],
)
def test_kinds_of_mark(kind, texts):
    assert {text: kind_of_mark(text) for text in texts.split("|")} == dict.fromkeys(
        texts.split("|"), kind
    )


@pytest.mark.realdata
def test_a_real_seizure_is_most_like_another_of_its_own_patient():
    found = []
    for case in ("chb01", "chb03", "chb05", "chb08"):
        with (DATA / "chbmit" / case / "seizures.csv").open() as listed:
            for row in (row for row in csv.DictReader(listed) if row["onset"]):
                eeg = open_recording(DATA / "chbmit" / case / row["file"])
                pairs = montages.montage(eeg.eeg_channels, "longitudinal")
                traces = read_page(eeg, pairs, float(row["onset"]), 20, DisplayFilters(), 10**6)
                found.append((case, signature(traces)))
    nearest = [
        max((other for other in found if other is not own), key=lambda o: likeness(own[1], o[1]))
        for own in found
    ]
    assert np.mean([a[0] == b[0] for a, b in zip(found, nearest, strict=True)]) > 0.75
    assert likeness(found[0][1], found[0][1] + 2) == pytest.approx(1)  # whatever the gain
