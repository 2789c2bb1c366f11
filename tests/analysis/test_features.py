from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import argrelmax, argrelmin, periodogram

from analysis.features import FeatureSpec, MissingChannelsError, extract_features
from analysis.features.band_power import log_band_power
from analysis.features.extraction import FAMILIES, iter_features
from analysis.methods.advisory_svm.time_domain import time_features
from tests.analysis.builders import SPEC, recording, sine

every_family = pytest.mark.parametrize("family", FAMILIES)


def noise(*shape):
    return np.random.default_rng(0).normal(0, 30, shape).astype(np.float32)


def test_a_sine_puts_half_its_squared_amplitude_in_its_band():
    power = 10 ** log_band_power(sine(11, 2, amplitude=20) + 500, 256)
    np.testing.assert_allclose(power, [0, 0, 0, 200, 0, 0, 0, 0], atol=0.01)


def test_band_powers_match_scipys_periodogram():
    windows = noise(3, 512)
    hz, density = periodogram(windows, 256, "hann")
    lows = 0.5 + 3.0625 * np.arange(8)
    bands = [0.5 * density[:, (hz >= low) & (hz < low + 3.0625)].sum(axis=1) for low in lows]
    np.testing.assert_allclose(log_band_power(windows, 256), np.log10(bands).T, atol=1e-4)


def test_time_features_of_a_window_worked_out_on_paper():
    # Steps 2 -3 5 -3 -4 3. Peaks 2 and 4 fall by 3 and 7, in 1 and 2 samples, to -1 and -3.
    window = np.array([0, 2, -1, 4, 1, -3, 0])
    expected = [11 / 7, 0, 20, 31 / 7, 1, np.log10(5), 2 / (20 / 6), 1 / np.sqrt(0.5 * 8)]
    np.testing.assert_allclose(time_features(window, 256), expected, rtol=1e-6)


def test_a_plateau_is_one_peak():
    features = time_features(np.array([0, 10, 10, 10, 0]), 256)
    assert features[[1, 4, 6]] == pytest.approx([0.25, 2, 1 / 5])


def test_time_features_match_plain_numpy():
    windows = noise(6, 400)
    for x, features in zip(windows.astype(float), time_features(windows, 256), strict=True):
        steps, (peaks,), (valleys,) = np.diff(x), argrelmax(x), argrelmin(x)
        tops = peaks[peaks < valleys[-1]]
        bottoms = valleys[np.searchsorted(valleys, tops)]
        expected = [
            np.abs(x).mean(),
            abs(np.mean(steps < 0) - 0.5),
            np.abs(steps).sum(),
            np.mean(x**2),
            np.log10(np.mean(x[peaks] ** 2)),
            np.log10(np.mean(x[valleys] ** 2)),
            len(peaks) / np.abs(steps).mean(),
            1 / (np.std(bottoms - tops, ddof=1) * np.std(x[tops] - x[bottoms], ddof=1)),
        ]
        np.testing.assert_allclose(features, expected, rtol=1e-5)


@every_family
def test_flat_and_clipped_channels_give_finite_features(family):
    spec = FeatureSpec(family, 2, 2, ("C3", "Cz", "C4"), 256, mains_hz=50)
    seconds = 2 + spec.definition.lead_s
    clipped = np.sign(sine(4, seconds)) * 3000
    windows = np.array([[0 * clipped], [0 * clipped + 3000], [clipped]], dtype=np.float32)
    assert np.isfinite(spec.definition.compute(windows, spec.sampling)).all()


@every_family
@pytest.mark.parametrize("rate_hz", [256.0, 500.0, 173.61])
def test_chunks_give_the_same_features_as_the_whole(family, rate_hz):
    signals = dict(zip(("C3", "C4"), noise(2, round(30 * rate_hz)), strict=True))
    source = recording(signals, rate_hz, segments=[(0, 12.5), (40, 17.5)])
    spec = FeatureSpec(family, 2.0, 1.0, ("C3-C4", "C4"), 256.0)
    chunks = list(iter_features(source, spec, chunk_values=4000))
    assert len(chunks) > 5
    whole = extract_features(source, spec)
    assert whole.shape == (11 + 16, len(spec.names))
    # A matrix product's last digits depend on its size, and the network has four in a row.
    atol = 1e-4 if "general log odds" in spec.layout.names else 0
    np.testing.assert_allclose(np.concatenate(chunks), whole, rtol=1e-5, atol=atol)


def test_no_window_spans_a_gap():
    signal = np.concatenate([sine(2, 3.5, 50), sine(20, 3, 50)])
    source = recording({"Cz": signal}, segments=[(0, 3.5), (10, 3)])
    assert SPEC.starts_s(source.segments).tolist() == [0, 1, 10, 11]
    assert extract_features(source, SPEC).argmax(axis=1).tolist() == [0, 0, 6, 6]


def test_a_recording_shorter_than_a_window_has_no_features():
    assert extract_features(recording({"Cz": noise(256)}), SPEC).shape == (0, 8)


def test_columns_follow_the_names_and_not_the_file():
    spec = replace(SPEC, channels=("C3", "C4"))
    features = extract_features(recording({"C4": sine(11, 2, 50), "C3": np.zeros(512)}), spec)
    assert spec.names[features[0].argmax()] == "C4 power 9.7-12.8 Hz"


def test_another_rate_gives_the_same_band_power():
    features = extract_features(recording({"Cz": sine(11, 4, 20, 500)}, 500.0), SPEC)
    np.testing.assert_allclose(10 ** features[:, 3], 200, rtol=0.01)


def test_a_missing_channel_is_named():
    with pytest.raises(MissingChannelsError, match="lacks Cz"):
        extract_features(recording({"Pz": noise(512)}), SPEC)
