from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import periodogram, resample_poly
from scipy.stats import moment
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import LinearSVC
from sklearn.utils.estimator_checks import check_estimator

from analysis import first_day
from analysis.alarms import SustainedRule
from analysis.classifiers.stored import sigmoid
from analysis.electrodes import side
from analysis.errors import MissingDataError
from analysis.evaluation.cross_validation import cross_validate
from analysis.experiments.measuring import measure
from analysis.explanation import channel_shares
from analysis.features import MissingChannelsError
from analysis.features.band_power import log_band_power
from analysis.features.log_powers import live_quantiles
from analysis.methods import get_method
from analysis.methods.detect.estimator import PlaceAndPool
from analysis.methods.detect.features import EDGES_HZ, PERSONAL_BANDS, rhythm_features
from analysis.methods.detect.landmarks import LandmarkSvm
from analysis.methods.detect.stored.personal import ranked
from analysis.model import Model
from analysis.patient import Annotated, Patient
from analysis.signal.montages import TRANSVERSE
from analysis.simulation import SimulatedPatient, transients
from analysis.simulation.head import Head
from analysis.timeline import Marks, Timeline
from analysis.training import train
from analysis.training.calibration import reliability
from benchmarks.baselines import Baseline
from benchmarks.held_out import from_folder
from benchmarks.transfer import curve
from tests.analysis.builders import NOON, SPEC, recording, sine, track
from tests.needs import DATA

DETECT = get_method("detect")
SEIZURE = (100, 140)
ELECTRODES = SimulatedPatient(1, 0).electrodes
HEAD = Head(ELECTRODES)


def eeg(seed, seizure=True, seconds=200):
    """Brown noise on 19 electrodes, and a slowing rhythm over the left temple."""
    rng = np.random.default_rng(seed)
    hz = np.fft.rfftfreq(256 * seconds, 1 / 256)
    noise = np.fft.rfft(rng.standard_normal((19, 256 * seconds))) * 120 / (1 + hz)
    signal = np.fft.irfft(noise)
    if seizure:
        phase = 2 * np.pi * np.cumsum(np.linspace(7, 3, 256 * 40)) / 256
        wave = np.sin(phase) + 0.4 * np.sin(2 * phase)
        signal[:, 256 * 100 : 256 * 140] += 130 * np.outer(HEAD.field((-0.9, 0.1), 0.6), wave)
    return dict(zip(ELECTRODES, signal, strict=True))


def person(*signals, rate_hz=256.0, seizures=(SEIZURE,)):
    recordings = []
    for number, own in enumerate(signals):
        made, start = recording(own, rate_hz), NOON + timedelta(hours=number)
        recordings.append(Annotated(str(number), made, Marks(list(seizures), made.spans), start))
    return Patient("P", recordings)


def onsets(model, signals, rate_hz=256.0):
    timeline = person(signals, rate_hz=rate_hz).timeline(model.spec)
    return [a.onset_s - timeline.offsets_s[0] for a in model.score(timeline).alarms(model.rule)]


def found(model, signals, rate_hz=256.0):
    return onsets(model, signals, rate_hz) == [pytest.approx(103, abs=5)]


@pytest.fixture(scope="module")
def known():
    return person(eeg(0), eeg(1), eeg(2))


@pytest.fixture(scope="module")
def model(known):
    spec = known.spec_for(DETECT)
    return train(DETECT, spec, known.timeline(spec))


@pytest.fixture(scope="module", params=["personal", "shipped", "untrained", "general"])
def any_model(request, known, model):
    made = {
        "personal": lambda: model,
        "shipped": lambda: first_day.shipped_model(known),
        "untrained": lambda: first_day.untrained_model(known),
        "general": lambda: first_day.general_model(known, [known]),
    }[request.param]()
    return Model.from_json(made.to_json(), made.classifier.arrays())


def test_band_powers_are_those_of_a_hann_periodogram():
    window = np.random.default_rng(0).normal(40, 20, 512)
    hz, density = periodogram(window, 256, "hann")
    expected = [density[(hz >= low) & (hz < high)].sum() / 2 for low, high in pairwise(EDGES_HZ)]
    np.testing.assert_allclose(rhythm_features(window, 256)[:10], np.log10(expected), atol=1e-3)


def test_shapes_are_those_of_the_signal_in_the_pass_band():
    whole = sine(6, 2, 50) + 20 * np.cos(2 * np.pi * 12 * np.arange(512) / 256) + sine(17.5, 2, 30)
    x = whole[::4][4:-4]
    lags = np.array([np.mean(x[:-lag] * x[lag:]) for lag in range(8, 48)]) / np.mean(x**2)
    quarters = np.mean(x.reshape(4, -1) ** 2, axis=1)
    expected = [
        lags.max(),
        np.sqrt(np.mean(lags**2)),
        np.log(moment(x, 4, center=0) / moment(x, 2, center=0) ** 2),
        abs(moment(x, 3, center=0)) / moment(x, 2, center=0) ** 1.5,
        np.log10(quarters.min() / quarters.max()),
    ]
    np.testing.assert_allclose(rhythm_features(whole, 256)[10:], expected, atol=0.001)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.floats(0.5, 50), st.floats(-500, 500))
def test_gain_moves_the_powers_alone_and_polarity_nothing(seed, gain, offset):
    window = np.random.default_rng(seed).normal(0, 20, 512)
    change = rhythm_features(offset - gain * window, 256) - rhythm_features(window, 256)
    np.testing.assert_allclose(change, [2 * np.log10(gain)] * 10 + [0] * 5, atol=0.01)


def test_with_every_window_a_landmark_it_is_the_exact_svm():
    rng = np.random.default_rng(0)
    y = np.arange(90) % 3 == 0
    X = rng.standard_normal((90, 4)) + y[:, None]
    scaled = (X - X.mean(axis=0)) / X.std(axis=0)
    values, vectors = np.linalg.eigh(rbf_kernel(scaled, gamma=1 / 4))
    mapped = vectors * np.sqrt(np.maximum(values, 0))
    # LinearSVC halves its penalty, and penalizes the bias unless that is scaled up.
    exact = LinearSVC(C=0.5, class_weight="balanced", intercept_scaling=100, tol=1e-8)
    expected = exact.fit(mapped, y).decision_function(mapped)
    np.testing.assert_allclose(
        LandmarkSvm().fit(X, y).decision_function(X) / 4, expected, atol=0.05
    )


@pytest.mark.parametrize("estimator", [LandmarkSvm(), PlaceAndPool()], ids=type)
def test_the_estimators_follow_scikit_learns_conventions(estimator):
    check_estimator(estimator, on_skip=None)


def test_quantiles_pass_over_flat_channels():
    values = np.array([[[5.0], [-4], [1], [3]]])
    live = np.array([[True, False, True, True]])
    assert live_quantiles(values, live, np.array([0, 0.5, 1])).ravel().tolist() == [1, 3, 5]


def test_an_unseen_seizure_is_found_and_calm_eeg_left_alone(any_model):
    assert found(any_model, eeg(5))
    assert onsets(any_model, eeg(6, seizure=False)) == []


@pytest.mark.parametrize("how", ["missing", "flat", "montage", "200 Hz", "500 Hz"])
def test_it_copes_with_other_recordings(any_model, how):
    signals, rate_hz = eeg(5), 256
    if how == "missing":
        del signals["F7"], signals["O2"]
        assert "F7-T7" in any_model.spec.missing(recording(signals).channels)
    elif how in ("flat", "montage"):
        names = any_model.spec.channels if how == "flat" else (*TRANSVERSE, "Fz-Cz", "Cz-Pz")
        pairs = (name.split("-") for name in names)
        signals = {f"{a}-{b}": (signals[a] - signals[b]) for a, b in pairs}
        if how == "flat":
            signals["F7-T7"][256 * 60 :] = 7
    else:
        rate_hz = int(how.split()[0])
        signals = {name: resample_poly(x, rate_hz, 256) for name, x in signals.items()}
    assert found(any_model, signals, float(rate_hz))


def test_with_under_half_of_its_channels_it_refuses_and_names_them(model):
    few = {name: x for name, x in eeg(5).items() if name in ("Fp1", "F7", "T7")}
    with pytest.raises(MissingChannelsError, match="lacks T7-P7, P7-O1"):
        model.spec.require(recording(few).channels)


@pytest.mark.parametrize("kind", ["blink", "chewing", "electrode_pop", 49.9, 60.1])
def test_artifacts_that_training_never_held_raise_no_alarm(any_model, kind):
    rng, signal = np.random.default_rng(1), np.array(list(eeg(7, seizure=False).values()))
    if isinstance(kind, str):
        make = getattr(transients, kind)
        added = np.hstack([make(HEAD, None, rng) for _ in range(5 if kind == "chewing" else 70)])
    else:
        added = np.outer(rng.uniform(0, 300, 19), sine(kind, 60))
    signal[:, 256 * 100 : 256 * 140] += added[:, : 256 * 40]
    assert onsets(any_model, dict(zip(ELECTRODES, signal, strict=True))) == []


def test_no_signal_is_no_seizure(any_model):
    signals = {name: np.append(x[: 256 * 60], np.zeros(256 * 60)) for name, x in eeg(5).items()}
    assert onsets(any_model, signals) == []


def test_the_alarm_is_explained_by_the_left_side(any_model):
    features = person(eeg(5)).timeline(any_model.spec).features(np.arange(140))
    strongest = next(iter(channel_shares(any_model, features[105:135], features[:90])))
    assert side(strongest) == "left"


def test_the_untrained_detector_never_looks_ahead(known):
    untrained, whole = first_day.untrained_model(known), eeg(5)
    scores = [
        untrained.score(
            person({n: x[: 256 * s] for n, x in whole.items()}).timeline(untrained.spec)
        )
        for s in (117, 200)
    ]
    np.testing.assert_allclose(scores[0].scores, scores[1].scores[:116], atol=1e-5)


def test_a_rhythm_that_was_always_there_is_not_unusual(known):
    rhythm = np.outer(HEAD.field((-0.9, 0.1), 0.6), sine(5, 200, 130))
    signals = {n: x + r for (n, x), r in zip(eeg(6, seizure=False).items(), rhythm, strict=True)}
    assert onsets(first_day.untrained_model(known), signals) == []


def test_other_patients_teach_whatever_their_channels(known):
    depth = {f"LH{n}": x for n, x in enumerate(list(eeg(5).values())[:12])}
    general = first_day.general_model(person(depth, seizures=()), [known])
    assert general.spec.channels == tuple(depth)
    assert found(general, depth)
    with pytest.raises(MissingDataError, match="lack marked seizures"):
        first_day.general_model(known, [person(eeg(6), seizures=())])


def test_an_alarm_waits_until_its_run_is_sure():
    end_s, scores = np.arange(2.0, 22), np.where(np.arange(20) == 12, 0.95, 0.6)
    weak, sure = (
        SustainedRule(1, 6, 30, level).alarms(end_s - 2, end_s, scores, scores > 0.5)
        for level in (0.99, 0.9)
    )
    assert (weak, [(alarm.onset_s, alarm.raised_s) for alarm in sure]) == ([], [(0, 14)])


def test_reliability_weighs_both_classes_alike():
    rng = np.random.default_rng(0)
    truth = np.arange(60_000) < 6000
    bins = reliability(truth, sigmoid(2 * rng.normal(np.where(truth, 1, -1))))
    assert [b["observed"] for b in bins] == pytest.approx([b["score"] for b in bins], abs=0.04)


def test_held_out_scores_are_near_probabilities():
    marks = {"seizures": [(100, 200)], "reviewed": [(0, 300)]}
    tracks = [track(300, 7200 * i, shifted=[(100, 200)], by=0.4, seed=i, **marks) for i in range(8)]
    bins = cross_validate(DETECT, SPEC, Timeline(tracks, 2)).details["calibration"]
    assert sum(b["weight"] * abs(b["score"] - b["observed"]) for b in bins) < 0.08


def test_the_default_threshold_keeps_its_budget_on_lookalikes():
    def stay(i):
        marks = {"seizures": [(100, 140)], "reviewed": [(0, 1100)]}
        made = track(1100, 7200 * i, shifted=[(100, 140)], seed=i, **marks)
        made.features[900:912, :4] += 1.1
        return made

    timeline = Timeline([stay(i) for i in range(4)], 2)
    own, even = (
        cross_validate(method, SPEC, timeline).figures()
        for method in (DETECT, replace(DETECT, operating_point=0.05))
    )
    assert own["caught"] == 4
    assert own["false_alarms"] <= 1 < even["false_alarms"]
    assert "budget of 0.0417" in train(DETECT, SPEC, timeline).learned["notes"][-1]


def test_the_even_bands_are_the_baselines():
    window = np.random.default_rng(0).normal(40, 20, 512)
    own = rhythm_features(window, 256, PERSONAL_BANDS)[:8]
    np.testing.assert_allclose(own, log_band_power(window, 256), atol=1e-3)


@pytest.mark.parametrize("count", [9, 18, 128])
def test_the_ranks_show_three_channels_of_any_number_and_pass_over_two(count):
    def highest_level(loud):
        channels = np.ones((1, count, 3))
        channels[:, :loud] += 2
        return ranked(channels, bands=3).reshape(4, -1)[-1, -1]

    assert (highest_level(2), highest_level(3)) == (pytest.approx(1), pytest.approx(3))


def test_one_seizure_is_enough_and_the_general_detector_adds_to_it(model):
    first = train(DETECT, model.spec, person(eeg(0)).timeline(model.spec))
    assert found(first, eeg(5)) and not onsets(first, eeg(6, seizure=False))

    features = person(eeg(5)).timeline(model.spec).features(np.arange(50, 60))
    raised = features.copy()
    raised[:, [name.endswith("general log odds") for name in model.spec.names]] += 1
    rise = first.classifier.log_odds(raised) - first.classifier.log_odds(features)
    np.testing.assert_allclose(rise, 0.3, atol=1e-4)


def test_judged_windows_weigh_more():
    selected = np.arange(400) < 2
    rows = DETECT.sample(np.arange(400) % 2, selected, seed=0)
    assert np.bincount(rows)[:3].tolist() == [10, 10, 1]


@pytest.mark.realdata
def test_on_a_hard_real_patient_it_errs_far_less_than_the_baseline():
    patient = from_folder(DATA / "chbmit" / "chb13")
    ours, baseline = (measure(method, patient)["figures"] for method in (DETECT, Baseline()))
    assert 1 - ours["balanced_accuracy"] < 0.75 * (1 - baseline["balanced_accuracy"])


@pytest.mark.realdata
def test_labels_carry_a_model_to_a_later_stay():
    source, target = (from_folder(DATA / "chbmit" / code) for code in ("chb01", "chb21"))
    errors = [row["balanced_error"] for row in curve(source, target, "default", 2, 10, 1)]
    assert errors[0] > errors[1] > errors[2]
