import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from analysis.folds import time_blocked_folds
from analysis.timeline import Timeline
from tests.analysis.builders import track

START_S = np.arange(0.0, 20_000, 10)
END_S = START_S + 20


@given(st.sets(st.integers(0, 39), min_size=1, max_size=25), st.sampled_from([0, 300, 3600]))
def test_each_window_is_tested_once_and_away_from_its_training(slots, guard_s):
    episodes = [(500 * slot, 500 * slot + 200) for slot in slots]
    folds = time_blocked_folds(START_S, END_S, episodes, guard_s)
    assert len(folds) == min(len(episodes), 10)
    assert set(sum(fold.test.astype(int) for fold in folds)) == {1}
    for fold in folds:
        apart_s = np.abs(START_S[:, None] - START_S[fold.test]).min(axis=1) - 20
        np.testing.assert_array_equal(fold.train, apart_s >= guard_s)
    for onset_s, offset_s in episodes:
        during = (onset_s <= START_S) & (offset_s > START_S)
        assert sum(fold.test[during].any() for fold in folds) == 1


def test_blocks_meet_halfway_between_episodes():
    first, _ = time_blocked_folds(START_S, END_S, [(1000, 2000), (8000, 8100)], 300)
    assert START_S[first.test].max() == 4990


def test_a_simultaneous_recording_is_held_out_with_its_twin():
    seizures = [(100, 140)]
    tracks = [track(300, at_s, seizures=seizures) for at_s in (0, 10, 7200)]
    timeline = Timeline(tracks, 2)
    folds = time_blocked_folds(timeline.start_s, timeline.end_s, timeline.marks.seizures, 300)
    assert len(folds) == 2
    names = {timeline.tracks[i].name for i in timeline.locate(np.flatnonzero(folds[0].test))[0]}
    assert names == {"at 0", "at 10"}
