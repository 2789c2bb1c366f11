"""Two RBF SVMs, averaged: one sees the features' levels, the other their whitened contrasts."""

from dataclasses import replace
from typing import Self

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from sklearn.svm import SVC

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.two_class import Splits, TwoClassClassifier, scale
from analysis.methods.predict.stored import StoredTwoViews, filled, flat_columns, gaussian_kernel

_LIMIT = 4.0
_SHARPNESS = (1.0, 2.0)  # each view's gamma, times its total variance
_MIN_RIDGE = 0.01
_ODDS_PER_MARGIN = 2.0  # rough log odds, which a model refines on inner blocks
_REACH = 2.0  # times the squared distance from its mean within which 99% of a class lie


class TwoViewSvm(TwoClassClassifier):
    """The mean of two RBF SVMs: one on scaled features, and one on whitened ones.

    A window that is far from both classes gets the log odds of a typical negative one.

    Parameters
    ----------
    channels
        How many equal groups the columns form. A group of zeros is a flat channel.
    C
        The penalty of both SVMs.
    """

    def __init__(self, channels: int = 1, C: float = 10.0) -> None:
        self.channels = channels
        self.C = C

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """Fit both SVMs with balanced class weights, and return the classifier itself.

        Parameters
        ----------
        X
            (windows, channels × features), unscaled.
        y
            (windows,) two classes, of which the greater is the positive one.
        splits
            Unused: nothing here is tuned or calibrated.
        """
        X, positive = self._training_data(X, y)
        if self.channels < 1 or X.shape[1] % self.channels:
            raise ValueError(f"{X.shape[1]} features do not divide into {self.channels} channels.")
        machines = self._machines(X, positive)
        resting = machines.decisions(X[~positive])[0].mean()
        self.machines_ = replace(machines, resting=np.array(resting))
        return self

    def _machines(self, X: Floats, positive: Mask) -> StoredTwoViews:
        flat = flat_columns(X, self.channels)
        centre, spread = _scaling(X, flat)
        scaled = np.where(flat, 0.0, scale(X, centre, spread, _LIMIT))
        whitening = _whitening(scaled[~positive])
        support = filled(scaled, flat, whitening).astype(np.float32)
        scaled = support.astype(np.float64)
        whitened = scaled @ whitening

        gammas, weights, bias = np.empty(2), np.zeros((2, len(X))), 0.0
        for place, view in enumerate((scaled, whitened)):
            gammas[place] = _SHARPNESS[place] / (view.var(axis=0).sum() or 1.0)
            # One matrix product is many times faster than the solver's own kernel.
            svm = SVC(kernel="precomputed", C=self.C, class_weight="balanced", tol=0.01)
            svm.fit(gaussian_kernel(view, view, gammas[place]), positive)
            weights[place, svm.support_] = _ODDS_PER_MARGIN * svm.dual_coef_[0] / 2
            bias += _ODDS_PER_MARGIN * svm.intercept_[0] / 2

        means, reach = np.empty((2, X.shape[1])), np.empty(2)
        for place, rows in enumerate((~positive, positive)):
            means[place] = whitened[rows].mean(axis=0)
            distances = np.sum((whitened[rows] - means[place]) ** 2, axis=1)
            reach[place] = _REACH * np.quantile(distances, 0.99)
        used = weights.any(axis=0)
        return StoredTwoViews(
            centre=centre,
            scale=spread,
            limit=np.array(_LIMIT),
            channels=np.array(self.channels),
            whitening=whitening,
            support=support[used],
            gammas=gammas,
            weights=np.ascontiguousarray(weights[:, used]),
            bias=np.array(bias),
            means=means,
            reach=reach,
            resting=np.array(0.0),
        )

    def decision_function(self, X: Floats) -> Floats:
        features = self._unseen(X)
        return self.machines_.log_odds(features)

    def stored(self) -> StoredTwoViews:
        """The fitted result, which predicts with numpy alone."""
        return self.machines_


def _scaling(X: Floats, flat: Mask) -> tuple[Floats, Floats]:
    """Median and spread while not flat. An infinite spread silences a column that never varied."""
    centre, spread = np.zeros(X.shape[1]), np.full(X.shape[1], np.inf)
    whole = ~flat.any(axis=0)
    parts = [(whole, X[:, whole])]
    for column in np.flatnonzero(~whole & ~flat.all(axis=0)):
        parts.append((np.arange(X.shape[1]) == column, X[~flat[:, column], column, None]))
    for columns, values in parts:
        low, median, high = np.percentile(values, [25, 50, 75], axis=0)
        # 1.349 makes the interquartile range of a normal distribution its deviation.
        width = np.where(high > low, (high - low) / 1.349, values.std(axis=0))
        centre[columns] = median
        spread[columns] = np.where(width > 1e-9 * np.abs(median), width, np.inf)
    return centre, spread


def _whitening(background: Floats) -> Floats:
    """A matrix that gives `background` about unit covariance; less so, the fewer its rows."""
    rows, columns = background.shape
    centred = background - background.mean(axis=0)
    identity = np.eye(columns)
    covariance = centred.T @ centred / rows + (_MIN_RIDGE + columns / rows) * identity
    return np.ascontiguousarray(solve_triangular(cholesky(covariance), identity))
