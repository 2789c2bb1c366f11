"""How well single windows are classified."""

import math
from dataclasses import dataclass

from analysis.arrays import Floats, Mask
from analysis.metrics.intervals import ratio


@dataclass(frozen=True)
class WindowMetrics:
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
