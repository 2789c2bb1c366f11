"""Platt scaling: a sigmoid from decision values to probabilities."""

import numpy as np
from scipy.optimize import minimize

from analysis.arrays import Floats, Mask
from analysis.classifiers.stored import sigmoid

# A classifier no better than chance gets a nearly flat sigmoid, never a reversed one.
_MIN_SLOPE = 0.01


def fit_platt(decisions: Floats, positive: Mask) -> tuple[float, float]:
    """Slope and intercept of the log odds, with both classes weighted equally.

    `decisions` are (windows,) on any scale, and `positive` must hold both classes.
    """
    positives, negatives = int(positive.sum()), int((~positive).sum())
    # Platt's softened targets keep the slope finite when the classes separate.
    fewer = min(positives, negatives)
    targets = np.where(positive, (fewer + 1) / (fewer + 2), 1 / (fewer + 2))
    weights = np.where(positive, 0.5 / positives, 0.5 / negatives)

    def loss_and_gradient(line: Floats) -> tuple[float, Floats]:
        log_odds = line[0] * decisions + line[1]
        residual = weights * (sigmoid(log_odds) - targets)
        loss = weights @ (np.logaddexp(0, log_odds) - targets * log_odds)
        return float(loss), np.array([residual @ decisions, residual.sum()])

    bounds = [(_MIN_SLOPE, None), (None, None)]
    slope, intercept = minimize(loss_and_gradient, [1.0, 0.0], jac=True, bounds=bounds).x
    return float(slope), float(intercept)
