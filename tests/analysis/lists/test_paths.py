import pytest

from analysis.errors import InputError
from analysis.io.lists import KnownRecording
from tests.analysis.lists.reading import read, times

HEADER = "file,onset,offset\n"
TWO_DAYS = HEADER + "day1/eeg.edf,100,130\nday2/eeg.edf,200,230\n"


def known(*aliases, name="eeg.edf"):
    return KnownRecording(name, None, 600, aliases)


@pytest.mark.parametrize("root", ["", "D:\\export\\"])
def test_a_row_about_another_folder_stays_off_the_recording(root):
    listed = read(TWO_DAYS.replace("day", root + "day"), [known("s/day2/eeg.edf")])
    assert times(listed) == [(root + "day1/eeg.edf", 100, 30), ("eeg.edf", 200, 30)]


def test_the_longest_common_tail_wins():
    twins = [known(f"s/{side}/raw/eeg.edf", name=side) for side in ("left", "right")]
    listed = read(HEADER + "right/raw/eeg.edf,1,2\nleft/raw/eeg,3,4\n", twins)
    assert (times(listed), listed.warnings) == ([("left", 3, 1), ("right", 1, 1)], ())


def test_two_paths_never_become_one_recording_in_silence():
    with pytest.raises(InputError, match=r"Row 3: .* both match eeg.edf"):
        read(TWO_DAYS, [known()])
    copies = read(TWO_DAYS, [known("s/day1/eeg.edf", "s/day2/eeg.edf")])
    assert copies.files == ("eeg.edf",) and "both read as" in copies.warnings[0]


@pytest.mark.parametrize("rows", ["day2/eeg.edf,1,2", "tue/eeg.edf,1,2\nday1/other.edf,,"])
def test_a_sibling_folder_is_no_match(rows):
    assert "eeg.edf" not in read(HEADER + rows, [known("day1/eeg.edf")]).files


def test_a_moved_file_matches_with_a_warning():
    listed = read(HEADER + "archive/eeg.edf,1,2", [known("ward/eeg.edf")])
    assert listed.files == ("eeg.edf",) and "other folders" in listed.warnings[0]


@pytest.mark.parametrize("ending", ["eeg_seizures.csv", "eeg.edf_events.tsv"])
def test_a_list_named_after_a_recording_keeps_to_its_folder(ending):
    content, recordings = "onset,offset\n1,2", [known("day1/eeg.edf")]
    assert read(content, recordings, f"day1/{ending}").files == ("eeg.edf",)
    assert "eeg.edf" not in read(content, recordings, f"day2/{ending}").files
