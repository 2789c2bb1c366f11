"""The single measures of Hosseini et al. Each takes (..., samples) and gives (...).

A measure that a flat window does not define is 0, unless it says otherwise.
"""

import numpy as np

from analysis.arrays import Floats

_TINY = 1e-12


def ratio(above: Floats, below: Floats) -> Floats:
    """Element by element, and 0 where `below` is not clearly positive."""
    return np.asarray(np.where(below > _TINY, above / np.maximum(below, _TINY), 0.0))


def energy(signal: Floats) -> Floats:
    """The sum of squares: µV² for a signal in µV."""
    return np.asarray(np.einsum("...t,...t->...", signal, signal))


def line_length(signal: Floats) -> Floats:
    """The sum, not the mean, of the absolute steps: µV for a signal in µV."""
    return np.asarray(np.abs(np.diff(signal)).sum(axis=-1))


def hjorth(signal: Floats) -> tuple[Floats, Floats]:
    """Mobility, in radians a sample, and complexity."""
    slope = np.diff(signal)
    level, first, second = (part.std(axis=-1) for part in (signal, slope, np.diff(slope)))
    mobility = ratio(first, level)
    return mobility, ratio(ratio(second, first), mobility)


def entropy(power: Floats) -> Floats:
    """Shannon entropy, in nats, of how `power` is shared along the last axis."""
    shares = ratio(power, power.sum(axis=-1, keepdims=True))
    return np.asarray(-np.sum(shares * np.log(np.maximum(shares, _TINY)), axis=-1))


def _standardized(signal: Floats) -> Floats:
    centred = signal - signal.mean(axis=-1, keepdims=True)
    spread = np.sqrt(energy(centred) / signal.shape[-1])
    return np.asarray(centred * ratio(np.ones_like(spread), spread)[..., None])


def skewness_and_kurtosis(signal: Floats) -> tuple[Floats, Floats]:
    """The third and fourth standardized moments. A Gaussian has 0 and 3."""
    scaled = _standardized(signal)
    squared = scaled * scaled
    return (squared * scaled).mean(axis=-1), energy(squared) / signal.shape[-1]


def katz_dimension(signal: Floats) -> Floats:
    """Katz's fractal dimension on amplitudes alone, from 1 for a line to at most 10."""
    steps = signal.shape[-1] - 1
    reach = np.abs(signal - signal[..., :1]).max(axis=-1)
    in_steps = ratio(steps * reach, line_length(signal))
    in_steps = np.where(in_steps > 0, np.maximum(in_steps, steps**0.1), steps)
    return np.asarray(np.log(steps) / np.log(in_steps))


def zero_crossings(signal: Floats) -> Floats:
    """A count per window, not a rate."""
    return np.asarray(np.diff(signal > 0).sum(axis=-1), dtype=float)


def channel_correlation(signal: Floats) -> Floats:
    """(channels, windows, samples) to each channel's mean |Pearson r| with the others."""
    scaled = _standardized(signal).transpose(1, 0, 2)
    pairs = np.abs(scaled @ scaled.transpose(0, 2, 1)) / signal.shape[-1]
    others = pairs.sum(axis=-1) - np.diagonal(pairs, axis1=1, axis2=2)
    return np.asarray(others.T / max(1, len(signal) - 1))


def power_spectrum(signal: Floats) -> Floats:
    """A Hann periodogram, (..., bins) in µV² a bin."""
    samples = signal.shape[-1]
    taper = np.hanning(samples + 1)[:-1]
    spectrum = np.fft.rfft((signal - signal.mean(axis=-1, keepdims=True)) * taper)
    power = (spectrum.real**2 + spectrum.imag**2) * (2 / (samples * np.sum(taper**2)))
    power[..., [0, -1] if samples % 2 == 0 else [0]] /= 2  # these have no mirror image
    return np.asarray(power)


def hurst_exponent(signal: Floats) -> Floats:
    """log(R/S) / log N: the range of the running sum about the mean, in deviations."""
    walk = np.cumsum(_standardized(signal), axis=-1)
    return np.asarray(np.log(np.maximum(np.ptp(walk, axis=-1), 1.0)) / np.log(signal.shape[-1]))
