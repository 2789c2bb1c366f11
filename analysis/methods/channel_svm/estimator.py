"""An SVM on the channels, features and kernel that did best on inner blocks of time."""

from typing import Self

import numpy as np
from sklearn.base import clone

from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import StoredClassifier, StoredColumns
from analysis.classifiers.svm.estimator import PlattSvm
from analysis.classifiers.two_class import Splits, TwoClassClassifier
from analysis.methods.channel_svm.channel_ranking import ChannelRanker
from analysis.methods.channel_svm.stored import StoredChannelMean
from analysis.methods.channel_svm.subset_search import SubsetSearch


class ChannelSearchSvm(TwoClassClassifier):
    """`ranker` and `search` are cloned. The final SVM takes the search's penalty and degree."""

    def __init__(self, ranker: ChannelRanker, search: SubsetSearch) -> None:
        self.ranker = ranker
        self.search = search

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        X, positive = self._training_data(X, y)
        classes = positive.astype(int)
        self.ranker_ = clone(self.ranker).fit(X, classes, splits)
        averaged = self.ranker_.transform(X)
        self.search_ = clone(self.search).fit(averaged, classes, splits)
        svm = PlattSvm(
            self.search_.best_.kernel, self.search.C, robust=True, degree=self.search.degree
        )
        self.svm_ = svm.fit(self.search_.transform(averaged), classes, splits)
        return self

    def decision_function(self, X: Floats) -> Floats:
        X = self._unseen(X)
        return self.svm_.decision_function(self.search_.transform(self.ranker_.transform(X)))

    def stored(self) -> StoredClassifier:
        chosen = StoredColumns(np.array(self.search_.best_.columns), self.svm_.stored())
        return StoredChannelMean(self.ranker_.kept_, chosen)
