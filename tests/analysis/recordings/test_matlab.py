import struct
import zlib
from functools import partial

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from analysis.errors import InputError
from analysis.io import Hints, UnclearError, join_clips, open_recording
from tests.analysis.recordings.files import (
    LABELS,
    SIGNAL,
    labels,
    prediction_clip,
    samples,
    save_73,
)

WRITERS = [savemat, partial(savemat, do_compression=True), save_73]


@pytest.mark.parametrize("save", WRITERS)
@pytest.mark.parametrize(
    ("name", "variables", "kind", "names"),
    [
        ("Dog_1_preictal_segment_0001.mat", prediction_clip(), "preictal", LABELS),
        ("Dog_1_test_segment_0001.mat", prediction_clip(), None, LABELS),
        (
            "1_7_0.mat",
            {"dataStruct": {"data": SIGNAL.T, "iEEGsamplingRate": 200, "sequence": 1}},
            "interictal",
            ["Ch1", "Ch2", "Ch3"],
        ),
        (
            "Dog_1_ictal_segment_2.mat",
            {"data": SIGNAL, "freq": 200, "latency": 1, "channels": np.array(LABELS, object)},
            "ictal",
            LABELS,
        ),
    ],
)
def test_kaggle_layouts(tmp_path, save, name, variables, kind, names):
    save(tmp_path / name, variables)
    recording = open_recording(tmp_path / name)
    assert (recording.is_clip, recording.clip_class, labels(recording)) == (True, kind, names)
    assert recording.spans == [(0, 3)]
    np.testing.assert_allclose(samples(recording), SIGNAL, atol=1e-4)


@pytest.mark.parametrize("save", [*WRITERS, partial(savemat, format="4")])
@pytest.mark.parametrize("matrix", [SIGNAL, SIGNAL.T, SIGNAL.astype("i2")])
def test_a_bare_matrix_needs_a_rate(tmp_path, save, matrix):
    save(tmp_path / "a.mat", {"anything": matrix})
    with pytest.raises(UnclearError, match="sampling rate"):
        open_recording(tmp_path / "a.mat")
    recording = open_recording(tmp_path / "a.mat", hints=Hints(rate_hz=100))
    np.testing.assert_allclose(
        samples(recording), matrix if len(matrix) == 3 else SIGNAL, atol=1e-4
    )


def test_two_candidate_matrices_are_not_guessed_between(tmp_path):
    savemat(tmp_path / "a.mat", {"left": SIGNAL, "right": SIGNAL, "fs": 200})
    with pytest.raises(InputError, match="2 matrices"):
        open_recording(tmp_path / "a.mat")


def test_missing_values_are_counted(tmp_path):
    savemat(tmp_path / "a.mat", {"data": [1, np.nan, 3, np.inf], "fs": 200})
    recording = open_recording(tmp_path / "a.mat")
    assert samples(recording).tolist() == [[1, 0, 3, 0]]
    assert "2 of 4 samples" in recording.warnings[0]


def test_huge_claims_are_refused_unread(saved, tmp_path):
    packed = zlib.compress(struct.pack("<2I", 14, 2**31))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(packed))
    save_73(tmp_path / "hollow.mat", {"fs": 200})
    with h5py.File(tmp_path / "hollow.mat", "r+") as file:
        file.create_dataset("data", (10**8, 16), "f4", chunks=(1000, 16))
    for path in (saved(header + packed), tmp_path / "hollow.mat"):
        with pytest.raises(InputError, match="100 times its own size"):
            open_recording(path)


def test_links_to_other_files_are_not_followed(tmp_path):
    save_73(tmp_path / "other.mat", {"data": SIGNAL})
    save_73(tmp_path / "a.mat", {"fs": 200})
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        file["data"] = h5py.ExternalLink(tmp_path / "other.mat", "data")
    with pytest.raises(InputError, match="no two-dimensional matrix"):
        open_recording(tmp_path / "a.mat")


def test_clips_join_within_their_subject_class_and_hour(tmp_path):
    def clip(prefix, number):
        path, sequence = tmp_path / f"{prefix}_segment_{number:04}.mat", (number - 1) % 6 + 1
        savemat(path, prediction_clip(sequence, SIGNAL + number))
        return open_recording(path)

    hour = [clip("Dog_1_preictal", number) for number in (5, 2, 3)]
    others = [clip("Dog_1_preictal", 10), clip("Dog_2_preictal", 4), clip("Dog_1_interictal", 4)]
    joined, *rest = join_clips(hour + others, tmp_path)
    assert rest == others
    assert (joined.spans, joined.clip_class) == ([(0, 6), (9, 12)], "preictal")
    assert [part.name[-5] for part in joined.parts] == ["2", "3", "5"]
    expected = np.hstack([SIGNAL + number for number in (2, 3, 5)])
    np.testing.assert_allclose(samples(joined), expected, atol=1e-4)
