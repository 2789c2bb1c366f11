import numpy as np
import pytest
from scipy import signal, stats

from analysis.features import FeatureSpec, extract_features
from analysis.methods import get_method
from analysis.methods.advisory_svm.butterworth_power import band_powers
from analysis.methods.channel_svm.features import NAMES, channel_statistics
from tests.analysis.builders import recording, sine


def noise(*shape):
    return (30 * np.random.default_rng(0).standard_normal(shape)).astype(np.float32)


def statistics(x, rate_hz=256.0):
    return dict(zip(NAMES, channel_statistics(np.asarray(x, np.float32), rate_hz), strict=True))


@pytest.mark.parametrize(
    ("feature_set", "count"), [("time", 128), ("frequency", 80), ("both", 208)]
)
def test_sixteen_channels_give_the_papers_feature_counts(feature_set, count):
    eeg = recording({f"E{i}": x for i, x in enumerate(noise(16, 40 * 400))}, rate_hz=400.0)
    spec = get_method("advisory-svm", {"feature_set": feature_set}).features_for([eeg.eeg_channels])
    assert extract_features(eeg, spec).shape == (2, count) == (2, len(spec.names))


@pytest.mark.parametrize("rate_hz", [256, 5000])
def test_band_powers_are_those_of_scipys_filters(rate_hz):
    x = noise(3, 5 * rate_hz) + 500
    centred = x - x.mean(axis=1, keepdims=True, dtype=float)
    designs = [(4, "low"), *((band, "band") for band in [(4, 8), (8, 12), (12, 30), (30, 100)])]
    filtered = [
        signal.sosfilt(signal.butter(2, *design, fs=rate_hz, output="sos"), centred)
        for design in designs
    ]
    expected = np.mean(np.array(filtered)[..., rate_hz:] ** 2, axis=-1).T
    np.testing.assert_allclose(band_powers(x, rate_hz, lead=rate_hz), expected, rtol=1e-4)


@pytest.mark.parametrize(("band", "hz"), list(enumerate([1, 5.66, 9.8, 19, 60])))
def test_a_tone_puts_half_its_squared_amplitude_in_its_band(band, hz):
    powers = band_powers(sine(hz, 21, amplitude=10) + 300, 256.0, lead=256)
    assert (powers.argmax(), powers.max()) == (band, pytest.approx(50, rel=0.01))


def test_bands_are_cut_at_nyquist_or_dropped_and_the_notes_say_so():
    spec = FeatureSpec("advisory-bands/1", 20.0, 20.0, ("Cz",), 50.0)
    assert spec.layout.names[-1] == "power 12-25 Hz"
    cut, dropped = spec.definition.notes(spec.sampling)
    assert "12-30 Hz band is cut" in cut and "30-100 Hz band is dropped" in dropped
    powers = extract_features(recording({"Cz": sine(23, 40, 10, 50.0)}, rate_hz=50.0), spec)
    assert powers[1, 3] == pytest.approx(50, rel=0.01)


def test_both_sets_together_are_each_set_alone():
    eeg = recording({"Cz": noise(60 * 256)})
    time, bands, both = (
        extract_features(eeg, FeatureSpec(f"advisory-{name}/1", 20.0, 20.0, ("Cz",), 256.0))
        for name in ("time", "bands", "both")
    )
    np.testing.assert_array_equal(both, np.hstack([time, bands]))


def test_statistics_of_four_samples_worked_out_on_paper():
    # Deviations -2, 0, -1, 3, whose running sum spans 3. Curve lengths 7 and 1.5 at lags 1 and 2.
    # At 4 Hz the spectrum has the power 10 at 1 Hz and 36 at 2 Hz.
    deviation = (14 / 3) ** 0.5
    expected = [
        deviation,
        np.log2(7 / 1.5),
        np.log(3 / deviation) / np.log(4),
        98 / 4 / deviation**4,
        7,
        10 * 36 / 46**2,
    ]
    assert list(statistics([1, 3, 2, 6], 4.0).values()) == pytest.approx(expected, rel=1e-5)


def test_higuchi_dimension_of_a_line_a_random_walk_and_white_noise():
    cases = [np.arange(8192), np.cumsum(noise(8192)), noise(8192)]
    found = [statistics(x)["fractal dimension"] for x in cases]
    assert found == pytest.approx([1, 1.5, 2], abs=0.02)


def test_kurtosis_is_scipys_on_the_sample_deviation():
    x = noise(1024) ** 3
    expected = stats.kurtosis(x.astype(float), fisher=False) * (1023 / 1024) ** 2
    assert statistics(x)["kurtosis"] == pytest.approx(expected, rel=1e-5)


def test_two_equal_tones_vary_by_half_their_distance_squared():
    x = sine(10, 4) + sine(30, 4) + 100
    assert statistics(x)["variation coefficient"] == pytest.approx(100, rel=1e-3)


def test_flat_windows_give_zeros_and_clipped_ones_numbers():
    flat = np.array([np.zeros(1000), np.full(1000, 3276.7)])
    clipped = np.array([np.clip(noise(1000), -1, 1), np.tile([-3000.0, 3000.0], 500)])
    for compute in (channel_statistics, band_powers):
        assert not compute(flat, 250.0).any()
        assert np.isfinite(compute(clipped, 250.0)).all()
