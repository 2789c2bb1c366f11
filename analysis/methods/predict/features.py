"""The background spectrum of a window: band powers over the seconds that no transient disturbs."""

from itertools import pairwise

import numpy as np

from analysis.arrays import Floats
from analysis.features.family import Family, Sampling

# The top edge stays clear of both mains frequencies, and any rate from 100 Hz reaches it.
EDGES_HZ = (1, 4, 8, 12, 16, 22, 30, 45)
# By chance, even the narrowest band passes this multiple of its median in under 1% of seconds.
_TRANSIENT_RATIO = 6
_FLAT_UV2 = 1e-3  # far below any amplifier's noise


def _bands(rate_hz: float) -> list[tuple[int, int]]:
    """Those that begin below the Nyquist frequency, and always the first."""
    bands = list(pairwise(EDGES_HZ))
    return [band for band in bands if band[0] < rate_hz / 2] or bands[:1]


def _power_by_second(windows: Floats, rate_hz: float) -> Floats:
    """(..., samples) µV to (..., bands, seconds) µV², from Hann periodograms."""
    from scipy.fft import rfft  # the web process imports this module only for its names

    samples = windows.shape[-1]
    length = min(samples, max(2, round(rate_hz)))
    seconds = windows[..., samples % length :].reshape(*windows.shape[:-1], -1, length)
    taper = np.hanning(length + 1)[:-1].astype(np.float32)
    centred = seconds - seconds.mean(axis=-1, keepdims=True)
    centred *= taper
    # By the nearest whole frequency, so that a rate such as 173.61 Hz has the same bands.
    hz = np.rint(np.fft.rfftfreq(length, 1 / rate_hz))
    hz = hz[hz < EDGES_HZ[-1]]
    spectrum = rfft(centred, axis=-1)[..., : len(hz)]
    power = (spectrum.real**2 + spectrum.imag**2) * np.float32(2 / (length * np.sum(taper**2)))
    bands = (np.searchsorted(hz, band) for band in _bands(rate_hz))
    return np.stack([power[..., low:high].sum(axis=-1) for low, high in bands], axis=-2)


def background_power(windows: Floats, rate_hz: float) -> Floats:
    """(..., samples) µV to (..., bands): log10(1 + power / 0.001 µV²). Flat signal gives zeros.

    A second that stands out in any band, as a blink, a pop or a twitch does, is left out of all.
    """
    power = _power_by_second(windows, rate_hz)
    usual = np.sort(power, axis=-1)[..., power.shape[-1] // 2]
    calm = np.all(power <= _TRANSIENT_RATIO * usual[..., None] + _FLAT_UV2, axis=-2, keepdims=True)
    count = calm.sum(axis=-1, dtype=np.float32)
    mean = np.where(count > 0, np.sum(power * calm, axis=-1) / np.maximum(count, 1), usual)
    alive = mean.sum(axis=-1, keepdims=True) > _FLAT_UV2
    return np.asarray(np.log10(1 + mean / np.float32(_FLAT_UV2)) * alive)


def _names(sampling: Sampling) -> tuple[str, ...]:
    return tuple(f"background {low}-{high} Hz" for low, high in _bands(sampling.rate_hz))


def _notes(sampling: Sampling) -> list[str]:
    nyquist_hz = sampling.rate_hz / 2
    if nyquist_hz >= EDGES_HZ[-1]:
        return []
    return [f"At {sampling.rate_hz:g} Hz the bands end at {nyquist_hz:g} Hz, not {EDGES_HZ[-1]}."]


FAMILIES = {
    "preictal/1": Family(
        _names, lambda windows, sampling: background_power(windows, sampling.rate_hz), notes=_notes
    )
}
