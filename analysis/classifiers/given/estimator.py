"""Fits any scikit-learn classifier as a method's own is fitted: seeded, and on blocks of time."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from analysis.arrays import Floats, Ints
from analysis.classifiers.given.in_memory import InMemory, name_of
from analysis.classifiers.platt import fit_platt
from analysis.classifiers.two_class import Splits
from analysis.errors import ClassifierError, InputError

_ANSWERS = ("predict_proba", "decision_function", "predict")


def unfitted_copy(estimator: Any) -> Any:
    """A clone, once it is clear that `estimator` is a classifier."""
    if isinstance(estimator, type):
        name = estimator.__name__
        raise InputError(f"{name} is a class. Give an instance of a classifier, as in {name}().")
    name = type(estimator).__name__
    if not (hasattr(estimator, "fit") and hasattr(estimator, "get_params")):
        raise InputError(f"{name} is no scikit-learn estimator, which has fit and get_params.")
    kind = get_tags(estimator).estimator_type if hasattr(estimator, "__sklearn_tags__") else None
    if kind not in (None, "classifier"):
        raise InputError(
            f"{name} is no classifier: scikit-learn counts it as a {kind.replace('_', ' ')}."
        )
    if getattr(estimator, "refit", True) is False:
        raise InputError(f"{name} cannot score windows with refit=False.")
    # Some classifiers, such as a stack, show their answers only once they are fitted.
    if kind is None and not any(hasattr(estimator, answer) for answer in _ANSWERS):
        raise InputError(f"{name} is no classifier: it has none of {', '.join(_ANSWERS)}.")
    return clone(estimator)


class GivenClassifier:
    """Fits clones of `estimator`, which itself stays as it is."""

    def __init__(self, estimator: Any, seed: int) -> None:
        self.estimator, self.seed = estimator, seed

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        fitted = self._fitted(X, y, splits)
        if fitted.gives_decisions:
            decisions, classes = self._held_out(fitted, X, y, splits)
            spread = float(decisions.std()) or 1.0  # on unscaled features it can be anything
            slope, intercept = fit_platt(decisions / spread, classes == 1)
            fitted = InMemory(fitted.estimator, slope / spread, intercept)
        self.fitted_, self.class_counts_ = fitted, np.bincount(y)
        return self

    def stored(self) -> InMemory:
        return self.fitted_

    def _fitted(self, X: Floats, y: Ints, splits: Splits) -> InMemory:
        estimator = clone(self.estimator)
        for name, value in estimator.get_params().items():
            if value is None and name.rpartition("__")[2] == "random_state":
                estimator.set_params(**{name: self.seed})
        for part in _with_unset_cv(estimator):
            part.set_params(cv=_inner_splits(y, splits, needs_all=not hasattr(part, "refit")))
        try:
            # A copy, since an estimator may keep or change what it is given.
            estimator.fit(np.array(X, dtype=np.float64), y)
            fitted = InMemory(estimator)
            fitted.answers(X[:1])  # nearest neighbours find only now that they have too few
        except ValueError as error:
            if isinstance(error, TypeError | InputError):  # a wrong parameter is a TypeError too
                raise
            raise ClassifierError(
                f"{name_of(estimator)} could not learn from {np.sum(y == 1)} positive and "
                f"{np.sum(y == 0)} negative windows of {X.shape[1]} unscaled features: {error}"
            ) from error
        return fitted

    def _held_out(
        self, fitted: InMemory, X: Floats, y: Ints, splits: Splits
    ) -> tuple[Floats, Ints]:
        """Decision values and classes of inner blocks, or else those of the training windows."""
        decisions = np.full(len(X), np.nan)
        for train, test in splits:
            if not (len(test) and _has_both(y[train])):
                continue
            try:
                inner = self._fitted(X[train], y[train], _within(splits, train))
            except ClassifierError:
                continue  # it learned from all the windows, so these are too few
            decisions[test] = inner.answers(X[test])
        tested = ~np.isnan(decisions)
        return (decisions[tested], y[tested]) if _has_both(y[tested]) else (fitted.answers(X), y)


def _has_both(classes: Ints) -> bool:
    return len(np.unique(classes)) == 2


def _with_unset_cv(estimator: Any) -> list[Any]:
    """Only those that see the windows as we number them, so none that is inside another."""
    if not isinstance(estimator, Pipeline):
        unset = hasattr(estimator, "get_params") and getattr(estimator, "cv", False) is None
        return [estimator] if unset else []
    found = []
    for _, step in estimator.steps:
        if hasattr(step, "fit_resample"):
            break
        found += _with_unset_cv(step)
    return found


def _inner_splits(y: Ints, splits: Splits, needs_all: bool) -> Any:
    """The blocks of time with both classes on both sides, or else each class's two halves.

    A search can do with some of the blocks, but stacking needs an answer for every window.
    """
    usable = [(train, test) for train, test in splits if _has_both(y[train]) and _has_both(y[test])]
    is_whole = sum(len(test) for _, test in usable) == len(y)
    return usable if usable and (is_whole or not needs_all) else StratifiedKFold(2)


def _within(splits: Splits, kept: Ints) -> Splits:
    """The same splits, as positions among the `kept` windows."""
    return [
        (np.flatnonzero(np.isin(kept, train)), np.flatnonzero(np.isin(kept, test)))
        for train, test in splits
    ]
