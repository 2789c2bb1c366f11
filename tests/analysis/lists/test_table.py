import pytest

from analysis.errors import InputError
from analysis.io import Limits, read_seizure_list


@pytest.fixture
def read(tmp_path):
    def read_bytes(content, *limits):
        (tmp_path / "list.csv").write_bytes(content)
        return read_seizure_list(tmp_path / "list.csv", *limits)

    return read_bytes


def times(listed):
    return [(seizure.file, seizure.onset_s, seizure.duration_s) for seizure in listed.seizures]


def test_a_row_without_times_names_a_seizure_free_file(read):
    listed = read(b"file,onset,offset\na.edf,10,50\nb.edf,,\n\na.edf,60.5,70\n")
    assert times(listed) == [("a.edf", 10, 40), ("a.edf", 60.5, 9.5)]
    assert listed.files == ("a.edf", "b.edf")


def test_a_spreadsheet_export_with_durations_is_read(read):
    listed = read(b'\xef\xbb\xbfOnset, Duration ,File\r\n10,50,"a, b.edf"\r\n')
    assert times(listed) == [("a, b.edf", 10, 50)]


def test_every_bad_row_is_named(read):
    with pytest.raises(InputError) as error:
        read(b"file,onset,offset\na,5,5\na,1,2\na,nan,9\na,-1,9\na,3,\n,1,2\n")
    assert str(error.value).splitlines() == [
        "Row 2: the seizure does not end after it starts.",
        'Row 4: "nan" is not a number of seconds.',
        'Row 5: "-1" is not a number of seconds.',
        "Row 6: one of the two times is empty.",
        "Row 7: no file is named.",
    ]


@pytest.mark.parametrize("content", [b"", b"name,age\nx,3\n", b"\x89PNG\r\n\x1a\n\xff"])
def test_another_kind_of_file_is_refused(read, content):
    with pytest.raises(InputError, match="neither an EEG recording nor a seizure list"):
        read(content)


def test_the_row_limit_does_not_count_the_header(read):
    two_rows = b"file,onset,offset\na,1,2\na,3,4\n"
    assert len(read(two_rows, Limits(list_rows=2)).seizures) == 2
    with pytest.raises(InputError, match="limit is 1 rows"):
        read(two_rows, Limits(list_rows=1))
