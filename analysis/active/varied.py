"""A detector's default strategy: windows near the class boundary, and unlike any judged."""

import numpy as np

from analysis.active.spacing import apart, spread_out
from analysis.active.survey import Survey
from analysis.arrays import Floats, Ints
from analysis.errors import MissingDataError
from analysis.targets import NEGATIVE, POSITIVE

# A window as clear as the average labeled one must be e² times as novel to be asked about.
DOUBT_WEIGHT = 2.0
_SHORTLIST = 5000
_MAX_JUDGED_OF_A_KIND = 500
_TINY = 1e-9


def uncertain_and_varied(survey: Survey, count: int) -> Ints:
    """Positions among the candidates. Each pick makes the windows like it less attractive."""
    rng, timeline = survey.rng("judged"), survey.timeline
    # Artifacts have no class. Unless they count as judged, they stay novel and keep coming back.
    negatives, positives, artifacts = (
        np.sort(rng.permutation(np.flatnonzero(kind))[:_MAX_JUDGED_OF_A_KIND])
        for kind in (survey.classes == NEGATIVE, survey.classes == POSITIVE, timeline.in_artifact)
    )
    if not (len(negatives) and len(positives)):
        raise MissingDataError("Picking windows needs a labeled window of each class.")
    margins = _margins(survey, negatives, positives)
    ranking = np.argsort(margins, kind="stable")
    shortlist = ranking[:_SHORTLIST]
    points, start_s = survey.points(survey.rows[shortlist]), survey.start_s[shortlist]
    novelty = _nearest(points, survey.points(np.concatenate([negatives, positives, artifacts])))

    picked: list[int] = []
    free = np.ones(len(shortlist), dtype=bool)
    while len(picked) < count and free.any():
        worth = np.log(novelty + _TINY) - DOUBT_WEIGHT * margins[shortlist]
        best = int(np.argmax(np.where(free, worth, -np.inf)))
        picked.append(int(shortlist[best]))
        free &= apart(start_s, start_s[best], survey.question_s)
        novelty = np.minimum(novelty, _nearest(points, points[[best]]))
    # A large batch can use up the shortlist.
    ranking = np.append(np.array(picked, dtype=int), ranking[_SHORTLIST:])
    return spread_out(ranking, survey.start_s, survey.question_s, count)


def _margins(survey: Survey, negatives: Ints, positives: Ints) -> Floats:
    """0 halfway between the labeled classes' mean log odds, and 1 at either mean.

    Calibration on a handful of labels can put a probability of 0.5 anywhere. This ignores it.
    """
    low, high = (survey.model.log_odds(survey.timeline, r).mean() for r in (negatives, positives))
    return np.asarray(np.abs(2 * survey.log_odds - low - high) / max(abs(high - low), _TINY))


def _nearest(points: Floats, others: Floats) -> Floats:
    """The distance from each of `points` to the nearest of `others`."""
    squared = (np.sum(others**2, axis=1) - 2 * points @ others.T).min(axis=1)
    return np.asarray(np.sqrt(np.maximum(squared + np.sum(points**2, axis=1), 0)))
