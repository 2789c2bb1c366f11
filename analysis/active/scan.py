"""Scores a pool, or as much of a large one as a round can afford."""

from typing import Protocol

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.targets import Target
from analysis.timeline import Timeline

# Scoring costs about one operation per window and byte of model. These allow two seconds or so.
_MAX_WINDOW_BYTES = 8e10
_MAX_VALUES = 8e7
_MIN_WINDOWS = 2000
_CLOSER_LOOK_SHARE = 0.2


class Scorer(Protocol):
    """What selection needs of a `Model`."""

    @property
    def target(self) -> Target:
        """The classes that it tells apart."""

    @property
    def size_bytes(self) -> int:
        """The size of its arrays, from which the cost of scoring is estimated."""

    def log_odds(self, timeline: Timeline, rows: Ints) -> Floats:
        """The unsmoothed log odds of the positive class, as (rows,).

        Parameters
        ----------
        timeline, rows
            The windows to score.
        """


def affordable(model: Scorer, timeline: Timeline) -> int:
    """How many windows to score. It follows sizes and not the clock, so a round repeats exactly."""
    columns = timeline.tracks[0].features.shape[1]
    most = min(_MAX_WINDOW_BYTES / max(1, model.size_bytes), _MAX_VALUES / columns)
    return max(_MIN_WINDOWS, int(most))


def scan(
    model: Scorer, timeline: Timeline, pool: Ints, most: int, rng: np.random.Generator
) -> tuple[Ints, Floats, int]:
    """Up to `most` rows of the sorted `pool`, their log odds, and how many are an even sample.

    The even sample comes first. The rest are the neighbours of its least certain windows.
    """
    if len(pool) <= most:
        return pool, model.log_odds(timeline, pool), len(pool)
    stride = int(np.ceil(len(pool) / (most * (1 - _CLOSER_LOOK_SHARE))))
    even = np.arange(rng.integers(stride), len(pool), stride)
    log_odds = model.log_odds(timeline, pool[even])
    centres = even[np.argsort(np.abs(log_odds))[: (most - len(even)) // stride]]
    around = (centres[:, None] + np.arange(stride) - stride // 2).clip(0, len(pool) - 1)
    closer = pool[np.setdiff1d(around, even)]
    rows = np.concatenate([pool[even], closer])
    return rows, np.concatenate([log_odds, model.log_odds(timeline, closer)]), len(even)
