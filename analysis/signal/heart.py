"""Heart rate from one ECG channel, for a trend. It is no analysis of rhythm."""

import numpy as np
from scipy import ndimage, signal

from analysis.arrays import Floats

MIN_RATE_HZ = 60.0
CONTEXT_S = 4.0  # on each side of a moment
_QRS_HZ, _QRS_S, _REFRACTORY_S = (8.0, 25.0), 0.1, 0.25
# A QRS complex reaches this share of its tallest neighbour, and this multiple of the background.
_OF_TALLEST, _ABOVE_BACKGROUND = 0.45, 3.0
_MIN_INTERVALS, _MIN_COVERED, _MAX_SCATTER = 2, 0.5, 0.25


def beats_s(ecg: Floats, rate_hz: float) -> Floats:
    """The times of QRS complexes of either polarity, from the first sample."""
    if len(ecg) < rate_hz:
        return np.empty(0)
    band = signal.butter(2, _QRS_HZ, "bandpass", fs=rate_hz, output="sos")
    energy = np.square(signal.sosfiltfilt(band, ecg - np.median(ecg)))
    height = np.sqrt(np.abs(ndimage.uniform_filter1d(energy, round(_QRS_S * rate_hz))))
    peaks = signal.find_peaks(height, distance=round(_REFRACTORY_S * rate_hz))[0]
    around = round(CONTEXT_S * rate_hz)
    tallest = ndimage.maximum_filter1d(height, around)[peaks]
    background = ndimage.percentile_filter(height[::8], 25, around // 8)[peaks // 8]
    clear = height[peaks] > np.maximum(_OF_TALLEST * tallest, _ABOVE_BACKGROUND * background)
    return np.asarray(peaks[clear] / rate_hz)


def heart_rate_bpm(ecg: Floats, rate_hz: float, at_s: Floats) -> Floats:
    """From the median interval around each of `at_s`. NaN where beats are unclear or erratic."""
    beats, rates = beats_s(ecg, rate_hz), np.full(len(at_s), np.nan)
    intervals_s = np.diff(beats)
    firsts, lasts = (np.searchsorted(beats, at_s + by_s) for by_s in (-CONTEXT_S, CONTEXT_S))
    seen_s = np.minimum(at_s + CONTEXT_S, len(ecg) / rate_hz) - np.maximum(at_s - CONTEXT_S, 0)
    for row in np.flatnonzero(lasts - firsts > _MIN_INTERVALS):
        near = intervals_s[firsts[row] : lasts[row] - 1]
        usual_s = np.median(near)
        if near[np.abs(near / usual_s - 1) <= _MAX_SCATTER].sum() >= _MIN_COVERED * seen_s[row]:
            rates[row] = 60 / usual_s
    return rates
