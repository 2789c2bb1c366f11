"""The table of formats, and what holds for all of them."""

import subprocess
import sys
from datetime import datetime

import edfio
import numpy as np
import pytest

from analysis.errors import InputError
from analysis.io import Hints, NamedFile, is_recording, open_recording
from analysis.io.opening import companion_advice
from analysis.io.starts import UNKNOWN_START
from tests.analysis.recordings import files, vendor_files

NOISE = np.random.default_rng(0).bytes(2000)
DICOM = bytes(128) + b"DICM\2\0\2\0UI\x1c\0" + b"1.2.840.10008.5.1.4.1.1."


@pytest.mark.parametrize(
    ("name", "beginning", "named"),
    [
        ("a", b"* MICROMED  Brain-Quick file *\0\x1a" + bytes(600), "Micromed"),
        ("a.cnt", b"RIFF\1\2\3\4CNT ", "ANT Neuro"),
        ("a.ERD", b"", "Natus"),
        ("a.e", b"", "Nicolet"),
        ("a.ezdata", b"SQLite format 3\0", "Cadwell"),
        ("a.rda", b"", "Compumedics"),
        ("a", b"######## Neuralynx Data File Header", "Neuralynx"),
        ("a", b"NEURALCD", "Blackrock"),
        ("a.tdat", b"", "MEF"),
        ("a.nwb", b"\x89HDF\r\n\x1a\n", "NWB"),
        ("a", b"XDF:", "XDF"),
        ("info.xml", b'<fileInfo xmlns="http://www.egi.com/info_mff">', "EGI"),
        ("a", DICOM + b"9.7.1", "DICOM"),
    ],
)
def test_a_format_that_cannot_be_read_is_named(saved, name, beginning, named):
    path = saved(beginning + NOISE)
    assert is_recording(path, name)
    with pytest.raises(InputError, match=rf"{named}.*EDF\+"):
        open_recording(path, name=name)


def test_an_image_or_r_data_is_no_recording(saved):
    assert not is_recording(saved(b"\x1f\x8b" + NOISE, "results.rda"))
    assert not is_recording(saved(DICOM + b"4\0" + NOISE, "head.dcm"))


@pytest.mark.parametrize("name", ["a.data", "a.sig", "a.cnt", "a.log"])
def test_a_table_is_text_under_a_vendors_suffix(saved, name):
    path = saved(files.table(), name)
    assert is_recording(path) and open_recording(path).format == "Text"


@pytest.mark.parametrize("kind", ["nihon kohden", "persyst", "fif", "gdf 2", "cnt", "micromed"])
def test_content_decides_before_the_name(tmp_path, kind):
    path = vendor_files.WRITERS[kind](tmp_path)
    assert open_recording(path, name="a.edf").format == open_recording(path).format


def test_a_companion_names_the_file_to_give(tmp_path, saved):
    vendor_files.nihon_kohden(tmp_path)
    for name in ("a.LOG", "a.PNT", "a.21E"):
        advice = companion_advice(NamedFile(name, tmp_path / name))
        assert advice == "If it is Nihon Kohden, give its .eeg file."
    assert companion_advice(NamedFile("notes.txt", saved("Slept well."))) == ""


def test_an_ahdr_stores_one_channel_more(tmp_path):
    data = np.vstack([files.COUNTS, np.ones(600)]).T.astype("<i2").tobytes()
    header = files.brainvision(tmp_path, data, ["Comment,seizure,201,1,0"], MarkerFile="a.amrk")
    (tmp_path / "a.vmrk").rename(tmp_path / "a.amrk")
    recording = open_recording(header.rename(tmp_path / "a.ahdr"))
    assert np.array_equal(files.samples(recording), files.COUNTS * [[0.5], [2000], [1]])
    assert [event.onset_s for event in recording.events] == [1]


@pytest.mark.parametrize("bdf", [False, True])
def test_long_records_are_read_in_part_with_the_same_result(tmp_path, monkeypatch, bdf):
    signal, kind = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    kind([signal(row, 200) for row in files.SIGNAL]).write(tmp_path / "a")
    source = open_recording(tmp_path / "a").source
    monkeypatch.setattr("analysis.io.edf.reader._MAX_WHOLE_RECORD_BYTES", 0)
    for first, count in ((0, 600), (199, 2), (200, 200), (30, 0), (130, 400)):
        expected = files.SIGNAL[[2, 0], first : first + count]
        np.testing.assert_allclose(source.read([2, 0], first, count), expected, atol=0.01)


def test_an_edf_with_its_makers_own_version_is_read(saved):
    recording = open_recording(saved(b"V1.2 abc" + files.edf(files.onsets(0, 1))[8:]))
    assert (recording.format, recording.duration_s) == ("EDF", 2)
    assert "version" in recording.warnings[0]


@pytest.mark.parametrize(
    ("start", "known"),
    [
        (datetime(2013, 1, 1), True),
        (datetime(2000, 1, 1), True),
        (datetime(1985, 1, 1, 9), False),
        (datetime(2013, 1, 1, 0, 0, 1), True),
        (datetime(2013, 1, 2), True),
    ],
)
def test_one_rule_finds_placeholder_starts(tmp_path, saved, start, known):
    edf = files.edf(files.onsets(0, 1)).replace(
        b"02.03.2010.00.00", f"{start:%d.%m.%y%H.%M.%S}".encode()
    )
    for path in (
        saved(edf),
        saved(files.table(time=lambda i: f"{start}.{5 * i:03}", rows=range(200)), "a.csv"),
        files.brainvision(tmp_path, markers=[f"New Segment,,1,1,0,{start:%Y%m%d%H%M%S%f}"]),
        vendor_files.nicolet(tmp_path, start_ts=start),
    ):
        recording = open_recording(path)
        assert recording.start == (start if known else None)
        assert open_recording(path, hints=Hints(start=start)).start == start
        assert (UNKNOWN_START in recording.warnings) != known
        flagged = any("first second" in warning for warning in recording.warnings)
        assert flagged == (start == datetime(start.year, 1, 1))


def test_neither_help_nor_an_edf_loads_the_vendors_libraries(saved):
    script = (
        "import contextlib, sys, analysis.io, seizureweb.cli\n"
        "analysis.io.open_recording(sys.argv[1])\n"
        "sys.argv[1:] = ['--help']\n"
        "with contextlib.suppress(SystemExit): seizureweb.cli.main()\n"
        "print({'mne', 'neo', 'matplotlib'} & sys.modules.keys())"
    )
    command = [sys.executable, "-c", script, saved(files.edf(files.onsets(0)))]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert "ingest" in printed and printed.endswith("set()\n")
