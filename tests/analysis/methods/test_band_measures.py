"""The features of band-knn, against slow definitions and cases worked out on paper."""

from collections import Counter

import numpy as np
import pytest
from rapidfuzz.distance import LCSseq, Levenshtein
from scipy import stats

from analysis.features import FeatureSpec, extract_features
from analysis.methods.band_knn.signal_measures import NAMES, all_measures, quantized
from analysis.methods.band_knn.symbol_kernels import edit_measures, lempel_ziv_counts
from analysis.methods.band_knn.warping_kernel import largest_products, warping_distances
from tests.analysis.builders import recording, sine


def measured(x, earlier=None, rate_hz=256.0):
    rows = np.array([[x], [x if earlier is None else earlier]], dtype=np.float32)
    return dict(zip(NAMES, all_measures(*rows, rate_hz)[0].tolist(), strict=True))


def noise(seed, *shape):
    return (10 * np.random.default_rng(seed).standard_normal(shape)).astype(np.float32)


def spec(channels=("Cz",), rate_hz=256.0, mains_hz=60.0):
    return FeatureSpec("band-measures/1", 2.0, 1.0, channels, rate_hz, mains_hz)


def features(signal, **settings):
    chosen = spec(**settings)
    found = extract_features(recording({"Cz": signal}, chosen.rate_hz), chosen)
    return dict(zip(chosen.layout.names, found.T, strict=True))


def slow_parses(bits):
    word = "".join(str(int(bit)) for bit in bits)
    exhaustive, start = 0, 0
    for end in range(1, len(word) + 1):
        if word[start:end] not in word[: end - 1] or end == len(word):
            exhaustive, start = exhaustive + 1, end
    # The eigenvalue counts the words of a prefix that no shorter prefix holds.
    new = [sum(word[i:n] not in word[: n - 1] for i in range(n)) for n in range(len(word))]
    return [exhaustive, int(np.sum(np.diff(new) > 0)) + 1]


def slow_warping(a, b, reach):
    cost = {(-1, -1): 0.0}
    for i in range(len(a)):
        for j in range(max(0, i - reach), min(len(b), i + reach + 1)):
            before = [(i - 1, j), (i, j - 1), (i - 1, j - 1)]
            cost[i, j] = abs(a[i] - b[j]) + min(cost.get(cell, np.inf) for cell in before)
    return cost[len(a) - 1, len(b) - 1]


def entropy(*sequences):
    return stats.entropy(list(Counter(zip(*sequences, strict=True)).values()), base=2)


def test_lempel_ziv_parses_a_word_as_on_paper():
    # Exhaustive: 0 001 10 100 1000 101. A constant word is its first bit and then a copy.
    bits = np.array([[bit == "1" for bit in "0001101001000101"], [False] * 16])
    counts = lempel_ziv_counts(bits)
    assert counts[0, 0] == 6
    assert counts[1].tolist() == [2, 2]


@pytest.mark.parametrize("length", [1, 2, 17, 90])
def test_lempel_ziv_counts_follow_their_definitions(length):
    bits = np.random.default_rng(length).random((20, length)) < np.linspace(0, 1, 20)[:, None]
    assert lempel_ziv_counts(bits).tolist() == [slow_parses(row) for row in bits]


def test_complexity_cuts_at_the_mean_and_the_limits_at_the_median():
    x = np.exp(noise(0, 64) / 5)
    found, unit = measured(x), 6 / 64
    at_mean, (lower, upper) = slow_parses(x > x.mean())[0], slow_parses(x > np.median(x))
    assert at_mean != lower < upper
    assert found["Kolmogorov complexity"] == pytest.approx(at_mean * unit)
    assert found["lower Lempel-Ziv limit"] == pytest.approx(lower * unit)
    assert found["upper Lempel-Ziv limit"] == pytest.approx(upper * unit)


@pytest.mark.parametrize("length", [1, 63, 64, 65, 347, 512])
@pytest.mark.parametrize("alphabet", [2, 40])
def test_edit_measures_equal_those_of_rapidfuzz(length, alphabet):
    a, b = np.random.default_rng(length).integers(alphabet, size=(2, 12, length), dtype=np.uint16)
    b[0], b[1] = a[0], np.roll(a[1], 5)
    pairs = zip(a.tolist(), b.tolist(), strict=True)
    expected = [[LCSseq.similarity(*pair), Levenshtein.distance(*pair)] for pair in pairs]
    assert edit_measures(a, b, alphabet).tolist() == expected


@pytest.mark.parametrize("reach", [0, 3, 30])
def test_warping_and_lagged_products_follow_their_definitions(reach):
    a, b = noise(reach, 2, 70, 20)  # more pairs than lanes
    pairs, near = list(zip(a, b, strict=True)), np.abs(np.arange(-19, 20)) <= reach
    warped = [slow_warping(x, y, reach) for x, y in pairs]
    products = [np.abs(np.correlate(x, y, "full")[near]).max() for x, y in pairs]
    np.testing.assert_allclose(warping_distances(a, b, reach), warped, rtol=1e-5)
    np.testing.assert_allclose(largest_products(a, b, reach), products, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("other", ["earlier", "zeros"])
def test_bivariate_measures_equal_their_references(other):
    x, earlier = noise(1, 2, 100)
    y = earlier if other == "earlier" else np.zeros(100)
    a, b = np.rint(x / 2).astype(int).tolist(), np.rint(y / 2).astype(int).tolist()
    lagged = np.correlate(x - x.mean(), y - y.mean(), "full")[99 - 16 : 99 + 17]
    expected = {
        "cross-correlation": np.abs(lagged).max() / (100 * x.std() * y.std() or 1),
        "conditional entropy": entropy(a, b) - entropy(b),
        "warping distance": slow_warping(x, y, 16),
        "Euclidean distance": np.linalg.norm(x - y),
        "joint entropy": entropy(a, b),
        "common subsequence": LCSseq.similarity(a, b),
        "Levenshtein distance": Levenshtein.distance(a, b),
        "mutual information": entropy(a) + entropy(b) - entropy(a, b),
    }
    found = measured(x, earlier)
    assert {name: found[f"{name} against {other}"] for name in expected} == pytest.approx(
        expected, rel=1e-5, abs=1e-9
    )


def test_univariate_measures_of_four_samples_on_paper():
    # At 4 Hz the peak of 8 ends at 0.75 s. The steps are 0, -10 and 12, and the mean is 0.
    expected = {
        "log energy entropy": np.log(4 * 4 * 64 * 16),
        "Shannon entropy": 1.5,
        "averaged period": 2 * np.pi * np.sqrt(88 / (244 * 16)),
        "inverted time to peak": 4 / 3,
        "peak displacement": 8,
        "squared grade": (8 / 0.75) ** 2,
        "squared time to peak": 0.5625,
        "Hjorth mobility": 4 * np.sqrt((244 / 3 - 4 / 9) / 22),
        "kurtosis": (16 + 16 + 4096 + 256) / 4 / 22**2,
        "standard deviation": np.sqrt(22),
    }
    found = measured([2, 2, -8, 4], rate_hz=4.0)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_the_predominant_period_is_that_of_the_strongest_tone():
    assert measured(sine(10, 2, 5) + sine(25, 2, 4))["predominant period"] == pytest.approx(0.1)


def test_amplitudes_beyond_the_scale_take_its_last_symbols():
    assert quantized(np.array([-1e9, -2.1, 0, 1e9])).tolist() == [0, 2046, 2047, 4094]


def test_six_channels_give_1080_features():
    six = spec(("F3", "F4", "C3", "C4", "P3", "P4"))
    signals = dict(zip(six.channels, noise(2, 6, 768), strict=True))
    assert extract_features(recording(signals), six).shape == (2, 1080)
    assert len(set(six.names)) == 1080


@pytest.mark.parametrize("hz", [10, 17, 25, 35, 52, 90])
def test_a_tone_lands_in_its_band(hz):
    found = features(sine(hz, 6, 100) + 5000)
    for name in (name for name in found if name.endswith("standard deviation")):
        low, high = map(int, name.split()[0].split("-"))
        inside = low < hz < high
        assert found[name][-1] == pytest.approx(70.7 * inside, abs=1 if inside else 20)


@pytest.mark.parametrize(("mains_hz", "left_uv"), [(50.0, 0), (60.0, 70.7)])
def test_the_notch_follows_the_mains_setting(mains_hz, left_uv):
    found = features(sine(50, 6, 100), mains_hz=mains_hz)
    assert found["40-70 Hz standard deviation"][-1] == pytest.approx(left_uv, abs=1)


def test_the_earlier_window_lies_one_second_back():
    name = "21-30 Hz Euclidean distance against earlier"
    assert features(sine(25, 6, 100))[name][-1] < 1
    # Half a cycle more in a second turns the sign, so the distance is twice the norm.
    assert features(sine(25.5, 6, 100))[name][-1] == pytest.approx(2 * 70.7 * 512**0.5, rel=0.01)


def test_bands_are_cut_or_dropped_at_the_nyquist_frequency_and_say_so():
    found, slow = features(sine(45, 6, 100, 100.0), rate_hz=100.0), spec(rate_hz=100.0)
    assert len(found) == 150
    assert found["40-50 Hz standard deviation"][-1] == pytest.approx(70.7, abs=1)
    cut, dropped = slow.definition.notes(slow.sampling)
    assert "40-70 Hz band is cut" in cut and "70-120 Hz band is dropped" in dropped
    assert slow.definition.notes(spec().sampling) == []


def test_flat_and_clipped_channels_give_finite_features():
    stuck = np.concatenate([noise(3, 100), np.full(924, 3200)])
    windows = np.array([[np.zeros(1024), np.full(1024, 800), stuck, np.sign(sine(3, 4)) * 3e4]])
    with np.errstate(invalid="raise", divide="raise", over="raise"):
        found = spec().definition.compute(windows.astype(np.float32), spec().sampling)
    assert np.isfinite(found).all()
    np.testing.assert_array_equal(found[0, 0], found[0, 1])


def test_a_window_does_not_depend_on_its_chunk():
    windows, family = noise(4, 1, 140, 1024), spec().definition
    together = family.compute(windows, spec().sampling)
    np.testing.assert_array_equal(
        together[:, 70:71], family.compute(windows[:, 70:71], spec().sampling)
    )
