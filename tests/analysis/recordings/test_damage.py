"""Whatever is done to a file, it is read or refused, in little memory."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from analysis.errors import InputError
from analysis.io import Hints, is_recording, open_recording
from tests.analysis.recordings import files

SNIPPETS = [b"", b"0", b"-1", b"99999999", b"1e308", b"nan", b"\xff\xff\xff\x7f", b"\0\0\0\0"]
SNIPPETS += [bytes([byte]) for byte in b'\x14\x15\n,;."=+: \t']
EDITS = st.lists(
    st.tuples(st.randoms(use_true_random=True), st.sampled_from(SNIPPETS) | st.binary(max_size=4)),
    min_size=1,
    max_size=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, clip = tmp_path_factory.mktemp("damage"), files.prediction_clip(1, files.SIGNAL[:, :9])
    blocks = [onset + b"+1.5\x152\x14seizure\x14\0" for onset in files.onsets(*range(9))]
    (folder / "a.edf").write_bytes(files.edf(blocks))
    markers = [f"New Segment,,{at},1,0,2020030210{at:02}00000000" for at in (1, 50)]
    files.brainvision(folder, markers=[*markers, "Comment,seizure,70,9,0"])
    savemat(folder / "4.mat", {"data": files.SIGNAL[:, :4], "labels": files.LABELS}, format="4")
    savemat(folder / "5.mat", clip)
    savemat(folder / "7.mat", clip, do_compression=True)
    files.save_73(folder / "73.mat", clip)
    (folder / "a.csv").write_text(files.table(rows=range(9)))
    (folder / "b.csv").write_text(files.table("", lambda i: f"2020-03-02 10:00:00.{i}", range(9)))
    return folder


@pytest.mark.parametrize(
    "name", ["a.edf", "a.vhdr", "a.vmrk", "4.mat", "5.mat", "7.mat", "73.mat", "a.csv", "b.csv"]
)
@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(edits=EDITS)
def test_a_damaged_file_is_read_or_refused(folder, name, edits):
    original = (folder / name).read_bytes()
    data = bytearray(original)
    for random, snippet in edits:
        at = random.randrange(len(data) + 1)
        data[at : at + random.choice([len(snippet)] * 8 + [0, len(data)])] = snippet
    (folder / name).write_bytes(data)
    path = folder / name.replace("vmrk", "vhdr")
    tracemalloc.start()
    try:
        is_recording(path)
        recording = open_recording(path, hints=Hints(rate_hz=200))
        for channel in recording.channels:
            assert all(np.isfinite(chunk).all() for chunk in recording.chunks([channel.id]))
            for segment in range(len(recording.segments)):
                count = recording.segment_samples(segment, channel.rate_hz)
                assert recording.read([channel.id], segment, 0, count).shape == (1, count)
    except InputError as refusal:
        assert "Roe" not in str(refusal)
    finally:
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        (folder / name).write_bytes(original)
    assert peak_bytes < 50e6
