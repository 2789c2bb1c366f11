"""Fitted classifiers as plain arrays. They need numpy alone, so no upgrade changes a score."""

from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats


def sigmoid(log_odds: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0.0, -log_odds)))


@dataclass(frozen=True)
class StoredClassifier:
    """Subclasses hold only arrays, and name themselves with a versioned `kind`."""

    kind: ClassVar[str]

    def log_odds(self, features: Floats) -> Floats:
        """(windows, features) to the log odds of the positive class, at equal priors."""
        raise NotImplementedError

    def arrays(self) -> dict[str, Floats]:
        return {part.name: getattr(self, part.name) for part in fields(self)}


@dataclass(frozen=True)
class Standardized(StoredClassifier):
    centre: Floats
    scale: Floats
    limit: Floats  # scaled values are clipped to plus or minus this

    def scaled(self, features: Floats) -> Floats:
        return np.asarray(np.clip((features - self.centre) / self.scale, -self.limit, self.limit))


@dataclass(frozen=True)
class StoredLinear(Standardized):
    kind: ClassVar[str] = "linear/1"
    weights: Floats
    bias: Floats

    def log_odds(self, features: Floats) -> Floats:
        return np.asarray(self.scaled(features) @ self.weights + self.bias)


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


STORED_KINDS: dict[str, type[StoredClassifier]] = {
    stored.kind: stored for stored in (StoredLinear, StoredRbf)
}
