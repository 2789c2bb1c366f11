"""Keeps near-copies out of a batch."""

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.spans import TOLERANCE_S

# Windows closer than this show the expert the same page of EEG.
SPACING_S = 10.0


def apart(start_s: Floats, picked_s: float, window_s: float) -> Mask:
    """Which windows neither overlap the one that starts at `picked_s` nor share its page."""
    return np.asarray(np.abs(start_s - picked_s) >= max(SPACING_S, window_s) - TOLERANCE_S)


def spread_out(ranking: Ints, start_s: Floats, window_s: float, count: int) -> Ints:
    """The first `count` of `ranking` that are no near-copy of an earlier pick.

    `ranking` and the result are positions in `start_s`, best first.
    """
    picked: list[int] = []
    for candidate in ranking:
        if len(picked) >= count:
            break
        if apart(start_s[picked], start_s[candidate], window_s).all():
            picked.append(int(candidate))
    return np.array(picked, dtype=int)
