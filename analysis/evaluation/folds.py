"""Folds as blocks of time: one seizure is left out, with the background around it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analysis import spans
from analysis.arrays import Floats, Mask
from analysis.spans import Span
from analysis.timeline import on_clock

MOST_FOLDS = 10


@dataclass(frozen=True)
class Fold:
    """Windows in neither mask lie in the guard gap."""

    train: Mask
    test: Mask


def time_blocked_folds(
    start_s: Floats,
    end_s: Floats,
    episodes: Sequence[Span],
    guard_s: float,
    most_folds: int = MOST_FOLDS,
) -> list[Fold]:
    """Cut time halfway between `episodes`, so that every window is tested exactly once."""
    start_s, end_s = on_clock(start_s), on_clock(end_s)
    merged = spans.merge(map(tuple, on_clock(np.array(episodes).reshape(-1, 2)).tolist()))
    if not merged:
        return []
    groups = np.array_split(np.array(merged), min(len(merged), most_folds))
    cuts = [(before[-1, 1] + after[0, 0]) / 2 for before, after in pairwise(groups)]
    block = np.searchsorted(cuts, start_s, side="right")

    folds = []
    for number in np.unique(block):
        test = block == number
        first_s, last_s = start_s[test].min() - guard_s, end_s[test].max() + guard_s
        folds.append(Fold(train=(end_s <= first_s) | (start_s >= last_s), test=test))
    return folds
