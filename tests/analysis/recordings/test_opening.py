import json
from dataclasses import asdict
from datetime import UTC, datetime

import numpy as np
import pytest

from analysis import io
from analysis.errors import InputError
from tests.analysis.recordings.files import brainvision, edf, labels, onsets, samples, table


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.bin", edf(onsets(0)), True),
        ("a.EDF", b"damaged", True),
        ("a.mat", b"", True),
        ("a.txt", "0       \n-4      \n" * 40, True),
        ("a.edf", edf(onsets(0), names=()), False),
        ("a.dat", table("", None), False),
        ("a.csv", "Onset (s),Offset (s)\n" + "10,20\n" * 40, False),
        ("a.csv", "a.edf,10,20\n" * 40, False),
        ("a.csv", "".join(f"{i * i}.0;{i * i + 1}.5\n" for i in range(2, 40)), False),
        ("a.csv", "10,20\n50,70\n", False),
        ("a.tsv", "name\ttype\trate\n" + "C3\tEEG\t256\n" * 40, False),
        ("SHA256SUMS.txt", f"{'3f' * 32} a.edf\n" * 40, False),
        ("README", "Recorded in 2020 on ward 7.\n" * 40, False),
    ],
    ids=lambda value: str(value)[:14],
)
def test_recordings_are_told_from_other_files(saved, name, content, expected):
    assert io.is_recording(saved(content), name) == expected


def test_a_stored_layout_reopens_a_moved_file(saved, tmp_path):
    for path in (saved(edf(onsets(0, 1)), "e"), saved(table(), "t"), brainvision(tmp_path)):
        source = io.open_recording(path, work_dir=tmp_path).source
        expected, layout = source.read([1], 2, 5), json.loads(json.dumps(source.layout()))
        moved = source.path.rename(tmp_path / "moved")
        np.testing.assert_array_equal(io.open_source(moved, layout).read([1], 2, 5), expected)


def test_a_temporary_conversion_lasts_as_long_as_its_source(saved):
    source = io.open_recording(saved(table())).source
    path = source.path
    assert path.exists()
    del source
    assert not path.parent.exists()


def test_hints_override_the_file_and_say_so(saved):
    hints = io.Hints(99, "mV", 2, ("O1", "O2"), datetime(2021, 1, 5))
    recording = io.open_recording(saved(edf(onsets(0))), hints=hints)
    assert (labels(recording), recording.start) == (["O1", "O2"], hints.start)
    assert (recording.channels[0].rate_hz, len(recording.warnings)) == (4, 5)
    np.testing.assert_allclose(samples(recording)[0], [2e4, 4e4, 6e4, 8e4], rtol=1e-6)


def test_a_gain_calibrates_an_uncalibrated_channel(saved):
    path = saved(edf(onsets(0), ranges=("5", "5")))
    assert not io.open_recording(path).eeg_channels
    assert samples(io.open_recording(path, hints=io.Hints(gain=0.5)))[0].tolist() == [5, 10, 15, 20]


@pytest.mark.parametrize(
    "hint",
    [
        {"rate_hz": float("nan")},
        {"rate_hz": 1e6},
        {"gain": 0},
        {"unit": "kg"},
        {"channels": ("C3",)},
        {"start": datetime(2020, 1, 1, tzinfo=UTC)},
    ],
)
def test_bad_hints_are_refused(saved, hint):
    with pytest.raises(InputError):
        io.open_recording(saved(edf(onsets(0))), hints=io.Hints(**hint))


@pytest.mark.parametrize("limit", [{"channels": 2}, {"rate_hz": 100}, {"recording_bytes": 1000}])
def test_limits_hold_for_every_format(saved, tmp_path, limit):
    for path in (saved(table()), brainvision(tmp_path)):
        with pytest.raises(InputError, match="The limit is"):
            io.open_recording(path, io.Limits(**limit))


def test_a_correction_screens_anew_and_keeps_the_gain(saved):
    path = saved(edf(onsets(0), names=("C3", "C3", "ECG")) + b"x")
    opened = io.open_recording(path, hints=io.Hints(gain=0.2))
    stored = io.Recording(
        "EDF",
        io.open_source(path, opened.source.layout()),
        tuple(io.Channel(**asdict(channel)) for channel in opened.channels),
        opened.segments,
        warnings=opened.warnings,
    )
    assert [channel.left_out for channel in stored.channels] == ["", "exact copy", "not EEG"]
    recording = io.corrected(stored, {1: "C4", 2: "Cz"}, {0: "mV"})
    assert (len(recording.eeg_channels), recording.warnings) == (3, opened.warnings[:2])
    np.testing.assert_allclose(samples(recording)[:, 0], [2000, 2, 1], rtol=1e-6)
    with pytest.raises(InputError, match="no channel with the id 7"):
        io.corrected(stored, {7: "Cz"}, {})


def test_edf_gaps_events_and_copies_carry_across_windows(saved, monkeypatch):
    monkeypatch.setattr("analysis.io.edf.header._WINDOW_RECORDS", 2)
    blocks = onsets(0.25, 1.25, 10.25, 11.25, 12.25)
    blocks[3] += b"+11,75\x152\x14d\xe9but\x14+99.25\x14late\x14\0"
    data = bytearray(edf(blocks, "EDF+D", ("C3", "C3")))
    data[-61] = 1  # the second channel's last sample
    recording = io.open_recording(saved(bytes(data)))
    assert (recording.spans, len(recording.eeg_channels)) == ([(0, 2), (10, 13)], 2)
    assert recording.events == (io.Event(11.5, 2, "début"), io.Event(99, 0, "late"))
    for repair in ("delimiters", "Latin-1", "after the end", "run past"):
        assert any(repair in warning for warning in recording.warnings)
