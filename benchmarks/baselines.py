"""The detector to beat, in each form that might be its strongest."""

from dataclasses import dataclass

import numpy as np

from analysis.alarms import SustainedRule
from analysis.arrays import Ints, Mask
from analysis.base import Classifier, Method
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.methods import get_method
from analysis.methods.detect import Detect
from analysis.targets import DetectionTarget
from benchmarks.kaggle import Uncalibrated


@dataclass(frozen=True)
class Baseline(Method):
    """After Shoeb and Guttag 2010: eight log band powers a channel, and a plain RBF SVM.

    A window is positive if the mean decision value of the last 5 s is at least zero.
    """

    name = "baseline"
    title = "Baseline"

    def target(self) -> DetectionTarget:
        return DetectionTarget()

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        return FeatureSpec("log-band-power/1", 2.0, 1.0, channels, rate_hz)

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        return np.arange(len(classes))

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        return Uncalibrated(kernel="rbf")

    def smoothing(self) -> float:
        return 5.0

    def alarm_rule(self) -> SustainedRule:
        return SustainedRule(1.0, minimum_s=6.0, join_s=60.0)

    @property
    def guard_s(self) -> float:
        """That of `detect`, so that the folds are the same."""
        return get_method("detect").guard_s


@dataclass(frozen=True)
class CalibratedBaseline(Baseline):
    """Its scale and threshold come from inner blocks, exactly as those of `detect` do."""

    name = "baseline-calibrated"
    calibrates = True
    own_budget_fp_h = get_method("detect").own_budget_fp_h


@dataclass(frozen=True)
class HarderBaseline(Baseline):
    """It has the penalty that was chosen for `detect`."""

    name = "baseline-harder"

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        return Uncalibrated(kernel="rbf", C=Detect().svm_c)


BASELINES = (Baseline(), CalibratedBaseline(), HarderBaseline())
