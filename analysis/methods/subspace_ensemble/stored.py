"""The stages of the subspace ensemble and its rivals, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import Standardized, StoredClassifier
from analysis.methods.subspace_ensemble.window_measures import hurst_exponent


def majority(log_odds: Sequence[Floats]) -> Floats:
    """The members' (lower) median, which is above 0 exactly when most of them are."""
    return np.asarray(np.sort(log_odds, axis=0)[(len(log_odds) - 1) // 2])


def with_hurst(features: Floats, kept: Ints, waveforms: Ints, unmixing: Floats) -> Floats:
    """The `kept` columns, and then the Hurst exponent of each source in the `waveforms`."""
    if not len(unmixing):
        return features[:, kept]
    return np.hstack([features[:, kept], hurst_exponent(unmixing @ features[:, waveforms])])


@dataclass(frozen=True)
class StoredHurst(StoredClassifier):
    kind: ClassVar[str] = "hurst/1"
    kept: Ints
    waveforms: Ints  # (channels, samples) columns
    unmixing: Floats  # (sources, channels)
    inner: StoredClassifier

    def log_odds(self, features: Floats) -> Floats:
        return self.inner.log_odds(with_hurst(features, self.kept, self.waveforms, self.unmixing))


@dataclass(frozen=True)
class StoredProjection(Standardized):
    kind: ClassVar[str] = "projection/1"
    projection: Floats  # (features, sources)
    inner: StoredClassifier

    def log_odds(self, features: Floats) -> Floats:
        return self.inner.log_odds(self.scaled(features) @ self.projection)


@dataclass(frozen=True)
class StoredVote(StoredClassifier):
    """A chain of members: `rest` is the last one, or a vote that holds all the others."""

    kind: ClassVar[str] = "vote/1"
    first: StoredClassifier
    rest: StoredClassifier

    @staticmethod
    def of(members: Sequence[StoredClassifier]) -> StoredClassifier:
        first, *rest = members
        return StoredVote(first, StoredVote.of(rest)) if rest else first

    @property
    def members(self) -> list[StoredClassifier]:
        rest = self.rest.members if isinstance(self.rest, StoredVote) else [self.rest]
        return [self.first, *rest]

    def log_odds(self, features: Floats) -> Floats:
        return majority([member.log_odds(features) for member in self.members])


@dataclass(frozen=True)
class StoredPerceptron(Standardized):
    kind: ClassVar[str] = "perceptron/1"
    hidden_weights: Floats
    hidden_bias: Floats
    weights: Floats
    bias: Floats

    def log_odds(self, features: Floats) -> Floats:
        hidden = np.tanh(self.scaled(features) @ self.hidden_weights + self.hidden_bias)
        return np.asarray(hidden @ self.weights + self.bias)
