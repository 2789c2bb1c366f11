"""A standardized support vector machine with balanced class weights and Platt scaling."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.platt import fit_platt
from analysis.classifiers.stored import StoredClassifier, StoredLinear, StoredRbf, sigmoid

Splits = Sequence[tuple[Ints, Ints]]


class PlattSvm(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """`kernel` is "rbf" or "linear".

    With `robust`, features are scaled by median and interquartile range and clipped, so that a
    few artifacts cannot flatten a feature that is not logarithmic.
    """

    def __init__(self, kernel: str = "rbf", C: float = 1.0, robust: bool = False) -> None:
        self.kernel = kernel
        self.C = C
        self.robust = robust

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """`splits` are (train, test) positions whose held-out decisions fit the sigmoid.

        Without usable splits it is fitted to the training decisions, and is overconfident.
        """
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) != 2:
            raise ValueError(
                f"Only binary classification is supported; y has {len(self.classes_)} class(es)."
            )
        positive = y == self.classes_[1]
        self._fit_scaling(X)
        scaled = self._scaled(X)
        self.gamma_ = 1.0 / X.shape[1]
        self.svm_ = self._fit_svm(scaled, positive)
        self.slope_, self.intercept_ = fit_platt(*self._held_out(scaled, positive, splits))
        return self

    def _fit_scaling(self, X: Floats) -> None:
        if self.robust:
            low, self.centre_, high = np.percentile(X, [25, 50, 75], axis=0)
            # 1.349 makes the interquartile range of a normal distribution its deviation.
            spread, self.limit_ = (high - low) / 1.349, 4.0
        else:
            self.centre_, spread, self.limit_ = X.mean(axis=0), X.std(axis=0), np.inf
        self.scale_ = np.where(spread > 1e-9 * np.abs(self.centre_), spread, 1.0)

    def _scaled(self, X: Floats) -> Floats:
        return np.asarray(np.clip((X - self.centre_) / self.scale_, -self.limit_, self.limit_))

    def _fit_svm(self, scaled: Floats, positive: Mask) -> SVC:
        # On overlapping classes the linear solver spends most of its time on the last digits.
        tolerance = 0.1 if self.kernel == "linear" else 1e-3
        svm = SVC(
            kernel=self.kernel, C=self.C, gamma=self.gamma_, tol=tolerance, class_weight="balanced"
        )
        return svm.fit(scaled, positive)

    def _held_out(self, scaled: Floats, positive: Mask, splits: Splits) -> tuple[Floats, Mask]:
        decisions = np.full(len(scaled), np.nan)
        for train, test in splits:
            if len(test) and len(np.unique(positive[train])) == 2:
                svm = self._fit_svm(scaled[train], positive[train])
                decisions[test] = svm.decision_function(scaled[test])
        tested = ~np.isnan(decisions)
        if len(np.unique(positive[tested])) < 2:
            return self.svm_.decision_function(scaled), positive
        return decisions[tested], positive[tested]

    def decision_function(self, X: Floats) -> Floats:
        """The log odds of the second class."""
        check_is_fitted(self)
        scaled = self._scaled(validate_data(self, X, dtype=np.float64, reset=False))
        return np.asarray(self.slope_ * self.svm_.decision_function(scaled) + self.intercept_)

    def predict_proba(self, X: Floats) -> Floats:
        probability = sigmoid(self.decision_function(X))
        return np.column_stack([1 - probability, probability])

    def predict(self, X: Floats) -> Ints:
        second = self.decision_function(X) > 0
        return np.asarray(self.classes_[second.astype(int)])

    def stored(self) -> StoredClassifier:
        scaling = (self.centre_, self.scale_, np.array(self.limit_))
        bias = np.array(self.slope_ * self.svm_.intercept_[0] + self.intercept_)
        if self.kernel == "linear":
            return StoredLinear(*scaling, self.slope_ * self.svm_.coef_[0], bias)
        weights = self.slope_ * self.svm_.dual_coef_[0]
        return StoredRbf(*scaling, self.svm_.support_vectors_, np.array(self.gamma_), weights, bias)
