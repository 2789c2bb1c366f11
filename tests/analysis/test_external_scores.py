"""Alarms and figures from scores that were computed elsewhere."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from analysis import spans
from analysis.alarms import SustainedRule
from analysis.evaluation.external import JOIN_S, ScoredTimeline, Thresholding, measure
from analysis.io.lists import WindowScores
from analysis.patient import Annotated
from analysis.targets import PredictionTarget
from analysis.timeline import Marks


def recording(name, length_s, at_s=0, seizures=(), reviewed=None, is_clip=False):
    marks = Marks(list(seizures), [(0, length_s)] if reviewed is None else reviewed)
    start = datetime(2024, 1, 1) + timedelta(seconds=at_s)
    return Annotated(name, SimpleNamespace(spans=[(0.0, length_s)]), marks, start, is_clip)


def windows(scored, *high):
    """Of one second, with a score of 1 in the spans `high`."""
    start_s = np.arange(*scored, dtype=float)
    return WindowScores(start_s, start_s + 1, spans.inside(high, start_s, start_s + 1) * 1.0)


@pytest.mark.parametrize("seed", range(20))
def test_alarms_are_those_of_our_own_rule(seed):
    random = np.random.default_rng(seed)
    start_s = np.arange(0, 6000, 2.0)
    own = WindowScores(start_s, start_s + 4, random.random(len(start_s)))
    timeline = ScoredTimeline([recording("a", 6004)], {"a": own})
    threshold, minimum_s = random.uniform(0.6, 0.99), float(random.integers(9))
    expected = SustainedRule(2, minimum_s, JOIN_S).alarms(
        timeline.start_s, timeline.end_s, own.scores, own.scores >= threshold
    )
    assert Thresholding(threshold, minimum_s).alarms(timeline) == expected


@pytest.mark.parametrize(("lost_s", "expected"), [(5, [(96, 109, 108)]), (30, [])])
def test_a_run_goes_on_across_a_seam_and_not_across_a_gap(lost_s, expected):
    recordings = [recording("a", 100), recording("b", 100, 100 + lost_s)]
    scored = {"a": windows((0, 100), (96, 100)), "b": windows((0, 100), (0, 4))}
    timeline = ScoredTimeline(recordings, scored)
    alarms = Thresholding(0.5, minimum_s=7).alarms(timeline)
    times_s = [(a.onset_s, a.offset_s, a.raised_s) - timeline.offsets_s[0] for a in alarms]
    assert [tuple(each) for each in times_s] == expected


def test_only_reviewed_time_with_scores_is_measured():
    seizures = [(1000, 1040), (2000, 2040), (5000, 5040)]
    recordings = [recording("a", 7200, 0, seizures), recording("b", 3600, 9000, reviewed=[])]
    scored = {"a": windows((0, 3600), (1010, 1030), (3000, 3005)), "b": windows((0, 99), (5, 50))}
    figures = measure(ScoredTimeline(recordings, scored), Thresholding(0.5))
    assert (figures["seizures"], figures["caught"], figures["false_alarms"]) == (2, 1, 1)
    assert (figures["coverage"], figures["seizures_not_scored"]) == (0.5, 1)
    assert figures["background_hours"] == pytest.approx((3600 - 2 * 130) / 3600)
    assert figures["median_delay_s"] == 11


def test_the_auc_is_that_of_the_ranks_on_any_scale():
    start_s = np.arange(600.0)
    truth = (start_s >= 100) & (start_s < 160)
    scores = 1e4 * (np.random.default_rng(1).normal(size=600) + truth) - 5e5
    own = {"a": WindowScores(start_s, start_s + 1, scores)}
    figures = measure(ScoredTimeline([recording("a", 600, 0, [(100, 160)])], own), Thresholding(0))
    expected = mannwhitneyu(scores[truth], scores[~truth]).statistic / (60 * 540)
    assert figures["auc"] == pytest.approx(expected)


def test_a_predictor_is_right_only_well_before_the_onset():
    recordings = [recording("a", 40_000, 0, [(10_000, 10_060), (30_000, 30_060)])]
    scored = {"a": windows((0, 40_000), (9000, 9001), (29_900, 30_060))}
    rule = Thresholding(0.5, target=PredictionTarget())
    figures = measure(ScoredTimeline(recordings, scored), rule)
    assert (figures["seizures"], figures["caught"], figures["false_alarms"]) == (2, 1, 1)
    assert figures["median_lead_time_s"] == 999


def test_clips_give_figures_of_windows_alone():
    clips = [recording("a", 9, 0, [(0, 9)], is_clip=True), recording("b", 9, is_clip=True)]
    timeline = ScoredTimeline(clips, {"a": windows((0, 9), (0, 9)), "b": windows((0, 9))})
    figures = measure(timeline, Thresholding(0.5))
    assert (figures["auc"], figures["seizures"]) == (1, None)
    assert not Thresholding(0.5).alarms(timeline)
