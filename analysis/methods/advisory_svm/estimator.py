"""Logistic regression, naive Bayes, LDA and QDA, on robustly scaled features at equal priors."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import StoredClassifier, StoredLinear
from analysis.classifiers.two_class import Splits, TwoClassClassifier, fit_scaling, scale
from analysis.errors import MissingDataError
from analysis.methods.advisory_svm.stored import StoredNaiveBayes, StoredQuadratic

_EQUAL_PRIORS = (0.5, 0.5)
# Of scaled features. Without it, a channel that is flat in one class would decide alone.
_MIN_VARIANCE = 1e-3


class _ShrunkToUnit(BaseEstimator):  # type: ignore[misc]
    """A covariance that stays invertible with flat channels, or fewer windows than features."""

    def __init__(self, shrinkage: float) -> None:
        self.shrinkage = shrinkage

    def fit(self, X: Floats) -> Self:
        centred = X - X.mean(axis=0)
        measured = centred.T @ centred / len(X)
        self.covariance_ = (1 - self.shrinkage) * measured + self.shrinkage * np.eye(X.shape[1])
        return self


class ClassicClassifier(TwoClassClassifier):
    """`kind` is "logistic", "naive-bayes", "lda" or "qda". The last two use `shrinkage`."""

    def __init__(self, kind: str = "logistic", shrinkage: float = 0.1) -> None:
        self.kind = kind
        self.shrinkage = shrinkage

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """`splits` are unused: each of these gives probabilities of its own."""
        X, positive = self._training_data(X, y)
        self.scaling_ = fit_scaling(X, robust=True)
        self.model_ = self._fit_model(scale(X, *self.scaling_), positive)
        return self

    def _fit_model(self, scaled: Floats, positive: Mask) -> Any:
        if self.kind == "logistic":
            return LogisticRegression(class_weight="balanced", max_iter=1000).fit(scaled, positive)
        if self.kind == "naive-bayes":
            bayes = GaussianNB(priors=_EQUAL_PRIORS).fit(scaled, positive)
            bayes.var_ = np.maximum(bayes.var_, _MIN_VARIANCE)
            return bayes
        if self.kind not in ("lda", "qda"):
            raise ValueError("kind must be one of logistic, naive-bayes, lda, qda.")
        if min(positive.sum(), (~positive).sum()) < 2:
            raise MissingDataError(f"{self.kind.upper()} needs two windows of each class.")
        shared = {"priors": _EQUAL_PRIORS, "covariance_estimator": _ShrunkToUnit(self.shrinkage)}
        if self.kind == "lda":
            return LinearDiscriminantAnalysis(solver="lsqr", **shared).fit(scaled, positive)
        return QuadraticDiscriminantAnalysis(solver="eigen", **shared).fit(scaled, positive)

    def decision_function(self, X: Floats) -> Floats:
        scaled = scale(self._unseen(X), *self.scaling_)
        if self.kind == "naive-bayes":
            return np.asarray(np.diff(self.model_.predict_joint_log_proba(scaled))[:, 0])
        return np.asarray(self.model_.decision_function(scaled))

    def stored(self) -> StoredClassifier:
        centre, spread, limit = self.scaling_
        scaling, model = (centre, spread, np.array(limit)), self.model_
        if self.kind == "naive-bayes":
            return StoredNaiveBayes(*scaling, model.theta_, model.var_)
        if self.kind == "qda":
            variances = np.array(model.scalings_)
            whitening = np.array(model.rotations_) / np.sqrt(variances)[:, None, :]
            bias = np.array(np.log(variances[0] / variances[1]).sum() / 2)
            return StoredQuadratic(*scaling, model.means_, whitening, bias)
        return StoredLinear(*scaling, model.coef_[0], np.array(model.intercept_[0]))
