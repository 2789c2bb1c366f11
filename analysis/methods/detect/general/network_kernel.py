"""The compiled work behind `network.Network`."""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.lanes.circuits import Circuit, Plan, run
from analysis.lanes.rows import Rows, as_rows, gather, rows_of
from analysis.lanes.vectors import if_above, kernel, load, new_blocks, store
from analysis.methods.detect.general.dimensions import FLAT
from analysis.methods.detect.general.measures_kernel import measures_of, through

_MAX_LOG_ODDS = 8.0  # so that no one channel outvotes the rest
# Amplitude is kept from the network, which would learn to tell amplifiers apart by it. It only
# counts against small signals, by this much for each factor e below this size.
_SMALL_UV, _PER_LOG_SMALLER = 40.0, 1.5


class CompiledNetwork:
    def __init__(self, first: Floats, second: Floats, third: Floats, last: Floats) -> None:
        self._describing = through(first, second)
        plan = Plan(3 * len(self._describing.results))
        # The mean, the minimum and the newest description. Each ends in its level.
        parts = plan.inputs.reshape(3, -1)
        log_odds = plan.layer(plan.layer(parts[:, :-1].ravel(), third, rectified=True), last)
        self._judging = plan.giving(np.append(log_odds, parts[:2, -1]))

    def describe(self, windows: Floats) -> Floats:
        return measures_of(windows, filtered=False, then=self._describing)

    def judge(self, described: Floats) -> Floats:
        if (len(described), described.shape[-1]) != (3, len(self._describing.results)):
            raise ValueError("The network judges three of its own descriptions together.")
        rows = tuple(map(rows_of, described))
        judged = new_blocks(len(rows[0].starts), 2)
        _fill_judged(rows, self._judging, self._judging.new_work(), judged)
        return as_rows(judged, described.shape[1:-1])


@kernel
def _fill_judged(described: tuple[Rows, ...], judging: Circuit, work: Floats, out: Floats) -> None:
    width, results = described[0].length, judging.results
    for block in range(len(out)):
        for age in range(3):
            gather(described[age], block, work[age * width :])
        for i in range(width):
            a, b, c = load(work, i), load(work, width + i), load(work, 2 * width + i)
            store(work, i, (a + b + c) * (1 / 3))
            store(work, width + i, min(min(a, b), c))
        run(judging, work)
        level, lowest = load(work, results[1]), load(work, results[2])
        log_odds = load(work, results[0]) + _PER_LOG_SMALLER * min(level - math.log(_SMALL_UV), 0)
        log_odds = min(max(log_odds, -_MAX_LOG_ODDS), _MAX_LOG_ODDS)
        store(out, (block, 0), if_above(lowest, FLAT, log_odds, FLAT))
        store(out, (block, 1), if_above(lowest, FLAT, level, FLAT))
