import gzip
import json
import os
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from analysis import io, scanning
from analysis.first_day import shipped_model
from analysis.io.edf.writer import EdfLayout, OutputSignal
from analysis.simulation import SimulatedPatient
from seizureweb import cli
from tests.analysis.recordings import vendor_files
from tests.analysis.recordings.files import brainvision

COLUMNS = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration"


def write_edf(path, pieces=((0, 20),), labels=("C3", "Cz", "O2")):
    signals = [OutputSignal(label, 128, 1000) for label in labels]
    records = sum(length_s for _, length_s in pieces)
    layout = EdfLayout(signals, records, start=datetime(2024, 5, 6, 22, 30), continuous=False)
    content = layout.header().replace(b"X X X X      ", b"X X X SURNAME")
    for onset_s, length_s in pieces:
        noise = np.random.default_rng(0).normal(0, 30, (len(labels), 128 * length_s))
        content += b"".join(layout.encode(onset_s, list(noise)))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content)


@pytest.fixture
def scan(tmp_path, monkeypatch, capsys):
    """Runs the command with a detector whose alarm is always on, whatever its weights."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(scanning, "shipped_model", lambda patient: shipped_model(patient).at(0))

    def run(*arguments):
        status = 0
        try:
            cli.main(["scan", *arguments])
        except SystemExit as ended:
            status = ended.code
        out, err = capsys.readouterr()
        assert "SURNAME" not in out + err
        return status, json.loads(out) if "--json" in arguments else out, err

    return run


def names(entries):
    return [entry["file"] for entry in entries]


def written(folder="out"):
    return sorted(str(p.relative_to(folder)) for p in Path(folder).rglob("*") if p.is_file())


def test_times_include_gaps_and_the_events_read_back(scan):
    write_edf("sub-01_eeg.edf", pieces=[(0, 20), (100, 30)])
    status, report, _ = scan("sub-01_eeg.edf", "--json", "--tsv", "out")
    (file,) = report["files"]
    assert (status, report["errors"], file["duration_s"], file["simulated"]) == (0, [], 130, False)
    assert [(a["onset"], a["duration"]) for a in file["alarms"]] == [(0, 20), (100, 30)]
    alarms = scanning.scan_recording(io.open_recording("sub-01_eeg.edf")).alarms
    assert [a["score"] for a in file["alarms"]] == [round(a.confidence, 4) for a in alarms]

    events = Path("out/sub-01_events.tsv")
    header, _, last = events.read_text().splitlines()
    score = file["alarms"][1]["score"]
    assert (header, last) == (COLUMNS, f"100.0\t30.0\tsz\t{score}\tn/a\t2024-05-06 22:30:00\t130.0")
    listed = io.read_seizure_list(events)
    assert [(s.onset_s, s.duration_s) for s in listed.seizures] == [(0, 20), (100, 30)]
    assert not (listed.warnings or listed.proposed)


def test_a_text_file_asks_for_its_rate_and_no_alarm_is_one_background_row(scan):
    Path("a.csv").write_text("C3,C4\n" + "".join(f"{i % 7},{i % 9}\n" for i in range(300)))
    status, report, err = scan("a.csv", "--json")
    assert (status, report["files"]) == (1, []) and "Use --rate." in err
    assert scan("a.csv", "--rate", "100", "--tsv", "out")[0] == 0
    events = Path("out/a.csv_events.tsv")
    assert events.read_text() == f"{COLUMNS}\n0.0\t3.0\tbckg\tn/a\tn/a\tn/a\t3.0\n"
    listed = io.read_seizure_list(events)
    assert (listed.seizures, listed.files, listed.warnings) == ((), ("a.csv",), ())


def test_plain_output_lists_alarms_and_warnings_and_cautions_once(scan):
    write_edf("a.edf", pieces=[(0, 3), (3700, 75)])
    SimulatedPatient(1 / 60, 0, channels=2).write(Path())
    status, out, _ = scan(".")
    assert status == 0
    assert "a.edf: 1 alarm in 1 h\n  1:01:40 from the start, for 1 min 15 s, score 0." in out
    assert "  Warning: In 1 of 2 segments" in out
    assert "simulated-001.edf: 1 alarm in 60 s of simulated EEG" in out
    assert out.count("not personalized") == out.count("No alarm does not mean no seizure") == 1


def test_an_unreadable_file_costs_no_other_its_result(scan):
    write_edf("in/b.edf")
    Path("in/a.edf").write_bytes(Path("in/b.edf").read_bytes()[:300])
    Path("in/link.edf").symlink_to("nowhere")
    Path("list.csv").write_text("file,onset,offset\nb.edf,1,9\n")
    status, report, err = scan("missing.edf", "in", "list.csv", "--json", "--tsv", "out")
    assert (status, names(report["files"]), written()) == (1, ["in/b.edf"], ["b.edf_events.tsv"])
    assert names(report["errors"]) == ["missing.edf", "in/a.edf", "in/link.edf", "list.csv"]
    assert "Error: in/a.edf: Not scanned. The file ends inside its header" in err


def test_a_folder_gives_each_recording_once_and_names_what_is_passed_over(scan):
    write_edf("in/deep/er/a.edf")
    write_edf("in/heart.edf", labels=["ECG"])
    write_edf("in/.trash/old.edf")
    brainvision(Path("in"))
    parts = [str(path) for path in sorted(Path("in").glob("*.*")) if path.stem != "heart"]
    (header,) = (part for part in parts if part.endswith(".vhdr"))
    Path("in/seizures.csv").write_text("file,onset,offset\na.edf,1,9\n")
    Path("in/loop").symlink_to(".")
    os.mkfifo("in/pipe")
    again = [part for part in parts if Path(part).is_file()]
    status, report, err = scan("in", "in/deep", *again, "--json")
    assert (status, sorted(names(report["files"]))) == (0, sorted(["in/deep/er/a.edf", header]))
    assert report["skipped"] == ["in/heart.edf", "in/pipe", "in/seizures.csv"]
    assert "in/heart.edf" in err


def test_a_folder_with_nothing_usable_is_an_error(scan):
    Path("empty").mkdir()
    write_edf("heart/a.edf", labels=["ECG"])
    assert scan("empty") == (1, "", "Error: empty: Not scanned. The folder holds no recording.\n")
    assert scan("heart")[0] == "Error: No EEG recording was found there."


def test_events_keep_the_tree_and_never_share_a_name(scan):
    for name in ("a/x.edf", "b/x.edf", "c/sub-1/sub-1_eeg.bdf", "c/sub-1/sub-1_eeg.edf"):
        write_edf(name)
    assert scan("a/x.edf", "b", "c", "--tsv", "out")[0] == 0
    assert written() == [
        "a/x.edf_events.tsv",
        "b/x.edf_events.tsv",
        "c/sub-1/2/sub-1_events.tsv",
        "c/sub-1/sub-1_events.tsv",
    ]


def test_a_readers_events_are_replaced_only_on_request(scan):
    write_edf("bids/sub-1/sub-1_eeg.edf")
    events, marked = Path("bids/sub-1/sub-1_events.tsv"), "onset\tduration\teventType\n1\t9\tsz\n"
    events.write_text(marked)
    status, report, err = scan("bids", "--tsv", "bids", "--json")
    assert (status, len(report["files"]), events.read_text()) == (1, 1, marked)
    assert "add --overwrite" in err
    assert scan("bids", "--tsv", "bids", "--overwrite")[0] == 0
    assert events.read_text().startswith(COLUMNS)
    assert scan("bids", "--tsv", "bids")[0] == 0  # the same events again


def test_flags_that_cannot_work_are_refused_before_any_scan(scan):
    write_edf("a.edf")
    write_edf("b.edf")
    assert "One start time" in scan(".", "--start", "2024-05-06T22:30:00")[0]
    assert "takes a folder" in scan("a.edf", "--tsv", "b.edf")[0]


def test_a_name_that_is_not_utf_8_is_shown(scan):
    write_edf(os.fsdecode(b"caf\xe9.edf"))
    assert names(scan(".", "--json")[1]["files"]) == ["café.edf"]


def test_archives_are_scanned_as_folders(scan):
    write_edf("in/deep/a.edf")
    brainvision(Path("in"))
    shutil.make_archive("s", "zip", "in")
    Path("n.edf.gz").write_bytes(gzip.compress(Path("in/deep/a.edf").read_bytes()))
    Path("cut.zip").write_bytes(Path("s.zip").read_bytes()[:-30])
    (header,) = (path.name for path in Path("in").glob("*.vhdr"))
    status, report, err = scan("n.edf.gz", "s.zip", "cut.zip", "--json", "--tsv", "out")
    assert names(report["files"]) == ["n.edf.gz", f"s.zip/{header}", "s.zip/deep/a.edf"]
    assert (status, report["skipped"]) == (1, []) and "cut.zip: Not scanned. The archive is" in err
    assert {"n.edf_events.tsv", "s.zip/deep/a.edf_events.tsv"} < set(written())


def test_bids_sidecars_are_used_and_not_passed_over(scan):
    write_edf("sub-1/eeg/sub-1_eeg.edf")
    write_edf("sub-1/mov/sub-1_mov.edf")
    Path("sub-1/eeg/sub-1_channels.tsv").write_text("name\ttype\nC3\tEEG\nCz\tEEG\nO2\tECG\n")
    Path("sub-1/sub-1_scans.tsv").write_text("filename\tacq_time\nsub-1_eeg.edf\t1920-03-02T10:00")
    _, report, _ = scan("sub-1", "--json", "--tsv", "out")
    assert report["skipped"] == ["sub-1/mov/sub-1_mov.edf"]
    assert any("O2" in warning for warning in report["files"][0]["warnings"])
    assert "1920-03-02 10:00:00" in Path("out/eeg/sub-1_events.tsv").read_text()


def test_a_vendors_companions_and_unreadable_formats_do_not_fail_a_folder(scan):
    Path("in").mkdir(exist_ok=True)
    main = vendor_files.nihon_kohden(Path("in"))
    Path("in/study.erd").write_bytes(b"\1" * 99)
    status, report, err = scan("in", "--json")
    assert (status, names(report["files"]), report["skipped"]) == (0, [str(main)], ["in/study.erd"])
    assert "Natus NeuroWorks" in err
