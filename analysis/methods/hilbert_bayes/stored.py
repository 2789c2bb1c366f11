"""A fitted discrete Bayesian network as plain arrays."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import StoredClassifier


@dataclass(frozen=True)
class StoredNetwork(StoredClassifier):
    """Each node looks up its evidence for the positive class by its own bin and its parents'.

    Unlike other kinds, its log odds are at the prior in `bias`, and not at equal priors.
    """

    kind: ClassVar[str] = "bayes-network/1"
    columns: Ints  # (nodes,) the feature behind each node
    cuts: Floats  # (nodes, most cuts), padded with infinity
    families: Ints  # (nodes, largest family) the nodes that index each node's table
    strides: Ints  # (nodes, largest family) their steps through that table; 0 is padding
    offsets: Ints  # (nodes,) where each table starts in `evidence`
    evidence: Floats  # log likelihood ratios
    bias: Floats  # the prior log odds

    def log_odds(self, features: Floats) -> Floats:
        bins = np.sum(features[:, self.columns, None] > self.cuts, axis=2)
        cells = self.offsets + np.sum(bins[:, self.families] * self.strides, axis=2)
        return np.asarray(self.evidence[cells].sum(axis=1) + self.bias)
