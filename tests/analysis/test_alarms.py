from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.alarms import Alarm, MeanRule, ShareRule, SustainedRule, trailing_mean

SUSTAINED = SustainedRule(step_s=1, minimum_s=4, join_s=5)
SHARE = ShareRule(step_s=1, span_s=10, share=0.7)


def alarms(rule, pattern, window_s=2):
    """A window starts every second: "#" is positive, "." negative, and " " was not recorded."""
    start_s = np.array([float(i) for i, mark in enumerate(pattern) if mark != " "])
    positive = np.array([mark == "#" for mark in pattern if mark != " "], dtype=bool)
    return rule.alarms(start_s, start_s + window_s, 0.9 * positive, positive)


def confidence(log_odds):
    end_s, scores = np.arange(len(log_odds)) + 2.0, 1 / (1 + np.exp(-np.array(log_odds, float)))
    (alarm,) = SUSTAINED.alarms(end_s - 2, end_s, scores, scores >= 0.5)
    return alarm.confidence


def test_confidence_follows_the_strongest_ten_seconds_where_the_peak_is_no_guide():
    assert confidence([1] * 30 + [9] * 10 + [1] * 30) == pytest.approx(9 / 10)
    assert confidence([1, 1, 9, 1]) == pytest.approx(1.2 / 2.2)
    assert confidence([1] * 3600) == pytest.approx(1 / 2)
    assert confidence([4] * 10 + [-1] * 2 + [1] * 10) == pytest.approx(4 / 5)


@given(st.lists(st.floats(0, 800), min_size=4, max_size=40))
def test_confidence_never_falls_while_an_alarm_goes_on(log_odds):
    assert 0 <= confidence(log_odds[:-1]) <= confidence(log_odds) < 1


def test_an_alarm_is_raised_once_its_windows_cover_the_minimum():
    assert alarms(SUSTAINED, "..##...") == []
    assert alarms(SUSTAINED, "..######.") == [Alarm(2, 9, raised_s=6, peak=0.9)]


def test_a_run_soon_after_extends_the_alarm():
    assert alarms(SUSTAINED, "###.....###") == [Alarm(0, 12, raised_s=4, peak=0.9)]
    assert [alarm.onset_s for alarm in alarms(SUSTAINED, "###......###")] == [0, 9]


def test_no_alarm_bridges_a_gap():
    assert alarms(SUSTAINED, "##  ##") == []
    assert [alarm.onset_s for alarm in alarms(SUSTAINED, "###  ###")] == [0, 5]


def test_a_warning_holds_while_seventy_percent_are_positive():
    assert alarms(SHARE, "###.#.#.#....", window_s=1) == []
    assert alarms(SHARE, "..########......", window_s=1) == [Alarm(9, 13, raised_s=9, peak=0.8)]


def test_a_few_windows_after_a_gap_raise_no_warning():
    assert alarms(SHARE, "......          ######") == []


@pytest.mark.parametrize("rule", [SUSTAINED, SHARE], ids=lambda rule: rule.kind)
@given(st.lists(st.sampled_from(["####", "#", ".", "....", "  "]), max_size=20).map("".join))
def test_each_alarm_is_known_when_it_says_it_was_raised_and_no_sooner(rule, pattern):
    final = [(alarm.onset_s, alarm.raised_s) for alarm in alarms(rule, pattern)]
    for seen in range(len(pattern) + 1):
        so_far = [(alarm.onset_s, alarm.raised_s) for alarm in alarms(rule, pattern[:seen])]
        assert so_far == [alarm for alarm in final if alarm[1] <= seen + 1]


def test_smoothing_goes_by_time_and_forgets_across_a_gap():
    end_s, values = np.array([1.0, 2, 3, 4, 50, 51]), np.array([3.0, 6, 9, 12, 1, 2])
    assert trailing_mean(end_s, values, 3).tolist() == [3, 4.5, 6, 9, 1, 1.5]
    assert trailing_mean(end_s, values, 0).tolist() == values.tolist()


def test_fixed_blocks_judge_only_at_their_ends():
    fixed = ShareRule(step_s=1, span_s=10, share=0.7, fixed_blocks=True)
    straddling, aligned = "......########......", "..........#######..."
    assert alarms(SHARE, straddling, window_s=1) != []
    assert alarms(fixed, straddling, window_s=1) == []
    assert alarms(fixed, aligned, window_s=1) == [Alarm(20, 20, raised_s=20, peak=0.7)]


def test_the_mean_rule_watches_scores_and_counts_unrecorded_time_as_zero():
    end_s, scores = np.array([1.0, 2, 3, 4, 5, 9]), np.array([0.4, 0.4, 0.4, 0, 0, 0.8])
    rule, none_positive = MeanRule(step_s=1, span_s=4, share=0.25), np.zeros(6, dtype=bool)
    assert rule.level(end_s, scores, none_positive) == pytest.approx([0.1, 0.2, 0.3, 0.3, 0.2, 0.2])
    (alarm,) = rule.alarms(end_s - 1, end_s, scores, none_positive)
    assert (alarm.raised_s, alarm.offset_s) == (3, 4)
    (alarm,) = replace(rule, fixed_blocks=True).alarms(end_s - 1, end_s, scores, none_positive)
    assert (alarm.raised_s, alarm.offset_s) == (4, 4)


def test_an_operating_point_moves_the_threshold_or_the_share():
    assert SUSTAINED.at(0.9, threshold=0.5) == (SUSTAINED, 0.9)
    assert MeanRule(1, 4, 0.25).at(0.9, threshold=0.5) == (MeanRule(1, 4, 0.9), 0.5)
