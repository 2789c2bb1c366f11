"""The seizure advisory system of Karuppiah Ramachandran et al. 2018 (Sensors 18, 1698)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.alarms import ShareRule
from analysis.arrays import Floats, Ints, Mask
from analysis.base import Classifier, Learned, Predictor
from analysis.charts import Chart, Series
from analysis.classifiers.stored import StoredLinear
from analysis.classifiers.undersampling import undersample
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.settings import choice, number, switch

FEATURE_SETS = {
    "time": "advisory-time/1",
    "frequency": "advisory-bands/1",
    "both": "advisory-both/1",
}
CLASSIFIERS = {
    "3-nn": "3-NN",
    "5-nn": "5-NN",
    "svm": "SVM",
    "logistic": "Logistic regression",
    "naive-bayes": "Naive Bayes",
    "lda": "LDA",
    "qda": "QDA",
}


@dataclass(frozen=True)
class AdvisorySvm(Predictor):
    """Predicts from time features or band powers, by a linear SVM or one of six other classifiers.

    It warns while enough recent windows are preictal. Each setting's label and unit are in its
    field's `metadata`.
    """

    name = "advisory-svm"
    title = "Seizure advisory (2018)"

    preictal_min: float = number(60.0, "Preictal time, and the span of the share (min)", 5, 240)
    occurrence_min: float = number(60.0, "Occurrence period (min)", 1, 240)
    window_s: float = number(20.0, "Window length (s)", 1, 300)
    feature_set: str = choice("time", "Features", *FEATURE_SETS)
    classifier_kind: str = choice("svm", "Classifier", *CLASSIFIERS)
    svm_c: float = number(5.0, "SVM penalty C", 0.001, 1000)
    share: float = number(0.7, "Share of preictal windows that raises a warning", 0.05, 1)
    fixed_blocks: bool = switch(False, "Judge the share in fixed blocks, and not sliding")

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        family = FEATURE_SETS[self.feature_set]
        return FeatureSpec(family, self.window_s, self.window_s, channels, rate_hz)

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        return undersample(
            classes, selected, negatives_per_positive=1, most_per_class=1500, seed=seed
        )

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        # Listing methods must not load scikit-learn.
        from analysis.classifiers.neighbours.estimator import Neighbours
        from analysis.classifiers.svm.estimator import PlattSvm
        from analysis.methods.advisory_svm.estimator import ClassicClassifier

        if self.classifier_kind == "svm":
            return PlattSvm(kernel="linear", C=self.svm_c, robust=True)
        if self.classifier_kind.endswith("-nn"):
            return Neighbours(int(self.classifier_kind.removesuffix("-nn")))
        return ClassicClassifier(self.classifier_kind)

    def alarm_rule(self) -> ShareRule:
        return ShareRule(self.window_s, 60 * self.preictal_min, self.share, self.fixed_blocks)

    def learned(self, fitted: Any, layout: Layout) -> Learned:
        """Nothing is selected, but a linear classifier's weights show what it leans on."""
        stored = fitted.stored()
        if not isinstance(stored, StoredLinear) or not stored.weights.any():
            return super().learned(fitted, layout)
        shares = np.abs(stored.weights).reshape(len(layout.channels), -1)
        shares = shares / shares.sum()
        channels, by_channel = _heaviest_first(layout.channels, shares.sum(axis=1))
        features, by_feature = _heaviest_first(layout.names, shares.sum(axis=0))
        label = by_channel.name
        note = "Sizes of the weights on scaled features. Features that move together share theirs."
        charts = [
            Chart("head", "Weight by channel", series=[by_channel], value_label=label, note=note),
            Chart("bar", "Weight by feature", "Feature", label, [by_feature], note=note),
        ]
        return Learned(channels, features, charts=charts)


def _heaviest_first(names: tuple[str, ...], shares: Floats) -> tuple[list[str], Series]:
    order = np.argsort(-shares, kind="stable")
    ranked = [names[place] for place in order]
    return ranked, Series("Share of all weight", list(ranked), shares[order].tolist())
