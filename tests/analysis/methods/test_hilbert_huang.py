import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import argrelmax, argrelmin, hilbert

from analysis.features import FeatureSpec, extract_features
from analysis.features.extraction import iter_features
from analysis.methods.hilbert_bayes.emd_kernel import fit_spline
from analysis.methods.hilbert_bayes.features import EDGES_HZ, SIFTS, decompose, spectrum_features
from analysis.methods.hilbert_bayes.hilbert_kernel import frequencies_hz
from tests.analysis.builders import recording, sine


def noise(samples, seed=0):
    steps = np.random.default_rng(seed).normal(size=(2, samples))
    return 10 * steps[0] + steps[1].cumsum()


def spec(rate_hz=256.0, mains_hz=50.0, channels=("Cz",)):
    return FeatureSpec("hilbert-huang/1", 30.0, 15.0, channels, rate_hz, mains_hz)


def last_window(signal, rate_hz=256.0, mains_hz=50.0):
    wanted = spec(rate_hz, mains_hz)
    values = extract_features(recording({"Cz": signal}, rate_hz), wanted)[-1]
    return dict(zip(wanted.layout.names, values, strict=True))


@pytest.mark.parametrize("knots", [[0, 9], [0, 1, 7], [0, 2, 3, 11, 40, 41, 42, 90]])
def test_the_spline_is_scipys_natural_spline(knots):
    pieces = np.full((len(knots), 4), np.nan)
    pieces[:, 0] = noise(len(knots))
    expected = CubicSpline(knots, pieces[:, 0], bc_type="natural").c[::-1].T
    fit_spline(np.array(knots, float), pieces)
    np.testing.assert_allclose(pieces[:-1], expected, atol=1e-10)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_frequencies_are_the_slope_of_numpys_unwrapped_phase(scale):
    real, imaginary = (scale * noise(8000).reshape(2, 2, -1)).astype(np.float32)
    phase = np.unwrap(np.arctan2(imaginary, real, dtype=float))
    expected = np.gradient(phase, axis=1) * 256 / (2 * np.pi)
    np.testing.assert_allclose(frequencies_hz(real, imaginary, 256.0), expected, atol=1e-4)


def test_sifting_equals_sifting_with_scipy():
    def envelope(x, turns, outer):
        values = [outer(x[0], x[turns[0]]), *x[turns], outer(x[-1], x[turns[-1]])]
        return CubicSpline([0, *turns, len(x) - 1], values, bc_type="natural")(np.arange(len(x)))

    rest = noise(1000)
    for mode in decompose(rest)[0][:4]:
        x = rest
        for _ in range(SIFTS):
            x = x - (envelope(x, argrelmax(x)[0], max) + envelope(x, argrelmin(x)[0], min)) / 2
        np.testing.assert_allclose(mode, x, atol=1e-8)
        rest = rest - x


@pytest.mark.parametrize("signal", [noise(7680), np.clip(noise(7680), -5, 5).round(), noise(9)])
def test_modes_and_a_residue_without_oscillation_sum_to_the_signal(signal):
    modes, residue = decompose(signal)
    np.testing.assert_allclose(modes.sum(axis=0) + residue, signal, atol=1e-9)
    assert len(argrelmax(residue)[0]) + len(argrelmin(residue)[0]) < 3


def test_each_mode_crosses_zero_between_its_extrema():
    for mode in decompose(noise(7680))[0][:6]:
        extrema = len(argrelmax(mode)[0]) + len(argrelmin(mode)[0])
        assert np.count_nonzero(np.diff(mode > 0)) == pytest.approx(extrema, rel=0.05)


def test_two_tones_come_apart():
    fast, slow = sine(24, 30, amplitude=10), sine(5, 30, amplitude=20)
    modes, _ = decompose(fast + slow)
    for mode, tone in zip(modes, (fast, slow), strict=False):
        assert np.std((mode - tone)[256:-256]) < 0.02 * np.std(tone)
    assert len(modes) >= 2


@pytest.mark.parametrize("samples", [2000, 2001])
def test_features_equal_those_from_scipys_hilbert_transform(samples):
    modes, _ = decompose(noise(samples))
    analytic = hilbert(modes)
    hz = np.gradient(np.unwrap(np.angle(analytic)), axis=1) * 256 / (2 * np.pi)
    squared = np.abs(analytic) ** 2
    bands = np.array(
        [(squared * (hz >= EDGES_HZ[j]) * (hz < EDGES_HZ[j + 1])).sum(axis=0) for j in range(10)]
    )
    total, energy = squared[hz >= 0].sum() / 256, bands.sum(axis=1) / 256
    expected = [total, *energy, *energy / total, *bands.std(axis=1) / bands.mean(axis=1)]
    np.testing.assert_allclose(spectrum_features(modes, 256.0), expected, rtol=2e-3)


def test_a_steady_tone_puts_amplitude_squared_times_duration_in_its_band():
    features = last_window(500 + sine(9, 45, amplitude=20))
    assert features["total energy"] == pytest.approx(20**2 * 30, rel=0.01)
    assert features["energy 8-10 Hz"] == pytest.approx(20**2 * 30, rel=0.01)
    assert features["share 8-10 Hz"] > 0.99
    assert features["groupiness 8-10 Hz"] < 0.05


def test_groupiness_of_a_modulated_tone():
    # (1 + sin / 2)² = 9/8 + sin - cos(2x) / 8, whose variance is 1/2 + 1/128.
    features = last_window((1 + sine(0.2, 45) / 2) * sine(15, 45, amplitude=20))
    assert features["groupiness 13-18 Hz"] == pytest.approx((65 / 128) ** 0.5 / (9 / 8), rel=0.01)


@pytest.mark.parametrize(("mains_hz", "other_hz"), [(50.0, 60.0), (60.0, 50.0)])
def test_the_notch_removes_the_chosen_mains_from_the_first_sample(mains_hz, other_hz):
    signal = sine(9, 45, amplitude=10) + sine(mains_hz, 45, amplitude=200)
    assert last_window(signal, mains_hz=mains_hz)["share 8-10 Hz"] > 0.98
    assert last_window(signal, mains_hz=other_hz)["share 8-10 Hz"] < 0.02


def test_six_channels_give_186_features_whatever_the_chunks():
    names = ("F3", "F4", "C3", "C4", "O1", "O2")
    eeg = recording({name: noise(60 * 256, seed) for seed, name in enumerate(names)})
    whole = extract_features(eeg, spec(channels=names))
    assert whole.shape == (3, 186)
    np.testing.assert_array_equal(np.vstack([*iter_features(eeg, spec(channels=names), 1)]), whole)


def test_bands_are_cut_or_dropped_at_the_nyquist_frequency_and_the_notes_say_so():
    slow = spec(rate_hz=100.0, mains_hz=60.0)
    features = last_window(noise(3000), 100.0, 60.0)
    assert len(features) == 25
    assert features["energy 41-50 Hz"] > 0
    cut, *dropped, notch = slow.definition.notes(slow.sampling)
    assert "41-51 Hz band is cut" in cut
    assert ["dropped" in note for note in dropped] == [True, True]
    assert "no notch" in notch
    assert not spec().definition.notes(spec().sampling)


def test_flat_and_clipped_channels_give_finite_features():
    samples = 32 * 256
    signals = [np.full(samples, 77.7), np.clip(noise(samples), -3, 3), np.arange(samples) > 4000]
    windows = np.array(signals, dtype=np.float32)[:, None]
    features = spec().definition.compute(windows, spec().sampling)
    assert np.isfinite(features).all()
    assert not features[0].any()
    assert features[1].all()
