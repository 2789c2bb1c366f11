"""Picks the next batch of windows for an expert to label."""

from dataclasses import dataclass

import numpy as np

from analysis.active.scan import Scorer
from analysis.active.spacing import spread_out
from analysis.active.strategies import STRATEGIES
from analysis.active.survey import Survey
from analysis.active.varied import uncertain_and_varied
from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import sigmoid
from analysis.errors import InputError
from analysis.targets import DETECTION
from analysis.timeline import Timeline


@dataclass(frozen=True)
class Queries:
    """Windows to label, in the order in which the strategy picked them.

    Attributes
    ----------
    rows
        (windows,) rows of the timeline.
    confidence
        (windows,) the BGMM's posterior of its likelier class, from 0.5 to 1.
    scores
        (windows,) the classifier's soft label, from 0 to 1.
    lowest_confidence
        Of the whole pool: what `has_settled` watches.
    """

    rows: Ints
    confidence: Floats
    scores: Floats
    lowest_confidence: float


def choose(
    strategy: str,
    model: Scorer,
    timeline: Timeline,
    classes: Ints,
    pool: Ints,
    count: int,
    seed: int = 0,
    by_hour: bool = False,
) -> Queries:
    """Pick the next windows for an expert to label.

    Parameters
    ----------
    strategy
        "default", "bgmm", "uncertainty" or "random". For a predictor the default is random.
    model
        The current `Model`.
    timeline
        The windows, with that model's features.
    classes
        (windows,) the known class of every row: 1, 0, or -1 for none.
    pool
        The sorted rows that may be asked about.
    count
        How many to pick, at most.
    seed
        Fixes every random choice.
    by_hour
        Whether an answer labels its window's whole hour, so that no hour is picked twice.
    """
    if strategy not in STRATEGIES:
        raise InputError(f'There is no strategy "{strategy}". Choose from {", ".join(STRATEGIES)}.')
    if not len(pool):
        return Queries(np.empty(0, dtype=int), np.empty(0), np.empty(0), 1.0)
    survey = Survey(model, timeline, classes, pool, seed, by_hour)
    picked = pick(strategy, survey, count)
    return Queries(
        survey.rows[picked],
        sigmoid(survey.sureness[picked]),
        sigmoid(survey.log_odds[picked]),
        survey.lowest_confidence,
    )


def pick(strategy: str, survey: Survey, count: int) -> Ints:
    """Positions among the survey's candidates."""
    if strategy == "default" and survey.model.target.purpose == DETECTION:
        return uncertain_and_varied(survey, count)
    # A predictor's doubt says little about what the next seizure's hour will look like.
    if strategy in ("default", "random"):
        ranking = survey.rng("random").permutation(survey.even)
    else:
        sureness = survey.sureness if strategy == "bgmm" else np.abs(survey.log_odds)
        ranking = np.argsort(sureness, kind="stable")
    return spread_out(ranking, survey.start_s, survey.question_s, count)
