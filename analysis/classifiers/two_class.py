"""What two-class estimators share: checked input, scaling, and answers from log odds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import ClassifierTags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import sigmoid

Splits = Sequence[tuple[Ints, Ints]]


def fit_scaling(X: Floats, robust: bool) -> tuple[Floats, Floats, float]:
    """Each feature's centre and scale, and the limit to which scaled values are clipped.

    `robust` takes the median and interquartile range, so that a few artifacts cannot flatten a
    feature that is not logarithmic.
    """
    if robust:
        low, centre, high = np.percentile(X, [25, 50, 75], axis=0)
        # 1.349 makes the interquartile range of a normal distribution its deviation.
        spread, limit = (high - low) / 1.349, 4.0
    else:
        centre, spread, limit = X.mean(axis=0), X.std(axis=0), np.inf
    return centre, np.where(spread > 1e-9 * np.abs(centre), spread, 1.0), limit


def scale(X: Floats, centre: Floats, spread: Floats, limit: float) -> Floats:
    return np.asarray(np.clip((X - centre) / spread, -limit, limit))


class TwoClassEstimator(BaseEstimator):  # type: ignore[misc]
    """A scikit-learn estimator for exactly two classes, of which the greater is positive."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags

    def _training_data(
        self, X: Floats, y: Ints | Mask, dtype: Any = np.float64
    ) -> tuple[Floats, Mask]:
        """The checked features, and which rows are of the second class."""
        X, y = validate_data(self, X, y, dtype=dtype)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) != 2:
            raise ValueError(
                f"Only binary classification is supported; y has {len(self.classes_)} class(es)."
            )
        return X, y == self.classes_[1]

    def _unseen(self, X: Floats) -> Floats:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, dtype=np.float64, reset=False))


class TwoClassClassifier(ClassifierMixin, TwoClassEstimator):  # type: ignore[misc]
    """A classifier whose probabilities and predictions follow from its `decision_function`."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def decision_function(self, X: Floats) -> Floats:
        """(windows,) natural log odds of the second class.

        Parameters
        ----------
        X
            (windows, features), with the columns that `fit` was given.
        """
        raise NotImplementedError

    def predict_proba(self, X: Floats) -> Floats:
        """(windows, 2) probabilities, in the order of `classes_`.

        Parameters
        ----------
        X
            (windows, features), with the columns that `fit` was given.
        """
        probability = sigmoid(self.decision_function(X))
        return np.column_stack([1 - probability, probability])

    def predict(self, X: Floats) -> Ints:
        """(windows,) the likelier of `classes_`.

        Parameters
        ----------
        X
            (windows, features), with the columns that `fit` was given.
        """
        second = self.decision_function(X) > 0
        return np.asarray(self.classes_[second.astype(int)])
