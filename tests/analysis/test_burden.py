"""Against counting on a grid of 10 s."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from analysis import spans
from analysis.alarms import burden

STEP_S, CELLS, HOUR, PAUSE = 10, 1800, 360, 18


def alarms(longest):
    cells = st.tuples(st.integers(HOUR, 3 * HOUR), st.integers(1, longest))
    return cells.map(lambda drawn: (STEP_S * drawn[0], STEP_S * sum(drawn)))


def grid(pieces):
    on = np.zeros(CELLS, bool)
    for onset, offset in pieces:
        on[round(onset / STEP_S) : round(offset / STEP_S)] = True
    return on


@given(alarms(40), st.lists(alarms(40), max_size=30))
@example((4000, 4100), [(4270, 4300), (4480, 4500), (3800, 3820)])
def test_an_episode_is_what_a_walk_reaches_without_a_long_pause(alarm, others):
    on, reached = grid([alarm, *others]), np.zeros(CELLS, bool)
    for step in (-1, 1):
        cell, quiet = alarm[0] // STEP_S, 0
        while quiet < PAUSE:
            reached[cell], quiet = on[cell], 0 if on[cell] else quiet + 1
            cell += step
    assert np.array_equal(grid(burden.episode(alarm, others)), reached)


@given(alarms(HOUR), st.lists(alarms(60), max_size=30))
def test_no_hour_that_holds_the_alarm_is_fuller_than_the_busiest(alarm, others):
    on, found = grid([alarm, *others]), burden.busiest_hour(alarm, others)
    starts = range(alarm[1] // STEP_S - HOUR, alarm[0] // STEP_S + 1)
    assert spans.total_s(found) == STEP_S * max(on[start : start + HOUR].sum() for start in starts)
    assert found[-1][1] - found[0][0] <= 3600
    assert not spans.subtract([alarm], found) and not spans.subtract(found, [alarm, *others])


def test_an_alarm_of_over_an_hour_fills_its_last():
    assert burden.busiest_hour((0, 5000), []) == [(1400, 5000)]


def test_rounding_does_not_hold_back_a_limit():
    assert burden.reaches([(212.3, 512.3)], 300) and not burden.reaches([(0, 299.9)], 300)
