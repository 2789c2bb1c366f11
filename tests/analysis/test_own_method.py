"""What a method of another package builds on, and what becomes of its mistakes and its models."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from analysis import registry
from analysis.classifiers.linear import LinearClassifier
from analysis.classifiers.stored import (
    StoredColumns,
    StoredLinear,
    require_restorable,
    restore,
    sigmoid,
)
from analysis.errors import InputError, MissingPackageError, NotStorableError
from analysis.evaluation.comparison import compare
from analysis.features import FeatureSpec, extract_features
from analysis.features.family import Family
from analysis.linear_detector import LinearDetector
from analysis.methods import METHODS
from analysis.model import Model
from analysis.patient import Annotated, Patient
from analysis.timeline import Marks
from analysis.training import train
from tests.analysis.builders import recording

RANDOM = np.random.default_rng(0)
X = RANDOM.normal([5, -3, 0, 40], [1, 0.1, 3, 20], (300, 4))
Y = (X[:, 0] + X[:, 2] / 3 + RANDOM.normal(size=300) > 5).astype(int)
PEAK = Family(lambda _: ("peak",), lambda x, _: x.max(axis=-1, keepdims=True))


@dataclass(frozen=True)
class Loud(LinearDetector):
    name, title, family = "loud", "Loud", "peak/1"

    def estimator(self):
        return LogisticRegression()


class Faulty(Loud):
    name = "faulty"

    def estimator(self):
        raise RuntimeError("a bug")


@pytest.fixture
def installed(monkeypatch):
    """Changing the list changes what is installed."""
    methods = {"loud": Loud, "faulty": Faulty}
    found = [registry.Plugin("loud", "loudness", "1.0", methods, {"peak/1": PEAK})]
    monkeypatch.setattr(registry.plugins, "_found", found)
    monkeypatch.setattr(registry.plugins, "_complete", True)
    return found


@pytest.fixture
def patient():
    signal, seizures = np.random.default_rng(1).normal(0, 10, 64 * 4000), [(500, 530), (3500, 3530)]
    for onset_s, offset_s in seizures:
        signal[64 * onset_s : 64 * offset_s] *= 8
    eeg = recording({"Cz": signal}, rate_hz=64)
    return Patient("p", [Annotated("a", eeg, Marks(seizures, reviewed=[(0, 4000)]))])


@pytest.mark.parametrize(
    "estimator",
    [
        LogisticRegression(C=0.1),
        LinearDiscriminantAnalysis(),
        make_pipeline(PCA(2), LogisticRegression()),
    ],
)
def test_stored_weights_give_scikit_learns_probabilities(estimator):
    stored = LinearClassifier(estimator).fit(X[:200], Y[:200]).stored()
    reference = make_pipeline(StandardScaler(), estimator).fit(X[:200], Y[:200])
    again = restore(stored.kind, stored.arrays())
    assert sigmoid(again.log_odds(X[200:])) == pytest.approx(reference.predict_proba(X[200:])[:, 1])


def test_a_margin_becomes_log_odds_in_the_same_order():
    log_odds = LinearClassifier(LinearSVC()).fit(X, Y).stored().log_odds(X)
    margins = make_pipeline(StandardScaler(), LinearSVC()).fit(X, Y).decision_function(X)
    assert np.corrcoef(log_odds, margins)[0, 1] == pytest.approx(1)
    assert sigmoid(log_odds).mean() == pytest.approx(Y.mean(), abs=0.05)


@pytest.mark.parametrize("estimator", [SVC(), DecisionTreeClassifier()])
def test_a_model_that_is_not_linear_is_refused(estimator):
    with pytest.raises(InputError, match="no linear decision_function"):
        LinearClassifier(estimator).fit(X, Y)


def test_a_classifier_that_would_come_back_as_another_is_refused():
    class Borrowed(StoredLinear):
        pass

    stored = LinearClassifier(LogisticRegression()).fit(X, Y).stored()
    require_restorable(StoredColumns(np.arange(4), stored))
    with pytest.raises(InputError, match="Borrowed cannot be stored"):
        require_restorable(StoredColumns(np.arange(4), Borrowed(**stored.arrays())))
    with pytest.raises(InputError, match="its weights is no plain array"):
        require_restorable(replace(stored, weights=LogisticRegression()))


@pytest.mark.parametrize(
    "compute", [lambda x, _: x.max(axis=-1), lambda x, _: x[..., :2], lambda x, _: x[:, :1, :1]]
)
def test_features_of_the_wrong_shape_are_refused(installed, compute):
    installed[0].families["peak/1"] = replace(PEAK, compute=compute)
    with pytest.raises(InputError, match=r"must have the shape \(channels, windows, names\)"):
        extract_features(
            recording({"Cz": np.ones(2560)}), FeatureSpec("peak/1", 2, 1, ("Cz",), 256)
        )


def test_a_bug_in_a_package_costs_the_other_methods_nothing(installed, patient):
    faulty, loud = compare([Faulty(), Loud()], patient)
    assert "RuntimeError stopped this method of loudness 1.0" in str(faulty)
    assert (loud.figures()["caught"], loud.figures()["false_alarms"]) == (2, 0)


def test_a_model_says_what_it_lacks_of_its_package(installed, patient):
    spec = patient.spec_for(Loud())
    model, key = train(Loud(), spec, patient.timeline(spec)), spec.key
    stored, arrays = model.to_json(), model.classifier.arrays()

    installed[0] = replace(installed[0], version="2.0")
    assert Model.from_json(stored, arrays).origin == "loudness 1.0"
    assert spec.key != key
    for changes, other in (({"classifier": "gone/1"}, arrays), ({}, arrays | {"more": 1})):
        with pytest.raises(MissingPackageError, match=r"its classifier from loudness 1\.0"):
            Model.from_json(stored | changes, other)
    installed[0].families["peak/1"] = replace(PEAK, names=lambda _: ("trough",))
    with pytest.raises(MissingPackageError, match=r"as they came .* Version 2\.0 is installed"):
        Model.from_json(stored, arrays)
    installed.clear()
    with pytest.raises(MissingPackageError, match="That package is not installed"):
        Model.from_json(stored, arrays)


def test_the_list_of_methods_still_works_as_a_dict(installed, monkeypatch):
    monkeypatch.setitem(METHODS, "by-hand", Loud)
    every = METHODS.copy()
    assert list(every)[0::7] == ["detect", "by-hand"] and every["loud"] is Loud
    assert every == METHODS == dict(METHODS) == METHODS | {} == {} | METHODS


def test_a_method_of_another_package_takes_any_classifier(installed, patient):
    method = Faulty().with_classifier(DecisionTreeClassifier())
    (held_out,) = compare([method], patient)
    assert held_out.figures()["caught"] == 2
    spec = patient.spec_for(method)
    with pytest.raises(NotStorableError):
        train(method, spec, patient.timeline(spec)).to_json()
