"""The default detector: band powers and an RBF SVM after Shoeb and Guttag 2010, smoothed."""

from dataclasses import dataclass

from analysis.alarms import SustainedRule
from analysis.arrays import Ints, Mask
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.methods.base import Classifier, Method
from analysis.methods.settings import number
from analysis.selection.undersampling import undersample
from analysis.targets import DetectionTarget

WINDOW_S, STEP_S = 2.0, 1.0


@dataclass(frozen=True)
class Detect(Method):
    name = "detect"
    title = "Seizure detector"

    svm_c: float = number(1.0, "SVM penalty C", 0.001, 1000)
    smoothing_s: float = number(5.0, "Smoothing (s)", 0, 60)
    minimum_s: float = number(6.0, "Shortest alarm (s)", 0, 120)

    def target(self) -> DetectionTarget:
        return DetectionTarget()

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        return FeatureSpec("log-band-power/1", WINDOW_S, STEP_S, channels, rate_hz)

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        return undersample(
            classes, selected, negatives_per_positive=50, most_per_class=4000, seed=seed
        )

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        from analysis.classifiers.svm import PlattSvm  # listing methods must not load scikit-learn

        return PlattSvm(kernel="rbf", C=self.svm_c)

    def smoothing(self) -> float:
        return self.smoothing_s

    def alarm_rule(self) -> SustainedRule:
        return SustainedRule(STEP_S, self.minimum_s, join_s=30.0)
