"""Correlation-based feature selection: features that follow the class, and not each other."""

import heapq
from collections.abc import Callable
from functools import cache
from typing import Any, Self

import numpy as np
from scipy.special import entr
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from analysis.arrays import Floats, Ints, Mask
from analysis.methods.hilbert_bayes.discretization import binned, mdl_cuts

_ROUNDING = 1e-9


def symmetric_uncertainty(bins: Ints, other: Ints) -> Floats:
    """2 I(A; B) / (H(A) + H(B)) between each row of `bins` and `other`: from 0 to 1."""
    levels, other_levels = int(bins.max(initial=0)) + 1, int(other.max()) + 1
    shifted = other * levels
    counts = [np.bincount(row + shifted, minlength=other_levels * levels) for row in bins]
    joint = np.reshape(counts, (len(bins), other_levels, levels)) / len(other)
    apart = entr(joint.sum(axis=1)).sum(axis=1) + entr(joint.sum(axis=2)).sum(axis=1)
    shared = apart - entr(joint).sum(axis=(1, 2))
    return np.asarray(2 * shared / np.maximum(apart, _ROUNDING))


def best_first(
    relevance: Floats, redundancy: Callable[[int], Floats], patience: int
) -> tuple[list[int], float]:
    """The subset of highest merit that a forward search finds, and that merit.

    Merit is the subset's summed `relevance` over the root of its summed pairwise `redundancy`,
    each feature with itself included. The search always extends the best subset not yet extended,
    and so backtracks. It ends when `patience` extensions in a row bring no better subset.
    """
    best: tuple[int, ...] = ()
    best_merit, stale = 0.0, 0
    waiting, extended = [(-best_merit, best)], set()
    while waiting and stale < patience:
        _, subset = heapq.heappop(waiting)
        if frozenset(subset) in extended:
            continue
        extended.add(frozenset(subset))
        members = list(subset)
        overlap = np.reshape([redundancy(m) for m in members], (len(members), len(relevance)))
        spread = overlap[:, members].sum() + 2 * overlap.sum(axis=0) + 1
        merits = (relevance[members].sum() + relevance) / np.sqrt(spread)
        # Merit alone can favour a copy of a strong feature, because that doubles its weight.
        new = np.flatnonzero(np.all(overlap < 1 - _ROUNDING, axis=0))
        stale += 1
        for feature, merit in zip(new.tolist(), merits[new].tolist(), strict=True):
            heapq.heappush(waiting, (-merit, (*subset, feature)))
            if merit > best_merit + _ROUNDING:
                best, best_merit, stale = (*subset, feature), merit, 0
    return list(best), best_merit


class CfsSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Correlation is the symmetric uncertainty of MDL-discretized features.

    After fitting, `relevance_` is each feature's correlation with the class. Nothing is selected
    if no feature has a cut.
    """

    def __init__(self, patience: int = 5) -> None:
        self.patience = patience

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def fit(self, X: Floats, y: Ints) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        classes = np.unique(y, return_inverse=True)[1]
        bins = binned(X, mdl_cuts(X, classes))
        candidates = np.flatnonzero(bins.any(axis=1))
        bins = bins[candidates]
        relevance = symmetric_uncertainty(bins, classes)
        # Only the features that enter a subset are ever compared with all others.
        redundancy = cache(lambda feature: symmetric_uncertainty(bins, bins[feature]))
        chosen, self.merit_ = best_first(relevance, redundancy, self.patience)
        self.relevance_ = np.zeros(X.shape[1])
        self.relevance_[candidates] = relevance
        self.support_ = np.isin(np.arange(X.shape[1]), candidates[chosen])
        return self

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.support_
