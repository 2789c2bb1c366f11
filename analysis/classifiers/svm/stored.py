"""Kernel SVMs as plain arrays. A linear one is a `StoredLinear`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import Standardized


@dataclass(frozen=True)
class StoredRbf(Standardized):
    kind: ClassVar[str] = "rbf/1"
    support: Floats
    gamma: Floats
    weights: Floats
    bias: Floats

    def log_odds(self, features: Floats) -> Floats:
        scaled = self.scaled(features)
        exponent = scaled @ (2 * self.gamma * self.support.T)
        exponent -= self.gamma * np.sum(scaled**2, axis=1)[:, None]
        exponent -= self.gamma * np.sum(self.support**2, axis=1)
        return np.asarray(np.exp(exponent, out=exponent) @ self.weights + self.bias)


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
