"""An RBF support vector machine on a fixed number of landmarks (Nyström's approximation)."""

from dataclasses import replace
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.two_class import Splits, TwoClassClassifier, fit_scaling
from analysis.methods.detect.stored.stages import StoredKernels

_MAX_STEPS = 20
_RIDGE = 1e-3  # keeps near-equal landmarks from needing huge opposite weights
# Turns margins into rough log odds, which a model refines where it has seizures to hold out.
_ODDS_PER_MARGIN = 4.0


class LandmarkSvm(TwoClassClassifier):
    """Squared hinge loss and balanced classes. Its cost grows only linearly with the windows.

    Half of the landmarks come from each class. With more windows than landmarks it is fitted
    twice, the second time on landmarks from among the windows that were hard.
    """

    def __init__(self, C: float = 1.0, landmarks: int = 320, random_state: int = 0) -> None:
        self.C = C
        self.landmarks = landmarks
        self.random_state = random_state

    def fit(self, X: Floats, y: Ints | Mask, splits: Splits = ()) -> Self:
        X, positive = self._training_data(X, y, dtype=np.float32)
        rng = np.random.default_rng(self.random_state)
        centre, spread, _ = fit_scaling(X, robust=False)
        gain = (np.sqrt(2 / X.shape[1]) / np.maximum(spread, 1e-3)).astype(np.float32)
        sign = np.where(positive, 1.0, -1.0)
        cost = self.C / 2 / np.where(positive, positive.mean(), 1 - positive.mean())
        margins: Floats = np.zeros(len(X))
        for _ in range(1 + (len(X) > self.landmarks)):
            chosen = self._choose(positive, margins, rng)
            stored = StoredKernels(centre, gain, (X[chosen] - centre) * gain, *np.zeros((2, 1)))
            bumps = stored.bumps(X)
            weights, bias, margins = _solve(bumps, bumps[chosen], sign, cost, margins)
        self.stored_ = replace(
            stored, weights=_ODDS_PER_MARGIN * weights, bias=np.array(_ODDS_PER_MARGIN * bias)
        )
        return self

    def _choose(self, positive: Mask, margins: Floats, rng: np.random.Generator) -> Ints:
        odds = np.where(margins < 1, 1.0, 0.02)
        fewer = min(self.landmarks // 2, positive.sum(), (~positive).sum())
        chosen = []
        for members in map(np.flatnonzero, (positive, ~positive)):
            count, chances = min(len(members), self.landmarks - fewer), odds[members]
            chosen.append(rng.choice(members, count, replace=False, p=chances / chances.sum()))
        return np.concatenate(chosen)

    def decision_function(self, X: Floats) -> Floats:
        X = self._unseen(X)
        return self.stored_.log_odds(X)

    def stored(self) -> StoredKernels:
        return self.stored_


def _gram(bumps: Floats, cost: Floats, which: Mask) -> Floats:
    rows = np.ones((which.sum(), bumps.shape[1] + 1))
    rows[:, :-1] = bumps[which]
    rows *= np.sqrt(cost[which])[:, None]
    return np.asarray(rows.T @ rows)


def _solve(
    bumps: Floats, between: Floats, sign: Floats, cost: Floats, margins: Floats
) -> tuple[Floats, float, Floats]:
    """Newton's method (Keerthi and DeCoste 2005): least squares on the windows in the margin.

    Gives the weights, the bias and each window's margin.
    """
    size = len(between)
    penalty = np.zeros((size + 1, size + 1))
    penalty[:size, :size] = between
    penalty += _RIDGE * np.eye(size + 1)
    solution, inside, loss = np.zeros(size + 1), margins < 1, np.inf
    system, counted = penalty.copy(), np.zeros_like(inside)
    for _ in range(_MAX_STEPS):
        # Few windows enter or leave the margin in a step, so the system is updated.
        if np.sum(inside != counted) > np.sum(inside):
            system, counted = penalty.copy(), np.zeros_like(inside)
        system += _gram(bumps, cost, inside & ~counted) - _gram(bumps, cost, counted & ~inside)
        counted, pull = inside, (sign * cost)[inside]
        right = np.append(pull @ bumps[inside], pull.sum())
        aim = cho_solve(cho_factor(system, check_finite=False), right, check_finite=False)
        # A full step can overshoot when it brings many windows back into the margin.
        for step in 0.5 ** np.arange(8):
            tried = solution + step * (aim - solution)
            margins = sign * (bumps @ tried[:-1].astype(np.float32) + tried[-1])
            new_loss = tried @ penalty @ tried + cost @ np.maximum(1 - margins, 0) ** 2
            if new_loss < loss:
                break
        solution, inside, loss, gained = tried, margins < 1, new_loss, loss - new_loss
        if gained < 1e-3 * loss:
            break
    return solution[:-1].astype(np.float32), float(solution[-1]), margins
