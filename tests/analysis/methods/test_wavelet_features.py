import numpy as np
import pytest
import pywt
from scipy import signal, stats

from analysis.features import FeatureSpec, extract_features
from analysis.features.family import Sampling
from analysis.methods.subspace_ensemble import features as wavelet
from analysis.methods.subspace_ensemble import window_measures as measures
from analysis.methods.subspace_ensemble.transients import damp_transients
from tests.analysis.builders import recording, sine

FAMILY = wavelet.FAMILIES["wavelet/1"]
SAMPLING = Sampling(256.0, 1.0, 60.0)


def extracted(signals, rate_hz=256.0, mains_hz=60.0):
    spec = FeatureSpec("wavelet/1", 1.0, 1.0, tuple(signals), rate_hz, mains_hz)
    return dict(zip(spec.names, extract_features(recording(signals, rate_hz), spec).T, strict=True))


def test_every_feature_equals_its_reference():
    windows = 30 * np.random.default_rng(0).standard_normal((3, 1, 256)) + sine(10, 1, 40)
    x, size = windows[0, 0], np.abs(windows[0, 0])
    hz, power = signal.periodogram(x, 256, "hann")
    mobility = np.sqrt(np.var(np.diff(x)) / np.var(x))
    length = np.abs(x[1:] - x[:-1]).sum()
    expected = {
        "mobility": mobility,
        "complexity": np.sqrt(np.var(np.diff(x, 2)) / np.var(np.diff(x))) / mobility,
        "log energy": np.log10(x @ x),
        "entropy": stats.entropy(x**2),
        "channel correlation": np.abs(np.corrcoef(windows[:, 0])[0, 1:]).mean(),
        "mean": x.mean(),
        "log variance": np.log10(stats.moment(x, 2)),
        "skewness": stats.skew(x),
        "log kurtosis": np.log10(stats.kurtosis(x, fisher=False)),
        "fractal dimension": np.log(255) / (np.log(255) + np.log(max(abs(x - x[0])) / length)),
        "log peak": np.log10(max(size)),
        "log minimum": -np.log10(1 - min(x)),
        "log maximum": np.log10(1 + max(x)),
        "zero crossings": np.sum(x[1:] * x[:-1] < 0),
        "log line length": np.log10(length),
        "log absolute sum": np.log10(sum(size)),
        "log relative amplitude": np.log10(4),
        "coefficient of variation": stats.variation(size),
        "log mean spectral power": np.log10(power.mean()),
        "peak frequency": 10,
        "spectral entropy": stats.entropy(power),
    }
    for band, (low, high) in wavelet.BANDS_HZ.items():
        expected[f"log {band} power"] = np.log10(power[(hz >= low) & (hz < high)].sum())
    for level, detail in zip((5, 4, 3), pywt.wavedec(x, "db4", level=5)[1:4], strict=True):
        expected[f"d{level} log energy"] = np.log10(detail @ detail)
        expected[f"d{level} entropy"] = stats.entropy(detail**2)
        expected[f"d{level} log absolute sum"] = np.log10(sum(abs(detail)))
        expected[f"d{level} log peak"] = np.log10(max(abs(detail)))
    values = wavelet.describe(windows, windows / 4, SAMPLING)[0, 0]
    found = dict(zip(FAMILY.names(SAMPLING), values, strict=True))
    assert {k: v for k, v in found.items() if "waveform" not in k} == pytest.approx(
        expected, abs=1e-4
    )


def test_hurst_exponent_and_fractal_dimension_worked_out_on_paper():
    # The running sums are 1 2 1 0 and 1 0 1 0, and the deviation is 1.
    assert measures.hurst_exponent(np.array([[1.0, 1, -1, -1], [1, -1, 1, -1]])) == pytest.approx(
        [0.5, 0]
    )
    # A line, and four steps that get two steps from the start.
    assert measures.katz_dimension(np.array([[0.0, 1, 2, 3, 4], [0, 1, 2, 1, 0]])) == pytest.approx(
        [1, 2]
    )


@pytest.mark.parametrize(
    ("rate_hz", "levels"), [(500, [4, 5, 6]), (256, [3, 4, 5]), (5000, [7, 8, 9, 10])]
)
def test_the_depth_follows_the_rate(rate_hz, levels):
    assert wavelet.detail_levels(rate_hz) == levels


def test_the_filter_keeps_a_rhythm_in_phase_and_removes_offset_hum_and_high_frequencies():
    rhythm = sine(10, 3, 50, 1000)
    mixed = rhythm + 500 + sine(50, 3, 50, 1000) + sine(400, 3, 50, 1000)
    error = wavelet.zero_phase_filter(mixed, 1000, 50) - rhythm
    assert np.abs(error[2000:2500]).max() < 2
    # With no later signal, the high-pass filter's phase is not undone at the very end.
    assert np.abs(error[2500:-10]).max() < 8


def test_the_notch_is_at_the_chosen_mains():
    hum = {"Cz": sine(50, 4, 100) + sine(10, 4, 20)}
    assert extracted(hum, mains_hz=50)["Cz peak frequency"][-1] == 10
    assert extracted(hum, mains_hz=60)["Cz peak frequency"][-1] == 50


def test_the_waveform_is_the_seizure_band_at_a_low_rate():
    def cosine(hz, samples):
        return np.cos(2 * np.pi * hz * (np.arange(samples) + 0.5) / samples)

    mixed = cosine(1, 256) + 7 * cosine(12, 256) + cosine(45, 256)
    assert wavelet.waveform(mixed, 1.0) == pytest.approx(7 * cosine(12, 64))


def spikes(*at):
    return sum(200 * np.exp(-0.5 * ((np.arange(256) - sample) / 1.5) ** 2) for sample in at)


def test_a_lone_spike_is_damped_and_the_rest_of_its_window_is_kept():
    background = sine(10, 1, 20)
    damped = damp_transients(background + spikes(110), 256)
    assert np.abs(damped - background).max() < 100
    assert damped[:64] == pytest.approx(background[:64])


def test_a_low_but_steep_transient_is_damped_for_its_slope():
    background, burst = sine(12, 1, 40), np.zeros(256)
    burst[104:120] = 18 * (-1) ** np.arange(16)
    damped = damp_transients(background + burst, 256)
    assert np.abs(np.diff(damped)).max() < 0.7 * np.abs(np.diff(background + burst)).max()


def test_a_three_hertz_discharge_is_not_damped():
    discharge = sine(3, 1, 50) + spikes(20, 105, 190)
    assert damp_transients(discharge, 256) == pytest.approx(discharge)


@pytest.mark.parametrize("rate_hz", [16.0, 173.61, 512.0])
def test_flat_and_clipped_channels_give_finite_features(rate_hz):
    clipped = np.clip(sine(1, 3, 5000, rate_hz), -100, 100)
    clipped = clipped[: round(2 * rate_hz) + round(rate_hz)]
    windows = np.array([[0 * clipped], [0 * clipped + 800], [clipped]], dtype=np.float32)
    sampling = Sampling(rate_hz, 1.0, 50.0)
    features = FAMILY.compute(windows, sampling)
    assert features.shape == (3, 1, len(FAMILY.names(sampling)))
    assert np.abs(features).max() < 1000


def test_bands_beyond_the_nyquist_frequency_are_named():
    slow = Sampling(100.0, 1.0, 60.0)
    notes = " ".join(FAMILY.notes(slow))
    assert "gamma band (30-70 Hz) is cut" in notes
    assert "high gamma band (70-150 Hz) is dropped" in notes
    assert "no notch" in notes
    assert "log high gamma power" not in FAMILY.names(slow)
    assert FAMILY.notes(Sampling(500.0, 1.0, 60.0)) == []
