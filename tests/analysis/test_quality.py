import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from analysis.io import Channel, Recording, Segment, open_recording
from analysis.signal.quality import PROBLEM_SHARES, measure_quality
from tests.analysis.builders import ArraySource, recording, sine
from tests.needs import DATA


def eeg(duration_s=20, rate_hz=256.0):
    noise = np.random.default_rng(0).normal(0, 5, round(duration_s * rate_hz))
    return sine(9.3, duration_s, 40, rate_hz) + noise


def judged(signal, rate_hz=256.0):
    (channel,) = measure_quality(recording({"Cz": signal}, rate_hz)).channels
    return channel


def test_clean_eeg_is_measured_whole_and_has_no_warning():
    quality = measure_quality(recording({"Cz": eeg(20.5) + 30_000})).to_json()
    assert (quality["measured_share"], quality["warnings"]) == (1, [])
    assert quality["channels"][0]["amplitude_uv"] == pytest.approx(28.7, abs=0.5)


@pytest.mark.parametrize("dead", [3.0, np.nan, np.inf, eeg(5) / 200])
def test_a_dropout_is_flat(dead):
    signal = eeg()
    signal[: 5 * 256] = dead
    assert (judged(signal).flat, judged(signal).problems) == (0.25, ("flat",))


def test_resting_on_a_rail_is_clipping():
    signal = eeg()
    signal[: 4 * 256] = np.minimum(signal[: 4 * 256] * 10, 200)
    signal[-256:] = 200
    assert (judged(signal).clipped, judged(signal).problems) == (0.25, ("clipped",))


def test_a_brief_clip_is_worded_by_the_seconds_that_hold_it():
    signal = eeg()
    signal[: 5 * 256].reshape(5, 256)[:, :4] = 400  # 0.4% of the samples
    assert measure_quality(recording({"Cz": signal})).warnings == [
        "Some samples are clipped in 25% of the measured seconds: Cz."
    ]


def test_the_rounded_top_of_a_slow_wave_is_not_clipping():
    assert judged(np.round(sine(2, 5, 100, 2048.0)), 2048.0).clipped == 0


@pytest.mark.parametrize(("hz", "rate_hz"), [(50, 256.0), (60, 173.61), (60, 128.0)])
def test_mains_noise_is_named(hz, rate_hz):
    channel = judged(eeg(20, rate_hz) + sine(hz - 0.2, 20, 30, rate_hz), rate_hz)
    assert (channel.mains, channel.mains_hz, channel.problems) == (1, hz, (f"{hz} Hz mains",))


def test_neither_broad_noise_nor_a_rate_too_low_shows_mains():
    assert judged(np.random.default_rng(0).normal(0, 30, 12_800), 128.0).mains < 0.05
    assert judged(sine(49.5, 20, 30, 100.0), 100.0).mains_hz is None


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3, 1e6])
def test_a_wrong_unit_gets_one_sentence_for_its_channels(factor):
    signals = {"C3": eeg() * factor, "Cz": eeg(), "C4": eeg() * factor}
    quality = measure_quality(recording(signals))
    (warning,) = quality.warnings
    assert warning.endswith("C3, C4. Check the unit.")
    assert [channel.implausible for channel in quality.channels] == [1, 0, 1]


def test_a_passing_artifact_does_not_blame_the_unit():
    signal = eeg()
    signal[: 4 * 256] *= 500
    assert judged(signal).problems == ("large artifacts",)


@dataclass
class DiesAfterTwoDays:
    samples_read: int = 0

    def read(self, channel_ids, first, count):
        self.samples_read += count
        alive = np.arange(first, first + count) < 48 * 3600 * 256
        return np.tile(eeg(count / 256) * alive, (len(channel_ids), 1)).astype(np.float32)


def test_a_long_recording_is_sampled_evenly_and_says_how_much():
    source, samples = DiesAfterTwoDays(), 72 * 3600 * 256
    channels = tuple(Channel(i, f"E{i}", 256.0, samples) for i in range(23))
    segments = (Segment(0, 10 * 3600), Segment(20 * 3600, 62 * 3600))
    quality = measure_quality(Recording("test", source, channels, segments))
    assert quality.measured_share == pytest.approx(source.samples_read / samples)
    assert quality.measured_share < 0.01
    assert quality.warnings == [
        "Flat or missing signal in 33% of the measured seconds: all 23 channels."
    ]


@pytest.mark.filterwarnings("error")
@given(
    arrays(np.float32, st.integers(1, 700)),
    st.sampled_from([0.5, 3.0, 104.0, 173.61, 256.0]),
    st.floats(0, 1),
)
def test_any_samples_give_shares(signal, rate_hz, cut):
    first_s, total_s = int(cut * len(signal)) / rate_hz, len(signal) / rate_hz
    base = recording({"Cz": signal}, rate_hz, [(0, first_s), (first_s + 9, total_s - first_s)])
    fast = Channel(1, "Pz", 2 * rate_hz, 2 * len(signal))
    source = ArraySource([signal, np.repeat(signal, 2)])
    quality = measure_quality(replace(base, source=source, channels=(*base.channels, fast)))
    stored = json.loads(json.dumps(quality.to_json(), allow_nan=False))
    assert stored["measured_share"] == 1
    assert all(0 <= c[kind] <= 1 for c in stored["channels"] for kind in PROBLEM_SHARES)


@pytest.mark.realdata
def test_of_the_made_files_only_the_sines_of_35_mv_and_35_nv_have_a_warning():
    paths = sorted((DATA / "formats/made").glob("*.edf"))
    assert len(paths) > 30
    warned = [path.stem for path in paths if measure_quality(open_recording(path)).warnings]
    assert warned == ["mV", "nV"]


@pytest.mark.realdata
def test_intracranial_seizures_are_plausible_until_scaled():
    for path in sorted((DATA / "bonn").glob("*/*0.*")):
        signal = np.loadtxt(path)
        assert judged(signal, 173.61).implausible == 0
        assert judged(signal * 1000, 173.61).problems[-1] == "too large"
        assert judged(signal / 1000, 173.61).problems[-1] == "too small"
