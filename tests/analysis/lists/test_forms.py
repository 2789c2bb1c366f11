from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import InputError
from analysis.io.limits import Limits
from analysis.io.lists import (
    ExportedRecording,
    KnownRecording,
    ListedEvent,
    NotAListError,
    write_csv,
    write_edf_annotations,
)
from tests.analysis.lists.reading import read, times
from tests.analysis.lists.samples import FORMS, SIENA, START, SUMMARY, A, annotations, wfdb

EXPORT = ExportedRecording("a.edf", START, 3600, [ListedEvent("a.edf", "seizure", 100, 40)])
SAMPLES = FORMS | {"own.csv": write_csv([EXPORT]), "own.edf": write_edf_annotations(EXPORT)}


@pytest.mark.parametrize("name", SAMPLES)
def test_every_form_gives_the_same_seizure(name):
    listed = read(SAMPLES[name], [A], name)
    assert times(listed) == [("a.edf", 100, 40)]
    assert listed.proposed == (name in ("marks.tsv", "notes.edf"))
    assert listed.states_reviewed == name.startswith("own")


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\x89PNG\r\n\x1a\n\xff",
        b"Seizures are listed from start to end of the file.\nThe onset and end are in seconds.",
        b'{"onset": {"Units": "s"}, "duration": {"Units": "s"}}',
        b"name\ttype\tunits\tdescription\nFp1\tEEG\tuV\tn/a\n",
        b"filename\tacq_time\neeg/sub-1_eeg.edf\t2020-03-02T10:00:00\n",
        b"participant_id\tage\tonset\nsub-1\t30\t12\n",
        b"9f86d081884c7d65  a.edf\n",
        b"time,Fp1\n0.0,1.5\n",
    ],
)
def test_other_files_are_told_apart_before_any_limit_applies(content):
    with pytest.raises(NotAListError, match="neither an EEG recording nor a seizure list"):
        read(content, limits=Limits(list_bytes=1))


@pytest.mark.parametrize("written", ["Night.1.EDF", "D:\\eeg\\night.1.edf", "night.1", "copy"])
def test_a_name_matches_whatever_its_folders_case_and_suffix(written):
    known = KnownRecording("week/night.1.edf", None, 99, aliases=("copy.edf",))
    listed = read(f"file,onset,offset\n{written},1,2\nnight.2,,", [known, A])
    assert listed.files == ("week/night.1.edf", "night.2")


def test_a_name_that_matches_several_recordings_needs_its_folder():
    twins = [KnownRecording(f"{day}/a.edf", None, 99) for day in ("mon", "tue")]
    assert read("file,onset,offset\neeg/tue/a.edf,,", twins).files == ("tue/a.edf",)
    with pytest.raises(InputError, match=r"Row 2.*several recordings: mon/a.edf, tue/a.edf"):
        read("file,onset,offset\na.edf,,", twins)


def test_bids_events_go_to_their_own_recording_and_to_no_other():
    events, run = FORMS["a_events.tsv"], KnownRecording("sub-1_run-1_ieeg.vhdr", None, 999)
    assert read(events, [A, run], "ieeg/sub-1_run-1_events.tsv").files == (run.name,)
    assert read(events, [run], "sub-1_run-2_events.tsv").files == ("sub-1_run-2",)
    assert read(events, [run], "events.tsv").files == (run.name,)
    with pytest.raises(InputError, match="does not say which recording"):
        read(events, [A, run], "events.tsv")


def test_a_seizure_outside_its_recording_is_kept_and_flagged():
    listed = read("file,onset,offset\na,1,2\na,3590,3700\n", [A])
    assert times(listed)[1] == ("a.edf", 3590, 110)
    assert [text[:6] for text in listed.warnings] == ["Row 3:"]


def test_annotations_find_their_recording_by_start_and_move_with_it():
    other = KnownRecording("b.edf", START + timedelta(days=1), 3600)
    content = annotations(START + timedelta(seconds=60), (40, "sz start"), (80, "sz end"))
    assert times(read(content, [other, A], "notes.edf")) == [("a.edf", 100, 40)]
    assert read(content, [other], "notes.edf").files == ("notes.edf",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SUMMARY.replace("File: 1", "File: 2"), "Row 6: it counts 2 seizures, but 1 follow"),
        (SUMMARY.replace("Seizure 1 End Time: 140 seconds", ""), "Row 7: .* no end time"),
        (SIENA.replace("23.59.40", "23.59.40 or 23.59.50"), "Row 5: .* more than one time"),
        (SIENA + "Seizure n 2\n", "Row 7: .* no start time"),
        (wfdb(100, 200, 300), "at 1.5 s has no end"),
        (wfdb(100, 200)[:-2], "cut short"),
    ],
    ids=range(6),
)
def test_a_missing_or_doubtful_seizure_is_not_passed_over(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_siena_list_that_disagrees_with_the_recordings_start_is_flagged():
    listed = read(SIENA, [KnownRecording("a.edf", START - timedelta(seconds=60), 3600)])
    assert times(listed) == [("a.edf", 160, 40)]
    assert "23:58:00, but it starts at 23:57:00" in listed.warnings[0]


PIECES = [b'"', b",", b"\n", b"\t", b":", b"-", b"9" * 12, b"1e999", b"\0", b"\xff", "²٣".encode()]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 8), st.sampled_from(PIECES) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("name", SAMPLES)
@given(edits=EDITS, recordings=st.sampled_from([None, [A]]), in_place=st.booleans())
def test_a_damaged_list_is_read_or_refused(name, edits, recordings, in_place):
    content = bytearray(SAMPLES[name])
    for share, removed, piece in edits:
        at = int(share * len(content))
        content[at : at + (len(piece) if in_place else removed)] = piece
    try:
        listed = read(bytes(content), recordings, name)
    except InputError as error:
        assert str(error)
    else:
        assert all(e.file in listed.files and 0 <= e.duration_s < 1e13 for e in listed.events)


@pytest.mark.parametrize("content", ["onset\tduration\n1\t9", "onset\teventType\n0\tbckg\n1\tn/a"])
def test_events_of_no_type_need_confirming(content):
    assert read(content, name="a_events.tsv").proposed
