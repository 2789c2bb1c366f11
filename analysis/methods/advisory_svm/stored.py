"""Naive Bayes and QDA, as plain arrays."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats
from analysis.classifiers.stored import Standardized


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
