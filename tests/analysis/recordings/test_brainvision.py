from datetime import datetime

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.io import Event, NamedFile, open_recording
from tests.analysis.recordings.files import COUNTS, LABELS, brainvision, labels, samples

MICROVOLTS = COUNTS * [[0.5], [2000], [1]]


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize(
    ("kind", "dtype"),
    [("INT_16", "<i2"), ("INT_16", ">i2"), ("INT_32", "<i4"), ("IEEE_FLOAT_32", "<f4")],
)
def test_binary_layouts(tmp_path, orientation, kind, dtype):
    data = (COUNTS.T if orientation == "MULTIPLEXED" else COUNTS).astype(dtype).tobytes()
    order = "YES" if ">" in dtype else "NO"
    path = brainvision(
        tmp_path, data, DataOrientation=orientation, BinaryFormat=kind, UseBigEndianOrder=order
    )
    recording = open_recording(path)
    assert (labels(recording), recording.spans) == (LABELS, [(0, 3)])
    np.testing.assert_array_equal(recording.read([2, 0], 0, 7, 90), MICROVOLTS[[2, 0], 7:97])


@pytest.mark.parametrize("vectorized", [False, True])
def test_ascii_layouts(tmp_path, monkeypatch, vectorized):
    monkeypatch.setattr("analysis.io.brainvision.samples.BLOCK_CHARACTERS", 100)
    rows = [" ".join(f"{v:.1f}" for v in row) for row in (COUNTS if vectorized else COUNTS.T)]
    data = "names\n" + "\n".join(f"name {row}" for row in rows).replace(".", ",")
    settings = {"DataFormat": "ASCII", "DecimalSymbol": ",", "SkipLines": 1, "SkipColumns": 1}
    settings["DataOrientation"] = "VECTORIZED" if vectorized else "MULTIPLEXED"
    recording = open_recording(brainvision(tmp_path, data.encode(), **settings))
    np.testing.assert_array_equal(samples(recording), MICROVOLTS)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_markers_give_start_gaps_and_events(tmp_path, encoding):
    markers = [
        "New Segment,,1,1,0,20200302100000250000",
        "New Segment,,201,1,0,20200302100100250000",
        r"Comment,début\1 left,301,100,0",
    ]
    recording = open_recording(brainvision(tmp_path, markers=markers, encoding=encoding))
    assert recording.start == datetime(2020, 3, 2, 10, 0, 0, 250_000)
    assert recording.spans == [(0, 1), (60, 62)]
    assert len(recording.warnings) == (encoding == "cp1252")
    assert recording.events == (Event(60.5, 0.5, "début, left"),)


def test_names_resolve_only_among_the_neighbours(tmp_path):
    path = brainvision(tmp_path, DataFile=tmp_path / "a.eeg")
    elsewhere = NamedFile("other/a.eeg", tmp_path / "a.eeg")
    with pytest.raises(InputError, match=r"data file .* is missing"):
        open_recording(path, name="one/b.vhdr", neighbours=[elsewhere])
    namesake = NamedFile("one/B.EEG", tmp_path / "a.eeg")
    recording = open_recording(path, name="one/b.vhdr", neighbours=[elsewhere, namesake])
    assert [part.name for part in recording.parts] == ["one/b.vhdr", "one/B.EEG"]
    assert any("marker file is missing" in warning for warning in recording.warnings)


def test_a_cut_file_is_kept_only_where_its_channels_can_be_found(tmp_path):
    data = COUNTS.T.astype("<i2").tobytes()[:-1200]
    recording = open_recording(brainvision(tmp_path, data, DataPoints=600))
    assert "last 1 s are missing" in recording.warnings[0]
    with pytest.raises(InputError, match="channel after channel"):
        open_recording(brainvision(tmp_path, data, DataPoints=600, DataOrientation="VECTORIZED"))
