from datetime import datetime

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.io import Hints, UnclearError, is_recording, open_recording
from analysis.io.text.reader import IN_UTC
from tests.analysis.recordings.files import labels, samples, table
from tests.needs import DATA

UNIX_S = 1584871200  # 22 March 2020, 10:00 UTC
START = datetime(2020, 3, 22, 10)


def bunched(times_s, chance, size=10, apart_s=2e-4, jitter_s=0.0):
    """Each bunch comes when its last sample has been taken."""
    bunches = times_s.reshape(-1, size)
    came_s = bunches[:, -1:] + chance.uniform(0, jitter_s, (len(bunches), 1))
    return np.maximum.accumulate((came_s + apart_s * np.arange(size)).ravel())


def stalled(times_s, chance):
    """Nothing comes for 0.6 s, and then all of it at once."""
    at = chance.integers(100, 500)
    return np.maximum(
        times_s, (times_s[at] + 0.6 + 1e-5 * np.arange(len(times_s))) * (times_s >= times_s[at])
    )


ARRIVALS = {
    "bunches": bunched,
    "late bunches": lambda t, chance: bunched(t, chance, jitter_s=0.03),
    "equal stamps": lambda t, chance: bunched(t, chance, apart_s=0, jitter_s=0.03),
    "half seconds": lambda t, chance: bunched(t, chance, 120, 1e-5, 0.02),
    "shifted packets": lambda t, chance: t + np.repeat(chance.uniform(0, 0.009, len(t) // 12), 12),
    "each by itself": lambda t, chance: t + chance.uniform(0, 0.012, len(t)),
    "slight": lambda t, chance: t + chance.uniform(0, 0.001, len(t)),
    "a stall": stalled,
}


def stamped(stamps, title="", header="timestamp", digits=5):
    rows = (f"{stamp:.{digits}f},{row % 97}.5,1.5" for row, stamp in enumerate(stamps))
    return "\n".join([f"{title}{header},C3,C4", *rows])


@pytest.mark.parametrize("kind", ARRIVALS)
@pytest.mark.parametrize("seed", range(4))
def test_uneven_stamps_give_the_rate_and_only_the_true_gaps(saved, monkeypatch, kind, seed):
    chance = np.random.default_rng(seed)
    rate_hz, gap_s = [(250, 0), (256, 0), (200, 1.7), (256, 300)][seed]
    if seed == 3:
        monkeypatch.setattr("analysis.io.text.arrivals._CHUNK", 1100)
    times_s = np.arange(2400) / rate_hz + gap_s * (np.arange(2400) >= 1200)
    title = f"# Sample rate: {rate_hz} Hz\n" if seed % 2 == 0 else ""
    recording = open_recording(saved(stamped(UNIX_S + ARRIVALS[kind](times_s, chance), title)))
    assert recording.channels[0].rate_hz == rate_hz
    half_s = 1200 / rate_hz
    expected = [(0, half_s), (half_s + gap_s, 2 * half_s + gap_s)] if gap_s else [(0, 2 * half_s)]
    np.testing.assert_allclose(recording.spans, expected, atol=0.025)
    assert samples(recording)[0].tolist() == [row % 97 + 0.5 for row in range(2400)]


def test_one_lost_packet_is_a_gap(saved):
    times_s = np.delete(np.arange(2412) / 256, range(1200, 1212))
    stamps = ARRIVALS["shifted packets"](times_s, np.random.default_rng(0))
    spans = open_recording(saved(stamped(stamps, digits=3))).spans
    np.testing.assert_allclose(spans, np.array([(0, 1200), (1212, 2412)]) / 256, atol=0.005)


def test_an_even_clock_keeps_a_gap_of_one_sample_whatever_rate_is_stated(saved):
    recording = open_recording(saved("fs = 250\n" + table(rows=[*range(300), *range(301, 600)])))
    assert recording.spans == [(0, 1.5), (1.505, 3)]
    assert "states 250 Hz, and was read at the 200 Hz that its times show" in str(
        recording.warnings
    )


def test_an_unusual_rate_is_asked_for_and_drift_is_named(saved):
    path = saved(stamped(bunched(np.arange(4000) / 175, np.random.default_rng(0))))
    for hints in (Hints(), Hints(rate_hz=500)):
        with pytest.raises(UnclearError, match="about 175 Hz"):
            open_recording(path, hints=hints)
    recording = open_recording(path, hints=Hints(rate_hz=173.61))
    assert recording.spans == [(0, 4000 / 173.61)]
    assert "up to 0.183 s from their stamps" in str(recording.warnings)


def test_a_clock_that_is_set_back_is_refused(saved):
    stamps = bunched(np.arange(2000) / 250, np.random.default_rng(0)) - 3 * (np.arange(2000) >= 900)
    with pytest.raises(InputError, match="row 902 is not later"):
        open_recording(saved(stamped(stamps)))


@pytest.mark.parametrize(
    ("title", "rate_hz"),
    [
        ("%Sample Rate = 250.0 Hz", 250),
        ("# sampling_frequency: 173,61 Hz", 173.61),
        ("Sampling rate (Hz),512,", 512),
        ("Recorded on ward 3, sampled at 1.024 kHz", 1024),
        ("Abtastrate: 200", 200),
        ("Sample rate: 1,000 Hz", None),
        ("Sample rate: 1 000 Hz", None),
        ("Sampling rate: 4 ms", None),
        ("fs,250,250", None),
        ("Sampling: 2020-03-22", None),
        ("Low-pass: 70 Hz", None),
        ("# EEG sample rate: 256 Hz\n# Motion sample rate: 52 Hz", None),
    ],
)
@pytest.mark.parametrize("body", [table("C3,C4,Cz", None), table("", None)], ids=["named", "bare"])
def test_a_rate_is_taken_from_a_title_only_if_it_is_beyond_doubt(saved, title, body, rate_hz):
    path = saved(f"{title}\n{body}")
    if rate_hz is None:
        with pytest.raises(InputError):
            open_recording(path)
    else:
        channels = open_recording(path).channels
        assert [(c.rate_hz, c.samples) for c in channels] == [(rate_hz, 600)] * 3
        assert open_recording(path, hints=Hints(rate_hz=100)).spans == [(0, 6)]


@pytest.mark.parametrize(("per_s", "header"), [(1, "lsl_timestamp"), (1e3, "time"), (1e6, "x")])
def test_unix_time_gives_the_start_in_utc(saved, per_s, header):
    recording = open_recording(saved(stamped((UNIX_S + np.arange(500) / 250) * per_s, "", header)))
    assert (recording.start, recording.spans, labels(recording)) == (START, [(0, 2)], ["C3", "C4"])
    assert IN_UTC in recording.warnings


def test_a_devices_uptime_is_no_date(saved):
    recording = open_recording(saved(stamped(UNIX_S + 4000 * np.arange(500), "", "time (us)")))
    assert (recording.start, recording.spans) == (None, [(0, 2)])


def test_counters_and_stamps_are_no_channels_and_the_local_date_gives_the_start(saved):
    stamps = bunched(np.arange(500) / 125, np.random.default_rng(0)) - 0.072
    rows = [
        f"{2 * row % 256}, {row % 7}.5, 2.5, {1000 * (UNIX_S + stamp):.0f}, "
        f"2020-03-22 11:00:{stamp:06.3f}"
        for row, stamp in enumerate(np.abs(stamps))
    ]
    text = "\n".join(["%Sample Rate = 125 Hz", "Sample Index, C3, C4, Came, Local", *rows])
    recording = open_recording(saved(text))
    assert (labels(recording), recording.spans) == (["C3", "C4"], [(0, 4)])
    assert recording.start == START.replace(hour=11) and IN_UTC not in recording.warnings


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "rate_hz"), [("openbci_v5.txt", 250), ("muselsl_jitter.csv", 256)]
)
def test_the_files_of_consumer_devices(name, rate_hz):
    recording = open_recording(path := DATA / "formats" / "field" / name)
    assert is_recording(path) and recording.start == START
    assert (recording.channels[0].rate_hz, recording.spans) == (rate_hz, [(0, 1000 / rate_hz)])
    assert not any("Index" in label or "stamp" in label for label in labels(recording))
