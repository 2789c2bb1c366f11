"""Ranks channels by an SVM each, and averages the features of those that are kept."""

from typing import Self

import numpy as np
from sklearn.base import TransformerMixin

from analysis.arrays import Floats, Ints
from analysis.classifiers.two_class import Splits, TwoClassEstimator
from analysis.methods.channel_svm.stored import channel_mean
from analysis.methods.channel_svm.svm_trials import SvmTrials


class ChannelRanker(TransformerMixin, TwoClassEstimator):  # type: ignore[misc]
    """Scores each channel by an RBF SVM of its own, and averages the features of the best.

    Parameters
    ----------
    channels
        How many the columns belong to: all features of the first, then of the next.
    tolerance
        The balanced accuracy, from 0 to 1, by which a kept channel may trail the best.
    C
        The SVMs' penalty.
    per_class
        The most windows of a class on each side of a split.
    random_state
        Fixes which windows those are.

    Attributes
    ----------
    scores_
        (channels,) held-out balanced accuracy, from 0 to 1.
    kept_
        (channels,) whether each is within `tolerance` of the best.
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
        """Score the channels, and return the ranker itself.

        Parameters
        ----------
        X
            (windows, channels × features), in order of time.
        y
            (windows,) two classes, of which the greater is the positive one.
        splits
            Pairs of training and test positions in `X`. Without usable ones, the earlier and the
            later half of each class test each other.
        """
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
        """(windows, features) means over the kept channels.

        Parameters
        ----------
        X
            (windows, channels × features).
        """
        return channel_mean(self._unseen(X), self.kept_)
