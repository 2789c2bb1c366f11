"""The 22 measures in Table 1 of Zazzaro and Pavone 2022, which names but does not define them.

All functions take (rows, samples) float32 microvolts and give a (rows,) array per measure. What
a flat line does not define is 0. The kernels are imported late, since they load the compiler.
"""

import numpy as np

from analysis.arrays import Floats, Ints

UNIVARIATE = (
    "Kolmogorov complexity",
    "log energy entropy",
    "lower Lempel-Ziv limit",
    "upper Lempel-Ziv limit",
    "Shannon entropy",
    "averaged period",
    "inverted time to peak",
    "peak displacement",
    "predominant period",
    "squared grade",
    "squared time to peak",
    "Hjorth mobility",
    "kurtosis",
    "standard deviation",
)
BIVARIATE = (
    "cross-correlation",
    "conditional entropy",
    "warping distance",
    "Euclidean distance",
    "joint entropy",
    "common subsequence",
    "Levenshtein distance",
    "mutual information",
)
NAMES = (
    *UNIVARIATE,
    *(f"{name} against {other}" for other in ("earlier", "zeros") for name in BIVARIATE),
)

QUANTUM_UV = 2.0
REACH_S = 0.0625  # half a period at 8 Hz, enough to align any phase in any band
_ZERO_SYMBOL = 2047
_ALPHABET = 2 * _ZERO_SYMBOL + 1
_FLOOR_UV2 = np.float32(1e-6)

Measures = dict[str, Floats]


def all_measures(x: Floats, earlier: Floats, rate_hz: float) -> Floats:
    """(rows, 30), in the order of `NAMES`. `earlier` is each row's window a little before `x`."""
    found = {
        **complexities(x),
        **seismic_measures(x, rate_hz),
        **moments(x, rate_hz),
        **waveform_comparisons(x, earlier, round(REACH_S * rate_hz)),
        **symbol_measures(quantized(x), quantized(earlier)),
    }
    return np.stack([found[name] for name in NAMES], axis=1, dtype=np.float32)


def quantized(x: Floats) -> Ints:
    """Symbols on a scale that is the same for every window, so that they keep amplitude."""
    steps = np.clip(np.rint(x / QUANTUM_UV), -_ZERO_SYMBOL, _ZERO_SYMBOL)
    return np.asarray(steps + _ZERO_SYMBOL, dtype=np.uint16)


def complexities(x: Floats) -> Measures:
    """Component counts over n / log2 n, the exhaustive count that random bits tend to."""
    from analysis.methods.band_knn.symbol_kernels import lempel_ziv_counts

    samples = x.shape[1]
    # For an even count this is the lower middle value, which cuts where the median does.
    median = np.sort(x, axis=1)[:, (samples - 1) // 2, None]
    unit = np.log2(samples) / samples
    lower, upper = lempel_ziv_counts(x > median).T * unit
    return {
        "Kolmogorov complexity": lempel_ziv_counts(x > x.mean(axis=1, keepdims=True))[:, 0] * unit,
        "lower Lempel-Ziv limit": lower,
        "upper Lempel-Ziv limit": upper,
    }


def seismic_measures(x: Floats, rate_hz: float) -> Measures:
    """Times are in seconds. A sample's time is that of its end, so the peak's is never 0."""
    from scipy.fft import rfft

    size = np.abs(x)
    peak, peak_s = size.max(axis=1), (size.argmax(axis=1) + 1) / rate_hz
    cycles = np.abs(rfft(x, axis=1)[:, 1:]).argmax(axis=1) + 1
    moves = peak > 0
    slope_energy = _energy(np.diff(x, axis=1)) * rate_hz**2
    return {
        "averaged period": 2 * np.pi * np.sqrt(_ratio(_energy(x), slope_energy)),
        "inverted time to peak": moves / peak_s,
        "peak displacement": peak,
        "predominant period": moves * x.shape[1] / rate_hz / cycles,
        "squared grade": (peak / peak_s) ** 2,
        "squared time to peak": moves * peak_s**2,
    }


def moments(x: Floats, rate_hz: float) -> Measures:
    """Mobility is in radians a second. The kurtosis of a normal distribution is 3."""
    centred = _centred(x)
    variance = _energy(centred) / x.shape[1]
    slope_variance = _energy(_centred(np.diff(x, axis=1))) / (x.shape[1] - 1) * rate_hz**2
    return {
        "log energy entropy": np.log(x * x + _FLOOR_UV2).sum(axis=1),
        "Hjorth mobility": np.sqrt(_ratio(slope_variance, variance)),
        "kurtosis": _ratio(_energy(centred * centred) / x.shape[1], variance**2),
        "standard deviation": np.sqrt(variance),
    }


def waveform_comparisons(x: Floats, earlier: Floats, reach: int) -> Measures:
    """Lags and warping go up to `reach` samples. Against zeros, no path beats the diagonal."""
    from analysis.methods.band_knn.warping_kernel import largest_products, warping_distances

    a, b = _centred(x), _centred(earlier)
    correlation = _ratio(largest_products(a, b, reach), np.sqrt(_energy(a) * _energy(b)))
    return {
        "cross-correlation against earlier": correlation,
        "cross-correlation against zeros": np.zeros(len(x)),
        "warping distance against earlier": warping_distances(x, earlier, reach),
        "warping distance against zeros": np.abs(x).sum(axis=1),
        "Euclidean distance against earlier": np.sqrt(_energy(x - earlier)),
        "Euclidean distance against zeros": np.sqrt(_energy(x)),
    }


def symbol_measures(symbols: Ints, earlier: Ints) -> Measures:
    """Of `quantized` signals. Entropies are in bits, and zeros have none to share."""
    from analysis.methods.band_knn.symbol_kernels import edit_measures, entropies

    own, other, joint = entropies(symbols, earlier, _ALPHABET).T
    common, distance = edit_measures(symbols, earlier, _ALPHABET).T
    zeros = np.count_nonzero(symbols == _ZERO_SYMBOL, axis=1)
    return {
        "Shannon entropy": own,
        "conditional entropy against earlier": joint - other,
        "conditional entropy against zeros": own,
        "joint entropy against earlier": joint,
        "joint entropy against zeros": own,
        "common subsequence against earlier": common,
        "common subsequence against zeros": zeros,
        "Levenshtein distance against earlier": distance,
        "Levenshtein distance against zeros": symbols.shape[1] - zeros,
        "mutual information against earlier": own + other - joint,
        "mutual information against zeros": np.zeros(len(symbols)),
    }


def _centred(x: Floats) -> Floats:
    return np.asarray(x - x.mean(axis=1, keepdims=True))


def _energy(x: Floats) -> Floats:
    return np.asarray(np.square(x, dtype=np.float64).sum(axis=1))


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.zeros(len(above)), where=below > 0))
