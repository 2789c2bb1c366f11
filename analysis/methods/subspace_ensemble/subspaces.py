"""A vote of SVMs on random subspaces, and the perceptron that it is compared with."""

from typing import Self

import numpy as np
from scipy.optimize import minimize
from sklearn.preprocessing import StandardScaler

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import StoredClassifier, StoredColumns, sigmoid
from analysis.classifiers.svm.estimator import PlattSvm, Splits
from analysis.classifiers.two_class import TwoClassClassifier
from analysis.methods.subspace_ensemble.stored import StoredPerceptron, StoredVote, majority


class LogOddsClassifier(TwoClassClassifier):
    """scikit-learn's conventions for two classes, around `_fit` and `_log_odds`."""

    def _fit(self, X: Floats, positive: Mask, splits: Splits) -> None:
        raise NotImplementedError

    def _log_odds(self, X: Floats) -> Floats:
        raise NotImplementedError

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """`splits` are (train, test) positions, for whatever must be fitted on held-out rows."""
        self._fit(*self._training_data(X, y), splits)
        return self

    def decision_function(self, X: Floats) -> Floats:
        return self._log_odds(self._unseen(X))


class SubspaceVote(LogOddsClassifier):
    """Each of `members` SVMs sees a random `share` of the features, and the majority decides.

    Features are dealt evenly, so every one is used; a share of 1 / `members` divides them.
    """

    def __init__(
        self,
        members: int = 5,
        share: float = 0.8,
        kernel: str = "rbf",
        C: float = 1.0,
        random_state: int | None = 0,
    ) -> None:
        self.members = members
        self.share = share
        self.kernel = kernel
        self.C = C
        self.random_state = random_state

    def _fit(self, X: Floats, positive: Mask, splits: Splits) -> None:
        count = X.shape[1]
        order = np.random.default_rng(self.random_state).permutation(count)
        size = int(np.ceil(max(self.share, 1 / self.members) * count - 1e-9))
        self.subspaces_ = [
            np.sort(np.roll(order, -(member * count // self.members))[:size])
            for member in range(self.members)
        ]
        self.estimators_ = [
            PlattSvm(self.kernel, self.C).fit(X[:, columns], positive.astype(int), splits)
            for columns in self.subspaces_
        ]

    def _log_odds(self, X: Floats) -> Floats:
        members = zip(self.estimators_, self.subspaces_, strict=True)
        return majority([svm.decision_function(X[:, columns]) for svm, columns in members])

    def stored(self) -> StoredClassifier:
        members = zip(self.estimators_, self.subspaces_, strict=True)
        return StoredVote.of([StoredColumns(columns, svm.stored()) for svm, columns in members])


class Perceptron(LogOddsClassifier):
    """Inputs, one tanh layer and one output, with equal class weights and weight `decay`."""

    def __init__(
        self, hidden: int = 10, decay: float = 0.003, random_state: int | None = 0
    ) -> None:
        self.hidden = hidden
        self.decay = decay
        self.random_state = random_state

    def _layers(self, flat: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        rows = flat[:-1].reshape(-1, self.hidden)
        return rows[:-2], rows[-2], rows[-1], np.array(flat[-1])

    def _loss(self, flat: Floats, scaled: Floats, positive: Mask) -> tuple[float, Floats]:
        """The penalized cross-entropy, and its gradient."""
        inward, inward_bias, outward, bias = self._layers(flat)
        weights = np.where(positive, 0.5 / positive.sum(), 0.5 / (~positive).sum())
        hidden = np.tanh(scaled @ inward + inward_bias)
        log_odds = hidden @ outward + bias
        loss = weights @ (np.logaddexp(0, log_odds) - positive * log_odds)
        error = weights * (sigmoid(log_odds) - positive)
        back = np.outer(error, outward) * (1 - hidden**2)
        parts = [(scaled.T @ back).ravel(), back.sum(axis=0), error @ hidden, [error.sum()]]
        return float(loss + self.decay * flat @ flat / 2), np.concatenate(parts) + self.decay * flat

    def _fit(self, X: Floats, positive: Mask, splits: Splits) -> None:
        self.scaler_ = StandardScaler().fit(X)
        rng = np.random.default_rng(self.random_state)
        start = rng.normal(0, X.shape[1] ** -0.5, (X.shape[1] + 2) * self.hidden + 1)
        data, limits = (self.scaler_.transform(X), positive), {"maxiter": 200}
        self.weights_ = minimize(self._loss, start, data, "L-BFGS-B", True, options=limits).x

    def _log_odds(self, X: Floats) -> Floats:
        inward, inward_bias, outward, bias = self._layers(self.weights_)
        hidden = np.tanh(self.scaler_.transform(X) @ inward + inward_bias)
        return np.asarray(hidden @ outward + bias)

    def stored(self) -> StoredClassifier:
        scaling = (self.scaler_.mean_, self.scaler_.scale_, np.array(np.inf))
        return StoredPerceptron(*scaling, *self._layers(self.weights_))
