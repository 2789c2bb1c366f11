"""Any linear scikit-learn classifier, stored as its weights."""

from typing import Any, Self

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.classifiers.given.estimator import GivenClassifier, unfitted_copy
from analysis.classifiers.given.in_memory import name_of
from analysis.classifiers.stored import StoredLinear
from analysis.classifiers.two_class import Splits, fit_scaling, scale
from analysis.errors import InputError

_CHECKED_WINDOWS = 200


class LinearClassifier:
    """What `Method.classifier` returns for a linear model. It standardizes the features first.

    Parameters
    ----------
    estimator
        A classifier, pipeline or search whose `decision_function` is linear. That is taken as log
        odds if it has `predict_proba` too, and otherwise a sigmoid is fitted to it.
    seed
        For a `random_state` that is unset.
    """

    def __init__(self, estimator: Any, seed: int = 0) -> None:
        self.estimator, self.seed = unfitted_copy(estimator), seed

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        """Fit a clone, and read off its weights.

        Parameters
        ----------
        X, y, splits
            As for `Classifier.fit`.

        Raises
        ------
        InputError
            If the estimator is not linear.
        """
        X = np.asarray(X, dtype=np.float64)
        centre, spread, limit = fit_scaling(X, robust=False)
        scaled = scale(X, centre, spread, limit)
        fitted = GivenClassifier(self.estimator, self.seed).fit(scaled, y, splits).stored()
        weights, bias = _line_of(fitted.estimator, scaled[:: max(1, len(X) // _CHECKED_WINDOWS)])
        line = (fitted.slope * weights, np.array(fitted.slope * bias + fitted.intercept))
        self._stored = StoredLinear(centre, spread, np.array(limit), *line)
        return self

    def stored(self) -> StoredLinear:
        """The scaling and the weights, which predict with numpy alone."""
        return self._stored


def _line_of(estimator: Any, windows: Floats) -> tuple[Floats, float]:
    """From its answers, so that a pipeline needs no `coef_`."""
    if decide := getattr(estimator, "decision_function", None):
        width = windows.shape[1]
        bias = float(decide(np.zeros((1, width)))[0])
        weights = np.asarray(decide(np.eye(width))) - bias
        if np.allclose(decide(windows), windows @ weights + bias, rtol=1e-5, atol=1e-6):
            return weights, bias
    raise InputError(
        f"{name_of(estimator)} has no linear decision_function, so it cannot be stored as weights. "
        "It needs a StoredClassifier of its own."
    )
