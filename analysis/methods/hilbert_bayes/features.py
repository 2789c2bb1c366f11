"""Band energies of the Hilbert spectrum, after Ozdemir and Yildirim 2014, sections 2.2 to 2.4.

The web process imports this module for its names, so scipy and the compiler load on first use.
"""

from itertools import pairwise

import numpy as np

from analysis.arrays import Floats
from analysis.features.family import Family, Sampling

EDGES_HZ = (0.5, 4.0, 8.0, 10.0, 13.0, 18.0, 31.0, 41.0, 51.0, 91.0, 128.0)
TOTAL, KINDS = "total energy", ("energy", "share", "groupiness")
# A fixed number treats all windows alike. A stopping test would make features jump between them.
SIFTS = 10
_NOTCH_QUALITY = 30.0
_LEAD_S = 2.0  # about ten time constants of the notch


def band_edges_hz(rate_hz: float) -> list[float]:
    """`EDGES_HZ`, cut at the Nyquist frequency."""
    return sorted({min(edge, rate_hz / 2) for edge in EDGES_HZ})


def band_names(rate_hz: float) -> list[str]:
    return [f"{low:g}-{high:g} Hz" for low, high in pairwise(band_edges_hz(rate_hz))]


def feature_names(sampling: Sampling) -> tuple[str, ...]:
    return (TOTAL, *(f"{kind} {band}" for kind in KINDS for band in band_names(sampling.rate_hz)))


def notched(windows: Floats, sampling: Sampling) -> Floats:
    """(..., lead + samples) µV to (..., samples) without the mains hum, and without an offset."""
    from scipy.signal import iirnotch, lfilter

    # Starting from zero spares the filter a step, and leaves a flat channel exactly flat.
    signal = windows.astype(np.float64) - windows[..., :1]
    if 0 < sampling.mains_hz < sampling.rate_hz / 2:
        signal = lfilter(*iirnotch(sampling.mains_hz, _NOTCH_QUALITY, fs=sampling.rate_hz), signal)
    signal = signal[..., round(_LEAD_S * sampling.rate_hz) :]
    return np.asarray(signal - signal.mean(axis=-1, keepdims=True))


def decompose(signal: Floats) -> tuple[Floats, Floats]:
    """Empirical mode decomposition: (modes, samples), fastest first, and the residue.

    They sum to `signal` (equation 1). A signal with fewer than three extrema is all residue.
    """
    from analysis.methods.hilbert_bayes.emd_kernel import fill_modes

    residue = np.array(signal, dtype=np.float64)
    # Each mode has about half the extrema of the one before, so this many are never too few.
    modes = np.empty((len(residue).bit_length() + 3, len(residue)))
    return modes[: fill_modes(residue, modes, SIFTS)], residue


def instantaneous(modes: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Squared amplitude in µV² and frequency in Hz of each mode's analytic signal (equation 2)."""
    from scipy.fft import irfft, rfft

    from analysis.methods.hilbert_bayes.hilbert_kernel import frequencies_hz

    real = modes.astype(np.float32)
    # The inverse transform ignores what this leaves at 0 Hz and at the Nyquist frequency.
    imaginary = irfft(rfft(real) * np.complex64(-1j), real.shape[-1])
    return real**2 + imaginary**2, frequencies_hz(real, imaginary, float(rate_hz))


def hilbert_spectrum(modes: Floats, rate_hz: float, edges_hz: Floats) -> Floats:
    """(modes, samples) µV to the energy between the edges at each moment: (bands, samples) µV²."""
    from analysis.methods.hilbert_bayes.hilbert_kernel import in_bands

    if not len(modes):
        return np.zeros((len(edges_hz) - 1, modes.shape[1]))
    return np.asarray(in_bands(*instantaneous(modes, rate_hz), edges_hz))


def spectrum_features(modes: Floats, rate_hz: float) -> Floats:
    """Equation 3, in the order of `feature_names`. Energies are in µV² s.

    The total covers every frequency from 0 Hz up. An empty band has share and groupiness 0.
    """
    spectrum = hilbert_spectrum(modes, rate_hz, np.array([0.0, *band_edges_hz(rate_hz), np.inf]))
    energy = spectrum.sum(axis=1) / rate_hz
    total, bands = energy.sum(), spectrum[1:-1]
    mean = bands.mean(axis=1)
    groupiness = bands.std(axis=1) / np.where(mean > 0, mean, 1.0)
    return np.concatenate([[total], energy[1:-1], energy[1:-1] / (total or 1.0), groupiness])


def hilbert_huang_features(windows: Floats, sampling: Sampling) -> Floats:
    """(channels, windows, lead + samples) µV to (channels, windows, `feature_names`)."""
    features = np.empty((*windows.shape[:2], len(feature_names(sampling))), dtype=np.float32)
    for channel, signals in enumerate(windows):
        for window, signal in enumerate(notched(signals, sampling)):
            features[channel, window] = spectrum_features(decompose(signal)[0], sampling.rate_hz)
    return features


def _notes(sampling: Sampling) -> list[str]:
    nyquist_hz, notes = sampling.rate_hz / 2, []
    for low, high in pairwise(EDGES_HZ):
        if high > nyquist_hz:
            fate = "cut at" if low < nyquist_hz else "dropped: it lies above"
            notes.append(
                f"The {low:g}-{high:g} Hz band is {fate} the Nyquist frequency, {nyquist_hz:g} Hz."
            )
    if sampling.mains_hz >= nyquist_hz:
        notes.append(
            f"There is no notch: {sampling.mains_hz:g} Hz is not below the Nyquist frequency."
        )
    return notes


FAMILIES = {"hilbert-huang/1": Family(feature_names, hilbert_huang_features, _LEAD_S, _notes)}
