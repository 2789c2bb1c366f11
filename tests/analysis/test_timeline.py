from dataclasses import replace

import numpy as np
import pytest

from analysis.timeline import Marks, Timeline, on_clock
from tests.analysis.builders import track


def test_recordings_are_placed_by_their_start_whatever_their_order():
    timeline = Timeline([track(60, at_s=500), track(60, at_s=0)], 2)
    assert [t.name for t in timeline.tracks] == ["at 0", "at 500"]
    assert np.diff(timeline.offsets_s) == [500]


def test_a_recording_of_unknown_start_comes_a_day_after_the_rest():
    timeline = Timeline([track(60, at_s=None), track(60)], 2)
    assert timeline.tracks[1].start is None
    assert np.diff(timeline.offsets_s) == [60 + 86_400]


def test_a_second_of_overlap_is_header_rounding():
    timeline = Timeline([track(60), track(60, at_s=59)], 2)
    ((onset_s, offset_s),) = timeline.recorded
    assert offset_s - onset_s == 120


def test_simultaneous_recordings_share_the_clock_but_not_their_marks():
    timeline = Timeline([track(60, seizures=[(30, 50)]), track(60, at_s=20)], 2)
    assert np.diff(on_clock(timeline.offsets_s)) == pytest.approx([20])
    assert timeline.marks.seizures[0][1] < timeline.start_s[timeline.rows_of(1)].min()


def test_an_annotation_does_not_leak_into_the_next_recording():
    timeline = Timeline([track(60, seizures=[(50, 90)]), track(60, at_s=60)], 2)
    assert (np.array(timeline.marks.seizures) - timeline.offsets_s[0]).tolist() == [[50, 60]]


def test_rows_lead_back_to_their_recording_past_one_without_windows():
    first, empty, last = track(10), track(1, at_s=50), track(10, at_s=100, seed=1)
    timeline = Timeline([last, empty, first], 2)
    rows = np.array([9, 8, 12])
    tracks, starts_s = timeline.locate(rows)
    assert (tracks.tolist(), starts_s.tolist()) == ([2, 0, 2], [0, 8, 3])
    expected = [last.features[0], first.features[8], last.features[3]]
    np.testing.assert_array_equal(timeline.features(rows), expected)


def test_a_readers_edges_hold_over_a_confirmed_alarm():
    marks = Marks(seizures=[(10, 20)], selected_seizures=[(5, 30), (50, 60)])
    assert marks.known_seizures == [(10, 20), (50, 60)]


def test_features_come_whole_from_a_file_whose_pages_are_handed_back(tmp_path):
    made = track(3000)
    np.save(tmp_path / "features.npy", made.features)
    mapped = replace(made, features=np.load(tmp_path / "features.npy", mmap_mode="r"))
    rows = np.random.default_rng(0).permutation(2999)[:1500]
    np.testing.assert_array_equal(Timeline([mapped], 2).features(rows), made.features[rows])
