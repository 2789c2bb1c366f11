"""Optimized Matthews undersampling (Zazzaro and Pavone 2022), judged on blocks of time."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.neighbours.stored import nearest_distances, vote_log_odds

Splits = Sequence[tuple[Ints, Ints]]

DRAWS = 10
RATIOS = (1, 2, 5, 10, 20, 25, 50, 100, np.inf)  # the last keeps every negative
KS = (1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 27)


def matthews(truth: Mask, predicted: Mask) -> float:
    """The MCC is the Pearson coefficient of two masks. It is 0 if either is constant."""
    if truth.all() or predicted.all() or not (truth.any() and predicted.any()):
        return 0.0
    return float(np.corrcoef(truth, predicted)[0, 1])


def votes(points: Floats, examples: Floats, positive: Mask, ks: Sequence[int]) -> Mask:
    """(ks, points): whether the nearest `examples` call each point positive."""
    nearest = [nearest_distances(points, examples[part], max(ks)) for part in (~positive, positive)]
    return np.array([vote_log_odds(nearest[0], nearest[1], k) > 0 for k in ks])


def held_out_mcc(
    scaled: Floats, positive: Mask, drawn: Mask, splits: Splits, ks: Sequence[int]
) -> Floats | None:
    """The MCC for each k, over all splits together. None if they do not test both classes.

    Only the training side is thinned to the `drawn` rows, so that all draws sit the same test.
    """
    truths, predictions = [np.empty(0, dtype=bool)], []
    for train, test in splits:
        if not len(test) or len(np.unique(positive[train])) < 2:
            continue
        rows = train[drawn[train]]
        truths.append(positive[test])
        if positive[rows].all():  # the draw left this split no negative
            predictions.append(np.ones((len(ks), len(test)), dtype=bool))
        else:
            predictions.append(votes(scaled[test], scaled[rows], positive[rows], ks))
    truth = np.concatenate(truths)
    if len(np.unique(truth)) < 2:
        return None
    return np.array([matthews(truth, predicted) for predicted in np.hstack(predictions)])


def best_draw(
    scaled: Floats, positive: Mask, ratio: float, splits: Splits, seed: int, draws: int = DRAWS
) -> Mask:
    """All positives and `ratio` times as many negatives: the draw with the best 1-NN MCC.

    Where the splits cannot judge, it is the first draw.
    """
    negatives = np.flatnonzero(~positive)
    if ratio * positive.sum() >= len(negatives):
        return np.ones(len(positive), dtype=bool)
    rng, count = np.random.default_rng(seed), max(1, round(ratio * positive.sum()))
    best, best_mcc = positive, -np.inf
    for _ in range(draws):
        drawn = positive.copy()
        drawn[rng.choice(negatives, count, replace=False)] = True
        mcc = held_out_mcc(scaled, positive, drawn, splits, [1])
        if mcc is None:
            return drawn
        if mcc[0] > best_mcc:
            best, best_mcc = drawn, mcc[0]
    return best
