from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter, resample_poly, welch
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from analysis.features import MissingChannelsError
from analysis.methods import get_method
from analysis.methods.predict.estimator import TwoViewSvm
from analysis.methods.predict.features import background_power
from analysis.methods.predict.stored import filled
from analysis.patient import Annotated, Patient
from analysis.timeline import Marks
from analysis.training import train
from tests.analysis.builders import NOON, channels, recording, sine

RATE_HZ = 256
CHANNELS = ("F3-C3", "C3-P3", "F4-C4", "C4-P4")
METHOD = get_method(
    "predict",
    {"preictal_min": 5, "horizon_min": 0, "occurrence_min": 5, "margin_min": 0, "mean_min": 3},
)


def background(seconds, seed, count=4):
    white = np.random.default_rng(seed).normal(0, 8, (count, seconds * RATE_HZ))
    return lfilter([1], [1, -0.9], white).astype(np.float32)


def preictal(seconds, seed):
    """Theta on the left, which is not the simulator's change."""
    signal = background(seconds, seed)
    signal[:2] += sine(6, seconds, amplitude=14)
    return signal


def test_calm_band_powers_match_welchs_method():
    noise = np.random.default_rng(0).normal(0, 1, 20 * RATE_HZ)
    signal = noise + sum(sine(hz, 20, 10) for hz in (2, 6, 10, 14, 19, 26, 37))
    hz, density = welch(signal, RATE_HZ, "hann", nperseg=RATE_HZ, noverlap=0)
    expected = np.add.reduceat(density[hz < 45], [1, 4, 8, 12, 16, 22, 30])
    found = background_power(signal.astype(np.float32), RATE_HZ)
    np.testing.assert_allclose(found, np.log10(1 + 1000 * expected), atol=1e-4)


def test_a_constant_gives_zeros():
    assert not background_power(np.full((2, 3472), 2999.9, dtype=np.float32), 173.61).any()


def test_bands_above_the_nyquist_frequency_are_dropped_and_named():
    spec = METHOD.features(CHANNELS, 50.0)
    assert spec.layout.names[-1] == "background 22-30 Hz"
    assert "end at 25 Hz" in spec.definition.notes(spec.sampling)[0]


def artifacts(seconds):
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    muscle = np.diff(np.random.default_rng(9).normal(0, 50, len(time_s) + 1))
    return {
        "blinks": 200 * np.exp(-0.5 * ((time_s % 4 - 0.5) / 0.06) ** 2),
        "pops": 400 * np.exp(-((time_s - 0.4) % 7) / 0.1),
        "mains 50": sine(49.9, seconds, 100),
        "mains 60": sine(60.1, seconds, 100),
        "chewing": muscle * np.maximum(sine(1.4, seconds), 0) ** 2 + sine(1.4, seconds, 40),
    }


@pytest.mark.parametrize("kind", ["blinks", "pops", "mains 50", "mains 60"])
def test_transients_and_mains_leave_the_features_alone(kind):
    clean = background(20, seed=0, count=30)
    change = background_power(clean + artifacts(20)[kind], RATE_HZ)
    change -= background_power(clean, RATE_HZ)
    assert np.abs(change.mean(axis=0)).max() < 0.03


def two_classes(seed, rows=200):
    """Three channels of two features, with a level that all share."""
    rng = np.random.default_rng(seed)
    y = (np.arange(rows) % 4 == 0).astype(int)
    X = 5 + rng.normal(0, 1, (rows, 1)) + rng.normal(0, 0.3, (rows, 6))
    X[:, 0] += y
    return X, y


def test_the_classifier_is_two_plain_svms_averaged():
    (X, y), (unseen, _) = two_classes(0), two_classes(1, rows=20)
    low, centre, high = np.percentile(X, [25, 50, 75], axis=0)
    known, new = (np.clip((part - centre) * 1.349 / (high - low), -4, 4) for part in (X, unseen))
    values, vectors = np.linalg.eigh(np.cov(known[y == 0].T, bias=True))
    expected = 0
    for turn, sharpness in ((np.eye(6), 1), (vectors / np.sqrt(values + 0.01 + 6 / 150), 2)):
        gamma = sharpness / (known @ turn).var(axis=0).sum()
        svm = SVC(C=10, gamma=gamma, class_weight="balanced").fit(known @ turn, y)
        expected += svm.decision_function(new @ turn)
    found = TwoViewSvm(3).fit(X, y).decision_function(unseen)
    assert np.corrcoef(found, expected)[0, 1] > 0.9999


def test_the_classifier_follows_scikit_learns_conventions():
    check_estimator(TwoViewSvm(), on_skip=None)


def test_a_flat_column_is_filled_by_regression_on_the_others():
    covariance = np.array([[2, 1, 0.5], [1, 2, 0.2], [0.5, 0.2, 1]])
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
    flat = np.array([[True, False, False], [False] * 3])
    found = filled(np.array([[9.0, 1, 2], [9, 1, 2]]), flat, whitening)
    expected = covariance[0, 1:] @ np.linalg.solve(covariance[1:, 1:], [1, 2])
    np.testing.assert_allclose(found, [[expected, 1, 2], [9, 1, 2]])


def test_a_channel_that_was_flat_in_training_is_ignored():
    (X, y), (unseen, _) = two_classes(0), two_classes(1)
    X[:, 4:] = 0
    fitted = TwoViewSvm(3).fit(X, y)
    silent = np.hstack([unseen[:, :4], np.zeros((len(unseen), 2))])
    np.testing.assert_allclose(fitted.decision_function(unseen), fitted.decision_function(silent))


def test_a_channel_that_was_flat_before_seizures_is_no_sign_of_one():
    (X, y), (unseen, classes) = two_classes(0), two_classes(1)
    X[y == 1, 4:] = unseen[:, 4:] = 0
    # A classifier that learned the flatness would call every one of these preictal.
    assert TwoViewSvm(3).fit(X, y).predict(unseen[classes == 0]).mean() < 0.35


@cache
def model():
    recordings = []
    for day in range(3):
        signal = np.hstack([background(1800, day), preictal(310, 10 + day)])
        eeg = recording(dict(zip(CHANNELS, signal, strict=True)))
        marks = Marks(seizures=[(2100, 2110)], reviewed=eeg.spans)
        recordings.append(Annotated(f"day {day}", eeg, marks, NOON + timedelta(days=day)))
    patient = Patient("made up", recordings)
    spec = patient.spec_for(METHOD)
    return train(METHOD, spec, patient.timeline(spec))


def scored(signal, names=CHANNELS, rate_hz=256.0):
    eeg = recording(dict(zip(names, signal, strict=True)), rate_hz)
    return model().score(Patient("new", [Annotated("only", eeg, Marks())]).timeline(model().spec))


def referential(signal):
    """Electrodes whose differences are `CHANNELS`."""
    middle = background(300, seed=7, count=2)
    left = [middle[0] + signal[0], middle[0], middle[0] - signal[1]]
    right = [middle[1] + signal[2], middle[1], middle[1] - signal[3]]
    return scored([*left, *right], ("F3", "C3", "P3", "F4", "C4", "P4"))


SETUPS = {
    "as trained": scored,
    "a lost channel": lambda signal: scored(signal[:3], CHANNELS[:3]),
    "another montage": referential,
    "a lower rate": lambda signal: scored(resample_poly(signal, 1, 2, axis=1), rate_hz=128.0),
    "a higher rate": lambda signal: scored(resample_poly(signal, 125, 64, axis=1), rate_hz=500.0),
}


@pytest.mark.parametrize("setup", SETUPS)
def test_it_warns_before_a_seizure_and_not_otherwise(setup):
    assert SETUPS[setup](preictal(300, 20)).alarms(model().rule)
    assert not SETUPS[setup](background(300, 21)).alarms(model().rule)


def test_losing_a_channel_that_showed_the_change_weakens_it_and_warns_of_nothing_false():
    before, calm = (scored(x[1:], CHANNELS[1:]) for x in (preictal(300, 20), background(300, 21)))
    assert scored(preictal(300, 20)).scores.mean() > before.scores.mean() > 2 * calm.scores.mean()
    assert not calm.alarms(model().rule)


def test_the_operating_point_comes_from_the_budget():
    assert "budget of 0.15" in model().learned["notes"][-1]


def test_fewer_than_half_of_the_channels_are_refused():
    with pytest.raises(MissingChannelsError, match="C4-P4"):
        model().spec.require(channels("F3-C3"))


@pytest.mark.parametrize("kind", artifacts(1))
def test_five_minutes_of_an_artifact_raise_no_warning(kind):
    signal = background(300, 22)
    signal[:2] += artifacts(300)[kind]
    result = scored(signal)
    assert not result.alarms(model().rule)
    assert result.scores.mean() < 0.3


def test_a_disconnected_patient_scores_as_interictal():
    assert scored(0 * background(60, 0)).scores.max() < 0.3


def test_sampling_caps_each_class_and_keeps_an_experts_labels():
    classes, selected = np.repeat([0, 1], [20_000, 3000]), np.arange(23_000) % 1000 == 0
    rows = METHOD.sample(classes, selected, seed=0)
    assert np.bincount(classes[rows]).tolist() == [6020, 2003]
    assert set(np.flatnonzero(selected)) <= set(rows)
