"""Lists that count from another moment than the first sample, or leave out gaps."""

from dataclasses import replace
from datetime import UTC, timedelta

import mne
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.io.lists import (
    ExportedRecording,
    KnownRecording,
    ListedEvent,
    write_events_tsv,
    write_szcore_alarms,
)
from tests.analysis.lists.reading import read, times
from tests.analysis.lists.samples import START, A

PAUSED = KnownRecording("a.edf", START, 100, spans=((0, 10), (30, 60), (70, 100)))
OTHER = KnownRecording("b.edf", START + timedelta(days=1), 3600)


def saved_by_mne(tmp_path, onset_s, orig_time):
    orig_time = orig_time and orig_time.replace(tzinfo=UTC)
    written = mne.Annotations([onset_s - 5, onset_s], [2, 40], ["blink", "seizure"], orig_time)
    written.save(tmp_path / "marks.txt")
    return (tmp_path / "marks.txt").read_bytes()


@pytest.mark.parametrize("before_s", [0, 15.5, -30, 7200])
def test_mne_text_counts_from_its_orig_time(tmp_path, before_s):
    content = saved_by_mne(tmp_path, 100 + before_s, START - timedelta(seconds=before_s))
    listed = read(content, [OTHER, A], "marks.txt")
    assert (times(listed), listed.by_clock) == ([("a.edf", 100, 40)], True)
    assert listed.marks[0][1].onset_s == 95


def test_mne_text_with_no_orig_time_counts_from_the_first_sample(tmp_path):
    listed = read(saved_by_mne(tmp_path, 100, None), [A])
    assert (times(listed), listed.by_clock) == ([("a.edf", 100, 40)], False)


def test_an_orig_time_without_the_starts_fraction_is_the_start(tmp_path):
    later = replace(A, start=START + timedelta(seconds=0.25))
    assert times(read(saved_by_mne(tmp_path, 100, START), [later])) == [("a.edf", 100, 40)]


def test_an_orig_time_that_cannot_be_compared_is_pointed_out(tmp_path):
    listed = read(saved_by_mne(tmp_path, 100, START), [replace(A, start=None)])
    assert "taken as the first sample" in listed.warnings[0]


@pytest.mark.parametrize("onset", ["1970-01-01 00:01:40.000", "2020-03-02 23:59:40"])
def test_mne_csv_gives_dates_and_1970_for_none(onset):
    listed = read(f"onset,duration,description\n{onset},40.0,seizure\n", [A])
    assert (times(listed), listed.by_clock) == ([("a.edf", 100, 40)], "2020" in onset)


@pytest.mark.parametrize(
    ("stored", "placed"),
    [((2, 8), (2, 8)), ((10, 5), (30, 5)), ((5, 10), (5, 30)), ((45, 10), (75, 10))],
)
def test_bids_onsets_count_stored_samples(stored, placed):
    content = "onset\tduration\ttrial_type\n{}\t{}\tseizure\n".format(*stored)
    listed = read(content, [PAUSED], "a_events.tsv")
    assert times(listed) == [("a.edf", *placed)]
    assert bool(listed.warnings) == (stored != placed)


def test_other_lists_and_onsets_past_the_stored_samples_include_the_gaps():
    assert times(read("onset,duration\n45,10\n", [PAUSED])) == [("a.edf", 45, 10)]
    listed = read("onset\tduration\ttrial_type\n90\t5\tseizure\n", [PAUSED], "a_events.tsv")
    assert times(listed) == [("a.edf", 90, 5)] and "Check them" in listed.warnings[0]


@given(onset_s=st.integers(0, 90), duration_s=st.integers(1, 10))
def test_our_own_events_come_back_across_gaps(onset_s, duration_s):
    event = ListedEvent("a.edf", "seizure", onset_s, duration_s)
    for content in (
        write_events_tsv(ExportedRecording("a.edf", START, 100, [event])),
        write_szcore_alarms([(onset_s, duration_s, 0.9)], START, 100),
    ):
        assert times(read(content, [PAUSED], "a_events.tsv")) == [("a.edf", onset_s, duration_s)]
