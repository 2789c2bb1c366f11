"""Means and paired tests in which a patient is one observation. Intervals are 95%."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from analysis.metrics.intervals import Interval

SIGNIFICANT = 0.05
# With fewer, the signed-rank test cannot fall under `SIGNIFICANT`.
MIN_PATIENTS_TO_TEST = 6
_DIGITS = 12  # differences that are equal but for rounding are ties


def mean_interval(values: Sequence[float] | np.ndarray[Any, Any]) -> Interval | None:
    """Student's interval, or None for a single value."""
    if len(values) < 2:
        return None
    centre, error = np.mean(values), np.std(values, ddof=1) / np.sqrt(len(values))
    margin = stdtrit(len(values) - 1, 0.975) * error
    return float(centre - margin), float(centre + margin)


def paired_difference(own: Sequence[float], other: Sequence[float]) -> dict[str, Any]:
    """The mean of `own` less `other`, its interval, and on how many `own` is the higher."""
    differences = np.subtract(own, other)
    return {
        "difference": float(differences.mean()),
        "interval": mean_interval(differences),
        "ahead_on": int(np.sum(differences > 0)),
        "patients": len(differences),
    }


def signed_rank_p(own: Sequence[float], other: Sequence[float]) -> float:
    """Wilcoxon's two-sided test, exact with ties too. Patients with no difference drop out."""
    differences = np.round(np.subtract(own, other), _DIGITS)
    differences = differences[differences != 0]
    _, place, counts = np.unique(np.abs(differences), return_inverse=True, return_counts=True)
    # Doubled, so that the shared rank of ties is a whole number.
    ranks = (2 * np.cumsum(counts) - counts + 1)[place]
    smaller = int(min(ranks[differences > 0].sum(), ranks[differences < 0].sum()))
    chances = np.zeros(smaller + 1)  # of each sum of ranks, with signs drawn by a coin
    chances[0] = 1.0
    for rank in ranks:
        chances[rank:] += chances[: max(0, len(chances) - rank)].copy()
        chances /= 2
    return min(1.0, 2 * float(chances.sum()))


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted for the number of tests, in the same order."""
    order = np.argsort(p_values)
    scaled = np.asarray(p_values, dtype=float)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(scaled))
    return [float(p_value) for p_value in adjusted]
