"""The detector of Hosseini, Hajisami and Pompili: wavelets, infinite ICA and a vote of SVMs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.alarms import SustainedRule
from analysis.arrays import Ints, Mask
from analysis.base import Classifier, Learned, Method
from analysis.charts import Chart
from analysis.classifiers.undersampling import undersample
from analysis.errors import InputError
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.methods.subspace_ensemble.features import MIN_RATE_HZ, split_columns
from analysis.settings import choice, mains, number, switch
from analysis.targets import DetectionTarget

WINDOW_S = 1.0
CLASSIFIERS = {
    "ensemble": "Ensemble of RBF SVMs",
    "linear-ensemble": "Ensemble of linear SVMs",
    "rbf-svm": "One RBF SVM",
    "linear-svm": "One linear SVM",
    "mlp": "Multilayer perceptron",
}


@dataclass(frozen=True)
class SubspaceEnsemble(Method):
    """Detects by a vote of SVMs on random subsets of features that infinite ICA has reduced.

    The features are time, spectral and wavelet measures of 1 s windows. Each setting's label and
    unit are in its field's `metadata`.
    """

    name = "subspace-ensemble"
    title = "Random subspace ensemble"

    mains_hz: int = mains()
    reduce: bool = switch(True, "Reduce the features by infinite ICA")
    classifier_kind: str = choice("ensemble", "Classifier", *CLASSIFIERS)
    members: int = choice(5, "Subspaces", 3, 5, 7, 9, 15)
    subspace_share: float = number(0.8, "Share of the inputs in each subspace", 0.05, 1)
    svm_c: float = number(1.0, "SVM penalty C", 0.001, 1000)
    hidden_units: int = number(10, "Hidden units of the perceptron", 1, 200)
    smoothing_s: float = number(0.0, "Smoothing (s)", 0, 60)
    minimum_s: float = number(6.0, "Shortest alarm (s)", 0, 120)

    def target(self) -> DetectionTarget:
        return DetectionTarget()

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        if rate_hz < MIN_RATE_HZ:
            raise InputError(f"{self.name} needs EEG sampled at {MIN_RATE_HZ:g} Hz or more.")
        return FeatureSpec("wavelet/1", WINDOW_S, WINDOW_S, channels, rate_hz, float(self.mains_hz))

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        return undersample(
            classes, selected, negatives_per_positive=10, most_per_class=1500, seed=seed
        )

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        # Listing methods must not load scikit-learn.
        from analysis.classifiers.svm.estimator import PlattSvm
        from analysis.methods.subspace_ensemble.estimator import OnSources
        from analysis.methods.subspace_ensemble.subspaces import Perceptron, SubspaceVote

        kernel = "linear" if self.classifier_kind.startswith("linear") else "rbf"
        last: Classifier
        if self.classifier_kind.endswith("ensemble"):
            last = SubspaceVote(self.members, self.subspace_share, kernel, self.svm_c, seed)
        elif self.classifier_kind == "mlp":
            last = Perceptron(self.hidden_units, random_state=seed)
        else:
            last = PlattSvm(kernel, self.svm_c)
        return OnSources(last, split_columns(layout)[1], self.reduce, seed)

    def smoothing(self) -> float:
        return self.smoothing_s

    def alarm_rule(self) -> SustainedRule:
        return SustainedRule(WINDOW_S, self.minimum_s, join_s=30.0)

    def learned(self, fitted: Any, layout: Layout) -> Learned:
        columns = layout.columns
        sources = [f"source {n + 1}" for n in range(len(fitted.unmixing_))]
        names = [columns[i] for i in fitted.kept_] + [f"{s} Hurst exponent" for s in sources]
        notes = [f"Sources in the signal, each giving a Hurst exponent: {len(sources)}."]
        if fitted.projection_ is not None:
            count = fitted.projection_.shape[1]
            notes.append(f"Infinite ICA reduced {len(names)} features to {count} sources.")
        elif self.reduce:
            notes.append(f"The {len(names)} features show too few sources, so all are used.")
        if subspaces := getattr(fitted.classifier_, "subspaces_", None):
            notes.append(f"{len(subspaces)} SVMs vote, on {len(subspaces[0])} inputs each.")
        largest = np.abs(fitted.unmixing_).max(axis=1, keepdims=True)
        unmixing = Chart(
            "heatmap",
            "Sources in the signal",
            rows=list(sources),
            columns=list(layout.channels),
            cells=np.round(fitted.unmixing_ / largest, 3).tolist(),
            value_label="Weight",
            note="Each channel's weight in each source, as a share of that source's largest.",
        )
        ranked = [names[i] for i in np.argsort(-fitted.separation_, kind="stable")]
        return Learned(list(layout.channels), ranked, notes, [unmixing])
