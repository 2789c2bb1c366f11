"""Stored forms of the polynomial SVM, the Gaussian classifiers and the mean over channels."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import Standardized, StoredClassifier


@dataclass(frozen=True)
class StoredPolynomial(Standardized):
    kind: ClassVar[str] = "polynomial/1"
    support: Floats
    gamma: Floats
    degree: Ints
    weights: Floats
    bias: Floats

    def log_odds(self, features: Floats) -> Floats:
        base = self.scaled(features) @ (self.gamma * self.support.T) + 1
        kernel = base.copy()
        for _ in range(int(self.degree) - 1):  # many times faster than a general power
            kernel *= base
        return np.asarray(kernel @ self.weights + self.bias)


@dataclass(frozen=True)
class StoredNaiveBayes(Standardized):
    kind: ClassVar[str] = "naive-bayes/1"
    means: Floats  # (2, features), the negative class first
    variances: Floats

    def log_odds(self, features: Floats) -> Floats:
        scaled = self.scaled(features)
        negative, positive = (
            np.sum((scaled - mean) ** 2 / variance + np.log(variance), axis=1)
            for mean, variance in zip(self.means, self.variances, strict=True)
        )
        return np.asarray((negative - positive) / 2)


@dataclass(frozen=True)
class StoredQuadratic(Standardized):
    kind: ClassVar[str] = "quadratic/1"
    means: Floats  # (2, features), the negative class first
    whitening: Floats  # (2, features, features); each gives its class unit covariance
    bias: Floats

    def log_odds(self, features: Floats) -> Floats:
        scaled = self.scaled(features)
        negative, positive = (
            np.sum(((scaled - mean) @ whitening) ** 2, axis=1)
            for mean, whitening in zip(self.means, self.whitening, strict=True)
        )
        return np.asarray((negative - positive) / 2 + self.bias)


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
