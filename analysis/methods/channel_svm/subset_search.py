"""Searches feature subsets and SVM kernels together."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.two_class import Splits, TwoClassEstimator
from analysis.methods.channel_svm.candidates import Candidate, all_subsets, best_first
from analysis.methods.channel_svm.svm_trials import SvmTrials


class SubsetSearch(SelectorMixin, TwoClassEstimator):  # type: ignore[misc]
    """Selects the feature subset and SVM kernel that do best on held-out windows.

    Parameters
    ----------
    kernels
        Those to try, out of "linear", "polynomial" and "rbf".
    C, degree
        The SVMs' penalty, and the degree of the polynomial kernel.
    sensitivity_weight
        w, from 0 to 1, in the merit `sensitivity ** w * specificity ** (1 - w)`.
    exhaustive_up_to
        Up to this many features, every subset is tried. With more, each kernel's subset grows by
        its best next feature for as long as that helps.
    per_class
        The most windows of a class on each side of a split.
    random_state
        Fixes which windows those are.

    Attributes
    ----------
    candidates_, best_
        All that were tried, best first, and the first of them. Each has `columns`, `kernel`,
        `rates` and `merit`.
    blocked_, exhaustive_
        Whether the given splits could be used, and whether every subset was tried.
    """

    def __init__(
        self,
        kernels: tuple[str, ...] = ("linear", "polynomial", "rbf"),
        C: float = 1.0,
        degree: int = 3,
        sensitivity_weight: float = 0.6,
        exhaustive_up_to: int = 6,
        per_class: int = 80,
        random_state: int = 0,
    ) -> None:
        self.kernels = kernels
        self.C = C
        self.degree = degree
        self.sensitivity_weight = sensitivity_weight
        self.exhaustive_up_to = exhaustive_up_to
        self.per_class = per_class
        self.random_state = random_state

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """Run the search, and return the selector itself.

        Parameters
        ----------
        X
            (windows, features), in order of time.
        y
            (windows,) two classes, of which the greater is the positive one.
        splits
            Pairs of training and test positions in `X`. Without usable ones, the earlier and the
            later half of each class test each other.
        """
        X, positive = self._training_data(X, y)
        trials = SvmTrials(X, positive, splits, self.per_class, self.random_state)
        self.blocked_, self.exhaustive_ = trials.blocked, X.shape[1] <= self.exhaustive_up_to
        search = self._every_subset if self.exhaustive_ else self._growing_subsets
        tried = [candidate for kernel in self.kernels for candidate in search(trials, kernel)]
        self.candidates_ = best_first(tried)
        self.best_ = self.candidates_[0]
        return self

    def _try(self, trials: SvmTrials, columns: tuple[int, ...], kernel: str) -> Candidate:
        rates = trials.rates(np.array(columns), kernel, self.C, self.degree)
        return Candidate(columns, kernel, rates, rates.merit(self.sensitivity_weight))

    def _every_subset(self, trials: SvmTrials, kernel: str) -> Iterator[Candidate]:
        return (self._try(trials, part, kernel) for part in all_subsets(self.n_features_in_))

    def _growing_subsets(self, trials: SvmTrials, kernel: str) -> Iterator[Candidate]:
        chosen: tuple[int, ...] = ()
        reached = -1.0
        while others := [column for column in range(self.n_features_in_) if column not in chosen]:
            grown = [self._try(trials, tuple(sorted((*chosen, one))), kernel) for one in others]
            yield from grown
            best = max(grown, key=lambda candidate: candidate.merit)
            if best.merit <= reached:
                return
            chosen, reached = best.columns, best.merit

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.best_.columns)
