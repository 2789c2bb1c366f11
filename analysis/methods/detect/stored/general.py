"""From the log odds of each channel to those of a seizure, whichever and however many they are."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats
from analysis.classifiers.stored import StoredClassifier
from analysis.methods.detect.general.network import FLAT
from analysis.methods.detect.stored.stages import NO_SIGNAL

_FOCUS = 3  # channels: a bad electrode shows in two of a bipolar chain


@dataclass(frozen=True)
class StoredSpreadOrFocal(StoredClassifier):
    """The mean of the live channels or, if that is more, the third highest less a margin."""

    kind: ClassVar[str] = "spread-or-focal/1"
    focal_margin: Floats
    bias: Floats

    def log_odds(self, features: Floats) -> Floats:
        live = features > FLAT
        count = live.sum(axis=1)
        log_odds = np.sum(features * live, axis=1, dtype=np.float64) / np.maximum(count, 1)
        if features.shape[1] >= _FOCUS:
            focal = np.partition(features, -_FOCUS, axis=1)[:, -_FOCUS] - self.focal_margin
            log_odds = np.maximum(log_odds, focal)
        return np.where(count > 0, log_odds + self.bias, NO_SIGNAL)
