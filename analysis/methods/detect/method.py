"""The default detector: spectrum and rhythm by channel, two SVMs, and a calibrated mean."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.alarms import SustainedRule
from analysis.arrays import Ints, Mask
from analysis.base import AnyMontageMethod, Classifier
from analysis.classifiers.undersampling import undersample
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.methods.detect import first_day
from analysis.methods.detect.features import PERSONAL_FAMILY, STEP_S, WINDOW_S
from analysis.model import Model
from analysis.settings import number
from analysis.targets import DetectionTarget
from analysis.timeline import Timeline

_JUDGED_SHARE, _MAX_COPIES = 0.25, 10


@dataclass(frozen=True)
class Detect(AnyMontageMethod):
    """Detects from each channel's spectrum and rhythm, relative to the recent background.

    It averages an SVM that knows the channels and one that pools them, adds the general detector as
    a prior, then smooths and calibrates.

    Each setting's label and unit are in its field's `metadata`.
    """

    name = "detect"
    title = "Seizure detector"
    adapts = True
    calibrates = True
    own_budget_fp_h = 1 / 24
    pretrained_on = "15 cases of CHB-MIT and four seizure-free sets"

    svm_c: float = number(3.0, "SVM penalty C", 0.001, 1000)
    smoothing_s: float = number(5.0, "Smoothing (s)", 0, 60)
    minimum_s: float = number(6.0, "Shortest alarm (s)", 0, 120)

    def target(self) -> DetectionTarget:
        return DetectionTarget()

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        half = (len(channels) + 1) // 2
        return FeatureSpec(
            PERSONAL_FAMILY, WINDOW_S, STEP_S, channels, rate_hz, least_channels=half
        )

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        rows = undersample(
            classes, selected, negatives_per_positive=100, most_per_class=10_000, seed=seed
        )
        # A few judged windows would drown among the rest, and they are what the model got wrong.
        judged = selected[rows]
        copies = _JUDGED_SHARE * np.sum(~judged) / max(1, judged.sum())
        return np.repeat(rows, np.where(judged, int(np.clip(copies, 1, _MAX_COPIES)), 1))

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        # Listing methods must not load scikit-learn.
        from analysis.methods.detect.estimator import PlaceAndPool

        return PlaceAndPool(layout, self.svm_c, seed)

    def background_guard(self, layout: Layout, seed: int) -> Classifier:
        """The pooled view alone, in which one bad electrode is no seizure."""
        from analysis.methods.detect.estimator import PlaceAndPool

        return PlaceAndPool(layout, self.svm_c, seed, by_place=False)

    def smoothing(self) -> float:
        return self.smoothing_s

    def alarm_rule(self) -> SustainedRule:
        return SustainedRule(STEP_S, self.minimum_s, join_s=60.0)

    def general_model(
        self, spec: FeatureSpec, sources: Iterable[tuple[FeatureSpec, Timeline]], seed: int
    ) -> Model:
        return first_day.general_model(spec, sources, seed)
