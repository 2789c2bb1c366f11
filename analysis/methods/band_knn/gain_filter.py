"""Chooses channels and features by what each feature alone says about the class."""

from typing import Any, Self

import numpy as np
from scipy.special import entr
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from analysis.arrays import Floats, Ints, Mask

_MAX_PER_CLASS = 1000
_MAX_BINS, _MIN_PER_BIN = 10, 5
_FEATURES_PER_CHANNEL = 10  # a channel is as good as its best few features
_COPY = 0.85  # features that correlate this much say nearly the same


def information_gain(X: Floats, classes: Ints) -> Floats:
    """Each column's gain as a share of the class entropy. Classes are numbered from 0.

    Bins hold equally many rows. Their number is even, so that a feature which separates two
    equal classes scores 1.
    """
    rows, columns = X.shape
    bins = int(np.clip(2 * (rows // (2 * _MIN_PER_BIN)), 2, _MAX_BINS))
    binned = np.zeros(X.shape, dtype=np.uint8)
    for edge in np.sort(X, axis=0)[np.arange(1, bins) * rows // bins - 1]:
        binned += edge < X
    cells = binned + bins * np.arange(columns)
    counts = [
        np.bincount(cells[classes == value].ravel(), minlength=columns * bins)
        for value in range(classes.max() + 1)
    ]
    shares = np.reshape(counts, (-1, columns, bins)) / rows
    of_class = entr(np.bincount(classes) / rows).sum()
    left = entr(shares).sum(axis=(0, 2)) - entr(shares.sum(axis=0)).sum(axis=1)
    return np.asarray(np.clip(1 - left / of_class, 0, 1))


def _unit_columns(X: Floats) -> Floats:
    """Products of such columns are Pearson coefficients. A constant column becomes zeros."""
    centred = X - X.mean(axis=0, dtype=np.float64)
    varies = np.ptp(X, axis=0) > 0
    return np.asarray(centred / np.where(varies, np.linalg.norm(centred, axis=0), np.inf))


def rank_channels(gains: Floats, channels: int) -> Floats:
    """Each channel's merit, from the gains of all columns, which lie channel by channel."""
    best = np.sort(gains.reshape(channels, -1), axis=1)[:, -_FEATURES_PER_CHANNEL:]
    return np.asarray(best.mean(axis=1))


class GainFilter(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Of the best `most_channels`, the features that reach `least_gain` and `least_correlation`.

    If fewer than `least_features` do, the highest gains make up the number, and near-copies of
    a feature already kept come last. All is measured on a balanced sample. The columns belong to
    `channels` channels, all of one and then all of the next.
    """

    def __init__(
        self,
        channels: int = 1,
        most_channels: int = 6,
        least_gain: float = 0.85,
        least_correlation: float = 0.75,
        least_features: int = 22,
        random_state: int = 0,
    ) -> None:
        self.channels = channels
        self.most_channels = most_channels
        self.least_gain = least_gain
        self.least_correlation = least_correlation
        self.least_features = least_features
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def fit(self, X: Floats, y: Ints) -> Self:
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        if X.shape[1] % self.channels:
            raise ValueError(f"{X.shape[1]} features do not divide among {self.channels} channels.")
        names, classes = np.unique(y, return_inverse=True)
        if len(names) < 2:
            raise ValueError("Features cannot be chosen from 1 class.")
        rows = self._balanced(classes)
        X, classes = X[rows], classes[rows]

        self.gains_ = information_gain(X, classes)
        self.channel_merits_ = rank_channels(self.gains_, self.channels)
        self.channels_ = np.argsort(-self.channel_merits_, kind="stable")[: self.most_channels]

        ranked = np.argsort(-self.gains_, kind="stable")
        ranked = ranked[np.isin(ranked // (X.shape[1] // self.channels), self.channels_)]
        units = _unit_columns(X[:, ranked])
        correlations = _unit_columns(classes[:, None].astype(float))[:, 0] @ units
        passed = self.gains_[ranked] >= self.least_gain
        passed &= np.abs(correlations) >= self.least_correlation
        kept = self._filled(passed, units)
        self.passed_ = int(passed.sum())
        self.columns_, self.correlations_ = ranked[kept], correlations[kept]  # the best first
        return self

    def _balanced(self, classes: Ints) -> Ints:
        rng, sizes = np.random.default_rng(self.random_state), np.bincount(classes)
        each = min(sizes.min(), _MAX_PER_CLASS)
        members = (np.flatnonzero(classes == value) for value in range(len(sizes)))
        return np.concatenate([rng.choice(rows, each, replace=False) for rows in members])

    def _filled(self, passed: Mask, units: Floats) -> Mask:
        kept = passed.copy()
        for likeness in (_COPY, np.inf):
            for column in np.flatnonzero(~kept):
                if kept.sum() >= self.least_features:
                    return kept
                kept[column] = np.all(np.abs(units[:, column] @ units[:, kept]) < likeness)
        return kept

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.columns_)
