"""The compiled work behind `network.Network`."""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.lanes.circuits import Plan, as_rows, side_by_side
from analysis.lanes.vectors import if_above, kernel, load, new_blocks, store
from analysis.methods.detect.general.dimensions import FLAT
from analysis.methods.detect.general.measures_kernel import measured, through, waveforms_of

_MAX_LOG_ODDS = 8.0  # so that no one channel outvotes the rest
# Amplitude is kept from the network, which would learn to tell amplifiers apart by it. It only
# counts against small signals, by this much for each factor e below this size.
_SMALL_UV, _PER_LOG_SMALLER = 40.0, 1.5


class CompiledNetwork:
    def __init__(self, first: Floats, second: Floats, third: Floats, last: Floats) -> None:
        self._describing = through(first, second)
        plan = Plan(3 * len(self._describing.results))
        parts = plan.inputs.reshape(3, -1)  # as `_pool` gives them, each ending in its level
        log_odds = plan.layer(plan.layer(parts[:, :-1].ravel(), third, rectified=True), last)
        self._judging = plan.giving(np.append(log_odds, parts[:2, -1]))

    def describe(self, windows: Floats) -> Floats:
        described = self._describing.of_blocks(measured(waveforms_of(windows)))
        return as_rows(described, windows.shape[:-1])

    def judge(self, described: Floats) -> Floats:
        oldest, middle, newest = map(side_by_side, described)
        pooled = new_blocks(len(newest), 3 * newest.shape[1])
        _pool(oldest, middle, newest, pooled)
        judged = self._judging.of_blocks(pooled)
        _finish(judged)
        return as_rows(judged[:, :2], described.shape[1:-1])


@kernel
def _pool(oldest: Floats, middle: Floats, newest: Floats, out: Floats) -> None:
    """The mean of three descriptions, their minimum, and the newest."""
    width = newest.shape[1]
    for block in range(len(newest)):
        for i in range(width):
            a, b, c = load(oldest, (block, i)), load(middle, (block, i)), load(newest, (block, i))
            store(out, (block, i), (a + b + c) * (1 / 3))
            store(out, (block, width + i), min(min(a, b), c))
            store(out, (block, 2 * width + i), c)


@kernel
def _finish(judged: Floats) -> None:
    """From the raw log odds, the mean level and the lowest, to the final two in their places."""
    for block in range(len(judged)):
        level, lowest = load(judged, (block, 1)), load(judged, (block, 2))
        log_odds = load(judged, (block, 0)) + _PER_LOG_SMALLER * min(level - math.log(_SMALL_UV), 0)
        log_odds = min(max(log_odds, -_MAX_LOG_ODDS), _MAX_LOG_ODDS)
        store(judged, (block, 0), if_above(lowest, FLAT, log_odds, FLAT))
        store(judged, (block, 1), if_above(lowest, FLAT, level, FLAT))
