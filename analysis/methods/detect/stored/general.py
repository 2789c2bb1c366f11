"""From the log odds of each channel to those of a seizure, whichever and however many they are."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats
from analysis.classifiers.stored import StoredClassifier
from analysis.features.log_powers import live_quantiles
from analysis.methods.detect.general.network import FLAT, NAMES
from analysis.methods.detect.stored.stages import NO_SIGNAL

_FOCUS = 3  # channels: a bad electrode shows in two of a bipolar chain
_USUAL_SHARE = np.array([0.75])  # above the median, since channels differ in size anyway
_MAX_CONTRAST = 1.5  # in ln amplitude, so that size alone makes no seizure


@dataclass(frozen=True)
class StoredSpreadOrFocal(StoredClassifier):
    """The mean of the live channels or, if that is more, the third highest less a margin.

    For the latter, a channel gains by how far it stands out from the others in amplitude.
    """

    kind: ClassVar[str] = "spread-or-focal/1"
    lone_margin: Floats  # taken from the sum of the channels, since a mean of few is less sure
    focal_margin: Floats
    per_contrast: Floats
    bias: Floats

    def log_odds(self, features: Floats) -> Floats:
        own, levels = features[:, :: len(NAMES)], features[:, 1 :: len(NAMES)]
        live = own > FLAT
        count = live.sum(axis=1)
        total = np.sum(own * live, axis=1, dtype=np.float64) - self.lone_margin
        log_odds = total / np.maximum(count, 1)
        if own.shape[1] >= _FOCUS:
            usual = live_quantiles(levels[..., None], live, _USUAL_SHARE)[:, 0]
            standing_out = own + self.per_contrast * np.clip(levels - usual, 0, _MAX_CONTRAST)
            focal = np.partition(standing_out, -_FOCUS, axis=1)[:, -_FOCUS] - self.focal_margin
            log_odds = np.maximum(log_odds, focal)
        return np.where(count > 0, log_odds + self.bias, NO_SIGNAL)
