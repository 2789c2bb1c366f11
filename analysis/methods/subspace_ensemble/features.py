"""Filtering, db4 details and the features of Hosseini, Hajisami and Pompili, section III-B.

After its features each channel carries its waveform, since the sources whose Hurst exponents
the method needs can only be learned from training windows.
"""

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.features.family import Family, Layout, Sampling
from analysis.methods.subspace_ensemble import window_measures as measures
from analysis.methods.subspace_ensemble.transients import damp_transients

LEAD_S = 2.0
MIN_RATE_HZ = 16.0
PASS_HZ = (0.5, 150.0)
SEIZURE_HZ = (3.0, 30.0)
WAVEFORM_RATE_HZ = 64
BANDS_HZ = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 70.0),
    "high gamma": (70.0, 150.0),
}
_SHAPE_NAMES = (
    "mobility",
    "complexity",
    "log energy",
    "entropy",
    "channel correlation",
    "mean",
    "log variance",
    "skewness",
    "log kurtosis",
    "fractal dimension",
    "log peak",
    "log minimum",
    "log maximum",
    "zero crossings",
    "log line length",
    "log absolute sum",
    "log relative amplitude",
    "coefficient of variation",
)
_SPECTRUM_NAMES = ("log mean spectral power", "peak frequency", "spectral entropy")
_DETAIL_NAMES = ("log energy", "entropy", "log absolute sum", "log peak")
_WAVEFORM = "waveform "
_NOTCH_QUALITY = 30.0
# Far below any amplifier's noise; keeps the logarithm of a flat channel finite.
_FLOOR = 1e-4


def detail_levels(rate_hz: float) -> list[int]:
    """The levels whose octave is centred within `SEIZURE_HZ`."""
    low, high = SEIZURE_HZ
    return [level for level in range(1, 20) if low <= rate_hz / 2 ** (level + 0.5) <= high]


def _bands(rate_hz: float) -> dict[str, tuple[float, float]]:
    return {name: band for name, band in BANDS_HZ.items() if band[0] < rate_hz / 2}


def _names(sampling: Sampling) -> tuple[str, ...]:
    return (
        *_SHAPE_NAMES,
        *_SPECTRUM_NAMES,
        *(f"log {band} power" for band in _bands(sampling.rate_hz)),
        *(f"d{n} {name}" for n in detail_levels(sampling.rate_hz) for name in _DETAIL_NAMES),
        *(f"{_WAVEFORM}{n}" for n in range(round(sampling.window_s * WAVEFORM_RATE_HZ))),
    )


def _notes(sampling: Sampling) -> list[str]:
    top = sampling.rate_hz / 2
    nyquist = f"the Nyquist frequency of {top:g} Hz"
    notes = [f"The 0.5-150 Hz filter is cut at {nyquist}."] if top <= PASS_HZ[1] else []
    if sampling.mains_hz >= top:
        notes.append(f"There is no notch, since the mains are not below {nyquist}.")
    for name, (low, high) in BANDS_HZ.items():
        if high > top:
            fate = "cut at" if low < top else "dropped: it lies above"
            notes.append(f"The {name} band ({low:g}-{high:g} Hz) is {fate} {nyquist}.")
    return notes


def split_columns(layout: Layout) -> tuple[Ints, Ints]:
    """The columns that are features and those that are waveform, each (channels, columns)."""
    columns = np.arange(len(layout.columns)).reshape(len(layout.channels), -1)
    is_waveform = np.array([name.startswith(_WAVEFORM) for name in layout.names])
    return columns[:, ~is_waveform], columns[:, is_waveform]


def zero_phase_filter(signal: Floats, rate_hz: float, mains_hz: float) -> Floats:
    """Fourth-order Butterworth and notch, forward and backward along the last axis."""
    from scipy.signal import butter, iirnotch, sosfilt

    if PASS_HZ[1] < rate_hz / 2:
        sections = butter(4, PASS_HZ, "bandpass", fs=rate_hz, output="sos")
    else:
        sections = butter(4, PASS_HZ[0], "highpass", fs=rate_hz, output="sos")
    if 0 < mains_hz < rate_hz / 2:
        notch = np.concatenate(iirnotch(mains_hz, _NOTCH_QUALITY, fs=rate_hz))
        sections = np.vstack([sections, notch])
    # The end is not padded: a mirror would break the phase of the hum, and the notch would ring.
    level = signal[..., : round(rate_hz / 2)].mean(axis=-1, keepdims=True, dtype=np.float64)
    forward = sosfilt(sections, signal - level)
    return np.asarray(sosfilt(sections, forward[..., ::-1])[..., ::-1])


def details(window: Floats, rate_hz: float) -> list[Floats]:
    """(..., samples) µV to the (..., coefficients) of db4 at each of the `detail_levels`."""
    from pywt import dwt

    levels, found = detail_levels(rate_hz), []
    for _ in range(levels[-1]):
        window, detail = dwt(window, "db4", axis=-1)
        found.append(detail)
    return found[levels[0] - 1 :]


def waveform(window: Floats, window_s: float) -> Floats:
    """(..., samples) µV to the window's `SEIZURE_HZ` band, in µV at `WAVEFORM_RATE_HZ`.

    A cosine transform, unlike Fourier's, does not join the window's end to its start.
    """
    from scipy.fft import dct, idct

    low, high = (round(2 * window_s * hz) for hz in SEIZURE_HZ)
    cosines = dct(window, norm="forward")[..., : high + 1]
    cosines[..., :low] = 0
    return np.asarray(idct(cosines, n=round(window_s * WAVEFORM_RATE_HZ), norm="forward"))


def _log(values: Floats) -> Floats:
    return np.asarray(np.log10(values + _FLOOR))


def _signed_log(values: Floats) -> Floats:
    return np.asarray(np.sign(values) * np.log10(1 + np.abs(values)))


def _shape(window: Floats, margin: Floats) -> list[Floats]:
    size = np.abs(window)
    amplitude = size.mean(axis=-1)
    skewness, kurtosis = measures.skewness_and_kurtosis(window)
    return [
        *measures.hjorth(window),
        _log(measures.energy(window)),
        measures.entropy(window * window),
        measures.channel_correlation(window),
        window.mean(axis=-1),
        _log(window.var(axis=-1)),
        skewness,
        _log(kurtosis),
        measures.katz_dimension(window),
        _log(size.max(axis=-1)),
        _signed_log(window.min(axis=-1)),
        _signed_log(window.max(axis=-1)),
        measures.zero_crossings(window),
        _log(measures.line_length(window)),
        _log(size.sum(axis=-1)),
        _log(amplitude) - _log(np.abs(margin).mean(axis=-1)),
        measures.ratio(size.std(axis=-1), amplitude),
    ]


def _spectrum(window: Floats, rate_hz: float) -> list[Floats]:
    power = measures.power_spectrum(window)
    hz = np.fft.rfftfreq(window.shape[-1], 1 / rate_hz)
    bands = [(hz >= low - 1e-9) & (hz < high - 1e-9) for low, high in _bands(rate_hz).values()]
    return [
        _log(power.mean(axis=-1)),
        hz[power.argmax(axis=-1)],
        measures.entropy(power),
        *(_log(power[..., band].sum(axis=-1)) for band in bands),
    ]


def _detail(coefficients: Floats) -> list[Floats]:
    size = np.abs(coefficients)
    return [
        _log(measures.energy(size)),
        measures.entropy(size * size),
        _log(size.sum(axis=-1)),
        _log(size.max(axis=-1)),
    ]


def describe(window: Floats, margin: Floats, sampling: Sampling) -> Floats:
    """Cleaned (channels, windows, samples) µV, and the signal before each, to their columns."""
    columns = _shape(window, margin) + _spectrum(window, sampling.rate_hz)
    for coefficients in details(window, sampling.rate_hz):
        columns += _detail(coefficients)
    return np.concatenate([np.stack(columns, axis=-1), waveform(window, sampling.window_s)], -1)


def _compute(windows: Floats, sampling: Sampling) -> Floats:
    lead, parts = round(LEAD_S * sampling.rate_hz), []
    # Pieces that fit the processor's cache, since each measure makes a pass of its own.
    step = max(1, 2**19 // (windows.shape[0] * windows.shape[2]))
    for first in range(0, windows.shape[1], step):
        piece = windows[:, first : first + step]
        filtered = zero_phase_filter(piece, sampling.rate_hz, sampling.mains_hz)
        window = damp_transients(np.ascontiguousarray(filtered[..., lead:]), sampling.rate_hz)
        parts.append(describe(window, filtered[..., :lead], sampling).astype(np.float32))
    return np.concatenate(parts, axis=1)


FAMILIES = {"wavelet/1": Family(_names, _compute, LEAD_S, _notes)}
