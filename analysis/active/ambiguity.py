"""The windows that the 2018 paper hands to its active learner."""

import numpy as np

from analysis import spans
from analysis.alarms import AlarmRule
from analysis.arrays import Floats, Ints, Mask
from analysis.model import Model, Scored
from analysis.timeline import Timeline

CERTAINTY = 0.8
HOUR_S = 3600.0
LEAST_SHARE = 0.3


def ambiguous(scores: Floats, certainty: float = CERTAINTY) -> Mask:
    """Which windows give neither class a probability of `certainty`."""
    return np.asarray(np.maximum(scores, 1 - scores) < certainty)


def to_review(scored: Scored, rule: AlarmRule, certainty: float = CERTAINTY) -> Mask:
    """The ambiguous windows that lie in no stretch from which `rule` raised an alarm."""
    warned = [(a.onset_s - rule.look_back_s, a.offset_s) for a in scored.alarms(rule)]
    return ambiguous(scored.scores, certainty) & ~spans.inside(warned, scored.start_s, scored.end_s)


def ambiguous_hours(model: Model, timeline: Timeline, pool: Ints) -> Ints:
    """The rows of `pool` that are `to_review`, in hours that the model could not call."""
    rows = model.scorable(timeline)
    scored = model.score(timeline, rows)
    doubtful = to_review(scored, model.rule)
    _, hour = np.unique(scored.start_s // HOUR_S, return_inverse=True)
    share = np.bincount(hour, weights=doubtful) / np.bincount(hour)
    return np.intersect1d(rows[doubtful & (share[hour] > LEAST_SHARE)], pool)
