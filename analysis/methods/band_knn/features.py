"""Zazzaro and Pavone 2022: a notch, six bands, and 30 measures of each band."""

from functools import cache

import numpy as np

from analysis.arrays import Floats
from analysis.features.family import Family, Sampling
from analysis.methods.band_knn.signal_measures import NAMES, all_measures

BANDS_HZ = ((8, 13), (13, 21), (21, 30), (30, 40), (40, 70), (70, 120))
EARLIER_S = 1.0
_RUN_IN_S = 1.0  # six time constants of the notch, which settles last
_ORDER, _NOTCH_QUALITY = 4, 30
_NARROWEST_HZ = 1.0
_SILENCE_UV = 1e-6  # a filter's dying tail is cut here, or a clipped channel would seem to ring
_ROWS_AT_ONCE = 128  # keeps a band's arrays in the processor's cache


def bands_hz(rate_hz: float) -> list[tuple[float, float]]:
    """The bands that this rate can hold, cut at the Nyquist frequency."""
    nyquist_hz = rate_hz / 2
    return [
        (low, min(high, nyquist_hz)) for low, high in BANDS_HZ if low + _NARROWEST_HZ <= nyquist_hz
    ]


def _names(sampling: Sampling) -> tuple[str, ...]:
    bands = bands_hz(sampling.rate_hz)
    return tuple(f"{low:g}-{high:.4g} Hz {name}" for low, high in bands for name in NAMES)


def _notes(sampling: Sampling) -> list[str]:
    kept, limit = dict(bands_hz(sampling.rate_hz)), f"{sampling.rate_hz / 2:.4g} Hz"
    return [
        f"The {low}-{high} Hz band is {'cut at' if low in kept else 'dropped: the signal ends at'} "
        f"the Nyquist frequency, {limit}."
        for low, high in BANDS_HZ
        if kept.get(low) != high
    ]


@cache
def _filters(rate_hz: float, mains_hz: float) -> list[Floats]:
    """Second-order sections for each band, the notch first."""
    from scipy.signal import butter, iirnotch  # the web process imports this module for its names

    notch = []
    if 0 < mains_hz < rate_hz / 2:
        notch = [np.concatenate(iirnotch(mains_hz, _NOTCH_QUALITY, fs=rate_hz))]
    filters = []
    for low, high in bands_hz(rate_hz):
        edges, kind = ((low, high), "bandpass") if high < rate_hz / 2 else (low, "highpass")
        filters.append(np.vstack([*notch, butter(_ORDER, edges, kind, fs=rate_hz, output="sos")]))
    return filters


def band_measures(windows: Floats, sampling: Sampling) -> Floats:
    """(..., lead and window) microvolts to (..., bands × 30). The filters run forward only."""
    from scipy.signal import sosfilt

    rate_hz = sampling.rate_hz
    length, shift = round(sampling.window_s * rate_hz), round(EARLIER_S * rate_hz)
    rows, filters = windows.reshape(-1, windows.shape[-1]), _filters(rate_hz, sampling.mains_hz)
    measures = np.empty((len(rows), len(filters), len(NAMES)), dtype=np.float32)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        block = slice(first, first + _ROWS_AT_ONCE)
        signal = np.nan_to_num(rows[block]).astype(np.float64)
        signal -= signal[:, :1]  # an electrode's offset would hit the filters as a step
        for band, sections in enumerate(filters):
            passed = sosfilt(sections, signal)[:, -length - shift :].astype(np.float32)
            passed[np.abs(passed) < _SILENCE_UV] = 0
            now, earlier = passed[:, shift:].copy(), passed[:, :length].copy()
            measures[block, band] = all_measures(now, earlier, rate_hz)
    return measures.reshape(*windows.shape[:-1], len(filters) * len(NAMES))


FAMILIES = {
    "band-measures/1": Family(_names, band_measures, lead_s=_RUN_IN_S + EARLIER_S, notes=_notes)
}
