"""The windows that the 2018 paper hands to its active learner."""

import numpy as np

from analysis import spans
from analysis.active.hours import HOUR_S, hour_starts_s
from analysis.active.scan import affordable
from analysis.alarms import AlarmRule
from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import sigmoid
from analysis.model import Model, Scored
from analysis.timeline import Timeline

CERTAINTY = 0.8
# The paper calls an hour when 70% of it agrees, which more ambiguous windows than this rule out.
MIN_SHARE = 0.3


def ambiguous(scores: Floats, certainty: float = CERTAINTY) -> Mask:
    """Which `scores`, from 0 to 1, give neither class a probability of `certainty`."""
    return np.asarray(np.maximum(scores, 1 - scores) < certainty)


def to_review(scored: Scored, rule: AlarmRule, certainty: float = CERTAINTY) -> Mask:
    """Find the ambiguous windows that lie in no stretch from which an alarm was raised.

    Parameters
    ----------
    scored
        A model's scores.
    rule
        Its alarm rule. A stretch runs from `rule.look_back_s` before an alarm to the alarm's end.
    certainty
        A window is ambiguous if neither class has this probability, from 0.5 to 1.

    Returns
    -------
    ambiguous
        A (windows,) mask over `scored`.
    """
    warned = [(a.onset_s - rule.look_back_s, a.offset_s) for a in scored.alarms(rule)]
    return ambiguous(scored.scores, certainty) & ~spans.inside(warned, scored.start_s, scored.end_s)


def ambiguous_hours(model: Model, timeline: Timeline, pool: Ints) -> Ints:
    """The rows of `pool` that are `to_review`, in hours of which over `MIN_SHARE` is."""
    scorable = model.scorable(timeline)
    hour_s = hour_starts_s(timeline)
    rows = scorable[np.isin(hour_s[scorable], np.unique(hour_s[pool]))]
    if len(rows) > (most := affordable(model, timeline)):
        rows = _of_most_ambiguous_hours(model, timeline, rows, hour_s[rows], most // 2)

    # A warning is raised from the signal before it, and may come after the hour has ended.
    hours = [(at, at + HOUR_S) for at in np.unique(hour_s[rows]).tolist()]
    reach_s = model.rule.look_back_s + model.smoothing_s
    around = spans.touching(spans.widen(hours, reach_s, reach_s), timeline.start_s, timeline.end_s)
    context = scorable[around[scorable]]
    doubtful = to_review(model.score(timeline, context), model.rule)[np.isin(context, rows)]

    _, hour = np.unique(hour_s[rows], return_inverse=True)
    share = np.bincount(hour, weights=doubtful) / np.bincount(hour)
    return np.asarray(np.intersect1d(rows[doubtful & (share[hour] > MIN_SHARE)], pool))


def _of_most_ambiguous_hours(
    model: Model, timeline: Timeline, rows: Ints, hour_s: Floats, most: int
) -> Ints:
    """Whole hours of about `most` rows in all, judged by an even sample of as many."""
    _, hour, sizes = np.unique(hour_s, return_inverse=True, return_counts=True)
    sample = np.linspace(0, len(rows) - 1, most).astype(int)
    doubtful = ambiguous(sigmoid(model.log_odds(timeline, rows[sample])))
    share = np.bincount(hour[sample], weights=doubtful) / np.bincount(hour[sample]).clip(1)
    order = np.argsort(-share, kind="stable")
    kept = order[: 1 + np.searchsorted(np.cumsum(sizes[order]), most)]
    return rows[np.isin(hour, kept)]
