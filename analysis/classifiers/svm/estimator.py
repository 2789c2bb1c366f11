"""A standardized support vector machine with balanced class weights and Platt scaling."""

from typing import Self

import numpy as np
from sklearn.svm import SVC

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.platt import fit_platt
from analysis.classifiers.stored import StoredClassifier, StoredLinear
from analysis.classifiers.svm.stored import StoredPolynomial, StoredRbf
from analysis.classifiers.two_class import Splits, TwoClassClassifier, fit_scaling, scale

__all__ = ["PlattSvm", "Splits", "plain_svm"]

_KERNELS = {"linear": "linear", "polynomial": "poly", "rbf": "rbf"}
# With a high degree and penalty, the solver would otherwise run for minutes.
_POLYNOMIAL_STEPS_A_ROW = 200


def plain_svm(kernel: str, C: float, degree: int, shape: tuple[int, ...]) -> SVC:
    """An unfitted SVM for scaled features of this shape."""
    rows, features = shape
    if kernel not in _KERNELS:
        raise ValueError(f"kernel must be one of {', '.join(_KERNELS)}.")
    # On overlapping classes the other kernels spend most of their time on the last digits.
    tolerance = 1e-3 if kernel == "rbf" else 0.1
    return SVC(
        kernel=_KERNELS[kernel],
        C=C,
        gamma=1.0 / features,
        degree=degree,
        coef0=1.0,
        tol=tolerance,
        max_iter=_POLYNOMIAL_STEPS_A_ROW * rows if kernel == "polynomial" else -1,
        class_weight="balanced",
    )


class PlattSvm(TwoClassClassifier):
    """`kernel` is "rbf", "linear" or "polynomial", which is (x·y / features + 1) ** `degree`.

    With `robust`, features are scaled by median and interquartile range, and clipped.
    """

    def __init__(
        self, kernel: str = "rbf", C: float = 1.0, robust: bool = False, degree: int = 3
    ) -> None:
        self.kernel = kernel
        self.C = C
        self.robust = robust
        self.degree = degree

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """`splits` are (train, test) positions whose held-out decisions fit the sigmoid.

        Without usable splits it is fitted to the training decisions, and is overconfident.
        """
        X, positive = self._training_data(X, y)
        self.centre_, self.scale_, self.limit_ = fit_scaling(X, self.robust)
        scaled = self._scaled(X)
        self.svm_ = self._fit_svm(scaled, positive)
        self.gamma_ = self.svm_.gamma
        self.slope_, self.intercept_ = fit_platt(*self._held_out(scaled, positive, splits))
        return self

    def _scaled(self, X: Floats) -> Floats:
        return scale(X, self.centre_, self.scale_, self.limit_)

    def _fit_svm(self, scaled: Floats, positive: Mask) -> SVC:
        return plain_svm(self.kernel, self.C, self.degree, scaled.shape).fit(scaled, positive)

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
        scaled = self._scaled(self._unseen(X))
        return np.asarray(self.slope_ * self.svm_.decision_function(scaled) + self.intercept_)

    def stored(self) -> StoredClassifier:
        scaling = (self.centre_, self.scale_, np.array(self.limit_))
        bias = np.array(self.slope_ * self.svm_.intercept_[0] + self.intercept_)
        if self.kernel == "linear":
            return StoredLinear(*scaling, self.slope_ * self.svm_.coef_[0], bias)
        support, gamma = self.svm_.support_vectors_, np.array(self.gamma_)
        weights = self.slope_ * self.svm_.dual_coef_[0]
        if self.kernel == "polynomial":
            return StoredPolynomial(*scaling, support, gamma, np.array(self.degree), weights, bias)
        return StoredRbf(*scaling, support, gamma, weights, bias)
