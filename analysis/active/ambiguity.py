"""The windows that the 2018 paper hands to its active learner."""

import numpy as np

from analysis import spans
from analysis.alarms import AlarmRule
from analysis.arrays import Floats, Mask
from analysis.model import Scored

CERTAINTY = 0.8


def ambiguous(scores: Floats, certainty: float = CERTAINTY) -> Mask:
    """Which windows give neither class a probability of `certainty`."""
    return np.asarray(np.maximum(scores, 1 - scores) < certainty)


def to_review(scored: Scored, rule: AlarmRule, certainty: float = CERTAINTY) -> Mask:
    """The ambiguous windows that lie in no stretch from which `rule` raised an alarm."""
    warned = [(a.onset_s - rule.look_back_s, a.offset_s) for a in scored.alarms(rule)]
    return ambiguous(scored.scores, certainty) & ~spans.inside(warned, scored.start_s, scored.end_s)
