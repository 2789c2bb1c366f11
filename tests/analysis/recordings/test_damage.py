"""Whatever is done to a file, it is read or refused, in little memory."""

import logging
import re
import struct
import traceback
import tracemalloc
import warnings
from contextlib import suppress

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from analysis.errors import InputError
from analysis.io import Hints, is_recording, open_recording
from tests.analysis.recordings import files, vendor_files

SNIPPETS = [b"", b"0", b"-1", b"99999999", b"1e308", b"nan", b"\xff\xff\xff\x7f", b"\0\0\0\0"]
SNIPPETS += [bytes([byte]) for byte in b'\x14\x15\n,;."=+: \t']
SAMPLES = (".dat", ".data", ".fdt")  # any bytes are valid in these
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
    check_damaged(folder / name, folder / name.replace("vmrk", "vhdr"), edits)


@pytest.fixture(scope="module", params=vendor_files.WRITERS)
def vendors_file(request, tmp_path_factory):
    path = vendor_files.WRITERS[request.param](tmp_path_factory.mktemp("vendor"))
    open_recording(path)  # so that loading a library does not count as the file's memory
    return path


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(edits=EDITS)
def test_a_damaged_vendors_file_is_read_or_refused(vendors_file, edits):
    parts = [path for path in sorted(vendors_file.parent.iterdir()) if path.suffix not in SAMPLES]
    check_damaged(edits[0][0].choice(parts), vendors_file, edits)


def test_a_cut_vendors_file_is_never_read_in_silence(vendors_file):
    path = max(vendors_file.parent.iterdir(), key=lambda path: path.stat().st_size)
    original = path.read_bytes()
    try:
        for size in (0, 11, 301, len(original) // 2 + 1, len(original) - 5):
            path.write_bytes(original[:size])
            with suppress(InputError):
                assert "cut short" in " ".join(open_recording(vendors_file).warnings)
    finally:
        path.write_bytes(original)


@pytest.mark.parametrize(
    ("kind", "offset", "layout"),
    [
        ("nihon kohden", 0x17FE + 0x1C, "<I"),  # tenths of seconds
        ("gdf 1", 252, "<I"),  # channels
        ("gdf 2", 236, "<q"),  # records
        ("gdf 2", 256 + 216 * 3, "<I"),  # samples in a record
        ("gdf 1", -16, "<I"),  # events
        ("cnt", 886, "<I"),  # where the events are
        ("cnt", -27, "<I"),  # their bytes
        ("micromed", 176 + 16 * 2 + 12, "<I"),  # bytes of notes
        ("fif", 56 + 8, ">i"),  # bytes of a tag
    ],
)
def test_a_huge_count_is_refused(tmp_path, kind, offset, layout):
    path = vendor_files.WRITERS[kind](tmp_path)
    content = bytearray(path.read_bytes())
    struct.pack_into(layout, content, offset, 19 * 10**8)
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"damaged|The limit is"):
        open_recording(path)


def test_a_fif_tag_that_points_backward_is_refused(tmp_path):
    content = bytearray((path := vendor_files.fif(tmp_path)).read_bytes())
    struct.pack_into(">i", content, 56 + 12, 36)
    path.write_bytes(content)
    with pytest.raises(InputError, match="impossible size or place"):
        open_recording(path)


def test_the_patient_stays_out_of_what_is_read_printed_or_logged(vendors_file, capfd, caplog):
    with caplog.at_level(logging.DEBUG, "mne"), warnings.catch_warnings(action="error"):
        recording = open_recording(vendors_file)
    assert capfd.readouterr() == ("", "") and not caplog.records
    told = repr((recording.channels, recording.events, recording.warnings, recording.start))
    assert not re.search("Roe|Jane|1951", told)


def test_a_librarys_words_do_not_get_out(tmp_path, monkeypatch, capfd, recwarn):
    def read_raw_fif(*arguments, **options):
        mne.utils.logger.error(vendor_files.PATIENT)
        warnings.warn(vendor_files.PATIENT, stacklevel=1)
        raise RuntimeError(vendor_files.PATIENT)

    path = vendor_files.fif(tmp_path)
    monkeypatch.setattr(mne.io, "read_raw_fif", read_raw_fif)
    with pytest.raises(InputError, match="FIF file is damaged") as refusal:
        open_recording(path, work_dir=tmp_path / "work")
    told = [*traceback.format_exception(refusal.value), *capfd.readouterr(), *map(str, recwarn)]
    assert "Roe" not in "".join(told) and not list((tmp_path / "work").iterdir())


def check_damaged(damaged, path, edits):
    original = damaged.read_bytes()
    data = bytearray(original)
    for random, snippet in edits:
        at = random.randrange(len(data) + 1)
        data[at : at + random.choice([len(snippet)] * 8 + [0, len(data)])] = snippet
    damaged.write_bytes(data)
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
        damaged.write_bytes(original)
    assert peak_bytes < 50e6
