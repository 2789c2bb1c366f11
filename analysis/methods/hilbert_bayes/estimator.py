"""A discrete Bayesian network classifier: MDL bins, a structure by K2, and counted tables."""

import math
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from analysis.arrays import Floats, Ints
from analysis.classifiers.two_class import Splits, TwoClassClassifier
from analysis.methods.hilbert_bayes.cfs import symmetric_uncertainty
from analysis.methods.hilbert_bayes.discretization import binned, mdl_cuts
from analysis.methods.hilbert_bayes.k2 import count_table, k2_parents
from analysis.methods.hilbert_bayes.stored import StoredNetwork

# Added to every cell, so that one unseen combination cannot rule a class out.
_PSEUDO_COUNT = 0.5


class BayesNetwork(TwoClassClassifier):
    """The class is a parent of every feature, and counts among its `max_parents`.

    `prior` is the probability of the second class; by default, its share of the training rows.
    `selector` is a scikit-learn feature selector, and is fitted first.

    After fitting, node n is feature `columns_[n]`, the most telling first. It is cut at `cuts_[n]`
    and has the nodes `parents_[n]` as further parents. `tables_[n]` holds its log probabilities,
    with an axis for the class, one for each such parent, and its own.
    """

    def __init__(
        self, max_parents: int = 2, prior: float | None = None, selector: Any = None
    ) -> None:
        self.max_parents = max_parents
        self.prior = prior
        self.selector = selector

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """`splits` are unused: nothing here is tuned or calibrated."""
        if self.max_parents < 1:
            raise ValueError("max_parents must be at least 1, for the class.")
        if self.prior is not None and not 0 < self.prior < 1:
            raise ValueError("prior must lie between 0 and 1.")
        X, positive = self._training_data(X, y)
        classes = positive.astype(np.intp)
        self.prior_ = float(classes.mean()) if self.prior is None else self.prior
        self._fit_nodes(X, classes)
        self._fit_network(np.vstack([classes, binned(X[:, self.columns_], self.cuts_)]))
        return self

    def _fit_nodes(self, X: Floats, classes: Ints) -> None:
        columns = np.arange(X.shape[1])
        if self.selector is not None:
            self.selector_ = clone(self.selector).fit(X, classes)
            columns = self.selector_.get_support(indices=True)
        cuts = mdl_cuts(X[:, columns], classes)
        relevance = symmetric_uncertainty(binned(X[:, columns], cuts), classes)
        # K2 needs an order, and takes parents only from earlier in it.
        order = [n for n in np.argsort(-relevance, kind="stable").tolist() if len(cuts[n])]
        self.columns_, self.relevance_ = columns[order], relevance[order]
        self.cuts_ = [cuts[n] for n in order]

    def _fit_network(self, states: Ints) -> None:
        """Variable 0 of `states` is the class, and variable n + 1 is node n."""
        sizes = [2, *(len(cuts) + 1 for cuts in self.cuts_)]
        self.parents_: list[list[int]] = []
        self.tables_: list[Floats] = []
        for variable in range(1, len(states)):
            parents = k2_parents(states, sizes, variable, self.max_parents)
            counts = count_table(states, sizes, [*parents, variable]) + _PSEUDO_COUNT
            self.parents_.append([parent - 1 for parent in parents[1:]])
            self.tables_.append(np.log(counts / counts.sum(axis=-1, keepdims=True)))

    def decision_function(self, X: Floats) -> Floats:
        """The log odds of the second class at `prior_`. Without nodes, they are the prior's."""
        X = self._unseen(X)
        bins = binned(X[:, self.columns_], self.cuts_)
        joint = np.log([[1 - self.prior_], [self.prior_]]).repeat(len(X), axis=1)
        for node, (parents, table) in enumerate(zip(self.parents_, self.tables_, strict=True)):
            joint += table[:, *bins[[*parents, node]]]
        return np.asarray(joint[1] - joint[0])

    def stored(self) -> StoredNetwork:
        nodes = len(self.columns_)
        cuts = np.full((nodes, max(map(len, self.cuts_), default=0)), np.inf)
        families, strides = np.zeros((2, nodes, self.max_parents), dtype=np.int64)
        evidence = [table[1] - table[0] for table in self.tables_]
        for node, table in enumerate(evidence):
            cuts[node, : len(self.cuts_[node])] = self.cuts_[node]
            families[node, : table.ndim] = [*self.parents_[node], node]
            strides[node, : table.ndim] = [
                math.prod(table.shape[axis + 1 :]) for axis in range(table.ndim)
            ]
        return StoredNetwork(
            columns=self.columns_,
            cuts=cuts,
            families=families,
            strides=strides,
            offsets=np.cumsum([0, *(table.size for table in evidence)])[:-1],
            evidence=np.concatenate([np.empty(0), *(table.ravel() for table in evidence)]),
            bias=np.array(math.log(self.prior_ / (1 - self.prior_))),
        )
