"""What other patients taught, alone or blended with the patient's own classifier."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats
from analysis.classifiers.stored import StoredClassifier

_LIMIT = 4.0


@dataclass(frozen=True)
class Prior(StoredClassifier):
    """A linear classifier of how far each feature is from usual, averaged over any channels.

    Attributes
    ----------
    centre, scale
        (channels, features) what is usual for the patient who is scored.
    weights
        (features,) learned from the source patients.
    bias
        In log odds.
    """

    kind: ClassVar[str] = "prior/1"
    centre: Floats
    scale: Floats
    weights: Floats
    bias: Floats

    def adapted_to(self, usual: Floats) -> "Prior":
        """For a patient whose interictal windows are (windows, channels × features)."""
        by_channel = usual.reshape(len(usual), -1, len(self.weights))
        low, centre, high = np.percentile(by_channel, [25, 50, 75], axis=0)
        # 1.349 makes the interquartile range of a normal distribution its deviation.
        scale = np.where(high > low, (high - low) / 1.349, np.inf)
        return Prior(centre, scale, self.weights, self.bias)

    def departures(self, features: Floats) -> Floats:
        """(windows, features). A flat channel, whose features are all zero, has no say."""
        by_channel = features.reshape(len(features), *self.centre.shape)
        alive = by_channel.any(axis=2, keepdims=True) & np.isfinite(self.scale)
        scaled = np.clip((by_channel - self.centre) / self.scale, -_LIMIT, _LIMIT)
        return np.asarray(np.sum(scaled * alive, axis=1) / np.maximum(alive.sum(axis=1), 1))

    def log_odds(self, features: Floats) -> Floats:
        return np.asarray(self.departures(features) @ self.weights + self.bias)


@dataclass(frozen=True)
class StoredBlend(StoredClassifier):
    """The weighted mean of two classifiers' log odds. `own_share` is from 0 to 1."""

    kind: ClassVar[str] = "blend/1"
    prior: Prior
    own: StoredClassifier
    own_share: Floats

    def log_odds(self, features: Floats) -> Floats:
        own, prior = self.own.log_odds(features), self.prior.log_odds(features)
        return np.asarray(self.own_share * own + (1 - self.own_share) * prior)
