"""How well whole clips are classified. A clip's score is the mean of its windows'."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.metrics.intervals import Interval, binomial_interval
from analysis.metrics.windows import window_metrics


@dataclass(frozen=True)
class ClipMetrics:
    """Figures over whole clips. One that is undefined is None.

    Attributes
    ----------
    count, positives
        How many clips were tested, and how many of them are of the positive class.
    too_short
        How many hold no whole window, and so were not tested.
    auc, accuracy, sensitivity, specificity, balanced_accuracy
        From 0 to 1, as in `WindowMetrics`.
    intervals
        Exact 95% intervals of "accuracy", "sensitivity" and "specificity".
    """

    count: int
    positives: int
    too_short: int
    auc: float | None
    accuracy: float | None
    sensitivity: float | None
    specificity: float | None
    balanced_accuracy: float | None
    intervals: dict[str, Interval | None]


def clip_metrics(
    clips: Ints, truth: Mask, scores: Floats, thresholds: Floats, too_short: int = 0
) -> ClipMetrics:
    """Each array has an entry per window. A clip is positive if any of its windows is.

    `clips` numbers each window's clip. `scores` and `thresholds` are from 0 to 1.
    """
    _, clip, windows = np.unique(clips, return_inverse=True, return_counts=True)
    positive = np.bincount(clip, truth) > 0
    score = np.bincount(clip, scores) / windows
    found = window_metrics(positive, score, score >= np.bincount(clip, thresholds) / windows)
    count, positives = len(windows), int(positive.sum())
    return ClipMetrics(
        count=count,
        positives=positives,
        too_short=too_short,
        auc=found.auc,
        accuracy=found.accuracy,
        sensitivity=found.sensitivity,
        specificity=found.specificity,
        balanced_accuracy=found.balanced_accuracy,
        intervals={
            "accuracy": binomial_interval(found.true_positives + found.true_negatives, count),
            "sensitivity": binomial_interval(found.true_positives, positives),
            "specificity": binomial_interval(found.true_negatives, count - positives),
        },
    )
