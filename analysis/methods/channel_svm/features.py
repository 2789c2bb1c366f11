"""The six features of Gabara et al., Table 1."""

import numpy as np

from analysis.arrays import Floats
from analysis.features.family import Family

NAMES = (
    "standard deviation",
    "fractal dimension",
    "Hurst exponent",
    "kurtosis",
    "fluctuation index",
    "variation coefficient",
)


def channel_statistics(windows: Floats, rate_hz: float) -> Floats:
    """(..., samples) microvolts to (..., 6), in the order of `NAMES`. A flat window gives zeros."""
    from analysis.methods.channel_svm.statistics_kernel import walked_ranges  # loads the compiler

    rows = np.ascontiguousarray(windows, dtype=np.float32).reshape(-1, windows.shape[-1])
    features = np.zeros((len(rows), len(NAMES)), dtype=np.float32)
    features[:, [0, 1, 3, 4]] = time_statistics(rows)
    moves = features[:, 0] > 0
    rescaled = walked_ranges(rows)[moves] / features[moves, 0]
    features[moves, 2] = np.log(rescaled) / np.log(rows.shape[1])
    features[:, 5] = np.where(moves, _spectral_variance(rows, rate_hz), 0)
    return features.reshape(*windows.shape[:-1], len(NAMES))


def time_statistics(windows: Floats) -> Floats:
    """(..., samples) to (..., 4): standard deviation, Higuchi dimension, kurtosis, line length."""
    from analysis.methods.channel_svm.statistics_kernel import statistics_of

    rows = np.ascontiguousarray(windows, dtype=np.float32).reshape(-1, windows.shape[-1])
    return statistics_of(rows).reshape(*windows.shape[:-1], 4)


def _spectral_variance(rows: Floats, rate_hz: float) -> Floats:
    """Hz²: the variance of the periodogram about its centroid, over positive frequencies."""
    from scipy.fft import rfft  # the web process imports this module only for its names

    spectrum = rfft(rows - rows.mean(axis=1, keepdims=True), axis=1)[:, 1:]
    hz = np.fft.rfftfreq(rows.shape[1], 1 / rate_hz)[1:].astype(np.float32)
    weights = spectrum.real**2 + spectrum.imag**2
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    centroid = np.sum(weights * hz, axis=1, keepdims=True)
    return np.asarray(np.sum(weights * (hz - centroid) ** 2, axis=1))


FAMILIES = {
    "channel-statistics/1": Family(
        lambda sampling: NAMES,
        lambda windows, sampling: channel_statistics(windows, sampling.rate_hz),
    )
}
