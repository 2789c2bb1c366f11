"""The nearest-neighbour vote, on numpy alone."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import Standardized

_DISTANCES_AT_ONCE = 2**21
_MIN_NEARNESS = 1e-3  # keeps the log odds finite on top of an example


def nearest_distances(points: Floats, examples: Floats, k: int) -> Floats:
    """(points, k) Euclidean distances, ascending. Fewer columns if there are fewer examples."""
    k = min(k, len(examples))
    lengths = np.sum(examples**2, axis=1)
    squares = np.empty((len(points), k))
    step = max(1, _DISTANCES_AT_ONCE // len(examples))
    for first in range(0, len(points), step):
        block = points[first : first + step] @ (-2 * examples.T)
        block += lengths
        if k == 1:
            block = block.min(axis=1, keepdims=True)
        block.partition(k - 1, axis=1)
        squares[first : first + step] = np.sort(block[:, :k], axis=1)
    return np.asarray(np.sqrt(np.maximum(squares + np.sum(points**2, axis=1)[:, None], 0)))


def vote_log_odds(to_negatives: Floats, to_positives: Floats, k: int) -> Floats:
    """From each class's `nearest_distances`. Above 0 where most of the k nearest are positive.

    A vote has only k + 1 levels, too few for a ROC curve. So one more vote is split between the
    classes by how near each is, which orders equal votes and never overturns a majority.
    """
    to_negatives, to_positives = to_negatives[:, :k], to_positives[:, :k]
    voters = np.argsort(np.hstack([to_negatives, to_positives]), axis=1, kind="stable")[:, :k]
    votes = np.sum(voters >= to_negatives.shape[1], axis=1)
    negative, positive = to_negatives.mean(axis=1) + 1e-6, to_positives.mean(axis=1) + 1e-6
    nearness = np.clip(negative / (negative + positive), _MIN_NEARNESS, 1 - _MIN_NEARNESS)
    return np.asarray(np.log((votes + nearness) / (voters.shape[1] - votes + 1 - nearness)))


@dataclass(frozen=True)
class StoredNeighbours(Standardized):
    """The odds are those of the vote, so the ratio of the classes acts as the prior."""

    kind: ClassVar[str] = "neighbours/1"
    negatives: Floats  # scaled examples
    positives: Floats
    k: Ints

    def log_odds(self, features: Floats) -> Floats:
        scaled, k = self.scaled(features), int(self.k)
        return vote_log_odds(
            nearest_distances(scaled, self.negatives, k),
            nearest_distances(scaled, self.positives, k),
            k,
        )
