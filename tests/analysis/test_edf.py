from datetime import datetime

import numpy as np
import pyedflib
import pytest
from pyedflib import highlevel

from analysis.errors import InputError
from analysis.io import Event, Limits, open_recording
from analysis.io.edf.writer import EdfLayout, OutputSignal
from tests.analysis.builders import NOON, sine
from tests.needs import DATA


def whole(recording, channel_id):
    return np.concatenate([chunk[0] for chunk in recording.chunks([channel_id])])


def write(path, pieces, labels=("C3", "C4"), **options):
    """`pieces` maps an onset to (channels, samples) microvolts at 256 Hz."""
    records = sum(signals.shape[1] for signals in pieces.values()) // 256
    layout = EdfLayout([OutputSignal(label, 256, 500) for label in labels], records, **options)
    body = [record for at, signals in pieces.items() for record in layout.encode(at, signals)]
    path.write_bytes(layout.header() + b"".join(body))
    return path


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(0, 50, (2, 2560))


@pytest.mark.parametrize("name", ["peer.edf", "peer.bdf"])
def test_a_file_from_pyedflib_reads_as_it_does_there(tmp_path, name):
    path, peak = str(tmp_path / name), 2 ** (15 if name.endswith("edf") else 23)
    headers = [
        highlevel.make_signal_header("C3", "uV", 256, -100, 300, -peak, peak - 1),
        highlevel.make_signal_header("C4", "mV", 100, -1, 1, -peak, peak - 1),
    ]
    header = {**highlevel.make_header(startdate=NOON), "annotations": [[1.5, 2.0, "seizure"]]}
    highlevel.write_edf(path, [sine(5, 10, 90), sine(3, 10, 0.4, 100)], headers, header)

    recording = open_recording(path)
    assert [(c.label, c.rate_hz) for c in recording.channels] == [("C3", 256), ("C4", 100)]
    assert (recording.start, recording.spans) == (NOON, [(0, 10)])
    assert recording.events == (Event(1.5, 2.0, "seizure"),)
    with pyedflib.EdfReader(path) as peer:
        np.testing.assert_allclose(whole(recording, 0), peer.readSignal(0), atol=1e-3)
        np.testing.assert_allclose(whole(recording, 1), 1000 * peer.readSignal(1), atol=1e-3)


def test_what_we_write_comes_back_through_both_readers(tmp_path, noise):
    start = datetime(2031, 12, 24, 23, 59, 58)
    path = write(tmp_path / "ours.edf", {0: noise}, start=start)
    recording = open_recording(path)
    assert (recording.start, recording.warnings) == (start, ())
    np.testing.assert_allclose(
        recording.read([1, 0], 0, 300, 700), noise[::-1, 300:1000], atol=0.01
    )
    with pyedflib.EdfReader(str(path)) as peer:
        assert peer.getStartdatetime() == start
        np.testing.assert_allclose(peer.readSignal(1), noise[1], atol=0.01)


def test_the_writer_clips_instead_of_wrapping(tmp_path):
    path = write(tmp_path / "loud.edf", {0: np.repeat([[900.0], [-900.0]], 256, axis=1)})
    assert open_recording(path).read([0, 1], 0, 0, 1).ravel() == pytest.approx([500, -500])


def test_a_gap_splits_the_recording(tmp_path, noise):
    pieces = {0: noise[:, :1024], 100: noise[:, 1024:]}
    recording = open_recording(write(tmp_path / "gap.edf", pieces, continuous=False))
    assert recording.spans == [(0, 4), (100, 106)]
    np.testing.assert_allclose(recording.read([0], 1, 0, 9)[0], noise[0, 1024:1033], atol=0.01)
    with pytest.raises(IndexError):
        recording.read([0], 0, 1000, 100)


def test_a_cut_file_keeps_its_whole_records_and_says_so(tmp_path, noise):
    path = write(tmp_path / "cut.edf", {0: noise}, start=NOON)
    path.write_bytes(path.read_bytes()[:-100])
    recording = open_recording(path)
    assert recording.duration_s == 9
    assert "the last 1 s are missing" in recording.warnings[0]


def test_a_placeholder_date_is_an_unknown_start(tmp_path, noise):
    assert open_recording(write(tmp_path / "anonymous.edf", {0: noise})).start is None


def test_copies_and_other_signals_are_left_out(tmp_path, noise):
    labels = ("T8-P8", "T8-P8", "T8-P8", "ECG", "-")
    path = write(tmp_path / "mixed.edf", {0: noise[[0, 0, 1, 1, 1]]}, labels)
    reasons = [channel.left_out for channel in open_recording(path).channels]
    assert reasons == ["", "exact copy", "", "not EEG", "dummy"]
    about_copies = [warning for warning in open_recording(path).warnings if "copy" in warning]
    assert about_copies == ["Used once, though the file repeats it as an exact copy: T8-P8."]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not an EEG recording"),
        (lambda data: b"%PDF-1.7" + data[8:], "not an EEG recording"),
        (lambda data: data[:400], "ends inside its header"),
        (lambda data: data[:1100], "not one whole data record"),
        (lambda data: data[:252] + b"many" + data[256:], "number of signals"),
        (lambda data: data[:244] + b"0       " + data[252:], "lasts 0 s"),
    ],
)
def test_a_damaged_file_gets_a_plain_message(tmp_path, noise, damage, message):
    path = write(tmp_path / "bad.edf", {0: noise})
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        open_recording(path)


def test_a_refusal_names_the_limit(tmp_path, noise):
    with pytest.raises(InputError, match="limit is 200 samples a second"):
        open_recording(write(tmp_path / "fast.edf", {0: noise}), Limits(rate_hz=200))


@pytest.mark.realdata
@pytest.mark.parametrize(
    "name",
    [
        "chbmit/chb01/chb01_03_at02986s.edf",
        "formats/public/pyedflib/test_generator.bdf",
        "formats/public/szcore/unipolar.edf",
    ],
)
def test_public_files_read_as_in_pyedflib(name):
    recording = open_recording(DATA / name)
    with pyedflib.EdfReader(str(DATA / name)) as peer:
        assert [channel.label for channel in recording.channels] == peer.getSignalLabels()
        for channel in recording.channels:
            expected = peer.readSignal(channel.id) * channel.uv_per_unit
            np.testing.assert_allclose(whole(recording, channel.id), expected, atol=0.01)
