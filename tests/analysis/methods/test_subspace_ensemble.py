import json
from dataclasses import asdict
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats
from sklearn.utils.estimator_checks import check_estimator

from analysis.classifiers.stored import restore
from analysis.errors import InputError, MissingDataError
from analysis.evaluation.cross_validation import cross_validate
from analysis.methods import get_method
from analysis.methods.subspace_ensemble.estimator import OnSources
from analysis.methods.subspace_ensemble.method import CLASSIFIERS
from analysis.methods.subspace_ensemble.studies import one_way_anova
from analysis.methods.subspace_ensemble.subspaces import Perceptron, SubspaceVote
from analysis.patient import Annotated, Patient
from analysis.studies import StudyInput, get_study
from analysis.timeline import Marks
from analysis.training import train
from tests.analysis.builders import NOON, recording, sine
from tests.needs import DATA

NAME = "subspace-ensemble"
CHANNELS = ("F3-C3", "C3-P3", "F4-C4", "C4-P4")


def make_patient(seizures=((20, 40),), gain=1.0):
    """Two one-minute recordings, in which four channels mix two sources."""
    rng, recordings = np.random.default_rng(0), []
    mixing = np.array([[1, 0.2], [0.7, -0.6], [0.1, 1], [-0.5, 0.5]])
    for n in range(2):
        sources = 20 * rng.laplace(size=(2, 60 * 128))
        sources[0, 20 * 128 : 40 * 128] += sine(5.3, 20, 80, 128)
        signals = gain * (mixing @ sources + rng.standard_normal((4, 60 * 128)))
        eeg = recording(dict(zip(CHANNELS, signals, strict=True)), 128.0)
        marks = Marks(list(seizures), [(0, 60)])
        recordings.append(Annotated(str(n), eeg, marks, NOON + timedelta(hours=2 * n)))
    return Patient("made", recordings)


@pytest.fixture(scope="module")
def patient():
    return make_patient()


def prepared(patient, **settings):
    method = get_method(NAME, settings)
    spec = patient.spec_for(method)
    return method, spec, patient.timeline(spec)


@pytest.mark.parametrize(
    "settings",
    [
        *({"classifier_kind": kind} for kind in CLASSIFIERS),
        {"reduce": False},
        {"channels": "F3-C3"},
    ],
    ids=str,
)
def test_the_stored_model_predicts_what_the_fitted_one_did(patient, settings):
    method, spec, timeline = prepared(patient, **settings)
    X, y = timeline.features(np.arange(120)), method.labels(timeline).classes
    one_class_split = [(np.arange(10), np.arange(10, 60))]
    fitted = method.classifier(spec.layout, 0).fit(X[:60], y[:60], one_class_split)
    stored = restore(fitted.stored().kind, fitted.stored().arrays())
    assert stored.log_odds(X) == pytest.approx(fitted.decision_function(X), abs=1e-3)
    assert fitted.score(X[60:], y[60:]) > 0.85


def test_the_model_reports_its_sources_and_features(patient):
    learned = train(*prepared(patient)).learned
    assert "each giving a Hurst exponent: 2." in learned["notes"][0]
    assert "Infinite ICA reduced" in learned["notes"][1]
    assert "source 2 Hurst exponent" in learned["features"]
    assert not any("waveform" in name for name in learned["features"])
    assert np.shape(learned["charts"][0]["cells"]) == (2, 4)


def test_a_wholly_flat_patient_gets_finite_scores():
    method, spec, timeline = prepared(make_patient(gain=0.0))
    model = train(method, spec, timeline)
    assert np.isfinite(model.score(timeline).scores).all()
    json.dumps(model.to_json(), allow_nan=False)


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match="16 Hz"):
        get_method(NAME).features(("Cz",), 8.0)


@pytest.mark.parametrize("members", [4, 5])
def test_the_score_is_positive_exactly_when_most_members_are(members):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((300, 10))
    vote = SubspaceVote(members, share=0.2).fit(X[:100], X[:100].sum(axis=1) > 0)
    pairs = zip(vote.estimators_, vote.subspaces_, strict=True)
    votes = sum(svm.predict(X[:, columns]) for svm, columns in pairs)
    assert {2, 3} <= set(votes)
    assert np.array_equal(vote.predict(X), votes > members / 2)
    assert np.array_equal(vote.stored().log_odds(X) > 0, votes > members / 2)


@pytest.mark.parametrize(("share", "uses"), [(0.2, 1), (0.8, 4)])
def test_subspaces_use_every_feature_equally(share, uses):
    X = np.random.default_rng(0).standard_normal((20, 10))
    first, other = (
        SubspaceVote(share=share, random_state=seed).fit(X, np.arange(20) % 2).subspaces_
        for seed in (0, 1)
    )
    assert np.bincount(np.concatenate(first)).tolist() == [uses] * 10
    assert not np.array_equal(first, other)


def test_the_perceptron_learns_what_no_line_separates():
    X = np.random.default_rng(0).uniform(-1, 1, (600, 2))
    y = X[:, 0] * X[:, 1] > 0
    assert Perceptron().fit(X[:400], y[:400]).score(X[400:], y[400:]) > 0.9


@pytest.mark.parametrize(
    "estimator", [SubspaceVote(3), Perceptron(), OnSources(Perceptron(3), reduce=False)], ids=repr
)
def test_estimators_follow_the_conventions_of_scikit_learn(estimator):
    check_estimator(estimator, on_skip=None)


def run_study(name, patient):
    progress = []
    charts = get_study(name).run(StudyInput(get_method(NAME), patient, on_progress=progress.append))
    json.dumps([asdict(chart) for chart in charts], allow_nan=False)
    assert progress[-1] == 1
    return charts


def test_the_ensemble_study_holds_out_all_five_classifiers(patient):
    _, table = run_study("ensemble", patient)
    assert [row[0] for row in table.cells] == list(CLASSIFIERS.values())
    assert min(row[-1] for row in table.cells) > 0.9


def test_the_anova_study_ranks_the_planted_rhythm_above_the_mean(patient):
    table, *boxes = run_study("anova", patient)
    f = {row[0]: row[3] for row in table.cells}
    assert f["log theta power"] > 100 > f["mean"]
    assert "Hurst exponent" in f
    assert [box.title for box in boxes] == list(f)
    other, seizure = boxes[list(f).index("log theta power")].series
    assert np.median(seizure.y) > np.median(other.y)
    assert "not independent" in table.note


def test_the_anova_study_says_which_class_is_missing():
    with pytest.raises(MissingDataError, match="time to compare"):
        run_study("anova", make_patient(seizures=[(0, 60)]))


def test_anova_equals_that_of_scipy():
    values, positive = np.random.default_rng(0).standard_normal(30), np.arange(30) < 8
    expected = stats.f_oneway(values[positive], values[~positive])
    assert one_way_anova(values, positive)[2:] == pytest.approx(tuple(expected))
    assert one_way_anova(np.full(30, 0.1), positive)[2:] == (None, None)


@pytest.mark.realdata
def test_it_finds_real_seizures_that_were_held_out():
    held_out = cross_validate(*prepared(Patient.from_folder(DATA / "chbmit" / "chb02")))
    assert held_out.windows.auc > 0.9
