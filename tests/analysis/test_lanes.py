"""The vector kernels against plain float64 references."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numba import njit
from scipy.fft import dct, idct, irfft, rfft
from scipy.signal import periodogram

from analysis.features.band_power import EDGES_HZ, log_band_power, plain_log_band_power
from analysis.lanes.circuits import Plan
from analysis.lanes.fourier import spectrum, synthesize
from analysis.lanes.rows import as_rows
from analysis.lanes.vectors import LANES, load, store
from analysis.methods.channel_svm.features import time_statistics
from analysis.methods.detect.features import RHYTHM_BANDS, rhythm_features
from analysis.methods.detect.general.network import FLAT, Network
from analysis.signal.windows import stretches

QUICK = settings(max_examples=15, derandomize=True, deadline=None)
seeds, offsets = st.integers(0, 999), st.sampled_from([0, -300, 1e5])
rates_hz = st.sampled_from([128, 200, 250, 256, 173.61, 1024]) | st.floats(20, 600)
MEASURES = {
    "band power": lambda windows: log_band_power(windows, 256),
    "time": time_statistics,
    "rhythm": lambda windows: rhythm_features(windows, 256),
    "network": lambda windows: Network.read().describe(windows),
}
every_measure = pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)


def eeg_like(seed, *shape, offset=0):
    rng = np.random.default_rng(seed)
    walk = np.cumsum(rng.normal(0, 6, shape), axis=-1)
    return (offset + walk + rng.gamma(2, 8, shape)).astype(np.float32)


def test_the_logarithm_is_as_precise_as_float32():
    @njit
    def take_logs(values):
        for i in range(0, len(values), LANES):
            store(values, i, math.log(load(values, i)))

    values = np.float32(
        [*np.geomspace(1e-37, 3e38, 500), *np.linspace(0.5, 2, 521), 1, np.inf, np.nan]
    )
    expected = np.log(values.astype(float))
    take_logs(values)
    np.testing.assert_allclose(values, expected, rtol=3e-7)


@QUICK
@given(seeds, st.integers(1, 700), st.integers(1, 40))
@example(0, 512, 16)
@example(0, 32, 1)
@example(0, 347, 17)
def test_transforms_of_any_length_are_scipys(seed, samples, count):
    signal, bins = eeg_like(seed, count, samples), np.arange(samples // 2 + 1)
    plan = Plan(samples)
    parts = spectrum(plan, plan.inputs, bins).ravel()
    gains = np.outer(np.where(2 * bins % samples, 2, 1) / samples, [1, -1j]).ravel()
    back = synthesize(plan, parts, bins.repeat(2), gains, samples)
    found = as_rows(plan.giving(np.append(parts, back)).of_rows(signal), (count,))
    expected = rfft(signal.astype(float)).view(float)
    np.testing.assert_allclose(found[:, :-samples], expected, atol=2e-6 * abs(expected).max())
    np.testing.assert_allclose(found[:, -samples:], signal, atol=5e-6 * abs(signal).max())


def test_a_circuit_refuses_what_does_not_fit_it():
    plan = Plan(3)
    with pytest.raises(ValueError, match="A layer for 4 values was given 3"):
        plan.layer(plan.inputs, np.ones((5, 2)))
    with pytest.raises(ValueError, match="Rows of 3 values are needed, not 2"):
        plan.giving(plan.inputs).of_rows(np.ones((4, 2)))
    with pytest.raises(ValueError, match="three of its own descriptions"):
        Network.read().judge(np.ones((3, 1, 1, 32)))


@QUICK
@given(seeds, rates_hz, st.sampled_from([0.3, 2, 4, 5.5]), offsets)
@example(0, 256, 120, 0)  # too long for the compiled transform
@example(0, 3, 1, 0)
def test_band_powers_are_scipys_at_any_rate_and_offset(seed, rate_hz, window_s, offset):
    windows = eeg_like(seed, 3, round(rate_hz * window_s), offset=offset)
    hz, density = periodogram(windows.astype(float), rate_hz, "hann", return_onesided=False)
    own = slice(len(hz) // 2 + 1)
    band = np.searchsorted(EDGES_HZ - 1e-9, abs(hz[own]), side="right") - 1
    powers = 2 * rate_hz / len(hz) * density[:, own] @ (band[:, None] == np.arange(8))
    np.testing.assert_allclose(log_band_power(windows, rate_hz), np.log10(powers + 1e-4), atol=2e-4)
    if not offset:
        plain = plain_log_band_power(windows, rate_hz)
        np.testing.assert_allclose(plain, np.log10(powers + 1e-4), atol=2e-4)


def plain_time_statistics(x):
    def length(lag):
        curves = (np.diff(x[first::lag]) for first in range(lag))
        return np.mean([abs(steps).mean() for steps in curves]) * (len(x) - 1) / lag**2

    lags = np.array([lag for lag in range(1, min(5, len(x) // 2) + 1) if length(lag)])
    slope = np.polyfit(-np.log(lags), np.log([*map(length, lags)]), 1)[0] if len(lags) > 1 else 0
    deviation = x.std(ddof=1)
    return [deviation, slope, np.mean((x - x.mean()) ** 4) / deviation**4, length(1)]


@pytest.mark.parametrize("offset", [0, 1e5])
def test_time_statistics_are_those_of_their_formulas_at_every_length(offset):
    for samples in [*range(2, 75), 347, 1024, 5001]:
        windows = eeg_like(samples, 4, samples, offset=offset)
        windows[1, 0] += 5000  # the worst place for a spike
        windows[2] = offset + np.resize([3, -8], samples)
        expected = [plain_time_statistics(x) for x in windows.astype(float)]
        np.testing.assert_allclose(time_statistics(windows), expected, rtol=1e-4, atol=1e-5)


@QUICK
@given(seeds, rates_hz, offsets)
def test_rhythm_features_are_those_of_their_formulas_at_any_rate(seed, rate_hz, offset):
    window = eeg_like(seed, round(2 * rate_hz), offset=offset)
    centred, samples = window - window.mean(dtype=float), len(window)
    power = abs(rfft(centred * np.hanning(samples + 1)[:-1])[:-1]) ** 2 * 16 / 3 / samples**2
    powers = [power[math.ceil(2 * low) : math.ceil(2 * high)].sum() for low, high in RHYTHM_BANDS]
    bins = rfft(centred)[:65]
    gain = np.interp(np.arange(len(bins)) / 2, [0, 4, 24, 32], [0, 1, 1, 0])
    x = irfft(bins * gain * 128 / samples, 128)[4:-4]
    variance, quarters = np.mean(x**2), np.mean(x.reshape(4, -1) ** 2, axis=1)
    lags = np.array([np.mean(x[:-lag] * x[lag:]) for lag in range(8, 48)]) / variance
    expected = [
        *np.log10(np.add(powers, 1e-4)),
        lags.max(),
        np.sqrt(np.mean(lags**2)),
        np.log(np.mean(x**4) / variance**2),
        abs(np.mean(x**3)) / variance**1.5,
        np.log10(quarters.min() / quarters.max()),
    ]
    np.testing.assert_allclose(rhythm_features(window, rate_hz), expected, atol=1e-4)


def plain_description(window, network):
    def bin_powers(x, count):
        return abs(rfft(x * np.sqrt(np.hanning(122)[1:-1]), 128)[1 : count + 1]) ** 2 / 64

    def moments(x):
        weakest = np.mean(x.reshape(4, -1) ** 2, axis=1).min()
        return [
            abs(np.mean(x**3)),
            np.log(np.mean(x**4) + 0.01),
            abs(x).mean(),
            np.log(weakest + 0.01),
        ]

    cosines = dct(window.astype(float))[:128]
    gain = np.interp(np.arange(len(cosines)) / 4, [0.25, 1.25, 24, 30], [0, 1, 1, 0])
    wave = idct(cosines * gain * 128 / len(window), n=128)[4:-4]
    slope = np.diff(wave, prepend=wave[0])
    size, slope_size = (np.sqrt(np.mean(x**2) + 0.01) for x in (wave, slope))
    wave, slope = wave / size, slope / slope_size
    flattened = bin_powers(wave, 56) * np.arange(1, 57)
    flattened /= flattened.sum() + 0.01
    values = np.hstack(
        [
            np.log(bin_powers(wave, 56) + 0.01),
            np.sqrt(flattened),
            64 * irfft([0, *flattened], 128)[2:42],
            np.log(bin_powers(abs(slope) - abs(slope).mean(), 24) + 0.01),
            moments(wave),
            moments(slope),
            np.log(slope_size / size),
        ]
    )
    for layer in (network.first, network.second):
        values = np.maximum(np.append(values, 1) @ layer, 0)
    return np.append(values, np.log(size))


@QUICK
@given(seeds, rates_hz, offsets)
def test_the_network_is_that_of_its_formulas_at_any_rate(seed, rate_hz, offset):
    network, windows = Network.read(), eeg_like(seed, 3, round(2 * rate_hz), offset=offset)
    described = np.array([plain_description(window, network) for window in windows])
    found = network.describe(windows)
    np.testing.assert_allclose(found, described, atol=1e-4)

    own, level = described[:, :-1], described[:, -1].mean()
    hidden = np.maximum(np.hstack([own.mean(0), own.min(0), own[-1], 1]) @ network.third, 0)
    (log_odds,) = np.append(hidden, 1) @ network.last + 1.5 * min(level - np.log(40), 0)
    judged = network.judge(found[:, None, None])
    np.testing.assert_allclose(judged, [[[np.clip(log_odds, -8, 8), level]]], atol=1e-4)


@every_measure
def test_a_windows_bits_depend_on_no_other_window(measure):
    windows = eeg_like(0, 5, 7, 512)
    alone = np.array([[measure(window) for window in channel] for channel in windows])
    np.testing.assert_array_equal(measure(windows), alone)
    windows[1], windows[2, 3, 9], windows[3, :, 0] = 3e4, np.nan, np.inf
    np.testing.assert_array_equal(measure(windows)[[0, 4]], alone[[0, 4]])
    np.testing.assert_array_equal(measure(windows)[2, 4:], alone[2, 4:])


@every_measure
def test_no_layout_in_memory_changes_a_result(measure):
    overlapping = stretches(eeg_like(0, 3, 2000), range(7, 1400, 100), 512)
    expected = measure(overlapping.copy())
    np.testing.assert_array_equal(measure(overlapping), expected)
    np.testing.assert_array_equal(measure(overlapping[::-1, ::2]), expected[::-1, ::2])
    np.testing.assert_array_equal(measure(overlapping.swapaxes(0, 1)), expected.swapaxes(0, 1))
    np.testing.assert_array_equal(measure(np.asfortranarray(overlapping)), expected)
    np.testing.assert_allclose(measure(overlapping.astype(float)), expected, rtol=1e-4, atol=1e-4)
    assert measure(overlapping[:, :0]).shape == (3, 0, expected.shape[-1])


@pytest.mark.parametrize("samples", [347, 500, 512])
def test_a_flat_window_has_no_power_at_any_offset_and_a_missing_one_no_number(samples):
    windows = np.float32([0, 0.1, -3e6, np.nan])[:, None].repeat(samples, axis=1)
    powers, statistics = log_band_power(windows, samples / 2), time_statistics(windows)
    np.testing.assert_allclose(powers[:3], -4, atol=1e-6)
    assert not statistics[:3].any() and not rhythm_features(windows, samples / 2)[:3, 10:].any()
    assert np.isnan(powers[3]).all() and np.isnan(statistics[3, [0, 2, 3]]).all()
    assert (Network.read().describe(windows)[:, -1] == FLAT).all()


@pytest.mark.parametrize("starts", [[4], [0, 3, 6], [0, 3, 5], [2, 2, 3], [6, 3, 0]])
def test_stretches_are_the_slices_at_their_starts(starts):
    values = np.arange(60).reshape(2, 10, 3)
    expected = np.stack([values[:, start : start + 4] for start in starts], axis=1)
    np.testing.assert_array_equal(stretches(values, starts, 4), expected)
