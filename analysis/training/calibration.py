"""Makes scores into probabilities, and shows whether they are. Both classes weigh the same."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.classifiers.platt import fit_platt
from analysis.classifiers.stored import logit, sigmoid
from analysis.model import Model
from analysis.targets import POSITIVE, UNKNOWN
from analysis.training.trial import Trial

_BINS = 10
# Windows of one seizure are much alike, so a few seizures say little. With this many, the fitted
# line counts as much as the classifier's own.
_EVEN_AT_SEIZURES = 5


def calibrated(model: Model, trial: Trial) -> tuple[Model, Trial]:
    """Both, on the scale at which the trial's held-out, smoothed scores are probabilities."""
    known = trial.classes != UNKNOWN
    positive = trial.classes[known] == POSITIVE
    if positive.all() or not positive.any():
        return model, trial
    slope, intercept = fit_platt(logit(trial.scored.scores[known]), positive)
    seizures = 1 + np.sum(np.diff(trial.scored.end_s[known][positive]) > model.spec.window_s)
    trust = float(seizures / (seizures + _EVEN_AT_SEIZURES))
    slope, intercept = float(np.clip(slope, 0.25, 4) ** trust), intercept * trust
    parts = []
    for part in trial.parts:
        scores = sigmoid(slope * logit(part.scored.scores) + intercept)
        scored = replace(part.scored, scores=scores, positive=scores >= part.threshold)
        parts.append(replace(part, scored=scored))
    rescored = Trial(trial.method, trial.timeline, parts, trial.tested)
    return replace(model, calibration=(slope, intercept)), rescored


def reliability(truth: Mask, scores: Floats) -> list[dict[str, float]]:
    """For each tenth of the scale that is used: the mean score, and the share of positives."""
    if truth.all() or not truth.any():
        return []
    weights = np.where(truth, 1 / truth.sum(), 1 / (~truth).sum())
    bins = np.minimum((scores * _BINS).astype(int), _BINS - 1)
    return [
        {
            "score": float(np.average(scores[own], weights=weights[own])),
            "observed": float(np.average(truth[own], weights=weights[own])),
            "windows": int(own.sum()),
            "weight": float(weights[own].sum() / 2),
        }
        for own in (bins == number for number in np.unique(bins))
    ]
