"""All that Zazzaro and Pavone 2022 learn: features, then a training set, then a vote."""

from typing import Self

import numpy as np
from sklearn.base import clone

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.neighbours.estimator import NeighbourVote, robust_scaling
from analysis.classifiers.neighbours.stored import StoredNeighbours
from analysis.classifiers.stored import StoredColumns
from analysis.methods.band_knn.gain_filter import GainFilter
from analysis.methods.band_knn.matthews import KS, RATIOS, Splits, best_draw, held_out_mcc


class FilteredNeighbours(NeighbourVote):
    """k-NN on the `selector`'s features, with `ratio` negatives to a positive.

    With `search`, the ratio and k with the best MCC on the splits replace the given ones.
    """

    def __init__(
        self,
        selector: GainFilter | None = None,
        ratio: float = 20,
        k: int = 7,
        search: bool = False,
        random_state: int = 0,
    ) -> None:
        self.selector = selector
        self.ratio = ratio
        self.k = k
        self.search = search
        self.random_state = random_state

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """`splits` are (train, test) positions. Without usable ones, nothing is optimized."""
        X, positive = self._examples(X, y)
        self.selector_ = clone(self.selector or GainFilter()).fit(X, positive)
        chosen = X[:, self.selector_.columns_].astype(np.float64)
        by = self.scaling_ = robust_scaling(chosen, positive)
        scaled = by.scaled(chosen)

        self.ratio_, self.k_ = self.ratio, self.k
        self.search_mcc_ = self._search(scaled, positive, splits) if self.search else None
        if self.search_mcc_ is not None:
            tied = np.argwhere(self.search_mcc_ >= self.search_mcc_.max() - 1e-12)
            self.ratio_, self.k_ = min(((RATIOS[r], KS[k]) for r, k in tied), key=self._departure)

        drawn = best_draw(scaled, positive, self.ratio_, splits, self.random_state)
        negatives, positives = scaled[drawn & ~positive], scaled[positive]
        self.class_counts_ = (len(negatives), len(positives))
        vote = StoredNeighbours(
            by.centre, by.scale, by.limit, negatives, positives, np.array(self.k_)
        )
        self.stored_ = StoredColumns(self.selector_.columns_, vote)
        return self

    def _search(self, scaled: Floats, positive: Mask, splits: Splits) -> Floats | None:
        """(ratios, ks) of MCC."""
        curves = []
        for ratio in RATIOS:
            drawn = best_draw(scaled, positive, ratio, splits, self.random_state)
            if (curve := held_out_mcc(scaled, positive, drawn, splits, KS)) is None:
                return None
            curves.append(curve)
        return np.array(curves)

    def _departure(self, pair: tuple[float, int]) -> tuple[float, int]:
        """Among equals, the pair nearest to the given one wins."""
        return abs(1 / pair[0] - 1 / self.ratio), abs(pair[1] - self.k)
