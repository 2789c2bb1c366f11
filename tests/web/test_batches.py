"""Archives, BIDS datasets, shared starts and folders with nothing usable."""

import gzip
import hashlib
import io
import zipfile
from datetime import UTC, datetime
from importlib import import_module

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from analysis.errors import InputError
from seizureweb.commands.arguments import build_parser
from seizureweb.jobs.running import run_waiting
from seizureweb.recordings.models import Annotation, Patient, Recording
from tests.needs import DATA
from tests.web.helpers import START, edf, examined, get, imported, post, stored_files
from tests.web.test_ingest import brainvision, marked

FIELD = DATA / "formats" / "field"
LIST = b"file,onset,offset\na.edf,5,12\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, files=None, patient="p"):
        for name, content in (files or {}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content)
        arguments = build_parser().parse_args([*command.split(), "--patient", patient])
        import_module(f"seizureweb.commands.{arguments.command}").run(arguments)
        return "".join(capsys.readouterr())

    return run


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def dataset(*subjects):
    files = {"ds/participants.tsv": b"participant_id\n", "ds/README": b"A dataset."}
    for seed, subject in enumerate(subjects):
        stem = f"sub-{subject}_task-x"
        folder, scans = f"ds/sub-{subject}", f"eeg/{stem}_eeg.edf\t1920-03-02T10:00:00\n"
        files |= {
            f"{folder}/sub-{subject}_scans.tsv": f"filename\tacq_time\n{scans}".encode(),
            f"{folder}/eeg/{stem}_eeg.edf": edf(seed=seed, start=None),
            f"{folder}/eeg/{stem}_eeg.json": b"{}",
            f"{folder}/eeg/{stem}_events.tsv": b"onset\tduration\ttrial_type\n%d\t5\tsz\n" % seed,
            f"{folder}/eeg/{stem}_channels.tsv": b"name\ttype\tstatus\n"
            b"Fp1\tEEG\tgood\nF7\tEEG\tbad\nT7\tECG\tgood\n",
        }
    return files


def assert_described(recording):
    assert recording.start == datetime(1920, 3, 2, 10, tzinfo=UTC)
    assert [(c.type, c.bad) for c in recording.eeg.channels] == [
        ("scalp", False),
        ("scalp", True),
        ("ECG", False),
    ]


def starts():
    return [recording.file_start for recording in Recording.objects.order_by("name")]


def test_an_uploaded_archive_is_read_as_a_folder(admin, patient, data_dir):
    inside = {"a.edf.gz": gzip.compress(edf()), "l.csv": LIST, "photo.jpg": b"\xff\xd8\xff"}
    upload = imported(admin, patient, {"s.zip": zipped(inside | brainvision("bv/b"))})
    assert upload["preview"]["skipped"] == ["s.zip/photo.jpg"]
    assert marked("seizure") == [("s.zip/a.edf", 5, 12)]
    recording = patient.recordings.get(name="a.edf")
    assert (data_dir / recording.folder / "original-0").read_bytes() == edf()
    assert patient.recordings.count() == 2 and not stored_files(data_dir / "scratch")


@pytest.mark.parametrize("listed", [b"a.edf", b"a.edf.gz"])
def test_a_list_may_name_a_compressed_file_either_way(run, listed):
    table = gzip.compress(LIST.replace(b"a.edf", listed))
    run(
        "ingest a.edf.gz --seizures l.csv.gz", {"a.edf.gz": gzip.compress(edf()), "l.csv.gz": table}
    )
    assert [row[1:] for row in marked("seizure")] == [(5, 12)]


def test_a_named_list_replaces_those_in_archives(run):
    files = {"d/s.zip": zipped({"a.edf": edf(), "l.csv": LIST})}
    right = zipped({"l.csv": LIST.replace(b"5,12", b"1,3"), "README.md": b"Checked twice."})
    run("ingest d --seizures right.zip", files | {"right.zip": right})
    assert marked("seizure") == [("d/s.zip/a.edf", 1, 3)]


@pytest.mark.parametrize("packed", ["d/b.eeg", "d/b.vhdr"])
def test_a_companion_may_be_compressed_by_itself(run, packed):
    files = brainvision("d/b")
    files[f"{packed}.gz"] = gzip.compress(files.pop(packed))
    assert "Skipped" not in run("ingest d", files)
    assert Recording.objects.get().duration_s == 20


@pytest.mark.parametrize("form", ["tsv", "edf"])
def test_our_own_zip_export_comes_back(admin, patient, run, form):
    files = {"d/a.edf": edf(), "d/b.edf": edf(seed=1, start=None)}
    imported(admin, patient, files | {"l.csv": LIST + b"b.edf,,\n"})
    before = marked("seizure"), marked("reviewed")
    export = admin.get(f"/api/v1/patients/{patient.pk}/events/", {"form": form})
    assert ".zip" in export["Content-Disposition"]
    run("ingest d --seizures e.zip", files | {"e.zip": b"".join(export.streaming_content)})
    assert (marked("seizure"), marked("reviewed")) == tuple(sorted(2 * rows) for rows in before)


def test_a_damaged_archive_stops_an_ingest_and_a_foreign_one_in_a_folder_is_named(run):
    files = {"d/a.edf": edf(), "d/old.7z": b"7z\xbc\xaf\x27\x1c", "s.zip": zipped({"a": LIST})[:-9]}
    with pytest.raises(InputError, match=r"s\.zip: The archive is damaged"):
        run("ingest d s.zip", files)
    assert not Patient.objects.exists()
    assert "Skipped d/old.7z: This is a 7z archive" in run("ingest d")


def test_subjects_are_never_merged(run):
    with pytest.raises(InputError, match=r"sub-01, sub-02\. .*--subject, or give that subject's"):
        run("ingest ds", dataset("01", "02"))
    with pytest.raises(InputError, match="no recording of sub-03"):
        run("ingest ds --subject 03")
    assert not Patient.objects.exists()
    assert "Skipped" not in run("ingest ds --subject 02")
    assert marked("seizure") == [("ds/sub-02/eeg/sub-02_task-x_eeg.edf", 1, 6)]
    assert "this patient has recordings of sub-02" in run("ingest ds/sub-01")


@pytest.mark.parametrize("path", ["", "/eeg", "/eeg/sub-01_task-x_eeg.edf"])
def test_sidecars_are_found_beside_and_above(run, path):
    assert "Skipped" not in run(f"ingest ds/sub-01{path}", dataset("01", "02"))
    assert_described(Recording.objects.get())


def test_the_admin_chooses_the_subject_without_sending_the_files_again(admin, patient):
    upload = examined(admin, patient, {"ds.zip": zipped(dataset("01", "02"))})
    assert not upload["preview"]["recordings"] and "subject" in upload["preview"]["questions"]
    assert 'value="sub-02"' in admin.get(f"/uploads/{upload['id']}/").text
    admin.post(f"/uploads/{upload['id']}/answer/", {"subject": "sub-02"})
    run_waiting()
    assert get(admin, f"uploads/{upload['id']}/")["preview"]["skipped"] == []
    post(admin, f"uploads/{upload['id']}/confirm/")
    run_waiting()
    assert_described(recording := patient.recordings.get())
    assert recording.name == "sub-02_task-x_eeg.edf"
    assert "1920" in admin.get(f"/recordings/{recording.pk}/details/").text
    assert admin.get(patient.get_absolute_url()).status_code == 200


def test_what_is_no_raw_eeg_is_named_and_stops_nothing(run):
    others = {
        "ds/sub-01/mov/sub-01_task-x_mov.edf": edf(seed=5),
        "ds/sub-01/eeg/sub-01_task-x_physio.tsv.gz": gzip.compress(b"1\t2\n" * 999),
        "ds/derivatives/clean/sub-01/eeg/sub-01_task-x_eeg.edf": edf(seed=6),
        "ds/heart.edf": edf(labels=["ECG"]),
    }
    said = run("ingest ds", dataset("01") | others)
    assert Recording.objects.count() == 1
    assert all(name.removesuffix(".gz") in said for name in others)


def test_a_folder_with_nothing_usable_says_what_it_holds(run, tmp_path):
    (tmp_path / "empty").mkdir()
    files = {"d/photo.jpg": b"\xff\xd8\xff", "d/heart.edf": edf(labels=["ECG"]), "h/.a.edf": edf()}
    with pytest.raises(InputError) as refusal:
        run("ingest d h empty", files)
    said = str(refusal.value)
    assert (
        "d/heart.edf: It holds no EEG channel" in said and "d/photo.jpg: It is in no form" in said
    )
    assert "only hidden files or empty folders: .a.edf" in said and "empty is empty" in said


def test_different_eeg_with_one_start_has_none(run):
    hum = 200 * np.sin(np.arange(256 * 30) * 2 * np.pi * 50 / 256)
    noise = np.random.default_rng(0).normal(0, 20, (3, 3, 256 * 30))
    files = {f"{name}.edf": edf(signals=own + hum) for name, own in zip("abc", noise, strict=True)}
    said = run("ingest a.edf b.edf", files)
    assert "2 recordings: The file's start, 2024-05-06 10:00:00, is not used" in said
    assert "overlaps" not in said
    run("ingest c.edf")
    assert starts() == [None] * 3


def test_so_has_what_comes_later_unless_a_person_gives_the_start(run):
    run("ingest a.edf", {f"{name}.edf": edf(seed=ord(name)) for name in "abcd"})
    assert "a.edf: It is stored with the start" in run("ingest b.edf")
    run("ingest c.edf")
    run(f"ingest d.edf --start {START.isoformat()}")
    assert starts() == [START, None, None, START]


@pytest.mark.parametrize("kind", ["other channels", "cut", "filtered"])
def test_simultaneous_files_keep_their_start(run, kind):
    signals = np.random.default_rng(0).normal(0, 20, (3, 256 * 30))
    second = {
        "other channels": edf(labels=("Fp1", "F8", "T8"), seed=1),
        "cut": edf(20, signals=signals[:, : 256 * 20]),
        "filtered": edf(signals=lfilter(*butter(2, [1, 70], "band", fs=256), signals)),
    }[kind]
    assert "overlaps in time" in run(
        "ingest d", {"d/a.edf": edf(signals=signals), "d/b.edf": second}
    )
    assert starts() == [START, START]


@pytest.mark.realdata
def test_field_archives_and_datasets(run):
    def seizures(patient):
        rows = Annotation.objects.filter(recording__patient__code=patient, kind="seizure")
        return [(row.onset_s, row.offset_s) for row in rows]

    run(f"ingest {FIELD}/night.edf.gz", patient="gz")
    plain = gzip.decompress((FIELD / "night.edf.gz").read_bytes())
    assert Recording.objects.get().checksum == hashlib.sha256(plain).hexdigest()
    run(f"ingest {FIELD}/study.zip", patient="zip")
    with zipfile.ZipFile(FIELD / "study.zip") as archive:
        _, *times = archive.read("seizures.csv").decode().splitlines()[1].split(",")
    assert seizures("zip") == [tuple(map(float, times))]

    with pytest.raises(InputError, match="sub-01, sub-02"):
        run(f"ingest {FIELD}/bids_two_subjects", patient="bids")
    run(f"ingest {FIELD}/bids_two_subjects/sub-01", patient="bids")
    assert_described(Recording.objects.get(patient__code="bids"))
    assert seizures("bids") == [(20, 30)]

    said = run(f"ingest {FIELD}/seizeit2", patient="wearable")
    assert all(path.name in said for path in (FIELD / "seizeit2").rglob("*_[em][cmo][gv].edf"))
    kept = Recording.objects.filter(patient__code="wearable")
    assert [(r.name[-14:], r.start) for r in kept] == [(f"run-0{n}_eeg.edf", None) for n in (1, 2)]
    assert len(seizures("wearable")) == 1


@pytest.mark.realdata
@pytest.mark.exhaustive
@pytest.mark.parametrize("batches", [[""], ["day1.edf", "day2.edf", "day3.edf", "seizures.csv"]])
def test_field_files_with_one_start_can_be_validated(run, batches):
    for name in batches:
        run(f"ingest {FIELD}/same_start/{name}")
    assert starts()[1:] == [None, None]
    run("train --method detect")
    assert "3 of 3" in run("evaluate --method detect")
