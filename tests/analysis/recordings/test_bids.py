from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from analysis.io import Hints, bids, open_recording
from analysis.io.edf.writer import EdfLayout, OutputSignal
from analysis.io.starts import UNKNOWN_START

EEG = "ds/sub-01/ses-1/eeg/sub-01_ses-1_task-x_run-1_eeg.edf"
CHANNELS, SCANS = EEG.replace("_eeg.edf", "_channels.tsv"), "ds/sub-01/ses-1/sub-01_ses-1_scans.tsv"
HEADER_START = datetime(2024, 5, 6, 10)


@pytest.fixture
def read(tmp_path):
    def read(tables, labels=("Fp1", "C3", "X1"), start=None, name=EEG, **options):
        layout = EdfLayout([OutputSignal(label, 32, 1000) for label in labels], 1, start=start)
        noise = np.random.default_rng(0).normal(0, 20, (len(labels), 32))
        files = {name: layout.header() + b"".join(layout.encode(0, list(noise)))} | tables
        for place, content in files.items():
            (tmp_path / place).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / place).write_bytes(
                content.encode() if isinstance(content, str) else content
            )
        return bids.Sidecars().applied(open_recording(tmp_path / name), tmp_path / name, **options)

    return read


def stated(recording):
    return [(channel.stated_type, channel.bad) for channel in recording.channels]


def scans(cell):
    return {SCANS: f"filename\tacq_time\nother.edf\tn/a\n{EEG.split('/', 3)[3]}\t{cell}\n"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_rows_go_by_name_and_not_by_order(read, encoding):
    table = "name\ttype\tstatus\r\nx1\tECG\tn/a\r\nC3\tDBS\tBAD\r\nEEG Fp1-REF\tECOG\tgood\r\n"
    eeg = read({CHANNELS: table.encode(encoding)})
    assert stated(eeg) == [("grid", False), ("depth", True), ("ECG", False)]
    assert [channel.label for channel in eeg.eeg_channels] == ["Fp1"]


def test_namesakes_pair_up_in_order(read):
    table = "name\ttype\tstatus\nT8-P8-0\tEEG\tgood\nT8-P8-1\tEEG\tbad\n"
    assert stated(read({CHANNELS: table}, ["T8-P8"] * 2)) == [("scalp", False), ("scalp", True)]


def test_what_does_not_fit_is_said(read):
    eeg = read({CHANNELS: "name\ttype\tstatus\nFp1\tbrain\tnoisy\nC4\tEEG\tbad\nX1\tMISC\n"})
    assert stated(eeg) == [("", False), ("", False), ("other", False)]
    said = " ".join(eeg.warnings)
    assert '"brain", the status "noisy"' in said and "no row for: C3" in said
    assert 'the file lacks: "C4"' in said
    assert "channels.tsv was not used" in read({CHANNELS: "Fp1\tEEG\n"}).warnings[-1]


def test_the_nearest_table_that_fits_is_inherited(read):
    def table(kind):
        return f"name\ttype\nFp1\t{kind}\n"

    unfit = [CHANNELS.replace("run-1", "run-2"), "channels.tsv", "ds/task-y_channels.tsv"]
    assert stated(read(dict.fromkeys(unfit, table("EMG"))))[0] == ("", False)
    assert stated(read({"ds/task-x_channels.tsv": table("EOG")}))[0] == ("EOG", False)
    assert stated(read({"ds/sub-01/sub-01_channels.tsv": table("SEEG")}))[0] == ("depth", False)


@pytest.mark.parametrize(
    ("cell", "in_header", "start", "warning"),
    [
        ("1920-03-02T10:00:00.5", None, datetime(1920, 3, 2, 10, 0, 0, 500_000), None),
        ("1920-03-02T10:00:00", HEADER_START, datetime(1920, 3, 2, 10), "replaces another"),
        ("2024-05-06T10:00:00.000000Z", HEADER_START, HEADER_START, None),
        ("2024-05-06T08:00:00Z", None, HEADER_START, "in UTC"),
        ("n/a", HEADER_START, HEADER_START, None),
        ("1900-01-01T00:00:00", None, None, "placeholder"),
        ("1920-03-02", HEADER_START, HEADER_START, "no date and time"),
        ("03/04/2024 10:00:00", HEADER_START, HEADER_START, "day or its month"),
    ],
)
def test_the_start(read, cell, in_header, start, warning):
    eeg = read(scans(cell), labels=("Fp1", "C3"), start=in_header, zone=ZoneInfo("Europe/Oslo"))
    assert eeg.start == start and (UNKNOWN_START in eeg.warnings) == (start is None)
    assert warning in eeg.warnings[-1] if warning else not eeg.warnings


def test_what_a_person_says_of_the_start_holds(read):
    eeg = read(scans("06/05/2024 10:00:00"), hints=Hints(dates="day-first"))
    assert eeg.start == HEADER_START
    eeg = read(scans("1920-03-02T10:00:00"), start=HEADER_START, hints=Hints(start=HEADER_START))
    assert eeg.start == HEADER_START


def test_a_name_says_the_subject_and_other_signals(read):
    names = ["a/sub-01/x.edf", "sub-02/sub-P3_eeg.edf", "sub-01 old/x.edf", "subdural.edf"]
    assert [bids.subject_of(name) for name in names] == ["sub-01", "sub-P3", None, None]
    assert not read({}, name="sub-01_run-1_mov.edf").eeg_channels
    assert read({}, name="night_emg.edf").eeg_channels


def test_one_type_for_every_channel_is_a_default_that_spares_the_ecg(read):
    table = "name\ttype\nA1\tSEEG\nHR1\tSEEG\nECG\tSEEG\n"
    eeg = read({CHANNELS: table}, labels=("A1", "HR1", "ECG"))
    assert [channel.type for channel in eeg.channels] == ["depth", "depth", "ECG"]
