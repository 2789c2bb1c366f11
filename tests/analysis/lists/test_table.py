from datetime import datetime, time, timedelta

import pytest

from analysis.errors import InputError
from analysis.io.limits import Limits
from analysis.io.lists import KnownRecording, NotAListError
from tests.analysis.lists.reading import read, times
from tests.analysis.lists.samples import A, workbook

HEADER = "file,onset,offset\n"


def test_a_row_without_times_names_a_seizure_free_file():
    listed = read(HEADER + "a.edf,60.5,70\nb.edf,,\n\na.edf,10,50\n")
    assert times(listed) == [("a.edf", 10, 40), ("a.edf", 60.5, 9.5)]
    assert listed.files == ("a.edf", "b.edf")
    assert not listed.states_reviewed and not listed.proposed and not listed.warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'Onset, Duration ,File\r\n1200.5,30,"é.edf"\r\n',
        "Ward 3\n\nFILE NAME;Seizure Start (s);Seizure End (s);Notes\n;;;\né.edf;1200,5;1.230,5;x",
        "sep=|\rrecording|startTime|stop_time\ré.edf|1,200.5|1230.5 s\r",
        "Datei\tBeginn [ms]\tDauer (min)\né.edf\t1200500\t0,5\n",
        "file,onset,offset\n,(ms),(ms)\né.edf,1200500,1230500\nTotal,1200500,1230500\n",
        "file onset offset\né.edf   1200.5  1230.5\n",
        "file,elapsed start,duration\n# checked, twice\né.edf,0:20:00.5,0:00:30\n",
    ],
)
def test_spelling_and_encoding_do_not_change_the_result(text, encoding):
    assert times(read(text.encode(encoding))) == [("é.edf", 1200.5, 30)]


def test_a_name_in_another_code_page_finds_its_recording():
    content = (HEADER + "сон.edf,1,2").encode("cp1251")
    assert read(content, [KnownRecording("сон.edf", None, 9)]).files == ("сон.edf",)
    assert "Windows-1252" in read(content).warnings[0]


def test_a_mark_that_may_group_thousands_is_settled_by_other_cells_or_refused():
    assert times(read("file;onset;offset\na;1,250;9,5")) == [("a", 1.25, 8.25)]
    assert times(read("file;onset;offset\na;1.250;1300,5")) == [("a", 1250, 50.5)]
    for row in ("a;1,250;1,300", "a;1.250;1.300"):
        with pytest.raises(InputError, match=r"Row 2.*ambiguous"):
            read("file;onset;offset\n" + row)


def test_every_bad_row_is_named():
    with pytest.raises(InputError) as error:
        read(HEADER + "a,5,5\na,1,2\na,nan,9\na,-1,9\na,3,\n,1,2\na,1,5,9,5\n")
    assert str(error.value).splitlines() == [
        "Row 2: the seizure does not end after it starts.",
        'Row 4: "nan" is not a time: use seconds, h:mm:ss, or a date and time.',
        'Row 5: "-1" is before the recording starts.',
        "Row 6: one of the two times is empty.",
        "Row 7: no file is named.",
        "Row 8: it has more cells than the header. A decimal comma or a space may have split one.",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('file,onset,offset,note\na,1,2,"oops\nb,3,4,\n', "Row 2: a quotation mark"),
        ("file,onset,offset,duration\na,10,20,50\n", "10 s apart, but the duration is 50"),
        ("file,onset,start,end\na,1,2,3\n", "Two columns could be the onset"),
        ("file,onset\na,1\n", "no column named offset or duration"),
        ("file,onset,offset\na,43892.5,43892.5008\n", "Row 2: .* spreadsheet's days"),
        ("file,onset,duration,source,verdict\na,1,2,model,rejected\n", "kind column is missing"),
        ("onset,duration,recordingDuration\n0,60,60\n", "eventType column is missing"),
        ("a.edf,10,50\n", "no header"),
        (workbook([["file", "onset", "offset"], ["a", "=1+1", "=2+2"]]), "no stored result"),
        (workbook(*[[["file", "onset", "offset"], ["a", 1, 2]]] * 2), "each hold a list"),
    ],
    ids=range(10),
)
def test_a_list_that_could_be_misread_is_refused_and_not_skipped(content, message):
    with pytest.raises(InputError, match=message) as error:
        read(content)
    assert not isinstance(error.value, NotAListError)


def test_overlapping_seizures_merge_with_a_warning():
    listed = read(HEADER + "a,30,60\na,10,40\na,60,70\nb,35,36\n")
    assert times(listed) == [("a", 10, 50), ("a", 60, 10), ("b", 35, 1)]
    assert listed.warnings == ("Rows 3 and 2 overlap and count as one seizure.",)


def test_a_type_column_keeps_other_events_from_becoming_seizures():
    content = "file,onset,offset,type\na,1,2,focal\na,3,4,artifact\na,5,6,no seizure\n"
    listed = read(content)
    assert (times(listed), listed.proposed) == ([("a", 1, 1)], False)
    assert '3 ("artifact"), 4 ("no seizure")' in listed.warnings[0]
    assert times(read(content + "a,7,8,type B\n")) == [("a", 1, 1)]


@pytest.mark.parametrize(
    ("onset", "offset", "hints"),
    [
        (100, 140.0, {}),
        (time(23, 59, 40), time(0, 0, 20), {}),
        (timedelta(seconds=100), timedelta(seconds=140), {"times": "elapsed"}),
        (datetime(2020, 3, 2, 23, 59, 40), datetime(2020, 3, 3, 0, 0, 20), {}),
    ],
)
def test_excel_number_time_and_date_cells(onset, offset, hints):
    rows = [["Ward 3"], [], [None, "File", "Start", "End"], [None, "a", onset, offset]]
    listed = read(workbook([["About this file"]], rows), [A], **hints)
    assert times(listed) == [("a.edf", 100, 40)]
    assert listed.seizures[0].row == 4


def test_limits():
    two_rows = HEADER + "a,1,2\na,3,4\n"
    assert len(read(two_rows, limits=Limits(list_rows=2)).seizures) == 2
    with pytest.raises(InputError, match="limit is 1 rows"):
        read(two_rows, limits=Limits(list_rows=1))
    with pytest.raises(InputError, match="limit is 20 bytes"):
        read(two_rows, limits=Limits(list_bytes=20))
    packed = workbook([["file", "onset", "offset"], ["a" * 30_000, 1, 2]])
    with pytest.raises(InputError, match="bytes in a seizure list"):
        read(packed, limits=Limits(list_bytes=len(packed) * 2))


def test_a_list_of_the_most_rows_allowed_is_read():
    rows = "".join(f"f{n % 50},{n * 10},{n * 10 + 5}\n" for n in range(100_000))
    assert len(read(HEADER + rows).seizures) == 100_000
