"""Folders, lists and duplicates on the command line."""

import os
from importlib import import_module

import numpy as np
import pytest
from scipy.io import savemat

from analysis.io.edf.writer import EdfLayout
from seizureweb.commands.arguments import build_parser
from seizureweb.recordings.annotations import annotate
from seizureweb.recordings.models import Annotation, Recording
from tests.web.helpers import START, edf

HEADER = (
    "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
    "DataFile={0}.eeg\nMarkerFile={0}.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
    "NumberOfChannels=1\nSamplingInterval=5000\n[Binary Infos]\nBinaryFormat=INT_16\n"
    "[Channel Infos]\nCh1=Cz,,0.5,µV\n"
)
MARKERS = b"Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
UNPAIRED = [(2, "Seizure onset"), (6, "Seizure end"), (25, "Seizure onset")]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Writes `files`, runs a command for one patient, and gives all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(command, files=None):
        for name, content in (files or {}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content)
        arguments = build_parser().parse_args([*command.split(), "--patient", "p"])
        import_module(f"seizureweb.commands.{arguments.command}").run(arguments)
        return "".join(capsys.readouterr())

    return run


def marked(kind):
    current = Annotation.objects.current().filter(kind=kind)
    return sorted((a.recording.paths[0], a.onset_s, a.offset_s) for a in current)


def annotations_only(events):
    records = [f"+{second}\x14\x14\0" for second in range(30)]
    for second, text in events:
        records[second] += f"+{second}\x14{text}\x14"
    header = EdfLayout([], 30, start=START, annotation_bytes=64).header()
    return header + b"".join(record.encode().ljust(64, b"\0") for record in records)


def brainvision(stem, seed=0):
    samples = np.random.default_rng(seed).integers(-99, 99, 4000).astype("<i2")
    header = HEADER.format(stem.rpartition("/")[2]).encode()
    return {f"{stem}.vhdr": header, f"{stem}.eeg": samples.tobytes()}


@pytest.mark.parametrize(
    "commands",
    [
        ["s/day1 s/day2 --seizures l.csv"],
        ["s/day1/eeg.edf s/day2/eeg.edf --seizures l.csv"],
        ["s", "l.csv"],
        ["s/day1/eeg.edf", "s/day2 --seizures l.csv"],
    ],
)
def test_a_list_tells_files_of_one_name_apart_by_their_folders(run, commands):
    files = {"s/day1/eeg.edf": edf(), "s/day2/eeg.edf": edf(seed=1)}
    files["l.csv"] = b"file,onset,offset\nday1/eeg.edf,1,5\nday2/eeg.edf,11,15\n"
    for command in commands:
        run(f"ingest {command}", files)
    seizures = [(path.removeprefix("s/"), onset_s) for path, onset_s, _ in marked("seizure")]
    assert seizures == [("day1/eeg.edf", 1), ("day2/eeg.edf", 11)]
    assert {recording.name for recording in Recording.objects.all()} == {"eeg.edf"}


def test_a_bare_name_means_the_file_that_came_with_the_list(run):
    run("ingest day1", {"day1/eeg.edf": edf()})
    files = {"day2/eeg.edf": edf(seed=1), "l.csv": b"file,onset,offset\neeg.edf,1,5\n"}
    run("ingest day2 --seizures l.csv", files)
    assert marked("seizure") == [("day2/eeg.edf", 1, 5)]


def test_a_list_may_name_any_part_of_a_recording(run):
    run("ingest d", brainvision("d/a") | {"d/a.edf": edf()})
    run("ingest l.csv", {"l.csv": b"file,onset,offset\na.eeg,1,5\n"})
    assert marked("seizure") == [("d/a.vhdr", 1, 5)]


def test_a_table_of_something_else_only_proposes(run):
    said = run("ingest d", {"d/a.edf": edf(), "d/meds.csv": b"drug,start,end\nLEV,3,9\n"})
    assert "Read d/meds.csv as a seizure list, with 1 proposed seizure." in said
    run("ingest d/a.edf d/meds.csv")
    assert not Annotation.objects.exists()
    assert "with 1 seizure." in run("ingest d --seizures d/meds.csv")
    assert marked("seizure") == [("d/a.edf", 3, 9)]


def test_a_file_with_an_unpaired_mark_is_not_reviewed(run):
    files = {"d/a.edf": edf(events=UNPAIRED), "d/b.edf": edf(seed=1, events=UNPAIRED[:2])}
    assert "d/a.edf is not marked as reviewed" in run("ingest d --accept-proposed", files)
    assert marked("seizure") == [("d/a.edf", 2, 6), ("d/b.edf", 2, 6)]
    assert marked("reviewed") == [("d/b.edf", 0, 30)]


def test_nor_is_one_whose_file_of_annotations_has_an_unpaired_mark(run):
    files = {"d/a.edf": edf(), "a_annotations.edf": annotations_only(UNPAIRED)}
    run("ingest d --seizures a_annotations.edf", files)
    assert (marked("seizure"), marked("reviewed")) == ([("d/a.edf", 2, 6)], [])


def test_marks_outside_the_listed_seizures_are_pointed_out(run):
    files = {"a.edf": edf(events=UNPAIRED), "l.csv": b"file,onset,offset\na.edf,3,7\n"}
    assert "a.edf: Free text marks a seizure at 0:00:25, outside" in run(
        "ingest a.edf l.csv", files
    )


def test_a_later_list_says_which_seizures_it_takes_back(run):
    first = b"file,onset,offset\na.edf,1,3\na.edf,10,12\na.edf,20,22\n"
    run("ingest d", {"d/a.edf": edf(), "d/l.csv": first})
    said = run("ingest l.csv", {"l.csv": b"file,onset,offset\na.edf,1,3\na.edf,11,14\n"})
    assert said.count("listed earlier") == 2
    assert "d/a.edf: The seizure listed earlier at 0:00:10–0:00:12 gets other times." in said
    assert "d/a.edf: The seizure listed earlier at 0:00:20–0:00:22 is taken back." in said


def test_a_later_list_says_which_seizures_marked_here_stay(run):
    run("ingest a.edf", {"a.edf": edf()})
    for span, source in (((1, 3), "verdict"), ((10, 15), "reader"), ((20, 22), "label")):
        annotate(Recording.objects.get(), "seizure", span, source, None)
    said = run("ingest l.csv", {"l.csv": b"file,onset,offset\na.edf,1,4\na.edf,10,12\n"})
    assert said.count("marked here") == 2
    assert "at 0:00:10–0:00:15 stays, though the list gives other times." in said
    assert "at 0:00:20–0:00:22 stays, though the list does not have it." in said


def test_a_copy_with_another_header_is_skipped_but_its_marks_are_not(run):
    run("ingest a.edf", {"a.edf": edf()})
    copy = edf(start=START.replace(year=2001), events=UNPAIRED[:2])
    copy = copy.replace(b"uV      ", b"uv      ")
    assert "b.edf is a duplicate of" in run("ingest b.edf --accept-proposed", {"b.edf": copy})
    assert Recording.objects.get().annotations.get(kind="seizure").onset_s == 2


def test_a_near_copy_is_kept_with_a_warning_and_flat_files_are_no_copies(run):
    signals = np.random.default_rng(0).normal(0, 20, (3, 256 * 30))
    files = {"d/a.edf": edf(signals=signals)}
    signals[0, 300] += 50
    files["d/b.edf"] = edf(signals=signals)
    for day in (1, 2):
        files[f"d/flat{day}.edf"] = edf(signals=signals * 0 + 7, start=START.replace(day=day))
    said = run("ingest d", files)
    assert said.count("shares EEG") == 1 and "d/b.edf shares EEG with d/a.edf" in said
    assert Recording.objects.count() == 4


def test_brainvision_is_known_by_its_samples_and_not_by_its_header(run):
    run("ingest d", brainvision("d/a"))
    assert "is a duplicate" in run("ingest d", {"d/a.vmrk": MARKERS})
    assert "shares" not in run("ingest e", brainvision("e/a", seed=1) | {"e/a.vmrk": MARKERS})
    assert Recording.objects.count() == 2


def test_clips_that_come_in_part_and_then_whole_are_pointed_out(run, tmp_path):
    (tmp_path / "d").mkdir()
    for number in (1, 2, 3):
        clip = {
            "data": np.random.default_rng(number).normal(0, 20, (2, 2000)),
            "data_length_sec": 10,
            "sampling_frequency": 200,
            "channels": np.array(["c1", "c2"], dtype=object),
            "sequence": number,
        }
        savemat(f"d/Dog_1_preictal_segment_000{number}.mat", {f"preictal_segment_{number}": clip})
        if number == 2:
            run("ingest d")
    assert "shares EEG with d/Dog_1_preictal_segment_0001.mat" in run("ingest d")


def test_flags_that_a_duplicate_ignores_are_named(run):
    files = {"a.txt": "\n".join(str(n * 37 % 101) for n in range(3000)).encode()}
    run("ingest a.txt --rate 100 --class ictal", files)
    assert "Not applied" not in run("ingest a.txt --rate 100 --class ictal")
    said = run("ingest a.txt --rate 200 --class interictal")
    assert "the rate that you gave. To change that, remove" in said
    assert "the class interictal" in said


def test_latin_1_file_names_are_read(run):
    files = {"ü/Müller.edf": edf(), **brainvision("ü/Köln")}
    files = {os.fsdecode(name.encode("latin-1")): content for name, content in files.items()}
    files["l.csv"] = "file,onset,offset\nMüller.edf,1,5\nKöln.eeg,2,6\n".encode()
    run("ingest \udcfc --seizures l.csv", files)
    assert marked("seizure") == [("ü/Köln.vhdr", 2, 6), ("ü/Müller.edf", 1, 5)]


@pytest.mark.parametrize(("form", "letters"), [("tsv", 120), ("edf", 117)])
def test_long_names_export(run, tmp_path, form, letters):
    fits, too_long = "ü" * letters + ".edf", "é" * 125 + ".edf"
    run("ingest d", {f"d/{fits}": edf(), f"d/{too_long}": edf(seed=1)})
    run(f"export out --form {form}")
    names = sorted(path.name.partition("_")[0] for path in (tmp_path / "out").iterdir())
    assert names == [Recording.objects.get(name=too_long).alias, fits]
