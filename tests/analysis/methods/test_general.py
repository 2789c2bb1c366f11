"""The general detector: its measures, network and pooling, and how it was trained."""

import hashlib
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.fft import dct, idct
from scipy.stats import moment

from analysis import first_day
from analysis.features import FeatureSpec, extract_features
from analysis.features.extraction import iter_features
from analysis.methods.detect.general.measures import COUNT, measure, waveforms
from analysis.methods.detect.general.network import FLAT, SHIPPED, Network
from analysis.methods.detect.shipped import CLASSIFIER
from analysis.signal.montages import LONGITUDINAL, covering_channels
from benchmarks import general, remade
from pretraining import people
from pretraining.examples import Examples, read_cases
from tests.analysis.builders import channels, recording, sine
from tests.analysis.methods.test_detect import ELECTRODES, eeg, onsets, person
from tests.needs import DATA

QUICK = settings(max_examples=15, derandomize=True, deadline=None)


def log_odds(signal):
    """(windows, channels), of each channel as it is."""
    names = made_up(signal)
    spec = FeatureSpec("general/1", 2.0, 1.0, tuple(names), 256.0)
    return extract_features(recording(names), spec)[:, ::2]


def made_up(signal):
    return {f"G{number}": own for number, own in enumerate(signal)}


def around_onset(count=5):
    signals = eeg(5)
    return np.array([signals[name][256 * 92 : 256 * 112] for name in ELECTRODES[:count]])


def test_the_waveform_is_the_windows_cosines_in_the_pass_band():
    window = np.random.default_rng(0).normal(5000, 20, 1000)
    hz = np.arange(128) / 4
    kept = dct(window)[:128] * np.interp(hz, [0.25, 1.25, 24, 30], [0, 1, 1, 0]) * 128 / 1000
    np.testing.assert_allclose(waveforms(window), idct(kept)[4:-4], atol=0.01)


@pytest.mark.parametrize("rate_hz", [100, 173.5, 256, 2048])
def test_a_rhythm_keeps_its_size_and_frequency_at_any_rate_and_hum_is_left_out(rate_hz):
    window = sine(6, 2, 50, rate_hz) + sine(45, 2, 100, rate_hz)
    measures, level, _ = measure(waveforms(window[None, None]))
    assert np.exp(level) == pytest.approx(50 / np.sqrt(2), rel=0.03)
    assert (measures[0, 0, :56].argmax() + 1) / 2 == 6


def test_the_spectrum_and_moments_are_those_of_the_waveform():
    waves = np.random.default_rng(0).gamma(2, 20, (1, 1, 120)) - 40
    x = waves.ravel() / np.sqrt(np.mean(waves**2))
    measures = measure(waves)[0].ravel()
    power = np.abs(np.fft.rfft(x * np.sqrt(np.hanning(122)[1:-1]), 128)[1:57]) ** 2 / 64
    np.testing.assert_allclose(measures[:56], np.log(power + 0.01), atol=1e-3)
    expected = [abs(moment(x, 3, center=0)), np.log(moment(x, 4, center=0) + 0.01), abs(x).mean()]
    np.testing.assert_allclose(measures[COUNT - 9 : COUNT - 6], expected, atol=1e-3)


@QUICK
@given(st.integers(0, 999), st.floats(1, 30), st.floats(-1e4, 1e4))
def test_no_measure_tells_gain_polarity_or_offset(seed, gain, offset):
    windows = np.random.default_rng(seed).normal(0, 60, (3, 2, 512))
    before, after = (measure(waveforms(w))[0] for w in (windows, offset - gain * windows))
    np.testing.assert_allclose(after, before, atol=0.01)


def test_amplitude_counts_only_against_small_signals():
    signal = around_onset()[:, : 256 * 8]
    signal /= signal.std(axis=1, keepdims=True)
    small, smaller, large, larger = (log_odds(size_uv * signal) for size_uv in (20, 10, 1e3, 2e3))
    free = (np.abs(smaller) < 8) & (np.abs(small) < 8)
    assert free.any()
    np.testing.assert_allclose((small - smaller)[free], 1.5 * np.log(2), atol=0.05)
    np.testing.assert_allclose(larger, large, atol=0.01)


@QUICK
@given(st.permutations(range(5)), st.sampled_from([0.0, 3e4, np.nan]))
def test_neither_the_order_of_channels_nor_a_dead_one_changes_the_others(order, dead):
    signal = around_onset()
    found = log_odds(np.vstack([signal[order], np.full_like(signal[:1], dead)]))
    np.testing.assert_allclose(found[:, :5], log_odds(signal)[:, order], atol=1e-3)
    assert (found[:, 5] == FLAT).all()


@QUICK
@given(
    st.integers(0, 16),
    st.integers(1, 17),
    st.integers(1, 9),
    st.sampled_from(["general/1", "rhythm/2"]),
)
def test_any_rows_in_any_chunks_have_the_features_of_the_whole(first, count, at_once, family):
    made = recording(made_up(around_onset(2)), segments=[(0, 7), (9, 2), (15, 11)])
    spec = FeatureSpec(family, 2.0, 1.0, ("G0", "G1"), 256.0)
    some = iter_features(made, spec, 1024 * at_once, range(first, first + count))
    whole = extract_features(made, spec)[first : first + count]
    np.testing.assert_allclose(np.vstack([*some]), whole, atol=1e-3)


def test_a_window_sees_six_seconds_of_its_own_segment_and_nothing_later():
    signal = around_onset()
    changed = signal.copy()
    changed[:, 256 * 8 : 256 * 9] *= 5
    differs = np.abs(log_odds(changed) - log_odds(signal)).max(axis=1) > 1e-3
    assert (np.flatnonzero(differs) + 2).tolist() == [9, 10, 11, 12, 13, 14]  # their ends

    gapped = recording(made_up(signal), segments=[(0, 10), (30, 10)])
    spec = first_day.shipped_model(person(made_up(signal))).spec
    np.testing.assert_allclose(
        extract_features(gapped, spec)[9:, ::2], log_odds(signal[:, 2560:]), atol=1e-3
    )


@pytest.mark.parametrize("count", [18, 256])
def test_three_sure_channels_of_any_number_are_a_seizure_and_two_are_not(count):
    features = np.full((5, count, 2), (-4, 3), dtype=np.float32)
    features[0, :2], features[1, :3, 0], features[2] = 8, 8, FLAT
    # Size helps a doubtful channel, and not one that is surely no seizure.
    features[3, :3], features[4, :3] = (0, 9), (-4, 9)
    found = CLASSIFIER.log_odds(features.reshape(5, -1)) > 0
    assert found.tolist() == [False, True, False, True, False]


@pytest.mark.parametrize("count", [1, 2, 256])
def test_it_finds_a_seizure_with_one_channel_or_on_four_of_256(count):
    rng = np.random.default_rng(0)
    calm = np.array([*eeg(6, seizure=False).values()])
    signal = np.array(
        [np.roll(calm[n % 19], rng.integers(9999))[256 * 80 : 256 * 150] for n in range(count)]
    )
    signal[-4:] += (eeg(5)["T7"] - eeg(5, seizure=False)["T7"])[256 * 80 : 256 * 150]
    signals = made_up(signal)
    assert onsets(first_day.shipped_model(person(signals)), signals) == [pytest.approx(24, abs=6)]


def test_every_electrode_of_every_recording_is_watched():
    usual, depth = channels(*ELECTRODES), channels("LH1", "LH2")
    assert covering_channels([usual]) == LONGITUDINAL
    mixed = channels(*ELECTRODES, "FT9", "LH1")
    assert covering_channels([usual, usual, mixed, depth]) == (*LONGITUDINAL, "FT9", "LH1", "LH2")


def test_the_shipped_weights_are_small_and_those_that_stored_models_name():
    """Other weights need another file, and new versions of both families."""
    assert SHIPPED.stat().st_size < 2**20
    assert hashlib.sha256(SHIPPED.read_bytes()).hexdigest()[:16] == "b4c6add7cbc401b7"


def test_the_network_scores_as_it_was_trained():
    torch = pytest.importorskip("torch")
    from pretraining.fitting import Trainable

    windows = 3 * around_onset()[:, 256 * 10 : 256 * 16].reshape(5, 3, 512)
    measures = torch.from_numpy(measure(waveforms(10 * windows))[0])[:, None]
    torch.manual_seed(0)
    trainable = Trainable()
    for _ in range(50):
        trainable(measures)  # moves its scaling
    network = trainable.eval().plain()
    judged = network.judge(network.describe(10 * windows).transpose(1, 0, 2)[:, :, None])
    np.testing.assert_allclose(judged[..., 0], trainable(measures).detach(), atol=1e-4)


@cache
def everyone():
    return people.read_people(DATA)


@pytest.mark.realdata
def test_folds_keep_people_whole_and_the_confirmation_group_apart():
    patients = {p.patient.code: p.fold for p in everyone() if p.source == people.CHB_MIT}
    assert {
        c for c, fold in patients.items() if fold in people.DESIGN_FOLDS
    } == people.DESIGN_PATIENTS
    assert len({patients[code] for code in people.SAME_PERSON}) == 1
    assert len({(p.source, p.fold) for p in everyone()}) == 5 * people.FOLDS
    weights = [Network.read(people.weights_without(fold)) for fold in range(people.FOLDS)]
    assert len({network.last.tobytes() for network in [*weights, Network.read()]}) == 7


@pytest.mark.realdata
def test_training_examples_follow_from_the_seed():
    cases = read_cases([*{person.source: person for person in everyone()}.values()])
    first, again, other = (Examples(cases, seed).batch(20)[0] for seed in (0, 0, 1))
    assert np.isfinite(first).all() and (first == again).all() and (first != other).any()


@pytest.mark.realdata
def test_on_strangers_it_finds_most_seizures_and_leaves_ordinary_eeg_alone():
    figures = general.figures(general.scan([person for person in everyone() if person.fold == 2]))
    assert figures["found"] >= 0.85 * figures["seizures"]
    assert figures["nineteen_electrodes"]["count"] <= 1 and figures["time_on"] < 0.5


@pytest.mark.realdata
def test_a_real_seizure_on_four_of_128_channels_raises_a_candidate():
    (patient,) = (p for p in everyone() if p.patient.code == "chb02")
    others = [p for p in everyone() if p.fold == patient.fold and p.source == "clinic"]
    crowd, labels = next(general.crowds(others, 128, 60 * 256)), [f"G{n}" for n in range(128)]
    assert not general.alarms_in(remade.recording_of(crowd, labels), patient.fold)
    signal = general.with_focus(crowd, next(general.seizures_of([patient])))
    assert general.alarms_in(remade.recording_of(signal, labels), patient.fold)
