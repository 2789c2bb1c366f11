"""The seizure advisory system of Karuppiah Ramachandran et al. 2018 (Sensors 18, 1698)."""

from dataclasses import dataclass

from analysis.alarms import ShareRule
from analysis.arrays import Ints, Mask
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.methods.base import Classifier, Method
from analysis.methods.settings import number
from analysis.selection.undersampling import undersample
from analysis.targets import PredictionTarget


@dataclass(frozen=True)
class AdvisorySvm(Method):
    name = "advisory-svm"
    title = "Seizure advisory (2018)"

    window_s: float = number(20.0, "Window length (s)", 1, 300)
    svm_c: float = number(5.0, "SVM penalty C", 0.001, 1000)
    share: float = number(0.7, "Share of preictal windows that raises a warning", 0.05, 1)
    preictal_min: float = number(60.0, "Preictal time and occurrence period (min)", 5, 240)
    horizon_min: float = number(5.0, "Prediction horizon (min)", 0, 60)
    postictal_min: float = number(30.0, "Postictal time left out (min)", 0, 240)
    margin_min: float = number(60.0, "Margin before preictal time left out (min)", 0, 480)

    def target(self) -> PredictionTarget:
        return PredictionTarget(
            preictal_s=60 * self.preictal_min,
            horizon_s=60 * self.horizon_min,
            occurrence_s=60 * self.preictal_min,
            postictal_s=60 * self.postictal_min,
            margin_s=60 * self.margin_min,
        )

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        window_s = float(self.window_s)
        return FeatureSpec("advisory-time/1", window_s, window_s, channels, rate_hz)

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        return undersample(
            classes, selected, negatives_per_positive=1, most_per_class=1500, seed=seed
        )

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        from analysis.classifiers.svm import PlattSvm  # listing methods must not load scikit-learn

        return PlattSvm(kernel="linear", C=self.svm_c, robust=True)

    def alarm_rule(self) -> ShareRule:
        return ShareRule(self.window_s, span_s=60 * self.preictal_min, share=self.share)
