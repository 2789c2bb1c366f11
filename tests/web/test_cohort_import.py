"""`ingest --cohort`, and `ingest --patient` of what looks like several people."""

import pytest

from analysis.errors import InputError
from seizureweb.commands import ingest as command
from seizureweb.commands.arguments import parse
from seizureweb.recordings.importing.people import evidence_in_names
from seizureweb.recordings.models import Cohort, Patient, Recording, Upload
from tests.web.cohort_helpers import eeg, onsets, study, zipped
from tests.web.helpers import stored_files

TWO = {"p01": [1], "p02": [2]}


@pytest.fixture
def ingest(tmp_path, monkeypatch, capsys):
    """Writes `files`, runs the command, and gives all that it printed, its error last."""
    (home := tmp_path / "in").mkdir()
    monkeypatch.chdir(home)

    def ingest(words, files=None, fails=False):
        for name, content in (files or {}).items():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            (home / name).write_bytes(content)
        error = ""
        try:
            command.run(parse(["ingest", *words.split()]))
        except InputError as refusal:
            error = str(refusal)
        said = "".join(capsys.readouterr()) + error
        assert bool(error) == fails, said
        return said

    return ingest


def bids(root="study"):
    files = {f"{root}/task-x_channels.tsv": b"name\ttype\tstatus\nF7\tEEG\tbad\n"}
    for number in (1, 2):
        stem = f"{root}/sub-p0{number}/ses-1/eeg/sub-p0{number}_ses-1_task-x"
        files[f"{stem}_eeg.edf"] = eeg(number)
        files[f"{stem}_events.tsv"] = b"onset\tduration\teventType\n%d\t5\tsz\n" % number
    asides = ("derivatives/clean/sub-p01/eeg/sub-p01_task-x_eeg.edf", "sourcedata/p03/a.edf")
    return files | {f"{root}/{name}": eeg(9) for name in asides} | {f"{root}/README": b"Hello"}


def test_each_subfolder_is_a_patient_and_a_second_run_adds_nothing(ingest, team):
    team.name = "ward"
    team.save()
    files = study("p01", "p02") | {"study/README.txt": b"Hello"}
    said = ingest("study --cohort c --team ward --time-zone Asia/Tokyo", files)
    assert onsets() == TWO and said.count("README.txt") == 1
    assert {(p.time_zone, p.teams.get()) for p in Patient.objects.all()} == {("Asia/Tokyo", team)}
    assert Upload.objects.count() == 2
    assert "Nothing is new for p02" in ingest("study --cohort C")
    assert onsets() == TWO and Recording.objects.count() == 2
    ingest("study --cohort other")
    assert onsets("other") == TWO and Recording.objects.count() == 2


@pytest.mark.parametrize(
    ("paths", "files"),
    [
        ("study/p01 study/p02", study("p01", "p02")),
        ("study/p01 study/p02", study("p01/day1", "p02/ses-a/eeg")),
        ("a b", study("p01", root="a") | study("x", "p02", root="b", first_seed=5)),
        ("s.zip", {"s.zip": zipped(study("p01", "p02", root="wrapped/twice"))}),
        ("s.zip", {"s.zip": zipped(study("p01", "p02", root="."))}),
        ("s.zip", {"s.zip": zipped(bids())}),
        ("study", bids("study/ds001")),
        ("study/sub-p01 study/sub-p02", bids()),
        ("study", {"study/p01.zip": zipped(study("day1"))} | study("x", "p02", first_seed=5)),
    ],
    ids=range(9),
)
def test_patients_are_found_in_several_paths_and_in_archives(ingest, paths, files):
    ingest(f"{paths} --cohort c", {n: content for n, content in files.items() if "/x/" not in n})
    assert onsets() == TWO


def test_bids_subjects_inherit_sidecars_and_get_nothing_from_beside_the_raw_data(ingest):
    assert "README" not in ingest("study --cohort c", bids())
    assert onsets() == TWO
    used = [[c.label for c in r.eeg.eeg_channels] for r in Recording.objects.all()]
    assert used == [["Fp1", "T7"]] * 2


def test_a_patient_who_fails_stops_no_other_and_a_second_run_completes_it(ingest):
    files = study("p01", "p02")
    said = ingest("study --cohort c", files | {"study/p01/more.edf": b"0 cut"}, fails=True)
    assert "p01: study/p01/more.edf" in said and "Not imported: p01" in said
    assert onsets() == {"p02": [2]} and Patient.objects.count() == 1
    ingest("study --cohort c", {"study/p01/more.edf": eeg(7)})
    assert onsets() == TWO and Recording.objects.count() == 3


@pytest.mark.parametrize(
    ("words", "files", "reason"),
    [
        ("study", {"study/p01/a.edf": b"0", "study/p02.zip": b"PK\3\4"}, "p02: study/p02.zip"),
        ("study", {"study/README": b"Hello"}, "No recording"),
        ("absent", {}, "no file or folder"),
        ("study --time-zone Mars", study("p01"), "Mars"),
        ("study", study("p01", "Surname_01", "p02"), "study/Surname_01: The folder's name may be"),
        ("study", study("p01", "P01"), "would get one code"),
        ("study", study("p01", "7" * 41), "gives no code"),
        ("study", study("day1", "day2"), "would be one patient"),
        ("study", study("p01", "ictal"), "part of one person's EEG"),
    ],
    ids=range(9),
)
def test_nothing_is_left_of_an_import_that_fails(ingest, data_dir, words, files, reason):
    assert reason in ingest(f"{words} --cohort c", files, fails=True)
    assert not (Cohort.objects.exists() or Patient.objects.exists() or stored_files(data_dir))


def test_numbers_replace_names_and_stay_with_their_patients(ingest):
    files = study("Mmm", "Zzz", "Aaa")
    ingest("study --cohort c --codes numbers", {n: c for n, c in files.items() if "Aaa" not in n})
    ingest("study --cohort c --codes numbers", files)
    assert onsets() == {"c-001": [1], "c-002": [2], "c-003": [3]}


def test_names_can_be_vouched_for_and_spaces_become_dashes(ingest):
    ingest("study --cohort c --codes folders", study("alpha", "Patient (2)"))
    assert onsets() == {"alpha": [1], "Patient-2": [2]}


def test_a_namesake_from_another_study_is_never_merged_unasked(ingest):
    ingest("study --cohort c", study("01"))
    said = ingest("b --cohort c", study("01", "02", root="b", first_seed=5), fails=True)
    assert "b/01: A patient with that code exists" in said and "--prefix" in said
    assert onsets() == {"01": [1]}
    ingest("b --cohort c --prefix b")
    assert onsets() == {"01": [1], "b01": [1], "b02": [2]}
    ingest("later --cohort c --same-patients", {"later/01/day.edf": eeg(20)})
    assert Patient.objects.get(code="01").recordings.count() == 2


def test_a_simulated_patient_gets_no_real_eeg(ingest):
    Patient.objects.create(code="P01", simulated=True)
    assert "simulated" in ingest("study --cohort c --same-patients", study("p01"), fails=True)


NAMESAKES = {f"study/0{n}/night.edf": eeg(n) for n in (1, 2, 3)}


@pytest.mark.parametrize(
    "table",
    [
        "patient,file,onset,offset\n1,night.edf,1,9\n2,night.edf,2,9\n7,night.edf,3,9",
        "subject,onset,offset\nsub-01,1,9\nsub-02,2,9\nsub-07,3,9",
        "file,onset,offset\n01/night.edf,1,9\n02\\night.edf,2,9\n07/night.edf,3,9",
    ],
)
def test_one_list_serves_all_patients_and_says_which_rows_served_none(ingest, table):
    said = ingest("study --cohort c", NAMESAKES | {"study/seizures.csv": table.encode()})
    assert onsets() == {"01": [1], "02": [2], "03": []}
    assert "no patient or recording that is here, and are left out: 4." in said


def test_a_named_list_serves_all_patients_by_their_files(ingest):
    files = {"study/01/a.edf": eeg(1), "study/02/b.edf": eeg(2)}
    table = b"file,onset,offset\na.edf,1,9\nb.edf,2,9"
    said = ingest("study --cohort c --seizures l.csv", files | {"l.csv": table})
    assert onsets() == {"01": [1], "02": [2]} and "l.csv" not in said


def test_a_list_that_may_be_anyones_gives_nobody_a_seizure(ingest):
    table = {"study/seizures.csv": b"file,onset,offset\nnight.edf,1,9"}
    assert "Several patients have" in ingest("study --cohort c", NAMESAKES | table, fails=True)
    table = b"seizure onset,offset\n1,9"
    said = ingest("study --cohort c", {"study/seizures.csv": table, "study/02_sz.csv": table})
    assert onsets() == {"01": [], "02": [1], "03": []}
    assert "study/seizures.csv was used for no patient" in said


def test_several_people_are_merged_only_on_request(ingest):
    said = ingest("study --patient x", {f"study/p0{n}/a.edf": eeg(n) for n in (1, 2)}, fails=True)
    assert "p01, p02" in said and "--cohort" in said and "--one-person" in said
    assert not Patient.objects.exists()
    ingest("study --patient x --one-person")
    assert Patient.objects.get().recordings.count() == 2


@pytest.mark.parametrize(
    ("second", "asks"),
    [
        (b"B2 M 03-FEB-1971 Secretb", True),
        (b"X F 03-FEB-1971 Secretb", True),
        (b"B2 F 02-JAN-1960 Secreta", False),
        (b"A1 F 09-JAN-1960 Secreta", False),
        (b"X X X X", False),
    ],
)
def test_headers_of_different_people_are_evidence_and_are_not_quoted(ingest, second, asks):
    fields = (b"A1 F 02-JAN-1960 Secreta", second)
    files = {f"s/{n}.edf": eeg(n)[:8] + f.ljust(80) + eeg(n)[88:] for n, f in enumerate(fields)}
    said = ingest("s --patient x", files, fails=asks)
    assert ("headers of s/0.edf and s/1.edf" in said) == asks and "SECRET" not in said.upper()


@pytest.mark.parametrize(
    ("pattern", "several"),
    [
        ("s/chb0#/chb0#_03.edf", True),
        ("s/PN0#/a.edf", True),
        ("s/Patient #/day1/a.edf", True),
        ("s/site/Dog_#/a.mat", True),
        ("s/S00#/S00#R01.edf", True),
        ("s/pt#_day1/a.edf", True),
        ("s/day#/day#_a.edf", False),
        ("s/Night #/Night #a.edf", False),
        ("s/ses-#/ses-#_eeg.edf", False),
        ("s/2024-05-0#/2024-05-0#_a.edf", False),
        ("s/chb01_day#/chb01_day#_a.edf", False),
        ("s/0#/0#_a.edf", False),
        ("s/DA00123#/DA00123#.EEG", False),
        ("s/EEG_#/EEG_#_1.TRC", False),
        ("s/s00#_2015/aaaaaaac_s00#_t000.edf", False),
        ("chb0#/chb0#_03.edf", False),
    ],
)
def test_what_folders_say_of_several_people(pattern, several):
    assert bool(evidence_in_names(pattern.replace("#", n) for n in "12")) == several
