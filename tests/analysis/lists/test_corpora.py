"""The lists of TUSZ, SeizeIT1 and EDFbrowser, hand-typed headers, and files that are none."""

import io
from dataclasses import replace

import pytest
from openpyxl import Workbook
from openpyxl.styles import Font

from analysis.errors import InputError
from analysis.io.lists import KnownRecording, NotAListError, workbook
from analysis.io.lists.columns import is_list_header
from tests.analysis.lists.reading import read, times
from tests.analysis.lists.samples import FORMS, A

SEIZURE = ("a.edf", 100, 40)
B = KnownRecording("b.edf", None, 3600)
TUSZ = "# version = csv_v1.0.0\n# bname = a\n#\nchannel,start_time,stop_time,label,confidence\n"


@pytest.mark.parametrize("name", ["a.tse", "a_a1.tsv", "a.csv_bi"])
def test_a_corpus_list_finds_its_recording_by_name(name):
    listed = read(FORMS[name], [B, A], name)
    assert (times(listed), listed.proposed, listed.warnings) == ([SEIZURE], False, ())
    assert listed.vouched and not listed.marks


def test_the_list_of_a_missing_recording_does_not_go_to_its_sibling():
    first = KnownRecording("p_t000.edf", None, 3600)
    assert read(FORMS["a.tse"], [first], "p_t001.tse").files == ("p_t001",)


def test_rows_by_channel_merge_with_one_note():
    spans = ((0, 100, "bckg"), (100, 120, "fnsz"), (120, 138, "gnsz"), (200, 210, "eyem"))
    rows = [f"C{n},{a + n},{b + n},{label},1.0\n" for n in range(3) for a, b, label in spans]
    listed = read(TUSZ + "".join(rows), [B, A], "renamed.csv")
    assert times(listed) == [SEIZURE] and len(listed.events) == 1
    assert [(mark.onset_s, mark.duration_s, mark.text) for _, mark in listed.marks] == [
        (200, 12, "eyem")
    ]
    assert listed.warnings[0] == "It has a row for each channel: 9 were merged into 2."


def test_many_overlaps_give_one_warning():
    (said,) = read("file,onset,offset\n" + "a,1,9\n" * 30).warnings
    assert said.startswith("29 rows overlap another.")


def test_seizeit1_gives_types_and_leaves_a_seizure_with_no_end_open():
    content = FORMS["a_a1.tsv"] + b"500\tNone\tF-BTC\tHem:R, Orig:NC\n"
    listed = read(content, [A], "renamed.txt")
    assert (times(listed), listed.unsettled) == ([SEIZURE], (("a.edf", 500),))
    said = listed.seizures[0].classification
    assert (said.type, said.side, said.region, listed.proposed) == (
        "FIC",
        "left",
        "temporal",
        False,
    )
    assert read("# Recording: r1\n \n", [A], "a_a1.tsv").shows_all_seizures("a.edf")


@pytest.mark.parametrize("separator", "\t;,")
def test_seizeit1_survives_a_spreadsheet_and_an_empty_type(separator):
    listed = read("100 140  \n500 None  \n".replace(" ", separator), [A], "a_a1.tsv")
    assert (times(listed), listed.unsettled) == ([SEIZURE], (("a.edf", 500),))


@pytest.mark.parametrize("header", ["onset\tduration\ttrial_type", "# Recording: r1"])
def test_a_spreadsheets_error_is_no_comment(header):
    with pytest.raises(InputError, match='Row 2: "#DIV/0!" is not a time'):
        read(f"{header}\n#DIV/0!\t40\tseizure\n", [A], "a_a1.tsv")


@pytest.mark.parametrize(
    ("header", "is_list"),
    [
        ("Datum,Uhrzeit,Dauer", True),
        ("time,p_seizure", True),
        ("time,Fp1", False),
        ("time,Fp1,output", False),
        ("time,Fp1,Fp2,C3,length", False),
    ],
)
def test_a_lists_header_is_told_from_a_recordings(header, is_list):
    assert is_list_header(header.split(",")) == is_list


@pytest.mark.parametrize("recordings", [None, [replace(A, start=None)]])
def test_edfbrowsers_xml_needs_no_start_but_its_own(recordings):
    assert times(read(FORMS["marks.xml"], recordings))[0][1:] == (100, 40)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'<!DOCTYPE annotationlist [<!ENTITY a "b">]><annotationlist>&a;', "entities"),
        (FORMS["marks.xml"][:-5], "damaged in line"),
    ],
)
def test_bad_xml_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content, [A])


@pytest.mark.parametrize(
    "onset", ["+100.0000000", "23:59:40", "23:59:40.0000000", "2020-03-02T23:59:40.0000000"]
)
@pytest.mark.parametrize("separator", ",\t")
def test_edfbrowsers_text_exports(onset, separator):
    listed = read(f"Onset,Duration,Annotation\n{onset},40,Seizure\n".replace(",", separator), [A])
    assert (times(listed), listed.proposed) == ([SEIZURE], False)


@pytest.mark.parametrize(
    "content",
    [
        "Seizure log, bed 3\nDate;Time;Duration (s)\n02.03.2020;23:59:40;40",
        "File;Time;Duration\na.edf;23:59:40;40",
        "File;Time;Duration\n;;min\n;-;-\na.edf;23:59:40;0,6666666666667",
        "File;Time (s);Duration\na.edf;100;40",
        "Datum;Uhrzeit;Dauer\n02.03.2020;23:59:40;0:00:40",
        "Nr.;Datum/Uhrzeit;Anfallsdauer [s];Bemerkung\n1;02.03.2020 23:59:40;40;aus dem Schlaf",
        "Date;Heure de début;Heure de fin\n2020-03-02;23:59:40;00:00:20",
        "Date and time,Length\n2 Mar 2020 23:59:40,40 s",
        "Time of seizure\tEnd time\n23:59:40\t00:00:20",
        "Time,Event\n11:59:40 PM,Seizure onset\n12:00:20 AM,Seizure end",
    ],
)
def test_hand_typed_headers(content):
    assert times(read(content, [A])) == [SEIZURE]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (bytes(range(256)) * 8, "Its format is not one that we know."),
        ("Dear colleague,\nthe EEG is attached.\nRegards", "It is in no form"),
        ("When;How long\n10:00;40\n", "has no header that names an onset"),
        ("time,event\n10:00:00,lunch\n", "no word of a seizure"),
        ("participant_id,onset,notes\nsub-1,12,seizures at night\n", "has no header"),
        ("", "It is empty."),
    ],
    ids=range(6),
)
def test_another_file_is_told_what_it_is(content, reason):
    with pytest.raises(NotAListError, match=f"neither an EEG recording nor a .*{reason}"):
        read(content, [A])


def test_a_workbook_costs_its_cells_and_not_the_space_between_them(monkeypatch):
    book = Workbook()
    book.active.append(["file", "onset", "offset"])
    for column, value in enumerate(["a.edf", 100, 140], start=1):
        book.active.cell(1_048_576, column, value)
    for _ in range(20):
        sheet = book.create_sheet()
        sheet.cell(1_048_576, 1).font = sheet.cell(1_048_576, 16_384).font = Font(bold=True)
    book.save(content := io.BytesIO())
    with monkeypatch.context() as patch:
        # This is where openpyxl makes up the rows that a file leaves out.
        patch.delattr("openpyxl.worksheet._read_only.ReadOnlyWorksheet._cells_by_row")
        cells = []
        patch.setattr(workbook, "_text", lambda value: cells.append(value) or str(value))
        listed = read(content.getvalue())
    assert (times(listed), listed.seizures[0].row, len(cells)) == ([SEIZURE], 1_048_576, 6)
