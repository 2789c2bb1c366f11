"""A k-nearest-neighbour classifier that scales its features."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import Standardized, StoredClassifier, sigmoid
from analysis.classifiers.stored_neighbours import StoredNeighbours

Splits = Sequence[tuple[Ints, Ints]]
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


class NeighbourVote(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """What the neighbour classifiers share: two classes, and predictions from `stored_`."""

    stored_: StoredClassifier

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _examples(self, X: Floats, y: Ints) -> tuple[Floats, Mask]:
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) != 2:
            raise ValueError(
                f"Only binary classification is supported; y has {len(self.classes_)} class(es)."
            )
        return X, y == self.classes_[1]

    def decision_function(self, X: Floats) -> Floats:
        """The log odds of the second class."""
        return self.stored().log_odds(validate_data(self, X, dtype=np.float64, reset=False))

    def predict_proba(self, X: Floats) -> Floats:
        probability = sigmoid(self.decision_function(X))
        return np.column_stack([1 - probability, probability])

    def predict(self, X: Floats) -> Ints:
        second = self.decision_function(X) > 0
        return np.asarray(self.classes_[second.astype(int)])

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
