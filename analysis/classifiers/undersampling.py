"""Thins the training windows, which are nearly all background."""

import numpy as np

from analysis.arrays import Ints, Mask


def undersample(
    classes: Ints, keep: Mask, negatives_per_positive: float, most_per_class: int, seed: int
) -> Ints:
    """Sorted positions of a random sample of each class. Those in `keep` are never dropped.

    Parameters
    ----------
    classes
        (windows,) 0 for negative, 1 for positive.
    keep
        (windows,) those that come on top of the quotas.
    negatives_per_positive
        A ratio of 1 balances the classes, whichever is larger.
    most_per_class
        The largest quota, in windows.
    seed
        Fixes the draw.
    """
    rng = np.random.default_rng(seed)
    negatives, positives = int(np.sum(classes == 0)), int(np.sum(classes == 1))
    quotas = (
        min(most_per_class, round(negatives_per_positive * positives)),
        min(most_per_class, negatives if negatives_per_positive == 1 else positives),
    )
    chosen = [np.flatnonzero(keep)]
    for value, quota in enumerate(quotas):
        candidates = np.flatnonzero((classes == value) & ~keep)
        chosen.append(rng.choice(candidates, min(quota, len(candidates)), replace=False))
    return np.sort(np.concatenate(chosen))
