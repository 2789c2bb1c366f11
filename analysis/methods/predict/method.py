"""The default predictor: background spectrum, two averaged SVMs, and a warning within a budget."""

from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from analysis.alarms import MeanRule
from analysis.arrays import Ints, Mask
from analysis.base import Classifier, Learned, Predictor
from analysis.classifiers.undersampling import undersample
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.settings import number

if TYPE_CHECKING:
    from analysis.methods.predict.estimator import TwoViewSvm

_WINDOW_S = 20.0
_MAX_WINDOWS = (6000, 2000)  # interictal, preictal; time and memory grow with their square
_EVEN_ODDS = 0.5  # the operating point, unless the budget asks for a stricter one


@dataclass(frozen=True)
class Predict(Predictor):
    """Predicts by two averaged SVMs on band powers from which transients are left out.

    It warns while the recent mean probability is high, within a false-alarm budget. Each setting's
    label and unit are in its field's `metadata`.
    """

    name = "predict"
    title = "Default predictor"
    calibrates = True
    own_budget_fp_h = 0.15

    mean_min: float = number(60.0, "Time over which the probability is averaged (min)", 1, 120)

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        least = ceil(len(channels) / 2)
        return FeatureSpec(
            "preictal/1", _WINDOW_S, _WINDOW_S, channels, rate_hz, least_channels=least
        )

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        # No balancing: false warnings come from the interictal states that were not seen.
        chosen = []
        for value, most in enumerate(_MAX_WINDOWS):
            rows = undersample(classes, selected, most, most_per_class=most, seed=seed)
            chosen.append(rows[classes[rows] == value])
        return np.sort(np.concatenate(chosen))

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        # Listing methods must not load scikit-learn.
        from analysis.methods.predict.estimator import TwoViewSvm

        return TwoViewSvm(len(layout.channels))

    def alarm_rule(self) -> MeanRule:
        return MeanRule(_WINDOW_S, 60 * self.mean_min, _EVEN_ODDS)

    def learned(self, fitted: "TwoViewSvm", layout: Layout) -> Learned:
        varied = np.isfinite(fitted.stored().scale).reshape(len(layout.channels), -1)
        used = [name for name, own in zip(layout.channels, varied, strict=True) if own.any()]
        flat = [name for name in layout.channels if name not in used]
        notes = [f"Flat throughout training, and so not used: {', '.join(flat)}."] if flat else []
        return Learned(used, list(layout.names), notes)
