import pytest

from analysis.errors import InputError
from analysis.io.lists import KnownRecording
from tests.analysis.lists.reading import read, times
from tests.analysis.lists.samples import FORMS, A, workbook

B = KnownRecording("b.edf", None, 3600)
FIRST, SECOND = ("a.edf", 100, 30), ("a.edf", 300, 30)


def two_rows(title, first, second):
    return read(f"file,onset,offset,{title}\na.edf,100,130,{first}\na.edf,300,330,{second}\n")


@pytest.mark.parametrize(
    "column",
    [
        ("seizure", "yes", "no"),
        ("Seizure?", "1", "0"),
        ("is_seizure", "TRUE", "FALSE"),
        ("label", "1", "0"),
        ("Seizure type", "hypermotor", "PNES"),
        ("Seizure type", "focal", "muscle artifact"),
        ("Event type", "seizure", "artifact"),
        ("description", "Seizure with postictal confusion", "postictal"),
        ("description", "GTC with postictal suppression", "not a seizure"),
    ],
    ids=str,
)
def test_a_row_that_is_no_seizure_is_left_out_and_reported(column):
    listed = two_rows(*column)
    assert (times(listed), listed.proposed) == ([FIRST], False)
    says_what = len(column[2]) > 2 and column[2] != "FALSE"
    fate = "kept as clinical events" if says_what else "left out"
    assert listed.warnings == (
        f'These rows are not seizures by their type, and {fate}: 3 ("{column[2]}").',
    )
    assert [mark.text for _, mark in listed.marks] == [column[2]] * says_what


@pytest.mark.parametrize(
    "column",
    [
        ("Event type", "seizure", "hypermotor"),
        ("description", "seizure", "possible seizure"),
        ("description", "seizure", "Seizure not noticed by nurse"),
        ("seizure", "yes", "maybe"),
        ("seizure", "yes", ""),
        ("Seizure type", "focal", "probably PNES"),
        ("Seizure type", "focal", "none"),
        ("type,Seizure type", "seizure,focal", "seizure,PNES"),
        ("notes", "", "artifact"),
        ("artifact", "no", "yes"),
    ],
    ids=str,
)
def test_a_doubtful_row_is_kept_and_proposed(column):
    listed = two_rows(*column)
    assert (times(listed), listed.proposed) == ([FIRST, SECOND], True)
    assert "proposed as seizures: 3 (" in listed.warnings[-1]


@pytest.mark.parametrize(
    "column", [("Seizure", "1", "2"), ("side", "1", "2"), ("state", "awake", "sleep")]
)
def test_a_harmless_column_is_only_named(column):
    listed = two_rows(*column)
    assert (times(listed), listed.proposed) == ([FIRST, SECOND], False)
    assert listed.warnings == (f'These columns were not read: "{column[0]}".',)


@pytest.mark.parametrize("column", [("notes", "", ""), ("patient", "P1", "p1")])
def test_a_column_that_adds_nothing_is_passed_over(column):
    assert not two_rows(*column).warnings


def test_file_names_are_found_under_any_title():
    listed = read("EEG file no.,onset,offset\na.edf,100,130\nb.edf,200,230\n", [A])
    assert times(listed) == [FIRST, ("b.edf", 200, 30)]


def test_other_patients_rows_are_harmless_only_if_their_files_are_not_here():
    content = "patient,file,onset,offset\nP1,a.edf,100,130\nP2,b.edf,1,9\n"
    assert "names 2 patients" in read(content, [A]).warnings[0]
    with pytest.raises(InputError, match="names 2 patients"):
        read(content, [A, B])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Patient ID,onset,offset\nP1,1,9\nP2,20,29", "names 2 patients"),
        ("EEG file no.,onset,offset\n1,1,9\n2,20,29", "several recordings"),
        ("file,onset,offset,onset2,offset2\na,1,9,20,29", "its own row"),
        ("file,onset,offset,2nd start (s)\na,1,9,20", "its own row"),
        ("file;onset;offset\na;100;130;300;330", "Row 2: .* its own row"),
        (workbook([["file", "onset", "offset"], ["a", 1, 9, 20, 29]]), "Row 2: .* its own row"),
        ("file,onset,offset,seizure\na,,,yes", "Row 2: .* gives no times"),
        ("file,onset,offset\na,1,9\nArtifacts\nfile,onset,offset\na,20,29", "second table"),
    ],
    ids=range(8),
)
def test_columns_that_would_lose_or_misplace_a_seizure_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content, [A])


def test_marks_report_unknown_events_with_a_length_and_seizures_without_one():
    rows = "100,30,seizure\n300,30,hypermotor\n400,30,artifact\n500,0,cough\n900,0,seizure\n"
    listed = read("onset,duration,trial_type\n" + rows, [A])
    assert (times(listed), listed.unsettled) == ([FIRST], (("a.edf", 900),))
    assert listed.warnings[-1].endswith('clinical events: 3 ("hypermotor").')


@pytest.mark.parametrize(
    ("name", "content", "vouched"),
    [
        ("meds.csv", "drug,start,end\nLEV,1,9", False),
        ("x.csv", "start,end,stage\n0,30,W", False),
        ("x.csv", "file,start,end,drug\na,1,9,LEV", False),
        ("artifacts.csv", "file,onset,offset\na,1,9", False),
        ("x.csv", "file,onset,offset,side\na,1,9,left", True),
        ("sleep_seizures.csv", "start,end\n1,9", True),
        ("x.csv", "Seizures in March\nstart,end\n1,9", True),
        ("x.csv", "Seizure start,Seizure end\n1,9", True),
        ("x.csv", "onset,duration,eventType\n0,9,bckg", True),
    ],
)
def test_a_list_is_vouched_for_by_its_name_or_content(name, content, vouched):
    assert read(content, [A], name).vouched == vouched


def test_lists_say_whether_their_times_hang_on_the_recordings_start():
    by_clock = {name for name, content in FORMS.items() if read(content, [A], name).by_clock}
    assert by_clock == {"dates.csv", "siena.txt", "notes.edf", "mne.txt", "marks.xml"}
