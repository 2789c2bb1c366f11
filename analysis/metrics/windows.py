"""How well single windows are classified."""

import math
from dataclasses import dataclass

from analysis.arrays import Floats, Mask
from analysis.metrics.intervals import ratio


@dataclass(frozen=True)
class WindowMetrics:
    """Figures over single windows. One that is undefined, as without positives, is None.

    Attributes
    ----------
    true_positives, false_positives, true_negatives, false_negatives
        Counts of windows.
    auc
        The area under the ROC curve of the scores, from 0 to 1.
    sensitivity, specificity, balanced_accuracy
        The shares of positive and of negative windows that are called rightly, and their mean, from
        0 to 1.
    accuracy
        The share of all windows that are called rightly, from 0 to 1.
    fpr, fnr
        1 − specificity, and 1 − sensitivity.
    ppv, npv
        The shares of positive and of negative calls that are right, from 0 to 1.
    mcc
        Matthews correlation coefficient, from −1 to 1.
    """

    true_positives: int
    false_positives: int
    true_negatives: int
    false_negatives: int
    auc: float | None
    sensitivity: float | None
    specificity: float | None
    balanced_accuracy: float | None
    accuracy: float | None
    fpr: float | None
    fnr: float | None
    ppv: float | None
    npv: float | None
    mcc: float | None


def window_metrics(truth: Mask, scores: Floats, predicted: Mask) -> WindowMetrics:
    """Each array is (windows,). `scores` give only the AUC, so any rising scale will do."""
    from sklearn.metrics import roc_auc_score  # a second to load, which most commands can spare

    tp, fp = int((truth & predicted).sum()), int((~truth & predicted).sum())
    tn, fn = int((~truth & ~predicted).sum()), int((truth & ~predicted).sum())
    both_classes = bool(tp + fn and tn + fp)
    return WindowMetrics(
        true_positives=tp,
        false_positives=fp,
        true_negatives=tn,
        false_negatives=fn,
        auc=float(roc_auc_score(truth, scores)) if both_classes else None,
        sensitivity=ratio(tp, tp + fn),
        specificity=ratio(tn, tn + fp),
        balanced_accuracy=(tp / (tp + fn) + tn / (tn + fp)) / 2 if both_classes else None,
        accuracy=ratio(tp + tn, len(truth)),
        fpr=ratio(fp, tn + fp),
        fnr=ratio(fn, tp + fn),
        ppv=ratio(tp, tp + fp),
        npv=ratio(tn, tn + fn),
        mcc=ratio(tp * tn - fp * fn, math.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn))),
    )
