"""The short way to a detector of one's own: some features, and a linear scikit-learn model."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from analysis.alarms import SustainedRule
from analysis.arrays import Ints, Mask
from analysis.base import Classifier, Learned, Method
from analysis.classifiers.undersampling import undersample
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.settings import number
from analysis.targets import DetectionTarget


@dataclass(frozen=True)
class LinearDetector(Method):
    """A subclass gives a `name`, a `title` and an `estimator`, and may change all the rest.

    Like `detect`, it smooths and calibrates its scores, and aims for one false alarm a day.

    Attributes
    ----------
    family
        The versioned name of its features: ours, or one of its package's `FAMILIES`.
    window_s, step_s
        The length of a window, and the time from one to the next, in seconds.
    """

    family: ClassVar[str] = "log-band-power/1"
    window_s: ClassVar[float] = 2.0
    step_s: ClassVar[float] = 1.0
    calibrates = True
    own_budget_fp_h = 1 / 24

    smoothing_s: float = number(5.0, "Smoothing (s)", 0, 60)
    minimum_s: float = number(6.0, "Shortest alarm (s)", 0, 120)

    @abstractmethod
    def estimator(self) -> Any:
        """A new scikit-learn classifier with a linear `decision_function`.

        It gets standardized features, and up to ten seizure-free windows for each of a seizure.
        """

    def target(self) -> DetectionTarget:
        return DetectionTarget()

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        return FeatureSpec(self.family, self.window_s, self.step_s, channels, rate_hz)

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        return undersample(classes, selected, 10, most_per_class=10_000, seed=seed)

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        # Listing methods must not load scikit-learn.
        from analysis.classifiers.linear import LinearClassifier

        return LinearClassifier(self.estimator(), seed)

    def learned(self, fitted: Any, layout: Layout) -> Learned:
        sizes, columns = np.abs(fitted.stored().weights), layout.columns
        heaviest = [columns[at] for at in np.argsort(-sizes, kind="stable") if sizes[at]]
        return Learned(list(layout.channels), heaviest)

    def smoothing(self) -> float:
        return self.smoothing_s

    def alarm_rule(self) -> SustainedRule:
        return SustainedRule(self.step_s, self.minimum_s, join_s=60.0)
