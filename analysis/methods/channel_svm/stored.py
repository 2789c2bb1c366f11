"""The mean over the kept channels, as plain arrays."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.classifiers.stored import StoredClassifier


def channel_mean(features: Floats, kept: Mask) -> Floats:
    """(windows, channels × names) to (windows, names). `kept` has an entry per channel."""
    by_channel = features.reshape(len(features), len(kept), features.shape[1] // len(kept))
    return np.asarray(by_channel[:, kept].mean(axis=1, dtype=np.float64))


@dataclass(frozen=True)
class StoredChannelMean(StoredClassifier):
    """A classifier that sees each feature averaged over the kept channels."""

    kind: ClassVar[str] = "channel-mean/1"
    kept: Mask
    inner: StoredClassifier

    def log_odds(self, features: Floats) -> Floats:
        return self.inner.log_odds(channel_mean(features, self.kept))
