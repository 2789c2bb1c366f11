"""`with_classifier`: any scikit-learn classifier in the place of a method's own."""

import pickle
from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pytest
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cluster import KMeans
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier, StackingClassifier
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.naive_bayes import GaussianNB, MultinomialNB
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from analysis.active import studies as label_studies
from analysis.active.query import choose
from analysis.active.replay import Replay
from analysis.active.strategies import STRATEGIES
from analysis.errors import ClassifierError, InputError, MissingDataError, NotStorableError
from analysis.evaluation.across_patients import leave_patient_out
from analysis.evaluation.comparison import compare
from analysis.evaluation.cross_validation import PROTOCOLS, cross_validate, folds_for
from analysis.methods import METHODS, get_method
from analysis.patient import Patient
from analysis.studies import STUDIES, StudyInput
from analysis.training import train
from tests.analysis.test_every_method import patient_of, shortened

DETECT = get_method("detect")
STUMP = DecisionTreeClassifier(max_depth=1)


@cache
def prepared(name):
    patient = patient_of(method := shortened(name))
    spec = patient.spec_for(method)
    return patient, spec, patient.timeline(spec)


def fit(estimator, X, y, splits=(), seed=0):
    return DETECT.with_classifier(estimator).classifier(None, seed).fit(X, y, splits).stored()


def blocks(rows=90):
    """Three blocks, each with both classes. Only the first feature tells them apart."""
    y = np.tile(np.repeat([0, 1], [rows // 3 - 10, 10]), 3)
    X = np.random.default_rng(0).normal(size=(rows, 4)).astype(np.float32)
    X[:, 0] += 3 * y
    return X, y, list(KFold(3).split(X))


class OnlyPredicts(ClassifierMixin, BaseEstimator):
    def __init__(self, times=1):
        self.times = times

    def fit(self, X, y):
        return self

    def predict(self, X):
        return self.times * (X[:, 0] > 1.5)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_measures_the_given_classifier_and_does_not_store_it(name):
    _, spec, timeline = prepared(name)
    good = shortened(name, budget_fp_h=1).with_classifier(GaussianNB())
    assert cross_validate(good, spec, timeline).windows.auc > 0.6

    model = train(shortened(name).with_classifier(DummyClassifier()), spec, timeline)
    assert np.ptp(model.score(timeline).scores) < 1e-9  # so the method's own had no say
    assert model.learned["notes"][0].startswith("DummyClassifier learned from")
    assert model.size_bytes > 0
    for store in (model.to_json, model.classifier.arrays, good.require_storable):
        with pytest.raises(NotStorableError, match="JSON plus arrays, never a pickle"):
            store()


def test_held_out_scores_are_those_of_scikit_learn_on_the_same_folds():
    _, spec, timeline = prepared("band-knn")
    method = get_method("band-knn").with_classifier(RandomForestClassifier(5))
    held_out = cross_validate(method, spec, timeline, seed=3)
    X, y = timeline.features(np.arange(len(timeline))), method.labels(timeline).classes
    expected = np.empty(len(X))
    for fold in folds_for(get_method("band-knn"), spec, timeline):
        known = fold.train & (y >= 0)
        forest = RandomForestClassifier(5, random_state=3).fit(X[known], y[known])
        expected[fold.test] = forest.predict_proba(X[fold.test])[:, 1]
    assert {0.0, 1.0} < set(expected)
    np.testing.assert_allclose(held_out.scored.scores, 0.001 + 0.998 * expected, rtol=1e-6)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_protocol_keeps_the_classifier(protocol):
    _, spec, timeline = prepared("detect")
    method = DETECT.with_classifier(DummyClassifier(strategy="constant", constant=1))
    held_out = cross_validate(method, spec, timeline, protocol=protocol)
    scores, folds = held_out.scored.scores, held_out.folds
    assert max(np.ptp(scores[folds == fold]) for fold in set(folds)) < 0.05


def test_a_classifier_that_knows_nothing_is_at_chance_wherever_the_seizures_lie():
    _, spec, timeline = prepared("detect")
    held_out = cross_validate(DETECT.with_classifier(DummyClassifier()), spec, timeline)
    assert held_out.windows.auc == 0.5


def test_other_patients_teach_the_given_classifier():
    patient, spec, timeline = prepared("detect")
    twin = Patient("twin", list(patient.recordings.values()))
    blind = leave_patient_out(DETECT.with_classifier(DummyClassifier()), patient, [twin])
    assert np.ptp(blind.scored.scores) < 1e-9
    assert leave_patient_out(DETECT.with_classifier(STUMP), patient, [twin]).windows.auc > 0.8
    with pytest.raises(InputError, match="cannot use DecisionTreeClassifier"):
        DETECT.with_classifier(STUMP).general_model(spec, [(spec, timeline)], 0)


def test_a_classifier_that_fails_does_not_end_a_comparison():
    patient, *_ = prepared("detect")
    methods = [DETECT.with_classifier(each) for each in (MultinomialNB(), STUMP)]
    failed, measured = compare(methods, patient)
    assert isinstance(failed, MissingDataError)
    assert "MultinomialNB could not learn" in str(failed) and "Negative values" in str(failed)
    assert measured.windows.auc > 0.8


def test_it_stays_a_dataclass_of_settings():
    tree = DecisionTreeClassifier(max_depth=2)
    method = get_method("detect", {"smoothing_s": 2}).with_classifier(tree)
    tree.set_params(max_depth=9)
    for same in (replace(method, svm_c=3.0), pickle.loads(pickle.dumps(method))):
        assert asdict(same) == asdict(get_method("detect", {"smoothing_s": 2}))
        assert repr(same).endswith(".with_classifier(DecisionTreeClassifier(max_depth=2))")
    assert len({method, replace(method), method.with_classifier(STUMP), replace(DETECT)}) == 3
    assert method.with_classifier(SVC()).title == "Seizure detector with SVC"
    assert (DETECT.title, DETECT.given_classifier) == ("Seizure detector", "")


def test_the_seed_fills_only_what_is_unset_and_the_original_is_untouched():
    X, y, _ = blocks()
    pipeline = make_pipeline(StandardScaler(copy=False), RandomForestClassifier(3))
    before = pickle.dumps(pipeline)
    assert fit(pipeline, X, y, seed=7).estimator[-1].random_state == 7
    assert fit(RandomForestClassifier(3, random_state=1), X, y, seed=7).estimator.random_state == 1
    assert pickle.dumps(pipeline) == before
    np.testing.assert_array_equal(X, blocks()[0])


@pytest.mark.parametrize(
    "estimator",
    [
        SVC(),
        RidgeClassifier(),
        NearestCentroid(),
        OnlyPredicts(),
        GridSearchCV(SVC(), {"C": [0.1, 1]}),
        CalibratedClassifierCV(GridSearchCV(SVC(), {"C": [0.1, 1]}), ensemble=False),
        StackingClassifier([("tree", STUMP), ("bayes", GaussianNB())]),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
@pytest.mark.parametrize("usable", [0, 2, 3])
def test_any_kind_of_answer_becomes_log_odds(estimator, usable):
    X, y, splits = blocks()
    fitted = fit(estimator, X, y, splits[:usable])
    log_odds = fitted.log_odds(X)
    assert roc_auc_score(y, log_odds) > 0.85
    assert np.median(log_odds[y == 0]) < 0 < np.median(log_odds[y == 1]) < 20
    assert fitted.log_odds(X[:0]).shape == (0,)


def test_decision_values_are_calibrated_on_held_out_blocks():
    X, y, splits = blocks(300)
    X, memorizing = X[:, 1:], SVC(C=1e6, gamma=10)
    unseen = np.random.default_rng(1).normal(size=(200, 3))
    assert expit(fit(memorizing, X, y).log_odds(unseen)).mean() < 0.3
    assert expit(fit(memorizing, X, y, splits).log_odds(unseen)).mean() == pytest.approx(0.5, 0.1)


def test_a_search_gets_the_blocks_of_time_unless_it_has_its_own_splits():
    X, y, splits = blocks()
    search = GridSearchCV(LogisticRegression(), {"C": [0.1, 1]})
    given = fit(make_pipeline("passthrough", search), X, y, splits).estimator[-1]
    assert [test.tolist() for _, test in given.cv] == [test.tolist() for _, test in splits]
    assert search.cv is None
    assert fit(search, X, y).estimator.n_splits_ == 2
    assert fit(search.set_params(cv=4), X, y, splits).estimator.n_splits_ == 4


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (SVC, r"SVC is a class. .* SVC\(\)"),
        (Ridge(), "Ridge is no classifier.*regressor"),
        (make_pipeline(StandardScaler(), Ridge()), "regressor"),
        (GridSearchCV(Ridge(), {}), "regressor"),
        (GridSearchCV(SVC(), {}, refit=False), "refit=False"),
        (KMeans(), "clusterer"),
        (StandardScaler(), "none of predict_proba"),
        ("forest", "str is no scikit-learn estimator"),
        (None, "no scikit-learn estimator"),
    ],
)
def test_what_is_no_classifier_is_refused_at_once(wrong, message):
    with pytest.raises(InputError, match=message):
        DETECT.with_classifier(wrong)


def test_faults_of_the_classifier_are_named():
    X, y, _ = blocks()
    with pytest.raises(ClassifierError, match=r"30 positive and 60 negative.*n_neighbors"):
        fit(KNeighborsClassifier(100), X, y)
    with pytest.raises(TypeError, match="'C' parameter"):
        fit(SVC(C=-1), X, y)
    with pytest.raises(InputError, match="neither probabilities nor the classes"):
        fit(OnlyPredicts(5), X, y).log_odds(X)
    with pytest.raises(InputError, match="NaN"):
        fit(OnlyPredicts(np.nan), X, y).log_odds(X)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_campaign_is_at_chance_until_there_are_enough_neighbours(strategy):
    _, spec, timeline = prepared("detect")
    method = DETECT.with_classifier(KNeighborsClassifier(5))
    replay = Replay.of(method, spec, timeline)
    split = replay.splits(0)[0]
    first, later = replay.campaign(strategy, split, (0, 0.3), seed=0)
    assert not first.model.log_odds(timeline, split.test).any()
    assert roc_auc_score(replay.truth[split.test], later.model.log_odds(timeline, split.test)) > 0.7

    model = train(method, spec, timeline, allowed=first.answers < 0)
    assert len(choose(strategy, model, timeline, first.answers, split.test, 5).rows) == 5


@pytest.mark.parametrize("study", ["label-complexity", "label-noise"])
def test_label_studies_use_and_name_the_classifier(study, monkeypatch):
    monkeypatch.setattr(label_studies, "SEEDS", 1)
    monkeypatch.setattr(label_studies, "NOISE_SEEDS", 1)
    monkeypatch.setattr(label_studies, "STRATEGIES", ["default"])
    monkeypatch.setattr(label_studies, "NOISE_SHARES", (0.1,))
    given = StudyInput(DETECT.with_classifier(DummyClassifier()), prepared("detect")[0])
    chart = STUDIES[study].run(given)[0]
    assert {value for series in chart.series for value in series.y} == {0.5}
    assert "DummyClassifier" in chart.note


def test_a_study_of_a_methods_own_classifier_refuses_another():
    own = [study for study in STUDIES.values() if study.method and not study.any_classifier]
    assert {"classifiers", "ensemble", "ratio-and-k", "feature-subsets"} <= {s.name for s in own}
    for study in own:
        given = StudyInput(get_method(study.method).with_classifier(STUMP), Patient("nobody", []))
        with pytest.raises(InputError, match="cannot use DecisionTreeClassifier"):
            study.run(given)
