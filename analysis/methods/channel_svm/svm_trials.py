"""Small SVMs tried on held-out blocks, cheap enough to try by the hundred."""

import numpy as np
from sklearn import config_context

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.svm.estimator import plain_svm
from analysis.classifiers.two_class import Splits, fit_scaling, scale
from analysis.methods.channel_svm.candidates import Rates


class SvmTrials:
    """Every trial trains and tests on the same windows: up to `per_class` a class and split.

    `blocked` says whether `splits` could be used. If not, the earlier and the later half of each
    class test each other.
    """

    def __init__(
        self, X: Floats, positive: Mask, splits: Splits, per_class: int, seed: int
    ) -> None:
        usable = [(train, test) for train, test in splits if len(test) and _both(positive[train])]
        self.blocked = bool(usable) and _both(positive[np.concatenate([t for _, t in usable])])
        rng = np.random.default_rng(seed)

        def thinned(rows: Ints) -> Ints:
            by_class = (rows[~positive[rows]], rows[positive[rows]])
            return np.concatenate([rng.permutation(part)[:per_class] for part in by_class])

        self._folds, truth = [], []
        for whole in usable if self.blocked else _halves(positive):
            train, test = map(thinned, whole)
            scaling = fit_scaling(X[train], robust=True)
            self._folds.append(
                (scale(X[train], *scaling), positive[train], scale(X[test], *scaling))
            )
            truth.append(positive[test])
        self._truth = np.concatenate(truth)

    def rates(self, columns: Ints, kernel: str, C: float, degree: int = 3) -> Rates:
        """Of an SVM on those `columns` of `X`, over the test windows of all splits together."""
        answers = []
        # At this size, checking the input again would cost as much as the fit.
        with config_context(assume_finite=True, skip_parameter_validation=True):
            for train, positive, test in self._folds:
                svm = plain_svm(kernel, C, degree, (len(train), len(columns)))
                # The same weights as "balanced", which is slow to work out.
                share = positive.mean()
                svm.class_weight = {False: 0.5 / (1 - share), True: 0.5 / share}
                answers.append(svm.fit(train[:, columns], positive).predict(test[:, columns]))
        right = np.concatenate(answers) == self._truth
        return Rates(float(right[self._truth].mean()), float(right[~self._truth].mean()))


def _both(positive: Mask) -> bool:
    return bool(positive.any() and not positive.all())


def _halves(positive: Mask) -> list[tuple[Ints, Ints]]:
    """Rows are in order of time. A class of one window is in both halves."""
    by_class = (np.flatnonzero(~positive), np.flatnonzero(positive))
    earlier = np.concatenate([rows[: max(1, len(rows) // 2)] for rows in by_class])
    later = np.concatenate([rows[len(rows) // 2 :] for rows in by_class])
    return [(earlier, later), (later, earlier)]
