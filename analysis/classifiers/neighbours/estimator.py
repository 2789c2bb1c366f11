"""A k-nearest-neighbour classifier that scales its features."""

from typing import Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.neighbours.stored import StoredNeighbours
from analysis.classifiers.stored import Standardized, StoredClassifier
from analysis.classifiers.two_class import Splits, TwoClassClassifier

_LIMIT = 2.5


def robust_scaling(X: Floats, positive: Mask) -> Standardized:
    """Median and spread of the central 80%, clipped, so that no artifact rules a distance.

    The classes weigh the same, or a rare one would be clipped like an artifact.
    """
    weights = np.where(positive, np.sum(~positive), np.sum(positive))
    low, centre, high = np.percentile(
        X, [10, 50, 90], axis=0, weights=weights, method="inverted_cdf"
    )
    # 2.563 makes that spread a normal distribution's deviation.
    spread = np.where(high > low, (high - low) / 2.563, X.std(axis=0))
    scale = np.where(spread > 1e-9 * np.abs(centre), spread, 1.0)
    return Standardized(centre, scale, np.array(_LIMIT))


class NeighbourVote(TwoClassClassifier):
    """What the neighbour classifiers share: two classes, and predictions from `stored_`."""

    stored_: StoredClassifier

    def _examples(self, X: Floats, y: Ints) -> tuple[Floats, Mask]:
        """Single precision is kept, since there can be thousands of features."""
        return self._training_data(X, y, dtype=[np.float64, np.float32])

    def decision_function(self, X: Floats) -> Floats:
        return self.stored().log_odds(self._unseen(X))

    def stored(self) -> StoredClassifier:
        check_is_fitted(self)
        return self.stored_


class Neighbours(NeighbourVote):
    """The majority of the `k` nearest examples, by Euclidean distance after `robust_scaling`."""

    def __init__(self, k: int = 7) -> None:
        self.k = k

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """A vote has nothing to calibrate, so `splits` are unused."""
        if self.k < 1:
            raise ValueError("k must be at least 1.")
        X, positive = self._examples(X, y)
        X = X.astype(np.float64, copy=False)
        by = robust_scaling(X, positive)
        scaled = by.scaled(X)
        self.stored_ = StoredNeighbours(
            by.centre, by.scale, by.limit, scaled[~positive], scaled[positive], np.array(self.k)
        )
        return self
