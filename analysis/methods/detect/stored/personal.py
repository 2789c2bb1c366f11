"""The classifier of `detect`, as plain arrays: a sum of views of the same window."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import StoredClassifier
from analysis.features.log_powers import is_live
from analysis.methods.detect.stored.stages import NO_SIGNAL, filled, without_level


def ranked(channels: Floats, bands: int) -> Floats:
    """(windows, channels, names) to four ranks of each feature among the live channels.

    Powers are set against their channel's mean, which is kept too. The outer ranks are the third
    from each end: they pass over one bad electrode, and show three channels among any number.
    """
    live = is_live(channels, bands)
    usable = live | ~live.any(axis=1, keepdims=True)
    values = np.where(usable[..., None], without_level(channels, bands), np.inf)
    ordered = np.ascontiguousarray(values.transpose(0, 2, 1))
    ordered.sort()
    last = usable.sum(axis=1) - 1
    outer = np.minimum(2, last // 4)
    ranks = np.column_stack([outer, (last + 1) // 2, (3 * last + 2) // 4, last - outer])
    picked = ordered[np.arange(len(ordered))[:, None], :, ranks]
    return np.asarray(picked.reshape(len(ordered), 4 * ordered.shape[1]))


@dataclass(frozen=True)
class StoredView(StoredClassifier):
    """A classifier of some features of every channel."""

    names: Ints  # how many features a channel has
    columns: Ints  # those of them that it reads
    bands: Ints  # how many of these, from the first on, are log powers
    inner: StoredClassifier

    def seen(self, channels: Floats) -> Floats:
        """From (windows, channels, columns) to what `inner` reads."""
        raise NotImplementedError

    def log_odds(self, features: Floats) -> Floats:
        count = features.shape[1] // int(self.names)
        channels = features.reshape(len(features), count, int(self.names))[..., self.columns]
        log_odds = self.inner.log_odds(self.seen(channels))
        return np.where(is_live(channels, int(self.bands)).any(axis=1), log_odds, NO_SIGNAL)


@dataclass(frozen=True)
class StoredPlace(StoredView):
    """It knows where on the head each channel is."""

    kind: ClassVar[str] = "place/1"
    usual: Floats  # (channels, columns)
    likeness: Floats  # (channels, channels)

    def seen(self, channels: Floats) -> Floats:
        return filled(channels, int(self.bands), self.usual, self.likeness)


@dataclass(frozen=True)
class StoredRanks(StoredView):
    """It does not, and so also finds a seizure that starts elsewhere."""

    kind: ClassVar[str] = "ranks/1"

    def seen(self, channels: Floats) -> Floats:
        return ranked(channels, int(self.bands))


@dataclass(frozen=True)
class StoredSum(StoredClassifier):
    """A weighted sum of two classifiers' log odds."""

    kind: ClassVar[str] = "sum/1"
    first: StoredClassifier
    second: StoredClassifier
    weights: Floats  # of the first, of the second, and a constant

    def log_odds(self, features: Floats) -> Floats:
        first, second = self.first.log_odds(features), self.second.log_odds(features)
        return np.asarray(self.weights[0] * first + self.weights[1] * second + self.weights[2])
