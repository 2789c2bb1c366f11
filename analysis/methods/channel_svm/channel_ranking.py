"""Ranks channels by an SVM each, and averages the features of those that are kept."""

from typing import Self

import numpy as np
from sklearn.base import TransformerMixin

from analysis.arrays import Floats, Ints
from analysis.classifiers.two_class import Splits, TwoClassEstimator
from analysis.methods.channel_svm.stored import channel_mean
from analysis.methods.channel_svm.svm_trials import SvmTrials


class ChannelRanker(TransformerMixin, TwoClassEstimator):  # type: ignore[misc]
    """Columns are all features of the first of `channels`, then of the next.

    `scores_` holds each channel's held-out balanced accuracy, and `kept_` marks those within
    `tolerance` of the best.
    """

    def __init__(
        self,
        channels: int = 1,
        tolerance: float = 0.1,
        C: float = 1.0,
        per_class: int = 150,
        random_state: int = 0,
    ) -> None:
        self.channels = channels
        self.tolerance = tolerance
        self.C = C
        self.per_class = per_class
        self.random_state = random_state

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        X, positive = self._training_data(X, y)
        if X.shape[1] % self.channels:
            raise ValueError(f"{X.shape[1]} columns do not divide into {self.channels} channels.")
        trials = SvmTrials(X, positive, splits, self.per_class, self.random_state)
        by_channel = np.arange(X.shape[1]).reshape(self.channels, -1)
        self.scores_ = np.array(
            [trials.rates(columns, "rbf", self.C).balanced_accuracy for columns in by_channel]
        )
        self.kept_ = self.scores_ >= self.scores_.max() - self.tolerance
        return self

    def transform(self, X: Floats) -> Floats:
        return channel_mean(self._unseen(X), self.kept_)
